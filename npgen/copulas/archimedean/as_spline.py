"""A generator in a form to publish: a short cubic spline for log phi against logit t."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline
from scipy.special import expit, logit

from ..._errors import FitError
from ...numerics.arrays import SMALLEST, Array

SPLINE_POINTS = expit(np.sinh(np.linspace(-1, 1, 1601) * np.arcsinh(20)))  # dense in the body, out to 2e-9
_END = 750  # in logit t, beyond every float
_MOST_KNOTS = 36  # with the two ends, they make 40 coefficients
_AIM = 2e-5  # in t; the cdf's error is a few times that
_MOST_ERROR = 1e-4
_TAIL = 0.002  # nearer to 0 or 1, an error counts in proportion to that distance


def straight_beyond(curve: Callable[..., Array], first: float, last: float, z: Array) -> Array:
    """Evaluate a SciPy spline between two points, and its tangents beyond them."""
    inside = np.clip(z, first, last)
    return curve(inside) + (curve(inside, 1).T * (z - inside)).T


def spline_of(t: Array, log_phi: Array, lambdas: Array) -> BSpline:
    """Fit a natural spline, and halve its worst interval until it is near enough."""
    z = logit(t)
    # An error in log phi moves t by lambda times as much.
    weights = np.minimum(np.abs(lambdas) * np.maximum(1, _TAIL / (t * (1 - t))), 1) + SMALLEST
    knots = np.linspace(0, len(z) - 1, 5).astype(int)
    while True:
        basis = CubicSpline(z[knots], np.eye(len(knots)), bc_type="natural")
        design = basis(z) * weights[:, None]
        heights = np.linalg.lstsq(design, log_phi * weights)[0]
        errors = np.abs(design @ heights - log_phi * weights)
        if errors.max() < _AIM or len(knots) == _MOST_KNOTS:
            break
        worst = np.where(np.diff(knots) > 1, np.add.reduceat(errors**4, knots[:-1]), 0).argmax()
        knots = np.insert(knots, worst + 1, (knots[worst] + knots[worst + 1]) // 2)
    in_t = errors * np.abs(lambdas) / weights
    if in_t.max() > _MOST_ERROR:
        raise FitError(
            f"this generator bends too sharply near t = {t[in_t.argmax()]:.3g} for a spline of 40 "
            "coefficients; use to_frame"
        )
    ends = np.concatenate([[-_END], z[knots], [_END]])
    return make_interp_spline(ends, straight_beyond(basis, z[0], z[-1], ends) @ heights, bc_type="natural")
