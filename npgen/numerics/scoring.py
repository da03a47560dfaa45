"""Maximise a penalised likelihood by Fisher scoring, and choose the weight of the penalty.

For coefficients b, a penalty matrix P and a weight w, the objective is loglik(b) - w b'Pb / 2. A weight is
judged by its log evidence, which is Laplace's approximation to the log of its marginal likelihood:

    loglik(b) - w b'Pb / 2 + log det(wP) / 2 - log det(I + wP) / 2,

at the maximum b, where I is the information.
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import lru_cache
from math import log
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dsygvd

from .._errors import FitError
from .arrays import Array, frozen

WEIGHTS = 1e3 / 3.0 ** np.arange(16)  # of the penalty: from one that gives the start back to almost none
WEIGHT_PRIOR = 0.2  # the prior of a weight is this power of it: a slight lean towards the start
_LEAP = 3  # places down the weights in one step; a longer leap overshoots
# How far in any coefficient a quadratic may point the way. Where the data say little, as inside a wide tie,
# it predicts great gains far away that are not there.
_TRUST_RADIUS = 10
_NEAR = 1.5  # how far its optimum may stand in for a step; further, the steps saved would cost accuracy
_INDIFFERENCE = 0.5  # in log evidence; a change of weight that gains less is not worth its steps
_SETTLED = 0.2  # a predicted gain in log-likelihood that the last quadratic supplies well enough
# Steps under one weight or in one `PenaltySearch`. Only very strong dependence in many columns asks for more:
# there the fit creeps on to follow the errors of the ranks, and predicts worse.
_MAX_STEPS = 60
_MAX_PATH_STEPS = 100  # along a whole path of weights, for the same reason
_TOLERANCE = 0.02  # in log-likelihood: a fifth of a standard error from the maximum
_KINK = 1.0  # in log-likelihood; the grid puts kinks in it, which can stall the steps this near the maximum
_SLOPE = 0.8  # of the penalty: more holds the tails to the start's, less lets a trend run on into them
_LEVEL = 0.07  # of the penalty: it settles the constant, which the likelihood cannot see
_PAST_THE_PEAK = 3  # in log evidence; weights further down would get under 5% of the average
_LONGEST_STEP = 3  # in any coefficient; the scores say little about a density e^3 times as high
_BACKTRACKS = 3.0 ** np.arange(10)  # by which a step is cut, until it is lost in the kinks


class Slopes(NamedTuple):
    """The gradient of the log-likelihood, and its information."""

    gradient: Array
    information: Array


class Evaluation(Protocol):
    """A log-likelihood at some coefficients."""

    @property
    def coefficients(self) -> Array:
        """Where it is."""

    @property
    def loglik(self) -> float:
        """Its value."""

    def slopes(self) -> Slopes:
        """Return its derivatives."""


Likelihood = Callable[[Array], Evaluation]


class Progress(Enum):
    """How the scoring stands after a step."""

    RISING = auto()
    CONVERGED = auto()
    STALLED = auto()  # well short of the maximum, yet no step rises


class Optimum(NamedTuple):
    """The maximum for one weight of the penalty."""

    weight: float
    coefficients: Array
    df: float
    log_evidence: float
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


def fit_path(
    likelihood: Likelihood, penalty: Array, weights: Array, to_the_end: bool, origin: Array | None = None
) -> list[Optimum]:
    """Find the optimum under each weight in turn, to the end or until the evidence has clearly peaked."""
    point = likelihood(np.zeros(len(penalty)) if origin is None else origin)
    slopes = point.slopes()
    path = []
    steps = 0
    for weight in weights:
        for _ in range(_MAX_STEPS):
            point, slopes, progress = _scoring_step(likelihood, weight * penalty, point, slopes, _TOLERANCE)
            steps += 1
            if progress is not Progress.RISING:
                break
        path.append(_as_optimum(point, slopes, penalty, weight, converged=progress is Progress.CONVERGED))
        if to_the_end:
            continue
        peak = max(optimum.log_evidence for optimum in path)
        if path[-1].log_evidence < peak - _PAST_THE_PEAK:
            break
        if steps > _MAX_PATH_STEPS:
            return [*path[:-1], path[-1]._replace(converged=False)]
    return path


class PenaltySearch:
    """Scoring steps that choose the weight anew each time, from the quadratic at their point (Gu 1992).

    It takes a fifth of the steps of `fit_path`. It begins at zero, or at a guess of the optimum.
    """

    def __init__(
        self, likelihood: Likelihood, penalty: Array, weights: Array, guess: Guess | None = None
    ) -> None:
        self._likelihood = likelihood
        self._penalty = penalty
        self._weights = weights
        guessed = 0 if guess is None else int(np.abs(weights - guess.weight).argmin())
        self._place = max(_LEAP - 1, guessed)  # of the chosen weight
        # A quadratic flatters the weights that were left behind, and going back would go round in circles.
        self._heaviest = 0
        self._steps = 0
        self._progress = Progress.RISING
        point = likelihood(np.zeros(len(penalty)) if guess is None else guess.coefficients)
        self._move_to(point, point.slopes())
        self._select_penalty()

    def advance(self) -> None:
        """Take one step."""
        self._steps += 1
        penalty = self._weight * self._penalty
        point, slopes, self._progress = _scoring_step(
            self._likelihood, penalty, self._point, self._slopes, _SETTLED
        )
        if point is not self._point:
            self._move_to(point, slopes)
        self._select_penalty()

    def completed(self) -> list[Optimum]:
        """Take the remaining steps and return the path. Where no quadratic serves, `fit_path` goes on."""
        while not self.is_done:
            self.advance()
        if self.has_converged or self._steps == _MAX_STEPS:
            return self.path
        weights = self._weights[max(self._place - 1, 0) :]
        return fit_path(self._likelihood, self._penalty, weights, False, self._point.coefficients)

    @property
    def is_done(self) -> bool:
        """Whether no step is left."""
        return self._progress is not Progress.RISING or self._steps == _MAX_STEPS

    @property
    def has_converged(self) -> bool:
        """Whether the steps have ended near the optimum that the quadratic predicts."""
        return self._progress is Progress.CONVERGED and self._distances[self._place] < _NEAR

    @property
    def predicted_gain(self) -> float:
        """What the quadratic predicts is still to gain: under the chosen weight, and then by a better one."""
        if self.is_done:
            return 0.0
        coefficients = self._point.coefficients
        gradient = self._slopes.gradient - self._weight * self._penalty @ coefficients
        step = self._optima[self._place].coefficients - coefficients
        return float(gradient @ step / 2 + self._gain_by_weight)

    @property
    def path(self) -> list[Optimum]:
        """The quadratic's optima that lie near. If the steps have failed, just the point that was reached."""
        if self.is_done and not self.has_converged:
            return [_as_optimum(self._point, self._slopes, self._penalty, self._weight, converged=False)]
        is_kept = self._distances < _NEAR
        is_kept[self._place] = True
        return [self._optima[place] for place in np.flatnonzero(is_kept[: self._place + _LEAP])]

    @property
    def _weight(self) -> float:
        return self._weights[self._place]

    def _move_to(self, point: Evaluation, slopes: Slopes) -> None:
        self._point = point
        self._slopes = slopes
        self._optima = _predicted_optima(point, slopes, self._penalty, self._weights)
        steps = np.array([optimum.coefficients for optimum in self._optima]) - point.coefficients
        self._distances = np.abs(steps).max(axis=1)

    def _select_penalty(self) -> None:
        """Go towards the likeliest weight within the trust radius, if it is clearly better."""
        is_open = self._distances < _TRUST_RADIUS
        is_open[: self._heaviest] = False
        is_open[self._place] = True
        log_chances = np.where(is_open, log_posterior(self._optima), -np.inf)
        best = int(log_chances.argmax())
        is_better = log_chances[best] > log_chances[self._place] + _INDIFFERENCE
        if is_better and self._progress is not Progress.STALLED:
            if best > self._place:
                self._heaviest = self._place + 1
            self._place = min(best, self._place + _LEAP)
            self._progress = Progress.RISING
        self._gain_by_weight = log_chances[best] - log_chances[self._place]


