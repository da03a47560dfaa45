"""Signs that the rows are not independent: a time series, or rows repeated as weights."""

import numpy as np
from scipy.special import ndtri

from .._numerics import Array

_ROWS = 20_000  # the first so many show any autocorrelation that matters
_FEWEST_ROWS = 20
_LEAST_AUTOCORRELATION = 0.2  # a weaker one widens the true intervals by under 5%
_FALSE_ALARMS = 0.002  # for a whole table, by the normal approximation; the true rate is a little higher
_ONE_WAY = 0.9  # with more of its steps in one direction, a column is sorted within groups
_CREDIBLE_STEPS = 5  # all in one direction, before a column counts as a key of the sorting
_MANY_COPIES = 0.1  # of the rows; fewer change a standard error by under 5%
_CREDIBLE_CELLS = 9  # whose counts share a divisor, which by chance happens 0.2% of the time


def serial_columns(values: Array) -> list[int]:
    """Return the columns in which a row depends on the one before.

    Sorting also makes neighbours alike, but only through a smooth trend. So the test is whether ranks
    two rows apart differ more than neighbours do: the excess is an AR(1)'s autocorrelation.
    """
    values = values[:_ROWS]
    values = values[np.append(True, np.diff(values, axis=0).any(axis=1))]  # copies have their own warning
    (n, dim), found = values.shape, []
    for j in _unsorted(np.sign(np.diff(values, axis=0))) if n >= _FEWEST_ROWS else ():
        _, place, counts = np.unique(values[:, j], return_inverse=True, return_counts=True)
        steps = np.diff((np.cumsum(counts) - counts / 2)[place])
        steps -= steps.mean()
        squares = steps**2 / np.mean(steps**2)
        excess = np.mean((steps[1:] + steps[:-1]) ** 2) / np.mean(steps**2) - 1
        error = np.sqrt(2 * max(np.mean(squares[2:] * squares[:-2]), 1) / n)  # more where the spread varies
        if excess > max(_LEAST_AUTOCORRELATION, -ndtri(_FALSE_ALARMS / dim) * error):
            found.append(j)
    return found


def _unsorted(signs: Array) -> list[int]:
    """Return the columns that the rows are not sorted by, first or within the ties of another."""
    one_way = np.abs(signs.sum(axis=0)) >= (2 * _ONE_WAY - 1) * np.abs(signs).sum(axis=0)
    left, within = list(range(signs.shape[1])), signs
    for _ in range(signs.shape[1]):
        moves = np.abs(within).sum(axis=0)
        is_key = (np.abs(within.sum(axis=0)) == moves) & ((moves >= _CREDIBLE_STEPS) | (within is signs))
        keys = [j for j in left if is_key[j]]
        if not keys:
            break
        left, within = [j for j in left if j not in keys], within[~within[:, keys].any(axis=1)]
    return [j for j in left if not one_way[j]]


def copied_rows(columns: Array) -> int:
    """Return how many rows are copies, if they are too many for chance. Equal rows must be neighbours.

    Coarse values repeat by chance, but then the cells next to a repeated row are occupied too.
    """
    starts = np.flatnonzero(np.append(True, np.diff(columns).any(axis=0)))
    n, counts = columns.shape[1], np.diff(starts, append=columns.shape[1])
    if n - len(starts) < _MANY_COPIES * n:
        return 0
    if len(starts) >= _CREDIBLE_CELLS and np.gcd.reduce(counts) > 1:
        return n - len(starts)
    strides = np.random.default_rng(0).integers(2**62, size=len(columns))  # a hash in which a step is a sum
    cells = strides @ [np.unique(column[starts], return_inverse=True)[1] for column in columns]
    crowded = np.isin(cells + np.append(strides, -strides)[:, None], cells).any(axis=0)
    lone = counts[~crowded] - 1
    is_copied = np.count_nonzero(lone) > crowded.sum() / 2 + _CREDIBLE_STEPS and lone.sum() > _MANY_COPIES * n
    return n - len(starts) if is_copied else 0
