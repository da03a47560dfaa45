"""An estimate, together with the data and the options that made it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import log
from typing import Any

import numpy as np

from .._errors import Call, InputError, Message
from .._types import Label
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula, NearbyGenerator
from ..copulas.flipped import flipped, unflipped
from ..kendall.base import MUCH_UNKNOWN
from ..margins.base import Margin
from ..numerics.arrays import Array
from ..sample.columns import Column
from ..sample.sample import Orientation, Sample, Shares, flips_in_words
from ..series.sequence import sequence_of
from .estimate import Estimate
from .likelihood import loglik, row_logliks
from .recipe import Recipe

Redraw = Callable[[list[Margin]], list[Margin]]


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A fit as npgen works with it. `Fit` is the user's view of one, and describes the members they share."""

    columns: tuple[Label, ...]
    n: int
    dropped: int
    warnings: tuple[str, ...]
    identified: tuple[float, float]
    recipe: Recipe
    estimate: Estimate
    orientation: Orientation
    shares: Shares
    sample: Sample | None  # None if it was saved without it
    saved: dict[str, Any] = field(default_factory=dict)  # figures from a file, which may lack the sample
    unlinked: tuple[Column, ...] | None = None  # from such a file, each column's values in sorted order
    interval: float | None = 1.0  # that of its sample
    effective_size: float | None = None  # if the rows have sampling weights
    at: str = ""  # if it is a varying fit at one value of its covariate, that value
    choice: str = ""  # if the model "auto" chose it, why
    # If that chose a model with no generator, the fit of one to the same rows.
    generator: Fitted | None = None
    refitted_generator: Any = None  # inside a bootstrap, what has that generator for the same resample
    redraw: Redraw | None = None  # inside a bootstrap, what estimates the margins from the same resample

    @cached_property
    def copula(self) -> Any:
        """The `Copula` of the data, with the flips that were asked for and no others.

        With ``observed=``, it is by default that of the survival functions.
        """
        copula = self.estimate.copula
        if self.generator:
            remark = (
                f"this is the generator of {self.generator.recipe.model.in_prose}, but no one generator "
                f"describes the data, and the fit's answers come from {self.recipe.model.in_prose}"
            )
            estimate = self.refitted_generator or self.generator.estimate
            return copula._showing(NearbyGenerator(estimate, remark))
        if self.recipe.turn and isinstance(unflipped(copula)[0], ArchimedeanCopula):
            remark = f"this is the generator of the data with {self.turn_in_words}"
            return copula._showing(NearbyGenerator(self.recipe.turned(self.estimate), remark))
        return copula

    @cached_property
    def oriented(self) -> Copula:
        """The copula in the user's own orientation, whatever was flipped."""
        return flipped(self.copula, self.orientation.mask)

    @property
    def flip(self) -> tuple[Label, ...]:
        """The names of the columns that were reversed on request, and so are reversed in ``copula``."""
        return self.orientation.names(self.columns)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates by name."""
        return self.estimate.params

    @property
    def df(self) -> float:
        """The number of parameters: GeD's free coefficients and knots, or a P-spline's effective number."""
        return self.estimate.df

    @property
    def model(self) -> str:
        """The model's name."""
        return self.recipe.model.name

    @property
    def method(self) -> str | None:
        """How a family's parameters were estimated."""
        return self.recipe.method

    @cached_property
    def loglik(self) -> float:
        """The pseudo-log-likelihood. A singular model has none, and raises `InputError`."""
        self.copula.require_density()
        if "loglik" in self.saved:
            return self.saved["loglik"]
        sample = self.require_sample("the likelihood")
        total = loglik(self.copula, sample)
        return total if total > -np.inf else float(sample.boxes.counts @ row_logliks(self.copula, sample))

    @property
    def aic(self) -> float:
        """2 df - 2 loglik."""
        return 2 * self.df - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The criterion df log n - 2 loglik."""
        return self.df * log(self.effective_size or self.n) - 2 * self.loglik

    @property
    def sole_edge(self) -> Fitted:
        """The spline that is the whole of a vine of two columns, or else the fit itself."""
        return self.recipe.model.sole_part(self.estimate) or self

    @property
    def as_modelled(self) -> Fitted:
        """The same fit in the orientation that its model sees, as if those flips had been asked for."""
        if not self.recipe.turn:
            return self.sole_edge
        return self.toggled(self.recipe.mask(len(self.columns)), None)

    @property
    def of_generator(self) -> Fitted:
        """The fit whose generator the plots and bands show, in the orientation of that generator."""
        return self.generator or self.as_modelled

    def toggled(self, changes: Array, sample: Sample | None) -> Fitted:
        """Return the same fit as one of the data with the marked columns reversed: this sample, if given."""
        turn = Orientation(len(changes), self.recipe.turn).toggled(changes).flipped
        return replace(
            self,
            recipe=replace(self.recipe, turn=turn),
            estimate=replace(self.estimate, copula=flipped(self.estimate.copula, changes)),
            orientation=self.orientation.toggled(changes),
            sample=sample or (self.sample and self.sample.toggled(changes)),
            saved={name: figure for name, figure in self.saved.items() if name != "tails"},
        )

    @property
    def turn_in_words(self) -> str:
        """The flips inside the model, as a phrase."""
        return flips_in_words(self.columns, self.recipe.mask(len(self.columns)))

    @property
    def remark_on_start(self) -> str:
        """What is said of a tilted spline's band."""
        whose = f"for the data with {self.turn_in_words}" if self.recipe.turn else "fit.copula.start"
        return f"this is the band of the generator that the model tilts, {whose}"

    def require_sample(self, purpose: str) -> Sample:
        """Return the sample, or say that this purpose needs it."""
        if self.sample is None:
            problem = f"{purpose} needs the rows of the sample, but this fit was saved without them"
            raise InputError(
                Message(
                    problem,
                    remedy=["fit the data again, and save it with ", Call("include_sample=True", "--sample")],
                )
            )
        return self.sample

    def require_own_rows(self, purpose: str) -> Sample:
        """Return the sample, for a figure that takes its rows as drawn from this fit."""
        if self.at:
            raise InputError(
                f"this is a varying fit at {self.at}, whose rows were moved there from the whole record, so "
                f"{purpose} would count on rows that it does not have; bootstrap the varying fit instead"
            )
        return self.require_sample(purpose)

    @property
    def records(self) -> tuple[Column, ...] | None:
        """The columns that its margins are estimated from, unless it was saved without them."""
        return tuple(column.record for column in self.sample.columns) if self.sample else self.unlinked

    @property
    def effective_rows(self) -> float:
        """The independent rows that would tell as much of the tails."""
        if self.sample is None:
            return self.saved.get("effective_rows", self.n)
        return sequence_of(self.sample).effective_rows * (self.sample.size / self.n)

    @property
    def is_pooled(self) -> bool:
        """Whether its columns are the members of clusters, which share one margin."""
        return self.sample.groups is not None if self.sample else self.saved.get("pooled", False)

    @property
    def is_unidentified(self) -> bool:
        """Whether the data show so little of a spline's K that its tau, rho and tails are arbitrary."""
        first, last = self.identified
        is_spline = self.copula.archimedean_part is not None and not self.recipe.model.is_parametric
        return is_spline and last - first < MUCH_UNKNOWN

    def with_estimate(self, estimate: Estimate, redraw: Redraw | None = None) -> Fitted:
        """Return the fit with another estimate, such as a resample's, but with the same sample."""
        of_rows: dict[str, Any] = {
            name: self.saved[name] for name in ("effective_rows", "pooled") if name in self.saved
        }
        return replace(self, estimate=estimate, saved=of_rows, redraw=redraw).rebuilt()

    def rebuilt(self) -> Fitted:
        """Return the fit with its copula, if its estimate is compact."""
        if self.estimate.copula is not None:
            return self
        return replace(self, estimate=self.recipe.rebuild(self.estimate, self.orientation, self.identified))


