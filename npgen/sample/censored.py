"""Columns that are censored on the right, as lifetimes are, or on the left, as by detection limits.

Kaplan and Meier's curve takes sampling weights too, so a column that has any is held as one of these.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..numerics.arrays import Array
from .columns import Column, GappedColumn, RankedColumn, sums_from

_MOST_DECIMALS = 9  # beyond which values count as unrounded
_TAIL_ROWS = 30  # at each end, whose weights tell how finely that tail was sampled
_CLASS_ROWS = 20  # a value that so many rows share gets as many quantiles at least
_QUANTILES = (50, 500_000)  # the fewest that a tail can be fitted to, and the most that are quick


class KaplanMeier:
    """The product-limit curve of right-censored times (Kaplan and Meier 1958).

    Attributes
    ----------
    steps, at_risk, events : ndarray
        The distinct times, the rows that last until each, and the events there.
    survival : ndarray
        Before the first step, and after each.
    step_of_row : ndarray
    """

    def __init__(self, times: Array, observed: Array, weights: Array | None = None) -> None:
        self.steps, self.step_of_row = np.unique(times, return_inverse=True)
        self.at_risk = np.cumsum(np.bincount(self.step_of_row, weights)[::-1])[::-1]
        self.events = np.bincount(self.step_of_row, observed if weights is None else observed * weights)
        self.survival = np.append(1.0, np.cumprod((self.at_risk - self.events) / self.at_risk))

    def at_events(self) -> tuple[Array, Array]:
        """Return ``steps`` and ``survival`` at the times of events only, which are where the curve falls."""
        falls = self.events > 0
        return self.steps[falls], self.survival[np.append(True, falls)]


@dataclass(frozen=True, eq=False)
class RightCensoredColumn(RankedColumn):
    """A ranked column in which Kaplan and Meier's curve stands for k / n."""

    @cached_property
    def curve(self) -> KaplanMeier:
        """The survival curve."""
        return KaplanMeier(self.values, self.events, None if self.weights is None else self.row_weights)

    @cached_property
    def record(self) -> RankedColumn:
        return self if self.weights is None else self.quantiles(_quantile_count(self))

    def quantiles(self, count: int) -> RankedColumn:
        """Return even quantiles of the curve, which is straight between values that are not tied."""
        values, survival = self.curve.at_events()
        before, after = 1 - survival[:-1], 1 - survival[1:]
        levels = (np.arange(count) + 0.5) / count
        is_known = levels <= after[-1]
        middles = (before + after) / 2
        middles[0] = min(middles[0], levels[0])  # lest a heavy row at an end pass for a floor or a cap
        middles[-1] = levels[is_known].max(initial=middles[-1])
        is_tie = np.unique(self.values[self.events], return_counts=True)[1] > 1
        ends = np.where(is_tie, [before, after], middles).T.ravel()
        quantiles = _rounded_like(values, np.interp(levels, ends, values.repeat(2)))
        if is_known.all():
            return RankedColumn(self.name, quantiles, midrank=self.midrank)
        quantiles = np.where(is_known, quantiles, self.values.max())
        return RightCensoredColumn(self.name, quantiles, is_known, self.midrank)

    @property
    def is_permutation(self) -> bool:
        return False

    def points(self, flipped: bool) -> Array:
        n = self.size
        if self.weights is None or self.is_censored or self.ranking.has_ties:
            before, after = self._around
            survival = (n * (before + after) + 1) / (2 * (n + 1))
        else:  # the same, without the work of a curve
            weights = self.row_weights[self.ranking.order]
            survival = ((n + 0.5 - np.cumsum(weights) + weights / 2) / (n + 1))[self.ranking.doubled // 2]
        return survival if flipped else 1 - survival

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        """Return each entry's interval. On the scale of the survival probability S there are four cases.

        - An event is a point, in the middle of the curve's fall.
        - A tied event lies anywhere in the tie's fall.
        - A censored time has S between 0 and the curve.
        - A time that is censored at a tie outlasts the whole tie.
        """
        n = self.size
        before, after = self._around
        middle = self.points(flipped=True)
        start_of_tie = np.where(before == 1, 1, (n * before + 0.5) / (n + 1))
        end_of_tie = (n * after + 0.5) / (n + 1)
        at_tie = (self.events_at_value > 1) & (not self.midrank)
        cases = [self.events & ~at_tie, self.events & at_tie, ~self.events & ~at_tie, ~self.events & at_tie]
        lowest_in_tie = np.where(after > 0, end_of_tie, 0)  # the last tie reaches the end of the scale
        lowest = np.select(cases, [middle, lowest_in_tie, 0, 0])
        highest = np.select(cases, [middle, start_of_tie, middle, end_of_tie])
        return (lowest, highest) if flipped else (1 - highest, 1 - lowest)

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        beyond = self.curve.survival[-1]
        return (beyond, 0.0) if flipped else (0.0, beyond)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        """A row's martingale scales the survival curve from then on."""
        n = self.size
        curve = self.curve
        survival = ((levels if flipped else 1 - levels) * (n + 1) - 0.5) / n
        later = sums_from(-survival, slopes * survival[:, None], 0.1 / n - curve.survival[:-1])
        later /= np.maximum(curve.at_risk - curve.events, 1)[:, None]
        expected = np.cumsum(later * (curve.events / curve.at_risk)[:, None], axis=0)
        effect = expected[curve.step_of_row] - later[curve.step_of_row] * self.events[:, None]
        return effect if flipped else -effect

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        return self.censored_at(self.draw_limits(rng), u)

    def showing(self, values: Array, rng: np.random.Generator) -> Self:
        if not self.is_censored:
            return super().showing(values, rng)
        limits = rng.permutation(self.draw_limits(rng))
        return replace(self, values=np.minimum(values, limits), observed=values <= limits)

    def censored_at(self, limits: Array, u: Array) -> Self:
        """Return a column of the lifetimes at u. They tie only where the data do; other jumps are spread."""
        ends, survival = self.curve.at_events()
        earliest = ends[0] - np.ptp(self.values) / len(self.values)
        spans = np.diff(ends, prepend=earliest) * (self.curve.events[self.curve.events > 0] == 1)
        jump = np.minimum(np.searchsorted(-survival[1:], u - 1), len(ends) - 1)
        left = (1 - u - survival[jump + 1]) / -np.diff(survival)[jump]
        lifetimes = np.where(1 - u < survival[-1], np.inf, ends[jump] - left * spans[jump])
        return replace(self, values=np.minimum(lifetimes, limits), observed=lifetimes <= limits)

    def draw_limits(self, rng: np.random.Generator) -> Array:
        """Keep each censoring time that was seen, and draw the others from their margin beyond the event."""
        curve = self._censoring
        level = curve.survival[curve.step_of_row] * (1 - rng.random(len(self.values)))
        step = np.searchsorted(-curve.survival[1:], -level, "right")
        drawn = curve.steps[np.minimum(step, len(curve.steps) - 1)]  # or the end of the study
        return np.where(self.events, drawn, self.values)

    @cached_property
    def _censoring(self) -> KaplanMeier:
        return KaplanMeier(self.values, ~self.events)

    @property
    def _around(self) -> tuple[Array, Array]:
        """The survival curve just before and just after each entry."""
        return self.curve.survival[self.curve.step_of_row], self.curve.survival[self.curve.step_of_row + 1]


def _quantile_count(column: Column) -> int:
    """Return the rows of an unweighted sample that would show as much of the tails.

    More would pass the straight lines between a few heavy rows for a tail that ends, and fewer would lose
    what light rows show. If the tails disagree, the upper one decides.
    """
    shares = column.row_weights[column.ranking.order] / column.size
    rows = min(_TAIL_ROWS, max(len(shares) // 10, 1))
    lower, upper = 1 / shares[:rows].mean(), 1 / shares[-rows:].mean()
    count = upper if upper < column.size else max(lower, upper)
    is_class = np.bincount(column.ranking.doubled) >= _CLASS_ROWS
    least_class = np.bincount(column.ranking.doubled, column.row_weights)[is_class].min(initial=np.inf)
    return int(
        np.clip(
            max(count, _CLASS_ROWS * column.size / least_class),
            min(len(shares), _QUANTILES[0]),
            _QUANTILES[1],
        )
    )


def _rounded_like(values: Array, others: Array) -> Array:
    decimals = (k for k in range(_MOST_DECIMALS + 1) if np.array_equal(values.round(k), values))
    return next((others.round(k) for k in decimals), others)


def common_follow_up(columns: Sequence[Any]) -> RightCensoredColumn | None:
    """Return each row's latest time, if all its censored entries share it, as two eyes of one patient do."""
    if not all(isinstance(column, RightCensoredColumn) for column in columns):
        return None
    times = np.array([column.values for column in columns])
    events = np.array([column.events for column in columns])
    latest = times.max(axis=0)
    if not ((times == latest) | events).all():
        return None
    return RightCensoredColumn("follow-up", latest, np.min(events, axis=0))


@dataclass(frozen=True, eq=False)
class LeftCensoredColumn(RankedColumn):
    """Where ``observed`` is False, the truth lies below the value. Negated, that is right-censoring."""

    hides_below = True

    @cached_property
    def mirror(self) -> RightCensoredColumn:
        """The negated column."""
        return RightCensoredColumn(self.name, -self.values, self.observed, self.midrank, weights=self.weights)

    @cached_property
    def record(self) -> RankedColumn:
        if self.weights is None:
            return self
        mirror = self.mirror.quantiles(_quantile_count(self))
        kind = LeftCensoredColumn if mirror.is_censored else RankedColumn
        return kind(self.name, -mirror.values, mirror.observed, self.midrank)

    def _from_mirror(self, mirror: RankedColumn) -> Self:
        return replace(self, values=-mirror.values, observed=mirror.observed, midrank=mirror.midrank)

    @property
    def is_permutation(self) -> bool:
        return False

    def points(self, flipped: bool) -> Array:
        return self.mirror.points(not flipped)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        return self.mirror.bounds(not flipped)

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        return self.mirror.hidden_by_censoring(not flipped)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        return self.mirror.influence(not flipped, levels, slopes)

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        return self._from_mirror(self.mirror.resampled(1 - u, rng))

    def showing(self, values: Array, rng: np.random.Generator) -> Self:
        return self._from_mirror(self.mirror.showing(-values, rng))

    def untied(self, breaks: Array) -> Self:
        return self._from_mirror(self.mirror.untied(-breaks))


def with_weights(column: Column, weights: Array | None) -> Column:
    """Return a column with these sampling weights, or with none."""
    if isinstance(column, GappedColumn):
        inner = with_weights(column.inner, None if weights is None else weights[column.has_value])
        return GappedColumn.of(inner, column.has_value, weights)
    if type(column) is RankedColumn and weights is not None:
        return RightCensoredColumn(
            column.name, column.values, column.observed, column.midrank, weights=weights
        )
    return replace(column, weights=weights)
