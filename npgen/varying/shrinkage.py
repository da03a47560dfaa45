"""Penalised likelihood in which each part of the coefficients has a weight of its own, or is left out.

`estimators.smoothing` follows one weight along a path. Here every combination of weights is judged by
Laplace's marginal likelihood on the quadratic of the latest step, and the fits are averaged.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

from .._errors import FitError
from .._numerics import Array
from ..estimators.smoothing import Likelihood, Point, penalised

_LEFT_OUT = 1e9  # a weight that holds its coefficients at 0
_VAGUE = 0.05  # the weight of a constant; it only keeps one finite that the data would send off
# One over a curve's mean square: from a curve that hardly shows, to one that has several strong waves.
_CURVE_WEIGHTS = 300 / 5.0 ** np.arange(8)
_MAX_STEPS = 30
_BACKTRACKS = 3.0 ** np.arange(5)
_SETTLED = 0.1
_STALLED = 2.0  # in log-likelihood still to be climbed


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
    """The average fit, its log marginal likelihood, and for each part its weight and its log Bayes factor."""

    coefficients: Array
    df: float
    evidence: float
    weights: Array
    log_factors: Array  # for a curve, against being left out
    converged: bool


def shrink(
    likelihood: Likelihood, parts: list[Part], start: Array | None = None, worth: float = 1.0
) -> Shrunk:
    """Climb by scoring steps under the likeliest weights. A row counts as ``worth`` independent ones."""
    choices = np.array(list(product(*(range(len(part.weights)) for part in parts))))
    weights = np.transpose([part.weights[chosen] for part, chosen in zip(parts, choices.T, strict=True)])
    log_priors = sum(part.log_priors[chosen] for part, chosen in zip(parts, choices.T, strict=True))
    sizes = [len(part.penalty) for part in parts]
    unweighted = block_diag(*(part.penalty for part in parts))
    penalties = np.repeat(weights, sizes, axis=1)[:, :, None] * unweighted
    log_determinants = np.log(weights) @ sizes + np.linalg.slogdet(unweighted)[1]

    point = likelihood(np.zeros(len(unweighted)) if start is None else start)
    visited: list[int] = []
    is_held = False
    for _ in range(_MAX_STEPS):
        gradient, information = (worth * slope for slope in point.slopes())
        if not (np.isfinite(point.loglik) and np.isfinite(information).all()):
            raise FitError("the likelihood or its scores are not finite")
        pull = gradient + information @ point.coefficients
        stiffness = information + penalties
        optima = np.linalg.solve(stiffness, pull[None, :, None])[..., 0]
        at_zero = worth * point.loglik - point.coefficients @ (gradient + pull) / 2
        evidences = at_zero + (optima @ pull + log_determinants - np.linalg.slogdet(stiffness)[1]) / 2
        posterior = evidences + log_priors
        # A quadratic can flatter the weights that were left behind, and the climb would go round in circles.
        # So weights that it comes back to are held.
        best = visited[-1] if is_held else int(posterior.argmax())
        is_held = is_held or (best in visited and best != visited[-1])
        visited.append(best)
        step = optima[best] - point.coefficients
        promise = step @ stiffness[best] @ step / 2
        higher = None if promise < _SETTLED else _higher(likelihood, point, step, penalties[best] / worth)
        if higher is None:
            break
        point = higher

    shares = softmax(posterior)
    likely = shares > 1e-3
    df = np.trace(np.linalg.solve(stiffness[likely], information[None]), axis1=1, axis2=2) @ shares[likely]
    log_factors = [
        logsumexp(posterior[chosen > 0]) - logsumexp(posterior[chosen == 0]) if chosen.any() else 0.0
        for chosen in choices.T
    ]
    converged = bool(promise < _STALLED)
    is_trusted = converged and posterior[best] > posterior.max() - _STALLED
    coefficients = shares @ optima if is_trusted else point.coefficients
    evidence = float(logsumexp(posterior) if is_trusted else posterior[best] - promise)
    return Shrunk(coefficients, float(df), evidence, weights[best], np.array(log_factors), converged)


def either(first: float, second: float) -> float:
    """Return the log Bayes factor that one part varies, or the other, or both."""
    return float(logsumexp([first, second, first + second]) - np.log(3))


def _higher(likelihood: Likelihood, point: Point, step: Array, penalty: Array) -> Point | None:
    """Return a point along the step with a higher penalised likelihood, if there is one."""
    for length in 1 / _BACKTRACKS:
        with np.errstate(all="ignore"):  # a step too far is simply rejected
            trial = likelihood(point.coefficients + length * step)
        if penalised(trial, penalty) > penalised(point, penalty):
            return trial
    return None
