"""Signs that rows were repeated, as weights or by accident."""

import numpy as np

from ..numerics.arrays import Array

_MANY_COPIES = 0.1  # of the rows; fewer change a standard error by under 5%
_CREDIBLE_CELLS = 9  # whose counts share a divisor, which by chance happens 0.2% of the time
_LONE_BY_CHANCE = 5  # repeated rows with no neighbour, which coarse values can have too


def copied_rows(columns: Array) -> int:
    """Return how many rows are copies, if they are too many for chance. Equal rows must be neighbours.

    Coarse values repeat by chance, but then the cells next to a repeated row are occupied too.
    """
    starts = np.flatnonzero(np.append(True, np.diff(columns).any(axis=0)))
    n = columns.shape[1]
    counts = np.diff(starts, append=columns.shape[1])
    if n - len(starts) < _MANY_COPIES * n:
        return 0
    if len(starts) >= _CREDIBLE_CELLS and np.gcd.reduce(counts) > 1:
        return n - len(starts)
    strides = np.random.default_rng(0).integers(2**62, size=len(columns))  # a hash in which a step is a sum
    cells = strides @ [np.unique(column[starts], return_inverse=True)[1] for column in columns]
    crowded = np.isin(cells + np.append(strides, -strides)[:, None], cells).any(axis=0)
    lone = counts[~crowded] - 1
    is_copied = np.count_nonzero(lone) > crowded.sum() / 2 + _LONE_BY_CHANCE and lone.sum() > _MANY_COPIES * n
    return n - len(starts) if is_copied else 0
