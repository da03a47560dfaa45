"""A family from the formula of its generator alone."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from inspect import signature
from math import lgamma
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from .._errors import InputError
from ..numerics.arrays import Array, fast_logit
from ..numerics.taylor import NotDifferentiable, Series
from .derivatives import GeneratorCurves
from .family import Family, Range, any_member, member_with_tau

MOST_COLUMNS = 10  # each derivative costs digits, and by 20 none is left
_ALLOWED = (
    "write it with arithmetic, powers, and NumPy's exp, log, expm1, log1p, sqrt, and circular and hyperbolic "
    "functions"
)
_GUESSED_TAU = 0.02  # how near a first guess comes: about the error of a sample's tau


class FormulaFamily(Family):
    """The base of the classes that `npgen.family` makes."""

    _phi: ClassVar[Callable[..., Any]]
    _ranges: ClassVar[dict[str, Range]]
    _rounding = 1e-11

    @classmethod
    def ranges(cls, dim: int) -> dict[str, Range]:
        if dim > MOST_COLUMNS:
            raise InputError(
                f"{cls.name} comes from a formula, whose derivatives are accurate in up to {MOST_COLUMNS} "
                f"columns, not {dim}; for more, write them out in a subclass of npgen.Family"
            )
        return dict(cls._ranges)

    def log_phi(self, t: Array) -> Array:
        return self._curves(fast_logit(t), 0)

    def psi(self, log_x: Array) -> Array:
        return np.where(log_x < self._log_phi_at_zero, expit(self._curves.logit_psi(log_x)), 0)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        log_term = self._curves(self._curves.logit_psi(log_x), k)
        return np.where(log_x < self._log_phi_at_zero, log_term + lgamma(k + 1) - k * log_x, -np.inf)

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        z = fast_logit(t)
        log_x = self._curves(z, 0)
        return log_x, log_x - self._curves(z, 1)

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        z = fast_logit(t)
        return np.array([self._curves(z, k) for k in orders])

    @cached_property
    def _log_phi_at_zero(self) -> float:  # type: ignore[override]
        if self._curves.log_level < np.inf:
            return self._curves.log_level
        with np.errstate(all="ignore"):  # it may level off only beyond the curves
            value = self._at(np.float64(0))
        return float(np.log(value)) if value > 0 else np.inf

    @classmethod
    def _guess(cls, tau: float, dim: int) -> Self:
        return _rough_member(cls, _GUESSED_TAU * round(tau / _GUESSED_TAU), dim)

    def _check_functions(self) -> None:
        self._curves  # noqa: B018, since making them checks the signs

    @cached_property
    def _curves(self) -> GeneratorCurves:
        return GeneratorCurves(self._series, self.dim)

    def _at(self, t: Any) -> Any:
        """Apply the formula. As NumPy's floats, the parameters overflow and divide by 0 without raising."""
        return self._phi(t, **{name: np.float64(value) for name, value in self.params.items()})

    def _series(self, t: Series) -> Series:
        try:
            result = self._at(t)
        except NotDifferentiable as error:
            raise InputError(
                f"{self.name} cannot be differentiated, since it uses {error}; {_ALLOWED}"
            ) from None
        except (TypeError, AttributeError) as error:
            names = ", ".join(getattr(getattr(self._phi, "__code__", None), "co_names", ()))
            raise InputError(
                f"{self.name} cannot be differentiated, since something in it ({names}) needs t as a plain "
                f"number; {_ALLOWED}"
            ) from error
        if not isinstance(result, Series):
            raise InputError(f"{self.name} must return phi(t), and returns {result!r} whatever t is")
        return result


@lru_cache(maxsize=256)
def _rough_member(family: Any, tau: float, dim: int) -> Any:
    _, *others = any_member(family, dim).params.items()
    return member_with_tau(family, tau, dim, dict(others), _GUESSED_TAU)


def define(phi: Callable[..., Any], name: str, ranges: dict[str, Range]) -> type[Family]:
    """Return the class of a formula."""
    return type(name, (FormulaFamily,), {"name": name, "_phi": staticmethod(phi), "_ranges": ranges})


def checked_ranges(phi: Callable[..., Any], name: Any, ranges: dict[str, Any]) -> dict[str, Range]:
    """Validate what a user says of a formula."""
    if not (isinstance(name, str) and name):
        raise InputError(f"name must be some text, not {name!r}")
    for parameter, ends in ranges.items():
        if hasattr(FormulaFamily, parameter) or parameter == "dim":
            raise InputError(f"a parameter cannot be called {parameter}, which every copula has already")
        is_pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(isinstance(x, Real) for x in ends)
        if not (is_pair and ends[0] < ends[1]):
            raise InputError(f"{parameter} must be a range (low, high), with low < high, not {ends!r}")
    try:
        signature(phi).bind("t", **ranges)
    except TypeError as error:
        raise InputError(
            f"phi must take t, and then one argument for each range that is given, by name: {error}"
        ) from None
    return {parameter: (float(low), float(high)) for parameter, (low, high) in ranges.items()}
