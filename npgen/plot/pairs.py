"""Plots of two columns."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from .._checks import choice, numbers, random_generator
from .._errors import InputError, warn
from .._numerics import Array
from .._types import Columns, Data, Kind, Margins, Rng
from ..copulas.base import Copula
from ..copulas.internal import of_columns, require_exact
from ..data.sample import Sample
from ..data.tables import positions
from ..estimators.result import Fit, Fitted, origin, require_fit, require_sample, sample_of
from ..inference.resampling import Resampler
from ..margins.uniform import UniformMargin
from ..risk.design import layer_of, most_likely
from ..risk.events import as_points
from ..risk.periods import chance_of, period_surface
from ..risk.subject import Subject, subject
from .style import BLUE, DATA, FAINT, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 5000
_VISIBLE_TIE = 0.01  # of the rows; a narrower tie is no wider than its marker
_LARGEST_MARKER = 300
_PAD = 0.12  # of each axis, beyond the end of the curves of equal period


def contours(
    model: Fit | Copula,
    *,
    kind: Literal["pdf", "cdf"] = "pdf",
    columns: Columns = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the contours of a pair's copula.

    Parameters
    ----------
    model : Fit or Copula
    kind : {"pdf", "cdf"}
        The density is shown with standard normal margins, on which it is bounded.
    columns : pair of names or positions, optional
        By default the first two.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(model, Copula):
        pair, names = of_columns(model, (0, 1)), ["x1", "x2"]
    else:
        chosen = _pair(require_fit(model, "plot.contours"), columns)
        pair, names = of_columns(model.copula, chosen), _names(model, chosen)
    require_exact(pair, "plot.contours")
    is_cdf, ax = choice("kind", kind, ("pdf", "cdf")) == "cdf", axes(ax)
    if is_cdf:
        grid = np.linspace(0, 1, 101)
        _contour(ax, grid, pair.cdf(np.stack(np.meshgrid(grid, grid), axis=-1)), np.arange(1, 10) / 10)
    else:
        density_contours(ax, pair.logpdf)
    scale, title = ("uniform", "Copula") if is_cdf else ("normal score", "Density with normal margins")
    return finish(ax, f"{names[0]} ({scale})", f"{names[1]} ({scale})", title)


def density_contours(ax: "Axes", logpdf: Callable[[Array], Array]) -> None:
    """Draw a pair's density with standard normal margins."""
    grid = np.linspace(-3.5, 3.5, 201)
    scores = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    heights = np.exp(logpdf(ndtr(scores)) - (scores**2).sum(axis=-1) / 2) / (2 * np.pi)
    _contour(ax, grid, heights.reshape(len(grid), -1), np.array([0.003, 0.02, 0.06, 0.15, 0.3]))


def _contour(ax: "Axes", grid: Array, heights: Array, levels: Array) -> None:
    lines = ax.contour(grid, grid, heights, levels, colors=BLUE, linewidths=1.1)
    ax.clabel(lines, fontsize="x-small", fmt="%g")
    ax.set_aspect("equal")


