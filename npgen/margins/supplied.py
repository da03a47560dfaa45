"""A margin that is a SciPy distribution."""

from bisect import bisect_left
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root

from .._errors import InputError
from .._types import Label
from ..numerics.arrays import SMALLEST, Array
from .base import Margin

_RESOLVED = 1e-9  # the least chance whose quantile can be had from that of its complement
_ROUNDINGS = 8  # in the last digit; shifting a value and shifting it back takes fewer
_GROWTH = 16  # of a bracket in a step; more saves steps in a heavy tail, and costs them in a light one
_MAX_STEPS = 300  # they take a bracket through the whole range of floats


class SuppliedMargin(Margin):
    """A SciPy distribution: frozen, or of the newer kind such as ``scipy.stats.Normal``."""

    def __init__(self, name: Label, law: Any) -> None:
        self.name = name
        self._law = law
        try:
            self._median = self.ppf(np.array(0.5))
            is_valid = np.ndim(self._median) == 0 and np.isfinite(law.cdf(self._median))
        except (AttributeError, TypeError):
            is_valid = False
        if not is_valid:
            raise InputError(
                f"the margin of {name!r} must be a valid SciPy distribution, such as norm(0, 1) or Normal()"
            )

    @cached_property
    def is_discrete(self) -> bool:
        # The newer kind has both a pmf and a pdf, and calling the wrong one can recurse without end.
        kinds = [kind.__name__ for kind in type(self._law).__mro__]
        return hasattr(self._law, "pmf") and (
            "DiscreteDistribution" in kinds or not hasattr(self._law, "pdf")
        )

    @property
    def _unshifted(self) -> Any:
        return getattr(getattr(self._law, "dist", self._law), "xk", None)

    @cached_property
    def _listed(self) -> Array | None:
        """The values of a distribution that was given as a list of them, which need not lie on a lattice."""
        values = self._unshifted
        return None if values is None else values + (self._law.support()[0] - values[0])

    def values_up_to(self, survival: float, most: int) -> Array:
        """Return a discrete distribution's values, up to the one that is passed with this chance."""
        if self._listed is not None:
            return self._listed
        first = self._law.support()[0]
        if self.sf(np.array(first + most)) > survival or not np.isfinite(first):
            raise InputError(
                f"this discrete distribution has over {most:,} values; give some as {{value: weight}}"
            )
        last = bisect_left(range(most), True, key=lambda k: bool(self.sf(np.array(first + k)) <= survival))
        return first + np.arange(last + 1.0)

    def chances(self, ends: Array) -> Array:
        """Return the chance between each end and the next, from the tail that keeps its digits."""
        with np.errstate(all="ignore"):
            below = self.cdf(ends)
            above = self.sf(ends)
        return np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0)

    def rounded_down(self, x: Array) -> Array:
        """SciPy's formulas for a distribution on a lattice may hold only on it."""
        if not self.is_discrete or self._listed is not None:
            return x
        offset = self._median % 1
        return np.floor(x - offset + self._slack(x)) + offset

    def _slack(self, x: Array) -> Array | float:
        """Return how far rounding may put x from the value that it stands for, on a shifted lattice."""
        if not self.is_discrete:
            return 0.0
        first = self._law.support()[0]
        is_shifted = self._median % 1 if self._listed is None else first != self._unshifted[0]
        if not is_shifted:
            return 0.0
        sizes = np.abs(np.nan_to_num([first, self._median], neginf=0)).sum() + np.where(
            np.isinf(x), 0, abs(x)
        )
        return _ROUNDINGS * np.spacing(sizes)

    def _just_below(self, x: Array) -> Array:
        return super()._just_below(x - 2 * self._slack(x))

    def _argument(self, x: Array) -> Array:
        """SciPy takes the shift off again, and must not then fall short of the value."""
        return self.rounded_down(x) + self._slack(x)

    def cdf(self, x: Array) -> Array:
        return self._law.cdf(self._argument(x))

    def sf(self, x: Array) -> Array:
        exact = getattr(self._law, "sf", None) or getattr(self._law, "ccdf", None)
        return 1 - self.cdf(x) if exact is None else exact(self._argument(x))

    def ppf(self, u: Array) -> Array:
        return self._law.ppf(u) if hasattr(self._law, "ppf") else self._law.icdf(u)

    def isf(self, survival: Array) -> Array:
        inverse = getattr(self._law, "isf", None) or getattr(self._law, "iccdf", None) or super().isf
        values = np.array(inverse(np.maximum(survival, _RESOLVED)), dtype=float)
        deep = survival < _RESOLVED
        if deep.any():  # where many distributions only invert 1 - survival
            values[deep] = self._deep_quantiles(values[deep], survival[deep])
        return values

    def logpdf(self, x: Array) -> Array:
        if not hasattr(self._law, "logpdf"):
            raise InputError(f"the margin of {self.name!r} has no density: it lacks a logpdf")
        return self._law.logpdf(x)

    def span(self, x: Array) -> tuple[Array, Array]:
        levels, survivals = super().span(x)
        is_point = (levels[0] == levels[1]) & (survivals[0] == survivals[1])
        if self.is_discrete and is_point.any():
            raise InputError(
                f"the given value {x[is_point][0]:g} of {self.name!r} has no chance under its margin"
            )
        return levels, survivals

    def _deep_quantiles(self, low: Array, survival: Array) -> Array:
        """Return the least values above ``low`` that are exceeded with no more than these chances."""

        def excess(x: Array, goal: Array) -> Array:
            # The bracket may overshoot to where a formula overflows to NaN, which counts as no chance.
            difference = np.nan_to_num(self.sf(x)) - goal
            # It is never 0, so that the search goes on to the start of a stretch where sf is flat.
            return np.where(difference > 0, difference, difference - SMALLEST)

        values = low.copy()
        is_short = excess(low, survival) > 0
        if is_short.any():
            start = low[is_short]
            how = {"args": (survival[is_short],), "maxiter": _MAX_STEPS}
            further = start + np.maximum(start - self._median, _RESOLVED * np.maximum(np.abs(start), 1))
            with np.errstate(over="ignore", invalid="ignore"):  # a quantile may lie beyond the floats
                bracket = bracket_root(excess, start, further, xmin=start, factor=_GROWTH, **how)
                found = find_root(excess, bracket.bracket, tolerances={"fatol": 0}, **how)
            values[is_short] = np.where(bracket.success, found.bracket[1], np.inf)
        if self._listed is not None:
            return self._listed[np.searchsorted((self._listed[1:] + self._listed[:-1]) / 2, values)]
        return self.rounded_down(values + 0.5 * self.is_discrete)
