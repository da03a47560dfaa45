"""An increasing interpolant with an exact inverse, and a quicker one without."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, rises


class Place(NamedTuple):
    """A position in a table: a cell, and how far through it, from 0 to 1."""

    cell: Array
    fraction: Array


class MonotoneMap:
    """The rational quadratic spline of Gregory and Delbourgo (1982) through values and slopes.

    It increases for any positive slopes, is accurate to fourth order, and continues as a straight
    line beyond both ends. Maps on the same x share their `Place`s, so one search serves them all.
    """

    def __init__(self, x: Array, y: Array, slopes: Array) -> None:
        self.x = np.concatenate([[x[0] - 1], x, [x[-1] + 1]])
        self.y = np.concatenate([[y[0] - slopes[0]], y, [y[-1] + slopes[-1]]])
        self.width = rises(self.x)
        self.rise = np.concatenate([slopes[:1], rises(y), slopes[-1:]])
        secants = self.rise[1:-1] / self.width[1:-1]
        self.start = np.concatenate([[1], slopes[:-1] / secants, [1]])
        self.bend = np.concatenate([[0], (slopes[:-1] + slopes[1:]) / secants - 2, [0]])

    def locate(self, x: Array) -> Place:
        """Return the place of x."""
        cell = np.searchsorted(self.x[1:-1], x, "right")
        return Place(cell, (x - self.x.take(cell)) / self.width.take(cell))

    def locate_value(self, y: Array) -> Place:
        """Return the place at which the map equals y."""
        cell = np.searchsorted(self.y[1:-1], y, "right")
        share = (y - self.y.take(cell)) / self.rise.take(cell)
        b = self.start.take(cell) - share * self.bend.take(cell)
        return Place(cell, 2 * share / (b + np.sqrt(np.maximum(b * b + 4 * (1 - b) * share, 0))))

    def argument(self, place: Place) -> Array:
        """Return x at a place."""
        return self.x.take(place.cell) + place.fraction * self.width.take(place.cell)

    def value(self, place: Place) -> Array:
        """Return y at a place."""
        cell, s = place
        start = self.start.take(cell)
        share = s * (start + (1 - start) * s) / (1 + self.bend.take(cell) * s * (1 - s))
        return self.y.take(cell) + self.rise.take(cell) * share

    def slope(self, place: Place) -> Array:
        """Return dy/dx at a place."""
        cell, s = place
        start = self.start.take(cell)
        bend = self.bend.take(cell)
        top = np.maximum(start + s * (2 * (1 - start) + bend * s), 1e-16)  # positive but for rounding
        return self.rise.take(cell) / self.width.take(cell) * top / (1 + bend * s * (1 - s)) ** 2


class EvenTable:
    """Straight lines through a function's values at even steps, and on beyond its ends, with no search."""

    def __init__(self, function: Callable[[Array], Array], first: float, last: float, step: float) -> None:
        self._first = first
        self._step = step
        self._values = function(np.arange(first, last + step, step))
        self._rises = rises(self._values)

    def __call__(self, x: Array) -> Array:
        """Return the value at x."""
        places = (x - self._first) / self._step
        cell = np.clip(places, 0, len(self._rises) - 1).astype(np.intp)
        return self._values.take(cell) + (places - cell) * self._rises.take(cell)
