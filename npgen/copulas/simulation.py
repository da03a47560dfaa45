"""The mass of a box and draws inside one by importance sampling, for a copula with no formula for them."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from math import ceil, log2
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, ndtri, softmax

from .._errors import InputError
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes

_COPIES = 8  # of the even points for a chance; fewer would tell its error badly
_POINTS = [2**k for k in range(7, 17)]  # in each, between looks at that error; the most take some seconds
_BATCH = 2048  # of them at once, which bounds the memory
_ERROR = 0.004  # the standard error that is enough, as a share of the chance
_AIMS = (256, 1024)  # points, after which uneven weights show where the draws should go
_UNEVEN = 0.3  # the effective share of the draws, below which aiming repays the draws that it discards
_FEWEST_TO_AIM = 8  # effective draws
_FEW = 400  # effective draws, for an error of 5%, which is worth a warning
_POOL = 4  # effective proposals for each draw from a box
_LEAST_POOL = 40  # and for a box, since the bias of resampling is 1 over this
_ROUNDS = 7  # of doubling a pool, which bounds the work for each draw
_PART = 5000  # effective proposals that are sought at once, which bounds the memory
_FINEST = 1e-9  # a narrower interval next to 0 or 1 is beyond a simulation in u
_TAIL_DRAWS = 10  # as a power of 2, for a tail coefficient to about 0.02
_TAIL_COLUMNS = 6  # the most columns that it is conditioned on, which bounds the time


class Proposals(NamedTuple):
    """Draws inside boxes, whose mean weight is the box's mass. If exact, they need no weights."""

    u: Array
    log_weights: Array
    are_exact: bool


Propose = Callable[[Array, Array, Array], Proposals]  # as `Copula._propose`
LogWeights = Callable[[Array, Array, Array], Array]  # as `Copula._proposal_weights`
Complete = Callable[[Array, Sequence[int]], Array]  # as `Copula._complete`


def log_chances(log_weights_of: LogWeights, boxes: Boxes, warnings: list[str]) -> Array:
    """Return the log-masses from fixed draws, and add to the warnings if one rests on too few.

    The draws are Sobol's even points, in several shifted copies whose spread tells the error.
    """
    is_too_rare = np.any(_is_unresolved(boxes) & ~boxes.exact, axis=0)
    if is_too_rare.any():
        warnings.append(f"this model answers by simulation, and takes a chance below {_FINEST:g} as 0")
    _require_resolved(boxes.take(~is_too_rare))
    result = np.full(len(boxes.counts), -np.inf)
    for i in np.flatnonzero(~is_too_rare):
        weigh = partial(_weighed, log_weights_of, boxes.ends[..., i, None])
        shift = np.zeros((len(boxes.low), 1))
        log_weights = np.empty((_COPIES, 0))
        for count in _POINTS:
            firsts = range(log_weights.shape[1], count, _BATCH)
            log_weights = np.hstack(
                [log_weights, *(weigh(shift, first, min(first + _BATCH, count)) for first in firsts)]
            )
            log_largest = max(log_weights.max(), -1e300)
            weights = np.exp(log_weights - log_largest)
            effective = weights.sum() ** 2 / max((weights**2).sum(), 1)
            means = weights.mean(axis=1)
            if effective >= _FEW and means.std(ddof=1) / np.sqrt(_COPIES) <= _ERROR * means.mean():
                break
            if count in _AIMS and _FEWEST_TO_AIM < effective < _UNEVEN * weights.size:
                shift = _aimed(shift, weights, effective)
                log_weights = np.empty((_COPIES, 0))
        with np.errstate(divide="ignore"):
            result[i] = log_largest + np.log(means.mean())
        if effective < _FEW:
            warnings.append(
                "this model answers by simulation, which cannot resolve this event: "
                f"{weights.size:,} draws were worth {effective:.0f}, for an error of "
                f"{1 / np.sqrt(max(effective, 1)):.0%} or more"
            )
    return result


def _weighed(log_weights_of: LogWeights, ends: Array, shift: Array, first: int, last: int) -> Array:
    """Return the log-weights of these points of every copy, with their normal scores moved by ``shift``."""
    levels = _even_levels(len(shift), first, last)
    of_shift = 0.0
    if shift.any():
        scores = ndtri(levels) + shift
        levels = interior(ndtr(scores))
        of_shift = (shift * (shift / 2 - scores)).sum(axis=0)
    low, high = np.broadcast_to(ends, (2, *levels.shape))
    return (log_weights_of(low, high, levels) + of_shift).reshape(_COPIES, -1)


def _aimed(shift: Array, weights: Array, effective: float) -> Array:
    """Return the weighted mean of the scores, where it is no noise: the cross-entropy method."""
    scores = ndtri(_even_levels(len(shift), 0, weights.shape[1])) + shift
    means = scores @ weights.reshape(-1, 1) / weights.sum()
    return np.where(np.abs(means) > 2 / np.sqrt(effective), means, 0)


