"""Least-squares splines through (0, 0) and (1, 1), with and without the shape constraints."""

from functools import cache, cached_property
from threading import Lock
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from ..._errors import FitError
from ...kendall.spline import greville, knot_vector
from ...numerics.arrays import Array, rises
from .points import Points

_RIDGE = 1e-11  # settles coefficients that a handful of points leave open
_FEASIBLE = 1e-5  # by which the solver's answer may miss a constraint; its own tolerance is far less
_NEAR_OPTIMUM = 1.01  # times the dual's sum of squares, which the answer's may reach
_NO_ERROR = 1e-8  # a sum of squares that is only the solver's tolerance
_PROBLEMS: dict[int, Any] = {}  # compiled, by their size
_SOLVER = Lock()  # a compiled problem holds its data, and cvxpy numbers its objects from one counter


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
        weighted = free.T * points.weights
        gram = weighted @ free
        gram.flat[:: self.size + 1] += _RIDGE
        if self.size:
            self.root = dpotrf(gram)[0]
            self.inverse = dtrtri(self.root)[0]
        else:
            self.root = self.inverse = gram
        self.target = self.inverse.T @ (weighted @ (points.y - self.basis[:, -1]))
        self.unconstrained = _with_ends(self.inverse @ self.target)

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
        return _with_ends(self.unconstrained[1:-1] - self.inverse @ misfit[:-1] / misfit[-1])

    def solve(self) -> Array:
        """Return the constrained coefficients, from cvxpy unless no constraint binds."""
        if self.screened is self.unconstrained:
            return self.unconstrained
        with _SOLVER:
            answer = _with_ends(_quadratic_programme(self.root, self.target, self.limits))
        # The solver meets the constraints only to its tolerance; the recovery needs them exactly.
        least_rises, lowest = np.split(self.limits, [self.size + 1])
        floors = np.concatenate([[0], np.cumsum(least_rises)])
        raised = np.maximum.accumulate(np.maximum(answer, _with_ends(lowest)) - floors)
        exact = _with_ends((np.minimum(raised, 1 - floors[-1]) + floors)[1:-1])
        was_feasible = np.abs(exact - answer).max() <= _FEASIBLE
        is_optimal = self.rss(exact) <= _NEAR_OPTIMUM * self.rss(self.screened) + _NO_ERROR
        if not (was_feasible and is_optimal):
            raise FitError("cvxpy's answer to the shape constraints failed its check")
        return exact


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


def _with_ends(free: Array) -> Array:
    return np.concatenate([[0.0], free, [1.0]])


def _quadratic_programme(*data: Array) -> Array:
    import cvxpy as cp

    size = len(data[1])
    if size not in _PROBLEMS:
        root, target, limits = parameters = [cp.Parameter(array.shape) for array in data]
        free = cp.Variable(size)
        constraints = [_constraint_matrix(size) @ cp.hstack([0, free, 1]) >= limits]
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
