"""The empirical Kendall distribution K_n, from the number of rows that lie below each row in every column."""

from functools import cached_property

import numpy as np

from .._arguments import choice
from .._errors import NOT_AFTER_ENTRY, InputError
from ..numerics.arrays import Array, frozen
from ..sample.sample import Sample
from .base import SCALINGS, CountedKendall, first_step_is_atom
from .censored import CensoredKendall

_BLOCK = 1024  # rows to a bitset
_CHUNK = 4096  # rows compared with a block at once, to stay in cache
_SLAB = 800  # the fewest rows worth a problem of their own
_MAX_CELLS = 100_000_000  # of the grid of counts, which bounds its memory
_EXACT_ROWS = 3000  # up to which weights are summed over all pairs of rows, in a fraction of a fit's time
_FEWEST_COPIES = 30_000  # so that rounding a weight to whole copies adds next to no variance
_STEP_DECIMALS = 6  # sums of weights that agree so far are one step


class EmpiricalKendall(CountedKendall):
    """K_n. ``observations`` holds the W_i, in the order of the data's rows."""

    def __init__(self, counts: Array, dim: int, scaling: str) -> None:
        shift, extra = SCALINGS[scaling]
        n = len(counts)
        frequencies = np.bincount(counts)
        seen = np.flatnonzero(frequencies)
        super().__init__(seen, np.cumsum(frequencies[seen]) / n, dim, n, scaling)
        self.observations = frozen((counts + shift) / (n + extra))
        self.counts = counts

    def rescaled(self, scaling: str) -> "EmpiricalKendall":
        """Return K_n of the same sample under another paper's scaling."""
        return EmpiricalKendall(self.counts, self.dim, choice("scaling", scaling, SCALINGS))


class WeightedKendall(CountedKendall):
    """K_n in which each row counts for its sampling weight, both below another row and as a step."""

    def __init__(self, sample: Sample, scaling: str) -> None:
        self._sample = sample
        weights, below = _weight_below(sample.ranks, sample.weights)
        n = round(sample.size)
        counts = (n - 1) * np.minimum(below / (weights.sum() - weights), 1)
        steps, step_of_row = np.unique(counts.round(_STEP_DECIMALS), return_inverse=True)
        totals = np.cumsum(np.bincount(step_of_row, weights))
        super().__init__(steps, totals / totals[-1], sample.dim, n, scaling)

    @cached_property
    def shown_atom(self) -> float:
        """Weights move no row on or off the curve, and one heavy row is no evidence of it."""
        rows = self._sample.with_weights(None)
        if not may_have_atom(rows):
            return 0.0
        plain = kendall_of(rows)
        return float(plain.shown_atom * self.heights[0] / plain.heights[0])


def _weight_below(ranks: Array, weights: Array) -> tuple[Array, Array]:
    """Return the rows' weights, and the weight that lies below each.

    Many rows are counted faster as copies. Each has a whole number of those, within one of its due.
    """
    n = len(weights)
    if n <= _EXACT_ROWS:
        is_below = np.ones((n, n), dtype=bool)
        for column in ranks.astype(np.int16):
            is_below &= column < column[:, None]
        return weights, np.einsum("ij,j->i", is_below, weights)
    totals = np.rint(np.cumsum(weights) * (max(n, _FEWEST_COPIES) / weights.sum())).astype(int)
    copies = np.diff(totals, prepend=0)
    rows = np.arange(n).repeat(copies)
    spread = np.empty((len(ranks), len(rows)), dtype=np.int32)
    later = totals[rows] - 1 - np.arange(len(rows))  # copies of the same row
    earlier = copies[rows] - 1 - later
    for j, column in enumerate(ranks):  # a row's copies rise in the first column and fall in the others
        in_order = np.empty(n, dtype=int)
        in_order[column] = copies
        spread[j] = np.cumsum(in_order)[column][rows] - 1 - (earlier if j else later)
    is_kept = copies > 0
    return copies[is_kept], dominance_counts(spread)[totals[is_kept] - 1]


def may_have_atom(sample: Sample) -> bool:
    """Tell from the rows that dominate none whether a pair could have an atom. It spares most their K_n."""
    if sample.dim > 2:
        return False
    first, second = sample.ranks
    along_first = np.empty_like(second)
    along_first[first] = second
    lowest = np.count_nonzero(along_first == np.minimum.accumulate(along_first))
    return first_step_is_atom(int(lowest), following=0)


def kendall_of(sample: Sample, scaling: str = "genest-rivest") -> CountedKendall:
    """Return K_n or, under censoring, its Wang-Wells counterpart."""
    if sample.has_entry:
        raise InputError(NOT_AFTER_ENTRY)
    if sample.censored:
        assert sample.is_lifetime_pair, "other censored entries are imputed first"
        return CensoredKendall(sample, scaling)
    if sample.is_weighted:
        return WeightedKendall(sample, scaling)
    counts = np.empty(sample.n, dtype=np.int64)
    counts[sample.order] = dominance_counts(sample.ranks)
    return EmpiricalKendall(counts, sample.dim, scaling)


