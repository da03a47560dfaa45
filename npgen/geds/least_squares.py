"""Least-squares splines through the points of K_n, with and without the shape constraints.

Every spline has a_p = 1, and a_1 = 0 unless K has an atom. The coefficients between are free, subject to

    a_(i+1) - a_i >= a least rise,          (9)
    a_i >= g_i + a margin,                  (10)

for the Greville abscissae g_i. The least rise and the margin stand for the paper's strict inequalities.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from threading import Lock
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from .._errors import Argument, FitError, InputError, Message
from ..kendall.base import ODE_TOLERANCES, CountedKendall
from ..kendall.spline import SplineKendall, greville, knot_vector
from ..numerics.arrays import Array, rises

_BINS = 200  # along each axis; finer detail than this changes no knot that matters
_SPREAD_FLOOR = 1.5  # the least margin over the mean of K - t; every family has 2 or more
_HARMONIC_FLOOR = 0.01  # or else over the harmonic number of d - 1; more would cap the dependence
_WIDEST_MARGIN = 0.5  # leaves the coefficients room below 1
_CHORD_SHARE = 0.9  # nearer to 1 would bind where K is merely noisy
_FEW = 5  # rows; it keeps a ratio to a tiny count from being all noise
# For each row. The mean residual is a quarter of an error in tau, whose variance is near 0.27 / n.
_MEAN_PRECISION = 60

_RIDGE = 1e-11  # settles coefficients that a handful of points leave open
_FEASIBLE = 1e-5  # by which the solver's answer may miss a constraint; its own tolerance is far less
_NEAR_OPTIMUM = 1.01  # times the dual's sum of squares, which the answer's may reach
_NO_ERROR = 1e-8  # a sum of squares that is only the solver's tolerance
_PROBLEMS: dict[int, Any] = {}  # compiled, by their size
_SOLVER = Lock()  # a compiled problem holds its data, and cvxpy numbers its objects from one counter


@dataclass(frozen=True)
class Points:
    """K_n equals ``y`` at ``x``, having risen by ``masses``. It is as precise as one from ``n`` rows."""

    x: Array
    y: Array
    masses: Array
    n: int
    dim: int = 2
    first_known: float = 0.0
    atom: float = 0.0  # K(0), which is the first coefficient

    @classmethod
    def of(cls, kendall: CountedKendall) -> "Points":
        """Thin K_n to a bounded number of points, most densely at the ends, where it is identified."""
        first_known = kendall.first_known
        known = kendall.positive_points >= first_known
        x = kendall.positive_points[known]
        y = kendall.heights[known]
        if not len(x):
            raise InputError(
                Message(
                    "censoring leaves K unidentified everywhere",
                    remedy=["use a family with ", Argument("method", "mpl")],
                )
            )
        bins = _BINS * max(1, (kendall.n / 2000) ** (1 / 3))
        cell = np.floor(bins * (_arcsine(x) + _arcsine(y)))
        keep = np.append(np.diff(cell) > 0, True)
        keep[0] = True
        masses = np.diff(y[keep], prepend=0.0)
        return cls(
            x[keep],
            y[keep],
            masses,
            max(kendall.n_uncensored, 2),
            kendall.dim,
            first_known,
            kendall.shown_atom,
        )

    @cached_property
    def weights(self) -> Array:
        """The weights of least squares, dK_n. An atom, or mass from the unidentified range, gets none."""
        if not (self.first_known or self.atom) or len(self.x) == 1:
            return self.masses
        return np.append(self.masses[1], self.masses[1:])

    @cached_property
    def angles(self) -> Array:
        """The x of each point, on a scale that stretches the ends."""
        return _arcsine(self.x)

    @cached_property
    def noise(self) -> Array:
        """Roughly the standard error of y, up to a factor."""
        middle = self.y - self.masses / 2
        return np.sqrt(middle * (1 - middle) + _FEW / self.n)

    def deviances(self, residuals: Array) -> Array:
        """Return the misfit that AIC and BIC penalise, for each row of residuals.

        It is -2 times the multinomial log-likelihood of the counts between the points, plus two errors
        that the counts barely see: the relative one in K - t, on which the generator depends, and the
        mean one, which is the error in tau.
        """
        chances = np.maximum(np.diff(self.y - residuals, prepend=0), 1e-300)
        relative = residuals / (np.abs(self.y - residuals / 2 - self.x) + _FEW / self.n)
        unseen = relative**2 @ self.weights + _MEAN_PRECISION * (residuals @ self.weights) ** 2
        return self.n * (unseen - 2 * np.log(chances) @ self.masses)

    def least_coefficients(self, abscissae: Array) -> Array:
        """Return the Greville abscissae plus the margin that makes K(t) > t strict."""
        margin, chord_end, chord = self._margins
        return abscissae * (1 + np.maximum(margin * (1 - abscissae), chord * (abscissae < chord_end)))

    @cached_property
    def _margins(self) -> tuple[float, float, float]:
        # K - t scales with 1 - tau, and so does the margin, lest it cap the dependence. Its floor keeps
        # phi within the range of floats; every family stays above twice the spread.
        spread = max(float(self.masses @ (self.y - self.x)), 1 / self.n)
        floor = min(_SPREAD_FLOOR * spread, _HARMONIC_FLOOR * np.sum(1 / np.arange(1, self.dim)))
        margin = min(max(2 * spread / np.sqrt(self.n), floor), _WIDEST_MARGIN)
        # K'(0) sets the whole lower tail, and a few rows could push it to 1. Hold it near the chord
        # over the lowest 2 sqrt(n) rows, which a concave K exceeds anyway.
        if self.atom:
            return margin, 0, 0
        i = min(np.searchsorted(self.y, 2 / np.sqrt(self.n)), len(self.x) - 1)
        return margin, self.x[i], _CHORD_SHARE * (self.y[i] / self.x[i] - 1)


def _arcsine(t: Array) -> Array:
    return np.arcsin(np.sqrt(t)) * 2 / np.pi


class SplineProblem:
    """The fit for fixed knots, reduced to minimising |R a - b| over the free coefficients a."""

    def __init__(self, points: Points, knots: Array, order: int) -> None:
        self.points = points
        self.knots = knots
        self.order = order
        self.size = len(knots) + order - 2
        spline = BSpline.construct_fast(knot_vector(knots, order), _identity(self.size + 2), order - 1)
        self.basis = spline(points.x)
        free = self.basis[:, 1:-1]
        weighted = np.multiply(free.T, points.weights, order="C")
        gram = weighted @ free
        gram.flat[:: self.size + 1] += _RIDGE
        if self.size:
            self.root = dpotrf(gram)[0]
            self.inverse = dtrtri(self.root)[0]
        else:
            self.root = self.inverse = gram
        of_ends = points.atom * self.basis[:, 0] + self.basis[:, -1]
        self.target = self.inverse.T @ (weighted @ (points.y - of_ends))
        self.unconstrained = self._with_ends(self.inverse @ self.target)

    def residuals(self, coefficients: Array) -> Array:
        """Return K_n minus the spline, at the points."""
        return self.points.y - self.basis @ coefficients

    def rss(self, coefficients: Array) -> float:
        """Return the weighted sum of squared residuals."""
        return float(self.points.weights @ self.residuals(coefficients) ** 2)

    @cached_property
    def limits(self) -> Array:
        """The least rises, for (9), and then the least free coefficients, for (10)."""
        abscissae = greville(self.knots, self.order)
        least_rises = rises(abscissae) / max(self.points.n, 20)
        return np.concatenate([least_rises, self.points.least_coefficients(abscissae[1:-1])])

    @cached_property
    def screened(self) -> Array:
        """The constrained coefficients, from the dual problem: cheap enough to rank every candidate."""
        constraints = _constraint_matrix(self.size)
        shortfalls = self.limits - constraints @ self.unconstrained
        if shortfalls.max() <= 0:
            return self.unconstrained
        # The least-distance programme of Lawson and Hanson (1974).
        rows = constraints[:, 1:-1] @ self.inverse
        goal = _identity(self.size + 1)[-1]
        system = np.concatenate([rows.T, shortfalls[None]]) / np.sqrt(np.vecdot(rows, rows))
        misfit = system @ nnls(system, goal, maxiter=100 * len(rows))[0] - goal
        return self._with_ends(self.unconstrained[1:-1] - self.inverse @ misfit[:-1] / misfit[-1])

    def solve(self, by_dual: bool = False) -> SplineKendall:
        """Return the constrained spline. The dual's is quicker, but has no second solver to check it."""
        spline = SplineKendall(self.knots, self._constrained(by_dual), self.order, self.points.dim)
        spline._ode_tolerances = ODE_TOLERANCES
        return spline

    def _constrained(self, by_dual: bool) -> Array:
        """Return its coefficients: from cvxpy, unless no constraint binds."""
        if self.screened is self.unconstrained:
            return self.unconstrained
        answer = self.screened if by_dual else self._by_cvxpy()
        # The solver meets the constraints only to its tolerance; the recovery needs them exactly.
        least_rises, lowest = np.split(self.limits, [self.size + 1])
        floors = np.concatenate([[0], np.cumsum(least_rises)])
        raised = np.maximum.accumulate(np.maximum(answer, self._with_ends(lowest)) - floors)
        exact = self._with_ends((np.minimum(raised, 1 - floors[-1]) + floors)[1:-1])
        was_feasible = np.abs(exact - answer).max() <= _FEASIBLE
        is_optimal = self.rss(exact) <= _NEAR_OPTIMUM * self.rss(self.screened) + _NO_ERROR
        if not (was_feasible and is_optimal):
            raise FitError("the solver's answer to the shape constraints failed its check")
        return exact

    def _by_cvxpy(self) -> Array:
        with _SOLVER:
            free = _quadratic_programme(self.root, self.target, self.limits - self._from_ends)
        return self._with_ends(free)

    @property
    def _from_ends(self) -> Array:
        """What the first and the last coefficient add to each constraint."""
        return _constraint_matrix(self.size) @ self._with_ends(np.zeros(self.size))

    def _with_ends(self, free: Array) -> Array:
        return np.concatenate([[self.points.atom], free, [1.0]])


