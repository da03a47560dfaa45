"""The margins of lifetimes that are seen only if all of a row's have passed their entries.

Kaplan and Meier's curve with delayed entry is then biased, since the other columns have selected the row too.
Given that they passed their entries, a lifetime's hazard is its own times

    r(t) = P(the others pass | T = t) / P(the others pass | T > t).

So each row at risk counts as r. That needs the copula, and the copula needs the margins: the two alternate.
The copula is the radial spline, so that every model is fitted on the same margins.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit, logit

from ..copulas.base import Accuracy, Copula
from ..models.radial.starts import radial_fit
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.columns import Column
from ..sample.sample import Orientation, Sample
from .curves import Curve, at_risk, product_limit

_FEW_AT_RISK = 10  # rows; with fewer, one early event would take a large part of the curve
_MAX_ROUNDS = 10  # each takes off about half of the bias that is left
_SETTLED = 0.002  # a round's largest change in a margin, which is far below its standard error
_LOGITS = np.linspace(-6, 6, 17)  # of the survival levels at which r is computed; it is smooth between


def first_known_ages(times: Array, entry: Array) -> Array:
    """Return the age in each column from which enough rows are at risk. The arrays are (dim, n)."""
    ages = []
    for own, entered in zip(times, entry, strict=True):
        starts = np.unique(entered)
        counts = at_risk(own, entered, np.nextafter(starts, np.inf), np.ones(len(own)))
        ages.append(starts[np.argmax(counts >= min(_FEW_AT_RISK, counts.max()))])
    return np.array(ages)


def margins_after_entry(
    times: Array, events: Array, entry: Array, placed: Callable[[Sequence[Curve]], tuple[Column, ...]]
) -> list[Curve]:
    """Return each column's distribution. ``placed`` gives the columns that some distributions make."""
    dim = len(times)
    curves = [_weighted(times[j], events[j], entry[j]) for j in range(dim)]
    for _ in range(_MAX_ROUNDS if dim > 1 else 0):
        sample = Sample(placed(curves), Orientation(dim, tuple(range(dim)), has_flags=True))
        copula = radial_fit(sample.thinned).copula
        passed = np.array([1 - curve.cdf(ages) for curve, ages in zip(curves, entry, strict=True)])
        previous = curves
        curves = [
            _weighted(times[j], events[j], entry[j], _hazard_ratios(copula, passed, j), previous[j])
            for j in range(dim)
        ]
        changes = [np.cumsum(new.masses - old.masses) for new, old in zip(curves, previous, strict=True)]
        if np.abs(np.concatenate(changes)).max() < _SETTLED:
            break
    return curves


def _hazard_ratios(copula: Copula, passed: Array, j: int) -> Array:
    """Return r for column j, with one row a survival level. ``passed`` has the levels of the entries."""
    ratios = []
    for level in expit(_LOGITS):
        high = np.maximum(passed, 1 / passed.shape[1])
        high[j] = level
        low = np.zeros(high.shape)
        beyond = Boxes.between(low, high, np.ones(high.shape[1]), False)
        low[j] = level
        at = Boxes.between(low, high, np.ones(high.shape[1]), False)
        log_at, log_beyond = (copula.log_box_masses(boxes, Accuracy.LIKELIHOOD) for boxes in (at, beyond))
        ratios.append(level * np.exp(log_at - log_beyond))
    return np.array(ratios)


def _weighted(
    times: Array, events: Array, entry: Array, ratios: Array | None = None, curve: Curve | None = None
) -> Curve:
    """Return the product-limit curve in which each row at risk counts as its ratio at the curve's level."""
    steps, counts = np.unique(times[events], return_counts=True)
    exposed = at_risk(times, entry, steps, np.ones(len(times)))
    if ratios is not None and curve is not None:
        # A pair of very early ends is hardly ever seen. Unchecked, the first events would gain weight,
        # which strengthens the dependence, which gives them more weight.
        least = np.minimum(exposed, np.sqrt(len(times))) * (np.arange(len(steps)) < exposed.argmax())
        by_level = np.array([at_risk(times, entry, steps, weights) for weights in ratios])
        survival = np.clip(1 - curve.cdf(steps, "left"), *expit(_LOGITS[[0, -1]]))
        place = np.interp(logit(survival), _LOGITS, np.arange(len(_LOGITS)))
        nearness = np.maximum(1 - np.abs(place - np.arange(len(_LOGITS))[:, None]), 0)
        exposed = np.maximum((nearness * by_level).sum(axis=0), least)
    return product_limit(steps, counts, np.maximum(exposed, counts), entry.min(), times.max())
