"""A family whose parameters follow the covariate."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..estimators.estimate import Estimate
from ..estimators.likelihood import box_logliks
from ..families.family import Family
from ..numerics.arrays import Array
from ..numerics.scoring import Slopes
from ..sample.boxes import Boxes
from .bins import Bin, SumOverBins
from .links import heights_of, member
from .shrinkage import constants, curve, shrink

_DIFFERENCE = 1e-3  # in a height, for the scores
_WEIGHTS = 40 / 4.0 ** np.arange(6)  # from a tau that moves by 0.04 either way, to one with strong waves


class VaryingFamily(NamedTuple):
    """Each parameter's height is its constant, plus the covariate's terms times its coefficients."""

    family: type[Family]
    dim: int
    coefficients: Array  # the constants, and then each parameter's others
    df: float
    log_evidence: float  # the log marginal likelihood
    evidence: float  # the log Bayes factor against a steady member
    converged: bool

    def copula(self, terms: Array) -> Family:
        """Return the member at a covariate that has these terms."""
        return member(
            self.family, self.dim, _design(len(self.family.ranges(self.dim)), terms) @ self.coefficients
        )

    def estimate(self, terms: Array) -> Estimate:
        """Return the same as an estimator would."""
        copula = self.copula(terms)
        return Estimate(copula, copula.params, self.df)


def fit_family(steady: Family, bins: list[Bin]) -> VaryingFamily:
    """Fit the curves, starting from the member that suits all the rows."""
    family = type(steady)
    count = len(steady.params)
    size = len(bins[0].terms)
    likelihood = SumOverBins(
        [partial(_Member, family, each.boxes) for each in bins], [_design(count, each.terms) for each in bins]
    )
    start = np.append(heights_of(steady), np.zeros(count * size))
    fit = shrink(likelihood, [constants(count), curve(count * size, _WEIGHTS)], start)
    return VaryingFamily(
        family,
        steady.dim,
        fit.coefficients,
        fit.df,
        fit.log_evidence,
        float(fit.log_factors[1]),
        fit.converged,
    )


def _design(count: int, terms: Array) -> Array:
    return np.hstack([np.eye(count), np.kron(np.eye(count), terms)])


class _Member:
    """The likelihood of one bin, at the heights of its parameters."""

    def __init__(self, family: type[Family], boxes: Boxes, coefficients: Array) -> None:
        self._family = family
        self._boxes = boxes
        self.coefficients = coefficients
        self._rows = self._logliks(coefficients)
        self.loglik = float(self._rows @ boxes.counts)

    def slopes(self) -> Slopes:
        moves = _DIFFERENCE * np.eye(len(self.coefficients))
        scores = (
            np.array([self._logliks(self.coefficients + move) - self._rows for move in moves]) / _DIFFERENCE
        )
        return Slopes(scores @ self._boxes.counts, (scores * self._boxes.counts) @ scores.T)

    def _logliks(self, heights: Array) -> Array:
        return box_logliks(member(self._family, len(self._boxes.high), heights), self._boxes)
