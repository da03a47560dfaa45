"""How sure a fit's tau, K and lambda are, with no refits.

The estimates from random half-samples of the rows scatter about that of the whole as it does about the truth
(Shao and Wu 1989). One matrix of which rows lie below which gives K_n on all the half-samples at once.
"""

from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..kendall.empirical import dominance_counts
from ..models.radial.imputation import impute_all
from ..models.radial.starts import radial_fit
from ..numerics.arrays import Array, effective_size, some_pairs
from ..numerics.intervals import student_stretch
from ..sample.sample import Sample
from ..series.blocks import Blocks
from ..series.sequence import FEWEST_BLOCKS, sequence_of

_ROWS = 1000  # they give tau's error to about 5%, and that of more rows follows by the root of their number
_HALVED_ROWS = 300  # the same for a band, whose work is 200 times as much
_HALVES = 200
_FEWEST_HEAVY = 4  # rows; Student's quantile for fewer would leave no band to speak of
_PAIRS = 10  # of the columns; the mean of more is hardly steadier
_LINKED_ROWS = 20_000  # that show how much neighbours or a cluster's rows have in common
_SMOOTHING = 0.02  # of the range of t; a spline of 300 rows smooths at least so much, and of more rows less
_DEGREE = 4  # of the polynomial in each column that is taken out; the concordances are smooth
_MOST_POWER = 20  # that of 90% censoring
_LEAST_SHARE = 0.05  # of the information; a lower estimate is mostly noise