def make_fit(recipe: Recipe, estimate: Estimate, sample: Sample, of_data: Sequence[str] = ()) -> Fitted:
    """Return a fit whose warnings are those of the data, and then the model's own."""
    return Fitted(
        columns=sample.names,
        n=sample.n,
        dropped=sample.dropped,
        warnings=(*of_data, *model_warnings(recipe, estimate, sample)),
        identified=sample.identified,
        recipe=recipe,
        estimate=estimate,
        orientation=sample.orientation,
        shares=sample.shares,
        sample=sample,
        interval=sample.interval,
        effective_size=sample.size if sample.is_weighted else None,
    )


def model_warnings(recipe: Recipe, estimate: Estimate, sample: Sample) -> list[str]:
    """Return what is to be said of this model, and not of the data alone."""
    are_imputed = sample.tied_share or sample.shares.undetected
    is_spline = estimate.copula.archimedean_part is not None and not recipe.model.is_parametric
    hidden = hidden_range(sample.identified)
    if not (is_spline and are_imputed and hidden):
        return list(estimate.warnings)
    cause = "ties and censoring" if sample.censored else "wide ties"
    cause = "detection limits" if sample.shares.undetected else cause
    guess = f"{cause} hide the generator {hidden}, so this model's tau and its tail there are guesses"
    return [guess, *estimate.warnings]


def hidden_range(identified: tuple[float, float]) -> str:
    """Describe the part of (0, 1) that is not identified, if it is enough to show in tau."""
    first, last = identified
    parts = [f"below t = {first:.2f}"] * (first > 0) + [f"above t = {last:.2f}"] * (last < 1)
    return " and ".join(parts) if last - first < 1 - MUCH_UNKNOWN else ""
