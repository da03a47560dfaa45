"""What multiplies the start's density."""

import numpy as np
from scipy.special import ndtr

from ..._numerics import Array
from ..tabulated.copula import TabulatedCopula
from .nodes import HELD_REACH, Nodes
from .splines import Axis, Spline

# The levels for each number of rows, which are tried in turn: a start that pinches needs many.
LEVELS = {81: 101, 201: 151, 641: 351}
_FADE_AT = 1.3
_FADE_WIDTH = 0.35  # in scores beyond the reach; a quicker fade makes a and b kink


def fading(w: Array, reach: float) -> Array:
    """Return the share of the tilt that is left: beyond the data, the tails are the start's."""
    return ndtr((reach + _FADE_AT - np.abs(w)) / _FADE_WIDTH)


class Factor:
    """The log of c / c0, from the coefficients of f, on axes of this reach, and of a and b."""

    def __init__(self, tilt: Array, reach: float, margins: Array) -> None:
        self.tilt = tilt
        self.reach = reach
        self.margins = margins
        self._spline = Spline(tilt, *(Axis(reach, size) for size in tilt.shape))
        self._a, self._b = (Spline(side, Axis(HELD_REACH, len(side))) for side in margins)

    def _f(self, w: Array, s: Array) -> Array:
        return self._spline(w, s) * fading(w, self.reach)

    @classmethod
    def none(cls) -> "Factor":
        """Return the factor that leaves a start as it is."""
        return cls(np.zeros((2, 2)), 1.0, np.zeros((2, min(LEVELS))))

    def __call__(self, w: Array, s: Array, u: Array, v: Array) -> Array:
        """Return it at these scores."""
        return self._f(w, s) + self._a(u) + self._b(v)

    def at(self, nodes: Nodes) -> Array:
        """Return it on both sides of the nodes."""
        held = nodes.held.nodes[:, None]
        return np.array(
            [self(nodes.w, nodes.s, held, nodes.other), self(nodes.w, -nodes.s, nodes.other, held)]
        )

    def mirrored(self) -> "Factor":
        """Return that of the copula with its columns exchanged."""
        return Factor(self.tilt[:, ::-1], self.reach, self.margins[::-1])

    def refined(self, start: TabulatedCopula, rows: int) -> "Factor":
        """Return the same tilt, with a and b solved anew on this many rows."""
        nodes = Nodes(start, rows, LEVELS[rows])
        guess = np.array([self._a(nodes.held.nodes), self._b(nodes.held.nodes)])
        tilt = np.array([self._f(nodes.w, nodes.s), self._f(nodes.w, -nodes.s)])
        return Factor(self.tilt, self.reach, nodes.balance(tilt, guess).coefficients)
