"""Curves of equal return period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import numbers
from .._errors import warn
from .._types import Columns, Data, Kind, Margins
from ..copulas.base import Copula
from ..models.result import Fit
from ..numerics.arrays import Array
from ..risk.design import layer_of, most_likely
from ..risk.events import as_points
from ..risk.periods import chance_of, period_surface
from ..risk.subject import Subject, subject
from ..sample.sample import Sample
from .pairs import chosen_pair, marker_size
from .style import COLOURS, ROWS, VERMILION, axes, finish
from .thinning import drawn_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = "curves-of-equal-period"
_PAD = 0.12  # of each axis, beyond the end of the curves of equal period
_LEAST_MARKER = 8  # so that a lone storm is seen among thousands of rows
_MARGIN = 0.015  # of each axis, so that no marker is cut


def return_periods(
    fit: Fit | Copula,
    periods: Sequence[float] = (2, 5, 20, 100),
    *,
    kind: Kind = "kendall",
    interval: float = 1.0,
    margins: Margins = None,
    below: Columns = None,
    columns: Columns = None,
    design: bool | Data = False,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot curves of equal return period over the data, in its own units.

    Of a large table, 5,000 random rows are drawn, and all outlying ones.

    Parameters
    ----------
    fit : Fit, or a copula with ``margins``
        A fit, which brings its data's own margins; or a bare copula, which needs them all in ``margins``.
    periods : sequence of float
        One curve is drawn for each, in the units of ``interval``.
    kind, interval, margins, below
        As in `return_period`.
    columns : pair of names or positions, optional
        By default the first two. The periods are those of this pair alone.
    design : bool, or the result of `design_event`
        True marks the most likely event on each curve; a table marks its own events.
    ax : matplotlib.axes.Axes, optional
        On axes that have curves already, these take the next colour.
    label : str, optional
        For a legend. The rows then have their curves' colour.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    npgen.return_period : The period of one event.
    npgen.design_event : The events that ``design=True`` marks.

    References
    ----------
    - Salvadori, De Michele and Durante (2011), Hydrology and Earth System Sciences 15.

    Examples
    --------
    >>> import npgen
    >>> fit = npgen.fit(npgen.datasets.load("fox"), "gumbel")
    >>> npgen.plot.return_periods(fit, [10, 100], margins="genextreme").get_title()
    'Kendall return periods'
    """
    asked = subject(fit, margins, "plot.return_periods").with_below(below)
    pair = chosen_pair(asked, columns)
    levels = np.unique(numbers("periods", periods, 1e-300, 1e12))
    shown = asked.pair(pair)
    shown.copula._require_exact("plot.return_periods")
    x, y, surface = period_surface(shown, kind, interval, levels.max())
    marks, warnings = _design_events(
        asked, pair, design, kind, chance_of(levels, interval) if design is True else levels
    )
    ax = axes(ax)
    earlier = sum(drawn.get_gid() == _CURVES for drawn in ax.collections)
    kept = np.transpose([ax.get_xlim(), ax.get_ylim()]) if earlier else np.empty((0, 2))
    colour = COLOURS[earlier % len(COLOURS)]
    data = fit._sample if isinstance(fit, Fit) else None
    points = (
        np.empty((0, 2)) if data is None else _scatter_in_units(ax, data, pair, colour if label else ROWS)
    )
    title = "Kendall return periods" if kind.lower() == "kendall" else f'"{kind.lower()}" return periods'
    if len(marks):
        size = 3 * marker_size(len(marks) ** 2)
        ax.scatter(
            marks[:, 0],
            marks[:, 1],
            size,
            colour if label else VERMILION,
            marker="D",
            linewidths=0,
            zorder=3,
            label="_design events" if label else "design events",
        )
        title += "; diamonds are design events"  # a legend's diamond would pass for one more
    lines = ax.contour(
        x, y, np.log(surface), np.log(levels), colors=colour, linewidths=1.1, linestyles="solid"
    )
    lines.set_gid(_CURVES)
    if label:
        ax.plot([], [], color=colour, label=label)
    drawn = np.vstack([points, marks.reshape(-1, 2), kept])
    ax.set(xlim=_limits(x, drawn[:, 0]), ylim=_limits(y, drawn[:, 1]))
    ax.locator_params(nbins=6)
    danger = np.sign([x[-1] - x[0], y[-1] - y[0]])
    _label_curves(ax, levels, lines.get_paths(), kind.lower() == "and", danger, colour)
    warn([*asked.warnings, *dict.fromkeys(warnings)])
    return finish(ax, shown.columns[0], shown.columns[1], title, "best" if label else None)


def _scatter_in_units(ax: Axes, data: Sample, pair: tuple[int, int], colour: str) -> Array:
    """Draw two columns in their own units, and return the points that were drawn."""
    first, second = (data.columns[j] for j in pair)
    both = np.flatnonzero(first.has_value & second.has_value)
    points = np.array([first.values, second.values])
    rows = both[drawn_rows(points[:, both], np.random.default_rng(0))]
    points = points[:, rows]
    exact = (first.events & second.events)[rows]
    size = max(marker_size(len(rows)), _LEAST_MARKER)
    ax.scatter(points[0, exact], points[1, exact], s=size, c=colour, linewidths=0)
    if not exact.all():
        ax.scatter(points[0, ~exact], points[1, ~exact], s=1.5 * size, c=colour, marker="+", linewidths=0.6)
    return points.T


def _limits(grid: Array, values: Array) -> tuple[float, float]:
    """Return the range of an axis that holds the values, and the curves with room for their labels."""
    ends = np.append(values, [grid[0], grid[-1] + _PAD * (grid[-1] - grid[0])])
    margin = _MARGIN * np.ptp(ends)
    return ends.min() - margin, ends.max() + margin


def _label_curves(
    ax: Axes, periods: Array, paths: Sequence[Any], is_and: bool, danger: Array, colour: str
) -> None:
    """Write each period at an end of its curve, where no design event lies. ``danger`` is each axis' sign."""
    for i, (period, path) in enumerate(zip(periods, paths, strict=True)):
        ends = np.asarray(path.vertices)[[0, -1]] if len(path.vertices) else None
        if ends is not None:
            offset = danger * ((3, 2) if is_and else (-3, 2 + 8 * (i % 2)))
            ax.annotate(
                f"{period:.6g}",
                danger * min((danger * ends).tolist()),
                tuple(offset),
                textcoords="offset points",
                color=colour,
                fontsize="x-small",
                horizontalalignment="left" if danger[0] > 0 else "right",
                verticalalignment="baseline" if danger[1] > 0 else "top",
            )


def _design_events(
    asked: Subject, pair: tuple[int, int], design: Any, kind: str, chances: Array
) -> tuple[Array, list[str]]:
    """Return the events to mark, and the warnings about those that were sought here."""
    if not isinstance(design, bool):
        return as_points(asked, design).reshape(-1, len(asked.columns))[:, list(pair)], []
    found = [most_likely(layer_of(asked.pair(pair), kind, chance)) for chance in chances if design]
    return np.array([event[0] for event, _ in found]), [
        warning for _, warnings in found for warning in warnings
    ]
