"""Curves of equal return period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import numbers
from .._errors import InputError, warn
from .._types import Columns, Data, Kind, Margins
from ..copulas.base import Copula
from ..fitting.result import Fit, inside
from ..numerics.arrays import Array
from ..risk.design import layer_of, most_likely
from ..risk.events import as_points
from ..risk.periods import chance_of, period_surface
from ..risk.subject import Subject, interval_of, subject
from ..sample.sample import Sample
from .pairs import by_weight, chosen_pair, marker_size, pair_copula
from .style import COLOURS, HEAVY, ROWS, VERMILION, axes, finish
from .thinning import drawn_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = "curves-of-equal-period"
_ROOM_FOR_ARMS = 0.2  # of the way to a curve's bend: enough to see it straighten
_ROOM_FOR_LABEL = 0.06  # the same for an "and" curve, whose arms run towards the axes
_DAYS_IN = {"hours": 1 / 24, "days": 1, "weeks": 7, "months": 30.44, "years": 365.25}
_EVEN = 1.02  # a factor that allows only for the calendar
_UNEVEN = 1.8  # a factor that allows for unrecorded time, and is too small to mistake weeks for months
_LEAST_MARKER = 8  # so that a lone storm is seen among thousands of rows
_MARGIN = 0.015  # of each axis, so that no marker is cut


def return_periods(
    fit: Fit | Copula,
    periods: Sequence[float] = (2, 5, 20, 100),
    *,
    kind: Kind = "kendall",
    interval: float | None = None,
    margins: Margins = None,
    below: Columns = None,
    columns: Columns = None,
    design: bool | Data = False,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str | None = None,
) -> Axes:
    """Plot curves of equal return period over the data, in its own units.

    Of a large table, 5,000 random rows are drawn, and all outlying ones. Heavy-tailed positive values get a
    log scale.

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
    unit : str, optional
        That of ``interval``, such as "years", for the title. By default it is read from the rows' dates.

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
    >>> npgen.plot.return_periods(fit, [10, 100], margins="genextreme", unit="years").get_title()
    'Kendall return periods, in years'
    """
    from matplotlib.transforms import Affine2D

    asked = subject(fit, margins, "plot.return_periods").with_below(below)
    if interval is None and isinstance(fit, Fit) and inside(fit).interval != 1:
        unit = unit or "years"
    interval = interval_of(fit, interval)
    pair = chosen_pair(asked, columns)
    levels = np.unique(numbers("periods", periods, 1e-300, 1e12))
    shown = Subject(pair_copula(asked.copula, pair), [asked.margins[j] for j in pair])
    data = inside(fit).sample if isinstance(fit, Fit) else None
    x, y, surface = period_surface(shown, kind, interval, levels.max(), fit.n if isinstance(fit, Fit) else 1)
    marks, warnings = _design_events(
        asked, shown, pair, design, kind, chance_of(levels, interval) if design is True else levels
    )
    ax = axes(ax)
    earlier = sum(drawn.get_gid() == _CURVES for drawn in ax.collections)
    kept = np.transpose([ax.get_xlim(), ax.get_ylim()]) if earlier else np.empty((0, 2))
    colour = COLOURS[earlier % len(COLOURS)]
    points = (
        np.empty((0, 2)) if data is None else _scatter_in_units(ax, data, pair, colour if label else ROWS)
    )
    title = "Kendall return periods" if kind.lower() == "kendall" else f'"{kind.lower()}" return periods'
    title += f", in {unit or _unit_of(data, interval)}"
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
        title += ";\ndiamonds are design events"  # a legend's diamond would pass for one more
    lines = ax.contour(
        x, y, np.log(surface), np.log(levels), colors=colour, linewidths=1.1, linestyles="solid"
    )
    lines.set_gid(_CURVES)
    if label:
        ax.plot([], [], color=colour, label=label)
    danger = np.sign([x[-1] - x[0], y[-1] - y[0]])
    drawn = np.vstack([[x[0], y[0]], points, marks.reshape(-1, 2)])
    if not earlier and len(points):
        _logs_if_heavy(ax, drawn, np.array([x, y]).T)
    turned = ax.transScale + Affine2D().scale(*danger)
    paths = zip(levels, lines.get_paths(), strict=True)
    curves = {period: turned.transform(path.vertices) for period, path in paths if len(path)}
    warnings += [_not_drawn(period, surface) for period in levels if period not in curves]
    is_and = kind.lower() == "and"
    near, far = _view(turned.transform(drawn), list(curves.values()), is_and)
    view = np.vstack([turned.inverted().transform([near, far]), kept])
    ax.set_xlim(view[:, 0].min(), view[:, 0].max())
    ax.set_ylim(view[:, 1].min(), view[:, 1].max())
    if ax.get_xscale() == "linear":
        ax.locator_params("x", nbins=6)  # more would overlap
    _label_curves(ax, curves, far[1], is_and, danger, colour)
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
    sizes = by_weight(
        max(marker_size(len(rows)), _LEAST_MARKER), first.row_weights[rows] * (data.n / data.size)
    )
    ax.scatter(points[0, exact], points[1, exact], s=sizes[exact], c=colour, linewidths=0)
    if not exact.all():
        ax.scatter(
            points[0, ~exact], points[1, ~exact], s=1.5 * sizes[~exact], c=colour, marker="+", linewidths=0.6
        )
    return points.T


def _logs_if_heavy(ax: Axes, drawn: Array, grid: Array) -> None:
    """Give positive values a log scale, if a straight one would crowd the rows and curves into a corner."""
    is_positive = np.vstack([drawn, grid]).min(axis=0) > 0
    is_heavy = drawn.max(axis=0) > HEAVY * np.median(drawn, axis=0)
    for set_scale, takes_logs in zip((ax.set_xscale, ax.set_yscale), is_positive & is_heavy, strict=True):
        if takes_logs:
            set_scale("log")


def _not_drawn(period: float, surface: Array) -> str:
    if period < surface.max():
        return f"no curve is drawn for the period {period:g}, since nearly every row passes it"
    return f"no curve is drawn for the period {period:g}, which lies beyond what the margins know"


def _unit_of(data: Sample | None, interval: float) -> str:
    """Return the unit in which the mean time between the rows' dates is about this interval."""
    if data is not None and data.days is not None:
        days = np.ptp(data.days) / data.n
        slack = _EVEN if interval == 1 else _UNEVEN  # the default says only that the rows are the unit
        for unit, length in _DAYS_IN.items():
            if 1 / slack < days / length / interval < slack:
                return unit
    return "rows" if interval == 1 else f"units of {1 / interval:.3g} rows"


