"""The table of models, and a validated choice from it that can be applied to any sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from inspect import Parameter, isabstract, signature
from typing import Any

from .._errors import InputError, choice
from ..copulas.families import FAMILIES
from ..copulas.families.family import Family
from ..data.sample import Sample
from .estimate import Estimate
from .geds.estimator import fit_geds
from .parametric.estimator import METHODS, fit_family
from .radial_spline.estimator import fit_radial_spline
from .steps import fit_genest_rivest, fit_gnz

# An estimator takes a sample, and its options by keyword.
NONPARAMETRIC: dict[str, Callable[..., Estimate]] = {
    "geds": fit_geds,
    "radial-spline": fit_radial_spline,
    "genest-rivest": fit_genest_rivest,
    "gnz": fit_gnz,
}
MODELS = (*NONPARAMETRIC, *FAMILIES)


@dataclass(frozen=True)
class Recipe:
    """A model with its method and options."""

    model: str
    family: type[Family] | None = None
    method: str | None = None
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, model: Any, method: str | None = None, **options: Any) -> "Recipe":
        """Validate the user's choice."""
        if isinstance(model, Family):
            raise InputError(f"model must be a name or a family class, such as {type(model).__name__} itself")
        if isinstance(model, type) and issubclass(model, Family):
            if isabstract(model):
                raise InputError(
                    f"{model.__name__} must define {', '.join(sorted(model.__abstractmethods__))}"
                )
            name, family = model.name, model
        else:
            name = choice("model", model, MODELS)
            family = FAMILIES.get(name)  # type: ignore[assignment]
        if family is not None:
            method = choice("method", "mpl" if method is None else method, METHODS)
        elif method is not None:
            raise InputError(f"method={method!r} applies to parametric families, not to {name!r}")
        known = _options_of(NONPARAMETRIC[name] if family is None else fit_family)
        for option in sorted(set(options) - set(known)):
            raise InputError(
                f"unknown option {option!r}; the options of {name!r} are: {', '.join(known) or 'none'}"
            )
        return cls(name, family, method, options)

    def __call__(self, sample: Sample) -> Estimate:
        """Fit the model."""
        if self.family is None:
            return NONPARAMETRIC[self.model](sample, **self.options)
        return fit_family(sample, self.family, self.method or "mpl", **self.options)


@cache
def _options_of(estimator: Callable[..., Estimate]) -> list[str]:
    return [name for name, p in signature(estimator).parameters.items() if p.kind is Parameter.KEYWORD_ONLY]
