"""The mass of boxes under a generator, in the notation of `intervals`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from ...numerics.arrays import Array, chunks, log_softplus, log_sum, softplus
from ...numerics.calculus import gauss_legendre
from ...sample.boxes import Boxes
from ..base import Accuracy
from .generator import LogGenerator
from .intervals import PhiBoxes, log_widths

_ROW_DIGITS = 1e7  # a sum over corners must be this many times its rounding error, or it is integrated
_EVENT_DIGITS = 1e8  # the same for an event, which can bear the time of more integrals than rows of data can
_FLOAT = 1e-15  # the rounding of a pair's cdf, whose differences even a table bears
_SLIVER = 1e-12  # of a box's least distance from a face is cut off at u = 1, since phi(1) has no logarithm
_NARROW = 1e-5  # of its distance from 0 and 1: the width of such an interval comes from phi's slope
_SPACING = 0.1  # of a table in log x; a quintic spline is then good to 1e-8
_NODES = (40, 3000)  # the fewest and the most in it, which bounds the time
_PANELS = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2  # narrow at both ends, where an integrand is steep


def of_rows(generator: LogGenerator, boxes: Boxes) -> Array:
    """Return the log-masses of many boxes that share their ends."""
    boxes = boxes.trimmed
    log_x = np.empty(len(boxes.levels))
    log_slopes = np.empty(len(boxes.levels))
    for part in chunks(len(boxes.levels)):
        log_x[part], log_slopes[part] = generator._log_phi_and_slope(boxes.inner_levels[part])
    result = np.empty(len(boxes.counts))
    for part in chunks(len(result)):
        log_x_min = log_x.take(boxes.high[:, part])
        log_s = log_sum(log_x_min)
        at_high_ends = log_slopes.take(boxes.high[:, part])
        if boxes.are_points:
            result[part] = generator.log_psi_derivative(log_s, len(log_x_min)) + at_high_ends.sum(axis=0)
            continue
        exact = boxes.exact[:, part]
        bounded = boxes.bounded[:, part]
        orders = exact.sum(axis=0)
        hard = bounded.any(axis=0)
        if not hard.all():
            result[part][~hard] = generator._log_derivatives(log_s[~hard], orders[~hard])
        if hard.any():
            log_x_max = log_x.take(boxes.low[:, part][:, hard])
            log_w = log_widths(log_x_min[:, hard], log_x_max, bounded[:, hard])
            intervals = PhiBoxes(
                generator._log_derivatives, orders[hard], log_s[hard], log_w, generator._has_frailty
            )
            least_share = _ROW_DIGITS * generator._rounding
            result[part][hard] = intervals.log_masses(least_share, boxes.counts[part][hard])
        result[part] += np.where(exact, at_high_ends, 0).sum(axis=0)
    return result


def of_events(generator: LogGenerator, boxes: Boxes, accuracy: Accuracy) -> Array:
    """Return the log-masses by sums over corners, and by integration where those cancel."""
    log_x_min, log_w, log_slopes = sides(generator, boxes)
    intervals = PhiBoxes(generator._log_derivatives, boxes.exact.sum(axis=0), log_sum(log_x_min), log_w)
    result, shares = intervals.over_corners()
    rounding = _FLOAT if len(log_x_min) == 2 and not boxes.exact.any() else generator._rounding
    is_smooth = generator.has_density | (intervals.orders < len(log_x_min))
    is_lost = shares <= _EVENT_DIGITS * rounding * 2 ** ((intervals.orders - intervals.exact) / 2)
    lost = np.flatnonzero((is_lost & is_smooth & (accuracy is not Accuracy.ABSOLUTE)) | np.isnan(result))
    if accuracy is Accuracy.RELATIVE:
        for i in lost:
            log_f = partial(generator._log_derivative, k=int(intervals.orders[i]))
            integral = _in_turn(log_f, intervals.log_start[i], log_w[boxes.bounded[:, i], i])
            result[i] = result[i] if np.isnan(integral) else integral
        lost = np.flatnonzero(np.isnan(result))  # of many intervals, across the edge of the support
    if len(lost):
        result[lost] = intervals.take(lost).log_masses(_ROW_DIGITS * generator._rounding, boxes.counts[lost])
    return result + np.where(boxes.exact, log_slopes, 0).sum(axis=0)


def sides(generator: LogGenerator, boxes: Boxes) -> tuple[Array, Array, Array]:
    """Return the logs of each entry's lowest x, of its width in x, and of |phi'| at its high end."""
    low, high = boxes.ends
    above_low, above_high = boxes.end_survivals
    bounded = boxes.bounded
    reaches_one = above_high <= 0
    nearest_face = np.minimum(np.where(reaches_one, above_low, above_high), high).min(axis=0)
    above_cut = np.where(reaches_one, _SLIVER * nearest_face, above_high)
    log_x_min, log_slopes = generator._log_phi_and_slope_at(high, above_cut)
    log_x_max, log_far_slopes = generator._log_phi_and_slope_at(low[bounded], above_low[bounded])
    from_slopes = (log_slopes[bounded] + log_far_slopes) / 2 + np.log(boxes.widths[bounded])
    from_ends = log_widths(log_x_min[bounded], log_x_max, True)
    is_narrow = boxes.widths < _NARROW * np.minimum(low, above_high)
    log_w = np.full(low.shape, -np.inf)
    log_w[bounded] = np.where(is_narrow[bounded], from_slopes, from_ends)
    return log_x_min, log_w, log_slopes


def _in_turn(log_f: Callable[[Array], Array], log_s: float, log_w: Array) -> float:
    """Integrate over one interval after another, on the scale y = log(x / s), so that no term is negative.

    Each result is tabulated for the next. NaN means that f vanishes somewhere.
    """
    fractions, weights = gauss_legendre(_PANELS, 8)
    log_w = np.sort(log_w)[::-1] - log_s

    def log_integrand(y: Array) -> Array:
        return log_f(log_s + y)

    for j, log_width in enumerate(log_w):
        y = np.zeros(1)
        if j + 1 < len(log_w):
            reach = max(float(softplus(log_sum(log_w[j + 1 :]))), 1e-12)
            y = np.linspace(0, reach, int(np.clip(reach / _SPACING, *_NODES)))
        log_lengths = log_softplus(log_width - y)
        steps = y + np.outer(fractions, np.exp(log_lengths))
        log_values = log_sum(log_integrand(steps) + steps + np.log(weights)[:, None]) + log_lengths + log_s
        if not np.isfinite(log_values).all():
            return np.nan
        if len(y) > 1:
            log_integrand = make_interp_spline(y, log_values, k=5)
    return float(log_values[0])
