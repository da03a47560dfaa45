import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.inference.resampling import Resampler
from npgen.kendall import censored
from npgen.models.elliptical.copula import Elliptical
from npgen.sample.validation import prepare

from ..truths import censored_sample

TIMES, OBSERVED = censored_sample(np.random.default_rng(0), npgen.Clayton(2), 2000, 0.3)


def naive_survival(times, events, x, y):
    """Dabrowska's estimator, straight from its definition."""
    curves = [
        stats.ecdf(stats.CensoredData.right_censored(t, ~e)).sf for t, e in zip(times, events, strict=True)
    ]
    value = curves[0].evaluate(x) * curves[1].evaluate(y)
    for s in np.unique(times[0, events[0] & (times[0] <= x)]):
        for t in np.unique(times[1, events[1] & (times[1] <= y)]):
            risk = (times[0] >= s) & (times[1] >= t)
            first, second = ((times[j] == at)[risk] & events[j, risk] for j, at in enumerate((s, t)))
            if risk.any() and not first.all() and not second.all():
                a = first.mean()
                b = second.mean()
                c = (first & second).mean()
                value *= 1 - (a * b - c) / ((1 - a) * (1 - b))
    return value


def survival_by_matrices(times, events):
    """The same on the whole grid at once, for samples too large for the loop."""
    at_risk, dying, curves = [], [], []
    for t, e in zip(times, events, strict=True):
        grid = np.unique(t[e])[:, None]
        at_risk.append(1.0 * (t >= grid))
        dying.append(1.0 * ((t == grid) & e))
        curves.append(np.append(1, np.cumprod(1 - dying[-1].sum(axis=1) / at_risk[-1].sum(axis=1))))
    risk = np.maximum(at_risk[0] @ at_risk[1].T, 1)
    a = dying[0] @ at_risk[1].T / risk
    b = at_risk[0] @ dying[1].T / risk
    c = dying[0] @ dying[1].T / risk
    spared = (1 - a) * (1 - b)
    factors = 1 - np.divide(a * b - c, spared, out=np.zeros_like(a), where=spared > 0)
    return np.outer(*curves) * np.pad(factors, (1, 0), constant_values=1).cumprod(axis=0).cumprod(axis=1)


def joined(blocks):
    first, *rest = blocks
    return np.vstack([first, *(block[1:] for block in rest)])


@given(st.integers(0, 9999))
def test_dabrowska_equals_a_naive_loop_and_has_kaplan_meier_margins(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 6, (2, 14)).astype(float)
    events = rng.random((2, 14)) < 0.7
    rows, columns = ([0, *np.unique(t[e])] for t, e in zip(times, events, strict=True))
    expected = [[naive_survival(times, events, x, y) for y in columns] for x in rows]
    assert_allclose(joined(censored.dabrowska(times, events)), expected, atol=1e-12)


def test_dabrowskas_blocks_join_up():
    times, events = TIMES.T.round(3), OBSERVED.T
    blocks = list(censored.dabrowska(times, events))
    assert len(blocks) > 2
    assert_array_equal([block[0] for block in blocks[1:]], [block[-1] for block in blocks[:-1]])
    assert_allclose(joined(blocks), survival_by_matrices(times, events), atol=1e-10)


def test_dabrowska_with_a_row_wider_than_a_block_counts_the_survivors():
    n = 70_000
    first = np.random.default_rng(0).integers(1, 5, n)
    blocks = list(censored.dabrowska(np.array([first, 1.0 + np.arange(n)]), np.ones((2, n), dtype=bool)))
    survivors = [np.append(np.cumsum(first[::-1] > s)[::-1], 0) for s in range(5)]
    assert len(blocks) == 4
    assert_allclose(n * joined(blocks), survivors, atol=1e-4)


