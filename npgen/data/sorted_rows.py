"""Signs that the rows were sorted, which makes neighbours alike without any memory."""

import numpy as np

from ..numerics.arrays import Array

_ONE_WAY = 0.9  # with more of its steps in one direction, a column is sorted within groups
_CREDIBLE_STEPS = 5  # all in one direction, before a column counts as a key of the sorting


def is_sorted(values: Array) -> bool:
    """Tell whether the rows are in the order of a column, or of their sum, largest or smallest value."""
    keys = np.vstack([values, values.sum(axis=0), values.max(axis=0), values.min(axis=0)])
    keys = keys[np.ptp(keys, axis=1) > 0]
    return len(unsorted(keys)) < len(keys)


def unsorted(values: Array) -> list[int]:
    """Return the columns that the rows are not sorted by, first or within the ties of another."""
    signs = np.sign(np.diff(values)).T
    one_way = np.abs(signs.sum(axis=0)) >= (2 * _ONE_WAY - 1) * np.abs(signs).sum(axis=0)
    left = list(range(signs.shape[1]))
    within = signs
    for _ in range(signs.shape[1]):
        moves = np.abs(within).sum(axis=0)
        is_key = (np.abs(within.sum(axis=0)) == moves) & ((moves >= _CREDIBLE_STEPS) | (within is signs))
        keys = [j for j in left if is_key[j]]
        if not keys:
            break
        left = [j for j in left if j not in keys]
        within = within[~within[:, keys].any(axis=1)]
    return [j for j in left if not one_way[j]]
