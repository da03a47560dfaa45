"""A fit along its covariate."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import InputError, quietly
from ..fitting.result import Fit, inside
from ..inference.replicates import VaryingBootstrap
from ..margins.empirical import margin_of
from ..numerics.arrays import Array
from ..varying.covariate import Covariate
from ..varying.result import Varying
from .pairs import marker_size
from .style import BLUE, COLOURS, DASHES, ROWS, VERMILION, finish, panels
from .thinning import drawn_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 33  # along the covariate; each costs a copula
_FINER = 8  # times as many for tau, which is interpolated, and so for its band
_QUANTILES = (0.05, 0.5, 0.95)  # of each column, drawn as curves
_MOST_COLUMNS = 9  # that are drawn
_LEAST_RANGE = 0.3  # of the axis of tau, so that a slight change does not fill it
_T = np.linspace(0, 1, 101)  # at which lambda is drawn


def varying(fit: Varying | VaryingBootstrap) -> Figure:
    """Plot tau, the tails, lambda at a few values of the covariate, and each column with its quantile curves.

    Parameters
    ----------
    fit : result of `fit_varying`, or its bootstrap
        A bootstrap adds tau's pointwise band. The first nine columns are drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    npgen.fit_varying : The fit that it draws.

    Examples
    --------
    >>> import npgen
    >>> weather = npgen.datasets.load("seattle")[["temp_max", "temp_min"]]
    >>> seasons = npgen.fit_varying(weather, "date", "frank", cycle="year")
    >>> len(npgen.plot.varying(seasons).axes)
    5
    """
    boot, model = (fit, fit.fit) if isinstance(fit, VaryingBootstrap) else (None, fit)
    if not isinstance(model, Varying):
        raise InputError(f"plot.varying needs the result of npgen.fit_varying, not a {type(fit).__name__}")
    parts = model._parts
    covariate = parts.covariate
    sample = parts.pooled.sample
    x = covariate.grid(_POINTS)
    with quietly():  # a cycle is drawn whole, also where it has no rows
        fits = [model.at(value) for value in x]
        fine = covariate.grid(_FINER * (_POINTS - 1) + 1)
        taus = model.tau(fine)
        band = boot and boot.band("tau", x)
    has_lambda = fits[0].copula.archimedean_part is not None
    columns = 0 if sample is None else min(sample.dim, _MOST_COLUMNS)
    count = 2 + has_lambda + bool(parts.rate) + columns
    figure, grid = panels(ceil(count / 3), 3)
    free = list(grid.flat)
    for unused in free[count:]:
        unused.remove()

    ax = free.pop(0)
    _curve(ax, covariate, fine, taus, BLUE)
    if band and covariate.categories:
        ax.vlines(range(len(x)), *band, color=BLUE)
    elif band:
        widths = CubicSpline(np.linspace(0, 1, len(x)), np.abs(np.array(band) - taus[::_FINER]), axis=1)
        below, above = widths(np.linspace(0, 1, len(fine)))
        ax.fill_between(fine, taus - below, taus + above, color=BLUE, alpha=0.2, linewidth=0)
    low, high = ax.get_ylim()
    room = max(_LEAST_RANGE - (high - low), 0) / 2
    ax.set_ylim(low - room, high + room)
    _finish(
        ax, covariate, "tau", f"Kendall's tau, with its {boot.level:.0%} band" if boot else "Kendall's tau"
    )

    ax = free.pop(0)
    lower, upper = np.transpose([each.oriented.tail_dependence for each in fits])
    _curve(ax, covariate, x, lower, BLUE, label="lower")
    _curve(ax, covariate, x, upper, VERMILION, DASHES[1], label="upper")
    ax.set_ylim(-0.03, 1)
    _finish(ax, covariate, "coefficient", "Tail dependence (extrapolated)", "best")

    if has_lambda:
        _lambdas(free.pop(0), covariate, x, fits)
    if parts.rate:
        ax = free.pop(0)
        times = parts.rate.covariate.grid(len(_T))
        with quietly():
            _curve(ax, covariate, times, 1 / model.interval(times), BLUE)
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        _finish(ax, covariate, "storms a year", "The rate of storms")
    for j, ax in enumerate(free[:columns]):
        _column(ax, model, j, x, fits)
    return figure


def _lambdas(ax: Axes, covariate: Covariate, x: Any, fits: list[Fit]) -> None:
    last = (len(fits) - 1) * (0.75 if covariate.cycle else 1)
    count = len(COLOURS) if covariate.categories else 4
    for i, k in enumerate(np.unique(np.linspace(0, last, count).round().astype(int))):
        curve = fits[k].copula.require_archimedean_part("lambda").lambda_function(_T)
        ax.plot(
            _T, curve, color=COLOURS[i], linestyle=DASHES[i % len(DASHES)], label=covariate.short_label(x[k])
        )
    finish(ax, "t", "lambda(t)", "Lambda" + (", of the flipped columns" if fits[0].flip else ""), "best")


def _column(ax: Axes, model: Varying, j: int, x: Any, fits: list[Fit]) -> None:
    parts = model._parts
    covariate = parts.covariate
    own = parts.margins[j].own
    assert parts.positions is not None
    rows = np.flatnonzero(own.has_value)
    rows = rows[drawn_rows(np.array([parts.positions[rows], own.values[rows]]), np.random.default_rng(0))]
    places = covariate.values_at(parts.positions[rows])
    if covariate.categories:
        places = places + np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))
    values = own.values[rows]
    exact = own.events[rows]
    size = marker_size(len(rows))
    ax.scatter(places[exact], values[exact], s=size, c=ROWS, linewidths=0)
    ax.scatter(places[~exact], values[~exact], s=1.5 * size, c=ROWS, marker="+", linewidths=0.6)
    quantiles = np.array([_quantiles(each, j) for each in fits])
    for level, curve in zip(_QUANTILES, quantiles.T, strict=True):
        _curve(ax, covariate, x, curve, BLUE, DASHES[level != 0.5])
    _finish(ax, covariate, own.name, "The 5%, 50% and 95% quantiles")


def _quantiles(fit: Fit, j: int) -> Array:
    """Return NaN, which is not drawn, for a quantile that censoring hides."""
    sample = inside(fit).sample
    assert sample is not None
    column = sample.columns[j].present
    levels = np.array(_QUANTILES)
    below, above = column.hidden_by_censoring(False)
    is_shown = (levels > below) & (levels < 1 - above - 2 * bool(above) / len(column.values))
    quantiles = np.full(len(levels), np.nan)
    quantiles[is_shown] = margin_of(column).ppf(levels[is_shown])
    return quantiles


def _curve(
    ax: Axes, covariate: Covariate, x: Any, y: Any, colour: str, dashes: Any = "-", **label: Any
) -> None:
    if covariate.categories:
        ax.plot(
            range(len(x)),
            y,
            "o" if dashes == "-" else "_",
            color=colour,
            markersize=7 if dashes == "-" else 14,
            **label,
        )
    else:
        ax.plot(x, y, color=colour, linestyle=dashes, **label)


def _finish(ax: Axes, covariate: Covariate, name: object, title: str, legend: str | None = None) -> None:
    from matplotlib import dates

    if covariate.categories:
        ax.set_xticks(range(len(covariate.categories)), map(str, covariate.categories), parse_math=False)
        ax.set_xlim(-0.5, len(covariate.categories) - 0.5)
    elif covariate.is_date:
        locator = dates.AutoDateLocator(minticks=3, maxticks=6)
        ax.xaxis.set_major_locator(locator)
        formatter = (
            dates.DateFormatter(covariate.date_format)
            if covariate.cycle
            else dates.ConciseDateFormatter(locator)
        )
        ax.xaxis.set_major_formatter(formatter)
    finish(ax, covariate.name, name, title, legend)
