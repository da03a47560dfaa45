"""Plots of two columns."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from .._arguments import choice, random_generator
from .._errors import InputError, listed
from .._types import Columns, Rng
from ..copulas.base import Copula
from ..estimation.fitted import Fitted
from ..families import Independence
from ..fitting.result import Fit, inside, require_fit
from ..inference.resampling import Resampler
from ..models.vine.edges import best_edge
from ..numerics.arrays import Array
from ..risk.subject import Subject
from ..sample.columns import UniformColumn
from ..sample.names import positions
from ..sample.sample import Sample
from .curves import name_of
from .style import BLUE, DATA, VERMILION, axes, finish
from .thinning import drawn_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VISIBLE_TIE = 0.01  # of the rows; a narrower tie is no wider than its marker
_LARGEST_MARKER = 300  # in square points, so that a wide tie hides few rows


def contours(
    model: Fit | Copula,
    *,
    kind: Literal["pdf", "cdf"] = "pdf",
    columns: Columns = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the contours of a pair's copula.

    Parameters
    ----------
    model : Fit or Copula
        A fit is drawn in its own orientation, with any flips.
    kind : {"pdf", "cdf"}
        The density is shown with standard normal margins, on which it is bounded.
    columns : pair of names or positions, optional
        By default the first two.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    sample : The data, on the same scale.
    return_periods : Curves in the data's units.

    Examples
    --------
    >>> import npgen
    >>> npgen.plot.contours(npgen.Gumbel(2)).get_title()
    'Density with normal margins'
    """
    if isinstance(model, Copula):
        pair = pair_copula(model, (0, 1))
        names = ["x1", "x2"]
    else:
        chosen = chosen_pair(require_fit(model, "plot.contours"), columns)
        pair = pair_copula(model.copula, chosen)
        names = _names(inside(model), chosen)
    is_cdf = choice("kind", kind, ("pdf", "cdf")) == "cdf"
    ax = axes(ax)
    if is_cdf:
        grid = np.linspace(0, 1, 101)
        _contour(ax, grid, pair.cdf(np.stack(np.meshgrid(grid, grid), axis=-1)), np.arange(1, 10) / 10)
    else:
        density_contours(ax, pair.logpdf)
    scale, title = ("uniform", "Copula") if is_cdf else ("normal score", "Density with normal margins")
    return finish(ax, f"{names[0]} ({scale})", f"{names[1]} ({scale})", title)


def pair_copula(copula: Copula, columns: tuple[int, int]) -> Copula:
    """Return the copula of two columns. One that has no formula is fitted to the model's draws."""
    with suppress(InputError):
        pair = copula.of_columns(columns)
        if pair._is_exact:
            return pair
    edge = best_edge(Sample.of_points(copula._fixed_draws[list(columns)]))
    return edge.oriented if isinstance(edge, Fitted) else edge or Independence()


def density_contours(ax: Axes, logpdf: Callable[[Array], Array]) -> None:
    """Draw a pair's density with standard normal margins."""
    grid = np.linspace(-3.5, 3.5, 201)
    scores = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    heights = np.exp(logpdf(ndtr(scores)) - (scores**2).sum(axis=-1) / 2) / (2 * np.pi)
    _contour(ax, grid, heights.reshape(len(grid), -1), np.array([0.003, 0.02, 0.06, 0.15, 0.3]))


def _contour(ax: Axes, grid: Array, heights: Array, levels: Array) -> None:
    lines = ax.contour(grid, grid, heights, levels, colors=BLUE, linewidths=1.1, zorder=2)
    for label in ax.clabel(lines, fontsize="small", fmt="%g", zorder=4):  # over any points that are added
        label.set_bbox({"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.1"})
    ax.set_aspect("equal")


