"""From bytes to rows of text cells: encodings, delimiters, quotations and comments."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator

from ..._errors import Argument, InputError, Message
from .layout import are_bare_units
from .numerals import is_missing, is_number, is_reading
from .sheet import INVISIBLE, Row, Sheet
from .usgs import are_widths
from .workbook import read_workbook

_DELIMITERS = ("\t", ";", "|", ",", " ")  # in order of preference
_QUOTED = re.compile(r'(?<![^\t;|, \n])"(?:[^"]++|"")*+"(?![^\t;|, \n])')  # a cell, under any of them
_OTHER_SPACE = re.compile(r"\t|(?<!\d)\u00a0|\u00a0(?!\d{3}(?!\d))")
_PROBED_LINES = 2000  # they show the delimiter; the rest would only cost time
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheet(content: bytes, encoding: str | None, delimiter: str | None, sheet: str | int | None) -> Sheet:
    """Split a text file or an xlsx workbook into cells."""
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    if sheet is not None:
        raise InputError(Message(Argument("sheet"), " applies to xlsx workbooks, and this is a text file"))
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise InputError(f"delimiter must be one character, not {delimiter!r}")
    text, warnings = _decode(content, encoding)
    lines = re.split("\r\n|\r|\n", INVISIBLE.sub("", text))
    declared = re.fullmatch('"?sep=(.)"?', lines[0].strip(" "))
    if declared:  # Excel's own hint
        delimiter = delimiter or declared[1]
        lines[0] = ""
    top = next((i for i, line in enumerate(lines) if line.strip() and not _is_comment(line)), len(lines))
    # The last comment above the data may be the header, as NumPy writes it, or the units under one.
    has_units = top > 1 and are_bare_units(re.split(r"[\s,;|]+", lines[top - 1]))
    first_kept = max(top - 1 - has_units, 0)
    lines[:first_kept] = [""] * first_kept
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 2))  # a cell may be of any length
    delimiter = delimiter or _find_delimiter(lines[top:])
    rows, remarks = _split(lines, delimiter, top)
    return Sheet(rows, delimiter, warnings + remarks)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not re.match(
        r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)", line.lstrip()
    )


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    warnings: list[str] = []
    try:
        text = content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(
                Message(
                    f"it is not valid {encoding or marked} text ({error})",
                    remedy=["check ", Argument("encoding")],
                )
            ) from None
        text = content.decode("cp1252", errors="replace")  # digits are the same in every code page
        warnings.append(
            Message(
                "the file is not UTF-8 and was read as Windows-1252",
                remedy=["pass ", Argument("encoding"), " if names look wrong"],
            )
        )
    text = re.sub(r"(?<=[^\W\d])\x00+(?=[\t;|,\" \r\n]|$)", "", text)  # as C programs pad their words
    found = re.search("[\x00-\x08\x0e-\x19]", text)
    if found:
        line = len(re.findall("\r\n|\r|\n", text[: found.start()])) + 1
        raise InputError(
            f"line {line} holds the control character {found[0]!r}; remove it, unless this is not a text "
            "file or an xlsx workbook at all"
        )
    return text, warnings


def _split(lines: list[str], delimiter: str, top: int) -> tuple[list[Row], list[str]]:
    """Return the rows, and warnings. From ``top`` on, a line that starts a row with # is a comment."""
    lines = _spaced(lines, delimiter)
    rows = []
    comments = []
    warnings = []
    line = 1

    def feed() -> Iterator[str]:
        for number, text in enumerate([*lines, ""], 1):  # only an open quotation runs on into the extra line
            if number == line > top and _is_comment(text):
                comments.append(number)
                text = ""
            yield text + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > line:
                warnings += _check_quotation(lines[line - 1 : reader.line_num], cells, delimiter, line)
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                rows.append(Row(line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be split into cells: {error}") from None
    if comments:
        warnings.insert(
            0, f"{len(comments)} lines that start with # were set aside, from line {comments[0]} on"
        )
    return rows, warnings[:3]


def _spaced(lines: list[str], delimiter: str) -> list[str]:
    """Between spaces, a tab is one too, and so is a no-break space unless it groups digits."""
    return [_OTHER_SPACE.sub(" ", line).strip() for line in lines] if delimiter == " " else lines


def _check_quotation(lines: list[str], cells: list[str], delimiter: str, first: int) -> list[str]:
    """Refuse a row of several lines that is not valid CSV, and warn of one that may have swallowed others."""
    padding = "$^" if delimiter == " " else f'(?<=") +(?={re.escape(delimiter)}|$)'
    try:
        next(
            csv.reader(
                [re.sub(padding, "", text) + "\n" for text in lines],
                delimiter=delimiter,
                skipinitialspace=True,
                strict=True,
            )
        )
    except csv.Error:
        raise InputError(f"line {first} opens a quotation that is never closed") from None
    inside = [part.split(delimiter) for cell in cells for part in cell.split("\n")[1:]]
    if any(
        len(parts) == len(cells) and sum(is_number(part.strip()) for part in parts) > 1 for parts in inside
    ):
        return [
            f"the quoted cell from line {first} holds what looks like rows of data; look for a stray quote"
        ]
    return []


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter that gives most lines the same width, and then most cells a number."""
    if len(lines) > 1 and are_widths(lines[1].split("\t")):
        return "\t"
    joined = _QUOTED.sub(lambda cell: '"text"' if "\n" in cell[0] else cell[0], "\n".join(lines))
    filled = [
        line
        for line in joined.split("\n", _PROBED_LINES)[:_PROBED_LINES]
        if line.strip() and not _is_comment(line)
    ]
    probe = filled[len(filled) // 10 :][:200]

    def suitability(delimiter: str) -> tuple[bool, bool, float]:
        split = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            for line in _spaced(probe, delimiter)
        )
        rows = [[cell.strip() for cell in row] for row in split if any(map(str.strip, row))]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        cells = [cell for row in rows if len(row) == width for cell in row if not is_missing(cell)]
        numbers = sum(map(is_reading, cells))
        usable = width > 1 and count > len(rows) / 2 and numbers > count / 2
        # Commas and spaces also occur inside cells; the other delimiters hardly ever do.
        certain = usable and (
            delimiter not in ", " or (delimiter == "," and numbers > 1.5 * count and not _is_spaced(rows))
        )
        return usable, certain, 0.0 if certain else numbers / max(len(cells), 1)

    return max(_DELIMITERS, key=suitability)


def _is_spaced(rows: list[list[str]]) -> bool:
    """Tell whether cutting at commas left cells such as '5 2', from '1,5 2,5'."""
    return (
        sum(
            any(re.fullmatch(r"\d+\s+[-+]?\d+", cell) and not is_number(cell) for cell in row) for row in rows
        )
        > len(rows) / 4
    )
