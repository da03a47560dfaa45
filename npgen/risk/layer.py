"""The events that share one return period.

They are a level set of a joint cdf, of v = u or, for "and", of v = 1 - u. It meets each ray
v = exp(-reach * s), for s on the simplex, once. A direction is log s, up to a constant.
"""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import log_softmax, logit

from .._errors import FitError, InputError
from .._numerics import Array, interior
from ..copulas.base import Accuracy
from ..copulas.internal import kendall_distribution, log_masses
from ..data.boxes import Boxes
from .subject import Subject

_EXACT = 1e-9  # in the logit of the level, and in a margin's round trip
_STEP = 1e-4  # in log reach, to measure how thick the layer is


class Layer:
    """The events that one row exceeds with this chance."""

    def __init__(self, asked: Subject, kind: str, chance: float) -> None:
        self._copula = asked.copula
        self._is_and = kind == "and"
        self.dim = len(asked.columns)
        self.columns = asked.columns
        self.margins = [margin.unrounded for margin in asked.margins]
        self._level = chance if self._is_and else 1 - chance
        if kind == "kendall":
            self._level = float(kendall_distribution(asked.copula).ppf(1 - chance))
        if not 1e-12 < self._level < 1 - 1e-12:
            raise InputError(
                "no finite event has this period: it is too near the interval between rows, or too long"
            )

    def events(self, directions: Array) -> Array:
        """Return the events in these directions, in the data's units."""
        return self._in_units(self.levels(directions))[0]

    def levels(self, directions: Array) -> Array:
        """Return the same on the uniform scale."""
        shares = np.exp(log_softmax(directions, axis=1))
        return self._u(self._log_reach(shares, Accuracy.RELATIVE), shares)

    def log_density(self, directions: Array) -> Array:
        """Return the joint log-density of the events, in the data's units."""
        shares = np.exp(log_softmax(directions, axis=1))
        u = self._u(self._log_reach(shares), shares)
        x, is_shown = self._in_units(u)
        with np.errstate(all="ignore"):
            total = self._copula.logpdf(u) + sum(m.logpdf(c) for m, c in zip(self.margins, x.T, strict=True))
        return np.where(is_shown & ~np.isnan(total), total, -np.inf)

    def log_weight(self, directions: Array) -> Array:
        """Return the log-density of a row's direction given that it has this period, up to a constant."""
        log_shares = log_softmax(directions, axis=1)
        shares = np.exp(log_shares)
        log_reach = self._log_reach(shares)
        u = self._u(log_reach, shares)
        fall = self._excess(log_reach - _STEP, shares) - self._excess(log_reach + _STEP, shares)
        volume = self.dim * log_reach - np.exp(log_reach) + log_shares.sum(axis=1)
        total = self._copula.logpdf(u) + volume - np.log(np.maximum(fall, _STEP * _EXACT))
        return np.where(self._in_units(u)[1], total, -np.inf)

    def _u(self, log_reach: Array, shares: Array) -> Array:
        depth = np.exp(log_reach)[:, None] * shares
        return interior(-np.expm1(-depth) if self._is_and else np.exp(-depth))

    def _excess(self, log_reach: Array, shares: Array, accuracy: Accuracy = Accuracy.ROUGH) -> Array:
        depth = np.exp(log_reach) * shares.T
        v = np.exp(-depth)
        rest = -np.expm1(-depth)
        boxes = Boxes.above(rest, v) if self._is_and else Boxes.below(v, rest)
        return logit(interior(np.exp(log_masses(self._copula, boxes, accuracy)))) - logit(self._level)

    def _log_reach(self, shares: Array, accuracy: Accuracy = Accuracy.ROUGH) -> Array:
        """Solve along each ray, between the bounds that every copula obeys."""
        ends = np.log(1 - self._level) - 0.01, np.log(-np.log(self._level) / shares.max(axis=1)) + 0.01
        found = find_root(
            lambda log_reach, rows: self._excess(log_reach, shares[rows.astype(int)], accuracy),
            ends,
            args=(np.arange(len(shares)),),
            tolerances={"fatol": _EXACT, "xatol": 1e-13},
            maxiter=100,
        )
        if not found.success.all():
            raise FitError("the search for an event with this period did not converge")
        return found.x

    def _in_units(self, u: Array) -> tuple[Array, Array]:
        """Return the values, and whether they have these u: in an atom or beyond the data, none has."""
        pairs = list(zip(self.margins, u.T, strict=True))
        x = [margin.between(c) for margin, c in pairs]
        errors = [np.abs(margin.cdf(values) - c) for (margin, c), values in zip(pairs, x, strict=True)]
        return np.transpose(x), (np.max(errors, axis=0) < _EXACT) & np.isfinite(x).all(axis=0)