class Scatter:
    """The sampling error of a sample's tau and K_n.

    Parameters
    ----------
    sample : Sample
    copula : Copula or None
        A generator that was fitted to it, under which ties, gaps and censored values are drawn.
    """

    def __init__(self, sample: Sample, copula: Copula | None) -> None:
        self._sample = sample
        self._rows = sample if sample.n <= _ROWS else sample.some_rows(_ROWS)
        if copula is None and not self._rows.boxes.are_points:  # these few rows may not tell one
            copula = radial_fit(sample.thinned).copula
        self._points = impute_all(self._rows, copula)
        self._copula = copula
        # Fewer rows might hold none of the heavy ones.
        self._halved_rows = self._rows.n if sample.is_weighted else min(sample.n, _HALVED_ROWS)
        pairs = some_pairs(sample.dim)
        self._pairs = [pairs[i] for i in np.random.default_rng(0).permutation(len(pairs))[:_PAIRS]]

    def error_of_tau(self, is_reversed: Array) -> float:
        """Return the standard error of the mean of the pairs' taus, with the marked columns reversed."""
        n = self._rows.n
        agreements = _agreements(self._points.ranks, is_reversed)
        weights = self._points.weights * (n / self._points.size)
        of_rows = np.einsum("ij,j->i", agreements, weights) / (n - weights)
        tau = np.average(of_rows, weights=weights)
        # What is left of Hoeffding's sum at a tau near 1.
        of_pairs = np.sum(agreements**2, dtype=float) / (n * (n - 1)) - of_rows.mean() ** 2
        by_rows = 4 * np.sum((weights * (of_rows - tau)) ** 2) / (n - 1) / self._sample.n
        variance = max(by_rows, 2 * of_pairs / (self._points.size - 1) / self._sample.size)
        nodes, kendall, terms = self._greenwood
        areas = cumulative_trapezoid(np.append(0, kendall), np.append(0, nodes))  # tau is 3 - 4 times K's
        return float(np.sqrt(max(variance * self._inflation, variance + 16 * areas**2 @ terms)))

    def band(self, copula: ArchimedeanCopula, t: Array, level: float, simultaneous: bool) -> Array:
        """Return the edges of a band about a copula's K: that of all the columns, or of a pair."""
        first, last = self._sample.identified
        inside = np.clip(t, first, last)
        kendall = copula.kendall.cdf(inside)
        width = self._half_width(inside, kendall - inside, copula.dim == 2, level, simultaneous)
        # Where K is hidden it is only known to rise.
        low = np.where(t < first, t, np.maximum(kendall - width, t))
        high = np.where(t > last, 1, np.minimum(kendall + width, 1))
        return np.array([low, np.where((t > 0) | (copula.kendall.atom > 0) | (first > 0), high, 0)])

    def _half_width(self, t: Array, excess: Array, of_pairs: bool, level: float, simultaneous: bool) -> Array:
        steps, errors = self._errors_of_pairs if of_pairs else self._errors_of_all
        spread = errors.std(axis=0)
        # Where the rows are few, all the half-samples may agree. A count is still as unsure as Poisson's.
        n = self._sample.n
        size = self._sample.size
        expected = size * np.maximum(np.minimum(excess, 1 - t - excess), 0)
        scale = np.sqrt(self._halved_rows / n)
        error = np.maximum(scale * np.interp(t, steps, spread), np.sqrt(expected + 1) / (2 * size))
        multiple = ndtri((1 + level) / 2)
        if simultaneous and t.size:
            nearest = np.minimum((t.ravel() * len(steps)).astype(int), len(steps) - 1)
            largest = (scale * np.abs(errors[:, nearest]) / error.ravel()).max(axis=1)
            multiple = max(multiple, np.quantile(largest, level))
        if self._blocks:
            multiple *= student_stretch(self._blocks.effective_count, level)
        elif self._sample.is_weighted:  # the variance may rest on a few heavy rows
            multiple *= student_stretch(max(effective_size(self._rows.weights**2), _FEWEST_HEAVY), level)
        nodes, kendall, terms = self._greenwood
        by_censoring = np.interp(t, nodes, kendall**2 * np.cumsum(terms[::-1])[::-1])
        return multiple * np.sqrt(np.maximum(self._inflation * error**2, error**2 + by_censoring))

    @cached_property
    def _blocks(self) -> Blocks | None:
        """The runs or the clusters of rows that go together, if there are any."""
        groups = self._sample.groups
        return sequence_of(self._sample).blocks if groups is None else Blocks(groups)

    @cached_property
    def _errors_of_pairs(self) -> tuple[Array, Array]:
        return self._errors([self._points.ranks[list(pair)] for pair in self._pairs])

    @cached_property
    def _errors_of_all(self) -> tuple[Array, Array]:
        return self._errors([self._points.ranks])

    def _errors(self, tables: list[Array]) -> tuple[Array, Array]:
        """Return the middles of the steps of a half's K_n, and each half's departure from their mean."""
        n = self._halved_rows
        size = n // 2
        rows = np.random.default_rng(1).permutation(self._rows.n)[:n]
        is_kept = np.random.default_rng(0).permuted(np.tile(np.arange(n) < size, (_HALVES, 1)), axis=1)
        kept = (is_kept * self._points.weights[rows]).astype(np.float32)
        totals = kept.sum(axis=1, keepdims=True)
        tallies = np.zeros(_HALVES * size)
        for ranks in tables:
            is_below = np.ones((n, n), dtype=bool)
            for column in ranks[:, rows].astype(np.int16):
                is_below &= column[:, None] < column
            counts = np.rint((size - 1) * (kept @ is_below.astype(np.float32)) / (totals - kept)).astype(int)
            places = counts + size * np.arange(_HALVES)[:, None]
            tallies += np.bincount(places[is_kept], (kept / totals)[is_kept], len(tallies))
        k_n = tallies.reshape(_HALVES, size).cumsum(axis=1) / len(tables)
        width = _SMOOTHING * size * (n / self._sample.n) ** (1 / 3)
        errors = gaussian_filter1d(k_n - k_n.mean(axis=0), width, mode="nearest")
        return (np.arange(size) + 0.5) / size, errors

    @cached_property
    def _inflation(self) -> float:
        """The variance over that of as many exact and independent rows.

        Two imputations of a row agree in what was seen of it, so their correlation is the share of the
        information that is left. It is no more than the spread of the ranks leaves. The draw adds the rest
        of its own variance.
        """
        share = 1.0
        if self._points is not self._rows:
            both = [self._points, impute_all(self._rows, self._copula, turn=1)]
            first, second = (self._joint_part(each.ranks)[np.argsort(each.order)] for each in both)
            if first.std() * second.std() > 0:
                share = np.corrcoef(first, second)[0, 1]
            spreads = np.sort(
                self._sample.thinned.rank_variances * self._sample.thinned.has_value.mean(axis=1)
            )
            share = min(max(share, _LEAST_SHARE), max(spreads[-2:].prod(), 1 / self._sample.n))
        return (1 + (self._design_effect() - 1) / share) / share + 1 - share

    def _design_effect(self) -> float:
        """Return the variance of tau by blocks, over that by rows."""
        if self._blocks is None:
            return 1.0
        sample = self._sample
        order = (
            np.argsort(self._blocks.labels, kind="stable")
            if self._blocks.order is None
            else self._blocks.order
        )
        rows = order[:_LINKED_ROWS]
        ranks = sample.ranks[:, np.argsort(sample.order)[rows]].argsort(axis=1).argsort(axis=1)
        values = self._concordances(ranks)
        if values.std() == 0:
            return 1.0
        values = (values - values.mean()) / values.std()
        if self._blocks.order is None:
            return max(np.sum(np.bincount(self._blocks.labels[rows], values) ** 2) / len(rows), 1)
        count = max(self._blocks.count * len(rows) // sample.n, FEWEST_BLOCKS)
        return float(len(rows) * Blocks.along(np.arange(len(rows)), count).variance_of_mean(values))

    def _joint_part(self, ranks: Array) -> Array:
        """Return the concordances less what single columns tell of them, which says nothing of a copula."""
        values = self._concordances(ranks)
        scores = 2 * (ranks[np.unique(self._pairs)] + 0.5) / ranks.shape[1] - 1
        basis = np.hstack(list(np.polynomial.legendre.legvander(scores, _DEGREE)))
        return values - basis @ np.linalg.lstsq(basis, values)[0]

    @cached_property
    def _greenwood(self) -> tuple[Array, Array, Array]:
        """Steps of t, K on them, and the variance of log K that censoring adds across each.

        K_n of a pair of lifetimes rests on the rows that have both events, and few of the late ones have.
        """
        t = np.geomspace(max(self._sample.identified[0], 1 / self._sample.n), 1, _HALVES)
        if not self._sample.is_lifetime_pair:
            return t, t, np.zeros(len(t))
        rows, points = self._rows, self._points
        levels = ((dominance_counts(points.ranks) + 1) / (rows.n + 1))[np.argsort(points.order)]
        is_exact = rows.events[:, np.argsort(rows.order)].all(axis=0)
        kendall = (np.searchsorted(np.sort(levels), t, "right") + 1) / (rows.n + 1)
        # The chance of both events is taken as a power of t, which is so if the times are exponential.
        powers = np.linspace(0, _MOST_POWER, _HALVES)
        chances = levels ** powers[:, None]
        scales = is_exact.mean() / chances.mean(axis=1)
        mean_logs = scales * (chances * np.log(levels)).mean(axis=1)
        best = np.abs(mean_logs - np.mean(is_exact * np.log(levels))).argmin()
        seen = np.clip(scales[best] * t ** powers[best], 1 / self._sample.n, 1)
        return t, kendall, (1 / seen - 1) * np.gradient(kendall) / kendall**2 / self._sample.n

    def _concordances(self, ranks: Array) -> Array:
        """Return each row's part in the sum of some pairs' taus, but for a constant."""
        return np.sum(
            [2 * dominance_counts(ranks[[i, j]]) - ranks[i] - ranks[j] for i, j in self._pairs], axis=0
        )


def _agreements(ranks: Array, is_reversed: Array) -> Array:
    """Return, for every two rows, the mean over the pairs of columns of whether they are concordant."""
    dim, n = ranks.shape
    signs = np.zeros((n, n), dtype=np.int16)
    for column in np.where(is_reversed[:, None], -ranks, ranks).astype(np.int16):
        signs += np.sign(column[:, None] - column)
    agreements = (signs.astype(np.float32) ** 2 - dim) / (dim * (dim - 1))
    np.fill_diagonal(agreements, 0)
    return agreements
