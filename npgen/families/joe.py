"""Joe (1997): phi(t) = -log(1 - (1 - t)^theta), for theta >= 1."""

from functools import cached_property
from math import log

import numpy as np
from scipy.special import zeta

from ..copulas.base import TailDependence
from ..numerics.arrays import Array, log1mexp, log_polynomial, log_softplus
from ..numerics.calculus import gauss_legendre
from .coefficients import log_joe_coefficients
from .family import Family, Range
from .frailty import log_gamma, log_geometric


class Joe(Family):
    r"""The Joe copula, with stronger upper-tail dependence than Gumbel's at the same tau.

    .. math:: \varphi(t) = -\log(1 - (1 - t)^\theta)

    The upper tail coefficient is 2 - 2^(1/theta).

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Gumbel : A weaker upper tail at the same tau.
    Family : The methods that every family has.

    References
    ----------
    - Joe (1997), Multivariate Models and Dependence Concepts.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.Joe(2.0).tau, 3)
    0.355
    """

    theta: float

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (1, np.inf)}

    def log_phi(self, t: Array) -> Array:
        return self._log_phi_and_slope(t)[0]

    def psi(self, log_x: Array) -> Array:
        return -np.expm1(log1mexp(log_x) / self.theta)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        log_survival = log1mexp(log_x)
        coefficients = log_joe_coefficients(self.theta)[k]
        return log_survival / self.theta + log_polynomial(coefficients, -np.exp(log_x) - log_survival)

    @cached_property
    def tau(self) -> float:
        if self.theta == 1:
            return 0.0
        # The usual difference of digammas is 0/0 at theta = 2, so integrate the trigamma.
        a = 2 / self.theta
        nodes, weights = gauss_legendre([0, 1], 20)
        return float(1 - a * weights @ zeta(2, 2 + (a - 1) * nodes))

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / self.theta))

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        log_survival = np.log1p(-t)
        log_odds = self.theta * log_survival - np.log(-np.expm1(self.theta * log_survival))
        return log_softplus(log_odds), log(self.theta) + log_odds - log_survival

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        log_total = log_gamma(self.dim, size, rng)
        if self.theta == 1:
            return log_total
        # Sibuya's distribution is geometric, with a Beta(1/theta, 1 - 1/theta) chance of success.
        log_odds = log_gamma(1 / self.theta, size, rng) - log_gamma(1 - 1 / self.theta, size, rng)
        return log_total - log_geometric(log_odds, rng)