def sample(
    fit: Fit, *, simulated: bool = False, columns: Columns = None, rng: Rng = 0, ax: "Axes | None" = None
) -> "Axes":
    """Plot two columns as normal scores, in the orientation of the fit. At most 5,000 rows are drawn.

    Rows in a wide tie are rings at its mid-rank, which grow with their number.

    Parameters
    ----------
    fit : Fit
    simulated : bool
        Plot draws from the fit, with the data's size, ties and censoring, in place of the data.
    columns : pair of names or positions, optional
        By default the first two.
    rng : int, numpy.random.Generator or None
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    pair, generator = _pair(require_fit(fit, "plot.sample"), columns), random_generator(rng)
    if simulated and sample_of(fit) is None:
        shown = Sample.of(map(UniformMargin, fit.columns, fit.copula.rvs(fit.n, generator).T))
    else:
        shown = require_sample(fit, "a plot of the data")
        shown = Resampler(fit.copula, shown)(int(generator.integers(2**63))) if simulated else shown
    ax = axes(ax)
    is_marked = scatter(ax, shown, pair, VERMILION if simulated else DATA, generator)
    first, second = (f"{name} (normal score)" for name in _names(fit, pair))
    return finish(
        ax,
        first,
        second,
        f"Simulated from {fit.model}" if simulated else "Data",
        "lower right" if is_marked else None,
    )


def scatter(
    ax: "Axes",
    shown: Sample,
    pair: tuple[int, int],
    colour: str,
    generator: np.random.Generator,
    scale: float = 1,
) -> bool:
    """Draw two columns as normal scores, and tell whether any row is marked as censored or tied."""
    both = np.flatnonzero(shown.has_value[list(pair)].all(axis=0))
    rows = np.ix_(np.array(pair), generator.permutation(both)[:_MOST_POINTS])
    scores, censored = ndtri(shown.u[rows]), ~shown.events[rows].all(axis=0)
    x, y = scores
    is_wide = shown.arranged(margin.tie_sizes for margin in shown.margins)[rows] > max(
        _VISIBLE_TIE * shown.n, 1
    )
    tied = is_wide.any(axis=0) & ~censored
    size = scale * _marker_size(scores.shape[1])
    ax.scatter(
        x[~(censored | tied)],
        y[~(censored | tied)],
        s=size,
        c=colour,
        alpha=0.55,
        linewidths=0,
        label="observed",
    )
    if censored.any():
        ax.scatter(
            x[censored], y[censored], s=size * 1.5, c=colour, marker="+", linewidths=0.6, label="censored"
        )
    if tied.any():
        places, counts = np.unique(scores[:, tied], axis=1, return_counts=True)
        area = 2 * size * counts ** min(1, np.log(_LARGEST_MARKER / size) / np.log(counts.max() + 1))
        ax.scatter(places[0], places[1], s=area, facecolors="none", edgecolors=colour, linewidths=0.5)
        ax.scatter(
            [], [], s=20, facecolors="none", edgecolors=colour, linewidths=0.5, label="tied, at mid-rank"
        )
    reach = max(3.5, np.abs(scores).max() + 0.2)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return bool((censored | tied).any())


def return_periods(
    fit: Fit | Copula,
    periods: Sequence[float] = (2, 5, 20, 100),
    *,
    kind: Kind = "kendall",
    interval: float = 1.0,
    margins: Margins = None,
    columns: Columns = None,
    design: bool | Data = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot curves of equal return period over the data, in its own units.

    Parameters
    ----------
    fit : Fit, or a copula with ``margins``
    periods : sequence of float
    kind, interval, margins
        As in `return_period`.
    columns : pair of names or positions, optional
        By default the first two. The periods are those of this pair alone.
    design : bool, or the result of `design_event`
        True marks the most likely event on each curve; a table marks its own events.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    asked = subject(fit, margins, "plot.return_periods")
    require_exact(asked.copula, "plot.return_periods")
    pair, levels = _pair(asked, columns), np.unique(numbers("periods", periods, 1e-300, 1e12))
    shown = asked.pair(pair)
    x, y, surface = period_surface(shown, kind, interval, levels.max())
    marks = _design_events(
        asked, pair, design, kind, chance_of(levels, interval) if design is True else levels
    )
    ax = axes(ax)
    if data := isinstance(fit, Fitted) and sample_of(fit):
        rows, (first, second) = slice(None, None, data.n // _MOST_POINTS + 1), (data.margins[j] for j in pair)
        points, exact = data.values[rows, list(pair)], (first.events & second.events)[rows]
        size = _marker_size(len(points))
        ax.scatter(points[exact, 0], points[exact, 1], s=size, c=FAINT, linewidths=0)
        if not exact.all():
            ax.scatter(
                points[~exact, 0], points[~exact, 1], s=1.5 * size, c=FAINT, marker="+", linewidths=0.6
            )
    if len(marks):
        size = 3 * _marker_size(len(marks) ** 2)
        ax.scatter(
            marks[:, 0],
            marks[:, 1],
            size,
            VERMILION,
            marker="D",
            linewidths=0,
            zorder=3,
            label="design events",
        )
    lines = ax.contour(x, y, np.log(surface), np.log(levels), colors=BLUE, linewidths=1.1, linestyles="solid")
    ax.set(xlim=(x[0], x[-1] + _PAD * np.ptp(x)), ylim=(y[0], y[-1] + _PAD * np.ptp(y)))
    ax.locator_params(nbins=6)
    for i, (period, path) in enumerate(zip(levels, lines.get_paths(), strict=True)):
        if len(vertices := np.asarray(path.vertices)):  # at an end, where no design event lies
            offset = (3, 2) if kind.lower() == "and" else (-3, 2 + 8 * (i % 2))
            how: dict[str, Any] = {"textcoords": "offset points", "color": BLUE, "fontsize": "x-small"}
            ax.annotate(f"{period:.6g}", min(vertices[[0, -1]].tolist()), offset, **how)
    warn(asked.doubts)
    title = "Kendall return periods" if kind.lower() == "kendall" else f'"{kind.lower()}" return periods'
    return finish(ax, shown.columns[0], shown.columns[1], title, "lower left" if len(marks) else None)


def _design_events(asked: Subject, pair: tuple[int, int], design: Any, kind: str, chances: Array) -> Array:
    if not isinstance(design, bool):
        return as_points(asked, design).reshape(-1, len(asked.columns))[:, list(pair)]
    layers = (layer_of(asked.pair(pair), kind, chance) for chance in chances if design)
    return np.array([most_likely(layer)[0][0] for layer in layers])


def _pair(fit: Fit | Subject, columns: Any) -> tuple[int, int]:
    pair = (0, 1) if columns is None else positions("columns", columns, fit.columns)
    if len(pair) != 2:
        raise InputError(f"columns must name two of {list(fit.columns)}")
    return pair[0], pair[1]


def _names(fit: Fit, pair: tuple[int, int]) -> list[str]:
    suffix = ", survival" if origin(fit).orientation.is_survival else ", flipped"
    return [f"{fit.columns[j]}{suffix if fit.columns[j] in fit.flip else ''}" for j in pair]


def _marker_size(count: int) -> float:
    return float(np.clip(300 / np.sqrt(count), 3, 22))
