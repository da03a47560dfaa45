"""A file's columns of cells, and which of them hold no data."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ...checks.table import DATE_NAMES, bookkeeping
from .numerals import is_missing, is_numeric_column, parse

_DATE = re.compile(r"\d+([-/.])\w+\1\d|\d{4}[-/]\w|\d\d?[-/](\d\d|[A-Za-z]{3})")


class FileColumn(NamedTuple):
    """The cells under one heading."""

    name: str
    heading: str | None  # as in the file; None if it has no header
    cells: tuple[Any, ...]


def columns_of(headings: list[str] | None, rows: list[list[Any]]) -> list[FileColumn]:
    """Return the columns that have a heading or a cell."""
    columns: dict[str, FileColumn] = {}
    for j, cells in enumerate(zip(*rows, strict=True)):
        heading = None if headings is None else headings[j]
        if heading or any(cell != "" for cell in cells):
            name = heading or f"x{j + 1 if headings else len(columns) + 1}"
            if name in columns:
                raise InputError(f"two columns are named {name!r}; rename one")
            columns[name] = FileColumn(name, heading, cells)
    return list(columns.values())


def why_not_data(column: FileColumn) -> str:
    """Return why a column should not be fitted, if it should not."""
    cells = column.cells
    heading = column.heading
    if not is_numeric_column(list(cells[:: len(cells) // 2000 + 1])):
        present = [str(cell) for cell in cells if not is_missing(cell)]
        if not present:
            return "empty"
        return "dates" if _DATE.match(present[0]) else "text"
    if (parse(cells[0], ".") or 0) % 1 and not DATE_NAMES.fullmatch(heading or ""):
        return ""  # the usual case, settled without reading the whole column
    numbers = [parse(cell, ".") for cell in cells]
    if None in numbers or len(numbers) < 3:
        return ""
    return bookkeeping(heading, np.array(numbers))
