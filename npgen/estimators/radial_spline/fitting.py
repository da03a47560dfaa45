"""Choose the radial spline's start, and with it the far tails, after the spline has been fitted."""

import numpy as np

from ...copulas.archimedean.copula import ArchimedeanCopula
from ...data.sample import Sample
from ..parametric.climb import leader
from .bending import Bending
from .start import Candidates, Start

# A start that is further behind than this, in log-evidence, plus so many times what bending gained for
# the first one, has no hope. Where a family is right, bending gains nothing and no rival is fitted.
_HEAD_START = 2
_CATCH_UP = 8
_ROUGHLY = 2  # in log-likelihood from its top, a fit is good enough for the rivals to begin from
# In log-evidence. That is odds of 1 in 1,000, far beyond a 95% interval's, since the evidence leans on a
# prior of smoothness that a true generator need not share.
_PLAUSIBLE = 7
_PILOT_SHARE = 1 / 4
_PILOT_PENALTY = 10.0  # rough enough for resamples to show the smoothing bias


def spike_free(sample: Sample) -> Sample:
    """Break ties that are taken as points, on which spikes would have unbounded likelihood."""
    if not any(margin.has_spikes for margin in sample.margins):
        return sample
    is_whole = not (sample.censored or sample.has_gaps)
    return sample.at_points(sample.ranks) if is_whole else sample.with_ties_broken(sample.ranks)


def likeliest(sample: Sample) -> Bending:
    """Bend every start as long as it could win, and return the one with the most merit."""
    if sample.thinned is not sample:
        guide = likeliest(sample.thinned)
        return Bending(sample, guide.start).begin(like=guide).finished()
    return leader(_entrants(Candidates(sample).cautious(), _HEAD_START)).finished()


def rougher_fits(sample: Sample) -> list[ArchimedeanCopula]:
    """Return a less smoothed fit from each start that the data cannot rule out.

    A bootstrap from the winner alone would take its tails for granted, and mostly find them again.
    """
    sample = spike_free(sample)
    fits = _entrants(Candidates(sample.thinned), np.inf)
    least = leader(fits).merit - _PLAUSIBLE
    for fit in fits:
        while fit.upper_bound > least and not fit.is_done:  # a promise alone would let most starts in
            fit.advance()
    plausible = [fit for fit in fits if fit.upper_bound > least]
    return [Bending(sample, fit.start).walk(rougher(fit.penalty)).estimate().copula for fit in plausible]


def rougher(penalty: float) -> float:
    """Return the penalty of a bootstrap's pilot."""
    return min(penalty * _PILOT_SHARE, _PILOT_PENALTY)


def _entrants(starts: Candidates, head_start: float) -> list[Bending]:
    """Bend the first start, and the others like it, which puts them within a step of their own tops."""
    first = Bending(starts.sample, starts.first).begin()
    while first.promise > _ROUGHLY:  # its steps are bounded
        first.advance()
    lead = head_start + _CATCH_UP * max(first.gain, 0)

    def bent(rivals: list[Start]) -> list[Bending]:
        return [Bending(starts.sample, start).begin(like=first) for start in rivals]

    fits = [first, *bent(starts.simple_rivals(lead))]
    # BB1 has Clayton's lower tail and Gumbel's upper one, so it beats Frank only if each of them might.
    tails = {fit.start.name for fit in fits if fit.merit > first.merit - head_start}
    if first.start.name != "frank" or {"clayton", "gumbel"} <= tails:
        fits += bent(starts.climbed(["bb1"], lead))
    return fits
