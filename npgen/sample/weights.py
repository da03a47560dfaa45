"""Sampling weights: how many members of the population each row stands for, up to a factor."""

from typing import Any

import numpy as np

from .._errors import InputError
from ..numerics.arrays import Array
from .flags import in_order_of, without_named
from .tables import Table, as_table

_EQUAL = 1e-12  # weights that differ by less differ by rounding


def split_weights(table: Table, given: Any) -> tuple[Table, Array]:
    """Return the data without any column of weights, and the weights in its order, with 1 for the largest."""
    table, named = without_named(table, [given], "weights")
    found = named if isinstance(named, Table) else as_table(given, "weights")
    weights = in_order_of(table, found, "weights")
    if weights.shape != (len(table.rows), 1):
        raise InputError(
            f"weights must name a column, or hold one number for each of the {len(table.rows)} rows; "
            f"these have the shape {weights.shape}"
        )
    weights = weights[:, 0]
    is_bad = ~np.isfinite(weights) | (weights < 0)
    if is_bad.any():
        i = is_bad.argmax()
        problem = "missing" if np.isnan(weights[i]) else "negative" if weights[i] < 0 else "infinite"
        raise InputError(f"the weight of row {table.rows[i]} is {problem}; correct it, or 0 drops the row")
    if not weights.any():
        raise InputError("every weight is zero, so no row is left")
    for name, column in zip(table.columns, table.values.T, strict=True):
        if np.array_equal(column, weights):
            raise InputError(f"column {name!r} holds the weights; leave it out, or give its name as weights")
    return table, weights / weights.max()


def unless_equal(weights: Array) -> Array | None:
    """Return the weights, or None if they change nothing."""
    return weights if np.ptp(weights) > _EQUAL * weights.max() else None
