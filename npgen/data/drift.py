"""Signs that the rows do not share one law: a level that drifts or steps, or a dependence that changes."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from ..numerics.arrays import Array, legendre
from .memory import standardized

_LEAST_TREND = 0.06  # of a column's variance in ranks; a smaller trend moves tau by under 0.04
_LEAST_CHANGE = 0.1  # in Spearman's rho, between the rows before and after a point
_STRETCHES = 8  # of rows, between which that point is sought
_SKEW = 4  # over the rows of a stretch, added to the limit of a change
_CONSTANT = 1e-12  # a variance of standardized ranks that is only rounding
_MOST_STEPS = 12  # between groups; with more, the groups are clusters, and blocks suit them
_TREND_DEGREE = 6  # of the polynomial; a higher one would follow memory too
_CLEAR_STEP = 14  # the fall in the sum of squares, in variances, that the best of many steps seldom makes


class Change(NamedTuple):
    """Two columns, and their tau before and after some row."""

    first: int
    second: int
    before: float
    after: float


def drifts(series: Array, false_alarms: float) -> bool:
    """Tell whether a parabola explains much of a standardized series, and more than by chance."""
    by_chance = -2 * np.log(false_alarms) / len(series)  # chi-squared of two degrees
    return _explained(series, 2) > max(by_chance, _LEAST_TREND)


def is_grouped(series: Array) -> bool:
    """Tell whether the level moves in several steps, which explain it far better than a smooth curve."""
    parts = _between_steps(series, _MOST_STEPS)
    steps = len(parts) - 1
    noise = _noise(parts)
    lead = len(series) * (1 - _explained(series, max(_TREND_DEGREE, 2 * steps)) - noise)
    return steps >= 2 and lead > steps * _CLEAR_STEP * noise


def without_steps(series: Array, most: int = _MOST_STEPS) -> Array:
    """Return a series that is standardized anew between its clear steps."""
    return np.concatenate([standardized(part) for part in _between_steps(series, most)])


def without_trend(series: Array) -> Array:
    """Return a series less a smooth curve, and standardized anew."""
    n = len(series)
    terms = legendre((np.arange(n) + 0.5) / n, _TREND_DEGREE)
    return standardized(series - terms @ (series @ terms / n))


def _between_steps(series: Array, most: int) -> list[Array]:
    """Split a series at its clearest step, then at the next, and so on: binary segmentation."""
    parts = [series]
    for _ in range(most):
        falls, rows = np.transpose([_best_step(part) for part in parts])
        best = int(falls.argmax())
        if falls[best] <= _CLEAR_STEP * _noise(parts) + _CONSTANT:
            break
        parts[best : best + 1] = np.split(parts[best], [int(rows[best])])
    return parts


def _noise(parts: list[Array]) -> float:
    return sum(len(part) * part.var() for part in parts) / sum(map(len, parts))


def _best_step(series: Array) -> tuple[float, int]:
    """Return the most that one step takes off the sum of squares, and the first row after that step."""
    n = len(series)
    before = np.arange(1, len(series))
    falls = np.cumsum(series - series.mean())[:-1] ** 2 * n / (before * (n - before))
    return (float(falls.max()), int(falls.argmax()) + 1) if n > 1 else (0.0, 0)


def _explained(series: Array, degree: int) -> float:
    n = len(series)
    return float(np.sum((series @ legendre((np.arange(n) + 0.5) / n, degree)[:, 1:] / n) ** 2))


def change_of(ranks: Array, false_alarms: float) -> Change | None:
    """Return the clearest change in the correlation of two standardized columns, if there is any."""
    dim, n = ranks.shape
    rows = np.linspace(0, n, _STRETCHES + 1).astype(int)[1:-1]
    stretches = np.split(np.vstack([ranks, np.ones(n)]), rows, axis=1)
    sums = np.cumsum([stretch @ stretch.T for stretch in stretches], axis=0)
    steps = np.abs(_correlations(sums[:-1]) - _correlations(sums[-1] - sums[:-1]))
    variance = _variance_of_correlations(ranks, _correlations(sums[-1:])[0])
    errors = np.sqrt(np.multiply.outer(1 / rows + 1 / (n - rows), variance))
    # A short stretch's correlation has long tails, most of all where it is strong or the columns are tied.
    slack = _SKEW * (1 / rows + 1 / (n - rows))[:, None, None]
    by_chance = -ndtri(false_alarms / (len(rows) * dim * (dim - 1))) * errors + slack
    excess = np.triu(steps - np.maximum(by_chance, _LEAST_CHANGE), 1)
    k, i, j = np.unravel_index(excess.argmax(), excess.shape)
    if excess[k, i, j] <= 0:
        return None
    before, after = np.split(ranks[[i, j]], [rows[k]], axis=1)
    return Change(int(i), int(j), *(scipy.stats.kendalltau(*part).statistic for part in (before, after)))


def _variance_of_correlations(ranks: Array, rho: Array) -> Array:
    """Return the mean square of x y - rho (x^2 + y^2) / 2, which is a row's influence on a correlation."""
    n = ranks.shape[1]
    squares = ranks * ranks
    even = squares @ squares.T / n
    odd = (squares * ranks) @ ranks.T / n
    fourth = np.add.outer(np.diag(even), np.diag(even))
    return np.maximum(even * (1 + rho**2 / 2) - rho * (odd + odd.T) + rho**2 * fourth / 4, 0)


def _correlations(sums: Array) -> Array:
    """Return each stretch's correlations, from the sums of products of its columns and a column of ones."""
    moments = sums / sums[:, -1:, -1:]
    covariances = moments[:, :-1, :-1] - moments[:, :-1, -1:] * moments[:, -1:, :-1]
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    spreads = np.sqrt(np.where(variances > _CONSTANT, variances, np.inf))
    return covariances / (spreads[:, :, None] * spreads[:, None])
