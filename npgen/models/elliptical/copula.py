"""The Gaussian and Student copulas."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import ceil, inf, sqrt

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import beta, gammaln, ndtr, ndtri, stdtr, stdtrit

from ..._arguments import MAX_DIM, MAX_TABULATED_DIM, whole
from ..._errors import FitError
from ...copulas.base import Accuracy, Copula, OppositeTails, TailDependence
from ...copulas.importance import normal_scores
from ...copulas.simulation import Proposals
from ...numerics.arrays import Array, chunks, fast_expit, fast_logit, interior, log_sum, some_pairs
from ...numerics.calculus import gauss_legendre, unit_rule
from ...numerics.monotone import EvenTable
from ...sample.boxes import Boxes

_SCORES = np.arange(281) / 14  # a spline through the Student quantiles at these is good to 1e-7
_CDF_REACH = 8  # in arcsinh x, beyond which the tail is a power
_CDF_STEP = 5e-4
_POWER_TAIL = 1e10  # the Student quantile from which its tail is taken as a power
_FARTHEST = 1e152  # a quantile beyond that of every float, whose square is still finite
_ALIKE = 0.05  # the spread of the pairs' taus that 200 exchangeable rows leave
_SINGULAR = 1e-9  # an eigenvalue of the correlations
_DEPTH = 40  # nats of the normal density, after which an integral over an open end is cut off
_PANELS = {Accuracy.RELATIVE: 8}  # of that integral's rule, over the spread of one column given the other
_ROUGH_PANELS = 3  # the same for a search or a likelihood, at a third of the cost
_MOST_PANELS = 200  # which bounds the time when the correlation is near 1


class Elliptical(Copula):
    """A Student copula or, with infinite degrees of freedom, a Gaussian one.

    Attributes
    ----------
    correlations : ndarray of shape (dim, dim)
    degrees : float
    """

    _has_formula = True

    _no_generator = "the Gaussian and Student copulas have none"

    def __init__(self, correlations: Array, degrees: float = inf) -> None:
        self.correlations = correlations
        self.degrees = degrees
        self._is_exact = len(correlations) == 2
        self.dim = len(correlations)

    @cached_property
    def pair_taus(self) -> Array:
        return 2 / np.pi * np.arcsin(self._pair_correlations)

    @cached_property
    def rho(self) -> float:
        """Spearman's rho, 12 E(UV) - 3, averaged over the pairs."""
        if self.degrees == inf:
            return float(np.mean(6 / np.pi * np.arcsin(self._pair_correlations / 2)))
        correlations = self._pair_correlations
        count = len(some_pairs(self.dim))
        t, weights = unit_rule(8)
        x = _quantile(self.degrees, t)[:, None]
        residuals = self._spread(x[None]) * _quantile(self.degrees + 1, t)
        means = [
            (weights * t) @ _cdf(self.degrees, r * x + sqrt(1 - r**2) * residuals) @ weights
            for r in np.quantile(correlations, (np.arange(count) + 0.5) / count, method="inverted_cdf")
        ]
        return float(12 * np.mean(means) - 3)

    @cached_property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, which are equal, averaged over the pairs."""
        both = self._tail_coefficient(self._pair_correlations)
        return TailDependence(both, both)

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """Those of the other two corners, likewise."""
        both = self._tail_coefficient(-self._pair_correlations)
        return OppositeTails(both, both)

    def with_dim(self, dim: int) -> Copula:
        """Return the copula of so many exchangeable columns, if these are nearly exchangeable."""
        mean = self._pair_correlations.mean()
        if mean < 0 or self.pair_taus.std() > _ALIKE:
            return super().with_dim(dim)
        return Elliptical(mean + (1 - mean) * np.eye(whole("dim", dim, 2, MAX_DIM)), self.degrees)

    def _tail_coefficient(self, r: Array) -> float:
        if self.degrees == inf:
            return 0.0
        return float(np.mean(2 * stdtr(self.degrees + 1, -np.sqrt((self.degrees + 1) * (1 - r) / (1 + r)))))

    def __repr__(self) -> str:
        kind = "Gaussian" if self.degrees == inf else f"Student with {self.degrees:.3g} degrees of freedom"
        return f"<Copula: {kind}, dim={self.dim}, tau={self.tau:.4f}>"

    @property
    def _pair_correlations(self) -> Array:
        return self.correlations[np.triu_indices(self.dim, 1)]

    @property
    def _guide(self) -> Array:
        return self.correlations

    def _pairs(self) -> list[Copula]:
        return [self._of_columns(pair) for pair in some_pairs(self.dim)]

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        return Elliptical(self.correlations[np.ix_(columns, columns)], self.degrees)

    def _logpdf(self, u: Array) -> Array:
        return log_density(quantiles(ndtri(interior(u.T)), self.degrees), self.correlations, self.degrees)

    def _rosenblatt(self, u: Array) -> Array:
        root = np.linalg.cholesky(self.correlations[: len(u), : len(u)])
        z = np.linalg.solve(root, _quantile(self.degrees, u))
        return np.array([_cdf(self.degrees + k, z[k] / self._spread(z[:k])) for k in range(len(u))])

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        order = [*held, *(j for j in range(len(u)) if j not in held)]
        root = np.linalg.cholesky(self.correlations[np.ix_(order, order)])
        z = np.linalg.solve(root, _quantile(self.degrees, u[order]))
        for k in range(len(held), len(u)):
            z[k] = _quantile(self.degrees + k, u[order[k]]) * self._spread(z[:k])
            z[k] = np.clip(z[k], -_FARTHEST, _FARTHEST)
        return interior(_cdf(self.degrees, root @ z)[np.argsort(order)])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        """Column by column, a wide table would take long."""
        if self.dim <= MAX_TABULATED_DIM:
            return super()._rvs(size, rng)
        root = np.linalg.cholesky(self.correlations)
        draws = np.empty((size, self.dim))
        for part in chunks(size):
            x = rng.standard_normal((part.stop - part.start, self.dim)) @ root.T
            if self.degrees < inf:
                x /= np.sqrt(rng.chisquare(self.degrees, (len(x), 1)) / self.degrees)
            for rows in chunks(*x.shape):
                draws[part][rows] = interior(_quick_cdf(self.degrees, x[rows]))
        return draws.T

    def _propose(self, low: Array, high: Array, levels: Array) -> Proposals:
        widths = (high - low).max(axis=1)
        x, log_weights = self._draw_in_turn(low, high, levels)
        u = interior(np.clip(_cdf(self.degrees, x), low, high))
        return Proposals(u, log_weights, are_exact=np.sum((widths > 0) & (widths < 1)) <= 1)

    def _proposal_weights(self, low: Array, high: Array, levels: Array) -> Array:
        """The free columns drop out."""
        bounded = np.flatnonzero((high - low).min(axis=1) < 1)
        fewer = Elliptical(self.correlations[np.ix_(bounded, bounded)], self.degrees)
        return fewer._draw_in_turn(low[bounded, :1], high[bounded, :1], levels[: len(bounded)])[1]

    def _draw_in_turn(self, low: Array, high: Array, levels: Array) -> tuple[Array, Array]:
        """Draw each quantile inside its interval given those before, from the narrowest to the widest."""
        widths = (high - low).max(axis=1)
        order = np.argsort(widths, kind="stable")
        held = order[widths[order] == 0]
        root = np.linalg.cholesky(self.correlations[np.ix_(order, order)])
        ends = quantiles(ndtri(np.array([low, high])[:, order]), self.degrees)
        z = np.empty(levels.shape)
        log_weights = np.zeros(levels.shape[1])
        for k, j in enumerate(order):
            spread = self._spread(z[:k])
            bottom, top = (ends[:, k] - root[k, :k] @ z[:k]) / (root[k, k] * spread)
            if not widths[j]:
                z[k] = top * spread
                continue
            sign = np.where(bottom > 0, -1, 1)  # mirrored into the lower tail, which keeps its digits
            first, last = _cdf(self.degrees + k, np.sort(sign * np.array([bottom, top]), axis=0))
            scores = ndtri(interior(first + levels[j] * (last - first)))
            z[k] = sign * spread * quantiles(scores, self.degrees + k)
            with np.errstate(divide="ignore"):
                log_weights += np.log(last - first)
        if len(held) > 1:
            log_weights += self._of_columns(tuple(held))._logpdf(high[held])
        return (root @ z)[np.argsort(order)], log_weights

    def conditional(self, other: Array, own: Array, inverse: bool) -> Array:
        """Return one column's cdf given the other column of a pair, or its quantile, to about 1e-7."""
        r = self.correlations[0, 1]
        x = quantiles(ndtri(interior(other)), self.degrees)
        spread = sqrt(1 - r**2) * self._spread(x[None])
        if inverse:
            return _cdf(self.degrees, r * x + spread * quantiles(ndtri(interior(own)), self.degrees + 1))
        return _cdf(self.degrees + 1, (quantiles(ndtri(interior(own)), self.degrees) - r * x) / spread)

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        """For a pair, integrate the wider side's conditional chance along the narrower side."""
        if self.dim > MAX_TABULATED_DIM and not boxes.are_points and boxes.are_fine:
            log_widths = np.log(np.where(boxes.exact, 1, boxes.widths)).sum(axis=0)
            return self._logpdf(boxes.ends.mean(axis=0)) + log_widths
        scores = normal_scores(boxes)
        if boxes.are_points:
            return log_density(quantiles(scores[1].T, self.degrees), self.correlations, self.degrees)
        if not self._is_exact:
            return super()._log_masses(boxes, accuracy)
        is_swapped = boxes.widths[1] < boxes.widths[0]
        along = np.where(is_swapped, scores[:, 1], scores[:, 0])
        across = quantiles(np.where(is_swapped, scores[:, 0], scores[:, 1]), self.degrees)
        points = boxes.exact.sum(axis=0)
        result = np.empty(len(points))
        result[points == 2] = log_density(
            quantiles(scores[1].T[points == 2], self.degrees), self.correlations, self.degrees
        )
        result[points == 1] = self._log_chance(along[1, points == 1], across[:, points == 1])
        wide = np.flatnonzero(points == 0)
        for part in chunks(len(wide)):
            chosen = wide[part]
            result[chosen] = self._log_integral(along[:, chosen], across[:, chosen], accuracy)
        return result

    def _log_integral(self, along: Array, across: Array, accuracy: Accuracy) -> Array:
        """Integrate `_log_chance` over the normal scores between the ends ``along``."""
        nearest = np.clip(0, *along)
        low, high = np.clip(along, -np.sqrt(nearest**2 + _DEPTH), np.sqrt(nearest**2 + _DEPTH))
        panels = ceil(_PANELS.get(accuracy, _ROUGH_PANELS) / sqrt(1 - self.correlations[0, 1] ** 2))
        t, weights = gauss_legendre(np.linspace(0, 1, min(panels, _MOST_PANELS) + 1), 8)
        z = low + t[:, None] * (high - low)
        terms = self._log_chance(z, across[:, None]) - z**2 / 2 + np.log(weights)[:, None]
        with np.errstate(divide="ignore"):
            return log_sum(terms) + np.log((high - low) / sqrt(2 * np.pi))

    def _log_chance(self, score: Array, ends: Array) -> Array:
        """Return the log-chance that one column lies between these quantiles, given the other's score."""
        r = self.correlations[0, 1]
        x = quantiles(score, self.degrees)
        bottom, top = (ends - r * x) / (sqrt(1 - r**2) * self._spread(x[None]))
        sign = np.where(bottom > 0, -1, 1)
        with np.errstate(divide="ignore"):
            return np.log(np.abs(_cdf(self.degrees + 1, sign * top) - _cdf(self.degrees + 1, sign * bottom)))

    def _spread(self, before: Array) -> Array:
        """Return the scale of one whitened coordinate, given those before it."""
        return np.sqrt((1 + (before**2).sum(axis=0) / self.degrees) / (1 + len(before) / self.degrees))


