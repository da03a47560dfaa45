"""Read a table of numbers, saying what was set aside and refusing what is ambiguous."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from ..._arguments import boolean, choice
from ..._errors import MOST_NAMES, Argument, InputError, Message, listed, warn
from ..._types import Codes
from ...sample.codes import listed_codes, without_codes
from ...sample.flags import DETECTED, FLAG_VALUES, OBSERVED
from ...sample.names import positions, suffix_owners
from ..files import PathLike, read_bytes, unpacked
from . import usgs
from .cells import read_sheet
from .columns import FileColumn, columns_of, why_not_data
from .conversion import as_floats
from .dates import date_parts, read_dates
from .layout import find_layout
from .numerals import is_missing, is_numeric_column, parse
from .remarks import with_remarks_applied, with_words_read
from .sheet import Row

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    missing_values: Codes = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read the numeric columns of a CSV, TSV, whitespace-separated or xlsx file, which may be gzipped.

    Dates, text, codes, a row index, titles and totals are set aside, with a `FitWarning` that says so.
    The buoy files of the NDBC and the RDB files of the USGS are read as they come.
    The last five options are needed only where a file is ambiguous, and the error then names the one to use.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    columns : sequence of str, optional
        The columns to read, in any letter case. None of them is set aside, and TRUE and FALSE
        in them become 1 and 0. Each brings its flags of detection and of censoring.
    time : str or sequence of str, optional
        The column of dates that becomes the index; or a date and a time of day; or the year, the month,
        the day, the hour and so on.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. It is needed only if no date in the column shows that.
    missing_values : number, str or a sequence of them, optional
        Codes for a gap, such as ``[-9999, "M"]``, besides the usual spellings. They hold in every column.
        A number that looks like one and is not named is refused; ``[]`` says that all are data.
    delimiter : str, optional
        One character; " " stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. By default the file's own numbers show it.
    encoding : str, optional
        Such as "cp1250". By default it is a form of Unicode or Windows-1252.
    header : bool or int, optional
        False if there is none, True for the first row, or its line number from 1. That also chooses
        among several tables.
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

    See Also
    --------
    peaks : Turn a dated table into one row for each storm.
    npgen.datasets.load : The bundled data sets.

    Examples
    --------
    >>> import npgen, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rain.csv")
    ...     _ = path.write_text("day,north,south\n30/01/2024,1.5,-999\n31/01/2024,0,2.5\n")
    ...     npgen.read_table(path, time="day", missing_values=[-999]).south.to_dict()
    {Timestamp('2024-01-30 00:00:00'): nan, Timestamp('2024-01-31 00:00:00'): 2.5}
    """
    table, warnings = read_by_line(
        path,
        columns,
        time=time,
        dayfirst=dayfirst,
        missing_values=missing_values,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        sheet=sheet,
    )
    warn(warnings)
    return table if _listed(time) else table.reset_index(drop=True)


