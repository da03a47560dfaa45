"""Frank (1979): phi(t) = -log((e^(-theta t) - 1) / (e^-theta - 1)); theta < 0 at d = 2 only."""

from functools import cached_property
from math import exp, expm1, log, pi

import numpy as np
from scipy.special import spence, zeta

from ..copulas.base import TailDependence
from ..numerics.arrays import SMALLEST, Array, log_exprel, log_softplus, softplus
from .coefficients import log_eulerian
from .family import Family, Range
from .frailty import log_gamma, log_geometric


class Frank(Family):
    r"""The Frank copula, with no tail dependence.

    .. math:: \varphi(t) = -\log \frac{e^{-\theta t} - 1}{e^{-\theta} - 1}

    In a pair, its tau takes every value between -1 and 1, and its two tails are alike.

    Parameters
    ----------
    theta : float
        Any number at dim = 2; at least 0 above that. 0 is independence.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Family : The methods that every family has.

    References
    ----------
    - Frank (1979), Aequationes Mathematicae 19.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.Frank.from_tau(0.5).theta, 3)
    5.736
    """

    theta: float
    tail_dependence = TailDependence(0.0, 0.0)

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (-np.inf if dim == 2 else 0, np.inf)}

    def log_phi(self, t: Array) -> Array:
        return self._log_phi_and_slope(t)[0]

    def psi(self, log_x: Array) -> Array:
        x = np.exp(log_x)
        linear = np.exp(np.minimum(self._log_weight - x, 0))  # psi where z is negligible
        if self.theta == 0:
            return linear
        exact = np.minimum(self._log_complement(log_x, x) / -self.theta, 1)
        return np.where(linear * abs(self.theta) < 1e-17, linear, exact)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        """|psi^(k)| is the polylogarithm of order 1 - k at z = (1 - e^-theta) e^-x, over theta."""
        x = np.exp(log_x)
        result = self._log_weight - x - k * self._log_complement(log_x, x)
        if k > 2:
            result += log_eulerian(k - 1, -expm1(-self.theta) * np.exp(-x))
        return result

    @cached_property
    def tau(self) -> float:
        size = abs(self.theta)
        if size < 1:  # the closed form cancels, so sum the Debye function's series
            k = np.arange(1, 13)
            terms = (-1.0) ** (k + 1) * zeta(2 * k) / (2 * pi) ** (2 * k) / (2 * k + 1)
            return float(8 * terms @ self.theta ** (2 * k - 1))
        integral = pi**2 / 6 + size * log(-expm1(-size)) - spence(-expm1(-size))
        return float(np.sign(self.theta) * (1 - 4 / size * (1 - integral / size)))

    @cached_property
    def _log_weight(self) -> float:
        """The log of (1 - e^-theta) / theta."""
        return float(log_exprel(-self.theta))

    def _log_complement(self, log_x: Array, x: Array) -> Array:
        """Return log(1 - z), with relative accuracy."""
        if self.theta < 0:
            return softplus(self._log_weight + log(-self.theta) - x)
        z = -expm1(-self.theta) * np.exp(-x)
        if self.theta < 8:
            return np.log1p(-z)
        if self.theta < 600:
            near_one = np.log(exp(-self.theta) * np.exp(-x) - np.expm1(-x))
        else:
            near_one = np.logaddexp(log_x + log_exprel(-x), -self.theta - x)
        return np.where(z < 0.5, np.log1p(-np.minimum(z, 0.5)), near_one)

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        # phi = log(1 + ratio), where the ratio is a product that loses no digits.
        log_slope = -np.log(t) - log_exprel(self.theta * t)
        return log_softplus(log_slope + np.log1p(-t) + log_exprel(self.theta * (t - 1))), log_slope

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        if self.theta < 0:
            return super()._draw_log_radius(size, rng)
        rate = np.maximum(self.theta * rng.random(size), SMALLEST)  # Kemp's logarithmic series
        return log_gamma(self.dim, size, rng) - log_geometric(-np.log(rate) - log_exprel(rate), rng)
