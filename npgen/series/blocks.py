"""Blocks of rows that belong together: neighbours in a series, or the members of a group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, effective_size


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each row's block, numbered from 0. Those of a series also know the ``order`` of its rows in time."""

    labels: Array
    order: Array | None = None

    @classmethod
    def along(cls, order: Array, count: int) -> "Blocks":
        """Cut the rows, taken in this order, into blocks of one length."""
        labels = np.empty(len(order), dtype=int)
        labels[order] = np.arange(len(order)) * count // len(order)
        return cls(labels, order)

    @cached_property
    def count(self) -> int:
        """The number of blocks."""
        return int(self.labels.max()) + 1

    @cached_property
    def effective_count(self) -> float:
        """The number of equal blocks that would be worth as much (Kish)."""
        return effective_size(np.bincount(self.labels))

    def some(self, share: float, rng: np.random.Generator) -> Array:
        """Return True for the rows of this share of the blocks. A series is cut from a random row."""
        labels = self.labels
        if self.order is not None:
            labels = Blocks.along(np.roll(self.order, rng.integers(len(labels))), self.count).labels
        kept = max(int(share * self.count + rng.random()), 1)  # an odd block goes either way
        return (rng.permutation(self.count) < kept)[labels]

    def variance_of_mean(self, values: Array) -> Array:
        """Return that of the mean of a series, one value or one vector a row, by overlapping batch means.

        From few blocks that is noisy, so it is never taken as less than that of independent rows.
        """
        assert self.order is not None
        n = len(values)
        length = n // self.count
        centred = (values - values.mean(axis=0))[self.order]
        sums = np.cumsum(np.concatenate([centred, centred[:length]]), axis=0)
        batches = sums[length:] - sums[:-length]
        of_batches = (batches**2).mean(axis=0) / (length * (n - length))
        return np.maximum(of_batches, values.var(axis=0, ddof=1) / n)
