"""A margin whose small values are the dangerous ones."""

from .._types import Label
from ..numerics.arrays import Array
from .base import Boundary, Margin


class Reversed(Margin):
    """The same values, on a uniform scale that runs from the largest down. So ``sf(x)`` is P(X <= x)."""

    def __init__(self, name: Label, margin: Margin) -> None:
        self.name = name
        self._margin = margin

    @property
    def is_discrete(self) -> bool:
        return self._margin.is_discrete

    @property
    def known_levels(self) -> tuple[float, float]:
        lowest, highest = self._margin.known_levels
        return 1 - highest, 1 - lowest

    @property
    def unrounded(self) -> Margin:
        return Reversed(self.name, self._margin.unrounded)

    @property
    def edges(self) -> list[Boundary]:
        return self._margin.edges

    def cdf(self, x: Array) -> Array:
        return self._margin.sf(x)

    def sf(self, x: Array) -> Array:
        return self._margin.cdf(x)

    def ppf(self, u: Array) -> Array:
        return self._margin.isf(u)

    def between(self, u: Array) -> Array:
        return self._margin.between(1 - u)

    def logpdf(self, x: Array) -> Array:
        return self._margin.logpdf(x)

    def doubts(self, x: Array) -> list[str]:
        return self._margin.doubts(x)
