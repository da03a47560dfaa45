"""The margins that carry copula values to and from the data's own units."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy
from scipy.interpolate import CubicSpline

from .._errors import CANNOT_FIT, FitError, InputError
from .._numerics import Array, log_sum
from ..data.sample import Label, Sample
from ..data.tables import positions

_DISCRETE = 0.5  # a column in which more of the distinct values repeat has no values between them
_ATOM_ROWS = 5  # so many at an end of the data are a floor or a cap, not a coincidence
_KERNELS, _DENSITY_NODES = 2000, 400  # at most, and for the table of their sum
_OWN: WeakKeyDictionary[Sample, dict[int, "Margin"]] = (
    WeakKeyDictionary()
)  # resamples share a sample's margins


class Margin(ABC):
    """The law of one column."""

    is_discrete = False

    def __init__(self, name: Label) -> None:
        self.name = name

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Return P(X <= x)."""

    @abstractmethod
    def ppf(self, u: Array) -> Array:
        """Return quantiles."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Return the log-density of a margin that is not discrete."""

    def sf(self, x: Array) -> Array:
        """Return P(X > x)."""
        return 1 - self.cdf(x)

    def span(self, x: float) -> tuple[float, float]:
        """Return the range of u that a value stands for: a point, or the whole of an atom."""
        level = float(self.cdf(np.array(x)))
        return level, level

    def doubts(self, x: Array) -> list[str]:
        """Return a warning if the law knows nothing of these values."""
        return []


class SuppliedMargin(Margin):
    """A SciPy distribution: frozen, or of the newer kind such as ``scipy.stats.Normal``."""

    def __init__(self, name: Label, law: Any) -> None:
        super().__init__(name)
        self._law = law
        try:
            median = self.ppf(np.array(0.5))
            is_valid = np.ndim(median) == 0 and np.isfinite(law.cdf(median))
        except (AttributeError, TypeError):
            is_valid = False
        if not is_valid:
            raise InputError(
                f"the margin of {name!r} must be a valid SciPy distribution, such as norm(0, 1) or Normal()"
            )
        self.is_discrete = hasattr(law, "pmf") and law.pmf(median) > 0

    def cdf(self, x: Array) -> Array:
        return self._law.cdf(np.floor(x) if self.is_discrete and hasattr(self._law, "icdf") else x)

    def sf(self, x: Array) -> Array:
        exact = getattr(self._law, "sf", None) or getattr(self._law, "ccdf", None)
        return (
            1 - self.cdf(x)
            if exact is None or (self.is_discrete and hasattr(self._law, "icdf"))
            else exact(x)
        )

    def ppf(self, u: Array) -> Array:
        return self._law.ppf(u) if hasattr(self._law, "ppf") else self._law.icdf(u)

    def logpdf(self, x: Array) -> Array:
        if not hasattr(self._law, "logpdf"):
            raise InputError(f"the margin of {self.name!r} has no density: it lacks a logpdf")
        return self._law.logpdf(x)

    def span(self, x: float) -> tuple[float, float]:
        high = float(self.cdf(np.array(x)))
        if not self.is_discrete:
            return high, high
        mass = float(self._law.pmf(x))
        if not mass > 0:
            raise InputError(f"the given value {x:g} of {self.name!r} has no chance under its margin")
        return max(high - mass, 0), high


class UniformMargin(Margin):
    """The margin of a column that was fitted with ``margins="uniform"``."""

    def cdf(self, x: Array) -> Array:
        if np.any(outside := (x < 0) | (x > 1)):
            raise InputError(
                f"{self.name!r} was fitted with margins='uniform', so its values lie in [0, 1], not at "
                f"{x[outside].flat[0]:g}; to work in other units, give its law in margins="
            )
        return x

    def ppf(self, u: Array) -> Array:
        return u

    def logpdf(self, x: Array) -> Array:
        return np.zeros(x.shape)


