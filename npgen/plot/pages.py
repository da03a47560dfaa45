"""Views of a whole fit or comparison."""

from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from .._types import Columns, Rng
from ..estimators.result import Fit, origin, require_fit, require_sample
from ..inference.bootstrap import Bootstrap
from ..inference.comparison import FORMATS, Comparison, title
from ..kendall.empirical import has_kendall
from . import curves, pairs
from .style import BLUE, DATA, FAINT, VERMILION, axes, finish, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def diagnostics(fit: Fit | Bootstrap, *, columns: Columns = None) -> "Figure":
    """Show a fit on one page.

    K, lambda and the generator are above. Below are the data, a simulated sample and the tail
    concentration, which can show a misfit that K cannot.

    Parameters
    ----------
    fit : Fit, or the result of `bootstrap` to add bands
    columns : pair of names or positions, optional
        The pair for the scatter plots; by default the first two.

    Returns
    -------
    matplotlib.figure.Figure
    """
    model, fit = fit, require_fit(fit.fit if isinstance(fit, Bootstrap) else fit, "plot.diagnostics")
    sample = origin(fit).sample
    steps = [sample] if sample is not None and has_kendall(sample) else []
    complete = [] if sample is None or sample.is_survival else [sample]
    figure, (top, bottom) = panels(2, 3)
    curves.kendall(*steps, model, ax=top[0])
    curves.lambda_function(*steps, model, ax=top[1])
    curves.generator(*(steps if complete else []), model, ax=top[2])
    smooth = fit.copula.margin(2).has_density
    if smooth or sample is None:
        pairs.contours(fit, kind="pdf" if smooth else "cdf", columns=columns, ax=bottom[0])
    if sample is not None:
        for label in bottom[0].texts:  # of the contours, which the points would hide
            label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0.5})
        pairs.sample(fit, columns=columns, ax=bottom[0])
        bottom[0].set_title("Data and fitted density" if smooth else "Data", fontsize="medium")
    pairs.sample(fit, simulated=True, columns=columns, ax=bottom[1])
    curves.tail_concentration(*complete, fit, ax=bottom[2])
    figure.suptitle(
        f"{fit.model}: n = {fit.n}, d = {fit.copula.dim}, pairwise tau = {fit.copula.tau:.3f}",
        parse_math=False,
    )
    return figure


def data_and_simulation(fit: Fit, *, columns: Columns = None, rng: Rng = 0) -> "Figure":
    """Show the data beside a sample of the same size from the fit.

    Parameters
    ----------
    fit, columns, rng
        As in `sample`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    require_sample(require_fit(fit, "plot.data_and_simulation"), "a plot of the data")
    figure, both = panels(1, 2, 4.0, 4.4)
    for simulated, ax in zip((False, True), both, strict=True):
        pairs.sample(fit, simulated=simulated, columns=columns, rng=rng, ax=ax)
    return figure


def comparison(result: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Chart how far each model is behind the best, by the comparison's criterion.

    Parameters
    ----------
    result : Comparison
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, Comparison):
        raise InputError(f"plot.comparison needs the result of npgen.compare, not a {type(result).__name__}")
    scores = result.table[result.criterion]
    behind = (scores - scores[result.best.model]).abs()
    ax = axes(ax)
    for row, (name, gap) in enumerate(behind.items()):
        shown = gap if np.isfinite(gap) else 0
        if np.isfinite(gap):
            ax.plot([0, gap], [row, row], color=FAINT, linewidth=1.5)
            ax.plot(gap, row, "o" if result.fits[name].method else "D", color=BLUE if row else VERMILION)
        text = FORMATS[result.criterion](scores[name]) if np.isfinite(gap) else "no finite score"
        ax.annotate(
            text, (shown, row), (8, 0), textcoords="offset points", va="center", color=DATA, fontsize="small"
        )
    ax.set_yticks(range(len(scores)), scores.index, parse_math=False)
    ax.set_ylim(len(scores) - 0.5, -0.5)
    reach = behind[np.isfinite(behind)].max() or 1
    ax.set_xlim(-0.04 * reach, 1.25 * reach)
    return finish(ax, f"{result.criterion} behind the best", "", title(result.criterion))
