"""One model's row in a comparison, and the scores in it."""

from math import isqrt
from typing import Any, NamedTuple, get_args

import numpy as np

from .._errors import CANNOT_FIT
from .._types import Distance
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..estimation.fitted import Fitted, model_warnings
from ..estimation.recipe import Recipe
from ..families.family import Family
from ..fitting.errors import known_errors
from ..fitting.fit import fit_sample
from ..kendall.base import StepKendall
from ..models.radial.imputation import first_k_n, impute_all
from ..sample.names import positions
from ..sample.sample import Orientation, Sample, is_auto
from .folds import Folds
from .gof import STATISTICS, bootstrap_test, decompose

DISTANCES = get_args(Distance)


class Entry(NamedTuple):
    """What competes in a comparison: a model with its options, and any flip of its own."""

    recipe: Recipe
    flip: Any = None


def fit_and_row(
    sample: Sample, flip: Any, folds: Folds | None, distance: str, n_resamples: int, entry: Entry
) -> tuple[Fitted | None, dict[str, Any]]:
    """Return a model's fit and its row of the table, with the held-out rows' scores under "rows"."""
    try:
        fit = fit_sample(entry.recipe, *_as_flipped(sample, flip, entry))
        lower, upper = fit.copula.tail_dependence
        row: dict[str, Any] = {"tau": fit.copula.tau, "lower_tail": lower, "upper_tail": upper, "df": fit.df}
    except CANNOT_FIT as error:
        return None, {"note": f"not fitted: {error}"}
    if fit.is_unidentified:
        row |= dict.fromkeys(["tau", "lower_tail", "upper_tail"], np.nan)
    modelled = fit.as_modelled if fit.recipe.turn else fit
    sample = modelled.require_sample("compare")
    recipe = modelled.recipe
    copula = modelled.copula
    warnings = model_warnings(recipe, modelled.estimate, sample)

    if copula.has_density:
        row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
        if np.isnan(fit.df):
            warnings.append("no df, aic or bic: the function does not tell its number of parameters")
    else:
        warnings.append("singular: no density, so no loglik, aic, bic or cv")
    if copula.has_density and folds is not None:
        try:
            row["rows"] = folds.oriented(sample.orientation).scores(recipe.copula)
        except CANNOT_FIT as error:
            warnings.append(f"no cv: {error}")
        else:
            row["cv"] = np.sort(row["rows"]).mean()
            if row["cv"] == -np.inf:
                warnings.append("a held-out row has zero density")

    if sample.has_entry:
        warnings.append("no md or ric after a late entry")
    elif isinstance(copula, ArchimedeanCopula):
        row["md"] = minimum_distance(copula, first_k_n(sample), sample.size)
        if has_atom(fit):
            warnings.append("no ric: ranks blur an atom")
        else:
            row["ric"] = radial_information(copula, impute_all(sample), distance)
    else:
        warnings.append("no md or ric: they need one generator")

    if n_resamples and not recipe.model.is_parametric:
        warnings.append("no pvalue: it can follow any K_n; use check_archimedean")
    elif n_resamples:
        try:
            test, failures = bootstrap_test(
                "cvm", STATISTICS["cvm"], recipe, copula, sample, n_resamples, 1, sample.seed
            )
        except CANNOT_FIT as error:
            warnings.append(f"no pvalue: {error}")
        else:
            row["pvalue"] = test.pvalue
            warnings += failures
    if isinstance(copula, Family):
        row["parameters"] = {
            name: (value, (known_errors(fit) or {}).get(name, np.nan)) for name, value in fit.params.items()
        }
    return fit, row | {"note": "; ".join(warnings)}


def has_atom(fit: Fitted) -> bool:
    """Return whether a fit's K has an atom at 0."""
    if isinstance(fit.copula, Family):
        return not fit.copula.has_density
    return fit.recipe.model.atom(fit.estimate) > 0


def _as_flipped(sample: Sample, flip: Any, entry: Entry) -> tuple[Sample, Any]:
    """Return the sample in the entry's own orientation, if it has one, and its flip."""
    if entry.flip is None or is_auto(entry.flip, sample.names):
        return sample, flip if entry.flip is None else entry.flip
    wanted = Orientation(sample.dim, positions("flip", entry.flip, sample.names)).mask
    return sample.toggled(wanted != sample.orientation.mask), entry.flip


def minimum_distance(copula: ArchimedeanCopula, steps: StepKendall, n: float) -> float:
    """Return Guloksuz's integral of (K_n - K)^2 dK_n, in which K_n counts out of n + 1."""
    known = steps.points >= steps.identified[0]
    errors = steps.heights[known] * n / (n + 1) - copula.kendall.cdf(steps.points[known])
    return float(steps.masses[known] @ errors**2)


def radial_information(copula: ArchimedeanCopula, sample: Sample, distance: str) -> float:
    """Return Qu, Zhou and Shen's distance between the observed radii and the copula's radial distribution."""
    n = sample.size
    log_radii = decompose(copula, sample)[0]
    order = np.argsort(log_radii)
    weights = sample.weights[order]
    model = copula._radial_cdf(log_radii[order])
    errors = np.cumsum(weights) / n - model
    if distance == "l2":
        return float(weights @ errors**2)
    if distance == "kolmogorov":
        return float(max(errors.max(), (weights / n - errors).max()))
    cells = isqrt(int(n))  # of equal chance; ungrouped, a sample and a density are always at distance 1
    shares = np.histogram(model, cells, (0, 1), weights=weights)[0] / n
    return float(np.sqrt(np.sum((np.sqrt(shares) - np.sqrt(1 / cells)) ** 2) / 2))
