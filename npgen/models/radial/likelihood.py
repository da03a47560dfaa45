"""The pseudo-likelihood of a log-linear radial density, with each box's analytic score.

It does not go through `log_box_masses`, since it needs the terms of each mass for their derivatives. The
notation is that of `copulas.archimedean.intervals`, whose sums it shares.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from ...copulas.archimedean.intervals import FEW, Batch, PhiBoxes, log_widths
from ...numerics.arrays import LOG_LARGEST_FLOAT, Array, chunks, log_sum
from ...numerics.scoring import Evaluation, Likelihood, Slopes
from ...sample.boxes import Boxes
from .copula import centre, integrate, lag

CHUNK_ENTRIES = 2**18  # of boxes times columns; their scores and quadrature rules take about 200 MB
_CROWD = 30  # rows in a box at which the search needs twice the nodes
_MOST_REFINEMENT = 9  # which bounds its time, at a little noise in the likelihood of the largest ties
_LEAST_SHARE = 2e-3  # of its terms, for a sum over corners to bear the errors of a coarse table
_COARSE = 0.1  # a mean width of the entries, with which a row no longer shows a peak that no frailty has
_PEAK_ALLOWED = 0.1  # curvature of the log-density beyond a frailty's, over dim; the quadrature bears so much
_STIFFNESS = 100  # of the charge for more, a row; under a softer one the quadrature's errors still pay

Sensitivity = tuple[Array, Array]  # nodes of the flattened table and derivatives in them, with the boxes last


class Reading(NamedTuple):
    """log |psi^(k)(x)|, its slope in r = -log x, and where in the flattened table it was read."""

    value: Array
    slope: Array
    node: Array
    fraction: Array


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

    def __call__(self, coefficients: Array) -> "RadialEvaluation":
        """Return the likelihood at these coefficients."""
        return RadialEvaluation(self, coefficients)


def radial_likelihood(boxes: Boxes, r: Array, offset: Array, basis: Array, damping: float = 0) -> Likelihood:
    """Return the likelihood, in chunks if the boxes are many."""
    kind = RadialLikelihood if boxes.high.size <= CHUNK_ENTRIES else ChunkedLikelihood
    of_rows: Likelihood = kind(boxes, r, offset, basis, damping)
    if is_blind_to_peaks(boxes):
        of_rows = _without_peaks(of_rows, boxes, r, offset, basis)
    if boxes.given is None:
        return of_rows
    of_entries = kind(boxes.given, r, offset, basis)
    return lambda coefficients: _AfterEntry(of_rows(coefficients), of_entries(coefficients))


def is_blind_to_peaks(boxes: Boxes) -> bool:
    """Tell whether rows have so many wide intervals that only quadrature gives their masses.

    That is right for the generator of a frailty, but would overrate a sharper peak at one of its nodes.
    """
    has_many = boxes.bounded.sum(axis=0).max() > FEW
    return bool(has_many and np.average(boxes.widths.mean(axis=0), weights=boxes.counts) > _COARSE)


def _without_peaks(likelihood: Likelihood, boxes: Boxes, r: Array, offset: Array, basis: Array) -> Likelihood:
    """Charge the rows for any lack of convexity in log |psi^(d)(x)|, which every frailty has."""
    dim = len(boxes.high)

    def convexity(log_f: Array) -> Array:
        """Return x^2 times the second derivative in x, over dim."""
        slopes = np.gradient(log_f, r, axis=0)
        return (np.gradient(slopes, r, axis=0) + slopes) / dim

    room = np.maximum(convexity(offset + dim * r), 0) + _PEAK_ALLOWED
    changes = convexity(basis)
    weight = _STIFFNESS * boxes.counts.sum() / len(r)

    def charged(coefficients: Array) -> Evaluation:
        lack = np.minimum(room + changes @ coefficients, 0)
        point = likelihood(coefficients)
        gradient, information = point.slopes()
        active = changes[lack < 0]
        slopes = Slopes(gradient - weight * lack @ changes, information + weight * active.T @ active)
        return Summed(coefficients, point.loglik - weight * lack @ lack / 2, slopes)

    return charged


class _AfterEntry:
    """The likelihood of rows given their entries. It keeps the rows' own information, which is a bound."""

    def __init__(self, of_rows: Evaluation, of_entries: Evaluation) -> None:
        self._of_rows = of_rows
        self._of_entries = of_entries
        self.coefficients = of_rows.coefficients
        self.loglik = of_rows.loglik - of_entries.loglik

    def slopes(self) -> Slopes:
        gradient, information = self._of_rows.slopes()
        return Slopes(gradient - self._of_entries.slopes().gradient, information)


