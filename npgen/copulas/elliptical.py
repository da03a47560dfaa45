"""The Gaussian and Student copulas: not Archimedean, but what a user would otherwise fit."""

from collections.abc import Sequence
from math import inf

import numpy as np
import scipy
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._errors import FitError
from .._numerics import Array, interior
from .base import Copula

DEGREES = (2.01, 50.0)  # below, the variance is infinite; above, no sample tells Student from Gaussian
_SCORES = np.linspace(0, 8.5, 120)  # a spline through so many Student quantiles is good to 1e-7
_REWEIGHTINGS = 3  # of the correlations at each trial; they start from the last trial's
_TOLERANCE = 0.002  # in 1 / degrees, whose standard error is over 0.01 up to 10,000 rows


class Elliptical(Copula):
    """A Student copula or, with infinite degrees of freedom, a Gaussian one."""

    def __init__(self, correlations: Array, degrees: float = inf) -> None:
        self.correlations = correlations
        self.degrees = degrees
        self.dim = len(correlations)

    def _logpdf(self, u: Array) -> Array:
        return self._log_density(_quantiles(ndtri(interior(u.T)), self.degrees))

    def _rosenblatt(self, u: Array) -> Array:
        root = np.linalg.cholesky(self.correlations[: len(u), : len(u)])
        z = np.linalg.solve(root, stdtrit(self.degrees, u))
        return np.array([stdtr(self.degrees + k, z[k] / self._spread(z[:k])) for k in range(len(u))])

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        order = [*held, *(j for j in range(len(u)) if j not in held)]
        root = np.linalg.cholesky(self.correlations[np.ix_(order, order)])
        z = np.linalg.solve(root, stdtrit(self.degrees, u[order]))
        for k in range(len(held), len(u)):
            z[k] = stdtrit(self.degrees + k, u[order[k]]) * self._spread(z[:k])
        return interior(stdtr(self.degrees, root @ z)[np.argsort(order)])

    def _spread(self, before: Array) -> Array:
        """Return the scale of one whitened coordinate, given those before it."""
        return np.sqrt((1 + (before**2).sum(axis=0) / self.degrees) / (1 + len(before) / self.degrees))

    def _log_density(self, x: Array) -> Array:
        """Return the log-density at the quantiles of points, of shape (n, dim)."""
        try:
            if self.degrees == inf:
                joint = scipy.stats.multivariate_normal(cov=self.correlations)
                margin = scipy.stats.multivariate_normal()
            else:
                joint = scipy.stats.multivariate_t(shape=self.correlations, df=self.degrees)
                margin = scipy.stats.multivariate_t(shape=1, df=self.degrees)
        except ValueError:  # LinAlgError among them
            raise FitError("the correlation matrix is singular") from None
        return joint.logpdf(x) - margin.logpdf(x.reshape(-1, 1)).reshape(x.shape).sum(axis=1)


def fit_gaussian(u: Array) -> Elliptical:
    """Estimate the correlations from the normal scores of points of shape (n, dim)."""
    scores = ndtri(interior(u))
    return Elliptical(_normalised(scores.T @ scores))


def fit_student(u: Array) -> Elliptical:
    """Maximise the likelihood over the degrees of freedom, with the correlations by reweighting."""
    scores, tried = ndtri(interior(u)), [(inf, fit_gaussian(u))]

    def misfit(inverse: float) -> float:
        degrees, correlations = 1 / inverse, tried[-1][1].correlations
        x = _quantiles(scores, degrees)
        for _ in range(_REWEIGHTINGS):
            distances = np.einsum("ij,ij->i", x @ np.linalg.pinv(correlations, hermitian=True), x)
            correlations = _normalised((x.T / (degrees + distances)) @ x)
        copula = Elliptical(correlations, degrees)
        tried.append((-float(copula._log_density(x).sum()), copula))
        return tried[-1][0]

    minimize_scalar(
        misfit, bounds=(1 / DEGREES[1], 1 / DEGREES[0]), options={"xatol": _TOLERANCE, "maxiter": 50}
    )
    return min(tried, key=lambda trial: trial[0])[1]


def _normalised(scatter: Array) -> Array:
    scale = np.sqrt(np.maximum(np.diag(scatter), 1e-300))
    return scatter / np.outer(scale, scale)


def _quantiles(scores: Array, degrees: float) -> Array:
    """Turn normal scores into Student quantiles, through a table, as each exact one is slow."""
    if degrees == inf:
        return scores
    curve = CubicSpline(_SCORES, np.arcsinh(-stdtrit(degrees, ndtr(-_SCORES))))
    return np.sign(scores) * np.sinh(curve(np.minimum(np.abs(scores), _SCORES[-1])))
