"""The K interface, and its simplest kind: a step function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, binom, expit, logit

from .._arguments import numbers
from .._errors import InputError
from ..numerics.arrays import SMALLEST, Array, frozen, interior
from ..numerics.calculus import invert_increasing, unit_rule

# Of the rows. With more on K_n's first step, a spline of K loses several times the density that a likelihood
# does, and towards all of them its tau becomes arbitrary.
_MOST_LOWEST = 0.5
_MOST_LOWEST_OF_MANY = 0.8  # the same if so many rows as the next number are left above that step
_MANY_ABOVE = 300
ODE_TOLERANCES = 1e-6, 3e-5  # for an estimate's generator; tighter ones only trace the wiggles of its table
MUCH_UNKNOWN = 0.1  # of the range of t; a guess over more than this shows in tau
# W = (count + a) / (n + b)
SCALINGS = {"genest-rivest": (0, -1), "gnz": (0, 1), "dimitrova": (1, 0), "guloksuz": (1, 1)}
# A K with no atom may still rise as t^a, so that its first step is high. But then its next ones are too.
_STEEPEST_POWER = 0.1  # the least a that is told from an atom; Clayton's theta is then -0.9
_NEXT_STEPS = 3  # that are set against the first; with more, the slope of K hides a small atom
_FALSE_ATOMS = 0.01  # the chance of claiming an atom under that steepest K


class KendallDistribution(ABC):
    r"""The distribution of C(U), for U drawn from a copula C.

    .. math:: K(t) = P(C(U) \le t)

    For an Archimedean pair it is t - phi(t) / phi'(t), so it determines the generator. To define your own,
    set ``dim`` and write ``cdf``; the rest is derived.

    Attributes
    ----------
    dim : int
        The dimension of the copula.
    identified : tuple of float
        The range of t on which K is known: (0, 1) except under censoring.

    See Also
    --------
    empirical_kendall : Its estimate from data.
    recover : The copula that has a given K.

    References
    ----------
    - Genest and Rivest (1993), Journal of the American Statistical Association 88.
    - Barbe, Genest, Ghoudi and Rémillard (1996), Journal of Multivariate Analysis 58.

    Examples
    --------
    >>> import npgen
    >>> round(float(npgen.Clayton(1).kendall.cdf(0.5)), 6)
    0.75
    """

    dim: int
    identified: tuple[float, float] = (0.0, 1.0)
    # Of the generator's ODE, and of its far lower tail. 1e-9 is a thousandth of what lambda needs.
    _ode_tolerances: tuple[float, float] = (1e-9, 0.0)

    @abstractmethod
    def cdf(self, t: ArrayLike) -> Array:
        """Return K(t), element by element."""

    def sf(self, t: ArrayLike) -> Array:
        """Return 1 - K(t), element by element."""
        return 1 - np.asarray(self.cdf(t))

    def pdf(self, t: ArrayLike) -> Array:
        """Return K'(t), by central differences unless a subclass knows better."""

        def slope(x: Array) -> Array:
            step = np.where(x > 1 - 1e-10, 0.5, 1e-4)  # floats are sparse next to 1
            below = expit(logit(x) - step)
            above = expit(logit(x) + step)
            rise = np.where(x < 0.5, self.cdf(above) - self.cdf(below), self.sf(below) - self.sf(above))
            return rise / (above - below)

        return on_unit_interval(slope, t, 0, 0, closed=True)

    def ppf(self, p: ArrayLike) -> Array:
        """Return the smallest t with K(t) >= p, element by element."""

        def excess(t: Array, level: Array) -> Array:
            upper = level > 0.5
            result = np.empty(t.shape)
            result[~upper] = self.cdf(t[~upper]) - level[~upper]
            result[upper] = (1 - level[upper]) - self.sf(t[upper])
            return result

        return on_unit_interval(lambda x: invert_increasing(excess, 0 * x, x), numbers("p", p, 0, 1), 0, 1)

    @property
    def tau(self) -> float:
        """The generalised tau of this dimension, (2^d E[C(U)] - 1) / (2^(d-1) - 1).

        It equals the tau of a pair only for d <= 3.
        """
        return float((2.0**self.dim * self._mean() - 1) / (2.0 ** (self.dim - 1) - 1))

    _panels = 100  # of the rule that integrates it

    @property
    def atom(self) -> float:
        """K(0), or else the limit at 0 if K has levelled off there."""
        with np.errstate(all="ignore"):  # a user's formula may be 0 log 0
            at_zero, nearest, near = np.asarray(self.cdf(np.array([0, SMALLEST, SMALLEST**0.5])), dtype=float)
        atom = nearest if abs(near - nearest) < 1e-9 * nearest else at_zero
        return float(atom) if abs(atom) > 1e-12 else 0.0

    def _mean(self) -> float:
        t, weights = unit_rule(self._panels)
        return float(weights @ self.sf(t))


