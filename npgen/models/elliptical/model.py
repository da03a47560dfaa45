"""The Gaussian and Student copulas as models. Rows that are boxes go by the EM algorithm."""

from collections.abc import Callable
from itertools import combinations
from math import inf, log

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from ..._arguments import MAX_TABULATED_DIM
from ..._display import Rows, describe
from ..._errors import InputError
from ...copulas.base import Copula
from ...copulas.importance import Pool
from ...estimation.estimate import Estimate
from ...estimation.likelihood import loglik
from ...estimation.model import Model
from ...numerics.arrays import Array, frozen, interior
from ...sample.columns import computed_once
from ...sample.sample import MIN_ROWS, Orientation, Sample
from ..radial.imputation import impute_all
from .copula import Elliptical, correlations_of, log_density, quantiles
from .shrinkage import shrunk

_MOST_SHOWN = 10  # columns, whose correlations a summary can set out as a matrix
DEGREES = (2.01, 50.0)  # below, the variance is infinite; above, no sample tells Student from Gaussian
_REWEIGHTINGS = 3  # of the correlations at each trial; they start from the last trial's
_TOLERANCE = 0.002  # in 1 / degrees, whose standard error is over 0.01 up to 10,000 rows
_POOLS = 4  # the most that are drawn; a second nearly always does
_NEAR_GUIDE = 0.05  # a pool is drawn again until the correlations end so near its guide's
_MAX_STEPS = 100  # of EM in one pool
_SETTLED = 2e-4  # the change in a correlation at which it ends, far below any standard error
_COARSE = 0.8  # of the variance of ranks. With less, EM magnifies the noise of its points beyond the data's
_MOST_COARSE = 4  # columns, in which those points are even enough all the same
_FOR_DEGREES = 8  # coarse columns, whose pairs are fitted anew at each trial
_COARSE_DEGREES = (3.0, 5.0, 10.0, DEGREES[1])  # their simulated likelihood is too rough for a search
_CLEARLY_APART = 3  # in log-likelihood beyond that of the search; with less, pairs would stand out by chance
_LEAST_SPREAD = 0.02  # an eigenvalue of correlations that were fitted apart, and so need not agree


class Gaussian(Model):
    """The Gaussian copula, from the correlations of the normal scores."""

    name = "gaussian"
    in_prose = "the Gaussian copula"
    is_parametric = True
    is_flip_free = True
    takes_wide = True

    def fit(self, sample: Sample) -> Estimate:
        if needs_shrinkage(sample):
            return self._shrunk(_as_points(sample), inf)
        return self._estimate(*_plainest(latent_gaussian(sample)[0], sample))

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        return Elliptical(**estimate.params)

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        correlations = estimate.params["correlations"]
        if len(correlations) > 2 and np.ptp(correlations[np.triu_indices(len(correlations), 1)]) == 0:
            return [("correlation", f"{correlations[0, 1]:.3f}, of any two members")]
        if len(correlations) > _MOST_SHOWN:
            ends = np.quantile(correlations[np.triu_indices(len(correlations), 1)], [0, 0.5, 1])
            text = "from {:z.3f} through a median of {:z.3f} to {:z.3f}; params has the matrix".format(*ends)
            is_shrunk = estimate.df < correlations.size / 2 - len(correlations)
            return [("correlations", "shrunk, " * is_shrunk + text)]
        rows = [describe(row.round(3)) for row in correlations]
        return [("correlations" * (i == 0), row) for i, row in enumerate(rows)]

    def _shrunk(self, points: Sample, degrees: float) -> Estimate:
        return self._estimate(*shrunk(quantiles(ndtri(points.u.T), degrees), points.weights, degrees))

    def _estimate(self, copula: Elliptical, df: float) -> Estimate:
        return Estimate(copula, {"correlations": frozen(copula.correlations)}, df)


