"""The tilted spline as a model: the radial spline of a pair, times a penalised factor."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import softmax

from ..._display import Rows
from ..._errors import FIT_VINE, FitError, InputError, Message
from ...copulas.archimedean.tabulated import TabulatedCopula
from ...copulas.base import Copula
from ...estimation.estimate import Estimate
from ...estimation.likelihood import loglik_less_df
from ...estimation.model import Model
from ...numerics.arrays import Array
from ...numerics.scoring import WEIGHTS, Optimum, WeightSearch, roughness
from ...sample.columns import computed_once
from ...sample.sample import Orientation, Sample
from ...series.sequence import sequence_of
from ..radial.copula import RadialCopula, radial_copula_of
from ..radial.starts import radial_fit, rougher_fits, without_spikes
from .balance import NOT_UNIFORM
from .copula import Balanced, TiltedCopula, balanced
from .factor import Factor
from .likelihood import TiltLikelihood, is_wide
from .splines import Axis, score

# The least weights of the penalty, tried in turn. A pair that lies partly on a curve would take ever
# lighter ones, until its tilt was too sharp for any nodes.
_LEAST_WEIGHTS = (0.004, 0.1, 3.0)
_CLEAR = 4  # in log evidence; an Archimedean sample passes it about once in fifty
# A tilt's gain in log-likelihood less df, under which the other orientation is not tilted. That spares two
# real pairs in three, and costs 0.0002 a held-out row; never to tilt it would cost 0.002.
_NEAR_THE_START = 10

_SIZE = 12  # B-splines along each axis; the penalty does the smoothing, and more only cost time
_MIXED = 2  # of the squared mixed derivative in the penalty, as in a thin plate
_NO_TILT = 100.0  # a weight of the penalty that leaves none; it stands for all the heavier ones
_MOST_WIDE = 4000  # rows with wide boxes; each costs as much as a dozen nodes at every step


class TiltedSpline(Model):
    """The radial spline of a pair, tilted where the data leave it."""

    name = "tilted-spline"
    in_legend = "tilted spline"
    in_prose = "the tilted spline"
    chooses_flip = True
    takes_clusters = False

    def fit(self, sample: Sample) -> Estimate:
        _, finish = self.trial(sample)
        return finish()

    def in_turn(self, orientations: Sequence[Sample]) -> Sequence[Sample]:
        """Begin where the radial spline fits better."""
        if orientations[0].dim == 2:
            with suppress(FitError):  # its trial will say so
                return sorted(orientations, key=_score_of_start, reverse=True)
        return orientations

    def is_conclusive(self, sample: Sample, score: float) -> bool:
        """If the data stay near this orientation's generator, the mirror image would predict no better."""
        return score - _score_of_start(sample) < _NEAR_THE_START

    def trial(self, sample: Sample, *method: str, **options: Any) -> tuple[float, Callable[[], Estimate]]:
        """Leave the fine work on the margins to the orientation that wins."""
        if sample.dim != 2:
            raise InputError(
                Message(
                    f"'tilted-spline' needs two columns, not {sample.dim}",
                    remedy=[FIT_VINE, " fits more, and tilts each pair that needs it"],
                )
            )
        start = radial_fit(sample)
        of_start = _score_of_start(sample)
        sample = without_spikes(sample)
        try:
            tilting = Tilting(sample, _radial(start.copula), _LEAST_WEIGHTS[0])
        except FitError as error:
            return of_start, partial(_untilted, start, error)
        return of_start + max(tilting.net_gain, -_CLEAR), partial(_finished, tilting, sample, start)

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[Copula]:
        """Tilt each of the radial spline's pilots."""
        pilots: list[Copula] = []
        for start in rougher_fits(sample):
            with suppress(FitError):  # the others, or the estimate, serve
                tilting = Tilting(without_spikes(sample), _radial(start), _LEAST_WEIGHTS[0])
                pilots.append(tilting.balanced(is_pilot=True).copula)
        return pilots or [estimate.copula]

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        params = estimate.params
        evidence = params["evidence"] / (sequence_of(sample).joint_autocorrelation_time if sample else 1)
        verdict = "more than noise" if evidence > _CLEAR else "no more than noise"
        discount = "" if evidence == params["evidence"] else ", allowing for serial dependence"
        return [
            ("start", f"radial spline from {params['start']}, in fit.copula.start"),
            ("departure", f"{params['departure']:.3f} nats a row from that generator, which is {verdict}"),
            ("evidence", f"{evidence:.1f}, as the log Bayes factor of a tilt{discount}"),
        ]

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        parts = estimate.parts
        return TiltedCopula(
            radial_copula_of(parts, 2), Factor(parts["tilt"], parts["reach"], parts["margins"])
        )


