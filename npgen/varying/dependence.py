"""The copula of the adjusted rows: a varying spline, a varying family, or any other model held steady."""

from contextlib import suppress
from typing import Any

from .._errors import FitError, InputError
from ..estimation.estimate import Estimate
from ..estimation.likelihood import loglik
from ..estimation.recipe import Recipe
from ..families import BB1, FAMILIES, Clayton, Frank, Gumbel
from ..families.family import Family, any_member, first_guess
from ..fitting.table import find_model
from ..models.parametric.model import Parametric
from ..models.radial.model import RadialSpline
from ..numerics.arrays import Array
from ..sample.sample import Sample
from .bins import Bin, bins_of
from .covariate import Covariate
from .family import VaryingFamily, fit_family
from .spline import VaryingSpline, fit_varying_spline

Dependence = VaryingSpline | VaryingFamily | Estimate
_ONE_TAILED: tuple[type[Family], ...] = (Clayton, Gumbel)


def fit_dependence(
    recipe: Recipe,
    adjusted: Sample,
    chooses_flip: bool,
    covariate: Covariate,
    bin_of_row: Array,
    terms: Array,
    worth: float,
) -> tuple[Sample, Dependence]:
    """Return the adjusted rows in the orientation that was chosen, and their copula."""
    is_family = isinstance(recipe.model, Parametric) and bool(recipe.model.family.ranges(adjusted.dim))
    if is_family and not any_member(recipe.model.argument, adjusted.dim).has_density:
        raise InputError(f"a family that varies needs a likelihood, and {recipe.model.name} has an atom")
    if is_family and recipe.method != "mpl":
        raise InputError(f"a family that varies is fitted by likelihood, and not by method={recipe.method!r}")
    sample, steady = recipe.oriented(adjusted, "auto" if chooses_flip else ())
    if not (is_family or isinstance(recipe.model, RadialSpline)):
        return sample, steady
    bins = bins_of(sample, bin_of_row, terms, worth)
    if is_family:
        return sample, fit_family(steady.copula, bins)
    penalty = recipe.options.get("penalty")  # the steady fit has checked it
    starts = _starts(recipe.options.get("start"), steady.params["start"], sample, bins)
    splines = [fit_varying_spline(start, bins, not covariate.categories, penalty) for start in starts]
    return sample, max(splines, key=lambda each: each.log_evidence)


def _starts(asked: Any, of_steady: str, sample: Sample, bins: list[Bin]) -> list[VaryingFamily]:
    """Return the family that was asked for, or else the likeliest one and the steady spline's own start."""

    def guess(family: type[Family]) -> Family:
        return first_guess(
            family, sample.rough_tau if family is Frank else max(sample.rough_tau, 0), sample.dim
        )

    if asked is not None:
        model = None if asked == "power-gamma" else find_model(asked)
        if not (isinstance(model, Parametric) and model.family.ranges(sample.dim)):
            raise InputError(f"a spline that varies must start from a family with a parameter, not {asked!r}")
        return [fit_family(guess(model.family), bins)]
    own: type[Family] = FAMILIES.get(of_steady, Frank)
    # Frank has no tail, and a tau of either sign. BB1 has both tails, which may trade places.
    one_tailed = max(_ONE_TAILED, key=lambda family: loglik(guess(family), sample))
    families: list[type[Family]] = [own, Frank, one_tailed if own is Frank else BB1]
    fits = {}
    for family in dict.fromkeys(families):
        with suppress(FitError):  # the others serve
            fits[family] = fit_family(guess(family), bins)
    if not fits:
        raise FitError("no family could follow the covariate, so the spline has no start")
    likeliest = max(fits, key=lambda family: fits[family].log_evidence)
    return [fits[family] for family in dict.fromkeys([likeliest, own]) if family in fits]
