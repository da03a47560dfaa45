"""Probabilities for a copula some of whose columns are reversed, which makes it no longer Archimedean."""

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, logit

from .._errors import InputError
from .._numerics import Array, interior, invert_increasing, log_sum
from ..copulas.base import ArchimedeanCopula
from ..copulas.conditional import next_quantile
from ..copulas.internal import conditional_cdf, rounding
from ..copulas.rare import log_mass
from ..data.boxes import Boxes
from ..estimators.likelihood import box_logliks
from ..kendall.base import KendallDistribution, on_unit_interval

_MOST_TERMS = 10  # reversed columns in a sum by inclusion and exclusion
_DIGITS = 3e6  # such a sum must be this many times its rounding error
_FLOAT = 1e-15  # the rounding of a pair, whose one difference even a table bears
_TOP = 1 - 1e-14  # leaves an interval up to 1 a few floats wide
MAX_KENDALL_DIM = 6


class Reflected:
    """The law of U: for V from the copula, U_j is 1 - V_j in the reversed columns and V_j in the rest."""

    def __init__(self, copula: ArchimedeanCopula, reverse: Array) -> None:
        self.copula, self.reverse = copula, reverse

    @cached_property
    def opposite(self) -> "Reflected":
        """The law of 1 - U."""
        return Reflected(self.copula, ~self.reverse)

    def cdf(self, u: Array, rough: bool = False) -> Array:
        """Return P(U <= u) for points of shape (n, dim). ``rough`` lets tiny ones err by 1%, for speed."""
        if not self.reverse.any():
            return self.copula.cdf(u)
        terms, copula = int(self.reverse.sum()), self.copula
        result = self._alternating_sum(u) if terms <= _MOST_TERMS else np.zeros(len(u))
        # A tiny sum of large terms has no digits left, so it is integrated instead.
        least = (
            _DIGITS * 2 ** (min(terms, _MOST_TERMS) / 2) * (rounding(copula) if copula.dim > 2 else _FLOAT)
        )
        lost = np.flatnonzero((result < least) & (u > 0).all(axis=1))
        if rough and len(lost) and copula.has_density:
            low, high = np.where(self.reverse, [1 - u[lost], 1 + 0 * u[lost]], [0 * u[lost], u[lost]])
            result[lost] = np.exp(box_logliks(copula, Boxes.between(np.minimum(low, _TOP).T, high.T)))
        else:
            for i in lost:
                levels = np.array([0 * u[i], u[i]])
                result[i] = np.exp(self.log_mass(levels, 1 - levels, np.zeros(copula.dim, dtype=bool)))
        return np.clip(result, 0, 1)

    def exceedance(self, u: Array, kind: str, rough: bool = False) -> Array:
        """Return the chance of passing u in any column ("or"), in all ("and") or in cdf ("kendall")."""
        if kind == "and":
            return self.opposite.cdf(1 - u, rough)
        below = self.cdf(u, rough)
        return 1 - below if kind == "or" else self.kendall.sf(below)

    @cached_property
    def kendall(self) -> KendallDistribution:
        """The distribution of ``cdf(U)``."""
        if not self.reverse.any():
            return self.copula.kendall
        if self.copula.dim > MAX_KENDALL_DIM:
            raise InputError(
                f"under flip the Kendall return period is limited to {MAX_KENDALL_DIM} columns; "
                "use kind='and' or 'or', or negate the flipped columns in the data"
            )
        z = 2 * np.sinh(np.linspace(-3, 2.6, 50))
        levels = np.repeat(expit(z), _points(self.copula.dim).shape[1])

        def threshold(known: Array) -> Array:
            """Return what the next column must pass, if ``cdf`` is still to reach the level."""

            def reach(x: Array, *before: Array) -> Array:
                rest = np.ones((self.copula.dim - len(before) - 1, len(x)))
                return self._alternating_sum(np.vstack([*before, x, rest]).T)

            return invert_increasing(reach, levels, *known) if len(known) else levels

        return _InterpolatedKendall(z, self._chance_above(threshold, len(z)), self.copula.dim)

    def log_mass(self, levels: Array, rests: Array, is_point: Array) -> float:
        """Return `rare.log_mass` of a box in this orientation."""
        turned = np.where(self.reverse, rests[::-1], levels), np.where(self.reverse, levels[::-1], rests)
        return log_mass(self.copula, *turned, is_point)

    def logpdf(self, u: Array) -> Array:
        """Return the log-density at points of shape (n, dim)."""
        return self.copula.logpdf(np.where(self.reverse, 1 - u, u))

    def _alternating_sum(self, u: Array) -> Array:
        total, corner = np.zeros(len(u)), u.copy()
        for chosen in product([False, True], repeat=int(self.reverse.sum())):
            corner[:, self.reverse] = np.where(chosen, 1 - u[:, self.reverse], 1)
            total += (-1) ** sum(chosen) * self.copula.cdf(corner)
        return total

    def _chance_above(self, threshold: Callable[[Array], Array], cases: int) -> Array:
        """Return, for each case, the chance that every column passes a threshold set by those before it.

        Each column is drawn beyond its threshold, weighted by the chance of that (Genz 1992), so the
        relative error is the same however rare the event. The points are fixed, and so is the answer.
        """
        copula, points = self.copula, np.tile(_points(self.copula.dim), cases)
        drawn, weights = np.empty((0, points.shape[1])), np.ones(points.shape[1])
        with np.errstate(divide="ignore"):
            for j, reverse in enumerate(self.reverse):
                limit = threshold(np.where(self.reverse[:j, None], 1 - drawn, drawn))
                below = interior(1 - limit if reverse else limit)
                if j:
                    total = log_sum(copula.log_phi(drawn))
                    weights[np.isneginf(copula.log_psi_derivative(total, j))] = 0
                    live = weights > 0
                    below[live] = conditional_cdf(copula, below[live], total[live], j)
                weights *= below if reverse else 1 - below
                if j < copula.dim - 1:
                    new = interior(below * points[j] if reverse else 1 - (1 - below) * points[j])
                    if j:
                        new[live] = next_quantile(copula, total[live], j, new[live])
                    drawn = np.vstack([drawn, new])
        return weights.reshape(cases, -1).mean(axis=1)


def _points(dim: int) -> Array:
    return scipy.stats.qmc.Sobol(dim - 1, rng=0).random_base2(9 if dim == 2 else 11).T


class _InterpolatedKendall(KendallDistribution):
    def __init__(self, z: Array, sf: Array, dim: int) -> None:
        logs = np.log(np.maximum(np.minimum.accumulate(sf), 1e-300))
        power_law = logs[-1] + 30 * (logs[-1] - logs[-2]) / (z[-1] - z[-2])
        self._inner = PchipInterpolator(z, logs)
        self._outer = [-40, z[0], z[-1], z[-1] + 30], [0, logs[0], logs[-1], power_law]
        self.dim = dim

    def cdf(self, t: ArrayLike) -> Array:
        return 1 - self.sf(t)

    def sf(self, t: ArrayLike) -> Array:
        def chance(x: Array) -> Array:
            inner = self._inner(logit(x), extrapolate=False)
            logs = np.where(np.isnan(inner), np.interp(logit(x), *self._outer), inner)
            return np.where(logs > -600, np.exp(logs), 0)

        return on_unit_interval(chance, t, 1, 0)
