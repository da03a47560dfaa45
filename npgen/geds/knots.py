"""Knot placement: stage A's path of linear splines, and the free-knot optimum."""

from bisect import bisect_left

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from ..numerics.arrays import Array
from .least_squares import Points, SplineProblem

_BALANCE = 0.5  # between the size of a run of residuals and its width
_RATIO = 0.9  # the classical rule's threshold
_FREE_REACH = 3  # a gap between free knots may change by this, in logs, so that none collapses
_STALLED = "the free-knot search reached its limit of work; its best knots so far are used"


def stage_a(points: Points, most: int) -> tuple[list[Array], list[float]]:
    """Add knots one at a time; return the knots and the residual sum of squares at every step."""
    path: list[Array] = [np.empty(0)]
    sums = []
    for _ in range(most + 1):
        linear = SplineProblem(points, path[-1], 2)
        residuals = linear.residuals(linear.unconstrained)
        sums.append(float(points.weights @ residuals**2))
        knots = _with_next_knot(points, path[-1], residuals)
        if knots is None or len(knots) > most:
            break
        path.append(knots)
    return path, sums


def ratio_stop(sums: list[float]) -> int:
    """Return the first k at which two more knots leave at least 90% of the residual sum of squares."""
    for k in range(len(sums) - 2):
        if sums[k + 2] >= _RATIO * sums[k]:
            return k
    return len(sums) - 1


def _with_next_knot(points: Points, knots: Array, residuals: Array) -> Array | None:
    x = points.x
    weights = points.weights
    positive = residuals > 0
    (edges,) = np.concatenate([[True], positive[1:] != positive[:-1], [True]]).nonzero()
    starts = edges[:-1]
    ends = edges[1:] - 1
    pull = weights * np.abs(residuals) + 1e-300
    centres = np.add.reduceat(pull * x, starts) / np.add.reduceat(pull, starts)
    # K_n is most precise near its ends, so a run there counts for more than its raw size and width.
    sizes = np.add.reduceat(pull / points.noise, starts) / np.add.reduceat(weights, starts)
    widths = points.angles[ends] - points.angles[starts]
    scores = _BALANCE * sizes / sizes.max() + (1 - _BALANCE) * widths / max(widths.max(), 1e-300)
    placed = knots.tolist()
    for run in (-scores).argsort(kind="stable"):
        place = bisect_left(placed, x[starts[run]] - 1e-12)
        is_vacant = place == bisect_left(placed, x[ends[run]] + 1e-12)
        if is_vacant and sizes[run] > 1e-12:
            trial = np.array([0, *placed[:place], centres[run], *placed[place:], 1])
            if has_data(x, trial):
                return trial[1:-1]
    return None


def has_data(x: Array, edges: Array) -> bool:
    """Tell whether each hat function can have a point of its own (Schoenberg and Whitney)."""
    steps = np.arange(len(edges) - 2)
    taken = np.maximum.accumulate(x.searchsorted(edges[:-2] + 1e-12) - steps) + steps
    return bool((taken < x.searchsorted(edges[2:] - 1e-12)).all())


def free_knots(start: SplineProblem) -> tuple[SplineProblem, tuple[str, ...]]:
    """Move the knots to a local minimum of the constrained sum of squares. Warn if the search stalls."""
    if not len(start.knots):
        return start, ()
    points = start.points
    first = start.rss(start.screened) + 1e-300

    def problem(log_gaps: Array) -> SplineProblem:
        inner = np.cumsum(softmax(np.append(log_gaps, 0)))[:-1]
        return SplineProblem(points, points.first_known + (1 - points.first_known) * inner, start.order)

    def objective(log_gaps: Array) -> float:
        trial = problem(log_gaps)
        return trial.rss(trial.screened) / first

    gaps = np.log(np.maximum(np.diff([points.first_known, *start.knots, 1]), 1e-9))
    guess = gaps[:-1] - gaps[-1]
    options = {"maxiter": 500, "maxfun": 20_000, "ftol": 1e-7, "eps": 1e-6}
    found = minimize(
        objective,
        guess,
        method="L-BFGS-B",
        bounds=[(g - _FREE_REACH, g + _FREE_REACH) for g in guess],
        options=options,
    )
    return (problem(found.x) if found.fun < 1 else start), (_STALLED,) if found.status == 1 else ()
