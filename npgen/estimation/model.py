"""What a model must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from inspect import Parameter, signature
from typing import Any

from .._display import Rows, describe
from ..copulas.base import Copula
from ..kendall.spline import SplineKendall
from ..sample.sample import Orientation, Sample
from .estimate import Estimate
from .likelihood import loglik_less_df


class Model(ABC):
    """One way to estimate a copula. Everything that depends on the model asks this object.

    Attributes
    ----------
    name : str
    in_prose : str
        What it is called in a sentence, if not by its name.
    in_legend : str
        The same, in a plot.
    methods : tuple of str
        The values of ``method=``, with the usual one first. If there are any, `fit` takes one as well.
    is_parametric : bool
        Whether it has a fixed set of parameters, and so cannot follow just any K_n.
    chooses_flip : bool
        Whether its default is ``flip="auto"``.
    is_flip_free : bool
        Whether it fits every orientation alike, so that ``flip="auto"`` has nothing to choose.
    uses_values : bool
        Whether it may use more of the data than their ranks.
    takes_clusters, takes_entry, takes_weights : bool
        Whether its columns can be exchangeable, and whether it can allow for a late entry and for weights.
    takes_wide : bool
        Whether it can have over 50 columns.
    """

    name: str
    in_prose: str = ""
    in_legend: str = ""
    methods: tuple[str, ...] = ()
    is_parametric: bool = False
    chooses_flip: bool = False
    is_flip_free: bool = False
    uses_values: bool = False
    takes_clusters: bool = True
    takes_entry: bool = False
    takes_weights: bool = True
    takes_wide: bool = False

    @abstractmethod
    def fit(self, sample: Sample) -> Estimate:
        """Estimate the copula. A subclass's keyword-only arguments are the model's options."""

    @abstractmethod
    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        """Return the copula of a compact estimate. The other arguments are those of its fit."""

    def default_method(self, dim: int) -> tuple[str | None, tuple[str, ...]]:
        """Return the method that is used if none is asked for, and a warning if it is not the usual one."""
        return next(iter(self.methods), None), ()

    def obstacle(self, sample: Sample) -> str:
        """Return why its fit to these data would be arbitrary, if it would. Resamples are not asked."""
        return ""

    def compact(self, estimate: Estimate) -> Estimate:
        """Return an estimate without its copula, whose tables would fill a bootstrap's memory."""
        return replace(estimate, copula=None)

    def atom(self, estimate: Estimate) -> float:
        """Return the share of the rows that the model has found to lie on the curve C = 0."""
        return 0.0

    def unconstrained(self, estimate: Estimate) -> SplineKendall | None:
        """Return the estimate of K before any shape constraints, if the model has one."""
        return None

    def in_turn(self, orientations: Sequence[Sample]) -> Sequence[Sample]:
        """Return a sample's orientations in the order of their trials."""
        return orientations

    def is_conclusive(self, sample: Sample, score: float) -> bool:
        """Tell whether a trial with this score makes that of the other orientation needless."""
        return False

    def trial(
        self: Any, sample: Sample, *method: str, **options: Any
    ) -> tuple[float, Callable[[], Estimate]]:
        """Fit far enough to judge an orientation.

        Return the log-likelihood less df, and what finishes the fit.
        """
        estimate = self.fit(sample, *method, **options)
        has_density = estimate.copula.has_density
        return loglik_less_df(estimate, sample) if has_density else self.singular_score(
            sample
        ), lambda: estimate

    def singular_score(self, sample: Sample) -> float:
        """Return what judges an orientation in which its fit has no density."""
        return 0.0

    def sole_part(self, estimate: Estimate) -> Any:
        """Return the fit of another model, if the estimate is nothing but that one."""
        return None

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        """Return the summary's rows on the parameters."""
        return [(name, describe(value)) for name, value in estimate.params.items()]

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> Sequence[Copula]:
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
