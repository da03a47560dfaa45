"""Curves along a covariate, each of which is shrunk towards a constant or left out.

Each part of the coefficients has its own weight of the penalty. Every combination of weights is judged on the
quadratic of the last scoring step that came near its maximum, and their fits are averaged.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._errors import FitError
from ..numerics.arrays import Array
from ..numerics.scoring import Choices, Likelihood, Part, Quadratic, Scoring

CLEAR = 1.5  # a log Bayes factor; with a lower one, what is steady would move on noise
_LEFT_OUT = 1e9  # a weight that holds its coefficients at 0
_VAGUE = 0.05  # the weight of a constant; it only keeps one finite that the data would send off
# One over a curve's mean square: from a curve that hardly shows, to one that has several strong waves.
_CURVE_WEIGHTS = 300 / 5.0 ** np.arange(8)
_STALLED = 2.0  # a predicted gain at which the quadratic cannot be trusted, and the user is warned
_FURTHER = 3  # a later quadratic knows the data better, so it may lie this many times as far as the nearest
_NEGLIGIBLE = 1e-3  # a share of the average that adds nothing to its df


def constants(size: int) -> Part:
    """Return coefficients that are hardly penalised."""
    return Part(np.eye(size), np.array([_VAGUE]), np.zeros(1))


def curve(size: int, weights: Array = _CURVE_WEIGHTS) -> Part:
    """Return the coefficients of a covariate's terms. Beforehand, they are as likely as not to be all 0."""
    priors = np.append(1, np.full(len(weights), 1 / len(weights))) / 2
    return Part(np.eye(size), np.append(_LEFT_OUT, weights), np.log(priors))


class Shrunk(NamedTuple):
    """The average fit, its log evidence, and for each part its weight and its log Bayes factor."""

    coefficients: Array
    df: float
    log_evidence: float
    weights: Array
    log_factors: Array  # for a curve, against being left out
    converged: bool


def shrink(likelihood: Likelihood, parts: list[Part], start: Array | None = None) -> Shrunk:
    """Score under the likeliest weights, and average over all of them."""
    point = likelihood(np.zeros(sum(len(part.penalty) for part in parts)) if start is None else start)
    if not np.isfinite(point.loglik):
        raise FitError("the likelihood is not finite at its start")
    choices = Choices(parts)
    scoring = Scoring(likelihood, choices, Quadratic(point))
    maxima, log_posterior = _nearest_predictions(scoring)
    shares = softmax(log_posterior)
    converged = scoring.shortfall < _STALLED
    if converged and log_posterior[scoring.choice] > log_posterior.max() - _STALLED:
        coefficients = shares @ maxima
        log_evidence = float(logsumexp(log_posterior))
    else:
        coefficients = scoring.quadratic.point.coefficients
        log_evidence = float(log_posterior[scoring.choice] - scoring.shortfall)
    likely = np.flatnonzero(shares > _NEGLIGIBLE).tolist()
    df = float(shares[likely] @ [scoring.quadratic.df(choices, choice) for choice in likely])
    log_factors = np.array([_log_factor(places, log_posterior) for places in choices.places.T])
    return Shrunk(coefficients, df, log_evidence, choices.weights[scoring.choice], log_factors, converged)


def _nearest_predictions(scoring: Scoring) -> tuple[Array, Array]:
    """Take the steps. Return each choice's maximum and log posterior, by the last quadratic near it.

    The last quadratic will not do for all: about a steep curve, it says nothing true of a flat one.
    """
    maxima = scoring.maxima.copy()
    log_posterior = scoring.log_posterior
    least_distances = scoring.distances
    while not scoring.is_done:
        scoring.advance()
        is_near = scoring.distances < _FURTHER * least_distances
        is_near[scoring.choice] = True
        maxima[is_near] = scoring.maxima[is_near]
        log_posterior[is_near] = scoring.log_posterior[is_near]
        least_distances = np.minimum(least_distances, scoring.distances)
    return maxima, log_posterior


def _log_factor(places: Array, log_posterior: Array) -> float:
    """Return a part's log Bayes factor against its first weight, or 0 if it has no other."""
    if not places.any():
        return 0.0
    return float(logsumexp(log_posterior[places > 0]) - logsumexp(log_posterior[places == 0]))


def either(first: float, second: float) -> float:
    """Return the log Bayes factor that one part varies, or the other, or both."""
    return float(logsumexp([first, second, first + second]) - np.log(3))
