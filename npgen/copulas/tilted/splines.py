"""Cubic B-splines on even grids of scores."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter
from scipy.sparse import csr_array

from ..._numerics import Array
from ..tabulated.copula import log_spread


def score(logits: Array) -> Array:
    """Return nearly the normal score of a chance, and far more cheaply."""
    return 1.96 * np.arcsinh(logits / 3)


def unscore(scores: Array) -> Array:
    """Return the logits."""
    return 3 * np.sinh(scores / 1.96)


def log_score_density(scores: Array) -> Array:
    """Return the log-density of the score of a uniform variable."""
    return log_spread(unscore(scores)) + np.log(3 / 1.96 * np.cosh(scores / 1.96))


class Axis(NamedTuple):
    """Nodes from -reach to reach. The end coefficients repeat, so a spline levels off smoothly beyond."""

    reach: float
    size: int

    @property
    def nodes(self) -> Array:
        """The centres of the B-splines."""
        return np.linspace(-self.reach, self.reach, self.size)

    @property
    def spacing(self) -> float:
        """The distance between nodes."""
        return 2 * self.reach / (self.size - 1)

    def places(self, scores: Array) -> Array:
        """Return positions in units of the spacing, from the first node."""
        return np.clip((scores + self.reach) / self.spacing, -1, self.size)

    def basis(self, scores: Array) -> csr_array:
        """Return the B-splines, one row a score."""
        cells, t = np.divmod(self.places(scores.ravel()), 1)
        r = 1 - t
        values = np.column_stack([r * r * r, 4 - 3 * t * t * (1 + r), 4 - 3 * r * r * (1 + t), t * t * t]) / 6
        columns = np.clip(cells.astype(np.int32)[:, None] + np.arange(-1, 3), 0, self.size - 1)
        return csr_array((values.ravel(), columns.ravel(), 4 * np.arange(len(t) + 1)), (len(t), self.size))


class Spline:
    """A tensor spline on one axis or two."""

    def __init__(self, coefficients: Array, *axes: Axis) -> None:
        self._padded = np.pad(coefficients, 3, mode="edge")
        self._axes = axes

    @classmethod
    def through(cls, values: Array, *axes: Axis) -> "Spline":
        """Return the spline that has these values at the nodes."""
        return cls(spline_filter(values, mode="nearest"), *axes)

    def __call__(self, *scores: Array) -> Array:
        places = [
            axis.places(x) + 3 for axis, x in zip(self._axes, np.broadcast_arrays(*scores), strict=True)
        ]
        return map_coordinates(self._padded, places, prefilter=False, mode="nearest")
