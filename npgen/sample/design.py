"""Data whose design matters: members of clusters, values between visits, and rows that entered late.

Such data estimate their own margins, and hand on each entry as an interval of u. So a row is still a box.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from .._errors import InputError
from ..numerics.arrays import Array
from .censored import RightCensoredColumn
from .columns import Column, RankedColumn, Ranking, UniformColumn, ranking_of

_WIDE = 0.1  # of the range of u; a shorter stretch that no visit divides hides little


@dataclass(frozen=True, eq=False)
class PlacedColumn(Column):
    """A column whose entries lie between ``low`` and ``high`` in u, under the margin of ``source``."""

    low: Array = field(kw_only=True)
    high: Array = field(kw_only=True)
    source: RankedColumn = field(kw_only=True)
    entry: Array | None = field(kw_only=True, default=None)  # the u that each had to pass to be seen

    @property
    def record(self) -> Column:
        return self.source

    @cached_property
    def ranking(self) -> Ranking:
        return ranking_of(self.points(False))

    @cached_property
    def interval_share(self) -> float:
        return float(np.mean((self.low < self.high) & self.events)) if len(self.low) else 0.0

    @property
    def ties_option(self) -> None:
        return None

    def points(self, flipped: bool) -> Array:
        low, high = self.bounds(flipped)
        return (low + high) / 2

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        return (1 - self.high, 1 - self.low) if flipped else (self.low, self.high)

    def hidden_by_ties(self, flipped: bool) -> tuple[float, float]:
        before_a_visit = float(self.high.min(initial=1)) if self.low.min(initial=1) == 0 else 0.0
        hidden = before_a_visit * (_WIDE < before_a_visit < 1)
        return (0.0, hidden) if flipped else (hidden, 0.0)

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        return self.source.hidden_by_censoring(flipped)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        raise InputError("clusters, visits and late entry have no formula for a standard error")

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        raise InputError("clusters, visits and late entry cannot be drawn anew")


@dataclass(frozen=True, eq=False)
class CurveColumn(RightCensoredColumn):
    """Even quantiles of an estimated margin, which stand in for the data wherever a margin is wanted.

    After visits, ``after`` and ``upper`` are the real intervals, to which a named distribution is fitted.
    After a late entry, the distribution is that of the values beyond ``start``.
    """

    after: Array | None = field(kw_only=True, default=None)
    upper: Array | None = field(kw_only=True, default=None)
    start: float = field(kw_only=True, default=-np.inf)


def start_of(column: Column) -> float:
    """Return the value that all of a column's were known to pass, which is minus infinity as a rule."""
    return column.start if isinstance(column, CurveColumn) else -np.inf


def unlinked(column: Column) -> Column:
    """Return the record of a column in sorted order, which tells its margin and nothing of any row."""
    record = column.record
    if isinstance(record, UniformColumn):  # its margin is known
        return UniformColumn(record.name, np.empty(0))
    if isinstance(record, CurveColumn) and record.after is not None and record.upper is not None:
        order = np.lexsort([record.upper, record.after])
        return replace(record, after=record.after[order], upper=record.upper[order])
    return (
        record if isinstance(record, CurveColumn) else record.take(np.lexsort([record.values, record.events]))
    )


class Design(ABC):
    """The result of `lifetimes` or of `clusters`. It is the ``data`` of `fit`, `compare` and the rest."""

    kind: ClassVar[str]  # in a saved file
    # For npgen alone:
    has_flags: bool = True  # whether they are lifetimes, whose copula is by default the survival one

    @property
    @abstractmethod
    def copula_columns(self) -> tuple[Column, ...]:
        """The columns that a copula is fitted to."""

    @property
    def records(self) -> tuple[Column, ...]:
        """The columns that distributions are fitted to."""
        return tuple(column.record for column in self.copula_columns)

    @property
    def groups(self) -> Array | None:
        """Each row's cluster, numbered from 0, if the columns are exchangeable members."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def take(self, rows: Array) -> "Design":
        """Return the data of the marked rows, which estimate their margins anew."""

    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """Return the arguments that make it again, as a file can hold them."""

    @abstractmethod
    def describe(self) -> str:
        """Return what a summary says of it."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"
