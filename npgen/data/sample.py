"""A validated sample, and the ranks that every estimator works from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from .._numerics import Array, interior

Label = str | int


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
        u = np.empty((self.dim, self.n))
        for j, (times, events) in enumerate(zip(self.times, self.events, strict=True)):
            steps, survival = kaplan_meier(times, events)
            before, after = (survival[np.searchsorted(steps, times, side)] for side in ("left", "right"))
            u[j] = (self.n * (before + after) + 1) / (2 * (self.n + 1))
        return u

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
        last Kaplan-Meier value, so K is known only above the largest of those values.
        """
        if not self.censored:
            return 0.0, 1.0
        return max(
            float(kaplan_meier(*column)[1][-1]) for column in zip(self.times, self.events, strict=True)
        ), 1.0

    def tau(self, i: int, j: int) -> float:
        """Return Kendall's tau-b of two columns."""
        return float(scipy.stats.kendalltau(self.u[i], self.u[j], method="asymptotic").statistic)

    def untied(self) -> "Sample":
        """Return the sample with its ties broken at random, events before censored times."""
        if self.uniform or not self._ranking[2].any():
            return self
        if not self.censored:
            return Sample(self.ranks.T, self.columns, seed=self.seed)
        keys = zip(self.ranks, ~self.events, self.times, strict=True)
        ranks = np.array([np.lexsort(key).argsort() for key in keys])
        return replace(self, values=ranks.T, observed=self.events.T)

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
