"""Minimise a criterion over a family's range, which may be unbounded or end in a cliff."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from math import asinh, inf, isfinite, sinh, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from .._errors import FitError, InvalidMember
from ..families.family import Family, first_guess
from ..sample.sample import Sample
from .likelihood import blurred_logliks, has_edge, loglik

_FARTHEST = 1e12  # where a search along an unbounded range gives up
_IMPOSSIBLE = 1e100  # stands for an infinite criterion, which the optimisers cannot compare
_TOLERANCE = 1e-6  # far below any standard error, and above the criteria's rounding
_AT_CLIFF = 20 * _TOLERANCE  # how far from one a search may end
_LEVEL = 1e-3  # a slope at which a search may stall on the small steps of a quadrature, and be done
_SMOOTH = 0.003  # a quartic term over the square one, at which the minimum is still within the tolerance
_HALVINGS = 3  # each quarters the quartic term of a smooth criterion; a rough one is left to Brent's method
_NEWTON_STEPS = 4  # on what is nearly a parabola
_CLEAR_GAIN = 0.5  # in blurred log-likelihood: the plain estimate is then a standard error off
_FIRST_STEP = 0.05  # doubled until the minimum is bracketed; about the error of a first guess


class BestMember(NamedTuple):
    """The best member found, and the parameters in which the search could go no further."""

    copula: Family
    converged: bool = True
    on_cliff: Sequence[str] = ()  # just beyond, the criterion is infinite
    refused: Mapping[str, str] = {}  # just beyond, the members are not valid, for this reason
    criterion: float = inf


def minimise(criterion: Callable[[Family], float], start: Family) -> BestMember:
    """Search from a member of a family, on the scale asinh(parameter)."""
    ranges = start.ranges(start.dim)
    ends = [(max(low, -_FARTHEST), min(high, _FARTHEST)) for low, high in ranges.values()]
    bounds = [(asinh(low), asinh(high)) for low, high in ends]

    def member(point: tuple[float, ...]) -> Family:
        values = [_parameter(s, *both) for s, both in zip(point, ends, strict=True)]
        return type(start)(**dict(zip(ranges, values, strict=True)), dim=start.dim)

    obstacles: dict[tuple[float, ...], str] = {}  # the impossible points, with the reason for any refusal

    @cache
    def value(*point: float) -> float:
        try:
            result = criterion(member(point))
        except InvalidMember as error:
            obstacles[point] = str(error)
            return _IMPOSSIBLE
        if isfinite(result):
            return result
        obstacles[point] = ""
        return _IMPOSSIBLE

    guess = [
        asinh(min(max(x, low), high)) for x, (low, high) in zip(start.params.values(), ends, strict=True)
    ]
    with np.errstate(all="ignore"):  # far from the optimum
        if len(guess) == 1:
            best, converged = _along_line(value, guess[0], bounds[0])
            point: tuple[float, ...] = (best,)
        else:
            point, converged = _in_space(value, guess, bounds, obstacles, start._rounding)
        if value(*point) == _IMPOSSIBLE:
            raise FitError(
                f"no {type(start).__name__} copula that was tried gives this data a finite criterion"
            )
        # A criterion that still falls where it becomes infinite has no minimum.
        beyond = {
            name: obstacles[neighbour]
            for i, name in enumerate(ranges)
            for neighbour in _neighbours(point, i)
            if obstacles and value(*neighbour) == _IMPOSSIBLE
        }
    refused = {name: reason for name, reason in beyond.items() if reason}
    return BestMember(member(point), converged, list(beyond), refused, value(*point))


def _neighbours(point: tuple[float, ...], i: int) -> list[tuple[float, ...]]:
    return [(*point[:i], point[i] + step, *point[i + 1 :]) for step in (-_AT_CLIFF, _AT_CLIFF)]


def _parameter(s: float, low: float, high: float) -> float:
    """Return sinh(s) within a range. A bound of the search gives the range's own end, despite rounding."""
    if s <= asinh(low):
        return low
    if s >= asinh(high):
        return high
    return min(max(sinh(s), low), high)


