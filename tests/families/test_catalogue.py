"""The named formulas, against the textbook and pyvinecopulib, and the comparison of them all."""

from typing import get_args

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose

import npgen
from npgen._types import FamilyName
from npgen.cli import main
from npgen.families.catalogue import BY_NAME

from ..textbook import TRUTHS, Textbook

T = np.linspace(0.005, 0.995, 67)


@pytest.mark.parametrize("truth", TRUTHS, ids=str)
def test_each_of_the_textbook(truth):
    copula = npgen.family(f"nelsen-{truth.number}")(truth.theta)
    assert_allclose(copula.kendall.cdf(T), truth.kendall(T), atol=1e-7)
    assert copula.kendall.cdf(0) == pytest.approx(truth.atom, abs=1e-7)
    assert copula.has_density == (truth.atom == 0)
    u = np.random.default_rng(0).uniform(0.01, 0.99, (50, 2))
    assert_allclose(copula.cdf(u), truth.cdf(u), atol=1e-7)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("bb6", (1.5, 2)),
        ("bb6", (4, 1.1)),
        ("bb7", (1.2, 3)),
        ("bb7", (4, 0.2)),
        ("bb8", (3, 0.7)),
        ("bb8", (6, 1)),
    ],
)
def test_the_bbs_against_pyvinecopulib(name, values):
    theirs = pv.Bicop(getattr(pv.BicopFamily, name), parameters=np.array(values, dtype=float)[:, None])
    ours = npgen.family(name)(*values)
    u = np.random.default_rng(0).uniform(0.01, 0.95, (200, 2))
    assert_allclose(ours.pdf(u), theirs.pdf(u), rtol=1e-5)
    assert_allclose(ours.cdf(u), theirs.cdf(u), rtol=1e-6)
    assert ours.tau == pytest.approx(theirs.tau, abs=1e-5)


def test_the_inverse_gaussian_is_the_laplace_transform_of_its_frailty():
    from scipy.stats import invgauss

    frailty = invgauss(5, scale=1 / 5)  # of mean 1 and variance 5
    copula = npgen.family("inverse-gaussian")(5)
    first, second, both = (frailty.expect(lambda w, x=x: np.exp(-x * w)) for x in (0.3, 2, 2.3))
    assert copula.cdf([first, second]) == pytest.approx(both, rel=1e-6)


def test_the_names():
    assert set(get_args(FamilyName)) == set(BY_NAME)
    assert npgen.family("Nelsen-4") is npgen.Gumbel
    with pytest.raises(npgen.InputError, match="give a formula as a function"):
        npgen.family("(1 - t) ** theta", theta=(1, 2))


def test_a_name_serves_the_command_line_and_a_saved_fit(tmp_path, acme, capsys):
    acme.to_csv(tmp_path / "data.csv")
    path = tmp_path / "fit.json"
    assert main(["fit", str(tmp_path / "data.csv"), "--model", "bb7", "--save", str(path)]) == 0
    assert npgen.load(path).params == pytest.approx(npgen.fit(acme, "bb7").params)
    assert type(npgen.load(path).copula) is npgen.family("bb7")


def test_all_finds_a_family_that_is_unlike_the_usual_ones():
    comparison = npgen.compare(Textbook(20, 1).rvs(500, 0), "all", yardsticks=False)
    assert len(comparison.table) == 30
    assert comparison.verdict.startswith(
        ("A named family will do: nelsen-19", "A named family will do: nelsen-20")
    )
    assert "allows for having tried" in comparison.verdict
    row = comparison.table.loc["nelsen-20"]
    assert row["theta"] == pytest.approx(1, abs=3 * row["theta_se"])


def test_all_leaves_out_what_is_invalid_and_does_not_reward_luck():
    comparison = npgen.compare(npgen.Gumbel(2, 3).rvs(200, 1), "all", yardsticks=False)
    assert "A named family will do: gumbel" in comparison.verdict
    assert "no copulas in 3 columns: nelsen-2, nelsen-8, nelsen-18" in comparison.verdict
    assert "nelsen-2" not in comparison.table.index


def test_families_with_an_atom_rank_first_only_if_the_rows_show_one():
    models = ["clayton", "nelsen-8", "nelsen-2"]
    shown = npgen.compare(Textbook(2, 2).rvs(500, 0), models, yardsticks=False)
    assert list(shown.table.index) == ["nelsen-2", "nelsen-8", "clayton"]
    assert shown.best.model == "nelsen-2"
    assert npgen.compare(npgen.Gumbel(2).rvs(300, 0), models, yardsticks=False).best.model == "clayton"


def test_a_search_that_stalls_on_a_slope_goes_on():
    data = npgen.Joe.from_tau(0.2, 4).rvs(400, 4)
    # Joe's copula is BB8 with delta = 1.
    assert npgen.fit(data, "bb8").loglik >= npgen.fit(data, "joe").loglik


def test_the_radial_distance_does_not_judge_an_atom():
    data = Textbook(2, 2).rvs(400, 0)
    ranked = npgen.compare(data, ["joe", "nelsen-2", "geds"], criterion="ric", folds=0)
    assert ranked.table.index[-1] == "joe"
    assert ranked.table.ric.isna().tolist() == [True, True, False]
    assert "no ric" in ranked.table.note["nelsen-2"]


def test_the_table_of_a_paper(acme):
    comparison = npgen.compare(acme, {"clayton": "clayton", "my_bb1": "bb1", "none": "independence"})
    fit = comparison.fits["clayton"]
    assert comparison.table.loc["clayton", ["theta", "theta_se"]].tolist() == [
        fit.params["theta"],
        fit.stderr["theta"],
    ]
    latex = comparison.to_latex()
    assert rf"clayton & ${fit.params['theta']:.2f}\ ({fit.stderr['theta']:.2f})$ &  & " in latex
    assert r"my\_bb1" in latex
    assert len({line.count("&") for line in latex.splitlines() if "&" in line}) == 1
    for text in (latex, repr(comparison), comparison._repr_html_()):
        assert not any(word in text for word in ("pvalue", "$p$", "nan", "NaN", "-0.000"))


def test_a_family_that_cv_cannot_judge_is_not_ruled_out():
    data = npgen.family("nelsen-18")(8).rvs(200, 1)
    verdict = npgen.compare(data, ["radial-spline", "gumbel", "nelsen-18"], yardsticks=False).verdict
    assert "nelsen-18 has an atom, so cv cannot judge it" in verdict


def test_the_plot_shows_the_densities_below_a_family_with_an_atom():
    comparison = npgen.compare(Textbook(2, 2).rvs(500, 0), ["gumbel", "nelsen-2"], yardsticks=False)
    texts = [text.get_text() for text in npgen.plot.comparison(comparison).texts]
    assert texts == ["no finite score", f"{comparison.table.cv['gumbel']:.4f}"]
