"""Where a pair's data leave its generator."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr

from .._errors import InputError
from ..copulas.flipped import oriented
from ..fitting.result import Fit, require_fit
from ..fitting.table import parse_recipe
from ..sample.sample import Sample
from .pairs import scatter
from .style import axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REACH = 3.5  # in normal scores; a few thousand rows reach no further
_CELLS = 141  # of the grid of normal scores
_FAINTEST = 0.002  # a density, with normal margins, below which a ratio describes no rows
_TICKS = {-2: "a quarter", -1: "half", 0: "as many", 1: "twice", 2: "four times"}  # in powers of 2


def departure(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Show where the data are denser (red) or thinner (blue) than the generator has them.

    The columns are normal scores in your own orientation, so large values lie up and to the right.

    Parameters
    ----------
    fit : Fit
        Of a pair. A "tilted-spline" is set against its start, and any other model against a tilted spline.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    npgen.check_archimedean : Test whether the departure is more than noise.
    contours : The fitted density itself.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.departure(fit).get_title()
    'Where the data leave the generator'
    """
    fitted = require_fit(fit, "plot.departure").as_modelled
    if fitted.copula.archimedean_part is None:
        fitted = fitted.of_generator
    start = fitted.copula.require_archimedean_part("plot.departure")
    sample = fitted.sample
    if start.dim != 2:
        raise InputError(f"plot.departure needs a fit to two columns, not {start.dim}; fit each pair")
    tilted = fitted.copula
    if tilted is start:
        tilted = parse_recipe("tilted-spline")(fitted.require_sample("plot.departure")).copula
    grid = np.linspace(-_REACH, _REACH, _CELLS)
    scores = np.stack(np.meshgrid(grid, grid), axis=-1)
    data = oriented(tilted, fitted.orientation).logpdf(ndtr(scores))
    model = oriented(start, fitted.orientation).logpdf(ndtr(scores))
    heights = np.exp(np.maximum(data, model) - (scores**2).sum(axis=-1) / 2) / (2 * np.pi)
    ax = axes(ax)
    most = max(_TICKS)
    image = ax.imshow(
        np.clip((data - model) / np.log(2), -2 * most, 2 * most),
        "RdBu_r",
        vmin=-most - 0.5,
        vmax=most + 0.5,
        alpha=np.minimum(heights / _FAINTEST, 1),
        origin="lower",
        extent=(-_REACH, _REACH, -_REACH, _REACH),
    )
    bar = ax.figure.colorbar(
        image, ax=ax, shrink=0.85, extend="both", label="rows in the data, against the generator"
    )
    bar.set_ticks(list(_TICKS), labels=list(_TICKS.values()), fontsize="small")
    if sample is not None:
        scatter(ax, Sample.of(sample.columns), (0, 1), "black", np.random.default_rng(0), scale=0.35)
    first, second = (f"{name} (normal score)" for name in fitted.columns)
    return finish(ax, first, second, "Where the data leave the generator")