def log_density(x: Array, correlations: Array, degrees: float) -> Array:
    """Return the copula's log-density at the quantiles of points, of shape (n, dim)."""
    dim = len(correlations)
    spreads, axes = np.linalg.eigh(correlations)
    if spreads[0] < _SINGULAR:
        raise FitError("the correlation matrix is singular")
    whitened = x @ (axes / np.sqrt(spreads))
    distances = np.einsum("ij,ij->i", whitened, whitened)
    log_volume = np.log(spreads).sum() / 2
    joint = log_of_distances(distances, dim, degrees) - log_volume
    if degrees == inf:
        return joint + np.einsum("ij,ij->i", x, x) / 2
    constant = (
        gammaln((degrees + dim) / 2) + (dim - 1) * gammaln(degrees / 2) - dim * gammaln((degrees + 1) / 2)
    )
    margins = (degrees + 1) / 2 * np.log1p(x**2 / degrees).sum(axis=1)
    return constant + joint + margins


def log_of_distances(distances: Array, dim: int, degrees: float) -> Array:
    """Return the part of the log-density that depends on the squared distance from the centre."""
    return -distances / 2 if degrees == inf else -(degrees + dim) / 2 * np.log1p(distances / degrees)


def quantiles(scores: Array, degrees: float) -> Array:
    """Turn normal scores into Student quantiles, through a table, as each exact one is slow."""
    if degrees == inf:
        return scores
    sizes = np.sinh(_quantile_table(degrees)(np.minimum(np.abs(scores), _SCORES[-1])))
    return np.where(np.isinf(scores), scores, np.sign(scores) * sizes)


