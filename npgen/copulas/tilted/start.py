"""What a tilt needs of its start. Chances go by their logits, which keep the digits of both tails."""

import numpy as np

from ...numerics.arrays import SMALLEST, Array, log_softplus, softplus
from ..tabulated import TabulatedCopula
from .splines import score

_LOGITS = 2 * np.sinh(np.linspace(np.arcsinh(30), -6.5, 4000))  # of the table that inverts psi'
_TINY = -12  # log(y / x), below which psi' changes too little to be differenced, and its slope serves


def polar_scores(start: TabulatedCopula, log_x: Array, log_y: Array) -> tuple[Array, Array]:
    """Return the scores of w = K(C(u, v)) and s = x / (x + y), which the start makes independent."""
    return score(start._logit_kendall_of(np.logaddexp(log_x, log_y))), score(log_x - log_y)


def conditional_logit(start: TabulatedCopula, log_x: Array, log_y: Array) -> Array:
    """Return the logit of the cdf of the column whose phi is y, given the one whose phi is x."""
    slope = start.log_psi_derivative(log_x, 1)
    fall = slope - start.log_psi_derivative(np.logaddexp(log_x, log_y), 1)
    tiny = log_y - log_x < _TINY
    fall[tiny] = np.exp(log_y[tiny] + start.log_psi_derivative(log_x[tiny], 2) - slope[tiny])
    fall = np.maximum(fall, SMALLEST)
    return -fall - np.log(-np.expm1(-fall))


def conditional_log_phi(start: TabulatedCopula, log_x: Array, logits: Array) -> Array:
    """Invert `conditional_logit` in y, to about 1e-5."""
    grid = start._log_phi_of_logit(_LOGITS)
    fall = softplus(-logits)
    depths = np.maximum.accumulate(-start.log_psi_derivative(grid, 1))
    total = np.interp(np.interp(log_x, grid, depths) + fall, depths, grid)
    by_table = total + np.log(-np.expm1(np.minimum(log_x - total, -1e-16)))
    by_slope = log_softplus(-logits) + start.log_psi_derivative(log_x, 1) - start.log_psi_derivative(log_x, 2)
    return np.where(by_slope - log_x < _TINY, by_slope, by_table)
