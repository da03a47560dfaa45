"""The table of models, and a validated choice from it that can be applied to any sample."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from inspect import isabstract
from typing import Any

from .._arguments import choice
from .._errors import FitError, InputError
from ..copulas.base import Copula
from ..families import FAMILIES
from ..families.family import Family
from ..sample.sample import Sample, is_auto
from .elliptical import Gaussian, Student
from .estimate import Estimate
from .geds.estimator import Geds
from .model import Model, Trial
from .parametric.estimator import Parametric
from .radial_spline.estimator import RadialSpline
from .reference import Reference
from .steps import GenestRivest, Gnz
from .tilted_spline.estimator import TiltedSpline

_GEDS = Geds()
_TIED = 1e-3  # in log-likelihood: a mirror image must do better than a symmetric model's rounding
MODELS: dict[str, Model] = {  # the vine adds itself, as it is built from these
    model.name: model
    for model in (
        _GEDS,
        RadialSpline(_GEDS),
        TiltedSpline(),
        GenestRivest(),
        Gnz(),
        *map(Parametric, FAMILIES.values()),
        Gaussian(),
        Student(),
    )
}


def find_model(model: Any) -> Model:
    """Return the model that a name or a family's class stands for."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Family):
        raise InputError(f"model must be a name or a family class, such as {type(model).__name__} itself")
    if not (isinstance(model, type) and issubclass(model, Family)):
        return MODELS[choice("model", model, MODELS)]
    if isabstract(model):
        raise InputError(f"{model.__name__} must define {', '.join(sorted(model.__abstractmethods__))}")
    return Parametric(model)


@dataclass(frozen=True)
class Recipe:
    """A model with its method and options."""

    model: Model
    method: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, model: Any, method: str | None = None, **options: Any) -> "Recipe":
        """Validate the user's choice."""
        found = find_model(model)
        if found.methods:
            method = found.methods[0] if method is None else choice("method", method, found.methods)
        elif method is not None:
            raise InputError(f"method={method!r} applies to parametric families, not to {found.name!r}")
        unknown = options and set(options) - set(found.options)
        if unknown:
            known = ", ".join(found.options) or "none"
            raise InputError(f"unknown option {min(unknown)!r}; the options of {found.name!r} are: {known}")
        return cls(found, method, options)

    def __call__(self, sample: Sample, reference: Reference | None = None) -> Estimate:
        """Fit the model. Pass the sample's reference fit to share it."""
        method = () if self.method is None else (self.method,)
        return self.model.fit(sample, reference or Reference(sample), *method, **self.options)

    def copula(self, reference: Reference) -> Any:
        """Return the fit to the sample of this reference."""
        return self(reference.sample, reference).copula

    def trial(self, reference: Reference) -> Trial:
        """Fit the model far enough to judge it."""
        method = () if self.method is None else (self.method,)
        return self.model.trial(reference, *method, **self.options)

    def oriented(self, reference: Reference, flip: Any) -> tuple[Reference, Estimate]:
        """Fit the model in the sample's orientation or, if ``flip`` leaves that open, in the better one."""
        sample = reference.sample
        is_left = flip is None and self.model.chooses_flip and not sample.orientation.is_survival
        if self.model.is_flip_free or not (is_left or is_auto(flip, sample.names)):
            return reference, self(sample, reference)
        if sample.thinned is not sample:
            mask = self.oriented(Reference(sample.thinned), flip)[0].sample.orientation.mask
            reference = Reference(sample.toggled(mask != sample.orientation.mask))
            return reference, self(reference.sample, reference)
        trials = []
        failures = []
        for handicap, side in zip((0, _TIED), reference.orientations, strict=True):
            try:
                trial = self.trial(side)
            except (FitError, InputError) as error:
                failures.append(error)
            else:
                trials.append((trial.loglik_less_df - handicap, side, trial))
        if not trials:
            raise failures[0]
        _, side, trial = max(trials, key=lambda entry: entry[0])
        estimate = trial.finish()
        warnings = [
            f"the mirror image of this orientation could not be fitted: {error}" for error in failures
        ]
        return side, replace(estimate, warnings=(*estimate.warnings, *warnings))

    def pilots(self, estimate: Estimate, sample: Sample) -> Sequence[Copula]:
        """Return the copulas that the bootstrap resamples from."""
        return self.model.pilots(estimate, sample, self.options)


def turned_if_asked(sample: Sample, flip: Any) -> Reference:
    """Return the reference of a sample, in the radial spline's orientation if ``flip`` is "auto"."""
    reference = Reference(sample)
    return (
        Recipe.parse("radial-spline").oriented(reference, flip)[0]
        if is_auto(flip, sample.names)
        else reference
    )
