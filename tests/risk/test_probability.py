import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import npgen

from ..copulas.test_boxes import corner_sum
from ..truths import TAILS, TIES, TwoPoint, corners

FAMILIES = [
    (npgen.Clayton, 2),
    (npgen.Gumbel, 2),
    (npgen.Gumbel, 1.02),
    (npgen.Frank, 5),
    (npgen.Joe, 4),
    (npgen.AMH, 0.6),
    (npgen.BB1, 0.7, 1.5),
]
UNIFORM = stats.uniform()


def chance(copula, low, high, **options):
    return npgen.probability(
        copula, dict(enumerate(zip(low, high, strict=True))), margins=[UNIFORM] * copula.dim, **options
    )


@pytest.mark.parametrize("dim", [2, 3, 6])
@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_rare_corners_match_mpmath(family, dim):
    copula = family[0](*family[1:], dim=dim)
    for p in (0.3, 1e-2, 1e-6, 2.0**-40):
        for tops in (0, 1, dim):
            low, high = np.where(np.arange(dim) < tops, [[1 - p], [1]], [[0], [p]])
            exact = corner_sum(copula, low, high, digits=400)
            assert np.log(chance(copula, low, high)) == pytest.approx(exact, abs=1e-6), (p, tops)


@given(st.sampled_from(FAMILIES), st.integers(2, 6), st.integers(0, 9999))
def test_any_box_matches_mpmath(family, dim, seed):
    rng = np.random.default_rng(seed)
    copula = family[0](*family[1:], dim=dim)
    u = rng.choice([0.01, 0.5, 0.999], dim)
    reach = rng.choice([1e-11, 1e-4, 0.02, 0.7], dim)
    low = np.maximum(u - reach, 0)
    high = np.minimum(u + reach, 1)
    assert np.log(chance(copula, low, high)) == pytest.approx(corner_sum(copula, low, high), abs=1e-6)


def test_conditions_match_mpmath():
    copula = npgen.Gumbel(2, 3)
    laws = [UNIFORM] * 3
    joint = corner_sum(copula, [0.9, 0.2, 0.9999], [0.9, 0.5, 1])
    pair = corner_sum(copula, [0.9, 0.2], [0.9, 0.5])
    answer = npgen.probability(copula, {2: (0.9999, None)}, given={0: 0.9, 1: (0.2, 0.5)}, margins=laws)
    assert np.log(answer) == pytest.approx(joint - pair, abs=1e-6)
    assert npgen.probability(copula, {0: (0.5, 0.7)}, given={0: (0.6, 0.8)}, margins=laws) == pytest.approx(
        0.5
    )
    assert [
        npgen.probability(copula, {0: ends}, given={0: 0.9}, margins=laws) for ends in [(0.8, 0.9), (0.9, 1)]
    ] == [1, 0]


@pytest.mark.parametrize("law", [stats.norm(1, 2), stats.Normal(mu=1, sigma=2)], ids=["frozen", "newer"])
def test_margins_keep_their_digits_beyond_the_floats_near_one(law):
    margins = {"a": law, "b": law}
    tail = stats.norm.sf(9)
    both = npgen.probability(npgen.Gumbel(2), {"a": (19, None), "b": (19, None)}, margins=margins)
    assert both == pytest.approx((2 - 2**0.5) * tail, rel=1e-6)
    assert list(npgen.simulate(npgen.Gumbel(2), 3, margins=margins)) == ["a", "b"]
    assert npgen.return_period(npgen.Independence(), [1, 1], kind="and", margins=margins) == pytest.approx(4)


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gnz"])
@pytest.mark.parametrize("flip", [(), ("b",)])
def test_fits_match_counts_of_draws(model, flip):
    u = TwoPoint(3).rvs(500, 0)
    fit = npgen.fit(
        pd.DataFrame({"a": TIES["70% zeros"](u[:, 0]), "b": u[:, 1], "c": np.ceil(5 * u[:, 2])}),
        model,
        flip=flip,
    )
    x = npgen.simulate(fit, 200_000, rng=0)
    for event, condition, counted in [
        (
            {"a": (0.1, None), "b": (0.3, 0.9), "c": (3, 5)},
            None,
            (x.a > 0.1) & x.b.between(0.3, 0.9) & (x.c > 3),
        ),
        ({"b": (0.5, None)}, {"a": 0, "c": 2}, x.b[(x.a == 0) & (x.c == 2)] > 0.5),
        ({"c": (None, 3)}, {"b": (0.7, None)}, x.c[x.b > 0.7] <= 3),
    ]:
        assert npgen.probability(fit, event, given=condition) == pytest.approx(
            counted.mean(), abs=4 * stats.sem(counted)
        )


