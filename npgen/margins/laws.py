"""SciPy's laws, fitted to a column.

Likelihoods of three parameters are unbounded or erratic on short records, so the usual laws go by
L-moments (Hosking 1990). Those of each law's standard form are integrated once, over its range of shapes.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize
from scipy.special import expit

from .._errors import FitError, InputError
from .._numerics import Array, gauss_legendre
from .base import Margin

# Each reaches from about the least L-skewness that the law has to 0.9 or more.
_SHAPES = {
    "genextreme": np.linspace(3, -0.9, 61),
    "genpareto": -3 * np.sinh(np.linspace(1.5, -0.29, 61)),
    "gamma": np.geomspace(1e4, 0.03, 61),
    "pearson3": 2 * np.sinh(np.linspace(-2.4, 2.4, 60)),
    "lognorm": np.geomspace(0.02, 2.8, 61),
    "weibull_min": np.geomspace(100, 0.25, 61),
    "gumbel_r": None,
    "expon": None,
    "norm": None,
}
_STEPS = 4001  # of a table, between which it is linear to 1e-5
_DEPTH = 200  # in logits, to which quantiles are integrated; the heaviest tails need it
_GAP_ROWS = 3  # a support ends beyond the data by the mean gap of so many outermost values
_MIDDLING = 3.0  # a shape that most laws allow, and at which they have one mode
_MAX_EVALUATIONS, _RESTARTS = 1000, 2  # a simplex can flatten short of the top, which a fresh one mends


class Law(Margin):
    """One of SciPy's families with its shapes, location and scale. Freezing it would cost more than a fit."""

    def __init__(self, family: Any, *args: float) -> None:
        self.family, self.args = family, args

    @property
    def params(self) -> dict[str, float]:
        """The arguments by SciPy's names."""
        names = [*(self.family.shapes.split(", ") if self.family.shapes else ()), "loc", "scale"]
        return dict(zip(names, map(float, self.args), strict=True))

    @property
    def support(self) -> Array:
        """The lowest and the highest value."""
        *shapes, location, scale = self.args
        return location + scale * _support(self.family, *shapes)

    def cdf(self, x: Array) -> Array:
        return self.family.cdf(x, *self.args)

    def sf(self, x: Array) -> Array:
        return self.family.sf(x, *self.args)

    def ppf(self, u: Array) -> Array:
        return self.family.ppf(u, *self.args)

    def isf(self, rest: Array) -> Array:
        return self.family.isf(rest, *self.args)

    def logpdf(self, x: Array) -> Array:
        return self.family.logpdf(x, *self.args)


class LogLaw(Law):
    """The law of 10^X."""

    def cdf(self, x: Array) -> Array:
        return super().cdf(_log10(x))

    def sf(self, x: Array) -> Array:
        return super().sf(_log10(x))

    def ppf(self, u: Array) -> Array:
        return 10 ** super().ppf(u)

    def isf(self, rest: Array) -> Array:
        return 10 ** super().isf(rest)

    def logpdf(self, x: Array) -> Array:
        return super().logpdf(_log10(x)) - np.log(np.where(x > 0, x, 1) * np.log(10))


def fit_law(name: str, values: Array, observed: Array, hides_below: bool = False) -> Law:
    """Fit a law by its name. Its support holds every value. A censored truth lies above, or else below."""
    if name == "log-pearson3":
        if values.min() <= 0:
            raise InputError(f"it needs positive values, and one is {values.min():g}")
        return LogLaw(
            scipy.stats.pearson3, *fit_law("pearson3", np.log10(values), observed, hides_below).args
        )
    family, centre, spread = getattr(scipy.stats, name), np.median(values), values.std()
    x = (values - centre) / spread  # searches need values of order 1
    distinct = np.unique(x)
    k = min(_GAP_ROWS, len(distinct) - 1)
    room = distinct[[0, -1]] + (distinct[[0, -1]] - distinct[[k, -1 - k]]) / k
    with np.errstate(all="ignore"):
        starts = [_by_l_moments(name, np.sort(x), room)] if name in _SHAPES else _starts(family, x)
        law = _stretched(starts[0], x, room)
        # Where no shape will hold the data, a law that is merely stretched over them fits badly.
        if name not in _SHAPES or not observed.all() or (law is not starts[0] and family.numargs):
            law = _likeliest(starts, x, observed, hides_below, room)
        if not np.isfinite(law.logpdf(x[observed])).all():
            raise FitError("it gives some values no density")
    *shapes, location, scale = law.args
    return Law(family, *shapes, centre + spread * location, spread * scale)


