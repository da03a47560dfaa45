"""Choose the radial spline's start, and with it the far tails, after the spline has been fitted."""

from math import comb
from weakref import WeakKeyDictionary

from ...data.sample import Sample
from ..model import Estimate
from .bending import Bending
from .start import Candidates

# A start that is further behind than this, in log-evidence, plus so many times what bending gained for
# the first one, has no hope. Where a family is right, bending gains nothing and no rival is fitted.
_HEAD_START, _CATCH_UP = 2, 8
# The log-prior of a start, for each nat a row by which it fits better unbent. Evidence mostly judges the
# body, so near-ties go to the start that needs least bending; a stronger lean would overrule real tails.
_LEAN = 8
_FEW_PAIRS = (
    6  # with more, the errors of the ranks add ever more noise to the evidence, and the lean grows too
)
_DEFAULTS: WeakKeyDictionary[Sample, Estimate] = WeakKeyDictionary()


def default_fit(sample: Sample) -> Estimate:
    """Return the fit with no options. Other estimators lean on it, so a sample keeps it."""
    if sample not in _DEFAULTS:
        _DEFAULTS[sample] = likeliest(spike_free(sample)).estimate()
    return _DEFAULTS[sample]


def spike_free(sample: Sample) -> Sample:
    """Break ties that are taken as points, on which spikes would have unbounded likelihood."""
    return sample.untied() if sample.midrank else sample


def likeliest(sample: Sample) -> Bending:
    """Bend every start that could win, and return the one with the most evidence."""
    if sample.thinned is not sample:
        return Bending(sample, likeliest(sample.thinned).start).settle().finished()
    starts = Candidates(sample)
    fits = [Bending(sample, starts.first).settle().finished()]
    fits += [
        Bending(sample, start).settle()
        for start in starts.rivals(_HEAD_START + _CATCH_UP * max(fits[0].gain, 0))
    ]
    lean = _LEAN * max(comb(sample.dim, 2) / _FEW_PAIRS, 1)
    best = max(fits, key=lambda fit: fit.evidence + lean * fit.start.loglik / sample.n)
    return best if best is fits[0] else best.finished()
