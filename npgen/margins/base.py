"""What carries a column to and from the uniform scale."""

from abc import ABC, abstractmethod

import numpy as np

from .._numerics import Array
from .._types import Label


class Margin(ABC):
    """The law of one column."""

    name: Label

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Return P(X <= x)."""

    @abstractmethod
    def ppf(self, u: Array) -> Array:
        """Return quantiles."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Return the log-density of a margin that is not discrete."""

    @property
    def is_discrete(self) -> bool:
        """Whether it has no values between its atoms."""
        return False

    @property
    def n_values(self) -> int | None:
        """The number of values, if it knows nothing beyond them."""
        return None

    def sf(self, x: Array) -> Array:
        """Return P(X > x)."""
        return 1 - self.cdf(x)

    def between(self, u: Array) -> Array:
        """Invert `cdf`, even to values that a column of whole numbers would not hold."""
        return self.ppf(u)

    def span(self, x: float) -> tuple[float, float]:
        """Return the range of u that a value stands for: a point, or the whole of an atom."""
        level = float(self.cdf(np.array(x)))
        return level, level

    def doubts(self, x: Array) -> list[str]:
        """Return a warning if the law knows nothing of these values."""
        return []
