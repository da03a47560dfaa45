"""The mass of a box and draws inside one by importance sampling, for a copula with no formula for them."""

from collections.abc import Callable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import logsumexp, softmax

from .._errors import InputError
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes

_BATCH = 25_000  # draws between two looks at their error
_MOST_DRAWS = 500_000  # for a chance; the most take some seconds
_ENOUGH = 25_000  # effective draws, for an error of 0.6%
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
Complete = Callable[[Array, Sequence[int]], Array]  # as `Copula._complete`


def log_chances(propose: Propose, boxes: Boxes, warnings: list[str]) -> Array:
    """Return the log-masses from fixed draws, and add to the warnings if one rests on too few."""
    _require_resolved(boxes)
    result = np.empty(len(boxes.counts))
    ends = boxes.ends
    for i in range(len(result)):
        rng = np.random.default_rng(0)
        log_weights = np.empty(0)
        low, high = ends[..., [i] * _BATCH]
        for _ in range(_MOST_DRAWS // _BATCH):
            log_weights = np.append(log_weights, propose(low, high, rng.random(low.shape)).log_weights)
            weights = np.exp(log_weights - max(log_weights.max(), -1e300))
            effective = weights.sum() ** 2 / max(weights @ weights, 1)
            if 1 / max(effective, 1) - 1 / len(log_weights) < 1 / _ENOUGH:
                break
        result[i] = logsumexp(log_weights) - np.log(len(log_weights))
        if effective < _FEW:
            warnings.append(
                "this model answers by simulation, which cannot resolve this event: "
                f"{len(log_weights):,} draws were worth {effective:.0f}, for an error of "
                f"{1 / np.sqrt(max(effective, 1)):.0%} or more"
            )
    return result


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
            f"{1 / worst:.1f} effective proposals each: their law may be off by {min(worst, 1):.0%}, and "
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


def _require_resolved(boxes: Boxes) -> None:
    if (np.minimum(boxes.ends[1], boxes.end_survivals[0]) < _FINEST).any():
        raise InputError(
            f"this model answers by simulation, which cannot reach a level rarer than {_FINEST:g}"
        )


def concentration(propose: Propose, dim: int, t: float) -> float:
    """Return the chance that one column is beyond a level given that another is, averaged over the pairs."""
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
        is_beyond = np.delete(u <= t if t < 0.5 else u > t, j, axis=0)
        shares.append(is_beyond.mean(axis=0) @ softmax(log_weights))
    return float(np.mean(shares))
