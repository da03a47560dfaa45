"""Distances between a step function K_n and another K, over the range that K_n identifies."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.calculus import gauss_legendre
from .base import KendallDistribution, StepKendall

_MAX_STEPS = 2000  # that the rule resolves; more cost time and change no estimate


class SquaredDistance:
    """The integral of (K_n - K)^2 dt, prepared once for many K."""

    def __init__(self, steps: StepKendall) -> None:
        # The steps of a large sample are so low that a rule need not resolve every one.
        points = steps.points[:: len(steps.points) // _MAX_STEPS + 1]
        edges = np.union1d(points, np.linspace(0, 1, 33) ** 2)
        first = steps.identified[0]
        self._t, self._weights = gauss_legendre(np.append(first, edges[edges > first]), 2)
        self._heights = steps.cdf(self._t)

    def __call__(self, kendall: KendallDistribution) -> float:
        return float(self._weights @ (self._heights - kendall.cdf(self._t)) ** 2)


def cramer_von_mises(steps: StepKendall, kendall: KendallDistribution) -> float:
    """Return the integral of (K_n - K)^2 dK, which is exact for a continuous K."""
    before, after = _differences(steps, kendall)
    return float(np.sum(after**3 - before**3) / 3)


def kolmogorov(steps: StepKendall, kendall: KendallDistribution) -> float:
    """Return the largest value of |K_n - K|."""
    return float(np.abs(_differences(steps, kendall)).max())


def distance_from_uniform(values: Array) -> float:
    """Return the Cramer-von Mises statistic of a sample against the uniform distribution."""
    n = len(values)
    return float(1 / (12 * n) + np.sum((np.sort(values) - (np.arange(n) + 0.5) / n) ** 2))


def _differences(steps: StepKendall, kendall: KendallDistribution) -> tuple[Array, Array]:
    """Return K - K_n at the start and at the end of each stretch on which K_n is constant."""
    first = steps.identified[0]
    edges = np.concatenate([[first], steps.points[(steps.points > first) & (steps.points < 1)], [1]])
    values = kendall.cdf(edges)
    heights = steps.cdf(edges[:-1])
    return values[:-1] - heights, values[1:] - heights
