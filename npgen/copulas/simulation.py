"""The mass of a box and draws inside one, for a copula that has no formula for them.

The columns that are held, or else the rarest interval, are drawn exactly. Other intervals filter the draws.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from .._errors import InputError
from .._numerics import Array, interior, log_sum
from ..data.boxes import Boxes

Complete = Callable[[Array, Sequence[int]], Array]  # as `Copula._complete`

_BATCH = 50_000
_MOST_DRAWS = 500_000  # for a chance; they take some seconds
_ENOUGH_HITS, _FEW_HITS = 10_000, 100  # for errors of 1% and of 10%
_LEAST_YIELD = 1e-3  # of the draws must meet a condition, which bounds the work for each row
_POINTS = 4  # as a power of 2: to average a density over a tied row's box


def draws(complete: Complete, boxes: Boxes, which: Array, rng: np.random.Generator) -> Array:
    """Return a draw from each of the boxes that ``which`` names."""
    result = np.empty((len(boxes.low), len(which)))
    for i, size in zip(*np.unique(which, return_counts=True), strict=True):
        kept, count, tried, batch = [], 0, 0, size
        while count < size:
            if tried >= _BATCH and count < _LEAST_YIELD * tried:
                raise InputError(
                    "under this model the conditions hardly ever hold together; widen or drop one"
                )
            kept.append(_hits(complete, boxes.take(np.array([i])), batch, rng))
            count += kept[-1].shape[1]
            tried, batch = tried + batch, min(2 * batch, _BATCH)
        result[:, which == i] = np.hstack(kept)[:, :size]
    return result


def log_chances(complete: Complete, boxes: Boxes) -> Array:
    """Return the log-chance of each box given its points, from fixed draws."""
    shares = np.empty(len(boxes.counts))
    for i in range(len(shares)):
        rng, hits, tried = np.random.default_rng(0), 0, 0
        while hits < _ENOUGH_HITS and tried < _MOST_DRAWS:
            hits += _hits(complete, boxes.take(np.array([i])), _BATCH, rng).shape[1]
            tried += _BATCH
        shares[i] = hits / tried
    with np.errstate(divide="ignore"):
        return np.log(shares * _drawn_share(boxes))


def unresolved(boxes: Boxes, chances: Array) -> list[str]:
    """Return a warning if any of these chances rests on too few draws."""
    shares = _drawn_share(boxes)
    hits = _MOST_DRAWS * np.min(chances[shares > 0] / shares[shares > 0], initial=1)
    doubt = (
        f"this model answers by simulation, which cannot resolve this event: {hits:.0f} of {_MOST_DRAWS:,} "
    )
    return [f"{doubt}draws met it"] if hits < _FEW_HITS else []


def by_mean_density(logpdf: Callable[[Array], Array], boxes: Boxes) -> Array:
    """Return the log-masses of narrow boxes, from the density at a few points in each."""
    low, widths, is_tied = boxes.ends[0], boxes.widths, ~boxes.exact.all(axis=0)
    result = logpdf(low + widths / 2)
    if is_tied.any():
        shares = scipy.stats.qmc.Sobol(len(low), rng=0).random_base2(_POINTS)
        values = [logpdf((low + share[:, None] * widths)[:, is_tied]) for share in shares]
        result[is_tied] = log_sum(np.array(values)) - np.log(len(shares))
    return result + np.log(np.where(boxes.exact, 1, widths)).sum(axis=0)


def _drawn_share(boxes: Boxes) -> Array:
    """Return the chance of the part of the cube that each box's draws come from."""
    return np.where(boxes.exact.any(axis=0), 1, boxes.widths.min(axis=0))


def _hits(complete: Complete, box: Boxes, size: int, rng: np.random.Generator) -> Array:
    """Return the draws that fall in one box."""
    low, high = box.ends
    held = np.flatnonzero(box.exact).tolist() or [int(box.widths.argmin())]
    u = rng.random((size, len(low))).T
    u[held] = high[held] - u[held] * box.widths[held]
    u = complete(interior(u), held)
    inside = (u > low) & (u <= high)
    inside[held] = True
    return u[:, inside.all(axis=0)]
