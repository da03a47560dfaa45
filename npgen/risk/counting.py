"""Set an answer against the fit's own rows, by counting its event in them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from .._errors import LAWS, NO_MODEL, Message, is_quiet
from ..estimation.fitted import Fitted
from ..fitting.result import inside
from ..margins.supplied import SuppliedMargin
from ..numerics.arrays import Array
from ..sample.columns import Column, RankedColumn
from ..sample.sample import Sample
from ..series.sequence import sequence_of
from .subject import Subject, extrapolation

_FALSE_ALARMS = 0.004  # on each side, for all the events of one call
# The least ratio of the count to the model's, or of what each leaves, that is worth a warning.
_MATERIAL = 1.25
_FEWEST = 3  # rows, seen or expected; fewer contradict nothing
_MOST_EVENTS = 100  # of one call that are counted, which bounds the time
_RANK_ERRORS = 2  # over sqrt(n): how far in C the ranks may move a row that lies on a curve
_MOST_ROWS = 20_000  # for a Kendall period, which needs the copula's cdf at each


class Count(NamedTuple):
    """Which rows could show an event, which surely do, and which may, as far as censoring tells."""

    trials: Array
    surely: Array
    possibly: Array
    columns: int = 2  # that the event is about

    @property
    def is_seen(self) -> bool:
        """Whether the rows hold the event so often that its chance is no extrapolation."""
        return bool(self.surely.sum() >= _FEWEST)


def sample_to_count(fit: object, asked: Subject) -> Sample | None:
    """Return the rows, unless they are moved or resampled, or the user's margins plainly are not theirs."""
    if is_quiet():  # a count serves only to warn
        return None
    fit = inside(fit)
    if not isinstance(fit, Fitted) or fit.at or fit.redraw is not None:
        return None
    sample = fit.sample
    if sample is None or sample.design or sample.is_weighted:
        return None
    are_supplied = [isinstance(margin, SuppliedMargin) for margin in asked.margins]
    has_units = all(isinstance(column.present, RankedColumn) for column in sample.columns)
    is_scenario = any(are_supplied) and (asked.warnings or not has_units)
    return None if is_scenario else sample


def in_box(sample: Sample, limits: Array, given: Array | None = None) -> Count:
    """Count low < x <= high in every column, among the rows that meet the conditions."""
    trials = np.ones(sample.n, dtype=bool)
    surely = trials.copy()
    possibly = trials.copy()
    for column, low, high in zip(sample.columns, *limits, strict=True):
        if np.isfinite([low, high]).any():
            is_sure, is_possible = _between(column, low, high)
            trials &= column.has_value
            surely &= is_sure
            possibly &= is_possible
    if given is not None:
        condition = in_box(sample, given)
        # Censoring hides some rows that meet the condition, and those that it leaves are no fair draw.
        trials &= condition.trials & condition.surely & (condition.surely == condition.possibly).all()
    is_bounded = np.isfinite(limits).any(axis=0) | (
        False if given is None else np.isfinite(given).any(axis=0)
    )
    return Count(trials, surely & trials, possibly & trials, int(is_bounded.sum()))


def _between(column: Column, low: float, high: float) -> tuple[Array, Array]:
    values = column.values
    if low == high:
        return (values == low) & column.events, (values == low) & column.events
    hides_below = column.present.hides_below
    least = np.where(~column.events & hides_below, -np.inf, values)
    most = np.where(~column.events & (not hides_below), np.inf, values)
    is_above_low = (least > low) | ((least == low) & ~column.events)
    return is_above_low & (most <= high), (most > low) & (least <= high)


