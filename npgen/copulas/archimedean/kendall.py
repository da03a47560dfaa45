"""The Kendall distribution of a copula whose generator is known."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..._numerics import Array, gauss_legendre, interior
from ...kendall.base import KendallDistribution, on_unit_interval

_CANCELLATION = 1e-4  # below this, 1 - K has lost digits and is integrated instead


class DerivedKendall(KendallDistribution):
    """K(t) = t + sum over 0 < k < d of x^k |psi^(k)(x)| / k! at x = phi(t) (Barbe et al. 1996)."""

    def __init__(self, dim: int, log_terms: Callable[[Array, Iterable[int]], Array]) -> None:
        self.dim = dim
        self._log_terms = log_terms

    def cdf(self, t: ArrayLike) -> Array:
        return on_unit_interval(lambda x: np.minimum(x + self._excess(x), 1), t, 0, 1)

    def sf(self, t: ArrayLike) -> Array:
        return on_unit_interval(self._sf, t, 1, 0)

    def pdf(self, t: ArrayLike) -> Array:
        return on_unit_interval(self._pdf, t, 0, 0, closed=True)

    def _excess(self, t: Array) -> Array:
        return np.exp(self._log_terms(t, range(1, self.dim))).sum(axis=0)

    def _pdf(self, t: Array) -> Array:
        first, last = self._log_terms(t, [1, self.dim])
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(last == -np.inf, 0, self.dim * np.exp(last - first))

    def _sf(self, t: Array) -> Array:
        result = (1 - t) - self._excess(t)
        small = result < _CANCELLATION * (1 - t)
        if small.any():
            nodes, weights = gauss_legendre([0, 1], 48)
            depth = -np.log(t[small])
            w = interior(np.exp(-np.outer(depth, nodes)))
            result[small] = depth * ((w * self._pdf(w.ravel()).reshape(w.shape)) @ weights)
        return result

    def __repr__(self) -> str:
        return f"<KendallDistribution: dim={self.dim}, tau={self.tau:.4f}>"