def crowding(boxes: Boxes) -> int:
    """Return how many more times the nodes a search needs, as a box's rows share one error of the table."""
    return int(min(np.sqrt(boxes.counts.max() / _CROWD), _MOST_REFINEMENT))


class ChunkedLikelihood:
    """The same for many boxes, a chunk at a time, so that memory holds the scores of only one."""

    def __init__(self, boxes: Boxes, r: Array, offset: Array, basis: Array, damping: float = 0) -> None:
        size = CHUNK_ENTRIES // len(boxes.high)
        parts = (boxes.take(slice(first, first + size)) for first in range(0, len(boxes.counts), size))
        self._parts = [RadialLikelihood(part, r, offset, basis, damping) for part in parts]

    def __call__(self, coefficients: Array) -> "Summed":
        """Return the likelihood at these coefficients, with its derivatives."""
        loglik = 0.0
        gradient = np.zeros(len(coefficients))
        information = np.zeros((len(coefficients), len(coefficients)))
        for part in self._parts:
            point = part(coefficients)
            slopes = point.slopes()
            loglik += point.loglik
            gradient += slopes.gradient
            information += slopes.information
        return Summed(coefficients, loglik, Slopes(gradient, information))


class Summed(NamedTuple):
    """An evaluation that was summed from parts."""

    coefficients: Array
    loglik: float
    sums: "Slopes"

    def slopes(self) -> "Slopes":
        """Return the derivatives in the coefficients."""
        return self.sums


