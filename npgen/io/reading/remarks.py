"""Words and signs that stand in or beside a column of numbers: gaps, traces and remarks such as <."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from ..._errors import InputError
from ...sample.names import owners
from .columns import FileColumn
from .numerals import GAP_WORDS, TRACES, as_limit, is_missing, is_numeric_column, is_undetected

_SIGN = re.compile(r"(?:[A-Za-z]{1,2}[:, ]*)?([<>\u2264\u2265])=?(?:[:, ]*[A-Za-z]{1,2})?")  # as in A:<
_UNDETECTED = "U"  # the laboratories' code


def with_words_read(column: FileColumn, gap_words: Collection[str]) -> tuple[FileColumn, list[str]]:
    """Make a gap of each word for one, and 0 of each trace, if the column is then one of numbers."""
    words = {cell for cell in set(column.cells) if cell in GAP_WORDS or cell in gap_words or cell in TRACES}
    if not words:
        return column, []
    others = [cell for cell in column.cells if cell not in words and not is_missing(cell)]
    traces = sum(cell in TRACES for cell in column.cells)
    if not is_numeric_column(others) and (others or traces):
        return column, []
    read_as: dict[Any, Any] = dict.fromkeys(words, "") | dict.fromkeys(TRACES, 0.0)
    cells = tuple(read_as.get(cell, cell) for cell in column.cells)
    warnings = []
    if traces:
        warnings.append(f"a trace was read as 0 in {traces} of the rows of {column.name!r}")
    reasons = sorted(words.intersection(gap_words))
    if reasons:
        warnings.append(f"{', '.join(reasons)} in {column.name!r} were read as gaps")
    return column._replace(cells=cells), warnings


def with_remarks_applied(
    columns: Sequence[FileColumn], data: Sequence[FileColumn]
) -> tuple[list[FileColumn], list[str]]:
    """Join each column of remarks to the one of ``data`` that it is named for; return the remarks' names."""
    by_name = {column.name: column for column in columns}
    applied = []
    names = [column.name for column in data]
    are_data = set(names)
    for remarks in (column for column in columns if column.name not in are_data):
        distinct = {cell for cell in set(remarks.cells) if isinstance(cell, str)}
        has_signs = any(map(_SIGN.fullmatch, distinct))
        if not (has_signs or any(map(_is_below, distinct))):
            continue
        (owner,) = owners([remarks.name], names)
        if owner is None and has_signs:  # "ND" alone may as well be a state
            (owner,) = [0] if len(names) == 1 else owners([remarks.name], names, by_difference=True)
            if owner is None:
                raise InputError(
                    f"column {remarks.name!r} holds remarks such as '<', and it is unclear which of {names} "
                    f"they belong to; name it after that column, as in 'r_{names[0]}'"
                )
        if owner is not None:
            values = by_name[names[owner]]
            by_name[values.name] = values._replace(cells=tuple(map(_joined, remarks.cells, values.cells)))
            applied.append(remarks.name)
    return list(by_name.values()), applied


def _is_below(remark: str) -> bool:
    sign = _SIGN.fullmatch(remark)
    return sign[1] in "<\u2264" if sign else remark == _UNDETECTED or is_undetected(remark)


def _joined(remark: Any, cell: Any) -> Any:
    """Return the cell as it would be written with its remark in it."""
    if not isinstance(remark, str) or not remark:
        return cell
    if _is_below(remark):
        return "ND" if is_missing(cell) else as_limit(cell)
    return f">{cell}" if _SIGN.fullmatch(remark) and not is_missing(cell) else cell