def beyond(sample: Sample, asked: Subject, point: Array, kind: str, is_below: Array) -> Count | None:
    """Count the rows that pass a point in every column, in any, or in the joint cdf. NaN leaves one out."""
    if kind == "kendall":
        if not sample.boxes.are_points or sample.n > _MOST_ROWS:
            return None
        levels = [
            margin.cdf(np.append(column.values, x))
            for margin, column, x in zip(asked.margins, sample.columns, point, strict=True)
        ]
        heights = asked.copula._kendall_levels(np.array(levels))
        blur = 0 if asked.copula.has_density else _RANK_ERRORS / np.sqrt(sample.n)
        excess = heights[:-1] - heights[-1]
        return Count(np.ones(sample.n, dtype=bool), excess > blur, excess > -blur)
    is_lower_end = is_below if kind == "or" else ~is_below  # "or" is the failure to stay short of the point
    is_given = ~np.isnan(point)
    limits = np.array(
        [np.where(is_given & is_lower_end, point, -np.inf), np.where(is_given & ~is_lower_end, point, np.inf)]
    )
    count = in_box(sample, limits)
    return (
        count
        if kind == "and"
        else Count(count.trials, count.trials & ~count.possibly, count.trials & ~count.surely, count.columns)
    )


def of_points(
    fit: Any, asked: Subject, points: Array, chances: Array, kind: str, is_below: Array
) -> list[str]:
    """Return a warning if the rows contradict some point's chance, or else if they hardly ever pass it."""
    sample = sample_to_count(fit, asked)
    chosen = np.unique(np.linspace(0, len(points) - 1, min(len(points), _MOST_EVENTS)).astype(int))
    is_seen = np.zeros(len(points), dtype=bool)
    for i in chosen if sample is not None else ():
        assert sample is not None
        count = beyond(sample, asked, points[i], kind, is_below)
        where = f" at ({', '.join(f'{x:g}' for x in points[i][:5])})" * (len(points) > 1)
        found = contradiction(fit, count, float(chances[i]), len(chosen), where) if count else []
        if found:
            return found
        is_seen[i] = bool(count and count.is_seen)
    return extrapolation(fit, chances[~is_seen])


def contradiction(fit: Any, count: Count, chance: float, events: int = 1, where: str = "") -> list[str]:
    """Return a warning if the rows hold far more or far fewer of an event than its chance allows."""
    trials = int(count.trials.sum())
    expected = trials * chance
    is_too_many = count.surely.sum() > expected
    hits = count.surely if is_too_many else count.possibly
    seen = int(hits.sum())
    if not is_too_many and seen >= expected:
        return []
    low, high = sorted([seen, expected])
    is_material = high > _MATERIAL * low or trials - low > _MATERIAL * (trials - high)
    if not is_material or min(high, trials - low) < _FEWEST:
        return []
    cluster = _cluster_size(inside(fit).require_sample("a count"), hits, count.trials, chance)
    more, fewer, rate = (seen, trials - seen, chance) if is_too_many else (trials - seen, seen, 1 - chance)
    if betainc(more / cluster, fewer / cluster + 1, rate) > _FALSE_ALARMS / events:  # a binomial tail
        return []
    problem = (
        f"the rows contradict this answer{where}: {seen:,} of {trials:,} hold the event, where the model "
        f"expects {expected:,.{0 if expected >= 10 else 2}f}"
    )
    if count.columns == 1:
        return [Message(problem, remedy=["give that column another distribution in ", LAWS])]
    return [problem if inside(fit).choice else Message(problem, remedy=[NO_MODEL])]


def _cluster_size(sample: Sample, hits: Array, trials: Array, chance: float) -> float:
    """Return how many rows are worth one independent row, as far as this event goes."""
    sequence = sequence_of(sample)
    if sequence.blocks is None:
        return 1.0
    share = hits.sum() / trials.sum()
    residuals = hits - share * trials
    own = sequence.blocks.variance_of_mean(residuals) * sample.n / residuals.var() if residuals.any() else 1.0
    # A lack of the rarer outcome cannot show how that clusters, so the columns' own tails must.
    is_lacking = (share < chance) == (chance < 0.5)
    return float(max(own, sample.n / sequence.effective_rows if is_lacking else 1))