class Tilting:
    """The fits of a tilt under the likeliest weights of its penalty above a least one, and their average.

    Attributes
    ----------
    best : Optimum
        Its log evidence is the log of the Bayes factor against no tilt.
    df, net_gain : float
        What the average adds to the start's number of parameters, and to its log-likelihood less that.
    """

    def __init__(self, sample: Sample, start: TabulatedCopula, least_weight: float) -> None:
        wide = int(is_wide(sample).sum())
        n = sample.n
        if wide > _MOST_WIDE:
            sample = sample.some_rows(n * _MOST_WIDE // wide)
        self._start = start
        self._axis = Axis(float(score(np.log(sample.size))), _SIZE)
        self._likelihood = TiltLikelihood(sample, start, self._axis)
        penalty = _roughness(self._axis)
        weights = WEIGHTS[(least_weight < WEIGHTS) & (WEIGHTS < _NO_TILT)]
        path = WeightSearch(self._likelihood, penalty, weights, np.zeros(_SIZE**2)).completed()
        self.best = max(path, key=lambda optimum: optimum.log_evidence)
        path = [Optimum(_NO_TILT, np.zeros(_SIZE**2), lambda: 0.0, 0.0, converged=True), *path]
        shares = softmax([optimum.log_evidence for optimum in path])
        self._average = self._likelihood(shares @ [optimum.coefficients for optimum in path])
        self.df = float(shares @ [optimum.df() for optimum in path])
        # Rows that were left out gain less than those that were fitted, by Akaike's df.
        self.net_gain = (self._average.loglik - self.df) * n / sample.n

    def balanced(self, *, is_pilot: bool = False) -> Balanced:
        """Return the average or, for a bootstrap, the likeliest tilt, which is not shrunk towards none."""
        point = self._likelihood(self.best.coefficients) if is_pilot else self._average
        if not np.isfinite(point.loglik):
            raise FitError(NOT_UNIFORM)
        factor = Factor(
            point.coefficients.reshape(_SIZE, _SIZE), self._axis.reach, point.balance.coefficients
        )
        return balanced(self._start, factor)


@computed_once
def _score_of_start(sample: Sample) -> float:
    return loglik_less_df(radial_fit(sample), sample)


def _finished(tilting: Tilting, sample: Sample, start: Estimate) -> Estimate:
    warnings = start.warnings
    for least in _LEAST_WEIGHTS:
        try:
            if least > _LEAST_WEIGHTS[0]:
                tilting = Tilting(sample, _radial(start.copula), least)
            copula, divergence = tilting.balanced()
        except FitError as error:
            failure = error
            warnings = (
                *start.warnings,
                f"the tilt was smoothed further, since under a sharper one {error}",
            )
        else:
            if not tilting.best.converged:
                warnings += ("the tilt's optimiser did not converge; its best point so far is used",)
            figures = {"departure": divergence, "evidence": float(tilting.best.log_evidence)}
            params = {"start": start.params["start"]} | figures
            return replace(
                _estimate(copula, params, start, tilting.df, warnings), least_loglik=start.least_loglik
            )
    return _untilted(start, failure)


def _untilted(start: Estimate, failure: FitError) -> Estimate:
    warning = f"no tilt could be fitted, as {failure}; the result is the radial spline that it starts from"
    params = {"start": start.params["start"], "departure": 0.0, "evidence": 0.0}
    copula = TiltedCopula(_radial(start.copula), Factor.none())
    return _estimate(copula, params, start, 0, (*start.warnings, warning))


def _estimate(
    copula: TiltedCopula, params: dict[str, Any], start: Estimate, df: float, warnings: tuple[str, ...]
) -> Estimate:
    factor = copula._factor
    parts = _radial(copula.start)._parts | {
        "tilt": factor.tilt,
        "reach": factor.reach,
        "margins": factor.margins,
        "tail_ranges": start.parts["tail_ranges"],
    }
    return Estimate(copula, params, start.df + df, warnings, parts=parts)


def _radial(copula: Copula) -> RadialCopula:
    assert isinstance(copula, RadialCopula)
    return copula


def _roughness(axis: Axis) -> Array:
    """Return the radial spline's penalty along each axis, plus the squared mixed derivative."""
    along = roughness(axis.size, axis.spacing)
    across = axis.spacing * np.eye(axis.size)
    slope = np.diff(np.eye(axis.size), axis=0)
    slopes = slope.T @ slope / axis.spacing
    return np.kron(along, across) + np.kron(across, along) + _MIXED * np.kron(slopes, slopes)
