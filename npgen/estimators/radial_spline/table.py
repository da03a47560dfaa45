"""The margins' densities for one radial density, and their derivatives in the spline's coefficients."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...copulas.radial import centre, integrate, lag
from ...numerics.arrays import Array


class Reading(NamedTuple):
    """log |psi^(k)(x)|, its slope in r = -log x, and where in the flattened table it was read."""

    value: Array
    slope: Array
    node: Array
    fraction: Array


class RadialTable:
    """Row k holds log f_k = log dK_k/dr at the nodes r, and row 0 log t. Between nodes each is linear."""

    def __init__(self, r: Array, log_density: Array, dim: int) -> None:
        self.r = r
        self.widths = r[1:] - r[:-1]
        logs = self.logs = np.empty((dim + 1, len(r)))
        self._mass = integrate(r, log_density)
        logs[-1] = log_density - self._mass.logs[-1]
        self._lags = {}
        for k in range(dim - 1, 0, -1):
            logs[k], self._lags[k] = lag(r, logs[k + 1], k)
        self.margin = integrate(r, logs[1])
        logs[0] = self.margin.logs
        logs[:2] -= self.margin.logs[-1]
        self._log_factorials = gammaln(np.maximum(np.arange(dim + 1), 1))

    def read(self, log_x: Array, orders: Array) -> Reading:
        """Return |psi^(k)(x)|, which is (k-1)! f_k(r) exp(k r), or t for k = 0."""
        r = -log_x
        cell = np.searchsorted(self.r[1:-1], r)
        width = self.widths.take(cell)
        node = orders * len(self.r) + cell
        fraction = (r - self.r.take(cell)) / width
        left = self.logs.take(node)
        rise = self.logs.take(node + 1) - left
        value = left + fraction * rise + orders * r + self._log_factorials.take(orders)
        return Reading(value, rise / width + orders, node, fraction)

    def changes(self, basis: Array) -> Array:
        """Return the derivatives of the flattened table, when the log-density moves by the basis."""
        changes = np.empty((len(self.logs), *basis.shape))
        change = basis.T - self._mass.total_derivative(basis.T)[:, None]
        changes[-1] = change.T
        for k, integral in self._lags.items():
            change = integral.derivative(change)
            changes[k] = change.T
        changes[0] = self.margin.derivative(change).T
        changes[:2] -= changes[0, -1].copy()
        return changes.reshape(-1, basis.shape[1])


class Placement:
    """The r at which t(r) equals each level, with log f_1 there."""

    def __init__(self, table: RadialTable, levels: Array) -> None:
        # Inside a cell f_1 is exponential in r, and so linear in t, which gives a closed form.
        t = np.exp(table.logs[0])
        rises = table.margin.rises
        levels = np.minimum(np.maximum(levels, t[0]), 1 - 1e-15)
        cell = np.searchsorted(t, levels, "right") - 1
        self._table = table
        self._cell = cell
        self._below = t.take(cell)
        self._passed = levels - self._below
        self._rise = np.where(np.abs(rises) < 1e-12, 1e-12, rises).take(cell)
        share = self._passed / (t.take(cell + 1) - self._below)
        self._fraction = np.log1p(share * np.expm1(self._rise)) / self._rise
        self.log_f1 = table.logs[1].take(cell) + self._fraction * self._rise
        self.r = table.r.take(cell) + self._fraction * table.widths.take(cell)

    def derivatives(self) -> tuple[Array, Array, Array]:
        """Return three nodes of the table for each level, and the slopes in them of r and r + log f_1.

        The level is fixed, so its r moves by minus the change in t, over f_1.
        """
        cell = self._cell
        fraction = self._fraction
        size = len(self._table.r)
        middle = centre(fraction * self._rise) * fraction
        of_t = np.array([self._below, self._passed * (1 - middle), self._passed * middle])
        of_r = of_t * -np.exp(-self.log_f1)
        of_sum = (1 + self._rise / self._table.widths.take(cell)) * of_r
        of_sum[1] += 1 - fraction
        of_sum[2] += fraction
        return np.array([cell, size + cell, size + cell + 1]), of_r, of_sum
