"""The rules by which the ends of an interval are read from resamples.

A quantity whose true value is known in the resamples' world, such as tau, gets the estimate plus or minus a
quantile of their absolute errors. That allows for bias. Any other function of a fit gets the percentile
interval, which is as skewed as its values.
"""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from .arrays import Array

_PILOT_SHARE = 0.025  # of the replicates, so that a 95% interval reaches every pilot
_ROUNDING = 1e-9  # lest a rank such as 1000 * 0.025 fall just short of a whole number


class ConfidenceInterval(NamedTuple):
    """The ends of an interval or a band."""

    low: Any
    high: Any


def interval_of(low: Array, high: Array) -> ConfidenceInterval:
    """Return an interval whose ends are floats, unless they are arrays."""
    return ConfidenceInterval(*(end if end.ndim else float(end) for end in (low, high)))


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


def symmetric_interval(estimate: Any, width: Any, lowest: Any, highest: Any) -> ConfidenceInterval:
    """Return the estimate plus or minus a width, within the quantity's range."""
    return interval_of(np.maximum(estimate - width, lowest), np.minimum(estimate + width, highest))


def student_stretch(blocks: float, level: float) -> float:
    """Return Student's quantile over the normal one, for a spread that is known from so many blocks."""
    upper = (1 + level) / 2
    return float(stdtrit(max(blocks - 1, 1), upper) / ndtri(upper))


def spanning(first: Array, second: Array) -> Array:
    """Return the shortest interval that holds both of these."""
    both = np.concatenate([first, second])
    return np.array([both.min(axis=0), both.max(axis=0)])


def too_few_warnings(count: int, level: float) -> list[str]:
    """Return a warning unless a whole resample is expected beyond each end of a percentile interval."""
    needed = ceil(2 / (1 - level) - _ROUNDING) - 1
    if count >= needed:
        return []
    return [
        f"{count} resamples are too few for the level {level}, which needs {needed}. An interval then ends "
        "at the most extreme of them, and may be too narrow"
    ]


def open_end_warnings(ends: Array, replicates: list[Array]) -> list[str]:
    """Return a warning if an end is infinite."""
    if not np.isinf(ends).any():
        return []
    side = "upper" if np.isinf(ends[1]).any() else "lower"
    count = np.isinf(replicates).sum(axis=0).max()
    return [
        f"the interval has no {side} end: the answer is infinite in {count} of {len(replicates)} "
        "resamples, as when a margin that is fitted anew stops short of the event"
    ]
