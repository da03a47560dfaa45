"""Probabilities for a copula some of whose columns are reversed, which makes it no longer Archimedean."""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, logit

from .._errors import InputError
from .._numerics import Array, interior, invert_increasing, log_sum
from ..copulas.base import ArchimedeanCopula
from ..copulas.internal import complete, conditional_cdf
from ..estimators.result import Fit
from ..kendall.base import KendallDistribution, on_unit_interval

_MOST_TERMS = 10  # reversed columns in a sum by inclusion and exclusion
MAX_KENDALL_DIM = 6


class Reflected:
    """The law of U: for V from the copula, U_j is 1 - V_j in the reversed columns and V_j in the rest."""

    def __init__(self, copula: ArchimedeanCopula, reverse: Array) -> None:
        self.copula, self.reverse = copula, reverse

    def cdf(self, u: Array) -> Array:
        """Return P(U <= u) for points of shape (n, dim)."""
        if not self.reverse.any():
            return self.copula.cdf(u)
        exact = self.reverse.sum() <= _MOST_TERMS
        result = self._alternating_sum(u) if exact else np.zeros(len(u))
        # A tiny sum of large terms has no digits left, so it is integrated instead.
        lost = (result < (1e-13 if self.copula.dim == 2 else 1e-7)) & (u > 0).all(axis=1)
        for i in np.flatnonzero(lost):
            result[i] = self._integrated_cdf(u[i])
        return np.clip(result, 0, 1)

    def sf(self, u: Array) -> Array:
        """Return P(U > u) for points of shape (n, dim)."""
        return Reflected(self.copula, ~self.reverse).cdf(1 - u)

    def exceedance(self, u: Array, kind: str) -> Array:
        """Return the chance of passing u in any column ("or"), in all ("and") or in cdf ("kendall")."""
        if kind == "and":
            return self.sf(u)
        return 1 - self.cdf(u) if kind == "or" else self.kendall.sf(self.cdf(u))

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

        return _InterpolatedKendall(z, self.chance_above(threshold, len(z)), self.copula.dim)

    def _integrated_cdf(self, point: Array) -> float:
        def threshold(known: Array) -> Array:
            return np.full(known.shape[1], 1 - point[len(known)])

        return Reflected(self.copula, ~self.reverse).chance_above(threshold, 1)[0]

    def _alternating_sum(self, u: Array) -> Array:
        total, corner = np.zeros(len(u)), u.copy()
        for chosen in product([False, True], repeat=int(self.reverse.sum())):
            corner[:, self.reverse] = np.where(chosen, 1 - u[:, self.reverse], 1)
            total += (-1) ** sum(chosen) * self.copula.cdf(corner)
        return total

    def chance_above(self, threshold: Callable[[Array], Array], cases: int) -> Array:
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
                        new[live] = complete(copula, drawn[:, live], new[None, live])[-1]
                    drawn = np.vstack([drawn, new])
        return weights.reshape(cases, -1).mean(axis=1)


_LAWS: WeakKeyDictionary[Fit, Reflected] = WeakKeyDictionary()  # under flip, K takes a second to integrate


def oriented(fit: Fit) -> Reflected:
    """Return the law of the pseudo-observations in the user's own orientation."""
    return _LAWS.setdefault(fit, Reflected(fit.copula, np.array([name in fit.flip for name in fit.columns])))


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
