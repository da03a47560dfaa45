"""A law fitted to a column, with any atom at an end split off."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._checks import numbers
from .._errors import CANNOT_FIT, FitError, InputError
from .._numerics import Array, interior
from .base import Margin
from .laws import fit_law
from .pareto_tails import ParetoTails
from .ranked import RankedMargin

PARETO_TAIL = "pareto-tail"
_ATOM_ROWS = 3  # at an end, at least; and more than this many times the rows at any of the next few values:
_ATOM_RATIO, _NEIGHBOURS = 2.5, 5
_FEWEST_VALUES = 5  # distinct and observed, between the atoms, for a law of three parameters
_RATINGS = 15  # distinct values; a discrete column with no more has no tail to extend


def law_name(name: Any) -> str:
    """Return the name of a law that can be fitted."""
    word = name.lower() if isinstance(name, str) else ""
    if word in (PARETO_TAIL, "log-pearson3") or isinstance(
        getattr(scipy.stats, word, None), scipy.stats.rv_continuous
    ):
        return word
    raise InputError(
        f"unknown law {name!r}; choose {PARETO_TAIL!r}, 'log-pearson3' or the name of a continuous law of "
        "scipy.stats, such as 'genextreme'"
    )


class FittedMargin(Margin):
    """The fitted law of one column. Its methods are those of a frozen SciPy distribution.

    Attributes
    ----------
    law : str
    params : dict
        By SciPy's names. An atom adds ``floor`` and ``floor_mass``, or ``cap`` and ``cap_mass``.
    """

    def __init__(self, data: RankedMargin, law: str) -> None:
        self.name, self.law, self._data = data.name, law, data
        is_rating = law == PARETO_TAIL and data.is_discrete and len(np.unique(data.values)) <= _RATINGS
        self._floor, self._cap = (-np.inf, np.inf) if is_rating else _atoms(data, law)
        self._masses = np.mean(data.values == self._floor), np.mean(data.values == self._cap)
        inside = data.take((data.values > self._floor) & (data.values < self._cap))
        self._inner: Any = data if is_rating else _fit_inner(inside, law)
        # What the inner law has beyond an atom is cut off.
        self._cuts = np.zeros(2)
        if self._masses[0]:
            self._cuts[0] = self._inner.cdf(np.array(self._floor))
        if self._masses[1]:
            self._cuts[1] = self._inner.sf(np.array(self._cap))
        self._scale = (1 - sum(self._masses)) / (1 - sum(self._cuts))

    @property
    def params(self) -> dict[str, float]:
        """The estimates by name."""
        params = dict(getattr(self._inner, "params", {}))
        for name, value, mass in zip(("floor", "cap"), (self._floor, self._cap), self._masses, strict=True):
            params |= {name: float(value), f"{name}_mass": float(mass)} if mass else {}
        return params

    @property
    def is_discrete(self) -> bool:
        return self._inner.is_discrete

    def cdf(self, x: ArrayLike) -> Array:
        x = numbers("x", x)
        inner = self._masses[0] + self._scale * (self._inner.cdf(x) - self._cuts[0])
        return np.select([x < self._floor, x >= self._cap], [0, 1], np.minimum(inner, 1))[()]

    def sf(self, x: ArrayLike) -> Array:
        x = numbers("x", x)
        inner = self._masses[1] + self._scale * (self._inner.sf(x) - self._cuts[1])
        return np.select([x < self._floor, x >= self._cap], [1, 0], np.minimum(inner, 1))[()]

    def ppf(self, u: ArrayLike) -> Array:
        return self._quantile(self._inner.ppf, numbers("u", u, 0, 1), 0)

    def isf(self, rest: ArrayLike) -> Array:
        return self._quantile(self._inner.isf, numbers("rest", rest, 0, 1), 1)

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log-density between the atoms."""
        x = numbers("x", x)
        is_inside = (x > self._floor) & (x < self._cap)
        return np.where(is_inside, np.log(self._scale) + self._inner.logpdf(x), -np.inf)[()]

    def rounded_down(self, x: Array) -> Array:
        return self._inner.rounded_down(x)

    def doubts(self, x: Array) -> list[str]:
        return self._inner.doubts(x)

    def redrawn(self, u: Array, rng: np.random.Generator, column: Array) -> Margin:
        """A record's tails and its tau err together, so rows that it shares with the fit keep their u."""
        data, n = replace(self._data, name=self.name), len(self._data.values)
        if len(u) > n or not np.isin(column, data.values).all():
            u = u[:0]
        values = self.ppf(np.append(u, interior(rng.random(n - len(u)))))
        return FittedMargin(data.showing(values, rng), self.law)

    def __repr__(self) -> str:
        return f"{self.law}({', '.join(f'{name}={value:.4g}' for name, value in self.params.items())})"

    def _quantile(self, inner: Callable[[Array], Array], chance: Array, side: int) -> Array:
        """Return the quantiles of chances that are counted from the floor (0) or from the cap (1)."""
        near, far = (self._floor, self._cap)[:: 1 - 2 * side]
        within = np.clip(self._cuts[side] + (chance - self._masses[side]) / self._scale, 0, 1)
        in_atoms = [chance < self._masses[side], chance > 1 - self._masses[1 - side]]
        return np.select(in_atoms, [near, far], np.clip(inner(within), self._floor, self._cap))[()]


def data_of(margin: FittedMargin) -> RankedMargin:
    """Return the column that a margin was fitted to."""
    return margin._data  # noqa: SLF001


def _atoms(data: RankedMargin, law: str) -> tuple[float, float]:
    """Return the ends with far more rows than rounding explains, or else infinity. A 0 needs only two."""
    values, counts = np.unique(data.values, return_counts=True)
    has_floor, has_cap = (
        ordered[0] >= max(_ATOM_ROWS, _ATOM_RATIO * ordered[1 : 1 + _NEIGHBOURS].max(initial=0))
        for ordered in (counts, counts[::-1])
    )
    has_floor |= values[0] == 0 and (counts[0] > 1 or law == "log-pearson3")
    has_floor &= data.events[data.values == values[0]].all()
    has_cap &= data.events[data.values == values[-1]].all()
    return values[0] if has_floor else -np.inf, values[-1] if has_cap else np.inf


def _fit_inner(data: RankedMargin, law: str) -> Margin:
    failure = f"{law} cannot be fitted to {data.name!r}"
    if (count := len(np.unique(data.values[data.events]))) < _FEWEST_VALUES:
        raise InputError(
            f"{failure}: it needs {_FEWEST_VALUES} distinct observed values besides any atom, not {count}"
        )
    try:
        if law == PARETO_TAIL:
            return ParetoTails(data)
        return fit_law(law, data.values, data.events, data.hides_below)
    except CANNOT_FIT as error:
        raise (InputError if isinstance(error, InputError) else FitError)(f"{failure}: {error}") from None
