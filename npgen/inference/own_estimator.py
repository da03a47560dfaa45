"""A user's function as a model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import FitError, InputError, quietly
from ..copulas.base import Copula
from ..estimation.estimate import Estimate
from ..fitting.result import Fit
from ..kendall.base import KendallDistribution
from ..models.radial.from_generator import from_generator, is_generator
from ..models.radial.imputation import ImputingModel
from ..numerics.arrays import Array
from ..sample.sample import Orientation, Sample
from .curves import as_copula


class OwnEstimator(ImputingModel):
    """A function of an (n, dim) array that returns a fit, a copula, a K or phi. Flips negate."""

    uses_values = True
    takes_weights = False
    takes_wide = True

    def __init__(self, name: str, function: Callable[[Array], Any]) -> None:
        self.name = name
        self._function = function

    def fit(self, sample: Sample) -> Estimate:
        if sample.censored:
            raise InputError("a function sees only the values, and would take the censored ones for exact")
        try:
            with quietly():
                result = self._function(np.where(sample.orientation.mask, -sample.values, sample.values))
        except Exception as error:  # it may fail in any way, and its row then says so
            raise FitError(f"the function raised {error!r}") from error
        result = from_generator(result, sample.dim) if is_generator(result) else result
        copula = result.oriented if isinstance(result, Fit) else result
        copula = as_copula(copula) if isinstance(copula, KendallDistribution) else copula
        if not isinstance(copula, Copula) or copula.dim != sample.dim:
            raise InputError(
                f"the function must return a fit, a copula, a K or phi, of {sample.dim} columns, "
                f"not {result!r}"
            )
        return Estimate(
            copula, {}, result.df if isinstance(result, Fit) else np.nan, parts={"copula": copula}
        )

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        return estimate.parts["copula"]

    @property
    def argument(self) -> Any:
        raise InputError("the fit of a function cannot be saved, since a saved file holds no code")
