"""Find the header and the data among titles, units, footers and totals."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate, islice, pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from ..._errors import MOST_NAMES, Argument, InputError, Message, listed
from ...numerics.arrays import Array
from . import usgs
from .numerals import (
    GAP_WORDS,
    TRACES,
    is_missing,
    is_number,
    is_numeric_column,
    is_reading,
    limit_in,
    rough_numbers,
)
from .sheet import Row
from .totals import LAST_ROWS, last_statistics, totals_in

_PROBED_ROWS = 2000  # they show the layout; the rest would only cost time
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt):?", re.I)
_STATISTIC = re.compile(
    r"((geometric |harmonic )?mean|average|avg|median|iqr|std|st(d|andard)?\W*(dev\w*|error)"
    r"|variance|skewness|kurtosis|min(imum)?|max(imum)?|count)[.:]?",
    re.I,
)
_BESIDE = re.compile(r"sd|.*\d ?(%|th percentile).*", re.I)  # a statistic; alone, these may label data
_FEWEST_ROWS = 3  # of a table above another; fewer are its preamble
_UNIT = re.compile(r"[(\[].*[)\]]|%|[-=_]*")  # or a rule under the header
_BARE_UNIT = re.compile(  # which a heading can be too, so they count only under another one
    r"#?(yr|mo|dy|day|hr|mn|text|s|sec|[mck]?m|ft|in|n?mi|kts?|mph|cfs|hPa|mb|deg[CFT]?|\u00b0[CF]?|%|ppm"
    r"|[a-zA-Z\u00b5]{1,3}[23\u00b2\u00b3]?/[a-zA-Z]{1,2}[23]?)"
)


class Layout(NamedTuple):
    """The column names, if there are any, and the rows of data, all of one width."""

    names: list[str] | None
    rows: list[Row]
    warnings: list[str]


class _Shape(NamedTuple):
    """What a typical row of data looks like: its width, and which cells hold numbers."""

    width: int
    numeric: list[int]

    @classmethod
    def of(cls, rows: list[Row]) -> "_Shape":
        candidates = [row.cells for row in rows[:_PROBED_ROWS] if any(map(is_reading, row.cells))]
        if not candidates:
            raise InputError("it holds no numbers" if rows else "it is empty")
        width = Counter(map(len, candidates[::-1])).most_common(1)[0][0]
        columns = zip(*(cells for cells in candidates if len(cells) == width), strict=True)
        return cls(width, [j for j, cells in enumerate(columns) if is_numeric_column(list(cells))])

    def values(self, row: Row) -> list[Any]:
        """Return what a row holds in the numeric columns."""
        return [row.cells[j] for j in self.numeric if j < len(row.cells) and not is_missing(row.cells[j])]

    def is_data(self, row: Row) -> bool:
        """Tell a row of data from a line of preamble such as "Year,2024", which has a word or one number."""
        values = self.values(row)
        enough = len(values) >= min(2, len(self.numeric))
        return len(row.cells) >= self.width and enough and all(map(is_reading, values))

    def is_heading(self, row: Row, is_value: Callable[[Any], bool]) -> bool:
        """Tell whether a row has a word for nearly every numeric column, and no value."""
        cells = row.cells
        if str(cells[0]).startswith("#") and self.width not in (len(cells), len(cells) - cells.count("#")):
            return False
        words = sum(not is_missing(cell) for cell in cells)
        enough = (
            words >= max(len(self.numeric) - 1, min(2, len(self.numeric))) and len(cells) >= self.width - 1
        )
        return enough and not any(map(is_value, [*cells[1:], *self.values(row)])) and not self.is_units(row)

    def is_level(self, row: Row) -> bool:
        """Tell whether a row could be one level of a header."""
        return any(row.cells[1:]) and not any(map(is_reading, row.cells))

    def is_units(self, row: Row) -> bool:
        """Tell whether a row holds nothing but units or dashes."""
        return all(_UNIT.fullmatch(str(cell)) for cell in row.cells)

    def is_footer(self, row: Row, body: list[Row]) -> bool:
        """Tell whether a last row is a total or a note. A word that other rows have too is a category."""
        words = [cell for cell in row.cells if not is_reading(cell) and not is_missing(cell)]
        if not words or re.match(r"\d", words[0]):  # a date starts a row of data, even one without values
            return False
        is_prose = not is_reading(row.cells[0]) and sum(map(is_reading, row.cells)) < len(words)
        is_alone = all(cell == "" for cell in row.cells[1:])
        is_named = _TOTAL.fullmatch(words[0]) or _STATISTIC.fullmatch(words[0])
        is_summary = is_named and sum(words[0] in each.cells for each in body) == 1
        return bool(is_summary or is_alone or (is_prose and len(row.cells) != self.width))


def find_layout(rows: list[Row], header: bool | int | None) -> Layout:
    """Separate the table from what surrounds it."""
    warnings: list[str] = []
    rows = _one_table(_without_widths(rows), header)
    shape = _Shape.of(rows)
    head = _find_header(rows, shape, header)
    if head is None:
        body = rows[_first_without_header(rows, shape, header is None, warnings) :]
    else:
        body = [row for row in rows if row.line > head.line]
    if head is not None and header is None:
        head, body = _with_levels_joined(rows, head, body, shape)
    while body and (shape.is_units(body[0]) or (head is not None and are_bare_units(body[0].cells))):
        warnings.append(f"line {body.pop(0).line} holds units or dashes, and was set aside")
    while body and shape.is_footer(body[-1], body):
        warnings.append(f"line {body.pop().line} is a footer or a total, and was set aside")
    if not body:
        raise InputError("it has no rows of data")
    names = None if head is None else _names(head, body, shape.width)
    width = shape.width if names is None else len(names)
    body = [_fitted(row, width, min(width, shape.width)) for row in body]
    return Layout(names, _without_totals(body, shape, warnings), warnings)


def _end_of_data(body: list[Row], first: int, is_named: Array, is_statistic: Array) -> int:
    """Return where the statistics under a table begin: by their labels, or at ``first`` by their values."""
    end = len(body)
    for place in reversed(range(len(body))[-LAST_ROWS:]):
        if not (is_named[place] or is_statistic[place] or _BESIDE.fullmatch(str(body[place].cells[0]))):
            if first < place:
                raise InputError(
                    f"line {body[first].line} holds a statistic of the rows above it, so it is not clear "
                    f"whether line {body[place].line} is data; delete the lines that are not"
                )
            break
        if is_named[place] or place == first:
            end = place
    return end


def _without_totals(body: list[Row], shape: _Shape, warnings: list[str]) -> list[Row]:
    columns = list(zip(*(row.cells for row in body), strict=True))
    numeric = [rough_numbers(columns[j]) for j in shape.numeric if j < len(columns)]
    labels = [str(cell) for cell in columns[0]]
    is_labelled = np.array(
        [bool(_TOTAL.fullmatch(label.partition(" ")[0]) or _TOTAL.fullmatch(label)) for label in labels]
    )
    is_total = np.zeros(len(body), dtype=bool)
    is_named = is_total.copy()
    is_named[-LAST_ROWS:] = [
        bool(_STATISTIC.fullmatch(label)) and labels.count(label) == 1 for label in labels[-LAST_ROWS:]
    ]
    if numeric:
        values = np.transpose(numeric)
        is_total[~is_named] = totals_in(values[~is_named], is_labelled[~is_named])
        first, is_statistic = last_statistics(values, is_total, is_named)
        is_total[_end_of_data(body, first, is_named, is_statistic | is_total) :] = True
    if is_total.any() and not is_total.all():
        lines = listed(body[i].line for i in np.flatnonzero(is_total))
        warnings.append(f"lines [{lines}] are totals or other statistics, and were set aside")
        return [body[i] for i in np.flatnonzero(~is_total)]
    return body


def _one_table(rows: list[Row], header: bool | int | None) -> list[Row]:
    """Return the rows of the table that ``header`` chooses, if a break and a new heading begin another."""
    corner = next((row.cells[0] for row in rows[:_PROBED_ROWS] if row.line == header), None)
    breaks = [
        i
        for i, (before, row, after) in enumerate(zip(rows, rows[1:], rows[2:], strict=False), 1)
        if (row.line > before.line + 1 or before.cells.count("") == len(before.cells) - 1)
        and (_are_names(row) or (row.cells[0] == corner and not is_reading(corner)))
        and _is_data(after)
    ]
    starts = [0]
    for i in breaks:
        if len(list(islice(filter(_is_data, rows[starts[-1] : i]), _FEWEST_ROWS))) == _FEWEST_ROWS:
            starts.append(i)
    if len(starts) == 1:
        return rows
    tables = [rows[first:last] for first, last in pairwise([*starts, len(rows)])]
    tables = [table[: max(i for i, row in enumerate(table) if _is_data(row)) + 1] for table in tables]
    if header is not None:
        return next((table for table in tables if header <= table[-1].line), tables[-1])
    tops = [
        table[max(next(i for i, row in enumerate(table) if _is_data(row)) - 1, 0)].line for table in tables
    ]
    spans = [f"{top} to {table[-1].line}" for top, table in zip(tops, tables, strict=True)]
    count = "two" if len(tables) == 2 else len(tables)
    raise InputError(
        Message(
            f"it holds {count} tables, on lines {', '.join(spans[:MOST_NAMES])}",
            remedy=["choose one by the line of its header, as in ", Argument("header", tops[0])],
        )
    )


def _are_names(row: Row) -> bool:
    words = {cell for cell in row.cells if not is_missing(cell)} - TRACES - GAP_WORDS - usgs.GAP_WORDS
    return _could_be_names(row) and len(words) > 1


def _is_data(row: Row) -> bool:
    return sum(map(is_reading, row.cells)) > 1


def _with_levels_joined(rows: list[Row], head: Row, body: list[Row], shape: _Shape) -> tuple[Row, list[Row]]:
    """Join a header's rows if it has several levels. pandas writes the name of the index under those."""
    above = rows[: rows.index(head) + 1]
    levels = list(
        takewhile(lambda row: len(row.cells) == len(head.cells) and shape.is_level(row), above[::-1])
    )[::-1]
    names = [cell for cell in head.cells if cell != ""]
    below = [cell for cell in body[0].cells if cell != ""] if body else []
    has_index = (
        bool(below) and not shape.values(body[0]) and not any(re.search(r"\d", str(cell)) for cell in below)
    )
    if len(levels) < 2 or not (has_index or len(set(names)) < len(names)):
        return head, body
    # A spreadsheet's merged cells hold their name once.
    filled: list[Any] = [accumulate(row.cells, lambda last, cell: cell or last) for row in levels]
    cells = [" ".join(parts).strip() for parts in zip(*filled, strict=True)]
    others = body[0].cells if has_index else head.cells
    cells = [cell if j in shape.numeric or j >= len(others) else others[j] for j, cell in enumerate(cells)]
    return Row(head.line, cells), body[has_index:]


