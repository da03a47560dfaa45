"""Return periods."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .._errors import InputError, choice, number, numbers, warn
from .._numerics import Array
from .._types import Data, Kind, Margins
from ..data.tables import aligned, find, named_columns, positions
from ..estimators.result import Fit, origin, require_fit
from .margins import EmpiricalMargin, beyond_the_data, resolve_margins
from .reflected import Reflected, oriented

KINDS = get_args(Kind)


def return_period(
    fit: Fit,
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
    fit : Fit
    events : array_like of shape (..., dim), DataFrame or mapping of column to value
        In the data's own units.
    kind : {"kendall", "or", "and"}
        A row exceeds an event if its joint cdf is higher, if any column is larger, or if all are.
    interval : float
        The mean time between rows.
    margins : list or dict of frozen SciPy distributions, optional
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
    laws = resolve_margins(margins, require_fit(fit, "return_period").columns, origin(fit).sample)
    kind, interval = choice("kind", kind, KINDS), _interval(interval)
    points = _as_events(events, fit)
    columns = points.reshape(-1, len(laws)).T
    warn(
        message for case in zip(laws, columns, fit.columns, strict=True) for message in beyond_the_data(*case)
    )
    u = np.column_stack([law.cdf(column) for law, column in zip(laws, columns, strict=True)])
    with np.errstate(divide="ignore"):
        return (interval / oriented(fit).exceedance(u, kind)).reshape(points.shape[:-1])[()]


def critical_level(fit: Fit, period: ArrayLike, *, interval: float = 1.0) -> Array:
    """Return the level of the joint cdf that is exceeded once in a period, on average.

    The events at this level are those whose Kendall return period is ``period``.

    Parameters
    ----------
    fit : Fit
    period : array_like
        At least ``interval``.
    interval : float
        The mean time between rows.

    Returns
    -------
    ndarray
    """
    interval = _interval(interval)
    return oriented(require_fit(fit, "critical_level")).kendall.ppf(
        1 - interval / numbers("period", period, interval)
    )


def period_surface(
    fit: Fit, pair: tuple[int, int], kind: str, interval: float, margins: Any, longest: float
) -> tuple[Array, Array, Array]:
    """Return values of two columns, and that pair's return periods on their grid, for a contour plot."""
    resolved = resolve_margins(margins, fit.columns, origin(fit).sample)
    laws = [resolved[j] for j in pair]
    top = max(5 * longest / _interval(interval), 20)
    ends = [len(law.values) if isinstance(law, EmpiricalMargin) else top for law in laws]
    first, second = (expit(np.linspace(-np.log(min(end, 30)), np.log(end), 120)) for end in ends)
    law = Reflected(fit.copula.margin(2), oriented(fit).reverse[list(pair)])
    chance = law.exceedance(
        np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2), choice("kind", kind, KINDS)
    )
    return laws[0].ppf(first), laws[1].ppf(second), interval / np.maximum(chance, 1e-300).reshape(120, 120)


def _interval(value: float) -> float:
    if number("interval", value) <= 0:
        raise InputError(f"interval must be positive, not {value!r}")
    return float(value)


def _as_events(events: Any, fit: Fit) -> Array:
    dim = len(fit.columns)
    if isinstance(events, list | tuple) and events and all(hasattr(event, "keys") for event in events):
        return np.array([_as_events(event, fit) for event in events])
    named = (
        list(events.items())
        if getattr(events, "ndim", 0) == 1 and hasattr(events, "iloc")
        else named_columns(events)
    )
    if named is not None:
        known = [(key, cells) for key, cells in named if find(key, fit.columns) is not None]
        named = known if len(known) >= dim else named
        keys = [key for key, _ in named]
        places = positions("events", keys, fit.columns)
        if len(places) < dim:
            raise InputError(f"events must give every column of {list(fit.columns)}, not only {keys}")
        cells = aligned(named)[0]
        columns = [numbers("events", cells[i]) for i in np.argsort(places)]
        if len({column.shape for column in columns} - {()}) > 1:
            raise InputError("the columns of events differ in length")
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    points = numbers("events", events)
    if points.shape[-1:] != (dim,):
        raise InputError(f"events must have shape (..., {dim}), not {points.shape}")
    return points
