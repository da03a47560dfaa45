"""Points for the estimators that need them: tied values are drawn inside their boxes, under a fit."""

from collections.abc import Callable
from zlib import crc32

import numpy as np

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.internal import draw_in, is_strict
from ..data.sample import Sample
from .model import Estimate
from .radial_spline.fitting import default_fit

_ROUNDS = 2  # under the estimator's own fit; the start is already consistent, so more only add noise
# The mean width of the entries' intervals below which it hardly matters what they are drawn under.
_LIGHT = 0.02


def needs_draws(sample: Sample) -> bool:
    """Tell whether any entry must be drawn before K_n can be counted."""
    return sample.tied_share > 0 or (sample.censored and not sample.is_censored_survival)


def reference(sample: Sample) -> ArchimedeanCopula:
    """Return the fit by likelihood that estimators of K lean on where the data show them too little."""
    return default_fit(sample.thinned).copula


def drawn(sample: Sample, copula: ArchimedeanCopula | None = None, turn: int = 0) -> Sample:
    """Return the sample with its ties drawn, by its own seed.

    They are drawn under the copula if it has a density everywhere, and else under the radial spline.
    """
    if not needs_draws(sample):
        return sample
    if copula is None or not (copula.has_density and is_strict(copula)):
        copula = reference(sample)
    # The ranks join the seed. With one stream for all data, its quirks would bias every test alike.
    rng = np.random.default_rng([sample.seed, crc32(sample.u.tobytes()), turn])
    u = draw_in(copula, sample.boxes, sample.box_of_row, rng)
    return sample.with_ties_broken(-u) if sample.is_censored_survival else sample.at_points(u)


def with_drawn_ties(
    estimator: Callable[[Sample], Estimate],
    sample: Sample,
    start: Callable[[], ArchimedeanCopula] | None = None,
) -> Estimate:
    """Draw the ties under a fit by likelihood and estimate; if they are heavy, repeat under the estimate."""
    if not needs_draws(sample):
        return estimator(sample)
    mean_width = sample.boxes.widths.mean(axis=0) @ sample.boxes.counts / sample.n
    estimate = estimator(drawn(sample, start() if start else None))
    for turn in range(_ROUNDS if mean_width > _LIGHT else 0):
        estimate = estimator(drawn(sample, estimate.copula, turn + 1))
    return estimate
