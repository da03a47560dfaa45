"""The usual distributions, fitted by L-moments (Hosking 1990).

Likelihoods of three parameters are unbounded or erratic on short records, and these are not. The
L-moments of each distribution's standard form are integrated once, over its range of shapes.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy
from scipy.interpolate import make_interp_spline
from scipy.special import expit

from ..numerics.arrays import Array
from ..numerics.calculus import gauss_legendre
from .distributions import Law, standard_support
from .likelihood import SupportBounds

# Each reaches from about the least L-skewness that the distribution has to 0.9 or more.
_SHAPES = {
    "genextreme": np.linspace(3, -0.9, 61),
    "genpareto": -3 * np.sinh(np.linspace(1.5, -0.29, 61)),
    "gamma": np.geomspace(1e4, 0.03, 61),
    "pearson3": 2 * np.sinh(np.linspace(-2.4, 2.4, 60)),
    "lognorm": np.geomspace(0.02, 2.8, 61),
    "weibull_min": np.geomspace(100, 0.25, 61),
    "gumbel_r": None,
    "expon": None,
    "norm": None,
}
_STEPS = 4001  # of a table, between which it is linear to 1e-5
_DEPTH = 200  # in logits, to which quantiles are integrated; the heaviest tails need it
NAMES = tuple(_SHAPES)


def by_l_moments(name: str, values: Array, bounds: SupportBounds) -> Law:
    """Match the L-moments of some values. Where the support is then out of bounds, give up the last one."""
    family = getattr(scipy.stats, name)
    mean, l_scale, l_skewness = scipy.stats.lmoment(values - values.mean(), [1, 2, 3])
    mean += values.mean()
    if _SHAPES[name] is None:
        own_mean, own_l_scale, _ = _l_moments(family)
        scale = l_scale / own_l_scale
        law = Law(family, mean - own_mean * scale, scale)
        if bounds.holds(law):
            return law
        lowest = max(min(law.support[0], bounds.low), bounds.lowest)
        return Law(family, lowest, (mean - lowest) / own_mean)

    shapes, own_means, own_l_scales, skewnesses = _table(name)

    def with_skewness(skewness: float) -> Law:
        shape, own_mean, own_l_scale = (np.interp(skewness, skewnesses, row) for row in _table(name)[:3])
        scale = l_scale / own_l_scale
        return Law(family, shape, mean - own_mean * scale, scale)

    law = with_skewness(l_skewness)
    if bounds.holds(law):
        return law
    lows, highs = mean + l_scale * (standard_support(family, shapes) - own_means) / own_l_scales
    wide_enough = skewnesses[(lows <= bounds.low) & (highs >= bounds.high)]
    if not bounds.reaches_over(law) and len(wide_enough):
        law = with_skewness(wide_enough[np.abs(wide_enough - l_skewness).argmin()])
    if law.support[0] < bounds.lowest:
        shape = np.interp(bounds.lowest, lows, shapes)
        own_mean = np.interp(bounds.lowest, lows, own_means)
        law = Law(family, shape, bounds.lowest, (mean - bounds.lowest) / own_mean)
    return law


def is_too_skewed(name: str, values: Array) -> bool:
    """Tell whether the values need a shape beyond the table's. One or two of them then rule the L-moments."""
    return _SHAPES[name] is not None and scipy.stats.lmoment(values, 3) > _table(name)[3, -1]


@cache
def _table(name: str) -> Array:
    """Return rows of shapes, and of their first two L-moments and their L-skewness, which rises."""
    shapes: Any = _SHAPES[name]
    coarse = [(shape, *_l_moments(getattr(scipy.stats, name), shape)) for shape in shapes]
    return make_interp_spline(np.linspace(0, 1, len(shapes)), coarse, k=5)(np.linspace(0, 1, _STEPS)).T


def _l_moments(family: Any, *shapes: float) -> tuple[float, float, float]:
    z, weights = gauss_legendre(np.sinh(np.linspace(0, np.arcsinh(_DEPTH), 25)), 8)
    tail = expit(-z)
    lower, upper = (
        np.where(np.isfinite(x), x, 0) for x in (family.ppf(tail, *shapes), family.isf(tail, *shapes))
    )
    weights = weights * tail * (1 - tail)
    odd = 1 - 2 * tail
    spread = (weights * odd) @ (upper - lower)
    return weights @ (upper + lower), spread, (weights * (3 * odd**2 - 1) / 2) @ (upper + lower) / spread