def on_unit_interval(
    function: Callable[[Array], Array], t: ArrayLike, below: float, above: float, *, closed: bool = False
) -> Array:
    """Apply a function of a flat array inside (0, 1), and give constants elsewhere.

    With ``closed``, the ends take the function's value next to them.
    """
    points = numbers("t", t)
    inside = (points >= 0) & (points <= 1) if closed else (points > 0) & (points < 1)
    result = np.where(points <= 0, float(below), float(above))
    if inside.any():
        with np.errstate(divide="ignore"):
            result[inside] = function(interior(points[inside]))
    return result[()]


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


class CountedKendall(StepKendall):
    """A sample's K_n. It has a step for each of the ``counts`` of rows that lie below a row."""

    first_known = 0.0  # below this t, censoring leaves it only an upper bound

    def __init__(self, counts: Array, heights: Array, dim: int, n: int, scaling: str) -> None:
        shift, extra = SCALINGS[scaling]
        super().__init__((counts + shift) / (n + extra), heights, dim)
        self.n = n
        self.n_uncensored = n
        self.step_counts = counts
        # A continuous K cannot follow a step at 0, so it is fitted at (c + 1) / (n + 1) in place of those.
        self.positive_points = self.points if shift else (counts + 1) / (n + 1)

    @property
    def shown_atom(self) -> float:
        """The share of a pair's rows that lie on the curve C = 0, or 0 if K_n does not clearly show any.

        Such rows dominate no other, so the first step of K_n is far higher than the next ones.
        """
        n = self.n
        if self.dim > 2 or self.n_uncensored < n:
            return 0.0
        rows = np.rint(n * self.masses).astype(int)
        following = rows[1:][self.step_counts[1:] <= _NEXT_STEPS].sum()
        if not first_step_is_atom(rows[0], following):
            return 0.0
        return float(min(rows[0] - following / _NEXT_STEPS, n - 2) / n)


def first_step_is_atom(first: int, following: int) -> bool:
    """Tell whether the rows on the first step of K_n are too many for those on the next, without an atom."""
    # Under K = t^a, the steps up to the j-th hold binom(j + a, j) times the rows of the first.
    share_of_following = 1 - 1 / binom(_NEXT_STEPS + _STEEPEST_POWER, _NEXT_STEPS)
    return bool(bdtr(following, first + following, share_of_following) <= _FALSE_ATOMS)


def too_few_steps(kendall: CountedKendall) -> str:
    """Return the reason if K_n cannot tell the generator, and else nothing."""
    lowest = kendall.heights[0]
    most = _MOST_LOWEST_OF_MANY if (1 - lowest) * kendall.n >= _MANY_ABOVE else _MOST_LOWEST
    if kendall.first_known or lowest <= most or kendall.shown_atom:
        return ""
    return f"{lowest:.0%} of the rows lie above no other in every column, so K_n cannot tell the generator"


def censoring_warnings(kendall: CountedKendall) -> tuple[str, ...]:
    """Return a warning if censoring leaves much of the generator to guesswork."""
    first_known = kendall.first_known
    warning = f"censoring leaves K unidentified below t = {first_known:.2f}, so the fit there is a guess"
    return (warning,) if first_known > MUCH_UNKNOWN else ()
