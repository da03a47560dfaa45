"""Return periods."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from .._arguments import choice, numbers
from .._errors import InputError, warn
from .._types import Columns, Data, Kind, Margins
from ..copulas.base import Accuracy, Copula
from ..copulas.flipped import flipped
from ..fitting.result import Fit
from ..margins.base import Margin
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from .counting import of_points
from .events import as_points
from .subject import Subject, below_mask, copula_of, default_columns, extrapolation, interval_of, subject

_GRID = 120  # values of each column in a surface; more do not show
_LOWEST = 0.01  # the level at which a surface starts; curves of equal period lie above it
_RAREST = 1e-3  # of the chance of the longest period; there its curve has long been straight
_NEAR_ONE = 2.0 ** -np.array([26, 30])  # exact as 1 - t
_RESOLVED = 1e-7  # the least chance that one minus a cdf gives to enough digits
KINDS = get_args(Kind)


def return_period(
    fit: Fit | Copula,
    events: Data | Mapping[Any, ArrayLike],
    *,
    kind: Kind = "kendall",
    interval: float | None = None,
    margins: Margins = None,
    below: Columns = None,
) -> Array:
    r"""Return the mean time between rows that exceed an event.

    Large values are the dangerous ones, except in the columns of ``below``. Flips of the fit play no part.

    With u for the event's levels under the margins, and mu for ``interval``, the three kinds are

    .. math::

        T_{\mathrm{or}} = \frac{\mu}{1 - C(u)}, \qquad
        T_{\mathrm{kendall}} = \frac{\mu}{1 - K(C(u))}, \qquad
        T_{\mathrm{and}} = \frac{\mu}{P(U > u)}.

    Parameters
    ----------
    fit : Fit, Vine, or a copula with ``margins``
        A fit, which brings its data's own margins; or a bare copula, which needs them all in ``margins``.
    events : array_like of shape (..., dim), DataFrame or mapping of column to value
        In the data's own units. For "or" and "and", named events may give just some of the columns.
    kind : {"kendall", "or", "and"}
        A row exceeds an event if its joint cdf is higher, if any column is larger, or if all are.
        Above two columns, the vine and the Gaussian and Student copulas simulate them.
    interval : float, optional
        The mean time between rows. By default it is 1 or, for the storms of `peaks`, their interval in years.
    margins : result of `fit_margins`, name of a distribution, or list or dict of names or SciPy distributions
        By default each is the data's own, with fitted tails. "empirical" ends with the data's range.
    below : column or sequence of columns, optional
        Those whose small values are the danger, such as low flows. There a row passes the event if its
        value is at or below the event's.

    Returns
    -------
    ndarray of shape (...)
        Infinite where the model gives an exceedance no chance.

    See Also
    --------
    design_event : The likeliest event that has a given period.
    probability : The chance of any box.
    peaks : Count storms, and not rows.

    References
    ----------
    - Salvadori, De Michele and Durante (2011), Hydrology and Earth System Sciences 15.

    Examples
    --------
    >>> import npgen
    >>> result = npgen.fit(npgen.Independence().rvs(50, rng=1), "independence", margins="uniform")
    >>> float(npgen.return_period(result, [0.9, 0.9], kind="and").round(6))
    100.0
    """
    asked = subject(fit, margins, "return_period").with_below(below)
    kind = choice("kind", kind, KINDS)
    interval = interval_of(fit, interval)
    points = as_points(asked, events, partial=kind != "kendall")
    rows = points.reshape(-1, len(asked.columns))
    chances, warnings = chances_beyond(asked, rows, kind)
    against = of_points(fit, asked, rows, chances, kind, below_mask(below, asked.columns))
    warn([*asked.warnings, *warnings, *against])
    with np.errstate(divide="ignore"):
        return (interval / chances).reshape(points.shape[:-1])[()]


def critical_level(
    fit: Fit | Copula, period: ArrayLike, *, interval: float | None = None, below: Columns = None
) -> Array:
    """Return the level of the joint cdf that is exceeded once in a period, on average.

    The events at this level are those whose Kendall return period is ``period``.

    Parameters
    ----------
    fit : Fit or Copula
        It needs no margins, since the level is the copula's.
    period : array_like
        At least ``interval``.
    interval : float, optional
        The mean time between rows. By default it is 1 or, for the storms of `peaks`, their interval in years.
    below : column or sequence of columns, optional
        As in `return_period`. The joint cdf then counts those columns from the top.

    Returns
    -------
    ndarray
        The level t at which 1 - K(t) = interval / period, in the shape of ``period``.

    See Also
    --------
    return_period : The period of a given event.
    design_event : The likeliest event at this level.

    References
    ----------
    - Salvadori, De Michele and Durante (2011), Hydrology and Earth System Sciences 15.

    Examples
    --------
    >>> import npgen
    >>> round(float(npgen.critical_level(npgen.Gumbel(2), 100)), 4)
    0.9802
    """
    copula = copula_of(fit, "critical_level")
    columns = fit.columns if isinstance(fit, Fit) else default_columns(copula.dim)
    kendall = flipped(copula, below_mask(below, columns)).kendall
    chances = chance_of(period, interval_of(fit, interval))
    warn(extrapolation(fit, chances))
    return kendall.ppf(1 - chances)


def chances_beyond(asked: Subject, points: Array, kind: str) -> tuple[Array, list[str]]:
    """Return the chance that a row passes each point, and any warnings."""
    columns = points.T
    levels = np.full(columns.shape, float(kind != "and"))  # a column that is left out decides nothing
    survivals = 1 - levels
    warnings = []
    for j, (margin, x) in enumerate(zip(asked.margins, columns, strict=True)):
        given = ~np.isnan(x)
        if given.any():
            levels[j, given] = margin.cdf(x[given])
            survivals[j, given] = margin.sf(x[given])
            warnings += margin.warnings_at(x[given])
    return _exceedance(asked.copula, levels, survivals, kind, warnings, Accuracy.RELATIVE), warnings


def chance_of(period: ArrayLike, interval: float) -> Array:
    """Return the chance, for each row, of an event with this return period."""
    periods = numbers("period", period)
    if (periods < interval).any():
        raise InputError(
            f"a period of {periods.min():g} is shorter than the interval between rows, {interval:g}"
        )
    return interval / periods


def period_surface(
    pair: Subject, kind: str, interval: float, longest: float, n: int
) -> tuple[Array, Array, Array]:
    """Return values of two columns, and their return periods on that grid, for a plot of n rows."""
    margins = [margin.unrounded for margin in pair.margins]
    rows = max(longest / interval, n)
    first, second = (_plotted_levels(margin, rows) for margin in pair.margins)
    u = np.reshape(np.meshgrid(first, second), (2, -1))
    chances = _exceedance(pair.copula, u, 1 - u, choice("kind", kind, KINDS), [], Accuracy.ROUGH)
    periods = interval / np.maximum(chances, 1e-300).reshape(_GRID, _GRID)
    return margins[0].ppf(first), margins[1].ppf(second), periods


def _plotted_levels(margin: Margin, rows: float) -> Array:
    """Return levels that leave room beyond the column's own value of this period, as far as it knows."""
    lowest, highest = margin.known_levels
    if highest == 1:
        highest = 1 - _RAREST / rows
    return np.minimum(expit(np.linspace(logit(max(lowest, _LOWEST)), logit(highest), _GRID)), highest)


