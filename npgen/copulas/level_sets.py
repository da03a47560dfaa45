"""Where a joint cdf takes a given level.

The level set meets each ray u = exp(-reach * s) once, for shares s that sum to 1. In a pair, a ray's
direction is log(s_1 / s_2).
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import expit

from .._errors import FitError
from ..numerics.arrays import LARGEST, SMALLEST, Array

LogCdf = Callable[[Array], Array]  # of -log u, which has the shape (dim, n)

FARTHEST_DIRECTION = 20  # a column whose share is e^-20 lies at the very end of its range
_SECANT_STEPS = 12  # a smooth cdf needs four; a ray that needs more is bisected
_MAX_STEPS = 100  # bisection alone reaches the resolution in 50
_RESOLUTION = 1e-13  # in log reach: a narrower bracket holds only the cdf's rounding
_SLACK = 0.01  # in log reach, so that a copula on one of Frechet's bounds lies inside the bracket
_CORNER = 0.03  # in directions: the rays are densest within this of the corner that strong dependence makes
_RAYS = (21, 41, 81, 161, 321)  # of a pair's curve, in turn; each ray costs two or three values of the cdf
_ON_A_RAY = 1 / 30  # of a curve's tolerance; the secant step that follows gains two more digits
_DEGREE = 5  # of the spline between rays; halving their spacing leaves a sixtieth of its error


def log_reaches(
    log_cdf: LogCdf, levels: Array | float, shares: Array, tolerance: float, guess: Array | None = None
) -> Array:
    """Return the log of the reach at which each ray, a column of ``shares``, meets its level.

    Along a ray, log(-log C) rises in log reach with a slope near 1, and exactly 1 for an extreme-value
    copula. Secant steps from that slope need half the values of the cdf that SciPy's ``find_root`` does.
    """
    return _solved(log_cdf, levels, shares, tolerance, guess)[0]


def _solved(
    log_cdf: LogCdf, levels: Array | float, shares: Array, tolerance: float, guess: Array | None
) -> tuple[Array, Array]:
    """Return the same, and the errors of the first guess."""
    levels = np.broadcast_to(levels, shares.shape[1])
    under_independence = np.log(-np.log(levels))
    low = np.log1p(-levels) - _SLACK
    high = under_independence - np.log(shares.max(axis=0)) + _SLACK
    reaches = (under_independence + high) / 2 if guess is None else np.clip(guess, low, high)
    last_reaches = np.full(len(levels), np.nan)
    last_errors = np.full(len(levels), np.nan)
    rays = np.arange(len(levels))  # those that are not yet solved
    for step in range(_MAX_STEPS):
        here = reaches[rays]
        errors = _errors(log_cdf, levels[rays], shares[:, rays], here)
        if np.isnan(errors).any():
            break
        if step == 0:
            first_errors = errors
        low[rays] = np.where(errors < 0, here, low[rays])
        high[rays] = np.where(errors > 0, here, high[rays])
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = (errors - last_errors[rays]) / (here - last_reaches[rays]) if step else 1.0
            secants = here - errors / slopes
        is_solved = (np.abs(errors) < tolerance) | (high[rays] - low[rays] < _RESOLUTION)
        is_usable = (secants > low[rays]) & (secants < high[rays]) & (step < _SECANT_STEPS)
        otherwise = np.where(is_solved, here, (low[rays] + high[rays]) / 2)
        last_reaches[rays] = here
        last_errors[rays] = errors
        reaches[rays] = np.where(is_usable, secants, otherwise)
        rays = rays[~is_solved]
        if not len(rays):
            return reaches, first_errors
    raise FitError("the search for the points at which the joint cdf has this level did not converge")


def _errors(log_cdf: LogCdf, levels: Array, shares: Array, log_reach: Array) -> Array:
    """Return log(-log C) less its value at the level."""
    log_values = np.clip(log_cdf(np.exp(log_reach) * shares), np.log(SMALLEST), np.log(LARGEST))
    return np.log(log_values / np.log(levels))


def spread_directions(count: int) -> Array:
    """Return directions of a pair that are dense at the corner, and reach both ends of a curve."""
    return _CORNER * np.sinh(np.linspace(-1, 1, count) * np.arcsinh(FARTHEST_DIRECTION / _CORNER))


def pair_shares(directions: Array) -> Array:
    """Return the shares of a pair's two columns."""
    return expit(np.array([directions, -directions]))


class LevelCurves:
    """Some level curves of a pair, solved on a few rays and interpolated between them.

    A curve's rays are doubled until the spline through the old ones meets the new ones to this tolerance in
    log(-log C). The spline through all of them is far closer still. No curve depends on the others.
    """

    def __init__(self, log_cdf: LogCdf, levels: Array, tolerance: float) -> None:
        def rays(curves: Array, directions: Array) -> tuple[Array, Array]:
            return np.repeat(levels[curves], len(directions)), np.tile(pair_shares(directions), len(curves))

        curves = np.arange(len(levels))  # those that need more rays
        directions = spread_directions(_RAYS[0])
        solved = log_reaches(log_cdf, *rays(curves, directions), _ON_A_RAY * tolerance)
        self._splines = _splines(directions, solved.reshape(len(curves), -1))
        for count in _RAYS[1:]:
            directions = spread_directions(count)
            table = self.log_reaches(directions)[curves]
            guess = table[:, 1::2].ravel()
            solved, errors = _solved(log_cdf, *rays(curves, directions[1::2]), _ON_A_RAY * tolerance, guess)
            table[:, 1::2] = solved.reshape(len(curves), -1)
            for curve, spline in zip(curves, _splines(directions, table), strict=True):
                self._splines[curve] = spline
            curves = curves[np.abs(errors).reshape(len(curves), -1).max(axis=1) > tolerance]
            if not len(curves):
                break

    def log_reaches(self, directions: Array) -> Array:
        """Return the log of the reach, with one row a level and one column a direction."""
        return np.array([spline(np.arcsinh(directions / _CORNER)) for spline in self._splines])


def _splines(directions: Array, table: Array) -> list[BSpline]:
    """Return the spline through each row. They share their knots, so one system gives them all."""
    every = make_interp_spline(np.arcsinh(directions / _CORNER), table.T, k=_DEGREE)
    return [BSpline.construct_fast(every.t, column.copy(), _DEGREE) for column in every.c.T]
