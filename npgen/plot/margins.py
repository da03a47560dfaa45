"""Fitted margins against their data."""

from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from ..margins.fitted import data_of
from ..risk.margins import FittedMargins
from ..risk.periods import chance_of
from .style import BLUE, DATA, finish, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ACROSS, _MOST_POINTS = 3, 1000
_BEYOND = 10  # times the length of the record, to which a law is drawn


def margins(fitted: FittedMargins, *, interval: float = 1.0) -> "Figure":
    """Draw each law against its data, on an axis of return periods.

    Parameters
    ----------
    fitted : result of `fit_margins`
    interval : float
        The mean time between rows.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(fitted, FittedMargins):
        raise InputError(f"plot.margins needs the result of npgen.fit_margins, not a {type(fitted).__name__}")
    chance_of(interval, interval)  # refuses a bad one
    across = min(len(fitted), _ACROSS)
    figure, grid = panels(-(-len(fitted) // across), across)
    for ax, margin in zip_longest(np.ravel(grid), fitted.values()):
        if margin is None:
            ax.set_axis_off()
            continue
        values, levels = data_of(margin).nodes
        shown = len(values) - np.unique(np.geomspace(1, len(values), _MOST_POINTS).round().astype(int))
        rows = np.geomspace(1 / (1 - levels[0]), _BEYOND * len(data_of(margin).values), 300)
        ax.plot(interval * rows, margin.isf(1 / rows), color=BLUE, linewidth=1.7, label=margin.law)
        ax.plot(interval / (1 - levels[shown]), values[shown], ".", color=DATA, markersize=4, label="data")
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,g}")
        finish(ax, "return period" + ", in rows" * (interval == 1), margin.name, legend="upper left")
    return figure
