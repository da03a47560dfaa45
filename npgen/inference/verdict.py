"""What a comparison means, in plain words."""

import re
from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array
from .yardsticks import Yardstick

_ERRORS = 2  # a lead of so many standard errors is clear
_NEGLIGIBLE = 0.002  # in log-density a row: about the error of a spline on 2,000 rows
NO_VERDICT = "There is no verdict, as no model has a finite cv score."

Gap = Callable[[Array, Array], tuple[float, float]]  # one model's lead over another, and its standard error


def verdict(
    families: dict[str, Array],
    splines: dict[str, Array],
    rivals: list[Yardstick],
    calls: dict[str, str],
    gap: Gap,
) -> str:
    """Open with the winner and its call; then say whether any generator, and any family, will do.

    The rivals are the yardsticks, and the table's models that have no one generator.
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
    on_families, choice = _on_families(families, splines, gap)
    if choice is None:
        best = max(rivals, key=lambda rival: rival.scores.mean(), default=None)
        if best is None or not np.isfinite(best.scores).all():
            return NO_VERDICT
        return f"{_capitalised(best.description)} has the best cv score; try {best.call}."
    # A tilt that adds nothing to its start is named only if no simpler rival does better.
    for group in (others, tilted):
        winner = _winner(group, generators, "every generator in the table", gap)
        if winner:
            clause = re.sub("^(A|No)(?= named)", lambda word: word[0].lower(), on_families)
            return f"{winner} Among those generators, {clause}."
    return f"{on_families}; try {calls[choice]}." + " No yardstick does clearly better." * bool(rivals)


def _no_generator(tilt: Yardstick, generators: list[Array], gap: Gap) -> str:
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


def _on_families(families: dict[str, Array], splines: dict[str, Array], gap: Gap) -> tuple[str, str | None]:
    """Return whether a family will do, and the generator to choose."""
    family = _best(families)
    spline = _best(splines)
    if family is None or spline is None:
        absent = "spline" if spline is None else "named family"
        return (
            f"{family or spline} has the best cv score, as no {absent} has one to set against it",
            family or spline,
        )
    lead = _clear_lead(splines[spline], families[family], gap)
    if lead:
        return f"No named family will do: {spline} beats the best of them, {family}, by {lead}", spline
    return f"A named family will do: {family} does as well as the splines, within the noise", family


def _winner(rivals: list[Yardstick], beaten: list[Array], whom: str, gap: Gap) -> str:
    best = max(rivals, key=lambda rival: rival.scores.mean(), default=None)
    if best is None:
        return ""
    lead = _clear_lead(best.scores, max(beaten, key=np.mean), gap)
    if not lead:
        return ""
    return f"{_capitalised(best.description)} wins: it beats {whom} by {lead}; try {best.call}."


def _capitalised(description: str) -> str:
    """A model's own name keeps its case."""
    return f"T{description[1:]}" if description.startswith("the ") else description


def _best(scores: dict[str, Array]) -> str | None:
    finite = [name for name in scores if np.isfinite(scores[name]).all()]
    return max(finite, key=lambda name: scores[name].mean(), default=None)


def _clear_lead(first: Array, second: Array, gap: Gap) -> str:
    lead, error = gap(first, second)
    if not lead > max(_ERRORS * error, _NEGLIGIBLE):
        return ""
    digits = next((k for k in range(3, 9) if round(lead, k) >= _ERRORS * round(error, k)), 9)
    return f"{lead:.{digits}f} a row (standard error {error:.{digits}f})"
