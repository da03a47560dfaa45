"""A column of data, as a fit needs it: where on the uniform scale each entry lies.

An entry is a point or, if it is tied, censored or missing, an interval. The distribution that gives answers
in the data's units is another thing, and lies in `margins`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, wraps
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from .._errors import Argument
from .._types import Label
from ..numerics.arrays import Array, effective_size, interior

Owner = TypeVar("Owner")
Result = TypeVar("Result")

_WIDE_SHARE = 0.05  # of the rows, from which a tie is said to hide part of K
_WIDE_ROWS = 10  # a smaller tie hides no more than the gaps of a small sample do

_EDGE = 1e-9  # pyvinecopulib trims u to 1e-10 from 0 and 1, so an interval that ends nearer reaches them


def computed_once(function: Callable[[Owner], Result]) -> Callable[[Owner], Result]:
    """Keep a function's result on the column or sample that it is of, as a cached property would."""
    key = f"{function.__module__}.{function.__name__}"

    @wraps(function)
    def cached(owner: Owner) -> Result:
        if key not in vars(owner):
            vars(owner)[key] = function(owner)
        return vars(owner)[key]

    return cached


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
class Column(ABC):
    """A column, and where on the uniform scale each of its entries lies.

    Arrays are in the order of the user's rows. With ``flipped``, that scale runs against the values.
    """

    name: Label
    values: Array
    observed: Array | None = None
    weights: Array | None = field(kw_only=True, default=None)  # sampling weights, on any scale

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
    def present(self) -> "Column":
        """The column of the rows that have a value."""
        return self

    @property
    def record(self) -> "Column":
        """The column that its distribution is estimated from."""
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
    def size(self) -> float:
        """The number of rows or, with weights, the effective sample size."""
        return len(self.values) if self.weights is None else effective_size(self.weights)

    @cached_property
    def row_weights(self) -> Array:
        """The number of rows that each counts for. They add up to ``size``."""
        if self.weights is None:
            return np.ones(len(self.values))
        return self.weights * (self.size / self.weights.sum())

    @cached_property
    def events(self) -> Array:
        """False where an entry is censored."""
        return np.ones(len(self.values), dtype=bool) if self.observed is None else self.observed

    @cached_property
    def ranking(self) -> Ranking:
        """The ranks of the values, whether or not they are censored."""
        return ranking_of(self.values)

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
        """Return the column of some of the rows."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return type(self)(**{k: v[rows] if isinstance(v, np.ndarray) else v for k, v in parts.items()})  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class RankedColumn(Column):
    """A column whose k-th smallest of n values lies at k / (n + 1)."""

    midrank: bool = False  # a tied value is a point at its mid-rank, not an interval

    @cached_property
    def interval_share(self) -> float:
        return float(np.mean(self.tie_sizes > 1)) if self.ranking.has_ties and not self.midrank else 0.0

    @property
    def ties_option(self) -> Argument | None:
        return Argument("ties", "midrank") if self.midrank else None

    @property
    def has_spikes(self) -> bool:
        return self.midrank and self.ranking.has_ties

    @property
    def is_permutation(self) -> bool:
        return not self.ranking.has_ties

    @property
    def wide_tie(self) -> float:
        """The fewest rows of a tie that hides part of the column's range."""
        return max(_WIDE_SHARE * len(self.values), _WIDE_ROWS)

    def points(self, flipped: bool) -> Array:
        return (self.doubled_ranks(flipped) / 2 + 1) / (len(self.values) + 1)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        """Each row of a tie adds 1 / (n + 1) to its width, about the mid-rank. One at an end reaches it."""
        n = len(self.values)
        points = self.points(flipped)
        if not self.interval_share:
            return points, points
        sizes = self.tie_sizes
        middles = self.doubled_ranks(flipped) + 2
        low = np.where(middles - sizes == 1, 0, (middles - sizes) / (2 * n + 2))
        high = np.where(middles + sizes == 2 * n + 1, 1, (middles + sizes) / (2 * n + 2))
        return np.where(sizes > 1, low, points), np.where(sizes > 1, high, points)

    def hidden_by_ties(self, flipped: bool) -> tuple[float, float]:
        if not self.interval_share:
            return 0.0, 0.0
        low, high = self.bounds(flipped)
        is_heavy = (self.tie_sizes >= _WIDE_ROWS) & (high - low >= _WIDE_SHARE)
        is_wide = self.tie_sizes >= self.wide_tie if self.weights is None else is_heavy
        return high[is_wide & (low == 0)].max(initial=0), 1 - low[is_wide & (high == 1)].min(initial=1)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        """A row raises every level from its own up by 1 / n."""
        return sums_from(levels, slopes, self.points(flipped)) / len(self.values)

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        if self.ranking.has_ties:
            return self.take(self.ranking.order[np.argsort(u).argsort()])
        return replace(self, values=u)

    def showing(self, values: Array, rng: np.random.Generator) -> Self:
        """Return a column of these true values, censored as this one is."""
        return replace(self, values=values)

    def untied(self, breaks: Array) -> Self:
        ranks = np.lexsort([breaks, ~self.events, self.values]).argsort()
        return replace(self, values=ranks.astype(float), midrank=True)


