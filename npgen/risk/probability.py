"""The chance of an event, in the data's own units."""

from collections.abc import Mapping
from math import exp, log
from typing import Any

import numpy as np

from .._errors import InputError, warn
from .._types import Bounds, Margins
from ..copulas.base import NO_MASS, ArchimedeanCopula
from ..estimators.result import Fit
from ..vine.result import Vine
from . import vines
from .events import Box, as_box
from .subject import Subject, extrapolation, subject


def probability(
    fit: Fit | Vine | ArchimedeanCopula,
    event: Mapping[Any, Bounds],
    *,
    given: Mapping[Any, float | Bounds] | None = None,
    margins: Margins = None,
) -> float:
    """Return the chance that a row lies in a box. A rare event keeps its relative accuracy.

    Parameters
    ----------
    fit : Fit, Vine, or a copula with ``margins``
        A vine answers by simulation, to about 1%, and warns if that cannot resolve the event.
    event : mapping of column to (low, high)
        It means low < x <= high, with None for an open end. Other columns are free.
    given : mapping of column to value or (low, high), optional
        A condition. A number holds its column; a tied one stands for its whole tie.
    margins : list or dict of SciPy distributions, optional
        Laws in place of the empirical margins, which know nothing beyond the range of the data.

    Returns
    -------
    float

    Raises
    ------
    InputError
        For an empty interval, an unknown column or a condition that has no chance.

    Examples
    --------
    >>> import npgen
    >>> from scipy.stats import uniform
    >>> laws, high = {"a": uniform(), "b": uniform()}, (0.99, None)
    >>> round(npgen.probability(npgen.Gumbel(2), {"b": high}, given={"a": high}, margins=laws), 4)
    0.5887
    """
    asked = subject(fit, margins, "probability", vines=True)
    box, condition = as_box(asked, "event", event), as_box(asked, "given", given)
    if not len(event):
        raise InputError("the event is empty; it must give an interval for at least one column")
    both = box.within(condition)
    doubts = both.doubts
    log_condition = _log_mass(asked, condition, doubts)
    if log_condition == -np.inf:
        raise InputError(f"the condition has no chance: {NO_MASS}")
    low, high = box.levels
    is_met = np.where(
        condition.is_point, (low < condition.levels[0]) & (condition.levels[0] <= high), both.widths > 0
    )
    log_both = _log_mass(asked, both, doubts) if is_met.all() else -np.inf
    answer = exp(min(log_both - log_condition, 0))  # rounding can pass 1
    # Near a held value there are fewer rows than n, so this errs on the side of silence.
    warn([*doubts, *extrapolation(asked.n, answer if condition.is_point.any() else exp(log_both))])
    return answer


def _log_mass(asked: Subject, box: Box, doubts: list[str]) -> float:
    bounded = ~box.is_point & (box.widths < 1)
    if bounded.sum() <= 1 and not box.is_point.any():
        return log(box.widths.min())
    if not asked.is_vine:
        return asked.law.log_mass(box.levels, box.rests, box.is_point)
    if not bounded.any():
        return 0.0
    chance, more = vines.chance(asked.law, box)
    doubts += more
    return log(chance) if chance else -np.inf
