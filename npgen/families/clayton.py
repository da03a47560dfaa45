"""Clayton (1978): phi(t) = (t^-theta - 1) / theta, for theta >= -1/(d-1)."""

from collections.abc import Iterable
from functools import cached_property
from math import lgamma, log, log1p
from typing import Self

import numpy as np

from ..copulas.base import TailDependence
from ..kendall.base import KendallDistribution, StepKendall
from ..numerics.arrays import Array, log_exprel, softplus
from .family import Family, Range
from .frailty import log_gamma

NEGLIGIBLE = 1e-30  # a smaller theta is independence to every digit


class Clayton(Family):
    r"""The Clayton copula, with lower-tail dependence.

    .. math::

        \varphi(t) = \frac{t^{-\theta} - 1}{\theta}, \qquad
        C(u, v) = (u^{-\theta} + v^{-\theta} - 1)^{-1/\theta}

    Kendall's tau is theta / (theta + 2). For a positive theta, the lower tail coefficient is 2^(-1/theta).

    Parameters
    ----------
    theta : float
        At least -1/(dim - 1), where the copula is singular. 0 is independence.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    BB1 : The same with an upper tail too.
    Family : The methods that every family has.

    References
    ----------
    - Clayton (1978), Biometrika 65.

    Examples
    --------
    >>> import npgen
    >>> npgen.Clayton(2.0).tau
    0.5
    """

    theta: float

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (-1 / (dim - 1), np.inf)}

    def log_phi(self, t: Array) -> Array:
        return self._log_phi_and_slope(t)[0]

    def psi(self, log_x: Array) -> Array:
        return np.exp(log_clayton_psi(self.theta, log_x))

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        log_psi = log_clayton_psi(self.theta, log_x)
        if self.theta >= 0:
            return self._log_rising(k) + (1 + k * self.theta) * log_psi
        with np.errstate(invalid="ignore"):  # psi is 0 beyond x = -1/theta
            return np.where(log_psi == -np.inf, -np.inf, self._log_rising(k) + (1 + k * self.theta) * log_psi)

    @cached_property
    def tau(self) -> float:
        return self.theta / (self.theta + 2)

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(2 ** (-1 / self.theta) if self.theta > 0 else 0.0, 0.0)

    @cached_property
    def kendall(self) -> KendallDistribution:
        return super().kendall if self.has_density else StepKendall([0], [1], self.dim)

    @property
    def _atom(self) -> float:  # type: ignore[override]
        return float(self.theta == -1 / (self.dim - 1))

    @property
    def _log_phi_at_zero(self) -> float:  # type: ignore[override]
        return -log(-self.theta) if self.theta < 0 else np.inf

    @classmethod
    def _guess(cls, tau: float, dim: int) -> Self:
        return cls(max(2 * tau / (1 - tau), -0.5 / dim), dim=dim)

    def _log_rising(self, k: int) -> float:
        """Return the log of (1 + theta) (1 + 2 theta) ... (1 + (k - 1) theta)."""
        return sum(log1p(i * self.theta) if i * self.theta > -1 else -np.inf for i in range(k))

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        depth = -np.log(t)
        return np.log(depth) + log_exprel(self.theta * depth), (1 + self.theta) * depth

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        depth = -np.log(t)
        log_ratio = np.log(depth) + log_exprel(-self.theta * depth)  # of (1 - t^theta) / theta
        return np.array([self._log_rising(k) - lgamma(k + 1) - depth + k * log_ratio for k in orders])

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        if not self.has_density:
            return np.full(size, self._log_phi_at_zero)
        log_total = log_gamma(self.dim, size, rng)
        if abs(self.theta) < NEGLIGIBLE:
            return log_total
        if self.theta > 0:
            return log_total - log_gamma(1 / self.theta, size, rng) - log(self.theta)
        log_other = log_gamma(max(-1 / self.theta - self.dim + 1, 1e-16), size, rng)
        return self._log_phi_at_zero - softplus(log_other - log_total)


def log_clayton_psi(theta: float, log_x: Array) -> Array:
    """Return the log of (1 + theta x)^(-1/theta)."""
    if abs(theta) < NEGLIGIBLE:
        return -np.exp(log_x)
    log_scaled = log_x + log(abs(theta))
    if theta > 0:
        return softplus(log_scaled) / -theta
    return np.log1p(-np.exp(np.minimum(log_scaled, 0))) / -theta