@lru_cache(maxsize=128)
def _quantile_table(degrees: float) -> CubicSpline:
    return CubicSpline(_SCORES, np.arcsinh(-stdtrit(degrees, ndtr(-_SCORES))))


def _cdf(degrees: float, x: Array) -> Array:
    return ndtr(x) if degrees == inf else stdtr(degrees, x)


def _quick_cdf(degrees: float, x: Array) -> Array:
    """Return the same through a table, to 1e-6 of each tail's chance."""
    return ndtr(x) if degrees == inf else fast_expit(_cdf_table(degrees)(np.arcsinh(x)))


@lru_cache(maxsize=8)
def _cdf_table(degrees: float) -> EvenTable:
    def logit_cdf(y: Array) -> Array:
        return -np.sign(y) * fast_logit(stdtr(degrees, -np.abs(np.sinh(y))))

    return EvenTable(logit_cdf, -_CDF_REACH, _CDF_REACH, _CDF_STEP)


def _quantile(degrees: float, u: Array) -> Array:
    if degrees == inf:
        return ndtri(u)
    # Far out, SciPy's quantile goes wrong, and the tail is a power to the last digit.
    by_power = -sqrt(degrees) * (u * degrees * beta(degrees / 2, 0.5)) ** (-1 / degrees)
    return np.where(by_power < -_POWER_TAIL, by_power, stdtrit(degrees, u))


def correlations_of(scatter: Array) -> Array:
    """Return a scatter matrix with its diagonal scaled to 1."""
    scale = np.sqrt(np.maximum(np.diag(scatter), 1e-300))
    return scatter / np.outer(scale, scale)
