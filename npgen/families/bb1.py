"""BB1 (Joe 1997): phi(t) = ((t^-theta - 1) / theta)^delta, for theta >= 0 and delta >= 1."""

from functools import cached_property
from math import log
from typing import Self

import numpy as np

from ..copulas.base import TailDependence
from ..numerics.arrays import Array, log_polynomial
from .clayton import NEGLIGIBLE, Clayton, log_clayton_psi
from .coefficients import log_power_coefficients
from .family import Family, Range
from .frailty import log_gamma, log_stable


class BB1(Family):
    r"""The BB1 copula, with dependence in both tails.

    .. math:: \varphi(t) = \left( \frac{t^{-\theta} - 1}{\theta} \right)^\delta

    Its tail coefficients are 2^(-1/(theta delta)) below and 2 - 2^(1/delta) above. Without ``delta=``,
    `~Family.from_tau` gives the Clayton and Gumbel parts the same tau.

    Parameters
    ----------
    theta : float
        At least 0, which is Gumbel's copula.
    delta : float
        At least 1, which is Clayton's.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Clayton : The member with delta = 1.
    Gumbel : The member with theta = 0.
    Family : The methods that every family has.

    References
    ----------
    - Joe (1997), Multivariate Models and Dependence Concepts.

    Examples
    --------
    >>> import npgen
    >>> npgen.BB1(2.0, 2.0).tau
    0.75
    """

    theta: float
    delta: float

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (0, np.inf), "delta": (1, np.inf)}

    @cached_property
    def _clayton(self) -> Clayton:
        return Clayton(self.theta, dim=self.dim)

    def log_phi(self, t: Array) -> Array:
        return self.delta * self._clayton.log_phi(t)

    def psi(self, log_x: Array) -> Array:
        return self._clayton.psi(log_x / self.delta)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        log_y = log_x / self.delta
        log_psi = log_clayton_psi(self.theta, log_y)
        coefficients = log_power_coefficients(self.delta)[k] + np.cumsum(np.log1p(self.theta * np.arange(k)))
        return log_psi + log_polynomial(coefficients, log_y + self.theta * log_psi) - k * log_x

    @cached_property
    def tau(self) -> float:
        return (self.delta * self.theta + 2 * (self.delta - 1)) / (self.delta * (self.theta + 2))

    @property
    def tail_dependence(self) -> TailDependence:
        lower = 2 ** (-1 / (self.theta * self.delta)) if self.theta > 0 else 0.0
        return TailDependence(lower, 2 - 2 ** (1 / self.delta))

    @classmethod
    def _nearest_tau(cls, tau: float, dim: int, fixed: dict[str, float]) -> Self:
        return super()._nearest_tau(tau, dim, fixed or {"delta": min(max(1 - tau, 1e-16), 1) ** -0.5})

    @classmethod
    def _guess(cls, tau: float, dim: int) -> Self:
        return cls._nearest_tau(max(tau, 0.05), dim, {})

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        log_y, log_slope = self._clayton._log_phi_and_slope(t)
        return self.delta * log_y, log(self.delta) + (self.delta - 1) * log_y + log_slope

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        log_frailty = log_stable(1 / self.delta, size, rng)
        if self.theta > NEGLIGIBLE:
            log_frailty += self.delta * (log_gamma(1 / self.theta, size, rng) + log(self.theta))
        return log_gamma(self.dim, size, rng) - log_frailty
