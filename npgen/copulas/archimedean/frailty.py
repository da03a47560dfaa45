"""A generator whose psi is a mixture of exponentials, and the nearest such mixture to any other.

    psi(x) = sum of p_j exp(-x v_j)

Given the frailty V = v_j, the values phi(U_i) are independent exponentials of rate v_j (Marshall and Olkin
1988). So the generator serves any number of columns, and every mass and draw is exact.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit, gammainc, gammaincc, softmax

from ..._errors import InputError
from ...kendall.base import KendallDistribution, on_unit_interval
from ...numerics.arrays import (
    Array,
    chunks,
    distinct,
    fast_expit,
    fast_logit,
    frozen,
    interior,
    log1mexp,
    log_spread,
    log_sum,
)
from ...numerics.monotone import EvenTable, MonotoneMap
from ...sample.boxes import Boxes
from ..base import Accuracy, TailDependence
from .copula import ArchimedeanCopula
from .masses import sides

LOG_STEP = 0.025  # between the values that stand for a density; 1,000 columns tell log V to 0.03
_TABLE_STEP = 0.02  # in log x, which gives phi to 1e-8
_RESOLUTION = 1e-11  # of its nodes, between which psi may be flat
_DRAW_STEP = 0.002  # the same for straight lines, which give a draw to 1e-6
_REACH = np.log([1e-9, 700])  # of x v; below, psi is a straight line, and above, it underflows

_LEVELS = expit(np.linspace(-12, 12, 241))  # of t, at which another generator is matched
_BEYOND = np.linspace(0, 3, 4)[1:]  # in log V, past the values that those levels speak of
_RIDGE = 0.003  # keeps the density smooth; more would blur a frailty of few values
_MOST_VALUES = 8000  # which bounds the time under extreme dependence
_NO_MASS = 1e-14  # a value with less is left out


class FrailtyCopula(ArchimedeanCopula):
    """The copula of a frailty with these masses at these values.

    No finite mixture has tail dependence, so ``tails`` gives that of the generator that it stands for.
    """

    _has_frailty = True

    def __init__(
        self, log_values: Array, masses: Array, dim: int, tails: Callable[[], TailDependence]
    ) -> None:
        self.log_values = frozen(log_values)
        self.masses = frozen(masses)
        self._tails = tails
        self.dim = dim

    def log_phi(self, t: Array) -> Array:
        return -self._table.value(self._table.locate(fast_logit(t)))

    def psi(self, log_x: Array) -> Array:
        return fast_expit(self._logit_psi(log_x))

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        return self._log_mean(lambda log_xv: k * log_xv - np.exp(log_xv), log_x) - k * log_x

    @cached_property
    def kendall(self) -> KendallDistribution:
        return _FrailtyKendall(self)

    @property
    def tail_dependence(self) -> TailDependence:
        return self._tails()

    def __repr__(self) -> str:
        return f"<ArchimedeanCopula: dim={self.dim}, tau={self.tau:.4f}>"

    @property
    def _parts(self) -> dict[str, Array]:
        """What a saved file holds of it."""
        return {"log_values": self.log_values, "masses": self.masses, "tails": np.array(self.tail_dependence)}

    def _log_mean(self, log_function: Callable[[Array], Array], log_x: Array) -> Array:
        """Return the log of the mean over V of a function of log(x V)."""
        flat = np.ravel(log_x)
        result = np.empty(len(flat))
        log_masses = np.log(self.masses)[:, None]
        with np.errstate(over="ignore", divide="ignore"):
            for part in chunks(len(flat), len(self.masses)):
                result[part] = log_sum(log_masses + log_function(self.log_values[:, None] + flat[part]))
        return result.reshape(np.shape(log_x))

    @cached_property
    def _table(self) -> MonotoneMap:
        """Minus log phi against logit t."""
        first, last = _REACH - self.log_values[[-1, 0]]
        log_x = np.arange(last, first, -_TABLE_STEP)
        below = self._log_mean(lambda log_xv: -np.exp(log_xv), log_x)
        z = below - self._log_mean(log1mexp, log_x)
        slopes = np.exp(log_spread(z) - self.log_psi_derivative(log_x, 1) - log_x)
        is_kept = distinct(z, _RESOLUTION)
        return MonotoneMap(z[is_kept], -log_x[is_kept], slopes[is_kept])

    def _logit_psi(self, log_x: Array) -> Array:
        return self._table.argument(self._table.locate_value(-log_x))

    def _log_phi_and_slope(self, t: Array) -> tuple[Array, Array]:
        z = fast_logit(t)
        place = self._table.locate(z)
        log_x = -self._table.value(place)
        return log_x, log_x + np.log(self._table.slope(place)) - log_spread(z)

    def _with_dim(self, dim: int) -> "FrailtyCopula":
        return FrailtyCopula(self.log_values, self.masses, dim, self._tails)

    @property
    def _as_frailty(self) -> "FrailtyCopula":
        return self

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return np.log(rng.standard_gamma(self.dim, size)) - rng.choice(self.log_values, size, p=self.masses)

    def _psi_of_draws(self, log_x: Array) -> Array:
        return fast_expit(self._even_table(log_x))

    @cached_property
    def _even_table(self) -> EvenTable:
        return EvenTable(self._logit_psi, -self._table.y[-1], -self._table.y[0], _DRAW_STEP)

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        if boxes.are_points:
            return super()._log_masses(boxes, accuracy)
        log_x, log_w, log_slopes = sides(self, boxes)
        return log_sum(self._log_joint(boxes, log_x, log_w)) + np.where(boxes.exact, log_slopes, 0).sum(
            axis=0
        )

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        """Draw the frailty given the box, and then each column from its truncated exponential."""
        log_x, log_w, _ = sides(self, boxes)
        totals = np.cumsum(softmax(self._log_joint(boxes, log_x, log_w), axis=0).T)  # box i covers (i, i + 1]
        count = len(self.masses)
        chosen = np.searchsorted(totals, which + rng.random(len(which))) - which * count
        log_v = self.log_values[np.clip(chosen, 0, count - 1)]
        log_chances = np.where(boxes.bounded[:, which], log1mexp(log_w[:, which] + log_v), 0)
        log_levels = np.log(interior(rng.random(log_chances.shape))) + log_chances
        with np.errstate(divide="ignore"):
            log_offsets = np.log(-np.log1p(-np.exp(log_levels))) - log_v
        draws = self._logit_psi(np.logaddexp(log_x[:, which], log_offsets))
        return np.clip(draws, *boxes.end_logits.take(which, axis=2))  # which also keeps a point in its place

    def _log_joint(self, boxes: Boxes, log_x: Array, log_w: Array) -> Array:
        """Return the log of each value's mass times each box's under it, but for the slopes of phi."""
        log_v = self.log_values[:, None]
        with np.errstate(over="ignore"):
            terms = (
                np.log(self.masses)[:, None]
                + boxes.exact.sum(axis=0) * log_v
                - np.exp(log_v + log_sum(log_x))
            )
        columns, owners = np.nonzero(boxes.bounded)
        widths, which = np.unique(log_w[columns, owners], return_inverse=True)  # ties share them
        counts = scipy.sparse.csr_array((np.ones(len(which)), (which, owners)), (len(widths), log_x.shape[1]))
        for part in chunks(len(widths), len(log_v)):
            terms += log1mexp(log_v + widths[part]) @ counts[part]
        return terms


class _FrailtyKendall(KendallDistribution):
    """K(t) is the chance that the radius, Gamma(dim) / V, passes phi(t)."""

    def __init__(self, copula: FrailtyCopula) -> None:
        self._copula = copula
        self.dim = copula.dim

    def cdf(self, t: ArrayLike) -> Array:
        return on_unit_interval(lambda x: self._mean_of(gammaincc, x), t, 0, 1)

    def sf(self, t: ArrayLike) -> Array:
        return on_unit_interval(lambda x: self._mean_of(gammainc, x), t, 1, 0)

    def _mean_of(self, chance: Callable[[int, Array], Array], t: Array) -> Array:
        copula = self._copula
        log_means = copula._log_mean(
            lambda log_xv: np.log(chance(self.dim, np.exp(log_xv))), copula.log_phi(t)
        )
        return np.minimum(np.exp(log_means), 1)

    def __repr__(self) -> str:
        return f"<KendallDistribution: dim={self.dim}, tau={self.tau:.4f}>"


def frailty_of(copula: ArchimedeanCopula, tolerance: float) -> FrailtyCopula:
    """Return the nearest mixture to a generator, and refuse one whose psi is further than this from it."""
    mixture, gap = nearest_frailty(copula)
    if gap > tolerance:
        raise InputError(
            f"this generator has no frailty: the nearest mixture of exponentials misses its psi by {gap:.2g}"
            + ", as its dependence is negative" * (copula.tau < 0)
        )
    return mixture


def nearest_frailty(copula: ArchimedeanCopula) -> tuple[FrailtyCopula, float]:
    """Return the mixture that is nearest to a generator, and the largest gap between their psi.

    The density of log V is a broken line, fitted by non-negative least squares both to psi and to the
    distribution of the radius, which in many columns tells far more of V.
    """
    log_x = copula.log_phi(_LEVELS)
    nodes = np.unique(np.concatenate([-log_x[0] - _BEYOND, -log_x, -log_x[-1] + _BEYOND]))
    log_v = np.arange(nodes[0], nodes[-1], max(LOG_STEP, np.ptp(nodes) / _MOST_VALUES))[:-1]
    hats = scipy.interpolate.BSpline.design_matrix(log_v, np.pad(nodes, 1, "edge"), 1).toarray()
    is_used = hats.any(axis=0)
    hats = hats[:, is_used] / hats[:, is_used].sum(axis=0)
    xv = np.exp(np.minimum(log_x[:, None] + log_v, _REACH[1]))
    of_psi = np.exp(-xv) @ hats
    of_radius = gammaincc(copula.dim, copula.dim * xv) @ hats
    radial = 1 - copula._radial_cdf(log_x + np.log(copula.dim))
    noise = np.sqrt(_LEVELS * (1 - _LEVELS))
    spreads = np.interp(nodes[is_used], -log_x, noise)
    design = np.vstack(
        [
            of_psi / noise[:, None],
            of_radius / noise[:, None],
            np.diag(_RIDGE / spreads),
            np.full(len(spreads), 1 / noise[0]),
        ]
    )
    target = np.concatenate([_LEVELS / noise, radial / noise, 0 * spreads, [1 / noise[0]]])
    shares = scipy.optimize.nnls(design, target, maxiter=100 * len(spreads))[0]
    shares /= shares.sum()
    masses = hats @ shares
    is_kept = masses > _NO_MASS
    mixture = FrailtyCopula(
        log_v[is_kept],
        masses[is_kept] / masses[is_kept].sum(),
        copula.dim,
        partial(getattr, copula, "tail_dependence"),
    )
    return mixture, float(np.abs(of_psi @ shares - _LEVELS).max())
