"""The tab-separated RDB files of the US Geological Survey.

Under the header is a row of widths and types, such as 5s 15s 10d. Rows may end early, and columns of
codes stand beside the values, often as numbers.
"""

import re
from collections.abc import Sequence
from typing import Any

from .columns import FileColumn
from .numerals import as_limit, is_missing, is_number

_WIDTH = re.compile(r"\d+[sdn]", re.IGNORECASE)
_NOT_DATA = {
    "codes": re.compile(r".*_cd|.*_id|site_no"),
    "dates": re.compile(r".*_dt|.*_tm|datetime|year_last_pk"),
    "a stage apart from the peak": re.compile("ag_gage_ht"),
}
GAP_WORDS = {"Ice", "Eqp", "Ssn", "Bkw", "Rat", "Dis", "Mnt", "Fld", "***"}  # why a day has no value
_HOURS_FROM_UTC = {  # by the codes in tz_cd
    **{"UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7},
    **{"MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "SST": -11, "GST": 10},
}
_CODED = {"peak_va": "peak_cd", "gage_ht": "gage_ht_cd"}
_LESS_THAN = "4"  # in both columns of codes
_UNLIKE_PEAKS = {"7": "historic, so not a random year's", "8": "greater than the value given"}


def are_widths(cells: Sequence[Any]) -> bool:
    """Tell the row under an RDB file's header."""
    widths = [cell for cell in cells if isinstance(cell, str) and _WIDTH.fullmatch(cell)]
    return len(widths) > max(len(cells) / 2, 1) and not any(map(is_number, cells))


def is_usgs(columns: Sequence[FileColumn]) -> bool:
    """Tell its tables by their headings, which survive a spreadsheet."""
    keys = set(map(_key, columns))
    return bool({"agency_cd", "site_no"} & keys) and any(key.endswith("_cd") for key in keys)


def role(column: FileColumn) -> str:
    """Return what a column holds, if it holds no measurement."""
    return next((role for role, names in _NOT_DATA.items() if names.fullmatch(_key(column))), "")


def zones(columns: Sequence[FileColumn]) -> FileColumn | None:
    """Return each row's offset from UTC, if the table has one. An unknown code stays, and is refused."""
    found = next((column for column in columns if _key(column) == "tz_cd"), None)
    if found is None or all(map(is_missing, found.cells)):
        return None
    offsets = {code: f"{hours:+03}:00" for code, hours in _HOURS_FROM_UTC.items()}
    return found._replace(cells=tuple(offsets.get(cell, cell) for cell in found.cells))


def with_peak_codes(
    columns: Sequence[FileColumn], lines: Sequence[int]
) -> tuple[list[FileColumn], list[str]]:
    """Make a limit of each peak that is coded as less than its value, and warn of other oddities."""
    by_name = {_key(column): column for column in columns}
    warnings = []
    marked = {}
    for name, codes in _CODED.items():
        if name in by_name and codes in by_name:
            pairs = zip(by_name[name].cells, by_name[codes].cells, strict=True)
            cells = (as_limit(cell) if _LESS_THAN in _codes(code) else cell for cell, code in pairs)
            marked[by_name[name].name] = by_name[name]._replace(cells=tuple(cells))
    for code, meaning in _UNLIKE_PEAKS.items() if "peak_cd" in by_name else ():
        coded = [
            line for line, cell in zip(lines, by_name["peak_cd"].cells, strict=True) if code in _codes(cell)
        ]
        if coded:
            warnings.append(
                f"the peaks on lines {coded} have code {code}, {meaning}, but were read as any other"
            )
    sites = (
        {cell for cell in by_name["site_no"].cells if not is_missing(cell)} if "site_no" in by_name else ()
    )
    if len(sites) > 1:
        warnings.append(f"the rows come from {len(sites)} sites, and were read as one table")
    return [marked.get(column.name, column) for column in columns], warnings


def _key(column: FileColumn) -> str:
    return column.name.lower().replace(" ", "_")


def _codes(cell: Any) -> list[str]:
    return re.findall(r"\w+", f"{cell:g}" if isinstance(cell, float) else cell)
