"""What a model must supply."""

from abc import ABC, abstractmethod
from inspect import Parameter, signature
from typing import Any, NamedTuple

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..data.sample import Sample
from .estimate import Estimate
from .reference import Reference


class Stored(NamedTuple):
    """What a saved file holds of an estimate. ``parts`` is what `Model.store` returned."""

    params: dict[str, Any]
    parts: dict[str, Any]
    df: float
    dim: int
    identified: tuple[float, float]


class Model(ABC):
    """One way to estimate a copula. Everything that depends on the model asks this object.

    Attributes
    ----------
    name : str
    methods : tuple of str
        The values of ``method=``, with the default first. If there are any, `fit` takes one as well.
    is_parametric : bool
        Whether it is a family, which cannot follow just any K_n.
    """

    name: str
    methods: tuple[str, ...] = ()
    is_parametric: bool = False

    @abstractmethod
    def fit(self, sample: Sample, reference: Reference) -> Estimate:
        """Estimate the copula. A subclass's keyword-only arguments are the model's options."""

    @abstractmethod
    def rebuild(self, stored: Stored) -> Estimate:
        """Return the estimate that was saved."""

    def store(self, estimate: Estimate) -> dict[str, Any]:
        """Return the numbers and arrays that `rebuild` needs besides ``params``."""
        return {}

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> list[ArchimedeanCopula]:
        """Return the copulas that the bootstrap resamples from, in equal shares."""
        return [estimate.copula]

    @property
    def argument(self) -> Any:
        """What a user passes as ``model=`` to get this model."""
        return self.name

    @property
    def options(self) -> list[str]:
        """The names of the options."""
        return [
            name for name, p in signature(self.fit).parameters.items() if p.kind is Parameter.KEYWORD_ONLY
        ]
