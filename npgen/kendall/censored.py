"""K for right-censored pairs: Dabrowska's survival function in the formula of Wang and Wells."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import isotonic_regression

from .._errors import InputError
from ..numerics.arrays import Array
from ..sample.censored import KaplanMeier
from ..sample.sample import Sample
from .base import MUCH_UNKNOWN, CountedKendall

_CELLS = 2**16  # held at once


class CensoredKendall(CountedKendall):
    """K(v) = 1 - (the mass of the cells in which the joint survival function S exceeds v).

    Dabrowska's cell masses can be negative, so the result is made monotone by isotonic regression.
    Below the range ``identified`` it is only an upper bound.
    """

    def __init__(self, sample: Sample, scaling: str) -> None:
        n = sample.n
        masses = np.zeros(n)  # n * S stands in for the count of an uncensored sample
        for block in dabrowska(sample.values.T, np.array([column.events for column in sample.columns])):
            counts = np.clip(np.rint(n * block[1:, 1:]), 0, n - 1).astype(np.intp)
            masses += np.bincount(counts.ravel(), np.diff(np.diff(block, axis=0), axis=1).ravel(), n)
        above = np.append(np.cumsum(masses[::-1])[-2::-1], 0)
        heights = np.clip(isotonic_regression(1 - above).x, 0, 1)
        heights[-1] = 1
        jumps = np.flatnonzero(np.diff(heights, prepend=0) > 0)
        super().__init__(jumps, heights[jumps], 2, n, scaling)
        self.identified = sample.identified
        self.first_known = sample.identified[0]
        self.n_uncensored = int(sample.events.all(axis=0).sum())

    @property
    def tau(self) -> float:
        """The tau of this K. It is refused if censoring hides so much of K that it would be far too low."""
        if self.first_known > MUCH_UNKNOWN:
            raise InputError(
                f"censoring hides K below t = {self.first_known:.2f}, so K_n has no tau; use npgen.fit"
            )
        return super().tau

    def __repr__(self) -> str:
        return f"<CensoredKendall: {len(self.points)} steps, identified from t = {self.first_known:.3f}>"


def dabrowska(times: Array, events: Array) -> Iterator[Array]:
    """Yield S(s, t) in blocks of rows; each block repeats the last row of the one before.

    Rows and columns stand for the start of time, then each event time of the first and second column.
    """
    margins = []
    places = []
    for column, seen in zip(times, events, strict=True):
        grid, survival = KaplanMeier(column, seen).at_events()
        margins.append(survival)
        places.append(np.searchsorted(grid, column, "right"))  # the last event time at which at risk
    first, second = margins
    row, place = places
    width = len(second)

    def tally(chosen: Array, start: int, stop: int) -> Array:
        cells = (row[chosen] - start) * width + place[chosen]
        return np.bincount(cells, minlength=(stop - start) * width).reshape(-1, width).astype(float)

    def or_later(counts: Array) -> Array:
        return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]

    # Rows that are still at risk in the first column, by their place in the second.
    remaining = np.bincount(place[row > 0], minlength=width).astype(float)
    remaining_events = np.bincount(place[(row > 0) & events[1]], minlength=width).astype(float)
    product = np.ones(width)
    last = second
    height = max(_CELLS // width, 1)
    for start in range(1, len(first), height):
        stop = min(start + height, len(first))
        here = (row >= start) & (row < stop)
        leaving = tally(here, start, stop)
        leaving_events = tally(here & events[1], start, stop)
        risk = or_later(remaining - np.cumsum(leaving, axis=0) + leaving)
        a = or_later(tally(here & events[0], start, stop))
        b = remaining_events - np.cumsum(leaving_events, axis=0) + leaving_events
        c = tally(here & events[0] & events[1], start, stop)
        remaining -= leaving.sum(axis=0)
        remaining_events -= leaving_events.sum(axis=0)
        spared = (risk - a) * (risk - b)
        factors = np.divide(risk * (risk - a - b + c), spared, out=np.ones_like(risk), where=spared > 0)
        factors[:, 0] = 1
        products = product * np.cumprod(np.cumprod(factors, axis=1), axis=0)
        block = np.vstack([last, products * np.outer(first[start:stop], second)])
        product = products[-1]
        last = block[-1]
        yield block
