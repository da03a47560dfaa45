"""The one screen along a table's rows, and the warning that says what it found and what follows."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arguments import MAX_TABULATED_DIM
from .._errors import MOST_NAMES, Call, Message, listed
from .._types import Label
from ..numerics.arrays import Array
from ..sample.columns import Column, computed_once
from ..sample.sample import Sample
from .blocks import Blocks
from .signs import (
    Change,
    Cycle,
    SerialDependence,
    change_of,
    cycle_of,
    drifts,
    is_grouped,
    is_sorted,
    runs_differ,
    serial_dependence_of,
    standardized,
    unsorted,
    wanders,
    without_steps,
    without_trend,
)

FEWEST_BLOCKS = 10  # for an interval; with fewer, its width is mostly chance
_FEWEST_ROWS = 20  # of a column; in fewer, no serial dependence can be told from chance
_FEWEST_FOR_DRIFT = 30  # whole rows; in fewer, no change of dependence can
_FIRST_ROWS = 40_000  # they show any serial dependence that matters, and four years of hourly values
_SPREAD_ROWS = 3000  # spread over the table, they show any drift or sorting that matters
_FALSE_ALARMS = 0.0015  # of each of the four tests, for a whole table
_FALSE_ADDITIONS = 0.05  # of a change, to a message that is due anyway
# Twice the length that estimates a variance best (Politis and White 2004). Shorter blocks miss lags, and lose
# coverage; longer ones only cost width.
_BLOCK_SCALE = 2.3
_TAIL_SHARE = 0.1  # of a column at each end, whose clustering stands for that of rare events

_NAMED_CYCLES = {"a year": 365.25, "a week": 7.0, "a day": 1.0}
_ALIKE = 0.1  # two cycles whose lengths differ by less than this share are one
_BOOTSTRAP = Call("npgen.bootstrap", "npgen risk")
_PEAKS = Call("npgen.peaks", "npgen risk --peaks")
_BY_TIME = Call("npgen.fit_varying", "--by")
_BY_SEASON = Call("npgen.fit_varying with cycle=", "--by with --cycle")


class Track(NamedTuple):
    """One standardized series along the rows: a column's "level" or "spread", or the "dependence"."""

    kind: str
    column: Label | None
    values: Array
    times: Array


