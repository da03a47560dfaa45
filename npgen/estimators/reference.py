"""The fit by likelihood that other estimators lean on, for their tails and for points in place of ties.

An estimator that needs points gets them by stochastic imputation: each tied, censored or missing entry is
drawn inside its interval, from a fitted copula given the rest of its row.
"""

from collections.abc import Callable
from functools import cached_property
from zlib import crc32

import numpy as np

from ..checks.generator import aligning_signs
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..copulas.internal import draw_in, is_strict
from ..kendall.base import StepKendall
from ..kendall.empirical import kendall_of
from ..numerics.arrays import Array
from ..sample.sample import Sample
from .estimate import Estimate
from .radial_spline.fitting import likeliest, spike_free

_ROUNDS = 2  # under the estimator's own fit; the start is already consistent, so more only add noise
_LIGHT = 0.02  # the mean width of the intervals below which it hardly matters what they are drawn under


class Reference:
    """The radial spline's default fit to a sample, made when first needed. Models that share one share it."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @cached_property
    def estimate(self) -> Estimate:
        """The fit to the whole sample."""
        return likeliest(spike_free(self.sample)).estimate()

    @cached_property
    def guide(self) -> Estimate:
        """The same or, for a large sample, the fit to enough of its rows."""
        if self.sample.thinned is self.sample:
            return self.estimate
        return Reference(self.sample.thinned).estimate

    @property
    def needs_imputation(self) -> bool:
        """Whether any entry must be imputed before K_n can be counted."""
        sample = self.sample
        return sample.tied_share > 0 or sample.has_gaps or (sample.censored and not sample.is_lifetime_pair)

    @cached_property
    def points(self) -> Sample:
        """The sample with its ties imputed under this fit."""
        return self.imputed()

    @cached_property
    def whole_points(self) -> Sample:
        """The same with every censored entry imputed too."""
        return self.completed() if self.sample.is_lifetime_pair else self.points

    @cached_property
    def steps(self) -> StepKendall:
        """K_n as the scores of a comparison count it."""
        return kendall_of(self.points, "guloksuz")

    @cached_property
    def orientations(self) -> list["Reference"]:
        """The orientation that makes the dependence positive, and its mirror image."""
        against = aligning_signs(self.sample.rough_taus) < 0
        return [Reference(self.sample.toggled(changes)) for changes in (against, ~against)]

    def imputed(self, copula: Copula | None = None, turn: int = 0) -> Sample:
        """Return the sample with its ties imputed: under the copula, if that has a density everywhere."""
        if not self.needs_imputation:
            return self.sample
        u = self._imputed_values(copula, turn)
        return self.sample.with_ties_broken(-u) if self.sample.is_lifetime_pair else self.sample.at_points(u)

    def completed(self, copula: Copula | None = None, turn: int = 0) -> Sample:
        """Return the same with every censored entry imputed too."""
        if self.sample.boxes.are_points:
            return self.sample
        return self.sample.at_points(self._imputed_values(copula, turn))

    def _imputed_values(self, copula: Copula | None, turn: int) -> Array:
        sample = self.sample
        if not (isinstance(copula, ArchimedeanCopula) and copula.has_density and is_strict(copula)):
            copula = self.guide.copula
        # The ranks join the seed. With one stream for all data, its quirks would bias every test alike.
        rng = np.random.default_rng([sample.seed, crc32(sample.u.tobytes()), turn])
        return draw_in(copula, sample.boxes, sample.box_of_row, rng)

    def with_imputation(
        self,
        estimator: Callable[[Sample], Estimate],
        start: Callable[[], ArchimedeanCopula] | None = None,
        completely: bool = False,
    ) -> Estimate:
        """Impute the ties and estimate; if they are heavy, impute them again under the estimate."""
        impute = self.completed if completely else self.imputed
        if not (self.needs_imputation or (completely and self.sample.censored)):
            return estimator(self.sample)
        boxes = self.sample.boxes
        mean_width = boxes.widths.mean(axis=0) @ boxes.counts / self.sample.n
        estimate = estimator(impute(start() if start else None))
        for turn in range(_ROUNDS if mean_width > _LIGHT else 0):
            estimate = estimator(impute(estimate.copula, turn + 1))
        return estimate

    def kendall(self, scaling: str = "genest-rivest") -> StepKendall:
        """Return K_n, with the ties imputed."""
        kendall = kendall_of(self.points, scaling)
        kendall.identified = self.sample.identified
        return kendall


def completed(sample: Sample, copula: Copula | None = None) -> Sample:
    """Return the sample with points in place of all its intervals."""
    return Reference(sample).completed(copula)
