"""Choose the radial spline's start, and with it the far tails, after the spline has been fitted."""

from math import comb

import numpy as np

from ..._numerics import Array
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...data.sample import Sample
from .bending import Bending
from .start import Candidates

# A start that is further behind than this, in log-evidence, plus so many times what bending gained for
# the first one, has no hope. Where a family is right, bending gains nothing and no rival is fitted.
_HEAD_START, _CATCH_UP = 2, 8
# The log-prior of a start, for each nat a row by which it fits better unbent. Evidence mostly judges the
# body, so near-ties go to the start that needs least bending; a stronger lean would overrule real tails.
_LEAN = 8
# With more, the errors of the ranks add ever more noise to the evidence, and the lean grows too.
_FEW_PAIRS = 6
# In log-evidence. That is odds of 1 in 1,000, far beyond a 95% interval's, since the evidence leans on a
# prior of smoothness that a true generator need not share.
_PLAUSIBLE = 7
_PILOT_SHARE, _PILOT_PENALTY = 1 / 4, 10.0  # rough enough for resamples to show the smoothing bias


def spike_free(sample: Sample) -> Sample:
    """Break ties that are taken as points, on which spikes would have unbounded likelihood."""
    if not any(margin.has_spikes for margin in sample.margins):
        return sample
    is_whole = not (sample.censored or sample.has_gaps)
    return sample.at_points(sample.ranks) if is_whole else sample.with_ties_broken(sample.ranks)


def likeliest(sample: Sample) -> Bending:
    """Bend every start that could win, and return the one with the most evidence."""
    if sample.thinned is not sample:
        return Bending(sample, likeliest(sample.thinned).start).settle().finished()
    fits, merits = _contest(Candidates(sample).cautious(), _HEAD_START)
    return fits[merits.argmax()].finished() if merits.argmax() else fits[0]


def rougher_fits(sample: Sample) -> list[ArchimedeanCopula]:
    """Return a less smoothed fit from each start that the data cannot rule out.

    A bootstrap from the winner alone would take its tails for granted, and mostly find them again.
    """
    sample = spike_free(sample)
    fits, merits = _contest(Candidates(sample.thinned), np.inf)
    plausible = [fit for fit, merit in zip(fits, merits, strict=True) if merit > merits.max() - _PLAUSIBLE]
    return [Bending(sample, fit.start).walk(rougher(fit.penalty)).estimate().copula for fit in plausible]


def rougher(penalty: float) -> float:
    """Return the penalty of a bootstrap's pilot."""
    return min(penalty * _PILOT_SHARE, _PILOT_PENALTY)


def _contest(starts: Candidates, head_start: float) -> tuple[list[Bending], Array]:
    sample = starts.sample
    fits = [Bending(sample, starts.first).settle().finished()]
    rivals = starts.rivals(head_start + _CATCH_UP * max(fits[0].gain, 0))
    fits += [Bending(sample, start).settle() for start in rivals]
    lean = _LEAN * max(comb(sample.dim, 2) / _FEW_PAIRS, 1)
    return fits, np.array([fit.evidence + lean * fit.start.loglik / sample.n for fit in fits])
