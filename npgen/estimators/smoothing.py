"""Maximise the penalised likelihood, and choose the penalty by Laplace's marginal likelihood."""

from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache
from math import log
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dsygvd

from .._errors import FitError
from .._numerics import Array, frozen

WEIGHTS = 1e3 / 3.0 ** np.arange(16)  # of the penalty: from one that gives the start back to almost none
WEIGHT_PRIOR = 0.2  # the prior of a weight is this power of it: a slight lean towards the start
_LEAP = 3  # places down the weights in one step; a longer leap overshoots
# How far in any coefficient a quadratic may point the way, and how far it may stand in for a step. Where
# the data say little, as inside a wide tie, it promises great gains far away that are not there.
_TRUST = 10
_NEAR = 1.5
_INDIFFERENCE = 0.5  # in log-evidence; a change of weight that gains less is not worth its steps
_SETTLED = 0.2  # in log-likelihood; the last quadratic supplies the rest of the climb
# Steps under one weight or in one `Ascent`, and in a search down the weights. Only very strong dependence in
# many columns asks for more: there the climb creeps on to fit the errors of the ranks, and predicts worse.
_MAX_STEPS = 60
_MAX_SEARCH = 100
_TOLERANCE = 0.02  # in log-likelihood
_ROUGHNESS = 1.0  # the grid puts kinks in the likelihood, which can stall a climb this near the top
_SLOPE = 0.8  # of the penalty: more holds the tails to the start's, less lets a trend run on into them
_LEVEL = 0.07  # of the penalty: it settles the constant, which the likelihood cannot see
_PAST_THE_PEAK = 3  # in log-evidence; weights further down would get under 5% of the average
_LONGEST_STEP = 3  # in any coefficient; the scores say little about a density e^3 times as high
_BACKTRACKS = 3.0 ** np.arange(10)


class Slopes(NamedTuple):
    """The gradient of the log-likelihood, and its information."""

    gradient: Array
    information: Array


class Point(Protocol):
    """A log-likelihood at some coefficients."""

    @property
    def coefficients(self) -> Array:
        """Where it is."""

    @property
    def loglik(self) -> float:
        """Its value."""

    def slopes(self) -> Slopes:
        """Return its derivatives."""


Likelihood = Callable[[Array], Point]


class Progress(Enum):
    """How a climb stands after a step."""

    CLIMBING = auto()
    AT_TOP = auto()
    STUCK = auto()  # well short of the top, yet no step rises


class Optimum(NamedTuple):
    """The maximum for one weight of the penalty."""

    weight: float
    coefficients: Array
    df: float
    evidence: float
    converged: bool


class Guess(NamedTuple):
    """Where the likeliest optimum is expected."""

    weight: float
    coefficients: Array


@lru_cache(maxsize=64)
def roughness(size: int, spacing: float) -> Array:
    """Return the penalty matrix: the integral of s''^2, with a little of s'^2 and s^2 to anchor it."""
    identity = np.eye(size)
    first = np.diff(identity, 1, axis=0)
    second = np.diff(identity, 2, axis=0)
    curvature = second.T @ second / spacing**3
    return frozen(curvature + _SLOPE * first.T @ first / spacing + _LEVEL * spacing * identity)


def walk(
    likelihood: Likelihood, penalty: Array, weights: Array, to_the_end: bool, origin: Array | None = None
) -> list[Optimum]:
    """Follow the optimum down the weights, to the end or until the evidence has clearly peaked."""
    point = likelihood(np.zeros(len(penalty)) if origin is None else origin)
    slopes = point.slopes()
    path = []
    steps = 0
    for weight in weights:
        for _ in range(_MAX_STEPS):
            point, slopes, progress = _step(likelihood, weight * penalty, point, slopes, _TOLERANCE)
            steps += 1
            if progress is not Progress.CLIMBING:
                break
        path.append(_attained(point, slopes, penalty, weight, converged=progress is Progress.AT_TOP))
        if to_the_end:
            continue
        if path[-1].evidence < max(optimum.evidence for optimum in path) - _PAST_THE_PEAK:
            break
        if steps > _MAX_SEARCH:
            return [*path[:-1], path[-1]._replace(converged=False)]
    return path


