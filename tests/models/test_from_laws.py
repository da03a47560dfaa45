"""Copulas from a frailty or a radius, against families and the truths' own formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen

from ..truths import ShiftedGamma, TwoPoint, bounded, heavy_tailed, negative

CASES = {
    "gamma frailty": (npgen.from_frailty, stats.gamma(0.5), lambda dim: npgen.Clayton(2, dim)),
    "stable frailty": (npgen.from_frailty, stats.levy(), lambda dim: npgen.Gumbel(2, dim)),
    "logarithmic frailty": (
        npgen.from_frailty,
        stats.logser(1 - np.exp(-3)),
        lambda dim: npgen.Frank(3, dim),
    ),
    "two points": (npgen.from_frailty, {1: 2, 12: 2}, lambda dim: TwoPoint(dim=dim)),
    "shifted frailty": (npgen.from_frailty, stats.expon(1 / 50), lambda dim: ShiftedGamma(dim=dim)),
    "pareto radius": (npgen.from_radial, stats.pareto(0.8), heavy_tailed),
    "beta radius": (npgen.from_radial, stats.beta(0.7, 1.5), bounded),
    "lognormal radius": (npgen.from_radial, stats.lognorm(0.25), negative),
}


@pytest.mark.parametrize("dim", [2, 5, 20])
@pytest.mark.parametrize("name", CASES)
def test_it_is_the_copula_of_that_law(name, dim):
    build, law, of_dim = CASES[name]
    copula = build(law, dim)
    truth = of_dim(dim)
    u = truth.rvs(200, 0)
    assert_allclose(copula.cdf(u), truth.cdf(u), rtol=2e-3, atol=1e-6)
    assert np.quantile(np.abs(copula.logpdf(u) - truth.logpdf(u)), 0.95) < 5e-3
    assert copula.tau == pytest.approx(truth.tau, abs=3e-4)
    assert stats.kendalltau(*copula.rvs(5000, 0).T[:2]).statistic == pytest.approx(truth.tau, abs=0.03)
    if "frailty" in name:
        assert_allclose(copula.tail_dependence, truth.tail_dependence, atol=5e-3)


def test_a_radius_of_two_values_gives_its_williamson_transform():
    copula = npgen.from_radial({1: 0.3, 4: 0.7}, dim=3)
    x = np.array([0.2, 0.9, 1.5, 3])
    psi = 0.3 * np.maximum(1 - x, 0) ** 2 + 0.7 * (1 - x / 4) ** 2
    assert_allclose(copula.generator(psi) / copula.generator(psi[0]), x / x[0])
    assert not copula.has_density


@pytest.mark.parametrize("build", [npgen.from_frailty, npgen.from_radial])
@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(), "positive values"),
        (stats.poisson(2), "none at 0"),
        (stats.zipf(1.5), "over 2,000 values"),
        ({1: -1}, "weights must lie"),
        ({}, "positive weights"),
        ("gamma", "SciPy distribution"),
    ],
)
def test_a_law_that_cannot_be_one(build, law, message):
    with pytest.raises(npgen.InputError, match=message):
        build(law)
