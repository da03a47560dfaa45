"""The table of models, and a validated choice from it that can be applied to any sample."""

from dataclasses import dataclass, field
from inspect import isabstract
from typing import Any

from .._checks import choice
from .._errors import InputError
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.families import FAMILIES
from ..copulas.families.family import Family
from ..data.sample import Sample
from .estimate import Estimate
from .geds.estimator import Geds
from .model import Model
from .parametric.estimator import Parametric
from .radial_spline.estimator import RadialSpline
from .reference import Reference
from .steps import GenestRivest, Gnz

_GEDS = Geds()
MODELS: dict[str, Model] = {
    model.name: model
    for model in (_GEDS, RadialSpline(_GEDS), GenestRivest(), Gnz(), *map(Parametric, FAMILIES.values()))
}


def find_model(model: Any) -> Model:
    """Return the model that a name or a family's class stands for."""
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

    def copula(self, reference: Reference) -> ArchimedeanCopula:
        """Return the fit to the sample of this reference."""
        return self(reference.sample, reference).copula

    def pilots(self, estimate: Estimate, sample: Sample) -> list[ArchimedeanCopula]:
        """Return the copulas that the bootstrap resamples from."""
        return self.model.pilots(estimate, sample, self.options)
