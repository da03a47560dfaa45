"""Maximise a penalised likelihood by Fisher scoring, and choose the weights of the penalty.

The coefficients b come in one part or more, and each part has a penalty matrix with a weight. With P for
the weighted whole, the objective is loglik(b) - b'Pb / 2. A choice of weights is judged by its log evidence,
which is Laplace's approximation to the log of its marginal likelihood:

    loglik(b) - b'Pb / 2 + log det(P) / 2 - log det(I + P) / 2,

at the maximum b, where I is the information. A `Quadratic` approximates the log-likelihood about a point, and
so predicts that maximum and its evidence under every choice. `Scoring` steps from one quadratic to the next.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property, lru_cache, partial
from math import log
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dpotrf, dpotrs, dsygvd, dtrtri

from .._errors import FitError
from .arrays import Array, frozen

WEIGHTS = 1e3 / 3.0 ** np.arange(16)  # of the penalty: from one that gives the start back to almost none
WEIGHT_PRIOR = 0.2  # the prior of a weight is this power of it: a slight lean towards the start
_LEAP = 3  # places down a part's weights in one step; a longer leap overshoots
# How far in any coefficient a quadratic may point the way. Where the data say little, as inside a wide tie,
# it predicts great gains far away that are not there.
_TRUST_RADIUS = 10
_NEAR = 1.5  # how far its optimum may stand in for a step; further, the steps saved would cost accuracy
_INDIFFERENCE = 0.5  # in log evidence; a change of weight that gains less is not worth its steps
_SETTLED = 0.2  # a predicted gain in log-likelihood that the last quadratic supplies well enough
_ROUGHLY_SETTLED = 0.8  # the same for a resample, which saves it a step in four
# Steps of one `Scoring`. Only very strong dependence in many columns asks for more:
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
_FEW_COEFFICIENTS = 64  # with more, a factor for each weight is quicker than one basis for them all
_NOT_FINITE = "the likelihood's scores are not finite"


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
    """The maximum for one weight of the penalty. Its df is a function, as a search has no use for it."""

    weight: float
    coefficients: Array
    df: Callable[[], float]
    log_evidence: float
    converged: bool


class Part(NamedTuple):
    """Some coefficients: their penalty, the weights that it may have from the heaviest, and their priors."""

    penalty: Array
    weights: Array
    log_priors: Array


def smooth_part(penalty: Array, weights: Array) -> Part:
    """Return a spline's coefficients, with the usual prior of their weights."""
    return Part(penalty, weights, WEIGHT_PRIOR * np.log(weights))


@lru_cache(maxsize=64)
def roughness(size: int, spacing: float) -> Array:
    """Return the penalty matrix: the integral of s''^2, with a little of s'^2 and s^2 to anchor it."""
    identity = np.eye(size)
    first = np.diff(identity, 1, axis=0)
    second = np.diff(identity, 2, axis=0)
    curvature = second.T @ second / spacing**3
    return frozen(curvature + _SLOPE * first.T @ first / spacing + _LEVEL * spacing * identity)


class Choices:
    """Every combination of the parts' weights, numbered from 0.

    Attributes
    ----------
    places, weights : ndarray of shape (choices, parts)
        Each part's weight, by its place in that part's list and by its value.
    log_priors : ndarray
    """

    def __init__(self, parts: list[Part]) -> None:
        self._parts = parts
        self._shape = tuple(len(part.weights) for part in parts)
        self.places = np.indices(self._shape).reshape(len(parts), -1).T
        chosen = list(zip(parts, self.places.T, strict=True))
        self.weights = np.transpose([part.weights[places] for part, places in chosen])
        self.log_priors = np.sum([part.log_priors[places] for part, places in chosen], axis=0)
        self._sizes = [len(part.penalty) for part in parts]
        self._unweighted = (
            parts[0].penalty if len(parts) == 1 else block_diag(*(part.penalty for part in parts))
        )

    def number(self, places: Array) -> int:
        """Return the choice at these places, or at the last of a part that has fewer."""
        return int(np.ravel_multi_index(tuple(places), self._shape, mode="clip"))

    def penalty(self, choice: Any) -> Array:
        """Return the weighted penalty matrix of a choice, or those of several."""
        return np.repeat(self.weights[choice], self._sizes, axis=-1)[..., None] * self._unweighted

    @cached_property
    def _log_of_penalties(self) -> Array:
        return np.log(self.weights) @ self._sizes + np.linalg.slogdet(self._unweighted)[1]

    def solve(self, information: Array, gradient: Array) -> tuple[Array, Array]:
        """Return (I + P)^-1 times the gradient, and log det(P) - log det(I + P), for every choice."""
        if len(self._parts) > 1 or len(gradient) > _FEW_COEFFICIENTS:
            roots = [_root(information + self.penalty(choice)) for choice in range(len(self.weights))]
            solutions = np.array([dpotrs(root, gradient)[0] for root in roots])
            log_of_precisions = 2 * np.log([root.diagonal() for root in roots]).sum(axis=1)
            return solutions, self._log_of_penalties - log_of_precisions
        # With one part, one basis makes the penalty the identity and I diagonal, and serves every weight.
        curvatures, directions, failure = dsygvd(information, self._unweighted)
        if failure:
            raise FitError(_NOT_FINITE)
        precisions = np.maximum(curvatures, 0) + self.weights
        solutions = (gradient @ directions / precisions) @ directions.T
        return solutions, np.log(self.weights / precisions).sum(axis=1)


