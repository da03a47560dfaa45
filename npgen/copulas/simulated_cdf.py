"""The joint cdf at many points, and the Kendall distribution, of a copula that has no formula for them.

Both count fixed, evenly spread draws. One normal score of each draw comes from a wider distribution that
leans to the upper tail, and the draw is weighted to undo that (importance sampling). So the relative error is
about the same for a period of ten rows and for one of a million.
"""

from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri, softmax

from .._arguments import numbers
from .._errors import InputError
from ..kendall.base import KendallDistribution, on_unit_interval
from ..numerics.arrays import Array, interior, log_sum
from .simulation import Complete, Propose

_DRAWS = 2**15  # they give a chance to about 2%; the time and the memory grow with them
_PILOT_DRAWS = 2**10  # that show in which direction all the columns rise
_MEAN, _SPREAD = 1.0, 2.0  # of the wider normal scores; a wider spread would starve the body
_FARTHEST = 5.9  # in normal scores, which is the rarest level that every model can draw at
_BLOCK = 1024  # draws to a table of bitsets, whose memory grows with this
_CHUNK = 256  # points that are counted at once, to stay in cache
_LEAST_LEVEL = 20 / _DRAWS  # of the cdf; a lower one rests on too few draws
_MOST_UNRESOLVED = 0.5  # K at that level, up to which the periods below it are all near one row
RAREST = 1e-6  # the least chance that the draws resolve


class WeightedPoints:
    """Points of shape (dim, size), which can tell their share of the weight below any other point.

    For each column, a table holds the bitset of the k lowest points of each block. The points are sorted by
    weight, so that the 64 in a word can share their mean weight.
    """

    def __init__(self, points: Array, weights: Array) -> None:
        order = np.argsort(weights)
        self._word_weights = weights[order].reshape(-1, 64).mean(axis=1) / weights.sum()
        self._sorted = np.sort(points, axis=1)
        self._tables = [_lowest_sets(column) for column in points[:, order]]

    def share_below(self, u: Array) -> Array:
        """Return the share of the weight that is at or below each point in every column."""
        ranks = np.array([np.searchsorted(*pair, "right") for pair in zip(self._sorted, u, strict=True)])
        shares = np.empty(u.shape[1])
        for first in range(0, len(shares), _CHUNK):
            part = slice(first, first + _CHUNK)
            sets = (
                bitsets.take(places[rank], axis=0)
                for (bitsets, places), rank in zip(self._tables, ranks[:, part], strict=True)
            )
            common = next(sets)
            for lower in sets:
                common &= lower
            shares[part] = np.bitwise_count(common).reshape(len(common), -1) @ self._word_weights
        return np.minimum(shares, 1)