class RadialEvaluation:
    """The log-likelihood at one point, keeping what its scores need."""

    def __init__(self, model: RadialLikelihood, coefficients: Array) -> None:
        self.model = model
        self.coefficients = coefficients
        boxes = model.boxes
        self._table = RadialTable(model.r, model.offset + model.basis @ coefficients, len(boxes.high))
        self._levels = Placement(self._table, boxes.inner_levels)
        self._log_x_min = -self._levels.r.take(boxes.high)
        self._log_s = log_sum(self._log_x_min)
        self._plain = self._table.read(self._log_s[model.plain], model.exact[model.plain])
        self._batches: list[Batch] = []
        log_masses = np.empty(len(boxes.counts))
        log_masses[model.plain] = self._plain.value
        if len(model.bounded):
            log_masses[model.bounded] = self._integrate()
        log_margins = ((self._levels.r + self._levels.log_f1).take(boxes.high) * boxes.exact).sum(axis=0)
        self.loglik = float((boxes.counts * (log_masses - log_margins - boxes.log_volumes)).sum())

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
        """Return one radius's information on the part of the coefficients that only shifts its density."""
        log_density = self._table.logs[-1]
        rises = np.gradient(np.exp(log_density))
        pulls = rises @ self.model.basis
        return np.outer(pulls, pulls) / (rises @ np.gradient(log_density, self.model.r))

    def _dependences(self) -> Iterator[tuple[Array | slice, list[Sensitivity]]]:
        """Yield some boxes, and the derivatives of their log-likelihoods in the table.

        A box depends on a few nodes of the table: where it is read, and where its ends are placed.
        """
        model = self.model
        boxes = model.boxes
        nodes, of_r, of_sum = self._levels.derivatives()

        def at_high_ends(members: Array | slice, slopes: Array) -> Sensitivity:
            high = boxes.high[:, members]
            of_margins = boxes.exact[:, members] * of_sum.take(high, 1)
            return nodes.take(high, 1), slopes * of_r.take(high, 1) - of_margins

        shares_of_s = np.exp(self._log_x_min[:, model.plain] - self._log_s[model.plain])
        slopes = shares_of_s * self._plain.slope
        yield model.plain, [*_at_readings(self._plain, 1), at_high_ends(model.plain, slopes)]
        for batch in self._batches:
            members = model.bounded[batch.members]
            reading = self._table.read(batch.log_x, batch.orders)
            on_high, on_low = self._slopes_in_ends(batch, reading)
            low = boxes.low[:, members]
            ends = at_high_ends(members, on_high), (nodes.take(low, 1), on_low * of_r.take(low, 1))
            yield members, [*_at_readings(reading, batch.shares), *ends]

    def _integrate(self) -> Array:
        """Return the log-masses of the boxes with bounded intervals."""
        model = self.model
        boxes = model.boxes
        chosen = model.bounded
        self._log_x_max = -self._levels.r.take(boxes.low[:, chosen])
        log_w = log_widths(self._log_x_min[:, chosen], self._log_x_max, boxes.bounded[:, chosen])
        self._intervals = PhiBoxes(
            lambda log_x, orders: self._table.read(log_x, orders).value,
            model.exact[chosen],
            self._log_s[chosen],
            log_w,
        )
        log_masses = np.empty(len(chosen))
        with np.errstate(divide="ignore"):
            self._batches = list(self._intervals.integrate(_LEAST_SHARE, boxes.counts[chosen]))
        for batch in self._batches:
            log_masses[batch.members] = batch.log_masses
        return log_masses

    def _slopes_in_ends(self, batch: Batch, reading: Reading) -> tuple[Array, Array]:
        """Return the derivatives of the log-masses in the r of each high and each low end of u.

        An entry runs from x_min to x_max, with the width w = x_max - x_min, and s is the sum of the x_min.
        A mass M is a sum of terms f(x), at x = s + T. With p for a term's share of M, and with g for the
        slope of log f in r = -log x, which is -x f'(x) / f(x),

            A = -d log M / d log s = sum of p g s / x,
            B = -d log M / d log w = sum of p g E[the entry's part of T] / x, less 1 if w is a factor of M.

        The high end of u has r = -log x_min, and the low end has r = -log x_max. So

            d log M / d r_high = A x_min / s - B x_min / w,
            d log M / d r_low = B x_max / w.
        """
        members = batch.members
        log_x_min = self._log_x_min[:, self.model.bounded[members]]
        log_x_max = self._log_x_max[:, members]
        log_s = self._intervals.log_start[members]
        log_w = self._intervals.log_widths[:, members]
        log_w = np.where(np.isfinite(log_w), log_w, np.inf)  # an entry with no interval has no term in B
        log_unit = self._intervals.log_unit[members]  # in which the parts of T are given
        weighted_slopes = batch.shares * reading.slope
        fall_in_s = (weighted_slopes * np.exp(log_s - batch.log_x)).sum(axis=(0, 1))
        unit_over_x = np.exp(np.minimum(log_unit - batch.log_x, LOG_LARGEST_FLOAT))
        fall_in_w = batch.term_means(weighted_slopes * unit_over_x) - batch.integrated
        on_high = fall_in_s * np.exp(log_x_min - log_s) - fall_in_w * np.exp(log_x_min - log_w)
        on_low = fall_in_w * np.exp(log_x_max - log_w)
        return on_high, on_low


def _at_readings(reading: Reading, shares: Array | float) -> list[Sensitivity]:
    return [(reading.node, shares * (1 - reading.fraction)), (reading.node + 1, shares * reading.fraction)]


def _combine(changes: Array, parts: list[Sensitivity], some: slice, factors: Array) -> Array:
    """Return the scores of some boxes, times their factors: weighted sums of rows of ``changes``."""
    size = len(factors)

    def by_box(arrays: list[Array]) -> Array:
        return np.concatenate([array[..., some].reshape(-1, size) for array in arrays]).T

    rows = by_box([nodes for nodes, _ in parts])
    weights = by_box([slopes for _, slopes in parts])
    starts = np.arange(size + 1) * rows.shape[1]
    entries = np.multiply(weights, factors[:, None], order="C").ravel()
    return csr_array((entries, rows.ravel(), starts), (size, len(changes))) @ changes


