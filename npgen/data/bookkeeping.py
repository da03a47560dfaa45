"""Columns of numbers that label the rows and measure nothing."""

import re

import numpy as np

from ..numerics.arrays import Array

_INDEX_NAMES = re.compile(r"|#|unnamed: ?\d+|index|id|row|rownames?|no\.?|nr\.?|obs", re.I)
DATE_NAMES = re.compile(r"date|datum|datetime|timestamp|year|month|day", re.I)


def bookkeeping(heading: str | None, values: Array) -> str:
    """Return "dates" or "a row index" if a column is one, and else nothing."""
    is_date = bool(heading and DATE_NAMES.fullmatch(heading))
    if not np.isfinite(values).all() or (values[0] % 1 and not is_date):
        return ""
    steps = np.diff(values)
    is_whole = (values == np.round(values)).all()
    if is_date and (is_whole or (steps >= 0).all() or (steps <= 0).all()):
        return "dates"
    if not is_whole:
        return ""
    if values.min() >= 1800_00_00 and values.max() < 2100_00_00:
        month, day = np.divmod(values % 10_000, 100)
        if ((month >= 1) & (month <= 12) & (day <= 31)).all():
            return "dates"
    is_named = (
        heading is not None and _INDEX_NAMES.fullmatch(heading) and len(np.unique(values)) == len(values)
    )
    return "a row index" if (steps == 1).all() or is_named else ""
