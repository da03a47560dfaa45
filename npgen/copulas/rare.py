"""The mass of one box, to full relative accuracy however small it is.

The notation is that of `boxes`. Where the corners cancel, |psi^(k+m)| is integrated over one interval
after another, each result being tabulated for the next. Every term is then positive.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from .._numerics import Array, gauss_legendre, interior, log_softplus, log_sum, softplus
from .base import ArchimedeanCopula
from .boxes import log_masses, log_widths
from .internal import log_derivative, log_phi_and_slope, rounding

_MOST_CORNERS = 12  # intervals; the corners of more cost more than the integrals
_DIGITS = 1e8  # a sum over corners must be this many times its rounding error
_SLIVER = 1e-9  # of an interval that reaches u = 1 is cut off, since phi(1) = 0 has no logarithm
_NEAR_ONE = 2.0 ** -np.array([30, 40])  # exact as 1 - u; nearer to 1, phi is continued as a power law
_NARROW = 1e-5  # of its distance from 0 and 1: the width of such an interval comes from phi's slope
_SPACING, _NODES = 0.1, (40, 3000)  # of a table in log x; a quintic spline is then good to 1e-8
_PANELS = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2  # narrow at both ends, where an integrand is steep


def log_mass(copula: ArchimedeanCopula, levels: Array, rests: Array, is_point: Array) -> float:
    """Return the log of a box's mass, without the factors |phi'| of its points.

    ``levels`` and ``rests`` hold u and 1 - u at each column's low and high end, with shape (2, dim).
    """
    with np.errstate(divide="ignore"):
        used = is_point | (levels[0] > 0) | (rests[1] > 0)
        if not used.any():
            return 0.0
        start, widths = _geometry(copula, levels[:, used], rests[:, used], is_point[used])
        exact = int(is_point.sum())
        total, share = (
            _over_corners(copula, exact, start, widths) if len(widths) <= _MOST_CORNERS else (np.nan, 0)
        )
        is_smooth = copula.has_density or exact + len(widths) < copula.dim
        if share > _DIGITS * rounding(copula) or total == -np.inf or not (is_smooth or np.isnan(total)):
            return total
        integral = _in_turn(partial(log_derivative, copula, k=exact + len(widths)), start, widths)
        if np.isnan(integral) and np.isnan(total):  # the box crosses the edge of the copula's support
            return float(log_masses(copula, np.array([exact]), np.array([start]), widths[:, None])[0])
        return total if np.isnan(integral) else integral


def _geometry(copula: ArchimedeanCopula, levels: Array, rests: Array, is_point: Array) -> tuple[float, Array]:
    """Return log s, and the log-widths of the bounded intervals."""
    (low, high), (outer, inner) = levels, rests
    least, most = (
        _log_phi(copula, high, np.where(inner > 0, inner, _SLIVER * outer)),
        _log_phi(copula, low, outer),
    )
    bounded, sizes = ~is_point & (low > 0), np.where(low < 0.5, high - low, outer - inner)
    by_slope = log_phi_and_slope(copula, interior((low + high) / 2))[1] + np.log(np.abs(sizes))
    is_narrow = (sizes < _NARROW * np.minimum(low, inner)) & (inner > _NEAR_ONE[0])
    return float(log_sum(least)), np.where(is_narrow, by_slope, log_widths(least, most, bounded))[bounded]


def _log_phi(copula: ArchimedeanCopula, u: Array, rest: Array) -> Array:
    anchors = copula.log_phi(1 - _NEAR_ONE)
    power = (anchors[1] - anchors[0]) / np.log(_NEAR_ONE[1] / _NEAR_ONE[0])
    continued = anchors[0] + power * np.log(rest / _NEAR_ONE[0])
    return np.where(rest < _NEAR_ONE[0], continued, copula.log_phi(interior(np.where(u < 0.5, u, 1 - rest))))


def _over_corners(copula: ArchimedeanCopula, exact: int, start: float, widths: Array) -> tuple[float, float]:
    """Return the log of the sum, which is at least its rounding error, and its share of the largest term."""
    log_x, signs = np.array([start]), np.ones(1)
    for width in widths:
        log_x, signs = np.append(log_x, np.logaddexp(log_x, width)), np.append(signs, -signs)
    values = log_derivative(copula, log_x, exact)
    if values[0] == -np.inf:
        return -np.inf, 0
    share = max(float(signs @ np.exp(values - values[0])), 1e-300)
    return float(values[0] + np.log(share)), share / np.sqrt(len(signs))


def _in_turn(log_f: Callable[[Array], Array], start: float, widths: Array) -> float:
    """Integrate over the intervals, on the scale y = log(x / s). NaN means that f vanishes somewhere."""
    fractions, weights = gauss_legendre(_PANELS, 8)
    widths = np.sort(widths)[::-1] - start

    def integrand(y: Array) -> Array:
        return log_f(start + y)

    for j, width in enumerate(widths):
        reach = float(softplus(log_sum(widths[j + 1 :]))) if j + 1 < len(widths) else 0.0
        y = np.linspace(
            0, max(reach, 1e-12), int(np.clip(reach / _SPACING, *_NODES)) if j + 1 < len(widths) else 1
        )
        log_lengths = log_softplus(width - y)
        steps = y + np.outer(fractions, np.exp(log_lengths))
        values = log_sum(integrand(steps) + steps + np.log(weights)[:, None]) + log_lengths + start
        if not np.isfinite(values).all():
            return np.nan
        if len(y) > 1:
            integrand = make_interp_spline(y, values, k=5)
    return float(values[0])
