"""What a comparison means, in plain words."""

import numpy as np

from .._numerics import Array
from .folds import gap
from .yardsticks import Yardstick

_ERRORS = 2  # a lead of so many standard errors is clear
_NEGLIGIBLE = 0.002  # in log-density a row: about the error of a spline on 2,000 rows


def verdict(families: dict[str, Array], splines: dict[str, Array], yardsticks: list[Yardstick]) -> str:
    """Say whether a family will do, and whether something outside the table does better."""
    family, spline = _best(families), _best(splines)
    if family is None or spline is None:
        best = family or spline
        if best is None:
            return "There is no verdict, as no model has a finite cv score."
        absent = "spline" if spline is None else "named family"
        first = f"{best} has the best cv score; no {absent} has one to set against it."
    elif lead := _clear_lead(splines[spline], families[family]):
        first = f"No named family will do: {spline} beats the best of them, {family}, by {lead}."
    else:
        first = f"A named family will do: {family} does as well as the splines, within the noise."
    if not yardsticks:
        return first
    inside, outside = families | splines, max(yardsticks, key=lambda yardstick: yardstick.scores.mean())
    if lead := _clear_lead(outside.scores, max(inside.values(), key=np.mean)):
        second = f"But {outside.description} does better than any model in the table, by {lead}"
        return f"{first} {second}: try {outside.call}."
    return f"{first} No yardstick does clearly better."


def _best(scores: dict[str, Array]) -> str | None:
    finite = [name for name in scores if np.isfinite(scores[name]).all()]
    return max(finite, key=lambda name: scores[name].mean(), default=None)


def _clear_lead(first: Array, second: Array) -> str:
    lead, error = gap(first, second)
    return (
        f"{lead:.3f} a row (standard error {error:.3f})" if lead > max(_ERRORS * error, _NEGLIGIBLE) else ""
    )
