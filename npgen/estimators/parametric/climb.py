"""A family's likelihood, climbed a step at a time, so that a hopeless family can be left where it is."""

from functools import lru_cache
from math import log
from typing import Protocol, TypeVar

import numpy as np

from ..._numerics import Array
from ...copulas.families import Clayton
from ...copulas.families.family import Family, first_guess
from ...data.sample import Sample
from ..likelihood import box_logliks

_DIFFERENCE = 1e-4  # in asinh(parameter), for the scores
_DONE = 0.02  # in log-likelihood: a fifth of a standard error from the top
_OPTIMISM = 3  # times what scoring promises, which falls short for a family that fits badly
_LONGEST_STEP = 1.0
_MAX_STEPS = 25
_BACKTRACKS = 3.0 ** np.arange(5)


class Climb:
    """Scoring steps on the scale asinh(parameter), among the members that have a density everywhere."""

    loglik: float
    promise: float  # of the next step, and 0 at the top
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
        self._arrive(self._point, self._rows(self._point))

    @property
    def copula(self) -> Family:
        """The member reached so far."""
        return self._member(self._point)

    @property
    def upper_bound(self) -> float:
        """The most that it may yet reach, by BIC as a log-evidence."""
        return self.loglik + _OPTIMISM * self.promise - len(self._point) * log(self._sample.n) / 2

    @property
    def is_done(self) -> bool:
        """Whether it is at the top."""
        return self.promise == 0

    def advance(self) -> None:
        """Take one step."""
        self._steps += 1
        for length in min(1, _LONGEST_STEP / np.abs(self._step).max()) / _BACKTRACKS:
            point = np.clip(self._point + length * self._step, *self._bounds)
            rows = self._rows(point)
            if (rows * self._sample.boxes.counts).sum() > self.loglik:
                self._arrive(point, rows)
                return
        self.promise = 0.0

    def _arrive(self, point: Array, rows: Array) -> None:
        counts = self._sample.boxes.counts
        (low, high) = self._bounds
        moves = np.where(point + _DIFFERENCE < high, _DIFFERENCE, -_DIFFERENCE)
        with np.errstate(invalid="ignore"):
            scores = np.array([self._rows(point + move) - rows for move in np.diag(moves)]) / moves[:, None]
        gradient = (scores * counts).sum(axis=1)
        information = (scores * counts) @ scores.T
        if self._steps and np.isfinite(information).all():
            # The scores' product is the curvature only if the family is right, so scale it to the last step.
            step = point - self._point
            information *= np.clip(
                (self._gradient - gradient) @ step / (step @ information @ step + 1e-300), 0.2, 5
            )
        self._point = point
        self._gradient = gradient
        self.loglik = float((rows * counts).sum())
        free = np.flatnonzero(~((point <= low) & (gradient < 0)) & ~((point >= high) & (gradient > 0)))
        self._step = np.zeros(len(point))
        self.promise = 0.0
        if not np.isfinite(information).all():
            self.loglik = self.loglik if np.isfinite(self.loglik) else -np.inf
        elif self._steps < _MAX_STEPS:
            self._step[free] = np.linalg.solve(
                information[np.ix_(free, free)] + 1e-9 * np.eye(len(free)), gradient[free]
            )
            promise = float(gradient @ self._step / 2)
            self.promise = promise if promise > _DONE else 0.0

    def _member(self, point: Array) -> Family:
        return self._family(*np.clip(np.sinh(point), *self._ranges).tolist(), dim=self._sample.dim)

    def _rows(self, point: Array) -> Array:
        with np.errstate(all="ignore"):  # far from the top
            return box_logliks(self._member(point), self._sample.boxes)


class Contestant(Protocol):
    """A search of a bounded number of steps, which knows how high it may get."""

    @property
    def upper_bound(self) -> float:
        """The most that it may yet reach."""

    @property
    def is_done(self) -> bool:
        """Whether it is at its top."""

    def advance(self) -> None:
        """Take one step."""


_Kind = TypeVar("_Kind", bound=Contestant)


def leader(contestants: list[_Kind]) -> _Kind:
    """Advance whichever may yet reach highest, until that one is at its top."""
    while not (best := max(contestants, key=lambda each: each.upper_bound)).is_done:
        best.advance()
    return best


@lru_cache(maxsize=1024)
def _guess(family: type[Family], tau: float, dim: int) -> tuple[float, ...]:
    return tuple(first_guess(family, tau, dim).params.values())
