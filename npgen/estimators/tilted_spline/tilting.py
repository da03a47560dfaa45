"""Fit the tilt of one start."""

import numpy as np
from scipy.special import softmax

from ..._errors import FitError
from ...copulas.tabulated import TabulatedCopula
from ...copulas.tilted.balance import NOT_UNIFORM
from ...copulas.tilted.copula import Balanced, balanced
from ...copulas.tilted.factor import Factor
from ...copulas.tilted.splines import Axis, score
from ...numerics.arrays import Array
from ...numerics.scoring import WEIGHTS, Optimum, PenaltySearch, roughness
from ...sample.sample import Sample
from .likelihood import TiltLikelihood, is_wide

_SIZE = 12  # B-splines along each axis; the penalty does the smoothing, and more only cost time
_MIXED = 2  # of the squared mixed derivative in the penalty, as in a thin plate
_NO_TILT = 100.0  # a weight of the penalty that leaves none; it stands for all the heavier ones
_MOST_WIDE = 4000  # rows with wide boxes; each costs as much as a dozen nodes at every step


class Tilting:
    """The fits of a tilt under the likeliest weights of its penalty above a least one, and their average.

    Attributes
    ----------
    best : Optimum
        Its log evidence is the log of the Bayes factor against no tilt.
    gain, df : float
        What the average adds to the start's log-likelihood, and to its number of parameters.
    """

    def __init__(self, sample: Sample, start: TabulatedCopula, least_weight: float) -> None:
        wide = int(is_wide(sample).sum())
        n = sample.n
        if wide > _MOST_WIDE:
            sample = sample.some_rows(n * _MOST_WIDE // wide)
        self._start = start
        self._axis = Axis(float(score(np.log(sample.n))), _SIZE)
        self._likelihood = TiltLikelihood(sample, start, self._axis)
        penalty = _roughness(self._axis)
        weights = WEIGHTS[(least_weight < WEIGHTS) & (WEIGHTS < _NO_TILT)]
        path = PenaltySearch(self._likelihood, penalty, weights).completed()
        self.best = max(path, key=lambda optimum: optimum.log_evidence)
        path = [Optimum(_NO_TILT, np.zeros(_SIZE**2), 0.0, 0.0, converged=True), *path]
        shares = softmax([optimum.log_evidence for optimum in path])
        self._average = self._likelihood(shares @ [optimum.coefficients for optimum in path])
        self.df = float(shares @ [optimum.df for optimum in path])
        # Rows that were left out gain less than those that were fitted, by Akaike's df.
        self.gain = self.df + (self._average.loglik - self.df) * n / sample.n

    def balanced(self, *, is_pilot: bool = False) -> Balanced:
        """Return the average or, for a bootstrap, the likeliest tilt, which is not shrunk towards none."""
        point = self._likelihood(self.best.coefficients) if is_pilot else self._average
        if not np.isfinite(point.loglik):
            raise FitError(NOT_UNIFORM)
        factor = Factor(
            point.coefficients.reshape(_SIZE, _SIZE), self._axis.reach, point.balance.coefficients
        )
        return balanced(self._start, factor)


def _roughness(axis: Axis) -> Array:
    """Return the radial spline's penalty along each axis, plus the squared mixed derivative."""
    along = roughness(axis.size, axis.spacing)
    across = axis.spacing * np.eye(axis.size)
    slope = np.diff(np.eye(axis.size), axis=0)
    slopes = slope.T @ slope / axis.spacing
    return np.kron(along, across) + np.kron(across, along) + _MIXED * np.kron(slopes, slopes)
