"""How far an estimate lies from the truth, in a study."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments import choice, number
from .._errors import InputError
from ..copulas.base import Copula
from ..kendall.base import KendallDistribution
from ..numerics.arrays import Array
from ..numerics.calculus import gauss_legendre
from ..sample.boxes import Boxes
from . import curves

Estimated = Copula | KendallDistribution
Score = Callable[[Estimated, "Truth"], float]

_FRESH_ROWS = 5000  # the error that they add to a loss is well under its spread between samples
_T, _WEIGHTS = gauss_legendre(np.sin(np.linspace(0, np.pi / 2, 101)) ** 2, 4)
_CORNERS = np.array([0.01, 0.001])  # levels just within and well beyond what a usual sample shows
_LEAST_CHANCE = 1e-15  # so that a corner that an estimate leaves empty has a large error, not an infinite one


class Truth:
    """The true copula in one replication, with the fresh draws that all of its estimators share."""

    def __init__(self, copula: Copula, seed: int) -> None:
        self.copula = copula
        self._seed = seed

    @cached_property
    def draws(self) -> Array:
        """Rows that no estimator has seen."""
        return self.copula.rvs(_FRESH_ROWS, np.random.default_rng([self._seed, 1]))

    @cached_property
    def log_densities(self) -> Array:
        """The true log-density of those rows."""
        return self.copula.logpdf(self.draws)


def as_copula(estimate: Estimated) -> Copula:
    """Return a copula itself, or the Archimedean one that has this K."""
    return estimate if isinstance(estimate, Copula) else curves.as_copula(estimate)


def loss(estimate: Estimated, truth: Truth) -> float:
    """Return the mean of log(c / estimated c) over fresh draws from c, in nats a row."""
    return float(np.mean(truth.log_densities - as_copula(estimate).logpdf(truth.draws)))


def kendall(estimate: Estimated, truth: Truth) -> float:
    """Return the integral of the squared error in K."""
    return float(_WEIGHTS @ (curves.kendall(estimate, _T) - curves.kendall(truth.copula, _T)) ** 2)


def lambda_function(estimate: Estimated, truth: Truth) -> float:
    """Return the integral of the squared error in lambda."""
    errors = curves.lambda_function(estimate, _T) - curves.lambda_function(truth.copula, _T)
    return float(_WEIGHTS @ errors**2)


def corners(estimate: Estimated, truth: Truth) -> float:
    """Return the mean of |log(estimated / true chance)| over four corners of the first two columns."""
    low = np.zeros((truth.copula.dim, 4))
    high = np.ones((truth.copula.dim, 4))
    high[:2, :2] = _CORNERS
    low[:2, 2:] = 1 - _CORNERS
    boxes = Boxes.of([low, high], [1 - low, 1 - high])
    logs = [copula._box_masses(boxes) for copula in (as_copula(estimate), truth.copula)]
    return float(np.abs(np.subtract(*np.maximum(logs, np.log(_LEAST_CHANCE)))).mean())


NAMED: dict[str, Score] = {"loss": loss, "kendall": kendall, "lambda": lambda_function, "corners": corners}


def parse_scores(scores: Any) -> dict[str, Score]:
    """Return the scores that a user asked for, by their labels."""
    if not isinstance(scores, Mapping):
        if scores is None:
            return {}
        listed = scores if isinstance(scores, list | tuple) else [scores]
        scores = {getattr(score, "__name__", str(score).lower()): score for score in listed}
        if len(scores) < len(listed):
            raise InputError("two scores have the same name; pass a dict of labels and scores")
    return {
        str(label): _OwnScore(score) if callable(score) else NAMED[choice("score", score, NAMED)]
        for label, score in scores.items()
    }


class _OwnScore:
    def __init__(self, function: Callable[[Estimated, Copula], float]) -> None:
        self._function = function

    def __call__(self, estimate: Estimated, truth: Truth) -> float:
        return number("a score", self._function(estimate, truth.copula))
