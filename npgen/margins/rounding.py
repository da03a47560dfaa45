"""The steps in which a column was recorded."""

import numpy as np
import scipy

from ..numerics.arrays import Array

_FINE = 0.02  # of the interquartile range; a finer step moves a chance of 1 in 500 by under 5%
_MANY_TIES = 0.01  # the share of tied pairs of rows at which any step matters
_CREDIBLE_TIES = 30  # and their least number, since a few come by chance
_ONE_STEP = 1.75  # times the least gap; hundredths of an inch, written in mm, are 0.2 or 0.3 apart
_JITTER = 0.25  # of a step, by which such a change of units may move a gap
_NEAR = 3  # steps; a wider gap is a whole number of them, to within the jitter, too often by chance
_NOISE = 1e-6  # of a step or of the range, which is the arithmetic of floats


class Rounding:
    """How latent values become recorded ones. In this base class they stay as they are."""

    step = 0.0

    def recorded(self, latent: Array) -> Array:
        """Return what these latent values would be recorded as."""
        return latent

    def latent_bound(self, x: Array) -> Array:
        """Return the latent values up to which the recorded value is at most x."""
        return x

    def cell(self, x: Array) -> tuple[Array, Array]:
        """Return the ends of the interval that each recorded value stands for."""
        return x, x


class Steps(Rounding):
    """A value k stands for (k - step / 2, k + step / 2].

    Positions count steps from the lowest value. They are read off the column's own values, so a record
    that was rounded again after a change of units keeps them.
    """

    def __init__(self, values: Array, positions: Array) -> None:
        self._values = values
        self._positions = positions
        self.step = float(np.ptp(values) / positions[-1])
        off_step = np.abs(np.diff(values) / self.step - np.diff(positions))
        self._slack = float(np.quantile(off_step, 0.9, method="lower")) + _NOISE

    def recorded(self, latent: Array) -> Array:
        positions = np.ceil(self._position(latent) - 0.5)
        values = self._value(positions)
        digits = 9 - int(np.floor(np.log10(self.step)))  # so that three steps of 0.1 make 0.3
        values = np.where(np.isin(positions, self._positions), values, np.round(values, digits) + 0.0)
        return np.where(latent >= 0, np.maximum(values, 0), values) if self._values[0] >= 0 else values

    def latent_bound(self, x: Array) -> Array:
        return self._value(np.floor(self._position(x) + self._slack) + 0.5)

    def cell(self, x: Array) -> tuple[Array, Array]:
        """A value between two steps cannot have been recorded, so it is a latent one, and exact."""
        position = self._position(x)
        nearest = np.rint(position)
        is_recorded = np.abs(position - nearest) <= self._slack
        low = np.where(is_recorded, self._value(nearest - 0.5), x)
        high = np.where(is_recorded, self._value(nearest + 0.5), x)
        return low, high

    def _position(self, x: Array) -> Array:
        inside = np.clip(x, self._values[0], self._values[-1])
        return np.interp(inside, self._values, self._positions) + (x - inside) / self.step

    def _value(self, position: Array) -> Array:
        inside = np.clip(position, 0, self._positions[-1])
        return np.interp(inside, self._positions, self._values) + (position - inside) * self.step


def find_rounding(values: Array) -> Rounding:
    """Return the steps that these values show, unless they are too fine to matter."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == len(values):
        return Rounding()
    distinct = distinct[np.append(True, np.diff(distinct) > _NOISE**2 * np.abs(distinct).max())]
    gaps = np.diff(distinct)
    inner_gaps = gaps[1:-1]  # a floor or a cap need not lie on a step
    if len(inner_gaps) < 2:
        return Rounding()
    step = inner_gaps[inner_gaps < _ONE_STEP * inner_gaps.min()].mean()
    lengths = inner_gaps / step
    near = lengths[lengths < _NEAR + 0.5]
    if 2 * len(near) < len(lengths) or np.abs(near - np.rint(near)).max() > _JITTER:
        return Rounding()
    inner_values = values[(values > distinct[0]) & (values < distinct[-1])]
    if step < _FINE * scipy.stats.iqr(inner_values) and not _has_many_ties(counts[1:-1]):
        return Rounding()
    positions = np.append(0, np.cumsum(np.maximum(np.rint(gaps / step), 1)))
    return Steps(distinct, positions)


def _has_many_ties(counts: Array) -> bool:
    tied_pairs = counts @ (counts - 1) / 2
    all_pairs = counts.sum() ** 2 / 2
    return bool(tied_pairs > max(_MANY_TIES * all_pairs, _CREDIBLE_TIES))
