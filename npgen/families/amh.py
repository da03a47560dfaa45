"""Ali-Mikhail-Haq: phi(t) = log((1 - theta (1 - t)) / t); theta < 0 at d = 2 only."""

from functools import cached_property
from math import log1p

import numpy as np
from scipy.special import logit

from ..copulas.base import TailDependence
from ..numerics.arrays import LARGEST, Array
from .coefficients import log_eulerian
from .family import Family, Range
from .frailty import log_gamma, log_geometric


class AMH(Family):
    r"""The Ali-Mikhail-Haq copula, for weak dependence: tau from -0.18 to 1/3.

    .. math::

        \varphi(t) = \log \frac{1 - \theta (1 - t)}{t}, \qquad
        C(u, v) = \frac{uv}{1 - \theta (1 - u)(1 - v)}

    It has no tail dependence.

    Parameters
    ----------
    theta : float
        In [-1, 1) at dim = 2 and [0, 1) above that. 0 is independence.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Frank : No tail dependence either, but any tau.
    Family : The methods that every family has.

    References
    ----------
    - Nelsen (2006), An Introduction to Copulas.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.AMH(0.5).tau, 3)
    0.129
    """

    theta: float
    tail_dependence = TailDependence(0.0, 0.0)

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {"theta": (-1 if dim == 2 else 0, LARGEST)}

    def log_phi(self, t: Array) -> Array:
        return np.log(np.log1p((1 - self.theta) * (1 - t) / t))

    def psi(self, log_x: Array) -> Array:
        x = np.exp(log_x)
        return np.minimum((1 - self.theta) * np.exp(-x) / _one_minus(self.theta, x), 1)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        """|psi^(k)| is (1 - theta) / theta times the polylogarithm of order -k at theta e^-x."""
        x = np.exp(log_x)
        log_top = np.log(_one_minus(-self.theta, x)) if k == 2 else log_eulerian(k, self.theta * np.exp(-x))
        return log1p(-self.theta) - x + log_top - (k + 1) * np.log(_one_minus(self.theta, x))

    @cached_property
    def tau(self) -> float:
        theta = self.theta
        if abs(theta) < 0.5:  # the closed form cancels
            k = np.arange(1, 50)
            return float(4 / 3 * np.sum(theta**k / (k * (k + 1) * (k + 2))))
        return 1 - 2 * (theta + (1 - theta) ** 2 * log1p(-theta)) / (3 * theta**2)

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        if self.theta < 0:
            return super()._draw_log_radius(size, rng)
        return log_gamma(self.dim, size, rng) - log_geometric(np.full(size, -logit(self.theta)), rng)


def _one_minus(a: float, x: Array) -> Array:
    """Return 1 - a e^-x, with its digits when a is near 1 and x near 0."""
    return (1 - a) - a * np.expm1(-x)
