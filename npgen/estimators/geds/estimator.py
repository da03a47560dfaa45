"""The geometrically designed (GeD) spline of K, in three steps: knots, constraints and recovery."""

from numbers import Integral
from typing import Any, get_args

import numpy as np

from ..._arguments import boolean, choice, whole
from ..._display import Rows
from ..._errors import InputError
from ..._types import Tails
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.recovery import RecoveredCopula
from ...kendall.empirical import kendall_of
from ...kendall.spline import SplineKendall, interior_knots, moving_average
from ...numerics.arrays import Array
from ...sample.sample import Sample
from ..estimate import Estimate
from ..model import Model, Stored
from ..radial_spline.fitting import rougher_fits
from ..reference import Reference
from .knots import free_knots, ratio_stop, stage_a
from .least_squares import SplineProblem, information_criteria
from .points import Points, uninformative
from .rivals import with_rivals
from .tails import ODE_TOLERANCES, Graft, SplineWithTails

MAX_KNOTS = 100  # more than the few hundred points of K_n can hold apart
_USUAL_KNOTS = 16  # the most to try, until 2 n^(1/4) is more; AIC hardly ever takes them all
_CUBIC = 4  # the order of the rivals; quadratic ones too would gain 2% of the loss, for twice the work
_SHORT = 400  # rows; least squares bias tau by about 2 / n, which beyond this is lost in its error
_PILOT_KNOTS = 3  # enough more for resamples to show the smoothing bias, without much more noise
_KNOTS_STALLED = "the free-knot search reached its limit of work; its best knots so far are used"
_TAILS_STALLED = "the fit by likelihood that supplies the tails did not converge, so they are less sure"


class Geds(Model):
    """The GeD spline for K, and the copula recovered from it. `npgen.fit` describes the options."""

    name = "geds"

    def fit(
        self,
        sample: Sample,
        reference: Reference,
        *,
        order: int | None = None,
        knots: Any = None,
        max_knots: int | None = None,
        select: str = "aic",
        refine: bool = False,
        tails: Tails = "fitted",
    ) -> Estimate:
        refine = boolean("refine", refine)
        tails = choice("tails", tails, get_args(Tails))
        select = choice("select", select, ("aic", "bic", "ratio"))

        def on_points(points: Sample) -> Estimate:
            steps = kendall_of(points, "guloksuz")
            warnings = uninformative(steps)
            best = choose_knots(Points.of(steps, points), order, knots, max_knots, select)
            if tails == "fitted" and knots is None and select == "aic":
                most = _most_knots(best.points, max_knots)
                best = with_rivals(best, reference.guide.copula.kendall, order or _CUBIC, most)
            if refine:
                best, converged = free_knots(best)
                warnings += () if converged else (_KNOTS_STALLED,)
            if tails == "fitted" and reference.guide.warnings:
                warnings += (_TAILS_STALLED,)
            spline = SplineKendall(best.knots, best.solve(), best.order, sample.dim)
            spline.identified = sample.identified
            placed = 0 if np.ndim(knots) and not refine else len(best.knots)
            copula = (
                RecoveredCopula(spline, *ODE_TOLERANCES)
                if tails == "spline"
                else _grafted(spline, points, sample, reference.guide.copula)
            )
            return Estimate(
                copula,
                {"knots": spline.knots, "coefficients": spline.coefficients, "order": spline.order},
                best.size + placed,
                warnings,
                unconstrained=SplineKendall(best.knots, best.unconstrained, best.order, sample.dim),
            )

        return reference.with_imputation(on_points)

    def describe(self, estimate: Estimate) -> Rows:
        kendall = estimate.copula.kendall
        if not isinstance(kendall, SplineWithTails):
            where = "is this spline throughout, as in the paper (tails='spline')"
        else:
            where = (
                f"follows this spline for t from {kendall.body[0]:.3g} to {kendall.body[1]:.3g}, and fades "
                "into the radial spline's tails beyond, so the knots alone do not give this fit. "
                "tails='spline' is the paper's estimator"
            )
        return [*super().describe(estimate), ("K", where)]

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[ArchimedeanCopula]:
        """Return undersmoothed fits: more knots from stage A's path, and each plausible shape of tail."""
        knots = estimate.params["knots"]
        order = estimate.params["order"]
        complete = Reference(sample).imputed(estimate.copula)
        points = Points.of(kendall_of(complete, "guloksuz"), complete)
        path, _ = stage_a(points, len(knots) + _PILOT_KNOTS + order - 2)
        more = moving_average(path[-1], order - 1)
        problem = SplineProblem(points, more if len(more) > len(knots) else knots, order)
        spline = SplineKendall(problem.knots, problem.solve(), order, sample.dim)
        if not isinstance(estimate.copula.kendall, SplineWithTails):
            return [RecoveredCopula(spline, *ODE_TOLERANCES)]
        return [_grafted(spline, complete, sample, tails) for tails in rougher_fits(sample.thinned)]

    def store(self, estimate: Estimate) -> dict[str, Any]:
        assert estimate.unconstrained is not None
        kendall = estimate.copula.kendall
        parts = {"unconstrained": estimate.unconstrained.coefficients}
        if isinstance(kendall, SplineWithTails):
            return parts | {"logits": kendall.logits, "body": kendall.body}
        assert isinstance(estimate.copula, RecoveredCopula)
        return parts | {"tolerances": np.array(estimate.copula.tolerances)}

    def rebuild(self, stored: Stored) -> Estimate:
        kendall = SplineKendall(dim=stored.dim, **stored.params)
        parts = stored.parts
        kendall.identified = stored.identified
        free = SplineKendall(kendall.knots, parts["unconstrained"], kendall.order, stored.dim)
        if "logits" in parts:
            copula = SplineWithTails(kendall, parts["logits"][0], parts["logits"][1], parts["body"]).copula()
        else:
            copula = RecoveredCopula(kendall, *parts.get("tolerances", ()))
        return Estimate(copula, stored.params, stored.df, unconstrained=free)


