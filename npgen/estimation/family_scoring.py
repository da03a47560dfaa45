"""Fisher scoring for a family, a step at a time, so that a hopeless family can be left where it is."""

from functools import lru_cache
from typing import Protocol, TypeVar

import numpy as np

from .._errors import InputError
from ..families import Clayton
from ..families.family import Family, first_guess
from ..numerics.arrays import SMALLEST, Array
from ..sample.sample import Sample
from .likelihood import bic_charge, box_logliks

_DIFFERENCE = 1e-4  # in asinh(parameter), for the scores: small against curvature, large against rounding
_DONE = 0.02  # in log-likelihood: a fifth of a standard error from the maximum
_OPTIMISM = 3  # times the predicted gain, which falls short for a family that fits badly
_LONGEST_STEP = 1.0  # in asinh(parameter); the scores say little about a parameter e times as large
_MAX_STEPS = 25  # a family that fits needs three or four
_BACKTRACKS = 3.0 ** np.arange(5)  # by which a step is cut; one that is cut further gains nothing
_RESCALING = (0.2, 5)  # the least and the most, so that one noisy step cannot spoil the information
_RIDGE = 1e-9  # for a parameter that the rows say nothing of


class FamilyScoring:
    """Scoring steps on the scale asinh(parameter), among the members that have a density everywhere.

    They begin at a guess from the sample's tau.
    """

    loglik: float
    predicted_gain: float  # of the next step, and 0 at the maximum
    _gradient: Array
    _step: Array

    def __init__(self, family: type[Family], sample: Sample) -> None:
        self._family = family
        self._sample = sample
        self._steps = 0
        ranges = np.array(list(family.ranges(sample.dim).values()), dtype=float)
        if family is Clayton:
            ranges[0, 0] = 0  # below, its generator is not strict
        self._ranges = ranges.T
        self._bounds = np.arcsinh(ranges.T)
        guess = np.arcsinh(_guess(family, round(sample.rough_tau, 2), sample.dim))
        self._point = np.clip(guess, *self._bounds)
        self._move_to(self._point, self._logliks(self._point))

    @property
    def copula(self) -> Family:
        """The member reached so far."""
        return self._member(self._point)

    @property
    def upper_bound(self) -> float:
        """The most log evidence, by BIC, that it may yet reach."""
        return self.loglik + _OPTIMISM * self.predicted_gain - bic_charge(len(self._point), self._sample.size)

    @property
    def is_done(self) -> bool:
        """Whether it is at the maximum."""
        return self.predicted_gain == 0

    def advance(self) -> None:
        """Take one step."""
        self._steps += 1
        longest = min(1, _LONGEST_STEP / np.abs(self._step).max())
        for length in longest / _BACKTRACKS:
            point = np.clip(self._point + length * self._step, *self._bounds)
            logliks = self._logliks(point)
            if (logliks * self._sample.boxes.counts).sum() > self.loglik:
                self._move_to(point, logliks)
                return
        self.predicted_gain = 0.0

    def _move_to(self, point: Array, logliks: Array) -> None:
        counts = self._sample.boxes.counts
        scores = self._scores(point, logliks)
        gradient = (scores * counts).sum(axis=1)
        information = (scores * counts) @ scores.T
        if self._steps and np.isfinite(information).all():
            information *= self._rescaling(point - self._point, self._gradient - gradient, information)
        self._point = point
        self._gradient = gradient
        self.loglik = float((logliks * counts).sum())
        self._step = np.zeros(len(point))
        self.predicted_gain = 0.0
        if not np.isfinite(information).all():
            self.loglik = self.loglik if np.isfinite(self.loglik) else -np.inf
        elif self._steps < _MAX_STEPS:
            self._plan_step(information)

    def _scores(self, point: Array, logliks: Array) -> Array:
        """Return each box's scores by one-sided differences, with one row a parameter."""
        moves = np.where(point + _DIFFERENCE < self._bounds[1], _DIFFERENCE, -_DIFFERENCE)
        with np.errstate(invalid="ignore"):
            rises = np.array([self._logliks(point + move) - logliks for move in np.diag(moves)])
        return rises / moves[:, None]

    @staticmethod
    def _rescaling(step: Array, fall_in_gradient: Array, information: Array) -> float:
        """Return the last step's curvature over the information's, which is 1 only if the family is right."""
        return np.clip(fall_in_gradient @ step / (step @ information @ step + SMALLEST), *_RESCALING)

    def _plan_step(self, information: Array) -> None:
        """Solve for the parameters that no bound holds back."""
        low, high = self._bounds
        is_held_low = (self._point <= low) & (self._gradient < 0)
        is_held_high = (self._point >= high) & (self._gradient > 0)
        free = np.flatnonzero(~is_held_low & ~is_held_high)
        of_free = information[free[:, None], free] + _RIDGE * np.eye(len(free))
        self._step[free] = np.linalg.solve(of_free, self._gradient[free])
        gain = float(self._gradient @ self._step / 2)
        self.predicted_gain = gain if gain > _DONE else 0.0

    def _member(self, point: Array) -> Family:
        low, high = self._ranges
        values = np.minimum(np.maximum(np.sinh(point), low), high)
        return self._family(*values.tolist(), dim=self._sample.dim)

    def _logliks(self, point: Array) -> Array:
        with np.errstate(all="ignore"):  # far from the maximum
            try:
                return box_logliks(self._member(point), self._sample.boxes)
            except InputError:  # it is no copula, or has no density
                return np.full(len(self._sample.boxes.counts), -np.inf)


class BoundedSearch(Protocol):
    """A search of a bounded number of steps, which knows how high it may get."""

    @property
    def upper_bound(self) -> float:
        """The most that it may yet reach."""

    @property
    def is_done(self) -> bool:
        """Whether it is at its maximum."""

    def advance(self) -> None:
        """Take one step."""


_Kind = TypeVar("_Kind", bound=BoundedSearch)


def leader(searches: list[_Kind]) -> _Kind:
    """Advance whichever may yet reach highest, until that one is at its maximum."""
    while True:  # each has a bound on its steps
        best = max(searches, key=lambda each: each.upper_bound)
        if best.is_done:
            return best
        best.advance()


@lru_cache(maxsize=1024)
def _guess(family: type[Family], tau: float, dim: int) -> tuple[float, ...]:
    return tuple(first_guess(family, tau, dim).params.values())
