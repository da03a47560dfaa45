"""A column that is known by its ranks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import LAWS, Argument, InputError, Message
from ..numerics.arrays import Array
from .base import Edge, Margin
from .kernel_density import MOST_KERNELS, NODES, kernel_log_density
from .observed import ObservedMargin

_WIDE_SHARE = 0.05  # of the rows, from which a tie is said to hide part of K
_WIDE_ROWS = 10  # a smaller tie hides no more than the gaps of a small sample do
_DISCRETE = 0.5  # a column in which more of the distinct values repeat has no values between them
_ATOM_ROWS = 5  # so many at an end of the data are a floor or a cap, not a coincidence
_KOLMOGOROV = 1.75  # over sqrt(n): a right law passes this distance once in 200 samples
_PLAIN = 0.04  # a smaller distance between two cdfs changes few answers
_UNLIKELY = 1e-3  # the number of rows that a law expects as far out as one that was seen
_COMPARED = 200  # values at which a law is set against the data


@dataclass(frozen=True, eq=False)
class RankedMargin(ObservedMargin):
    """The law that puts the k-th smallest of n values at k / (n + 1), and joins them by straight lines.

    A tie is an atom, and a large one at an end of the data ends the law. Counts and ratings keep to the
    values that the data holds, and other whole numbers are rounded up to whole ones.
    """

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
        is_wide = self.tie_sizes >= max(_WIDE_SHARE * len(self.values), _WIDE_ROWS)
        low, high = self.bounds(flipped)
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

    @cached_property
    def is_discrete(self) -> bool:
        return bool(np.mean(self._counts > 1) > _DISCRETE)

    @property
    def known_levels(self) -> tuple[float, float]:
        return self.nodes[1][0], self.nodes[1][-1]

    @property
    def edges(self) -> list[Edge]:
        values = np.unique(self.nodes[0])
        is_wide = self._counts >= max(_WIDE_SHARE * len(self.values), _WIDE_ROWS)
        atoms = np.union1d(values[is_wide], self._end_atoms)
        ends = np.setdiff1d(values[[0, -1]], atoms)
        return [
            *(Edge.of_atom(value, value) for value in atoms),
            *(Edge(value, "the end of its data's range") for value in ends),
        ]

    def cdf(self, x: Array) -> Array:
        values, levels = self.nodes
        if self.is_discrete:
            below = levels[np.maximum(np.searchsorted(values, x, "right") - 1, 0)]
        else:
            below = np.interp(x, values, levels)
        has_floor, has_cap = self._counts[[0, -1]] >= _ATOM_ROWS
        has_cap &= levels[-1] > 1 - 2 / len(self.values)  # under censoring, more may lie beyond it
        has_floor &= not self.hidden_by_censoring(False)[0]
        return np.select([has_cap & (x >= values[-1]), has_floor & (x < values[0])], [1, 0], below)

    def ppf(self, u: Array) -> Array:
        values, levels = self.nodes
        if self.is_discrete:
            return values[np.minimum(np.searchsorted(levels, u), len(values) - 1)]
        return np.ceil(self.between(u)) if self._is_whole else self.between(u)

    def between(self, u: Array) -> Array:
        values, levels = self.nodes
        return np.interp(u, levels, values)

    def logpdf(self, x: Array) -> Array:
        return self._log_density(x)

    def rounded_down(self, x: Array) -> Array:
        return np.floor(x) if self._is_whole else x

    def span(self, x: Array) -> tuple[Array, Array]:
        values, levels = self.nodes
        first = np.searchsorted(values, x, "left")
        last = np.searchsorted(values, x, "right") - 1
        below = levels[np.minimum(first - self.is_discrete, len(levels) - 1)]
        if self._is_whole and not self.is_discrete:
            below = np.interp(x - 1, values, levels)
        below = np.where(first, below, self.hidden_by_censoring(False)[0])
        ends = np.where(last > first, [below, self.cdf(x)], np.interp(x, values, levels))
        return ends, 1 - ends

    def redrawn(self, u: Array, rng: np.random.Generator, column: Array, share: float = 1.0) -> Margin:
        return replace(self, values=self.ppf(u), observed=None)

    def on_rows(self, rows_of: Callable[[Array], Array]) -> Margin:
        return self.take(rows_of(self.values))

    def disagreement(self, law: Margin) -> list[str]:
        values, levels = self.nodes
        gaps = np.flatnonzero(np.diff(values) > 0)  # a law may cross the data's cdf anywhere in one
        if not len(gaps):
            return []
        gaps = gaps[np.unique(np.linspace(0, len(gaps) - 1, _COMPARED).astype(int))]
        below = law.cdf(values[gaps])
        above = law.cdf(np.nextafter(values[gaps + 1], -np.inf))
        distances = np.maximum(below - levels[gaps + 1], levels[gaps] - above)
        worst = distances.argmax()
        is_unlikely = len(self.values) * np.array([above[0], law.sf(values[gaps[-1]])]) < _UNLIKELY
        if distances[worst] > max(_KOLMOGOROV / np.sqrt(len(values)), _PLAIN):
            at = gaps[worst]
            sign = f"it has {below[worst]:.0%} up to {values[at]:g}, and they have {levels[at]:.0%}"
        elif is_unlikely.any():
            sign = f"it gives {values[0 if is_unlikely[0] else -1]:g}, which they hold, next to no chance"
        else:
            return []
        return [f"the margin of {self.name!r} disagrees with the data: {sign}. Ignore this if it is meant"]

    def doubts(self, x: Array) -> list[str]:
        lowest, highest = self.nodes[0][[0, -1]]
        if not ((x < lowest).any() or (x > highest).any()):
            return []
        return [
            Message(
                f"a value of {self.name!r} is beyond the data's range, {lowest:g} to {highest:g}, "
                "and was taken as the nearer end of it",
                remedy=["pass ", LAWS, " to extrapolate"],
            )
        ]

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """The observed values in order, and the level of each."""
        n = len(self.values)
        return self.values[self.ranking.order], np.arange(1, n + 1) / (n + 1)

    @cached_property
    def _counts(self) -> Array:
        return np.unique(self.nodes[0], return_counts=True)[1]

    @cached_property
    def _is_whole(self) -> bool:
        return not (self.nodes[0] % 1).any()

    @cached_property
    def _log_density(self) -> CubicSpline:
        """Kernels at the quantiles that lie in neither a floor nor a cap."""
        levels = self.nodes[1]
        quantiles = self.between(np.linspace(levels[0], levels[-1], min(len(levels), MOST_KERNELS)))
        centres = quantiles[~np.isin(quantiles, self._end_atoms)]
        if len(np.unique(centres)) < 2:
            raise InputError(
                Message(
                    f"{self.name!r} has too few distinct observed values for a density",
                    remedy=["give it a law in ", LAWS],
                )
            )
        shown = 1 - sum(self.hidden_by_censoring(False))
        mass = shown * len(centres) / len(quantiles)
        return kernel_log_density(centres, mass, self.between(np.linspace(0, 1, NODES)))

    @property
    def _end_atoms(self) -> Array:
        return self.nodes[0][[0, -1]][self._counts[[0, -1]] >= _ATOM_ROWS]


def sums_from(keys: Array, terms: Array, starts: Array) -> Array:
    """Return, for each start, the sum of the terms whose key is no smaller."""
    order = np.argsort(keys)
    sums = np.cumsum(np.vstack([terms[order], np.zeros(terms.shape[1])])[::-1], axis=0)[::-1]
    return sums[np.searchsorted(keys[order], starts)]
