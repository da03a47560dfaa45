"""What carries a column to and from the uniform scale."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .._errors import InputError
from .._types import Label
from ..numerics.arrays import Array, interior

_ATOM = 1e-6  # of the nearer tail; a smaller jump of the cdf between two floats is rounding


class Boundary(NamedTuple):
    """A value at which a margin's density jumps or ends, and the words for it."""

    value: float
    words: str
    is_atom: bool = False

    @classmethod
    def of_atom(cls, atom: float, edge: float) -> "Boundary":
        """Return the edge of an atom, which on a rounded column is not the atom's own value."""
        return cls(edge, f"the edge of its atom at {atom:g}", is_atom=True)


class Observation(NamedTuple):
    """Of some values: the log of each one's density or mass, and u and 1 - u at its ends."""

    log_size: Array
    levels: Array
    survivals: Array


def chance_between(levels: Array, survivals: Array) -> Array:
    """Return the width of each interval of u, from the tail that keeps its digits."""
    return np.where(levels[0] < 0.5, levels[1] - levels[0], survivals[0] - survivals[1])


class Margin(ABC):
    """The distribution of one column."""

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
    def is_whole(self) -> bool:
        """Whether its values are whole numbers."""
        return False

    @property
    def known_levels(self) -> tuple[float, float]:
        """The range of u over which it has quantiles of its own."""
        return 0.0, 1.0

    @property
    def params(self) -> dict[str, float]:
        """The estimates by name."""
        return {}

    @property
    def unrounded(self) -> "Margin":
        """The distribution of the values before they were rounded, on which design events lie."""
        return self

    @property
    def edges(self) -> list[Boundary]:
        """Where a peak of the density would come from the distribution's make, and not from the data."""
        return []

    def sf(self, x: Array) -> Array:
        """Return P(X > x)."""
        return 1 - self.cdf(x)

    def isf(self, survival: Array) -> Array:
        """Return the values that are exceeded with these chances."""
        return self.ppf(1 - survival)

    def between(self, u: Array) -> Array:
        """Invert `cdf`, even to values that a column of whole numbers would not hold."""
        return self.ppf(u)

    def quantile(self, logits: Array) -> Array:
        """Return the values at these logits of u, with the digits of both tails."""
        values = np.empty(logits.shape)
        is_low = logits < 0
        values[is_low] = self.ppf(interior(expit(logits[is_low])))
        values[~is_low] = self.isf(interior(expit(-logits[~is_low])))
        return values

    def mean_beyond(self, x: float) -> float | None:
        """Return the mean of the values above x, if the far tail is heavy but follows no power."""
        return None

    def heavier(self, rows: int) -> "Margin":
        """Return the margin with its upper tail's shape a standard error heavier, if it has such a shape."""
        return self

    def rounded_down(self, x: Array) -> Array:
        """Return the ends that cut its draws where these do."""
        return x

    def span(self, x: Array) -> tuple[Array, Array]:
        """Return u and 1 - u at both ends of what each value stands for: a point, or the whole of an atom."""
        sides = np.array([self._just_below(x), x])
        levels = self.cdf(sides)
        survivals = self.sf(sides)
        is_atom = chance_between(levels, survivals) > _ATOM * np.minimum(levels[1], survivals[0])
        return np.where(is_atom, levels, levels[1]), np.where(is_atom, survivals, survivals[1])

    def seen(self, x: Array) -> Observation:
        """Return a mass for an atom, and a density for any other value."""
        levels, survivals = Margin.span(self, x)
        log_size = np.log(chance_between(levels, survivals))
        is_point = np.isneginf(log_size)
        if is_point.any() and not self.is_discrete:
            log_size[is_point] = self.logpdf(x[is_point])
        return Observation(log_size, levels, survivals)

    def _just_below(self, x: Array) -> Array:
        return np.nextafter(x, -np.inf)

    def redrawn(self, u: Array, rng: np.random.Generator, column: Array, share: float = 1.0) -> "Margin":
        """Return the margin as a resample would estimate it, if the fit's column had these uniforms.

        The resample has this share of the fit's rows.
        """
        return self

    def on_record(self, record: Any) -> "Margin":
        """Return the margin as this other column would estimate it."""
        return self

    def on_rows(self, rows_of: Callable[[Array], Array]) -> "Margin":
        """Return the margin as the rows that a function picks from its values would estimate it."""
        return self

    def warnings_at(self, x: Array) -> list[str]:
        """Return a warning if it knows little of these values, and refuse them if it knows nothing."""
        return []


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

    def warnings_at(self, x: Array) -> list[str]:
        return self._margin.warnings_at(x)


class Beyond(Margin):
    """A distribution given that its values pass some start, as those of a fit after a late entry do."""

    def __init__(self, margin: Margin, start: float) -> None:
        self.name = getattr(margin, "name", "a column")  # a distribution before rounding has none
        self._margin = margin
        self._start = start
        self._lost = float(margin.unrounded.cdf(np.array(start)))
        self._kept = float(margin.unrounded.sf(np.array(start)))
        if not self._kept > 0:
            raise InputError(
                f"the margin of {self.name!r} has no values beyond {start:g}, where its data begin"
            )

    @classmethod
    def of(cls, margin: Margin, start: float) -> Margin:
        """Return the margin itself if it has no values before the start."""
        return cls(margin, start) if start > -np.inf and margin.cdf(np.array(start)) > 0 else margin

    @property
    def is_whole(self) -> bool:
        return self._margin.is_whole

    @property
    def known_levels(self) -> tuple[float, float]:
        lowest, highest = self._level(np.array(self._margin.known_levels))
        return float(lowest), float(highest)

    @property
    def unrounded(self) -> Margin:
        return Beyond(self._margin.unrounded, self._start)

    @property
    def edges(self) -> list[Boundary]:
        return self._margin.edges

    def cdf(self, x: Array) -> Array:
        return self._level(self._margin.cdf(x))

    def sf(self, x: Array) -> Array:
        return np.minimum(self._margin.sf(x) / self._kept, 1)

    def ppf(self, u: Array) -> Array:
        return self.isf(1 - u)

    def isf(self, survival: Array) -> Array:
        return self._margin.isf(self._kept * survival)

    def logpdf(self, x: Array) -> Array:
        return np.where(x > self._start, self._margin.logpdf(x) - np.log(self._kept), -np.inf)

    def seen(self, x: Array) -> Observation:
        log_size, levels, survivals = self._margin.seen(x)
        log_size = np.where(x > self._start, log_size - np.log(self._kept), -np.inf)
        return Observation(log_size, self._level(levels), np.minimum(survivals / self._kept, 1))

    def _level(self, u: Array) -> Array:
        return np.clip((u - self._lost) / self._kept, 0, 1)

    def warnings_at(self, x: Array) -> list[str]:
        return self._margin.warnings_at(x)
