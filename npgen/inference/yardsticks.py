"""What a user would otherwise fit, scored on the same folds as the table's models."""

from typing import NamedTuple

from .._errors import CANNOT_FIT
from .._numerics import Array
from ..copulas.elliptical import fit_gaussian, fit_student
from ..data.orientation import Orientation
from ..data.sample import Sample
from ..estimators.parametric.climb import Climb, leader
from ..estimators.recipe import Recipe
from ..estimators.reference import Reference
from .folds import Folds

TILTED = "tilted-spline"
_WIDEST_TIE = 0.15  # of the rows; the mid-ranks of a wider one would bias an elliptical fit


class Yardstick(NamedTuple):
    """A model outside the table: its name in prose, its rows' scores, and the call that leads there."""

    label: str
    description: str
    scores: Array
    call: str
    is_generator: bool = False
    untilted: Array | None = None  # the scores of a tilted spline's start
    is_flipped: bool = False  # whether that start has another orientation than the table


def measure(
    reference: Reference, folds: Folds, families: list[Recipe], *, with_tilt: bool
) -> tuple[list[Yardstick], list[str]]:
    """Return the yardsticks that can be scored fairly, and why any other is left out."""
    sample, found, reasons = folds.sample, [], []
    if sample.censored or sample.boxes.widths.max() > _WIDEST_TIE:
        cause = "censoring" if sample.censored else "gaps" if sample.has_gaps else "wide ties"
        reasons.append(
            f"The Gaussian and Student copulas are left out, as {cause} would not let them be scored fairly."
        )
    else:
        for name, fit in (("Gaussian", fit_gaussian), ("Student", fit_student)):
            try:
                scores = folds.scores(lambda training, fit=fit: fit(training.sample.u.T))  # type: ignore[misc]
                found.append(Yardstick(name.lower(), f"the {name} copula", scores, "npgen.fit_vine(data)"))
            except CANNOT_FIT as error:
                reasons.append(f"The {name} copula is left out: {error}.")
    try:
        found += _best_flipped(reference, folds, families)
    except CANNOT_FIT as error:
        reasons.append(f"Flipped families are left out: {error}.")
    if with_tilt and sample.dim == 2:
        try:
            recipe = Recipe.parse(TILTED)
            orientation = recipe.oriented(reference, None)[0].sample.orientation
            found.append(tilted(folds, orientation, folds.oriented(orientation).scores(recipe.copula)))
        except CANNOT_FIT as error:
            reasons.append(f"The tilted spline is left out: {error}.")
    return found, reasons


def tilted(folds: Folds, orientation: Orientation, scores: Array) -> Yardstick:
    """Return the tilted spline with these scores, and with its start's on the same folds."""
    untilted = folds.oriented(orientation).scores(lambda training: training.estimate.copula)
    call = f"npgen.fit(data, {TILTED!r}{_arguments(folds.sample, orientation.is_survival)})"
    return Yardstick(
        TILTED,
        "the tilted spline",
        scores,
        call,
        untilted=untilted,
        is_flipped=orientation != folds.sample.orientation,
    )


def _arguments(sample: Sample, is_survival: bool) -> str:
    """Return what a call of `fit` needs to take these data."""
    needs = {
        ", missing='use'": sample.has_gaps,
        ", observed=flags": sample.orientation.has_flags,
        ", survival=False": sample.orientation.has_flags and not is_survival,
        ", detected=flags": sample.shares.undetected,
    }
    return "".join(argument for argument, is_needed in needs.items() if is_needed)


def _best_flipped(reference: Reference, folds: Folds, families: list[Recipe]) -> list[Yardstick]:
    """Choose by BIC among the families, with every column reversed or with the columns made to agree."""
    sample, trials = folds.sample, {}
    for side in reference.orientations:
        turned = folds.oriented(side.sample.orientation)
        for recipe in families if turned is not folds else ():
            if recipe.model.argument.ranges(sample.dim):
                trials[Climb(recipe.model.argument, turned.sample)] = recipe, turned
    if not trials:
        return []
    recipe, turned = trials[leader(list(trials))]
    name, arguments = recipe.model.name, f"flip={list(turned.sample.orientation.names(sample.columns))}"
    call = f"npgen.fit(data, {name!r}, {arguments}{_arguments(sample, False)})"
    scores = turned.scores(recipe.copula)
    return [
        Yardstick(f"{name}, {arguments}", f"{name} with its columns flipped", scores, call, is_generator=True)
    ]
