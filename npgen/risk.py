"""Answers in the data's own units: simulation and return periods."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ._errors import InputError, choice, number, numbers, random_generator, warn, whole
from ._numerics import Array, interior
from .copulas.base import MAX_DRAWS
from .copulas.reflected import Reflected
from .data.margins import EmpiricalMargin, resolve_margins
from .data.validation import positions
from .estimators.result import Fit, require_fit

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("kendall", "or", "and")
_LAWS: WeakKeyDictionary[Fit, Reflected] = WeakKeyDictionary()  # under flip, K takes a second to integrate


def simulate(
    fit: Fit, size: int, *, given: Mapping[Any, float] | None = None, margins: Any = None, rng: Any = None
) -> "pd.DataFrame":
    """Draw new rows in the data's own units and orientation.

    Parameters
    ----------
    fit : Fit
    size : int
    given : mapping of column to value, optional
        Hold these columns, and draw the others from their conditional law.
    margins : list or dict of frozen SciPy distributions, optional
        Laws in place of the empirical margins, which never leave the range of the data.
    rng : int, numpy.random.Generator or None

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> npgen.simulate(result, 3, given={"market": -0.1}, rng=1)["market"].tolist()
    [-0.1, -0.1, -0.1]
    """
    import pandas as pd

    laws = resolve_margins(margins, require_fit(fit, "simulate").columns, fit._sample)
    size, generator, dim = whole("size", size, 0, MAX_DRAWS), random_generator(rng), len(laws)
    if not isinstance(given, Mapping | None):
        raise InputError(f"given must map columns to values, as in given={{{fit.columns[0]!r}: 0.0}}")
    given = given or {}
    held = dict(zip(positions("given", list(given), fit.columns), given.values(), strict=True))
    held = {j: number(f"the given value of {fit.columns[j]!r}", value) for j, value in held.items()}
    free = [j for j in range(dim) if j not in held]
    if not free:
        raise InputError("given holds every column, which leaves none to draw")
    reverse = _law(fit).reverse
    if held:
        warn(
            message
            for j, value in held.items()
            for message in _beyond(laws[j], np.array(value), fit.columns[j])
        )
        levels = np.array([_level(laws[j], value, fit.columns[j]) for j, value in held.items()])
        start = np.repeat(np.where(reverse[list(held)], 1 - levels, levels)[:, None], size, axis=1)
        with np.errstate(divide="ignore"):  # the copula is exchangeable, so the held columns can go first
            draws = fit.copula._complete(start, interior(generator.random((len(free), size))))[len(held) :]
    else:
        draws = fit.copula.rvs(size, generator).T
    values = {j: laws[j].ppf(interior(1 - u if reverse[j] else u)) for j, u in zip(free, draws, strict=True)}
    return pd.DataFrame(
        {name: values[j] if j in free else np.full(size, held[j]) for j, name in enumerate(fit.columns)}
    )


def return_period(
    fit: Fit, events: Any, *, kind: str = "kendall", interval: float = 1.0, margins: Any = None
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
    laws = resolve_margins(margins, require_fit(fit, "return_period").columns, fit._sample)
    kind, interval = choice("kind", kind, KINDS), _interval(interval)
    points = _as_events(events, fit)
    columns = points.reshape(-1, len(laws)).T
    warn(message for case in zip(laws, columns, fit.columns, strict=True) for message in _beyond(*case))
    u = np.column_stack([law.cdf(column) for law, column in zip(laws, columns, strict=True)])
    with np.errstate(divide="ignore"):
        return (interval / _law(fit).exceedance(u, kind)).reshape(points.shape[:-1])[()]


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
    return _law(require_fit(fit, "critical_level")).kendall.ppf(
        1 - interval / numbers("period", period, interval)
    )


def period_surface(
    fit: Fit, pair: tuple[int, int], kind: str, interval: float, margins: Any, longest: float
) -> tuple[Array, Array, Array]:
    """Return values of two columns, and that pair's return periods on their grid, for a contour plot."""
    resolved = resolve_margins(margins, fit.columns, fit._sample)
    laws = [resolved[j] for j in pair]
    top = max(5 * longest / _interval(interval), 20)
    ends = [len(law.values) if isinstance(law, EmpiricalMargin) else top for law in laws]
    first, second = (expit(np.linspace(-np.log(min(end, 30)), np.log(end), 120)) for end in ends)
    law = Reflected(fit.copula.margin(2), _law(fit).reverse[list(pair)])
    chance = law.exceedance(
        np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2), choice("kind", kind, KINDS)
    )
    return laws[0].ppf(first), laws[1].ppf(second), interval / np.maximum(chance, 1e-300).reshape(120, 120)


def _law(fit: Fit) -> Reflected:
    """Return the law of the pseudo-observations in the user's own orientation."""
    return _LAWS.setdefault(fit, Reflected(fit.copula, np.array([name in fit.flip for name in fit.columns])))


def _interval(value: float) -> float:
    if number("interval", value) <= 0:
        raise InputError(f"interval must be positive, not {value!r}")
    return float(value)


def _level(law: Any, value: float, name: Any) -> float:
    level = law.level(value) if isinstance(law, EmpiricalMargin) else float(law.cdf(value))
    if hasattr(law, "pmf"):
        level -= law.pmf(value) / 2
    if not 0 < level < 1:
        raise InputError(f"the given value {value:g} of {name!r} lies outside the range of its margin")
    return level


def _beyond(law: Any, values: Array, name: Any) -> list[str]:
    if not isinstance(law, EmpiricalMargin) or ((values >= law.values[0]) & (values <= law.values[-1])).all():
        return []
    return [
        f"a value of {name!r} is beyond the data's range, {law.values[0]:g} to {law.values[-1]:g}, and was "
        "taken as the nearer end of it; pass margins= to extrapolate"
    ]


def _as_events(events: Any, fit: Fit) -> Array:
    dim = len(fit.columns)
    if hasattr(events, "keys"):
        keys = [key for key in events.keys() if key in fit.columns]  # noqa: SIM118 (a Series iterates its values)
        keys = keys if len(keys) == dim else list(events.keys())
        places = positions("events", keys, fit.columns)
        if len(places) < dim:
            raise InputError(f"events must give every column of {list(fit.columns)}, not only {keys}")
        columns = [numbers("events", events[keys[i]]) for i in np.argsort(places)]
        if len({column.shape for column in columns} - {()}) > 1:
            raise InputError("the columns of events differ in length")
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    points = numbers("events", events)
    if points.shape[-1:] != (dim,):
        raise InputError(f"events must have shape (..., {dim}), not {points.shape}")
    return points
