"""The one way in which dates are read from text, and laid on an axis of days."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, timezone
from itertools import takewhile
from typing import TYPE_CHECKING, Any
from zoneinfo import available_timezones

import numpy as np

from .._errors import Argument, Message
from ..numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_MILLISECONDS_A_DAY = 86_400_000
_SECONDS_A_DAY = 86_400
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)?(?:T?(\d\d)(\d\d)?(\d\d)?)?(?=$|[ Z])")
_CLOCK = re.compile(
    r"T?(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?= ?[AP]M\b))"
    r" ?(?P<noon>[AP]M\b)? ?\(?"
    r"(?P<zone>(?:Z|UTC|GMT)? ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|Z|UTC|GMT)?"
    r"\)?(?: \(.*\))?",
    re.IGNORECASE,
)
_YEAR_SPAN = re.compile(r"(\d\d(\d\d))[-/\u2013](?:\d\d)?(\d\d)")  # a water year or a season, such as 2001-02
# The fields of a date, once its separators are spaces.
_FORMATS = (
    "%Y %m %d",
    "%Y %m",
    "%Y",
    "%Y %b %d",
    "%Y %b",
    "%d %b %Y",
    "%b %d %Y",
    "%b %Y",
    "%m %Y",
    "%d %b %y",
    "%b %d %y",
)
_BY_DAYFIRST = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}
_SAME_STEP = 0.15  # of the usual step between dates; months differ by less
# Of the rows, at most so many share a block with the last, and at least so many are in the next. Events that
# come at random do not do both.
_SHARED_BLOCKS = 0.03
_NEXT_BLOCKS = 0.4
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
    """Reads a column of dates by one format, and notes what it assumed."""

    def __init__(self, dayfirst: bool | None = None) -> None:
        self._orders = [True, False] if dayfirst is None else [dayfirst]
        self.warnings: list[str] = []

    def __call__(self, texts: Sequence[str]) -> pd.DatetimeIndex:
        """Return the dates, with any times of day. Offsets give them a time zone."""
        texts = [_COMPACT.sub(_spelled_out, _WEEKDAY.sub("", text)) for text in self._first_years(texts)]
        clocks = [_CLOCK.search(text) for text in texts]
        days = self._days([_fields(_CLOCK.sub(" ", text, 1)) for text in texts])
        dates = days + np.array([_time_of_day(*each) for each in enumerate(clocks)], dtype="timedelta64[us]")
        has_zone = [bool(clock and clock["zone"]) for clock in clocks]
        if not any(has_zone):
            return dates
        if not all(has_zone):
            raise NoDate(has_zone.index(False), "has no offset from UTC, as other dates have")
        offsets = np.array([_offset(clock) for clock in clocks])
        if np.abs(offsets).max() > _WIDEST_OFFSET:
            raise NoDate(int(np.abs(offsets).argmax()), "has an offset from UTC that no place has")
        return _in_own_zone(dates, offsets)

    def _first_years(self, texts: Sequence[str]) -> Sequence[str]:
        spans = list(
            takewhile(
                lambda span: span and (int(span[2]) + 1) % 100 == int(span[3]),
                map(_YEAR_SPAN.fullmatch, texts),
            )
        )
        if len(spans) < len(texts) or len(set(texts)) == 1:
            return texts
        self.warnings.append(f"a span of two years, such as {texts[0]}, was taken as the first of them")
        return [text[:4] for text in texts]

    def _days(self, texts: list[str]) -> pd.DatetimeIndex:
        import pandas as pd

        known = [re.sub(r"(?<=^\d{4}) 00(?= )|(?<=^\d{4} \d\d) 00$", " 01", text) for text in texts]
        if known != texts:  # as the USGS writes the date of an old flood
            self.warnings.append("a month or a day of 00, which is unknown, was taken as the first")
        places, distinct = pd.factorize(pd.Index(known))
        forms = [*_FORMATS, *(form for order in self._orders for form in _BY_DAYFIRST[order])]
        tried = {
            form: pd.to_datetime(distinct, format=form, errors="coerce")
            for form in forms
            if _may_suit(form, known[0])
        }
        form = max(tried, key=lambda form: np.append(tried[form].isna(), True).argmax(), default="")
        if not form or tried[form].isna().any():
            place = int(tried[form].isna()[places].argmax()) if form else 0
            raise NoDate(place, _fault(known[place], form))
        rivals = [other for other in tried.values() if other.notna().all() and not other.equals(tried[form])]
        if rivals:
            remedy = ["pass ", Argument("dayfirst", True), " or ", Argument("dayfirst", False)]
            problem = Message(
                "may have the day or the month first, and no other date shows which", remedy=remedy
            )
            raise NoDate(int((rivals[0] != tried[form])[places].argmax()), problem)
        days = tried[form]
        if "%y" in form:
            by_year = pd.to_datetime(distinct, format="%y %m %d", errors="coerce")
            if len(self._orders) > 1 and by_year.notna().all() and np.ptp(by_year.year) < np.ptp(days.year):
                raise NoDate(0, "may have the year first; write the years in full")
            latest = date.today().year
            self.warnings.append(f"years of two digits were taken as {latest - 99} to {latest}")
            days = days.where(days.year <= latest, days - pd.DateOffset(years=100))
        return days[places]


def _spelled_out(compact: re.Match[str]) -> str:
    year, month, day, hour, minute, second = compact.groups()
    return f"{year}-{month}-{day or '01'}" + (f" {hour}:{minute or '00'}:{second or '00'}" if hour else "")


def _fields(text: str) -> str:
    """Return a date's numbers and the first letters of its words, with one space between them."""
    fields = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    return " ".join(field[:3] if field.isalpha() else field for field in fields)


