"""The chance of an event, in the data's own units."""

from __future__ import annotations

from collections.abc import Mapping
from math import exp
from typing import Any

import numpy as np

from .._errors import NO_MASS, InputError, warn
from .._types import Bounds, Margins
from ..copulas.base import Copula
from ..fitting.result import Fit
from .counting import contradiction, in_box, sample_to_count
from .events import as_region
from .subject import extrapolation, subject


def probability(
    fit: Fit | Copula,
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
    margins : result of `fit_margins`, name of a distribution, or list or dict of names or SciPy distributions
        By default each is the data's own, with fitted tails. "empirical" ends with the data's range.

    Returns
    -------
    float
        The chance of the event, given any condition.

    Raises
    ------
    InputError
        For an empty interval, an unknown column or a condition that has no chance.

    See Also
    --------
    return_period : The mean time between events.
    simulate : Draws, for an event that is no box.

    References
    ----------
    - Genz (1992), Journal of Computational and Graphical Statistics 1: the simulation that a model with no
      formula uses.

    Examples
    --------
    >>> import npgen
    >>> from scipy.stats import uniform
    >>> distributions, high = {"a": uniform(), "b": uniform()}, (0.99, None)
    >>> round(npgen.probability(npgen.Gumbel(2), {"b": high}, given={"a": high}, margins=distributions), 4)
    0.5887
    """
    asked = subject(fit, margins, "probability")
    box, limits, warnings = as_region(asked, "event", event)
    condition, conditions, more = as_region(asked, "given", given)
    if not len(event):
        raise InputError("the event is empty; it must give an interval for at least one column")
    warnings += more
    (log_condition,) = asked.copula.log_box_masses(condition, warnings=warnings)
    if log_condition == -np.inf:
        raise InputError(f"the condition has no chance: {NO_MASS}")
    both = box.within(condition)
    low, high = box.end_logits
    held = condition.end_logits[0]
    is_met = np.where(condition.exact, (low < held) & (held <= high), both.widths > 0)
    log_both = asked.copula.log_box_masses(both, warnings=warnings)[0] if is_met.all() else -np.inf
    answer = exp(min(log_both - log_condition, 0))  # rounding can pass 1
    sample = sample_to_count(fit, asked)
    count = sample and in_box(sample, limits[..., 0], conditions[..., 0])
    against = contradiction(fit, count, answer) if count else []
    if not (against or (count and count.is_seen)):
        # Near a held value there are fewer rows than n, so this errs on the side of silence.
        against = extrapolation(fit, answer if condition.exact.any() else exp(log_both))
    warn([*asked.warnings, *warnings, *against])
    return answer
