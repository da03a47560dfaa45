"""What a comparison means, in plain words, beside reference models that are scored on the same folds."""

from collections.abc import Callable, Container
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._errors import CANNOT_FIT, InputError
from ..estimation.family_scoring import FamilyScoring, leader
from ..estimation.model import Model
from ..estimation.recipe import Recipe, orientations
from ..families import FAMILIES
from ..families.family import any_member
from ..models.elliptical.model import Gaussian, Student
from ..models.radial.starts import radial_fit
from ..models.tilted.model import TiltedSpline
from ..numerics.arrays import Array
from ..sample.sample import Orientation, Sample
from .folds import Folds

_ERRORS = 2  # a lead of so many standard errors is clear
_NEGLIGIBLE = 0.002  # in log-density a row: about the error of a spline on 2,000 rows
NO_VERDICT = "There is no verdict, as no model has a finite cv score."

Gap = Callable[[Array, Array], tuple[float, float]]  # one model's lead over another, and its standard error


class Reference(NamedTuple):
    """A model outside the table: its name to open a sentence, its rows' scores, and its call."""

    label: str
    description: str
    scores: Array
    call: str
    is_generator: bool = False
    untilted: Array | None = None  # the scores of a tilted spline's start
    is_flipped: bool = False  # whether that start has another orientation than the table


def measure(
    folds: Folds, families: list[Recipe], in_table: Container[type[Model]]
) -> tuple[list[Reference], list[str]]:
    """Return the reference models that can be scored fairly, and why any other is left out."""
    sample = folds.sample
    found = []
    reasons = []
    for model in (kind() for kind in (Gaussian, Student) if kind not in in_table):
        try:
            scores = folds.scores(Recipe(model).copula)
            found.append(Reference(model.name, in_prose(model), scores, call_of(model.name, sample)))
        except CANNOT_FIT as error:
            reasons.append(f"{in_prose(model)} is left out: {error}.")
    try:
        found += _best_flipped(folds, families)
    except CANNOT_FIT as error:
        reasons.append(f"Flipped families are left out: {error}.")
    if TiltedSpline not in in_table and sample.dim == 2 and sample.groups is None:
        try:
            recipe = Recipe(TiltedSpline())
            orientation = recipe.oriented(sample, None)[0].orientation
            found.append(tilted(folds, orientation, folds.oriented(orientation).scores(recipe.copula)))
        except CANNOT_FIT as error:
            reasons.append(f"The tilted spline is left out: {error}.")
    return found, reasons


def in_prose(model: Model) -> str:
    """Return what a model is called at the start of a sentence, if not by its name."""
    return model.in_prose[:1].upper() + model.in_prose[1:]


def call_of(name: str, sample: Sample) -> str:
    """Return the call that fits a model to this sample, in its orientation."""
    flips = [] if sample.orientation.is_survival else list(sample.orientation.names(sample.names))
    arguments = f", flip={flips}" * bool(flips) + _arguments(sample, sample.orientation.is_survival)
    return f"npgen.fit(data, {name!r}{arguments})"


def tilted(folds: Folds, orientation: Orientation, scores: Array) -> Reference:
    """Return the tilted spline with these scores, and with its start's on the same folds."""
    untilted = folds.oriented(orientation).scores(lambda training: radial_fit(training).copula)
    call = f"npgen.fit(data, {TiltedSpline.name!r}{_arguments(folds.sample, orientation.is_survival)})"
    return Reference(
        TiltedSpline.name,
        in_prose(TiltedSpline()),
        scores,
        call,
        untilted=untilted,
        is_flipped=orientation != folds.sample.orientation,
    )


def _arguments(sample: Sample, is_survival: bool) -> str:
    """Return what a call of `fit` needs to take these data."""
    if sample.design:
        return ", survival=False" * (sample.orientation.has_flags and not is_survival)
    needs = {
        ", missing='use'": sample.has_gaps,
        ", observed=flags": sample.orientation.has_flags,
        ", survival=False": sample.orientation.has_flags and not is_survival,
        ", detected=flags": sample.shares.undetected,
        ", weights=weights": sample.is_weighted,
    }
    return "".join(argument for argument, is_needed in needs.items() if is_needed)


def _best_flipped(folds: Folds, families: list[Recipe]) -> list[Reference]:
    """Choose by BIC among the families, with every column reversed or with the columns made to agree."""
    sample = folds.sample
    trials = {}
    for side in orientations(sample):
        turned = folds.oriented(side.orientation)
        for recipe in families if turned is not folds else ():
            family = recipe.model.argument
            with suppress(InputError):  # its own row in the table says why it cannot be fitted
                if family.ranges(sample.dim) and any_member(family, sample.dim).has_density:
                    trials[FamilyScoring(family, turned.sample)] = recipe, turned
    if not trials:
        return []
    recipe, turned = trials[leader(list(trials))]
    name = recipe.model.name
    arguments = f"flip={list(turned.sample.orientation.names(sample.names))}"
    call = f"npgen.fit(data, {name!r}, {arguments}{_arguments(sample, False)})"
    scores = turned.scores(recipe.copula)
    return [
        Reference(f"{name}, {arguments}", f"{name} with its columns flipped", scores, call, is_generator=True)
    ]


