"""Intervals, standard errors, folds and tests for rows that depend on each other."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import npgen
from npgen.inference.folds import Folds
from npgen.sample.validation import prepare

from ..made_series import GUMBEL, autocorrelated
from ..truths import TIES

SERIES = autocorrelated(np.random.default_rng(0), 1000, 0.8)
CORNER = {0: (0.9, None), 1: (0.9, None)}


def width(fit, name="tau", **options):
    low, high = npgen.bootstrap(fit, n_resamples=99, rng=0, **options).interval(name)
    return high - low


@pytest.fixture(scope="module")
def true_error():
    """Of Gumbel's theta, over many series."""
    rng = np.random.default_rng(1)
    return np.std([npgen.fit(autocorrelated(rng, 1000, 0.8), "gumbel").params["theta"] for _ in range(150)])


def test_errors_and_intervals_match_the_scatter_of_many_series(true_error):
    rng = np.random.default_rng(2)
    fits = [npgen.fit(autocorrelated(rng, 1000, 0.8), "gumbel") for _ in range(12)]
    assert np.mean([fit.stderr["theta"] for fit in fits]) == pytest.approx(true_error, rel=0.25)
    assert np.mean([width(fit, "theta") for fit in fits[:6]]) == pytest.approx(4 * true_error, rel=0.3)
    assert width(fits[0], "theta", block=None) < 2.5 * true_error


def test_auto_says_that_it_takes_blocks_and_is_otherwise_as_before():
    with pytest.warns(npgen.FitWarning, match=r"dependent, so each resample is a half-sample of \d+ blocks"):
        boot = npgen.bootstrap(npgen.fit(SERIES, "gumbel"), n_resamples=19, rng=0)
    assert "blocks of rows" in repr(boot)
    plain = npgen.fit(GUMBEL.rvs(300, 0), "gumbel")
    assert width(plain) == width(plain, block=None)


def test_halves_of_single_rows_agree_with_the_formula():
    fit = npgen.fit(GUMBEL.rvs(1000, 0), "gumbel")
    assert width(fit, "theta", block=1) == pytest.approx(3.92 * fit.stderr["theta"], rel=0.25)


def test_groups_by_label_in_any_order_and_past_dropped_rows(tmp_path):
    rng = np.random.default_rng(0)
    rows = GUMBEL.rvs(200, rng)
    sites = rng.permutation(np.repeat(np.arange(200), 5))
    data = rows[sites] + rng.normal(0, 1e-4, (1000, 2))  # five readings that tell no more than one
    data[::50, 0] = np.nan
    fit = npgen.fit(data, "gumbel", missing="drop")
    labels = pd.Series(sites).map("site {}".format)
    assert width(fit, block=labels) == pytest.approx(width(npgen.fit(rows, "gumbel")), rel=0.3)
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    kept = labels[~np.isnan(data[:, 0])]
    assert width(npgen.load(tmp_path / "fit.json"), block=labels) == pytest.approx(width(fit, block=kept))


def test_a_saved_fit_keeps_its_dates(tmp_path):
    fit = npgen.fit(pd.DataFrame(SERIES, pd.date_range("2000", periods=1000)).sort_values(0), "gumbel")
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    assert width(npgen.load(tmp_path / "fit.json")) == pytest.approx(width(fit))
    assert width(fit) > 1.5 * width(fit, block=None)


def with_gaps(u):
    return {"data": np.where(np.random.default_rng(0).random(u.shape) < 0.1, np.nan, u), "missing": "use"}


KINDS = {
    "dry": lambda u: {"data": TIES["70% zeros"](u)},
    "rounded": lambda u: {"data": u.round(1)},
    "flipped": lambda u: {"data": u, "flip": [0, 1]},
    "gaps": with_gaps,
    "limits": lambda u: {"data": np.maximum(u, 0.2), "detected": u > 0.2},
    "censored": lambda u: {"data": np.minimum(u, 0.9), "observed": u < 0.9},
}


