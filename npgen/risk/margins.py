"""The margins that carry copula values to and from the data's own units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from .._errors import InputError
from .._numerics import Array
from ..data.sample import Label, Sample
from ..data.validation import positions


class EmpiricalMargin:
    """The law that puts the k-th smallest of n values at k / (n + 1), and joins them by straight lines."""

    def __init__(self, values: Array) -> None:
        self.values = np.sort(values)
        self._levels = np.arange(1, len(values) + 1) / (len(values) + 1)

    def cdf(self, x: Array) -> Array:
        """Return P(X <= x), which stays at its end values outside the data."""
        return np.interp(x, self.values, self._levels)

    def level(self, x: float) -> float:
        """Return the pseudo-observation of a value: for a tied one, its mid-rank."""
        tied = self._levels[self.values == x]
        return float(tied.mean() if len(tied) else self.cdf(np.array(x)))

    def ppf(self, u: Array) -> Array:
        """Return quantiles. A column of whole numbers gives only values that it holds."""
        if (self.values == np.round(self.values)).all():
            return self.values[np.minimum(np.searchsorted(self._levels, u), len(self.values) - 1)]
        return np.interp(u, self._levels, self.values)


def resolve_margins(supplied: Any, columns: tuple[Label, ...], sample: Sample | None) -> list[Any]:
    """Return one law a column: the one supplied or, failing that, the sample's own."""
    laws: list[Any] = [None] * len(columns)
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
    if sample.observed is not None and not sample.observed[:, j].all():
        raise InputError(
            f"empirical margins do not support censoring, which hides the tail of {name!r}; "
            "give its law in margins="
        )
    return scipy.stats.uniform() if sample.uniform else EmpiricalMargin(sample.values[:, j])


def _is_distribution(law: Any) -> bool:
    try:
        return bool(np.isfinite(law.cdf(law.ppf(0.5))))
    except (AttributeError, TypeError):
        return False


def level_of(law: Any, value: float, name: Any) -> float:
    """Return the pseudo-observation of a given value."""
    level = law.level(value) if isinstance(law, EmpiricalMargin) else float(law.cdf(value))
    if hasattr(law, "pmf"):
        level -= law.pmf(value) / 2
    if not 0 < level < 1:
        raise InputError(f"the given value {value:g} of {name!r} lies outside the range of its margin")
    return level


def beyond_the_data(law: Any, values: Array, name: Any) -> list[str]:
    """Return a warning if an empirical margin is asked about values outside its range."""
    if not isinstance(law, EmpiricalMargin) or ((values >= law.values[0]) & (values <= law.values[-1])).all():
        return []
    return [
        f"a value of {name!r} is beyond the data's range, {law.values[0]:g} to {law.values[-1]:g}, and was "
        "taken as the nearer end of it; pass margins= to extrapolate"
    ]
