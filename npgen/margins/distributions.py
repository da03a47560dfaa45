"""SciPy's distributions, with their parameters."""

from typing import Any

import numpy as np
from scipy.special import gammaincc

from ..numerics.arrays import Array
from .base import Margin

_SHAPE_ERRORS = {"genextreme": -0.75, "genpareto": 0.75}  # times sqrt(n), and signed towards a heavier tail
_LEAST_SKEW = 1e-3  # with less, Pearson's type III is all but normal


class Law(Margin):
    """One of SciPy's families with its shapes, location and scale. Freezing it would cost more than a fit."""

    def __init__(self, family: Any, *args: float) -> None:
        self.family = family
        self.args = args

    @property
    def params(self) -> dict[str, float]:
        """The arguments by SciPy's names."""
        return dict(zip(parameter_names(self.family), map(float, self.args), strict=True))

    @property
    def support(self) -> Array:
        """The lowest and the highest value."""
        *shapes, location, scale = self.args
        return location + scale * standard_support(self.family, *shapes)

    def cdf(self, x: Array) -> Array:
        return self.family.cdf(x, *self.args)

    def sf(self, x: Array) -> Array:
        return self.family.sf(x, *self.args)

    def ppf(self, u: Array) -> Array:
        return self.family.ppf(u, *self.args)

    def isf(self, survival: Array) -> Array:
        return self.family.isf(survival, *self.args)

    def logpdf(self, x: Array) -> Array:
        return self.family.logpdf(x, *self.args)

    def heavier(self, rows: int) -> Margin:
        if self.family.name not in _SHAPE_ERRORS:
            return self
        shape, *others = self.args
        return Law(self.family, shape + _SHAPE_ERRORS[self.family.name] / np.sqrt(rows), *others)


class LogLaw(Law):
    """The distribution of 10^X, where X is of Pearson's type III."""

    def mean_beyond(self, x: float) -> float | None:
        """With a positive skew, X is a shifted gamma variable. Weighted by 10^X, it is one again."""
        skew, _, spread = self.args
        if skew <= _LEAST_SKEW:
            return None
        shape = 4 / skew**2
        scale = spread * skew / 2
        growth = scale * np.log(10)
        if growth >= 1:
            return np.inf
        start = self.support[0]
        excess = (np.log10(x) - start) / scale
        whole_mean = np.exp(start * np.log(10) - shape * np.log1p(-growth))
        return float(whole_mean * gammaincc(shape, excess * (1 - growth)) / gammaincc(shape, excess))

    def cdf(self, x: Array) -> Array:
        return super().cdf(log10(x))

    def sf(self, x: Array) -> Array:
        return super().sf(log10(x))

    def ppf(self, u: Array) -> Array:
        return 10 ** super().ppf(u)

    def isf(self, survival: Array) -> Array:
        return 10 ** super().isf(survival)

    def logpdf(self, x: Array) -> Array:
        positive = np.where(x > 0, x, 1)
        return np.where(x > 0, super().logpdf(np.log10(positive)) - np.log(positive * np.log(10)), -np.inf)


def parameter_names(family: Any) -> list[str]:
    """Return the names of a family's shapes, location and scale."""
    return [*(family.shapes.split(", ") if family.shapes else ()), "loc", "scale"]


def has_lower_end(family: Any) -> bool:
    """Tell whether a family has a lowest value whatever its shape. The GEV and Pearson III have not."""
    shapes = [[-0.5, 0.5, 2.0]] * family.numargs
    with np.errstate(all="ignore"):
        return not np.isneginf(standard_support(family, *map(np.array, shapes))[0]).any()


def standard_support(family: Any, *shapes: Any) -> Array:
    """Return the lowest and the highest value of a family's standard form."""
    if family.name == "pearson3":  # SciPy calls it unbounded
        (skew,) = shapes
        return np.array([np.where(skew > 0, -2 / skew, -np.inf), np.where(skew < 0, -2 / skew, np.inf)])
    return np.array(np.broadcast_arrays(*family.support(*shapes), *shapes)[:2], dtype=float)


def log10(x: Array) -> Array:
    """Return logarithms that are -inf from 0 down."""
    with np.errstate(divide="ignore"):
        return np.log10(np.maximum(x, 0))
