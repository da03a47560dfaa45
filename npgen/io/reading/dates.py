"""Dates and times, from one column or from several."""

import re
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ..._errors import Argument, InputError, Message
from .columns import FileColumn
from .numerals import is_missing, parse

if TYPE_CHECKING:
    import pandas as pd

_PARTS = {  # the usual headings of each part of a date, and its range
    "year": ("yy|yyyy|yr|year", 0, 9999),
    "month": ("mm|mo|mon|month", 1, 12),
    "day": ("dd|dy|da|day", 1, 31),
    "hour": ("hh|hr|hour", 0, 24),
    "minute": ("mm|mn|min|minute", 0, 59),
    "second": ("ss|sec|second", 0, 60),
}
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d),?(.*)")
_SHORT_YEAR = re.compile(r"(\d{1,2}[- ][A-Za-z]{3,}\.?[- ])(\d\d)( .*|)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)?(\d\d)?(\d\d)?(\d\d)?")
_UNKNOWN_PART = re.compile(r"\d{4}-(00-00|\d\d-00)")  # as the USGS writes the date of an old flood
_END_OF_DAY = re.compile(r"(?<=[ T])24:00")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$")
_ZONE_NAME = re.compile(r" (?!AM|PM|UTC|GMT)[A-Z]{2,4}$")


def date_parts(columns: Sequence[FileColumn]) -> list[FileColumn]:
    """Return the columns that spell a date out, from the year down, if it has a month and a day at least."""
    found: list[FileColumn] = []
    for headings, low, high in _PARTS.values():
        named = (
            c for c in columns if re.fullmatch(f"#?({headings})", c.name, re.IGNORECASE) and c not in found
        )
        column = next((c for c in named if _is_within(c, low, high).all()), None)
        if column is None:
            break
        found.append(column)
    return found if len(found) >= 3 else []


def read_dates(
    columns: Sequence[FileColumn], lines: Sequence[int], dayfirst: bool | None
) -> tuple["pd.DatetimeIndex", list[str]]:
    """Return the times that these columns give, and warnings about them."""
    import pandas as pd

    reader = _Reader(columns, lines)
    is_spelled_out = len(columns) > 1 and len(_text(columns[0].cells[0])) <= 4
    times = reader.from_parts() if is_spelled_out else reader.from_text(dayfirst)
    index = pd.DatetimeIndex(times, name=columns[0].name if len(columns) == 1 else "time")
    return index, reader.warnings + _order_warnings(index, lines)


