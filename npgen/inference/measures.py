"""The numbers and the curves of a copula that a bootstrap gives intervals and bands for."""

from typing import Any

import numpy as np
from scipy.special import expit

from .._errors import FitError, InputError
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..families.clayton import Clayton
from ..families.family import Family
from . import curves

LOGITS = np.sinh(np.linspace(-3.3, 3.3, 265))  # the logits of t at which the curves of a resample are kept
CURVES = {"kendall": curves.kendall, "lambda": curves.lambda_function, "generator": curves.log_generator}
RANGES = {"tau": (-1, 1), "rho": (-1, 1), "lower_tail": (0, 1), "upper_tail": (0, 1)}


def extremes(copula: Copula) -> list[ArchimedeanCopula]:
    """Return the members at the finite ends of a family's range, or else the lowest Archimedean copula."""
    if copula._archimedean_part is None:
        return []
    if not isinstance(copula, Family):
        return [Clayton(-1 / (copula.dim - 1), copula.dim)]
    ranges = copula.ranges(copula.dim)
    ends = [ends for ends in zip(*ranges.values(), strict=True) if np.isfinite(ends).all()]
    return [type(copula)(*values, dim=copula.dim) for values in ends]


def quantity(copula: ArchimedeanCopula, name: str) -> float:
    """Return one of the quantities, or NaN, which bounds nothing, if the copula cannot give it."""
    try:
        return quantities(copula)[name]
    except (FitError, InputError, ArithmeticError):
        return np.nan


def quantities(copula: Any) -> dict[str, float]:
    """Return the numbers that have intervals by name."""
    shared = dict(zip(RANGES, [copula.tau, copula.rho, *copula.tail_dependence], strict=True))
    return (copula.params if isinstance(copula, Family) else {}) | shared


def measures(copula: Copula) -> dict[str, Any]:
    """Return those and the curves, if the copula has a generator, which makes them cheap."""
    if copula._archimedean_part is None:
        return {}
    generator = copula._require_archimedean_part("bootstrap")
    return quantities(copula) | {name: curve(generator, expit(LOGITS)) for name, curve in CURVES.items()}
