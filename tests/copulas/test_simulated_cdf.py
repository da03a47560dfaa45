"""The simulated cdf and K, on copulas whose formulas are hidden from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.copulas.simulated_cdf import WeightedPoints
from npgen.models.elliptical.copula import Elliptical


class Hidden(npgen.Copula):
    def __init__(self, copula):
        self._copula = copula
        self.dim = copula.dim

    def _logpdf(self, u):
        return self._copula._logpdf(u)

    def _rosenblatt(self, u):
        return self._copula._rosenblatt(u)

    def _complete(self, u, held):
        return self._copula._complete(u, held)


def test_shares_match_a_naive_count():
    rng = np.random.default_rng(0)
    points, u = rng.random((3, 2048)).round(2), rng.random((3, 300)).round(2)
    weights = rng.permutation(np.repeat(rng.random(32), 64))
    naive = (u.T[:, None] >= points.T).all(axis=2) @ weights / weights.sum()
    assert_allclose(WeightedPoints(points, weights).share_below(u), naive, atol=1e-12)


@pytest.mark.parametrize("truth", [npgen.Gumbel(2, 3), npgen.Clayton(1, 4), npgen.Frank(5, 8)], ids=repr)
def test_periods_and_design_events_are_those_of_the_formula(truth):
    hidden = Hidden(truth)
    periods = np.array([2, 10, 100, 1000, 10_000])
    assert_allclose(1 / truth.kendall.sf(npgen.critical_level(hidden, periods)), periods, rtol=0.06)
    laws = [stats.norm(), stats.gamma(3), stats.lognorm(0.5), stats.gumbel_r()] * 2
    laws = laws[: truth.dim]
    for kind in ("kendall", "or", "and"):
        found, exact = (npgen.design_event(each, 100, kind=kind, margins=laws) for each in (hidden, truth))
        assert npgen.return_period(truth, found, kind=kind, margins=laws) == pytest.approx(100, rel=0.07)
        assert npgen.logpdf(truth, found, laws) == pytest.approx(npgen.logpdf(truth, exact, laws), abs=0.1)


def test_a_cdf_too_small_to_simulate_is_refused():
    with pytest.raises(npgen.InputError, match="cannot resolve"):
        npgen.critical_level(Elliptical(np.eye(14)), 2)
