"""The likeliest margin of a family, for values that may be censored, with its support kept around them."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._errors import FitError
from ..numerics.arrays import Array
from .base import Margin
from .distributions import Law, parameter_names

_GAP_ROWS = 3  # a support ends beyond exact values by the mean gap of so many outermost ones
_INTO_A_STEP = 0.1  # of that gap, for rounded values, whose likelihood is bounded
_CONTACT = 1e-9  # of the values' range; an end of the support that is nearer to them touches them
_FAR_OUT = 1e-6  # a chance in the upper tail; nearer in, the cdf alone keeps ten digits of it

_MAX_EVALUATIONS = 1000  # in one search; a distribution of three parameters needs a few hundred
_SEARCHES = 2  # a simplex can flatten short of the top, which a fresh one mends
_FIRST_STEP = 0.1  # of a shape, of the log of the scale, and of the location in units of the scale
_TOLERANCES = {"xatol": 1e-3, "fatol": 1e-4}  # in those units, and in the log-likelihood
_STARTS = 2  # the likeliest that are searched from; each costs a whole search


@dataclass(frozen=True, eq=False)
class CensoredValues:
    """Each value lies in (low, high]. An exact one has equal ends, and a censored one an infinite end."""

    low: Array
    high: Array

    @property
    def is_exact(self) -> Array:
        """True where a value is known exactly."""
        return self.low == self.high

    @property
    def is_censored(self) -> Array:
        """True where a value is bounded on one side only."""
        return np.isinf(self.low) | np.isinf(self.high)

    @property
    def typical(self) -> Array:
        """The middle of each interval, or its one finite end."""
        low = np.where(np.isinf(self.low), self.high, self.low)
        high = np.where(np.isinf(self.high), self.low, self.high)
        return (low + high) / 2

    @cached_property
    def tally(self) -> tuple["CensoredValues", Array]:
        """The distinct intervals, and the number of values in each."""
        ordered = self.take(np.lexsort([self.high, self.low]))
        is_new = (ordered.low[1:] != ordered.low[:-1]) | (ordered.high[1:] != ordered.high[:-1])
        firsts = np.flatnonzero(np.append(True, is_new))
        return ordered.take(firsts), np.diff(firsts, append=len(self.low))

    def take(self, chosen: Array) -> "CensoredValues":
        """Return some of the values."""
        return CensoredValues(self.low[chosen], self.high[chosen])

    def log_likelihood(self, law: Margin) -> float:
        """Return the sum of log f(x) over exact values, and of log(F(high) - F(low)) over the others."""
        distinct, counts = self.tally
        is_exact = distinct.is_exact
        total = 0.0
        if is_exact.any():
            total += counts[is_exact] @ law.logpdf(distinct.low[is_exact])
        if not is_exact.all():
            total += counts[~is_exact] @ np.log(_chances(law, distinct.take(~is_exact)))
        return float(total)


def _chances(law: Margin, intervals: CensoredValues) -> Array:
    """Return each interval's chance, from the tail in which it keeps its digits."""
    below_low, below_high = law.cdf(np.array([intervals.low, intervals.high]))
    if below_low.max() < 1 - _FAR_OUT:
        return below_high - below_low
    above_low, above_high = law.sf(np.array([intervals.low, intervals.high]))
    return np.where(below_low < 0.5, below_high - below_low, above_low - above_high)


