"""A smooth density for values that are known only by their quantiles."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy
from scipy.interpolate import CubicSpline

from ..numerics.arrays import Array, log_sum

MOST_KERNELS = 2000  # quantiles stand in for more rows, at no visible cost in accuracy
NODES = 400  # of the table of their sum, both evenly spaced and at quantiles
_PILOT_STEP = 0.25  # of a kernel's width, over which the pilot is straight; the density then moves by 1e-3
_OCTILE_STEP = 0.356  # the median distance between a standard normal's octiles
_APART = 1.5  # times the spread within modes; a distribution with one mode seldom has a wider spread
_JUDGES = np.linspace(0, 1, 41)  # the quantiles at which a width is judged; their median heeds no outlier
_BLURRED = 0.05  # in log-density, that half the width must gain; one smooth mode gains about 0.01
_NOISE = 5  # over the number of values: a further gain, which a small sample may show by chance
_HALVINGS = 10  # narrower modes are taken for ties that rounding has split, and get no spikes
_TERMS = 2**16  # that are summed at once; more leave the cache


def kernel_log_density(
    centres: Array, mass: float, at: Array, walls: Sequence[float] = ()
) -> Callable[[Array], Array]:
    """Sum Gaussian kernels that are widened where the centres are sparse (Abramson 1982).

    They share ``mass``, and are mirrored at any ``walls``, so that none of it is lost there. The sum is
    tabulated over the range of ``at``, which are quantiles.
    """
    origin = centres[0]
    unit = np.ptp(centres)  # lest a square or a cube leave the range of floats
    table = _tabulated(
        (centres - origin) / unit, (at - origin) / unit, (np.array(walls) - origin) / unit, mass
    )
    return partial(_in_units, table, origin, unit)


def _in_units(table: CubicSpline, origin: float, unit: float, x: Array) -> Array:
    return table((x - origin) / unit) - np.log(unit)


def _tabulated(centres: Array, at: Array, walls: Array, mass: float) -> CubicSpline:
    width = _sharpened(0.9 * _spread(centres) * len(centres) ** -0.2, centres)  # from Silverman's rule

    images = np.concatenate([centres, *(2 * wall - centres for wall in walls)])

    def log_mixture(x: Array, widths: Array) -> Array:
        widths = np.resize(widths, len(images))[:, None]
        log_heights = np.log(mass / len(centres)) - np.log(widths * np.sqrt(2 * np.pi))
        parts = np.array_split(x, len(x) * len(images) // _TERMS + 1)
        sums = [log_sum(log_heights - ((part - images[:, None]) / widths) ** 2 / 2) for part in parts]
        return np.concatenate(sums)

    some = _thinned(centres, _PILOT_STEP * width)
    pilot = np.interp(centres, some, log_mixture(some, np.array([width])))
    widths = width * np.exp((pilot.mean() - pilot) / 2)
    nodes = np.union1d(np.linspace(at[0], max(at[-1], at[0] + width), NODES), at)
    nodes = nodes[np.append(True, np.diff(nodes) > 1e-3 * width)]
    return CubicSpline(nodes, log_mixture(nodes, widths))


def _spread(values: Array) -> float:
    """Return a standard deviation that neither outliers nor the distance between modes can inflate."""
    octiles = np.quantile(values, np.arange(1, 8) / 8)
    within_modes = np.median(np.diff(octiles)) / _OCTILE_STEP
    spreads = [values.std(), scipy.stats.iqr(values) / 1.34, _APART * within_modes]
    return min((spread for spread in spreads if spread > 0), default=0.0)


def _sharpened(width: float, centres: Array) -> float:
    """Halve a width while it clearly blurs the modes, as it does if they are too many for the octiles."""
    squares = (centres[:, None] - np.quantile(centres, _JUDGES, method="nearest")) ** 2
    squares[squares == 0] = np.inf  # a value is judged by the others

    def log_densities(width: float) -> Array:
        return log_sum(-squares / (2 * width**2)) - np.log(width)

    for narrower in width / 2.0 ** np.arange(_HALVINGS):
        gains = log_densities(narrower / 2) - log_densities(narrower)
        if np.median(gains) < _BLURRED + _NOISE / len(centres):
            return narrower
    return width


def _thinned(values: Array, step: float) -> Array:
    """Return the first and the last of the values in each cell of a grid."""
    values = np.unique(values)
    ends_a_cell = np.diff(np.floor(values / step)) > 0
    return values[np.append(True, ends_a_cell) | np.append(ends_a_cell, True)]
