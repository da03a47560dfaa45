"""The mass of a box, and draws inside one."""

from collections import Counter
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.estimation.likelihood import box_logliks
from npgen.sample.boxes import Boxes

from ..families.test_families import TEXTBOOK
from ..truths import multimodal

TRUTHS = [(npgen.Clayton, 2), (npgen.Clayton, 6), (npgen.Gumbel, 2), (npgen.Frank, 6), (npgen.Joe, 3)]


def between(low, high, divided=False):
    return Boxes.between(low.astype(float), high.astype(float), np.ones(low.shape[1]), divided)


def log_mass(copula, low, high):
    return box_logliks(copula, between(np.c_[low], np.c_[high]))[0]


def corner_sum(copula, low, high, digits=150):
    with mp.workdps(digits):
        return _corner_sum(copula, low, high)


def _corner_sum(copula, low, high):
    """The log-mass of a box, differentiated in its exact entries. Equal intervals share their corners."""
    phi, psi = (
        lambda x, f=f: f(mp.mpf(x), *map(mp.mpf, copula.params.values())) for f in TEXTBOOK[type(copula)]
    )
    exact = [a for a, b in zip(low, high, strict=True) if a == b]
    total = 0
    groups = Counter((float(a), float(b)) for a, b in zip(low, high, strict=True) if a < b)
    for lows in product(*(range(size + 1 if a else 1) for (a, _), size in groups.items())):
        taken = list(zip(groups.items(), lows, strict=True))
        x = sum(map(phi, exact)) + sum(
            (phi(a) * i if i else 0) + phi(b) * (size - i) for ((a, b), size), i in taken
        )
        total += mp.fprod((-1) ** i * mp.binomial(size, i) for (_, size), i in taken) * abs(
            mp.diff(psi, x, len(exact))
        )
    return float(mp.log(total * mp.fprod(-mp.diff(phi, u) for u in exact)))


@pytest.mark.parametrize(("dim", "tolerance"), [(2, 1e-6), (4, 1e-6), (10, 0.01)])
@pytest.mark.parametrize(("family", "theta"), TRUTHS)
def test_ratings_match_a_sum_over_the_corners(family, theta, dim, tolerance):
    copula = family(theta, dim)
    for ratings in [*np.ceil(5 * copula.rvs(10, 0)), np.full(dim, 5), np.arange(dim) % 4 + 2]:
        low = (ratings - 1) / 5
        high = ratings / 5
        assert log_mass(copula, low, high) == pytest.approx(corner_sum(copula, low, high), abs=tolerance)


@pytest.mark.parametrize(("theta", "dim"), [(-0.5, 2), (-0.7, 2), (-0.45, 3), (-0.3, 4), (-0.19, 6)])
def test_ratings_that_reach_past_the_edge_of_the_support(theta, dim):
    copula = npgen.Clayton(theta, dim)
    corners = np.array(list(product((0, 1), repeat=dim)))
    for ratings in np.ceil(10 * copula.rvs(40, 0)):
        u = (ratings - corners) / 10
        cdf = np.maximum((u**-theta).sum(axis=1) - dim + 1, 0) ** (-1 / theta)
        exact = np.log(cdf @ (-1) ** corners.sum(axis=1))
        assert log_mass(copula, u[-1], u[0]) == pytest.approx(exact, abs=1e-5)


@given(st.sampled_from(TRUTHS), st.integers(0, 9999))
def test_any_mix_of_points_and_narrow_wide_and_open_intervals(truth, seed):
    rng = np.random.default_rng(seed)
    copula = truth[0](truth[1], 4)
    u = copula.rvs(1, rng)[0]
    reach = rng.choice([0, 1e-7, 1e-3, 0.05, 0.4], 4)
    low = np.maximum(u - reach, 0)
    high = np.minimum(u + reach, 1)
    assert log_mass(copula, low, high) == pytest.approx(corner_sum(copula, low, high), abs=2e-6)


@pytest.mark.parametrize("copula", [npgen.Gumbel(2, 6), npgen.Clayton(-0.1, 6), multimodal(3)], ids=repr)
def test_the_cells_of_a_grid_have_a_mass_of_one(copula):
    cells = np.array(list(product(range(3), repeat=copula.dim))).T
    assert np.exp(box_logliks(copula, between(cells / 3, (cells + 1) / 3))).sum() == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("copula", [npgen.Gumbel(2, 7), npgen.Frank(-4), multimodal(3)], ids=repr)
def test_the_mean_density_tends_to_the_density(copula):
    u = 0.1 + 0.8 * copula.rvs(20, 0).T
    boxes = between(u - 1e-6, u + 1e-6, divided=True)
    assert_allclose(box_logliks(copula, boxes), copula.logpdf(u.T), atol=1e-5)


@pytest.mark.parametrize("copula", [npgen.Gumbel(3, 3), npgen.Clayton(-0.4, 3), multimodal(3)], ids=repr)
@pytest.mark.parametrize(
    ("low", "high"),
    [([0.6, 0.7, 0], [1, 1, 1]), ([0, 0.3, 0], [0.7, 0.9, 0.6]), ([0.2, 0.4, 0.1], [0.6, 1, 0.7])],
)
def test_draws_in_a_box_match_filtered_draws(copula, low, high):
    plain = copula.rvs(150_000, 0)
    boxes = between(np.c_[low], np.c_[high])
    kept = plain[((plain > low) & (plain <= high)).all(axis=1)].T
    draws = copula._impute(boxes, np.zeros(5000, dtype=int), np.random.default_rng(1))
    pairs = zip([*kept, np.ptp(kept, axis=0)], [*draws, np.ptp(draws, axis=0)], strict=True)
    assert min(stats.ks_2samp(*pair).pvalue for pair in pairs) > 1e-3


@pytest.mark.parametrize("copula", [npgen.Frank(1e6), npgen.Clayton(1e5), npgen.Gumbel(1e5)], ids=repr)
def test_a_nearly_comonotone_copula_gives_a_box_the_overlap_of_its_sides(copula):
    assert np.exp(log_mass(copula, [0.2, 0.3], [0.6, 1])) == pytest.approx(0.3, abs=1e-4)
