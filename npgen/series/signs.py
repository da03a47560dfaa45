"""Tests along a series, for serial dependence, a cycle, a drift, a dependence that changes, and sorted rows.

A series here is standardized: it has mean 0 and variance 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import chdtri, ndtri

from ..numerics.arrays import Array, frozen, legendre

_RUN_LENGTHS = (2, 4, 8, 16, 32, 64, 128, 256)  # in rows; the means of such runs are compared
_FEWEST_RUNS = 10  # of one length, for their variance to mean something
_LEAST_RATIO = 1.15  # of a run's variance to that of independent rows; less would widen an interval by 7%
_CLIP = 6.0  # on a squared difference, in variances, so that no step between groups counts for more
_CLIPPED_MEAN = 0.974  # of those squares, on independent rows
_CLIPPED_ERROR = 1.55  # their standard deviation, for one row

_FEWEST_CYCLES = 2.7  # in a record; fewer cannot be told from a wandering level, or from groups
_LEAST_SHARE = 0.03  # of a series' variance; a weaker cycle moves tau by under 0.02
# Frequencies on each side, which give the background that serial dependence alone would make.
_NEIGHBOURS = 10
_FINER = 8  # frequencies tried for each one of Fourier's, since a record seldom ends as a cycle does
_PHASES = 24  # in which a cycle's means are taken; more would leave each too few rows
_MOST_CELLS = 4  # for each row, on the even grid of times

_LEAST_TREND = 0.06  # of a column's variance in ranks; a smaller trend moves tau by under 0.04
_LEAST_CHANGE = 0.1  # in Spearman's rho, between the rows before and after a point
_STRETCHES = 8  # of rows, between which that point is sought
_SMALL_SAMPLE_SLACK = 4  # over a stretch's rows; a correlation of few rows is skewed, and would alarm
_CONSTANT = 1e-12  # a variance of standardized ranks that is only rounding
_MOST_STEPS = 12  # between groups; with more, the groups are clusters, and blocks suit them
_TREND_DEGREE = 6  # of the polynomial; a higher one would follow serial dependence too
_CLEAR_STEP = 14  # the fall in the sum of squares, in variances, that the best of many steps seldom makes

_ONE_WAY = 0.9  # with more of its steps in one direction, a column is sorted within groups
_CREDIBLE_STEPS = 5  # all in one direction, before a column counts as a key of the sorting


def standardized(series: Array) -> Array:
    """Return a series with mean 0 and, unless it is constant, variance 1."""
    centred = series - series.mean()
    spread = np.sqrt(centred @ centred / len(series))
    return centred / spread if spread > 1e-9 else np.zeros(len(series))


def runs_differ(series: Array, false_alarms: float) -> bool:
    """Tell whether the means of runs of rows vary more than independent rows would have them.

    Any serial dependence does that, and so does a trend, a cycle or a grouping.
    """
    means = series
    for limit in _limits_of_runs(len(series), false_alarms):
        means = _paired(means)
        if means @ means > limit:
            return True
    return False


@lru_cache(maxsize=16)
def _limits_of_runs(n: int, false_alarms: float) -> list[float]:
    """Return, for each length of run, the sum of squared means that independent rows seldom pass."""
    lengths = np.array([length for length in _RUN_LENGTHS if n >= _FEWEST_RUNS * length])
    runs = n // lengths
    by_chance = chdtri(runs, false_alarms / max(len(lengths), 1)) / runs
    # The ratio is a share of the series' own variance, so it varies less than a chi-squared does.
    by_chance = 1 + (by_chance - 1) * np.sqrt(1 - 1 / lengths)
    return (np.maximum(by_chance, _LEAST_RATIO) * runs / lengths).tolist()


def wanders(series: Array, false_alarms: float) -> bool:
    """Tell whether neighbouring pairs of rows differ more than neighbouring rows would have them.

    This is Allan's variance. A trend or a long cycle hardly raises it, and nor do a few steps between groups.
    """
    noise = np.diff(series).var()
    if noise == 0:
        return False
    pairs = series[1:] + series[:-1]
    differences = pairs[2:] - pairs[:-2]
    squares = np.minimum((differences - differences.mean()) ** 2 / (2 * noise), _CLIP)
    by_chance = 1 - ndtri(false_alarms) * _CLIPPED_ERROR / np.sqrt(len(series))
    return bool(squares.mean() / _CLIPPED_MEAN > max(by_chance, _LEAST_RATIO))


class SerialDependence(NamedTuple):
    """Two lengths in rows, from a series' autocorrelations r_k."""

    time: float  # 1 + 2 (r_1 + r_2 + ...): so many rows tell as much of the mean as one independent row
    # 2 (r_1 + 2 r_2 + ...) / time: a weak serial dependence can have a short time and a long reach.
    reach: float


