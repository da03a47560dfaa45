"""Lifetimes that are known between visits, or that were seen only after an entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, listed
from .._types import Data, Label, Observed
from ..numerics.arrays import Array
from ..sample.columns import Column
from ..sample.design import Design, PlacedColumn
from ..sample.flags import beside, split_flags, without_named
from ..sample.sample import MIN_ROWS
from ..sample.tables import Table, as_table
from .curves import Curve, turnbull
from .entry import first_known_ages, margins_after_entry

_LATE = 0.01  # of the median time; a margin that begins no later is as good as whole


def lifetimes(times: Data, observed: Observed = None, *, upper: Any = None, entry: Any = None) -> Design:
    """Describe lifetimes that are censored, known only between visits, or seen only after an entry.

    Pass the result as the ``data`` of `fit`, `compare` or `fit_margins`. As under ``observed=``, the copula
    is by default that of the survival functions.

    Parameters
    ----------
    times : array_like or DataFrame
        One row a subject, and one column a lifetime. With ``upper``, the last time at which it had not ended.
    observed : array_like of bool, or list of str, optional
        False where a time is right-censored, as in `fit`.
    upper : array_like, DataFrame or list of str, optional
        Each lifetime lies in (times, upper]. It is inf under right censoring, and equal to the time for an
        exact value. Like ``entry``, it is shaped as the times, or names columns of their table.
    entry : number, array_like, DataFrame or list of str, optional
        The ages from which a row could be seen, or a loss's deductibles. A row is in the data only if all
        of its lifetimes passed theirs. The families and the radial spline take this, but not
        together with ``upper``.

    Returns
    -------
    data
        For any function that takes data.

    Raises
    ------
    InputError
        If a value is missing, an interval runs backwards, or an entry comes after its exit. It names the row.

    See Also
    --------
    clusters : Lifetimes in groups of any size.
    bootstrap : Their intervals, which come from half-samples of the rows.

    References
    ----------
    - Turnbull (1976), Journal of the Royal Statistical Society 38: the margin of values between visits.
    - Kaplan and Meier (1958), Journal of the American Statistical Association 53.

    Examples
    --------
    >>> import npgen, numpy as np
    >>> times = -np.log(npgen.Clayton(2).rvs(500, rng=1))
    >>> visits = npgen.lifetimes(np.floor(2 * times) / 2, upper=np.ceil(2 * times) / 2)
    >>> round(npgen.fit(visits, "clayton").copula.tau, 1)
    0.5
    """
    if upper is not None and entry is not None:
        raise InputError(
            "upper= and entry= cannot be combined; npgen has no margin for visits after an entry"
        )
    is_series = hasattr(times, "iloc") and getattr(times, "ndim", 0) == 1
    table = as_table(times.to_frame() if is_series else times, "times")  # type: ignore[union-attr]
    name, given = ("entry", entry) if upper is None else ("upper", upper)
    table, other = without_named(table, given, name)
    table, flags = split_flags(table, observed, None)
    if flags.detected is not None:
        raise InputError("lifetimes takes no flags of detection; give such a value as an interval, by upper=")
    ends = None if other is None else beside(table, other, name)
    values = table.values
    events = np.ones(values.shape) if flags.observed is None else flags.observed
    lacking = np.isnan(values + events) | (False if ends is None else np.isnan(ends))
    _refuse(table, lacking, "a value is missing; drop the row, or give an open end as inf")
    if upper is not None:
        assert ends is not None
        _refuse(table, (ends < values) | (values == np.inf), "its interval runs backwards")
        _refuse(table, np.isinf(values) & np.isinf(ends), "its interval has no end; drop the row")
        _refuse(
            table, (events == 0) & np.isfinite(ends) & (ends > values), "it is censored, but has an upper end"
        )
        return Visits(table.columns, values.T, np.where(events == 0, np.inf, ends).T, table.warnings)
    _refuse(table, np.isinf(values), "the time is infinite; give the last time seen, and mark it as censored")
    if ends is None:
        return Visits(table.columns, values.T, np.where(events == 0, np.inf, values).T, table.warnings)
    _refuse(table, ends > values, "its entry comes after its exit")
    return LateEntry(table.columns, values.T, (events == 1).T, ends.T, table.warnings).from_first_known_ages()


def _refuse(table: Table, is_bad: Array, problem: str) -> None:
    if is_bad.any():
        i, j = np.argwhere(is_bad)[0]
        raise InputError(f"column {table.columns[j]!r}, row {table.rows[i]}: {problem}")


def _placed(name: Label, curve: Curve, after: Array, upper: Array) -> PlacedColumn:
    """Return a column of values in (after, upper]. One that is exact is a point, unless it is tied."""
    n = len(after)
    is_exact = after == upper
    _, place, counts = np.unique(after[is_exact], return_inverse=True, return_counts=True)
    is_point = is_exact.copy()
    is_point[is_exact] = counts[place] == 1
    low = np.where(is_exact, curve.cdf(after, "left"), curve.cdf(after))
    high = np.where(np.isinf(upper), 1, curve.cdf(upper))
    inner_low, inner_high = ((n * level + 0.5) / (n + 1) for level in (low, high))
    middle = (inner_low + inner_high) / 2
    low = np.select([is_point, low > 0], [middle, inner_low], 0)
    high = np.select([is_point, high < 1 - 1e-9], [middle, inner_high], 1)
    values = np.where(np.isinf(upper), after, np.where(np.isinf(after), upper, (after + upper) / 2))
    return PlacedColumn(name, values, np.isfinite(upper), low=low, high=high, source=curve.as_column(name, n))


def _require_events(names: Sequence[Label], events: Array) -> None:
    for name, column in zip(names, events, strict=True):
        if not column.any():
            raise InputError(f"column {name!r} has no observed event: every value in it is censored")


@dataclass(frozen=True, eq=False, repr=False)
class Visits(Design):
    """Lifetimes in (after, upper]. The arrays have shape (dim, n)."""

    kind = "visits"
    names: Sequence[Label]
    after: Array
    upper: Array
    warnings: tuple[str, ...] = ()

    @cached_property
    def copula_columns(self) -> tuple[Column, ...]:
        _require_events(self.names, np.isfinite(self.upper))
        columns = []
        for name, after, upper in zip(self.names, self.after, self.upper, strict=True):
            column = _placed(name, turnbull(after, upper), after, upper)
            columns.append(replace(column, source=replace(column.source, after=after, upper=upper)))  # type: ignore[call-arg]
        return tuple(columns)

    def take(self, rows: Array) -> Visits:
        return replace(self, after=self.after[:, rows], upper=self.upper[:, rows])

    def arguments(self) -> dict[str, Any]:
        return {"names": self.names, "after": self.after, "upper": self.upper}

    def describe(self) -> str:
        share = np.mean((self.after < self.upper) & np.isfinite(self.upper))
        return f"{share:.0%} of the entries lie between two visits"


@dataclass(frozen=True, eq=False, repr=False)
class LateEntry(Design):
    """Lifetimes that were seen since all of a row's passed their entries. The arrays have shape (dim, n)."""

    kind = "entry"
    names: Sequence[Label]
    times: Array
    events: Array
    entry: Array
    warnings: tuple[str, ...] = ()

    def from_first_known_ages(self) -> LateEntry:
        """Condition on the ages from which enough rows are at risk, and warn if those are late."""
        # An event at its very entry shows that a column's rows are at risk there, as in whole years of age.
        counts_at_entry = (self.events & (self.times == self.entry)).any(axis=1, keepdims=True)
        entry = np.where(counts_at_entry, np.nextafter(self.entry, -np.inf), self.entry)
        ages = first_known_ages(self.times, entry)[:, None]
        entry = np.maximum(entry, ages)
        is_kept = np.all(self.times > entry, axis=0)
        if is_kept.sum() < MIN_ROWS:
            raise InputError(
                f"only {is_kept.sum()} rows outlast their entries; at least {MIN_ROWS} are needed"
            )
        is_late = np.isfinite(ages[:, 0]) & (
            np.abs(ages[:, 0]) > _LATE * np.median(np.abs(self.times), axis=1)
        )
        late = [name for name, is_so in zip(self.names, is_late, strict=True) if is_so]
        warnings = list(self.warnings)
        if late:
            shown = ", ".join(f"{age:.4g}" for age in ages[is_late, 0][:5])
            warnings.append(
                f"too few rows are at risk earlier, so the margins of {listed(late)} are known only from "
                f"{shown} on. A fit's chances are given that those ages are reached, and below them a "
                "named distribution extrapolates"
            )
        if not is_kept.all():
            warnings.append(f"dropped {(~is_kept).sum()} rows that leave before enough others are at risk")
        return replace(self, entry=entry, warnings=tuple(warnings)).take(is_kept)

    @cached_property
    def copula_columns(self) -> tuple[Column, ...]:
        _require_events(self.names, self.events)
        return self._under(margins_after_entry(self.times, self.events, self.entry, self._under))

    def _under(self, curves: Sequence[Curve]) -> tuple[Column, ...]:
        columns = []
        for name, curve, times, events, entry in zip(
            self.names, curves, self.times, self.events, self.entry, strict=True
        ):
            column = _placed(name, curve, times, np.where(events, times, np.inf))
            n = len(times)
            passed = curve.cdf(entry)
            levels = np.where(passed > 0, (n * passed + 0.5) / (n + 1), 0)
            source = replace(column.source, start=float(entry.min()))  # type: ignore[call-arg]
            columns.append(replace(column, entry=levels, source=source))
        return tuple(columns)

    def take(self, rows: Array) -> LateEntry:
        return replace(
            self, times=self.times[:, rows], events=self.events[:, rows], entry=self.entry[:, rows]
        )

    def arguments(self) -> dict[str, Any]:
        return {"names": self.names, "times": self.times, "events": self.events, "entry": self.entry}

    def describe(self) -> str:
        return "each row is seen only from its entry, which the margins and the likelihood allow for"