def dominance_counts(ranks: Array) -> Array:
    """Count dominated rows, given integer ranks of shape (dim, n). Equal ranks do not dominate.

    Large samples are cut into slabs along every column. Pairs of rows that share no slab are
    counted from a cumulative histogram. Every other pair is counted in the first column in
    which it shares a slab, as a problem of that slab's size.
    """
    dim, n = ranks.shape
    if (
        dim == 2
        and n > _BLOCK
        and all(column.max() < n and np.bincount(column).max() == 1 for column in ranks)
    ):
        return _by_bits(ranks)
    slabs = int(min(n / _SLAB, min(100 * n, _MAX_CELLS) ** (1 / dim)))
    if slabs < 4 * dim:
        return _by_bitsets(ranks)
    width = int(ranks.max()) // slabs + 1
    cells = ranks // width
    counts = _by_histogram(cells, slabs)
    rows = np.ascontiguousarray(ranks.T)
    for j in range(dim):
        order = np.argsort(cells[j].astype(np.uint16), kind="stable")
        for members in np.split(order, np.cumsum(np.bincount(cells[j]))[:-1]):
            part = rows.take(members, axis=0).T
            part[:j] //= width
            counts[members] += _by_bitsets(part[::-1])
    return counts


def _by_bits(ranks: Array) -> Array:
    """Count untied pairs by sorting the second column a bit at a time, from the highest (a wavelet matrix).

    Rows that agree in the bits so far stay together, in the order of the first column, and a row with a 1
    dominates the earlier ones with a 0. The last six bits are counted at once, in a word.
    """
    n = ranks.shape[1]
    bits = (n - 1).bit_length()
    rows = np.arange(2**bits)  # padded with rows that none dominates; the count goes in the high half
    rows[ranks[0]] = ranks[1]
    for bit in range(bits - 1, 5, -1):
        is_one = rows & (1 << bit) != 0
        zeros_before = np.cumsum(~is_one.reshape(-1, 2 << bit), axis=1, dtype=np.int32).ravel()
        ones = np.flatnonzero(is_one)
        zeros = np.flatnonzero(~is_one)
        rows = np.concatenate(
            [rows.take(zeros), rows.take(ones) + (zeros_before.take(ones).astype(np.int64) << 32)]
        )
    marks = np.uint64(1) << (rows & 63).astype(np.uint64).reshape(-1, 64)
    lower = np.bitwise_count(np.bitwise_or.accumulate(marks, axis=1) & (marks - np.uint64(1))).ravel()
    counts = np.empty(2**bits, dtype=np.int64)
    counts[rows & (2**32 - 1)] = (rows >> 32) + lower
    return counts[ranks[1]]


def _by_histogram(cells: Array, slabs: int) -> Array:
    """Count the rows whose slab is lower in every column."""
    table = np.zeros((slabs + 1,) * len(cells), dtype=np.int32)
    np.add.at(table.ravel(), np.ravel_multi_index(tuple(cells + 1), table.shape), np.int32(1))
    for axis in range(len(cells) - 1):
        layers = np.moveaxis(table, axis, 0)
        for k in range(slabs):  # far faster than cumsum along an outer axis
            layers[k + 1] += layers[k]
    np.cumsum(table, axis=-1, out=table)
    return table[tuple(cells)].astype(np.int64)


def _by_bitsets(ranks: Array) -> Array:
    """Intersect, column by column, the sets of lower rows, held as bits."""
    dim, n = ranks.shape
    order = np.argsort(ranks[0])
    ranks = ranks.take(order, axis=1)
    counts = np.zeros(n, dtype=np.int64)
    for start in range(0, n, _BLOCK):
        size = min(_BLOCK, n - start)
        lookups = [_lower_sets(ranks[j, start:], size) for j in range(dim)]
        end_of_ties = np.searchsorted(ranks[0], ranks[0, start + size - 1], side="right") - start
        for first in range(0, n - start, _CHUNK):
            # Rows are sorted by column 0, so later rows need no test of it.
            tested = lookups if first < end_of_ties else lookups[1:]
            sets = (table.take(places[first : first + _CHUNK], axis=0) for table, places in tested)
            common = next(sets)
            for lower in sets:
                common &= lower
            found = np.einsum("ij->i", np.bitwise_count(common), dtype=np.uint16)
            counts[start + first : start + first + _CHUNK] += found
    result = np.empty_like(counts)
    result[order] = counts
    return result


def _lower_sets(column: Array, size: int) -> tuple[Array, Array]:
    """Return bitsets of the 0, 1, 2, ... lowest of the first rows, and the set that is below each row."""
    order = np.argsort(column[:size])
    table = np.zeros((size + 1, (size + 63) // 64), dtype=np.uint64)
    table[np.arange(1, size + 1), order >> 6] = np.uint64(1) << (order & 63).astype(np.uint64)
    np.bitwise_or.accumulate(table, out=table)
    lowest = column[order]
    if size == len(column):  # a search in order is several times faster
        places = np.empty(size, dtype=np.intp)
        places[order] = np.searchsorted(lowest, lowest)
        return table, places
    top = int(column.max())
    if top > 16 * len(column):
        return table, np.searchsorted(lowest, column)
    runs = np.diff(np.concatenate([[-1], lowest, [top]]))  # a look-up beats a search if ranks are dense
    return table, np.repeat(np.arange(size + 1, dtype=np.int16), runs).take(column)
