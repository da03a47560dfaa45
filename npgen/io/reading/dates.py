"""Dates and times, from one column or from several."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import Argument, InputError, Message
from ...sample.dates import DateParser, NoDate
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
_OTHER_PARTS = re.compile(
    r"qtr|quarter|half|season|wk|week|doy|[jy]day|julian.*|day.?of.?year", re.IGNORECASE
)
_SPAN = re.compile(r"(?:^| )(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)$")
_MOST_OFFSETS = 2  # that one place has: its winter's and its summer's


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
    columns: Sequence[FileColumn],
    lines: Sequence[int],
    dayfirst: bool | None,
    zones: FileColumn | None = None,
) -> tuple["pd.DatetimeIndex", list[str]]:
    """Return the times that these columns give, and warnings. ``zones`` has each row's offset from UTC."""
    import pandas as pd

    is_spelled_out = len(columns) > 1 and len(_text(columns[0].cells[0])) <= 4
    parser = DateParser(is_spelled_out or dayfirst)
    try:
        times = _from_parts(columns, lines, parser) if is_spelled_out else _from_text(columns, zones, parser)
    except NoDate as error:
        names = ", ".join(repr(column.name) for column in columns)
        shown = " ".join(_text(column.cells[error.place]) for column in columns)
        raise InputError(
            Message(f"line {lines[error.place]}, column {names}: {shown!r} ", error.problem)
        ) from None
    index = pd.DatetimeIndex(times, name=columns[0].name if len(columns) == 1 else "time")
    return index, parser.warnings + _order_warnings(index, lines)


def _from_parts(columns: Sequence[FileColumn], lines: Sequence[int], parser: DateParser) -> Any:
    """Read columns for the year, the month and so on, by their headings or else in that order."""
    if len(columns) > len(_PARTS):
        raise InputError(
            Message(Argument("time"), f" takes at most {len(_PARTS)} columns: {', '.join(_PARTS)}")
        )
    named = date_parts(columns)
    ordered = named if len(named) == len(columns) else columns
    parts = {"day": np.ones(len(lines))} | dict.fromkeys(["hour", "minute", "second"], np.zeros(len(lines)))
    for column, (part, (_, low, high)) in zip(ordered, _PARTS.items(), strict=False):
        is_valid = _is_within(column, low, high) & (not _OTHER_PARTS.fullmatch(column.name))
        if not is_valid.all():
            i = is_valid.argmin()
            raise InputError(
                Message(
                    f"line {lines[i]}, column {column.name!r}: {_text(column.cells[i])!r} is no {part}",
                    remedy=[Argument("time"), f" takes its columns in the order {', '.join(_PARTS)}"],
                )
            )
        parts[part] = _numbers(column)
    days = zip(parts["year"], parts["month"], parts["day"], strict=True)
    is_short = parts["year"].max() < 100
    written = "{2:.0f} {1:.0f} {0:02.0f}" if is_short else "{0:04.0f}-{1:02.0f}-{2:02.0f}"
    dates = parser([written.format(*day) for day in days])
    return dates + (3600 * parts["hour"] + 60 * parts["minute"] + parts["second"]).astype("timedelta64[s]")


def _from_text(columns: Sequence[FileColumn], zones: FileColumn | None, parser: DateParser) -> Any:
    """Read a column of dates, and any column of times of day."""
    if len(columns) > 2:
        raise InputError(
            Message(Argument("time"), " takes a date, a date and a time of day, or a year, a month and so on")
        )
    texts = [[_text(cell) for cell in columns[0].cells]]
    texts += [[_time_of_day(cell) for cell in clock.cells] for clock in columns[1:]]
    if _are_spans(texts[-1], is_clock=len(texts) > 1):
        raise NoDate(0, "looks like a span of time; keep one end of it or, for an offset, add the seconds")
    if zones is not None and all(":" in text for text in texts[-1]):
        texts[-1] = [f"{text} {zone}" for text, zone in zip(texts[-1], zones.cells, strict=True)]
    if len(texts) > 1:
        texts[0] = [text.removesuffix(" 00:00:00") for text in texts[0]]  # which a workbook adds
    return parser([" ".join(parts).strip() for parts in zip(*texts, strict=True)])


def _are_spans(texts: list[str], is_clock: bool) -> bool:
    """Tell 09:00-10:00 from an hour in Hawaii. A daily record at midnight has an offset."""
    found = [_SPAN.search(text) for text in texts]
    if not all(found):
        return False
    starts, ends = np.array([[60 * int(m[i]) + int(m[i + 1]) for i in (1, 3)] for m in found if m]).T
    if len(set(ends)) > _MOST_OFFSETS or len(set(starts)) > _MOST_OFFSETS:
        return len(set(ends)) > _MOST_OFFSETS
    return is_clock or bool(starts.any() and ((starts <= ends).all() or set(starts) == set(ends)))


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
