"""Kendall distributions that are B-splines."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from .._arguments import MAX_TABULATED_DIM, numbers, whole
from .._errors import InputError
from ..numerics.arrays import Array, frozen
from .base import KendallDistribution, StepKendall

MAX_DEGREE = 500  # a higher one follows K_n's steps, and is slow


def knot_vector(knots: Array, order: int) -> Array:
    """Return the interior knots with 0 and 1 repeated ``order`` times."""
    return np.array([0.0] * order + knots.tolist() + [1.0] * order)


def moving_average(values: Array, width: int) -> Array:
    """Return the means of ``width`` consecutive values."""
    return np.correlate(values, [1.0] * width) / width if len(values) >= width else np.empty(0)


def greville(knots: Array, order: int) -> Array:
    """Return the Greville abscissae: the coefficients of the spline that equals t."""
    return moving_average(knot_vector(knots, order)[1:-1], order - 1)


def interior_knots(knots: ArrayLike) -> Array:
    """Return validated interior knots."""
    array = numbers("knots", knots)
    if array.ndim != 1 or (np.diff(np.concatenate([[0], array, [1]])) <= 0).any():
        raise InputError(f"knots must be a list that increases strictly inside (0, 1), not {knots!r}")
    return frozen(array)


class SplineKendall(KendallDistribution):
    """K as a B-spline on [0, 1].

    Any coefficients are accepted, so that an unconstrained fit can be inspected; `recover` checks
    that they make a valid K.

    Parameters
    ----------
    knots : array_like
        The interior knots, increasing inside (0, 1).
    coefficients : array_like
        ``len(knots) + order`` of them.
    order : int
        The degree plus one: 3 is quadratic.
    dim : int
        The dimension of the copula.

    Attributes
    ----------
    spline : scipy.interpolate.BSpline
        The spline itself.
    greville : ndarray
        The Greville abscissae; with the coefficients they make the control polygon.

    See Also
    --------
    recover : The copula that has this K.

    References
    ----------
    - Dimitrova, Kaishev and Penev (2008), Computational Statistics & Data Analysis 52.

    Examples
    --------
    >>> k = SplineKendall([0.2727, 0.4538, 0.6925], [0, 0.2744, 0.6306, 0.8257, 0.9999, 1])
    >>> round(k.tau, 4)
    0.3128
    """

    def __init__(self, knots: ArrayLike, coefficients: ArrayLike, order: int = 3, dim: int = 2) -> None:
        self.order = whole("order", order, 2)
        self.dim = whole("dim", dim, 2, MAX_TABULATED_DIM)
        self.knots = interior_knots(knots)
        self.coefficients = frozen(numbers("coefficients", coefficients, -1e6, 1e6))
        if self.coefficients.shape != (len(self.knots) + order,):
            raise InputError(
                f"{len(self.knots)} interior knots and order {order} need {len(self.knots) + order} "
                f"coefficients, not {self.coefficients.size}"
            )
        self.greville = frozen(greville(self.knots, order))
        self.spline = BSpline(knot_vector(self.knots, order), self.coefficients.copy(), order - 1)

    @cached_property
    def _reflected(self) -> BSpline:
        """1 - K as a function of 1 - t, which keeps its digits near t = 1."""
        return BSpline(1 - self.spline.t[::-1], 1 - self.coefficients[::-1], self.order - 1)

    def cdf(self, t: ArrayLike) -> Array:
        x = numbers("t", t)
        inside = np.where(x < 0.5, self.spline(np.clip(x, 0, 1)), 1 - self.sf(x))
        return np.where(x < 0, 0.0, inside)[()]

    def sf(self, t: ArrayLike) -> Array:
        x = numbers("t", t)
        inside = self._reflected(1 - np.clip(x, 0, 1))
        return np.where(x < 0, 1.0, np.where(x > 1, 0.0, inside))[()]

    def pdf(self, t: ArrayLike) -> Array:
        x = numbers("t", t)
        return np.where((x < 0) | (x > 1), 0.0, self.spline(np.clip(x, 0, 1), nu=1))[()]

    def _mean(self) -> float:
        """Formula (17) of Dimitrova, Kaishev and Penev (2008)."""
        knots = self.spline.t
        return float((1 - self.coefficients) @ (knots[self.order :] - knots[: -self.order]) / self.order)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: dim={self.dim}, order={self.order}, {len(self.knots)} knots>"


class BernsteinKendall(SplineKendall):
    """The Bernstein polynomial of a step function: a B-spline without interior knots."""

    def __init__(self, steps: StepKendall, degree: int) -> None:
        self.degree = whole("degree", degree, 1, MAX_DEGREE)
        super().__init__([], steps.cdf(np.arange(degree + 1) / degree), degree + 1, steps.dim)
        self.identified = steps.identified
