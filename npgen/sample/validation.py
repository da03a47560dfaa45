"""From whatever the user passes to a `Sample`, or to an error that names the cause."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._arguments import MAX_DIM, boolean, choice, random_generator
from .._errors import Argument, InputError, Message
from .._types import Label
from ..numerics.arrays import Array
from .censored import LeftCensoredColumn, RightCensoredColumn, with_weights
from .codes import listed_codes, without_codes
from .columns import Column, GappedColumn, RankedColumn, UniformColumn
from .dates import days_of, keep_a_rhythm
from .design import Design
from .flags import Flags, split_flags
from .names import positions
from .sample import MIN_ROWS, Orientation, Sample, is_auto
from .tables import Table, as_table
from .weights import split_weights, unless_equal

MAX_ROWS = 5_000_000  # a fit then stays within 4 GB
MAX_ROWS_ABOVE_FOUR_COLUMNS = 200_000  # the dominance count is close to quadratic there
MAX_VALUES = 10_000_000  # of a table of over 50 columns, for the same 4 GB
_LEAST_EFFECTIVE = 5  # rows that the weights leave; light rows still add to so few
_FEWEST_OF_MANY = 15  # rows, beside ten times as many columns; fewer are far likelier to be variables
_ORDERED_ALIKE = 0.85  # a tau of all pairs that variables on different scales give, and risks seldom do
_NEARLY_PERFECT = 0.8  # a rough tau, above which the exact one is worth counting
_TELLING_VALUES = 15  # distinct ones, which no two of 1,000 columns put in one order by chance


def prepare(
    data: Any,
    margins: str = "ranks",
    flip: Any = (),
    missing: str = "raise",
    observed: Any = None,
    survival: Any = True,
    ties: str = "interval",
    rng: Any = 0,
    detected: Any = None,
    missing_values: Any = None,
    weights: Any = None,
) -> Sample:
    """Validate the data and the arguments that describe it, which are those of `npgen.fit`."""
    uniform = choice("margins", margins, ("ranks", "uniform")) == "uniform"
    midrank = choice("ties", ties, ("interval", "midrank")) == "midrank"
    survival = boolean("survival", survival)
    if isinstance(data, Design):
        refuse_beside_design(observed, detected, weights)
        if uniform or midrank:
            raise InputError("clusters and lifetimes take neither margins='uniform' nor ties='midrank'")
        return _of_design(data, flip, survival, _seed(rng))
    table, flags, weights = _decoded(data, observed, detected, missing_values, weights)
    warnings = list(table.warnings)
    columns = table.columns
    if len(columns) < 2:
        raise InputError(
            f"the data has {'one column' if columns else 'no column'}; a copula needs two or more"
        )
    _check_size(*table.values.shape)
    for name, given in flags._asdict().items():
        if uniform and given is not None:
            raise InputError(
                Message(
                    f"{name}= cannot be combined with ",
                    Argument("margins", "uniform"),
                    ": censored margins are estimated",
                )
            )
    orientation = _orientation(flip, columns, flags.observed is not None, survival)
    own, kept = _columns(table, flags, weights, missing, warnings, uniform, midrank)
    sample = _sample(table, kept, own, orientation, _seed(rng), warnings)
    if sample.dim <= sample.n:  # in fewer rows, two of the columns may agree by chance
        _check_pairs(own)
    elif sample.rough_tau > _ORDERED_ALIKE:
        raise _transposed(sample.n, sample.dim, "every column puts these in nearly one order")
    else:
        _check_pairs(
            [column for column in own if len(np.unique(column.doubled_ranks(False))) >= _TELLING_VALUES]
        )
    if sample.has_gaps:
        _check_overlaps(sample)
    interval = storm_interval(data, sample)
    is_whole = weights is None or (weights.all() and not sample.is_weighted)  # else storms have no known rate
    return replace(sample, interval=interval if is_whole or interval == 1 else None)


def storm_interval(data: Any, sample: Sample) -> float | None:
    """Return the years between the rows that `peaks` gave, None for other such events, and else 1."""
    attrs = getattr(data, "attrs", {}) if hasattr(data, "iloc") else {}
    if "recorded" not in attrs:
        return 1.0 if sample.days is None or keep_a_rhythm(sample.days) else None
    return attrs["interval"] if len(data) == round(attrs["years"] / attrs["interval"]) else None


def _orientation(flip: Any, columns: Sequence[Label], has_flags: bool, survival: bool) -> Orientation:
    flipped = () if is_auto(flip, columns) else positions("flip", flip, columns)
    if not (has_flags and survival):
        return Orientation(len(columns), flipped, has_flags)
    if flipped or is_auto(flip, columns):
        raise InputError(
            Message(
                "with ",
                Argument("observed"),
                " the copula of censored data is that of the survival functions, which reverses every column",
                remedy=["pass ", Argument("survival", False), " to choose the columns with flip"],
            )
        )
    return Orientation(len(columns), tuple(range(len(columns))), has_flags)


def refuse_beside_design(observed: Any, detected: Any, weights: Any) -> None:
    """Refuse flags beside data that hold their own, and weights."""
    if weights is not None:
        raise InputError("clusters, visits and late entry take no weights")
    if observed is not None or detected is not None:
        raise InputError("clusters and lifetimes hold their own flags; give observed= to them, and not here")


def _of_design(design: Design, flip: Any, survival: bool, seed: int) -> Sample:
    columns = design.copula_columns
    if len(columns) < 2:
        raise InputError("the data has one column; a copula needs two or more")
    _check_size(max(len(columns[0].values), MIN_ROWS * (design.groups is not None)), len(columns))
    for column in design.records:
        check_column(column)
    orientation = _orientation(flip, [column.name for column in columns], design.has_flags, survival)
    if design.groups is not None and len(orientation.flipped) not in (0, len(columns)):
        raise InputError("the members of a cluster are alike, so flip must name all of them or none")
    return Sample(columns, orientation, seed, warnings=design.warnings, design=design)


def prepare_columns(
    data: Any, missing: str, observed: Any, detected: Any, missing_values: Any, weights: Any = None
) -> Sample:
    """Validate columns that are to be fitted one by one. One is enough, and they may agree perfectly."""
    is_series = hasattr(data, "iloc") and data.ndim == 1 and data.name is not None
    data = data.to_frame() if is_series else data
    table, flags, weights = _decoded(data, observed, detected, missing_values, weights)
    warnings = list(table.warnings)
    if not table.columns:
        raise InputError("the data has no column")
    _check_size(*table.values.shape)
    columns, kept = _columns(table, flags, weights, missing, warnings)
    return _sample(table, kept, columns, Orientation(len(columns)), 0, warnings)


def _decoded(
    data: Any, observed: Any, detected: Any, missing_values: Any, weights: Any
) -> tuple[Table, Flags, Array | None]:
    table = as_table(data)
    if weights is not None:
        table, weights = split_weights(table, weights)
    table, flags = split_flags(table, observed, detected)
    codes = listed_codes(missing_values, data)
    for name, column in zip(table.columns, table.values.T, strict=True):
        if weights is not None:
            column[weights == 0] = np.nan  # such a row may hold anything
        column[:] = without_codes(name, column, codes)
    return table, flags, weights


def _sample(
    table: Table,
    kept: Array | slice,
    columns: tuple[Column, ...],
    orientation: Orientation,
    seed: int,
    warnings: list[str],
) -> Sample:
    places = np.arange(len(table.rows))[kept]
    dropped = len(table.rows) - len(places)
    days = days_of(table.rows, kept)
    return Sample(columns, orientation, seed, places if dropped else None, days, dropped, tuple(warnings))


def _columns(
    table: Table,
    flags: Flags,
    weights: Array | None,
    missing: str,
    warnings: list[str],
    uniform: bool = False,
    midrank: bool = False,
) -> tuple[tuple[Column, ...], Array | slice]:
    """Return the columns and the rows that they keep, and add to the warnings."""
    missing = choice("missing", missing, ("raise", "drop", "use"))
    values, columns, rows, *_ = table

    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(Message(f"column {columns[j]!r}, row {rows[i]}: {values[i, j]} ", problem))

    refuse(np.isinf(values), "is infinite; correct it or remove the row")
    if uniform:
        refuse(
            (values <= 0) | (values >= 1),
            Message("is outside (0, 1)", remedy=["use ", Argument("margins", "ranks"), " for raw data"]),
        )
    gaps = np.isnan(values)
    counts = np.ones(len(values), dtype=bool) if weights is None else weights > 0
    if missing == "raise":
        refuse(
            gaps & counts[:, None],
            Message(
                "(NaN) is a missing value",
                remedy=[
                    "pass ",
                    Argument("missing", "use"),
                    " to keep such rows, or ",
                    Argument("missing", "drop"),
                    " to leave them out",
                ],
            ),
        )
    keep = _kept_rows(gaps, counts, columns, missing, warnings)
    weights = None if weights is None else unless_equal(weights[keep])
    values = values[keep]
    has_value = ~gaps[keep]
    values.flags.writeable = False
    observed, detected = (
        None if given is None else _booleans(name, given[keep], has_value)
        for name, given in flags._asdict().items()
    )
    is_censored = observed is not None and not observed.all()

    def column_of(j: int, rows: Array | slice) -> Column:
        name = columns[j]
        column = values[rows, j]
        events = None if observed is None else observed[rows, j]
        if uniform:
            return UniformColumn(name, column)
        if detected is None or detected[:, j].all():
            return (RightCensoredColumn if is_censored else RankedColumn)(name, column, events, midrank)
        if events is not None and not events.all():
            raise InputError(
                f"column {name!r} is censored both from above and from below, and Kaplan and Meier's "
                "margin takes only one side; take the rarer kind of limit as values, which then tie"
            )
        return LeftCensoredColumn(name, column, detected[rows, j], midrank)

    found = tuple(
        column_of(j, slice(None)) if has.all() else GappedColumn.of(column_of(j, has), has)
        for j, has in enumerate(has_value.T)
    )
    if weights is not None:
        found = tuple(with_weights(column, weights) for column in found)
        fewest = min(column.present.size for column in found)
        if fewest < _LEAST_EFFECTIVE:
            raise InputError(
                f"the weights are so unequal that the effective sample size is {fewest:.1f}, and at least "
                f"{_LEAST_EFFECTIVE} is needed"
            )
    for column in found:
        check_column(column.present)
    return found, keep


def _kept_rows(
    gaps: Array, counts: Array, columns: Sequence[Label], missing: str, warnings: list[str]
) -> Array | slice:
    """Return the rows that count and have enough values, and add to the warnings if any has not."""
    if not gaps.any():
        return slice(None)
    _check_size(counts.sum(), len(columns), after=" with a weight above 0" * (not counts.all()))
    for name, count in zip(columns, (~gaps).sum(axis=0), strict=True):
        if not count or (missing == "use" and count < MIN_ROWS):
            raise InputError(
                f"column {name!r} has {count} values, and at least {MIN_ROWS} are needed; leave it out"
            )
    lost = np.asarray(gaps.all(axis=1) if missing == "use" else gaps.any(axis=1))
    lack = "no value" if missing == "use" else "missing values"
    dropped = np.sum(lost & counts)
    if dropped:
        warnings.append(f"dropped {dropped} of {counts.sum()} rows, which had {lack}")
        _check_size((~lost).sum(), len(columns), after=f" after dropping {dropped} with {lack}")
    return ~lost


def _booleans(name: str, flags: Array, has_value: Array) -> Array:
    """Return flags that are True at each gap, which needs none."""
    if (np.isnan(flags) & has_value).any():
        raise InputError(f"{name} has a missing value; it must hold only booleans or 0 and 1")
    return (flags == 1) | ~has_value


def check_column(column: Column) -> None:
    """Refuse a column that can show no dependence."""
    if np.ptp(column.values) == 0:
        raise InputError(f"column {column.name!r} is constant, so it has no dependence; leave it out")
    if not column.events.any():
        raise InputError(f"column {column.name!r} has no observed event: every value in it is censored")


def _check_size(n: int, dim: int, after: str = "") -> None:
    if n < dim and not after and (n > 1 or dim >= MIN_ROWS):
        fewest = _FEWEST_OF_MANY if dim > MIN_ROWS * n else MIN_ROWS
        if n < fewest or dim > MAX_DIM:
            raise _transposed(n, dim, f"at least {fewest} are needed, in up to {MAX_DIM:,} columns")
    if n < MIN_ROWS:
        raise InputError(f"the data has {n} rows{after}; at least {MIN_ROWS} are needed")
    if dim > MAX_DIM:
        raise InputError(f"the data has {dim:,} columns; the limit is {MAX_DIM:,}")
    limit = MAX_ROWS if dim <= 4 else min(MAX_ROWS_ABOVE_FOUR_COLUMNS, MAX_VALUES // dim)
    if n > limit:
        raise InputError(f"the data has {n:,} rows; the limit at {dim} columns is {limit:,}. Fit a subsample")


def _transposed(n: int, dim: int, reason: str) -> InputError:
    return InputError(
        f"the data has more columns ({dim}) than rows ({n}), and is probably transposed; rows are "
        f"observations, and {reason}"
    )


def _check_pairs(columns: Sequence[Column]) -> None:
    orders: dict[bytes, Column] = {}
    for column in columns:
        order = min(column.doubled_ranks(flipped).tobytes() for flipped in (False, True))
        other = orders.setdefault(order + column.events.tobytes(), column)
        if other is not column:
            raise InputError(
                f"columns {other.name!r} and {column.name!r} are in perfect dependence "
                "(one determines the order of the other); leave one of them out"
            )


def _check_overlaps(sample: Sample) -> None:
    """Refuse a table with gaps whose columns hardly meet, or agree perfectly where they do."""
    if sample.overlaps[np.triu_indices(sample.dim, 1)].max() < MIN_ROWS:
        raise InputError(
            f"no two columns are seen together in {MIN_ROWS} rows, so nothing shows their dependence"
        )
    is_suspect = (sample.overlaps >= (sample.dim if sample.is_wide else MIN_ROWS)) & (
        np.abs(sample.rough_taus) > _NEARLY_PERFECT
    )
    for i, j in np.argwhere(np.triu(is_suspect, 1)).tolist():
        if np.isclose(abs(sample.tau(i, j)), 1, 0, 1e-12):
            raise InputError(
                f"columns {sample.names[i]!r} and {sample.names[j]!r} are in perfect dependence where both "
                "are seen; leave one out"
            )


def _seed(rng: Any) -> int:
    generator = random_generator(rng)
    return int(rng) if isinstance(rng, Integral) else int(generator.integers(2**32))
