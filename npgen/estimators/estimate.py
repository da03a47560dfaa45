"""What an estimator returns."""

from dataclasses import dataclass
from typing import Any

from ..kendall.spline import SplineKendall


@dataclass(frozen=True)
class Estimate:
    """A fitted copula. Its ``doubts`` become warnings in `fit`, and stay quiet in resamples."""

    copula: Any  # an ArchimedeanCopula, or a TiltedCopula
    params: dict[str, Any]
    df: float
    doubts: tuple[str, ...] = ()
    at_edge: bool = False
    unconstrained: SplineKendall | None = None