def are_bare_units(cells: list[Any]) -> bool:
    """Tell a row of words that are mostly units, such as "m/s" and "degC"."""
    words = [str(cell) for cell in cells if cell not in ("", "#")]
    return not any(map(is_reading, words)) and 2 * sum(map(bool, map(_BARE_UNIT.fullmatch, words))) > len(
        words
    )


def _without_widths(rows: list[Row]) -> list[Row]:
    """Drop an RDB file's row of widths, and fill out its rows that end early."""
    place = next((i for i, row in enumerate(rows[:_PROBED_ROWS]) if i and usgs.are_widths(row.cells)), None)
    if place is None or any(map(is_number, rows[place - 1].cells)):
        return rows
    width = len(rows[place].cells)
    body = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows[place + 1 :]]
    return [rows[place - 1], *body]


def _find_header(rows: list[Row], shape: _Shape, header: bool | int | None) -> Row | None:
    if header is not None:
        named = rows[0] if header is True else next((row for row in rows if row.line == header), None)
        if header and named is None:
            raise InputError(Message(Argument("header", header), " names a line that is blank or not there"))
        return named
    first = next((i for i, row in enumerate(rows) if shape.is_data(row)), len(rows))
    headings = [row for row in rows[:first] if shape.is_heading(row, is_reading)]
    # Failing that, names such as "<5" and "ND" are names.
    headings = headings or [
        row
        for row in rows[: first + 1]
        if shape.is_heading(row, is_number) and None in map(limit_in, shape.values(row))
    ]
    while len(headings) > 1 and set(shape.values(headings[-1])) <= TRACES | GAP_WORDS:
        headings.pop()  # a row of data that holds only such words
    if (
        len(headings) > 1
        and headings[-2].line == headings[-1].line - 1
        and are_bare_units(headings[-1].cells)
    ):
        return headings[-2]
    return headings[-1] if headings else None


