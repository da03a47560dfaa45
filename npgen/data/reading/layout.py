"""Find the header and the data among titles, units, footers and totals."""

import re
from collections import Counter
from typing import Any, NamedTuple

from ..._errors import InputError
from .cells import Row
from .numerals import is_missing, is_number

_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|std|sd|min|max|count):?", re.I)
_UNITS = re.compile(r"[(\[].*[)\]]|%|-|")


class Layout(NamedTuple):
    """The column names, if there are any, and the rows of data, all of one width."""

    names: list[str] | None
    rows: list[Row]
    notices: list[str]


def find_layout(rows: list[Row], header: bool | int | None) -> Layout:
    """Separate the table from what surrounds it."""
    numeric_rows = [row for row in rows[:2000] if any(map(is_number, row.cells))]
    if not numeric_rows:
        raise InputError("it holds no numbers" if rows else "it is empty")
    width = Counter(len(row.cells) for row in numeric_rows[::-1]).most_common(1)[0][0]
    typical = [row.cells for row in numeric_rows if len(row.cells) == width]
    numeric = [j for j in range(width) if is_numeric_column([cells[j] for cells in typical])]
    notices: list[str] = []

    if isinstance(header, int) and header:  # True is the first row, and a number is a line
        title = rows[0] if header is True else next((row for row in rows if row.line == header), None)
        if title is None:
            raise InputError(f"header={header} names a line that is blank or not there")
        head, body = title, [row for row in rows if row.line > title.line]
    else:
        head, body = _find_header(rows, numeric, width, notices, wanted=header is None)
    while body and _is_footer(body[-1], width):
        notices.append(f"line {body.pop().line} is a footer or a total, and was set aside")
    if not body:
        raise InputError("it has no rows of data")
    names = None if head is None else _names(head, body, width)
    width = width if names is None else len(names)
    return Layout(names, [_fitted(row, width, min(width, len(typical[0]))) for row in body], notices)


def is_numeric_column(cells: list[Any]) -> bool:
    """Tell whether at least half of the cells that hold anything hold a number."""
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and 2 * sum(map(is_number, present)) >= len(present)


def _find_header(
    rows: list[Row], numeric: list[int], width: int, notices: list[str], wanted: bool
) -> tuple[Row | None, list[Row]]:
    def kinds(row: Row) -> tuple[int, int]:
        cells = [row.cells[j] for j in numeric if j < len(row.cells)]
        return sum(map(is_number, cells)), sum(not is_number(c) and not is_missing(c) for c in cells)

    def could_be_header(row: Row) -> bool:
        filled = sum(cell != "" for cell in row.cells)
        return not any(map(is_number, row.cells[1:])) and not kinds(row)[0] and filled >= max(len(numeric) - 1, min(2, len(numeric)))

    def is_data(row: Row) -> bool:
        return len(row.cells) >= width and kinds(row)[0] > 0 and kinds(row)[1] == 0

    first = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    # A preamble such as "Year,2024" can pass for data, if a header follows before any full row does.
    full = next((i for i, row in enumerate(rows) if is_data(row) and kinds(row)[0] >= min(2, len(numeric))), first)
    heads = [i for i in range(full if wanted else 0) if could_be_header(rows[i]) and not all(map(is_missing, rows[i].cells))]
    heads = [i for i in heads if len(rows[i].cells) >= width - 1 and not _is_remark(rows[i], width)]
    if heads:
        start = heads[-1] + 1
        if len(heads) > 1 and all(_UNITS.fullmatch(rows[heads[-1]].cells[j]) for j in numeric if j < len(rows[heads[-1]].cells)):
            notices.append(f"line {rows[heads.pop()].line} holds units, and was set aside")
        elif len(heads) > 1 and heads[-2] == heads[-1] - 1 and not str(rows[heads[-2]].cells[0]).startswith("#"):
            notices.append(f"line {rows[heads[-1]].line} was taken as the header; pass header= if it is another")
        return rows[heads[-1]], rows[start:]
    start = next((i for i in range(first) if len(rows[i].cells) == width and kinds(rows[i])[0]), first)
    if wanted:
        if start < first:
            raise InputError(
                f"line {rows[start].line} has both words and numbers in numeric columns; correct it or, "
                f"if it is the header, pass header={rows[start].line}"
            )
        notices.append("no header was found, so the columns are x1, x2, ...; pass header= if there is one")
    if start:
        notices.append(f"the text above line {rows[min(start, len(rows) - 1)].line} was set aside")
    return None, rows[start:]


def _is_remark(row: Row, width: int) -> bool:
    """Tell a comment from a commented header, which has a name for each column."""
    return str(row.cells[0]).startswith("#") and width not in (len(row.cells), len(row.cells) - row.cells.count("#"))


def _is_footer(row: Row, width: int) -> bool:
    words = [cell for cell in row.cells if not is_number(cell) and not is_missing(cell)]
    if not words or re.match(r"\d", words[0]):  # a date starts a row of data, even one without values
        return False
    is_note = len(row.cells) != width and not is_number(row.cells[0]) and sum(map(is_number, row.cells)) < len(words)
    return bool(_TOTALS.fullmatch(words[0])) or is_note or all(cell == "" for cell in row.cells[1:])


def _names(head: Row, body: list[Row], width: int) -> list[str]:
    names = [f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in head.cells]
    if names[0] == "#" and len(names) == width + 1:
        del names[0]
    elif names[0].startswith("# "):
        names[0] = names[0][2:]
    if len(names) == width - 1:
        labels = [str(row.cells[0]) for row in body]
        if all(row.cells[-1] == "" for row in body):  # the rows end with a delimiter
            names.append("")
        elif len(set(labels)) == len(labels) and (not all(map(is_number, labels)) or _count_up(labels)):
            names.insert(0, "")  # R leaves the row names without a heading
    return names


def _count_up(labels: list[str]) -> bool:
    return all(map(str.isdecimal, labels)) and labels == sorted(labels, key=int)


def _fitted(row: Row, width: int, least: int) -> Row:
    if len(row.cells) < least or any(cell != "" for cell in row.cells[width:]):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells where {width} are expected; look for a lost or "
            "extra delimiter, such as a decimal comma without quotes, or pass delimiter= or header="
        )
    return Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