def log_posterior(path: list[Optimum]) -> Array:
    """Return each weight's log evidence plus its log prior."""
    return np.array([optimum.log_evidence + WEIGHT_PRIOR * log(optimum.weight) for optimum in path])


def penalised(point: Evaluation, penalty: Array) -> float:
    """Return the log-likelihood less half the penalty's quadratic form."""
    return point.loglik - point.coefficients @ penalty @ point.coefficients / 2


def line_search(
    likelihood: Likelihood, penalty: Array, point: Evaluation, step: Array, lengths: Iterable[float]
) -> Evaluation | None:
    """Return the first point along a step that has a higher penalised likelihood, if there is one."""
    for length in lengths:
        with np.errstate(all="ignore"):  # a step too far is simply rejected
            trial = likelihood(point.coefficients + length * step)
        if penalised(trial, penalty) > penalised(point, penalty):
            return trial
    return None


def _scoring_step(
    likelihood: Likelihood, penalty: Array, point: Evaluation, slopes: Slopes, tolerance: float
) -> tuple[Evaluation, Slopes, Progress]:
    gradient = slopes.gradient - penalty @ point.coefficients
    step = np.linalg.solve(slopes.information + penalty, gradient)
    predicted_gain = gradient @ step / 2
    if predicted_gain < tolerance:
        return point, slopes, Progress.CONVERGED
    longest = min(1, _LONGEST_STEP / np.abs(step).max())
    higher = line_search(likelihood, penalty, point, step, longest / _BACKTRACKS)
    is_near_maximum = predicted_gain < _KINK
    if higher is None:
        return point, slopes, Progress.CONVERGED if is_near_maximum else Progress.STALLED
    gain = penalised(higher, penalty) - penalised(point, penalty)
    progress = Progress.CONVERGED if gain < tolerance and is_near_maximum else Progress.RISING
    return higher, higher.slopes(), progress


