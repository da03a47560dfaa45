"""From whatever the user passes to a `Sample`, or to an error that names the cause."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._checks import MAX_DIM, boolean, choice, random_generator
from .._errors import InputError
from .._numerics import Array
from ..margins.censored import CensoredMargin
from ..margins.observed import ObservedMargin
from ..margins.ranked import RankedMargin
from ..margins.uniform import UniformMargin
from .flags import split_flags
from .orientation import Orientation, is_auto
from .sample import Sample
from .screening import not_a_sample
from .tables import Table, as_table, positions

MIN_ROWS = 10
MAX_ROWS = 5_000_000
MAX_ROWS_ABOVE_FOUR_COLUMNS = 200_000  # the dominance count is close to quadratic there


def prepare(
    data: Any,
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
    midrank = choice("ties", ties, ("interval", "midrank")) == "midrank"
    survival = boolean("survival", survival)
    table, flags, notices = _table(data, observed)
    columns = table.columns
    if len(columns) < 2:
        raise InputError(
            f"the data has {'one column' if columns else 'no column'}; a copula needs two or more"
        )
    _check_size(*table.values.shape)
    flipped = () if is_auto(flip, columns) else positions("flip", flip, columns)
    if flags is not None:
        if uniform:
            raise InputError(
                "observed= cannot be combined with margins='uniform': censored margins are estimated"
            )
        if (flipped or is_auto(flip, columns)) and survival:
            raise InputError(
                "with observed= the copula of censored data is that of the survival functions, which "
                "reverses every column; pass survival=False to choose the columns with flip"
            )
        if survival:
            flipped = tuple(range(len(columns)))
    own = _margins(table, flags, missing, notices, uniform, midrank)
    _check_pairs(own)
    sample = Sample(own, Orientation(len(columns), flipped, flags is not None), _seed(rng))
    return sample, notices + not_a_sample(sample, table.named), len(table.rows) - sample.n


def prepare_margins(data: Any, missing: str, observed: Any) -> tuple[tuple[ObservedMargin, ...], list[str]]:
    """Validate columns that are to be fitted one by one, and return them with their notices."""
    is_series = hasattr(data, "iloc") and data.ndim == 1 and data.name is not None
    table, flags, notices = _table(data.to_frame() if is_series else data, observed)
    if not table.columns:
        raise InputError("the data has no column")
    _check_size(*table.values.shape)
    return _margins(table, flags, missing, notices), notices


def _table(data: Any, observed: Any) -> tuple[Table, Array | None, list[str]]:
    table = as_table(data)
    table, flags, notices = (table, None, []) if observed is None else split_flags(table, observed)
    return table, flags, [*table.notices, *notices]


def _margins(
    table: Table,
    flags: Array | None,
    missing: str,
    notices: list[str],
    uniform: bool = False,
    midrank: bool = False,
) -> tuple[ObservedMargin, ...]:
    """Return a margin for each column, and add to the notices."""
    drop = choice("missing", missing, ("raise", "drop")) == "drop"
    values, columns, rows, *_ = table

    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(f"column {columns[j]!r}, row {rows[i]}: {values[i, j]} {problem}")

    refuse(np.isinf(values), "is infinite; correct it or remove the row")
    if uniform:
        refuse((values <= 0) | (values >= 1), "is outside (0, 1); use margins='ranks' for raw data")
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
    seen = [None] * len(columns) if flags is None else list(flags.T == 1)
    kind = RankedMargin if flags is None or flags.all() else CensoredMargin
    margins = tuple(
        UniformMargin(name, column) if uniform else kind(name, column, events, midrank)
        for name, column, events in zip(columns, values.T, seen, strict=True)
    )
    for margin in margins:
        if np.ptp(margin.values) == 0:
            raise InputError(f"column {margin.name!r} is constant, so it has no dependence; leave it out")
        if not margin.events.any():
            raise InputError(f"column {margin.name!r} has no observed event: every value in it is censored")
    return margins


def _check_size(n: int, dim: int, after: str = "") -> None:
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


def _check_pairs(margins: Sequence[ObservedMargin]) -> None:
    orders: dict[bytes, ObservedMargin] = {}
    for margin in margins:
        order = min(margin.doubled_ranks(flipped).tobytes() for flipped in (False, True))
        other = orders.setdefault(order + margin.events.tobytes(), margin)
        if other is not margin:
            raise InputError(
                f"columns {other.name!r} and {margin.name!r} are in perfect dependence "
                "(one determines the order of the other); leave one of them out"
            )


def _seed(rng: Any) -> int:
    generator = random_generator(rng)
    return int(rng) if isinstance(rng, Integral) else int(generator.integers(2**32))
