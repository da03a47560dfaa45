"""What multiplies the start's density."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import spline_filter1d
from scipy.special import ndtr

from ...copulas.archimedean.tabulated import TabulatedCopula
from ...numerics.arrays import Array
from .balance import Balancer
from .nodes import Nodes, centred_levels, held_axis
from .splines import Axis, Spline


class Resolution(NamedTuple):
    """How finely a and b are solved: the size of their axis, and the number of levels in each row."""

    size: int
    levels: int


# They are tried in turn. A start with a sharp ridge needs the large axis, and a tilt that moves mass far
# from that ridge needs the last number of levels.
RESOLUTIONS = (Resolution(81, 121), Resolution(201, 151), Resolution(641, 221), Resolution(641, 441))
_CORE = 3.6  # the score out to which the margins are solved on every row: u = 1e-4
_FADED = 5.2  # the score beyond which the rows of the coarsest resolution do; a nearer one spoils rare events
_TOLERANCE = 3e-5  # in the log of a margin's density; the errors between the rows are larger
_FADE_AT = 1.3  # in scores beyond the reach; a fade that is nearer cuts into the data
_FADE_WIDTH = 0.35  # in scores; a quicker fade makes a and b kink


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
        self._a = Spline(margins[0], held_axis(margins.shape[1]))
        self._b = Spline(margins[1], held_axis(margins.shape[1]))

    @classmethod
    def none(cls) -> "Factor":
        """Return the factor that leaves a start as it is."""
        return cls(np.zeros((2, 2)), 1.0, np.zeros((2, RESOLUTIONS[0].size)))

    def __call__(self, w: Array, s: Array, u: Array, v: Array) -> Array:
        """Return it at these scores."""
        return self._spline(w, s) * fading(w, self.reach) + self._a(u) + self._b(v)

    def at(self, nodes: Nodes) -> Array:
        """Return it on both sides of the nodes."""
        of_held = np.array([self._a(nodes.held), self._b(nodes.held)])
        of_other = np.array([self._b(nodes.other), self._a(nodes.other)])
        return self._tilt_at(nodes) + of_held[..., None] + of_other

    def mirrored(self) -> "Factor":
        """Return that of the copula with its columns exchanged."""
        return Factor(self.tilt[:, ::-1], self.reach, self.margins[::-1])

    def refined(self, start: TabulatedCopula, resolution: Resolution) -> "Factor":
        """Return the same tilt, with a and b solved anew."""
        axis = held_axis(resolution.size)
        nodes = Nodes(start, rows_of(axis), centred_levels(resolution.levels))
        guess = spline_filter1d(np.array([self._a(axis.nodes), self._b(axis.nodes)]), mode="nearest")
        balance = Balancer(nodes, axis)(self._tilt_at(nodes), guess, _TOLERANCE)
        return Factor(self.tilt, self.reach, balance.coefficients)

    def _tilt_at(self, nodes: Nodes) -> Array:
        sides = np.array([self._spline(nodes.w, nodes.s), self._spline(nodes.w, -nodes.s)])
        return sides * fading(nodes.w, self.reach)


def rows_of(axis: Axis) -> Array:
    """Return the scores at which a and b are solved: all the nodes in the core, and fewer beyond it."""
    distances = np.abs(axis.nodes)
    coarsest_stride = (axis.size - 1) // (RESOLUTIONS[0].size - 1)
    strides = np.select(
        [distances < _CORE, distances < _FADED], [1, max(coarsest_stride // 4, 1)], coarsest_stride
    )
    return axis.nodes[np.arange(axis.size) % strides == 0]
