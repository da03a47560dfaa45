"""What the estimators of a family's parameters minimise, if not the likelihood. They need points."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ...families.family import Family
from ...kendall.distances import SquaredDistance, distance_from_uniform
from ...kendall.empirical import kendall_of
from ...kendall.spline import BernsteinKendall
from ...numerics.calculus import gauss_legendre
from ...sample.sample import Sample

Criterion = Callable[[Family], float]


def cvm(sample: Sample) -> Criterion:
    """Return the integral of (K_n - K)^2 dt."""
    distance = SquaredDistance(kendall_of(sample))
    return lambda copula: sample.n * distance(copula.kendall)


def bernstein(sample: Sample, degree: int) -> Criterion:
    """Return the integral of (K_n - K)^2 dt with K_n smoothed by a Bernstein polynomial (Susam 2020)."""
    smooth = BernsteinKendall(kendall_of(sample), degree)
    first = smooth.identified[0]
    t, weights = gauss_legendre(first + (1 - first) * np.sin(np.linspace(0, np.pi / 2, 17)) ** 2, 8)
    heights = smooth.cdf(t)
    return lambda copula: sample.n * float(weights @ (heights - copula.kendall.cdf(t)) ** 2)


def simplex(sample: Sample) -> Criterion:
    """Return the distance of x_i / (x_i + x_j) from uniform, summed over pairs (Qu, Zhou and Shen 2010)."""
    levels, index = sample.levels

    def criterion(copula: Family) -> float:
        pairs = combinations(copula.log_phi(levels).take(index), 2)
        return sum(distance_from_uniform(1 / (1 + np.exp(second - first))) for first, second in pairs)

    return criterion