class _Reader:
    """Brings the cells to a form that pandas cannot misread, and notes what it assumed."""

    def __init__(self, columns: Sequence[FileColumn], lines: Sequence[int]) -> None:
        self._columns = columns
        self._lines = lines
        self.warnings: list[str] = []

    def from_parts(self) -> Any:
        """Read columns for the year, the month and so on, by their headings or else in that order."""
        import pandas as pd

        if len(self._columns) > len(_PARTS):
            raise InputError(
                Message(Argument("time"), f" takes at most {len(_PARTS)} columns: {', '.join(_PARTS)}")
            )
        named = date_parts(self._columns)
        ordered = named if len(named) == len(self._columns) else self._columns
        parts = {"day": np.ones(len(self._lines))}
        for column, (part, (_, low, high)) in zip(ordered, _PARTS.items(), strict=False):
            is_valid = _is_within(column, low, high)
            if not is_valid.all():
                i = is_valid.argmin()
                raise InputError(
                    Message(
                        f"line {self._lines[i]}, column {column.name!r}: {_text(column.cells[i])!r} is no "
                        f"{part}",
                        remedy=[Argument("time"), f" takes its columns in the order {', '.join(_PARTS)}"],
                    )
                )
            parts[part] = _numbers(column)
        parts["year"] = np.array([self._full_year(int(year)) for year in parts["year"]])
        return self._checked(pd.to_datetime(pd.DataFrame(parts).astype(int), errors="coerce"))

    def from_text(self, dayfirst: bool | None) -> Any:
        """Read a column of dates, and any column of times of day."""
        import pandas as pd

        if len(self._columns) > 2:
            raise InputError(
                Message(
                    Argument("time"), " takes a date, a date and a time of day, or a year, a month and so on"
                )
            )
        texts = [self._in_full(_text(cell)) for cell in self._columns[0].cells]
        texts = self._year_first(texts, dayfirst)
        for clock in self._columns[1:]:
            days = (text.removesuffix(" 00:00:00") for text in texts)  # which a workbook adds
            texts = [
                f"{day} {_time_of_day(cell)}".strip() for day, cell in zip(days, clock.cells, strict=True)
            ]
        for i, text in enumerate(texts):
            if not re.search(r"(?<![\d.])\d{4}(?!\d)", text):  # pandas would take this year's
                self._refuse(i, "is not a date with a year")
            if _ZONE_NAME.search(text):
                self._refuse(i, "names its time zone; write it as an offset, such as -05:00, or leave it out")
        is_next_day = np.array([bool(_END_OF_DAY.search(text)) for text in texts])
        cells = pd.Series([_END_OF_DAY.sub("00:00", text) for text in texts])
        has_zones = any(_ZONE.search(text) for text in texts)
        times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=has_zones)
        if times.isna().any():  # only now, as it is a hundred times slower
            in_words = cells.where(times.notna() | cells.str.contains("[A-Za-z]{2}"))
            times = pd.to_datetime(in_words, format="mixed", errors="coerce", utc=has_zones)
        return self._checked(times) + pd.to_timedelta(is_next_day.astype(int), unit="D")

    def _in_full(self, text: str) -> str:
        """Write out a compact date, a short year beside a month's name, and an unknown day."""
        found = _COMPACT.fullmatch(text)
        if found:
            year, month, day, hour, minute, second = found.groups()
            clock = f" {hour}:{minute or '00'}:{second or '00'}" if hour else ""
            return f"{year}-{month}-{day or '01'}{clock}"
        found = _SHORT_YEAR.fullmatch(text)
        if found:
            return f"{found[1]}{self._full_year(int(found[2]))}{found[3]}"
        if _UNKNOWN_PART.fullmatch(text):
            self._warn_once("a month or a day of 00, which is unknown, was taken as the first")
            return text.replace("-00", "-01")
        return text

    def _year_first(self, texts: list[str], dayfirst: bool | None) -> list[str]:
        """Rewrite dates such as 31/01/2024, with one order of day and month for the whole column."""
        matches = map(_DAY_AND_MONTH.fullmatch, texts)
        found = {i: match for i, match in enumerate(matches) if match}
        pairs = {i: (int(match[1]), int(match[3])) for i, match in found.items()}
        if dayfirst is None:
            showing = (first > 12 for first, second in pairs.values() if max(first, second) > 12)
            dayfirst = next(showing, None)
        texts = list(texts)
        for i, (first, second) in pairs.items():
            if dayfirst is None and first != second:
                self._refuse(
                    i,
                    Message(
                        "may have the day or the month first, and no other date shows which",
                        remedy=["pass ", Argument("dayfirst", True), " or ", Argument("dayfirst", False)],
                    ),
                )
            day, month = (first, second) if dayfirst else (second, first)
            if month > 12:
                self._refuse(i, f"is not a date with the {'day' if dayfirst else 'month'} first")
            texts[i] = f"{self._full_year(int(found[i][4]))}-{month:02}-{day:02}{found[i][5]}"
        return texts

    def _full_year(self, year: int) -> int:
        if year >= 100:
            return year
        latest = date.today().year
        self._warn_once(f"years of two digits were taken as {latest - 99} to {latest}")
        return latest - (latest - year) % 100

    def _warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _checked(self, times: Any) -> Any:
        if times.isna().any():
            self._refuse(times.isna().argmax(), "is not a date")
        return times

    def _refuse(self, i: int, problem: str) -> NoReturn:
        names = ", ".join(repr(column.name) for column in self._columns)
        shown = " ".join(_text(column.cells[i]) for column in self._columns)
        raise InputError(Message(f"line {self._lines[i]}, column {names}: {shown!r} ", problem))


def _order_warnings(index: "pd.DatetimeIndex", lines: Sequence[int]) -> list[str]:
    warnings = []
    is_repeat = index.duplicated()
    if is_repeat.any():
        i = is_repeat.argmax()
        warnings.append(
            f"dates repeat in {is_repeat.sum()} of the rows, first on line {lines[i]} ({index[i]})"
        )
    if not index.is_monotonic_increasing:
        i = int(np.argmax(index[1:] < index[:-1])) + 1
        how = (
            "they run backwards"
            if index.is_monotonic_decreasing
            else f"line {lines[i]} goes back to {index[i]}"
        )
        warnings.append(f"the dates are out of order: {how}. The rows keep the order of the file")
    return warnings


def _text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def _time_of_day(cell: Any) -> str:
    """A whole number is an hour or, with three or four digits, hours and minutes."""
    text = "" if is_missing(cell) else _text(cell)
    if not text.isdecimal():
        return text
    return f"{text:0>2}:00" if len(text) <= 2 else f"{text[:-2]:0>2}:{text[-2:]}"


def _numbers(column: FileColumn) -> Any:
    return np.array([parse(cell, ".") for cell in column.cells], dtype=float)


def _is_within(column: FileColumn, low: int, high: int) -> Any:
    return np.isin(_numbers(column), np.arange(low, high + 1))
