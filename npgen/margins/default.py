"""The margin that an answer uses if it is given none: the data's own in the body, and Pareto tails beyond."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import CANNOT_FIT
from ..numerics.arrays import Array
from ..sample.columns import Column, RankedColumn, computed_once
from .base import Boundary, Margin
from .empirical import margin_of
from .fitted import PARETO_TAIL, FittedMargin, is_rating
from .misfit import MOST_UNSEEN, tail_warnings, unseen_shares
from .record import Record

_MOST_MOVE = 0.7  # in standard errors of the empirical cdf; a joint chance moves by both of its margins


class NearTheData(Margin):
    """A margin whose cdf at each recorded value is moved to within some standard errors of the empirical one.

    Its levels are a piecewise linear function of the distribution's. The density, which is smoothed anyway,
    stays.
    """

    def __init__(self, law: Margin, own: Array, moved: Array) -> None:
        self._law = law
        self._levels = np.pad([own, moved], [(0, 0), (1, 1)], constant_values=(0, 1))
        self._survivals = 1 - self._levels[:, ::-1]

    @classmethod
    def of(cls, law: Margin, record: Record) -> Margin:
        """Return the distribution itself if it is near enough."""
        values = np.unique(record.empirical.nodes[0])
        own = law.cdf(record.rounding.latent_bound(values))
        is_inside = (own > 0) & (own < 1)
        own = own[is_inside]
        empirical = record.empirical.cdf(values[is_inside])
        room = _MOST_MOVE * np.sqrt(empirical * (1 - empirical) / len(record.data.values))
        moved = np.clip(own, empirical - room, empirical + room)
        return law if law is record.empirical or (moved == own).all() else cls(law, own, moved)

    @property
    def params(self) -> dict[str, float]:
        return self._law.params

    @property
    def edges(self) -> list[Boundary]:
        return self._law.edges

    def cdf(self, x: Array) -> Array:
        return np.interp(self._law.cdf(x), *self._levels)

    def sf(self, x: Array) -> Array:
        return np.interp(self._law.sf(x), *self._survivals)

    def ppf(self, u: Array) -> Array:
        return self._law.ppf(np.interp(u, *self._levels[::-1]))

    def isf(self, survival: Array) -> Array:
        return self._law.isf(np.interp(survival, *self._survivals[::-1]))

    def logpdf(self, x: Array) -> Array:
        return self._law.logpdf(x)

    def heavier(self, rows: int) -> Margin:
        return self._law.heavier(rows)


class DefaultMargin(FittedMargin):
    """The margin "pareto-tail", kept near the data within their range.

    It refuses a value in a tail that the data cannot estimate. A resample refuses nothing, since its question
    has been put to the data already.
    """

    def _estimated(self, like: Margin | None, saved: Mapping[str, Any] | None) -> Margin:
        record = self.record
        if is_rating(record):
            return super()._estimated(like, saved)
        if record.rounding.step or not record.has_few_values:  # else they follow no rule
            with suppress(*CANNOT_FIT):  # too few distinct values; `warnings_at` refuses what needs more
                return NearTheData.of(super()._estimated(like, saved), record)
        return record.empirical

    @cached_property
    def _is_hidden(self) -> Array:
        """Whether censoring leaves too little of the lower and of the upper tail to estimate it."""
        return np.array(unseen_shares(self)) > (MOST_UNSEEN if self.has_tails else 0)

    @property
    def known_levels(self) -> tuple[float, float]:
        is_open = ~self._is_hidden & self.has_tails
        lowest, highest = np.where(is_open, (0, 1), self.record.empirical.known_levels)
        return float(lowest), float(highest)

    def warnings_at(self, x: Array) -> list[str]:
        values = self.record.data.values
        is_beyond = np.array([(x < values.min()).any(), (x > values.max()).any()])
        if self._is_resample or not is_beyond.any():
            return []
        if (is_beyond & self._is_hidden).any():
            self.record.empirical.cdf(x)  # which refuses it, in the words of that kind of censoring
        if (x >= self.record.end).any() and not self.record.cap.share:
            return [
                f"{self.name!r} is taken to end at {self.record.end:g}, as shares and percentages do. If it "
                "can pass that, fit its margin with upper_end fixed at inf"
            ]
        if self.has_tails:
            return tail_warnings(self) if is_beyond[1] else []
        return super().warnings_at(x)


def default_margin(column: Column) -> Margin:
    """Return that of any column."""
    record = column.record
    return _default_margin(record) if isinstance(record, RankedColumn) else margin_of(column)


@computed_once
def _default_margin(column: RankedColumn) -> DefaultMargin:
    return DefaultMargin(column, PARETO_TAIL, {})
