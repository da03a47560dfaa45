"""Fits that vary, against the laws that drew their rows."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main
from npgen.varying.regression import Regression, with_constant

from ..covariates import CENTRES, copulas, draw, loss, record
from ..made_series import autocorrelated

X = np.array([0.1, 0.5, 0.9])
RISING = 0.15 + 0.55 * X


def table(name="Rising tau", n=1500, seed=0):
    data, x = record(name, n, np.random.default_rng(seed))
    return pd.DataFrame(data, columns=["a", "b"]).assign(x=x)


@pytest.fixture(scope="module")
def rising():
    return npgen.fit_varying(table(), "x")


def test_tau_and_the_margins_follow_the_covariate(rising):
    assert rising.varies
    assert_allclose(rising.tau(X), RISING, atol=0.06)
    for x in X:
        fit = rising.at(x)
        assert fit.oriented.tau == rising.tau(x)
        event = {"a": (10 + 3 * x + 1.2816 * (1 + 0.8 * x), None)}
        assert npgen.probability(fit, event) == pytest.approx(0.1, abs=0.03)
        assert npgen.probability(fit, {"b": (None, np.exp(0.6 * np.sin(3 * x)))}) == pytest.approx(
            0.5, abs=0.07
        )
    many = np.linspace(0.1, 0.9, 101)
    assert_allclose(rising.tau(many)[::50], rising.tau(X), atol=1e-3)


def test_every_answer_and_plot_works_at_one_value(rising):
    fit = rising.at(0.9)
    truth = npgen.Clayton.from_tau(RISING[-1])
    laws = [stats.norm(12.7, 1.72), stats.lognorm(0.32, scale=np.exp(0.6 * np.sin(2.7)))]
    period = npgen.return_period(truth, [14, 1.6], kind="and", margins=laws)
    assert npgen.return_period(fit, [14, 1.6], kind="and", margins="pareto-tail") == pytest.approx(
        period, rel=0.3
    )
    assert npgen.design_event(fit, 20).shape == (1, 2)
    assert npgen.simulate(fit, 2000, rng=0).a.mean() == pytest.approx(12.7, abs=0.3)
    panel = npgen.plot.diagnostics(fit).axes[0]
    t, heights = panel.lines[1].get_data()
    assert panel.get_title() == "Kendall distribution"
    assert_allclose(heights, fit.copula.kendall.cdf(t))
    assert "x = 0.9" in fit.summary()
    with pytest.raises(npgen.InputError, match="bootstrap the varying fit instead"):
        npgen.bootstrap(fit, n_resamples=2, level=0.5, rng=0)
    with pytest.raises(npgen.InputError, match=r"pass its at\(x\)"):
        npgen.probability(rising, {"a": (12, None)})


def test_beyond_the_range_the_end_is_held(rising):
    with pytest.warns(npgen.FitWarning, match="holds the values at the nearer end"):
        assert rising.at(7).copula.tau == rising.at(table().x.max()).copula.tau


def test_uniforms_are_the_true_levels(rising):
    u, x = draw("Rising tau", 1500, np.random.default_rng(0))
    assert np.abs(rising.uniforms() - u).mean().max() < 0.025
    assert_allclose(rising.uniforms(table()), rising.uniforms(), atol=1e-9)
    fresh = table(seed=1).set_index("x")[["b", "a"]]
    assert (
        np.abs(rising.uniforms(fresh) - draw("Rising tau", 1500, np.random.default_rng(1))[0]).mean().max()
        < 0.025
    )
    assert rising.uniforms(table().assign(a=np.nan, x=x)).a.isna().all()


def test_what_does_not_vary_stays_put():
    u, x = draw("Steady", 1000, np.random.default_rng(0))
    fit = npgen.fit_varying(u, x)
    assert not fit.varies
    assert np.ptp(fit.tau(X)) < 0.03
    assert fit.summary().count("steady (evidence") == 2
    event = {0: (0.9, None)}
    assert npgen.probability(fit.at(0.2), event) == pytest.approx(npgen.probability(npgen.fit(u), event))


@pytest.mark.parametrize(
    ("name", "most"), [("Tails swap", 0.017), ("A part grows", 0.025), ("Tau crosses 0", 0.01)]
)
def test_shapes_that_change(name, most):
    fit = npgen.fit_varying(table(name), "x")
    assert fit.varies
    assert loss(name, lambda x: fit.at(x).oriented, np.random.default_rng(0)) < most


@pytest.mark.parametrize("model", ["clayton", "bb1", npgen.Clayton])
def test_a_family_varies_in_its_parameters(model):
    fit = npgen.fit_varying(table(), "x", model)
    assert_allclose(fit.tau(X), RISING, atol=0.06)
    assert fit.at(0.9).params["theta"] > 3 * fit.at(0.1).params["theta"]


@pytest.mark.parametrize("model", ["geds", "tilted-spline", "student", "vine", "independence"])
def test_other_models_are_fitted_once(model, tmp_path):
    fit = npgen.fit_varying(table("Steady", 500), "x", model)
    assert "fitted once" in fit.summary()
    assert fit.evidence is None
    assert_allclose(fit.tau(X), 0.5 * (model != "independence"), atol=0.07)
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    assert_allclose(npgen.load(tmp_path / "fit.json").tau(X), fit.tau(X))
    panel = npgen.plot.varying(fit).axes[0]
    assert (panel.get_title(), panel.get_xlabel()) == ("Kendall's tau", "x")
    assert_allclose(panel.lines[0].get_ydata(), fit.tau(0.5))


def with_limits(data):
    return {"data": data.clip(lower=[10.5, 1], axis=1), "detected": data > [10.5, 1]}


def censored(data):
    limits = [13, 2] * np.random.default_rng(0).uniform(0.8, 1.3, data.shape)
    return {"data": np.minimum(data, limits), "observed": data <= limits, "survival": False}


KINDS = {
    "rounded": lambda data: {"data": data.round({"a": 0, "b": 1})},
    "dry": lambda data: {"data": data.assign(b=np.maximum(data.b - 1.2, 0))},
    "binary": lambda data: {"data": data.assign(b=data.b > 1.4)},
    "gaps": lambda data: {
        "data": data.mask(np.random.default_rng(0).random(data.shape) < 0.2),
        "missing": "use",
    },
    "dropped": lambda data: {
        "data": data.mask(np.random.default_rng(0).random(data.shape) < 0.1),
        "missing": "drop",
    },
    "limits": with_limits,
    "censored": censored,
    "midranks": lambda data: {"data": data.round(2), "ties": "midrank"},
    "flipped": lambda data: {"data": data, "flip": ["a", "b"]},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_column(kind, tmp_path):
    rows = table()
    fit = npgen.fit_varying(by=rows.x, **KINDS[kind](rows[["a", "b"]]))
    assert_allclose(fit.tau(X), RISING, atol=0.1)
    for x in X:
        true = stats.norm(10 + 3 * x, 1 + 0.8 * x).sf(11.5)
        assert npgen.probability(fit.at(x), {"a": (11.5, None)}) == pytest.approx(true, abs=0.06)
    assert (
        npgen.simulate(
            fit.at(0.1),
            50,
            margins={"a": "norm"} | ({"b": "lognorm"} if kind in ("limits", "censored") else {}),
            rng=0,
        ).b.min()
        >= 0
    )
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    opened = npgen.load(tmp_path / "fit.json")
    assert opened.summary() == fit.summary()
    assert_allclose(opened.uniforms(), fit.uniforms())
    boot = npgen.bootstrap(opened, n_resamples=2, level=0.5, rng=0)
    assert np.abs(boot.replicates(lambda each: each.tau(0.5)) - RISING[1]).max() < 0.15
    assert len(npgen.plot.varying(boot).axes) == 5


def test_the_chance_of_a_dry_day_moves_and_rounding_is_kept():
    rows = table()
    fit = npgen.fit_varying(rows.assign(a=rows.a.round(), b=np.maximum(rows.b - 1.2, 0)), "x", "clayton")
    for x in X:
        dry = stats.norm.cdf((np.log(1.2) - 0.6 * np.sin(3 * x)) / (0.5 - 0.2 * x))
        assert npgen.probability(fit.at(x), {"b": (None, 0)}) == pytest.approx(dry, abs=0.07)
    assert (npgen.simulate(fit.at(0.9), 100, rng=0).a % 1 == 0).all()


def test_tau_is_in_the_users_orientation():
    rows = table()
    assert_allclose(npgen.fit_varying(rows.assign(b=-rows.b), "x").tau(X), -RISING, atol=0.06)


def test_the_search_does_not_go_round_between_two_penalties():
    fit = npgen.fit_varying(npgen.datasets.load("penguins").drop(columns="bill_depth"), "body_mass")
    assert not any("converge" in warning for warning in fit.warnings)


def test_four_columns():
    fit = npgen.fit_varying(*record("Rising tau", 800, np.random.default_rng(0), 4))
    assert_allclose(fit.tau(CENTRES), [each.tau for each in copulas("Rising tau", 4)], atol=0.07)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_season_makes_up_no_dependence(zone):
    dates = pd.date_range("2001", periods=3650, name="day", tz=zone)
    values = (
        np.random.default_rng(0).normal(size=(3650, 2))
        + 3 * np.sin(2 * np.pi * np.arange(3650) / 365.24)[:, None]
    )
    weather = pd.DataFrame(values, dates, ["a", "b"])
    assert "fit_varying with cycle=" in npgen.fit(weather, "frank").warnings[0]
    fit = npgen.fit_varying(weather, "day", cycle="year")
    assert fit.warnings == ()
    assert np.abs(fit.tau(dates[:365:30])).max() < 0.03
    assert npgen.probability(fit.at("2050-04-02"), {"a": (3, None)}) == pytest.approx(0.5, abs=0.05)
    with pytest.raises(npgen.InputError, match="give dates"):
        fit.at(90)
    with pytest.warns(npgen.FitWarning, match="no row near this part of the cycle"):
        npgen.fit_varying(weather[dates.month < 7], "day", "frank", cycle="year").tau("2001-10-01")


def test_groups_are_shrunk_together():
    taus = {"north": 0.2, "south": 0.6, "small": 0.6}
    sizes = [400, 400, 12]
    u = np.vstack(
        [
            npgen.Gumbel.from_tau(tau).rvs(n, n + k)
            for k, (tau, n) in enumerate(zip(taus.values(), sizes, strict=True))
        ]
    )
    sites = np.repeat(list(taus), sizes)
    fit = npgen.fit_varying(u + (sites == "south")[:, None], sites)
    assert_allclose(
        fit.tau(["north", "south"]),
        [stats.kendalltau(*u[sites == site].T)[0] for site in ("north", "south")],
        atol=0.03,
    )
    assert fit.tau("north") < fit.tau("small") < npgen.fit(u[-12:], "gumbel").copula.tau
    assert npgen.probability(fit.at("south"), {0: (1.5, None)}) == pytest.approx(0.5, abs=0.06)
    with pytest.raises(npgen.InputError, match=r"has the groups .* and not 'east'"):
        fit.at("east")


def test_intervals_hold_the_truth_and_a_series_gets_blocks():
    boot = npgen.bootstrap(npgen.fit_varying(table(n=600), "x", "clayton", flip=()), n_resamples=39, rng=0)
    for low, high in (boot.band("tau", X), boot.interval(lambda fit: fit.tau(X))):
        assert ((low < RISING) & (high > RISING) & (high - low < 0.3)).all()
    low, high = boot.interval(lambda fit: npgen.probability(fit.at(0.5), {"a": (11.5, None)}))
    assert 0.3 < low < 0.5 < high < 0.7
    series = npgen.fit_varying(autocorrelated(np.random.default_rng(0), 800, 0.8), np.arange(800), "gumbel")
    with pytest.warns(npgen.FitWarning, match="half-sample of .* blocks"):
        npgen.bootstrap(series, n_resamples=2, level=0.5, rng=0)


def test_rounding_moves_no_extreme_row_beyond_the_record():
    x = np.linspace(0, 1, 200)
    values = stats.norm.ppf(npgen.Gumbel(2).rvs(200, 0)) * (1 + x[:, None]) + 3 * x[:, None]
    table = pd.DataFrame(values, columns=["a", "b"]).assign(x=x)
    fit = npgen.fit_varying(table, "x", "gumbel")
    assert_allclose(fit.uniforms(table.assign(x=x * (1 - 1e-13))), fit.uniforms(), atol=1e-9)


def test_a_file_without_the_sample_keeps_the_copulas(rising, tmp_path):
    npgen.save(rising, tmp_path / "fit.json", include_sample=False)
    opened = npgen.load(tmp_path / "fit.json")
    assert_allclose(opened.tau(X), rising.tau(X))
    assert opened.summary() == rising.summary()
    assert (tmp_path / "fit.json").stat().st_size < 100_000
    with pytest.raises(npgen.InputError, match="saved without"):
        opened.uniforms()
    npgen.save(rising.at(0.5), tmp_path / "at.json", include_sample=True)
    assert npgen.load(tmp_path / "at.json").summary() == rising.at(0.5).summary()


def test_the_regressions_gradient_is_that_of_scipys_likelihood():
    rng = np.random.default_rng(0)
    design = with_constant(rng.normal(size=(40, 2)))
    low = rng.normal(size=40)
    high = low + rng.choice([0, 0.3, np.inf], 40)

    def loglik(c):
        law = stats.norm(design @ c[:3], np.exp(design @ c[3:]))
        return np.log(np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high))).sum()

    at = rng.normal(0, 0.2, 6)
    expected = [(loglik(at + step) - loglik(at - step)) / 2e-6 for step in 1e-6 * np.eye(6)]
    assert_allclose(Regression(design, low, high)(at).slopes().gradient, expected, rtol=1e-5)


@settings(max_examples=15)
@given(
    st.integers(40, 300),
    st.floats(-0.9, 0.95),
    st.sampled_from([0, 1, 9]),
    st.integers(2, 30),
    st.integers(0, 99),
)
def test_any_small_record_gets_a_copula(n, tau, digits, distinct, seed):
    rng = np.random.default_rng(seed)
    x = np.arange(n) % distinct
    data = (
        stats.norm.ppf(npgen.Frank.from_tau(tau).rvs(n, rng)) + rng.normal(size=2) * x[:, None] / distinct
    ).round(digits)
    fit = npgen.fit_varying(3 * data, x)
    assert np.abs(fit.tau([0, distinct - 1]) - tau).mean() < 0.45
    assert 0 < npgen.probability(fit.at(1), {0: (0, None)}) < 1
    assert fit._parts.adjusted.n == n


ROWS = table(n=100)


@pytest.mark.parametrize(
    ("by", "options", "cause"),
    [
        (["x", "a"], {}, "one covariate"),
        (ROWS[["x", "a"]], {}, "one covariate"),
        ("age", {}, "neither among the columns"),
        (np.arange(50), {}, "50 values, and the data have 100 rows"),
        (ROWS.x.mask(ROWS.x > 0.9), {}, "is missing in"),
        (np.where(ROWS.x > 0.9, np.inf, 1), {}, "inf"),
        (np.ones(100), {}, "is constant"),
        (7 * np.arange(100), {"cycle": 7}, "same point of the cycle"),
        (["rare"] * 3 + ["usual"] * 97, {}, "'rare' .* has 3 rows"),
        (np.arange(100).astype(str), {}, "100 groups"),
        (["p", "q"] * 50, {"cycle": 2}, "labels of groups"),
        ("x", {"cycle": "year"}, "if that holds dates"),
        ("x", {"cycle": -1}, "positive length"),
        ("x", {"model": "frank", "method": "itau"}, "by likelihood"),
        ("x", {"start": "power-gamma"}, "start from a family"),
    ],
)
def test_refusals(by, options, cause):
    with pytest.raises(npgen.InputError, match=cause):
        npgen.fit_varying(ROWS, by, **options)


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = table(n=400).assign(site=lambda each: np.where(each.x < 0.5, "low", "high"))
    rows.assign(day=pd.date_range("2020", periods=400)).to_csv("rows.csv", index=False)

    def run(command):
        status = main(command.split())
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else err

    assert run("fit rows.csv --by x --json --save fit.json --sample --plot fit.png")["varies"]
    expected = npgen.fit_varying(rows[["a", "b", "x"]], "x").at(0.8)
    assert run("fit fit.json --at 0.8 --json")["tau"] == pytest.approx(expected.copula.tau, abs=1e-3)
    assert run("fit rows.csv --columns a,b --by site --json")["x"] == ["high", "low"]
    assert not run("fit rows.csv --columns a,b --time day --by day --cycle week --json")["varies"]
    asked = "--columns a,b --by site --at high --model clayton --probability a>12 --distribution norm"
    (answer,) = run(f"risk rows.csv {asked} --resamples 9 --level 0.8 --json")["answers"]
    assert answer["low"] < (rows.a[rows.x > 0.5] > 12).mean() < answer["high"]
    assert len(run("simulate fit.json --at 0.2 -n 5 --json")["a"]) == 5
    assert "needs --at" in run("simulate fit.json")
    assert "without --by" in run("fit rows.csv --at 3")


def frank_through_zero(seed, n=400):
    """Rows of Frank's copula whose theta runs from -10 to 10, by its conditional quantiles."""
    x, u, level = np.random.default_rng(seed).random((3, n))
    theta = 20 * (x - 0.5)
    v = -np.log1p(level * np.expm1(-theta) / (level + (1 - level) * np.exp(-theta * u))) / theta
    return np.column_stack([u, v]), x


@pytest.mark.parametrize("family", ["frank", "amh"])
@pytest.mark.parametrize("seed", [0, 6])
def test_the_evidence_of_a_steep_change_lies_a_little_under_the_likelihood_ratio(family, seed):
    rows, x = frank_through_zero(seed)
    fit = npgen.fit_varying(rows, x, family, flip=[])
    points = np.asarray(fit.uniforms())
    loglik = sum(float(fit.at(value).copula.logpdf(point)) for value, point in zip(x, points, strict=True))
    ratio = loglik - npgen.fit(rows, family, flip=[]).loglik
    assert ratio / 2 < fit.evidence < ratio


def test_a_family_follows_a_tau_that_leaves_its_range_to_the_ends_of_that_range():
    rows, x = frank_through_zero(4)
    fit = npgen.fit_varying(rows, x, "amh", flip=[])
    assert fit.tau([0.05, 0.95]) == pytest.approx([-0.1817, 1 / 3], abs=0.02)
