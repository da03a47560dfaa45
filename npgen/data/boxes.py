"""Rows as boxes: a point for an untied value, and an interval for a tied or a censored one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from .._numerics import LARGEST, Array, interior

OPEN = -1  # in ``low``: the interval reaches u = 0
_SLIVER = 1e-8  # of an interval that reaches u = 1 is cut off, since phi(1) = 0 has no logarithm


@dataclass(frozen=True, eq=False)
class Boxes:
    """Boxes in the unit cube. Their ends are places in ``levels``, so that each is evaluated once.

    Attributes
    ----------
    levels : ndarray
        Strictly inside (0, 1).
    low, high : ndarray of shape (dim, boxes)
        Equal for an exact entry.
    counts : ndarray
        The number of rows in each box.
    log_volumes : ndarray
        The log of what each box's mass is divided by in the likelihood.
    """

    levels: Array
    low: Array
    high: Array
    counts: Array
    log_volumes: Array

    @classmethod
    def between(
        cls, low: Array, high: Array, counts: Array | None = None, divided: Array | bool = False
    ) -> "Boxes":
        """Return the boxes with these ends in [0, 1]. ``divided`` marks the entries that make the volume."""
        widths = high - low
        top = np.where(high < 1, high, np.minimum(1 - _SLIVER * widths, LARGEST))
        levels, index = np.unique([np.where(low > 0, low, top), top], return_inverse=True)
        bottoms, tops = index.reshape(2, *low.shape)
        log_volumes = np.log(np.where(divided & (widths > 0), widths, 1)).sum(axis=0)
        counts = np.ones(low.shape[1]) if counts is None else counts
        return cls(levels, np.where(low > 0, bottoms, OPEN), tops, counts, log_volumes)

    @cached_property
    def exact(self) -> Array:
        """True where an entry is a point."""
        return self.low == self.high

    @cached_property
    def bounded(self) -> Array:
        """True where an entry is an interval that does not reach 0."""
        return ~self.exact & (self.low != OPEN)

    @cached_property
    def are_points(self) -> bool:
        """Whether every entry is exact."""
        return bool(self.exact.all())

    @property
    def ends(self) -> tuple[Array, Array]:
        """The low and the high ends."""
        high = self.levels[self.high]
        return np.append(self.levels, 0)[self.low], np.where(~self.exact & (high > 1 - 2 * _SLIVER), 1, high)

    def take(self, chosen: Array | slice) -> "Boxes":
        """Return some of the boxes, with only the levels that they use."""
        low, high = self.low[:, chosen], self.high[:, chosen]
        used = np.zeros(len(self.levels), dtype=bool)
        used[high], used[low[low != OPEN]] = True, True
        places = np.append(np.cumsum(used) - 1, OPEN)
        return Boxes(
            self.levels[used], places[low], places[high], self.counts[chosen], self.log_volumes[chosen]
        )

    def binned(self, width: float) -> "Boxes":
        """Round the exact entries of pairs to a grid of normal scores, and merge equal boxes."""
        steps = np.rint(ndtri(self.levels) / width).astype(int)
        grid = ndtr(np.arange(steps.min(), steps.max() + 1) * width)
        places = len(self.levels) + (steps - steps.min())[self.high]
        low, high = np.where(self.exact, places, self.low), np.where(self.exact, places, self.high)
        # A column's intervals are told apart by their ends, which are too many to combine without a hash.
        keys = np.random.default_rng(0).integers(2**62, size=4) @ np.vstack([low, high])
        _, first, of_box = np.unique(keys, return_index=True, return_inverse=True)
        levels, counts = np.append(self.levels, interior(grid)), np.bincount(of_box, self.counts)
        return Boxes(levels, low[:, first], high[:, first], counts, self.log_volumes[first]).take(slice(None))

    def moved(self, j: int, side: str, levels: Array) -> "Boxes":
        """Return the boxes with one column's "low" or "high" ends at other levels. A point is "high"."""
        low, high, shift = self.low.copy(), self.high.copy(), len(self.levels)
        low[j] += shift * (self.bounded[j] if side == "low" else self.exact[j])
        high[j] += shift * (side == "high")
        return replace(self, levels=np.append(self.levels, levels), low=low, high=high)