def _first_without_header(rows: list[Row], shape: _Shape, expected: bool, warnings: list[str]) -> int:
    """Return the place of the first row of data in a file that has no header."""
    full = (i for i, row in enumerate(rows) if len(row.cells) >= shape.width)
    start = next((i for i in full if any(map(is_reading, shape.values(rows[i])))), 0)
    line = rows[start].line
    above = rows[start - 1] if start else None
    if expected and above and above.line == line - 1 and _could_be_names(above):
        raise _mismatch(above, shape.width)
    if expected and not all(map(is_reading, shape.values(rows[start]))):
        raise InputError(
            Message(
                f"line {line} has both words and numbers in numeric columns",
                remedy=["correct it or, if it is the header, pass ", Argument("header", line)],
            )
        )
    if expected:
        warnings.append(
            Message(
                "no header was found, so the columns are x1, x2, ...",
                remedy=["pass ", Argument("header"), " if there is one"],
            )
        )
    if start:
        warnings.append(f"the text above line {line} was set aside")
    return start


def _names(head: Row, body: list[Row], width: int) -> list[str]:
    names = [f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in head.cells]
    if names[0] == "#" and len(names) == width + 1:
        del names[0]
    elif names[0].startswith("# "):
        names[0] = names[0][2:]
    elif re.fullmatch("#(YY|YYYY|STN)", names[0]):  # a buoy's file
        names[0] = names[0][1:]
    if len(names) == width - 1:
        if all(row.cells[-1] == "" for row in body):  # the rows end with a delimiter
            names.append("")
        elif _are_row_names([str(row.cells[0]) for row in body]):  # R gives them no heading
            names.insert(0, "")
    if any(names[max(len(row.cells) for row in body) :]):
        raise _mismatch(head, width)
    return names


