"""A normal regression of level and spread, z = m(x) + s(x) e, in which z may be known only as an interval."""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import log_ndtr

from ..numerics.arrays import Array
from ..numerics.scoring import Slopes

_FAR = 40.0  # in standard deviations; it stands in for an open end


def with_constant(terms: Array) -> Array:
    """Return a covariate's terms after a column of ones."""
    return np.concatenate([np.ones((*terms.shape[:-1], 1)), terms], axis=-1)


def level_and_spread(design: Array, coefficients: Array) -> tuple[Array, Array]:
    """Return m and s. The coefficients are those of m, and then those of log s."""
    of_level, of_spread = np.split(coefficients, 2)
    # A matrix product rounds equal rows unequally, which would break ties by the order of the rows.
    return (design * of_level).sum(axis=-1), np.exp((design * of_spread).sum(axis=-1))


class Regression:
    """The likelihood of values that lie between ``low`` and ``high``, which are equal for an exact one.

    A row counts as ``worth`` independent normal ones.
    """

    def __init__(self, design: Array, low: Array, high: Array, worth: float = 1.0) -> None:
        self.design = design
        self.worth = worth
        self.low = low
        self.high = high
        self.is_interval = low < high

    def __call__(self, coefficients: Array) -> "RegressionEvaluation":
        """Return the likelihood at these coefficients."""
        return RegressionEvaluation(self, coefficients)


class RegressionEvaluation:
    """The log-likelihood at one point, with the mean and the mean square of each row's e."""

    def __init__(self, model: Regression, coefficients: Array) -> None:
        self._design = model.design
        self._worth = model.worth
        self.coefficients = coefficients
        level, self._spread = level_and_spread(model.design, coefficients)
        self.low = (model.low - level) / self._spread
        self.high = (model.high - level) / self._spread
        self._mean = self.high.copy()
        self._square = self.high**2
        logliks = -np.log(self._spread) - self._square / 2
        rows = model.is_interval
        if rows.any():
            logliks[rows], self._mean[rows], self._square[rows] = _truncated(self.low[rows], self.high[rows])
        self.loglik = model.worth * float(logliks.sum())

    def slopes(self) -> Slopes:
        """Return the derivatives. An interval tells less than a value, by the variance of e inside it."""
        design = self._design
        told = np.clip(1 - (self._square - self._mean**2), 0, 1)
        gradient = np.concatenate([(self._mean / self._spread) @ design, (self._square - 1) @ design])
        of_level = (design.T * (told / self._spread**2)) @ design
        of_spread = (design.T * (2 * told)) @ design
        return Slopes(self._worth * gradient, self._worth * block_diag(of_level, of_spread))


def _truncated(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Return the log-chance of each interval under the standard normal margin, and its first two moments."""
    far_below = np.minimum(high, 0) - _FAR
    far_above = np.maximum(low, 0) + _FAR
    low = np.where(np.isinf(low), far_below, low)
    high = np.where(np.isinf(high), far_above, high)
    # The chance is taken from the nearer tail, where it keeps its digits.
    outer, inner = np.where(low + high > 0, [-high, -low], [low, high])
    log_chance = log_ndtr(inner) + np.log(-np.expm1(log_ndtr(outer) - log_ndtr(inner)))
    at_low = np.exp(-(low**2) / 2 - log_chance) / np.sqrt(2 * np.pi)
    at_high = np.exp(-(high**2) / 2 - log_chance) / np.sqrt(2 * np.pi)
    return log_chance, at_low - at_high, 1 + low * at_low - high * at_high
