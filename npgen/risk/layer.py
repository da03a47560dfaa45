"""The events that share one return period.

They are a level set of a joint cdf, of v = u or, for "and", of v = 1 - u. It meets each ray
v = exp(-reach * s), for s on the simplex, once. A direction is log s, up to a constant.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, logit, softmax

from .._errors import InputError
from ..copulas import simulated_cdf
from ..copulas.base import Accuracy
from ..copulas.level_sets import LevelCurves, log_reaches
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes
from .subject import Subject

_EXACT = 1e-9  # in log(-log) of the level, and in a margin's round trip
_CURVE_TOLERANCE = 3e-5  # a looser one moves the peak of a flat density; a tighter one only costs rays


class Resolution(NamedTuple):
    """How finely a joint cdf can be read."""

    tolerance: float  # in log(-log) of the level
    step: float  # of a finite difference, in log reach or in a direction
    rarest: float  # a level nearer to 0 or 1 is lost


_BY_FORMULA = Resolution(_EXACT, 1e-4, 1e-12)
_BY_SIMULATION = Resolution(1e-3, 0.1, simulated_cdf.RAREST)


class Layer:
    """The events that one row exceeds with this chance: the critical layer of Salvadori et al. (2011)."""

    def __init__(self, asked: Subject, kind: str, chance: float) -> None:
        self._copula = asked.copula
        self._is_and = kind == "and"
        self.resolution = _BY_SIMULATION if asked.copula._simulated_cdf else _BY_FORMULA
        self.dim = len(asked.columns)
        self.columns = asked.columns
        self.margins = [margin.unrounded for margin in asked.margins]
        self._level = chance if self._is_and else 1 - chance
        if kind == "kendall":
            self._level = float(asked.copula.kendall.ppf(1 - chance))
        if not self.resolution.rarest < self._level < 1 - self.resolution.rarest:
            raise InputError(
                "no finite event has this period: it is too near the interval between rows, or too long"
            )
        self._curve = None
        if self.dim == 2:
            self._curve = LevelCurves(self._log_cdf, np.array([self._level]), _CURVE_TOLERANCE)

    def levels(self, directions: Array) -> Array:
        """Return the events in these directions, on the uniform scale."""
        shares = softmax(directions, axis=1).T
        log_cdf = partial(self._log_cdf, accuracy=Accuracy.RELATIVE)
        guess = self._rough_log_reach(directions)
        return self._u(log_reaches(log_cdf, self._level, shares, self.resolution.tolerance, guess), shares)

    def events(self, levels: Array) -> Array:
        """Return the same in the data's units."""
        return self._in_units(levels)[0]

    def log_density(self, directions: Array) -> Array:
        """Return the joint log-density of the events, in the data's units."""
        u = self._u(self._rough_log_reach(directions), softmax(directions, axis=1).T)
        x, is_shown = self._in_units(u)
        with np.errstate(all="ignore"):
            of_margins = sum(margin.logpdf(values) for margin, values in zip(self.margins, x.T, strict=True))
            total = self._copula.logpdf(u) + of_margins
        return np.where(is_shown & ~np.isnan(total), total, -np.inf)

    def log_weight(self, directions: Array) -> Array:
        """Return the log-density of a row's direction given that it has this period, up to a constant."""
        log_shares = log_softmax(directions, axis=1).T
        shares = np.exp(log_shares)
        log_reach = self._rough_log_reach(directions)
        u = self._u(log_reach, shares)
        step = self.resolution.step
        fall = self._logit_cdf(log_reach - step, shares) - self._logit_cdf(log_reach + step, shares)
        log_volume = self.dim * log_reach - np.exp(log_reach) + log_shares.sum(axis=0)
        total = (
            self._copula.logpdf(u) + log_volume - np.log(np.maximum(fall, step * self.resolution.tolerance))
        )
        return np.where(self._in_units(u)[1], total, -np.inf)

    def _rough_log_reach(self, directions: Array) -> Array:
        """Return the log of the reach, well enough for a search. A pair's is read off its curve."""
        if self._curve is not None:
            return self._curve.log_reaches(directions[:, 0] - directions[:, 1])[0]
        return log_reaches(
            self._log_cdf, self._level, softmax(directions, axis=1).T, self.resolution.tolerance
        )

    def _u(self, log_reach: Array, shares: Array) -> Array:
        depths = (np.exp(log_reach) * shares).T
        return interior(-np.expm1(-depths) if self._is_and else np.exp(-depths))

    def _log_cdf(self, depths: Array, accuracy: Accuracy = Accuracy.ROUGH) -> Array:
        v = np.exp(-depths)
        survival = -np.expm1(-depths)
        simulated = self._copula._simulated_cdf
        if simulated:
            return np.log(interior(simulated.above(survival) if self._is_and else simulated.below(v)))
        boxes = Boxes.above(survival, v) if self._is_and else Boxes.below(v, survival)
        return self._copula.log_box_masses(boxes, accuracy)

    def _logit_cdf(self, log_reach: Array, shares: Array) -> Array:
        return logit(interior(np.exp(self._log_cdf(np.exp(log_reach) * shares))))

    def _in_units(self, u: Array) -> tuple[Array, Array]:
        """Return the values, and whether they have these u: in an atom or beyond the data, none has."""
        pairs = list(zip(self.margins, u.T, strict=True))
        x = [margin.between(c) for margin, c in pairs]
        errors = [np.abs(margin.cdf(values) - c) for (margin, c), values in zip(pairs, x, strict=True)]
        return np.transpose(x), (np.max(errors, axis=0) < _EXACT) & np.isfinite(x).all(axis=0)
