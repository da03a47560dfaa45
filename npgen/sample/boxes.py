"""Boxes in the unit cube: rows of data, events and conditions alike."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics.arrays import Array, interior

_SLIVER = 1e-8  # of an interval that reaches u = 1; its mass is far below the noise of any likelihood
_LIGHT = 0.02  # a mean width; drawing inside such intervals at random moves tau by about as much at most
_FINE = 0.005  # a mean squared width, which is the share of a correlation that such draws lose


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each entry is a point or an interval. Ends are places in ``levels``, so that each is evaluated once.

    Attributes
    ----------
    levels, survivals : ndarray
        Both u and the survival probability 1 - u, since a float holds either in full only near 0.
    low, high : ndarray of shape (dim, boxes)
        Equal for a point.
    counts : ndarray
        The number of rows in each box.
    log_volumes : ndarray
        The log of what each box's mass is divided by in the likelihood.
    given : Boxes or None
        If each row is seen only within a larger box, those boxes. The likelihood is divided by their masses.
    """

    levels: Array
    survivals: Array
    low: Array
    high: Array
    counts: Array
    log_volumes: Array
    given: "Boxes | None" = None

    @classmethod
    def between(cls, low: Array, high: Array, counts: Array, divided: Array | bool) -> "Boxes":
        """Return rows of data, which share many ends. ``divided`` marks the entries that make the volume."""
        levels, index = np.unique([low, high], return_inverse=True)
        bottoms, tops = index.reshape(2, *low.shape)
        log_volumes = np.log(np.where(divided & (high > low), high - low, 1)).sum(axis=0)
        return cls(levels, 1 - levels, bottoms, tops, counts, log_volumes)

    @classmethod
    def of(cls, ends: Any, survivals: Any) -> "Boxes":
        """Return the boxes with this u and 1 - u at the low and the high ends, of shape (2, dim, boxes)."""
        ends = np.asarray(ends, dtype=float)
        survivals = np.asarray(survivals, dtype=float)
        low, high = np.arange(ends.size).reshape(ends.shape)
        low = np.where((ends[0] == ends[1]) & (survivals[0] == survivals[1]), high, low)
        return cls(
            ends.ravel(), survivals.ravel(), low, high, np.ones(ends.shape[2]), np.zeros(ends.shape[2])
        )

    @classmethod
    def below(cls, levels: Array, survivals: Array) -> "Boxes":
        """Return the boxes from the origin to these points."""
        return cls.of([0 * levels, levels], [1 + 0 * survivals, survivals])

    @classmethod
    def above(cls, levels: Array, survivals: Array) -> "Boxes":
        """Return the boxes from these points to the far corner."""
        return cls.of([levels, 1 + 0 * levels], [survivals, 0 * survivals])

    @property
    def ends(self) -> Array:
        """The low and the high ends, of shape (2, dim, boxes)."""
        return self.levels.take([self.low, self.high])

    @property
    def end_survivals(self) -> Array:
        """The same as 1 - u."""
        return self.survivals.take([self.low, self.high])

    @property
    def end_logits(self) -> Array:
        """The same as logits."""
        with np.errstate(divide="ignore"):
            return np.log(self.ends) - np.log(self.end_survivals)

    @cached_property
    def widths(self) -> Array:
        """The chance of each entry's own interval."""
        low, high = self.ends
        above_low, above_high = self.end_survivals
        return np.where(low < 0.5, high - low, above_low - above_high)

    @property
    def are_light(self) -> bool:
        """Whether the intervals are so few or so narrow that a value's place in one hardly matters."""
        return bool(np.average(self.widths.mean(axis=0), weights=self.counts) <= _LIGHT)

    @property
    def are_fine(self) -> bool:
        """Whether they are light, or are all narrow enough to leave a correlation as it is."""
        return self.are_light or np.average((self.widths**2).mean(axis=0), weights=self.counts) <= _FINE

    @cached_property
    def exact(self) -> Array:
        """True where an entry is a point."""
        return self.low == self.high

    @cached_property
    def bounded(self) -> Array:
        """True where an entry is an interval that does not reach 0."""
        return ~self.exact & (self.levels > 0).take(self.low)

    @cached_property
    def are_points(self) -> bool:
        """Whether every entry is exact."""
        return bool(self.exact.all())

    @cached_property
    def inner_levels(self) -> Array:
        """The levels at which to evaluate a generator: 1/2 stands in for 0 and 1, where it has no log."""
        return np.where((self.levels > 0) & (self.survivals > 0), interior(self.levels), 0.5)

    @cached_property
    def trimmed(self) -> "Boxes":
        """The boxes without the sliver next to u = 1."""
        if self.survivals.min(initial=1) > 0:
            return self
        reaches_one = self.survivals.take(self.high) == 0
        cuts, place = np.unique(_SLIVER * self.survivals[self.low[reaches_one]], return_inverse=True)
        high = self.high.copy()
        high[reaches_one] = len(self.levels) + place
        return self._with_more_levels(1 - cuts, cuts, self.low, high)

    def take(self, chosen: Array | slice) -> "Boxes":
        """Return some of the boxes, with only the levels that they use."""
        low = self.low[:, chosen]
        high = self.high[:, chosen]
        used = np.zeros(len(self.levels), dtype=bool)
        used[low] = True
        used[high] = True
        places = np.cumsum(used) - 1
        ends = self.levels[used], self.survivals[used], places[low], places[high]
        return Boxes(
            *ends, self.counts[chosen], self.log_volumes[chosen], self.given and self.given.take(chosen)
        )

    def flipped(self, mask: Array) -> "Boxes":
        """Return the boxes with 1 - u in place of u in the marked columns."""
        low = np.where(mask[:, None], self.high + len(self.levels), self.low)
        high = np.where(mask[:, None], self.low + len(self.levels), self.high)
        return self._with_more_levels(self.survivals, self.levels, low, high)

    def within(self, other: "Boxes") -> "Boxes":
        """Return the parts that lie in the other boxes. Where there is none, a width is 0 or less."""
        ends = np.array([self.ends, other.ends])
        survivals = np.array([self.end_survivals, other.end_survivals])
        low = ends[:, 0].max(axis=0)
        high = ends[:, 1].min(axis=0)
        above_low = survivals[:, 0].min(axis=0)
        above_high = survivals[:, 1].max(axis=0)
        return Boxes.of([low, high], [above_low, above_high])

    def binned(self, width: float) -> "Boxes":
        """Round the exact entries of pairs to a grid of normal scores, and merge equal boxes."""
        if self.given:
            return self
        steps = np.rint(ndtri(self.inner_levels) / width).astype(int)
        grid = interior(ndtr(np.arange(steps.min(), steps.max() + 1) * width))
        places = len(self.levels) + (steps - steps.min())[self.high]
        low = np.where(self.exact, places, self.low)
        high = np.where(self.exact, places, self.high)
        # A column's intervals are told apart by their ends, which are too many to combine without a hash.
        keys = np.random.default_rng(0).integers(2**62, size=4) @ np.vstack([low, high])
        _, first, of_box = np.unique(keys, return_index=True, return_inverse=True)
        rounded = self._with_more_levels(grid, 1 - grid, low, high)
        return replace(rounded.take(first), counts=np.bincount(of_box, self.counts))

    def moved(self, j: int, side: str, levels: Array) -> "Boxes":
        """Return the boxes with one column's "low" or "high" ends at other levels. A point is "high"."""
        low = self.low.copy()
        high = self.high.copy()
        shift = len(self.levels)
        low[j] += shift * (self.bounded[j] if side == "low" else self.exact[j])
        high[j] += shift * (side == "high")
        return self._with_more_levels(levels, 1 - levels, low, high)

    def _with_more_levels(self, levels: Array, survivals: Array, low: Array, high: Array) -> "Boxes":
        levels = np.append(self.levels, levels)
        survivals = np.append(self.survivals, survivals)
        return Boxes(levels, survivals, low, high, self.counts, self.log_volumes)
