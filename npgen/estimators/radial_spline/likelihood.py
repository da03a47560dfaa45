"""The pseudo-likelihood of a log-linear radial density, with each row's analytic score."""

import numpy as np
from scipy.special import gammaln

from ..._numerics import Array, log_sum
from ...copulas.tabulated.radial import centre, integrate, lag
from ...data.sample import Sample


class RadialLikelihood:
    """The likelihood when the log-density of -log R at the nodes r is ``offset + basis @ coefficients``.

    With f_k = dK_k/dr, t(r_j) = u_j and r = -log sum exp(-r_j), a row with k observed entries gives
    log (k-1)! + log f_k(r) + k r - sum over the observed of (r_j + log f_1(r_j)); with none, log t(r).
    """

    def __init__(self, sample: Sample, r: Array, offset: Array, basis: Array) -> None:
        self.sample, self.r, self.offset, self.basis = sample, r, offset, basis
        self.widths = np.diff(r)
        self.seen = sample.events.sum(axis=0)
        self.constant = float(gammaln(np.maximum(self.seen, 1)).sum())

    def __call__(self, coefficients: Array) -> "Evaluation":
        """Return the likelihood at these coefficients."""
        return Evaluation(self, coefficients)


class Evaluation:
    """The log-likelihood at one point, keeping what its scores need."""

    def __init__(self, model: RadialLikelihood, coefficients: Array) -> None:
        self.model, self.coefficients = model, coefficients
        logs = self._tabulate()
        radii = self._place_levels(logs)
        self.loglik = self._sum_rows(logs, radii)

    def scores(self) -> Array:
        """Return the derivative of each row's log-likelihood in each coefficient."""
        changes = self._table_changes()
        return self._row_changes(changes, *self._level_changes(changes))

    def _tabulate(self) -> Array:
        """Return log t, then each log f_k, at the nodes."""
        model, coefficients, r, sample = self.model, self.coefficients, self.model.r, self.model.sample
        logs = np.empty((sample.dim + 1, len(r)))
        logs[-1] = model.offset + model.basis @ coefficients
        self.mass = integrate(r, logs[-1])
        logs[-1] -= self.mass.logs[-1]
        self.lags = {}
        for k in range(sample.dim - 1, 0, -1):
            logs[k], self.lags[k] = lag(r, logs[k + 1], k)
        self.margin = integrate(r, logs[1])
        logs[0] = self.margin.logs
        logs[:2] -= self.margin.logs[-1]
        return logs

    def _place_levels(self, logs: Array) -> Array:
        """Solve t(r) = u. Inside a cell f_1 is exponential in r, and so linear in t."""
        model, r, levels = self.model, self.model.r, self.model.sample.levels[0]
        self.t = np.exp(logs[0])
        levels = np.clip(levels, self.t[0], 1 - 1e-15)
        self.cell = np.searchsorted(self.t, levels, "right") - 1
        self.passed = levels - self.t[self.cell]
        self.rise = np.where(np.abs(self.margin.rises) < 1e-12, 1e-12, self.margin.rises)[self.cell]
        share = self.passed / np.diff(self.t)[self.cell]
        self.fraction = np.log1p(share * np.expm1(self.rise)) / self.rise
        self.log_g = logs[1, self.cell] + self.fraction * self.rise
        return r[self.cell] + self.fraction * model.widths[self.cell]

    def _sum_rows(self, logs: Array, radii: Array) -> float:
        model, r, sample, index = self.model, self.model.r, self.model.sample, self.model.sample.levels[1]
        self.log_x = -radii.take(index)
        self.total = -log_sum(self.log_x)
        row_cell = np.clip(np.searchsorted(r, self.total) - 1, 0, len(r) - 2)
        self.row_fraction = (self.total - r[row_cell]) / model.widths[row_cell]
        self.row_node = model.seen * len(r) + row_cell
        left = logs.take(self.row_node)
        row_rise = logs.take(self.row_node + 1) - left
        self.row_slope = row_rise / model.widths[row_cell] + model.seen
        joint = left + self.row_fraction * row_rise + model.seen * self.total
        margins = (radii + self.log_g).take(index) * sample.events
        return float(joint.sum() - margins.sum()) + model.constant

    def _table_changes(self) -> Array:
        """Return the derivatives of `_tabulate`."""
        model, sample = self.model, self.model.sample
        changes = np.empty((sample.dim + 1, *model.basis.shape))
        changes[-1] = model.basis - self.mass.derivative(model.basis)[-1]
        for k, integral in self.lags.items():
            changes[k] = integral.derivative(changes[k + 1])
        changes[0] = self.margin.derivative(changes[1])
        changes[:2] -= changes[0, -1].copy()
        return changes

    def _level_changes(self, changes: Array) -> tuple[Array, Array]:
        """Return the derivatives of each level's r and r + log f_1(r). As u is fixed, dr = -dt / f_1."""
        model, cell = self.model, self.cell
        left, step = changes[1].take(cell, axis=0), np.diff(changes[1], axis=0).take(cell, axis=0)
        step *= self.fraction[:, None]
        moved = self.passed[:, None] * (left + centre(self.fraction * self.rise)[:, None] * step)
        moved += (self.t[:, None] * changes[0]).take(cell, axis=0)
        moved *= -np.exp(-self.log_g)[:, None]
        return moved, left + step + (1 + self.rise / model.widths[cell])[:, None] * moved

    def _row_changes(self, changes: Array, moved: Array, margin: Array) -> Array:
        sample = self.model.sample
        flat = changes.reshape(-1, changes.shape[-1])
        scores = flat.take(self.row_node, axis=0) * (1 - self.row_fraction)[:, None]
        scores += flat.take(self.row_node + 1, axis=0) * self.row_fraction[:, None]
        pulls = np.exp(self.log_x + self.total) * self.row_slope
        for places, pull, events in zip(sample.levels[1], pulls, sample.events, strict=True):
            scores += moved.take(places, axis=0) * pull[:, None]
            own = margin.take(places, axis=0)
            scores -= own * events[:, None] if sample.censored else own
        return scores
