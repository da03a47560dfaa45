"""The base class of the parametric families."""

from abc import abstractmethod
from functools import cached_property
from math import isfinite
from typing import Any, ClassVar, Self

import numpy as np

from .._arguments import MAX_DIM, number, whole
from .._errors import InputError, InvalidMember
from ..copulas.archimedean.copula import ArchimedeanCopula
from .members import any_member, member_with_tau
from .validity import Invalid, atom_at_zero, check_beyond_support, check_by_differences, log_limit_at_zero

Range = tuple[float, float]

_NUMBER = int | float | np.number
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
        The number of columns, from 2 to 50.

    Attributes
    ----------
    name : str
        The model's name in tables: the class name in lower case.

    See Also
    --------
    ArchimedeanCopula : The members that come from the generator.
    family : A family from the formula of its generator alone.
    from_frailty : A copula from a law, with no class to write.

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
            The number of columns, from 2 to 50.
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
        if not self._is_strict:
            check_beyond_support(self, self._log_phi_at_zero, self.dim)

    @cached_property
    def _log_phi_at_zero(self) -> float:  # type: ignore[override]
        return np.inf if self._is_proven else log_limit_at_zero(self)

    @cached_property
    def _atom(self) -> float:  # type: ignore[override]
        return 0.0 if self._is_strict else atom_at_zero(self, self.dim)

    @cached_property
    def has_density(self) -> bool:  # type: ignore[override]
        """Whether it has one, which it has not if K has an atom at 0."""
        return not self._atom

    def _margin(self, dim: int) -> Self:
        return type(self)(dim=dim, **self.params)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and (other.dim, other.params) == (self.dim, self.params)

    def __hash__(self) -> int:
        return hash((type(self), self.dim, *self.params.values()))

    def __repr__(self) -> str:
        arguments = [f"{name}={value:.6g}" for name, value in self.params.items()]
        return f"{type(self).__name__}({', '.join([*arguments, f'dim={self.dim}'])})"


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
