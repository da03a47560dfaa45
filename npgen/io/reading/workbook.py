"""From an xlsx workbook to rows of cells."""

import io
import re
import warnings
from threading import Lock
from typing import Any
from zipfile import ZipFile

from ..._errors import Argument, InputError, Message
from ..files import MAX_BYTES
from .number_formats import as_shown
from .numerals import is_reading
from .sheet import INVISIBLE, Row, Sheet, Uncalculated

_NEAR_COLUMNS = 256  # keep their places even if empty, since a column with no heading is named by its place
_FILTERS = Lock()  # warnings filters are shared by all threads


def read_workbook(content: bytes, sheet: str | int | None) -> Sheet:
    """Return the sheet that was asked for, or else the one visible sheet that holds a table."""
    from openpyxl import load_workbook

    try:
        with _FILTERS, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not values
            has_formulas, is_stale = _inspect(content)
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = load_workbook(io.BytesIO(content), read_only=True) if has_formulas else {}
            pages = {page.title: page for page in book.worksheets}
            sheets = {
                name: _rows(_cells(pages[name]), _cells(formulas[name]) if has_formulas else {}, is_stale)
                for name in _candidates(pages, sheet)
            }
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error class for a broken file
        raise InputError(f"it is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None
    tables = [
        name for name, rows in sheets.items() if sum(sum(map(is_reading, row.cells)) > 1 for row in rows) > 2
    ]
    if len(tables) > 1:
        raise InputError(
            Message(f"the sheets {tables} all hold numbers", remedy=["choose one with ", Argument("sheet")])
        )
    hidden = [name for name, page in pages.items() if page.sheet_state != "visible"]
    if sheet is None and not tables and hidden:
        raise InputError(
            Message(
                "no visible sheet holds a table",
                remedy=[f"to read one of the hidden {hidden}, name it with ", Argument("sheet")],
            )
        )
    if not sheets:
        raise InputError("it has no sheet of cells, only charts")
    name = (tables or list(sheets))[0]
    return Sheet(sheets[name], None, [f"the sheet {name!r} is hidden"] if name in hidden else [])


def _inspect(content: bytes) -> tuple[bool, bool]:
    """Refuse a workbook that unpacks past the limit. Tell if it has formulas, and asks to calculate them."""
    with ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        text = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    return bool(re.search(rb"[<:]f[ >/]", text)), bool(re.search(rb'fullCalcOnLoad="(1|true)"', text))


def _candidates(pages: dict[str, Any], sheet: str | int | None) -> list[str]:
    names = list(pages)
    if sheet is None:
        return [name for name in names if pages[name].sheet_state == "visible"]
    name = names[sheet] if isinstance(sheet, int) and 0 <= sheet < len(names) else sheet
    if name not in names:
        raise InputError(f"there is no sheet {sheet!r}; the sheets are {names}")
    return [str(name)]


def _cells(page: Any) -> dict[tuple[int, int], Any]:
    """Return the cells that exist, by row and column."""
    page.reset_dimensions()  # or every row is padded out to the furthest styled cell
    return {(cell.row, cell.column): cell for row in page.rows for cell in row if hasattr(cell, "row")}


def _rows(
    cells: dict[tuple[int, int], Any], as_typed: dict[tuple[int, int], Any], is_stale: bool
) -> list[Row]:
    results = [at for at, cell in as_typed.items() if cell.data_type == "f" and cells[at].data_type == "n"]
    # Some programs write no result, and others a 0 for every one, with a request to calculate.
    are_placeholders = is_stale and not any(cells[at].value for at in results)
    lacking = {at for at in results if cells[at].value is None or are_placeholders}
    filled: dict[int, dict[int, Any]] = {}
    for (line, column), cell in cells.items():
        value = Uncalculated("nan") if (line, column) in lacking else _value(cell)
        if value != "":
            filled.setdefault(line, {})[column] = value
    used = {column for row in filled.values() for column in row}
    columns = sorted(used.union(range(1, max((c for c in used if c <= _NEAR_COLUMNS), default=0))))
    return [Row(line, [row.get(column, "") for column in columns]) for line, row in filled.items()]


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float):
        return (
            float(cell.value)
            if cell.number_format == "General"
            else as_shown(float(cell.value), cell.number_format)
        )
    return "" if cell.value is None else INVISIBLE.sub("", str(cell.value)).strip()
