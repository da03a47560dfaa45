"""From whatever the user passes to a `Sample`, or to an error that names the cause."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._errors import MAX_DIM, InputError, boolean, choice, random_generator
from .._numerics import Array
from .sample import Label, Sample

MIN_ROWS = 10
MAX_ROWS = 5_000_000
MAX_ROWS_ABOVE_FOUR_COLUMNS = 200_000  # the dominance count is close to quadratic there


def prepare(
    data: Any,
    *,
    margins: str = "ranks",
    flip: Any = (),
    missing: str = "raise",
    observed: Any = None,
    survival: Any = True,
    ties: str = "interval",
    rng: Any = 0,
) -> tuple[Sample, list[str], int]:
    """Validate the data, and return it with its notices and the number of rows that were dropped."""
    uniform = choice("margins", margins, ("ranks", "uniform")) == "uniform"
    drop = choice("missing", missing, ("raise", "drop")) == "drop"
    midrank = choice("ties", ties, ("interval", "midrank")) == "midrank"
    survival = boolean("survival", survival)
    if _is_names(observed):
        data, observed = _split_flags(data, observed)
    values, columns, rows = as_table(data)
    _check_size(*values.shape)
    flipped = positions("flip", flip, columns)
    flags = None
    if observed is not None:
        if uniform:
            raise InputError(
                "observed= cannot be combined with margins='uniform': censored margins are estimated"
            )
        if flipped and survival:
            raise InputError(
                "with observed= the copula of censored data is that of the survival functions, which "
                "reverses every column; pass survival=False to choose the columns with flip"
            )
        flags, flipped = (
            _as_flags(observed, values.shape),
            tuple(range(len(columns))) if survival else flipped,
        )

    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(f"column {columns[j]!r}, row {rows[i]}: {values[i, j]} {problem}")

    refuse(np.isinf(values), "is infinite; correct it or remove the row")
    if uniform:
        refuse((values <= 0) | (values >= 1), "is outside (0, 1); use margins='ranks' for raw data")
    notices = []
    gaps = np.isnan(values)
    if not drop:
        refuse(gaps, "(NaN) is a missing value; pass missing='drop' to leave such rows out")
    elif gaps.any():
        keep = ~gaps.any(axis=1)
        notices.append(f"dropped {(~keep).sum()} of {len(values)} rows, which had missing values")
        values, flags = values[keep], None if flags is None else flags[keep]
        _check_size(len(values), len(columns), after=f" after dropping {(~keep).sum()} with missing values")
    if flags is not None and np.isnan(flags).any():
        raise InputError("observed has a missing value; it must hold only booleans or 0 and 1")

    values.flags.writeable = False
    sample = Sample(
        values, columns, flipped, uniform, None if flags is None else flags == 1, _seed(rng), midrank
    )
    _check_columns(sample)
    return sample, notices, len(rows) - sample.n


def as_table(data: Any, name: str = "data") -> tuple[Array, tuple[Label, ...], Sequence[Any]]:
    """Return a float copy of a table, with NaN for missing values, and its column and row labels."""
    if hasattr(data, "iloc") and data.ndim == 2:
        labels = tuple(int(c) if isinstance(c, Integral) else str(c) for c in data.columns)
        rows, cells = data.index, [_series_cells(data.iloc[:, j]) for j in range(len(labels))]
    else:
        array = _as_matrix(data, name)
        names = getattr(data, "columns", [f"x{j + 1}" for j in range(array.shape[1])])
        labels, rows, cells = tuple(map(str, names)), range(len(array)), list(array.T)
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"{name} has two columns named {twice!r}; rename one")
    values = np.empty((len(rows), len(labels)), order="F")
    for j, column in enumerate(cells):
        if column.dtype.kind not in "fiub":
            for row, cell in zip(rows, column, strict=True):
                if not (cell is None or isinstance(cell, Real | Decimal | np.bool_)):
                    raise InputError(
                        f"column {labels[j]!r}, row {row} of {name}: {str(cell)!r} is text or some other "
                        "value that is not a real number; convert it or leave the column out"
                    )
        values[:, j] = column
    return values, labels, rows


def positions(name: str, wanted: Any, columns: Sequence[Label]) -> tuple[int, ...]:
    """Return the positions of columns given by name or, failing that, by position."""
    if wanted is None:
        return ()
    found: list[int] = []
    for key in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        is_position = isinstance(key, Integral) and not isinstance(key, bool)
        if (is_position or isinstance(key, str)) and key in columns:
            position = columns.index(key)
        elif is_position and -len(columns) <= key < len(columns):
            position = int(key) % len(columns)
        else:
            raise InputError(f"{name} names {key!r}, which is not among the columns {list(columns)}")
        if position in found:
            raise InputError(f"{name} names column {columns[position]!r} twice")
        found.append(position)
    return tuple(found)


def _series_cells(series: Any) -> Array:
    if series.dtype.kind in "fiub":
        return series.to_numpy(dtype=float, na_value=np.nan)
    return np.where(series.isna(), np.nan, series.to_numpy(dtype=object))


def _as_matrix(data: Any, name: str) -> Array:
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError(f"{name} must be a table, not a name; see npgen.read_table and npgen.datasets.load")
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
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


def _check_size(n: int, dim: int, after: str = "") -> None:
    if dim < 2:
        raise InputError(f"the data has {'one column' if dim else 'no column'}; a copula needs two or more")
    if dim > n and not after and (n > 1 or dim >= MIN_ROWS):
        raise InputError(
            f"the data has more columns ({dim}) than rows ({n}), so it is probably transposed; "
            f"rows are observations, and at least {MIN_ROWS} are needed"
        )
    if n < max(MIN_ROWS, dim):
        raise InputError(f"the data has {n} rows{after}; at least {max(MIN_ROWS, dim)} are needed")
    if dim > MAX_DIM:
        raise InputError(f"the data has {dim} columns; the limit is {MAX_DIM}")
    limit = MAX_ROWS if dim <= 4 else MAX_ROWS_ABOVE_FOUR_COLUMNS
    if n > limit:
        raise InputError(f"the data has {n:,} rows; the limit at {dim} columns is {limit:,}. Fit a subsample")


def _check_columns(sample: Sample) -> None:
    for j, name in enumerate(sample.columns):
        if np.ptp(sample.values[:, j]) == 0:
            raise InputError(f"column {name!r} is constant, so it has no dependence; leave it out")
        if sample.observed is not None and not sample.observed[:, j].any():
            raise InputError(f"column {name!r} has no observed event: every value in it is censored")
    ranked = Sample(sample.values, sample.columns) if sample.uniform or sample.censored else sample
    for i, j in np.argwhere(np.triu(np.abs(ranked.rough_taus) > 1 - 1e-5, 1)):
        first, second = ranked.u[i], ranked.u[j]
        perfect = np.array_equal(first, second) or np.allclose(first, 1 - second, rtol=0, atol=1e-12)
        if perfect and np.array_equal(sample.events[i], sample.events[j]):
            raise InputError(
                f"columns {sample.columns[i]!r} and {sample.columns[j]!r} are in perfect dependence "
                "(one determines the order of the other); leave one of them out"
            )


def _is_names(observed: Any) -> bool:
    return isinstance(observed, list | tuple) and bool(observed) and all(isinstance(c, str) for c in observed)


def _split_flags(data: Any, names: Sequence[str]) -> tuple[Any, Any]:
    if not hasattr(data, "iloc"):
        raise InputError("observed can name columns only when the data is a DataFrame")
    positions("observed", names, list(data.columns))
    return data.drop(columns=list(names)), data[list(names)]


def _as_flags(observed: Any, shape: tuple[int, ...]) -> Array:
    flags, columns, rows = as_table(observed, "observed")
    if flags.shape != shape:
        raise InputError(f"observed has shape {flags.shape}; it must have the data's shape, {shape}")
    bad = (flags != 0) & (flags != 1) & ~np.isnan(flags)
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"column {columns[j]!r}, row {rows[i]} of observed: {flags[i, j]:g} is neither a boolean, 0 nor 1"
        )
    return flags


def _seed(rng: Any) -> int:
    generator = random_generator(rng)
    return int(rng) if isinstance(rng, Integral) else int(generator.integers(2**32))
