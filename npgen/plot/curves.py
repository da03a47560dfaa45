"""Plots of functions of t."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError, quietly, warn
from .._types import Label
from ..copulas.base import Copula
from ..estimation.fitted import Fitted
from ..families.family import Family
from ..fitting.errors import band_of, known_errors
from ..fitting.result import Fit, inside, require_fit
from ..inference import curves
from ..inference.replicates import Bootstrap
from ..kendall.base import CountedKendall, KendallDistribution
from ..models.geds.tails import SplineWithTails
from ..models.radial.imputation import imputed_kendall, needs_imputation
from ..models.tilted.copula import TiltedCopula
from ..numerics.arrays import Array
from ..numerics.intervals import ConfidenceInterval
from ..sample.sample import Sample
from ..sample.validation import prepare
from .style import BLUE, COLOURS, DASHES, DATA, FAINT, GREEN, ORANGE, axes, finish, shown_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_T = np.sin(np.linspace(0, np.pi / 2, 801)[1:-1]) ** 2  # dense at the ends, where K is steep
_INNER = np.linspace(0.02, 0.98, 193)  # a generator has no bound nearer to 0
_LEVEL = 0.95
_UNLIKE_FLIPS = (
    "a fit has flipped some columns, so these curves cannot all be compared; give each the same flip="
)
LAMBDA = "\N{GREEK SMALL LETTER LAMDA}"
PHI = "\N{GREEK SMALL LETTER PHI}"


def kendall(
    *items: Any, labels: Sequence[str] | None = None, simultaneous: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot Kendall distributions. A range that censoring or a wide tie leaves unidentified is shaded.

    Parameters
    ----------
    *items
        Any mix of data, fits, copulas and K objects. A spline's fit has a 95% band, and a result of
        `bootstrap` draws its fit with its own.
        Data are drawn as the first fit to them took them, with its flips and any censoring.
    labels : sequence of str, optional
        One an item.
    simultaneous : bool
        Draw bands that hold the whole curve at once. With False they are pointwise.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    lambda_function : The same on a scale that shows differences better.
    diagnostics : This and more on one page.

    References
    ----------
    - Genest and Rivest (1993), Journal of the American Statistical Association 88.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.kendall(data, fit, npgen.Gumbel(1.7)).get_title()
    'Kendall distribution'
    """
    ax = _draw(items, labels, ax, _T, curves.kendall, "kendall", simultaneous)
    ax.plot([0, 1], [0, 1], color=FAINT, linewidth=0.8, zorder=0)
    return finish(ax, "t", "K(t)", "Kendall distribution", "lower right")


