"""Maximise the penalised likelihood, and choose the penalty by Laplace's marginal likelihood."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .likelihood import Evaluation, RadialLikelihood, Slopes

_MAX_STEPS = 60
_TOLERANCE = 0.02  # in log-likelihood
_ROUGHNESS = 1.0  # the grid puts kinks in the likelihood, which can stall a climb this near the top
_SLOPE = 0.8  # of the penalty: more holds the tails to the start's, less lets a trend run on into them
_LEVEL = 0.07  # of the penalty: it settles the constant, which the likelihood cannot see
_PAST_THE_PEAK = 3  # in log-evidence; weights further down would get under 5% of the average
_LONGEST_STEP = 3  # in any coefficient; the scores say little about a density e^3 times as high
_BACKTRACKS = 3.0 ** np.arange(10)


class Optimum(NamedTuple):
    """The maximum for one weight of the penalty."""

    weight: float
    coefficients: Array
    df: float
    evidence: float
    converged: bool


def roughness(size: int, spacing: float) -> Array:
    """Return the penalty matrix: the integral of s''^2, with a little of s'^2 and s^2 to anchor it."""
    identity = np.eye(size)
    first, second = np.diff(identity, 1, axis=0), np.diff(identity, 2, axis=0)
    curvature = second.T @ second / spacing**3
    return curvature + _SLOPE * first.T @ first / spacing + _LEVEL * spacing * identity


def walk(likelihood: RadialLikelihood, penalty: Array, weights: Array, to_the_end: bool) -> list[Optimum]:
    """Follow the optimum down the weights, to the end or until the evidence has clearly peaked."""
    point = likelihood(np.zeros(len(penalty)))
    slopes, path = point.slopes(), []
    for weight in weights:
        point, slopes, converged = _maximise(likelihood, weight * penalty, point, slopes)
        shrinkage = np.linalg.solve(slopes.information + weight * penalty, weight * penalty)
        evidence = _penalised(point, weight * penalty) + np.linalg.slogdet(shrinkage)[1] / 2
        path.append(
            Optimum(weight, point.coefficients, len(penalty) - np.trace(shrinkage), evidence, converged)
        )
        if not to_the_end and path[-1].evidence < max(optimum.evidence for optimum in path) - _PAST_THE_PEAK:
            break
    return path


def _penalised(point: Evaluation, penalty: Array) -> float:
    return point.loglik - point.coefficients @ penalty @ point.coefficients / 2


def _maximise(
    likelihood: RadialLikelihood, penalty: Array, point: Evaluation, slopes: Slopes
) -> tuple[Evaluation, Slopes, bool]:
    """Take scoring steps, with the scores' outer product as the information; tell if they converged."""
    for _ in range(_MAX_STEPS):
        gradient = slopes.gradient - penalty @ point.coefficients
        step = np.linalg.solve(slopes.information + penalty, gradient)
        promise = gradient @ step / 2
        if promise < _TOLERANCE:
            return point, slopes, True
        for length in min(1, _LONGEST_STEP / np.abs(step).max()) / _BACKTRACKS:
            with np.errstate(all="ignore"):  # a step too far is simply rejected
                trial = likelihood(point.coefficients + length * step)
            progress = _penalised(trial, penalty) - _penalised(point, penalty)
            if progress > 0:
                point, slopes = trial, trial.slopes()
                break
        else:
            return point, slopes, promise < _ROUGHNESS
        if progress < _TOLERANCE and promise < _ROUGHNESS:
            return point, slopes, True
    return point, slopes, False
