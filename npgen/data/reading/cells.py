"""From bytes to rows of text cells: encodings, delimiters and workbooks."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from typing import Any, NamedTuple

from ..._errors import InputError
from .numerals import is_missing, is_number

_DELIMITERS = ("\t", ";", "|", ",", " ")  # in order of preference
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class Row(NamedTuple):
    """A row that is not blank. A cell is text, or a number that a workbook held as one."""

    line: int
    cells: list[Any]


class Sheet(NamedTuple):
    """The rows of a file, how it separates them, and what was assumed in reading it."""

    rows: list[Row]
    delimiter: str | None
    notices: list[str]


def read_sheet(content: bytes, encoding: str | None, delimiter: str | None, sheet: str | int | None) -> Sheet:
    """Split a text file or an xlsx workbook into cells."""
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    if sheet is not None:
        raise InputError("sheet= applies to xlsx workbooks, and this is a text file")
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise InputError(f"delimiter must be one character, not {delimiter!r}")
    text, notices = _decode(content, encoding)
    lines = re.split("\r\n|\r|\n", _INVISIBLE.sub("", text))
    if declared := re.fullmatch('"?sep=(.)"?', lines[0].strip(" ")):  # Excel's own hint
        delimiter, lines[0] = delimiter or declared[1], ""
    top = next((i for i, line in enumerate(lines) if line.strip() and not _is_comment(line)), len(lines))
    if among := [i + 1 for i in range(top, len(lines)) if _is_comment(lines[i])]:
        notices.append(f"{len(among)} lines that start with # were set aside, from line {among[0]} on")
    # The last comment above the data may be the header, as NumPy writes it.
    lines = ["" if _is_comment(line) and i != top - 1 else line for i, line in enumerate(lines)]
    delimiter = delimiter or _find_delimiter(lines[top:])
    return Sheet(_split(lines, delimiter), delimiter, notices)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not re.match(
        r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)", line.lstrip()
    )


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    notices = []
    try:
        text = content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(
                f"it is not valid {encoding or marked} text ({error}); check encoding="
            ) from None
        text = content.decode("cp1252", errors="replace")  # digits are the same in every code page
        notices.append(
            "the file is not UTF-8 and was read as Windows-1252; pass encoding= if names look wrong"
        )
    if re.search("[\x00-\x08\x0e-\x19]", text):
        raise InputError("it is not a text file or an xlsx workbook")
    return text, notices


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num - line > 10 or (reader.line_num > line and cells[-1].endswith("\n")):
                raise InputError(f"line {line} opens a quotation that is never closed")
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                rows.append(Row(line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be split into cells: {error}") from None
    return rows


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter that gives most lines the same width, and then most cells a number."""
    filled = [line for line in lines[:2000] if line.strip()]
    probe = filled[len(filled) // 10 :][:200]

    def merit(delimiter: str) -> tuple[bool, bool, float]:
        rows = [
            row.cells for line in probe for row in _split([line + '"' * (line.count('"') % 2)], delimiter)
        ]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        cells = [cell for row in rows if len(row) == width for cell in row if not is_missing(cell)]
        numbers = sum(map(is_number, cells))
        usable = width > 1 and count > len(rows) / 2 and numbers > count / 2
        # Commas and spaces also occur inside cells; the other delimiters hardly ever do.
        certain = usable and (
            delimiter not in ", " or (delimiter == "," and numbers > 1.5 * count and not _is_spaced(rows))
        )
        return usable, certain, 0.0 if certain else numbers / max(len(cells), 1)

    return max(_DELIMITERS, key=merit)


def _is_spaced(rows: list[list[str]]) -> bool:
    """Tell whether cutting at commas left cells such as '5 2', from '1,5 2,5'."""
    return (
        sum(
            any(re.fullmatch(r"\d+\s+[-+]?\d+", cell) and not is_number(cell) for cell in row) for row in rows
        )
        > len(rows) / 4
    )


def _workbook(content: bytes, sheet: str | int | None) -> Sheet:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles, not values
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some writers misstate them
                rows = [Row(i, [_cell(v) for v in values]) for i, values in enumerate(page.values, 1)]
                sheets[page.title] = [row for row in rows if any(cell != "" for cell in row.cells)]
    except Exception as error:  # openpyxl has no error class for a broken file
        raise InputError(f"it is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None
    names = list(sheets)
    if sheet is None:
        tables = [
            name for name in names if sum(sum(map(is_number, row.cells)) > 1 for row in sheets[name]) > 2
        ]
        if len(tables) > 1:
            raise InputError(f"the sheets {tables} all hold numbers; choose one with sheet=")
        sheet = (tables or names)[0]
    elif isinstance(sheet, int) and 0 <= sheet < len(names):
        sheet = names[sheet]
    if sheet not in sheets:
        raise InputError(f"there is no sheet {sheet!r}; the sheets are {names}")
    width = max((len(row.cells) for row in sheets[sheet]), default=0)
    return Sheet([Row(i, cells + [""] * (width - len(cells))) for i, cells in sheets[sheet]], None, [])


def _cell(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _INVISIBLE.sub("", str(value)).strip()
