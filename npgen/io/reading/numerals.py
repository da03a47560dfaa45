"""Numbers as people write them, with either decimal mark."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._errors import Argument, Message
from ...numerics.arrays import Array
from .sheet import Uncalculated

_MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "nil", "none", "missing", "<na>", "\\n"}
_MISSING |= {"-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "#n/a", "#na", "#nv", "#n/a n/a"}
_MISSING |= {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
GAP_WORDS = {"MM"}  # of the National Data Buoy Center; unlike those above, it is also a heading
TRACES = {"T", "t", "Tr", "tr", "TR", "Trace", "trace", "TRACE"}  # of rain, too little to measure
_BELOW = re.compile(r"(?:<=?|[\u2264\u2266\uff1c])\s*(.+)")
_ABOVE = re.compile(r"(?:>=?|[\u2265\u2267])\s*(.+)")
_UNDETECTED = re.compile(r"n\.?/?d\.?|bdl|b\.d\.l?\.?|not detected|<\s*(?:lo[dqr]|m?dl|rl)", re.IGNORECASE)
_CURRENCY = "[$\u20ac\u00a3\u00a5\u20b9]"
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE | re.ASCII)
_WRAPPED = re.compile(
    rf"'?([-+]?)(?:{_CURRENCY} ?)?([-+]?)([\d.,' ]*\d[.,]?(?:[eEdD][-+]?\d+)?) ?(%|{_CURRENCY})?(-?)"
)
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\2)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](\d*))?(?:[eEdD]([-+]?\d+))?"
    )
    for mark, other in (".,", ",.")
}


class Limit(float):
    """A number that a workbook holds as one, and shows as a detection limit."""


def is_missing(cell: Any) -> bool:
    """Tell whether a cell is one of the usual spellings of a missing value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Any) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_undetected(cell: str) -> bool:
    """Tell a word such as "ND"."""
    return bool(_UNDETECTED.fullmatch(cell))


def as_limit(cell: Any) -> Any:
    """Return a cell that holds this number as a detection limit. Any other cell stays as it is."""
    if not is_number(cell) or isinstance(cell, Uncalculated):
        return cell
    return f"<{cell}" if isinstance(cell, str) else Limit(cell)


def limit_in(cell: Any) -> str | float | None:
    """Return the number in a cell such as "<0.3"."""
    if isinstance(cell, Limit):
        return float(cell)
    found = isinstance(cell, str) and _BELOW.fullmatch(cell)
    return found[1] if found and is_number(found[1]) else None


def remedy_for(cell: Any) -> str:
    """Return what to do about a censored value that cannot be read, such as "ND" or ">6"."""
    if not isinstance(cell, str):
        return ""
    if is_undetected(cell):
        return "gives no detection limit; write the limit in its place, as in '<0.3'"
    found = _ABOVE.fullmatch(cell)
    if found and is_number(found[1]):
        return Message(
            "is censored from above",
            remedy=[f"write {found[1]}, with a 0 in a column of flags for ", Argument("observed")],
        )
    return ""


def is_reading(cell: Any) -> bool:
    """Tell whether a cell is a number, or a measurement that only bounds one."""
    return is_number(cell) or limit_in(cell) is not None or bool(remedy_for(cell))


def is_numeric_column(cells: list[Any]) -> bool:
    """Tell whether at least half of the cells that hold anything are readings, and one is a number."""
    present = [cell for cell in cells if not is_missing(cell)]
    return any(map(is_number, present)) and 2 * sum(map(is_reading, present)) >= len(present)


def rough_numbers(cells: Sequence[Any]) -> Array:
    """Return a column under the decimal mark that reads more of it, with NaN for anything else."""
    with suppress(ValueError):
        return np.array(cells, dtype=float)
    readings = (np.array([parse(cell, mark) for cell in cells], dtype=float) for mark in ".,")
    return min(readings, key=lambda values: np.isnan(values).sum())


def parse(cell: Any, mark: str) -> float | None:
    """Return a cell's value under this decimal mark, or None if it has none."""
    if not isinstance(cell, str):
        return cell
    if _PLAIN.fullmatch(cell) and (mark == "." or "." not in cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    wrapped = _WRAPPED.fullmatch(text)
    if wrapped is None:
        return None
    sign = wrapped[1] + wrapped[2] + wrapped[5]
    form = _FORMS[mark].fullmatch(wrapped[3])
    if form is None or len(sign) > 1:
        return None
    exponent = int(form[4] or 0) - (2 if wrapped[4] == "%" else 0)
    return float(f"{sign}{re.sub('[^0-9]', '', form[1]) or 0}.{form[3] or 0}e{exponent}")
