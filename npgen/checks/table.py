"""Signs that a valid table is not what a fit takes it for: independent rows of measurements.

They are gaps that go with the values, dates that were fitted as data, repeated
rows, serial dependence along the rows, and heavy ties that are taken for points.
"""

import re
from itertools import combinations, permutations

import numpy as np
from scipy.special import ndtri

from .._arguments import MAX_TABULATED_DIM
from .._errors import InputError, Message, listed
from ..numerics.arrays import Array
from ..sample.design import CurveColumn
from ..sample.sample import MIN_ROWS, Sample
from ..series.sequence import sequence_of, sequence_warning

_HEAVY_TIES = 0.02  # of all pairs of rows

_FALSE_ALARMS = 0.005  # for a whole table
_LEAST_SHIFT = 0.1  # in a column's mean rank, as a share, between rows with and without another's gap

_INDEX_NAMES = re.compile(r"|#|unnamed: ?\d+|index|id|row|rownames?|no\.?|nr\.?|obs", re.I)
DATE_NAMES = re.compile(r"date|datum|datetime|timestamp|year|month|day", re.I)

_FEWEST_AT_ONCE = 5  # rows for each other column; fewer may be a coincidence in one of the many pairs
_MOST_OTHERS = 3  # that count there; so many rows are no coincidence in any table
_MOSTLY_AT_ONCE = 0.6  # of the rows with one event; an event at a common last visit gives far fewer
_COARSE = 0.3  # of those rows at one time
_EARLY = 0.1  # of a column's lifetimes
_FEW_ENTERED = 0.5  # of the rows; with a quarter, tau is biased by up to 0.04, and more rows hardly help
_ENTERING_TOGETHER = 0.8  # a rank correlation of the entries, as a couple's ages have
_MANY_COPIES = 0.1  # of the rows; fewer change a standard error by under 5%
_CREDIBLE_CELLS = 9  # whose counts share a divisor, which by chance happens 0.2% of the time
_LONE_BY_CHANCE = 5  # repeated rows with no neighbour, which coarse values can have too


def table_warnings(sample: Sample, along_the_rows: list[str] | None = None) -> list[str]:
    """Return all that is to be said of the data, whatever the model.

    A caller that has allowed for a covariate passes what is left ``along_the_rows``.
    """
    require_independent_censoring(sample)
    if sample.design:
        return [*sample.warnings, *_unseen_early_ends(sample)]
    if along_the_rows is None:
        along_the_rows = sequence_warning(sequence_of(sample))
    return [
        *sample.warnings,
        *_gaps(sample),
        *_bookkeeping_as_data(sample),
        *(_copies(sample) or along_the_rows),  # copies pass for serial dependence
        *_heavy_ties(sample),
    ]


def _unseen_early_ends(sample: Sample) -> list[str]:
    """Return a warning if most rows enter after the first lifetimes have ended."""
    share = _share_entered_early(sample)
    if share >= _FEW_ENTERED:
        return []
    return [
        f"only {share:.0%} of the rows have entered by the age at which a tenth of the lifetimes have ended, "
        "so the margins and tau partly extrapolate the early ends"
    ]


def require_unbiased_entry(sample: Sample) -> None:
    """Refuse an interval if early ends are seldom seen together. More rows do not remove that bias."""
    if _share_entered_early(sample) >= _FEW_ENTERED:
        return
    if np.corrcoef(sample.entries.argsort(axis=1).argsort(axis=1)).min() < _ENTERING_TOGETHER:
        raise InputError(
            "each column has entries of its own, and most come after the earliest ends, so the fit has a "
            "bias that no resample can show. Raise the early entries to an age by which half of the rows "
            "have entered, and fit the rows that pass it"
        )


def _share_entered_early(sample: Sample) -> float:
    return float((sample.entries < _EARLY).mean(axis=1).min()) if sample.has_entry else 1.0


def require_independent_censoring(sample: Sample) -> None:
    """Refuse a column that is censored just when another's event comes, as illness is by death."""
    if not sample.censored:
        return
    columns = sample.columns[:MAX_TABULATED_DIM]
    fewest = _FEWEST_AT_ONCE * min(len(columns) - 1, _MOST_OTHERS)
    for own, other in permutations(columns, 2):
        rows = ~own.events & other.events & other.has_value
        if isinstance(other.record, CurveColumn) and other.record.after is not None:
            rows &= other.record.after == other.record.upper  # a visit that both share is no event
        if rows.sum() < fewest or own.present.hides_below:
            continue
        ends, events = own.values[rows], other.values[rows]
        with np.errstate(all="ignore"):
            events = events * np.nan_to_num(np.median(ends / events), nan=1, posinf=1)  # in the same unit
        count = int(np.isclose(ends, events, rtol=1e-9, atol=0).sum())
        # Coarse times are equal by chance too, and very coarse ones cannot show the cause.
        is_coarse = np.unique(events, return_counts=True)[1].max() > max(_COARSE * len(events), 1)
        if count >= max(fewest, _MOSTLY_AT_ONCE * len(events)) and not is_coarse:
            raise InputError(
                f"in {count} rows {own.name!r} is censored exactly at the event of {other.name!r}, as "
                "illness is by death. That censoring is dependent, and would bias both the margin and "
                "the copula; such data need a model of semi-competing risks, which npgen lacks"
            )


