"""Independence: phi(t) = -log t."""

import numpy as np

from ..copulas.base import TailDependence
from ..numerics.arrays import Array
from .family import Family, Range
from .frailty import log_gamma


class Independence(Family):
    r"""The copula of independent columns.

    .. math:: \varphi(t) = -\log t, \qquad C(u) = u_1 u_2 \cdots u_d

    Parameters
    ----------
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    See Also
    --------
    Family : The methods that every family has.

    References
    ----------
    - Nelsen (2006), An Introduction to Copulas.

    Examples
    --------
    >>> import npgen
    >>> float(npgen.Independence(dim=3).cdf([0.5, 0.5, 0.5]).round(6))
    0.125
    """

    tau = rho = 0.0
    tail_dependence = TailDependence(0.0, 0.0)

    _is_proven = True

    @staticmethod
    def ranges(dim: int) -> dict[str, Range]:
        return {}

    def log_phi(self, t: Array) -> Array:
        return np.log(-np.log(t))

    def psi(self, log_x: Array) -> Array:
        return np.exp(-np.exp(log_x))

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        return -np.exp(log_x)

    def _logpdf(self, u: Array) -> Array:
        return np.zeros(u.shape[1])

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return log_gamma(self.dim, size, rng)
