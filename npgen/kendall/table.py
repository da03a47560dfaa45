"""A continuous K as a table of logit K against logit t, checked and made to a known accuracy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from .._arguments import MAX_TABULATED_DIM
from .._errors import InputError
from ..numerics.arrays import Array, fast_expit, fast_logit, log_spread, rises
from ..numerics.calculus import halvings
from ..numerics.monotone import MonotoneMap
from .base import KendallDistribution, on_unit_interval

# Values of logit t up to 25; floats are too sparse nearer to 1.
_START = 2 * np.sinh(np.concatenate([np.linspace(-6.5, -3.3, 60), np.linspace(-3.28, np.arcsinh(12.5), 460)]))
_TOLERANCE = 1e-8  # the least, in logit K, relative to its distance from logit t
_NARROWEST = 1e-7  # cell, in logit t; a narrower one would show rounding, not K
_JUMP = 1e-3  # a rise of K across the narrowest cell that no continuous K has
_MAX_ROUNDS = 30  # of halving cells, which reach the narrowest in 25
_MAX_NODES = 50_000  # which bounds the work on a K that is noisy
_FAR = 1e-5  # nearer to 0 or 1, a K that looks invalid has merely run out of digits


class TabulatedKendall(KendallDistribution):
    """K from a table of logit K against logit t."""

    def __init__(self, logits: MonotoneMap, dim: int) -> None:
        self.table = logits
        self.dim = dim

    def _logit(self, t: Array) -> Array:
        return self.table.value(self.table.locate(fast_logit(t)))

    def cdf(self, t: ArrayLike) -> Array:
        return on_unit_interval(lambda x: fast_expit(self._logit(x)), t, 0, 1)

    def sf(self, t: ArrayLike) -> Array:
        return on_unit_interval(lambda x: fast_expit(-self._logit(x)), t, 1, 0)

    def pdf(self, t: ArrayLike) -> Array:
        def slope(x: Array) -> Array:
            ratio = np.exp(log_spread(self._logit(x)) - log_spread(fast_logit(x)))
            return self.table.slope(self.table.locate(fast_logit(x))) * ratio

        return on_unit_interval(slope, t, 0, 0, closed=True)

    def __repr__(self) -> str:
        return f"<KendallDistribution: dim={self.dim}, tau={self.tau:.4f}>"


def tabulate(kendall: KendallDistribution, tolerance: float = 0) -> MonotoneMap:
    """Return logit K as a function of logit t, or raise an error that says where K is not valid."""
    if isinstance(kendall, TabulatedKendall):
        return kendall.table
    _check_ends(kendall)
    knots = np.asarray(getattr(kendall, "knots", []), dtype=float)
    start = _START[np.abs(_START[:, None] - logit(knots)).min(axis=1, initial=1) > _NARROWEST]

    def at_nodes(t: Array) -> Array:
        return _usable(_evaluate(kendall, t))

    def rough_middles(table: Array) -> Array:
        z = table[0]
        cells = np.flatnonzero(rises(z) > np.maximum(_NARROWEST, 1e-14 / expit(-z[1:])))
        t = expit((z[cells] + z[cells + 1]) / 2)
        return t[_is_rough(table, cells, _evaluate(kendall, t), max(tolerance, _TOLERANCE))]

    *_, table = halvings(at_nodes, np.union1d(expit(start), knots), rough_middles, _MAX_ROUNDS, _MAX_NODES)
    z, y, _ = table
    jumps = (rises(z) < 10 * _NARROWEST) & (rises(expit(y)) > _JUMP)
    if jumps.any():
        raise _invalid(f"it jumps at t = {expit(z[jumps.argmax()]):.6g}, and must be continuous")
    return as_map(_continued(table, kendall))


def _evaluate(kendall: KendallDistribution, t: Array) -> Array:
    """Return logit t, logit K and the slope of the one against the other."""
    with np.errstate(all="ignore"):  # a user's formula may overflow far out; `_usable` deals with that
        below = np.asarray(kendall.cdf(t), dtype=float)
        above = np.asarray(kendall.sf(t), dtype=float)
        too_high = (above < -1e-9) & (np.minimum(t, 1 - t) > _FAR)
        if too_high.any():
            i = too_high.argmax()
            raise _invalid(f"K({t[i]:.6g}) = {below[i]:.6g} is above 1")
        above = np.maximum(above, 1e-300)
        slope = np.asarray(kendall.pdf(t), dtype=float) * (t / below) * ((1 - t) / above)
        return np.array([logit(t), np.log(below) - np.log(above), slope])


def _usable(table: Array) -> Array:
    """Refuse a K that fails in the body of (0, 1); cut the table where it fails far out."""
    z, y, slope = table
    t = expit(z)
    k = expit(y)
    far = np.minimum(t, 1 - t) < _FAR
    with np.errstate(invalid="ignore"):
        falls = np.append(False, (rises(y) < 0) & (rises(k) < -1e-12 * k[1:]))
        failures = {
            "is negative or not a number": np.isnan(y) | np.isnan(slope),
            "is not above t": ~(y - z > np.where(far, 1e-7, 1e-10)),
            "has decreased": falls,
        }
    bad = np.any(list(failures.values()), axis=0)
    for problem, where in failures.items():
        places = np.flatnonzero(where & ~far)
        if len(places):
            i = places[len(places) // 2]
            span = f"t = {t[places[0]]:.4g} and {t[places[-1]]:.4g}"
            raise _invalid(f"K({t[i]:.6g}) = {k[i]:.6g} {problem} (it fails between {span})")
    first = np.flatnonzero(bad & (z < 0)).max(initial=-1) + 1
    return table[:, first : np.flatnonzero(bad & (z > 0)).min(initial=len(z))]


def _is_rough(table: Array, cells: Array, middle: Array, tolerance: float) -> Array:
    """Tell which cells the interpolant does not yet describe, judging by their midpoints."""
    z, y, _ = table
    curve = as_map(table)
    left = (y - z)[cells]
    right = (y - z)[cells + 1]
    error = np.abs(curve.value(curve.locate(middle[0])) - middle[1])
    mass = np.minimum(expit(y[cells + 1]), expit(-y[cells]))  # far out, digits are fewer and matter less
    allowed = tolerance * np.minimum(left, 1) * np.maximum(1, 1e-4 / np.maximum(mass, 1e-12)) + 1e-10
    return ~(error <= allowed) | ((np.abs(np.log(right / left)) > 0.1) & (mass > 1e-10))


def _continued(table: Array, kendall: KendallDistribution) -> Array:
    """Replace the end of the table, where 1 - K has no digits left, by a power law."""
    has_own_sf = type(kendall).sf is not KendallDistribution.sf
    table = table[:, table[1] < (600 if has_own_sf else 19)]
    z, y, slope = table[:, -1]
    beyond = _START[z + 0.01 < _START]
    slope = min(slope, 2 * MAX_TABULATED_DIM) if slope > 1.001 else 1.0
    return np.hstack([table, [beyond, y + slope * (beyond - z), np.full(len(beyond), slope)]])


def as_map(table: Array) -> MonotoneMap:
    """Return the increasing map through rows of arguments, values and slopes."""
    z, y, slope = table
    rising = np.maximum.accumulate(y)
    flat = np.append(False, rises(rising) <= 0)  # the interpolant needs a rise, however small
    rising += np.cumsum(flat * 1e-15 * np.maximum(np.abs(rising), 1))
    secants = rises(rising) / rises(z)
    ceiling = 1e3 * np.minimum(np.append(secants, np.inf), np.append(np.inf, secants))
    return MonotoneMap(z, rising, np.minimum(np.maximum(slope, 1e-12), ceiling))


def _check_ends(kendall: KendallDistribution) -> None:
    with np.errstate(all="ignore"):
        (last,) = np.asarray(kendall.cdf(np.array([1.0])), dtype=float)
    atom = kendall.atom
    if not 0 <= atom < 1:
        raise _invalid(f"K(0) = {atom:.6g}, and must lie in [0, 1)")
    if atom and kendall.dim > 2:
        raise InputError(f"this K has an atom, K(0) = {atom:.6g}, which can be recovered only for a pair")
    if abs(last - 1) > 1e-12:
        raise _invalid(f"K(1) = {last:.12g}, and must be 1")


def _invalid(reason: str) -> InputError:
    return InputError(f"this is not a valid Kendall distribution: {reason}")