def _lowest_sets(column: Array) -> tuple[Array, Array]:
    """Return the bitsets, and the place among them of each block's part of the k lowest values of all."""
    blocks = np.arange(len(column) // _BLOCK)
    order = np.argsort(column.reshape(-1, _BLOCK), axis=1, kind="stable")
    bitsets = np.zeros((len(blocks), _BLOCK + 1, _BLOCK // 64), dtype=np.uint64)
    bits = np.uint64(1) << (order % 64).astype(np.uint64)
    bitsets[blocks[:, None], np.arange(1, _BLOCK + 1), order // 64] = bits
    np.bitwise_or.accumulate(bitsets, axis=1, out=bitsets)
    block_of_rank = np.append(-1, np.argsort(column, kind="stable") // _BLOCK)
    places = np.cumsum(block_of_rank[:, None] == blocks, axis=0) + blocks * (_BLOCK + 1)
    return bitsets.reshape(-1, _BLOCK // 64), places.astype(np.int32)


class SimulatedCdf:
    """The chances of lying below and above points of shape (dim, n). They are the same each time."""

    def __init__(self, dim: int, propose: Propose, complete: Complete) -> None:
        self._propose = propose
        self._complete = complete
        self.dim = dim

    def below(self, u: Array) -> Array:
        """Return C(u). Near 1, it is 1 - C that keeps its relative accuracy."""
        return self._any_high.share_below(u)

    def above(self, u: Array) -> Array:
        """Return the chance that every column is higher."""
        return self._negated_all_high.share_below(-u)

    @cached_property
    def all_high(self) -> tuple[Array, Array]:
        """Draws that are stretched along the direction in which all columns rise, and their weights."""
        pilot = _even_scores(self.dim, _PILOT_DRAWS)
        lowest = ndtri(self._complete(ndtr(pilot), [])).min(axis=0)
        direction = pilot @ (lowest - lowest.mean())
        axes = np.linalg.qr(np.column_stack([direction, np.eye(self.dim)]))[0]
        axes *= np.sign(axes[:, 0] @ direction)
        scores = _even_scores(self.dim, _DRAWS)
        scores[0] = _MEAN + _SPREAD * scores[0]
        return self._complete(_levels(axes @ scores), []), softmax(-_log_excess(scores[0]))

    @cached_property
    def _negated_all_high(self) -> WeightedPoints:
        u, weights = self.all_high
        return WeightedPoints(-u, weights)

    @cached_property
    def _any_high(self) -> WeightedPoints:
        """Each column in turn is stretched, and the others are drawn given it."""
        draws = []
        log_weights = []
        for j, scores in enumerate(np.array_split(_even_scores(self.dim, _DRAWS), self.dim, axis=1)):
            low = np.zeros(scores.shape)
            high = np.ones(scores.shape)
            low[j] = high[j] = _levels(_MEAN + _SPREAD * scores[0])
            found = self._propose(low, high, _levels(np.roll(scores, j, axis=0)))
            draws.append(found.u)
            log_weights.append(found.log_weights - log_sum(_log_excess(ndtri(found.u))))
        return WeightedPoints(np.hstack(draws), softmax(np.concatenate(log_weights)))


def _even_scores(dim: int, count: int) -> Array:
    return ndtri(interior(scipy.stats.qmc.Sobol(dim, rng=0).random(count).T))


def _levels(scores: Array) -> Array:
    return ndtr(np.clip(scores, -_FARTHEST, _FARTHEST))


def _log_excess(scores: Array) -> Array:
    """Return the log of the wider density over the standard normal one, up to a constant."""
    return (scores**2 - ((scores - _MEAN) / _SPREAD) ** 2) / 2


class SimulatedKendall(KendallDistribution):
    """The distribution of the simulated cdf over the draws. Beyond the rarest, 1 - K is a power of 1 - t."""

    def __init__(self, cdf: SimulatedCdf) -> None:
        draws, weights = cdf.all_high
        levels = cdf.below(draws)
        order = np.argsort(levels)
        levels = levels[order]
        chances = np.cumsum(weights[order][::-1])[::-1]
        is_kept = (chances > RAREST) & (levels < 1 - RAREST) & (np.diff(levels, append=1) > 0)
        logits = logit(interior(levels[is_kept]))
        depths = -np.log(chances[is_kept])
        last_decade = np.searchsorted(depths, depths[-1] - np.log(10))
        power = (depths[-1] - depths[last_decade]) / (logits[-1] - logits[last_decade])
        reach = logit(interior(np.ones(1)))
        self._logits = np.append(logits, reach)
        self._depths = np.append(depths, depths[-1] + power * (reach - logits[-1]))
        is_resolved = weights[order] @ (levels < _LEAST_LEVEL) < _MOST_UNRESOLVED
        self._least_level = 0 if is_resolved else _LEAST_LEVEL
        self.dim = cdf.dim

    def cdf(self, t: ArrayLike) -> Array:
        return 1 - self.sf(t)

    def sf(self, t: ArrayLike) -> Array:
        self._require_resolved(numbers("t", t))
        return on_unit_interval(lambda x: np.exp(-np.interp(logit(x), self._logits, self._depths)), t, 1, 0)

    def ppf(self, p: ArrayLike) -> Array:
        def level(chances: Array) -> Array:
            return expit(np.interp(-np.log1p(-chances), self._depths, self._logits))

        return self._require_resolved(on_unit_interval(level, numbers("p", p, 0, 1), 0, 1))

    def _require_resolved(self, t: Array) -> Array:
        if np.any(t < self._least_level):
            raise InputError(
                f"in these {self.dim} columns the joint cdf is mostly under {_LEAST_LEVEL:.0e}, which a "
                "simulation cannot resolve; fit fewer columns, or ask for a period of kind 'and' or 'or'"
            )
        return t
