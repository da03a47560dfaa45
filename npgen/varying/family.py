"""A family whose parameters follow the covariate, each along a curve of any height."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from ..estimation.estimate import Estimate
from ..estimation.likelihood import box_logliks
from ..families import Clayton
from ..families.family import Family, nearest_tau
from ..numerics.arrays import Array
from ..numerics.scoring import Slopes
from ..sample.boxes import Boxes
from .bins import Bin, SumOverBins
from .shrinkage import constants, curve, shrink

_DIFFERENCE = 1e-3  # in a height, for the scores
_WEIGHTS = 40 / 4.0 ** np.arange(6)  # from a tau that moves by 0.04 either way, to one with strong waves

_STRONGEST_TAU = 0.97  # tau
_HEIGHTS = np.linspace(-7, 7, 29)  # beyond these, tau is within 0.001 of the end of its range
_LARGEST_LOG = 5.0  # of a parameter's distance from the end of its range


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


def member(family: type[Family], dim: int, heights: Array) -> Family:
    """Return a member. With one parameter, the height is the logit of tau within the family's range."""
    ranges = np.array(list(family.ranges(dim).values()), dtype=float)
    if len(ranges) == 1:
        values = np.sinh(_by_tau(family, dim)(np.clip(heights, *_HEIGHTS[[0, -1]])))
    else:
        values = [_parameter(height, *ends) for height, ends in zip(heights, ranges, strict=True)]
    return family(*np.clip(values, *ranges.T).tolist(), dim=dim)


def heights_of(copula: Family) -> Array:
    """Return roughly the heights of a member, away from the ends where the likelihood is flat."""
    family = type(copula)
    dim = copula.dim
    if len(copula.params) == 1:
        (value,) = copula.params.values()
        heights = [np.interp(np.arcsinh(value), _by_tau(family, dim)(_HEIGHTS), _HEIGHTS)]
    else:
        heights = [
            np.interp(value, [_parameter(height, *ends) for height in _HEIGHTS], _HEIGHTS)
            for value, ends in zip(copula.params.values(), family.ranges(dim).values(), strict=True)
        ]
    return np.clip(heights, -2.5, 4)


@lru_cache(maxsize=64)
def _by_tau(family: type[Family], dim: int) -> PchipInterpolator:
    # Below a tau of 0, Clayton gives part of the cube no density.
    weakest = 0 if family is Clayton else nearest_tau(family, -_STRONGEST_TAU, dim).tau
    taus = weakest + (nearest_tau(family, _STRONGEST_TAU, dim).tau - weakest) * expit(_HEIGHTS)
    values = [next(iter(nearest_tau(family, tau, dim).params.values())) for tau in taus]
    return PchipInterpolator(_HEIGHTS, np.arcsinh(values))


def _parameter(height: float, low: float, high: float) -> float:
    if np.isfinite(low) and np.isfinite(high) and high - low < np.exp(_LARGEST_LOG):
        return low + (high - low) * expit(height)
    if np.isfinite(low) or np.isfinite(high):
        distance = np.exp(np.clip(height, _HEIGHTS[0], _LARGEST_LOG))
        return low + distance if np.isfinite(low) else high - distance
    return np.sinh(np.clip(height, -_LARGEST_LOG, _LARGEST_LOG))
