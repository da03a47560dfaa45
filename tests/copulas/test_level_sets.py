"""Level curves and the K that is integrated along them, against Archimedean closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import npgen
from npgen.copulas.integrated_kendall import IntegratedKendall
from npgen.copulas.level_sets import LevelCurves, log_reaches, pair_shares

PAIRS = [npgen.Gumbel(2), npgen.Clayton(30), npgen.Frank(-10), npgen.Clayton(-0.5), npgen.Independence()]


def log_cdf_of(copula):
    def log_cdf(depths):
        with np.errstate(divide="ignore"):
            return np.log(copula.cdf(np.exp(-depths).T))

    return log_cdf


def integrated(copula):
    return IntegratedKendall(copula.dim, copula._cdf, copula._rosenblatt, copula._complete)


def test_an_extreme_value_copula_has_its_reach_after_one_step():
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], 50).T
    calls = []

    def log_cdf(depths):
        calls.append(depths)
        return log_cdf_of(npgen.Gumbel(3, dim=3))(depths)

    expected = -np.log(0.9) / np.linalg.norm(shares, 3, axis=0)
    assert_allclose(np.exp(log_reaches(log_cdf, 0.9, shares, 1e-9)), expected, rtol=1e-9)
    assert len(calls) == 2


def test_a_cdf_that_is_not_a_number_is_an_error():
    with pytest.raises(npgen.FitError, match="did not converge"):
        log_reaches(lambda depths: depths[0] * np.nan, 0.5, pair_shares(np.zeros(1)), 1e-9)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_a_curve_has_its_level_between_its_rays(copula):
    levels = np.array([1e-4, 0.3, 0.999])
    directions = np.random.default_rng(0).standard_cauchy(200).clip(-20, 20)
    reaches = np.exp(LevelCurves(log_cdf_of(copula), levels, 3e-5).log_reaches(directions))
    for level, reach in zip(levels, reaches, strict=True):
        assert_allclose(log_cdf_of(copula)(reach * pair_shares(directions)), np.log(level), rtol=1e-4)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
def test_k_along_the_curves_is_the_closed_form(copula):
    t = np.array([0.01, 0.2, 0.5, 0.9, 0.99, 0.9999])
    assert_allclose(integrated(copula).sf(t), copula.kendall.sf(t), rtol=2e-3)


@pytest.mark.parametrize("copula", PAIRS, ids=repr)
@pytest.mark.parametrize("p", [1e-10, 0.3, 0.99, 1 - 1e-5])
def test_one_quantile_is_that_of_the_whole_table(copula, p):
    assert integrated(copula).ppf(p) == pytest.approx(integrated(copula).ppf([p, p])[0], rel=1e-9)


def test_one_quantile_needs_few_integrals():
    copula = npgen.Frank(5)

    def points_for(p):
        counts = []

        def cdf(u):
            counts.append(u[0].size)
            return copula._cdf(u)

        IntegratedKendall(2, cdf, copula._rosenblatt, copula._complete).ppf(p)
        return sum(counts)

    assert points_for(0.99) < points_for([0.5, 0.99]) / 6  # two quantiles take the whole table


def test_k_is_followed_across_the_edge_of_a_cluster():
    rng = np.random.default_rng(0)
    data = (rng.random((1000, 1)) > 0.97) + 0.05 * rng.normal(size=(1000, 2))
    fit = npgen.fit(data, "radial-spline", flip=(0, 1))
    levels = fit.oriented.cdf(fit.oriented.rvs(400_000, 1))
    for period in (35, 50, 70):
        assert np.mean(levels > npgen.critical_level(fit, period)) == pytest.approx(1 / period, rel=0.04)
    t = np.linspace(0.95, 0.98, 31)
    assert_allclose(fit.oriented.kendall.sf(t), np.mean(levels[:, None] > t, axis=0), rtol=0.04)


def test_a_k_with_many_jumps_takes_a_bounded_number_of_integrals():
    fit = npgen.fit(-npgen.Clayton(2).rvs(100, 0), "gnz", flip=(0, 1))
    kendall = integrated(fit.oriented)
    levels = fit.oriented.cdf(fit.oriented.rvs(100_000, 1))
    t = np.array([0.2, 0.5, 0.8])
    assert_allclose(kendall.sf(t), np.mean(levels[:, None] > t, axis=0), atol=0.01)
    assert len(kendall._known_log_sf) < 500
