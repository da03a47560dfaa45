"""Quadrature and root finding on (0, 1)."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit

from .._errors import FitError
from .arrays import LARGEST, NEAR_ZERO, Array, frozen, interior

Table = TypeVar("Table")


@cache
def _legendre_rule(points: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(points)


def gauss_legendre(edges: Any, points: int) -> tuple[Array, Array]:
    """Return the nodes and weights of a Gauss-Legendre rule on each panel between the edges."""
    nodes, weights = _legendre_rule(points)
    edges = np.asarray(edges, dtype=float)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@cache
def unit_rule(panels: int) -> tuple[Array, Array]:
    """Return a quadrature rule on (0, 1) that is dense at both ends."""
    z, weights = gauss_legendre(np.sinh(np.linspace(-np.arcsinh(30), np.arcsinh(30), panels + 1)), 8)
    return frozen(expit(z)), frozen(weights * expit(z) * expit(-z))


def invert_increasing(
    function: Callable[..., Array], target: Array, *args: Array, tolerance: float = 1e-14
) -> Array:
    """Solve ``function(t, *args) = target`` for t in (0, 1), element by element, to a tolerance in logit t.

    A target that the function passes nearer to 0 or 1 than floats can tell gives that end.
    """

    def excess(z: Array, goal: Array, *others: Array) -> Array:
        return function(interior(expit(z)), *others) - goal

    def outermost(ends: Array) -> float:
        """Return the logit of the first of these ends at which the function is a number, or else the last."""
        with np.errstate(all="ignore"):
            for z in logit(ends):
                if not np.isnan(excess(np.full(target.shape, z), target, *args)).any():
                    break
        return z

    low = outermost(NEAR_ZERO)
    high = outermost(np.array([LARGEST, 1 - 1e-13, 1 - 1e-10]))
    tolerances = {"xatol": tolerance, "xrtol": 1e-15, "fatol": 0.0}
    with np.errstate(over="ignore"):
        found = find_root(excess, (low, high), args=(target, *args), tolerances=tolerances, maxiter=300)
    if (found.status < -1).any():
        raise FitError("a root search met a value that is not finite, or did not converge")
    unbracketed = np.where(found.f_bracket[0] > 0, low, high)
    return interior(expit(np.where(found.status == -1, unbracketed, found.x)))


def halvings(
    tabulate: Callable[[Array], Table],
    nodes: Array,
    rough_middles: Callable[[Table], Array],
    rounds: int,
    most: float,
) -> Iterator[Table]:
    """Yield a table on ever more nodes, each time with the middles of its rough cells, until it has none."""
    for _ in range(rounds + 1):
        table = tabulate(nodes)
        yield table
        middles = rough_middles(table)
        if not len(middles) or len(nodes) > most:
            return
        nodes = np.union1d(nodes, middles)
