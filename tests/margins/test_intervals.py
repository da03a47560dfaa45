"""Laws fitted to rounded, floored, capped and censored values."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen

G = npgen.Gumbel(2)


def fitted(x, law="pareto-tail", **options):
    return npgen.fit_margins(x, law, **options)["x1"]


@pytest.mark.parametrize("law", ["pareto-tail", "norm"])
def test_whole_degrees_give_the_period_of_the_recorded_values(law):
    fit = npgen.fit(stats.norm(30, 3).ppf(G.rvs(3000, 1)).round(), "gumbel")
    truth = npgen.return_period(G, [37.5, 37.5], kind="and", margins=[stats.norm(30, 3)] * 2)

    def period(fit, event=(37, 37)):
        return npgen.return_period(fit, event, kind="and", margins=law)

    assert truth == pytest.approx(274, abs=1)
    assert period(fit) == period(fit, (37.9, 37.2)) == pytest.approx(truth, rel=0.1)
    low, high = npgen.bootstrap(fit, n_resamples=39, rng=0).interval(period)
    assert truth / 2.5 < low < truth < high < 2.5 * truth
    assert (npgen.simulate(fit, 1000, given={0: 35}, margins=law, rng=0) % 1 == 0).all(axis=None)


def test_a_held_value_stands_for_its_step():
    fit = npgen.fit(stats.norm(30, 3).ppf(G.rvs(500, 1)).round(), "gumbel")
    held, between = (
        npgen.probability(fit, {1: (33, None)}, given={0: x}, margins="norm") for x in (35, (34, 35))
    )
    assert held == pytest.approx(between, rel=1e-9)


def test_counts_begin_at_their_crowded_end_and_keep_their_thin_tail():
    x = stats.geom(0.25).rvs(1000, 0)
    margin = fitted(x)
    assert_allclose(margin.cdf([0, 1, 1.9]), [0, np.mean(x == 1), np.mean(x == 1)])
    assert margin.sf(15) == pytest.approx(0.75**15, rel=0.3)
    assert fitted(stats.poisson(1.5).rvs(1000, 0)).isf(1e-6) > 8


@pytest.mark.parametrize("law", ["pareto-tail", "genextreme"])
def test_a_short_rounded_record_is_no_rating(law):
    records = stats.genextreme(-0.1, 20, 4).rvs((60, 30), 0)
    rounded, exact = np.transpose([[fitted(v, law).isf(0.001) for v in (x.round(), x)] for x in records])
    assert np.quantile(np.abs(rounded / exact - 1), 0.8) < 0.1
    assert np.mean(rounded > records.round().max(axis=1)) > 0.95


@given(st.sampled_from([1e-4, 0.1, 0.25, 1, 500]), st.floats(-50, 50), st.integers(0, 999))
def test_steps_of_any_size_and_origin_are_found(step, origin, seed):
    x = step * (origin + np.random.default_rng(seed).normal(0, 3, 300).round())
    margin = fitted(x, "norm")
    middle = np.sort(x)[150]
    assert margin.cdf(middle) == margin.cdf(middle + 0.9 * step) < margin.cdf(middle + step)
    assert margin.ppf(margin.cdf(middle) - 1e-6) == middle


def test_steps_survive_a_change_of_units():
    fahrenheit = stats.norm(60, 5).rvs(3000, 0).round()
    celsius = fitted(((fahrenheit - 32) / 1.8).round(1), "norm")
    degrees = np.arange(50, 76)
    expected = fitted(fahrenheit, "norm").sf(degrees)
    assert_allclose(celsius.sf(((degrees - 32) / 1.8).round(1)), expected, rtol=0.1)


def test_fine_steps_are_taken_for_exact_values():
    margin = fitted(stats.norm(0, 100).rvs(500, 0).round(), "norm")
    assert margin.cdf(margin.ppf(0.3)) == pytest.approx(0.3)


def test_coarse_steps_agree_with_scipys_interval_censoring():
    x = stats.gumbel_r(0, 1).rvs(2000, 0).round()
    margin = fitted(np.maximum(x, -1), "gumbel_r")
    inside = x[x > -1]
    data = stats.CensoredData(interval=np.c_[inside - 0.5, inside + 0.5], left=np.full(np.sum(x <= -1), -0.5))
    assert_allclose([margin.params["loc"], margin.params["scale"]], stats.gumbel_r.fit(data), atol=2e-3)


def test_a_floor_cuts_a_normal_law_off():
    chances = [fitted(np.maximum(stats.norm().rvs(300, seed), 0), "norm").sf(2.5) for seed in range(9)]
    assert np.median(chances) == pytest.approx(0.0062, rel=0.3)


def test_the_data_tell_a_mass_from_a_law_cut_off():
    x = np.maximum(stats.norm(1).rvs(3000, 0), 0) * (np.arange(3000) % 2)
    margin = fitted(x, "norm")
    assert margin.params["floor_mass"] == np.mean(x == 0)
    assert_allclose([margin.params["loc"], margin.params["scale"]], [1, 1], atol=0.12)


def test_a_cap_cuts_a_lognormal_law_off():
    margin = fitted(np.minimum(stats.lognorm(1).rvs(1000, 0), 3), "lognorm")
    assert margin.params["s"] == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("law", ["pareto-tail", "expon"])
def test_the_mass_of_a_cap_allows_for_censoring(law):
    rng = np.random.default_rng(0)
    x = np.minimum(rng.exponential(2, 3000), 2)
    limits = rng.exponential(6, 3000)
    margin = fitted(np.minimum(x, limits), law, observed=x <= limits)
    assert margin.params["cap_mass"] == pytest.approx(np.exp(-1), abs=0.025)


def test_a_floor_is_seen_above_rows_that_were_censored_early():
    rng = np.random.default_rng(0)
    x = np.maximum(rng.normal(size=2000), 0)
    limits = rng.uniform(-1, 4, 2000)
    assert fitted(np.minimum(x, limits), observed=x <= limits).cdf([-0.01, 0]) == pytest.approx(
        [0, 0.5], abs=0.04
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_pareto_law_under_limits_agrees_with_scipy(seed):
    truth = stats.genpareto(0.3, 1, 2)
    rng = np.random.default_rng(seed)
    x = truth.rvs(300, rng)
    limits = truth.ppf(rng.uniform(0.3, 1, 300))
    shape = fitted(np.maximum(x, limits), "genpareto", detected=x >= limits).params["c"]
    with np.errstate(all="ignore"):
        data = stats.CensoredData.left_censored(np.maximum(x, limits), x < limits)
        assert shape == pytest.approx(stats.genpareto.fit(data, 0.3, loc=1, scale=2)[0], abs=0.005)

    params = fitted(np.minimum(x, limits), "genpareto", observed=x <= limits).params
    data = stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)
    assert params["c"] == pytest.approx(stats.genpareto.fit(data, 0.3, floc=params["loc"])[0], abs=0.005)


def test_the_density_beside_a_detection_limit_is_the_slope():
    x = stats.lognorm(0.5).rvs(5000, 0)
    margin = fitted(np.maximum(x, 1), detected=x >= 1)
    at = np.array([0.5, 1.1, 1.4, 1.8, 3])
    assert_allclose(np.exp(margin.logpdf(at)), (margin.cdf(at + 0.1) - margin.cdf(at - 0.1)) / 0.2, rtol=0.08)


@pytest.mark.parametrize("is_rounded_first", [False, True])
@pytest.mark.parametrize("limit", [4, 4.1])
def test_a_limit_may_come_before_or_after_the_rounding(limit, is_rounded_first):
    truth = stats.gamma(3, 0, 2)
    x = truth.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 5000) / 5000))
    detected = (x.round() if is_rounded_first else x) >= limit - 0.2 * is_rounded_first
    margin = fitted(np.where(detected, x.round(), limit), "gamma", detected=detected)
    assert_allclose(margin.sf([2, 5, 20]), truth.sf([2.5, 5.5, 20.5]), rtol=0.03)
