"""The Gaussian and Student copulas as models. Rows that are boxes go by the EM algorithm."""

from math import inf

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from .._display import Rows, describe
from ..copulas.elliptical import Elliptical, log_density, quantiles
from ..copulas.importance import Pool
from ..numerics.arrays import Array, frozen, interior
from ..sample.sample import Sample
from .estimate import Estimate
from .model import Model, Stored
from .reference import Reference

DEGREES = (2.01, 50.0)  # below, the variance is infinite; above, no sample tells Student from Gaussian
_REWEIGHTINGS = 3  # of the correlations at each trial; they start from the last trial's
_TOLERANCE = 0.002  # in 1 / degrees, whose standard error is over 0.01 up to 10,000 rows
_POOLS = 4  # the most that are drawn; a second nearly always does
_NEAR_GUIDE = 0.05  # a pool is drawn again until the correlations end so near its guide's
_MAX_STEPS = 100  # of EM in one pool
_SETTLED = 2e-4  # the change in a correlation at which it ends, far below any standard error


class Gaussian(Model):
    """The Gaussian copula, from the correlations of the normal scores."""

    name = "gaussian"
    is_parametric = True
    is_flip_free = True

    def fit(self, sample: Sample, reference: Reference) -> Estimate:
        return self._estimate(latent_gaussian(sample)[0])

    def rebuild(self, stored: Stored) -> Estimate:
        return self._estimate(Elliptical(**stored.params))

    def describe(self, estimate: Estimate) -> Rows:
        rows = [describe(row.round(3)) for row in estimate.params["correlations"]]
        return [("correlations" * (i == 0), row) for i, row in enumerate(rows)]

    def _estimate(self, copula: Elliptical) -> Estimate:
        return Estimate(
            copula, {"correlations": frozen(copula.correlations)}, copula.dim * (copula.dim - 1) // 2
        )


class Student(Gaussian):
    """The Student copula, by its profile likelihood in the degrees of freedom."""

    name = "student"

    def fit(self, sample: Sample, reference: Reference) -> Estimate:
        gaussian, pool = latent_gaussian(sample)
        return self._estimate(fit_student(pool, gaussian))

    def describe(self, estimate: Estimate) -> Rows:
        return [("degrees", f"{estimate.params['degrees']:.3g}"), *super().describe(estimate)]

    def _estimate(self, copula: Elliptical) -> Estimate:
        gaussian = super()._estimate(copula)
        at_edge = min(abs(1 / copula.degrees - 1 / end) for end in DEGREES) < _TOLERANCE
        warning = (
            f"Student's degrees of freedom, {copula.degrees:.3g}, are at the edge of their range {DEGREES}"
        )
        params = gaussian.params | {"degrees": copula.degrees}
        return Estimate(copula, params, gaussian.df + 1, (warning,) * at_edge, at_edge)


def latent_gaussian(sample: Sample, start: Elliptical | None = None) -> tuple[Elliptical, Pool]:
    """Return the Gaussian copula of the values behind the rows, and a pool of points near it."""
    if sample.boxes.are_points:
        pool = Pool.of_points(sample.u)
        return fit_gaussian(pool), pool
    copula = start or fit_gaussian(Pool.of_points(sample.u))
    for _ in range(_POOLS):
        guide = copula.correlations
        pool = Pool.of(sample.boxes, guide, sample.seed)
        copula = fit_gaussian(pool, copula)
        if np.abs(copula.correlations - guide).max() < _NEAR_GUIDE:
            break
    return copula, pool


def fit_gaussian(pool: Pool, start: Elliptical | None = None) -> Elliptical:
    """Estimate the correlations from the scores, each weighted by the rows that it stands for."""
    scores = ndtri(interior(pool.u.T))
    if start is None:
        return Elliptical(_normalised(scores.T @ scores))
    correlations = start.correlations
    for _ in range(_MAX_STEPS):
        rows = pool.expected_rows(log_density(scores, correlations, inf))
        previous = correlations
        correlations = _normalised((scores.T * rows) @ scores)
        if np.abs(correlations - previous).max() < _SETTLED:
            break
    return Elliptical(correlations)


def fit_student(pool: Pool, start: Elliptical) -> Elliptical:
    """Maximise the likelihood over the degrees of freedom, with the correlations by reweighting."""
    scores = ndtri(interior(pool.u.T))
    tried = [(inf, start)]

    def misfit(inverse: float) -> float:
        degrees = 1 / inverse
        correlations = tried[-1][1].correlations
        x = quantiles(scores, degrees)
        rows = pool.counts if pool.are_points else pool.expected_rows(log_density(x, correlations, degrees))
        for _ in range(_REWEIGHTINGS):
            distances = np.einsum("ij,ij->i", x @ np.linalg.pinv(correlations, hermitian=True), x)
            correlations = _normalised((x.T * (rows / (degrees + distances))) @ x)
        loglik = pool.counts @ pool.log_masses(log_density(x, correlations, degrees))
        tried.append((-float(loglik), Elliptical(correlations, float(degrees))))
        return tried[-1][0]

    minimize_scalar(
        misfit, bounds=(1 / DEGREES[1], 1 / DEGREES[0]), options={"xatol": _TOLERANCE, "maxiter": 50}
    )
    return min(tried, key=lambda trial: trial[0])[1]


def _normalised(scatter: Array) -> Array:
    scale = np.sqrt(np.maximum(np.diag(scatter), 1e-300))
    return scatter / np.outer(scale, scale)
