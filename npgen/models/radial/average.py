"""The mean of the radial spline's fits from several parametric bases, weighted by their evidence.

The bases agree where the data are, and differ in the tails. What is averaged is the root of the odds
(1 - K) / K. That gives again a K above t, and each of its tail coefficients lies between those of the bases.
A mean of K itself would have no lower tail dependence as soon as one base had none.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from ...copulas.archimedean.recovery import RecoveredCopula
from ...estimation.estimate import Estimate
from ...kendall.base import ODE_TOLERANCES
from ...kendall.table import TabulatedKendall, as_map, tabulate
from ...numerics.arrays import Array, log_sum
from .copula import RadialCopula

# Of the odds. With 1, a base of little weight swamps a corner of 0.1%; near 0, too many corners are too rare.
_POWER = 0.5


def averaged(estimates: Sequence[Estimate], log_evidences: Sequence[float]) -> Estimate:
    """Return the mean, with the ``params`` of the likeliest and the range of each tail coefficient."""
    log_weights = log_softmax(log_evidences)
    likeliest = estimates[log_weights.argmax()]
    copulas = [estimate.copula for estimate in estimates]
    copula = _mean(copulas, log_weights) if len(copulas) > 1 else likeliest.copula
    tails = np.array([each.tail_dependence for each in copulas])
    return replace(
        likeliest,
        copula=copula,
        df=float(np.exp(log_weights) @ [estimate.df for estimate in estimates]),
        parts=copula._parts | {"tail_ranges": np.array([tails.min(axis=0), tails.max(axis=0)])},
    )


def _mean(copulas: Sequence[RadialCopula], log_weights: Array) -> RadialCopula:
    curves = [tabulate(copula.kendall) for copula in copulas]
    logit_t = curves[log_weights.argmax()].x[1:-1]
    places = [curve.locate(logit_t) for curve in curves]
    logits = np.array([curve.value(at) for curve, at in zip(curves, places, strict=True)])
    log_terms = log_weights[:, None] - _POWER * logits
    log_mean = log_sum(log_terms)
    slopes = np.exp(log_terms - log_mean) * [
        curve.slope(at) for curve, at in zip(curves, places, strict=True)
    ]
    kendall = TabulatedKendall(
        as_map(np.array([logit_t, -log_mean / _POWER, slopes.sum(axis=0)])), copulas[0].dim
    )
    kendall._ode_tolerances = ODE_TOLERANCES
    return RadialCopula(*RecoveredCopula(kendall)._radial_table, kendall.dim)