class Student(Gaussian):
    """The Student copula, by its profile likelihood in the degrees of freedom."""

    name = "student"
    in_prose = "the Student copula"

    def fit(self, sample: Sample) -> Estimate:
        if needs_shrinkage(sample):
            points = _as_points(sample)
            return self._shrunk(points, _shrunk_degrees(points))
        if _is_coarse(sample):
            return self._estimate(*_plainest(_by_pairs(sample, _coarse_degrees(sample)), sample))
        gaussian, pool = latent_gaussian(sample)
        return self._estimate(*_plainest(fit_student(pool, gaussian, sample.groups is not None), sample))

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        return [("degrees", f"{estimate.params['degrees']:.3g}"), *super().describe(estimate, sample)]

    def _estimate(self, copula: Elliptical, df: float) -> Estimate:
        gaussian = super()._estimate(copula, df)
        at_edge = min(abs(1 / copula.degrees - 1 / end) for end in DEGREES) < _TOLERANCE
        warning = (
            f"Student's degrees of freedom, {copula.degrees:.3g}, are at the edge of their range {DEGREES}"
        )
        params = gaussian.params | {"degrees": copula.degrees}
        return Estimate(copula, params, gaussian.df + 1, (warning,) * at_edge, at_edge)


def needs_shrinkage(sample: Sample) -> bool:
    """Tell whether the sample's own correlations would be singular, or too noisy to use."""
    return sample.is_wide or (sample.is_short and (sample.dim >= sample.n or sample.boxes.are_fine))


def _as_points(sample: Sample) -> Sample:
    if not sample.boxes.are_fine:
        raise InputError(
            f"the correlations of {sample.dim:,} columns in {sample.n:,} rows must be shrunk, which cannot "
            "allow for wide ties, many gaps or censoring; fit fewer columns"
        )
    return impute_all(sample)


def _shrunk_degrees(points: Sample) -> float:
    """Return the best by AIC for some of the columns, which have the same as all."""
    some = points.some_columns(MAX_TABULATED_DIM)

    def misfit(inverse: float) -> float:
        x = quantiles(ndtri(some.u.T), 1 / inverse)
        copula, df = shrunk(x, some.weights, 1 / inverse)
        return df - some.weights @ log_density(x, copula.correlations, copula.degrees)

    return 1 / _least(misfit)


def _is_coarse(sample: Sample) -> bool:
    """Tell whether many columns are mostly one wide tie, as indicators of rare events are."""
    is_tied = sample.dim > _MOST_COARSE and sample.tied_share > 0 and sample.groups is None
    return is_tied and sample.rank_variances.mean() < _COARSE


def _by_pairs(sample: Sample, degrees: float) -> Elliptical:
    """Fit each correlation to its own pair's exact likelihood, as polychoric ones are."""
    correlations = np.eye(sample.dim)
    for i, j in combinations(range(sample.dim), 2):
        correlations[i, j] = correlations[j, i] = _correlation_of(sample.of_columns([i, j]), degrees)
    return Elliptical(_reconciled(correlations), degrees)


def _correlation_of(pair: Sample, degrees: float) -> float:
    def misfit(r: float) -> float:
        # The prior keeps it off -1 where two rare events never meet.
        return -loglik(_pair(r, degrees), pair) - np.log1p(-(r**2))

    return float(minimize_scalar(misfit, bounds=(-1, 1), options={"xatol": _TOLERANCE}).x)


def _reconciled(correlations: Array) -> Array:
    """Return a valid matrix near to correlations that were found apart."""
    spreads, axes = np.linalg.eigh(correlations)
    return correlations_of((axes * np.maximum(spreads, _LEAST_SPREAD)) @ axes.T)


def _plainest(copula: Elliptical, sample: Sample) -> tuple[Elliptical, float]:
    """Return the copula and its df or, if AIC prefers it, one correlation for all but a few pairs.

    Many coarse columns cannot be shrunk, and the noise of all their pairs would hide a close one.
    """
    df = _correlations_in(sample)
    if sample.dim < MIN_ROWS or sample.boxes.are_fine or sample.groups is not None:
        return copula, df
    own = copula.correlations
    first, second = np.triu_indices(sample.dim, 1)
    common = np.median(own[first, second])
    correlations = common + (1 - common) * np.eye(sample.dim)
    search = log(df)  # by which picking a pair flatters it
    picked = 0
    for k in np.argsort(-np.abs(np.arctanh(own[first, second]) - np.arctanh(common)))[: sample.dim]:
        i, j = first[k], second[k]
        pair = sample.of_columns([i, j])
        alone = _correlation_of(pair, copula.degrees)
        apart, alike = (loglik(_pair(r, copula.degrees), pair) for r in (alone, common))
        if apart - alike > search + _CLEARLY_APART:
            correlations[i, j] = correlations[j, i] = alone
            picked += 1
    if not picked:
        return copula, df
    plain = Elliptical(_reconciled(correlations), copula.degrees), 1 + picked * search
    return max((copula, df), plain, key=lambda fit: loglik(fit[0], sample) - fit[1])


