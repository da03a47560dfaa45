"""Fitted margins against their data."""

from __future__ import annotations

from itertools import zip_longest
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError, quietly
from .._types import Columns
from ..margins.base import Beyond
from ..margins.empirical import empirical_margin
from ..margins.fitting import FittedMargins
from ..numerics.arrays import Array
from ..risk.subject import below_mask, interval_of
from .style import BLUE, DATA, HEAVY, finish, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS = 3  # panels in a row
_MOST_POINTS = 1000  # of the data; the rarest are all kept
_BEYOND = 10  # times the length of the record, to which a distribution is drawn


def margins(fitted: FittedMargins, *, interval: float = 1.0, below: Columns = None) -> Figure:
    """Draw each distribution against its data, on an axis of return periods.

    Parameters
    ----------
    fitted : result of `fit_margins`
        The distributions to draw, one panel each. A positive column with a heavy tail is drawn on a log
        scale.
    interval : float
        The mean time between rows.
    below : column or sequence of columns, optional
        Those whose small values are the danger. Their lower tails are drawn.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    npgen.fit_margins : Fit the distributions.
    return_periods : The periods of two columns together.

    Examples
    --------
    >>> import npgen
    >>> distributions = npgen.fit_margins(npgen.datasets.load("fox"), "genextreme")
    >>> [ax.get_ylabel() for ax in npgen.plot.margins(distributions).axes]
    ['berlin', 'wrightstown']
    """
    if not isinstance(fitted, FittedMargins):
        raise InputError(f"plot.margins needs the result of npgen.fit_margins, not a {type(fitted).__name__}")
    interval = interval_of(None, interval)
    across = min(len(fitted), _ACROSS)
    figure, grid = panels(ceil(len(fitted) / across), across)
    are_below = below_mask(below, list(fitted))
    for ax, margin, is_below in zip_longest(np.ravel(grid), fitted.values(), are_below):
        if margin is None:
            ax.set_axis_off()
            continue
        data = margin.record.data
        values, levels = empirical_margin(data).nodes
        values, chances = (values, levels) if is_below else (values[::-1], 1 - levels[::-1])
        shown = np.unique(np.geomspace(1, len(values), _MOST_POINTS).round().astype(int)) - 1  # rarest first
        rows = np.geomspace(1 / chances[-1], _BEYOND * len(data.values), 300)
        with quietly():
            law = Beyond.of(margin, margin.record.start)
            curve = law.ppf(1 / rows) if is_below else law.isf(1 / rows)
        ax.plot(interval * rows, curve, color=BLUE, linewidth=1.7, label=margin.law)
        ax.plot(interval / chances[shown], values[shown], ".", color=DATA, markersize=4, label="data")
        ax.set_xscale("log")
        if not is_below:
            _logs_if_heavy(ax, values[::-1], levels, curve[-1])
        ax.xaxis.set_major_formatter("{x:,g}")
        label = "return period" + ", in rows" * (interval == 1)
        finish(ax, label, margin.name, legend="upper right" if is_below else "upper left")
    return figure


def _logs_if_heavy(ax: Axes, values: Array, levels: Array, top: float) -> None:
    """Take a log scale if a straight one would flatten the values onto 0. Zeros get a straight stretch."""
    is_positive = values > 0
    if values[0] < 0 or not is_positive.any():
        return
    median = np.interp((1 + levels[is_positive][0]) / 2, levels, values)
    if max(top, values[-1]) < HEAVY * median:
        return
    if is_positive.all():
        ax.set_yscale("log")
        ax.set_ylim(bottom=values[0] / 2)
    else:
        straight = 10 ** np.floor(np.log10(median))
        ax.set_yscale("symlog", linthresh=straight)
        ax.set_ylim(-straight / 10, 2 * max(top, values[-1]))
        ax.set_yticks([0, *(tick for tick in ax.get_yticks() if straight <= tick <= ax.get_ylim()[1])])
