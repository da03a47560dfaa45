"""The margins that carry copula values to and from the data's own units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._numerics import Array
from ..data.sample import Label, Sample
from ..data.tables import positions

_DISCRETE = 0.5  # a column in which more of the distinct values repeat has no values between them


class EmpiricalMargin:
    """The law that puts the k-th smallest of n values at k / (n + 1), and joins them by straight lines.

    Under censoring, Kaplan and Meier's curve stands for k / n. A tie is an atom, and one at an end of
    the data ends the law. Counts and ratings keep to the values that the data holds.
    """

    def __init__(self, values: Array, observed: Array | None = None) -> None:
        n = len(values)
        self.values, self._levels = np.sort(values), np.arange(1, n + 1) / (n + 1)
        if observed is not None and not observed.all():
            seen = observed[np.lexsort((~observed, values))]
            survival = np.cumprod(1 - seen / np.arange(n, 0, -1))
            self.values, self._levels = self.values[seen], (1 - survival[seen]) * n / (n + 1)
        repeats = np.unique(self.values, return_counts=True)[1] > 1
        self.is_discrete = repeats.mean() > _DISCRETE or (self.values == np.round(self.values)).all()
        self.starts_tied, self.ends_tied = repeats[[0, -1]]

    def cdf(self, x: Array) -> Array:
        """Return P(X <= x), which stays at its end values outside the data."""
        if self.is_discrete:
            levels = self._levels[np.maximum(np.searchsorted(self.values, x, "right") - 1, 0)]
        else:
            levels = np.interp(x, self.values, self._levels)
        levels = np.where(self.starts_tied & (x < self.values[0]), 0, levels)
        return np.where(self.ends_tied & (x >= self.values[-1]), 1, levels)

    def span(self, x: float) -> tuple[float, float]:
        """Return the range of u that `ppf` takes to a tied value, or the one level of any other value."""
        first, last = np.searchsorted(self.values, x, "left"), np.searchsorted(self.values, x, "right") - 1
        if last <= first:
            level = float(np.interp(x, self.values, self._levels))
            return level, level
        return float(self._levels[first - self.is_discrete] if first else 0), float(self.cdf(np.array(x)))

    def ppf(self, u: Array) -> Array:
        """Return quantiles."""
        if self.is_discrete:
            return self.values[np.minimum(np.searchsorted(self._levels, u), len(self.values) - 1)]
        return np.interp(u, self._levels, self.values)


class UniformMargin:
    """The margin of a column that was fitted with ``margins="uniform"``."""

    def __init__(self, name: Label) -> None:
        self._name = name

    def cdf(self, x: Array) -> Array:
        """Return x, which must be a chance."""
        if np.any(outside := (np.asarray(x) < 0) | (np.asarray(x) > 1)):
            raise InputError(
                f"{self._name!r} was fitted with margins='uniform', so its values lie in [0, 1], not at "
                f"{np.asarray(x)[outside].flat[0]:g}; to work in other units, give its law in margins="
            )
        return x

    def ppf(self, u: Array) -> Array:
        """Return u."""
        return u


def resolve_margins(supplied: Any, columns: tuple[Label, ...], sample: Sample | None) -> list[Any]:
    """Return one law a column: the one supplied or, failing that, the sample's own."""
    laws: list[Any] = [None] * len(columns)
    if hasattr(supplied, "iloc"):
        supplied = dict(supplied)
    if isinstance(supplied, Mapping):
        for j, law in zip(positions("margins", list(supplied), columns), supplied.values(), strict=True):
            laws[j] = law
    elif isinstance(supplied, list | tuple) and len(supplied) == len(columns):
        laws = list(supplied)
    elif supplied is not None:
        raise InputError(
            f"margins must be a list of {len(columns)} SciPy distributions, or a dict of them by column"
        )
    for j, (name, law) in enumerate(zip(columns, laws, strict=True)):
        if law is None:
            laws[j] = _own_margin(sample, j, name)
        elif not _is_distribution(law):
            raise InputError(
                f"the margin of {name!r} must be a valid frozen SciPy distribution, such as norm(0, 1)"
            )
    return laws


def _own_margin(sample: Sample | None, j: int, name: Label) -> Any:
    if sample is None:
        raise InputError(f"this fit was saved without its sample, so column {name!r} needs a law in margins=")
    values, observed = sample.values[:, j], None if sample.observed is None else sample.observed[:, j]
    if observed is not None and not observed[values == values.max()].all():
        raise InputError(
            f"censoring hides the tail of {name!r}, so it has no empirical margin; give its law in margins="
        )
    return UniformMargin(name) if sample.uniform else EmpiricalMargin(values, observed)


def _is_distribution(law: Any) -> bool:
    try:
        return bool(np.isfinite(law.cdf(law.ppf(0.5))))
    except (AttributeError, TypeError):
        return False


def span_of(law: Any, value: float, name: Any) -> tuple[float, float]:
    """Return the range of u that a given value stands for: a point, or the whole of an atom."""
    if isinstance(law, EmpiricalMargin):
        return law.span(value)
    high = float(law.cdf(value))
    low = max(high - float(law.pmf(value)), 0) if hasattr(law, "pmf") else high
    if not (low < high or 0 < high < 1):
        raise InputError(f"the given value {value:g} of {name!r} lies outside the range of its margin")
    return low, high


def beyond_the_data(law: Any, values: Array, name: Any) -> list[str]:
    """Return a warning if an empirical margin is asked about values outside its range."""
    if not isinstance(law, EmpiricalMargin) or ((values >= law.values[0]) & (values <= law.values[-1])).all():
        return []
    return [
        f"a value of {name!r} is beyond the data's range, {law.values[0]:g} to {law.values[-1]:g}, and was "
        "taken as the nearer end of it; pass margins= to extrapolate"
    ]
