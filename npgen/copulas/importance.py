"""Rows of data as weighted points, for a copula that has a density but no formula for a box.

The points are drawn inside each box, one column after another, under a Gaussian copula that is a
little too wide (Geweke, Hajivassiliou and Keane). A box's mass under any copula c is then

    mean of c(u) / q(u) over its points,

where q is the density that they were drawn from. The points are fixed, and so is the answer.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from .._arguments import MAX_TABULATED_DIM
from .._errors import InputError
from ..numerics.arrays import Array, chunks, interior
from ..sample.boxes import Boxes

_WIDER = 1.15  # than the guide's own conditional laws, since the copula's tails may be heavier
_NARROW = 0.02  # an interval across which a density is nearly flat, unless it reaches 0 or 1
_NARROW_POINTS = 4  # in such a box; more would only cost time
_WIDE_POINTS = 16  # in a box of one row; errors of some percent average out over the rows
_POINTS_A_ROW = 4  # in a box of many rows, whose error is multiplied by their number
_MOST_POINTS = 4096  # in any box, which bounds the time


@dataclass(frozen=True, eq=False)
class Pool:
    """Points of shape (dim, size), box by box, and the log of each one's share of its box's volume."""

    u: Array
    log_weights: Array
    sizes: Array
    counts: Array  # of rows, in each box

    @classmethod
    def of(cls, boxes: Boxes, correlations: Array, seed: int | None = 0) -> "Pool":
        """Draw the points, guided by the Gaussian copula with these correlations.

        With a seed, each box has points of its own, so that errors cancel over the rows. With None, a box's
        mass does not depend on the others.
        """
        if len(correlations) > MAX_TABULATED_DIM:
            raise InputError(
                f"in over {MAX_TABULATED_DIM} columns, this copula takes no wide ties, gaps or censoring"
            )
        sizes = _sizes(boxes)
        rng = np.random.default_rng(seed or 0)
        sobol = scipy.stats.qmc.Sobol(len(correlations), rng=rng).random(_MOST_POINTS)
        shifts = rng.random((len(sizes), len(correlations))) * (seed is not None)
        parts = [
            _drawn(boxes.take(part), sizes[part], correlations, sobol, shifts[part])
            for part in chunks(len(sizes))
        ]
        u, log_weights = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        return cls(u, log_weights, sizes, boxes.counts)

    @classmethod
    def of_points(cls, u: Array, weights: Array | None = None) -> "Pool":
        """Return the pool of rows that are known exactly, and count for these weights or for 1."""
        n = u.shape[1]
        return cls(u, np.zeros(n), np.ones(n, dtype=int), np.ones(n) if weights is None else weights)

    @property
    def are_points(self) -> bool:
        """Whether each box is one point."""
        return len(self.sizes) == len(self.log_weights)

    def log_masses(self, log_density: Array) -> Array:
        """Return the log of each box's mass, as a density in its exact entries."""
        return log_density if self.are_points else self._weigh(log_density)[0]

    def expected_rows(self, log_density: Array) -> Array:
        """Return how many rows each point stands for, under this density."""
        return self._weigh(log_density)[1] * np.repeat(self.counts, self.sizes)

    def draws(self, log_density: Array, which: Array, rng: np.random.Generator) -> Array:
        """Return a point from each of the boxes that ``which`` names, chosen under this density."""
        totals = np.cumsum(self._weigh(log_density)[1])  # box i covers (i, i + 1]
        chosen = np.searchsorted(totals, which + rng.random(len(which)))
        return self.u[:, np.clip(chosen, self._firsts[which], (self._firsts + self.sizes - 1)[which])]

    @cached_property
    def _firsts(self) -> Array:
        return np.cumsum(self.sizes) - self.sizes

    def _weigh(self, log_density: Array) -> tuple[Array, Array]:
        """Return each box's log-mass, and each point's share of it."""
        terms = np.maximum(self.log_weights + log_density, -1e300)
        tops = np.maximum.reduceat(terms, self._firsts)
        scaled = np.exp(terms - np.repeat(tops, self.sizes))
        sums = np.add.reduceat(scaled, self._firsts)
        return np.where(tops > -1e300, tops + np.log(sums), -np.inf), scaled / np.repeat(sums, self.sizes)


def normal_scores(boxes: Boxes) -> Array:
    """Return those of the low and the high ends, with the digits of both tails."""
    return np.where(boxes.ends < 0.5, ndtri(boxes.ends), -ndtri(boxes.end_survivals))


def _sizes(boxes: Boxes) -> Array:
    reaches_an_end = (boxes.ends[0] == 0) | (boxes.end_survivals[1] == 0)
    is_wide = (~boxes.exact & ((boxes.widths > _NARROW) | reaches_an_end)).any(axis=0)
    wanted = np.maximum(np.where(is_wide, _WIDE_POINTS, _NARROW_POINTS), _POINTS_A_ROW * boxes.counts)
    sizes = np.minimum(2 ** np.ceil(np.log2(wanted)), _MOST_POINTS)  # Sobol's points are even in such runs
    return np.where(boxes.exact.all(axis=0), 1, sizes).astype(int)


def _drawn(
    boxes: Boxes, sizes: Array, correlations: Array, sobol: Array, shifts: Array
) -> tuple[Array, Array]:
    """Return the points of some boxes and their log-weights. Each box takes its narrowest columns first."""
    dim = len(correlations)
    box = np.repeat(np.arange(len(sizes)), sizes)
    order = np.argsort(boxes.widths, axis=0, kind="stable")
    roots = np.linalg.cholesky(correlations[order.T[:, :, None], order.T[:, None, :]])
    low, high = np.take_along_axis(normal_scores(boxes), order[None], axis=1)[:, :, box]
    in_box = np.arange(len(box)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    levels = (sobol[in_box] + shifts[box]).T % 1
    scores = high.copy()
    whitened = np.empty(low.shape)
    log_weights = -np.log(sizes[box])
    for k in range(dim):
        row = roots[box, k, : k + 1].T
        mean = np.einsum("ij,ij->j", row[:k], whitened[:k])
        spread = _WIDER * row[k]
        drawn = np.flatnonzero(low[k] < high[k])
        ends = (np.array([low[k], high[k]])[:, drawn] - mean[drawn]) / spread[drawn]
        z, log_chance = _truncated_normal(ends, levels[k, drawn])
        scores[k, drawn] = mean[drawn] + spread[drawn] * z
        log_weights[drawn] += log_chance + np.log(spread[drawn]) + (z**2 - scores[k, drawn] ** 2) / 2
        whitened[k] = (scores[k] - mean) / row[k]
    u = np.empty(scores.shape)
    np.put_along_axis(u, order[:, box], ndtr(scores), axis=0)
    return interior(np.clip(u, *boxes.ends[:, :, box])), log_weights


def _truncated_normal(ends: Array, levels: Array) -> tuple[Array, Array]:
    """Return standard normal quantiles inside these intervals, and the log of each interval's chance."""
    sign = np.where(ends[0] > 0, -1, 1)  # mirrored into the lower tail, where logs keep their digits
    low, high = scipy.special.log_ndtr(np.sort(sign * ends, axis=0))
    share = -np.expm1(np.minimum(low - high, -1e-16))
    z = scipy.special.ndtri_exp(high + np.log1p(-share * interior(levels)))
    return sign * z, high + np.log(share)
