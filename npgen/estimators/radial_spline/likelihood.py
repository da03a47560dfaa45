"""The pseudo-likelihood of a log-linear radial density, with each box's analytic score."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._numerics import Array, chunks, log_sum
from ...copulas.archimedean.intervals import Batch, Intervals, log_widths
from ...data.boxes import Boxes
from ..smoothing import Slopes
from .table import Placement, RadialTable, Reading

CHUNK_ENTRIES = 2**18  # of boxes times columns; their scores and ladders take about 200 MB
_CROWD = 30
_MOST_REFINEMENT = 9  # rows in a box at which the search needs twice the nodes; and a bound
_LEAST_SHARE = 2e-3  # of its terms, for a sum over corners to bear the errors of a coarse table

Part = tuple[Array, Array]  # nodes of the flattened table and derivatives in them, with the boxes last


class RadialLikelihood:
    """The likelihood of boxes, when -log R has the log-density ``offset + basis @ coefficients`` at r.

    A copula does not see a shift of r. ``damping`` adds that share of the information it would then give.
    """

    def __init__(self, boxes: Boxes, r: Array, offset: Array, basis: Array, damping: float = 0) -> None:
        self.boxes = boxes.trimmed
        self.r = r
        self.offset = offset
        self.basis = np.asfortranarray(basis)
        self.damping = damping
        self.exact = boxes.exact.sum(axis=0)
        bounded = boxes.bounded.any(axis=0)
        self.bounded = np.flatnonzero(bounded)
        self.plain = np.flatnonzero(~bounded) if bounded.any() else slice(None)

    def __call__(self, coefficients: Array) -> "Evaluation":
        """Return the likelihood at these coefficients."""
        return Evaluation(self, coefficients)


def radial_likelihood(
    boxes: Boxes, r: Array, offset: Array, basis: Array, damping: float = 0
) -> "RadialLikelihood | ChunkedLikelihood":
    """Return the likelihood, in chunks if the boxes are many."""
    kind = RadialLikelihood if boxes.high.size <= CHUNK_ENTRIES else ChunkedLikelihood
    return kind(boxes, r, offset, basis, damping)


def crowding(boxes: Boxes) -> int:
    """Return how many more times the nodes a search needs, as a box's rows share one error of the table."""
    return int(min(np.sqrt(boxes.counts.max() / _CROWD), _MOST_REFINEMENT))


class ChunkedLikelihood:
    """The same for many boxes, a chunk at a time, so that memory holds the scores of only one."""

    def __init__(self, boxes: Boxes, r: Array, offset: Array, basis: Array, damping: float = 0) -> None:
        size = CHUNK_ENTRIES // len(boxes.high)
        parts = (boxes.take(slice(first, first + size)) for first in range(0, len(boxes.counts), size))
        self._parts = [RadialLikelihood(part, r, offset, basis, damping) for part in parts]

    def __call__(self, coefficients: Array) -> "Total":
        """Return the likelihood at these coefficients, with its derivatives."""
        each = [(point.loglik, *point.slopes()) for point in (part(coefficients) for part in self._parts)]
        loglik, gradient, information = (np.sum(part, axis=0) for part in zip(*each, strict=True))
        return Total(coefficients, loglik, Slopes(gradient, information))


class Total(NamedTuple):
    """An `Evaluation` that was summed over chunks."""

    coefficients: Array
    loglik: float
    sums: "Slopes"

    def slopes(self) -> "Slopes":
        """Return the derivatives in the coefficients."""
        return self.sums


