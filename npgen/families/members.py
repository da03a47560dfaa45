"""Find members of a family, in whose ranges some values may be no copula."""

from collections.abc import Callable
from functools import lru_cache
from itertools import islice, product
from math import asinh, sinh
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .._errors import InputError, InvalidMember

_CLEARANCE = 0.25  # of a first guess from the end of a range, where a search may stick
_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9, 0.02, 0.98)  # of a range, at which a valid member is sought
_WIDEST = 1e3  # the part of an unbounded range in which it is sought
_MAX_TRIES = 400  # of those, which lets two parameters try every pair
_HALVINGS = 45  # of the way from a valid value to one that is not


@lru_cache(maxsize=256)
def any_member(family: Any, dim: int, fixed: tuple[tuple[str, float], ...] = ()) -> Any:
    """Return a valid member, if possible one well inside the ranges."""
    choices = {name: _candidates(*ends) for name, ends in family.ranges(dim).items()}
    choices |= {name: [value] for name, value in fixed}
    errors = []
    for values in islice(product(*choices.values()), _MAX_TRIES):
        try:
            return _with_tau(family(dim=dim, **dict(zip(choices, values, strict=True))))
        except InvalidMember as error:
            errors.append(error)
    if len(errors) == 1:
        raise errors[0]
    raise InvalidMember(f"{errors[0]}. None of the {len(errors)} members that were tried is valid")


def well_inside(low: float, high: float) -> float:
    """Return a value near 1 that keeps clear of both ends of a range."""
    lowest = low + _CLEARANCE
    highest = (low + high) / 2 if low > -np.inf else high - _CLEARANCE
    return min(max(1.0, lowest), highest)


def _candidates(low: float, high: float) -> list[float]:
    first = max(low, min(high, 0) - _WIDEST)
    last = min(high, max(low, 0) + _WIDEST)
    inner = np.sinh(asinh(first) + np.multiply(_SHARES, asinh(last) - asinh(first)))
    return [well_inside(low, high), *inner.tolist(), first, last]


def _with_tau(member: Any) -> Any:
    member.tau  # noqa: B018, since one that overflows is of no use to a search
    return member


def member_with_tau(family: Any, tau: float, dim: int, fixed: dict[str, float], tolerance: float = 0) -> Any:
    """Return the member with this tau or, failing that, the nearer end of the valid values."""
    free = {name: ends for name, ends in family.ranges(dim).items() if name not in fixed}
    if not free:
        return family(dim=dim, **fixed)
    if len(free) > 1:
        raise InputError(f"tau alone cannot settle the parameters {list(free)} of {family.__name__}")
    ((name, (low, high)),) = free.items()

    @lru_cache
    def member(value: float) -> Any:
        return _with_tau(family(dim=dim, **fixed, **{name: value}))

    def excess(value: float) -> float:
        difference = member(value).tau - tau
        return difference if abs(difference) > tolerance else 0

    def valid_towards(end: float) -> float:
        try:
            member(end)
        except InvalidMember:
            start = any_member(family, dim, tuple(fixed.items())).params[name]
            return _last_valid(excess, start, end, tolerance)
        return end

    centre = min(max(0.0, low), high)
    for reach in 4.0 ** np.arange(1, 27):
        wanted = max(low, centre - reach), min(high, centre + reach)
        ends = [valid_towards(end) for end in wanted]
        if excess(ends[0]) * excess(ends[1]) <= 0:
            return member(brentq(excess, *ends, xtol=1e-30, maxiter=500))
        nearer = min(ends, key=lambda end: abs(excess(end)))
        is_last = nearer in (low, high) or (nearer not in wanted and abs(nearer - centre) < reach)
        if is_last and member(ends[0]).tau != member(ends[1]).tau:
            break
    return member(nearer)


def _last_valid(excess: Callable[[float], float], valid: float, invalid: float, tolerance: float) -> float:
    """Halve the way to the edge of the valid values, or until the wanted tau is passed or recedes."""
    first = excess(valid)
    for _ in range(_HALVINGS):
        middle = sinh((asinh(valid) + asinh(invalid)) / 2)
        if abs(asinh(middle) - asinh(valid)) < tolerance:
            break
        try:
            here = excess(middle)
        except InvalidMember:
            invalid = middle
            continue
        valid = middle
        if here * first <= 0 or abs(here) > abs(first):
            break
    return valid