def _root(precision: Array) -> Array:
    """Return Cholesky's factor of I + P, in its upper triangle."""
    root, failure = dpotrf(precision.T, clean=False, overwrite_a=True)
    if failure:
        raise FitError(_NOT_FINITE)
    return root


class Quadratic:
    """The log-likelihood's expansion about a point, with the information for its curvature."""

    def __init__(self, point: Evaluation) -> None:
        self.point = point
        self._gradient, self._information = point.slopes()
        if not np.isfinite(self._information).all():
            raise FitError(_NOT_FINITE)

    def gain(self, step: Array, penalty: Array) -> float:
        """Return what it gains by the step that leads to its maximum under a penalty."""
        gradient = self._gradient - penalty @ self.point.coefficients
        return float(gradient @ step / 2)

    def df(self, choices: Choices, choice: int) -> float:
        """Return the effective number of parameters, which is the trace of (I + P)^-1 I."""
        inverse_root = dtrtri(np.triu(_root(self._information + choices.penalty(choice))))[0]
        return float(np.vdot(inverse_root, self._information @ inverse_root))

    def maxima(self, choices: Choices) -> tuple[Array, Array]:
        """Return the coefficients at its maximum under each choice, and each one's log evidence."""
        coefficients = self.point.coefficients
        gradient_at_zero = self._gradient + self._information @ coefficients
        loglik_at_zero = self.point.loglik - coefficients @ (self._gradient + gradient_at_zero) / 2
        maxima, log_shrinkages = choices.solve(self._information, gradient_at_zero)
        return maxima, loglik_at_zero + (maxima @ gradient_at_zero + log_shrinkages) / 2


class Scoring:
    """Scoring steps that choose the weights anew each time, from the quadratic at their point (Gu 1992).

    Parameters
    ----------
    likelihood : callable
    choices : Choices
    start : Quadratic
    first_place : int
        Where in each part's weights to begin, if that is further down than one leap.
    tolerance : float
        The predicted gain in log-likelihood at which the steps end.

    Attributes
    ----------
    quadratic : Quadratic
        That of the point that has been reached.
    choice : int
    maxima, log_evidences : ndarray
        What the quadratic predicts under each choice.
    distances : ndarray
        How far each choice's maximum lies from the point, in any coefficient.
    shortfall : float
        How far the point lies below the quadratic's maximum, under the chosen weights.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        choices: Choices,
        start: Quadratic,
        first_place: int = 0,
        tolerance: float = _SETTLED,
    ) -> None:
        self._likelihood = likelihood
        self._tolerance = tolerance
        self.choices = choices
        self.choice = choices.number(np.full(choices.places.shape[1], max(_LEAP - 1, first_place)))
        self.steps = 0
        self.progress = Progress.RISING
        # A quadratic flatters the weights that were left behind, and going back would go round in circles.
        self._is_left_behind = np.zeros(len(choices.places), dtype=bool)
        self._move_to(start)
        self._choose_weights()

    def advance(self) -> None:
        """Take one step, and choose the weights of the next."""
        self.steps += 1
        self.progress = self._step()
        self._choose_weights()

    def run(self) -> Self:
        """Take the remaining steps."""
        while not self.is_done:
            self.advance()
        return self

    @property
    def is_done(self) -> bool:
        """Whether no step is left."""
        return self.progress is not Progress.RISING or self.steps == _MAX_STEPS

    @property
    def log_posterior(self) -> Array:
        """Each choice's log evidence plus its log prior."""
        return self.log_evidences + self.choices.log_priors

    @property
    def predicted_gain(self) -> float:
        """What the steps have still to gain: under the chosen weights, and then by better ones."""
        return 0.0 if self.is_done else self.shortfall + self._gain_by_weights

    def _move_to(self, quadratic: Quadratic) -> None:
        self.quadratic = quadratic
        self.maxima, self.log_evidences = quadratic.maxima(self.choices)
        self._steps_to_maxima = self.maxima - quadratic.point.coefficients
        self.distances = np.abs(self._steps_to_maxima).max(axis=1)

    def _step(self) -> Progress:
        if self.shortfall < self._tolerance:
            return Progress.CONVERGED
        penalty = self.choices.penalty(self.choice)
        point = self.quadratic.point
        step = self._steps_to_maxima[self.choice]
        is_near_maximum = self.shortfall < _KINK
        for length in min(1, _LONGEST_STEP / np.abs(step).max()) / _BACKTRACKS:
            with np.errstate(all="ignore"):  # a step too far is simply rejected
                trial = self._likelihood(point.coefficients + length * step)
                gain = _penalised(trial, penalty) - _penalised(point, penalty)
            if gain > 0:
                self._move_to(Quadratic(trial))
                return Progress.CONVERGED if gain < self._tolerance and is_near_maximum else Progress.RISING
        return Progress.CONVERGED if is_near_maximum else Progress.STALLED

    def _choose_weights(self) -> None:
        """Go towards the likeliest choice within the trust radius, if it is clearly better."""
        is_open = (self.distances < _TRUST_RADIUS) & ~self._is_left_behind
        is_open[self.choice] = True
        log_chances = np.where(is_open, self.log_posterior, -np.inf)
        best = int(log_chances.argmax())
        is_better = log_chances[best] > log_chances[self.choice] + _INDIFFERENCE
        if is_better and self.progress is not Progress.STALLED:
            places = self.choices.places
            here = places[self.choice]
            if (places[best] > here).any():
                self._is_left_behind |= (places <= here).all(axis=1)
            self.choice = self.choices.number(np.minimum(places[best], here + _LEAP))
            self.progress = Progress.RISING
        self._gain_by_weights = log_chances[best] - log_chances[self.choice]
        step = self._steps_to_maxima[self.choice]
        self.shortfall = self.quadratic.gain(step, self.choices.penalty(self.choice))


