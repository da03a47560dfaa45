"""From a dated series to one row a storm."""

from __future__ import annotations

from collections.abc import Hashable
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from .._arguments import number
from .._errors import Argument, Call, InputError, Message, warn
from .._types import Data
from ..checks.table import gap_codes
from ..numerics.arrays import Array
from ..sample.flags import DETECTED, OBSERVED
from ..sample.sample import MIN_ROWS
from ..sample.tables import Table, as_table, days_of, positions, suffix_owners

if TYPE_CHECKING:
    import pandas as pd

_DAYS_A_YEAR = 365.25
_NEARBY_STEPS = 21  # whose median is the usual step there, as a gauge may change its rate
_LONGEST_STEP = 1.5  # of that usual step; a longer one is a hole in the record. Months differ by less
_ROUNDING = 1e-7  # of a time in days


def peaks(
    series: Data, on: Hashable = None, *, quantile: float = 0.98, gap: str | timedelta = "3D"
) -> pd.DataFrame:
    """Return one row for each storm of a dated series.

    A storm runs from a row whose value of ``on`` is above the threshold to the last such row that follows
    with no pause longer than ``gap``. This is runs declustering.

    Parameters
    ----------
    series : DataFrame or Series
        With dates as its index, as ``read_table(path, time=...)`` gives it. It may have holes and NaN.
    on : column
        The one that defines a storm. It can be left out if there is only one.
    quantile : float
        The threshold, as a quantile of all of that column's values.
    gap : str or timedelta
        A length of time as pandas writes it, such as "3D" or "36h".

    Returns
    -------
    pandas.DataFrame
        Each column's largest value in each storm, under the date of the peak of ``on``. Its ``attrs`` hold
        the ``"threshold"``, the ``"years"`` in which ``on`` was recorded, and ``"interval"``, the mean time
        between storms in those years. Pass that as ``interval=`` for periods in years.

    See Also
    --------
    return_period : The period of a storm, in years.
    design_event : The storm of a given period.

    References
    ----------
    - Coles (2001), An Introduction to Statistical Modeling of Extreme Values: section 5.3.

    Examples
    --------
    >>> import npgen
    >>> storms = npgen.peaks(npgen.datasets.load("seattle"), on="precipitation", quantile=0.95)
    >>> len(storms), round(storms.attrs["interval"], 3)
    (48, 0.083)
    """
    import pandas as pd

    is_series = hasattr(series, "iloc") and series.ndim == 1  # type: ignore[union-attr]
    frame: Any = series.to_frame() if is_series else series  # type: ignore[union-attr]
    _require_dates(frame)
    frame = frame.sort_index(kind="stable")
    table = as_table(frame, "series")
    longest_pause = _in_days(gap)
    if on is None and len(table.columns) > 1:
        raise InputError(f"say with on= which of {list(table.columns)} defines a storm")
    (j,) = positions("on", [0 if on is None else on], table.columns)
    if not 0 < number("quantile", quantile) < 1:
        raise InputError(f"quantile must lie strictly between 0 and 1, such as 0.98, not {quantile!r}")
    if np.isinf(table.values).any():
        i, k = np.argwhere(np.isinf(table.values))[0]
        raise InputError(f"column {table.columns[k]!r}, row {table.rows[i]}: the value is infinite")

    days = days_of(table.rows)
    level = table.values[:, j]
    assert days is not None
    is_recorded = ~np.isnan(level)
    if not is_recorded.any():
        raise InputError(f"column {table.columns[j]!r} has no value")
    threshold = float(np.quantile(level[is_recorded], quantile))
    above = np.flatnonzero(level > threshold)
    runs = np.split(above, np.flatnonzero(np.diff(days[above]) > longest_pause + _ROUNDING) + 1)
    storms = [slice(run[0], run[-1] + 1) for run in runs if len(run)]
    if len(storms) < MIN_ROWS:
        raise InputError(
            Message(
                f"{table.columns[j]!r} has {len(storms)} storms above {threshold:g}, and a fit needs "
                f"at least {MIN_ROWS}",
                remedy=["lower ", Argument("quantile"), ", or shorten ", Argument("gap")],
            )
        )
    dates = frame.index[[storm.start + np.nanargmax(level[storm]) for storm in storms]]
    result = pd.DataFrame(_largest(table, storms), dates, frame.columns)
    years = float(_durations(days)[is_recorded].sum() / _DAYS_A_YEAR)
    result.attrs = {"interval": years / len(storms), "years": years, "threshold": threshold}
    warn(_warnings(table, result))
    return result


def _require_dates(frame: Any) -> None:
    if not hasattr(frame, "iloc") or days_of(frame.index) is None:
        how = Call("read_table(path, time=...) or DataFrame.set_index", "--time")
        raise InputError(
            Message(
                "storms need a date for every row, and this record's index has none", remedy=["use ", how]
            )
        )
    if not frame.index.is_unique:
        raise InputError(
            f"the date {frame.index[frame.index.duplicated()][0]} has several rows; storms need one series, "
            "so take each site apart, or add the time of day"
        )


def _in_days(gap: Any) -> float:
    import pandas as pd

    is_bare_number = not isinstance(gap, str | timedelta | np.timedelta64) or not any(
        map(str.isalpha, repr(gap))
    )
    try:
        days = np.nan if is_bare_number else pd.Timedelta(gap) / pd.Timedelta(days=1)
    except ValueError:
        days = np.nan
    if not days > 0:
        raise InputError(
            f"gap must be a positive length of time with its unit, such as '3D' or '36h', not {gap!r}"
        )
    return float(days)


def _durations(days: Array) -> Array:
    """Return the time that each row stands for: up to the next row or, before a hole, the usual step."""
    steps = np.diff(days)
    usual = scipy.ndimage.median_filter(steps, _NEARBY_STEPS, mode="mirror")
    return np.append(np.where(steps > _LONGEST_STEP * usual, usual, steps), usual[-1])


def _largest(table: Table, storms: list[slice]) -> Array:
    """Return each column's largest value in each storm, with the flag that belongs to that value."""
    largest = np.array([np.fmax.reduce(table.values[storm]) for storm in storms])
    for k, owner in enumerate(suffix_owners(table.columns, OBSERVED, table.columns)):
        if owner is not None:  # any censored value may hide the largest
            largest[:, k] = [np.fmin.reduce(table.values[storm, k]) for storm in storms]
    for k, owner in enumerate(suffix_owners(table.columns, DETECTED, table.columns)):
        for i, storm in enumerate(storms) if owner is not None else ():
            flags = table.values[storm, k][table.values[storm, owner] == largest[i, owner]]
            largest[i, k] = np.fmax.reduce(flags, initial=np.nan)
    return largest


def _warnings(table: Table, storms: pd.DataFrame) -> list[str]:
    warnings = list(table.warnings)
    for name, column, lacking in zip(table.columns, table.values.T, storms.isna().sum(), strict=True):
        if not np.isnan(column).all():
            warnings += gap_codes(name, column[~np.isnan(column)])
        if lacking:
            warnings.append(
                Message(
                    f"{name!r} has no value in {lacking} of the {len(storms)} storms",
                    remedy=["fit them with ", Argument("missing", "use")],
                )
            )
    return warnings
