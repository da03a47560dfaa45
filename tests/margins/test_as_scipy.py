"""A fitted law's density, draws and mean, against SciPy's."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import npgen


def fitted(values, law, **options):
    return npgen.fit_margins({"x": values}, law, **options)["x"]


@pytest.mark.parametrize(
    "truth",
    [
        stats.gamma(0.5),
        stats.norm(-3),
        stats.genextreme(-0.6),
        stats.lognorm(2),
        stats.lomax(1.2),
        stats.t(3),
    ],
)
def test_the_density_and_the_mean_are_those_of_its_parameters(truth):
    margin = fitted(truth.rvs(3000, random_state=1), truth.dist.name)
    same = truth.dist(**margin.params)
    assert margin.pdf([0.5, 2]) == pytest.approx(same.pdf([0.5, 2]))
    assert margin.mean() == pytest.approx(same.mean(), rel=1e-5, abs=1e-7)


def test_a_tail_that_is_too_heavy_has_no_finite_mean():
    assert fitted(stats.lomax(0.7).rvs(2000, random_state=1), "lomax").mean() == np.inf
    with pytest.raises(npgen.InputError, match="no mean"):
        fitted(stats.cauchy.rvs(size=500, random_state=1), "cauchy").mean()


@pytest.mark.parametrize("law", ["gamma", "pareto-tail"])
def test_draws_and_the_mean_keep_the_dry_days(law):
    rng = np.random.default_rng(0)
    rain = rng.gamma(2, size=4000) * (rng.random(4000) < 0.4)
    margin = fitted(rain, law)
    draws = margin.rvs((100, 500), rng=1)
    assert draws.shape == (100, 500)
    assert (draws == 0).mean() == pytest.approx(0.6, abs=0.02)
    assert [draws.mean(), margin.mean()] == pytest.approx([rain.mean()] * 2, rel=0.03)
    assert margin.rvs(random_state=1) == draws[0, 0]


@pytest.mark.parametrize(("seed", "index"), [(1, 1.0), (20, 0.8), (3, 3.0)])
def test_the_mean_of_log_pearson_is_the_gamma_laws_moment_generating_function(seed, index):
    margin = fitted(np.random.default_rng(seed).pareto(index, 100) + 0.1, "log-pearson3")
    skew, centre, spread = margin.params.values()
    exact = 10 ** (centre - 2 * spread / skew) * (1 - spread * skew * np.log(10) / 2) ** (-4 / skew**2)
    assert margin.mean() == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("law", ["gamma", "weibull_min", "lognorm", "norm", "pareto-tail"])
def test_the_mean_of_a_rounded_column_is_that_of_its_cdf(law):
    margin = fitted(np.random.default_rng(0).exponential(size=2000).round(), law)
    whole = np.arange(-50, 2000)
    assert margin.mean() == pytest.approx(whole[1:] @ np.diff(margin.cdf(whole)), rel=1e-3)


def test_an_offset_does_not_swamp_the_mean():
    margin = fitted(1.7e9 + np.random.default_rng(0).normal(0, 10, 500), "norm")
    assert margin.mean() == pytest.approx(margin.params["loc"], abs=1e-3, rel=0)


@pytest.mark.parametrize(
    "wet", [stats.gamma(0.5, scale=5), stats.lognorm(2), stats.expon(), stats.halfnorm()]
)
def test_the_density_beside_zeros_is_the_slope_of_the_cdf(wet):
    rng = np.random.default_rng(0)
    margin = fitted(np.where(rng.random(4000) < 0.5, 0, wet.rvs(4000, rng)), "pareto-tail")
    for low, high in pairwise(wet.ppf([1e-4, 0.1, 0.3, 0.6, 0.9])):
        x = np.geomspace(low, high, 2000)
        assert np.trapezoid(margin.pdf(x), x) == pytest.approx(margin.cdf(high) - margin.cdf(low), rel=0.1)


@pytest.mark.parametrize("apart", [10, 100, 1e5])
def test_the_density_of_two_distant_modes(apart):
    rng = np.random.default_rng(0)
    margin = fitted(rng.normal(size=2000) + np.tile([0, apart], 1000), "pareto-tail")
    assert margin.pdf([0, apart]) == pytest.approx(stats.norm.pdf(0) / 2, rel=0.15)
    assert margin.pdf(apart / 2) < 0.005


@pytest.mark.parametrize("count", [3, 4, 6, 10])
def test_the_density_of_many_modes_has_the_mass_of_the_cdf(count):
    rng = np.random.default_rng(0)
    margin = fitted(rng.integers(count, size=1000) + 0.05 * rng.normal(size=1000), "pareto-tail")
    for low, high in [(0.85, 1.15), (1.25, 1.75), (-2, count + 2)]:
        x = np.linspace(low, high, 20_001)
        assert np.trapezoid(margin.pdf(x), x) == pytest.approx(margin.cdf(high) - margin.cdf(low), abs=0.01)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_ties_that_rounding_has_split_get_no_spikes(precision):
    rng = np.random.default_rng(0)
    low = rng.normal(10, 5, 2000).round(1)
    high = (low + rng.normal(3, 0.4, 2000)).round(1)
    ranges = (high.astype(precision) - low.astype(precision)).astype(float)
    assert fitted(ranges, "pareto-tail").pdf(ranges).max() < 2 * stats.norm.pdf(0, scale=0.4)


def test_a_rating_has_no_density():
    margin = fitted(np.random.default_rng(0).integers(1, 6, 600), "pareto-tail")
    with pytest.warns(npgen.FitWarning, match="no density"):
        assert not margin.pdf([1, 2.5]).any()


@pytest.mark.parametrize("truth", [stats.gamma(0.3), stats.weibull_min(0.4), stats.lognorm(3)])
def test_a_given_end_may_lie_however_near_to_the_values(truth):
    x = truth.rvs(1000, random_state=0)
    (margin,) = npgen.fit_margins(x[:, None], truth.dist.name, fixed={"loc": 0}).values()
    assert list(margin.params.values()) == pytest.approx(truth.dist.fit(x, floc=0), rel=0.01)


def test_a_shape_beyond_the_table_of_l_moments_is_found():
    margin = fitted(np.random.default_rng(0).weibull(0.2, 5000), "weibull_min")
    assert [margin.params["c"], margin.params["scale"]] == pytest.approx([0.2, 1], rel=0.15)