class RowSequence:
    """A table's rows in the order of their dates or, with none, of their places. All else is found lazily."""

    def __init__(self, columns: Sequence[Column], places: Array, days: Array | None) -> None:
        self._columns = columns
        self.names = [column.name for column in columns]
        self.is_dated = days is not None
        times = places if days is None else days
        self.order = np.argsort(times, kind="stable")
        self._times = times

    @property
    def is_regular(self) -> bool:
        """Whether the rows have dates in mostly even steps, as a gauge's have and its storms have not."""
        steps = np.diff(self._times[self.order])
        return self.is_dated and bool(
            np.mean(np.abs(steps - np.median(steps)) <= _ALIKE * np.median(steps)) > 0.5
        )

    @property
    def is_serially_dependent(self) -> bool:
        """Whether a row tells of the next. Rows that are only sorted, grouped or trending do not."""
        return bool(self._dependent_tracks or self.cycles)

    @property
    def autocorrelation_time(self) -> float:
        """How many rows are worth one independent row: the longest autocorrelation time of any track."""
        return max((each.time for each in self._serial_dependences), default=1.0)

    @cached_property
    def effective_rows(self) -> float:
        """The independent rows that would tell as much of the tails, which are mostly less autocorrelated."""
        longest = 1.0
        for track in self._tracks if self.is_serially_dependent else []:
            for level in (track.values, -track.values) if track.kind == "level" else ():
                is_in_tail = level > np.quantile(level, 1 - _TAIL_SHARE)
                longest = max(
                    longest, self._serial_dependence_of(standardized(1.0 * is_in_tail), track.times).time
                )
        return len(self.order) / longest

    @cached_property
    def blocks(self) -> Blocks | None:
        """Blocks that hold any serial dependence. They are whole cycles if the record has enough."""
        if not self.is_serially_dependent:
            return None
        n = len(self.order)
        reach = max(each.reach for each in self._serial_dependences)
        count = n / max(_BLOCK_SCALE * (n * reach**2) ** (1 / 3), 2)
        if self.cycles:
            track, cycle = self.cycles[0]
            cycles = np.ptp(track.times) / cycle.length * max(n / _FIRST_ROWS, 1)
            if cycles > FEWEST_BLOCKS - 0.5:
                cycles_a_block = np.clip(round(cycles / count), 1, round(cycles) // FEWEST_BLOCKS)
                return Blocks.along(self.order, round(cycles / cycles_a_block))
        return Blocks.along(self.order, max(2 * int(count / 2), FEWEST_BLOCKS))

    @cached_property
    def joint_autocorrelation_time(self) -> float:
        """How many rows tell as much of the copula as one. Its scores are mostly products of two levels."""
        whole = self._whole(self.order[:_FIRST_ROWS])
        if not self.is_serially_dependent or len(whole) < _FEWEST_ROWS:
            return 1.0
        levels = np.array([_level(column, whole) for column in self._columns])
        tracks = [levels.sum(axis=0) ** 2 - (levels**2).sum(axis=0), levels.var(axis=0)]
        return max(
            self._serial_dependence_of(standardized(track), self._times[whole]).time for track in tracks
        )

    def dependent_columns(self, kind: str) -> list[Label | None]:
        """Return the columns whose track of this kind has serial dependence."""
        return [track.column for track in self._dependent_tracks if track.kind == kind]

    @cached_property
    def change(self) -> Change | None:
        """The clearest change in a pair's dependence, if there is any."""
        whole = _spread(self._whole(self.order))
        if len(whole) < _FEWEST_FOR_DRIFT:
            return None
        rate = _FALSE_ADDITIONS if self.is_serially_dependent else _FALSE_ALARMS
        found = change_of(np.array([_level(column, whole) for column in self._columns]), rate)
        return None if found is None or self._is_sorted or self.is_grouped else found

    @cached_property
    def is_grouped(self) -> bool:
        """Whether undated rows come in several groups, each with a level of its own."""
        return not (self.is_dated or self.is_serially_dependent) and any(
            map(is_grouped, self._trends.values())
        )

    @cached_property
    def _tracks(self) -> list[Track]:
        rows = self.order[:_FIRST_ROWS]
        tracks = []
        for column in self._columns:
            present = rows[column.has_value[rows]]
            if len(present) >= _FEWEST_ROWS:
                level = _level(column, present)
                times = self._times[present]
                tracks.append(Track("level", column.name, level, times))
                tracks.append(Track("spread", column.name, standardized(np.abs(level)), times))
        whole = self._whole(rows)
        if len(self._columns) > 1 and len(whole) >= _FEWEST_ROWS:
            levels = np.array([_level(column, whole) for column in self._columns])
            aligned = levels * np.where(levels @ levels[0] < 0, -1, 1)[:, None]
            tracks.append(Track("dependence", None, standardized(aligned.std(axis=0)), self._times[whole]))
        return tracks

    @cached_property
    def _serial_dependences(self) -> list[SerialDependence]:
        return [
            self._serial_dependence_of(track.values, track.times)
            for track in self._tracks
            if self.is_serially_dependent
        ]

    @cached_property
    def _moving(self) -> list[Track]:
        """The tracks whose runs differ, for whatever reason. Most tables have none, and need no more work."""
        return [track for track in self._tracks if runs_differ(track.values, self._false_alarms)]

    @cached_property
    def _dependent_tracks(self) -> list[Track]:
        """The tracks with serial dependence that no sorting, grouping or trend explains."""
        rate = self._false_alarms
        if not self._moving:
            return []
        if self._is_sorted:
            names = [self.names[j] for j in unsorted(self._values(self.order[:_FIRST_ROWS]))]
            levels = [track for track in self._moving if track.kind == "level" and track.column in names]
            return [track for track in levels if wanders(track.values, rate)]
        if self.cycles:
            return [track for track in self._moving if wanders(track.values, rate)]
        if all(track.kind != "level" for track in self._moving):  # no groups, so allow just one change
            return [track for track in self._moving if runs_differ(without_steps(track.values, 1), rate)]
        return [
            track
            for track in self._moving
            if wanders(track.values, rate)
            or all(runs_differ(without(track.values), rate) for without in (without_steps, without_trend))
        ]

    @cached_property
    def cycles(self) -> list[tuple[Track, Cycle]]:
        """The strongest first. A level that moves shows in its spread too, which is then left out."""
        for kind in ("level", "spread"):
            tracks = [track for track in self._tracks if track.kind == kind]
            tracks = [track for track in tracks if kind == "level" or track.column not in self._trends]
            found = [(track, cycle_of(track.values, track.times, self._false_alarms)) for track in tracks]
            cycles = [(track, cycle) for track, cycle in found if cycle]
            if cycles and not self._is_sorted:
                return sorted(cycles, key=lambda pair: -pair[1].share)
        return []

    @cached_property
    def _trends(self) -> dict[Label, Array]:
        """The levels that drift, on rows spread over the table."""
        levels = {}
        for column in self._columns:
            rows = _spread(self.order[column.has_value[self.order]])
            if len(rows) >= _FEWEST_FOR_DRIFT:
                levels[column.name] = _level(column, rows)
        rate = _FALSE_ALARMS / max(len(self._columns), 1)
        return {name: level for name, level in levels.items() if drifts(level, rate)}

    @property
    def drifting(self) -> list[Label]:
        """The columns whose level drifts, other than by a cycle, a sorting or a grouping."""
        if not self._trends or self._is_sorted or self.is_grouped:
            return []
        cyclic = [track.column for track, _ in self.cycles if track.kind == "level"]
        return [name for name in self._trends if name not in cyclic]

    @cached_property
    def _is_sorted(self) -> bool:
        """A column that is sorted within groups shows that only in neighbouring rows."""
        parts = self._values(self.order[:_SPREAD_ROWS]), self._values(_spread(self.order))
        return any(values.shape[1] >= _FEWEST_ROWS and is_sorted(values) for values in parts)

    @property
    def _false_alarms(self) -> float:
        return _FALSE_ALARMS / max(len(self._tracks), 1)

    def _serial_dependence_of(self, series: Array, times: Array) -> SerialDependence:
        """A cycle comes round without fail, so it adds nothing to an estimate's error."""
        return serial_dependence_of(self.cycles[0][1].anomalies(series, times) if self.cycles else series)

    def _whole(self, rows: Array) -> Array:
        return rows[np.all([column.has_value[rows] for column in self._columns], axis=0)]

    def _values(self, rows: Array) -> Array:
        whole = self._whole(rows)
        return np.array([column.values[whole] for column in self._columns])


def _level(column: Column, rows: Array) -> Array:
    return standardized(column.ranking.doubled[rows].astype(float))


def _spread(rows: Array) -> Array:
    return rows[:: len(rows) // _SPREAD_ROWS + 1]


@computed_once
def sequence_of(sample: Sample) -> RowSequence:
    """Return a sample's rows in the order of their dates, or else of the user's table."""
    # The rows of a design are subjects or clusters, whose order means nothing.
    # Some columns of a wide table show what its rows have in common.
    columns = sample.some_columns(MAX_TABULATED_DIM).columns
    return RowSequence(() if sample.design else columns, sample.places, sample.days)


def sequence_warning(rows: RowSequence, of_margins: bool = False, beside: Label | None = None) -> list[str]:
    """Return the message, if the rows are no independent draws from one distribution.

    If they have been adjusted for a covariate already, ``beside`` is its name.
    """
    wandering = rows.dependent_columns("level")
    volatile = rows.dependent_columns("spread")
    drifting = [name for name in rows.drifting if name not in wandering]
    # A level that moves changes the dependence too, so that would be no news.
    has_steady_levels = not (wandering or drifting or rows.cycles)
    changing = _change(rows) if has_steady_levels and not of_margins and beside is None else ""
    cycling = _cycling(rows)
    named: list[Sequence[Any]] = [wandering, [] if wandering else volatile, cycling, drifting]
    most = MOST_NAMES // max(sum(map(bool, named)) + bool(changing), 1)
    kinds = ["serial dependence in", "clustered volatility in", _cycle(rows) if cycling else "", "drift in"]
    signs = [f"{kind} {listed(names, most)}" for kind, names in zip(kinds, named, strict=True) if names]
    if not (signs or changing):
        return []
    problem = f"along the rows there is {'; and '.join(filter(None, [*signs, changing]))}"
    if beside is not None:
        problem += f", even with {beside!r} allowed for"
    if not (rows.is_serially_dependent or rows.is_dated):
        problem += ", unless they are only grouped or sorted"
    remedy: list[object] = (
        [_BOOTSTRAP, " allows for that in an interval"] if rows.is_serially_dependent else []
    )
    if rows.cycles or drifting:
        harm = (
            "makes one distribution wrong for most rows"
            if of_margins
            else "can make up a dependence or hide one"
        )
        problem += f". A {'season' if rows.cycles else 'trend'} {harm}"
        remedy = remedy if beside is not None else [_BY_SEASON if rows.cycles else _BY_TIME, " follows it"]
    elif changing and not rows.is_serially_dependent:
        remedy = [_BY_TIME, " follows the change"]
    elif wandering and rows.is_regular:
        problem += ", so a period counts rows and not storms"
        remedy = [_PEAKS, " keeps one row for each"]
    elif wandering:
        remedy = ["if it has no level to return to, as with prices, fit its changes or returns"]
    return [Message(problem, remedy=remedy)]


def _cycling(rows: RowSequence) -> list[Label]:
    """Return the columns that share the strongest cycle."""
    names = [
        each.column
        for each, cycle in rows.cycles
        if abs(cycle.length / rows.cycles[0][1].length - 1) < _ALIKE
    ]
    return [name for name in rows.names if name in names]


def _cycle(rows: RowSequence) -> str:
    track, strongest = rows.cycles[0]
    length = f"about {strongest.length:.4g} {'days' if rows.is_dated else 'rows'}"
    for name, days in _NAMED_CYCLES.items():
        if rows.is_dated and abs(strongest.length / days - 1) < _ALIKE:
            length = name
    return f"a cycle of {length} in the {track.kind} of"


def _change(rows: RowSequence) -> str:
    change = rows.change
    if change:
        return (
            f"a change in the dependence of {rows.names[change.first]!r} and "
            f"{rows.names[change.second]!r}, from a tau of {change.before:.2f} to {change.after:.2f}"
        )
    return "a dependence that comes and goes" if rows.dependent_columns("dependence") else ""
