"""From columns of cells to columns of floats."""

import numpy as np

from ..._errors import Argument, InputError, Message
from ...numerics.arrays import Array
from ...sample.flags import DETECTED
from .columns import FileColumn
from .numerals import is_missing, limit_in, parse, remedy_for, rough_numbers
from .sheet import Uncalculated

_TRUTH = {"true": 1.0, "false": 0.0, "t": 1.0, "f": 0.0, "yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0}


def _require_results(columns: list[FileColumn], lines: list[int]) -> None:
    for column in columns:
        if Uncalculated in map(type, column.cells):
            line = lines[list(map(type, column.cells)).index(Uncalculated)]
            raise InputError(
                f"line {line}, column {column.name!r}: its formulas were never calculated, so the file "
                "holds no values for them; open it in Excel or LibreOffice and save it again"
            )


def _require_one_unit(column: FileColumn, lines: list[int]) -> None:
    """Refuse a column in which some cell seems to have lost its %, or to have gained one."""
    if not any("%" in cell for cell in column.cells if isinstance(cell, str)):
        return
    has_sign = np.array(["%" in str(cell) for cell in column.cells])
    sizes = np.abs(rough_numbers([limit_in(cell) or cell for cell in column.cells])) * np.where(
        has_sign, 100, 1
    )
    is_bare = ~has_sign & (sizes > 0)
    if not is_bare.any():
        return
    is_minority = has_sign.sum() < is_bare.sum()
    if (
        not is_minority
        or (has_sign & (sizes >= sizes[is_bare].min()) & (sizes <= sizes[is_bare].max())).any()
    ):
        i = (has_sign if is_minority else is_bare).argmax()
        raise InputError(
            f"line {lines[i]}, column {column.name!r}: {column.cells[i]!r} differs from most of its column "
            "in its % sign, so it may be off by a factor of 100; write them all alike"
        )


def as_floats(
    columns: list[FileColumn], taken: list[str], lines: list[int], decimal: str | None, delimiter: str | None
) -> tuple[dict[str, Array], list[str]]:
    """Convert the columns, with flags after each that has detection limits; return those flags' names too."""
    _require_results(columns, lines)
    plain = []
    flags = {}
    for column in columns:
        _require_one_unit(column, lines)
        limits = [limit_in(cell) for cell in column.cells]
        if any(limit is not None for limit in limits):
            flags[column.name] = np.array([limit is None for limit in limits], dtype=float)
            if column.name + DETECTED in taken:
                raise InputError(
                    f"{column.name!r} has limits, whose flags need the name {column.name + DETECTED!r}; "
                    "rename that column"
                )
            cells = (
                cell if limit is None else limit for limit, cell in zip(limits, column.cells, strict=True)
            )
            plain.append(column._replace(cells=tuple(cells)))
        else:
            plain.append(column)
    result: dict[str, Array] = {}
    for name, values in _values(plain, lines, decimal, delimiter).items():
        result |= {name: values} | ({name + DETECTED: flags[name]} if name in flags else {})
    return result, [name + DETECTED for name in flags]


def _values(
    columns: list[FileColumn], lines: list[int], decimal: str | None, delimiter: str | None
) -> dict[str, Array]:
    """Convert the columns, each under the decimal mark that it, or else the rest of the file, shows."""
    marks = decimal or ".,"
    tried = [{mark: _read(column, mark) for mark in marks} for column in columns]
    readings = [{mark: values for mark, values in ways.items() if values is not None} for ways in tried]
    shown = {mark for ways in readings if len(ways) == 1 for mark in ways}
    result = {}
    for column, ways in zip(columns, readings, strict=True):
        if not ways:
            i = _first_stray(column, sorted(marks, key=lambda mark: mark not in shown))
            remedy = remedy_for(column.cells[i]) or (
                Message(
                    "is not a number like the rest",
                    remedy=["correct it or, if it marks a gap, name it in ", Argument("missing_values")],
                )
            )
            raise InputError(
                Message(f"line {lines[i]}, column {column.name!r}: {column.cells[i]!r} ", remedy)
            )
        if len(ways) == 2 and len(shown) == 1:
            ways = {mark: ways[mark] for mark in shown}
        elif len(ways) == 2:
            present = ~np.isnan(ways["."])
            differ = np.flatnonzero(present & (ways["."] != ways[","]))
            # 1.234 is a plain decimal, unless semicolons or smaller whole numbers suggest that it is 1234.
            doubtful = delimiter == ";" or (delimiter != "," and len(differ) < present.sum())
            if len(differ) and (doubtful or any("," in column.cells[i] for i in differ)):
                raise InputError(
                    Message(
                        f"line {lines[differ[0]]}, column {column.name!r}: {column.cells[differ[0]]!r} "
                        "could have a decimal mark or a thousands separator",
                        remedy=["pass ", Argument("decimal", "."), " or ", Argument("decimal", ",")],
                    )
                )
        result[column.name] = next(iter(ways.values()))
    return result


def _read(column: FileColumn, mark: str) -> Array | None:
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


def _first_stray(column: FileColumn, marks: list[str]) -> int:
    """Return the first cell that is no number under the mark that suits most of the column."""
    strays = (
        [i for i, c in enumerate(column.cells) if parse(c, m) is None and not is_missing(c)] for m in marks
    )
    return min(strays, key=len)[0]
