"""A cycle along the rows: a peak of the periodogram that stands far above its neighbours."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from .memory import standardized

_FEWEST_CYCLES = 2.7  # in a record; fewer cannot be told from a wandering level, or from groups
_LEAST_SHARE = 0.03  # of a series' variance; a weaker cycle moves tau by under 0.02
_NEIGHBOURS = 10  # frequencies on each side, which give the background that memory alone would make
_FINER = 8  # frequencies tried for each one of Fourier's, since a record seldom ends as a cycle does
_PHASES = 24  # in which a cycle's means are taken; more would leave each too few rows
_MOST_CELLS = 4  # for each row, on the even grid of times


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
    # Memory makes the lowest frequencies the strongest, so the higher ones must not dilute them.
    level = max(background.mean(), rest[1 : int(cycles) + 1][-_NEIGHBOURS:].mean(), 1e-300)
    log_chance = -len(background) * np.log1p(height / level / len(background))  # of F with 2 degrees
    # Each octave of frequencies gets a like share of the false alarms.
    is_clear = log_chance < np.log(false_alarms / (_FINER * cycles * np.log(size)))
    return Cycle(size * step / cycles, share) if is_clear else None
