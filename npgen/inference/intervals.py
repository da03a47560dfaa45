"""What every bootstrap does with its resamples' answers, and the ends of an interval."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from .._arguments import numbers
from .._errors import quietly, warn
from .._parallel import Failure, run
from ..numerics.arrays import Array
from .resampling import attempt, successes

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_UNANSWERED = 0.5  # of the resamples, in which a condition may lie beyond a margin that is fitted anew
_PILOT_SHARE = 0.025  # of the replicates, so that a 95% interval reaches every pilot
_ROUNDING = 1e-9  # lest a rank such as 1000 * 0.025 fall just short of a whole number


class Interval(NamedTuple):
    """The ends of an interval or a band."""

    low: Any
    high: Any


def interval_of(low: Array, high: Array) -> Interval:
    """Return an interval whose ends are floats, unless they are arrays."""
    return Interval(*(end if end.ndim else float(end) for end in (low, high)))


def value_of(function: Callable[[Any], Any], fit: Any) -> Array:
    """Return a user's function of a fit, as numbers. Its warnings are held back."""
    with quietly():
        return numbers("the function's result", function(fit))


def on_resamples(
    task: Callable[[Item], Result], items: Sequence[Item], n_jobs: int
) -> list[Result | Failure]:
    """Return a task's result for each resample, or why there is none. A long run shows its progress."""
    return run(partial(attempt, task), items, n_jobs, "interval")


def answers(outcomes: list[Array | Failure]) -> tuple[list[Array], list[str]]:
    """Return the values of the resamples that have one, and a warning if any has not."""
    return successes(outcomes, "have no answer", _MOST_UNANSWERED)


def as_replicates(outcomes: list[Array | Failure]) -> Array:
    """Return one row a resample. One that has no answer holds NaN, and the user is warned."""
    values, warnings = answers(outcomes)
    warn(warnings, depth=1)
    no_answer = np.full(values[0].shape, np.nan)
    return np.array([no_answer if isinstance(outcome, Failure) else outcome for outcome in outcomes])


def percentile_interval(
    replicates: Sequence[Array],
    pilot_values: Sequence[Array],
    estimate: Array,
    level: float,
    *,
    corrects_bias: bool = False,
) -> Array:
    """Return the low and the high end of Efron's percentile interval, widened to hold the estimate.

    With B replicates, each end is the k-th value from that side, for k = floor((B + 1) (1 - level) / 2).

    Parameters
    ----------
    replicates : sequence of ndarray
        The quantity in each resample.
    pilot_values : sequence of ndarray
        The quantity under each copula that the resamples were drawn from. A refit seldom finds a pilot's
        tails again, so each of these counts as 2.5% more replicates, while k stays as it is. A 95% interval
        therefore reaches all of them.
    estimate : ndarray
    level : float
    corrects_bias : bool
        Move an end outwards to that of the bias-corrected interval, if that lies further out.
    """
    count = len(replicates)
    copies = ceil(_PILOT_SHARE * count)
    ordered = np.sort([*replicates, *list(pilot_values) * copies], axis=0)
    tails = np.full((2, *estimate.shape), (1 - level) / 2)
    if corrects_bias:
        tails = np.minimum(tails, _bias_corrected_tails(tails[0], np.array(replicates), estimate))
    from_below, from_above = np.maximum(((count + 1) * tails + _ROUNDING).astype(int), 1)
    low, high = np.take_along_axis(ordered, np.array([from_below - 1, -from_above]), axis=0)
    return np.array([np.minimum(low, estimate), np.maximum(high, estimate)])


def _bias_corrected_tails(tail: Array, replicates: Array, estimate: Array) -> Array:
    """Return the shares below and above Efron's BC interval: Phi(z +- 2 z0), for a median bias of z0."""
    below = np.sum(replicates < estimate, axis=0)
    not_above = np.sum(replicates <= estimate, axis=0)
    bias = ndtri((below + not_above + 1) / (2 * len(replicates) + 2))
    return ndtr(np.array([ndtri(tail) + 2 * bias, ndtri(tail) - 2 * bias]))


def half_width(errors: Array, level: float) -> Any:
    """Return the size that this share of the resamples' absolute errors stay within."""
    return np.quantile(errors, level, axis=0, method="weibull")  # the k-th of B sits at k / (B + 1)
