"""The scores by which `compare` ranks models."""

from math import isqrt
from typing import get_args

import numpy as np

from .._types import Distance
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..kendall.base import StepKendall
from ..sample.sample import Sample
from .statistics import decompose

DISTANCES = get_args(Distance)


def minimum_distance(copula: ArchimedeanCopula, steps: StepKendall, n: int) -> float:
    """Return Guloksuz's integral of (K_n - K)^2 dK_n, in which K_n counts out of n + 1."""
    known = steps.points >= steps.identified[0]
    errors = steps.heights[known] * n / (n + 1) - copula.kendall.cdf(steps.points[known])
    return float(steps.masses[known] @ errors**2)


def radial_information(copula: ArchimedeanCopula, sample: Sample, distance: str) -> float:
    """Return Qu, Zhou and Shen's distance between the observed radii and the copula's radial law."""
    n = sample.n
    model = copula._radial_cdf(np.sort(decompose(copula, sample)[0]))
    errors = np.arange(1, n + 1) / n - model
    if distance == "l2":
        return float(errors @ errors)
    if distance == "kolmogorov":
        return float(max(errors.max(), 1 / n - errors.min()))
    cells = isqrt(n)  # of equal chance; ungrouped, a sample and a density are always at distance 1
    shares = np.histogram(model, cells, (0, 1))[0] / n
    return float(np.sqrt(np.sum((np.sqrt(shares) - np.sqrt(1 / cells)) ** 2) / 2))
