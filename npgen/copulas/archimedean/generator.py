"""A generator, as three functions on the log scale."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import logit

from ..._errors import FitError
from ...numerics.arrays import Array, interior

_NEAR_ONE = 2.0 ** -np.array([30, 40])  # exact as 1 - u; nearer to 1, phi is continued as a power law


class LogGenerator(ABC):
    """What the mass of a box and the draws inside one need of an Archimedean copula."""

    has_density: bool = True
    _rounding: float = 1e-15  # the relative error to expect in psi and its derivatives

    @abstractmethod
    def log_phi(self, t: Array) -> Array:
        """Return log phi(t), on the subclass's own scale."""

    @abstractmethod
    def psi(self, log_x: Array) -> Array:
        """Return psi(x), the inverse of phi, from log x."""

    @abstractmethod
    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        """Return the log of the absolute k-th derivative of psi at x, for 1 <= k <= dim."""

    @property
    def _has_frailty(self) -> bool:
        """Whether psi is known to be the Laplace transform of a frailty."""
        return False

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        """Return log phi(t) and log |phi'(t)|."""
        log_x = self.log_phi(t)
        return log_x, -self.log_psi_derivative(log_x, 1)

    @cached_property
    def _power_law(self) -> tuple[float, float]:
        """The log of phi next to 1, and the power of 1 - u that it follows from there on."""
        with np.errstate(all="ignore"):
            near, nearer = self.log_phi(1 - _NEAR_ONE)
        if not -np.inf < nearer < near:
            raise FitError(
                f"the log_phi of {self!r} loses its digits next to t = 1; write it with log1p and expm1, or "
                "give phi alone to npgen.family"
            )
        return near, (nearer - near) / np.log(_NEAR_ONE[1] / _NEAR_ONE[0])

    def _log_phi_and_slope_at(self, u: Array, survival: Array) -> tuple[Array, Array]:
        """Return the same, even where only 1 - u tells the point from 1."""
        is_near = survival < _NEAR_ONE[0]
        _, power = self._power_law
        t = interior(np.where(u < 0.5, u, 1 - survival))
        t = np.where(is_near, 1 - _NEAR_ONE[0], t)
        log_x, log_slopes = self._log_phi_and_slope(t)
        depth = np.log(np.where(is_near, np.maximum(survival, 5e-324) / _NEAR_ONE[0], 1))
        return log_x + power * depth, log_slopes + (power - 1) * depth

    def _logit_psi(self, log_x: Array) -> Array:
        """Invert that."""
        near, power = self._power_law
        far = (near - log_x) / power - np.log(_NEAR_ONE[0])
        return np.where(log_x < near, far, logit(interior(self.psi(log_x))))

    def _log_derivative(self, log_x: Array, k: int) -> Array:
        """Return log |psi^(k)(x)|, for k = 0 too."""
        return self.log_psi_derivative(log_x, k) if k else np.log(self.psi(log_x))

    def _log_derivatives(self, log_x: Array, orders: Array) -> Array:
        """Return the same, with one order for each place along the last axis."""
        if orders.min() == orders.max():
            return self._log_derivative(log_x, int(orders[0]))
        result = np.empty(log_x.shape)
        for k in np.flatnonzero(np.bincount(orders)).tolist():
            chosen = np.flatnonzero(orders == k)
            result[..., chosen] = self._log_derivative(log_x[..., chosen], k)
        return result
