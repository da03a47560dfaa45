"""Statistics of the misfit between a sample and a copula. Large values speak against the copula."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checks.generator import components
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..geds import choose_knots
from ..geds.least_squares import Points
from ..kendall.base import KendallDistribution
from ..kendall.distances import SquaredDistance, cramer_von_mises, distance_from_uniform, kolmogorov
from ..kendall.empirical import kendall_of
from ..kendall.spline import SplineKendall
from ..numerics.arrays import Array, log_sum, rank_uniforms
from ..numerics.calculus import gauss_legendre
from ..sample.sample import Sample

Statistic = Callable[[Any, Sample], float]

_DEGREE = 2  # of the smooth components; a wrong family shows in the low ones, and more add noise
_SCALING = "guloksuz"  # (c + 1) / (n + 1), as in Wang and Emura: K_n is then nearly unbiased for K


def cvm(copula: Copula, sample: Sample) -> float:
    """Return n times the integral of (K_n - K)^2 dK."""
    return sample.n * cramer_von_mises(kendall_of(sample, _SCALING), kendall_for_tests(copula))


def sn(copula: Copula, sample: Sample) -> float:
    """Return Wang and Emura's S_n, the integral of (K_n - K)^2 dt."""
    return SquaredDistance(kendall_of(sample, _SCALING))(kendall_for_tests(copula))


def ks(copula: Copula, sample: Sample) -> float:
    """Return Wang and Emura's T_n, the largest value of |K_n - K|."""
    return kolmogorov(kendall_of(sample, _SCALING), kendall_for_tests(copula))


def spline(copula: Copula, sample: Sample) -> float:
    """Return n times the integral of (the GeD K - K)^2, against the GeD K."""
    points = Points.of(kendall_of(sample, _SCALING))
    best = choose_knots(points)
    smooth = SplineKendall(best.knots, best.screened, best.order, sample.dim)
    t, weights = gauss_legendre([points.first_known, *best.knots, 1], 12)
    errors = smooth.cdf(t) - kendall_for_tests(copula).cdf(t)
    return sample.n * float((weights * smooth.pdf(t)) @ errors**2)


def simplex(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return the distance of (1 - S_j)^(d-1) from uniform, averaged over the columns."""
    return float(np.mean([distance_from_uniform(column) for column in decompose(copula, sample)[1]]))


def radial(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return a smooth test of the independence of R and each S_j, from polynomials in their ranks."""
    log_radius, uniforms = decompose(copula, sample)
    of_columns = [components(rank_uniforms(column), log_radius, _DEGREE, _DEGREE) for column in uniforms]
    return float(np.sum(np.array(of_columns)[:, :, 1:] ** 2) / sample.dim)


ON_KENDALL: dict[str, Statistic] = {"cvm": cvm, "sn": sn, "ks": ks, "spline": spline}
RATES = {"sn": 1, "ks": 0.5}  # the powers of n at which these shrink; the others are scaled already
STATISTICS: dict[str, Statistic] = ON_KENDALL | {"simplex": simplex, "radial": radial}


def kendall_for_tests(copula: Copula) -> KendallDistribution:
    """Return a copula's K or, if it has no generator, that of its fixed draws."""
    if isinstance(copula, ArchimedeanCopula):
        return copula.kendall
    return kendall_of(Sample.of_points(copula._fixed_draws), _SCALING)


def decompose(copula: ArchimedeanCopula, sample: Sample) -> tuple[Array, Array]:
    """Return log R, and (1 - S_j)^(d-1) for each column: under the copula, uniform and independent of R."""
    levels, index = sample.levels
    log_x = copula.log_phi(levels).take(index)
    log_radius = log_sum(log_x)
    return log_radius, (-np.expm1(log_x - log_radius)) ** (sample.dim - 1)
