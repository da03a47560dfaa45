"""What a comparison means, in plain words."""

import numpy as np

from .._numerics import Array
from .folds import gap
from .yardsticks import Yardstick

_ERRORS = 2  # a lead of so many standard errors is clear
_NEGLIGIBLE = 0.002  # in log-density a row: about the error of a spline on 2,000 rows


def verdict(families: dict[str, Array], splines: dict[str, Array], yardsticks: list[Yardstick]) -> str:
    """Say whether any generator will do, whether a family will, and whether something else does better."""
    inside = list((families | splines).values())
    tilted = [yardstick for yardstick in yardsticks if yardstick.untilted is not None]
    others = [yardstick for yardstick in yardsticks if yardstick.untilted is None]
    for tilt in tilted:
        if first := _no_generator(tilt, [*inside, *(other.scores for other in others if other.is_generator)]):
            return f"{first} {_better(others, [tilt.scores], 'that')}".strip()
    first = _on_families(families, splines)
    if not yardsticks or not _best(families | splines):
        return first
    # A tilt that adds nothing to its start is named only if no simpler yardstick does better.
    seconds = (_better(group, inside, "any model in the table") for group in (others, tilted))
    return f"{first} {next(filter(None, seconds), 'No yardstick does clearly better.')}"


def _no_generator(tilt: Yardstick, generators: list[Array]) -> str:
    assert tilt.untilted is not None
    if lead := _clear_lead(tilt.scores, max([*generators, tilt.untilted], key=np.mean)):
        return f"No generator will do: the tilted spline beats the best of them by {lead}; try {tilt.call}."
    if tilt.is_flipped and generators and (lead := _clear_lead(tilt.scores, max(generators, key=np.mean))):
        return (
            f"No generator will do as the columns stand: the tilted spline flips them, and wins by {lead}; "
            f"try {tilt.call}. The flip does the work, so 'radial-spline' with flip=\"auto\" would do too."
        )
    return ""


def _on_families(families: dict[str, Array], splines: dict[str, Array]) -> str:
    family, spline = _best(families), _best(splines)
    if family is None and spline is None:
        return "There is no verdict, as no model with one generator has a finite cv score."
    if family is None or spline is None:
        absent = "spline" if spline is None else "named family"
        return f"{family or spline} has the best cv score; no {absent} has one to set against it."
    if lead := _clear_lead(splines[spline], families[family]):
        return f"No named family will do: {spline} beats the best of them, {family}, by {lead}."
    return f"A named family will do: {family} does as well as the splines, within the noise."


def _better(yardsticks: list[Yardstick], rivals: list[Array], than: str) -> str:
    best = max(yardsticks, key=lambda yardstick: yardstick.scores.mean(), default=None)
    if best is None or not (lead := _clear_lead(best.scores, max(rivals, key=np.mean))):
        return ""
    return f"But {best.description} does better than {than}, by {lead}: try {best.call}."


def _best(scores: dict[str, Array]) -> str | None:
    finite = [name for name in scores if np.isfinite(scores[name]).all()]
    return max(finite, key=lambda name: scores[name].mean(), default=None)


def _clear_lead(first: Array, second: Array) -> str:
    lead, error = gap(first, second)
    if not lead > max(_ERRORS * error, _NEGLIGIBLE):
        return ""
    digits = next((k for k in range(3, 9) if round(lead, k) >= _ERRORS * round(error, k)), 9)
    return f"{lead:.{digits}f} a row (standard error {error:.{digits}f})"
