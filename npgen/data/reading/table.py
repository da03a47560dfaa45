"""Read a table of numbers, saying what was set aside and refusing what is ambiguous."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._checks import choice
from ..._errors import InputError, warn
from ..._numerics import Array
from ..bookkeeping import DATE_NAMES, bookkeeping
from ..files import PathLike, read_bytes
from ..flags import DETECTED
from .cells import read_sheet
from .layout import find_layout, is_numeric_column
from .numerals import is_missing, limit_in, parse, remedy_for
from .sheet import Uncalculated

if TYPE_CHECKING:
    import pandas as pd

_TRUTH = {"true": 1.0, "false": 0.0, "t": 1.0, "f": 0.0}


class _Column(NamedTuple):
    name: str
    heading: str | None  # as in the file; None if it has no header
    cells: tuple[Any, ...]


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> "pd.DataFrame":
    """Read the numeric columns of a CSV, TSV, whitespace-separated or xlsx file.

    Dates, text, a row index, titles and totals are set aside, with a `FitWarning` that says so.
    The options are needed only where a file is ambiguous, and the error then names the one to use.

    Parameters
    ----------
    path : str or path-like
    columns : sequence of str, optional
        The columns to read, in any letter case. None of them is set aside, and TRUE and FALSE
        in them become 1 and 0.
    delimiter : str, optional
        One character; " " stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
    encoding : str, optional
    header : bool or int, optional
        False if there is none, True for the first row, or its line number from 1.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0.

    Returns
    -------
    pandas.DataFrame
        Floats, with NaN for missing values. A cell such as ``<0.3`` gives its limit, and a 0 in a further
        column such as "zinc_detected", which `fit` takes as ``detected=``.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, or a numeric column holds a word.
    """
    table, notices = read_by_line(
        path, columns, delimiter=delimiter, decimal=decimal, encoding=encoding, header=header, sheet=sheet
    )
    warn(notices)
    return table.reset_index(drop=True)


def read_by_line(
    path: PathLike,
    columns: Sequence[str] | None = None,
    also: Sequence[str] = (),
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> tuple["pd.DataFrame", list[str]]:
    """Return `read_table`'s result, indexed by line and ending with the columns ``also``, and its notices."""
    import pandas as pd

    content = read_bytes(path)
    decimal = decimal and choice("decimal", decimal, ".,")
    try:
        cells = read_sheet(content, encoding, delimiter, sheet)
        layout = find_layout(cells.rows, header)
        lines = [row.line for row in layout.rows]
        found = _columns(layout.names, [row.cells for row in layout.rows])
        names = [column.name for column in found]
        asked = [
            found[i]
            for i in match_names([*([columns] if isinstance(columns, str) else columns or ()), *also], names)
        ]
        others = [] if columns else [column for column in found if column not in asked]
        aside = {column.name: reason for column in others if (reason := _not_data(column))}
        kept = [column for column in others if column.name not in aside] + asked
        if not kept:
            raise InputError("it has no numeric column; check delimiter= and header=")
        _require_results(kept, lines)
        values, flagged = _with_limits(kept, names, lines, decimal, cells.delimiter)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notices = [*cells.notices, *layout.notices]
    if flagged:
        notices.append(
            f"cells such as '<0.3' were read as detection limits; {flagged} are 0 there, so keep them beside "
            "their columns"
        )
    if aside:
        notices.append("set aside " + ", ".join(f"{name!r} ({reason})" for name, reason in aside.items()))
    return pd.DataFrame(values, index=lines), notices


def match_names(wanted: Sequence[str], names: Sequence[Any]) -> list[int]:
    """Return the positions of names, matched exactly or else in any letter case."""
    found = []
    for name in map(str, wanted):
        matches = [j for j, other in enumerate(names) if str(other) == name]
        matches = matches or [j for j, other in enumerate(names) if str(other).casefold() == name.casefold()]
        if len(matches) != 1 or matches[0] in found:
            problem = (
                "is not there" if not matches else "is named twice" if len(matches) == 1 else "is ambiguous"
            )
            raise InputError(f"column {name!r} {problem}; the columns are {list(names)}")
        found += matches
    return found


def _columns(headings: list[str] | None, rows: list[list[Any]]) -> list[_Column]:
    columns: list[_Column] = []
    for j, cells in enumerate(zip(*rows, strict=True)):
        heading = None if headings is None else headings[j]
        if heading or any(cell != "" for cell in cells):
            name = heading or f"x{j + 1 if headings else len(columns) + 1}"
            if name in (column.name for column in columns):
                raise InputError(f"two columns are named {name!r}; rename one")
            columns.append(_Column(name, heading, cells))
    return columns


