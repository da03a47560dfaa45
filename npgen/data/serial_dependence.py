"""Signs that the rows are a time series."""

import numpy as np
from scipy.special import ndtri

from .._numerics import Array
from .sample import Sample

_ROWS = 20_000  # the first so many show any autocorrelation that matters
_FEWEST_ROWS = 20
_LEAST_AUTOCORRELATION = 0.2  # a weaker one widens the true intervals by under 5%
_FALSE_ALARMS = 0.002  # for a whole table, by the normal approximation; the true rate is a little higher
_ONE_WAY = 0.9  # with more of its steps in one direction, a column is sorted within groups
_CREDIBLE_STEPS = 5  # all in one direction, before a column counts as a key of the sorting


def serial_columns(sample: Sample) -> list[int]:
    """Return the columns in which a row depends on the one before.

    Sorting also makes neighbours alike, but only through a smooth trend. So the test is whether ranks
    two rows apart differ more than neighbours do: the excess is an AR(1)'s autocorrelation.
    """
    ranks = np.array([margin.ranking.doubled[:_ROWS] for margin in sample.margins], dtype=float)
    is_new = np.append(True, np.diff(ranks).any(axis=0))  # copies have their own warning
    rises, n, dim, found = np.diff(ranks.compress(is_new, axis=1)), is_new.sum(), sample.dim, []
    for j in unsorted(np.sign(rises).T) if n >= _FEWEST_ROWS else ():
        steps = rises[j] - rises[j].mean()
        squares = steps**2 / np.mean(steps**2)
        excess = np.mean((steps[1:] + steps[:-1]) ** 2) / np.mean(steps**2) - 1
        error = np.sqrt(2 * max(np.mean(squares[2:] * squares[:-2]), 1) / n)  # more where the spread varies
        if excess > max(_LEAST_AUTOCORRELATION, -ndtri(_FALSE_ALARMS / dim) * error):
            found.append(j)
    return found


def unsorted(signs: Array) -> list[int]:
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
