"""The base class of the parametric families, and how to find their members."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import islice, product
from math import asinh, isfinite, sinh
from typing import Any, ClassVar, Self

import numpy as np
from scipy.optimize import brentq

from .._arguments import MAX_DIM, MAX_TABULATED_DIM, number, whole
from .._errors import InputError, InvalidMember
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.archimedean.frailty import frailty_of
from .validity import Invalid, atom_at_zero, check_beyond_support, check_by_differences, log_limit_at_zero

Range = tuple[float, float]

_NUMBER = int | float | np.number
_CLEARANCE = 0.25  # of a first guess from the end of a range, where a search may stick
_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9, 0.02, 0.98)  # of a range, at which a valid member is sought
_WIDEST = 1e3  # the part of an unbounded range in which it is sought
_MAX_TRIES = 400  # of those, which lets two parameters try every pair
_HALVINGS = 45  # of the way from a valid value to one that is not
_NEAR_FRAILTY = 1e-3  # in psi; the smoothing of a true frailty moves it less
_STRONGEST_GUESS = 0.99  # a tau of 1 has no member


class Family(ArchimedeanCopula):
    """A parametric family of Archimedean copulas.

    A subclass writes `ranges` and the three functions of `ArchimedeanCopula`. Its parameters
    become attributes, and it works as the model of `fit` and `compare`. Each member is checked, and is
    refused if those functions disagree, or are no generator in its dimension.

    Parameters
    ----------
    *values, **named : float
        The parameters, in the order of `ranges` or by name.
    dim : int, default 2
        The number of columns, from 2 to 1,000.

    Attributes
    ----------
    name : str
        The model's name in tables: the class name in lower case.

    See Also
    --------
    ArchimedeanCopula : The members that come from the generator.
    family : A family from the formula of its generator alone.
    from_frailty : A copula from a distribution, with no class to write.

    Examples
    --------
    >>> import npgen
    >>> isinstance(npgen.Gumbel.from_tau(0.5), npgen.Family), npgen.Gumbel(2).params
    (True, {'theta': 2.0})
    """

    _has_formula = True

    name: ClassVar[str]
    _is_proven: ClassVar[bool]  # whether every member in the ranges is known to be valid, and needs no check

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = vars(cls).get("name", cls.__name__.lower())
        cls._is_proven = vars(cls).get("_is_proven", False)

    @staticmethod
    @abstractmethod
    def ranges(dim: int) -> dict[str, Range]:
        """Return each parameter's lowest and highest value in this dimension; finite ends are included."""

    def __init__(self, *values: float, **named: float) -> None:
        names = [*self.ranges(2), "dim"]
        given = dict(zip(names, values, strict=False)) | named
        if len(given) != len(values) + len(named) or {*given, "dim"} != set(names):
            raise InputError(f"{type(self).__name__} takes the arguments ({', '.join(names)}=2)")
        dim = whole("dim", given.get("dim", 2), 2, MAX_DIM)
        for name, (low, high) in self.ranges(dim).items():
            value = given[name]
            if not (isinstance(value, _NUMBER) and low <= value <= high and isfinite(value)):
                raise InputError(
                    f"{type(self).__name__}'s {name} must be a number in {describe_range(low, high)} "
                    f"at dim={dim}, not {value!r}"
                )
            setattr(self, name, float(value))
        self.dim = dim
        if not self._is_proven:
            self._check()

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in self.ranges(self.dim)}

    @classmethod
    def from_tau(cls, tau: float, dim: int = 2, **fixed: float) -> Self:
        """Return the member whose pairs have this Kendall's tau.

        Parameters
        ----------
        tau : float
            Within the range that the family can reach in this dimension.
        dim : int
            The number of columns, from 2 to 1,000.
        **fixed : float
            In a family with several parameters, the values of all but one.

        Returns
        -------
        Family
            The member.
        """
        tau = number("tau", tau)
        member = cls._nearest_tau(tau, whole("dim", dim, 2, MAX_DIM), fixed)
        if abs(member.tau - tau) > 1e-10 or abs(tau) >= 1 > abs(member.tau):
            low, high = sorted(cls._nearest_tau(end, dim, fixed).tau for end in (-1, 1))
            raise InputError(
                f"{cls.__name__}'s tau lies between {round(low, 8) + 0:.4g} and {high:.4g} "
                f"at dim={dim}, so it cannot be {tau}"
            )
        return member

    @classmethod
    def _nearest_tau(cls, tau: float, dim: int, fixed: dict[str, float]) -> Self:
        """Return the member with this tau or, failing that, the nearer end of the range."""
        return member_with_tau(cls, tau, dim, fixed)

    @classmethod
    def _guess(cls, tau: float, dim: int) -> Self:
        """Return a member at which to start a search, for data with roughly this tau."""
        _, *others = any_member(cls, dim).params.items()
        return cls._nearest_tau(tau, dim, dict(others))

    def _check(self) -> None:
        """Refuse a member that is no copula in this dimension, and find any atom of its K."""
        try:
            self._check_functions()
            self._atom  # noqa: B018, since finding it checks psi where that reaches 0
        except Invalid as reason:
            raise InvalidMember(f"{self!r} {reason}") from None

    def _check_functions(self) -> None:
        check_by_differences(self, self.dim)
        if not self.is_strict:
            check_beyond_support(self, self._log_phi_at_zero, self.dim)

    @cached_property
    def _log_phi_at_zero(self) -> float:  # type: ignore[override]
        return np.inf if self._is_proven else log_limit_at_zero(self)

    @cached_property
    def _atom(self) -> float:  # type: ignore[override]
        return 0.0 if self.is_strict else atom_at_zero(self, self.dim)

    @property
    def _has_frailty(self) -> bool:
        """The proven families have one unless a parameter is negative."""
        return self._is_proven and all(value >= 0 for value in self.params.values())

    @cached_property
    def has_density(self) -> bool:  # type: ignore[override]
        """Whether it has one, which it has not if K has an atom at 0."""
        return not self._atom

    def _with_dim(self, dim: int) -> Self:
        return type(self)(dim=dim, **self.params)

    def _widened(self, dim: int) -> ArchimedeanCopula:
        """A formula's derivatives lose their digits in many columns, but its frailty serves there."""
        if self._is_proven:
            return self._with_dim(dim)
        with suppress(InputError):
            return self._with_dim(dim)
        return super()._widened(dim)

    @cached_property
    def _as_frailty(self) -> Any:
        if not self.is_strict:
            return super()._as_frailty
        if self._is_proven and not self._has_frailty:
            raise InputError("this generator has no frailty, as its dependence is negative")
        return frailty_of(self._with_dim(MAX_TABULATED_DIM) if self._is_proven else self, _NEAR_FRAILTY)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and (other.dim, other.params) == (self.dim, self.params)

    def __hash__(self) -> int:
        return hash((type(self), self.dim, *self.params.values()))

    def __repr__(self) -> str:
        arguments = [f"{name}={value:.6g}" for name, value in self.params.items()]
        return f"{type(self).__name__}({', '.join([*arguments, f'dim={self.dim}'])})"