def _not_data(column: _Column) -> str:
    """Return why a column should not be fitted, if it should not."""
    cells, heading = column.cells, column.heading
    if not is_numeric_column(list(cells[:: len(cells) // 2000 + 1])):
        present = [str(cell) for cell in cells if not is_missing(cell)]
        return "empty" if not present else "dates" if re.match(r"\d+[-/.]\w", present[0]) else "text"
    if (parse(cells[0], ".") or 0) % 1 and not DATE_NAMES.fullmatch(heading or ""):
        return ""  # the usual case, settled without reading the whole column
    numbers = [parse(cell, ".") for cell in cells]
    if None in numbers or len(numbers) < 3:
        return ""
    return bookkeeping(heading, np.array(numbers))


def _require_results(columns: list[_Column], lines: list[int]) -> None:
    for column in columns:
        if Uncalculated in map(type, column.cells):
            line = lines[list(map(type, column.cells)).index(Uncalculated)]
            raise InputError(
                f"line {line}, column {column.name!r}: its formulas were never calculated, so the file "
                "holds no values for them; open it in Excel or LibreOffice and save it again"
            )


def _with_limits(
    columns: list[_Column], taken: list[str], lines: list[int], decimal: str | None, delimiter: str | None
) -> tuple[dict[str, Array], list[str]]:
    """Convert the columns, with flags after each that has detection limits; return those flags' names too."""
    plain, flags = [], {}
    for column in columns:
        limits = [limit_in(cell) for cell in column.cells]
        if any(limits):
            flags[column.name] = np.array([limit is None for limit in limits], dtype=float)
            if column.name + DETECTED in taken:
                raise InputError(
                    f"{column.name!r} has limits, whose flags need the name {column.name + DETECTED!r}; "
                    "rename that column"
                )
            cells = (limit or cell for limit, cell in zip(limits, column.cells, strict=True))
            plain.append(column._replace(cells=tuple(cells)))
        else:
            plain.append(column)
    result: dict[str, Array] = {}
    for name, values in _values(plain, lines, decimal, delimiter).items():
        result |= {name: values} | ({name + DETECTED: flags[name]} if name in flags else {})
    return result, [name + DETECTED for name in flags]


def _values(
    columns: list[_Column], lines: list[int], decimal: str | None, delimiter: str | None
) -> dict[str, Array]:
    """Convert the columns, each under the decimal mark that it, or else the rest of the file, shows."""
    marks = decimal or ".,"
    readings = [{m: values for m in marks if (values := _read(column, m)) is not None} for column in columns]
    shown = {mark for ways in readings if len(ways) == 1 for mark in ways}
    result = {}
    for column, ways in zip(columns, readings, strict=True):
        if not ways:
            i = _first_stray(column, sorted(marks, key=lambda mark: mark not in shown))
            remedy = remedy_for(column.cells[i]) or (
                "is not a number like the rest; correct it, or leave the cell empty if it is missing"
            )
            raise InputError(f"line {lines[i]}, column {column.name!r}: {column.cells[i]!r} {remedy}")
        if len(ways) == 2 and len(shown) == 1:
            ways = {mark: ways[mark] for mark in shown}
        elif len(ways) == 2:
            present = ~np.isnan(ways["."])
            differ = np.flatnonzero(present & (ways["."] != ways[","]))
            # 1.234 is a plain decimal, unless semicolons or smaller whole numbers suggest that it is 1234.
            doubtful = delimiter == ";" or (delimiter != "," and len(differ) < present.sum())
            if len(differ) and (doubtful or any("," in column.cells[i] for i in differ)):
                raise InputError(
                    f"line {lines[differ[0]]}, column {column.name!r}: {column.cells[differ[0]]!r} could "
                    "have a decimal mark or a thousands separator; pass decimal='.' or decimal=','"
                )
        result[column.name] = next(iter(ways.values()))
    return result


def _read(column: _Column, mark: str) -> Array | None:
    """Return the column under this decimal mark, or None if a cell is no number under it."""
    if all(is_missing(cell) or str(cell).lower() in _TRUTH for cell in column.cells):
        return np.array([_TRUTH.get(cell.lower(), np.nan) for cell in column.cells])
    values = []
    for cell in column.cells:
        value = parse(cell, mark)
        if value is None and not is_missing(cell):
            return None
        values.append(value)
    return np.array(values, dtype=float)


def _first_stray(column: _Column, marks: list[str]) -> int:
    """Return the first cell that is no number under the mark that suits most of the column."""
    strays = (
        [i for i, c in enumerate(column.cells) if parse(c, m) is None and not is_missing(c)] for m in marks
    )
    return min(strays, key=len)[0]