def lambda_function(
    *items: Any, labels: Sequence[str] | None = None, simultaneous: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot lambda = phi / phi', on which generators differ most visibly.

    Parameters
    ----------
    *items, labels, simultaneous, ax
        As in `kendall`. Data of more than two columns is shown by its "gnz" estimate.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    kendall : For a pair, K(t) is t - lambda(t).
    generator : The generator itself.

    References
    ----------
    - Genest and Rivest (1993), Journal of the American Statistical Association 88.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.lambda_function(data, fit).get_title()
    'Lambda function'
    """
    ax = _draw(items, labels, ax, _T, curves.lambda_function, "lambda", simultaneous)
    return finish(ax, "t", f"{LAMBDA}(t)", "Lambda function", "upper center")


def generator(
    *items: Any, labels: Sequence[str] | None = None, simultaneous: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot generators on a log scale, each scaled so that phi(1/2) = 1.

    With a result of `bootstrap`, an inset shows the band and the curves as multiples of the fit's phi.

    Parameters
    ----------
    *items, labels, simultaneous, ax
        As in `kendall`. Data is shown by its "gnz" estimate.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    lambda_function : A curve on which generators differ more visibly.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.generator(npgen.fit(data), fit).get_yscale()
    'log'
    """

    def phi(source: curves.Source, t: Array) -> Array:
        # An axis can show no more.
        return np.ma.exp(np.ma.masked_outside(curves.log_generator(source, t), -230, 230))

    lines, bands = (len(ax.lines), len(ax.collections)) if ax else (0, 0)
    ax = _draw(items, labels, ax, _INNER, phi, "generator", simultaneous)
    ax.set_yscale("log")
    if ax.collections[bands:]:
        _add_ratios(ax, ax.lines[lines:], ax.collections[bands:])
    return finish(ax, "t", f"{PHI}(t)", "Generator", "upper right")


def tail_concentration(*items: Any, labels: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Plot the chance that one column is in a tail given that another is. Its ends are the tail coefficients.

    Parameters
    ----------
    *items, labels, ax
        As in `kendall`. The lower tail is on the left of t = 1/2, and the upper tail on the right.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    diagnostics : This and more on one page.
    departure : Where a pair leaves its generator.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> npgen.plot.tail_concentration(data, fit).get_title()
    'Tail concentration'
    """
    t = np.linspace(0.01, 0.99, 197)
    ax = _draw(items, labels, ax, t, curves.tail_concentration, of_generator=False)
    ax.axvline(0.5, color=FAINT, linewidth=0.8, ymin=0.25, zorder=0)
    ax.set_ylim(0, 1)
    return finish(
        ax,
        "t (lower tail, then upper tail)",
        "P(both beyond t | one is)",
        "Tail concentration",
        "lower center",
    )


def spline(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot a GeD spline with its knots, its control polygon and the fit before the constraints.

    The ranges in which fitted tails take over from the spline are shaded.

    Parameters
    ----------
    fit : Fit
        A default fit, or one of the model "geds".
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    kendall : The K of any model.

    References
    ----------
    - Dimitrova, Kaishev and Penev (2008), Computational Statistics & Data Analysis 52.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> npgen.plot.spline(npgen.fit(data, order=3)).get_title()
    'GeD spline of order 3'
    """
    whole = require_fit(fit, "plot.spline")
    own = whole.of_generator
    if fit.unconstrained is None:
        raise InputError(f"plot.spline needs a fit of the model 'geds', not {own.model!r}")
    turned = own.flip if whole.recipe.turn else ()
    of_whom = f", flip={list(turned)}" * bool(turned) + _answers_remark(fit).replace(" ", "\n", 1)
    k = own.copula.kendall
    sample = own.sample
    data = [] if sample is None else [sample]
    names = [*map(_data_label, data), "constrained", "unconstrained"]
    ax = _draw(
        [*(imputed_kendall(part, "guloksuz") for part in data), k, fit.unconstrained],
        names,
        ax,
        _T,
        curves.kendall,
    )
    ax.plot(
        k.greville,
        k.coefficients,
        "o:",
        color=GREEN,
        markersize=4,
        linewidth=1,
        label="control polygon",
        clip_on=False,
    )
    if isinstance(k, SplineWithTails):
        ax.plot(_T, k.spline(_T), color=BLUE, linewidth=0.8, linestyle=":", label="spline, to the ends")
        for span, label in [((0, k.body[0]), "fitted tails"), ((k.body[1], 1), None)]:
            ax.axvspan(*span, color=ORANGE, alpha=0.15, linewidth=0, label=label, zorder=0)
    ax.plot(k.greville, k.greville, "x", color=GREEN, markersize=4, label="Greville abscissae", clip_on=False)
    ax.plot(k.knots, 0 * k.knots, "^", color=BLUE, markersize=5, label=f"knots ({len(k.knots)})")
    ax.plot([0, 1], [0, 1], color=FAINT, linewidth=0.8, zorder=0)
    finish(ax, "t", "K(t)", f"GeD spline of order {k.order}{of_whom}", "lower right")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.07), frameon=False, fontsize="small")
    return ax


