"""Gumbel (1960): phi(t) = (-log t)^theta, for theta >= 1."""

from functools import cached_property
from math import log

import numpy as np

from ..copulas.base import TailDependence
from ..numerics.arrays import Array, log_polynomial
from .coefficients import log_power_coefficients
from .family import Family, Range
from .frailty import log_gamma, log_stable


class Gumbel(Family):
    r"""The Gumbel copula, with upper-tail dependence.

    .. math:: \varphi(t) = (-\log t)^\theta

    Kendall's tau is 1 - 1/theta, and the upper tail coefficient is 2 - 2^(1/theta). It is the only
    Archimedean copula of extreme values.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Joe : A stronger upper tail at the same tau.
    Family : The methods that every family has.

    References
    ----------
    - Gumbel (1960), Publications de l'Institut de Statistique de l'Université de Paris 9.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.Gumbel(2.0).tail_dependence.upper, 3)
    0.586
    """

    theta: float

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (1, np.inf)}

    def log_phi(self, t: Array) -> Array:
        return self.theta * np.log(-np.log(t))

    def psi(self, log_x: Array) -> Array:
        return np.exp(-np.exp(log_x / self.theta))

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        log_y = log_x / self.theta
        return log_polynomial(log_power_coefficients(self.theta)[k], log_y) - np.exp(log_y) - k * log_x

    @cached_property
    def tau(self) -> float:
        return (self.theta - 1) / self.theta

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / self.theta))

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        depth = -np.log(t)
        log_depth = np.log(depth)
        return self.theta * log_depth, log(self.theta) + (self.theta - 1) * log_depth + depth

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return log_gamma(self.dim, size, rng) - log_stable(1 / self.theta, size, rng)
