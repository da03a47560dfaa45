"""What a user would otherwise fit, scored on the same folds as the table's models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from .._errors import CANNOT_FIT
from .._numerics import Array, log_sum
from ..data.screening import aligning_signs
from ..estimators.elliptical import Elliptical, fit_gaussian, fit_student
from ..estimators.parametric.climb import Climb, leader
from ..estimators.recipe import Recipe
from .folds import Folds

_WIDEST_TIE = 0.15  # of the rows; the mid-ranks of a wider one would bias an elliptical fit
_POINTS = 4  # as a power of 2: to average a density over a tied row's box


class Yardstick(NamedTuple):
    """A model outside the table: its name in prose, its rows' scores, and the call that leads there."""

    label: str
    description: str
    scores: Array
    call: str


def measure(folds: Folds, families: list[Recipe]) -> tuple[list[Yardstick], list[str]]:
    """Return the yardsticks that can be scored fairly, and why any other is left out."""
    sample, found, reasons = folds.sample, [], []
    low, high = sample.boxes.ends
    if sample.censored or (high - low).max() > _WIDEST_TIE:
        cause = "censoring" if sample.censored else "wide ties"
        reasons.append(
            f"The Gaussian and Student copulas are left out, as {cause} would not let them be scored fairly."
        )
    else:
        for name, fit in (("Gaussian", fit_gaussian), ("Student", fit_student)):
            try:
                found.append(
                    Yardstick(
                        name.lower(), f"the {name} copula", _elliptical(folds, fit), "npgen.fit_vine(data)"
                    )
                )
            except CANNOT_FIT as error:
                reasons.append(f"The {name} copula is left out: {error}.")
    try:
        found += _best_flipped(folds, families)
    except CANNOT_FIT as error:
        reasons.append(f"Flipped families are left out: {error}.")
    return found, reasons


def _elliptical(folds: Folds, fit: Callable[[Array], Elliptical]) -> Array:
    sample, scores = folds.sample, np.empty(folds.sample.n)
    shares = scipy.stats.qmc.Sobol(sample.dim, rng=0).random_base2(_POINTS)
    for k, rows in enumerate(folds.held_out):
        copula, (low, high) = (
            fit(folds.training(k).u.T),
            (end.T[sample.box_of_row[rows]] for end in sample.boxes.ends),
        )
        held, tied = np.empty(len(low)), (low < high).any(axis=1)
        if not tied.all():
            held[~tied] = copula.logpdf(low[~tied])
        if tied.any():
            points = low[tied] + shares[:, None] * (high - low)[tied]
            held[tied] = log_sum(
                copula.logpdf(points.reshape(-1, sample.dim)).reshape(len(shares), -1)
            ) - np.log(len(shares))
        scores[sample.order[rows]] = held
    return scores


def _best_flipped(folds: Folds, families: list[Recipe]) -> list[Yardstick]:
    """Choose by BIC among the families, with every column reversed or with the columns made to agree."""
    sample, trials = folds.sample, {}
    against = aligning_signs(sample.rough_taus) < 0
    for changed in (against, ~against):
        turned = folds.toggled(changed)
        for recipe in families if changed.any() else ():
            if recipe.model.reference.ranges(sample.dim):
                trials[Climb(recipe.model.reference, turned.sample)] = recipe, turned
    if not trials:
        return []
    recipe, turned = trials[leader(list(trials))]
    name, arguments = recipe.model.name, f"flip={list(turned.sample.orientation.names(sample.columns))}"
    censoring = ", observed=flags, survival=False" if sample.orientation.has_flags else ""
    call = f"npgen.fit(data, {name!r}, {arguments}{censoring})"
    return [
        Yardstick(f"{name}, {arguments}", f"{name} with its columns flipped", turned.scores(recipe), call)
    ]