def test_under_censoring():
    claims = npgen.datasets.load("claims")
    fit = npgen.fit(claims, "gumbel", observed=list(claims)[2:], survival=False)
    curve = stats.ecdf(stats.CensoredData.right_censored(claims.loss, claims.loss_observed == 0)).sf
    assert npgen.probability(fit, {"loss": (200_000, None)}, margins="empirical") == pytest.approx(
        curve.evaluate(200_000), abs=1e-3
    )


def test_draws_given_a_rare_interval_follow_its_law():
    copula = npgen.Gumbel(2, 3)
    laws = [stats.norm()] * 3
    rare = {0: (4.75, None), 1: (4, 5)}
    draws = npgen.simulate(copula, 20_000, given=rare, margins=laws, rng=0)
    assert (draws.x1 > 4.75).all()
    assert draws.x2.between(4, 5).all()
    for j, low in [(0, 5), (1, 4.6), (2, 4.6)]:
        exact = npgen.probability(copula, {j: (low, None)}, given=rare, margins=laws)
        assert (draws.iloc[:, j] > low).mean() == pytest.approx(exact, abs=0.012)


def test_extrapolation_is_said(acme):
    fit = npgen.fit(acme.rank() / 61, "frank", margins="uniform")
    laws = [UNIFORM] * 2
    for attempt in (
        lambda p: npgen.probability(fit, {0: (1 - p, None), 1: (0.5, None)}, margins=laws),
        lambda p: npgen.return_period(fit, [1 - p, 0.5], kind="and", margins=laws),
        lambda p: npgen.design_event(fit, 1 / p, margins=[stats.norm()] * 2),
        lambda p: npgen.critical_level(fit, 1 / p),
    ):
        with pytest.warns(npgen.FitWarning, match="mostly extrapolation: 60 rows.*interval") as record:
            attempt(0.1)
            attempt(0.001)
        assert len(record) == 1


def test_the_interval_of_a_function_is_skewed_and_in_range():
    fit = npgen.fit(npgen.Gumbel(1.1).rvs(100, 0), "gumbel")
    boot = npgen.bootstrap(fit, n_resamples=199, rng=0)
    laws = [UNIFORM] * 2

    def period(fit):
        return npgen.return_period(fit, [[0.99, 0.99], [0.5, 0.5]], kind="and", margins=laws)

    low, high = boot.interval(period)
    estimate = period(fit)
    assert 100 < low[0] < estimate[0] < high[0] <= 10_001
    assert high[0] - estimate[0] > 3 * (estimate[0] - low[0])
    assert high[1] - low[1] < 1.5
    assert np.ptp(boot.interval(lambda fit: npgen.probability(fit, {"x1": (0.5, None)}, margins=laws))) == 0
    with pytest.raises(npgen.InputError, match="missing value"):
        boot.interval(lambda fit: np.nan)


@pytest.mark.parametrize(
    ("event", "condition", "message"),
    [
        ({"x1": (0.5, 0.5)}, None, "empty or reversed"),
        ({"x1": (0, 1)}, {"x2": (0.7, 0.2)}, "empty or reversed"),
        ({"x1": (0, np.nan)}, None, "missing value"),
        ({"x1": (1, 2, 3)}, None, r"must be \(low, high\)"),
        ({"x1": 0.5}, None, "needs an interval"),
        ({}, None, "event is empty"),
        ([0.5, 0.5], None, "must map columns"),
        ({"z": (0, 1)}, None, "event names 'z'"),
        ({"x1": (0, 1)}, {"x2": (2, 3)}, "no chance"),
        ({"x1": (0, 1)}, {"x1": (0, 0.1), "x2": (0, 0.1)}, "no chance"),
    ],
)
def test_bad_requests(event, condition, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.probability(npgen.Clayton(-0.6), event, given=condition, margins=[UNIFORM] * 2)


@pytest.mark.parametrize("model", ["geds", "radial-spline"])
def test_a_splines_interval_spans_the_tails_that_the_data_allow(model):
    truth = TAILS["Two gammas"](2)
    boot = npgen.bootstrap(npgen.fit(truth.rvs(100, 0), model), n_resamples=39, rng=0)
    low, high = boot.interval(lambda fit: corners(fit.copula.cdf)[::2])
    lower, upper = corners(truth.cdf)[::2]
    assert 0 < low[0] < lower < high[0] <= 0.01
    assert low[1] < 2 * upper < 10 * upper < high[1] <= 0.01  # 100 rows cannot rule out upper-tail dependence
