"""Smooth curves as polynomials on panels, whose last Chebyshev coefficients tell their own error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts2, chebvander

from .arrays import Array
from .calculus import halvings

_DEGREE = 12  # a higher one saves panels, but its powers lose digits
_FRACTIONS = (1 + chebpts2(_DEGREE + 1)) / 2  # both ends are nodes, so the curves are continuous
_TO_CHEBYSHEV = np.linalg.inv(chebvander(2 * _FRACTIONS - 1, _DEGREE)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - k))[::-1]
        for k in range(_DEGREE + 1)
    ]
)
_TOLERANCE = 2e-7  # of the last coefficients, which exceed the error; twenty such add up to less than 1e-5
_MAX_ROUNDS = 7  # of halving the rough panels
_MAX_PANELS = 200  # noise never becomes smooth, and doubles the panels in each round


@dataclass(frozen=True)
class Panels:
    """Curves at the Chebyshev points between some edges, as ``values`` of shape (curves, panels, points)."""

    edges: Array
    values: Array

    @property
    def nodes(self) -> Array:
        """The points, with one row a panel."""
        return _nodes(self.edges)

    @property
    def middles(self) -> Array:
        """The middle of each panel."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def is_smooth(self) -> Array:
        """Whether polynomials describe all curves, for each panel. A steep one may err in proportion."""
        sizes = np.abs(self._chebyshev)
        errors = sizes[..., -1] + sizes[..., -2]
        return np.all(errors < _TOLERANCE * np.maximum(sizes[..., 1], 1), axis=0)

    @cached_property
    def _chebyshev(self) -> Array:
        return self.values @ _TO_CHEBYSHEV

    def polynomials(self, run: slice) -> tuple[Array, Array]:
        """Return the coefficients and breaks of a SciPy PPoly on a run of panels, and straight beyond it."""
        edges = self.edges[run.start : run.stop + 1]
        values = self.values[:, run]
        powers = np.arange(_DEGREE, -1, -1)
        inner = self._chebyshev[:, run] @ _TO_POWERS / np.diff(edges)[:, None] ** powers
        lines = np.zeros((2, len(values), 1, _DEGREE + 1))
        lines[0, :, 0, -2] = inner[:, 0, -2]
        lines[0, :, 0, -1] = values[:, 0, 0] - inner[:, 0, -2]
        lines[1, :, 0, -2] = inner[:, -1] @ (powers * (edges[-1] - edges[-2]) ** (powers - 1.0))
        lines[1, :, 0, -1] = values[:, -1, -1]
        coefficients = np.concatenate([lines[0], inner, lines[1]], axis=1)
        return coefficients.T, np.concatenate([[edges[0] - 1], edges, [edges[-1] + 1]])


def refinements(curves: Callable[[Array], Array], edges: Array, reach: float) -> Iterator[Panels]:
    """Yield the curves on ever finer panels, halving the rough ones within this distance of 0."""

    def tabulate(edges: Array) -> Panels:
        nodes = _nodes(edges)
        return Panels(edges, curves(nodes.ravel()).reshape(-1, *nodes.shape))

    def rough_middles(panels: Panels) -> Array:
        is_finite = np.isfinite(panels.values).all(axis=(0, 2))
        return panels.middles[~panels.is_smooth & is_finite & (np.abs(panels.middles) < reach)]

    return halvings(tabulate, edges, rough_middles, _MAX_ROUNDS, _MAX_PANELS)


def _nodes(edges: Array) -> Array:
    return edges[:-1, None] + np.diff(edges)[:, None] * _FRACTIONS
