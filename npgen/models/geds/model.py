"""GeD as a model. From top to bottom: impute, choose the knots, solve, add the tails, and recover.

With ``tails="spline"`` and untied rows, that is just `empirical_kendall`, `fit_spline` and `recover`.
Otherwise the radial spline helps in three ways: ties are first imputed under it, its K places the knots of
some candidate splines, and it supplies the tails.
"""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ..._arguments import boolean, choice
from ..._display import Rows
from ..._types import Selection, Tails
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.archimedean.recovery import recover
from ...copulas.base import Copula
from ...estimation.estimate import Estimate
from ...estimation.model import Model
from ...geds import choose_knots, most_knots
from ...geds.knots import free_knots, has_data, stage_a
from ...geds.least_squares import Points, SplineProblem, information_criteria
from ...kendall.base import KendallDistribution, censoring_warnings, too_few_steps
from ...kendall.empirical import kendall_of
from ...kendall.spline import SplineKendall, moving_average
from ...numerics.arrays import Array, rises
from ...sample.sample import Orientation, Sample
from ..radial.imputation import first_k_n, imputation_rounds, impute, needs_imputation
from ..radial.starts import radial_fit, rougher_fits
from .tails import SplineWithTails, recover_with_tails

_CUBIC = 4  # the order of the candidates; quadratic ones too would gain 2% of the loss, for twice the work
_MORE_KNOTS = range(-2, 4)  # than would give as many coefficients as stage A's best spline has
_PLAUSIBLE = 10  # in AIC; K_n rules out a spline that is further than this behind
_LEAST_DENSITY = 1e-9  # so that a flat stretch of K has a logarithm
_PILOT_KNOTS = 3  # enough more for resamples to show the smoothing bias, without much more noise
_BLURRED_ATOM = (
    "K has an atom at 0, but ties blur the curve on which its rows lie. So its share is too low, and "
    "resamples may lose it altogether; use the unrounded values if you have them"
)
_TAILS_STALLED = "the fit by likelihood that supplies the tails did not converge, so they are less sure"


class Geds(Model):
    """The GeD spline for K, and the copula recovered from it. `npgen.fit` describes the options."""

    name = "geds"
    in_legend = "GeD spline"
    in_prose = "the GeD spline"

    def obstacle(self, sample: Sample) -> str:
        if sample.is_wide:
            return f"K_n cannot tell the generator in {sample.dim:,} columns"
        return "K_n cannot allow for a late entry" if sample.has_entry else too_few_steps(first_k_n(sample))

    def fit(
        self,
        sample: Sample,
        *,
        order: int | None = None,
        knots: Any = None,
        max_knots: int | None = None,
        select: str = "aic",
        refine: bool = False,
        tails: Tails = "fitted",
    ) -> Estimate:
        refine = boolean("refine", refine)
        select = choice("select", select, get_args(Selection))
        has_fitted_tails = choice("tails", tails, get_args(Tails)) == "fitted"

        copula = None  # each round imputes under the last one's
        for turn in range(imputation_rounds(sample) if needs_imputation(sample) else 1):
            points = impute(sample, copula, turn)
            k_n = kendall_of(points, "guloksuz") if turn else first_k_n(sample)
            warnings = censoring_warnings(k_n)
            # The radial spline cannot have an atom, and is no guide to a K that has one.
            radial = radial_fit(sample.thinned) if has_fitted_tails and not k_n.shown_atom else None

            steps = Points.of(k_n)
            most = most_knots(steps, max_knots)
            problem = choose_knots(steps, order, knots, most, select)
            if radial and knots is None and select == "aic":
                problem = with_refined_knots(problem, radial.copula.kendall, order or _CUBIC, most)
            if refine:
                problem, stalled = free_knots(problem)
                warnings += stalled

            spline = problem.solve(by_dual=sample.is_resample)
            spline.identified = sample.identified

            copula = recover_with_tails(spline, sample, points, radial.copula) if radial else recover(spline)

        if radial and radial.warnings:
            warnings += (_TAILS_STALLED,)
        if problem.points.atom and sample.tied_share:
            warnings += (_BLURRED_ATOM,)
        placed = 0 if np.ndim(knots) and not refine else len(spline.knots)
        df = problem.size + placed + (problem.points.atom > 0)
        params = {"knots": spline.knots, "coefficients": spline.coefficients, "order": spline.order}
        parts = {"unconstrained": problem.unconstrained} | _parts_of(copula)
        if radial:
            parts["tail_ranges"] = radial.parts["tail_ranges"]
        return Estimate(copula, params, df, warnings, parts=parts)

    def singular_score(self, sample: Sample) -> float:
        """Rows that lie on a curve are likelier under a fit that has that curve than under any density."""
        return np.inf

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        kendall = estimate.copula.kendall
        if isinstance(kendall, SplineWithTails):
            where = (
                f"follows this spline for t from {kendall.body[0]:.3g} to {kendall.body[1]:.3g}, and fades "
                "into the radial spline's tails beyond, so the knots alone do not give this fit. "
                "tails='spline' keeps the spline to both ends"
            )
        else:
            where = "is this spline throughout, with no fitted tails"
        rows = [*super().describe(estimate, sample), ("K", where)]
        atom = self.atom(estimate)
        if atom:
            rows.append(("atom", f"K(0) = {atom:.3f}: that share of the rows lies on the curve C(u, v) = 0"))
        return rows

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[ArchimedeanCopula]:
        """Return undersmoothed fits: more knots from stage A's path, and each plausible shape of tail."""
        knots = estimate.params["knots"]
        order = estimate.params["order"]
        imputed = impute(sample, estimate.copula)
        points = Points.of(kendall_of(imputed, "guloksuz"))
        path, _ = stage_a(points, len(knots) + _PILOT_KNOTS + order - 2)
        more = moving_average(path[-1], order - 1)
        spline = SplineProblem(points, more if len(more) > len(knots) else knots, order).solve()
        if not isinstance(estimate.copula.kendall, SplineWithTails):
            return [recover(spline)]
        return [recover_with_tails(spline, sample, imputed, tails) for tails in rougher_fits(sample.thinned)]

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        parts = estimate.parts
        spline = SplineKendall(dim=orientation.dim, **estimate.params)
        spline.identified = identified
        if "logits" in parts:
            logit_t, logit_k = parts["logits"]
            return recover(SplineWithTails(spline, logit_t, logit_k, parts["body"]))
        spline._ode_tolerances = tuple(parts["tolerances"])
        return recover(spline)

    def atom(self, estimate: Estimate) -> float:
        return float(estimate.params["coefficients"][0])

    def unconstrained(self, estimate: Estimate) -> SplineKendall:
        spline = estimate.copula.kendall
        return SplineKendall(spline.knots, estimate.parts["unconstrained"], spline.order, spline.dim)