def _could_be_names(row: Row) -> bool:
    is_comment = str(row.cells[0]).startswith("#")
    return (
        sum(cell != "" for cell in row.cells) > 1 and not is_comment and not any(map(is_reading, row.cells))
    )


def _mismatch(head: Row, width: int) -> InputError:
    return InputError(
        Message(
            f"line {head.line} has {len(head.cells)} names, but the rows have {width} cells",
            remedy=[
                "quote any name or number that holds the delimiter, or pass ",
                Argument("header", False),
                " if that line is a title",
            ],
        )
    )


def _are_row_names(labels: list[str]) -> bool:
    counts_up = all(map(str.isdecimal, labels)) and labels == sorted(labels, key=int)
    return len(set(labels)) == len(labels) and (counts_up or not all(map(is_number, labels)))


def _fitted(row: Row, width: int, least: int) -> Row:
    if len(row.cells) == width:
        return row
    if len(row.cells) < least or any(cell != "" for cell in row.cells[width:]):
        raise InputError(
            Message(
                f"line {row.line} has {len(row.cells)} cells where {width} are expected",
                remedy=[
                    "look for a lost or extra delimiter, such as a decimal comma without quotes, or pass ",
                    Argument("delimiter"),
                    " or ",
                    Argument("header"),
                ],
            )
        )
    return Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
