"""The nodes and the spline basis that a start defines."""

from math import lgamma

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import expit, log_expit, logit, ndtri_exp

from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.radial import logit_cdf
from ...numerics.arrays import Array, distinct

_T = expit(2 * np.sinh(np.linspace(-6.5, np.arcsinh(12.5), 700)))  # from 1e-289 to 1 - 1e-11
_BODY = 5  # in logits: half of the nodes lie this near the middle, where the data are
_TAIL_SHARE = 0.03  # keeps a few nodes for the far tails, where the log-density is nearly straight


class Grid:
    """Nodes in r = -log R that resolve both the start's radial law and its margins."""

    def __init__(self, start: ArchimedeanCopula) -> None:
        self._start = start
        with np.errstate(all="ignore"):
            r = -start.log_phi(_T)
            log_density = self.log_density(r)
        usable = np.isfinite(log_density) & distinct(r, 1e-9)
        self._r = r[usable]
        radial_logits = logit_cdf(self._r, log_density[usable])[0]
        self._positions = _squash(logit(_T[usable])) + _squash(radial_logits)
        self._scores = _normal_scores(radial_logits)

    def nodes(self, count: int) -> Array:
        """Return this many nodes."""
        positions = self._positions
        return np.interp(np.linspace(positions[0], positions[-1], count), positions, self._r)

    def score(self, r: Array) -> Array:
        """Return the normal score of r under the start."""
        return np.interp(r, self._r, self._scores)

    def log_density(self, r: Array) -> Array:
        """Return the start's log-density of -log R."""
        dim = self._start.dim
        return self._start.log_psi_derivative(-r, dim) - dim * r - lgamma(dim)


def _normal_scores(logits: Array) -> Array:
    """Return the standard normal quantiles of the chances with these logits."""
    return -np.sign(logits) * ndtri_exp(log_expit(-np.abs(logits)))


def spline(scores: Array, reach: float, coefficients: Array) -> Array:
    """Return a cubic spline in a normal score, constant beyond ``reach``; one for each column."""
    size = len(coefficients)
    knots = reach * (2 * np.arange(-3, size + 1) / (size - 3) - 1)
    return BSpline.construct_fast(knots, coefficients, 3)(np.clip(scores, -reach, reach))


def _squash(logits: Array) -> Array:
    return np.arctan(logits / _BODY) + _TAIL_SHARE * np.arcsinh(logits)