class Ascent:
    """Choose the weight anew at each step, from the quadratic that the step rests on (Gu 1992).

    It takes a fifth of the steps of `walk`. It begins at zero, or at a guess of the optimum.

    Attributes
    ----------
    path : list of Optimum
        Those of the latest quadratic. If in the end the likelihood is too rough for that, it is the one
        point reached, which has not converged.
    promise : float
        What is still to be climbed to the likeliest optimum of that quadratic, and 0 at the end.
    """

    def __init__(
        self, likelihood: Likelihood, penalty: Array, weights: Array, guess: Guess | None = None
    ) -> None:
        self._likelihood = likelihood
        self._penalty = penalty
        self._weights = weights
        self._place = max(_LEAP - 1, 0 if guess is None else int(np.abs(weights - guess.weight).argmin()))
        # A quadratic flatters the weights that were left behind, and going back would go round in circles.
        self._heaviest = 0
        self._steps = 0
        self.is_done = False
        self._point = likelihood(np.zeros(len(penalty)) if guess is None else guess.coefficients)
        self._slopes = self._point.slopes()
        self._optima = _predicted(self._point, self._slopes, penalty, weights)
        self._survey(Progress.CLIMBING)

    def advance(self) -> None:
        """Take one step."""
        self._steps += 1
        penalty = self._weights[self._place] * self._penalty
        point, slopes, progress = _step(self._likelihood, penalty, self._point, self._slopes, _SETTLED)
        if point is not self._point:
            self._point = point
            self._slopes = slopes
            self._optima = _predicted(point, slopes, self._penalty, self._weights)
        self._survey(progress)

    def completed(self) -> list[Optimum]:
        """Take the remaining steps and return the path. Where no quadratic serves, `walk` on from there."""
        while not self.is_done:
            self.advance()
        if self.path[-1].converged or self._steps == _MAX_STEPS:
            return self.path
        weights = self._weights[max(self._place - 1, 0) :]
        return walk(self._likelihood, self._penalty, weights, False, self._point.coefficients)

    def _survey(self, progress: Progress) -> None:
        optima = self._optima
        point = self._point
        place = self._place
        moves = np.abs([optimum.coefficients for optimum in optima] - point.coefficients).max(axis=1)
        places = np.arange(len(optima))
        is_open = ((moves < _TRUST) & (places >= self._heaviest)) | (places == place)
        merits = np.where(is_open, posterior(optima), -np.inf)
        if merits.max() > merits[place] + _INDIFFERENCE and progress is not Progress.STUCK:
            self._heaviest = place + 1 if merits.argmax() > place else self._heaviest
            place = min(int(merits.argmax()), place + _LEAP)
            progress = Progress.CLIMBING
        self._place = place
        weight = self._weights[place]
        self.is_done = progress is not Progress.CLIMBING or self._steps == _MAX_STEPS
        self.path = [optima[k] for k, move in enumerate(moves[: place + _LEAP]) if move < _NEAR or k == place]
        gradient = self._slopes.gradient - weight * self._penalty @ point.coefficients
        rest = gradient @ (optima[place].coefficients - point.coefficients) / 2
        self.promise = 0.0 if self.is_done else float(rest + merits.max() - merits[place])
        if self.is_done and not (progress is Progress.AT_TOP and moves[place] < _NEAR):
            self.path = [_attained(point, self._slopes, self._penalty, weight, converged=False)]


def posterior(path: list[Optimum]) -> Array:
    """Return the log of each weight's evidence times its prior."""
    return np.array([optimum.evidence + WEIGHT_PRIOR * log(optimum.weight) for optimum in path])


def _attained(point: Point, slopes: Slopes, penalty: Array, weight: float, converged: bool) -> Optimum:
    shrinkage = np.linalg.solve(slopes.information + weight * penalty, weight * penalty)
    evidence = penalised(point, weight * penalty) + np.linalg.slogdet(shrinkage)[1] / 2
    return Optimum(weight, point.coefficients, len(penalty) - np.trace(shrinkage), evidence, converged)


def _predicted(point: Point, slopes: Slopes, penalty: Array, weights: Array) -> list[Optimum]:
    """Return the optima of the quadratic at a point, in coordinates in which both matrices are diagonal."""
    curvatures, directions, failure = dsygvd(slopes.information, penalty)
    if failure:
        raise FitError("the likelihood's scores are not finite")
    curvatures = np.maximum(curvatures, 0)
    bent = slopes.information @ point.coefficients
    scores = directions.T @ (slopes.gradient + bent)
    stiffness = curvatures + weights[:, None]
    at_zero = point.loglik - point.coefficients @ (slopes.gradient + bent / 2)
    evidence = at_zero + (scores**2 / stiffness - np.log(stiffness / weights[:, None])).sum(axis=1) / 2
    parts = weights, (scores / stiffness) @ directions.T, (curvatures / stiffness).sum(axis=1), evidence
    return [Optimum(*optimum, converged=True) for optimum in zip(*parts, strict=True)]


def penalised(point: Point, penalty: Array) -> float:
    """Return the log-likelihood less half the penalty's quadratic form."""
    return point.loglik - point.coefficients @ penalty @ point.coefficients / 2


def _step(
    likelihood: Likelihood, penalty: Array, point: Point, slopes: Slopes, tolerance: float
) -> tuple[Point, Slopes, Progress]:
    """Take a scoring step."""
    gradient = slopes.gradient - penalty @ point.coefficients
    step = np.linalg.solve(slopes.information + penalty, gradient)
    promise = gradient @ step / 2
    if promise < tolerance:
        return point, slopes, Progress.AT_TOP
    for length in min(1, _LONGEST_STEP / np.abs(step).max()) / _BACKTRACKS:
        with np.errstate(all="ignore"):  # a step too far is simply rejected
            trial = likelihood(point.coefficients + length * step)
        gain = penalised(trial, penalty) - penalised(point, penalty)
        if gain > 0:
            is_top = gain < tolerance and promise < _ROUGHNESS
            return trial, trial.slopes(), Progress.AT_TOP if is_top else Progress.CLIMBING
    return point, slopes, Progress.AT_TOP if promise < _ROUGHNESS else Progress.STUCK
