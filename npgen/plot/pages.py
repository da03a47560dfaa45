"""Views of a whole fit or comparison."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .._types import Columns, Rng
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..fitting.result import Fit, inside, require_fit
from ..fitting.vine import Vine
from ..inference.comparison import Comparison, title
from ..inference.comparison_table import FORMATS
from ..inference.replicates import Bootstrap
from . import curves, pairs
from .departure import departure
from .style import BLUE, DATA, FAINT, GREEN, VERMILION, finish, panels
from .vines import first_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROW_HEIGHT = 0.25  # in inches, of one model in a comparison


def diagnostics(fit: Fit | Bootstrap, *, columns: Columns = None) -> Figure:
    """Show a fit on one page.

    K, lambda and the generator are above. Below are the data, a simulated sample and the tail
    concentration, which can show a misfit that K cannot. A default fit always shows its generator. Of the
    named models, a tilted spline shows its `departure` in that place, one with no generator leaves out lambda
    too, and a vine shows its first tree.

    Parameters
    ----------
    fit : Fit, or the result of `bootstrap` to draw its bands
        The model to show. Without its sample, only the model's own panels are drawn.
    columns : pair of names or positions, optional
        The pair for the scatter plots; by default the first two.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    kendall : One of its panels, which takes any number of models.
    npgen.gof : A test in place of a look.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> len(npgen.plot.diagnostics(fit).axes)
    6
    """
    model = fit
    fit = fit.fit if isinstance(fit, Bootstrap) else fit
    fitted = require_fit(fit, "plot.diagnostics")
    if isinstance(fit, Vine) and not fitted.generator:
        return first_tree(fit)
    sample = fitted.sample
    steps = [] if sample is None or sample.has_entry else [sample]  # K_n cannot allow for an entry
    complete = [] if sample is None or sample.is_lifetime_pair else steps
    generator = fitted.of_generator.copula
    if generator.archimedean_part is not None:
        figure, (top, bottom) = panels(2, 3)
        curves.lambda_function(*steps, model, ax=top[1])
    else:
        figure, grid = panels(2, 2)
        top = grid[0, :1]
        bottom = [*grid[1], grid[0, 1]]
    curves.kendall(*steps, model, ax=top[0])
    if isinstance(generator, ArchimedeanCopula):
        curves.generator(*complete, model, ax=top[2])
    elif generator.archimedean_part is not None:
        departure(fit, ax=top[2])
    smooth = all(pair.has_density for pair in fit.copula._pairs())
    if smooth or sample is None:
        pairs.contours(fit, kind="pdf" if smooth else "cdf", columns=columns, ax=bottom[0])
    if sample is not None:
        pairs.sample(fit, columns=columns, ax=bottom[0])
        bottom[0].title.set_text("Data and fitted density" if smooth else "Data")
    pairs.sample(fit, simulated=True, columns=columns, ax=bottom[1])
    curves.tail_concentration(*complete, fit, ax=bottom[2])
    title = (
        f"{curves.name_of(fitted)}: n = {fit.n}, d = {fit.copula.dim}, pairwise tau = {fit.copula.tau:.3f}"
    )
    if fit.flip and not fitted.orientation.is_survival:
        title += f" with {', '.join(map(str, fit.flip))} flipped"
    figure.suptitle(title, parse_math=False)
    return figure


def data_and_simulation(fit: Fit, *, columns: Columns = None, rng: Rng = 0) -> Figure:
    """Show the data beside a sample of the same size from the fit.

    Parameters
    ----------
    fit, columns, rng
        As in `sample`.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure.

    See Also
    --------
    sample : One of the two panels.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> [ax.get_title() for ax in npgen.plot.data_and_simulation(fit).axes]
    ['Data', 'Simulated from clayton']
    """
    require_fit(fit, "plot.data_and_simulation").require_sample("a plot of the data")
    figure, both = panels(1, 2, 4.0, 4.4)
    for simulated, ax in zip((False, True), both, strict=True):
        pairs.sample(fit, simulated=simulated, columns=columns, rng=rng, ax=ax)
    return figure


def comparison(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """Chart how far each model is behind the best, by the comparison's criterion.

    Under "cv", bars span two standard errors of the gap, and the reference models stand below a line.

    Parameters
    ----------
    result : Comparison
        What `npgen.compare` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    npgen.compare : Rank the models.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> result = npgen.compare(data, ["clayton", "gumbel"], yardsticks=False)
    >>> npgen.plot.comparison(result).get_title()
    'Models ranked by cv (higher is better)'
    """
    if not isinstance(result, Comparison):
        raise InputError(f"plot.comparison needs the result of npgen.compare, not a {type(result).__name__}")
    shown = [result.table, result.yardsticks] if result.criterion == "cv" else [result.table]
    rows = [(name, row, part) for part, table in enumerate(shown) for name, row in table.iterrows()]
    scores = result.table[result.criterion].dropna()  # a model with an atom ranks first with none
    best = next(iter(scores), np.nan)
    if ax is None:
        ax = panels(1, 1, 5.2, max(4.0, _ROW_HEIGHT * len(rows)))[1]
    ends = [0.0]
    for place, (name, row, is_reference) in enumerate(rows):
        score = row[result.criterion]
        error = row["cv_se"] if result.criterion == "cv" else 0
        gap = best - score if result.criterion == "cv" else score - best
        text = "no finite score"
        reach = 0
        if np.isfinite(gap):
            if is_reference:
                colour = GREEN
                marker = "s"
            else:
                colour = BLUE if place else VERMILION
                marker = "o" if inside(result.fits[name]).recipe.model.is_parametric else "D"
            ax.errorbar(
                gap, place, xerr=2 * error or None, marker=marker, color=colour, capsize=3, linewidth=1
            )
            text = FORMATS[result.criterion](score)
            reach = gap + 2 * error
            ends += [gap - 2 * error, reach]
        ax.annotate(
            text,
            (reach, place),
            (8, 0),
            textcoords="offset points",
            va="center",
            color=DATA,
            fontsize="small",
        )
    if len(rows) > len(result.table):
        ax.axhline(len(result.table) - 0.5, color=FAINT, linewidth=0.8, linestyle="--")
    ax.axvline(0, color=FAINT, linewidth=0.8, zorder=0)
    ax.set_yticks(
        range(len(rows)),
        [fill(name, 24, max_lines=2, placeholder=" ...") for name, *_ in rows],
        parse_math=False,
    )
    ax.set_ylim(len(rows) - 0.5, -0.5)
    span = np.ptp(ends) or 1
    ax.set_xlim(min(ends) - 0.04 * span, min(ends) + 1.25 * span)
    label = f"{result.criterion} behind the best" + ", with 2 standard errors" * (result.criterion == "cv")
    return finish(ax, label, "", title(result.criterion))
