"""Copulas whose radial variable takes finitely many values: the step-function estimators."""

from math import lgamma

import numpy as np
from scipy.special import comb, xlogy

from ..._errors import FitError
from ...kendall.base import StepKendall
from ...numerics.arrays import Array, interior, log_sum
from ..base import TailDependence
from .copula import ArchimedeanCopula

_MAX_STEPS = 200  # of Newton's method, which needs about ten
_ROUNDING = 1e-16  # the least share by which a target can exceed the constant term


class DiscreteCopula(ArchimedeanCopula):
    """The Archimedean copula whose K is a given step function with K(w-) > w.

    Between two radii psi is a polynomial, sum_k D_k (1 - x/r)^k, where r is the larger radius and
    D_k = r^k |psi^(k)(r-)| / k!. Moving to a smaller x thins the D_k binomially, so every sum has
    positive terms and a look-up costs the same for any number of atoms.
    """

    has_density = False
    tail_dependence = TailDependence(0.0, 0.0)  # psi is a polynomial at both ends
    kendall: StepKendall
    _log_phi_at_zero = 0.0

    def __init__(self, kendall: StepKendall, log_radii: Array, weights: Array) -> None:
        self.kendall = kendall
        self._log_radii = log_radii
        with np.errstate(divide="ignore"):
            self._log_weights = np.log(weights)
        self.dim = kendall.dim

    @classmethod
    def genest_rivest(cls, kendall: StepKendall) -> "DiscreteCopula":
        """Integrate 1 / (t - K(t)) piece by piece, at d = 2 (Genest and Rivest 1993)."""
        w = kendall.points
        k = kendall.heights
        log_radii = np.append(0, np.cumsum(np.log((k[:-1] - w[1:]) / (k[:-1] - w[:-1]))))
        return cls(kendall, log_radii, np.array([w, k - w]))

    @classmethod
    def gnz(cls, kendall: StepKendall) -> "DiscreteCopula":
        """Solve for the radii from the largest down, in any d (Genest, Nešlehová and Ziegel 2011)."""
        w = kendall.points
        masses = kendall.masses
        orders = np.arange(kendall.dim)
        binomials = comb(orders, orders[:, None])
        lost = np.maximum(orders - orders[:, None], 0)
        weights = np.zeros((kendall.dim, len(w)))
        log_radii = np.zeros(len(w))
        weights[-1, 0] = masses[0]
        for i in range(1, len(w)):
            with np.errstate(divide="ignore"):
                log_y = _solve_polynomial(np.log(weights[:, i - 1 : i]), np.log(w[i : i + 1]))[0]
            ratio = -np.expm1(log_y)
            weights[:, i] = ratio**orders * ((binomials * np.exp(lost * log_y)) @ weights[:, i - 1])
            weights[-1, i] += masses[i]
            log_radii[i] = log_radii[i - 1] + np.log(ratio)
        return cls(kendall, log_radii, weights)

    def log_phi(self, t: Array) -> Array:
        atom = np.searchsorted(self.kendall.points, t.ravel(), "left") - 1
        log_y = _solve_polynomial(self._log_weights[:, atom], np.log(t.ravel()))
        return (self._log_radii[atom] + np.log(interior(-np.expm1(log_y)))).reshape(t.shape)

    def psi(self, log_x: Array) -> Array:
        return np.minimum(np.exp(self.log_psi_derivative(log_x, 0)), 1)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        above = np.searchsorted(-self._log_radii, -log_x, "left")
        atom = np.maximum(above - 1, 0)
        y = -np.expm1(np.minimum(log_x - self._log_radii[atom], 0))
        log_terms = [
            self._log_weights[j, atom] + lgamma(j + 1) - lgamma(j - k + 1) + xlogy(j - k, y)
            for j in range(k, self.dim)
        ]
        with np.errstate(divide="ignore"):  # beyond the largest radius, every term is 0
            log_total = log_sum(np.array(log_terms))
        return np.where(above > 0, log_total - k * self._log_radii[atom], -np.inf)

    def _radial_cdf(self, log_x: Array) -> Array:
        above = np.searchsorted(-self._log_radii, -log_x - 1e-12, "left")  # an atom counts despite rounding
        return 1 - np.append(0, self.kendall.heights)[above]

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return self._log_radii[np.searchsorted(self.kendall.heights, rng.random(size))]

    def __repr__(self) -> str:
        return f"<ArchimedeanCopula: dim={self.dim}, {len(self._log_radii)} radial atoms, tau={self.tau:.4f}>"


def _solve_polynomial(log_weights: Array, log_target: Array) -> Array:
    """Solve sum_k D_k y^k = target for log y <= 0.

    Less its constant, the sum is nearly straight in logs. It is convex there, so Newton cannot overshoot.
    """
    orders = np.arange(1, len(log_weights))[:, None]
    log_goal = log_target + np.log(np.maximum(-np.expm1(log_weights[0] - log_target), _ROUNDING))
    log_y = np.zeros(len(log_target))
    for _ in range(_MAX_STEPS):
        log_terms = log_weights[1:] + orders * log_y
        log_total = log_sum(log_terms)
        excess = np.maximum(log_total - log_goal, 0)
        log_y -= excess / (orders * np.exp(log_terms - log_total)).sum(axis=0)
        if (excess <= 1e-14 * (1 - log_goal)).all():
            return log_y
    raise FitError("the search for a radius did not converge")