def _draw(
    items: Sequence[Any],
    labels: Sequence[str] | None,
    ax: Axes | None,
    t: Array,
    curve: Callable[[curves.Source, Array], Array],
    band: str | None = None,
    simultaneous: bool = False,
    of_generator: bool = True,
) -> Axes:
    if labels is not None and not isinstance(labels, str):
        labels = [str(label) for label in labels]
    if not items or (labels is not None and (isinstance(labels, str) or len(labels) != len(items))):
        raise InputError("pass at least one thing to plot and, if labels are given, a list with one for each")
    shown = [_shown(item, of_generator) for item in items]
    fits = [fit for fit in shown if isinstance(fit, Fitted)]
    sources, names = zip(*(_resolve(item, of_generator, fits) for item in shown), strict=True)
    flips = list(map(_flip_of, shown, sources))
    do_flips_differ = len(set(flips) - {None}) > 1
    is_turned = of_generator and any(
        isinstance(fit, Fitted) and fit.recipe.turn for fit in map(_without_band, items)
    )
    if do_flips_differ or is_turned:
        names = tuple(
            f"{name}, flip={list(flip)}" if flip else name for name, flip in zip(names, flips, strict=True)
        )
    if is_turned and (do_flips_differ or any(isinstance(item, CountedKendall) for item in items)):
        warn([_UNLIKE_FLIPS], depth=1)
    if of_generator:
        names = tuple(name + _answers_remark(item) for name, item in zip(names, items, strict=True))
    names = _told_apart(shown, names)
    are_data = [isinstance(source, Sample | CountedKendall) for source in sources]
    values = [curve(source, t) for source in sources]
    ax = axes(ax)
    models = 0
    for item, source, is_data, name, y in zip(
        items, sources, are_data, names if labels is None else labels, values, strict=True
    ):
        label = shown_label(name)
        first, last = _identified(item, source)
        y = np.ma.masked_where(is_data & ((t < first) | (t > last)), y)  # the data say nothing there
        if is_data and sum(are_data) == 1:
            ax.plot(t, y, color=DATA, linewidth=0.8, label=label, zorder=2.5)
            continue
        colour = COLOURS[models % len(COLOURS)]
        ax.plot(t, y, color=colour, linestyle=DASHES[models % len(DASHES)], linewidth=1.7, label=label)
        models += 1
        inner = t[(t >= 0.005) & (t <= 0.995)]
        ends = _band_of(item, band, inner, simultaneous)
        if ends:
            level = item.level if isinstance(item, Bootstrap) else _LEVEL
            kind = f"{level:.0%} {'simultaneous' if simultaneous else 'pointwise'} band"
            is_named = kind in ax.get_legend_handles_labels()[1]
            ax.fill_between(inner, *ends, color=colour, alpha=0.2, linewidth=0, label="_" * is_named + kind)
    firsts, lasts = zip(*map(_identified, items, sources), strict=True)
    spans = [span for span in [(0, max(firsts)), (max(*firsts, min(lasts)), 1)] if span[0] < span[1]]
    for span, remark in zip(spans, ["K not identified", None], strict=False):
        ax.axvspan(*span, color=FAINT, alpha=0.3, linewidth=0, label=remark, zorder=0)
    ax.set_xlim(0, 1)
    return ax


def _band_of(item: Any, name: str | None, t: Array, simultaneous: bool) -> ConfidenceInterval | None:
    """Return a bootstrap's band, or a spline's own if it has one."""
    fit = _shown(item, of_generator=True)
    if not (name and isinstance(fit, Fitted)) or fit.copula.archimedean_part is None:
        return None
    with quietly():  # the legend says whose curve it is
        if isinstance(item, Bootstrap):
            return item.band(name, t, simultaneous=simultaneous)
        is_spline = not fit.recipe.model.is_parametric and fit.copula.has_density
        if is_spline and name != "generator" and known_errors(fit) and fit.sample is not None:
            return band_of(fit, name, t, _LEVEL, simultaneous)
    return None


def _add_ratios(ax: Axes, lines: list[Any], bands: list[Any]) -> None:
    """Draw the curves again over the first model's, since on a scale of many decades a band is a hair."""
    from matplotlib.ticker import AutoLocator, LogLocator

    reference = next(line for line in lines if line.get_color() != DATA).get_ydata()
    bottom, top = ax.get_ylim()
    ax.set_ylim(min(bottom, (np.interp(0.6, _INNER, reference) / 2) ** 2 / top), top)  # to clear the inset
    inset = ax.inset_axes((0.14, 0.07, 0.46, 0.33), yscale="log", xlim=(0, 1), xticks=[0, 0.5, 1])
    for band in bands:
        t, phi = band.get_paths()[0].vertices.T
        inset.fill(t, phi / np.interp(t, _INNER, reference), color=band.get_facecolor()[0], linewidth=0)
    inset.set_ylim(inset.get_ylim())
    for line in lines:
        style = {"color": line.get_color(), "linestyle": line.get_linestyle(), "linewidth": 0.8}
        inset.plot(_INNER, line.get_ydata() / reference, **style)
    inset.yaxis.set_major_locator(AutoLocator() if np.ptp(np.log10(inset.get_ylim())) < 1 else LogLocator())
    inset.yaxis.set_major_formatter("{x:.3g}")
    inset.minorticks_off()
    inset.tick_params(labelsize="x-small")
    inset.set_title(f"over the fit's {PHI}", fontsize="x-small", pad=2)


