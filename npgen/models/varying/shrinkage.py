"""Penalised likelihood in which each part of the coefficients has a weight of its own, or is left out.

`estimators.smoothing` follows one weight along a path. Here every combination of weights is judged by
Laplace's marginal likelihood on the quadratic of the latest step, and the fits are averaged.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from ..._errors import FitError
from ...numerics.arrays import Array
from ...numerics.scoring import Evaluation, Likelihood, line_search

_LEFT_OUT = 1e9  # a weight that holds its coefficients at 0
_VAGUE = 0.05  # the weight of a constant; it only keeps one finite that the data would send off
# One over a curve's mean square: from a curve that hardly shows, to one that has several strong waves.
_CURVE_WEIGHTS = 300 / 5.0 ** np.arange(8)
_MAX_STEPS = 30  # a likelihood that is near its quadratic needs four or five
_STEP_LENGTHS = 1 / 3.0 ** np.arange(5)  # a step that must be cut further gains nothing
_SETTLED = 0.1  # a predicted gain in log-likelihood that the last quadratic supplies well enough
_STALLED = 2.0  # a predicted gain at which the quadratic cannot be trusted, and the user is warned
_NEGLIGIBLE = 1e-3  # a share of the average that adds nothing to its df


class Part(NamedTuple):
    """Some coefficients: their penalty, the weights that it may have, and the log-prior of each."""

    penalty: Array
    weights: Array
    log_priors: Array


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


class _Choices:
    """Every combination of the parts' weights, one a row."""

    def __init__(self, parts: list[Part]) -> None:
        self.places = np.array(list(product(*(range(len(part.weights)) for part in parts))))
        chosen = list(zip(parts, self.places.T, strict=True))
        self.weights = np.transpose([part.weights[places] for part, places in chosen])
        self.log_priors = sum(part.log_priors[places] for part, places in chosen)
        sizes = [len(part.penalty) for part in parts]
        unweighted = block_diag(*(part.penalty for part in parts))
        self.penalties = np.repeat(self.weights, sizes, axis=1)[:, :, None] * unweighted
        self.log_determinants = np.log(self.weights) @ sizes + np.linalg.slogdet(unweighted)[1]

    def log_factors(self, log_posterior: Array) -> Array:
        """Return each part's log Bayes factor against its first weight, or 0 if it has no other."""
        factors = np.zeros(self.places.shape[1])
        for part, places in enumerate(self.places.T):
            if places.any():
                factors[part] = logsumexp(log_posterior[places > 0]) - logsumexp(log_posterior[places == 0])
        return factors


class _Quadratic:
    """The log-likelihood's quadratic at a point, with its optimum and its log posterior under each choice."""

    def __init__(self, point: Evaluation, choices: _Choices, worth: float) -> None:
        slopes = point.slopes()
        gradient = worth * slopes.gradient
        self.information = worth * slopes.information
        if not (np.isfinite(point.loglik) and np.isfinite(self.information).all()):
            raise FitError("the likelihood or its scores are not finite")
        gradient_at_zero = gradient + self.information @ point.coefficients
        loglik_at_zero = worth * point.loglik - point.coefficients @ (gradient + gradient_at_zero) / 2
        self.precisions = self.information + choices.penalties
        self.optima = np.linalg.solve(self.precisions, gradient_at_zero[None, :, None])[..., 0]
        log_determinants = np.linalg.slogdet(self.precisions)[1]
        gains = (self.optima @ gradient_at_zero + choices.log_determinants - log_determinants) / 2
        self.log_posterior = loglik_at_zero + gains + choices.log_priors

    def mean_df(self, shares: Array) -> float:
        """Return the effective number of parameters, averaged over the choices."""
        likely = shares > _NEGLIGIBLE
        smoothers = np.linalg.solve(self.precisions[likely], self.information[None])
        return float(np.trace(smoothers, axis1=1, axis2=2) @ shares[likely])


def shrink(
    likelihood: Likelihood, parts: list[Part], start: Array | None = None, worth: float = 1.0
) -> Shrunk:
    """Take scoring steps under the likeliest weights. A row counts as ``worth`` independent ones."""
    choices = _Choices(parts)
    point = likelihood(np.zeros(choices.penalties.shape[1]) if start is None else start)
    visited: list[int] = []
    is_held = False
    for _ in range(_MAX_STEPS):
        quadratic = _Quadratic(point, choices, worth)
        # A quadratic can flatter the weights that were left behind, and the steps would go round in circles.
        # So weights that they come back to are held.
        best = visited[-1] if is_held else int(quadratic.log_posterior.argmax())
        is_held = is_held or (best in visited and best != visited[-1])
        visited.append(best)
        step = quadratic.optima[best] - point.coefficients
        predicted_gain = step @ quadratic.precisions[best] @ step / 2
        if predicted_gain < _SETTLED:
            break
        higher = line_search(likelihood, choices.penalties[best] / worth, point, step, _STEP_LENGTHS)
        if higher is None:
            break
        point = higher

    log_posterior = quadratic.log_posterior
    shares = softmax(log_posterior)
    converged = bool(predicted_gain < _STALLED)
    if converged and log_posterior[best] > log_posterior.max() - _STALLED:
        coefficients = shares @ quadratic.optima
        log_evidence = float(logsumexp(log_posterior))
    else:
        coefficients = point.coefficients
        log_evidence = float(log_posterior[best] - predicted_gain)
    df = quadratic.mean_df(shares)
    log_factors = choices.log_factors(log_posterior)
    return Shrunk(coefficients, df, log_evidence, choices.weights[best], log_factors, converged)


def either(first: float, second: float) -> float:
    """Return the log Bayes factor that one part varies, or the other, or both."""
    return float(logsumexp([first, second, first + second]) - np.log(3))
