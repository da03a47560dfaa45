"""From what the user passes as ``by=`` and ``cycle=`` to a covariate, or to an error that names the cause."""

from dataclasses import replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from .._errors import InputError, listed
from ..numerics.arrays import Array
from ..sample.dates import TimeAxis, as_dates, as_series, zone_of
from ..sample.names import label, matches
from ..sample.sample import MIN_ROWS
from ..sample.tables import named_columns, row_places
from .covariate import Covariate, plain

_CYCLES = {"year": 365.2425, "week": 7.0, "day": 1.0}
_MOST_GROUPS = 50  # more are likelier to be names of rows than groups
_KNOTS = 201  # of the map from values to ranks
_ROWS_A_KNOT = 10  # the knots are saved, and must not be every row's date
_ONE_COVARIATE = "one covariate can be followed at a time"


def split_covariate(data: Any, by: Any) -> tuple[Any, Any, Any]:
    """Return the data without the covariate, the covariate's name, and its values as a pandas Series."""
    import pandas as pd

    columns = named_columns(data)
    is_frame = hasattr(data, "iloc")
    if np.ndim(by) == 1 and len(by) == 1:
        by = next(iter(by))
    if np.ndim(by) == 0:
        names = [label(name) for name, _ in columns or ()]
        (j,) = matches([by], names)
        if columns is not None and j is not None:
            rest = data.drop(columns=data.columns[j]) if is_frame else dict(columns[:j] + columns[j + 1 :])
            cells = columns[j][1]
            return rest, names[j], as_series(cells)
        if is_frame and by is not None and by in data.index.names:
            return data, label(by), pd.Series(data.index.get_level_values(by))
        raise InputError(
            f"by names {by!r}, which is neither among the columns [{listed(names)}] nor the name of the "
            "index; it can also be one value for each row"
        )
    if np.ndim(by) == 2 and np.shape(by)[1] == 1:
        by = by.iloc[:, 0] if hasattr(by, "iloc") else np.ravel(by)
    if np.ndim(by) > 1:
        raise InputError(f"{_ONE_COVARIATE}, but by has the shape {np.shape(by)}")
    rows = len(columns[0][1]) if columns else len(data)
    if len(by) != rows:
        if len(by) < MIN_ROWS:
            raise InputError(
                f"{_ONE_COVARIATE}, but by is {list(by)}; name one column, or give a value a row"
            )
        raise InputError(f"by has {len(by)} values, and the data have {rows} rows")
    if is_frame and hasattr(by, "iloc"):
        by = by.iloc[row_places(data.index, by.index, "by")]
    name = getattr(by, "name", None)
    return data, "by" if name is None else label(name), as_series(by)


def covariate_of(name: Any, values: Any, cycle: Any) -> tuple[Covariate, Array]:
    """Return the covariate that has these values, and their positions."""
    import pandas as pd

    if values.isna().any():
        raise InputError(
            f"the covariate {name!r} is missing in {values.isna().sum()} of {len(values)} rows; drop those"
        )
    if values.nunique() == 1:
        raise InputError(f"the covariate {name!r} is constant, so nothing can vary with it")
    kind = pd.api.types.infer_dtype(values)
    is_date = kind in ("datetime64", "datetime", "date", "period")
    if not (is_date or kind in ("integer", "floating", "mixed-integer-float", "decimal")):
        if cycle is not None:
            raise InputError(f"a cycle needs numbers or dates, and {name!r} holds labels of groups")
        covariate = _groups(name, values)
        return covariate, covariate.positions(values)[0]

    covariate = Covariate(name, is_date, np.empty(0), np.empty(0), _length(cycle, is_date))
    if is_date:
        time = TimeAxis(zone_of(as_dates(values)), by_clock=0 < covariate.cycle <= _CYCLES["week"])
        covariate = replace(covariate, time=time)
    x = covariate.as_numbers(values)
    if is_date and covariate.cycle:  # so that the bins are the same in every time zone
        covariate = replace(covariate, origin=float(x.min() / covariate.cycle % 1))
    seen, counts = np.unique(
        (x / covariate.cycle % 1).round(9) % 1 if covariate.cycle else x, return_counts=True
    )
    if len(seen) == 1:
        raise InputError(
            f"every row of {name!r} is at the same point of the cycle, so nothing can vary with it"
        )
    levels = seen if covariate.cycle else (np.cumsum(counts) - counts / 2) / len(x)
    count = _KNOTS if covariate.cycle else min(len(x) // _ROWS_A_KNOT + 2, _KNOTS)
    kept = np.unique(np.linspace(0, len(seen) - 1, count).round().astype(int))
    covariate = replace(covariate, knots=seen[kept], levels=levels[kept])
    return covariate, covariate.positions(values)[0]


def _groups(name: Any, values: Any) -> Covariate:
    is_categorical = hasattr(values, "cat")
    counts = values.value_counts(sort=False)
    counts = counts[counts > 0] if is_categorical else counts.sort_index(key=lambda index: index.map(str))
    if len(counts) > _MOST_GROUPS:
        raise InputError(
            f"{name!r} has {len(counts)} groups, and the limit is {_MOST_GROUPS}; if it holds dates or "
            "numbers as text, convert them first"
        )
    if counts.min() < MIN_ROWS:
        raise InputError(
            f"the group {plain(counts.idxmin())!r} of {name!r} has {counts.min()} rows, and each needs "
            f"{MIN_ROWS}; merge it with another, or leave it out"
        )
    return Covariate(name, False, np.empty(0), np.empty(0), categories=tuple(map(plain, counts.index)))


def _length(cycle: Any, is_date: bool) -> float:
    """Return a cycle's length in the covariate's units, which for dates are days."""
    if cycle is None:
        return 0.0
    if isinstance(cycle, Real) and not isinstance(cycle, bool) and 0 < float(cycle) < np.inf:
        return float(cycle)
    if is_date and isinstance(cycle, str) and cycle.lower() in _CYCLES:
        return _CYCLES[cycle.lower()]
    if is_date and isinstance(cycle, timedelta) and cycle > timedelta(0):
        return cycle / timedelta(days=1)
    raise InputError(
        "cycle must be a positive length in the covariate's units or, if that holds dates, 'year', 'week' or "
        f"'day'; not {cycle!r}"
    )