def verdict(
    families: dict[str, Array],
    splines: dict[str, Array],
    rivals: list[Reference],
    calls: dict[str, str],
    gap: Gap,
) -> str:
    """Open with the winner and its call; then say whether any generator, and any family, will do.

    The candidates are the reference models, and the table's models that have no one generator.
    """
    generators = list((families | splines).values())
    tilted = [rival for rival in rivals if rival.untilted is not None]
    others = [rival for rival in rivals if rival.untilted is None]
    for tilt in tilted:
        found = _no_generator(
            tilt, [*generators, *(other.scores for other in others if other.is_generator)], gap
        )
        if found:
            winner = _winner(others, [tilt.scores], "the tilted spline", gap)
            return f"{winner} {found}." if winner else f"{found}; try {tilt.call}."
    sentence, clause, choice = _on_families(families, splines, gap)
    if choice is None:
        best = max(rivals, key=lambda rival: rival.scores.mean(), default=None)
        if best is None or not np.isfinite(best.scores).all():
            return NO_VERDICT
        return f"{best.description} has the best cv score; try {best.call}."
    # A tilt that adds nothing to its start is named only if no simpler rival does better.
    for group in (others, tilted):
        winner = _winner(group, generators, "every generator in the table", gap)
        if winner:
            return f"{winner} Among those generators, {clause}."
    return f"{sentence}; try {calls[choice]}." + " No reference model does clearly better." * bool(rivals)


def _no_generator(tilt: Reference, generators: list[Array], gap: Gap) -> str:
    assert tilt.untilted is not None
    lead = _clear_lead(tilt.scores, max([*generators, tilt.untilted], key=np.mean), gap)
    if lead:
        return f"No generator will do: the tilted spline beats the best of them by {lead}"
    if not (tilt.is_flipped and generators):
        return ""
    lead = _clear_lead(tilt.scores, max(generators, key=np.mean), gap)
    if lead:
        return (
            f"No generator will do as the columns stand: the tilted spline flips them, and wins by {lead}, "
            "as 'radial-spline' with flip=\"auto\" would too"
        )
    return ""


def _on_families(
    families: dict[str, Array], splines: dict[str, Array], gap: Gap
) -> tuple[str, str, str | None]:
    """Return whether a family will do, as a sentence and as a clause, and the generator to choose."""
    family = _best(families)
    spline = _best(splines)
    if family is None or spline is None:
        absent = "spline" if spline is None else "named family"
        finding = f"{family or spline} has the best cv score, as no {absent} has one to set against it"
        return finding, finding, family or spline
    lead = _clear_lead(splines[spline], families[family], gap)
    if lead:
        finding = f"named family will do: {spline} beats the best of them, {family}, by {lead}"
        return f"No {finding}", f"no {finding}", spline
    finding = f"named family will do: {family} does as well as the splines, within the noise"
    return f"A {finding}", f"a {finding}", family


def chosen_from_many(
    families: dict[str, Array], splines: dict[str, Array], folds: Folds
) -> tuple[dict[str, Array], str]:
    """Return the one family that is to stand for many, with fair scores, and a sentence on that.

    The best of many owes some of its score to luck. So each fold gets the scores of the family that does best
    on the other folds. If one of the usual families does as well, the simplest such is preferred.
    """
    best = _best(families)
    if best is None:
        return families, ""
    fair = folds.of_the_best([rows for rows in families.values() if np.isfinite(rows).all()])
    close = sum(is_as_good(rows, {best: families[best]}, folds.gap) for rows in families.values()) - 1
    said = (
        f" This allows for having tried {len(families)} families: {best} has the best cv score of them, and "
        f"{close} more {'is' if close == 1 else 'are'} within its noise."
    )
    rivals = {best: fair} | splines
    usual = [name for name in FAMILIES if name in families and is_as_good(families[name], rivals, folds.gap)]
    if usual:
        simplest = min(usual, key=lambda name: (len(FAMILIES[name].ranges(2)), -families[name].mean()))
        return {simplest: families[simplest]}, said
    return {best: fair}, said


def is_as_good(scores: Array, rivals: dict[str, Array], gap: Gap) -> bool:
    """Return whether none of these candidates has a clear lead over a model's scores."""
    return not any(_clear_lead(each, scores, gap) for each in rivals.values())


def _winner(rivals: list[Reference], beaten: list[Array], whom: str, gap: Gap) -> str:
    best = max(rivals, key=lambda rival: rival.scores.mean(), default=None)
    if best is None:
        return ""
    lead = _clear_lead(best.scores, max(beaten, key=np.mean), gap)
    if not lead:
        return ""
    return f"{best.description} wins: it beats {whom} by {lead}; try {best.call}."


def _best(scores: dict[str, Array]) -> str | None:
    finite = [name for name in scores if np.isfinite(scores[name]).all()]
    return max(finite, key=lambda name: scores[name].mean(), default=None)


def _clear_lead(first: Array, second: Array, gap: Gap) -> str:
    lead, error = gap(first, second)
    if not lead > max(_ERRORS * error, _NEGLIGIBLE):
        return ""
    digits = next((k for k in range(3, 9) if round(lead, k) >= _ERRORS * round(error, k)), 9)
    return f"{lead:.{digits}f} a row (standard error {error:.{digits}f})"
