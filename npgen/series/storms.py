"""From a dated series to one row a storm."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import number
from .._errors import Argument, Call, InputError, Message, listed, warn
from .._types import Columns, Data
from ..numerics.arrays import Array
from ..sample.codes import listed_codes, without_codes
from ..sample.dates import days_of
from ..sample.flags import flag_columns
from ..sample.names import positions
from ..sample.sample import MIN_ROWS
from ..sample.tables import Table, as_table
from .recorded import RecordedTime

if TYPE_CHECKING:
    import pandas as pd

_MUCH_UNRECORDED = 0.1  # of the span; less moves a period by less than its own error
_HOUR = 1 / 24  # in days, by which a change of the clock moves a daily row
_ROUNDING = 1e-7  # of a time in days


def peaks(
    series: Data,
    on: Hashable = None,
    *,
    quantile: float = 0.98,
    gap: str | timedelta = "3D",
    observed: Columns = None,
    detected: Columns = None,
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
    observed, detected : list of columns, optional
        Those that hold flags, as in `fit`. A storm is censored if any of its rows is, and keeps the flag of
        detection of its largest value. Columns such as "rain_observed" need not be named. Without
        ``observed``, any other column of 0 and 1 is taken as such flags too, with a warning.

    Returns
    -------
    pandas.DataFrame
        Each column's largest value in each storm, under the date of the peak of ``on``. Its ``attrs`` hold
        the ``"threshold"``, the ``"years"`` in which ``on`` was recorded, and ``"interval"``, the mean time
        between storms in those years. A fit of these rows gives its periods in years. ``"recorded"`` lists
        that time, from which `fit_varying` learns how the rate of storms varies.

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
    censoring, limited = flag_columns(table, observed, detected)
    data = [name for k, name in enumerate(table.columns) if k not in (*censoring, *limited)]
    if on is None and len(data) != 1:
        raise InputError(f"say with on= which of [{listed(data)}] defines a storm")
    (j,) = positions("on", [data[0] if on is None else on], table.columns)
    binary = [k for k in _binary(table) if observed is None and k not in (j, *censoring, *limited)]
    if not 0 < number("quantile", quantile) < 1:
        raise InputError(f"quantile must lie strictly between 0 and 1, such as 0.98, not {quantile!r}")
    if np.isinf(table.values).any():
        i, k = np.argwhere(np.isinf(table.values))[0]
        raise InputError(f"column {table.columns[k]!r}, row {table.rows[i]}: the value is infinite")

    for name, column in zip(table.columns, table.values.T, strict=True):
        without_codes(name, column, listed_codes(None, frame))

    days = days_of(table.rows)
    level = table.values[:, j]
    assert days is not None
    is_recorded = ~np.isnan(level)
    if not is_recorded.any():
        raise InputError(f"column {table.columns[j]!r} has no value")
    threshold = float(np.quantile(level[is_recorded], quantile))
    above = np.flatnonzero(level > threshold)
    runs = np.split(
        above, np.flatnonzero(np.diff(_in_whole_days(days)[above]) > longest_pause + _ROUNDING) + 1
    )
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
    largest = _largest(table, storms, [*censoring, *binary], limited)
    result = pd.DataFrame(largest, dates, frame.columns)
    recorded = RecordedTime.of(days, is_recorded, longest_pause)
    result.attrs = {
        "interval": recorded.years / len(storms),
        "years": recorded.years,
        "threshold": threshold,
        "recorded": recorded.as_text(),
    } | {name: value for name, value in frame.attrs.items() if name == "missing_values"}
    guessed = [table.columns[k] for k in binary if (largest[:, k] != _largest(table, storms)[:, k]).any()]
    warn([*_warnings(table, result), *_on_guessed_flags(guessed), *_on_holes(table.columns[j], recorded)])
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


def _in_whole_days(days: Array) -> Array:
    """Count a daily record by the calendar, in which a day of 25 hours is one like any other."""
    steps = np.diff(days)
    whole = np.maximum(np.rint(steps), 1)
    return (
        np.append(0, np.cumsum(whole)) if np.abs(steps - whole).max(initial=0) < _HOUR + _ROUNDING else days
    )


def _binary(table: Table) -> list[int]:
    is_binary = (table.values == 0) | (table.values == 1) | np.isnan(table.values)
    return np.flatnonzero(is_binary.all(axis=0) & ~np.isnan(table.values).all(axis=0)).tolist()


def _largest(
    table: Table, storms: list[slice], censoring: Sequence[int] = (), limited: dict[int, int] | None = None
) -> Array:
    """Return each column's largest value in each storm, with the flag that belongs to that value."""
    largest = np.array([np.fmax.reduce(table.values[storm]) for storm in storms])
    for k in censoring:  # any censored value may hide the largest
        largest[:, k] = [np.fmin.reduce(table.values[storm, k]) for storm in storms]
    for k, owner in (limited or {}).items():
        for i, storm in enumerate(storms):
            flags = table.values[storm, k][table.values[storm, owner] == largest[i, owner]]
            largest[i, k] = np.fmax.reduce(flags, initial=np.nan)
    return largest


def _on_guessed_flags(names: list[Any]) -> list[str]:
    if not names:
        return []
    return [
        Message(
            f"{listed(names)} hold only 0 and 1, and were taken as flags of censoring, so a storm has 0 "
            "if any of its rows has",
            remedy=[
                "name the flags in ",
                Argument("observed"),
                " and ",
                Argument("detected"),
                ", if only as []",
            ],
        )
    ]


def _on_holes(name: Any, recorded: RecordedTime) -> list[str]:
    if recorded.share > 1 - _MUCH_UNRECORDED:
        return []
    return [
        f"{name!r} is taken as unrecorded for {1 - recorded.share:.0%} of its span, so a year is 365 "
        "recorded days. If no storm can come in that time, as on a weekend or out of season, divide the "
        f"interval by {recorded.share:.3f} for years of the calendar"
    ]


def _warnings(table: Table, storms: pd.DataFrame) -> list[str]:
    warnings = list(table.warnings)
    for name, lacking in zip(table.columns, storms.isna().sum(), strict=True):
        if lacking:
            warnings.append(
                Message(
                    f"{name!r} has no value in {lacking} of the {len(storms)} storms",
                    remedy=["fit them with ", Argument("missing", "use")],
                )
            )
    return warnings
