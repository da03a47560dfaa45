"""Arithmetic on arrays that keeps its digits near 0 and 1, much of it on the log scale."""

from typing import Any

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

Array = NDArray[Any]

_CHUNK = 8192  # rows; more leave the cache, and fewer cost more calls
_NARROW = 50  # numbers in a row, up to which a slice has that many rows
_NUMBERS = 2**15  # in a slice of wider rows
_MOST_PAIRS = 1225  # those of 50 columns; their mean has 3% of the spread of one
SMALLEST = 1e-300  # a float that is safe to take the log of, or to divide by
_FULL_DIGITS = 1e-280  # a sum above it has lost nothing to terms that underflowed
LOG_LARGEST_FLOAT = 700  # a little under it, so that a sum of such exponentials is finite too
LARGEST = 1 - 2.0**-53  # the last float below 1
NEAR_ZERO = np.array([SMALLEST, 1e-100, 1e-30, 1e-12])  # to try in turn: a user's formula may overflow


def frozen(values: Any) -> Array:
    """Return a read-only float copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def chunks(size: int, width: int = 1) -> list[slice]:
    """Cut rows, each of so many numbers, into slices that stay in cache."""
    rows = _CHUNK if width <= _NARROW else max(_NUMBERS // width, 1)
    return [slice(start, min(start + rows, size)) for start in range(0, size, rows)]


def rises(values: Array) -> Array:
    """Return the differences down the first axis, without the overhead of ``np.diff``."""
    return values[1:] - values[:-1]


def distinct(values: Array, resolution: float) -> Array:
    """Mark the values that are below the next one by more than this share of their size."""
    return np.append(rises(values) > resolution * np.maximum(np.abs(values[1:]), 1), True)


def running_quantile(values: Array, share: float, reach: int) -> Array:
    """Return that quantile of each value and the ``reach`` on either side of it, mirrored at the ends."""
    padded = np.pad(values, reach, mode="reflect")  # SciPy's own mirror reads past the end of a short array
    return scipy.ndimage.rank_filter(padded, round(2 * reach * share), 2 * reach + 1)[reach:-reach]


def interior(t: Array) -> Array:
    """Move 0 and 1 to the nearest points at which log-scale formulas are finite."""
    return np.minimum(np.maximum(t, SMALLEST), LARGEST)


def softplus(a: Array) -> Array:
    """Return log(1 + exp(a)), several times faster than ``np.logaddexp``."""
    return np.maximum(a, 0) + np.log1p(np.exp(-np.abs(a)))


def log_softplus(a: Array) -> Array:
    """Return log(log(1 + exp(a))), which is a itself far below 0."""
    return np.log(softplus(np.maximum(a, -40))) + np.minimum(a + 40, 0)


def log_sum(terms: Array) -> Array:
    """Return log(sum(exp(terms))) down the first axis, without the overhead of SciPy's."""
    if len(terms) == 2:  # as in every likelihood of a pair; this takes half the time
        top = np.maximum(*terms)
        return top + np.log1p(np.exp(np.minimum(*terms) - np.maximum(top, -1e300)))
    top = np.maximum(terms.max(axis=0), -1e300)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def log_running_sum(terms: Array) -> Array:
    """Return log(cumsum(exp(terms))). Only the first sums, which would underflow, go the slow way in logs."""
    top = max(terms.max(), -1e300)
    sums = np.exp(terms - top).cumsum()
    tiny = sums.searchsorted(_FULL_DIGITS)
    return np.concatenate([np.logaddexp.accumulate(terms[:tiny]), top + np.log(sums[tiny:])])


def log_exprel(a: Any) -> Array:
    """Return log((exp(a) - 1) / a), which is 0 at 0."""
    negative = -np.maximum(np.abs(a), SMALLEST)
    return np.maximum(a, 0) + np.log(np.expm1(negative) / negative)


def log1mexp(log_x: Array) -> Array:
    """Return log(1 - exp(-x)) from log x, with relative accuracy for every x."""
    x = np.exp(np.minimum(np.maximum(log_x, -40), LOG_LARGEST_FLOAT))
    of_small = np.log(-np.expm1(-x)) + np.minimum(log_x + 40, 0)  # far below 1, it is log x itself
    return np.where(x < 1, of_small, np.log1p(-np.exp(-np.maximum(x, 1))))


def log_polynomial(log_coefficients: Array, log_y: Array) -> Array:
    """Return log(sum of c_j y^j over j = 1, 2, ...) for c_j >= 0."""
    if len(log_coefficients) == 1:
        return log_coefficients[0] + log_y
    powers = np.arange(1.0, len(log_coefficients) + 1)[:, None]
    flat = np.ravel(log_y)
    result = np.empty(len(flat))
    for part in chunks(len(flat), len(powers)):
        result[part] = log_sum(powers * flat[part] + log_coefficients[:, None])
    return result.reshape(np.shape(log_y))


def rank_uniforms(values: Array) -> Array:
    """Return mid-ranks, spread evenly over (0, 1)."""
    ordered = np.sort(values)
    below = np.searchsorted(ordered, values, "left")
    not_above = np.searchsorted(ordered, values, "right")
    return (below + not_above) / (2 * len(values))


def legendre(u: Array, degree: int) -> Array:
    """Return the polynomials that are orthonormal on (0, 1), one column a degree from 0."""
    return legvander(2 * u - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def evenly_spaced(n: int, share: float) -> Array:
    """Return this share of the numbers 0 to n - 1, in even steps from the first to the last."""
    return np.linspace(0, n - 1, max(round(share * n), 1)).round().astype(int)


def log_spread(z: Array) -> Array:
    """Return log(t (1 - t)) for z = logit t."""
    return z - 2 * softplus(z)


def fast_logit(t: Array) -> Array:
    """Return log(t / (1 - t)), by NumPy's vectorised log, which SciPy's does not use."""
    return np.log(t / (1 - t))


def fast_expit(z: Array) -> Array:
    """Invert that."""
    return 1 / (1 + np.exp(-np.maximum(z, -709)))


def effective_size(weights: Array) -> float:
    """Return the number of equal weights that would be worth as much (Kish 1965)."""
    shares = weights / weights.max()
    return float(shares.sum() ** 2 / (shares @ shares))


def some_pairs(dim: int) -> list[tuple[int, int]]:
    """Return every pair of columns or, if there are many, a fixed random choice that stands for them."""
    pairs = np.transpose(np.triu_indices(dim, 1))
    if len(pairs) > _MOST_PAIRS:
        pairs = np.random.default_rng(0).choice(pairs, _MOST_PAIRS, replace=False)
    return [(i, j) for i, j in pairs.tolist()]
