"""The Archimedean copula, derived from three log-scale functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from math import lgamma
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import numbers, random_generator, whole
from .._errors import FitError, InputError
from .._numerics import NEAR_ZERO, Array, chunks, interior, invert_increasing, log_sum, unit_rule
from .._types import Rng
from ..kendall.base import KendallDistribution, on_unit_interval
from .derived_kendall import DerivedKendall

MAX_DRAWS = 100_000_000
NO_MASS = "the given values lie where this copula has no mass, so nothing follows from them"


class TailDependence(NamedTuple):
    """The limits of P(U_2 <= t | U_1 <= t) at 0 and of P(U_2 > t | U_1 > t) at 1."""

    lower: float
    upper: float


class ArchimedeanCopula(ABC):
    """The copula C(u) = psi(phi(u_1) + ... + phi(u_d)). Immutable.

    A subclass writes `log_phi`, `psi` and `log_psi_derivative`, on any one scale of phi. They
    receive arrays, with t strictly inside (0, 1) and log x finite.

    Attributes
    ----------
    dim : int
    has_density : bool
        False for a singular copula, which has no `pdf`.
    """

    dim: int
    has_density: bool = True

    @abstractmethod
    def log_phi(self, t: Array) -> Array:
        """Return log phi(t), on the subclass's own scale."""

    @abstractmethod
    def psi(self, log_x: Array) -> Array:
        """Return psi(x), the inverse of phi."""

    @abstractmethod
    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        """Return the log of the absolute k-th derivative of psi at x, for 1 <= k <= dim."""

    def generator(self, t: ArrayLike) -> Array:
        """Return phi(t), scaled so that phi(1/2) = 1.

        Under extreme dependence it can leave the range of floats; `log_phi` does not.
        """
        points = numbers("t", t, 0, 1)
        at_zero = np.exp(self._log_phi_at_zero - self._log_scale) if (points == 0).any() else np.inf
        return on_unit_interval(lambda x: np.exp(self.log_phi(x) - self._log_scale), points, at_zero, 0)

    def inverse_generator(self, x: ArrayLike) -> Array:
        """Return psi(x), the inverse of `generator`."""
        return self._of_radius(self.psi, x, 1, 0)

    def lambda_function(self, t: ArrayLike) -> Array:
        """Return phi(t) / phi'(t), which is t - K(t) at d = 2."""
        points = numbers("t", t, 0, 1)

        def value(x: Array) -> Array:
            return -np.exp(self._log_terms(x, [1])[0])

        non_strict = self._log_phi_at_zero < np.inf and (points == 0).any()
        return on_unit_interval(value, points, value(NEAR_ZERO[:1])[0] if non_strict else 0, 0)

    def radial_cdf(self, x: ArrayLike) -> Array:
        """Return P(R <= x) for R = phi(U_1) + ... + phi(U_d), on the scale of `generator`."""
        return self._of_radius(self._radial_cdf, x, 0, 1)

    def cdf(self, u: ArrayLike) -> Array:
        """Return C(u) for points of shape (..., dim) in the unit cube."""
        return self._by_rows(self._cdf, u)

    def logpdf(self, u: ArrayLike) -> Array:
        """Return the log-density at points of shape (..., dim).

        On a face of the cube it is the value at the nearest interior float.
        """
        self._require_density()
        return self._by_rows(self._logpdf, u)

    def pdf(self, u: ArrayLike) -> Array:
        """Return the density at points of shape (..., dim)."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(u))

    def rvs(self, size: int, rng: Rng = None) -> Array:
        """Draw from the copula.

        Parameters
        ----------
        size : int
        rng : int, numpy.random.Generator or None

        Returns
        -------
        ndarray of shape (size, dim)
            Strictly inside (0, 1).
        """
        size, generator = whole("size", size, 0, MAX_DRAWS), random_generator(rng)
        draws = np.empty((size, self.dim))
        with np.errstate(divide="ignore"):
            for part in chunks(size):
                count = part.stop - part.start
                shares = generator.standard_exponential((self.dim, count))
                log_x = self._draw_log_radius(count, generator) + np.log(shares / shares.sum(axis=0))
                draws[part] = interior(self.psi(log_x)).T
        return draws

    def rosenblatt(self, u: ArrayLike) -> Array:
        """Return the cdf of each coordinate given those before it; draws become independent uniforms."""
        return self._by_rows(self._rosenblatt, u)

    def inverse_rosenblatt(self, v: ArrayLike) -> Array:
        """Invert `rosenblatt`: independent uniforms become draws from the copula."""
        return self._by_rows(lambda w: self._complete(w[:1], w[1:]).T, v)

    def margin(self, dim: int) -> "ArchimedeanCopula":
        """Return the copula of any ``dim`` of the columns: the same generator in fewer dimensions."""
        dim = whole("dim", dim, 2, self.dim)
        return self if dim == self.dim else self._margin(dim)

    @cached_property
    def kendall(self) -> KendallDistribution:
        """The distribution of C(U)."""
        return DerivedKendall(self.dim, self._log_terms)

    @cached_property
    def tau(self) -> float:
        """Kendall's tau of any pair. The generalised tau of all columns is ``kendall.tau``."""
        t, weights = unit_rule(100)
        return float(1 + 4 * weights @ self.lambda_function(t))

    @cached_property
    def rho(self) -> float:
        """Spearman's rho of any pair."""
        t, weights = unit_rule(24)
        # Integrate below the diagonal, along which strong dependence makes a crease.
        u, v = np.broadcast_arrays(t[:, None], t[:, None] * t)
        excess = self.margin(2).cdf(np.stack([u, v], axis=-1)) - u * v
        return float(24 * (weights * t) @ excess @ weights)

    @property
    def tail_dependence(self) -> TailDependence:
        """The lower and upper tail coefficients of any pair."""
        t = np.append(NEAR_ZERO, 1 - 2.0**-30)  # phi is a power law at both ends
        with np.errstate(all="ignore"):
            powers = np.exp(self._log_terms(t, [1])[0] - np.log(t * (1 - t)))
        usable = np.isfinite(powers) & (powers > 0)
        if not (usable[-1] and usable[:-1].any()):
            raise FitError("the generator is not finite near 0 or 1; write it on the log scale")
        return TailDependence(float(2 ** -powers[usable][0]), float(2 - 2 ** min(powers[-1], 1)))

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse every change once ``dim`` is set, which an ``__init__`` therefore does last."""
        if "dim" in vars(self):
            raise AttributeError(f"a copula is immutable; make a new one to change {name}")
        super().__setattr__(name, value)

    # What follows is derived. Subclasses override some of it with closed forms.

    _log_phi_at_zero: float = np.inf
    _rounding: float = 1e-15

    @cached_property
    def _log_scale(self) -> float:
        return float(self.log_phi(np.array([0.5]))[0])

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        """Return log phi(t) and log |phi'(t)|."""
        log_x = self.log_phi(t)
        return log_x, -self.log_psi_derivative(log_x, 1)

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        """Return log(x^k |psi^(k)(x)| / k!) at x = phi(t), one row an order k >= 1."""
        log_x = self.log_phi(t)
        return np.array([k * log_x + self.log_psi_derivative(log_x, k) - lgamma(k + 1) for k in orders])

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return self.log_phi(interior(self.kendall.ppf(rng.random(size))))

    def _radial_cdf(self, log_x: Array) -> Array:
        return np.where(log_x >= self._log_phi_at_zero, 1, self.kendall.sf(self.psi(log_x)))

    def _margin(self, dim: int) -> "ArchimedeanCopula":
        return FewerColumns(self, dim)

    def _require_density(self) -> None:
        if not self.has_density:
            raise InputError(
                "this copula is singular, so it has no density, likelihood or AIC; "
                "the models 'geds' and 'radial-spline' have one"
            )

    def _cdf(self, u: Array) -> Array:
        lowest = u.min(axis=0)
        on_face = (u == 0) | (u == 1)
        log_x = np.where(on_face, -1e300, self.log_phi(np.where(on_face, 0.5, interior(u))))
        on_edge = ((u < 1).sum(axis=0) <= 1) | (lowest == 0)
        total = np.where(on_edge, self._log_scale, log_sum(log_x))
        return np.where(on_edge, lowest, np.minimum(self.psi(total), lowest))

    def _logpdf(self, u: Array) -> Array:
        log_x, log_slopes = self._log_phi_and_slope(interior(u))
        return self.log_psi_derivative(log_sum(log_x), self.dim) + log_slopes.sum(axis=0)

    def _conditional_cdf(self, u: Array, log_given: Array, k: int) -> Array:
        """Return the cdf at u given k coordinates, whose phi's sum to exp(log_given)."""
        before = self.log_psi_derivative(log_given, k)
        if np.isneginf(before).any():
            raise InputError(NO_MASS)
        after = self.log_psi_derivative(np.logaddexp(log_given, self.log_phi(u)), k)
        return np.exp(np.minimum(after - before, 0))

    def _rosenblatt(self, u: Array) -> Array:
        inside = interior(u)
        totals = np.logaddexp.accumulate(self.log_phi(inside), axis=0)
        rest = [self._conditional_cdf(inside[k], totals[k - 1], k) for k in range(1, self.dim)]
        return np.where((u == 0) | (u == 1), u, [u[0], *rest]).T

    def _complete(self, given: Array, levels: Array) -> Array:
        """Append to the given coordinates, one by one, their conditional quantiles at the levels."""
        columns = list(given)
        total = log_sum(self.log_phi(interior(given)))
        for k, level in enumerate(levels, len(given)):
            u = invert_increasing(lambda x, s, k=k: self._conditional_cdf(x, s, k), interior(level), total)
            columns.append(np.where((level == 0) | (level == 1), level, u))
            total = np.logaddexp(total, self.log_phi(u))
        return np.array(columns)

    def _of_radius(self, function: Callable[[Array], Array], x: ArrayLike, first: int, last: int) -> Array:
        radius = numbers("x", x, 0)
        inside = (radius > 0) & (radius < np.inf)
        result = np.where(radius == 0, float(first), float(last))
        with np.errstate(divide="ignore"):
            result[inside] = function(np.log(radius[inside]) + self._log_scale)
        return result[()]

    def _by_rows(self, function: Callable[[Array], Array], u: ArrayLike) -> Array:
        """Apply a function of a (dim, n) array to validated points of shape (..., dim)."""
        points = numbers("u", u, 0, 1)
        if points.shape[-1:] != (self.dim,):
            raise InputError(f"u must have shape (..., {self.dim}), not {points.shape}")
        rows = points.reshape(-1, self.dim)
        with np.errstate(divide="ignore"):
            result = np.concatenate([function(rows[part].T.copy()) for part in chunks(max(len(rows), 1))])
        if np.isnan(result).any():
            raise FitError(f"{self!r} is not a number at u = {rows[np.argwhere(np.isnan(result))[0, 0]]}")
        return result.reshape(points.shape[:-1] + result.shape[1:])[()]


class FewerColumns(ArchimedeanCopula):
    """Some of the columns of another copula."""

    def __init__(self, parent: ArchimedeanCopula, dim: int) -> None:
        self._parent = parent
        self._log_phi_at_zero = parent._log_phi_at_zero
        self._rounding = parent._rounding
        self.dim = dim

    def log_phi(self, t: Array) -> Array:
        return self._parent.log_phi(t)

    def psi(self, log_x: Array) -> Array:
        return self._parent.psi(log_x)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        return self._parent.log_psi_derivative(log_x, k)

    @property
    def tail_dependence(self) -> TailDependence:
        return self._parent.tail_dependence

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        return self._parent._log_terms(t, orders)

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        share = rng.beta(self.dim, self._parent.dim - self.dim, size)
        return self._parent._draw_log_radius(size, rng) + np.log(share)

    def __repr__(self) -> str:
        return f"{self._parent!r}.margin({self.dim})"
