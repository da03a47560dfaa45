"""A margin that is a SciPy distribution."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._numerics import Array
from .._types import Label
from .base import Margin


class SuppliedMargin(Margin):
    """A SciPy distribution: frozen, or of the newer kind such as ``scipy.stats.Normal``."""

    def __init__(self, name: Label, law: Any) -> None:
        self.name = name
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
        self._is_discrete = hasattr(law, "pmf") and law.pmf(median) > 0

    @property
    def is_discrete(self) -> bool:
        return self._is_discrete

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