def _pair(correlation: float, degrees: float) -> Elliptical:
    return Elliptical(np.array([[1, correlation], [correlation, 1]]), degrees)


def _coarse_degrees(sample: Sample) -> float:
    """Pairs cannot tell them, so the likelihood of some columns together does."""
    some = sample.some_columns(_FOR_DEGREES)
    return max(_COARSE_DEGREES, key=lambda degrees: loglik(_by_pairs(some, degrees), some))


def _least(misfit: Callable[[float], float]) -> float:
    """Return the reciprocal of the degrees of freedom at which a misfit is least."""
    bounds = 1 / DEGREES[1], 1 / DEGREES[0]
    return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": _TOLERANCE, "maxiter": 50}).x)


def _correlations_in(sample: Sample) -> int:
    return sample.dim * (sample.dim - 1) // 2 if sample.groups is None else 1


@computed_once
def latent_gaussian(sample: Sample) -> tuple[Elliptical, Pool]:
    """Return the Gaussian copula of the values behind the rows, and a pool of points near it."""
    is_shared = sample.groups is not None
    if sample.boxes.are_points:
        pool = Pool.of_points(sample.u, sample.weights)
        return fit_gaussian(pool, None, is_shared), pool
    if _is_coarse(sample):
        copula = _by_pairs(sample, inf)
        return copula, Pool.of(sample.boxes, copula.correlations, sample.seed)
    copula = fit_gaussian(Pool.of_points(sample.u, sample.weights), None, is_shared)
    for _ in range(_POOLS):
        guide = copula.correlations
        pool = Pool.of(sample.boxes, guide, sample.seed)
        copula = fit_gaussian(pool, copula, is_shared)
        if np.abs(copula.correlations - guide).max() < _NEAR_GUIDE:
            break
    return copula, pool


def fit_gaussian(pool: Pool, start: Elliptical | None = None, is_shared: bool = False) -> Elliptical:
    """Estimate the correlations from the scores, each weighted by the rows that it stands for."""
    scores = ndtri(interior(pool.u.T))
    if start is None:
        return Elliptical(_normalised((scores.T * pool.counts) @ scores, is_shared))
    correlations = start.correlations
    for _ in range(_MAX_STEPS):
        rows = pool.expected_rows(log_density(scores, correlations, inf))
        previous = correlations
        correlations = _normalised((scores.T * rows) @ scores, is_shared)
        if np.abs(correlations - previous).max() < _SETTLED:
            break
    return Elliptical(correlations)


def fit_student(pool: Pool, start: Elliptical, is_shared: bool = False) -> Elliptical:
    """Maximise the likelihood over the degrees of freedom, with the correlations by reweighting."""
    levels, places = np.unique(pool.u.T, return_inverse=True)  # columns share their ranks
    scores = ndtri(interior(levels))
    tried = [(inf, start)]

    def misfit(inverse: float) -> float:
        degrees = 1 / inverse
        correlations = tried[-1][1].correlations
        x = quantiles(scores, degrees)[places]
        rows = pool.counts if pool.are_points else pool.expected_rows(log_density(x, correlations, degrees))
        for _ in range(_REWEIGHTINGS):
            distances = np.einsum("ij,ij->i", x @ np.linalg.pinv(correlations, hermitian=True), x)
            correlations = _normalised((x.T * (rows / (degrees + distances))) @ x, is_shared)
        total = pool.counts @ pool.log_masses(log_density(x, correlations, degrees))
        tried.append((-float(total), Elliptical(correlations, float(degrees))))
        return tried[-1][0]

    _least(misfit)
    return min(tried, key=lambda trial: trial[0])[1]


def _normalised(scatter: Array, is_shared: bool) -> Array:
    """Return the correlations or, if all pairs share one, their mean."""
    if is_shared:
        mean = (scatter.sum() / np.trace(scatter) - 1) / (len(scatter) - 1)
        return np.where(np.eye(len(scatter), dtype=bool), 1, mean)
    return correlations_of(scatter)
