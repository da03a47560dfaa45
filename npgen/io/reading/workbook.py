"""From an xlsx workbook to rows of cells.

openpyxl's public rows are padded out to the furthest styled cell, and do not tell an uncalculated
formula from an empty cell. So this uses the parser behind them, which yields only the cells that exist.
"""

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
            stale = _inspect(content)
            pages = {
                page.title: page for page in load_workbook(io.BytesIO(content), read_only=True).worksheets
            }
            sheets = {name: _rows(pages[name], stale) for name in _candidates(pages, sheet)}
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


def _inspect(content: bytes) -> bool:
    """Refuse a workbook that unpacks past the limit; tell whether it asks to be calculated when opened."""
    with ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in books)


def _candidates(pages: dict[str, Any], sheet: str | int | None) -> list[str]:
    names = list(pages)
    if sheet is None:
        return [name for name in names if pages[name].sheet_state == "visible"]
    name = names[sheet] if isinstance(sheet, int) and 0 <= sheet < len(names) else sheet
    if name not in names:
        raise InputError(f"there is no sheet {sheet!r}; the sheets are {names}")
    return [str(name)]


def _rows(page: Any, stale: bool) -> list[Row]:
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    formulas = []

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None and cell["data_type"] == "n":
                formulas.append(cell)
            return cell

    book = page.parent
    with page._get_source() as source:
        parsed = list(Parser(source, page._shared_strings, True, book.epoch, book._date_formats).parse())
    # Some programs write no result, and others a 0 for every one, with a request to calculate.
    placeholders = stale and not any(cell["value"] for cell in formulas)
    for cell in formulas:
        if cell["value"] is None or placeholders:
            cell["value"] = Uncalculated("nan")
    formats = _custom_formats(book)
    for cell in (cell for _, cells in parsed for cell in cells) if formats else ():
        if cell["style_id"] in formats and type(cell["value"]) in (int, float):
            cell["value"] = as_shown(cell["value"], formats[cell["style_id"]])
    filled = []
    for line, cells in parsed:
        values = {cell["column"]: _cell(cell["value"]) for cell in cells}
        filled.append((line, {column: value for column, value in values.items() if value != ""}))
    used = {column for _, cells in filled for column in cells}
    columns = sorted(used.union(range(1, max((c for c in used if c <= _NEAR_COLUMNS), default=0))))
    return [Row(line, [cells.get(column, "") for column in columns]) for line, cells in filled if cells]


def _custom_formats(book: Any) -> dict[int, str]:
    """Return each style's number format, unless it is built in. Those never show a bound."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE

    texts = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    return {
        place: texts[style.numFmtId]
        for place, style in enumerate(book._cell_styles)
        if style.numFmtId in texts
    }


def _cell(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if isinstance(value, float) else float(value)
    return "" if value is None else INVISIBLE.sub("", str(value)).strip()