def _without_band(item: Any) -> Any:
    return inside(item.fit if isinstance(item, Bootstrap) else item)


def _shown(item: Any, of_generator: bool) -> Any:
    """Return an item without its band, and for a fit the one whose curve is drawn."""
    item = _without_band(item)
    if not isinstance(item, Fitted):
        return item
    return item.of_generator if of_generator else item.sole_edge


def _answers_remark(item: Any) -> str:
    """Own up to a generator that the fit's answers do not come from."""
    fit = _without_band(item)
    return f" (the fit's model is {name_of(fit)})" if isinstance(fit, Fitted) and fit.generator else ""


def _resolve(item: Any, of_generator: bool, fits: Sequence[Fitted]) -> tuple[Any, str]:
    """Return what to draw and its name. With ``of_generator``, a tilted spline shows its start."""
    if isinstance(item, Fitted):
        if of_generator and isinstance(item.copula, TiltedCopula):
            return item.copula.start, f"start of {name_of(item)}"
        return item.copula, name_of(item)
    if of_generator and isinstance(item, Copula) and item._nearby_generator:
        warn([item._nearby_generator.remark], depth=2)
        return item._nearby_generator.estimate.copula, "generator beside the fit's copula"
    if isinstance(item, Family):
        return item, " ".join([type(item).__name__, *(f"{value:.3g}" for value in item.params.values())])
    if isinstance(item, CountedKendall):
        return item, "data"
    if isinstance(item, Copula | KendallDistribution):
        return item, f"{'copula' if isinstance(item, Copula) else 'K'} with tau {item.tau:.2f}"
    data = _as_fitted(item if isinstance(item, Sample) else prepare(item, missing_values=[]), fits)
    return data, _data_label(data)


def _as_fitted(data: Sample, fits: Sequence[Fitted]) -> Sample:
    """Return the data as the first fit to them took them, with its flips and its flags."""
    samples = (fit.sample for fit in fits if fit.sample is not None)
    return next((own for own in samples if np.array_equal(own.values, data.values, equal_nan=True)), data)


def name_of(fit: Fitted) -> str:
    """Return what a plot calls a fit's model."""
    return fit.recipe.model.in_legend or fit.model


def _flip_of(item: Any, source: Any) -> tuple[Label, ...] | None:
    if isinstance(source, Sample):
        return source.orientation.names(source.names)
    return item.flip if isinstance(item, Fitted) else None


def _told_apart(items: Sequence[Any], names: Sequence[str]) -> tuple[str, ...]:
    """Add its own settings to each fit that shares its name, and then a number if that is not enough."""
    longer = [
        ", ".join([name, *_settings(fit)]) if names.count(name) > 1 and isinstance(fit, Fitted) else name
        for fit, name in zip(items, names, strict=True)
    ]
    return tuple(
        f"{name} ({longer[: i + 1].count(name)})" if longer.count(name) > 1 else name
        for i, name in enumerate(longer)
    )


def _settings(fit: Fitted) -> list[str]:
    recipe = fit.recipe
    method = [recipe.method] if recipe.method and recipe.method != recipe.model.methods[0] else []
    return method + [f"{name}={value!r}" for name, value in recipe.options.items()]


def _data_label(data: Sample) -> str:
    """Return the legend's name for a sample's curves, which owns up to what was not observed."""
    if not needs_imputation(data):
        return "data"
    if data.tied_share:
        return "data, ties drawn"
    return "data, gaps drawn" if data.has_gaps else "data, censored values drawn"


def _identified(item: Any, source: curves.Source) -> tuple[float, float]:
    item = _without_band(item)
    if isinstance(item, Fitted):
        return item.identified
    return getattr(source, "identified", (0.0, 1.0))