def _by_l_moments(name: str, x: Array, room: Array) -> Law:
    """Match three L-moments or, if that would leave a value out, two and the nearest shape that does not."""
    family, n, below = getattr(scipy.stats, name), len(x), np.arange(len(x))
    b0, b1, b2 = x.mean(), below @ x / (n * (n - 1)), (below * (below - 1.0)) @ x / (n * (n - 1) * (n - 2))
    spread, third = 2 * b1 - b0, 6 * b2 - 6 * b1 + b0
    if _SHAPES[name] is None:
        mean, unit, _ = _l_moments(family)
        return Law(family, b0 - mean * spread / unit, spread / unit)
    table = _table(name)
    shapes, means, units, skewnesses = table
    shape, mean, unit = (np.interp(third / spread, skewnesses, row) for row in table[:3])
    low, high = b0 + spread * (_support(family, shape) - mean) / unit
    if low >= x[0] or high <= x[-1]:
        lows, highs = b0 + spread * (_support(family, shapes) - means) / units
        holds = (lows <= room[0]) & (highs >= room[1])
        if holds.any():
            shape, mean, unit = table[:3, np.where(holds, np.abs(skewnesses - third / spread), 9).argmin()]
    return Law(family, shape, b0 - mean * spread / unit, spread / unit)


@cache
def _table(name: str) -> Array:
    """Return rows of shapes, and of their first two L-moments and their L-skewness, which rises."""
    shapes: Any = _SHAPES[name]
    coarse = [(shape, *_l_moments(getattr(scipy.stats, name), shape)) for shape in shapes]
    return make_interp_spline(np.linspace(0, 1, len(shapes)), coarse, k=5)(np.linspace(0, 1, _STEPS)).T


def _l_moments(family: Any, *shapes: float) -> tuple[float, float, float]:
    z, weights = gauss_legendre(np.sinh(np.linspace(0, np.arcsinh(_DEPTH), 25)), 8)
    tail = expit(-z)
    lower, upper = (
        np.where(np.isfinite(x), x, 0) for x in (family.ppf(tail, *shapes), family.isf(tail, *shapes))
    )
    weights, odd = weights * tail * (1 - tail), 1 - 2 * tail
    spread = (weights * odd) @ (upper - lower)
    return weights @ (upper + lower), spread, (weights * (3 * odd**2 - 1) / 2) @ (upper + lower) / spread


def _support(family: Any, *shapes: Any) -> Array:
    if family.name == "pearson3":  # SciPy calls it unbounded
        (skew,) = shapes
        return np.array([np.where(skew > 0, -2 / skew, -np.inf), np.where(skew < 0, -2 / skew, np.inf)])
    return np.array(np.broadcast_arrays(*family.support(*shapes), *shapes)[:2], dtype=float)


def _stretched(law: Law, x: Array, room: Array) -> Law:
    """Move each end of the support that is not beyond the values out to the room, and keep the median."""
    ends = law.support
    is_short = np.array([ends[0] >= x.min() - 1e-9, ends[1] <= x.max() + 1e-9])
    if not is_short.any():
        return law
    moved = np.where(is_short, room, ends)
    if np.isinf(ends).any():
        ends, moved = (np.where(np.isinf(ends), law.ppf(np.array(0.5)), pair) for pair in (ends, moved))
    *shapes, location, scale = law.args
    stretch = np.ptp(moved) / np.ptp(ends)
    return Law(law.family, *shapes, moved[0] + stretch * (location - ends[0]), stretch * scale)


def _starts(family: Any, x: Array) -> list[Law]:
    """Return SciPy's own fit, which can run astray, and a middling shape that has the data's quartiles."""
    shapes = [_MIDDLING] * family.numargs
    quartiles, own = np.quantile(x, [0.25, 0.75]), family.ppf([0.25, 0.75], *shapes)
    scale = np.ptp(quartiles) / np.ptp(own)
    return [Law(family, *family.fit(x)), Law(family, *shapes, quartiles[0] - scale * own[0], scale)]


def _likeliest(starts: list[Law], x: Array, observed: Array, hides_below: bool, room: Array) -> Law:
    """Maximise the likelihood, censored or not. Keeping the support's ends off the data bounds it."""

    def law_at(args: Any) -> Law:
        return _stretched(Law(starts[0].family, *args), room, room)  # a wall would stall the search

    def misfit(args: Any) -> float:
        law = law_at(args)
        beyond = law.cdf if hides_below else law.sf
        total = law.logpdf(x[observed]).sum() + np.log(beyond(x[~observed])).sum()
        return -total if np.isfinite(total) else np.inf

    usable = [start.args for start in starts if np.isfinite(misfit(start.args))]
    if not usable:
        raise FitError("its likelihood is not finite at any start")
    options = {"maxfev": _MAX_EVALUATIONS, "xatol": 1e-3, "fatol": 1e-4}
    for _ in range(_RESTARTS):
        found = [minimize(misfit, args, method="Nelder-Mead", options=options) for args in usable]
        usable = [law_at(min(found, key=lambda result: result.fun).x).args]
    return law_at(usable[0])


def _log10(x: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log10(np.maximum(x, 0))