def _parts_of(copula: Any) -> dict[str, Any]:
    """Return what a saved file holds of a fit's K, besides the spline."""
    kendall = copula.kendall
    if isinstance(kendall, SplineWithTails):
        return {"logits": kendall.logits, "body": kendall.body}
    return {"tolerances": kendall._ode_tolerances}


def with_refined_knots(
    best: SplineProblem, smooth_k: KendallDistribution, order: int, most: int
) -> SplineProblem:
    """Return stage A's best spline or a candidate: of those that K_n allows, the one nearest to a smooth K.

    AIC alone would favour whichever follows the noise of K_n, which that K has smoothed away.
    """
    points = best.points
    heights = smooth_k.cdf(points.x)
    smooth = replace(points, y=heights, masses=np.diff(heights, prepend=0))
    counts = [best.size - (order - 2) + more for more in _MORE_KNOTS]
    counts = [count for count in counts if 0 < count <= most and 3 < count + order < len(points.x)]
    candidates = [best]
    for knots in equidistributed_knots(smooth, counts):
        if has_data(points.x, np.concatenate([[0], knots, [1]])) and (rises(knots) > 0).all():
            candidates.append(SplineProblem(points, knots, order))
    aic = information_criteria(candidates, 2)
    distances = smooth.deviances(np.array([heights - each.basis @ each.screened for each in candidates]))
    return candidates[np.where(aic <= aic.min() + _PLAUSIBLE, distances, np.inf).argmin()]


def equidistributed_knots(points: Points, counts: list[int]) -> list[Array]:
    """Return so many knots, for each count, as cut the integral of |d log k|^(2/3) dK^(1/3) into equal parts.

    Here k is K's density. A stretch with mass m, over which log k changes by c, loses about m c^2 if k is
    taken as flat in it. These knots make that loss the same in every stretch.
    """
    t, first = np.unique(np.append(points.x, 1), return_index=True)
    heights = np.append(points.y, 1)[first]
    if points.first_known == 0:
        t = np.append(0, t)
        heights = np.append(0, heights)
    log_density = np.log(np.maximum(np.diff(heights) / np.diff(t), _LEAST_DENSITY))
    masses = np.maximum(heights[2:] - heights[:-2], 0) / 2
    integral = np.append(0, np.cumsum(np.abs(np.diff(log_density)) ** (2 / 3) * masses ** (1 / 3)))
    middles = (t[1:] + t[:-1]) / 2
    all_shares = [np.arange(1, count + 1) / (count + 1) for count in counts]
    return [np.interp(shares * integral[-1], integral, middles) for shares in all_shares]
