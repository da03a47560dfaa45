"""Kendall distributions that are step functions."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import numbers
from .._errors import InputError
from .._numerics import Array, frozen
from .base import KendallDistribution


class StepKendall(KendallDistribution):
    """A Kendall distribution that jumps to ``heights`` at the increasing ``points``."""

    def __init__(self, points: ArrayLike, heights: ArrayLike, dim: int) -> None:
        self.points = frozen(points)
        self.heights = frozen(heights)
        self.dim = dim

    @property
    def masses(self) -> Array:
        """The size of each jump."""
        return np.diff(self.heights, prepend=0.0)

    def cdf(self, t: ArrayLike) -> Array:
        return np.concatenate([[0.0], self.heights])[np.searchsorted(self.points, numbers("t", t), "right")]

    def ppf(self, p: ArrayLike) -> Array:
        return self.points[np.searchsorted(self.heights, numbers("p", p, 0, 1))]

    def pdf(self, t: ArrayLike) -> Array:
        raise InputError("this K is a step function and has no density; smooth it with fit(data)")

    def _mean(self) -> float:
        return float(self.points @ self.masses)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: dim={self.dim}, {len(self.points)} steps, tau={self.tau:.4f}>"
