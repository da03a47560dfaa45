"""One model's row in a comparison."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import CANNOT_FIT
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..kendall.base import StepKendall
from ..kendall.empirical import kendall_of
from ..models.fitting import fit_sample
from ..models.imputation import impute, impute_all
from ..models.recipe import Recipe
from ..models.result import Fit, model_warnings
from ..sample.columns import computed_once
from ..sample.sample import Orientation, Sample, is_auto
from ..sample.tables import positions
from . import scores, statistics
from .folds import Folds
from .gof import bootstrap_test


class Entry(NamedTuple):
    """What competes in a comparison: a model with its options, and any flip of its own."""

    recipe: Recipe
    flip: Any = None


@dataclass(frozen=True)
class Judge:
    """Scores one model, knowing nothing of the others."""

    sample: Sample
    flip: Any
    folds: Folds | None
    distance: str
    n_resamples: int

    def __call__(self, entry: Entry) -> tuple[Fit | None, dict[str, Any]]:
        """Return the fit and its row of the table, with the held-out rows' scores under "rows"."""
        recipe = entry.recipe
        try:
            fit = fit_sample(recipe, *self._as_flipped(entry))
        except CANNOT_FIT as error:
            return None, {"note": f"not fitted: {error}"}
        sample = fit._require_sample("compare")
        copula = fit.copula
        lower, upper = copula.tail_dependence
        row: dict[str, Any] = {"tau": copula.tau, "lower_tail": lower, "upper_tail": upper, "df": fit.df}
        notes = model_warnings(recipe, fit._estimate, sample)

        def score(name: str, compute: Callable[[], Any]) -> None:
            try:
                row[name] = compute()
            except CANNOT_FIT as error:
                notes.append(f"no {name}: {error}")

        if copula.has_density:
            row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
            if np.isnan(fit.df):
                notes.append("no df, aic or bic: the function does not tell its number of parameters")
            folds = self.folds
            if folds is not None:
                score("cv", lambda: folds.oriented(sample.orientation).scores(recipe.copula))
            if "cv" in row:
                row |= {"rows": row["cv"], "cv": np.sort(row["cv"]).mean()}
            if row.get("cv") == -np.inf:
                notes.append("a held-out row has zero density")
        else:
            notes.append("singular: no density, so no loglik, aic, bic or cv")
        if not isinstance(copula, ArchimedeanCopula):
            notes.append("no md or ric: they need one generator")
        else:
            row["md"] = scores.minimum_distance(copula, _k_n(sample), sample.n)
            row["ric"] = scores.radial_information(copula, impute_all(sample), self.distance)
        if self.n_resamples and not recipe.model.is_parametric:
            notes.append("no pvalue: it can follow any K_n; use check_archimedean")
        elif self.n_resamples:
            score("pvalue", lambda: self._pvalue(recipe, copula, sample, notes))
        return fit, row | {"note": "; ".join(notes)}

    def _as_flipped(self, entry: Entry) -> tuple[Sample, Any]:
        """Return the sample in the entry's own orientation, if it has one, and its flip."""
        sample = self.sample
        if entry.flip is None or is_auto(entry.flip, sample.names):
            return sample, self.flip if entry.flip is None else entry.flip
        wanted = Orientation(sample.dim, positions("flip", entry.flip, sample.names)).mask
        return sample.toggled(wanted != sample.orientation.mask), entry.flip

    def _pvalue(self, recipe: Recipe, copula: Any, sample: Sample, notes: list[str]) -> float:
        result, failures = bootstrap_test(
            "cvm", statistics.cvm, recipe, copula, sample, self.n_resamples, 1, sample.seed
        )
        notes += failures
        return result.pvalue


@computed_once
def _k_n(sample: Sample) -> StepKendall:
    return kendall_of(impute(sample), "guloksuz")
