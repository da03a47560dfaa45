"""One model's row in a comparison."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import CANNOT_FIT
from ..data.sample import Sample
from ..estimators.recipe import Recipe
from ..estimators.reference import Reference
from ..estimators.result import Fit, make_fit, origin
from ..kendall.steps import StepKendall
from . import scores, statistics
from .folds import Folds
from .gof import bootstrap_test


@dataclass(frozen=True)
class Judge:
    """Scores one model, knowing nothing of the others."""

    reference: Reference
    points: Sample
    steps: StepKendall | None
    folds: Folds | None
    distance: str
    n_resamples: int
    warnings: tuple[str, ...]
    dropped: int

    def __call__(self, recipe: Recipe) -> tuple[Fit | None, dict[str, Any]]:
        """Return the fit and its row of the table, with the held-out rows' scores under "rows"."""
        sample = self.reference.sample
        try:
            estimate = recipe(sample, self.reference)
        except CANNOT_FIT as error:
            return None, {"note": f"not fitted: {error}"}
        fit, copula = make_fit(recipe, estimate, sample, self.warnings, self.dropped), estimate.copula
        lower, upper = copula.tail_dependence
        row: dict[str, Any] = {"tau": copula.tau, "lower_tail": lower, "upper_tail": upper, "df": fit.df}
        notes = list(fit.warnings[len(self.warnings) :])

        def score(name: str, compute: Callable[[], Any]) -> None:
            try:
                row[name] = compute()
            except CANNOT_FIT as error:
                notes.append(f"no {name}: {error}")

        if copula.has_density:
            row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
            if (folds := self.folds) is not None:
                score("cv", lambda: folds.scores(recipe.copula))
            if "cv" in row:
                row |= {"rows": row["cv"], "cv": np.sort(row["cv"]).mean()}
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
        if self.n_resamples and not recipe.model.is_parametric:
            notes.append("no pvalue: it can follow any K_n; use check_archimedean")
        elif self.n_resamples:
            score("pvalue", lambda: self._pvalue(fit, notes))
        return fit, row | {"note": "; ".join(notes)}

    def _pvalue(self, fit: Fit, notes: list[str]) -> float:
        sample = self.reference.sample
        arguments = origin(fit).recipe, fit.copula, sample, self.n_resamples, 1, sample.seed
        result, failures = bootstrap_test("cvm", statistics.cvm, *arguments)
        notes += failures
        return result.pvalue
