"""The tilted spline as a model."""

from contextlib import suppress
from functools import partial
from typing import Any

from ..._display import Rows
from ..._errors import FIT_VINE, FitError, InputError, Message
from ...copulas.base import Copula
from ...copulas.radial import RadialCopula
from ...copulas.tilted.copula import TiltedCopula, factor_of
from ...copulas.tilted.factor import Factor
from ...sample.sample import Sample
from ..estimate import Estimate
from ..likelihood import loglik
from ..model import Model, Stored, Trial
from ..radial_spline.fitting import rougher_fits, spike_free
from ..reference import Reference
from .tilting import Tilting

# The least weights of the penalty, tried in turn. A pair that lies partly on a curve would take ever
# lighter ones, until its tilt was too sharp for any nodes.
_LEAST_WEIGHTS = (0.004, 0.1, 3.0)
_CLEAR = 4  # in log evidence; an Archimedean sample passes it about once in fifty


class TiltedSpline(Model):
    """The radial spline of a pair, tilted where the data leave it."""

    name = "tilted-spline"
    chooses_flip = True

    def fit(self, sample: Sample, reference: Reference) -> Estimate:
        return self.trial(reference).finish()

    def trial(self, reference: Reference, *method: str, **options: Any) -> Trial:
        """Leave the fine work on the margins to the orientation that wins."""
        if reference.sample.dim != 2:
            raise InputError(
                Message(
                    f"'tilted-spline' needs two columns, not {reference.sample.dim}",
                    remedy=[FIT_VINE, " fits more, and tilts each pair that needs it"],
                )
            )
        sample = spike_free(reference.sample)
        start = reference.estimate
        loglik_less_df = loglik(start.copula, reference.sample) - start.df
        try:
            tilting = Tilting(sample, _radial(start.copula), _LEAST_WEIGHTS[0])
        except FitError as error:
            return Trial(loglik_less_df, partial(_untilted, start, error))
        gain = max(tilting.gain - tilting.df, -_CLEAR)
        return Trial(loglik_less_df + gain, partial(_finished, tilting, sample, start))

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[Copula]:
        """Tilt each of the radial spline's pilots."""
        pilots: list[Copula] = []
        for start in rougher_fits(sample):
            with suppress(FitError):  # the others, or the estimate, serve
                tilting = Tilting(spike_free(sample), _radial(start), _LEAST_WEIGHTS[0])
                pilots.append(tilting.balanced(is_pilot=True).copula)
        return pilots or [estimate.copula]

    def describe(self, estimate: Estimate) -> Rows:
        params = estimate.params
        verdict = "more than noise" if params["evidence"] > _CLEAR else "no more than noise"
        return [
            ("start", f"radial spline from {params['start']}, in fit.copula.start"),
            ("departure", f"{params['departure']:.3f} nats a row from that generator, which is {verdict}"),
            ("evidence", f"{params['evidence']:.1f}, as the log Bayes factor of a tilt"),
        ]

    def store(self, estimate: Estimate) -> dict[str, Any]:
        assert isinstance(estimate.copula, TiltedCopula)
        start = _radial(estimate.copula.start)
        factor = factor_of(estimate.copula)
        return {"nodes": start.nodes, "log_density": start.log_density} | {
            name: getattr(factor, name) for name in ("tilt", "reach", "margins")
        }

    def rebuild(self, stored: Stored) -> Estimate:
        parts = stored.parts
        start = RadialCopula(parts["nodes"], parts["log_density"], 2)
        factor = Factor(parts["tilt"], parts["reach"], parts["margins"])
        return Estimate(TiltedCopula(start, factor), stored.params, stored.df)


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
                f"the tilt is smoother than the data ask, as with a sharper one {error}",
            )
        else:
            if not tilting.best.converged:
                warnings += ("the tilt's optimiser did not converge; its best point so far is used",)
            figures = {"departure": divergence, "evidence": float(tilting.best.log_evidence)}
            return Estimate(
                copula, {"start": start.params["start"]} | figures, start.df + tilting.df, warnings
            )
    return _untilted(start, failure)


def _untilted(start: Estimate, failure: FitError) -> Estimate:
    warning = f"no tilt could be fitted, as {failure}; the result is the radial spline that it starts from"
    params = {"start": start.params["start"], "departure": 0.0, "evidence": 0.0}
    return Estimate(
        TiltedCopula(_radial(start.copula), Factor.none()), params, start.df, (*start.warnings, warning)
    )


def _radial(copula: Copula) -> RadialCopula:
    assert isinstance(copula, RadialCopula)
    return copula
