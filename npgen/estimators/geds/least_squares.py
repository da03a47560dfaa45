"""Least-squares splines through (0, 0) and (1, 1), with and without the shape constraints."""

from functools import cache, cached_property
from threading import Lock
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from ..._errors import FitError
from ..._numerics import Array, rises
from ...kendall.spline import greville, knot_vector
from .points import FEW, Points

# For each row. The mean residual is a quarter of an error in tau, whose variance is near 0.27 / n.
_MEAN_PRECISION = 60
_RIDGE = 1e-11  # settles coefficients that a handful of points leave open
_PROBLEMS: dict[int, Any] = {}  # compiled, by their size
_SOLVER = Lock()  # a compiled problem holds its data, and cvxpy numbers its objects from one counter


class SplineProblem:
    """The fit for fixed knots, reduced to minimising |R a - b| over the free coefficients a."""

    def __init__(self, points: Points, knots: Array, order: int) -> None:
        self.points, self.knots, self.order = points, knots, order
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

    def deviance(self, coefficients: Array) -> float:
        """Return the misfit that AIC and BIC penalise.

        It is -2 times the multinomial log-likelihood of the counts between the points, plus two errors
        that the counts barely see: the relative one in K - t, on which the generator depends, and the
        mean one, which is the error in tau.
        """
        points, residuals = self.points, self.residuals(coefficients)
        chances = np.maximum(rises(np.concatenate([[0.0], points.y - residuals])), 1e-300)
        relative = residuals / (np.abs(points.y - residuals / 2 - points.x) + FEW / points.n)
        unseen = points.weights @ relative**2 + _MEAN_PRECISION * (points.weights @ residuals) ** 2
        return float(points.n * (unseen - 2 * points.masses @ np.log(chances)))

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The least rises, for (9), and the least free coefficients, for (10)."""
        abscissae = greville(self.knots, self.order)
        least_slope = 1 / max(self.points.n, 20)
        return rises(abscissae) * least_slope, self.points.least_coefficients(abscissae[1:-1])

    @cached_property
    def screened(self) -> Array:
        """The constrained coefficients, from the dual problem: cheap enough to rank every candidate."""
        least_rises, lowest = self.limits
        slack = np.concatenate([rises(self.unconstrained) - least_rises, self.unconstrained[1:-1] - lowest])
        if (slack >= 0).all():
            return self.unconstrained
        # The least-distance programme of Lawson and Hanson (1974).
        inverse, goal = self.inverse, _identity(self.size + 1)[-1]
        rows = np.concatenate([inverse[:1], rises(inverse), -inverse[-1:], inverse])
        system = np.concatenate([rows.T, -slack[None]]) / np.sqrt((rows * rows).sum(axis=1))
        misfit = system @ nnls(system, goal, maxiter=100 * len(slack))[0] - goal
        return self.unconstrained - np.concatenate([[0], self.inverse @ misfit[:-1] / misfit[-1], [0]])

    def solve(self) -> Array:
        """Return the constrained coefficients, from cvxpy unless no constraint binds."""
        if self.screened is self.unconstrained:
            return self.unconstrained
        least_rises, lowest = self.limits
        with _SOLVER:
            answer = _with_ends(_quadratic_programme(self.root, self.target, least_rises, lowest))
        # The solver meets the constraints only to its tolerance; the recovery needs them exactly.
        floors = np.concatenate([[0], np.cumsum(least_rises)])
        raised = np.maximum.accumulate(np.maximum(answer, _with_ends(lowest)) - floors)
        exact = _with_ends((np.minimum(raised, 1 - floors[-1]) + floors)[1:-1])
        if np.abs(exact - answer).max() > 1e-5 or self.rss(exact) > 1.01 * self.rss(self.screened) + 1e-8:
            raise FitError("cvxpy's answer to the shape constraints failed its check")
        return exact


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


def _with_ends(free: Array) -> Array:
    return np.concatenate([[0.0], free, [1.0]])


def _quadratic_programme(*data: Array) -> Array:
    import cvxpy as cp

    size = len(data[1])
    if size not in _PROBLEMS:
        root, target, least_rises, lowest = parameters = [cp.Parameter(array.shape) for array in data]
        free = cp.Variable(size)
        constraints = [cp.diff(cp.hstack([0, free, 1])) >= least_rises, free >= lowest]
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
