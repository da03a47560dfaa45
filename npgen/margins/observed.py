"""A column of data, as its own margin."""

from abc import abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._errors import Argument
from .._types import Label
from ..numerics.arrays import Array
from .base import Margin


class Ranking(NamedTuple):
    """The rows from the smallest value up, and twice each row's mid-rank from 0, which is whole."""

    order: Array
    doubled: Array
    has_ties: bool


def ranking_of(values: Array) -> Ranking:
    """Rank some values."""
    order = np.argsort(values)
    ordered = values[order]
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    has_ties = len(edges) <= len(order)
    sums = edges[:-1] + edges[1:] - 1
    doubled = np.empty(len(order), dtype=np.int32)
    doubled[order] = np.repeat(sums, np.diff(edges)) if has_ties else sums
    return Ranking(order, doubled, has_ties)


@dataclass(frozen=True, eq=False)
class ObservedMargin(Margin):
    """A column, and where on the uniform scale each of its entries lies.

    Arrays are in the order of the user's rows. With ``flipped``, that scale runs against the values.
    """

    name: Label
    values: Array
    observed: Array | None = None

    hides_below: ClassVar[bool] = False  # whether a censored entry's truth lies below its value, not above

    @abstractmethod
    def points(self, flipped: bool) -> Array:
        """Return the pseudo-observations."""

    @abstractmethod
    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        """Return the interval in which each entry's u lies."""

    @abstractmethod
    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        """Return what each row adds to some sums, which have these slopes in these estimated levels."""

    @abstractmethod
    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        """Return a column whose entries lie at u, and are seen as coarsely as this one's."""

    @property
    @abstractmethod
    def interval_share(self) -> float:
        """The share of the entries that were observed, yet stand for an interval."""

    @property
    @abstractmethod
    def ties_option(self) -> Argument | None:
        """The option that takes ties for points, if one does."""

    @property
    def present(self) -> "ObservedMargin":
        """The margin of the rows that have a value. It is the law that answers are given under."""
        return self

    @property
    def has_value(self) -> Array:
        """False where an entry is missing."""
        return np.ones(len(self.values), dtype=bool)

    @property
    def is_censored(self) -> bool:
        """Whether any entry is censored."""
        return self.observed is not None and not self.observed.all()

    @property
    def has_spikes(self) -> bool:
        """Whether it has ties that are points, and that can be broken."""
        return False

    @property
    def is_permutation(self) -> bool:
        """Whether its points are 1 / (n + 1), ..., n / (n + 1) in some order."""
        return False

    @cached_property
    def events(self) -> Array:
        """False where an entry is censored."""
        return np.ones(len(self.values), dtype=bool) if self.observed is None else self.observed

    @cached_property
    def ranking(self) -> Ranking:
        """The ranks of the values, whether or not they are censored."""
        return ranking_of(self.values)

    @cached_property
    def fitted_laws(self) -> dict[str, Margin]:
        """The laws that questions have named for this column. They are kept, as each resample asks again."""
        return {}

    @cached_property
    def events_at_value(self) -> Array:
        """For each entry, the number of observed ones that have its value."""
        doubled = self.ranking.doubled
        return np.bincount(doubled, self.events).astype(np.int32)[doubled]

    @property
    def tie_sizes(self) -> Array:
        """The same, but 0 for a censored entry."""
        return self.events_at_value * self.events

    def doubled_ranks(self, flipped: bool) -> Array:
        """Return twice the mid-ranks from 0."""
        return 2 * (len(self.values) - 1) - self.ranking.doubled if flipped else self.ranking.doubled

    def disagreement(self, law: Margin) -> list[str]:
        """Return a warning if a law for this column plainly disagrees with it."""
        return []

    def hidden_by_ties(self, flipped: bool) -> tuple[float, float]:
        """Return how much of (0, 1) a wide tie hides at the lower and at the upper end."""
        return 0.0, 0.0

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        """Return the same for the mass beyond the end of follow-up."""
        return 0.0, 0.0

    def untied(self, breaks: Array) -> Self:
        """Return the column with equal values in this order, and events before censored ones."""
        return self

    def take(self, rows: Array) -> Self:
        """Return the margin of some of the rows."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return type(self)(**{k: v[rows] if isinstance(v, np.ndarray) else v for k, v in parts.items()})  # type: ignore[arg-type]
