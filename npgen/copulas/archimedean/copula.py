"""The Archimedean copula, derived from three log-scale functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from math import lgamma
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.special import expit

from ..._arguments import MAX_DIM, numbers, whole
from ..._errors import NO_MASS, FitError, InputError, InvalidMember
from ...kendall.base import KendallDistribution, StepKendall, on_unit_interval
from ...numerics.arrays import NEAR_ZERO, SMALLEST, Array, chunks, interior, log_sum
from ...numerics.calculus import gauss_legendre, invert_increasing, unit_rule
from ...sample.boxes import Boxes
from ..base import Accuracy, Copula, OppositeTails, TailDependence
from .as_spline import SPLINE_POINTS, spline_of
from .draws import draw_in_boxes, next_log_phi
from .generator import LogGenerator
from .masses import of_events, of_rows

if TYPE_CHECKING:
    import pandas as pd

_CANCELLATION = 1e-4  # below this, 1 - K has lost digits and is integrated instead
_RHO_PANELS = 24  # along each axis; they give rho to the digits of the generator
_ROUGH_RHO_PANELS = 4  # they give it to 1e-4, for a thirtieth of the work
_TABLE_POINTS = np.union1d(np.arange(1, 100) / 100, expit(np.linspace(-12, 12, 801)))
_LOG_RANGE = 650  # within which phi and its slope are floats
_NEGLIGIBLE = 1e-6  # of the integral that gives tau, which may be lost where a user's functions overflow


class ArchimedeanCopula(LogGenerator, Copula):
    r"""A copula that one generator describes. Immutable.

    .. math:: C(u) = \psi(\varphi(u_1) + \cdots + \varphi(u_d))

    Here psi is the inverse of the generator phi. Call `generator` and `inverse_generator` for the two.

    The methods `log_phi`, `psi` and `log_psi_derivative` are what a subclass writes, and are not for calling.
    They use the subclass's own scale of phi, and the last two take log x. They receive arrays, with t
    strictly inside (0, 1) and log x finite, and check nothing.

    See Also
    --------
    Copula : The cdf, the density and draws.
    Family : The base of a parametric family.

    References
    ----------
    - McNeil and Nešlehová (2009), Annals of Statistics 37.
    - Barbe, Genest, Ghoudi and Rémillard (1996), Journal of Multivariate Analysis 58: its Kendall
      distribution.

    Examples
    --------
    >>> import npgen
    >>> npgen.Clayton(1).generator([0.25, 0.5, 1]).round(6).tolist()
    [3.0, 1.0, 0.0]
    """

    def generator(self, t: ArrayLike, derivative: int = 0) -> Array:
        """Return phi(t), scaled so that phi(1/2) = 1, or a derivative of it.

        Under extreme dependence it can leave the range of floats; `log_phi` does not.

        Parameters
        ----------
        t : array_like
            In [0, 1], and strictly inside it for a derivative.
        derivative : {0, 1, 2}
            Its order. A singular pair has only the first.

        Examples
        --------
        >>> import npgen
        >>> npgen.Clayton(1).generator([0.25, 0.5], derivative=1).round(6).tolist()
        [-16.0, -4.0]
        """
        points = numbers("t", t, 0, 1)
        if whole("derivative", derivative, 0, 2):
            return self._phi_derivative(points, derivative)
        at_zero = np.exp(self._log_phi_at_zero - self._log_scale) if (points == 0).any() else np.inf

        def value(x: Array) -> Array:
            return np.exp(np.minimum(self.log_phi(x), self._log_phi_at_zero) - self._log_scale)

        return on_unit_interval(value, points, at_zero, 0)

    def inverse_generator(self, x: ArrayLike, derivative: int = 0) -> Array:
        """Return psi(x), the inverse of `generator`, or a derivative of it.

        Parameters
        ----------
        x : array_like
            At least 0, and positive for a derivative.
        derivative : int
            Its order, up to ``dim``. A singular copula has one fewer.

        Examples
        --------
        >>> import npgen
        >>> npgen.Clayton(1).inverse_generator([1, 3], derivative=1).round(6).tolist()
        [-0.25, -0.0625]
        """
        if not whole("derivative", derivative, 0, self.dim):
            return self._of_radius(self.psi, x, 1, 0)
        self._require_derivative(derivative)
        if (numbers("x", x, 0) == 0).any():
            raise InputError("x must be positive for a derivative, which may be infinite at 0")

        def value(log_x: Array) -> Array:
            log_size = self.log_psi_derivative(log_x, derivative) + derivative * self._log_scale
            return (-1) ** derivative * np.exp(log_size)

        return self._of_radius(value, x, 0, 0)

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

    def to_frame(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """Return the generator as a table, with the columns t, phi, lambda and K.

        Parameters
        ----------
        t : array_like, optional
            The points, in [0, 1]. By default they are 0.01, 0.02, ..., 0.99 and 801 more, evenly spaced
            in logit t out to 6e-6 from each end, so that straight lines between them give the cdf.
            Those at which phi leaves the range of floats are left out.

        Examples
        --------
        >>> import npgen
        >>> npgen.Clayton(1).to_frame([0.25, 0.5]).round(6)
              t  phi  lambda       K
        0  0.25  3.0 -0.1875  0.4375
        1  0.50  1.0 -0.2500  0.7500
        """
        import pandas as pd

        if t is None:
            t = _TABLE_POINTS[np.abs(self.log_phi(_TABLE_POINTS) - self._log_scale) < _LOG_RANGE]
        points = numbers("t", t, 0, 1).ravel()
        curves = {"phi": self.generator, "lambda": self.lambda_function, "K": self.kendall.cdf}
        return pd.DataFrame({"t": points} | {name: curve(points) for name, curve in curves.items()})

    def to_spline(self) -> BSpline:
        """Return the whole generator as a cubic spline of at most 40 coefficients, to print or to publish.

        Returns
        -------
        scipy.interpolate.BSpline
            Log phi against logit t, with the knots in ``t`` and the coefficients in ``c``. Its end pieces are
            straight, and reach past every float. `from_generator` makes a copula of it again.

        Examples
        --------
        >>> import npgen
        >>> spline = npgen.Clayton(1.0).to_spline()
        >>> round(float(spline(2.0)), 4)
        -2.0
        """
        t = SPLINE_POINTS
        return spline_of(t, self.log_phi(t) - self._log_scale, self.lambda_function(t))

    def margin(self, dim: int) -> ArchimedeanCopula:
        """Return the copula of any ``dim`` of the columns: the same generator in fewer dimensions."""
        dim = whole("dim", dim, 2, self.dim)
        return self if dim == self.dim else self._with_dim(dim)

    def with_dim(self, dim: int) -> ArchimedeanCopula:
        """Return the copula of the same generator in another number of columns.

        A family keeps its parameters. Any other generator reaches more columns through its `frailty`, and is
        refused if it has none.

        Parameters
        ----------
        dim : int
            From 2 to 1,000.

        Examples
        --------
        >>> import npgen
        >>> copula = npgen.fit(npgen.Clayton(1, dim=5).rvs(500, rng=1)).copula
        >>> copula.with_dim(200).rvs(10, rng=1).shape
        (10, 200)
        """
        dim = whole("dim", dim, 2, MAX_DIM)
        return self.margin(dim) if dim <= self.dim else self._widened(dim)

    def frailty(self) -> dict[float, float]:
        """Return the distribution of the frailty V, for which `inverse_generator` is E exp(-x V).

        Given V, the columns are independent, and each is below t with the chance exp(-V phi(t)). Unless the
        generator was made from a frailty, this is the nearest mixture by least squares. It is refused if
        that misses psi by 0.001, or by 0.01 for a spline, as it does under negative dependence.

        Returns
        -------
        dict
            The mass at each value, as `from_frailty` takes it. A density is given on a fine grid.

        References
        ----------
        - Marshall and Olkin (1988), Journal of the American Statistical Association 83.

        Examples
        --------
        >>> import npgen
        >>> frailty = npgen.Clayton(1).frailty()
        >>> round(sum(value * mass for value, mass in frailty.items()), 2)
        1.0
        """
        mixture = self._as_frailty
        log_values = mixture.log_values + self._log_scale
        if np.abs(log_values).max() > _LOG_RANGE:
            raise InputError("this dependence is so strong that its frailty leaves the range of floats")
        return dict(zip(np.exp(log_values).tolist(), mixture.masses.tolist(), strict=True))

    @cached_property
    def kendall(self) -> KendallDistribution:
        """The distribution of C(U)."""
        return DerivedKendall(self.dim, self._log_terms, self._atom)

    @cached_property
    def tau(self) -> float:
        """Kendall's tau of any pair. The generalised tau of all columns is ``kendall.tau``."""
        t, weights = unit_rule(self._panels)
        with np.errstate(all="ignore"):
            values = self.lambda_function(t)
        is_lost = ~np.isfinite(values)
        if weights[is_lost] @ (1 - t[is_lost]) > _NEGLIGIBLE:  # since |lambda| <= 1 - t
            raise InvalidMember(
                f"{self!r} has no tau: its functions overflow or are no number between "
                f"t = {t[is_lost][0]:.3g} and {t[is_lost][-1]:.3g}; write them on the log scale, or give phi "
                "alone to npgen.family"
            )
        return float(1 + 4 * weights @ np.where(is_lost, 0, values))

    @cached_property
    def rho(self) -> float:
        """Spearman's rho of any pair."""
        return self._rho(_RHO_PANELS)

    @property
    def _rough_tau_and_rho(self) -> tuple[float, float]:
        return self.tau, self._rho(_ROUGH_RHO_PANELS)

    def _rho(self, panels: int) -> float:
        if not self.is_strict:
            return self._rho_by_radius()
        t, weights = unit_rule(panels)
        # Integrate below the diagonal, along which strong dependence makes a crease.
        u, v = np.broadcast_arrays(t[:, None], t[:, None] * t)
        excess = self.margin(2).cdf(np.stack([u, v], axis=-1)) - u * v
        return float(24 * (weights * t) @ excess @ weights)

    @property
    def blomqvist_beta(self) -> float:
        """Blomqvist's beta of any pair, 4 C(1/2, 1/2) - 1."""
        return float(4 * self.inverse_generator(2) - 1)

    @property
    def tail_dependence(self) -> TailDependence:
        """The lower and upper tail coefficients of any pair."""
        t = np.append(NEAR_ZERO, 1 - 2.0**-30)  # phi is a power law at both ends
        with np.errstate(all="ignore"):
            powers = self._logit_slope(t)
        usable = np.isfinite(powers) & (powers > 0)
        if not (usable[-1] and usable[:-1].any()):
            raise FitError("the generator is not finite near 0 or 1; write it on the log scale")
        lower = 2 ** -powers[usable][0]
        upper = 2 - 2 ** min(powers[-1], 1)
        return TailDependence(float(lower), float(upper))

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """The coefficients of the other two corners: phi'(1) / phi'(0), which is 0 if phi is strict."""
        if self.is_strict:
            return OppositeTails(0.0, 0.0)
        _, log_slopes = self._log_phi_and_slope(np.array([2.0**-40, 1 - 2.0**-40]))
        both = float(np.exp(min(log_slopes[1] - log_slopes[0], 0)))
        return OppositeTails(both, both)

    # What follows is derived. Subclasses override some of it with closed forms.

    _log_phi_at_zero: float = np.inf
    _atom = 0.0  # K(0), for the K that is derived
    _panels = 100  # of the rule that integrates to tau
    _is_exact = True
    _simulated_cdf = None
    _title = "Archimedean copula"

    @property
    def archimedean_part(self) -> ArchimedeanCopula:
        return self

    @property
    def is_strict(self) -> bool:
        """Whether phi(0) is infinite. If not, part of the cube has no mass."""
        return self._log_phi_at_zero == np.inf

    def require_generator(self, purpose: str) -> ArchimedeanCopula:
        return self

    @cached_property
    def _log_scale(self) -> float:
        return float(self.log_phi(np.array([0.5]))[0])

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        """Return log(x^k |psi^(k)(x)| / k!) at x = phi(t), one row an order k >= 1."""
        log_x = self.log_phi(t)
        return np.array([k * log_x + self.log_psi_derivative(log_x, k) - lgamma(k + 1) for k in orders])

    def _logit_slope(self, t: Array) -> Array:
        """Return the slope of logit t against -log phi."""
        return np.exp(self._log_terms(t, [1])[0] - np.log(t * (1 - t)))

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return self.log_phi(interior(self.kendall.ppf(rng.random(size))))

    def _radial_cdf(self, log_x: Array) -> Array:
        with np.errstate(divide="ignore"):  # beyond the support
            return np.where(log_x >= self._log_phi_at_zero, 1, self.kendall.sf(self.psi(log_x)))

    def _with_dim(self, dim: int) -> ArchimedeanCopula:
        return FewerColumns(self, dim)

    def _widened(self, dim: int) -> ArchimedeanCopula:
        return self._as_frailty._with_dim(dim)

    @property
    def _as_frailty(self) -> Any:
        """The `FrailtyCopula` of this generator, on the same scale of phi."""
        raise InputError("this generator has no frailty, as phi(0) is finite")

    def _cdf(self, u: Array) -> Array:
        lowest = u.min(axis=0)
        on_face = (u == 0) | (u == 1)
        log_x = self.log_phi(np.where(on_face, 0.5, interior(u)))
        log_x = np.where(on_face, -1e300, log_x)
        on_edge = ((u < 1).sum(axis=0) <= 1) | (lowest == 0)
        log_total = np.where(on_edge, self._log_scale, log_sum(log_x))
        return np.where(on_edge, lowest, np.minimum(self.psi(log_total), lowest))

    def _logpdf(self, u: Array) -> Array:
        log_x, log_slopes = self._log_phi_and_slope(interior(u))
        return self.log_psi_derivative(log_sum(log_x), self.dim) + log_slopes.sum(axis=0)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        draws = np.empty((size, self.dim))
        with np.errstate(divide="ignore"):
            for part in chunks(size, self.dim):
                count = part.stop - part.start
                shares = rng.standard_exponential((self.dim, count))
                log_x = self._draw_log_radius(count, rng) + np.log(shares / shares.sum(axis=0))
                draws[part] = interior(self._psi_of_draws(log_x)).T
        return draws.T

    def _psi_of_draws(self, log_x: Array) -> Array:
        return self.psi(log_x)

    def _conditional_cdf(self, u: Array, log_given: Array, k: int) -> Array:
        """Return the cdf at u given k coordinates, whose phi's sum to exp(log_given)."""
        log_after = self.log_psi_derivative(np.logaddexp(log_given, self.log_phi(u)), k)
        with np.errstate(invalid="ignore"):
            return np.exp(np.minimum(log_after - self.log_psi_derivative(log_given, k), 0))

    def _rosenblatt(self, u: Array) -> Array:
        log_totals = np.logaddexp.accumulate(self.log_phi(u[:-1]), axis=0)
        later = [self._conditional_cdf(u[k], log_totals[k - 1], k) for k in range(1, len(u))]
        return np.array([u[0], *later])

    def _invert(self, levels: Array) -> Array:
        columns = [levels[0]]
        log_total = self.log_phi(levels[0])
        for k in range(1, self.dim):
            if np.isneginf(self.log_psi_derivative(log_total, k)).any():
                raise InputError(NO_MASS)
            columns.append(invert_increasing(partial(self._conditional_cdf, k=k), levels[k], log_total))
            log_total = np.logaddexp(log_total, self.log_phi(columns[-1]))
        return np.array(columns)

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        u = u.copy()
        known = list(held) or [0]
        for j in sorted(set(range(len(u))) - set(known)):
            with np.errstate(divide="ignore"):
                log_x = next_log_phi(self, log_sum(self.log_phi(u[known])), len(known), u[j])
                u[j] = interior(self.psi(log_x))
            known.append(j)
        return u

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        with np.errstate(divide="ignore"):
            return (
                of_rows(self, boxes) if accuracy is Accuracy.LIKELIHOOD else of_events(self, boxes, accuracy)
            )

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        return draw_in_boxes(self, boxes, which, rng, accuracy)

    def _pairs(self) -> list[Copula]:
        return [self.margin(2)]

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        return self.margin(len(columns))

    def _require_derivative(self, order: int) -> None:
        if order == self.dim and not self.has_density:
            raise InputError(f"this copula is singular, so its psi has no derivative of order {order}")

    def _phi_derivative(self, t: Array, order: int) -> Array:
        """Return phi' = 1 / psi'(phi), or phi'' = -psi''(phi) phi'^3."""
        self._require_derivative(order)
        if ((t == 0) | (t == 1)).any():
            raise InputError(
                "t must lie strictly inside (0, 1) for a derivative, which may be infinite there"
            )
        log_x, log_slope = self._log_phi_and_slope(t.ravel())
        log_size = log_slope if order == 1 else self.log_psi_derivative(log_x, 2) + 3 * log_slope
        return ((-1) ** order * np.exp(log_size - self._log_scale)).reshape(t.shape)[()]

    def _rho_by_radius(self) -> float:
        """Return 12 E(UV) - 3 over the radius and the share, where a support's edge makes no crease."""
        shares, weights = unit_rule(24)
        pair = self.margin(2)
        if isinstance(pair.kendall, StepKendall):
            t = pair.kendall.points
            chances = pair.kendall.masses
        else:
            levels, chances = unit_rule(100)
            t = pair.kendall.ppf(levels)
        log_radii = np.where(t > SMALLEST, self.log_phi(interior(t)), self._log_phi_at_zero)[:, None]
        with np.errstate(divide="ignore"):
            products = self.psi(log_radii + np.log(shares)) * self.psi(log_radii + np.log1p(-shares))
        return float(12 * chances @ products @ weights - 3)

    def _of_radius(self, function: Callable[[Array], Array], x: ArrayLike, first: int, last: int) -> Array:
        radius = numbers("x", x, 0)
        inside = (radius > 0) & (radius < np.inf)
        result = np.where(radius == 0, float(first), float(last))
        with np.errstate(divide="ignore"):
            result[inside] = function(np.log(radius[inside]) + self._log_scale)
        return result[()]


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

    def _widened(self, dim: int) -> ArchimedeanCopula:
        return self._parent.with_dim(dim)

    @property
    def _as_frailty(self) -> Any:
        return self._parent._as_frailty

    def _log_terms(self, t: Array, orders: Iterable[int]) -> Array:
        return self._parent._log_terms(t, orders)

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        share = rng.beta(self.dim, self._parent.dim - self.dim, size)
        return self._parent._draw_log_radius(size, rng) + np.log(share)

    def __repr__(self) -> str:
        return f"{self._parent!r}.margin({self.dim})"


class DerivedKendall(KendallDistribution):
    """K(t) = t + sum over 0 < k < d of x^k |psi^(k)(x)| / k! at x = phi(t) (Barbe et al. 1996)."""

    def __init__(self, dim: int, log_terms: Callable[[Array, Iterable[int]], Array], atom: float) -> None:
        self.dim = dim
        self._log_terms = log_terms
        self._at_zero = atom

    def cdf(self, t: ArrayLike) -> Array:
        heights = on_unit_interval(lambda x: np.minimum(x + self._excess(x), 1), t, 0, 1)
        return heights + self._at_zero * np.equal(t, 0)

    def sf(self, t: ArrayLike) -> Array:
        return on_unit_interval(self._sf, t, 1, 0) - self._at_zero * np.equal(t, 0)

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
