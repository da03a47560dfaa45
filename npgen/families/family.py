"""The base class of the parametric families."""

from abc import abstractmethod
from math import isfinite
from typing import Any, ClassVar, Self

import numpy as np
from scipy.optimize import brentq

from .._arguments import MAX_DIM, number, whole
from .._errors import InputError
from ..copulas.archimedean.copula import ArchimedeanCopula

Range = tuple[float, float]

_NUMBER = int | float | np.number
_CLEARANCE = 0.25  # of a first guess from the end of a range, where a search may stick
_STRONGEST_GUESS = 0.99  # a tau of 1 has no member


class Family(ArchimedeanCopula):
    """A parametric family of Archimedean copulas.

    A subclass writes `ranges` and the three functions of `ArchimedeanCopula`. Its parameters
    become attributes, and it works as the model of `fit` and `compare`.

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
    from_frailty : A copula from a law, with no class to write.

    Examples
    --------
    >>> import npgen
    >>> isinstance(npgen.Gumbel.from_tau(0.5), npgen.Family), npgen.Gumbel(2).params
    (True, {'theta': 2.0})
    """

    _has_formula = True

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = vars(cls).get("name", cls.__name__.lower())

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
        free = {name: ends for name, ends in cls.ranges(dim).items() if name not in fixed}
        if not free:
            return cls(dim=dim, **fixed)
        if len(free) > 1:
            raise InputError(f"tau alone cannot settle the parameters {list(free)} of {cls.__name__}")
        ((name, (low, high)),) = free.items()

        def member(value: float) -> Any:
            return cls(dim=dim, **fixed, **{name: value})

        centre = min(max(0.0, low), high)
        for reach in 4.0 ** np.arange(1, 27):
            ends = member(max(low, centre - reach)), member(min(high, centre + reach))
            if (ends[0].tau - tau) * (ends[1].tau - tau) <= 0:
                bracket = [end.params[name] for end in ends]
                return member(brentq(lambda x: member(x).tau - tau, *bracket, xtol=1e-30, maxiter=500))
            nearer = min(ends, key=lambda end: abs(end.tau - tau))
            if nearer.params[name] in (low, high) and ends[0].tau != ends[1].tau:
                break
        return nearer

    @classmethod
    def _guess(cls, tau: float, dim: int) -> Self:
        """Return a member at which to start a search, for data with roughly this tau."""
        _, *others = cls.ranges(dim).items()
        fixed = {name: _well_inside(low, high) for name, (low, high) in others}
        return cls._nearest_tau(tau, dim, fixed)

    def _margin(self, dim: int) -> Self:
        return type(self)(dim=dim, **self.params)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and (other.dim, other.params) == (self.dim, self.params)

    def __hash__(self) -> int:
        return hash((type(self), self.dim, *self.params.values()))

    def __repr__(self) -> str:
        arguments = [f"{name}={value:.6g}" for name, value in self.params.items()]
        return f"{type(self).__name__}({', '.join([*arguments, f'dim={self.dim}'])})"


def _well_inside(low: float, high: float) -> float:
    """Return a value near 1 that keeps clear of both ends of a range."""
    lowest = low + _CLEARANCE
    highest = (low + high) / 2 if low > -np.inf else high - _CLEARANCE
    return min(max(1.0, lowest), highest)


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