def _exceedance(
    copula: Copula, levels: Array, survivals: Array, kind: str, warnings: list[str], accuracy: Accuracy
) -> Array:
    """Return the chance of passing each point in every column, in any, or in the joint cdf."""
    if kind == "and":
        return np.exp(copula.log_box_masses(Boxes.above(levels, survivals), accuracy, warnings))
    below = Boxes.below(levels, survivals)
    if kind == "kendall" and copula._simulated_cdf:
        return copula.kendall.sf(copula._kendall_levels(levels))
    if kind == "kendall":
        kendall = copula.kendall
        beyond = _exceedance(copula, levels, survivals, "or", warnings, accuracy)
        near, nearer = kendall.sf(1 - _NEAR_ONE)  # beyond these, 1 - K is a power of the chance of "or"
        power = np.log(nearer / near) / np.log(_NEAR_ONE[1] / _NEAR_ONE[0]) if nearer > 0 else np.inf
        deep = near * np.minimum(beyond / _NEAR_ONE[0], 1) ** power
        return np.where(
            beyond < _NEAR_ONE[0], deep, kendall.sf(np.exp(copula.log_box_masses(below, accuracy)))
        )
    chances = (
        -np.expm1(copula.log_box_masses(below, accuracy)) if copula._is_exact else np.zeros(levels.shape[1])
    )
    rare = chances < _RESOLVED
    chances[rare] = 0
    for j in range(copula.dim if rare.any() else 0):  # the first column to be passed
        places = np.arange(copula.dim)[:, None]
        lower = Boxes.above(np.where(places == j, levels, 0), np.where(places == j, survivals, 1))
        upper = Boxes.below(np.where(places < j, levels, 1), np.where(places < j, survivals, 0))
        chances[rare] += np.exp(copula.log_box_masses(lower.within(upper).take(rare), accuracy))
    return chances