class EmpiricalMargin(Margin):
    """The law that puts the k-th smallest of n values at k / (n + 1), and joins them by straight lines.

    Under censoring, Kaplan and Meier's curve stands for k / n. A tie is an atom, and a large one at an
    end of the data ends the law. Counts and ratings keep to the values that the data holds.
    """

    def __init__(self, name: Label, values: Array, observed: Array | None = None) -> None:
        super().__init__(name)
        n = len(values)
        self.values, self._levels = np.sort(values), np.arange(1, n + 1) / (n + 1)
        if observed is not None and not observed.all():
            seen = observed[np.lexsort((~observed, values))]
            survival = np.cumprod(1 - seen / np.arange(n, 0, -1))
            self.values, self._levels = self.values[seen], (1 - survival[seen]) * n / (n + 1)
        counts = np.unique(self.values, return_counts=True)[1]
        self.is_discrete = bool(np.mean(counts > 1) > _DISCRETE)
        self._keeps_values = bool(self.is_discrete or (self.values == np.round(self.values)).all())
        self._has_floor, self._has_cap = counts[[0, -1]] >= _ATOM_ROWS

    def cdf(self, x: Array) -> Array:
        if self.is_discrete:
            levels = self._levels[np.maximum(np.searchsorted(self.values, x, "right") - 1, 0)]
        else:
            levels = np.interp(x, self.values, self._levels)
        levels = np.where(self._has_floor & (x < self.values[0]), 0, levels)
        return np.where(self._has_cap & (x >= self.values[-1]), 1, levels)

    def ppf(self, u: Array) -> Array:
        if self._keeps_values:
            return self.values[np.minimum(np.searchsorted(self._levels, u), len(self.values) - 1)]
        return self.between(u)

    def between(self, u: Array) -> Array:
        """Invert `cdf`, even to values that a column of whole numbers would not hold."""
        return np.interp(u, self._levels, self.values)

    def logpdf(self, x: Array) -> Array:
        return self._log_density(x)

    def span(self, x: float) -> tuple[float, float]:
        first, last = np.searchsorted(self.values, x, "left"), np.searchsorted(self.values, x, "right") - 1
        if last <= first:
            level = float(np.interp(x, self.values, self._levels))
            return level, level
        return float(self._levels[first - self._keeps_values] if first else 0), float(self.cdf(np.array(x)))

    def doubts(self, x: Array) -> list[str]:
        lowest, highest = self.values[[0, -1]]
        if not ((x < lowest).any() or (x > highest).any()):
            return []
        return [
            f"a value of {self.name!r} is beyond the data's range, {lowest:g} to {highest:g}, and was "
            "taken as the nearer end of it; pass margins= to extrapolate"
        ]

    @cached_property
    def _log_density(self) -> CubicSpline:
        """Gaussian kernels, widened where the data are sparse (Abramson 1982), without a floor or a cap."""
        inside = self.between(np.linspace(self._levels[0], self._levels[-1], min(len(self.values), _KERNELS)))
        at_end = (self._has_floor & (inside == inside[0])) | (self._has_cap & (inside == inside[-1]))
        centres = inside[~at_end]
        spread = min(centres.std(), scipy.stats.iqr(centres) / 1.34) or centres.std()
        width = 0.9 * spread * len(centres) ** -0.2  # Silverman's rule

        def log_mixture(x: Array, widths: Any) -> Array:
            terms = scipy.stats.norm.logpdf(x, centres[:, None], widths)
            return log_sum(terms) - np.log(len(inside))

        pilot = log_mixture(centres, width)
        by_rank = self.between(np.linspace(0, 1, _DENSITY_NODES))
        nodes = np.union1d(np.linspace(inside[0], inside[-1], _DENSITY_NODES), by_rank)
        nodes = nodes[np.append(True, np.diff(nodes) > 1e-3 * width)]
        return CubicSpline(nodes, log_mixture(nodes, width * np.exp((pilot.mean() - pilot) / 2)[:, None]))


def resolve_margins(
    supplied: Any, columns: tuple[Label, ...], sample: Sample | None, lack: str
) -> list[Margin]:
    """Return each column's law: the one supplied, or the sample's. ``lack`` says why it may have none."""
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
    margins: list[Margin] = []
    for j, (name, law) in enumerate(zip(columns, laws, strict=True)):
        if law is not None:
            margins.append(SuppliedMargin(name, law))
        elif sample is None:
            raise InputError(f"{lack}, so column {name!r} needs a law in margins=")
        else:
            margins.append(_own_margin(sample, j))
    return margins


def _own_margin(sample: Sample, j: int) -> Margin:
    name, values = sample.columns[j], sample.values[:, j]
    observed = None if sample.observed is None else sample.observed[:, j]
    if observed is not None and not observed[values == values.max()].all():
        raise InputError(
            f"censoring hides the tail of {name!r}, so it has no empirical margin; give its law in margins="
        )
    known = _OWN.setdefault(sample, {})
    if j not in known:
        known[j] = UniformMargin(name) if sample.uniform else EmpiricalMargin(name, values, observed)
    return known[j]


def fitted_law(family: Any, sample: Sample, j: int) -> Any:
    """Fit one of SciPy's families to a column by maximum likelihood, allowing for censoring."""
    values, failure = sample.values[:, j], f"{family.name} cannot be fitted to {sample.columns[j]!r}"
    centre, spread = np.median(values), values.std()  # SciPy's search needs values of order 1
    scaled = (values - centre) / spread
    if sample.observed is not None:
        scaled = scipy.stats.CensoredData.right_censored(scaled, ~sample.observed[:, j])
    try:
        with np.errstate(all="ignore"):
            *shapes, location, scale = family.fit(scaled)
    except CANNOT_FIT as error:
        raise FitError(f"{failure}: {error}") from None
    law = family(*shapes, centre + spread * location, spread * scale)
    if not np.isfinite(law.logpdf(values)).all():
        raise FitError(f"{failure}: it gives some values no density")
    return law
