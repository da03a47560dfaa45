"""Where the support of a fitted law may end."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from .intervals import CensoredValues
from .laws import Law

_GAP_ROWS = 3  # a support ends beyond exact values by the mean gap of so many outermost ones
_INTO_A_STEP = 0.1  # of that gap, for rounded values, whose likelihood is bounded
_CONTACT = 1e-9  # of the values' range; an end of the support that is nearer to them touches them


class Room(NamedTuple):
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
    def around(cls, values: CensoredValues, lowest: float = -np.inf) -> "Room":
        """Return the room for a law of these values. It need only reach into the outermost intervals."""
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
        """Tell whether a law's support passes the values at both ends."""
        low, high = law.support
        contact = _CONTACT * (self.largest - self.smallest)
        return bool((low < self.smallest - contact or low <= self.low) and high > self.largest + contact)

    def holds(self, law: Law) -> bool:
        """Tell whether it does, without beginning too low."""
        return self.reaches_over(law) and min(law.support[0], law.args[-2]) >= self.lowest

    def placed(self, law: Law, fixed: Container[str]) -> Law:
        """Shift a law, and then stretch it, until its support is in bounds. Near laws stay near."""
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
