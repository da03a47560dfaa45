"""Choose a model by Akaike's criterion, among a few that between them suit most data.

For a pair those are the tilted spline, the Gaussian copula and Student's. For a table they are one generator,
those two, and a vine.
"""

from typing import Any, NamedTuple

import numpy as np

from .._errors import CANNOT_FIT, FitError, InputError, MissingExtra, without_remedy
from ..sample.sample import Sample
from .base import Estimate, Model, loglik_less_df
from .elliptical import Gaussian, Student
from .geds.model import Geds
from .radial.model import RadialSpline
from .recipe import Recipe
from .tilted.model import TiltedSpline
from .vine.model import VineModel

_NARROW = 8  # columns, up to which a vine has all its trees; they cost little there
_CLEAR = 2  # standard deviations of a likelihood ratio, by which a rival must beat one generator


class Candidate(NamedTuple):
    """A fitted model, in the orientation that it chose."""

    recipe: Recipe
    sample: Sample
    estimate: Estimate
    aic: float


class Automatic(Model):
    """Stands for the choice. A fit has the model that was chosen, so nothing is fitted or rebuilt here."""

    name = "auto"

    def fit(self, sample: Sample) -> Estimate:
        raise InputError("the model 'auto' serves fit, compare and study; here, name the model that it chose")

    def rebuild(self, *_: Any) -> Any:
        raise FitError("a fit cannot have the model 'auto'")


def choose(sample: Sample, flip: Any) -> tuple[Candidate, str]:
    """Return the chosen fit, and a few sentences on the choice."""
    candidates = []
    remarks = []
    for model in _models(sample):
        try:
            candidates.append(_fitted(model, sample, flip))
        except MissingExtra:
            remarks.append("The vine was left out, since it needs the extra 'vine'")
        except CANNOT_FIT as error:
            remarks.append(f"{model.name!r} was left out: {without_remedy(error.args[0])}")
    if not candidates:
        raise FitError(f"no model could be fitted. {remarks[0]}")
    candidates.sort(key=lambda each: each.aic)
    chosen = candidates[0]
    generator = next((each for each in candidates if isinstance(each.recipe.model, RadialSpline)), chosen)
    if generator is not chosen and _is_within_chance(generator, chosen):
        remarks.insert(0, "One generator is simpler, and is behind by no more than chance")
        chosen = generator
    scores = ", ".join(f"{_label(each.recipe)} {each.aic:.1f}" for each in candidates)
    return chosen, ". ".join([f"by AIC, lower is better: {scores}", *remarks])


def _models(sample: Sample) -> list[Model]:
    if sample.has_entry:
        return [RadialSpline(Geds())]
    if sample.groups is not None:
        return [RadialSpline(Geds()), Gaussian(), Student()]
    if sample.dim == 2:
        return [TiltedSpline(), Gaussian(), Student()]
    return [RadialSpline(Geds()), Gaussian(), Student(), VineModel()]


def _fitted(model: Model, sample: Sample, flip: Any) -> Candidate:
    options = {}
    if isinstance(model, VineModel) and sample.dim > _NARROW:
        from .vine.trees import trees_that_pay

        options["truncate"] = trees_that_pay(sample)
    recipe = Recipe(model, options=options)
    is_free = flip is None and not sample.orientation.is_survival
    turned, estimate = recipe.oriented(sample, "auto" if is_free else flip)
    return Candidate(recipe, turned, estimate, -2 * loglik_less_df(estimate, turned))


def _is_within_chance(simple: Candidate, rival: Candidate) -> bool:
    """With k more df, twice the rival's gain in log-likelihood has the spread sqrt(2 k) by chance alone."""
    more = rival.estimate.df - simple.estimate.df
    return bool(more > 0 and simple.aic - rival.aic < _CLEAR * np.sqrt(2 * more))


def _label(recipe: Recipe) -> str:
    trees = recipe.options.get("truncate")
    return f"vine of {trees} tree{'s' * (trees > 1)}" if trees else recipe.model.name
