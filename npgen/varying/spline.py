"""A radial spline that follows the covariate: in strength through its start, and in shape."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..estimation.estimate import Estimate
from ..models.radial.copula import RadialCopula
from ..models.radial.likelihood import crowding, radial_likelihood
from ..models.radial.p_spline import Grid, spline_of_scores
from ..numerics.arrays import Array
from ..numerics.scoring import Likelihood, roughness, smooth_part
from .bins import Bin, SumOverBins
from .family import VaryingFamily
from .shrinkage import curve, either, shrink

_SEARCH_NODES = 200  # fewer than a steady spline's, since every bin has its own
_FINAL_NODES = 1500  # half a steady spline's, since `at` may be called many times
_FEWEST_COEFFICIENTS = 16  # fewer could not follow two modes
_MOST_COEFFICIENTS = 24  # each moving term has as many again
_MOVING_TERMS = 2  # a line and a parabola, or the first harmonic; the data seldom show more of a shape
_SHAPE_WEIGHTS = 1e3 / 5.0 ** np.arange(9)  # from the start's shape to almost no penalty
_MOVING_WEIGHTS = 10 / 5.0 ** np.arange(5)  # from a shape that hardly moves to a free one


class VaryingSpline(NamedTuple):
    """The start's log-density of -log R, plus a spline whose coefficients are b0 + t1(x) b1 + t2(x) b2."""

    start: VaryingFamily
    reach: float
    coefficients: Array  # one row for each b
    penalty: float
    df: float
    log_evidence: float
    of_shape: float  # the log Bayes factor against one shape
    converged: bool

    @property
    def evidence(self) -> float:
        """The log Bayes factor against a steady generator."""
        return (
            either(self.start.evidence, self.of_shape) if len(self.coefficients) > 1 else self.start.evidence
        )

    def estimate(self, terms: Array) -> Estimate:
        """Return the radial spline at a covariate that has these terms."""
        grid = Grid(self.start.copula(terms))
        coefficients = np.append(1, terms)[: len(self.coefficients)] @ self.coefficients
        r = grid.nodes(_FINAL_NODES)
        log_density = grid.log_density(r) + spline_of_scores(grid.score(r), self.reach, coefficients)
        params = {"start": self.start.family.name, "penalty": self.penalty, "coefficients": coefficients}
        copula = RadialCopula(r, log_density, self.start.dim)
        return Estimate(copula, params, self.df, parts=copula._parts)


def fit_varying_spline(
    start: VaryingFamily, bins: list[Bin], moves: bool, penalty: float | None
) -> VaryingSpline:
    """Fit a P-spline from a varying family. Unless the shape ``moves``, all the bins share it."""
    n = sum(each.boxes.counts.sum() for each in bins)
    reach = float(-ndtri(1 / (n + 1)))
    size = int(np.clip(2 * n ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS))
    moving = _MOVING_TERMS if moves else 0
    likelihood = SumOverBins(
        [_likelihood(start, each, reach, size) for each in bins],
        [np.kron(np.append(1, each.terms[:moving]), np.eye(size)) for each in bins],
    )
    rough = roughness(size, 2 * reach / (size - 3))
    weights = _SHAPE_WEIGHTS if penalty is None else np.array([penalty])
    parts = [smooth_part(rough, weights)]
    if moves:
        parts.append(curve(moving * size, _MOVING_WEIGHTS)._replace(penalty=np.kron(np.eye(moving), rough)))
    fit = shrink(likelihood, parts)
    # The start's curves were fitted to the same rows, so they are charged as its own evidence charged them.
    charge = likelihood(np.zeros(len(fit.coefficients))).loglik - start.log_evidence
    return VaryingSpline(
        start,
        reach,
        fit.coefficients.reshape(-1, size),
        float(fit.weights[0]),
        start.df + fit.df,
        fit.log_evidence - charge,
        float(fit.log_factors[-1]) if moves else -np.inf,
        fit.converged,
    )


def _likelihood(start: VaryingFamily, rows: Bin, reach: float, size: int) -> Likelihood:
    grid = Grid(start.copula(rows.terms))
    r = grid.nodes(_SEARCH_NODES * (1 + start.dim // 10 + crowding(rows.boxes)))
    return radial_likelihood(
        rows.boxes, r, grid.log_density(r), spline_of_scores(grid.score(r), reach, np.eye(size))
    )
