"""The quantities and the curves that a bootstrap knows by name, and their intervals and bands."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._errors import FitError, InputError
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..copulas.flipped import unflipped
from ..families.clayton import Clayton
from ..families.family import Family
from ..numerics.arrays import SMALLEST, Array, interior
from ..numerics.intervals import ConfidenceInterval, half_width, symmetric_interval
from . import curves

_LOGITS = np.sinh(np.linspace(-3.3, 3.3, 265))  # the logits of t at which the curves of a resample are kept
CURVES = {"kendall": curves.kendall, "lambda": curves.lambda_function, "generator": curves.log_generator}
_RANGES = {"tau": (-1, 1), "rho": (-1, 1), "lower_tail": (0, 1), "upper_tail": (0, 1)}
OPPOSITE_TAILS = ("lower_upper_tail", "upper_lower_tail")
_ROUNDING = 1e-9  # by which a resample at the edge of a family's range may pass it


class NamedErrors:
    """The resamples' errors in each named quantity and curve.

    Parameters
    ----------
    copula : Copula
        The estimate.
    values, truths : sequence of dict
        Those of each resample, and of the copula that it was drawn from.
    level : float
    """

    def __init__(
        self,
        copula: Copula,
        values: Sequence[dict[str, Any]],
        truths: Sequence[dict[str, Any]],
        level: float,
    ) -> None:
        self._copula = copula
        self._values = _stacked(values)
        self._truths = _stacked(truths)
        self._level = level

    def interval(self, name: str) -> ConfidenceInterval:
        """Return the interval of a quantity."""
        width = half_width(np.abs(self._errors(name)), self._level)
        return symmetric_interval(quantities(self._copula)[name], width, *self._range_of(name))

    def band(self, name: str, points: Array, simultaneous: bool) -> ConfidenceInterval:
        """Return the band of a curve."""
        copula = self._copula.archimedean_part
        widths = self._half_widths(name, points, simultaneous)
        if name == "generator":
            return _generator_band(copula, points, widths)
        lowest, highest = (points, 1) if name == "kendall" else (points - 1, 0)
        return symmetric_interval(CURVES[name](copula, points), widths, lowest, highest)

    def _errors(self, name: str) -> Array:
        return self._values[name] - self._truths[name]

    def _range_of(self, name: str) -> tuple[float, float]:
        """Return a quantity's range in the model: an extreme member that no resample passes bounds it."""
        copula = self._copula
        ranges = (
            dict.fromkeys(OPPOSITE_TAILS, (0, 1))
            | _RANGES
            | (copula.ranges(copula.dim) if isinstance(copula, Family) else {})
        )
        lowest, highest = ranges[name]
        estimate = quantities(copula)[name]
        resampled = self._values[name]
        for extreme in _extremes(copula):
            with np.errstate(all="ignore"):  # a user's formula may be 0 / 0 at the very end
                value = _quantity(extreme, name)
            if resampled.min() >= value - _ROUNDING:
                lowest = max(lowest, min(value, estimate))
            elif resampled.max() <= value + _ROUNDING:
                highest = min(highest, max(value, estimate))
        return lowest, highest

    def _half_widths(self, name: str, points: Array, simultaneous: bool) -> Array:
        logits = logit(interior(points.ravel()))
        errors = np.abs([np.interp(logits, _LOGITS, row) for row in self._errors(name)])
        widths = half_width(errors, self._level)
        if simultaneous:
            largest_ratios = (errors / np.maximum(widths, SMALLEST)).max(axis=1, initial=0)
            widths = widths * half_width(largest_ratios, self._level)
        has_atom = self._copula.archimedean_part.kendall.atom > 0  # and so K(0) is an estimate too
        is_inside = ((points > 0) | has_atom) & (points < 1)
        return np.where(is_inside, widths.reshape(points.shape), 0)


def _extremes(copula: Copula) -> list[ArchimedeanCopula]:
    """Return the members at the finite ends of a family's range, or else the lowest Archimedean copula."""
    if copula.archimedean_part is None or unflipped(copula)[1]:
        return []
    if not isinstance(copula, Family):
        return [Clayton(-1 / (copula.dim - 1), copula.dim)]
    ranges = copula.ranges(copula.dim)
    ends = [ends for ends in zip(*ranges.values(), strict=True) if np.isfinite(ends).all()]
    members: list[ArchimedeanCopula] = []
    for values in ends:
        with suppress(InputError):  # that end is no copula in so many columns, and bounds nothing
            members.append(type(copula)(*values, dim=copula.dim))
    return members


def _quantity(copula: ArchimedeanCopula, name: str) -> float:
    """Return one of the quantities, or NaN, which bounds nothing, if the copula cannot give it."""
    try:
        return quantities(copula)[name]
    except (FitError, InputError, ArithmeticError):
        return np.nan


def quantities(copula: Any, is_rough: bool = False) -> dict[str, float]:
    """Return the numbers that have intervals by name."""
    correlations = copula._rough_tau_and_rho if is_rough else (copula.tau, copula.rho)
    shared = dict(zip(_RANGES, [*correlations, *copula.tail_dependence], strict=True))
    if copula.dim == 2:
        shared |= dict(zip(OPPOSITE_TAILS, copula.opposite_tails, strict=True))
    return (copula.params if isinstance(copula, Family) else {}) | shared


def quantities_and_curves(copula: Copula) -> dict[str, Any]:
    """Return those and the curves if the copula has a generator, which makes them cheap, and else none."""
    if copula.archimedean_part is None:
        return {}
    generator = copula.require_archimedean_part("bootstrap")
    return quantities(copula, is_rough=True) | {
        name: curve(generator, expit(_LOGITS)) for name, curve in CURVES.items()
    }


def _generator_band(copula: ArchimedeanCopula, points: Array, log_widths: Array) -> ConfidenceInterval:
    """Return a band that is symmetric in log phi."""
    log_phi = curves.log_generator(copula, interior(points.ravel())).reshape(points.shape)
    phi = copula.generator(points)
    with np.errstate(over="ignore"):
        low = np.where(log_widths > 0, np.exp(log_phi - log_widths), phi)
        high = np.where(log_widths > 0, np.exp(log_phi + log_widths), phi)
    return ConfidenceInterval(low[()], high[()])


def _stacked(rows: Sequence[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
