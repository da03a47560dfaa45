"""Guess one start's spline from another fit, without a look at the data."""

from typing import NamedTuple

import numpy as np

from ...copulas.radial import integrate
from ...numerics.arrays import SMALLEST, Array

# A copula does not see the scale of R, so r may shift from where the medians agree, by these spreads. A
# longer shift moves rows beyond the spline's reach, and then predicts worse than its evidence says.
_SHIFTS = (0, 0.5, -0.5)
_LEAST_GAIN = 5  # in log-likelihood, for a shift to be taken
_BODY = np.array([0.16, 0.5, 0.84])  # the levels that give a law's median and spread


class RadialLaw(NamedTuple):
    """The log-density of r = -log R at some nodes, up to a constant."""

    r: Array
    log_density: Array

    def cdf(self) -> Array:
        """Return the chance below each node."""
        logs = integrate(self.r, self.log_density).logs
        return np.exp(logs - logs[-1])


def imitation(fitted: RadialLaw, n: int, start: RadialLaw, basis: Array, penalty: Array) -> Array:
    """Return the coefficients that take a start nearest to a law that was fitted to n rows.

    This is penalised least squares in the log-density, weighted by the rows that each node stands for.
    """
    chances = fitted.cdf()
    low, median, high = np.interp(_BODY, start.cdf(), start.r)
    aligned = start.r - median + np.interp(0.5, chances, fitted.r)
    attempts = []
    for shift in _SHIFTS:
        r = aligned + shift * (high - low) / 2
        seen = np.clip(np.interp(r, fitted.r, chances), 1 / n, 1 - 1 / n)  # beyond, a fit is only its start
        rows = n * np.gradient(seen) + SMALLEST
        gaps = np.interp(r, fitted.r, fitted.log_density) - start.log_density
        gaps = gaps - rows @ gaps / rows.sum()
        centred = basis - rows @ basis / rows.sum()  # the constant is free
        weighted = centred.T * rows
        coefficients = np.linalg.solve(weighted @ centred + penalty, weighted @ gaps)
        misfit = (rows @ gaps**2 - coefficients @ weighted @ gaps) / 2
        attempts.append((misfit + (_LEAST_GAIN if shift else 0), coefficients))
    return min(attempts, key=lambda attempt: attempt[0])[1]
