"""Signs that a fitted distribution's upper tail is not to be trusted."""

import numpy as np
from scipy.special import stdtrit

from .._errors import CANNOT_FIT, Call, Message
from ..numerics.arrays import Array
from ..sample.design import CurveColumn
from .fitted import PARETO_TAIL, FittedMargin
from .pareto_tails import contradicted

_THRESHOLD = Call("fixed={'upper_threshold': ...} in npgen.fit_margins", "--fix COLUMN:upper_threshold=VALUE")
MOST_UNSEEN = 1 / 3  # of a Pareto tail; censoring so much makes the error of its shape four times as large
_FEWEST_ROWS = 10  # among which an outlier can be told
_MOST_OUTLIERS = 0.1  # of the rows; more are the distribution's own lower tail
# The chance that any row lies so low, under a normal margin of the larger ones or their logs.
_OUTLYING = 0.002
_RARE = 1 / 500  # the chance whose level shows what the outliers do to the upper tail
_STEERED = 0.15  # the change in that level that is worth a warning


def tail_warnings(margin: FittedMargin) -> list[str]:
    """Return a warning for each sign."""
    if not margin.has_tails:
        return []
    return [*_contradicted_tail(margin), *_unseen_tail(margin), *_low_outliers(margin)]


def _contradicted_tail(margin: FittedMargin) -> list[str]:
    sign = contradicted(margin.unrounded, margin.record)
    if not sign:
        return []
    remedy = "give it" if margin.law == PARETO_TAIL else f"give {PARETO_TAIL!r}"
    return [
        Message(
            f"the largest values of {margin.name!r} contradict the upper tail of {margin.law}: {sign}. Rare "
            "levels may be too low",
            remedy=[f"{remedy} a higher threshold, with ", _THRESHOLD],
        )
    ]


def unseen_shares(margin: FittedMargin) -> tuple[float, float]:
    """Return how much of the lower and of the upper Pareto tail lies beyond all values, through censoring."""
    lower, upper = margin.record.data.hidden_by_censoring(False)
    if margin.has_tails:
        lower = lower and lower / float(margin.cdf(margin.params["lower_threshold"]))
        upper = upper and upper / float(margin.sf(margin.params["upper_threshold"]))
    return lower, upper


def _unseen_tail(margin: FittedMargin) -> list[str]:
    """Tell a Pareto tail of which censoring leaves too little for a shape."""
    if margin.law != PARETO_TAIL or "upper_shape" in margin.fixed or unseen_shares(margin)[1] <= MOST_UNSEEN:
        return []
    largest = margin.record.empirical.nodes[0][-1]
    unseen = margin.sf(largest)
    return [
        f"censoring hides the top {100 * unseen:.2g}% of {margin.name!r}, above {largest:g}, which leaves "
        "too little to tell the shape of its tail. Levels beyond that are a guess, and their intervals are "
        "too narrow; a named distribution, such as 'weibull_min', learns from the whole column"
    ]


def _low_outliers(margin: FittedMargin) -> list[str]:
    """Fit the distribution again without them, and compare a rare level. A Pareto tail does not see them."""
    record = margin.record
    data = record.data
    if margin.law == PARETO_TAIL or isinstance(data, CurveColumn):  # whose values are no rows
        return []
    values = np.sort(data.values[record.is_inside & data.events])
    if len(values) < _FEWEST_ROWS:
        return []
    count = _count_outliers(np.log(values) if values[0] > 0 else values)
    if not count:
        return []
    is_outlier = record.is_inside & data.events & (data.values <= values[count - 1])
    try:
        without = FittedMargin(data.take(~is_outlier), margin.law, margin.fixed)
    except CANNOT_FIT:  # nothing to compare with
        return []
    level = margin.unrounded.isf(np.array(_RARE))
    other = without.unrounded.isf(np.array(_RARE / np.mean(~is_outlier)))
    if abs(other - level) < _STEERED * max(abs(other), other - values[count]):
        return []
    outliers = f"{count} low outliers" if count > 1 else "a low outlier"
    return [
        f"{outliers} in {margin.name!r}, up to {values[count - 1]:g}, steer{'s' * (count == 1)} its upper "
        f"tail: the 1 in {1 / _RARE:.0f} level is {level:.4g}, and {other:.4g} without. If large values are "
        f"your concern, write each as {values[count]:g} and mark it False in detected="
    ]


def _count_outliers(ordered: Array) -> int:
    """Return the largest k for which the k-th smallest lies far below all that are larger."""
    centred = ordered - ordered.mean()
    counts = np.arange(1, max(int(_MOST_OUTLIERS * len(ordered)), 2) + 1)
    sizes = len(ordered) - counts
    means = np.cumsum(centred[::-1])[::-1][counts] / sizes
    squares = np.cumsum(centred[::-1] ** 2)[::-1][counts] / sizes
    spreads = np.sqrt(np.maximum(squares - means**2, 0) * (sizes + 1) / (sizes - 1))  # of a new value
    is_outlying = centred[counts - 1] < means + stdtrit(sizes - 1, _OUTLYING / len(ordered)) * spreads
    return int(counts[is_outlying].max(initial=0))
