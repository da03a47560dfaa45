"""The scale on which a column's level and spread move: its values, their logs, or their normal scores."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..margins.record import Record
from ..numerics.arrays import Array
from ..sample.columns import RankedColumn

SCORE = "normal score"
LOG = "log"
VALUE = "value"
_WIDE = 0.1  # of the rows, in one tie; the values then say little of the scale inside it
_HEAVY_TAILS = 12  # a kurtosis at which a few rows would steer the curves
_OUTER = 0.1  # of the distinct values at each end, which give the slope beyond that end


def scales_of(column: RankedColumn) -> list["Scale"]:
    """Return the scales that suit a column, with the normal score first."""
    scales = [Scale(column, SCORE)]
    if not column.is_censored and column.tie_sizes.max() < _WIDE * len(column.values):
        scales += [Scale(column, name) for name in (VALUE, LOG) if name == VALUE or column.values.min() > 0]
    return [scale for scale in scales if scale.name == SCORE or np.mean(scale.points**4) < _HEAVY_TAILS]


class Scale:
    """An increasing map from a column's values to a standardized z. A tie is an interval of z."""

    def __init__(self, column: RankedColumn, name: str) -> None:
        self.column = column
        self.name = name
        levels = column.points(False)
        z = ndtri(levels) if name == SCORE else self._transformed(column.values)
        self.points = z if name == SCORE else (z - z.mean()) / z.std()
        distinct_levels, first = np.unique(levels, return_index=True)
        self.low, self.high = (
            self._of_levels(end, distinct_levels, self.points[first]) for end in column.bounds(False)
        )

    def bounds_of(self, values: Array) -> tuple[Array, Array]:
        """Return the z of new values. One that is tied in the data stands for its whole tie."""
        seen, low, high = self._table
        place = np.minimum(np.searchsorted(seen, values), len(seen) - 1)
        z = _extended(
            self._transformed(np.maximum(values, 1e-300) if self.name == LOG else values), *self._nodes[::-1]
        )
        is_seen = seen[place] == values
        return np.where(is_seen, low[place], z), np.where(is_seen, high[place], z)

    def column_at(self, z: Array, rows: RankedColumn) -> RankedColumn:
        """Return some rows at these z, recorded as this column is. A censored row's z is its limit's."""
        column = self.column
        seen, _, _ = self._table
        nodes, _ = self._nodes
        record = Record(column)
        values = _extended(z, *self._nodes)
        values = np.exp(values) if self.name == LOG else values
        if self.name != LOG and record.is_nonnegative:  # it goes on with the same slope, but never below 0
            is_below = values < seen[0]
            values[is_below] = seen[0] * np.exp(values[is_below] / seen[0] - 1) if seen[0] else 0
        hidden_below, hidden_above = column.hidden_by_censoring(False)
        lowest = seen[0] if record.floor.share or hidden_below else -np.inf
        highest = seen[-1] if record.cap.share or hidden_above else np.inf
        values = np.clip(record.rounding.recorded(values), lowest, highest)
        if record.empirical.is_discrete and not record.rounding.step:
            values = seen[np.searchsorted((seen[1:] + seen[:-1]) / 2, values)]
        if rows.observed is None:
            return replace(rows, values=values)
        is_hidden = (z < nodes[0]) & bool(hidden_below) | (z > nodes[-1]) & bool(hidden_above)
        observed = rows.observed & ~is_hidden
        if (hidden_below or hidden_above) and observed.any():
            # What lies beyond every observed value is censored at the record's own outermost limit.
            if hidden_below:
                values[~observed & (values <= values[observed].min())] = column.values.min()
            else:
                values[~observed & (values >= values[observed].max())] = column.values.max()
        return replace(rows, values=values, observed=observed)

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """The distinct values that were observed, with the ends of their z."""
        events = np.flatnonzero(self.column.events)
        seen, first = np.unique(self.column.values[events], return_index=True)
        return seen, self.low[events[first]], self.high[events[first]]

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """Rising z, and the transformed values there. The map is flat across a tie."""
        seen, low, high = self._table
        z = np.column_stack([low, high]).ravel()
        is_finite = np.isfinite(z)
        if not is_finite.any():  # a group with one value
            return np.arange(2.0), np.repeat(self._transformed(seen), 2)
        return np.maximum.accumulate(z[is_finite]), np.repeat(self._transformed(seen), 2)[is_finite]

    def _transformed(self, values: Array) -> Array:
        return np.log(values) if self.name == LOG else values

    def _of_levels(self, u: Array, levels: Array, z: Array) -> Array:
        if self.name == SCORE:
            return ndtri(u)
        return np.select([u <= 0, u >= 1], [-np.inf, np.inf], np.interp(u, levels, z))


def _extended(x: Array, nodes: Array, heights: Array) -> Array:
    """Interpolate, and go on beyond each end with the mean slope of the nodes near it."""
    inner = min(max(int(_OUTER * len(nodes)), 3), len(nodes) - 1)
    y = np.interp(x, nodes, heights)
    for end, other, is_beyond in ((0, inner, x < nodes[0]), (-1, -1 - inner, x > nodes[-1])):
        if nodes[other] != nodes[end]:
            slope = (heights[other] - heights[end]) / (nodes[other] - nodes[end])
            y[is_beyond] += slope * (x[is_beyond] - nodes[end])
    return y