# Finding members. A range may hold values that are no copula in this dimension.


@lru_cache(maxsize=256)
def any_member(family: type[Family], dim: int, fixed: tuple[tuple[str, float], ...] = ()) -> Family:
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


def _well_inside(low: float, high: float) -> float:
    """Return a value near 1 that keeps clear of both ends of a range."""
    lowest = low + _CLEARANCE
    highest = (low + high) / 2 if low > -np.inf else high - _CLEARANCE
    return min(max(1.0, lowest), highest)


def _candidates(low: float, high: float) -> list[float]:
    first = max(low, min(high, 0) - _WIDEST)
    last = min(high, max(low, 0) + _WIDEST)
    inner = np.sinh(asinh(first) + np.multiply(_SHARES, asinh(last) - asinh(first)))
    return [_well_inside(low, high), *inner.tolist(), first, last]


def _with_tau(member: Family) -> Family:
    member.tau  # noqa: B018, since one that overflows is of no use to a search
    return member


def member_with_tau(
    family: type[Family], tau: float, dim: int, fixed: dict[str, float], tolerance: float = 0
) -> Any:
    """Return the member with this tau or, failing that, the nearer end of the valid values."""
    free = {name: ends for name, ends in family.ranges(dim).items() if name not in fixed}
    if not free:
        return family(dim=dim, **fixed)
    if len(free) > 1:
        raise InputError(f"tau alone cannot settle the parameters {list(free)} of {family.__name__}")
    ((name, (low, high)),) = free.items()

    @lru_cache
    def member(value: float) -> Family:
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


def nearest_tau(family: type[Family], tau: float, dim: int) -> Family:
    """Return the member with this tau or, failing that, the nearer end of the range."""
    return family._nearest_tau(tau, dim, {})


def first_guess(family: type[Family], tau: float, dim: int) -> Family:
    """Return a member at which to start a search, for data with roughly this tau."""
    return family._guess(min(max(tau, -_STRONGEST_GUESS), _STRONGEST_GUESS), dim)


def describe_range(low: float, high: float) -> str:
    """Write a range as an interval; an end that is one float short of a round number is open."""

    def is_open(end: float, outwards: float) -> bool:
        return not np.isfinite(end) or np.nextafter(end, outwards) == float(f"{end:g}")

    return f"{'(' if is_open(low, -np.inf) else '['}{low:g}, {high:g}{')' if is_open(high, np.inf) else ']'}"
