"""The models by name, and the check of what a user asks of one."""

from __future__ import annotations

from collections import ChainMap
from inspect import isabstract
from typing import Any

from .._arguments import choice
from .._errors import InputError
from ..estimation.model import Model
from ..estimation.recipe import Recipe
from ..families import FAMILIES
from ..families.catalogue import BY_NAME
from ..families.family import Family
from ..models.elliptical.model import Gaussian, Student
from ..models.geds.model import Geds
from ..models.parametric.model import Parametric
from ..models.radial.model import RadialSpline
from ..models.steps import GenestRivest, Gnz
from ..models.tilted.model import TiltedSpline
from ..models.vine.model import VineModel
from .automatic import Automatic

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        Geds(),
        RadialSpline(),
        TiltedSpline(),
        GenestRivest(),
        Gnz(),
        *map(Parametric, FAMILIES.values()),
        Gaussian(),
        Student(),
        VineModel(),
    )
}
_BY_OTHER_NAMES: dict[str, Model] = {
    name: Parametric(family) for name, family in BY_NAME.items() if name not in MODELS
}
_BY_OTHER_NAMES[Automatic.name] = Automatic()
BY_ANY_NAME = ChainMap(_BY_OTHER_NAMES, MODELS)


def parse_recipe(model: Any, method: str | None = None, **options: Any) -> Recipe:
    """Validate the user's choice of a model, its method and its options."""
    found = find_model(model)
    if isinstance(found, Automatic) and options:
        found = MODELS[Geds.name]  # the default has no options but those of its generator
    if method is not None:
        if not found.methods:
            raise InputError(f"method={method!r} applies to parametric families, not to {found.name!r}")
        method = choice("method", method, found.methods)
    unknown = options and set(options) - set(found.options)
    if unknown:
        known = ", ".join(found.options) or "none"
        raise InputError(f"unknown option {min(unknown)!r}; the options of {found.name!r} are: {known}")
    return Recipe(found, method, options)


def find_model(model: Any) -> Model:
    """Return the model that a name or a family's class stands for."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Family):
        raise InputError(f"model must be a name or a family class, such as {type(model).__name__} itself")
    if not (isinstance(model, type) and issubclass(model, Family)):
        return BY_ANY_NAME[choice("model", model, BY_ANY_NAME)]
    if isabstract(model):
        raise InputError(f"{model.__name__} must define {', '.join(sorted(model.__abstractmethods__))}")
    return Parametric(model)
