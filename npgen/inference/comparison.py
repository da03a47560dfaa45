"""Families and splines in one table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from textwrap import fill
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._errors import InputError, choice, warn, whole
from .._types import (
    Columns,
    Criterion,
    Data,
    Distance,
    Method,
    Missing,
    ModelName,
    Observed,
    Rng,
    Scale,
    Ties,
)
from ..copulas.families import FAMILIES
from ..copulas.families.family import Family
from ..data.sample import Sample
from ..data.screening import doubts
from ..data.validation import prepare
from ..estimators.parametric.estimator import METHODS
from ..estimators.recipe import Recipe, find_model
from ..estimators.result import Fit, make_fit, origin
from ..estimators.ties import drawn
from ..kendall.empirical import has_kendall, kendall_of
from ..kendall.steps import StepKendall
from . import scores, statistics
from .gof import bootstrap_test
from .parallel import MAX_TASKS, run

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = get_args(Criterion)
DEFAULT_MODELS = ("geds", "radial-spline", *FAMILIES)
_COLUMNS = ("tau", "lower_tail", "upper_tail", "loglik", "df", "aic", "bic", "cv", "md", "ric", "pvalue")
_CANNOT_FIT = (ValueError, ArithmeticError, RuntimeError)  # InputError and FitError among them


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    table : pandas.DataFrame
        One row a model, best first. A score that was asked for but is missing has its reason in ``note``.
    fits : dict of str to Fit
        The models that could be fitted, best first.
    criterion : str
    """

    table: "pd.DataFrame"
    fits: dict[str, Fit]
    criterion: str

    @property
    def best(self) -> Fit:
        """The fit that ranks first."""
        if np.isnan(self.table[self.criterion].iloc[0]):
            raise InputError(f"no model has a {self.criterion} score, so none is best; see the table's notes")
        return self.fits[self.table.index[0]]

    def __repr__(self) -> str:
        shown = self.table.drop(columns="note").dropna(axis=1, how="all")
        text = shown.to_string(formatters=FORMATS, na_rep="-", index_names=False)
        groups = self.table.groupby("note", sort=False).groups.items()
        notes = [
            fill(f"{', '.join(names)}: {note}", 100, subsequent_indent="  ") for note, names in groups if note
        ]
        return "\n".join([title(self.criterion), text, *([""] if notes else []), *notes])

    def _repr_html_(self) -> str:
        table = self.table.dropna(axis=1, how="all").to_html(formatters=FORMATS, na_rep="-", escape=True)
        return f"<p><b>{escape(title(self.criterion))}</b></p>{table}"


def title(criterion: str) -> str:
    """Return the heading of a comparison."""
    return f"Models ranked by {criterion} ({'higher' if criterion == 'cv' else 'lower'} is better)"


FORMATS = {
    name: f"{{:z{spec}}}".format
    for name, spec in zip(_COLUMNS, [*[".3f"] * 3, *[".1f"] * 4, ".4f", ".2e", ".3f", ".3f"], strict=True)
}


