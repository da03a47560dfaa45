"""Values that are known only to lie in intervals, and their likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array
from .base import Margin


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
    above_low, above_high = law.sf(np.array([intervals.low, intervals.high]))
    return np.where(below_low < 0.5, below_high - below_low, above_low - above_high)