def _grafted(
    spline: SplineKendall, points: Sample, sample: Sample, tails: ArchimedeanCopula
) -> RecoveredCopula:
    """Return the copula of a spline that was fitted to the points: the sample, with its ties imputed."""
    first_known = points.identified[0] if points.censored else 0
    graft = Graft(spline, sample.n, tails, sample.thinned.n / sample.n, first_known)
    matches_tau = points.n <= _SHORT and not points.censored
    return graft.copula(_sample_tau(points) if matches_tau else None)


def _sample_tau(points: Sample) -> float:
    """Return the mean of the pairs' taus, which is unbiased."""
    n = points.n
    dim = points.dim
    signs = sum(np.sign(ranks[:, None] - ranks) for ranks in points.ranks)
    sum_of_taus = np.sum(signs**2) / (n * (n - 1))  # over ordered pairs of columns, each with itself too
    return float((sum_of_taus - dim) / (dim * (dim - 1)))


def choose_knots(
    points: Points,
    order: int | None = None,
    knots: Any = None,
    max_knots: int | None = None,
    select: str = "aic",
) -> SplineProblem:
    """Return the best of the stage B splines along stage A's path."""
    orders = (3, 4) if order is None else (whole("order", order, 2, 6),)
    most = _most_knots(points, max_knots)
    if knots is None:
        candidates = _along_path(points, orders, most, select)
    elif isinstance(knots, Integral):
        candidates = _with_count(points, orders, whole("knots", knots, 0, MAX_KNOTS))
    else:
        candidates = [SplineProblem(points, _given_knots(points, knots), m) for m in orders]
    candidates = [candidate for candidate in candidates if candidate.size]
    if not candidates:
        raise InputError("a spline of order 2 needs at least one knot; allow more knots or raise the order")
    # One free coefficient is hardly an estimate: a parabola cannot have a tau below 1/3.
    candidates = [candidate for candidate in candidates if candidate.size > 1] or candidates
    if select == "ratio":
        return min(candidates, key=lambda candidate: candidate.rss(candidate.screened))
    penalty = 2 if select == "aic" else np.log(points.n)
    return candidates[information_criteria(candidates, penalty).argmin()]


def _most_knots(points: Points, max_knots: int | None) -> int:
    if max_knots is None:
        return max(_USUAL_KNOTS, int(2 * points.n**0.25))
    return whole("max_knots", max_knots, 0, MAX_KNOTS)


def _along_path(points: Points, orders: tuple[int, ...], most: int, select: str) -> list[SplineProblem]:
    path, sums = stage_a(points, most + max(orders) - 2)
    stop = ratio_stop(sums)
    candidates = []
    for m in orders:
        usable = path[min(m - 2, len(path) - 1) : most + m - 1]  # stage B leaves m - 2 fewer knots
        if select == "ratio":
            usable = [min(usable, key=lambda linear: abs(len(linear) - max(stop, 1)))]
        candidates += [SplineProblem(points, moving_average(linear, m - 1), m) for linear in usable]
    return candidates


def _with_count(points: Points, orders: tuple[int, ...], count: int) -> list[SplineProblem]:
    path, _ = stage_a(points, count + max(orders) - 2)
    linear = {m: path[min(count + m - 2, len(path) - 1)] for m in orders}
    averaged = {m: moving_average(knots, m - 1) for m, knots in linear.items()}
    if all(len(knots) < count for knots in averaged.values()):
        raise InputError(f"this sample's K_n has room for {len(averaged[orders[0]])} knots, not {count}")
    return [SplineProblem(points, knots, m) for m, knots in averaged.items() if len(knots) == count]


def _given_knots(points: Points, knots: Any) -> Array:
    positions = interior_knots(knots)
    if len(positions) > min(MAX_KNOTS, len(points.x)) or (positions <= points.first_known).any():
        raise InputError(
            f"this sample supports at most {min(MAX_KNOTS, len(points.x))} knots, "
            f"above t = {points.first_known:.3g}"
        )
    return positions
