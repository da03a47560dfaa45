"""A family's members along the real line, so that a curve of any height stays inside the family."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from ..families import Clayton
from ..families.family import Family, nearest_tau
from ..numerics.arrays import Array

_STRONGEST = 0.97  # tau
_HEIGHTS = np.linspace(-7, 7, 29)  # beyond these, tau is within 0.001 of the end of its range
_LARGEST_LOG = 5.0  # of a parameter's distance from the end of its range


def member(family: type[Family], dim: int, heights: Array) -> Family:
    """Return a member. With one parameter, the height is the logit of tau within the family's range."""
    ranges = np.array(list(family.ranges(dim).values()), dtype=float)
    if len(ranges) == 1:
        values = np.sinh(_by_tau(family, dim)(np.clip(heights, *_HEIGHTS[[0, -1]])))
    else:
        values = [_parameter(height, *ends) for height, ends in zip(heights, ranges, strict=True)]
    return family(*np.clip(values, *ranges.T).tolist(), dim=dim)


def heights_of(copula: Family) -> Array:
    """Return roughly the heights of a member, away from the ends where the likelihood is flat."""
    family = type(copula)
    dim = copula.dim
    if len(copula.params) == 1:
        (value,) = copula.params.values()
        heights = [np.interp(np.arcsinh(value), _by_tau(family, dim)(_HEIGHTS), _HEIGHTS)]
    else:
        heights = [
            np.interp(value, [_parameter(height, *ends) for height in _HEIGHTS], _HEIGHTS)
            for value, ends in zip(copula.params.values(), family.ranges(dim).values(), strict=True)
        ]
    return np.clip(heights, -2.5, 4)


@lru_cache(maxsize=64)
def _by_tau(family: type[Family], dim: int) -> PchipInterpolator:
    # Below a tau of 0, Clayton gives part of the cube no density.
    weakest = 0 if family is Clayton else nearest_tau(family, -_STRONGEST, dim).tau
    taus = weakest + (nearest_tau(family, _STRONGEST, dim).tau - weakest) * expit(_HEIGHTS)
    values = [next(iter(nearest_tau(family, tau, dim).params.values())) for tau in taus]
    return PchipInterpolator(_HEIGHTS, np.arcsinh(values))


def _parameter(height: float, low: float, high: float) -> float:
    if np.isfinite(low) and np.isfinite(high) and high - low < np.exp(_LARGEST_LOG):
        return low + (high - low) * expit(height)
    if np.isfinite(low) or np.isfinite(high):
        distance = np.exp(np.clip(height, _HEIGHTS[0], _LARGEST_LOG))
        return low + distance if np.isfinite(low) else high - distance
    return np.sinh(np.clip(height, -_LARGEST_LOG, _LARGEST_LOG))
