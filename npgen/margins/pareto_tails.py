"""The data's own margin, with a generalised Pareto law in each tail."""

import numpy as np
import scipy
from scipy.special import softmax

from .._errors import InputError
from .._numerics import SMALLEST, Array
from .base import Margin
from .laws import Law
from .ranked import RankedMargin

_TAIL_ROWS = 3  # times sqrt(n) are in a tail; its quantiles hardly depend on this
_MOST_SHARE = 0.3  # of the rows, so that a short record keeps a body
_SHAPE_SPREAD = 0.4  # of a prior about 0; without it a few rows can end the law just beyond the largest
_GRID = 60  # values of the tail's one free parameter, which are averaged by their likelihood


class ParetoTails(Margin):
    """Between two thresholds the k-th smallest of n values lies at k / (n + 1)."""

    def __init__(self, data: RankedMargin) -> None:
        self._data = data
        values, levels = data.nodes
        count = int(min(_TAIL_ROWS * np.sqrt(len(values)), _MOST_SHARE * len(values)))
        # Each threshold takes the whole of its tie into the body, and leaves the tail some values.
        low = max(values[count], values[np.searchsorted(values, values[0], "right")])
        high = min(values[-1 - count], values[np.searchsorted(values, values[-1]) - 1])
        body = (values >= low) & (values <= high)
        if not body.any():
            raise InputError("it has too few distinct values for two tails")
        self._values, self._levels = values[body], levels[body]
        # A censored entry tells of a tail only if its truth lies further out.
        below = (data.values < low) & (data.events | data.hides_below)
        above = (data.values > high) & (data.events | (not data.hides_below))
        self._is_positive = bool(data.values[below].min() > 0)  # then the lower tail is that of the logs
        self._lower = _pareto(self._depth(data.values[below]), data.events[below])
        self._upper = _pareto(data.values[above] - high, data.events[above])

    @property
    def params(self) -> dict[str, float]:
        """Each tail's threshold, and the shape and the scale of its law."""
        tails = ("lower", self._values[0], self._lower), ("upper", self._values[-1], self._upper)
        return {
            f"{side}_{name}": float(value)
            for side, threshold, law in tails
            for name, value in [("threshold", threshold), ("shape", law.args[0]), ("scale", law.args[2])]
        }

    def cdf(self, x: Array) -> Array:
        rest = np.where(
            x > self._values[-1], 1 - self._upper_rest(x), np.interp(x, self._values, self._levels)
        )
        return np.where(x < self._values[0], self._levels[0] * self._lower.sf(self._depth(x)), rest)

    def sf(self, x: Array) -> Array:
        return np.where(x > self._values[-1], self._upper_rest(x), 1 - self.cdf(x))

    def ppf(self, u: Array) -> Array:
        return self._quantile(u, 1 - u)

    def isf(self, rest: Array) -> Array:
        return self._quantile(1 - rest, rest)

    def logpdf(self, x: Array) -> Array:
        (low, high), x = self._values[[0, -1]], np.asarray(x)
        slope = np.where(x > 0, x, 1) if self._is_positive else 1
        lower = np.log(self._levels[0] / slope) + self._lower.logpdf(self._depth(x))
        result = np.where(x < low, lower, np.log1p(-self._levels[-1]) + self._upper.logpdf(x - high))
        if (inside := (x >= low) & (x <= high)).any():
            result[inside] = self._data.logpdf(x[inside])
        return result

    def _upper_rest(self, x: Array) -> Array:
        return (1 - self._levels[-1]) * self._upper.sf(x - self._values[-1])

    def _depth(self, x: Array) -> Array:
        """Return how far values lie below the lower threshold."""
        if not self._is_positive:
            return self._values[0] - x
        return np.log(self._values[0]) - np.log(np.maximum(x, SMALLEST))

    def _quantile(self, u: Array, rest: Array) -> Array:
        (low, high), (first, last) = self._values[[0, -1]], self._levels[[0, -1]]
        depth = self._lower.isf(np.minimum(u / first, 1))
        tails = (
            low * np.exp(-depth) if self._is_positive else low - depth,
            high + self._upper.isf(np.minimum(rest / (1 - last), 1)),
        )
        return np.select([u < first, u > last], tails, np.interp(u, self._levels, self._values))


def _pareto(excesses: Array, seen: Array) -> Law:
    """Fit the law of excesses by a mean over its profile likelihood (Zhang and Stephens 2009).

    Unlike the maximum, that always exists, and its support always reaches beyond the largest excess.
    """
    steps = np.sqrt(_GRID / (np.arange(_GRID) + 0.5)) - 1
    rates = steps / (3 * np.quantile(excesses, 0.25)) - 1 / excesses.max()  # shape over scale
    logs = np.log1p(np.outer(rates, excesses))
    logliks = seen.sum() * np.log(rates / logs.sum(axis=1)) - logs @ seen
    shapes = logs.sum(axis=1) / seen.sum()
    rate = softmax(logliks - (shapes / _SHAPE_SPREAD) ** 2 / 2) @ rates
    shape = np.log1p(rate * excesses).sum() / seen.sum()
    return Law(scipy.stats.genpareto, shape, 0, shape / rate)