def serial_dependence_of(series: Array) -> SerialDependence:
    """Sum the autocorrelations until two neighbouring ones no longer add up to more than 0 (Geyer 1992)."""
    n = len(series)
    power = np.abs(np.fft.rfft(series, 2 ** (2 * n).bit_length())) ** 2
    correlations = np.fft.irfft(power)[:n] / n
    end = 2 * np.argmax(np.append(_paired(correlations), 0) <= 0)
    time = max(1 + 2 * float(correlations[1:end].sum()), 1)
    return SerialDependence(time, max(2 * float(np.arange(end) @ correlations[:end]) / time, 0))


def _paired(values: Array) -> Array:
    """Return the mean of each two neighbours."""
    end = len(values) // 2 * 2
    return (values[:end:2] + values[1:end:2]) / 2


class Cycle(NamedTuple):
    """Its length in the units of the times, and the share of the variance that it explains."""

    length: float
    share: float

    def anomalies(self, series: Array, times: Array) -> Array:
        """Return a series less its mean in each phase of the cycle, and standardized anew."""
        phases = (times / self.length % 1 * _PHASES).astype(int)
        means = np.bincount(phases, series) / np.maximum(np.bincount(phases), 1)
        return standardized(series - means[phases])


def cycle_of(series: Array, times: Array, false_alarms: float) -> Cycle | None:
    """Return the strongest cycle of a standardized series at these rising times, if it has one."""
    n = len(series)
    span = times[-1] - times[0]
    if span == 0:
        return None
    step = max(np.median(np.diff(times)), span / (_MOST_CELLS * n))
    cells = np.rint((times - times[0]) / step).astype(int)
    centred = cells - cells.mean()
    gridded = np.bincount(cells, series - centred * (centred @ series) / (centred @ centred))
    size = len(gridded)
    power = np.abs(np.fft.rfft(gridded, 2 ** size.bit_length())) ** 2
    if 2 * power.max() < _LEAST_SHARE * n**2 / 2:  # between these frequencies, a peak is under twice as high
        return None
    fine = np.fft.rfft(gridded, _FINER * size)
    first = int(_FEWEST_CYCLES * _FINER)
    peak = first + int(np.abs(fine[first:]).argmax())
    height = np.abs(fine[peak]) ** 2
    cycles = peak / _FINER
    share = min(2 * height / n**2, 1)
    if share < _LEAST_SHARE or peak == first:
        return None

    angles = 2 * np.pi * cycles * cells / size
    terms = np.column_stack([np.cos(angles), np.sin(angles), centred, np.ones(n)])
    residuals = series - terms @ np.linalg.lstsq(terms, series)[0]
    rest = np.abs(np.fft.rfft(np.bincount(cells, residuals))) ** 2
    distances = np.abs(np.arange(1, len(rest)) - cycles)
    background = rest[1:][(distances >= 1) & (distances <= _NEIGHBOURS)]
    # Serial dependence makes the lowest frequencies the strongest, so the higher ones must not dilute them.
    level = max(background.mean(), rest[1 : int(cycles) + 1][-_NEIGHBOURS:].mean(), 1e-300)
    log_chance = -len(background) * np.log1p(height / level / len(background))  # of F with 2 degrees
    # Each octave of frequencies gets a like share of the false alarms.
    is_clear = log_chance < np.log(false_alarms / (_FINER * cycles * np.log(size)))
    return Cycle(size * step / cycles, share) if is_clear else None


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
    return float(np.sum((series @ _trends(n, degree) / n) ** 2))


@lru_cache(maxsize=4)
def _trends(n: int, degree: int) -> Array:
    """Return the orthonormal polynomials along n rows, but for the constant."""
    return frozen(legendre((np.arange(n) + 0.5) / n, degree)[:, 1:])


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
    reach = np.maximum(np.abs(ranks).max(axis=1) / np.sqrt(3), 1)  # of one row, over that of an untied one
    slack = _SMALL_SAMPLE_SLACK * np.multiply.outer(1 / rows + 1 / (n - rows), np.outer(reach, reach))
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
