"""Copulas from a frailty or a radius, against families and the truths' own formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.margins.supplied import SuppliedMargin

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
        (stats.zipf(1.5), "over .*,000 values"),
        ({1: -1}, "weights must lie"),
        ({}, "positive weights"),
        ("gamma", "SciPy distribution"),
    ],
)
def test_a_law_that_cannot_be_one(build, law, message):
    with pytest.raises(npgen.InputError, match=message):
        build(law)


@pytest.mark.parametrize("dim", [2, 5])
@pytest.mark.parametrize(
    ("law", "family", "theta"),
    [
        (stats.gamma(0.2), npgen.Clayton, 5),
        (stats.gamma(0.06), npgen.Clayton, 1 / 0.06),
        (stats.gamma(0.01), npgen.Clayton, 100),
        (stats.geom(0.01), npgen.AMH, 0.99),
        (stats.logser(1 - np.exp(-5)), npgen.Frank, 5),
        (stats.logser(1 - np.exp(-9)), npgen.Frank, 9),
    ],
)
def test_a_frailty_that_spreads_far_gives_its_family(law, family, theta, dim):
    copula = npgen.from_frailty(law, dim)
    truth = family(theta, dim)
    u = truth.rvs(200, 0)
    assert copula.tau == pytest.approx(truth.tau, abs=1e-4)
    assert_allclose(copula.tail_dependence, truth.tail_dependence, atol=2e-3)
    assert_allclose(copula.logpdf(u), truth.logpdf(u), atol=0.01)


def test_a_heavy_upper_tail_of_the_frailty_gives_its_tail_dependence():
    assert npgen.from_frailty(stats.pareto(0.05)).tail_dependence.upper == pytest.approx(
        2 - 2**0.05, abs=1e-3
    )


def test_a_wide_frailty_whose_tails_are_no_powers_is_refused():
    with pytest.raises(npgen.InputError, match="too far to tabulate"):
        npgen.from_frailty(stats.lognorm(80))


@pytest.mark.parametrize("shift", [0.3, 0.1, 0.7, 1000.3])
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_shifted_discrete_law_keeps_every_value(shift, is_listed):
    counts = np.arange(30)
    chances = stats.poisson(3).pmf(counts)
    law = stats.rv_discrete(values=(counts, chances))(loc=shift) if is_listed else stats.poisson(3, loc=shift)
    values = counts + shift
    ratios = (values[:, None] - values) / (values[:, None] + values)
    assert npgen.from_frailty(law).tau == pytest.approx(chances @ ratios**2 @ chances, abs=1e-4)
    (below, up_to), _ = SuppliedMargin("x", law).span(values[:15].round(1))
    assert_allclose(up_to, np.cumsum(chances[:15]))
    assert_allclose(up_to - below, chances[:15])


def tau_of_radius(law):
    """McNeil and Neslehova's tau = 4 E psi(R) - 1, by the midpoint rule over two radii."""
    radii = law.ppf((np.arange(3000) + 0.5) / 3000)
    return 4 * np.maximum(1 - radii[:, None] / radii, 0).mean() - 1


@pytest.mark.parametrize(
    "law",
    [
        stats.rv_histogram(([1, 0, 1], [1, 2, 10, 11]), density=False)(),
        stats.rv_histogram(([1, 30, 2, 0, 9], [0, 1, 1.1, 3, 4, 50]), density=False)(),
        stats.gamma(0.1, loc=1),
        stats.beta(2, 0.1),
        stats.beta(0.1, 0.1, loc=1000, scale=3000),
        stats.uniform(1, 1),
        stats.pareto(0.03),
    ],
)
def test_a_radius_with_gaps_jumps_or_poles_has_its_tau(law):
    copula = npgen.from_radial(law)
    assert [copula.tau, copula.kendall.tau] == pytest.approx([tau_of_radius(law)] * 2, abs=5e-4)
    assert stats.kendalltau(*copula.rvs(5000, 0).T).statistic == pytest.approx(copula.tau, abs=0.03)


def test_a_pole_inside_the_support_is_refused():
    with pytest.raises(npgen.InputError, match="atom or a pole"):
        npgen.from_radial(stats.dgamma(0.1, loc=1000))


def test_a_bounded_radius_gives_a_generator_that_is_not_strict():
    copula = npgen.from_radial(stats.uniform(1, 1))
    at_one = 1 - np.log(2)  # psi(1), where psi(2) = 0
    assert copula.generator(0) / copula.generator(at_one) == pytest.approx(2, rel=1e-4)
    assert copula.rho == pytest.approx(stats.spearmanr(copula.rvs(100_000, 0)).statistic, abs=0.003)
