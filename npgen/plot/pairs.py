"""Plots of two columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from .._errors import InputError, choice, numbers, random_generator
from .._types import Columns, Kind, Margins, Rng
from ..copulas.base import ArchimedeanCopula
from ..data.sample import Sample
from ..data.tables import positions
from ..estimators.result import Fit, origin, require_fit, require_sample
from ..inference.resampling import Resampler
from ..risk.periods import period_surface
from .style import BLUE, DATA, FAINT, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 5000
_VISIBLE_TIE = 0.01  # of the rows; a narrower tie is no wider than its marker
_LARGEST_MARKER = 300


def contours(
    model: Fit | ArchimedeanCopula,
    *,
    kind: Literal["pdf", "cdf"] = "pdf",
    columns: Columns = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the contours of a pair's copula.

    Parameters
    ----------
    model : Fit or ArchimedeanCopula
    kind : {"pdf", "cdf"}
        The density is shown with standard normal margins, on which it is bounded.
    columns : pair of names or positions, optional
        They label the axes; every pair has the same copula.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(model, ArchimedeanCopula):
        pair, names = model.margin(2), ["x1", "x2"]
    else:
        pair, names = (
            require_fit(model, "plot.contours").copula.margin(2),
            _names(model, _pair(model, columns)),
        )
    if choice("kind", kind, ("pdf", "cdf")) == "cdf":
        grid = np.linspace(0, 1, 101)
        heights, levels = pair.cdf(np.stack(np.meshgrid(grid, grid), axis=-1)), np.arange(1, 10) / 10
        scale, title = "uniform", "Copula"
    else:
        grid = np.linspace(-3.5, 3.5, 201)
        scores = np.stack(np.meshgrid(grid, grid), axis=-1)
        heights = np.exp(pair.logpdf(ndtr(scores)) - (scores**2).sum(axis=-1) / 2) / (2 * np.pi)
        levels, scale, title = (
            np.array([0.003, 0.02, 0.06, 0.15, 0.3]),
            "normal score",
            "Density with normal margins",
        )
    ax = axes(ax)
    ax.clabel(
        ax.contour(grid, grid, heights, levels, colors=BLUE, linewidths=1.1), fontsize="x-small", fmt="%g"
    )
    ax.set_aspect("equal")
    return finish(ax, f"{names[0]} ({scale})", f"{names[1]} ({scale})", title)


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
    if simulated and origin(fit).sample is None:
        shown = Sample(fit.copula.rvs(fit.n, generator), fit.columns, uniform=True)
    else:
        shown = require_sample(fit, "a plot of the data")
        shown = Resampler(fit.copula, shown)(int(generator.integers(2**63))) if simulated else shown
    rows = np.ix_(np.array(pair), generator.permutation(fit.n)[:_MOST_POINTS])
    scores, censored = ndtri(shown.u[rows]), ~shown.events[rows].all(axis=0)
    x, y = scores
    is_wide = shown.tie_sizes[rows] > max(_VISIBLE_TIE * fit.n, 1)
    tied = is_wide.any(axis=0) & ~censored
    ax, colour, size = axes(ax), VERMILION if simulated else DATA, _marker_size(scores.shape[1])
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
    first, second = (f"{name} (normal score)" for name in _names(fit, pair))
    return finish(
        ax,
        first,
        second,
        f"Simulated from {fit.model}" if simulated else "Data",
        "lower right" if (censored | tied).any() else None,
    )


def return_periods(
    fit: Fit,
    periods: Sequence[float] = (2, 5, 20, 100),
    *,
    kind: Kind = "kendall",
    interval: float = 1.0,
    margins: Margins = None,
    columns: Columns = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot curves of equal return period over the data, in its own units.

    Parameters
    ----------
    fit : Fit
    periods : sequence of float
    kind, interval, margins
        As in `return_period`.
    columns : pair of names or positions, optional
        By default the first two. The periods are those of this pair alone.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    pair, levels = (
        _pair(require_fit(fit, "plot.return_periods"), columns),
        np.unique(numbers("periods", periods, 1e-300, 1e12)),
    )
    x, y, surface = period_surface(fit, pair, kind, interval, margins, levels.max())
    ax = axes(ax)
    if (data := origin(fit).sample) is not None:
        points = data.values[:: fit.n // _MOST_POINTS + 1, list(pair)]
        ax.scatter(points[:, 0], points[:, 1], s=_marker_size(len(points)), c=FAINT, linewidths=0)
    lines = ax.contour(x, y, np.log(surface), np.log(levels), colors=BLUE, linewidths=1.1, linestyles="solid")
    ax.set(xlim=(x[0], x[-1] + np.ptp(x) / 30), ylim=(y[0], y[-1] + np.ptp(y) / 30))
    ax.locator_params(nbins=6)
    ax.clabel(lines, fontsize="x-small", fmt=lambda level: f"{np.exp(level):.6g}")
    title = "Kendall return periods" if kind.lower() == "kendall" else f'"{kind.lower()}" return periods'
    return finish(ax, fit.columns[pair[0]], fit.columns[pair[1]], title)


def _pair(fit: Fit, columns: Any) -> tuple[int, int]:
    pair = (0, 1) if columns is None else positions("columns", columns, fit.columns)
    if len(pair) != 2:
        raise InputError(f"columns must name two of {list(fit.columns)}")
    return pair[0], pair[1]


def _names(fit: Fit, pair: tuple[int, int]) -> list[str]:
    suffix = ", flipped" if origin(fit).censored_share is None else ", survival"
    return [f"{fit.columns[j]}{suffix if fit.columns[j] in fit.flip else ''}" for j in pair]


def _marker_size(count: int) -> float:
    return float(np.clip(300 / np.sqrt(count), 3, 22))
