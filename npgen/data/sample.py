"""A validated sample, and the ranks that every estimator works from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from .._numerics import Array, interior
from .boxes import Boxes

Label = str | int

SEARCH_ROWS = 10_000  # they settle a start or a tail's shape; more would cost more than all the rest
_WIDE_SHARE, _WIDE_ROWS = 0.05, 10  # a smaller tie hides no more than the gaps of a small sample do


@dataclass(frozen=True, eq=False)
class Sample:
    """Clean data with the choices that turn it into pseudo-observations.

    ``values`` and ``observed`` are as the user gave them. Everything derived from them has shape
    (dim, n) and a canonical order of rows, so that no result depends on the user's order.
    """

    values: Array
    columns: tuple[Label, ...]
    flip: tuple[int, ...] = ()
    uniform: bool = False
    observed: Array | None = None
    seed: int = 0
    midrank: bool = False  # a tied value is a point at its mid-rank, not an interval

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.values.shape[0]

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self.values.shape[1]

    @cached_property
    def censored(self) -> bool:
        """Whether any entry is right-censored."""
        return self.observed is not None and not self.observed.all()

    @property
    def is_survival(self) -> bool:
        """Whether it is censored and every column is reversed, as the estimator of K for such data needs."""
        return self.censored and len(self.flip) == self.dim

    @cached_property
    def _ranking(self) -> tuple[Array, Array, Array]:
        """The canonical order of rows, doubled mid-ranks from 0 in that order, and which columns tie."""
        n = self.n
        doubled, tied = np.empty((self.dim, n), dtype=np.int32), np.zeros(self.dim, dtype=bool)
        for j in range(self.dim):
            column = self.values[:, j] * (-1 if j in self.flip else 1)
            order = np.argsort(column)
            column = column[order]
            edges = np.flatnonzero(np.concatenate([[True], column[1:] != column[:-1], [True]]))
            tied[j] = len(edges) <= n
            sums = edges[:-1] + edges[1:] - 1
            doubled[j, order] = np.repeat(sums, np.diff(edges)) if tied[j] else sums
            if j == 0:
                canonical = order
        if tied[0]:
            flags = () if self.observed is None else self.observed.T
            canonical = np.lexsort((*flags, *doubled[::-1]))
        return canonical, doubled.take(canonical, axis=1), tied

    @property
    def order(self) -> Array:
        """The user's row numbers, in canonical order."""
        return self._ranking[0]

    @property
    def may_repeat(self) -> bool:
        """Whether every column has a tie, without which no two rows are equal."""
        return bool(self._ranking[2].all())

    @cached_property
    def ranks(self) -> Array:
        """Ranks from 0, with ties broken at random."""
        _, doubled, tied = self._ranking
        ranks = doubled // 2
        for j in np.flatnonzero(tied):
            lots = np.random.default_rng([self.seed, int(j)]).permutation(self.n)
            ranks[j, np.argsort(doubled[j].astype(np.int64) * self.n + lots)] = np.arange(self.n)
        return ranks

    @cached_property
    def events(self) -> Array:
        """False where an entry is censored."""
        if self.observed is None:
            return np.ones((self.dim, self.n), dtype=bool)
        return np.ascontiguousarray(self.observed[self.order].T)

    @cached_property
    def times(self) -> Array:
        """The values themselves."""
        return np.ascontiguousarray(self.values[self.order].T)

    @cached_property
    def u(self) -> Array:
        """Pseudo-observations: mid-ranks / (n + 1), or their Kaplan-Meier form under censoring."""
        if self.uniform:
            return interior(np.array([1 - x if j in self.flip else x for j, x in enumerate(self.times)]))
        if not self.censored:
            return (self._ranking[1] / 2 + 1) / (self.n + 1)
        before, after = self._survival
        return self._oriented((self.n * (before + after) + 1) / (2 * (self.n + 1)))

    @cached_property
    def _survival(self) -> Array:
        """Each column's Kaplan-Meier curve just before and just after each of its entries."""
        curves = np.empty((2, self.dim, self.n))
        for j, (times, events) in enumerate(zip(self.times, self.events, strict=True)):
            steps, survival = kaplan_meier(times, events)
            curves[:, j] = [survival[np.searchsorted(steps, times, side)] for side in ("left", "right")]
        return curves

    def _oriented(self, survival: Array) -> Array:
        return np.array([row if j in self.flip else 1 - row for j, row in enumerate(survival)])

    @cached_property
    def _events_at_value(self) -> Array:
        columns = zip(self._ranking[1], self.events, strict=True)
        return np.array([np.bincount(rank, seen).astype(np.int32)[rank] for rank, seen in columns])

    @property
    def tie_sizes(self) -> Array:
        """For each observed entry, the number of them in its column that have its value; else 0."""
        return self._events_at_value * self.events

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any observed value is tied, and so stands for an interval."""
        return not (self.midrank or self.uniform) and bool(
            self._ranking[2].any() and self.tie_sizes.max() > 1
        )

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The interval in which each entry's u lies.

        Each row of a tie adds 1 / (n + 1) to its width, about the mid-rank, so it narrows to the usual
        pseudo-observation. A tie at either end of a column reaches that end of (0, 1).
        """
        if not self.censored and not self.has_intervals:
            return self.u, self.u
        n, tied = self.n, (self.tie_sizes > 1) & self.has_intervals
        if not self.censored:
            low, high = (self._ranking[1] + 2 + sign * self.tie_sizes for sign in (-1, 1))
            low, high = np.where(low == 1, 0, low), np.where(high == 2 * n + 1, 2 * n + 2, high)
            return np.where(tied, low / (2 * n + 2), self.u), np.where(tied, high / (2 * n + 2), self.u)
        before, after = self._survival
        earliest, latest = ((n * curve + 0.5) / (n + 1) for curve in (before, after))
        first = np.where(tied, self._oriented(np.where(before == 1, 1, earliest)), self.u)
        last = np.where(tied, self._oriented(np.where(after == 0, 0, latest)), self.u)
        if self.has_intervals:  # a time that is censored at a tie outlasts the whole tie
            first = np.where(~self.events & (self._events_at_value > 1), self._oriented(latest), first)
        last = np.where(self.events, last, self._oriented(np.zeros(last.shape)))
        return np.minimum(first, last), np.maximum(first, last)

    @cached_property
    def box_of_row(self) -> Array:
        """Each row's place in ``boxes``. Equal rows are neighbours in the canonical order, and share one."""
        if not self.censored and not self.has_intervals:
            return np.arange(self.n)
        differs = (np.diff(self._ranking[1]) != 0) | np.diff(self.events)
        return np.append(0, np.cumsum(differs.any(axis=0)))

    @cached_property
    def boxes(self) -> Boxes:
        """The rows as the likelihood sees them. Ties count towards a box's volume, and censoring does not."""
        if not self.censored and not self.has_intervals:
            levels, index = self.levels
            return Boxes(levels, index, index, np.ones(self.n), np.zeros(self.n))
        counts = np.bincount(self.box_of_row)
        first, (low, high) = np.cumsum(counts) - counts, self.ends
        return Boxes.between(low[:, first], high[:, first], counts.astype(float), self.events[:, first])

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The distinct pseudo-observations, and the place of each entry of ``u`` among them.

        Columns share their ranks, so a generator need be evaluated at n points, not n * dim.
        """
        if self.uniform or self.censored or self._ranking[2].any():
            levels, index = np.unique(self.u, return_inverse=True)
            return levels, index.reshape(self.u.shape)
        return np.arange(1, self.n + 1) / (self.n + 1), self.ranks.astype(np.intp)

    @cached_property
    def rough_taus(self) -> Array:
        """Pairwise taus as Spearman's rho suggests them: cheap, and good for starts and screens."""
        centred = self.u - self.u.mean(axis=1, keepdims=True)
        products = centred @ centred.T
        scale = np.sqrt(np.maximum(np.diag(products), 1e-300))
        pearson = 2 * np.sin(np.pi / 6 * products / np.outer(scale, scale))
        return 2 / np.pi * np.arcsin(np.clip(pearson, -1, 1))

    @cached_property
    def rough_tau(self) -> float:
        """The mean of ``rough_taus`` over the pairs."""
        return float((self.rough_taus.sum() - np.trace(self.rough_taus)) / (self.dim * (self.dim - 1)))

    @cached_property
    def identified(self) -> tuple[float, float]:
        """The range of t on which the data identify K.

        Mass beyond the end of a column's follow-up can have any joint survival up to that column's
        last Kaplan-Meier value, so K is known only short of the largest of those values. A wide tie at
        the end of a column hides its range too, unless two other columns show it.
        """
        hidden = np.zeros((2, self.dim))  # at the lower and at the upper end
        if self.has_intervals:
            (low, high), wide = self.ends, self.tie_sizes >= max(_WIDE_SHARE * self.n, _WIDE_ROWS)
            hidden = np.array(
                [(high * (wide & (low == 0))).max(axis=1), ((1 - low) * (wide & (high == 1))).max(axis=1)]
            )
        lower, upper = np.sort(hidden)[:, 1]
        if self.censored:
            beyond, is_reversed = self._survival[1].min(axis=1), np.isin(np.arange(self.dim), self.flip)
            lower, upper = max(lower, *beyond[is_reversed], 0), max(upper, *beyond[~is_reversed], 0)
        return float(lower), float(max(1 - upper, lower))

    def tau(self, i: int, j: int) -> float:
        """Return Kendall's tau-b of two columns."""
        return float(scipy.stats.kendalltau(self.u[i], self.u[j], method="asymptotic").statistic)

    def untied(self, lots: Array | None = None) -> "Sample":
        """Return the sample with its ties broken, events before censored times.

        ``lots`` order the tied entries as their u would, and are random by default. They also stand in
        for censored entries, unless this `is_survival`.
        """
        if lots is None and (self.uniform or not self._ranking[2].any()):
            return self
        values = np.empty((self.n, self.dim))
        if not self.censored or not (self.is_survival or lots is None):
            values[self.order] = (self.ranks if lots is None else lots).T
            return Sample(values, self.columns, seed=self.seed, midrank=True)
        keys = zip(self.ranks if lots is None else -lots, ~self.events, self.times, strict=True)
        values[self.order] = np.array([np.lexsort(key).argsort() for key in keys]).T
        return replace(self, values=values, midrank=True)

    @property
    def thinned(self) -> "Sample":
        """The sample itself or, if it is large, enough of its rows for a search."""
        return self if self.n <= SEARCH_ROWS else self._search_rows

    @cached_property
    def _search_rows(self) -> "Sample":
        return self.some_rows(SEARCH_ROWS)

    def some_rows(self, count: int) -> "Sample":
        """Return this many rows, chosen by the seed."""
        return self.subset(np.random.default_rng(self.seed).choice(self.n, count, replace=False))

    def subset(self, rows: Array) -> "Sample":
        """Return the sample of some rows, which are numbered in canonical order."""
        chosen = self.order[rows]
        observed = None if self.observed is None else self.observed[chosen]
        return replace(self, values=self.values[chosen], observed=observed)


def kaplan_meier(times: Array, events: Array) -> tuple[Array, Array]:
    """Return the distinct times, and the survival curve before the first and after each of them."""
    data: Any = scipy.stats.CensoredData.right_censored(times, ~events)
    curve = scipy.stats.ecdf(data).sf
    return curve.quantiles, np.concatenate([[1.0], curve.probabilities])


def survival_at_events(times: Array, events: Array) -> tuple[Array, Array]:
    """Return `kaplan_meier` at the times of events only, which are where it falls."""
    steps, survival = kaplan_meier(times, events)
    falls = np.unique(times[events])
    return falls, np.append(1.0, survival[np.searchsorted(steps, falls, "right")])