def information_criteria(candidates: list[SplineProblem], penalty: float) -> Array:
    """Return each spline's deviance, plus the penalty for each of its free coefficients and knots."""
    residuals = np.array([each.residuals(each.screened) for each in candidates])
    parameters = np.array([each.size + len(each.knots) for each in candidates])
    return candidates[0].points.deviances(residuals) + penalty * parameters


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


@cache
def _constraint_matrix(size: int) -> Array:
    """Return the matrix from all the coefficients to what has limits: their rises, and the free ones."""
    every = _identity(size + 2)
    return np.vstack([rises(every), every[1:-1]])


def _quadratic_programme(*data: Array) -> Array:
    import cvxpy as cp

    size = len(data[1])
    if size not in _PROBLEMS:
        root, target, limits = parameters = [cp.Parameter(array.shape) for array in data]
        free = cp.Variable(size)
        constraints = [_constraint_matrix(size)[:, 1:-1] @ free >= limits]
        objective = cp.Minimize(1e4 * cp.sum_squares(root @ free - target))  # of order 1 at the optimum
        _PROBLEMS[size] = cp.Problem(objective, constraints), parameters, free
    problem, parameters, free = _PROBLEMS[size]
    for parameter, array in zip(parameters, data, strict=True):
        parameter.value = array
    try:
        problem.solve(solver=cp.CLARABEL, warm_start=False, max_iter=200)
    except cp.SolverError as error:
        raise FitError(f"cvxpy failed on the shape constraints: {error}") from error
    if problem.status != cp.OPTIMAL:
        raise FitError(f"cvxpy ended with the status {problem.status!r} on the shape constraints")
    return free.value
