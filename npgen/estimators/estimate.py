"""What an estimator returns."""

from dataclasses import dataclass
from typing import Any

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..kendall.spline import SplineKendall


@dataclass(frozen=True)
class Estimate:
    """A fitted copula. Its ``doubts`` become warnings in `fit`, and stay quiet in resamples."""

    copula: ArchimedeanCopula
    params: dict[str, Any]
    df: float
    doubts: tuple[str, ...] = ()
    at_edge: bool = False
    unconstrained: SplineKendall | None = None
