"""Clusters, visits and late entry."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main
from npgen.survival.curves import turnbull

from ..studies import FRAILTIES, after_entry, between_visits, in_clusters
from ..truths import TwoPoint

MEMBERS = in_clusters(np.random.default_rng(0), FRAILTIES["Clayton 2"], 300, 14)
DESIGNS = {
    "clusters": npgen.clusters(*MEMBERS),
    "visits": between_visits(np.random.default_rng(1), npgen.Clayton(2), 800),
    "entry": after_entry(np.random.default_rng(1), npgen.Clayton(2), shared=True),
}
LATE = {0: (np.log(2), None)}


@pytest.fixture(params=DESIGNS)
def data(request):
    return DESIGNS[request.param]


@pytest.mark.parametrize("model", ["clayton", "radial-spline", "bb7", "auto"])
def test_tau_and_the_answers_are_right(data, model):
    fit = npgen.fit(data, model)
    assert fit.copula.tau == pytest.approx(0.5, abs=0.06)
    assert npgen.probability(fit, LATE) == pytest.approx(0.5, abs=0.06)
    assert npgen.probability(fit, LATE, given={1: LATE[0]}) == pytest.approx(2 / 7**0.5, abs=0.05)
    assert "design" in fit.summary()


def test_a_law_is_fitted_and_serves_the_fit(data):
    margins = npgen.fit_margins(data, "expon", fixed={"loc": 0})
    assert [law.params["scale"] for law in margins.values()] == pytest.approx([1] * len(margins), abs=0.15)
    far = npgen.probability(npgen.fit(data, "clayton"), {1: (3, None)}, margins=margins)
    assert far == pytest.approx(np.exp(-3), rel=0.5)


def test_a_saved_fit_answers_and_resamples_alike(data, tmp_path):
    fit = npgen.fit(data, "clayton")
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    copy = npgen.load(tmp_path / "fit.json")
    assert copy.summary() == fit.summary()
    first, second = (
        npgen.bootstrap(each, n_resamples=3, rng=0).replicates(lambda f: npgen.probability(f, LATE))
        for each in (fit, copy)
    )
    assert_allclose(first, second)
    assert np.ptp(first) > 0  # the margin is estimated anew


def test_what_cannot_be_right_is_refused(data):
    fit = npgen.fit(data, "clayton")
    for attempt in (
        lambda: fit.stderr,
        lambda: npgen.gof(fit, n_resamples=3),
        lambda: npgen.fit(data, observed=[0]),
        lambda: npgen.fit_varying(data, 0),
        lambda: npgen.bootstrap(fit, block=5),
    ):
        with pytest.raises(npgen.InputError, match=r"clusters|entered late"):
            attempt()


@pytest.mark.parametrize(
    ("design", "model"),
    [("entry", "geds"), ("entry", "gaussian"), ("clusters", "vine"), ("clusters", "tilted-spline")],
)
def test_a_model_that_does_not_suit_is_refused_by_name(design, model):
    with pytest.raises(npgen.InputError, match=f"the model '{model}'"):
        npgen.fit(DESIGNS[design], model)


@pytest.mark.parametrize("model", ["geds", "clayton", "student"])
def test_the_order_of_the_members_and_the_labels_do_not_matter(model):
    values, labels, flags = MEMBERS
    order = np.random.default_rng(0).permutation(len(values))
    shuffled = npgen.clusters(values[order], [f"herd {-k}" for k in labels[order]], flags[order])
    assert npgen.fit(shuffled, model).copula.tau == pytest.approx(
        npgen.fit(DESIGNS["clusters"], model).copula.tau
    )


def test_normal_clusters_have_one_correlation_and_folds_keep_them_whole():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(200), rng.integers(1, 25, 200))
    data = npgen.clusters(rng.normal(size=200)[labels] + rng.normal(size=len(labels)), labels)
    comparison = npgen.compare(data, ["gaussian", "clayton"], yardsticks=False)
    assert (comparison.best.model, comparison.best.df) == ("gaussian", 1)
    assert np.unique(comparison.best.params["correlations"]) == pytest.approx([0.5, 1], abs=0.06)

    from npgen.inference.folds import Folds

    sample = comparison.best._fitted.sample
    groups = sample.groups[sample.order]
    assert all(not set(groups[rows]) & set(groups[~rows]) for rows in Folds.of(sample, 5).held_out)


def test_turnbull_against_scipy():
    rng = np.random.default_rng(0)
    times = rng.exponential(size=200).round(1) + 0.1
    is_seen = rng.random(200) < 0.7
    curve = turnbull(times, np.where(is_seen, times, np.inf))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~is_seen)).cdf
    assert_allclose(curve.cdf(expected.quantiles), expected.probabilities, atol=1e-4)
    # With one visit each, it is the isotonic regression of the outcomes.
    visits = np.sort(rng.exponential(size=60))
    has_ended = rng.exponential(size=60) <= visits
    curve = turnbull(np.where(has_ended, 0, visits), np.where(has_ended, visits, np.inf))
    from scipy.optimize import isotonic_regression

    assert_allclose(curve.cdf(visits), isotonic_regression(has_ended).x, atol=2e-3)


def test_lifetimes_with_flags_alone_are_as_under_observed(retinopathy):
    plain = npgen.fit(model="clayton", **retinopathy)
    described = npgen.fit(npgen.lifetimes(retinopathy["data"], retinopathy["observed"]), "clayton")
    assert described.params == pytest.approx(plain.params, rel=0.01)


def test_a_late_margin_says_from_which_age_it_is_known():
    rng = np.random.default_rng(0)
    times = 60 - 10 * np.log(npgen.Clayton(1).rvs(600, rng))
    times = times[(times > 62).all(axis=1)]
    with pytest.warns(npgen.FitWarning, match="known only from 62, 62 on"):
        fit = npgen.fit(npgen.lifetimes(times, entry=62), "clayton")
    assert fit.copula.theta == pytest.approx(1, abs=0.3)  # Clayton's copula survives truncation


@pytest.mark.parametrize(
    ("argument", "cause"),
    [("entry", "row c: its entry comes after its exit"), ("upper", "row a: its interval runs backwards")],
)
def test_a_row_that_runs_backwards_is_named(argument, cause):
    times = pd.DataFrame({"x": [2.0, 2, 2], "y": 3.0}, list("abc"))
    with pytest.raises(npgen.InputError, match=cause):
        npgen.lifetimes(times, **{argument: times.assign(x=[1, 2, 3])[::-1]})


def test_the_command_line_agrees(tmp_path, capsys):
    visits, entry = DESIGNS["visits"], DESIGNS["entry"]
    files = {
        "clusters": (
            dict(zip(["t", "herd", "seen"], MEMBERS, strict=True)),
            "--cluster herd --observed seen",
        ),
        "visits": (
            dict(zip(["a", "b", "a_by", "b_by"], [*visits.after, *visits.upper], strict=True)),
            "--upper a_by,b_by",
        ),
        "entry": (
            dict(
                zip(
                    ["a", "b", "a_in", "b_in", "s1", "s2"],
                    [*entry.times, *entry.entry, *entry.events],
                    strict=True,
                )
            ),
            "--entry a_in,b_in --observed s1,s2",
        ),
    }
    for design, (columns, flags) in files.items():
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        assert main(["fit", str(tmp_path / "data.csv"), "--model", "clayton", "--json", *flags.split()]) == 0
        expected = npgen.fit(DESIGNS[design], "clayton").params
        assert json.loads(capsys.readouterr().out)["params"] == pytest.approx(expected, rel=1e-3)


def test_the_margins_after_entry_do_not_run_away():
    """Unchecked, the first event of this sample took all the mass, and tau went to 0.97."""
    fit = npgen.fit(after_entry(np.random.default_rng(502), TwoPoint()), "radial-spline")
    assert fit.copula.tau == pytest.approx(TwoPoint().tau, abs=0.1)
    assert npgen.probability(fit, {0: (np.log(2), None)}) == pytest.approx(0.5, abs=0.08)


def lifetimes_of_clayton(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng, np.log1p(rng.exponential(size=(n, 2)) / rng.gamma(0.5, size=(n, 1))) / 2


def test_rows_in_whole_years_are_at_risk_in_the_year_of_their_entry():
    rng, times = lifetimes_of_clayton(4000)
    years = np.floor(20 * times)
    entry = rng.integers(20, size=(4000, 1)) * [1, 1]
    seen = (years >= entry).all(axis=1)
    fit = npgen.fit(npgen.lifetimes(years[seen], entry=entry[seen]), "clayton")
    assert fit.copula.theta == pytest.approx(2, abs=0.25)
    assert npgen.probability(fit, {0: (19, None)}) == pytest.approx(np.exp(-1), abs=0.04)


def test_a_law_under_deductibles_is_that_of_all_losses():
    rng = np.random.default_rng(0)
    losses = rng.lognormal(7, 1.5, 20_000)
    deductibles = rng.choice([500, 1000, 2500], 20_000)
    seen = losses > deductibles
    with pytest.warns(npgen.FitWarning) as issued:
        laws = npgen.fit_margins(
            npgen.lifetimes(pd.Series(losses[seen]), entry=deductibles[seen]), "lognorm", fixed={"loc": 0}
        )
    (law,) = laws.values()
    assert [law.params["s"], np.log(law.params["scale"])] == pytest.approx([1.5, 7], abs=0.1)
    assert ["known only from 500" in str(each.message) for each in issued] == [True]


@pytest.mark.parametrize("margins", [None, "expon", "pareto-tail"])
def test_every_chance_after_a_common_entry_is_given_that_age(margins, tmp_path):
    _, times = lifetimes_of_clayton(6000)
    with pytest.warns(npgen.FitWarning, match="known only from 0.3, 0.3"):
        fit = npgen.fit(npgen.lifetimes(times[(times > 0.3).all(axis=1)], entry=0.3), "clayton")
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    both = {0: (1, None), 1: (1, None)}
    chance = npgen.probability(npgen.load(tmp_path / "fit.json"), both, margins=margins)
    truth = npgen.Clayton(2).cdf(np.exp([[-1, -1], [-0.3, -0.3]]))
    assert chance == pytest.approx(truth[0] / truth[1], abs=0.04)


def test_labels_of_clusters_are_read_as_they_are_written(tmp_path, capsys):
    values = npgen.Clayton(2, dim=3).rvs(40, 0).ravel()
    labels = np.repeat([f"{herd}.{pen}" for herd in (1, 2) for pen in range(1, 21)], 3)
    pd.DataFrame({"days": values, "pen": labels}).to_csv(tmp_path / "pens.csv", index=False)
    assert main(["fit", str(tmp_path / "pens.csv"), "--cluster", "pen", "--model", "clayton"]) == 0
    assert "40 clusters" in capsys.readouterr().out


def test_the_censored_share_is_of_the_members():
    *_, observed = MEMBERS
    assert f"{1 - observed.mean():.0%} of entries" in npgen.fit(DESIGNS["clusters"], "clayton").summary()


def test_one_visit_for_both_is_no_dependent_censoring():
    rng, times = lifetimes_of_clayton(500)
    visit = rng.exponential(size=(500, 1))
    data = npgen.lifetimes(
        np.where(times < visit, -np.inf, visit), upper=np.where(times < visit, visit, np.inf)
    )
    assert not any("dependent" in warning for warning in npgen.fit(data, "clayton").warnings)


def test_the_diagnostics_draw(data):
    assert len(npgen.plot.diagnostics(npgen.fit(data, "clayton")).axes) == 6


@pytest.mark.parametrize(("typical_entry", "is_warned"), [(0.02, False), (0.7, True)])
def test_entries_that_hide_the_early_ends_are_warned_of(typical_entry, is_warned):
    rng = np.random.default_rng(0)
    times = -np.log(npgen.Clayton(2).rvs(800, rng))
    entry = rng.exponential(typical_entry, times.shape)
    seen = (times > entry).all(axis=1)
    fit = npgen.fit(npgen.lifetimes(times[seen], entry=entry[seen]), "clayton")
    assert any("extrapolate the early ends" in warning for warning in fit.warnings) == is_warned