def _as_optimum(point: Evaluation, slopes: Slopes, penalty: Array, weight: float, converged: bool) -> Optimum:
    shrinkage = np.linalg.solve(slopes.information + weight * penalty, weight * penalty)
    df = len(penalty) - np.trace(shrinkage)
    log_evidence = penalised(point, weight * penalty) + np.linalg.slogdet(shrinkage)[1] / 2
    return Optimum(weight, point.coefficients, df, log_evidence, converged)


def _predicted_optima(point: Evaluation, slopes: Slopes, penalty: Array, weights: Array) -> list[Optimum]:
    """Return the optima of the quadratic at a point, one for each weight.

    In the basis in which P is the identity and I is diagonal, with curvatures c and with scores z at zero,
    the optimum is z / (c + w). Its df is the sum of c / (c + w).
    """
    curvatures, directions, failure = dsygvd(slopes.information, penalty)
    if failure:
        raise FitError("the likelihood's scores are not finite")
    curvatures = np.maximum(curvatures, 0)
    change_in_gradient = slopes.information @ point.coefficients
    scores = directions.T @ (slopes.gradient + change_in_gradient)
    loglik_at_zero = point.loglik - point.coefficients @ (slopes.gradient + change_in_gradient / 2)
    precisions = curvatures + weights[:, None]
    coefficients = (scores / precisions) @ directions.T
    df = (curvatures / precisions).sum(axis=1)
    gains = (scores**2 / precisions - np.log(precisions / weights[:, None])).sum(axis=1) / 2
    rows = zip(weights, coefficients, df, loglik_at_zero + gains, strict=True)
    return [Optimum(*row, converged=True) for row in rows]
