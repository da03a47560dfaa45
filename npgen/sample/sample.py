"""A validated sample: its columns, their orientation, and its rows as bounds on the uniform scale."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from .._arguments import MAX_TABULATED_DIM
from .._errors import listed
from .._types import Label
from ..numerics.arrays import Array
from .boxes import Boxes
from .censored import RightCensoredColumn, with_weights
from .columns import Column, GappedColumn, RankedColumn
from .design import Design

MIN_ROWS = 10  # of a table, and of any column or pair in one with gaps
_LIFETIME_PAIRS = 2000  # at most, for the estimator of Wang and Wells, whose work is quadratic
ROWS_A_COLUMN = 5  # with fewer, a vine or the sample's own correlations predict far worse than they fit
SEARCH_ROWS = 10_000  # they settle a start or a tail's shape; more would cost more than all the rest


@dataclass(frozen=True)
class Orientation:
    """The places of the flipped columns, among ``dim``."""

    dim: int
    flipped: tuple[int, ...] = ()
    has_flags: bool = False  # the data came with observed=

    @property
    def mask(self) -> Array:
        """True for each flipped column."""
        mask = np.zeros(self.dim, dtype=bool)
        mask[list(self.flipped)] = True
        return mask

    @property
    def is_survival(self) -> bool:
        """Whether the model is the copula of the survival functions of lifetimes."""
        return self.has_flags and len(self.flipped) == self.dim

    def names(self, columns: Sequence[Label]) -> tuple[Label, ...]:
        """Return the names of the flipped columns."""
        return tuple(columns[j] for j in self.flipped)

    def turned(self, u: Array) -> Array:
        """Carry points of the first columns, of shape (k, n), between the user's scale and the model's."""
        return np.where(self.mask[: len(u), None], 1 - u, u) if self.flipped else u

    def mean_of_pairs(self, corners: Array) -> Array:
        """Return the mean over the pairs of columns of a figure for each of their corners, once flipped."""
        sides = np.array([~self.mask, self.mask], dtype=int)
        counts = (np.cumsum(sides, axis=1) - sides) @ sides.T  # of pairs, by the flips of first and second
        turned = [[corners, corners[:, ::-1]], [corners[::-1], corners[::-1, ::-1]]]
        return np.tensordot(counts / counts.sum(), turned)

    def toggled(self, changes: Array) -> "Orientation":
        """Return the orientation in which the marked columns run the other way."""
        return replace(self, flipped=tuple(np.flatnonzero(self.mask != changes).tolist()))


def flips_in_words(columns: Sequence[Label], is_flipped: Array) -> str:
    """Return a phrase that names the flipped columns."""
    names = [name for name, is_named in zip(columns, is_flipped, strict=True) if is_named]
    return f"{'every column' if is_flipped.all() else listed(names)} flipped"


def is_auto(flip: object, columns: Sequence[Label]) -> bool:
    """Tell whether ``flip`` leaves the choice to the fit, and does not name a column."""
    return isinstance(flip, str) and flip.lower() == "auto" and flip not in columns


class Shares(NamedTuple):
    """Of all entries. ``censored`` is None for data that came without ``observed=``."""

    tied: float
    censored: float | None
    undetected: float = 0.0
    missing: float = 0.0


@dataclass(frozen=True, eq=False)
class Sample:
    """The columns hold the data as the user gave it.

    Arrays derived here have shape (dim, n), the model's orientation and a canonical order of rows, so
    that no estimate depends on the user's order. Only errors do, through `sequence_of`.
    """

    columns: tuple[Column, ...]
    orientation: Orientation
    seed: int = 0
    kept_rows: Array | None = None  # of the user's table, if this is a subset of it
    days: Array | None = None  # the date of each of the columns' rows, in days since 1970
    dropped: int = 0  # rows of the user's table, for their missing values
    warnings: tuple[str, ...] = ()  # about how that table was taken
    design: Design | None = None  # of clusters, visits or late entry, whose rows its places count
    interval: float | None = 1.0  # years between rows that are storms; None if only some of those are here
    is_resample: bool = False  # of a bootstrap, whose fits need fewer digits than the data's

    @classmethod
    def of(cls, columns: Iterable[Column], seed: int = 0) -> "Sample":
        """Return the sample of these columns, with none flipped."""
        columns = tuple(columns)
        return cls(columns, Orientation(len(columns)), seed)

    @classmethod
    def of_points(cls, u: Array) -> "Sample":
        """Return the sample of these draws, of shape (dim, n)."""
        return cls.of(RankedColumn(j, column) for j, column in enumerate(u))

    @property
    def places(self) -> Array:
        """Where in the user's table each of the columns' rows stands, through any subsets too."""
        return np.arange(self.n) if self.kept_rows is None else self.kept_rows

    @property
    def groups(self) -> Array | None:
        """Each row's cluster, if the columns are the exchangeable members of clusters."""
        groups = self.design.groups if self.design else None
        return None if groups is None else groups[self.places]

    @property
    def has_entry(self) -> bool:
        """Whether a row is seen only if it has passed its entries."""
        return getattr(self.columns[0], "entry", None) is not None

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.columns[0].values)

    @property
    def size(self) -> float:
        """The same or, with sampling weights, the effective sample size."""
        return self.columns[0].size

    @property
    def is_weighted(self) -> bool:
        """Whether the rows have sampling weights."""
        return self.columns[0].weights is not None

    @cached_property
    def weights(self) -> Array:
        """The number of rows that each counts for, which is 1 with no weights. They add up to ``size``."""
        return self.columns[0].row_weights[self.order] if self.is_weighted else np.ones(self.n)

    @property
    def dim(self) -> int:
        """The number of columns."""
        return len(self.columns)

    @property
    def is_wide(self) -> bool:
        """Whether it has more columns than a tabulated generator or a vine can have."""
        return self.dim > MAX_TABULATED_DIM

    @property
    def is_short(self) -> bool:
        """Whether it has many columns, and too few rows to tell their correlations."""
        return self.dim >= MIN_ROWS and self.size < ROWS_A_COLUMN * self.dim and self.groups is None

    @property
    def names(self) -> tuple[Label, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self.columns)

    @property
    def values(self) -> Array:
        """The data as the user gave it, of shape (n, dim)."""
        return np.array([column.values for column in self.columns]).T

    @cached_property
    def censored(self) -> bool:
        """Whether any entry is censored."""
        return any(column.is_censored for column in self.columns)

    @property
    def is_lifetime_pair(self) -> bool:
        """Whether K has the estimator of Wang and Wells. Other censored entries are drawn, as ties are."""
        are_lifetimes = all(isinstance(column, RightCensoredColumn) for column in self.columns)
        is_pair = self.dim == 2 and self.n <= _LIFETIME_PAIRS and not self.is_weighted
        return self.censored and self.orientation.is_survival and are_lifetimes and is_pair

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any entry is missing."""
        return any(len(column.present.values) < self.n for column in self.columns)

    @cached_property
    def shares(self) -> Shares:
        """The shares of the entries that are not known exactly."""
        present = [column.present for column in self.columns]
        entries = self.n * self.dim
        above, below = (
            sum(int((~column.events).sum()) for column in present if column.hides_below is side)
            for side in (False, True)
        )
        missing = entries - sum(len(column.values) for column in present)
        if self.groups is not None:  # the members that a cluster lacks are no entries
            entries, missing = entries - missing, 0
        censored = above / entries if self.orientation.has_flags else None
        return Shares(self.tied_share, censored, below / entries, missing / entries)

    @property
    def tied_share(self) -> float:
        """The share of the entries that were observed, yet stand for an interval."""
        return sum(column.interval_share for column in self.columns) / self.dim

    @property
    def sides(self) -> list[tuple[Column, bool]]:
        """Each column, and whether it is flipped."""
        return list(zip(self.columns, self.orientation.mask.tolist(), strict=True))

    @cached_property
    def order(self) -> Array:
        """The user's row numbers, in canonical order."""
        first, flipped = self.sides[0]
        if not first.ranking.has_ties:
            return first.ranking.order[::-1] if flipped else first.ranking.order
        flags = [column.observed for column in self.columns if column.observed is not None]
        ranks = [column.doubled_ranks(flipped) for column, flipped in self.sides[::-1]]
        return np.lexsort([first.row_weights] * self.is_weighted + flags + ranks)

    def arranged(self, arrays: Iterable[Array]) -> Array:
        """Stack an array from each column, in canonical order."""
        return np.array([array.take(self.order) for array in arrays])

    @cached_property
    def _doubled_ranks(self) -> Array:
        return self.arranged(column.doubled_ranks(flipped) for column, flipped in self.sides)

    @cached_property
    def ranks(self) -> Array:
        """Ranks from 0, with ties broken at random."""
        ranks = self._doubled_ranks // 2
        for j, column in enumerate(self.columns):
            if column.ranking.has_ties:
                tie_breaks = np.random.default_rng([self.seed, j]).permutation(self.n)
                keys = self._doubled_ranks[j].astype(np.int64) * self.n + tie_breaks
                ranks[j, np.argsort(keys)] = np.arange(self.n)
        return ranks

    @cached_property
    def events(self) -> Array:
        """False where an entry is censored."""
        if not self.censored:
            return np.ones((self.dim, self.n), dtype=bool)
        return self.arranged(column.events for column in self.columns)

    @cached_property
    def has_value(self) -> Array:
        """False where an entry is missing."""
        if not self.has_gaps:
            return np.ones((self.dim, self.n), dtype=bool)
        return self.arranged(column.has_value for column in self.columns)

    @cached_property
    def overlaps(self) -> Array:
        """The number of rows that have both of each two columns."""
        if not self.has_gaps:
            return np.full((self.dim, self.dim), float(self.n))
        return self.has_value.astype(float) @ self.has_value.T

    @cached_property
    def u(self) -> Array:
        """The pseudo-observations, with 1/2 for a gap."""
        return self.arranged(self._spread(column, column.points(flipped)) for column, flipped in self.sides)

    def _spread(self, column: Column, u: Array) -> Array:
        """Move k / (n + 1) to (k - 1/2) / n if there are many columns.

        The first are too close together, and over many columns that would pass for dependence.
        """
        if not ((self.is_wide or self.is_short) and isinstance(column.present, RankedColumn)):
            return u
        return np.clip(u + (u - 0.5) / column.present.size, 0, 1)

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The distinct pseudo-observations, and the place of each entry of ``u`` among them.

        Columns share their ranks, so a generator need be evaluated at n points, not n * dim.
        """
        if all(column.is_permutation for column in self.columns):
            return self._spread(self.columns[0], np.arange(1, self.n + 1) / (self.n + 1)), self.ranks.astype(
                np.intp
            )
        if self.is_weighted and not self._has_intervals:  # they share none, and their ranks sort them
            index = self.ranks + self.n * np.arange(self.dim)[:, None]
            levels = np.empty(index.size)
            levels[index] = self.u
            return levels, index
        levels, index = np.unique(self.u, return_inverse=True)
        return levels, index.reshape(self.u.shape)

    @cached_property
    def boxes(self) -> Boxes:
        """The rows as the likelihood sees them. Ties count towards a box's volume, and censoring does not.

        Equal rows are neighbours in the canonical order, and share a box.
        """
        if not self._has_intervals:
            levels, index = self.levels
            return Boxes(levels, 1 - levels, index, index, self.weights, np.zeros(self.n))
        low, high = self._bounds
        if self.has_entry:
            return replace(Boxes.between(low, high, self.weights, self.events), given=self._entry_boxes)
        first = np.flatnonzero(np.diff(self.box_of_row, prepend=-1))
        counts = np.add.reduceat(self.weights, first)
        return Boxes.between(low[:, first], high[:, first], counts, self.events[:, first])

    @cached_property
    def box_of_row(self) -> Array:
        """Each row's place in ``boxes``."""
        if self.has_entry or not self._has_intervals:
            return np.arange(self.n)
        low, high = self._bounds
        differs = (np.diff(self._doubled_ranks) != 0) | (np.diff(low) != 0) | (np.diff(high) != 0)
        return np.append(0, np.cumsum(differs.any(axis=0)))

    @property
    def _has_intervals(self) -> bool:
        return bool(self.censored or self.tied_share or self.has_gaps or self.has_entry)

    @property
    def _bounds(self) -> list[Array]:
        bounds = [
            [self._spread(column, end) for end in column.bounds(flipped)] for column, flipped in self.sides
        ]
        return [self.arranged(ends) for ends in zip(*bounds, strict=True)]

    @property
    def entries(self) -> Array:
        """After a late entry, the u that each value had to pass to be seen."""
        return self.arranged(getattr(column, "entry") for column in self.columns)  # noqa: B009

    @property
    def _entry_boxes(self) -> Boxes:
        entry = self.entries
        is_flipped = self.orientation.mask[:, None]
        return Boxes.between(
            np.where(is_flipped, 0, entry), np.where(is_flipped, 1 - entry, 1), np.ones(self.n), False
        )

    @cached_property
    def rank_variances(self) -> Array:
        """The variance of each column's pseudo-observations over that of a uniform, which ties lower."""
        weights = self.has_value * self.weights
        means = np.average(self.u, 1, weights, keepdims=True)
        return 12 * np.average((self.u - means) ** 2, 1, weights)

    @cached_property
    def rough_taus(self) -> Array:
        """Pairwise taus as Spearman's rho suggests them: cheap, and good for starts and screens."""
        centred = (self.u - np.average(self.u, 1, self.weights, keepdims=True)) * np.sqrt(self.weights)
        if self.has_gaps:  # each pair is judged on the rows that have both
            centred *= self.has_value
        products = centred @ centred.T
        squares = centred**2 @ self.has_value.T if self.has_gaps else np.diag(products)[:, None]
        scales = np.sqrt(np.maximum(squares, 1e-300))
        pearson = 2 * np.sin(np.pi / 6 * products / (scales * scales.T))
        return 2 / np.pi * np.arcsin(np.clip(pearson, -1, 1))

    @cached_property
    def rough_tau(self) -> float:
        """The mean of ``rough_taus`` over the pairs, each weighted by its rows."""
        weights = self.overlaps * (1 - np.eye(self.dim))
        return float((self.rough_taus * weights).sum() / max(weights.sum(), 1))

    @cached_property
    def identified(self) -> tuple[float, float]:
        """The range of t on which the data identify K.

        Mass beyond the end of a column's follow-up can have any joint survival up to that column's
        last Kaplan-Meier value, so K is known only short of the largest of those values. A wide tie at
        the end of a column hides its range too, unless two other columns show it.
        """
        by_ties = np.sort([column.hidden_by_ties(flipped) for column, flipped in self.sides], axis=0)[1]
        by_censoring = [column.hidden_by_censoring(flipped) for column, flipped in self.sides]
        lower, upper = np.max([by_ties, *by_censoring], axis=0)
        return float(lower), float(max(1 - upper, lower))

    def tau(self, i: int, j: int) -> float:
        """Return Kendall's tau-b of two columns, on the rows that have both."""
        both = self.has_value[i] & self.has_value[j]
        if self.is_weighted:
            weights = self.weights[both]
            found = scipy.stats.weightedtau(*self.u[[i, j]][:, both], False, weights.item, additive=False)
            return float(found.statistic)
        return float(scipy.stats.kendalltau(self.u[i, both], self.u[j, both], method="asymptotic").statistic)

    def toggled(self, changes: Array) -> "Sample":
        """Return the sample with the marked columns running the other way. Models share it, and its work."""
        orientation = self.orientation.toggled(changes)
        if orientation == self.orientation:
            return self
        if orientation not in self._other_orientations:
            self._other_orientations[orientation] = replace(self, orientation=orientation)
        return self._other_orientations[orientation]

    @cached_property
    def _other_orientations(self) -> dict[Orientation, "Sample"]:
        return {}

    def at_points(self, u: Array) -> "Sample":
        """Return the sample whose entries lie at these points, with no ties and no censoring."""
        named = zip(self.names, self._in_users_order(u), strict=True)
        columns = tuple(RankedColumn(name, values, midrank=True) for name, values in named)
        points = replace(self, columns=columns, orientation=Orientation(self.dim))
        return points.with_weights(self.columns[0].weights)

    def with_weights(self, weights: Array | None) -> "Sample":
        """Return the sample with these sampling weights, in the order of the user's rows, or with none."""
        if weights is None and not self.is_weighted:
            return self
        return replace(self, columns=tuple(with_weights(column, weights) for column in self.columns))

    @property
    def representative(self) -> "Sample":
        """Rows that need no weights, as each is kept with a chance in proportion to its own. For screens."""
        return self._kept_by_weight if self.is_weighted else self

    @cached_property
    def _kept_by_weight(self) -> "Sample":
        count = max(int(self.size / self.weights.max()), MIN_ROWS)
        priorities = np.random.default_rng(self.seed).random(self.n) / self.weights
        return self.subset(np.argsort(priorities)[:count]).with_weights(None)

    @property
    def of_records(self) -> "Sample":
        """The unweighted sample that has the same margins and gaps, but not the same rows."""
        if not self.is_weighted:
            return self
        columns = []
        for column in self.columns:
            count = len(column.present.values)
            places = (np.arange(count) + 0.5) * len(column.record.values) // count
            record = with_weights(column.record.take(places.astype(int)), None)
            columns.append(record if column.present is column else GappedColumn.of(record, column.has_value))
        return replace(self, columns=tuple(columns))

    def with_ties_broken(self, tie_breaks: Array) -> "Sample":
        """Return the sample with equal values in this order. It keeps its censoring and its gaps."""
        pairs = zip(self.columns, self._in_users_order(tie_breaks), strict=True)
        return replace(self, columns=tuple(column.untied(breaks) for column, breaks in pairs))

    def _in_users_order(self, columns: Array) -> Array:
        result = np.empty(columns.shape)
        result[:, self.order] = columns
        return result

    @property
    def thinned(self) -> "Sample":
        """The sample itself or, if it is large, enough of its rows for a search."""
        return self if self.n <= SEARCH_ROWS else self._search_rows

    @cached_property
    def _search_rows(self) -> "Sample":
        return self.some_rows(SEARCH_ROWS)

    @cached_property
    def whole_rows(self) -> "Sample":
        """The rows that have no gap."""
        if not self.has_gaps:
            return self
        rows = self.subset(np.flatnonzero(self.has_value.all(axis=0)))
        return replace(rows, columns=tuple(column.present for column in rows.columns))

    def some_rows(self, count: int) -> "Sample":
        """Return this many rows, chosen by the seed."""
        return self.subset(np.random.default_rng(self.seed).choice(self.n, count, replace=False))

    def some_columns(self, most: int) -> "Sample":
        """Return the sample of up to this many columns, evenly spaced."""
        return self if self.dim <= most else self.of_columns(list(range(0, self.dim, -(-self.dim // most))))

    def of_columns(self, places: list[int]) -> "Sample":
        """Return the sample of these columns."""
        flipped = tuple(np.flatnonzero(self.orientation.mask[places]).tolist())
        orientation = replace(self.orientation, dim=len(places), flipped=flipped)
        return replace(self, columns=tuple(self.columns[j] for j in places), orientation=orientation)

    def subset(self, rows: Array | slice) -> "Sample":
        """Return the sample of some rows, which are numbered in canonical order."""
        chosen = self.order[rows]
        columns = tuple(column.take(chosen) for column in self.columns)
        days = None if self.days is None else self.days[chosen]
        return replace(self, columns=columns, kept_rows=self.places[chosen], days=days)
