"""Choose the radial spline's start, and with it the far tails, after the spline has been fitted."""

import numpy as np

from ...copulas.archimedean.copula import ArchimedeanCopula
from ...sample.sample import Sample
from ..parametric.scoring import leader
from .p_spline import PSpline
from .start import Candidates, Start

# A start is fitted only if its log evidence is within a lead of the first one's. A longer lead costs time,
# and a shorter one may lose the best tails.
_HEAD_START = 2  # the least lead; where a family is right, the spline gains nothing and no rival is fitted
_CATCH_UP = 8  # the further lead, as a multiple of what the spline gained for the first start
_ROUGHLY = 2  # a predicted gain at which the first fit is good enough for the rivals to begin from
# In log evidence. That is odds of 1 in 1,000, far beyond a 95% interval's, since the evidence leans on a
# prior of smoothness that a true generator need not share.
_PLAUSIBLE = 7
_PILOT_SHARE = 1 / 4  # of the fit's penalty; a smaller share would add noise to the resamples
_PILOT_PENALTY = 10.0  # the most; rough enough for resamples to show the smoothing bias


def spike_free(sample: Sample) -> Sample:
    """Break ties that are taken as points, on which spikes would have unbounded likelihood."""
    if not any(column.has_spikes for column in sample.columns):
        return sample
    is_whole = not (sample.censored or sample.has_gaps)
    return sample.at_points(sample.ranks) if is_whole else sample.with_ties_broken(sample.ranks)


def likeliest(sample: Sample) -> PSpline:
    """Fit from every start as long as it could win, and return the fit with the most evidence."""
    if sample.thinned is not sample:
        guide = likeliest(sample.thinned)
        return PSpline(sample, guide.start).begin(like=guide).finished()
    return leader(_entrants(Candidates(sample).cautious(), _HEAD_START)).finished()


def rougher_fits(sample: Sample) -> list[ArchimedeanCopula]:
    """Return a less smoothed fit from each start that the data cannot rule out.

    A bootstrap from the winner alone would take its tails for granted, and mostly find them again.
    """
    sample = spike_free(sample)
    fits = _entrants(Candidates(sample.thinned), np.inf)
    least = leader(fits).log_evidence - _PLAUSIBLE
    for fit in fits:
        while fit.upper_bound > least and not fit.is_done:  # a prediction alone would let most starts in
            fit.advance()
    plausible = [fit for fit in fits if fit.upper_bound > least]
    pilots = [PSpline(sample, fit.start).along_path(rougher(fit.penalty)) for fit in plausible]
    return [pilot.estimate().copula for pilot in pilots]


def rougher(penalty: float) -> float:
    """Return the penalty of a bootstrap's pilot."""
    return min(penalty * _PILOT_SHARE, _PILOT_PENALTY)


def _entrants(starts: Candidates, head_start: float) -> list[PSpline]:
    """Fit from the first start. The others begin near that fit, and so within a step of their maxima."""
    first = PSpline(starts.sample, starts.first).begin()
    while first.predicted_gain > _ROUGHLY:  # its steps are bounded
        first.advance()
    lead = head_start + _CATCH_UP * max(first.gain, 0)

    def begun(rivals: list[Start]) -> list[PSpline]:
        return [PSpline(starts.sample, start).begin(like=first) for start in rivals]

    fits = [first, *begun(starts.simple_rivals(lead))]
    # BB1 has Clayton's lower tail and Gumbel's upper one, so it beats Frank only if each of them might.
    close = {fit.start.name for fit in fits if fit.log_evidence > first.log_evidence - head_start}
    if first.start.name != "frank" or {"clayton", "gumbel"} <= close:
        fits += begun(starts.fitted_families(["bb1"], lead))
    return fits
