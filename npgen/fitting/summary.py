"""A fit in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import MAX_TABULATED_DIM
from .._display import Rows
from .._types import Label
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..estimation.fitted import Fitted, hidden_range
from ..sample.sample import Orientation
from ..series.sequence import sequence_of
from .concentration import of_copula, shown_tails
from .errors import known_errors

_SHOWN = 0.0005  # the least figure that three decimals show
_SPANNED = 0.01  # the least range that two decimals show


def title_of(fit: Fitted) -> str:
    """Return the heading of a summary."""
    return f"{fit.copula._title}, model {fit.model}" + (f" by {fit.method}" if fit.method else "")


def summary_rows(fit: Fitted) -> Rows:
    """Return its rows."""
    return [
        *data_rows(fit),
        *_order_rows(fit),
        *_choice_rows(fit),
        *_model_rows(fit),
        *_goodness_rows(fit),
        *(("warning", message) for message in fit.warnings),
    ]


def data_rows(fit: Fitted) -> Rows:
    """Return those on the data."""
    first, last = fit.identified
    shares = fit.shares
    rows = [
        ("columns", _names(fit.columns)),
        ("rows", f"{fit.n}" + (f" ({fit.dropped} more dropped)" if fit.dropped else "")),
        *_unseen_rows(fit),
    ]
    if fit.effective_size:
        rows.append(("weights", f"effective sample size {fit.effective_size:.0f}"))
    if fit.interval not in (1, None):
        rows.append(("storms", f"one every {fit.interval:.3g} years, so return periods are in years"))
    if fit.sample is not None and fit.sample.design:
        rows.append(("design", fit.sample.design.describe()))
    if fit.flip and not fit.orientation.is_survival:
        rows.append(("flipped", _names(fit.flip)))
    if shares.tied and not (fit.sample and fit.sample.design):
        rows.append(("tied", f"{100 * shares.tied:.3g}% of entries, taken as intervals"))
    if shares.censored is not None or (first, last) != (0, 1):
        where = f"for t from {first:.3f} to {last:.3g}" if first < last else f"only at t = {first:.3f}"
        rows.append(("K identified", where))
    return rows


def _names(columns: Sequence[Label]) -> str:
    if len(columns) > MAX_TABULATED_DIM:
        return f"{len(columns):,}, from {columns[0]} to {columns[-1]}"
    return ", ".join(map(str, columns))


def _choice_rows(fit: Fitted) -> Rows:
    rows = [("chosen", fit.choice)] if fit.choice else []
    if fit.recipe.turn:
        inside = f"{fit.turn_in_words}; tau, rho and the tails are for the data as given"
        rows.append(("inside the model", inside))
    if fit.generator:
        model = fit.generator.recipe.model
        rows.append(("generator", f"that of {model.in_prose}; no other answer rests on it"))
    return rows


def _unseen_rows(fit: Fitted) -> Rows:
    _, censored, undetected, missing = fit.shares
    rows = []
    if censored is not None:
        remark = "; this is the survival copula" if fit.orientation.is_survival else ""
        rows.append(("censored", f"{censored:.0%} of entries{remark}"))
    if undetected:
        rows.append(("not detected", f"{100 * undetected:.3g}% of entries, taken as below their limits"))
    if missing:
        rows.append(("missing", f"{100 * missing:.3g}% of entries, taken as unrelated to the values"))
    return rows


def _order_rows(fit: Fitted) -> Rows:
    if fit.at:
        return [("as at", f"{fit.at}; the rows take its margins, and keep their own dependence")]
    sequence = fit.sample and sequence_of(fit.sample)
    if sequence and sequence.blocks:
        count, time = sequence.blocks.count, sequence.autocorrelation_time
        return [("autocorrelation", f"{time:,.0f} rows are worth one; errors come from {count} blocks")]
    if sequence and sequence.is_grouped:
        return [("groups", "the rows come in runs with levels of their own, which the fit pools")]
    return []


def _model_rows(fit: Fitted) -> Rows:
    copula = fit.copula
    rows = []
    errors = known_errors(fit) or {}
    sample = fit.sample and fit.recipe.seen(fit.sample)
    for name, text in fit.recipe.model.describe(fit.recipe.turned(fit.estimate), sample):
        rows.append((name, text + (f" (standard error {errors[name]:.3g})" if name in errors else "")))
    if fit.is_unidentified:
        return [*rows, ("tau, rho, tails", "not identified; only chances at the data's own levels are")]
    hidden = "" if fit.recipe.model.is_parametric else hidden_range(fit.identified)
    remark = f" (standard error {errors['tau']:.2g})" if "tau" in errors else ""
    remark += f" (a guess: K is hidden {hidden})" if hidden else ""
    is_archimedean = isinstance(copula, ArchimedeanCopula)
    if copula.dim > 2 and not is_archimedean and np.ptp(copula.pair_taus) > _SHOWN:
        taus = copula.pair_taus
        remark += f", from {taus.min():z.3f} to {taus.max():z.3f}; this and the figures below are means"
    rows.append(("pairwise tau", f"{copula.tau:z.4f}{remark}"))
    if 2 < copula.dim <= MAX_TABULATED_DIM and is_archimedean:
        rows.append((f"tau_{copula.dim}", f"{copula.kendall.tau:z.4f}"))
    rows.append(("Spearman's rho", f"{copula.rho:z.4f}"))
    return [*rows, ("tail dependence", f"{_tails_in_words(fit)} (extrapolated)")]


def _tails_in_words(fit: Fitted) -> str:
    """Give each coefficient, with the range that the likely bases span if it is a mean over them."""
    copula = fit.copula
    lower, upper = copula.tail_dependence
    lower_upper, upper_lower = copula.opposite_tails
    corners = np.array([[lower, lower_upper], [upper_lower, upper]])
    turn = Orientation(copula.dim, fit.recipe.turn)
    ends = [
        corners,
        *(turn.mean_of_pairs(np.diag(each)) for each in fit.estimate.parts.get("tail_ranges", [])),
    ]
    lowest, highest = np.min(ends, axis=0), np.max(ends, axis=0)
    names = {"lower": (0, 0), "upper": (1, 1)}
    if max(highest[0, 1], highest[1, 0]) >= _SHOWN:
        names |= {"lower-upper": (0, 1), "upper-lower": (1, 0)}
    return ", ".join(
        f"{name} {corners[at]:.3f}"
        + (f" (bases {lowest[at]:.2f} to {highest[at]:.2f})" if highest[at] - lowest[at] > _SPANNED else "")
        for name, at in names.items()
    )


def _goodness_rows(fit: Fitted) -> Rows:
    if fit.at:  # these would set the copula against rows that are not its own
        return []
    copula = fit.copula
    rows = []
    for side, shown in zip(("lowest", "highest"), data_tails(fit), strict=False):
        if shown:
            share, data = shown
            model = of_copula(copula, np.array([share if side == "lowest" else 1 - share]))[0]
            rows.append(
                (f"{side} {100 * share:g}%", f"tail concentration: model {model:.3f}, data {data:.3f}")
            )
    if copula.has_density:
        rows.append(("log-likelihood", f"{fit.loglik:.2f} (df {fit.df:.3g})"))
        rows.append(("AIC, BIC", f"{fit.aic:.2f}, {fit.bic:.2f}"))
    else:
        rows.append(("density", "none: the copula is singular"))
    return rows


def data_tails(fit: Fitted) -> list[Any]:
    """Return the share and the data's concentration in each tail."""
    if fit.sample is None:
        return fit.saved.get("tails", [])
    return [] if fit.sample.design else shown_tails(fit.sample)
