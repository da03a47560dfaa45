"""A generator, as three functions on the log scale."""

from abc import ABC, abstractmethod

import numpy as np

from ..._numerics import Array


class LogGenerator(ABC):
    """What the mass of a box and the draws inside one need of an Archimedean copula."""

    has_density: bool = True
    _rounding: float = 1e-15  # the relative error to expect in psi and its derivatives

    @abstractmethod
    def log_phi(self, t: Array) -> Array:
        """Return log phi(t), on the subclass's own scale."""

    @abstractmethod
    def psi(self, log_x: Array) -> Array:
        """Return psi(x), the inverse of phi."""

    @abstractmethod
    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        """Return the log of the absolute k-th derivative of psi at x, for 1 <= k <= dim."""

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        """Return log phi(t) and log |phi'(t)|."""
        log_x = self.log_phi(t)
        return log_x, -self.log_psi_derivative(log_x, 1)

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
