"""Tables from any library, read alike."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._arguments import unmasked
from .._errors import InputError
from .._types import Label
from ..numerics.arrays import Array
from .names import label


class Table(NamedTuple):
    """Floats with NaN for missing values. An array's columns get names, but it is not ``named``."""

    values: Array
    columns: tuple[Label, ...]
    rows: Any  # a pandas index, or else a range
    named: bool
    warnings: tuple[str, ...] = ()


def named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """Return the names and the contents of a table's columns, or None if they have no names."""
    if hasattr(data, "iloc"):
        return [(name, data.iloc[:, j]) for j, name in enumerate(data.columns)] if data.ndim == 2 else None
    if isinstance(data, Mapping):
        return list(data.items())
    names = getattr(getattr(data, "dtype", None), "names", None)  # NumPy, then Arrow, then polars
    for attribute in ("column_names", "colnames", "columns"):
        names = getattr(data, attribute, None) if names is None else names
    try:
        return None if names is None else [(name, data[name]) for name in names]
    except (TypeError, LookupError):
        raise InputError(
            f"the columns of this {type(data).__name__} cannot be read; collect it into a table"
        ) from None


def aligned(columns: Sequence[tuple[Any, Any]]) -> tuple[list[Any], Any]:
    """Return the columns with every pandas Series in the row order of the first, and that one's index."""
    index = next((cells.index for _, cells in columns if hasattr(cells, "iloc")), None)
    for name, cells in columns:
        if hasattr(cells, "iloc") and len(cells) > len(index):  # type: ignore[arg-type]
            raise InputError(
                f"column {name!r} has {len(cells)} rows, more than the first; join the columns in a "
                "DataFrame, and say with missing= what is to become of the gaps"
            )
    return [
        cells.iloc[row_places(index, cells.index, f"column {name!r}")] if hasattr(cells, "iloc") else cells
        for name, cells in columns
    ], index


def row_places(wanted: Any, index: Any, name: str) -> Array | slice:
    """Return where in one pandas index the rows of another are."""
    if wanted.equals(index):
        return slice(None)
    problem = "they repeat labels"
    if index.is_unique and wanted.is_unique:
        places = index.get_indexer(wanted)
        if places.min(initial=0) >= 0:
            return places
        problem = f"it has no row {wanted[places.argmin()]}"
    raise InputError(
        f"the rows of {name} are labelled unlike the others, and cannot be matched: {problem}. "
        "Give them one index, or pass .to_numpy() to match them by position"
    )


def as_table(data: Any, name: str = "data") -> Table:
    """Return a float copy of a table."""
    named = named_columns(data)
    warnings: tuple[str, ...] = ()
    if named is None:
        cells = list(_as_matrix(data, name).T)
        rows = getattr(data, "index", None) if hasattr(data, "iloc") else None
        labels: tuple[Label, ...] = tuple(f"x{j + 1}" for j in range(len(cells)))
    else:
        cells, rows = aligned(named)
        labels = tuple(label(key) for key, _ in named)
        warnings = tuple(
            f"column {key!r} is ordered by its categories, and not by their values, so it is taken as 0, 1, "
            "2, ..."
            for key, column in zip(labels, cells, strict=True)
            if _has_own_order(column)
        )
        cells = [_as_column(column) for column in cells]
    if len(set(labels)) < len(labels):
        twice = next(key for key in labels if labels.count(key) > 1)
        raise InputError(f"{name} has two columns named {twice!r}; rename one")
    if any(column.ndim != 1 or column.shape != cells[0].shape for column in cells):
        raise InputError(f"the columns of {name} must be lists of one length")
    rows = range(len(cells[0]) if cells else 0) if rows is None else rows
    values = np.empty((len(rows), len(labels)), order="F")
    for j, column in enumerate(cells):
        values[:, j] = column if column.dtype.kind in "fiub" else _as_floats(column, labels[j], rows, name)
    return Table(values, labels, rows, named is not None, warnings)


def _has_own_order(cells: Any) -> bool:
    """Tell an ordered Categorical whose categories are not rising numbers."""
    kind: Any = getattr(cells, "dtype", None)
    if not getattr(kind, "ordered", False):
        return False
    return not (kind.categories.dtype.kind in "fiub" and kind.categories.is_monotonic_increasing)


def _as_column(cells: Any) -> Array:
    if _has_own_order(cells):
        codes = np.asarray(getattr(cells, "cat", cells).codes)
        return np.where(codes < 0, np.nan, codes)
    if str(getattr(cells, "dtype", "")).endswith("Int128"):  # of polars, which NumPy has no type for
        cells = np.array(cells.to_list(), dtype=object)
    if hasattr(cells, "iloc"):
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(dtype=float, na_value=np.nan)
        return np.where(cells.isna(), np.nan, cells.to_numpy(dtype=object))
    array = np.asarray(unmasked(cells))
    return np.asarray(cells, dtype=object) if array.dtype.kind in "US" else array


def _as_floats(cells: Array, column: Label, rows: Any, name: str) -> list[Any]:
    floats = []
    for row, cell in zip(rows, cells, strict=True):
        is_missing = cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")
        if not (is_missing or (isinstance(cell, Real | Decimal | np.bool_) and cells.dtype.kind != "m")):
            raise InputError(
                f"column {column!r}, row {row} of {name}: {str(cell)!r} is text or some other "
                "value that is not a real number; convert it or leave the column out"
            )
        floats.append(np.nan if is_missing else cell)
    return floats


def _as_matrix(data: Any, name: str) -> Array:
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError(f"{name} must be a table, not a name; see npgen.read_table and npgen.datasets.load")
    try:
        array = np.asarray(unmasked(_rows_by_name(data, name)))
    except InputError:
        raise
    except ValueError:
        lengths = [np.size(row) for row in data]
        i = next((i for i, length in enumerate(lengths) if length != lengths[0]), 0)
        raise InputError(f"row {i} of {name} has {lengths[i]} values, but row 0 has {lengths[0]}") from None
    if array.dtype.kind in "US":  # one word makes NumPy turn every cell into text
        array = np.asarray(data, dtype=object)
    if array.ndim not in (1, 2):
        raise InputError(
            f"{name} must be an array, a list of rows or a DataFrame, "
            f"not a {type(data).__name__} of {array.ndim} dimensions"
        )
    return array[:, None] if array.ndim == 1 else array


def _rows_by_name(data: Any, name: str) -> Any:
    """Put a list of pandas rows in one order of their labels."""
    if isinstance(data, list | tuple) and data and hasattr(data[0], "iloc"):
        return aligned([(f"{name}[{i}]", row) for i, row in enumerate(data)])[0]
    return data
