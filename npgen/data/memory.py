"""Whether a series remembers its past, and for how long. A series here has mean 0 and variance 1."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from ..numerics.arrays import Array

_RUN_LENGTHS = (2, 4, 8, 16, 32, 64, 128, 256)  # in rows; the means of such runs are compared
_FEWEST_RUNS = 10  # of one length, for their variance to mean something
_LEAST_RATIO = 1.15  # of a run's variance to that of independent rows; less would widen an interval by 7%
_CLIP = 6.0  # on a squared difference, in variances, so that no step between groups counts for more
_CLIPPED_MEAN = 0.974  # of those squares, on independent rows
_CLIPPED_ERROR = 1.55  # their standard deviation, for one row


def standardized(series: Array) -> Array:
    """Return a series with mean 0 and, unless it is constant, variance 1."""
    centred = series - series.mean()
    spread = np.sqrt(centred @ centred / len(series))
    return centred / spread if spread > 1e-9 else np.zeros(len(series))


def runs_differ(series: Array, false_alarms: float) -> bool:
    """Tell whether the means of runs of rows vary more than independent rows would have them.

    Any memory does that, and so does a trend, a cycle or a grouping.
    """
    lengths = [length for length in _RUN_LENGTHS if len(series) >= _FEWEST_RUNS * length]
    means = series
    for length in lengths:
        means = _paired(means)
        runs = len(means)
        by_chance = chdtri(runs, false_alarms / len(lengths)) / runs
        # The ratio is a share of the series' own variance, so it varies less than a chi-squared does.
        by_chance = 1 + (by_chance - 1) * np.sqrt(1 - 1 / length)
        if length * (means @ means) / runs > max(by_chance, _LEAST_RATIO):
            return True
    return False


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


class Memory(NamedTuple):
    """Two lengths in rows, from a series' autocorrelations r_k."""

    time: float  # 1 + 2 (r_1 + r_2 + ...): so many rows tell as much of the mean as one independent row
    reach: float  # 2 (r_1 + 2 r_2 + ...) / time: a weak memory can have a short time and a long reach


def memory_of(series: Array) -> Memory:
    """Sum the autocorrelations until two neighbouring ones no longer add up to more than 0 (Geyer 1992)."""
    n = len(series)
    power = np.abs(np.fft.rfft(series, 2 ** (2 * n).bit_length())) ** 2
    correlations = np.fft.irfft(power)[:n] / n
    end = 2 * np.argmax(np.append(_paired(correlations), 0) <= 0)
    time = max(1 + 2 * float(correlations[1:end].sum()), 1)
    return Memory(time, max(2 * float(np.arange(end) @ correlations[:end]) / time, 0))


def _paired(values: Array) -> Array:
    """Return the mean of each two neighbours."""
    end = len(values) // 2 * 2
    return (values[:end:2] + values[1:end:2]) / 2
