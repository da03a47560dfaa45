"""What a user would otherwise fit, scored on the same folds as the table's models."""

from collections.abc import Container
from typing import NamedTuple

from .._errors import CANNOT_FIT
from ..models.fitting import parse_recipe
from ..models.parametric.scoring import FamilyScoring, leader
from ..models.radial.starts import radial_fit
from ..models.recipe import Recipe, orientations
from ..numerics.arrays import Array
from ..sample.sample import Orientation, Sample
from .folds import Folds

TILTED = "tilted-spline"
_IN_PROSE = {"gaussian": "the Gaussian copula", "student": "the Student copula", "vine": "the vine"}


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
    folds: Folds, families: list[Recipe], in_table: Container[str]
) -> tuple[list[Yardstick], list[str]]:
    """Return the yardsticks that can be scored fairly, and why any other is left out."""
    sample = folds.sample
    found = []
    reasons = []
    for name in (name for name in ("gaussian", "student") if name not in in_table):
        try:
            found.append(rival(name, sample, folds.scores(parse_recipe(name).copula)))
        except CANNOT_FIT as error:
            reasons.append(f"The {name.title()} copula is left out: {error}.")
    try:
        found += _best_flipped(folds, families)
    except CANNOT_FIT as error:
        reasons.append(f"Flipped families are left out: {error}.")
    if TILTED not in in_table and sample.dim == 2:
        try:
            recipe = parse_recipe(TILTED)
            orientation = recipe.oriented(sample, None)[0].orientation
            found.append(tilted(folds, orientation, folds.oriented(orientation).scores(recipe.copula)))
        except CANNOT_FIT as error:
            reasons.append(f"The tilted spline is left out: {error}.")
    return found, reasons


def rival(name: str, sample: Sample, scores: Array) -> Yardstick:
    """Return a model that has no generator."""
    return Yardstick(name, _IN_PROSE.get(name, name), scores, call_of(name, sample))


def call_of(name: str, sample: Sample) -> str:
    """Return the call that fits a model to this sample, in its orientation."""
    flips = [] if sample.orientation.is_survival else list(sample.orientation.names(sample.names))
    arguments = f", flip={flips}" * bool(flips) + _arguments(sample, sample.orientation.is_survival)
    return f"npgen.fit(data, {name!r}{arguments})"


def tilted(folds: Folds, orientation: Orientation, scores: Array) -> Yardstick:
    """Return the tilted spline with these scores, and with its start's on the same folds."""
    untilted = folds.oriented(orientation).scores(lambda training: radial_fit(training).copula)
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


def _best_flipped(folds: Folds, families: list[Recipe]) -> list[Yardstick]:
    """Choose by BIC among the families, with every column reversed or with the columns made to agree."""
    sample = folds.sample
    trials = {}
    for side in orientations(sample):
        turned = folds.oriented(side.orientation)
        for recipe in families if turned is not folds else ():
            if recipe.model.argument.ranges(sample.dim):
                trials[FamilyScoring(recipe.model.argument, turned.sample)] = recipe, turned
    if not trials:
        return []
    recipe, turned = trials[leader(list(trials))]
    name = recipe.model.name
    arguments = f"flip={list(turned.sample.orientation.names(sample.names))}"
    call = f"npgen.fit(data, {name!r}, {arguments}{_arguments(sample, False)})"
    scores = turned.scores(recipe.copula)
    return [
        Yardstick(f"{name}, {arguments}", f"{name} with its columns flipped", scores, call, is_generator=True)
    ]
