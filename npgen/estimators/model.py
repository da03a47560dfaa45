"""What a model must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from inspect import Parameter, signature
from typing import Any, NamedTuple

from .._display import Rows, describe
from ..copulas.base import Copula
from ..sample.sample import Sample
from .estimate import Estimate
from .likelihood import loglik
from .reference import Reference


class Stored(NamedTuple):
    """What a saved file holds of an estimate. ``parts`` is what `Model.store` returned."""

    params: dict[str, Any]
    parts: dict[str, Any]
    df: float
    dim: int
    identified: tuple[float, float]


class Trial(NamedTuple):
    """A fit in one orientation: minus half of its AIC, and the work that is left if it wins."""

    loglik_less_df: float
    finish: Callable[[], Estimate]


class Model(ABC):
    """One way to estimate a copula. Everything that depends on the model asks this object.

    Attributes
    ----------
    name : str
    methods : tuple of str
        The values of ``method=``, with the default first. If there are any, `fit` takes one as well.
    is_parametric : bool
        Whether it has a fixed set of parameters, and so cannot follow just any K_n.
    chooses_flip : bool
        Whether its default is ``flip="auto"``.
    is_flip_free : bool
        Whether it fits every orientation alike, so that ``flip="auto"`` has nothing to choose.
    result : type or None
        A subclass of `Fit` for its fits, if they show more than others.
    """

    name: str
    methods: tuple[str, ...] = ()
    is_parametric: bool = False
    chooses_flip: bool = False
    is_flip_free: bool = False
    result: Any = None

    @abstractmethod
    def fit(self, sample: Sample, reference: Reference) -> Estimate:
        """Estimate the copula. A subclass's keyword-only arguments are the model's options."""

    @abstractmethod
    def rebuild(self, stored: Stored) -> Estimate:
        """Return the estimate that was saved."""

    def trial(self: Any, reference: Reference, *method: str, **options: Any) -> Trial:
        """Fit the model in one orientation. One with no density is judged by the radial spline."""
        estimate = self.fit(reference.sample, reference, *method, **options)
        judged = estimate if estimate.copula.has_density else reference.estimate
        return Trial(loglik(judged.copula, reference.sample) - judged.df, lambda: estimate)

    def describe(self, estimate: Estimate) -> Rows:
        """Return the summary's rows on the parameters."""
        return [(name, describe(value)) for name, value in estimate.params.items()]

    def store(self, estimate: Estimate) -> dict[str, Any]:
        """Return the numbers and arrays that `rebuild` needs besides ``params``."""
        return {}

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> Sequence[Copula]:
        """Return the copulas that the bootstrap resamples from, in equal shares."""
        return [estimate.copula]

    def stored(self, estimate: Estimate, identified: tuple[float, float]) -> Stored:
        """Return an estimate in the small form from which `rebuild` makes it again."""
        return Stored(estimate.params, self.store(estimate), estimate.df, estimate.copula.dim, identified)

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
