"""Cross-validation, on folds that every model shares."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from ..copulas.base import Copula
from ..estimation.likelihood import blurred_logliks, box_logliks, has_edge
from ..families import Independence
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.sample import Orientation, Sample
from ..series.blocks import Blocks
from ..series.sequence import sequence_of

_KEPT_ROWS = 500_000  # of training sets that are kept for the next model; more would trade memory for time
_FLOOR_POINTS = 12  # as a power of 2; they find the floor of a density to a few per cent


class Folds:
    """A sample's rows, each in one fold. Scores come back in the order of the user's rows."""

    def __init__(self, sample: Sample, fold_of_row: Array) -> None:
        self.sample = sample
        self._fold_of_row = fold_of_row
        self.held_out = [fold_of_row[sample.order] == k for k in range(fold_of_row.max() + 1)]
        self._kept: dict[int, Sample] = {}
        self._turned: dict[Orientation, Folds] = {}

    @classmethod
    def of(cls, sample: Sample, count: int) -> "Folds":
        """Draw folds that depend on the sample alone. They keep each cluster, or block of a series, whole."""
        if sample.groups is not None:
            shuffled = np.random.default_rng(sample.seed).permutation(sample.groups.max() + 1)
            return cls(sample, shuffled[sample.groups] % count)
        sequence = sequence_of(sample)
        if sequence.blocks:
            blocks = count * max(sequence.blocks.count // count, 1)
            return cls(sample, Blocks.along(sequence.order, blocks).labels % count)
        fold_of_row = np.empty(sample.n, dtype=int)
        fold_of_row[sample.order] = np.random.default_rng(sample.seed).permutation(sample.n) % count
        return cls(sample, fold_of_row)

    def oriented(self, orientation: Orientation) -> "Folds":
        """Return the same folds in another orientation."""
        if orientation == self.sample.orientation:
            return self
        if orientation not in self._turned:
            self._turned[orientation] = Folds(
                replace(self.sample, orientation=orientation), self._fold_of_row
            )
        return self._turned[orientation]

    def training(self, k: int) -> Sample:
        """Return the rows outside a fold. Models share them, and their radial fit, as memory allows."""
        rows = self._kept.get(k) or self.sample.subset(np.flatnonzero(~self.held_out[k]))
        if k < _KEPT_ROWS // self.sample.n:
            self._kept[k] = rows
        return rows

    def scores(self, estimator: Callable[[Sample], Copula]) -> Array:
        """Return each row's log-likelihood under the fit that did not see it, times its relative weight."""
        sample = self.sample
        scores = np.empty(sample.n)
        for k, rows in enumerate(self.held_out):
            boxes, of_row = np.unique(sample.box_of_row[rows], return_inverse=True)
            training = self.training(k)
            logliks = _held_out_logliks(estimator(training), training.size, sample.boxes.take(boxes))
            scores[sample.order[rows]] = logliks[of_row] * sample.weights[rows] * (sample.n / sample.size)
        return scores

    def of_the_best(self, models: list[Array]) -> Array:
        """Return each row's score under the model that scores best in the folds without that row."""
        scores = np.array(models)
        result = np.empty(self.sample.n)
        for k in range(len(self.held_out)):
            is_inside = self._fold_of_row == k
            result[is_inside] = scores[scores[:, ~is_inside].sum(axis=1).argmax(), is_inside]
        return result

    def gap(self, first: Array, second: Array) -> tuple[float, float]:
        """Return the mean lead of one model's rows over another's, and its standard error."""
        if not (np.isfinite(first).all() and np.isfinite(second).all()):
            return float(first.mean()) - float(second.mean()), np.nan
        differences = np.sort(first - second)  # so that the order of the rows cannot touch the rounding
        if self.sample.groups is not None:
            totals = np.bincount(self.sample.groups, first - second - differences.mean())
            return float(differences.mean()), float(totals.std(ddof=1) * np.sqrt(len(totals)) / len(first))
        blocks = sequence_of(self.sample).blocks
        if blocks:
            return float(differences.mean()), float(np.sqrt(blocks.variance_of_mean(first - second)))
        return float(differences.mean()), float(differences.std(ddof=1) / np.sqrt(len(differences)))


def _held_out_logliks(copula: Copula, n: float, boxes: Boxes) -> Array:
    """Return the log-likelihoods of new rows, under a copula that was fitted to n others.

    A support that is fitted to hold n rows misses the next one with a chance of about 1 / (n + 1). So a
    copula whose support has an edge is given that much more mass, as a floor under its density. The errors
    of the ranks blur that edge, so they blur its density too.
    """
    if not has_edge(copula):
        return box_logliks(copula, boxes)
    logliks = blurred_logliks(copula, boxes, n)
    log_floor = np.log(_floor(copula, 1 / n))
    return np.maximum(logliks, log_floor + box_logliks(Independence(copula.dim), boxes)) - np.log1p(1 / n)


def _floor(copula: Copula, mass: float) -> float:
    """Return the level, of at most 1, to which this much mass fills the places where the density is low."""
    points = scipy.stats.qmc.Sobol(copula.dim, rng=0).random_base2(_FLOOR_POINTS)
    densities = np.sort(np.minimum(copula.pdf(points), 1))
    # If the mass filled just the k lowest points, it would reach the k-th level. The least is true.
    levels = (mass * len(points) + np.cumsum(densities)) / np.arange(1, len(points) + 1)
    return min(float(levels.min()), 1.0)