class RadialTable:
    """Row k holds log f_k = log dK_k/dr at the nodes r, and row 0 log t. Between nodes each is linear."""

    def __init__(self, r: Array, log_density: Array, dim: int) -> None:
        self.r = r
        self.widths = r[1:] - r[:-1]
        logs = self.logs = np.empty((dim + 1, len(r)))
        self._mass = integrate(r, log_density)
        logs[-1] = log_density - self._mass.logs[-1]
        self._lags = {}
        for k in range(dim - 1, 0, -1):
            logs[k], self._lags[k] = lag(r, logs[k + 1], k)
        self.margin = integrate(r, logs[1])
        logs[0] = self.margin.logs
        logs[:2] -= self.margin.logs[-1]
        self._log_factorials = gammaln(np.maximum(np.arange(dim + 1), 1))

    def read(self, log_x: Array, orders: Array) -> Reading:
        """Return |psi^(k)(x)|, which is (k-1)! f_k(r) exp(k r), or t for k = 0."""
        r = -log_x
        cell = np.searchsorted(self.r[1:-1], r)
        width = self.widths.take(cell)
        node = orders * len(self.r) + cell
        fraction = (r - self.r.take(cell)) / width
        left = self.logs.take(node)
        rise = self.logs.take(node + 1) - left
        value = left + fraction * rise + orders * r + self._log_factorials.take(orders)
        return Reading(value, rise / width + orders, node, fraction)

    def changes(self, basis: Array) -> Array:
        """Return the derivatives of the flattened table, when the log-density moves by the basis."""
        changes = np.empty((len(self.logs), *basis.shape))
        change = basis.T - self._mass.total_derivative(basis.T)[:, None]
        changes[-1] = change.T
        for k, integral in self._lags.items():
            change = integral.derivative(change)
            changes[k] = change.T
        changes[0] = self.margin.derivative(change).T
        changes[:2] -= changes[0, -1].copy()
        return changes.reshape(-1, basis.shape[1])


class Placement:
    """The r at which t(r) equals each level, with log f_1 there."""

    def __init__(self, table: RadialTable, levels: Array) -> None:
        # Inside a cell f_1 is exponential in r, and so linear in t, which gives a closed form.
        t = np.exp(table.logs[0])
        rises = table.margin.rises
        levels = np.minimum(np.maximum(levels, t[0]), 1 - 1e-15)
        cell = np.searchsorted(t, levels, "right") - 1
        self._table = table
        self._cell = cell
        self._below = t.take(cell)
        self._passed = levels - self._below
        self._rise = np.where(np.abs(rises) < 1e-12, 1e-12, rises).take(cell)
        share = self._passed / (t.take(cell + 1) - self._below)
        self._fraction = np.log1p(share * np.expm1(self._rise)) / self._rise
        self.log_f1 = table.logs[1].take(cell) + self._fraction * self._rise
        self.r = table.r.take(cell) + self._fraction * table.widths.take(cell)

    def derivatives(self) -> tuple[Array, Array, Array]:
        """Return three nodes of the table for each level, and the slopes in them of r and r + log f_1.

        The level is fixed, so its r moves by minus the change in t, over f_1.
        """
        cell = self._cell
        fraction = self._fraction
        size = len(self._table.r)
        middle = centre(fraction * self._rise) * fraction
        of_t = np.array([self._below, self._passed * (1 - middle), self._passed * middle])
        of_r = of_t * -np.exp(-self.log_f1)
        of_sum = (1 + self._rise / self._table.widths.take(cell)) * of_r
        of_sum[1] += 1 - fraction
        of_sum[2] += fraction
        return np.array([cell, size + cell, size + cell + 1]), of_r, of_sum