def _along_line(value: Callable[[float], float], s: float, bounds: tuple[float, float]) -> tuple[float, bool]:
    """Walk downhill until the minimum is bracketed or the range ends, then close in."""
    low, high = bounds
    if value(s) == _IMPOSSIBLE:
        s = min(np.linspace(max(low, s - 4), min(high, s + 4), 41).tolist(), key=value)
    step = _FIRST_STEP
    left = max(s - step, low)
    right = min(s + step, high)
    for _ in range(60):
        step *= 2
        if value(left) < min(value(s), value(right)):
            right = s
            s = left
            left = max(left - step, low)
        elif value(right) < value(s):
            left = s
            s = right
            right = min(right + step, high)
        else:
            break
    best = _by_interpolation(value, left, s, right) if left < s < right else None
    if best is not None:
        return best, True
    inwards = _TOLERANCE if s == low else -_TOLERANCE
    if s in (low, high) and value(s) <= value(s + inwards):
        return s, True
    found = minimize_scalar(value, bounds=(left, right), options={"xatol": _TOLERANCE, "maxiter": 200})
    return min(s, found.x, key=value), bool(found.success)


def _by_interpolation(value: Callable[[float], float], left: float, s: float, right: float) -> float | None:
    """Halve a bracket until the quartic through five of its points shows its minimum, if it ever does.

    That takes half as many values as Brent's method, which forgets those of the bracket.
    """
    for _ in range(_HALVINGS):
        points = [left, (left + s) / 2, s, (s + right) / 2, right]
        best = _least_of_quartic(points, list(map(value, points)))
        if best is not None:
            return best
        lowest = min(1, 2, 3, key=lambda i: value(points[i]))
        left, s, right = points[lowest - 1 : lowest + 2]
    return None


def _least_of_quartic(points: list[float], values: list[float]) -> float | None:
    """Return where the quartic through five points is least, if it is so nearly a parabola as to be sure."""
    left, _, s, _, right = points
    reach = (right - left) / 2
    offsets = (np.array(points) - s) / reach
    quartic, cubic, square, linear, _ = np.linalg.solve(np.vander(offsets), values).tolist()
    if not max(abs(quartic), cubic**2 / square if square > 0 else inf) < _SMOOTH * square:
        return None
    x = 0.0
    for _ in range(_NEWTON_STEPS):
        slope = linear + x * (2 * square + x * (3 * cubic + x * 4 * quartic))
        x -= slope / (2 * square + x * (6 * cubic + x * 12 * quartic))
    return s + reach * x


def _in_space(
    value: Callable[..., float],
    guess: list[float],
    bounds: list[tuple[float, float]],
    obstacles: Mapping[Any, str],
    rounding: float,
) -> tuple[tuple[float, ...], bool]:
    def objective(point: np.ndarray) -> float:
        return value(*point.tolist())

    step = sqrt(rounding / 10)  # of the differences; a mean over rows has less rounding than one row
    # A slope under a hundred such steps may be the differences' own error.
    options = {"maxiter": 200, "ftol": 1e-12, "gtol": 100 * step, "eps": step}
    found = minimize(objective, guess, method="L-BFGS-B", bounds=bounds, options=options)
    # It reports success after any step that gains little, even on a slope.
    downhill = np.clip(found.x - found.jac, *np.transpose(bounds))
    is_level = np.abs(downhill - found.x).max() < _LEVEL
    if not is_level or obstacles or found.nit == 0:  # a rough or infinite criterion
        options = {"maxfev": 1000 * len(guess), "xatol": _TOLERANCE, "fatol": 1e-10}
        found = minimize(objective, found.x, method="Nelder-Mead", bounds=bounds, options=options)
        is_level = found.success
    return tuple(found.x.tolist()), bool(is_level)


def most_likely(family: type[Family], sample: Sample) -> BestMember:
    """Maximise the pseudo-likelihood (Genest, Ghoudi and Rivest 1995).

    Ranks move some rows over the edge of a support, and the likelihood would widen it to hold them. Where
    that biases the estimate, the density is blurred by the errors of the ranks.
    """

    def criterion(copula: Family) -> float:
        return -loglik(copula, sample) / sample.size if copula.has_density else np.inf

    def blurred(copula: Family) -> float:
        if not copula.has_density:
            return np.inf
        return -sample.boxes.counts @ blurred_logliks(copula, sample.boxes, sample.size) / sample.size

    found = minimise(criterion, first_guess(family, sample.rough_tau, sample.dim))
    if not has_edge(found.copula):
        return found
    other = minimise(blurred, found.copula)
    return other if sample.size * (blurred(found.copula) - other.criterion) > _CLEAR_GAIN else found