def _may_suit(form: str, text: str) -> bool:
    """Tell whether a format has a field of the right kind for each of a date's."""
    kinds = {"%Y": r"\d{4}", "%y": r"\d\d", "%b": r"\D+"}
    return bool(re.fullmatch(" ".join(kinds.get(field, r"\d\d?") for field in form.split()), text))


def _fault(text: str, form: str) -> str:
    if form:
        return "is not a date" + {"%d %m": " with the day first", "%m %d": " with the month first"}.get(
            form[:5], " like the first"
        )
    if re.search(r"\d{4}.* [A-Za-z]{2,3}( [A-Za-z]+)*$", text):
        return "names its time zone; write it as an offset, such as -05:00, or leave it out"
    return "is not a date with a year; begin it with the date, as in 2024-01-31 15:00"


def _time_of_day(place: int, clock: re.Match[str] | None) -> int:
    """Return it in microseconds. 24:00 is the next midnight."""
    if clock is None:
        return 0
    hour, minute, second = (float(clock[part] or 0) for part in ("hour", "minute", "second"))
    if hour + minute / 60 > (13 if clock["noon"] else 24) or minute > 59 or second > 60:
        raise NoDate(place, "has no time of day")
    if clock["noon"]:
        hour = hour % 12 + 12 * (clock["noon"].upper() == "PM")
    return round(1e6 * (3600 * hour + 60 * minute + second))


def _offset(clock: Any) -> int:
    """Return it in minutes. pandas would turn UTC+01:00 round."""
    return int(f"{clock['sign'] or ''}1") * (60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0))


def checked(times: Any) -> Any:
    """Refuse the first of these that pandas could not make a date of."""
    if times.isna().any():
        raise NoDate(times.isna().argmax(), "is not a date")
    return times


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


def keep_a_rhythm(days: Array) -> bool:
    """Tell whether rows have a usual step, or come one to a day, a month or a year as block maxima do."""
    days = np.sort(days)
    steps = np.diff(days)
    if np.isclose(steps, np.quantile(steps, 0.5, method="lower"), rtol=_SAME_STEP).mean() >= 1 / 2:
        return True
    months = np.floor(days).astype("datetime64[D]").astype("datetime64[M]").astype(int)
    blocks = [np.floor(days), months, *((months - first) // 12 for first in range(12))]
    return any(
        np.mean(skips == 0) <= _SHARED_BLOCKS and np.mean(skips == 1) >= _NEXT_BLOCKS
        for skips in map(np.diff, blocks)
    )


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