def test_wang_wells_without_censoring_is_k_n():
    data = npgen.Frank(4).rvs(200, 0)
    t = np.linspace(0, 1, 333)
    estimate = censored.CensoredKendall(prepare(data, observed=np.ones((200, 2))), "genest-rivest")
    assert_allclose(estimate.cdf(t), npgen.empirical_kendall(-data).cdf(t), atol=1e-10)


@pytest.mark.parametrize("model", ["clayton", "bb1", "radial-spline", "geds"])
def test_nothing_censored_equals_flipping_every_column(model, pima):
    first = npgen.fit(pima, model, observed=np.ones(pima.shape, dtype=int))
    second = npgen.fit(pima, model, flip=[0, 1])
    assert (first.loglik, first.copula.tau) == (second.loglik, second.copula.tau)


def test_the_likelihood_equals_claytons_closed_form(retinopathy):
    fit = npgen.fit(model="clayton", ties="midrank", **retinopathy)
    assert npgen.fit(model="clayton", **retinopathy).loglik == pytest.approx(fit.loglik, abs=1e-3)
    theta = fit.params["theta"]
    u = fit._fitted.sample.u
    events = fit._fitted.sample.events
    seen = events.sum(axis=0)
    total = (u**-theta).sum(axis=0) - 1
    rows = (
        (seen == 2) * np.log1p(theta)
        - (1 / theta + seen) * np.log(total)
        - (theta + 1) * (events * np.log(u)).sum(axis=0)
    )
    assert fit.loglik == pytest.approx(rows.sum())
    assert theta == pytest.approx(0.956, abs=0.001)


@pytest.mark.parametrize(
    "options",
    [{"model": m} for m in ("clayton", "geds", "radial-spline")]
    + [{"model": "clayton", "method": m} for m in ("cvm", "bernstein")],
)
def test_censoring_is_allowed_for(options):
    assert npgen.fit(TIMES, observed=OBSERVED, **options).copula.tau == pytest.approx(0.5, abs=0.04)


def test_likelihoods_in_three_dimensions():
    times, observed = censored_sample(np.random.default_rng(0), npgen.Gumbel(2, 3), 800, 0.4)
    table = npgen.compare(times, ["geds", "radial-spline", "gumbel", "clayton"], observed=observed).table
    assert_allclose(table.tau[["gumbel", "radial-spline", "geds"]], 0.5, atol=0.04)


def test_a_cut_off_limits_the_identified_range():
    times, observed = censored_sample(np.random.default_rng(0), npgen.Clayton(2), 2000, 0.4, common=True)
    k = npgen.empirical_kendall(times, observed=observed)
    t = np.linspace(0.43, 0.95, 20)
    assert k.identified == pytest.approx((0.4, 1), abs=0.02)
    assert_allclose(k.cdf(t), npgen.Clayton(2).kendall.cdf(t), atol=0.025)
    # This is above the smallest S, 0.29, and yet unknown.
    assert k.cdf(0.33) > npgen.Clayton(2).kendall.cdf(0.33) + 0.02
    with pytest.warns(npgen.FitWarning, match="unidentified below"):
        fit = npgen.fit(times, observed=observed, knots=2)
    assert fit.identified == k.identified
    assert fit.params["knots"].min() > k.identified[0]


def test_resamples_are_censored_like_the_data(retinopathy):
    for fit in (npgen.fit(TIMES, "clayton", observed=OBSERVED), npgen.fit(model="clayton", **retinopathy)):
        samples = [Resampler(fit.copula, fit._fitted.sample)(seed).sample for seed in range(20)]
        assert_allclose(
            np.mean([s.events.mean(axis=1) for s in samples], axis=0),
            fit._fitted.sample.events.mean(axis=1),
            atol=0.025,
        )
        assert np.mean([fit._fitted.recipe(s).copula.tau for s in samples]) == pytest.approx(
            fit.copula.tau, abs=0.04
        )
    both = ~samples[0].events.any(axis=0)
    # Two eyes leave the study together.
    assert_array_equal(*samples[0].arranged(samples[0].values.T)[:, both])


