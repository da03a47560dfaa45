"""A fit's standard errors and bands, with no refits."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import choice, number, numbers
from .._errors import FitError, InputError, warn
from ..estimation.fitted import Fitted
from ..estimation.likelihood import has_edge, loglik
from ..families.family import Family
from ..models.parametric.standard_errors import standard_errors
from ..numerics.intervals import ConfidenceInterval, interval_of
from ..sample.columns import computed_once
from .scatter import Scatter


@computed_once
def standard_errors_of(fit: Fitted) -> dict[str, float]:
    """Return `Fit.stderr`."""
    if fit.saved.get("stderr"):
        return fit.saved["stderr"]
    obstacle = _obstacle_to_stderr(fit)
    if obstacle:
        raise InputError(f"there is no formula for the standard error {obstacle}; use npgen.bootstrap")
    if fit.is_unidentified:
        raise InputError("these data do not identify tau, so it has no standard error")
    if isinstance(fit.copula, Family):
        sample = fit.require_sample("a standard error") if fit.params else None
        return standard_errors(fit.copula, sample) if sample else {}
    own = fit.of_generator
    return {"tau": _scatter(own).error_of_tau(own.orientation.mask != fit.orientation.mask)}


@computed_once
def known_errors(fit: Fitted) -> dict[str, float] | None:
    """Return the standard errors, or None where `standard_errors_of` would refuse."""
    try:
        return standard_errors_of(fit) or None
    except (InputError, FitError):
        return None


def band_of(fit: Fitted, name: str, t: ArrayLike, level: float, simultaneous: bool) -> ConfidenceInterval:
    """Return `Fit.band`."""
    is_lambda = choice("curve", "kendall" if name == "K" else name, ("kendall", "lambda")) == "lambda"
    points = numbers("t", t, 0, 1)
    if not 0 < number("level", level) < 1:
        raise InputError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}")
    if _obstacle_to_scatter(fit):
        raise InputError(f"there is no formula for the band {_obstacle_to_scatter(fit)}; use npgen.bootstrap")
    own = fit.of_generator
    copula = own.copula.require_archimedean_part("a band")
    if fit.copula._nearby_generator:
        warn([fit.copula._nearby_generator.remark])
    if copula is not own.copula:
        warn([fit.remark_on_start])
    ends = _scatter(own).band(copula.margin(2) if is_lambda else copula, points, level, simultaneous)
    return interval_of(*(points - ends[::-1] if is_lambda else ends))


@computed_once
def _scatter(fit: Fitted) -> Scatter:
    return Scatter(fit.require_sample("a standard error or a band"), fit.copula.archimedean_part)


def _obstacle_to_scatter(fit: Fitted) -> str:
    if fit.at:
        return "of a fit that varies"
    return "after a late entry" if fit.sample is not None and fit.sample.has_entry else ""


def _obstacle_to_stderr(fit: Fitted) -> str:
    if fit.at or not isinstance(fit.copula, Family):
        return _obstacle_to_scatter(fit)
    if fit.sample is not None and fit.sample.design:
        return "of clusters, visits or a late entry"
    if fit.method != "mpl":
        return f"of {fit.method or fit.model!r}"
    if fit.estimate.at_edge:
        return "at the edge of the range"
    if fit.sample and has_edge(fit.copula) and loglik(fit.copula, fit.sample) == -np.inf:
        return "where ranks blur the edge of the support"
    return ""