def sample(
    fit: Fit, *, simulated: bool = False, columns: Columns = None, rng: Rng = 0, ax: Axes | None = None
) -> Axes:
    """Plot two columns as normal scores, in the orientation of the fit.

    Rows in a wide tie are rings at its mid-rank, which grow with their number. Of a large table, 5,000
    random rows are drawn, and all outlying ones.

    Parameters
    ----------
    fit : Fit
        The fit whose data, or whose draws, are shown.
    simulated : bool
        Plot draws from the fit, with the data's size, ties and censoring, in place of the data.
    columns : pair of names or positions, optional
        By default the first two.
    rng : int, numpy.random.Generator or None
        A seed or a generator, for the draws and for the choice among a large table's rows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    data_and_simulation : The data and the draws side by side.
    contours : The fitted density, on the same scale.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.sample(fit, simulated=True).get_title()
    'Simulated from clayton'
    """
    fitted = require_fit(fit, "plot.sample")
    pair = chosen_pair(fitted, columns)
    generator = random_generator(rng)
    if simulated and (fitted.sample is None or fitted.sample.design):
        shown = Sample.of(map(UniformColumn, fit.columns, fit.copula.rvs(fit.n, generator).T))
    else:
        shown = fitted.require_sample("a plot of the data")
        shown = Resampler(fit.copula, shown)(int(generator.integers(2**63))).sample if simulated else shown
    ax = axes(ax)
    is_marked = scatter(ax, shown, pair, VERMILION if simulated else DATA, generator)
    first, second = (f"{name} (normal score)" for name in _names(fitted, pair))
    of_data = "Data, with areas by weight" if shown.is_weighted else "Data"
    return finish(
        ax,
        first,
        second,
        f"Simulated from {name_of(fitted)}" if simulated else of_data,
        "above" if is_marked else None,
    )


def scatter(
    ax: Axes,
    shown: Sample,
    pair: tuple[int, int],
    colour: str,
    generator: np.random.Generator,
    scale: float = 1,
) -> bool:
    """Draw two columns as normal scores, and tell whether any row is marked as censored or tied."""
    both = np.flatnonzero(shown.has_value[list(pair)].all(axis=0))
    drawn = both[drawn_rows(ndtri(shown.u[np.ix_(np.array(pair), both)]), generator)]
    rows = np.ix_(np.array(pair), drawn)
    scores = ndtri(shown.u[rows])
    censored = ~shown.events[rows].all(axis=0)
    x, y = scores
    is_wide = shown.arranged(column.tie_sizes for column in shown.columns)[rows] > max(
        _VISIBLE_TIE * shown.n, 1
    )
    tied = is_wide.any(axis=0) & ~censored
    size = scale * marker_size(scores.shape[1])
    weights = shown.weights[drawn] * (shown.n / shown.size)
    sizes = by_weight(size, weights)
    ax.scatter(
        x[~(censored | tied)],
        y[~(censored | tied)],
        s=sizes[~(censored | tied)],
        c=colour,
        alpha=0.55,
        linewidths=0,
        label="observed",
    )
    if censored.any():
        ax.scatter(
            x[censored],
            y[censored],
            s=sizes[censored] * 1.5,
            c=colour,
            marker="+",
            linewidths=0.6,
            label="censored",
        )
    if tied.any():
        places, place_of_row = np.unique(scores[:, tied], axis=1, return_inverse=True)
        counts = np.bincount(place_of_row, weights[tied])
        area = 2 * size * counts ** min(1, np.log(_LARGEST_MARKER / size) / np.log(counts.max() + 1))
        ax.scatter(places[0], places[1], s=area, facecolors="none", edgecolors=colour, linewidths=0.5)
        ax.scatter(
            [], [], s=20, facecolors="none", edgecolors=colour, linewidths=0.5, label="tied, at mid-rank"
        )
    reach = max(3.5, np.abs(scores).max() + 0.2)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return bool((censored | tied).any())


def chosen_pair(fit: Fitted | Subject, columns: Any) -> tuple[int, int]:
    """Return the places of the two columns to plot."""
    pair = (0, 1) if columns is None else positions("columns", columns, fit.columns)
    if len(pair) != 2:
        raise InputError(f"columns must name two of [{listed(fit.columns)}]")
    return pair[0], pair[1]


def _names(fit: Fitted, pair: tuple[int, int]) -> list[str]:
    suffix = ", survival" if fit.orientation.is_survival else ", flipped"
    return [f"{fit.columns[j]}{suffix if fit.columns[j] in fit.flip else ''}" for j in pair]


def marker_size(count: int) -> float:
    """Return an area that suits so many markers."""
    return float(np.clip(300 / np.sqrt(count), 3, 22))


def by_weight(size: float, weights: Array) -> Array:
    """Return the areas of the markers of rows whose weights have a mean of 1."""
    return np.minimum(size * weights, _LARGEST_MARKER)
