"""Rows of cells, as a text file or a workbook gives them."""

import re
from typing import Any, NamedTuple

INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class Row(NamedTuple):
    """A row that is not blank. A cell is text, or a number that a workbook held as one."""

    line: int
    cells: list[Any]


class Sheet(NamedTuple):
    """The rows of a file, how it separates them, and what was assumed in reading it."""

    rows: list[Row]
    delimiter: str | None
    warnings: list[str]


class Uncalculated(float):
    """A formula whose result the workbook does not hold. As a NaN it keeps its row among the data."""
