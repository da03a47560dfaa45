"""Cubic B-splines on even grids of scores."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import map_coordinates, spline_filter
from scipy.sparse import csr_array

from ...numerics.arrays import Array, log_spread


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
        places = self.places(scores.ravel())
        cells = np.floor(places)
        t = places - cells
        r = 1 - t
        values = np.empty((len(t), 4))
        values[:, 0] = r * r * r / 6
        values[:, 1] = 2 / 3 - t * t * (1 + r) / 2
        values[:, 2] = 2 / 3 - r * r * (1 + t) / 2
        values[:, 3] = t * t * t / 6
        of_cells = np.clip(np.arange(-1, self.size + 1)[:, None] + np.arange(-1, 3), 0, self.size - 1)
        columns = of_cells.astype(np.int32).take(cells.astype(int) + 1, axis=0)
        row_starts = np.arange(0, values.size + 1, 4, dtype=np.int32)
        return csr_array((values.ravel(), columns.ravel(), row_starts), (len(t), self.size))

    def interpolation(self, scores: Array) -> csr_array:
        """Return the matrix that takes values at these scores to the nodes, along straight lines."""
        return BSpline.design_matrix(self.nodes, np.pad(scores, 1, mode="edge"), 1)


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
