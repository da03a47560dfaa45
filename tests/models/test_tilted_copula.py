"""A tilted spline is a copula, and its boxes have the mass of its density."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr, ndtri, softmax

import npgen
from npgen.kendall.empirical import dominance_counts

from ..truths import TIES, Tawn, margin_errors

UNIFORM = [stats.uniform()] * 2


def lopsided(tau, n=1000):
    """One column is the other plus skewed noise, as a part is to its whole."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal(n)
    return np.c_[x, x + (1 - tau) * 2 * rng.exponential(size=n)]


CASES = {
    "tawn": lambda: npgen.fit(Tawn().rvs(1000, 0), "tilted-spline"),
    "tau 0.9": lambda: npgen.fit(lopsided(0.9), "tilted-spline"),
    "tau 0.99": lambda: npgen.fit(lopsided(0.99, 3000), "tilted-spline"),
    "negative": lambda: npgen.fit(Tawn().rvs(1000, 0) * [1, -1], "tilted-spline"),
    "negative, unflipped": lambda: npgen.fit(lopsided(0.7) * [1, -1], "tilted-spline", flip=()),
    "70% zeros": lambda: npgen.fit(TIES["70% zeros"](Tawn().rvs(2000, 0)), "tilted-spline"),
}


@pytest.fixture(params=CASES)
def fit(request):
    return build(request.param)


@cache
def build(name):
    return CASES[name]()


def test_it_is_a_copula_and_is_tilted(fit):
    scores = np.linspace(-5, 5, 81)
    errors = margin_errors(fit.oriented, scores, 10_001)
    assert np.abs(errors @ softmax(-(scores**2) / 2)).max() < 1e-4
    assert np.abs(errors[:, np.abs(scores) <= 3]).max() < (0.01 if fit.copula.tau > 0.98 else 0.005)
    assert fit.params["departure"] > 0.01
    assert not [message for message in fit.warnings if "tilt" in message]


def by_quadrature(copula, low, high):
    """Integrate the density over normal scores, most finely along the diagonal."""
    (a, b), (c, d) = (np.clip(ndtri(ends), -8, 8) for ends in zip(low, high, strict=True))
    z = a + (b - a) * np.sin(np.linspace(0, np.pi / 2, 301)) ** 2
    near = z[:, None] + np.sinh(np.linspace(-6, 6, 301)) / 1000
    y = np.sort(np.hstack([np.clip(near, c, d), np.tile(np.linspace(c, d, 801), (len(z), 1))]))
    grid = np.stack(np.broadcast_arrays(z[:, None], y), axis=-1)
    return np.trapezoid(np.trapezoid(copula.pdf(ndtr(grid)) * stats.norm.pdf(grid).prod(axis=-1), y), z)


def test_boxes_have_the_mass_of_the_density(fit):
    checked = []
    for first, second in [
        ((0.2, 0.7), (0.1, 0.5)),
        *[
            (a, b)
            for p in (0.05, 1e-3, 1e-5, 3e-9)
            for a in [(0, p), (1 - p, 1)]
            for b in [(0, p), (1 - p, 1)]
        ],
        ((0, 1e-7), (0.02, 0.9)),
        ((0.3, 0.9), (1 - 1e-7, 1)),
    ]:
        chance = npgen.probability(fit.oriented, {0: first, 1: second}, margins=UNIFORM)
        if chance > 1e-11:
            checked.append(chance)
            exact = by_quadrature(fit.oriented, *zip(first, second, strict=True))
            assert chance == pytest.approx(exact, rel=0.01, abs=0), (first, second)
    assert len(checked) >= 7
    assert min(checked) < 1e-7


def test_tau_and_rho_are_those_of_the_draws(fit):
    draws = fit.copula.rvs(40_000, 0)
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(fit.copula.tau, abs=0.008)
    assert stats.spearmanr(*draws.T).statistic == pytest.approx(fit.copula.rho, abs=0.01)