class SupportBounds(NamedTuple):
    """A support reaches over the values, and no further down than ``lowest``.

    An end that has to be moved goes to ``low`` or ``high``. Kept that far from the values, it cannot make
    their likelihood infinite.
    """

    smallest: float
    largest: float
    low: float
    high: float
    lowest: float

    @classmethod
    def around(cls, values: CensoredValues, lowest: float = -np.inf) -> "SupportBounds":
        """Return the bounds for a margin of these values. It need only reach into the outermost intervals."""
        smallest = values.high.min()
        largest = values.low.max()
        typical = np.unique(values.typical)
        count = min(_GAP_ROWS, len(typical) - 1)
        gaps = (typical[count] - typical[0]) / count, (typical[-1] - typical[-1 - count]) / count
        is_rounded = (~values.is_exact & ~values.is_censored).any()
        share = _INTO_A_STEP if is_rounded else 1
        low = smallest - share * gaps[0]
        high = largest + share * gaps[1]
        return cls(smallest, largest, max(low, (lowest + smallest) / 2), high, lowest)

    def reaches_over(self, law: Law) -> bool:
        """Tell whether a distribution's support passes the values at both ends."""
        low, high = law.support
        contact = _CONTACT * (self.largest - self.smallest)
        contact_below = min(contact, (self.smallest - self.low) / 2)  # a heavy tail makes the range vast
        return bool(low < self.smallest - contact_below and high > self.largest + contact)

    def holds(self, law: Law) -> bool:
        """Tell whether it does, without beginning too low."""
        return self.reaches_over(law) and min(law.support[0], law.args[-2]) >= self.lowest

    def placed(self, law: Law, fixed: Container[str]) -> Law:
        """Shift a margin, and then stretch it, until its support is in bounds. Near margins stay near."""
        *shapes, location, scale = law.args
        low, high = law.support
        if "loc" not in fixed:
            shift = min(self.low - low, 0) if np.isfinite(low) else max(self.high - high, 0)
            if np.isfinite(self.lowest):
                shift = max(shift, self.lowest - min(low, location))
            location = location + shift
            low = low + shift
            high = high + shift
        if "scale" not in fixed and high < self.high:
            anchor = location if "loc" in fixed or np.isinf(low) else low
            stretch = (self.high - anchor) / (high - anchor) if high > anchor else 1
            location = anchor + stretch * (location - anchor)
            scale = stretch * scale
        return type(law)(law.family, *shapes, location, scale)


def likeliest(
    starts: Sequence[Law],
    log_likelihood: Callable[[Law], float],
    bounds: SupportBounds,
    fixed: Mapping[str, float],
) -> Law:
    """Maximise a likelihood by Nelder and Mead's method, over the parameters that are not fixed."""

    def loglik(law: Law) -> float:
        total = log_likelihood(law) if bounds.holds(law) else -np.inf
        return total if np.isfinite(total) else -np.inf

    with np.errstate(all="ignore"):
        starts = [bounds.placed(_with(start, fixed), fixed) for start in starts]
        usable = sorted((start for start in starts if loglik(start) > -np.inf), key=loglik)[-_STARTS:]
        if not usable:
            held = f" with {dict(fixed)} fixed" if fixed else ""
            raise FitError(f"no distribution of this family that was tried{held} gives every value a chance")
        for _ in range(_SEARCHES):
            usable = [max((_search(start, loglik, bounds, fixed) for start in usable), key=loglik)]
    return usable[0]


def _with(law: Law, changes: Mapping[str, float]) -> Law:
    return type(law)(law.family, *(law.params | dict(changes)).values())


def _search(
    start: Law, loglik: Callable[[Law], float], bounds: SupportBounds, fixed: Mapping[str, float]
) -> Law:
    is_free = np.array([name not in fixed for name in parameter_names(start.family)])
    if not is_free.any():
        return start
    args = np.array(start.args, dtype=float)
    units = np.append(np.maximum(np.abs(args[:-2]), 1), args[-2:][[1, 1]])

    def proposal(steps: Array) -> Law:
        moves = np.zeros(len(args))
        moves[is_free] = steps
        moves[-1] = np.expm1(moves[-1])
        return type(start)(start.family, *(args + units * moves))

    def misfit(steps: Array) -> float:
        # A wall would stall the search, so a margin out of bounds is moved back, and charged for the move.
        proposed = proposal(steps)
        law = bounds.placed(proposed, fixed)
        moved = (np.array(law.args) - proposed.args) / units
        return moved @ moved - loglik(law) if np.isfinite(moved).all() else np.inf

    simplex = _FIRST_STEP * np.eye(is_free.sum() + 1, is_free.sum(), -1)
    options = {"maxfev": _MAX_EVALUATIONS, "initial_simplex": simplex, **_TOLERANCES}
    found = minimize(misfit, simplex[0], method="Nelder-Mead", options=options)
    return bounds.placed(proposal(found.x), fixed)
