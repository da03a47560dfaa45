"""How often storms come along a covariate: a Poisson process whose log-rate is a penalised curve.

Its log-likelihood is the sum of the log-rates at the storms, less the integral of the rate over the time that
was recorded.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.scoring import Evaluation, Slopes
from ..sample.dates import dates_of
from ..series.recorded import RecordedTime
from .covariate import Covariate
from .regression import with_constant
from .shrinkage import CLEAR, constants, curve, shrink

_MOMENTS = (20_000, 20)  # that stand for the recorded time: at least, and for each storm
_CELLS = 240  # of the covariate, in which that time is summed; the curves are smooth across one
_FEW_READINGS = 12  # in a cycle; with more, the curves are smooth from one to the next


class Storms(NamedTuple):
    """The instants of all the storms, in the order of the user's rows, and the time that was recorded."""

    days: Array
    recorded: RecordedTime


@dataclass(frozen=True, eq=False)
class Rate:
    """Storms a year. The coefficients are those of its log; a steady rate has only the first."""

    covariate: Covariate  # along time itself, since the ranks of the storms are sparse where they are rare
    coefficients: Array
    evidence: float

    @property
    def varies(self) -> bool:
        """Whether the evidence was clear."""
        return len(self.coefficients) > 1

    def intervals(self, positions: Array) -> Array:
        """Return the mean time between storms, in years."""
        design = with_constant(self.covariate.terms(positions))
        return np.exp(-design[..., : len(self.coefficients)] @ self.coefficients)


def along_time(covariate: Covariate, recorded: RecordedTime) -> Covariate:
    """Return the covariate with even positions over the whole record, unless it has a cycle."""
    if covariate.cycle:
        return covariate
    return replace(covariate, knots=np.array([recorded.starts[0], recorded.ends[-1]]), levels=np.arange(2.0))


def fit_rate(covariate: Covariate, storms: Storms, is_kept: Array) -> Rate:
    """Fit the rate to some of the storms. Each brings the recorded time since the one before it."""
    order = np.argsort(storms.days)
    moments = storms.recorded.moments(max(_MOMENTS[0], _MOMENTS[1] * len(order)))
    owners = order[np.minimum(np.searchsorted(storms.days[order], moments), len(order) - 1)]
    centres, cells = _cells(covariate, _positions(covariate, moments[is_kept[owners]]))
    years = np.bincount(cells, minlength=len(centres)) * storms.recorded.years / len(moments)

    steady = np.log(is_kept.sum() / years.sum())
    of_storms = with_constant(covariate.terms(_positions(covariate, storms.days[is_kept])))
    of_cells = with_constant(covariate.terms(centres))
    likelihood = _Process(of_storms.sum(axis=0), of_cells, years * np.exp(steady))
    fit = shrink(likelihood, [constants(1), curve(of_cells.shape[1] - 1)])
    evidence = float(fit.log_factors[1])
    if evidence < CLEAR:
        return Rate(covariate, np.array([steady]), evidence)
    return Rate(covariate, np.append(steady + fit.coefficients[0], fit.coefficients[1:]), evidence)


def _cells(covariate: Covariate, positions: Array) -> tuple[Array, Array]:
    """Return the cells' positions, and the cell of each of these. Between few readings, no storm can peak."""
    if covariate.cycle and len(covariate.levels) <= _FEW_READINGS:
        return covariate.levels, (np.searchsorted(covariate.levels, positions, "right") - 1) % len(
            covariate.levels
        )
    return (np.arange(_CELLS) + 0.5) / _CELLS, np.minimum(_CELLS * positions, _CELLS - 1).astype(int)


def _positions(covariate: Covariate, instants: Array) -> Array:
    dates = dates_of(instants)
    return covariate.positions_of(
        covariate.time.days(dates.tz_localize("UTC") if covariate.time.zone else dates)
    )


@dataclass(frozen=True)
class _Process:
    """The likelihood of a rate over the steady one, under which the cells expect so many storms."""

    sum_at_storms: Array
    design: Array
    expected: Array

    def __call__(self, coefficients: Array) -> Evaluation:
        return _Evaluation(self, coefficients)


class _Evaluation:
    def __init__(self, process: _Process, coefficients: Array) -> None:
        self._process = process
        self.coefficients = coefficients
        with np.errstate(over="ignore", invalid="ignore"):  # in a step that is too long, and is cut back
            self._expected = process.expected * np.exp(process.design @ coefficients)
        self.loglik = float(process.sum_at_storms @ coefficients - self._expected.sum())

    def slopes(self) -> Slopes:
        design = self._process.design
        return Slopes(
            self._process.sum_at_storms - self._expected @ design, (design.T * self._expected) @ design
        )