def _even_levels(dim: int, first: int, last: int) -> Array:
    """Return these of the points of every copy. Folding keeps a shifted copy as even as the original."""
    points, shifts = _sobol(dim, max(last, _BATCH))
    shifted = (points[:, None, first:last] + shifts[..., None]) % 1
    return interior(np.abs(2 * shifted - 1)).reshape(dim, -1)


@lru_cache(maxsize=4)
def _sobol(dim: int, count: int) -> tuple[Array, Array]:
    points = scipy.stats.qmc.Sobol(dim, rng=0).random_base2(ceil(log2(count))).T
    return points, np.random.default_rng(0).random((dim, _COPIES))


def draws(
    propose: Propose, boxes: Boxes, which: Array, rng: np.random.Generator, warnings: list[str]
) -> Array:
    """Return a draw from each box that ``which`` names, and add to the warnings if they are rough."""
    _require_resolved(boxes)
    ends = boxes.ends
    result = np.empty((len(boxes.low), len(which)))
    worst = 0.0
    _, pattern = np.unique((boxes.widths < 1).astype(int) + boxes.exact, axis=1, return_inverse=True)
    for alike in np.unique(pattern[which]):
        rows = np.flatnonzero(pattern[which] == alike)
        low, high = ends[..., which[rows]]
        first = propose(low, high, rng.random(low.shape))
        if first.are_exact:
            result[:, rows] = first.u
            continue
        rows = rows[np.argsort(which[rows], kind="stable")]
        sought = _POOL * len(rows) + _LEAST_POOL * len(np.unique(which[rows]))
        for part in np.array_split(rows, ceil(sought / _PART)):
            chosen, counts = np.unique(which[part], return_counts=True)
            result[:, part], error = _resampled(propose, ends[..., chosen], counts, rng)
            worst = max(worst, error)
    if worst > 2 / _LEAST_POOL:
        warnings.append(
            "this model can meet these conditions only by resampling, and some draws rest on "
            f"{1 / worst:.1f} effective proposals each: their distribution "
            f"may be off by {min(worst, 1):.0%}, and "
            "rows may repeat"
        )
    return result


def _resampled(propose: Propose, ends: Array, counts: Array, rng: np.random.Generator) -> tuple[Array, float]:
    """Return so many draws from each box in turn, and the error of the worst pool if it fell short."""
    goals = np.maximum(_POOL * counts, _LEAST_POOL)
    u = np.empty((ends.shape[1], 0))
    log_weights = np.empty(0)
    box = np.empty(0, dtype=int)
    more = goals
    for _ in range(_ROUNDS):
        new = np.repeat(np.arange(len(counts)), more)
        found = propose(ends[0][:, new], ends[1][:, new], rng.random((len(u), len(new))))
        u = np.hstack([u, found.u])
        log_weights = np.append(log_weights, found.log_weights)
        box = np.append(box, new)
        log_largest = np.full(len(counts), -1e300)
        np.maximum.at(log_largest, box, log_weights)
        weights = np.exp(log_weights - log_largest[box])
        totals = np.bincount(box, weights)
        effective = totals**2 / np.maximum(np.bincount(box, weights**2), 1)
        more = np.bincount(box) * (effective < goals * 0.8)
        if not more.any():
            break
    if not totals.all():
        raise InputError("under this model the conditions hardly ever hold together; widen or drop one")
    # Systematic resampling repeats no proposal unless its weight demands that.
    order = np.argsort(box, kind="stable")
    owner = np.repeat(np.arange(len(counts)), counts)
    turns = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    places = turns + interior(rng.random(len(counts)))[owner]
    picked = np.searchsorted(np.cumsum((weights / totals[box])[order]), owner + places / counts[owner])
    picked = picked[np.lexsort([rng.random(len(owner)), owner])]
    is_short = effective < np.maximum(counts, _LEAST_POOL / 2)
    worst_error = float(np.max(is_short * counts / effective))
    return u[:, order[np.minimum(picked, len(order) - 1)]], worst_error


def _is_unresolved(boxes: Boxes) -> Array:
    return np.minimum(boxes.ends[1], boxes.end_survivals[0]) < _FINEST


def _require_resolved(boxes: Boxes) -> None:
    if _is_unresolved(boxes).any():
        raise InputError(
            f"this model answers by simulation, which cannot reach a level rarer than {_FINEST:g}"
        )


def concentration(propose: Propose, dim: int, t: float, is_opposite: bool = False) -> float:
    """Return the chance that one column is beyond a level given that another is, averaged over the pairs.

    If ``is_opposite``, the one lies as far out at the other end.
    """
    levels = scipy.stats.qmc.Sobol(dim, rng=0).random_base2(_TAIL_DRAWS).T
    shares = []
    for j in range(0, dim, ceil(dim / _TAIL_COLUMNS)):
        low = np.zeros(levels.shape)
        high = np.ones(levels.shape)
        if t < 0.5:
            high[j] = t
        else:
            low[j] = t
        u, log_weights, _ = propose(low, high, levels.copy())
        u = 1 - u if is_opposite else u
        is_beyond = np.delete(u <= t if t < 0.5 else u > t, j, axis=0)
        shares.append(is_beyond.mean(axis=0) @ softmax(log_weights))
    return float(np.mean(shares))