def _penalised(point: Evaluation, penalty: Array) -> float:
    return point.loglik - point.coefficients @ penalty @ point.coefficients / 2


# A spline with one weight has a path of optima, one for each weight, which its estimator averages.


class WeightSearch(Scoring):
    """Scoring under one penalty, from these coefficients, and from near this weight if there is a guess."""

    def __init__(
        self,
        likelihood: Likelihood,
        penalty: Array,
        weights: Array,
        start: Array,
        guess: float | None = None,
        is_rough: bool = False,
    ) -> None:
        self._penalty = penalty
        self._weights = weights
        place = 0 if guess is None else int(np.abs(weights - guess).argmin())
        choices = Choices([smooth_part(penalty, weights)])
        tolerance = _ROUGHLY_SETTLED if is_rough else _SETTLED
        super().__init__(likelihood, choices, Quadratic(likelihood(start)), place, tolerance)

    @property
    def has_converged(self) -> bool:
        """Whether the steps have ended near the optimum that the quadratic predicts."""
        return self.progress is Progress.CONVERGED and self.distances[self.choice] < _NEAR

    @property
    def path(self) -> list[Optimum]:
        """The quadratic's optima that lie near. If the steps have failed, just the point that was reached."""
        if self.is_done and not self.has_converged:
            return [_reached(self, converged=False)]
        is_kept = self.distances < _NEAR
        is_kept[self.choice] = True
        path = []
        for choice in np.flatnonzero(is_kept[: self.choice + _LEAP]).tolist():
            df = partial(self.quadratic.df, self.choices, choice)
            path.append(
                Optimum(self._weights[choice], self.maxima[choice], df, self.log_evidences[choice], True)
            )
        return path

    def completed(self) -> list[Optimum]:
        """Take the remaining steps and return the path. Where no quadratic serves, `fit_path` goes on."""
        if self.run().has_converged or self.steps == _MAX_STEPS:
            return self.path
        weights = self._weights[max(self.choice - 1, 0) :]
        return fit_path(self._likelihood, self._penalty, weights, False, self.quadratic.point.coefficients)


def fit_path(
    likelihood: Likelihood, penalty: Array, weights: Array, to_the_end: bool, start: Array | None = None
) -> list[Optimum]:
    """Score under each weight in turn, to the end or until the evidence has clearly peaked.

    That takes five times the steps of a `WeightSearch`, but leans on no quadratic's predictions.
    """
    quadratic = Quadratic(likelihood(np.zeros(len(penalty)) if start is None else start))
    path = []
    steps = 0
    for weight in weights:
        only_choice = Choices([smooth_part(penalty, np.array([weight]))])
        scoring = Scoring(likelihood, only_choice, quadratic, tolerance=_TOLERANCE).run()
        quadratic = scoring.quadratic
        steps += scoring.steps
        path.append(_reached(scoring, converged=scoring.progress is Progress.CONVERGED))
        if to_the_end:
            continue
        peak = max(optimum.log_evidence for optimum in path)
        if path[-1].log_evidence < peak - _PAST_THE_PEAK:
            break
        if steps > _MAX_PATH_STEPS:
            return [*path[:-1], path[-1]._replace(converged=False)]
    return path


def log_posterior(path: list[Optimum]) -> Array:
    """Return each weight's log evidence plus its log prior."""
    return np.array([optimum.log_evidence + WEIGHT_PRIOR * log(optimum.weight) for optimum in path])


def _reached(scoring: Scoring, converged: bool) -> Optimum:
    """Return the point that the steps have reached, in place of the quadratic's maximum."""
    choice = scoring.choice
    (weight,) = scoring.choices.weights[choice]
    df = partial(scoring.quadratic.df, scoring.choices, choice)
    log_evidence = scoring.log_evidences[choice] - scoring.shortfall
    return Optimum(weight, scoring.quadratic.point.coefficients, df, log_evidence, converged)