# Below, each axis is on the scale that it is drawn on, and is turned so that its large values are the danger.


def _view(points: Array, curves: list[Array], is_and: bool) -> tuple[Array, Array]:
    """Return the corners of a view of the points and of each curve's bend. Its straight arms are cut."""
    near = points.min(axis=0)
    bends = np.array([curve.max(axis=0) if is_and else curve.min(axis=0) for curve in curves]).reshape(-1, 2)
    beyond_bends = bends + (_ROOM_FOR_LABEL if is_and else _ROOM_FOR_ARMS) * (bends - near)
    far = np.vstack([points, beyond_bends]).max(axis=0)
    margin = _MARGIN * (far - near)
    return near - margin, far + margin


def _label_curves(
    ax: Axes, curves: dict[float, Array], top: float, is_and: bool, danger: Array, colour: str
) -> None:
    """Write each period at an end of its curve, where no design event lies."""
    for i, (period, curve) in enumerate(curves.items()):
        x, y = curve[np.argsort(curve[:, 1])].T
        end = np.array([x.min(), y[-1]] if is_and else [np.interp(top, y, x), min(y[-1], top)])
        ax.annotate(
            f"{period:.6g}",
            tuple(ax.transScale.inverted().transform(danger * end)),
            tuple(danger * ((3, 2) if is_and else (3, -10 - 9 * (i % 2)))),
            textcoords="offset points",
            color=colour,
            fontsize="small",
            horizontalalignment="left" if danger[0] > 0 else "right",
            verticalalignment="baseline" if danger[1] > 0 else "top",
            annotation_clip=False,
        )


def _design_events(
    asked: Subject, shown: Subject, pair: tuple[int, int], design: Any, kind: str, chances: Array
) -> tuple[Array, list[str]]:
    """Return the events to mark, and the warnings about those that were sought here."""
    if not isinstance(design, bool):
        return as_points(asked, design).reshape(-1, len(asked.columns))[:, list(pair)], []
    events = []
    warnings = []
    for chance in chances if design else []:
        event, doubts = most_likely(layer_of(shown, kind, chance))
        try:
            for margin, values in zip(shown.margins, event.T, strict=True):
                doubts += margin.warnings_at(values)
        except InputError as refusal:
            warnings.append(f"a design event is not drawn: {refusal}")
        else:
            events.append(event[0])
            warnings += doubts
    return np.array(events), warnings