def test_the_departure_is_the_mean_log_ratio():
    copula = build("tawn").copula
    draws = copula.rvs(40_000, 0)
    ratios = copula.logpdf(draws) - copula.start.logpdf(draws)
    assert build("tawn").params["departure"] == pytest.approx(ratios.mean(), abs=4 * stats.sem(ratios))


@pytest.mark.parametrize("name", ["tawn", "negative"])
def test_every_kind_of_period_matches_a_count(name):
    copula = build(name).oriented
    event = np.array([0.8, 0.6])
    draws = copula.rvs(20_000, 0)
    counted = {
        "or": (draws > event).any(axis=1),
        "and": (draws > event).all(axis=1),
        "kendall": dominance_counts(draws.argsort(axis=0).argsort(axis=0).T.copy())
        > (draws < event).all(axis=1).sum(),
    }
    for kind, hits in counted.items():
        assert 1 / npgen.return_period(copula, event, kind=kind, margins=UNIFORM) == pytest.approx(
            hits.mean(), abs=0.012
        )
        how = {"kind": kind, "margins": [stats.norm()] * 2}
        assert_allclose(
            npgen.return_period(copula, npgen.design_event(copula, 50, **how), **how), 50, rtol=1e-3
        )


@pytest.mark.parametrize("given", [{0: 0.9}, {1: 0.2}, {1: (0.999, None)}])
def test_conditional_draws_follow_the_conditional_chances(given):
    copula = build("tawn").copula
    other = 1 - next(iter(given))
    draws = npgen.simulate(copula, 20_000, given=given, margins=UNIFORM, rng=0).iloc[:, other]
    for share in (0.1, 0.5, 0.9):
        below = {other: (None, draws.quantile(share))}
        assert npgen.probability(copula, below, given=given, margins=UNIFORM) == pytest.approx(
            share, abs=0.012
        )


def test_a_start_with_a_sharp_ridge_gets_uniform_margins_from_the_finest_rows():
    rng = np.random.default_rng(0)
    u = rng.random(500)
    ridge = 0.2 / u + 0.002 * rng.standard_normal(500)
    data = np.c_[u, np.where((u > 0.3) & (rng.random(500) < 0.6), ridge, rng.random(500) ** (2 - u))]
    fit = npgen.fit(data, "tilted-spline", flip=())
    assert not [message for message in fit.warnings if "uniform" in message]  # as when a tilt is given up
    assert fit.params["departure"] > 0.05
    assert np.abs(margin_errors(fit.oriented, np.linspace(-3, 3, 121))).max() < 0.005


@cache
def of_clusters():
    """Six tight clusters, which give the start several ridges."""
    rng = np.random.default_rng(3)
    centres = rng.normal(size=(6, 2)) @ [[1, 0.7], [0, 0.7]]
    data = centres[rng.integers(6, size=500)] + 0.15 * rng.normal(size=(500, 2))
    return npgen.fit(data, "tilted-spline").copula


def test_the_tau_of_a_sharp_tilt_is_that_of_its_draws():
    copula = of_clusters()
    even_draws = copula.inverse_rosenblatt(stats.qmc.Sobol(2, seed=0).random(2**14))
    assert copula.tau == pytest.approx(stats.kendalltau(*even_draws.T).statistic, abs=0.002)


def test_boxes_across_several_ridges_have_the_mass_of_the_density():
    copula = of_clusters()
    cells = 600
    middles = (np.arange(cells) + 0.5) / cells
    densities = copula.pdf(np.stack(np.meshgrid(middles, middles, indexing="ij"), axis=-1))
    below = densities.cumsum(axis=0).cumsum(axis=1) / cells**2
    corners = np.array([(i, j) for i in range(30, cells, 60) for j in range(30, cells, 60)])
    assert_allclose(copula.cdf(corners / cells), below[tuple(corners.T - 1)], atol=5e-4, rtol=0)