def read_by_line(
    path: PathLike,
    columns: Sequence[str] | None = None,
    also: Sequence[str] = (),
    *,
    labels: Mapping[str, str] | None = None,
    as_written: Sequence[str] = (),
    time: Any = None,
    dayfirst: bool | None = None,
    missing_values: Any = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return `read_table`'s result, ending with the columns ``also``, and its warnings.

    Without ``time``, the index holds each row's line in the file. The columns in ``labels``, by the
    argument that names each, may hold words; unless they hold the dates, they come last of all. Those
    that are also in ``as_written`` stay text, so that 1.1 and 1.10 are two labels.
    """
    import pandas as pd

    content = unpacked(read_bytes(path), path)
    decimal = decimal and choice("decimal", decimal, ".,")
    if dayfirst is not None and not _listed(time):
        raise InputError(
            Message(
                Argument("dayfirst"),
                " is about the dates of ",
                Argument("time"),
                ", so name their column too",
            )
        )
    dayfirst = None if dayfirst is None else boolean("dayfirst", dayfirst)
    codes = listed_codes(missing_values)
    codes = codes and [
        code if (number := parse(str(code).strip(), ".")) is None else number for code in codes
    ]
    try:
        cells = read_sheet(content, encoding, delimiter, sheet)
        layout = find_layout(
            _blanked(
                cells.rows, {code.strip() if isinstance(code, str) else f"{code:g}" for code in codes or ()}
            ),
            header,
        )
        lines = [row.line for row in layout.rows]
        warnings = [*cells.warnings, *layout.warnings]
        found = columns_of(layout.names, [row.cells for row in layout.rows])
        names = [column.name for column in found]
        clock = [found[j] for j in _places("time", time, names)]
        asked = [names[j] for j in _places("columns", [*_listed(columns), *also], names)]
        zones = usgs.zones(found) if clock else None
        timing = [column.name for column in (*clock, zones) if column]
        others = [column for column in found if column.name not in timing or column.name in asked]
        labelled = {j for argument, name in (labels or {}).items() for j in _places(argument, name, names)}
        labelling = [found[j] for j in sorted(labelled) if found[j] not in clock]
        others = [column for column in others if column not in labelling]
        asked = [name for name in asked if name not in (column.name for column in labelling)]
        kept = _data_columns(others, asked, bool(columns), lines, warnings)
        kept_names = [column.name for column in kept]
        written = [found[j] for j in _places("columns", as_written, names)]
        words = [c for c in labelling if c in written or not is_numeric_column(list(c.cells))]
        kept += [column for column in labelling if column not in words]
        values, flagged = as_floats(kept, names, lines, decimal, cells.delimiter)
        index, of_dates = read_dates(clock, lines, dayfirst, zones) if clock else (lines, [])
        for name in kept_names:
            values[name] = without_codes(name, values[name], codes)
    except InputError as error:
        raise InputError(Message(f"{path}: ", error)) from None
    if flagged:
        warnings.append(
            f"cells such as '<0.3' were read as detection limits; [{listed(flagged)}] are 0 there, so keep "
            "them beside their columns"
        )
    texts = {
        column.name: [None if is_missing(cell) else normalize("NFC", str(cell)) for cell in column.cells]
        for column in words
    }
    table = pd.DataFrame(values | texts, index=index)
    table.attrs = {"missing_values": []} if codes == [] else {}  # so that a fit takes them for data too
    return table, warnings + of_dates


def _data_columns(
    columns: list[FileColumn], asked: list[str], only_asked: bool, lines: list[int], warnings: list[str]
) -> list[FileColumn]:
    """Return the columns to convert, with their remarks in their cells, and add to the warnings."""
    is_usgs = usgs.is_usgs(columns)
    readings = [with_words_read(column, usgs.GAP_WORDS if is_usgs else ()) for column in columns]
    columns = [column for column, _ in readings]
    named = set(asked)
    aside = _set_aside([column for column in columns if column.name not in named], is_usgs)
    columns, remarks = with_remarks_applied(columns, [c for c in columns if c.name not in aside])
    if is_usgs:
        columns, of_codes = usgs.with_peak_codes(columns, lines)
        warnings += of_codes
    data = asked if only_asked else [column.name for column in columns if column.name not in aside]
    flags = [column for column in columns if column.name not in named and _are_flags(column)]
    own_flags = _flags_of(data, flags, DETECTED) + _flags_of(data, flags, OBSERVED)  # they may be words
    aside = {name: reason for name, reason in aside.items() if name not in own_flags}
    unasked = [column.name for column in columns if column.name not in named and column.name not in aside]
    by_name = {column.name: column for column in columns}
    kept = [by_name[name] for name in ([*asked, *own_flags] if only_asked else [*unasked, *asked])]
    if not kept:
        raise InputError(
            Message(
                "it has no numeric column",
                remedy=["check ", Argument("delimiter"), " and ", Argument("header")],
            )
        )
    kept_names = {column.name for column in kept}
    warnings += [warning for column, own in readings if column.name in kept_names for warning in own]
    reasons = [f"{name!r} ({reason})" for name, reason in aside.items() if name not in remarks]
    if reasons and not only_asked:
        others = f" and {len(reasons) - MOST_NAMES} more" * (len(reasons) > MOST_NAMES)
        warnings.append(f"set aside {', '.join(reasons[:MOST_NAMES])}{others}")
    return kept


def _set_aside(columns: list[FileColumn], is_usgs: bool) -> dict[str, str]:
    """Return why each column that holds no data does not."""
    dates = [column.name for column in date_parts(columns)]
    reasons = {
        column.name: "dates"
        if column.name in dates
        else (is_usgs and usgs.role(column)) or why_not_data(column)
        for column in columns
    }
    return {name: reason for name, reason in reasons.items() if reason}


def _are_flags(column: FileColumn) -> bool:
    if not column.name.casefold().endswith((DETECTED, OBSERVED)):
        return False
    return 0 < len({cell for cell in column.cells if not is_missing(cell)}) <= FLAG_VALUES


def _flags_of(asked: list[str], flags: list[FileColumn], suffix: str) -> list[str]:
    names = [column.name for column in flags]
    return [
        name
        for name, owner in zip(names, suffix_owners(names, suffix, asked), strict=True)
        if owner is not None
    ]


def _places(argument: str, wanted: Any, names: list[str]) -> tuple[int, ...]:
    """A heading is text, and the # that begins a header is no part of it."""
    keys = [str(key) for key in _listed(wanted)]
    return positions(argument, [key if key in names else key.removeprefix("#") for key in keys], names)


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _blanked(rows: list[Row], words: set[str]) -> list[Row]:
    """Put a plain gap in the cells that hold these words."""
    if not words:
        return rows
    return [Row(row.line, ["NA" if cell in words else cell for cell in row.cells]) for row in rows]
