"""A column with missing values."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from .._errors import Argument
from ..numerics.arrays import Array
from .observed import ObservedMargin, Ranking, ranking_of


@dataclass(frozen=True, eq=False)
class GappedMargin(ObservedMargin):
    """The margin of the values that are there. A gap is NaN in ``values``, and stands for all of (0, 1)."""

    inner: ObservedMargin = field(kw_only=True)

    @classmethod
    def of(cls, inner: ObservedMargin, has_value: Array) -> Self:
        """Return the column whose marked rows hold the inner margin's entries."""
        observed = None if inner.observed is None else _spread(inner.observed, has_value, True)
        return cls(inner.name, _spread(inner.values, has_value, np.nan), observed, inner=inner)

    @property
    def present(self) -> ObservedMargin:
        return self.inner

    @cached_property
    def has_value(self) -> Array:
        return ~np.isnan(self.values)

    @cached_property
    def ranking(self) -> Ranking:
        """Gaps tie above every value, which only serves to put the rows in order."""
        return ranking_of(np.where(self.has_value, self.values, np.inf))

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
        return _spread(effect - effect.mean(axis=0), self.has_value, 0)

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        return self.of(self.inner.resampled(u[self.has_value], rng), self.has_value)

    def untied(self, breaks: Array) -> Self:
        return self.of(self.inner.untied(breaks[self.has_value]), self.has_value)

    def take(self, rows: Array) -> Self:
        places = (np.cumsum(self.has_value) - 1)[rows]
        has_value = self.has_value[rows]
        return self.of(self.inner.take(places[has_value]), has_value)

    def cdf(self, x: Array) -> Array:
        return self.inner.cdf(x)

    def ppf(self, u: Array) -> Array:
        return self.inner.ppf(u)

    def logpdf(self, x: Array) -> Array:
        return self.inner.logpdf(x)


def _spread(entries: Array, has_value: Array, gap: float) -> Array:
    result = np.full((len(has_value), *entries.shape[1:]), gap, dtype=entries.dtype)
    result[has_value] = entries
    return result
