"""Estimates of one lifetime's distribution, from intervals or from rows that entered late."""

from typing import NamedTuple

import numpy as np

from .._types import Label
from ..numerics.arrays import Array
from ..sample.design import CurveColumn

_MAX_STEPS = 3000  # of Turnbull's EM, which creeps at the end
_SETTLED = 1e-6  # a step's largest change in the cdf; the rest of the way is some hundred times that


class Curve(NamedTuple):
    """A distribution with these masses in the intervals (lefts, rights], which may be points.

    Any other mass lies beyond ``last``.
    """

    lefts: Array
    rights: Array
    masses: Array
    last: float

    def cdf(self, x: Array, side: str = "right") -> Array:
        """Return the mass of the intervals that end by x or, from the "left", before it."""
        totals = np.minimum(np.append(0, np.cumsum(self.masses)), 1)
        return totals[np.searchsorted(self.rights, x, side)]  # type: ignore[call-overload]

    def as_column(self, name: Label, n: int) -> CurveColumn:
        """Return n even quantiles. Within an interval the cdf is taken as straight."""
        totals = np.cumsum(self.masses)
        levels = (np.arange(n) + 0.5) / n
        place = np.minimum(np.searchsorted(totals, levels), len(totals) - 1)
        share_left = (totals[place] - levels) / np.maximum(self.masses[place], 1e-300)
        values = self.rights[place] - share_left * (self.rights - self.lefts)[place]
        is_known = levels <= totals[-1]
        return CurveColumn(name, np.where(is_known, values, self.last), is_known)


def turnbull(after: Array, upper: Array) -> Curve:
    """Return the likeliest distribution of values that lie in (after, upper] (Turnbull 1976).

    It has mass only in the innermost intervals, which run from some ``after`` to the next ``upper``.
    """
    starts = np.where(after == upper, np.nextafter(after, -np.inf), after)
    lefts = np.unique(starts)
    rights = np.unique(upper)
    rights = np.unique(rights[np.searchsorted(rights, lefts, "right")])
    lefts = lefts[np.searchsorted(lefts, rights) - 1]
    ends = [np.searchsorted(rights, starts, "right"), np.searchsorted(rights, upper, "right")]
    (first, stop), counts = np.unique(ends, axis=1, return_counts=True)

    size = len(rights)
    masses = np.full(size, 1 / size)
    for _ in range(_MAX_STEPS):
        totals = np.append(0, np.cumsum(masses))
        shares = counts / len(after) / (totals[stop] - totals[first])
        changes = np.bincount(first, shares, size + 1) - np.bincount(stop, shares, size + 1)
        masses = masses * np.cumsum(changes)[:-1]
        if np.abs(np.cumsum(masses) - totals[1:]).max() < _SETTLED:
            break
    is_known = np.isfinite(rights)
    lefts = np.where(np.isinf(lefts) | (lefts == np.nextafter(rights, -np.inf)), rights, lefts)
    last = max(after.max(), rights[is_known].max())
    return Curve(lefts[is_known], rights[is_known], masses[is_known], float(last))


def at_risk(times: Array, entry: Array, steps: Array, weights: Array) -> Array:
    """Return the weight of the rows with entry < t <= time at each of the steps."""

    def before(keys: Array) -> Array:
        order = np.argsort(keys)
        return np.append(0, np.cumsum(weights[order]))[np.searchsorted(keys[order], steps)]

    return before(entry) - before(times)


def product_limit(steps: Array, events: Array, exposed: Array, first: float, last: float) -> Curve:
    """Return Kaplan and Meier's curve. The fall at a lone event is spread back to the event before it."""
    survival = np.cumprod(1 - np.minimum(events / exposed, 1))
    lefts = np.where(events == 1, np.append(first, steps[:-1]), steps)
    return Curve(lefts, steps, -np.diff(survival, prepend=1), last)