def compare(
    data: Data,
    models: Iterable[ModelName | type[Family]] | ModelName | None = None,
    *,
    criterion: Criterion = "cv",
    n_resamples: int = 0,
    n_jobs: int = 1,
    rng: Rng = 0,
    method: Method = "mpl",
    folds: int = 5,
    distance: Distance = "l2",
    margins: Scale = "ranks",
    flip: Columns = (),
    missing: Missing = "raise",
    observed: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
) -> Comparison:
    """Fit several models and rank them.

    Parameters
    ----------
    data : array_like or DataFrame
    models : sequence of str or Family subclass, optional
        By default both splines and every family.
    criterion : {"cv", "aic", "bic", "md", "ric"}
        The held-out log-density a row, an information criterion, Guloksuz's distance to K_n, or
        Qu's radial distance. The last two charge nothing for flexibility, and so favour splines.
        They see tied values as drawn under the radial spline.
    n_resamples : int
        If positive, each family gets the p-value of `gof` from this many resamples.
    n_jobs : int
    rng : int or numpy.random.Generator
        Breaks ties, and draws the folds and the resamples.
    method : str
        How the families are estimated, as in `fit`.
    folds : int
        Of the cross-validation; 0 skips it.
    distance : {"l2", "kolmogorov", "hellinger"}
        The variant of "ric".
    margins, flip, missing, observed, survival, ties
        As in `fit`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import npgen
    >>> npgen.compare(npgen.datasets.load("acme"), ["clayton", "gumbel", "frank"]).best.model
    'clayton'
    """
    import pandas as pd

    criterion, distance = (
        choice("criterion", criterion, CRITERIA),
        choice("distance", distance, scores.DISTANCES),
    )
    recipes = _recipes(models, choice("method", method, METHODS))
    sample, notices, dropped = prepare(
        data,
        margins=margins,
        flip=flip,
        missing=missing,
        observed=observed,
        survival=survival,
        ties=ties,
        rng=rng,
    )
    if criterion == "cv" or folds != 0:
        whole("folds", folds, 2, sample.n)
    points = drawn(sample)  # once, so that no model is measured against its own draws
    steps = kendall_of(points, "guloksuz") if criterion == "md" or has_kendall(points) else None
    if criterion == "ric":
        statistics.require_uncensored(sample)
    messages = (*notices, *doubts(sample))
    resamples = whole("n_resamples", n_resamples, 0, MAX_TASKS)
    judge = _Judge(sample, points, steps, folds, distance, resamples, messages, dropped)
    fits, rows = zip(*run(judge, recipes, n_jobs, "compare"), strict=True)

    names = pd.Index([recipe.model.name for recipe in recipes], name="model")
    table = pd.DataFrame(list(rows), names, [*_COLUMNS, "note"]).astype(dict.fromkeys(_COLUMNS, float))
    table = table.sort_values(criterion, ascending=criterion != "cv", kind="stable")
    by_name = {fit.model: fit for fit in fits if fit is not None}
    ranked = {name: by_name[name] for name in table.index if name in by_name}
    warn(next(iter(ranked.values())).warnings if ranked else messages)
    return Comparison(table, ranked, criterion)


def _recipes(models: Any, method: str) -> list[Recipe]:
    if models is None:
        models = DEFAULT_MODELS
    listed = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    recipes = [Recipe.parse(model, method if find_model(model).methods else None) for model in listed]
    names = [recipe.model.name for recipe in recipes]
    if not names or len(set(names)) < len(names):
        raise InputError(f"models must name at least one model, and each only once, not {names}")
    return recipes


@dataclass(frozen=True)
class _Judge:
    """Scores one model, knowing nothing of the others."""

    sample: Sample
    points: Sample
    steps: StepKendall | None
    folds: int
    distance: str
    n_resamples: int
    warnings: tuple[str, ...]
    dropped: int

    def __call__(self, recipe: Recipe) -> tuple[Fit | None, dict[str, Any]]:
        sample = self.sample
        try:
            estimate = recipe(sample)
        except _CANNOT_FIT as error:
            return None, {"note": f"not fitted: {error}"}
        fit, copula = make_fit(recipe, estimate, sample, self.warnings, self.dropped), estimate.copula
        row = dict(zip(_COLUMNS, [copula.tau, *copula.tail_dependence], strict=False)) | {"df": fit.df}
        notes = list(fit.warnings[len(self.warnings) :])

        def score(name: str, compute: Callable[[], float]) -> None:
            try:
                row[name] = compute()
            except _CANNOT_FIT as error:
                notes.append(f"no {name}: {error}")

        if copula.has_density:
            row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
            if self.folds:
                score("cv", lambda: scores.cross_validation(recipe, sample, self.folds))
            if row.get("cv") == -np.inf:
                notes.append("a held-out row has zero density")
        else:
            notes.append("singular: no density, so no loglik, aic, bic or cv")
        if self.steps is not None:
            row["md"] = scores.minimum_distance(copula, self.steps, sample.n)
        if self.points.censored:
            notes.append(f"no {'md or ' if self.steps is None else ''}ric under censoring")
        else:
            row["ric"] = scores.radial_information(copula, self.points, self.distance)
        if self.n_resamples and recipe.method is None:
            notes.append("no pvalue: it can follow any K_n; use check_archimedean")
        elif self.n_resamples:
            score("pvalue", lambda: self._pvalue(fit, notes))
        return fit, row | {"note": "; ".join(notes)}

    def _pvalue(self, fit: Fit, notes: list[str]) -> float:
        arguments = origin(fit).recipe, fit.copula, self.sample, self.n_resamples, 1, self.sample.seed
        result, failures = bootstrap_test("cvm", statistics.cvm, *arguments)
        notes += failures
        return result.pvalue