class Evaluation:
    """The log-likelihood at one point, keeping what its scores need."""

    def __init__(self, model: RadialLikelihood, coefficients: Array) -> None:
        self.model = model
        self.coefficients = coefficients
        boxes = model.boxes
        self._table = RadialTable(model.r, model.offset + model.basis @ coefficients, len(boxes.high))
        self._levels = Placement(self._table, boxes.inner_levels)
        self._least = -self._levels.r.take(boxes.high)
        self._start = log_sum(self._least)
        self._plain = self._table.read(self._start[model.plain], model.exact[model.plain])
        self._batches: list[Batch] = []
        masses = np.empty(len(boxes.counts))
        masses[model.plain] = self._plain.value
        if len(model.bounded):
            masses[model.bounded] = self._integrate()
        margins = ((self._levels.r + self._levels.log_g).take(boxes.high) * boxes.exact).sum(axis=0)
        self.loglik = float((boxes.counts * (masses - margins - boxes.log_volumes)).sum())

    def slopes(self) -> Slopes:
        """Return the derivatives in the coefficients."""
        changes = self._table.changes(self.model.basis)
        gradient = np.zeros(changes.shape[1])
        information = np.zeros((changes.shape[1],) * 2)
        for members, parts in self._dependences():
            roots = np.sqrt(self.model.boxes.counts[members])
            for some in chunks(len(roots)):
                scores = _combine(changes, parts, some, roots[some])
                gradient += roots[some] @ scores
                information += scores.T @ scores
        if self.model.damping:
            information += self.model.damping * self.model.boxes.counts.sum() * self._about_a_shift()
        return Slopes(gradient, information)

    def _about_a_shift(self) -> Array:
        """Return one radius's information on the part of the coefficients that only shifts its law."""
        log_density = self._table.logs[-1]
        rises = np.gradient(np.exp(log_density))
        pulls = rises @ self.model.basis
        return np.outer(pulls, pulls) / (rises @ np.gradient(log_density, self.model.r))

    def _dependences(self) -> Iterator[tuple[Array | slice, list[Part]]]:
        """Yield some boxes, and the derivatives of their log-likelihoods in the table.

        A box depends on a few nodes of the table: where it is read, and where its ends are placed.
        """
        model, boxes, read = self.model, self.model.boxes, self._plain
        nodes, of_r, of_sum = self._levels.derivatives()

        def at_high_ends(members: Array | slice, slopes: Array) -> Part:
            high = boxes.high[:, members]
            of_margins = boxes.exact[:, members] * of_sum.take(high, 1)
            return nodes.take(high, 1), slopes * of_r.take(high, 1) - of_margins

        slopes = np.exp(self._least[:, model.plain] - self._start[model.plain]) * read.slope
        yield model.plain, [*_at_readings(read, 1), at_high_ends(model.plain, slopes)]
        for batch in self._batches:
            members = model.bounded[batch.members]
            reading = self._table.read(batch.log_x, batch.orders)
            on_high, on_low = self._slopes_in_ends(batch, reading)
            low = boxes.low[:, members]
            ends = at_high_ends(members, on_high), (nodes.take(low, 1), on_low * of_r.take(low, 1))
            yield members, [*_at_readings(reading, batch.shares), *ends]

    def _integrate(self) -> Array:
        """Return the log-masses of the boxes with bounded intervals."""
        model, boxes, chosen = self.model, self.model.boxes, self.model.bounded
        self._most = -self._levels.r.take(boxes.low[:, chosen])
        widths = log_widths(self._least[:, chosen], self._most, boxes.bounded[:, chosen])
        self._intervals = intervals = Intervals(
            lambda log_x, orders: self._table.read(log_x, orders).value,
            model.exact[chosen],
            self._start[chosen],
            widths,
        )
        masses = np.empty(len(chosen))
        with np.errstate(divide="ignore"):
            self._batches = list(intervals.integrate(_LEAST_SHARE))
        for batch in self._batches:
            masses[batch.members] = batch.log_masses
        return masses

    def _slopes_in_ends(self, batch: Batch, reading: Reading) -> tuple[Array, Array]:
        """Return the derivatives of the log-masses in the r of each high and each low end."""
        members = batch.members
        intervals = self._intervals
        least = self._least[:, self.model.bounded[members]]
        most = self._most[:, members]
        start = intervals.log_start[members]
        widths = intervals.log_widths[:, members]
        bounded = np.isfinite(widths)
        by_r = batch.shares * reading.slope
        by_start = (by_r * np.exp(start - batch.log_x)).sum(axis=(0, 1))
        by_unit = by_r * np.exp(np.minimum(intervals.log_unit[members] - batch.log_x, 700))
        by_width = batch.term_means(by_unit) - batch.integrated  # in minus its log
        widths = np.where(bounded, widths, np.inf)
        on_high = by_start * np.exp(least - start) - by_width * np.exp(least - widths)
        return on_high, by_width * np.exp(most - widths)


def _at_readings(reading: Reading, shares: Array | float) -> list[Part]:
    return [(reading.node, shares * (1 - reading.fraction)), (reading.node + 1, shares * reading.fraction)]


def _combine(changes: Array, parts: list[Part], some: slice, factors: Array) -> Array:
    """Return the scores of some boxes, times their factors: weighted sums of rows of ``changes``."""
    size = len(factors)
    rows, weights = (
        np.concatenate([array[..., some].reshape(-1, size) for array in side]).T
        for side in zip(*parts, strict=True)
    )
    starts = np.arange(size + 1) * rows.shape[1]
    entries = np.multiply(weights, factors[:, None], order="C").ravel()
    return csr_array((entries, rows.ravel(), starts), (size, len(changes))) @ changes
