"""Return periods."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .._checks import choice, number, numbers
from .._errors import InputError, warn
from .._numerics import Array
from .._types import Data, Kind, Margins
from ..copulas.base import ArchimedeanCopula
from ..estimators.result import Fit
from .events import as_points
from .subject import Subject, extrapolation, oriented, subject

_GRID = 120  # values of each column in a surface; more do not show
KINDS = get_args(Kind)


def return_period(
    fit: Fit | ArchimedeanCopula,
    events: Data | Mapping[Any, ArrayLike],
    *,
    kind: Kind = "kendall",
    interval: float = 1.0,
    margins: Margins = None,
) -> Array:
    """Return the mean time between rows that exceed an event.

    Large values are the dangerous ones in every column, whether or not it was flipped for the fit.

    Parameters
    ----------
    fit : Fit, or a copula with ``margins``
    events : array_like of shape (..., dim), DataFrame or mapping of column to value
        In the data's own units.
    kind : {"kendall", "or", "and"}
        A row exceeds an event if its joint cdf is higher, if any column is larger, or if all are.
    interval : float
        The mean time between rows.
    margins : list or dict of SciPy distributions, optional
        Laws in place of the empirical margins, which know nothing beyond the range of the data.

    Returns
    -------
    ndarray of shape (...)
        Infinite where the model gives an exceedance no chance.

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.Independence().rvs(50, rng=1), "independence", margins="uniform")
    >>> float(npgen.return_period(result, [0.9, 0.9], kind="and").round(6))
    100.0
    """
    asked = subject(fit, margins, "return_period")
    kind, interval, points = choice("kind", kind, KINDS), _interval(interval), as_points(asked, events)
    columns = list(zip(asked.margins, points.reshape(-1, len(asked.columns)).T, strict=True))
    chances = asked.law.exceedance(np.column_stack([margin.cdf(x) for margin, x in columns]), kind)
    warn([*(doubt for margin, x in columns for doubt in margin.doubts(x)), *extrapolation(asked.n, chances)])
    with np.errstate(divide="ignore"):
        return (interval / chances).reshape(points.shape[:-1])[()]


def critical_level(fit: Fit | ArchimedeanCopula, period: ArrayLike, *, interval: float = 1.0) -> Array:
    """Return the level of the joint cdf that is exceeded once in a period, on average.

    The events at this level are those whose Kendall return period is ``period``.

    Parameters
    ----------
    fit : Fit or ArchimedeanCopula
    period : array_like
        At least ``interval``.
    interval : float
        The mean time between rows.

    Returns
    -------
    ndarray
    """
    law, chances = oriented(fit, "critical_level"), chance_of(period, interval)
    warn(extrapolation(getattr(fit, "n", None), chances))
    return law.kendall.ppf(1 - chances)


def chance_of(period: ArrayLike, interval: float) -> Array:
    """Return the chance, for each row, of an event with this return period."""
    periods, interval = numbers("period", period), _interval(interval)
    if (periods < interval).any():
        raise InputError(
            f"a period of {periods.min():g} is shorter than the interval between rows, {interval:g}"
        )
    return interval / periods


def period_surface(pair: Subject, kind: str, interval: float, longest: float) -> tuple[Array, Array, Array]:
    """Return values of two columns, and their return periods on that grid, for a contour plot."""
    top = max(5 * longest / _interval(interval), 20)
    ends = [margin.n_values or top for margin in pair.margins]
    first, second = (expit(np.linspace(-np.log(min(end, 30)), np.log(end), _GRID)) for end in ends)
    u = np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2)
    chance = np.maximum(pair.law.exceedance(u, choice("kind", kind, KINDS), rough=True), 1e-300)
    return pair.margins[0].ppf(first), pair.margins[1].ppf(second), interval / chance.reshape(_GRID, _GRID)


def _interval(value: float) -> float:
    if number("interval", value) <= 0:
        raise InputError(f"interval must be positive, not {value!r}")
    return float(value)