@pytest.mark.parametrize(
    ("model", "kind", "margins"),
    [
        *(("frank", kind, margins) for kind in KINDS for margins in (None, "weibull_min")),
        *((model, "flipped", "pareto-tail") for model in ("geds", "radial-spline", "student", "vine")),
        ("tilted-spline", "flipped", None),
    ],
)
def test_every_model_and_kind_of_column(model, kind, margins):
    fit = npgen.fit(model=model, **KINDS[kind](SERIES[:500]))
    event = dict.fromkeys(range(2), (0.1 if kind == "dry" else 0.75, None))

    def chance(each):
        return npgen.probability(each, event, margins=margins)

    boot = npgen.bootstrap(fit, n_resamples=12, level=0.9, rng=0, block=25)
    low, high = boot.interval(chance)
    assert 0 <= low < chance(fit) < high < 1
    assert boot.replicates(chance).std() > 0.01  # the margins are estimated anew


def test_a_margin_from_a_longer_record_is_halved_too():
    longer = autocorrelated(np.random.default_rng(3), 4000, 0.8)
    boot = npgen.bootstrap(npgen.fit(longer[:1000], "gumbel"), n_resamples=60, rng=0)
    own, borrowed = (
        boot.replicates(lambda f, m=margins: npgen.probability(f, {0: (0.7, None)}, margins=m)).std()
        for margins in (npgen.fit_margins(longer[:1000]), npgen.fit_margins(longer))
    )
    assert 0.25 * own < borrowed < 0.8 * own


def test_an_interval_beyond_the_record_is_wider_than_that_of_independent_rows():
    fit = npgen.fit(stats.gumbel_r.ppf(SERIES), "gumbel")

    def chance(each):
        return npgen.probability(each, dict.fromkeys(range(2), (6.5, None)), margins="pareto-tail")

    with pytest.warns(npgen.FitWarning, match=r"1,000 rows, which are worth \d+ independent ones"):
        chance(fit)
    assert width(fit, chance) > 1.5 * width(fit, chance, block=None)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (400, "too few for an interval"),
        (np.arange(1000) % 3, "too few for an interval"),
        (0, "block"),
        (2.5, "block"),
        (True, "block"),
        ("year", "auto"),
        ([1, 2, 3], "one label for each of the 1000 rows"),
        (np.where(np.arange(1000) == 7, np.nan, np.arange(1000)), "no label for row 7"),
    ],
)
def test_bad_blocks(block, cause):
    with pytest.raises(npgen.InputError, match=cause):
        npgen.bootstrap(npgen.fit(SERIES, "gumbel"), n_resamples=19, block=block)


def test_few_or_short_blocks_are_named():
    fit = npgen.fit(SERIES, "gumbel")
    walk = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
    for each, block, cause in [
        (fit, 150, "too few for a sure interval"),
        (fit, 3, "these are shorter"),
        (npgen.fit(walk, "frank"), "auto", "holds too few blocks"),
    ]:
        with pytest.warns(npgen.FitWarning, match=cause):
            npgen.bootstrap(each, n_resamples=19, rng=0, block=block)


def test_folds_keep_neighbours_together_and_errors_come_from_blocks():
    sample = prepare(SERIES)
    folds = Folds.of(sample, 5)
    is_held_out = np.array(folds.held_out)[:, np.argsort(sample.order)]
    assert np.count_nonzero(np.diff(is_held_out.argmax(axis=0))) < 25
    scores = stats.norm.ppf(SERIES[:, 0])
    assert folds.gap(scores, 0 * scores)[1] == pytest.approx(3 / np.sqrt(1000), rel=0.35)


def test_the_screens_of_a_pair_allow_for_serial_dependence():
    assert "allowing for serial dependence" in npgen.fit(SERIES, "tilted-spline").summary()
    assert not any("no generator" in each for each in npgen.fit(SERIES, "geds").warnings)
    lopsided = np.column_stack([SERIES[:, 0], np.maximum(SERIES[:, 0] ** 3, SERIES[::-1, 1])])
    assert any("no generator" in each for each in npgen.fit(lopsided, "geds").warnings)


@pytest.mark.parametrize(("level", "draws"), [(0.8, 19), (0.95, 60)])
def test_the_draws_that_widen_an_interval_stop_once_four_lie_outside_it(level, draws):
    fit = npgen.fit(npgen.Gumbel(2).rvs(200, 0), "gumbel")
    calls = []
    boot = npgen.bootstrap(fit, n_resamples=60, level=level, rng=0, block=10)
    boot.interval(lambda refit: calls.append(refit) or refit.copula.tau)
    assert len({refit.copula for refit in calls} - {fit.copula}) == 60 + draws
