"""The scores of a study."""

from __future__ import annotations

from itertools import cycle
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .style import COLOURS, DASHES, finish, panels, shown_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ACROSS = 3  # panels in a row
_MARKERS = "osD^v"
_WORDS = {
    "loss": "nats lost a row",
    "kendall": "integrated squared error in K",
    "lambda": "integrated squared error in \N{GREEK SMALL LETTER LAMDA}",
    "generator": "mean squared error in log \N{GREEK SMALL LETTER PHI}",
    "corners": "mean |log ratio| in rare corners",
}


def study(table: pd.DataFrame) -> Figure:
    """Plot each score of a study against n, with bars of two Monte Carlo errors.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `npgen.study`, or some of its rows. If it has no scores, each estimate's mean squared
        error is shown, and failing that each selection's rate.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    npgen.study : Run the study.

    Examples
    --------
    >>> import npgen
    >>> table = npgen.study(npgen.Joe(2), ["joe", "frank"], n=[30, 90], replications=5, scores="loss", rng=1)
    >>> npgen.plot.study(table).axes[0].get_title()
    'loss'
    """
    if not {"estimator", "n", "quantity", "truth", "mean", "mse", "rate"} <= set(
        getattr(table, "columns", ())
    ):
        raise InputError("plot.study needs the table that npgen.study returns")
    scores = table[table.truth.isna()]
    shown = [
        (rows.dropna(subset=name), name) for rows, name in [(scores, "mean"), (table, "mse"), (table, "rate")]
    ]
    rows, measure = next(((rows, name) for rows, name in shown if len(rows)), (None, ""))
    if rows is None:
        raise InputError("this study has nothing to plot, as every run failed")
    quantities = list(dict.fromkeys(rows.quantity))
    across = min(len(quantities), _ACROSS)
    figure, grid = panels(ceil(len(quantities) / across), across)
    axes = np.ravel(grid)
    for ax, quantity in zip(axes, quantities, strict=False):
        part = rows[rows.quantity == quantity].sort_values("n")
        styles = zip(dict.fromkeys(table.estimator), cycle(COLOURS), cycle(DASHES), cycle(_MARKERS))
        for estimator, colour, dashes, marker in styles:
            own = part[(part.estimator == estimator) & np.isfinite(part[measure])]
            if len(own):
                how = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4, "capsize": 2}
                ax.errorbar(
                    own.n, own[measure], 2 * own[f"{measure}_se"], label=shown_label(estimator), **how
                )
        ax.set_xscale("log")
        ax.set_xticks(sorted(set(part.n)), [f"{n:,}" for n in sorted(set(part.n))])
        ax.set_xticks([], minor=True)
        if measure != "rate" and (part[measure] > 0).all():
            ax.set_yscale("log")
        finish(ax, "n", _WORDS.get(quantity, "mean") if measure == "mean" else measure, str(quantity), "best")
    for ax in axes[len(quantities) :]:
        ax.set_axis_off()
    return figure
