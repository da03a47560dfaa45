"""Quadrature rules under the start of a tilted copula.

Each row of nodes holds one column at a score, and the other at its conditional quantiles under the start.
So the nodes follow the mass, however strong the dependence. The start is symmetric, so the same nodes
serve for holding the other column: arrays with a first axis of 2 have one side for each.
"""

import numpy as np
from scipy.special import log_softmax, softmax

from ...numerics.arrays import Array
from ..tabulated import TabulatedCopula
from .splines import Axis, log_score_density, score, unscore
from .start import conditional_log_phi, polar_scores

_HELD_REACH = 6.0  # of the held column's score: u = 1e-14
_LEVEL_REACH = 6.7  # of the conditional level's score: 1e-20, since a tilt can raise such a chance to 1e-9
_CENTRE = 2.0  # in scores; a narrower centre takes more levels from the tails, into which a tilt moves mass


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