def sums_from(keys: Array, terms: Array, starts: Array) -> Array:
    """Return, for each start, the sum of the terms whose key is no smaller."""
    order = np.argsort(keys)
    sums = np.cumsum(np.vstack([terms[order], np.zeros(terms.shape[1])])[::-1], axis=0)[::-1]
    return sums[np.searchsorted(keys[order], starts)]


@dataclass(frozen=True, eq=False)
class UniformColumn(Column):
    """Values in (0, 1). With ``half_widths`` they are the middles of intervals, as deep in a tied vine."""

    half_widths: Array | None = None

    @cached_property
    def interval_share(self) -> float:
        return 0.0 if self.half_widths is None else float(np.mean(self.half_widths > 0))

    @property
    def ties_option(self) -> Argument | None:
        return None if self.interval_share else Argument("margins", "uniform")

    def points(self, flipped: bool) -> Array:
        return interior(1 - self.values if flipped else self.values)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        middles = self.points(flipped)
        if self.half_widths is None:
            return middles, middles
        low = middles - self.half_widths
        high = middles + self.half_widths
        is_interval = self.half_widths > 0
        return np.where(is_interval & (low < _EDGE), 0, low), np.where(
            is_interval & (high > 1 - _EDGE), 1, high
        )

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        return np.zeros((len(self.values), slopes.shape[1]))  # no level is estimated

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        if self.half_widths is None:
            return replace(self, values=u)
        # The intervals overlap, so each is ranked by a draw inside it, and goes to the u of that rank.
        inside = self.values + self.half_widths * rng.uniform(-1, 1, len(u))
        seen = self.take(np.argsort(inside)[np.argsort(u).argsort()])
        return replace(seen, values=np.where(seen.half_widths == 0, u, seen.values))


@dataclass(frozen=True, eq=False)
class GappedColumn(Column):
    """A column with missing values. A gap is NaN in ``values``, and stands for all of (0, 1)."""

    inner: Column = field(kw_only=True)

    @classmethod
    def of(cls, inner: Column, has_value: Array, weights: Array | None = None) -> Self:
        """Return the column whose marked rows hold the inner column's entries."""
        observed = None if inner.observed is None else _spread(inner.observed, has_value, True)
        return cls(
            inner.name, _spread(inner.values, has_value, np.nan), observed, inner=inner, weights=weights
        )

    @property
    def present(self) -> Column:
        return self.inner

    @property
    def record(self) -> Column:
        return self.inner.record

    @cached_property
    def has_value(self) -> Array:
        return ~np.isnan(self.values)

    @cached_property
    def ranking(self) -> Ranking:
        """Gaps tie above every value, which only serves to put the rows in order."""
        return ranking_of(_spread(self.inner.ranking.doubled.astype(float), self.has_value, np.inf))

    @property
    def interval_share(self) -> float:
        return self.inner.interval_share * float(self.has_value.mean())

    @property
    def ties_option(self) -> Argument | None:
        return self.inner.ties_option

    @property
    def has_spikes(self) -> bool:
        return self.inner.has_spikes

    @property
    def tie_sizes(self) -> Array:
        return _spread(self.inner.tie_sizes, self.has_value, 0)

    def points(self, flipped: bool) -> Array:
        return _spread(self.inner.points(flipped), self.has_value, 0.5)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        low, high = self.inner.bounds(flipped)
        return _spread(low, self.has_value, 0), _spread(high, self.has_value, 1)

    def hidden_by_ties(self, flipped: bool) -> tuple[float, float]:
        return self.inner.hidden_by_ties(flipped)

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        return self.inner.hidden_by_censoring(flipped)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        """A gap moves no level, so it adds what an average row does."""
        effect = self.inner.influence(flipped, levels, slopes)
        return _spread(effect - np.average(effect, 0, self.inner.weights), self.has_value, 0)

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        return self.of(self.inner.resampled(u[self.has_value], rng), self.has_value)

    def untied(self, breaks: Array) -> Self:
        return self.of(self.inner.untied(breaks[self.has_value]), self.has_value, self.weights)

    def take(self, rows: Array) -> Self:
        places = (np.cumsum(self.has_value) - 1)[rows]
        has_value = self.has_value[rows]
        weights = None if self.weights is None else self.weights[rows]
        return self.of(self.inner.take(places[has_value]), has_value, weights)


def _spread(entries: Array, has_value: Array, gap: float) -> Array:
    result = np.full((len(has_value), *entries.shape[1:]), gap, dtype=entries.dtype)
    result[has_value] = entries
    return result