def _bookkeeping_as_data(sample: Sample) -> list[str]:
    columns = [column.present.values for column in sample.columns]
    if all(values.min() in (0, 1) and np.ptp(values) == len(values) - 1 for values in columns):  # ranks
        return []
    warnings = []
    for name, values in zip(sample.names, columns, strict=True):
        role = bookkeeping(str(name), values)
        if role and (DATE_NAMES.fullmatch(str(name)) or _INDEX_NAMES.fullmatch(str(name))):
            raise InputError(f"column {name!r} looks like {role}; leave it out or, if it is data, rename it")
        if role:
            warnings.append(f"column {name!r} looks like {role} but was fitted as data; leave it out")
    return warnings


def _copies(sample: Sample) -> list[str]:
    sample = sample.whole_rows
    may_repeat = sample.n >= MIN_ROWS and all(column.ranking.has_ties for column in sample.columns)
    copies = copied_rows(sample.arranged(sample.values.T)) if may_repeat else 0
    if not copies:
        return []
    return [
        f"{copies} of {sample.n} rows repeat another in every column. Each counts as a new observation, "
        "which is right for frequencies; otherwise drop the duplicates, or give sampling weights as weights="
    ]


def _heavy_ties(sample: Sample) -> list[str]:
    """Return a warning if an option takes heavy ties for points."""
    most = max(_HEAVY_TIES * sample.n * (sample.n - 1) / 2, 2)
    heavy = [
        column
        for column in sample.columns
        if column.ties_option and np.maximum(column.tie_sizes - 1, 0).sum() / 2 > most
    ]
    if not heavy:
        return []
    names = listed(column.name for column in heavy)
    option = heavy[0].ties_option
    return [
        Message(
            f"heavy ties in {names}: ",
            option,
            " takes them for points, which can make the dependence "
            "far too strong or too weak; without it they are intervals",
        )
    ]


def _gaps(sample: Sample) -> list[str]:
    """Return warnings about the pattern of the missing values."""
    if not sample.has_gaps:
        return []
    warnings = _related_gaps(sample)
    apart = [
        f"{sample.names[i]!r} and {sample.names[j]!r}"
        for i, j in combinations(range(sample.dim), 2)
        if sample.overlaps[i, j] < MIN_ROWS
    ]
    if apart:
        others = f"; and {len(apart) - 2} more pairs" * (len(apart) > 2)
        warnings.append(
            f"{'; '.join(apart[:2])}{others} are seen together in under {MIN_ROWS} rows, so their dependence "
            "is only inferred from other pairs"
        )
    return warnings


def _related_gaps(sample: Sample) -> list[str]:
    """Compare each column's ranks with and without a gap in each other column (Mann and Whitney)."""
    seen = sample.has_value
    mean = np.mean(sample.u, axis=1, where=seen, keepdims=True)
    centred = (sample.u - mean) * seen
    counts = seen.sum(axis=1, keepdims=True)
    together = sample.overlaps
    alone = counts - sample.overlaps
    weights = counts / np.maximum(together * alone, 1)
    shifts = np.where(together * alone > 0, (centred @ ~seen.T) * weights, 0)
    errors = np.sqrt((centred**2).sum(axis=1, keepdims=True) / counts * weights)
    by_chance = -ndtri(_FALSE_ALARMS / (2 * sample.dim * (sample.dim - 1))) * errors
    excess = np.abs(shifts) - np.maximum(by_chance, _LEAST_SHIFT)
    i, j = np.unravel_index(excess.argmax(), excess.shape)
    if excess[i, j] <= 0:
        return []
    side = "high" if (shifts[i, j] > 0) != sample.orientation.mask[i] else "low"
    return [
        f"the gaps in {sample.names[j]!r} go with {side} values of {sample.names[i]!r}. Gaps are taken "
        f"as unrelated to the values, so the margin of {sample.names[j]!r} and the dependence may be biased"
    ]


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


def copied_rows(columns: Array) -> int:
    """Return how many rows are copies, if they are too many for chance. Equal rows must be neighbours.

    Coarse values repeat by chance, but then the cells next to a repeated row are occupied too.
    """
    starts = np.flatnonzero(np.append(True, np.diff(columns).any(axis=0)))
    n = columns.shape[1]
    counts = np.diff(starts, append=columns.shape[1])
    if n - len(starts) < _MANY_COPIES * n:
        return 0
    if len(starts) >= _CREDIBLE_CELLS and np.gcd.reduce(counts) > 1:
        return n - len(starts)
    strides = np.random.default_rng(0).integers(2**62, size=len(columns))  # a hash in which a step is a sum
    cells = strides @ [np.unique(column[starts], return_inverse=True)[1] for column in columns]
    crowded = np.isin(cells + np.append(strides, -strides)[:, None], cells).any(axis=0)
    lone = counts[~crowded] - 1
    is_copied = np.count_nonzero(lone) > crowded.sum() / 2 + _LONE_BY_CHANCE and lone.sum() > _MANY_COPIES * n
    return n - len(starts) if is_copied else 0
