"""What a tilt needs of its start: its conditional distributions, as logits, and quadrature rules under it."""

import numpy as np
from scipy.special import log_softmax, softmax

from ...copulas.archimedean.tabulated import TabulatedCopula
from ...numerics.arrays import SMALLEST, Array, log_softplus, softplus
from .splines import Axis, log_score_density, score, unscore

_LOGITS = 2 * np.sinh(np.linspace(np.arcsinh(30), -6.5, 4000))  # of the table that inverts psi'
_TINY = -12  # log(y / x), below which psi' changes too little to be differenced, and its slope serves

_HELD_REACH = 6.0  # of the held column's score: u = 1e-14
_LEVEL_REACH = 6.7  # of the conditional level's score: 1e-20, since a tilt can raise such a chance to 1e-9
_CENTRE = 2.0  # in scores; a narrower centre takes more levels from the tails, into which a tilt moves mass


def polar_scores(start: TabulatedCopula, log_x: Array, log_y: Array) -> tuple[Array, Array]:
    """Return the scores of w = K(C(u, v)) and s = x / (x + y), which the start makes independent."""
    return score(start._logit_kendall_of(np.logaddexp(log_x, log_y))), score(log_x - log_y)


def conditional_logit(start: TabulatedCopula, held: Array, other: Array) -> Array:
    """Return the logit of the other column's cdf, given the held one. Both come as logits."""
    log_x, log_phi_slope = start._log_phi_and_slope_of_logit(held)
    log_y = np.broadcast_to(start._log_phi_of_logit(other), log_x.shape)
    slope = -log_phi_slope  # psi' is 1 / phi'
    fall = slope - start.log_psi_derivative(np.logaddexp(log_x, log_y), 1)
    tiny = log_y - log_x < _TINY
    fall[tiny] = np.exp(log_y[tiny] + start.log_psi_derivative(log_x[tiny], 2) - slope[tiny])
    fall = np.maximum(fall, SMALLEST)
    return -fall - np.log(-np.expm1(-fall))


def conditional_log_phi(start: TabulatedCopula, log_x: Array, logits: Array) -> Array:
    """Invert `conditional_logit`, to about 1e-5, where x is phi of the held column and y of the other."""
    grid = start._log_phi_of_logit(_LOGITS)
    fall = softplus(-logits)
    depths = np.maximum.accumulate(-start.log_psi_derivative(grid, 1))
    total = np.interp(np.interp(log_x, grid, depths) + fall, depths, grid)
    by_table = total + np.log(-np.expm1(np.minimum(log_x - total, -1e-16)))
    by_slope = log_softplus(-logits) + start.log_psi_derivative(log_x, 1) - start.log_psi_derivative(log_x, 2)
    return np.where(by_slope - log_x < _TINY, by_slope, by_table)


def held_axis(size: int) -> Axis:
    """Return the axis of the held column, which is also that of the splines a and b."""
    return Axis(_HELD_REACH, size)


def level_axis(size: int) -> Axis:
    """Return the axis of the other column's conditional level."""
    return Axis(_LEVEL_REACH, size)


def centred_levels(count: int) -> Array:
    """Return scores of levels that are dense in the centre, where the mass is."""
    return _CENTRE * np.sinh(np.linspace(-1, 1, count) * np.arcsinh(_LEVEL_REACH / _CENTRE))


class Nodes:
    """The trapezoidal rule on these scores of the held column, and of the other's conditional level."""

    def __init__(self, start: TabulatedCopula, held: Array, levels: Array) -> None:
        self.held = held
        self.levels = levels
        log_x = start._log_phi_of_logit(unscore(held))[:, None]
        log_y = conditional_log_phi(start, log_x, unscore(levels))
        self.other = score(start._logit_psi(log_y))
        self.w, self.s = polar_scores(start, log_x, log_y)
        self.row_weights = softmax(_log_trapezoid_weights(held))
        self.log_weights = log_softmax(_log_trapezoid_weights(levels))

    @classmethod
    def even(cls, start: TabulatedCopula, rows: int, levels: int) -> "Nodes":
        """Return the rule on the nodes of both axes."""
        return cls(start, held_axis(rows).nodes, level_axis(levels).nodes)


def _log_trapezoid_weights(scores: Array) -> Array:
    return log_score_density(scores) + np.log(np.gradient(scores))
