"""All that touches statsmodels, which is optional."""

from collections.abc import Sized
from typing import Any

from numpy.typing import ArrayLike

from .._errors import InputError, MissingExtra
from ..copulas.base import Copula
from ..numerics.arrays import Array

try:
    from statsmodels.distributions.copula import copulas
except ImportError as error:
    raise MissingExtra("to_statsmodels needs statsmodels: pip install statsmodels") from error


class StatsmodelsCopula(copulas.Copula):
    """One of npgen's copulas, with the signatures that statsmodels calls."""

    def __init__(self, copula: Copula) -> None:
        super().__init__(k_dim=copula.dim)
        self._copula = copula

    def cdf(self, u: ArrayLike, args: Any = ()) -> Array:
        """Return C(u)."""
        return self._at(args).cdf(u)

    def pdf(self, u: ArrayLike, args: Any = ()) -> Array:
        """Return the density."""
        return self._at(args).pdf(u)

    def logpdf(self, u: ArrayLike, args: Any = ()) -> Array:
        """Return the log-density."""
        return self._at(args).logpdf(u)

    def rvs(self, nobs: int = 1, args: Any = (), rng: Any = None, random_state: Any = None) -> Array:
        """Return draws. Before its release 0.15, statsmodels calls the seed ``random_state``."""
        return self._at(args).rvs(nobs, random_state if rng is None else rng)

    def _at(self, args: Any) -> Copula:
        if not isinstance(args, Sized) or len(args):
            raise InputError(f"this copula's parameters are fixed, so args must be empty, not {args!r}")
        return self._copula

    def __repr__(self) -> str:
        return f"<statsmodels copula: {self._copula!r}>"
