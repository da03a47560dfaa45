"""A copula held as a table, which both spline models produce."""

from collections.abc import Iterable
from functools import cached_property
from math import lgamma, log
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ...kendall.base import KendallDistribution
from ...kendall.table import TabulatedKendall
from ...numerics.arrays import Array, distinct, fast_expit, fast_logit, interior, log_spread, rises
from ...numerics.monotone import MonotoneMap, Place
from .copula import ArchimedeanCopula
from .frailty import frailty_of

_RESOLUTION = 1e-11  # nodes closer than this, relative to their size, cannot be told apart
_NEAR_FRAILTY = 0.01  # in psi; an estimate is no exact mixture, and misses its truth by about as much
_LEAST_RISE = 1e-13  # K may be flat, but its table must increase


class TabulatedCopula(ArchimedeanCopula):
    """A generator tabulated against z = logit t, and continued by its power laws at both ends.

    Parameters
    ----------
    z, r, y : ndarray
        At each node: logit t, -log phi(t) and logit K(t).
    log_densities : ndarray of shape (dim, nodes)
        Row k - 1 is log dK_k/dr, where K_k belongs to k columns; K_1 is t, and its row log(-lambda).
    """

    _rounding = 1e-11  # a table's errors are larger, but so smooth that only this much survives a difference

    def __init__(self, z: Array, r: Array, y: Array, log_densities: Array) -> None:
        keep = distinct(r, _RESOLUTION) & distinct(z, _RESOLUTION)
        z = z[keep]
        r = r[keep]
        y = y[keep]
        log_densities = log_densities[:, keep]
        y = np.maximum.accumulate(y) + _LEAST_RISE * np.cumsum(np.maximum(np.abs(y), 1))
        log_stretch = log_spread(z) - log_densities[0]
        self._generator = MonotoneMap(z, r, np.exp(log_stretch))
        self._logit_kendall = MonotoneMap(z, y, np.exp(log_densities[-1] - log_spread(y) + log_stretch))
        self._log_densities = log_densities
        self._cubics: dict[int, Array] = {}
        self.dim = len(log_densities)

    def log_phi(self, t: Array) -> Array:
        return self._log_phi_of_logit(fast_logit(t))

    def psi(self, log_x: Array) -> Array:
        return fast_expit(self._logit_psi(log_x))

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        return self._log_density(self._generator.locate_value(-log_x), k) + lgamma(k) - k * log_x

    @cached_property
    def kendall(self) -> KendallDistribution:
        return TabulatedKendall(self._logit_kendall, self.dim)

    @property
    def _radial_table(self) -> tuple[Array, Array]:
        """The nodes of r = -log R, and its log-density there."""
        return self._generator.y[1:-1], self._log_densities[-1]

    @cached_property
    def _as_frailty(self) -> Any:
        return frailty_of(self, _NEAR_FRAILTY) if self.is_strict else super()._as_frailty

    def _log_phi_of_logit(self, z: Array) -> Array:
        return -self._generator.value(self._generator.locate(z))

    def _logit_psi(self, log_x: Array) -> Array:
        return self._generator.argument(self._generator.locate_value(-log_x))

    def _logit_kendall_of(self, log_radius: Array) -> Array:
        return self._logit_kendall.value(self._generator.locate_value(-log_radius))

    def _log_density(self, place: Place, k: int) -> Array:
        """Return log dK_k/dr. That of K itself comes from the map that draws use, so the two agree."""
        if k == self.dim:
            kendall = self._logit_kendall
            z = self._generator.argument(place)
            by_t = np.log(kendall.slope(place)) + log_spread(kendall.value(place)) - log_spread(z)
            return by_t + self._log_density(place, 1)
        if k not in self._cubics:
            self._cubics[k] = _cubic_pieces(self._generator.x[1:-1], self._log_densities[k - 1])
        cubic, square, linear, constant = (row.take(place.cell) for row in self._cubics[k])
        return constant + place.fraction * (linear + place.fraction * (square + place.fraction * cubic))

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        return self._log_phi_and_slope_of_logit(fast_logit(t))

    def _log_phi_and_slope_of_logit(self, z: Array) -> tuple[Array, Array]:
        place = self._generator.locate(z)
        log_x = -self._generator.value(place)
        return log_x, log_x - self._log_density(place, 1)

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        place = self._generator.locate(fast_logit(t))
        return np.array([self._log_density(place, k) - log(k) for k in orders])

    def _logit_slope(self, t: Array) -> Array:
        return 1 / self._generator.slope(self._generator.locate(fast_logit(t)))

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return -self._generator.value(
            self._logit_kendall.locate_value(fast_logit(interior(rng.random(size))))
        )

    def __repr__(self) -> str:
        return f"<ArchimedeanCopula: dim={self.dim}, tau={self.tau:.4f}>"


def _cubic_pieces(z: Array, values: Array) -> Array:
    """Return a cubic spline's coefficients in the fraction of each cell, with a straight cell at each end."""
    pieces = CubicSpline(z, values).c * rises(z) ** np.arange(3, -1, -1)[:, None]
    first, last = rises(values)[[0, -1]] / rises(z)[[0, -1]]
    return np.column_stack([[0, 0, first, values[0] - first], pieces, [0, 0, last, values[-1]]])
