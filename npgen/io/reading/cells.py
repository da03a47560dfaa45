"""From bytes to rows of text cells, without the comments."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, module_from_spec
from typing import Any

from ..._errors import Argument, InputError, Message
from ...sample.validation import MAX_ROWS
from ..files import MAX_BYTES
from .layout import are_bare_units
from .numerals import is_number
from .sheet import INVISIBLE, Row, Sheet
from .usgs import are_widths
from .workbook import read_workbook

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be", "cp1252"]
_DELIMITERS = ["\t", ";", "|", ",", " "]
_SNIFFED = 5000  # characters; they show the delimiter, and more would only cost time
_SPARE_LINES = 1000  # for titles, comments and footers
_OTHER_SPACE = re.compile(r"\t|(?<!\d)\u00a0|\u00a0(?!\d{3}(?!\d))")  # a no-break space may group digits
# A label such as #101 or #2 Oil, or a row that is switched off.
_NUMBERED = re.compile(r"#[A-Za-z]?\d+( *[\t;|,]| +[-+.\d]| [^\t;|,]+[\t;|,][-+.\d])")
_SPACED = re.compile(r"\d,\d+ -?\d+(,\d+)?( |$)")  # decimal commas between spaces
_COMMENT = re.compile(r"\s*#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")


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
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_ROWS + _SPARE_LINES:
        raise InputError(f"it has more lines than the limit of {MAX_ROWS:,} rows; read a part of it")
    lines = re.split("\r\n|\r|\n", _text_of(content, encoding))
    declared = re.fullmatch('"?sep=(.)"?', lines[0].strip(" "))
    if declared:  # Excel's own hint
        delimiter = delimiter or declared[1]
        lines[0] = ""
    top = next((i for i, line in enumerate(lines) if line.strip() and not _is_comment(line)), len(lines))
    # The last comment above the data may be the header, as NumPy writes it, or the units under one.
    has_units = top > 1 and are_bare_units(re.split(r"[\s,;|]+", lines[top - 1]))
    first_kept = max(top - 1 - has_units, 0)
    lines[:first_kept] = [""] * first_kept
    delimiter = delimiter or _sniffed(lines[top:])
    rows, comments = _split(lines, delimiter, top)
    warning = (
        f"{len(comments)} lines that start with # were set aside, from line {min(comments, default=0)} on"
    )
    return Sheet(rows, delimiter, [warning] * bool(comments))


def _text_of(content: bytes, encoding: str | None) -> str:
    from charset_normalizer import from_bytes

    matches = () if encoding else from_bytes(content, cp_isolation=_ENCODINGS, threshold=10)
    best = max(
        matches, key=lambda match: match.encoding == "utf_8", default=""
    )  # which is never so by chance
    try:
        text = content.decode(encoding or getattr(best, "encoding", "utf-8"))
    except (LookupError, UnicodeError) as error:
        problem = f"it is not a text file that can be decoded ({error})"
        raise InputError(Message(problem, remedy=["check ", Argument("encoding")])) from None
    text = re.sub(r"(?<=[^\W\d])\x00+(?=[\t;|,\" \r\n]|$)", "", text)  # as C programs pad their words
    if found := re.search("[\x00-\x08\x0e-\x19]", text):
        line = len(text[: found.end()].splitlines())
        raise InputError(
            f"line {line} holds the control character {found[0]!r}; remove it, unless this is not a text file"
        )
    return INVISIBLE.sub("", text)


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and not _NUMBERED.match(line)


def _sniffed(lines: list[str]) -> str:
    from clevercsv import Detector

    if len(lines) > 1 and are_widths(lines[1].split("\t")):  # the rows of the USGS end early
        return "\t"
    sample: list[str] = []
    header = ""
    for line in (re.sub("[ \u00a0]+", " ", line.strip(" ")) for line in lines if not _is_comment(line)):
        if re.search(r"\d", line):
            sample.append(line)
        elif line and len(sample) < 2:
            header = line
        if sum(map(len, sample)) > _SNIFFED:
            break
    usual = [each for each in _DELIMITERS if 2 * sum(each in line for line in sample) > len(sample)]
    usual = [each for each in usual if each in header or each in ", "] if "," in header else usual
    # Dates and names hold spaces, and numbers hold commas, so those come last.
    is_spaced = usual == [" "] or (" " in usual and "," not in header and any(map(_SPACED.search, sample)))
    candidates = [each for each in usual if each not in ", "] or [" " if is_spaced else ","]
    dialect = Detector().detect("\n".join(sample), delimiters=candidates) if sample else None
    return (dialect and dialect.delimiter) or candidates[-1]


@cache
def _csv() -> Any:
    """Return a copy of the standard reader, whose limit on a cell's length is npgen's alone."""
    spec: Any = find_spec("_csv")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_BYTES)
    return module


def _split(lines: list[str], delimiter: str, top: int) -> tuple[list[Row], list[int]]:
    """Return the rows, and the lines from ``top`` on that are comments."""
    lines = [_OTHER_SPACE.sub(" ", line).strip() for line in lines] if delimiter == " " else lines
    rows = []
    comments = []
    line = 1

    def feed() -> Iterator[str]:
        for number, text in enumerate([*lines, ""], 1):  # only an open quotation runs on into the extra line
            if number == line > top and _is_comment(text):
                comments.append(number)
                text = ""
            yield text + "\n"

    reader = _csv().reader(feed(), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if reader.line_num > line and (reader.line_num > len(lines) or _holds_rows(cells, delimiter)):
            raise InputError(
                f"line {line} opens a quotation that takes in rows of data; look for a stray quote"
            )
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            rows.append(Row(line, stripped))
        line = reader.line_num + 1
    numbered = {row.line for row in rows if _NUMBERED.match(lines[row.line - 1])}
    others = [row.cells[0] for row in rows if row.line not in numbered] if numbered else []
    if (
        2 * sum(bool(re.match(r"[-+.]?\d", cell)) for cell in others) > len(others) > 1
    ):  # so those are no labels
        return [row for row in rows if row.line not in numbered], [*comments, *numbered]
    return rows, comments


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    inside = [part.split(delimiter) for cell in cells for part in cell.split("\n")[1:]]
    return any(
        len(parts) >= len(cells) and sum(is_number(part.strip()) for part in parts) > 1 for parts in inside
    )
