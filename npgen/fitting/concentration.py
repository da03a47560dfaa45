"""Tail concentration: the chance that one column is in a tail, given that another is."""

from typing import NamedTuple

import numpy as np

from ..copulas.base import Copula
from ..numerics.arrays import Array
from ..sample.sample import Sample

_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)  # round shares, to show in a summary
_ENOUGH_ROWS = 40  # beyond a level, for a share with an error of 0.08 at most


class ShownTail(NamedTuple):
    """A share of the rows at one end of each column, and the data's concentration there."""

    share: float
    concentration: float


def of_copula(copula: Copula, t: Array) -> Array:
    """Return P(U_2 <= t | U_1 <= t) up to t = 1/2, and P(U_2 > t | U_1 > t) beyond, as a mean over pairs."""
    pairs = copula._pairs()
    if not pairs:
        return of_points(Sample.of_points(copula._fixed_draws), t)
    diagonal = np.mean([pair.cdf(np.column_stack([t, t])) for pair in pairs], axis=0)
    return np.where(t <= 0.5, diagonal / t, (1 - 2 * t + diagonal) / (1 - t))


def of_points(sample: Sample, t: Array) -> Array:
    """Return the same for a sample with no censoring, averaged over its pairs."""
    u = np.sort(sample.u if sample.is_weighted else (sample.ranks + 0.5) / sample.n, axis=0)
    # A row's k-th smallest entry completes k - 1 more pairs below t.
    below = np.array([_weight_up_to(t, entries, sample.weights) for entries in u])
    counts = np.where(t <= 0.5, below, (sample.size - below)[::-1])
    return 2 * np.arange(sample.dim) @ counts / ((sample.dim - 1) * np.maximum(counts.sum(axis=0), 1))


def _weight_up_to(t: Array, entries: Array, weights: Array) -> Array:
    order = np.argsort(entries)
    return np.append(0, np.cumsum(weights[order]))[np.searchsorted(entries[order], t, "right")]


def shown_tails(sample: Sample) -> list[ShownTail | None]:
    """Return the lower and the upper tail at the furthest level that the sample shows, if it shows any.

    It shows a level if few entries have an interval across it; those count on the side of their mid-rank.
    """
    boxes = sample.boxes
    low, high = boxes.ends
    high = np.where(high - low < 1, high, 0)  # a gap is left out, not placed
    others = sample.has_value.sum(axis=0) - 1
    furthest = next((level for level in _LEVELS if level * sample.size >= _ENOUGH_ROWS), _LEVELS[-1])
    tails: list[ShownTail | None] = []
    for is_upper in (False, True):
        for share in _LEVELS[_LEVELS.index(furthest) :]:
            t = 1 - share if is_upper else share
            inside = ((sample.u > t) if is_upper else (sample.u <= t)).sum(axis=0)
            across = ((low < t) & (t < high)).mean(axis=0) @ boxes.counts / sample.size
            weighted = inside * sample.weights
            if across <= share / 2 and inside @ others:
                tails.append(ShownTail(share, float(weighted @ (inside - 1) / (weighted @ others))))
                break
        else:
            tails.append(None)
    return tails