def test_inference_under_censoring(retinopathy):
    assert npgen.compare(**retinopathy).table.cv.notna().all()
    low, high = npgen.bootstrap(npgen.fit(model="clayton", **retinopathy), n_resamples=99, rng=0).interval(
        "theta"
    )
    assert 0 < low < 0.6
    assert 1.3 < high < 2
    for statistic in ("cvm", "sn", "ks", "spline"):
        fit = npgen.fit(TIMES[:600], "joe", observed=OBSERVED[:600])
        assert npgen.gof(fit, statistic=statistic, n_resamples=19, rng=0).pvalue == 0.05


def test_missing_rows_take_their_flags_along():
    times = np.vstack([[np.nan, 1], TIMES[:100]])
    observed = np.vstack([[np.nan, 1], OBSERVED[:100]])
    assert (
        npgen.fit(times, "frank", observed=observed, missing="drop").params
        == npgen.fit(TIMES[:100], "frank", observed=OBSERVED[:100]).params
    )


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (OBSERVED[1:], "shape"),
        (OBSERVED[:, 0], "shape"),
        (OBSERVED * 2, "neither a boolean"),
        (np.where(OBSERVED, "yes", "no"), "text"),
        (np.where(OBSERVED, 1, np.nan), "missing value"),
        (OBSERVED & [True, False], "'x2' has no observed event"),
        (["a", "b"], "DataFrame"),
    ],
)
def test_bad_flags(observed, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.fit(TIMES, "geds", observed=observed)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda data: npgen.fit(flip=0, **data),
        lambda data: npgen.simulate(npgen.fit(model="frank", **data), 50, rng=0),
        lambda data: npgen.return_period(npgen.fit(model="frank", **data), [80, 5]),
    ],
)
def test_nothing_ignores_censoring(attempt, retinopathy):
    with pytest.raises(npgen.InputError, match="censor"):
        attempt(retinopathy)


def test_flags_fitted_as_data_are_noticed(retinopathy):
    with pytest.warns(npgen.FitWarning, match="taken as flags of censoring"):
        npgen.fit(retinopathy["data"], "frank")


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "how",
    [{}, {"model": "gnz"}, {"model": "clayton", "method": "itau"}, {"model": "clayton", "method": "simplex"}],
)
def test_what_needs_every_value_has_the_censored_ones_drawn(how, dim):
    times, observed = censored_sample(np.random.default_rng(0), npgen.Clayton(2, dim), 1500, 0.4, False)
    assert npgen.fit(times, observed=observed, **how).copula.tau == pytest.approx(0.5, abs=0.05)


def test_tests_of_three_censored_lifetimes_tell_right_from_wrong():
    rng = np.random.default_rng(0)
    times, observed = censored_sample(rng, npgen.Clayton(2, 3), 300, 0.3, False)
    right, wrong = (
        npgen.gof(npgen.fit(times, model, observed=observed), n_resamples=19, rng=0)
        for model in ("clayton", "gumbel")
    )
    assert wrong.pvalue == 0.05 < right.pvalue
    assert npgen.check_archimedean(times, observed=observed, n_resamples=19, rng=0).pvalue > 0.05
    unequal = Elliptical(np.array([[1, 0.85, 0.3], [0.85, 1, 0.3], [0.3, 0.3, 1]]))
    times, observed = censored_sample(rng, unequal, 300, 0.3, False)
    assert npgen.check_archimedean(times, observed=observed, n_resamples=19, rng=0).pvalue == 0.05


def test_a_k_n_that_censoring_mostly_hides_has_no_tau(retinopathy):
    k_n = npgen.empirical_kendall(**retinopathy)
    assert "identified from t = 0.67" in repr(k_n)
    with pytest.raises(npgen.InputError, match="has no tau"):
        _ = k_n.tau
