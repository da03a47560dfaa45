"""A model with its method and options, to apply to any sample, in the better of two orientations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arguments import MAX_TABULATED_DIM
from .._errors import NO_MODEL, FitError, InputError, Message
from ..checks.generator import aligning_signs
from ..copulas.base import Copula
from ..copulas.flipped import flipped
from ..numerics.arrays import Array
from ..sample.columns import computed_once
from ..sample.sample import Orientation, Sample, is_auto
from .estimate import Estimate
from .model import Model

_CLEARLY_AGAINST = 1  # standard error; a column that goes with the rest is seldom so far on the other side
_TIED = 1e-3  # in log-likelihood: a mirror image must do better than a symmetric model's rounding


@dataclass(frozen=True)
class Recipe:
    """A model with its method and options.

    The model sees the columns at the places ``turn`` reversed, which nobody asked for. Its copula is turned
    back, so that outside the recipe it describes the sample as that is.
    """

    model: Model
    method: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    turn: tuple[int, ...] = ()

    def __call__(self, sample: Sample) -> Estimate:
        """Fit the model in the sample's own orientation."""
        self._require_suited(sample)
        return self.turned(self.model.fit(self.seen(sample), *self._method, **self.options))

    def seen(self, sample: Sample) -> Sample:
        """Return the sample as the model sees it."""
        return sample.toggled(self.mask(sample.dim))

    def turned(self, estimate: Estimate) -> Estimate:
        """Carry an estimate from the model's orientation to the sample's, or back."""
        return replace(estimate, copula=flipped(estimate.copula, self.mask(estimate.copula.dim)))

    def mask(self, dim: int) -> Array:
        """Return True for each column in ``turn``."""
        return Orientation(dim, self.turn).mask

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Estimate:
        """Return a compact estimate with its copula."""
        copula = self.model.rebuild(estimate, orientation.toggled(self.mask(orientation.dim)), identified)
        return self.turned(replace(estimate, copula=copula))

    def with_method(self, dim: int) -> tuple["Recipe", tuple[str, ...]]:
        """Return the recipe with the model's default method if it has none, and any warning about that."""
        if self.method is not None:
            return self, ()
        method, warnings = self.model.default_method(dim)
        return replace(self, method=method), warnings

    def copula(self, sample: Sample) -> Any:
        """Return just the copula of that fit."""
        return self(sample).copula

    def oriented(self, sample: Sample, flip: Any) -> tuple[Sample, Estimate]:
        """Fit the model in the sample's orientation or, if ``flip`` leaves that open, in the better one."""
        self._require_suited(sample)
        is_left = flip is None and self.model.chooses_flip and not sample.orientation.is_survival
        if self.model.is_flip_free or not (is_left or is_auto(flip, sample.names)):
            self._require_no_obstacle(sample)
            return sample, self(sample)
        if sample.thinned is not sample:
            chosen, _ = self.oriented(sample.thinned, flip)
            turned = sample.toggled(chosen.orientation.mask != sample.orientation.mask)
            return turned, self(turned)
        trials = []
        failures = []
        for side in self.model.in_turn(orientations(sample)):
            handicap = 0 if side is orientations(sample)[0] else _TIED
            try:
                self._require_no_obstacle(side)
                score, finish = self.model.trial(side, *self._method, **self.options)
            except (FitError, InputError) as error:
                failures.append(error)
            else:
                trials.append((score - handicap, side, finish))
                if self.model.is_conclusive(side, score):
                    break
        if not trials:
            raise failures[0]
        _, side, finish = max(trials, key=lambda trial: trial[0])
        estimate = finish()
        warnings = [
            f"the mirror image of this orientation could not be fitted: {error}" for error in failures
        ]
        return side, replace(estimate, warnings=(*estimate.warnings, *warnings))

    def pilots(self, estimate: Estimate, sample: Sample) -> Sequence[Copula]:
        """Return the copulas that the bootstrap resamples from."""
        pilots = self.model.pilots(self.turned(estimate), self.seen(sample), self.options)
        return [flipped(pilot, self.mask(sample.dim)) for pilot in pilots]

    def _require_suited(self, sample: Sample) -> None:
        name = self.model.name
        if sample.has_entry and not self.model.takes_entry:
            raise InputError(f"the model {name!r} cannot allow for a late entry; name none, or a family")
        if sample.is_weighted and not self.model.takes_weights:
            raise InputError(f"the model {name!r} takes no weights; name none, a spline or a family")
        if sample.is_wide and not self.model.takes_wide:
            problem = f"the model {name!r} takes up to {MAX_TABULATED_DIM} columns, not {sample.dim}"
            raise InputError(Message(problem, remedy=[NO_MODEL]))
        is_exchangeable = self.model.takes_clusters and not self.model.uses_values
        if sample.groups is not None and not is_exchangeable:
            raise InputError(
                f"the model {name!r} does not treat the members of a cluster alike; use a spline, a family, "
                "'gaussian' or 'student'"
            )

    def _require_no_obstacle(self, sample: Sample) -> None:
        obstacle = self.model.obstacle(sample)
        if obstacle:
            raise InputError(Message(f"{self.model.name!r} cannot be fitted: {obstacle}", remedy=[NO_MODEL]))

    @property
    def _method(self) -> tuple[str, ...]:
        return () if self.method is None else (self.method,)


@computed_once
def orientations(sample: Sample) -> list[Sample]:
    """Return the sample turned so that its dependence is positive, and the mirror image of that."""
    against = (aligning_signs(sample.rough_taus) < 0) & (sample.groups is None)  # members turn together
    if sample.is_wide or sample.is_short:  # among so many columns, some run against the rest by chance
        common = np.where(against, -1, 1) @ sample.u
        correlations = np.array([np.corrcoef(column, common)[0, 1] for column in sample.u])
        against &= correlations * np.sqrt(sample.size) < -_CLEARLY_AGAINST
    return [sample.toggled(against), sample.toggled(~against)]
