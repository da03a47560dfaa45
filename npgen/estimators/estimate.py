"""What an estimator returns."""

from dataclasses import dataclass
from typing import Any

from ..kendall.spline import SplineKendall


@dataclass(frozen=True)
class Estimate:
    """A fitted copula. Its ``warnings`` are issued by `fit`, and stay quiet in resamples."""

    copula: Any  # a Copula, with whatever else its kind has
    params: dict[str, Any]
    df: float
    warnings: tuple[str, ...] = ()
    at_edge: bool = False
    unconstrained: SplineKendall | None = None
