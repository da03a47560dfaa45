"""The one way in which dates are read from text, and laid on an axis of days."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, timezone
from typing import TYPE_CHECKING, Any
from zoneinfo import available_timezones

import numpy as np

from .._errors import Argument, Message
from ..numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_MILLISECONDS_A_DAY = 86_400_000
_SECONDS_A_DAY = 86_400
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ?", re.IGNORECASE)
_CLOCK_FIRST = re.compile(r"(\d{1,2}:\d\d(?::\d\d)?(?: ?[AP]M)?),? (.*\d{2})", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d),?(.*)")
_HIDDEN_DAY_AND_MONTH = re.compile(r"(?<![\d:.-])\d{1,2}([-/.])\d{1,2}\1\d\d")
_SHORT_YEAR = re.compile(r"(\d{1,2}[- ][A-Za-z]{3,}\.?[- ])(\d\d)( .*|)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?")
_UNKNOWN_PART = re.compile(r"\d{4}-(00-00|\d\d-00)")  # as the USGS writes the date of an old flood
_END_OF_DAY = re.compile(r"(?<=[ T])24:00")
_WITH_OFFSET = re.compile(
    r"(.*(?::\d\d(?:\.\d+)?|T\d{4,6}|\d ?[AP]M))"  # up to the end of the clock
    r" ?\(?(?=.)(?:Z|UTC|GMT)? ?(?:([-+])(\d\d?):?(\d\d)?)?\)?(?<!\()(?:(?<=\d) \([\w ]+\))?",
    re.IGNORECASE,
)
_ZONE_NAME = re.compile(r":\d\d.* (?![AP]M$)([A-Za-z]{2,4}|\w+/\w+)$", re.IGNORECASE)
_INNER_OFFSET = re.compile(r"(UTC|GMT) ?[-+]", re.IGNORECASE)
_WIDEST_OFFSET = 14 * 60  # in minutes
_PROBED_CHANGES = 100  # of offset; they rule out nearly every zone, before all the rows are tried
_BEST_KNOWN_ZONES = (  # of the many that share their clocks
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    *(f"Europe/{city}" for city in ("London", "Berlin", "Athens")),
    "Australia/Sydney",
)


class NoDate(Exception):
    """The text at one place is no date, or no clear one. The problem continues a sentence about it."""

    def __init__(self, place: int, problem: str) -> None:
        self.place = place
        self.problem = problem


class DateParser:
    """Brings text to a form that pandas cannot misread, and notes what it assumed."""

    def __init__(self, dayfirst: bool | None = None) -> None:
        self._dayfirst = dayfirst
        self.warnings: list[str] = []

    def __call__(self, texts: Sequence[str], clocks: Sequence[str] | None = None) -> pd.DatetimeIndex:
        """Return the dates, with any times of day that are given apart. Offsets give them a time zone."""
        import pandas as pd

        texts = self._year_first([self._in_full(text) for text in texts])
        if clocks is not None:
            days = (text.removesuffix(" 00:00:00") for text in texts)  # which a workbook adds
            texts = [f"{day} {clock}".strip() for day, clock in zip(days, clocks, strict=True)]
        texts, offsets = _without_offsets(texts)
        for i, text in enumerate(texts):
            if not re.search(r"(?<![\d.])(\d{4}|\d{8})(?!\d)", text):  # pandas would take this year's
                raise NoDate(i, "is not a date with a year")
            if _INNER_OFFSET.search(text):
                raise NoDate(i, "has an offset that is not next after its minutes; end it as in 15:00+01:00")
            if _ZONE_NAME.search(text):
                raise NoDate(i, "names its time zone; write it as an offset, such as -05:00, or leave it out")
        is_next_day = np.array([bool(_END_OF_DAY.search(text)) for text in texts])
        cells = pd.Series([_END_OF_DAY.sub("00:00", text) for text in texts])
        try:
            times = pd.to_datetime(cells, format="ISO8601", errors="coerce")
            if times.isna().any():  # only now, as it is a hundred times slower
                in_words = cells.where(times.notna() | cells.str.contains("[A-Za-z]{2}"))
                times = pd.to_datetime(in_words, format="mixed", errors="coerce")
        except ValueError:
            raise NoDate(0, "begins dates whose time zones cannot be read; write them as -05:00") from None
        dates = pd.DatetimeIndex(checked(times)) + is_next_day.astype("timedelta64[D]")
        return dates if offsets is None else _in_own_zone(dates, offsets)

    def full_year(self, year: int) -> int:
        """Return a year of two digits as the latest one that is not in the future."""
        if year >= 100:
            return year
        latest = date.today().year
        self._warn_once(f"years of two digits were taken as {latest - 99} to {latest}")
        return latest - (latest - year) % 100

    def _in_full(self, text: str) -> str:
        """Put the date first, and write out a compact one, a short year or an unknown day."""
        text = _WEEKDAY.sub("", text)
        found = _CLOCK_FIRST.fullmatch(text)
        if found:
            text = f"{found[2]} {found[1]}"
        found = _COMPACT.fullmatch(text)
        if found:
            year, month, day, hour, minute, second = found.groups()
            clock = f" {hour}:{minute or '00'}:{second or '00'}" if hour else ""
            return f"{year}-{month}-{day or '01'}{clock}"
        found = _SHORT_YEAR.fullmatch(text)
        if found:
            return f"{found[1]}{self.full_year(int(found[2]))}{found[3]}"
        if _UNKNOWN_PART.fullmatch(text):
            self._warn_once("a month or a day of 00, which is unknown, was taken as the first")
            return text.replace("-00", "-01")
        return text

    def _year_first(self, texts: list[str]) -> list[str]:
        """Rewrite dates such as 31/01/2024, with one order of day and month for all of them."""
        found = {}
        for i, text in enumerate(texts):
            if match := _DAY_AND_MONTH.fullmatch(text):
                found[i] = match
            elif _HIDDEN_DAY_AND_MONTH.search(text):  # pandas would choose an order for each date apart
                raise NoDate(i, "has something before its day and month; begin it with the date")
        pairs = {i: (int(match[1]), int(match[3])) for i, match in found.items()}
        dayfirst = self._dayfirst
        if dayfirst is None:
            showing = (first > 12 for first, second in pairs.values() if max(first, second) > 12)
            dayfirst = next(showing, None)
        texts = list(texts)
        for i, (first, second) in pairs.items():
            if dayfirst is None and first != second:
                raise NoDate(
                    i,
                    Message(
                        "may have the day or the month first, and no other date shows which",
                        remedy=["pass ", Argument("dayfirst", True), " or ", Argument("dayfirst", False)],
                    ),
                )
            day, month = (first, second) if dayfirst else (second, first)
            if month > 12:
                raise NoDate(i, f"is not a date with the {'day' if dayfirst else 'month'} first")
            texts[i] = f"{self.full_year(int(found[i][4]))}-{month:02}-{day:02}{found[i][5]}"
        return texts

    def _warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def checked(times: Any) -> Any:
    """Refuse the first of these that pandas could not make a date of."""
    if times.isna().any():
        raise NoDate(times.isna().argmax(), "is not a date")
    return times


def _without_offsets(texts: list[str]) -> tuple[list[str], Array | None]:
    """Take off the offsets from UTC, and return them in minutes. pandas would turn UTC+01:00 round."""
    found = [_WITH_OFFSET.fullmatch(text) for text in texts]
    matched = [match for match in found if match]
    if not matched:
        return texts, None
    if len(matched) < len(texts):
        raise NoDate(found.index(None), "has no offset from UTC, as other dates have")
    minutes = np.array([int(f"{m[2] or ''}1") * (60 * int(m[3] or 0) + int(m[4] or 0)) for m in matched])
    if np.abs(minutes).max() > _WIDEST_OFFSET:
        raise NoDate(int(np.abs(minutes).argmax()), "has an offset from UTC that no place has")
    return [match[1] for match in matched], minutes


def _in_own_zone(clocks: pd.DatetimeIndex, offsets: Array) -> pd.DatetimeIndex:
    """Return the instants in a zone that has these offsets, so that a daily cycle follows their clock."""
    instants = (clocks - offsets.astype("timedelta64[m]")).tz_localize("UTC")
    if np.ptp(offsets) == 0:
        return instants.tz_convert(timezone(timedelta(minutes=int(offsets[0])))) if offsets[0] else instants
    changes = np.flatnonzero(np.diff(offsets))[:_PROBED_CHANGES]
    probed = np.concatenate([changes, changes + 1])
    for name in [*_BEST_KNOWN_ZONES, *sorted(available_timezones())]:
        if all(
            (instants[rows].tz_convert(name).tz_localize(None) == clocks[rows]).all()
            for rows in (probed, slice(None))
        ):
            return instants.tz_convert(name)
    return instants


def as_series(cells: Any) -> pd.Series:
    """Return any library's column as pandas' own. NumPy would drop the time zone of polars' and Arrow's."""
    import pandas as pd

    zone = getattr(getattr(cells, "dtype", None), "time_zone", None) or getattr(
        getattr(cells, "type", None), "tz", None
    )
    if zone:
        return pd.Series(np.asarray(cells)).dt.tz_localize("UTC").dt.tz_convert(zone)
    return pd.Series(
        np.asarray(cells) if hasattr(cells, "to_numpy") and not hasattr(cells, "array") else cells
    )


def days_of(rows: Any, kept: Array | slice = slice(None)) -> Array | None:
    """Return some rows' instants in days since 1970, if a table's index has a date for each of them."""
    if hasattr(rows, "to_timestamp"):  # periods
        rows = rows.to_timestamp()
    if getattr(getattr(rows, "dtype", None), "kind", "") != "M":
        return None
    if getattr(rows, "tz", None) is not None:
        rows = rows.tz_convert(None)
    dates = np.asarray(rows[kept], dtype="datetime64[ms]")
    return None if np.isnat(dates).any() else dates.astype(np.int64) / _MILLISECONDS_A_DAY


def dates_of(days: Array) -> pd.DatetimeIndex:
    """Invert that, to the second. Nanoseconds would reach only from 1678 to 2262."""
    import pandas as pd

    return pd.DatetimeIndex(np.rint(np.multiply(days, _SECONDS_A_DAY)).astype("datetime64[s]"))


def as_dates(cells: Any) -> pd.DatetimeIndex:
    """Return text, periods, or any library's dates as pandas' own."""
    import pandas as pd

    index = pd.Index(as_series(cells))
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "fiub":
        raise NoDate(0, "is a number")
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(checked(index))
    return DateParser()([str(cell) if isinstance(cell, str) else _in_iso(cell) for cell in index])


def _in_iso(cell: Any) -> str:
    cell = cell.to_timestamp() if hasattr(cell, "to_timestamp") else cell
    return cell.isoformat() if hasattr(cell, "isoformat") else f"{cell}" * isinstance(cell, np.datetime64)


def zone_of(dates: pd.DatetimeIndex) -> str:
    """Return the name of the dates' time zone, as a file can hold it; or nothing, if they have none."""
    zone = dates.tz
    if zone is None:
        return ""
    offset = zone.utcoffset(None)
    if offset is not None:
        minutes = round(offset.total_seconds() / 60)
        return f"UTC{'-+'[minutes > 0]}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "UTC"
    named = re.search(r"[A-Z][\w+-]*(/[A-Z][\w+-]*)*(?='?\)?$)", str(zone))  # dateutil gives a file's path
    return named[0] if named else "UTC"


@dataclass(frozen=True)
class TimeAxis:
    """Counts a record's dates in days since 1970. A date that has no zone is on the record's own clock.

    ``by_clock`` counts what that clock shows, as a daily or a weekly cycle does; otherwise instants count.
    """

    zone: str = ""
    by_clock: bool = False

    def days(self, dates: pd.DatetimeIndex) -> Array:
        """Return the days of some dates."""
        if self.zone and dates.tz is not None:
            dates = dates.tz_convert(self.zone)
        if self.by_clock or not self.zone:
            dates = dates.tz_localize(None)
        elif dates.tz is None:
            dates = dates.tz_localize(self.zone, np.ones(len(dates), dtype=bool), "shift_forward")
        days = days_of(dates)
        assert days is not None
        return days

    def dates(self, days: Array) -> pd.DatetimeIndex:
        """Return what the record's clock shows on these days."""
        dates = dates_of(days)
        if self.by_clock or not self.zone:
            return dates
        return dates.tz_localize("UTC").tz_convert(self.zone).tz_localize(None)
