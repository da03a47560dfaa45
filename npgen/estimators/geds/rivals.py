"""Splines whose knots are refined against a smooth estimate of K, to compete with those of stage A."""

from dataclasses import replace

import numpy as np

from ...kendall.base import KendallDistribution
from ...numerics.arrays import Array
from .knots import has_data
from .least_squares import SplineProblem, information_criteria
from .points import Points

_MORE_KNOTS = range(-2, 4)  # than would give as many coefficients as stage A's best spline has
_PLAUSIBLE = 10  # in AIC; K_n rules out a spline that is further than this behind
_LEAST_DENSITY = 1e-9  # so that a flat stretch of K has a logarithm


def with_rivals(best: SplineProblem, guide: KendallDistribution, order: int, most: int) -> SplineProblem:
    """Return the best spline or a rival: of those that K_n allows, the one nearest to the guide.

    AIC alone would favour whichever follows the noise of K_n, which the guide has smoothed away.
    """
    points = best.points
    heights = guide.cdf(points.x)
    smooth = replace(points, y=heights, masses=np.diff(heights, prepend=0))
    candidates = [best]
    for more in _MORE_KNOTS:
        count = best.size - (order - 2) + more
        if 0 < count <= most and count + order > 3 and len(points.x) > count + order:
            knots = equidistributed_knots(smooth, count)
            if has_data(points.x, np.concatenate([[0], knots, [1]])) and (np.diff(knots) > 0).all():
                candidates.append(SplineProblem(points, knots, order))
    aic = information_criteria(candidates, 2)
    distances = smooth.deviances(np.array([heights - each.basis @ each.screened for each in candidates]))
    return candidates[np.where(aic <= aic.min() + _PLAUSIBLE, distances, np.inf).argmin()]


def equidistributed_knots(points: Points, count: int) -> Array:
    """Return knots that cut the integral of |d log k|^(2/3) dK^(1/3) into equal parts; k is K's density.

    A stretch with mass m, over which log k changes by c, loses about m c^2 if k is taken as flat in it.
    These knots make that loss the same in every stretch.
    """
    t, first = np.unique(np.append(points.x, 1), return_index=True)
    heights = np.append(points.y, 1)[first]
    if points.first_known == 0:
        t = np.append(0, t)
        heights = np.append(0, heights)
    log_density = np.log(np.maximum(np.diff(heights) / np.diff(t), _LEAST_DENSITY))
    masses = np.maximum(heights[2:] - heights[:-2], 0) / 2
    integral = np.append(0, np.cumsum(np.abs(np.diff(log_density)) ** (2 / 3) * masses ** (1 / 3)))
    shares = np.arange(1, count + 1) / (count + 1)
    return np.interp(shares * integral[-1], integral, (t[1:] + t[:-1]) / 2)
