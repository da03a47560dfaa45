"""Standard errors of maximum pseudo-likelihood (Genest, Ghoudi and Rivest 1995)."""

import numpy as np
from scipy.special import expit, logit

from ..._errors import FitError
from ..._numerics import Array
from ...copulas.families.family import Family
from ...data.boxes import OPEN, Boxes
from ...data.sample import Sample
from ..likelihood import box_logliks

_STEP = 1e-5  # of the differences: small against any curvature, and large against rounding
_INTERVAL_STEP = 1e-3  # large against the small jumps where a box changes its quadrature rule


def standard_errors(copula: Family, sample: Sample) -> dict[str, float]:
    """Return the sandwich standard errors, with the term that estimated margins add.

    By the information identity, the derivative of the score in a box's end can be replaced with minus
    the score times that of the log-likelihood, as in Kojadinovic and Yan (2010), so first differences
    are enough.
    """
    boxes = sample.boxes
    with np.errstate(invalid="ignore"):
        scores = np.column_stack([_score(copula, name, boxes) for name in copula.params])
        weighted, influence = scores * boxes.counts[:, None], scores[sample.box_of_row]
        centre = _log_mean_density(copula, boxes)
        for j in range(0 if sample.uniform else sample.dim):
            levels, slopes, owners = _slopes_at_ends(copula, sample, j, centre)
            effect = _through_kaplan_meier if sample.censored else _through_ranks
            influence -= effect(sample, j, levels, weighted[owners] * slopes[:, None])
    if not np.isfinite(influence).all():
        raise FitError("the likelihood is not smooth at this estimate; use npgen.bootstrap for its error")
    spread = influence @ np.linalg.inv(weighted.T @ scores / sample.n)
    return dict(zip(copula.params, np.sqrt(spread.var(axis=0, ddof=1) / sample.n).tolist(), strict=True))


def _step(boxes: Boxes) -> float:
    return _INTERVAL_STEP if boxes.bounded.any() else _STEP


def _score(copula: Family, name: str, boxes: Boxes) -> Array:
    value, (low, high) = copula.params[name], copula.ranges(copula.dim)[name]
    step = _step(boxes) * max(abs(value), 1)
    ends = max(value - step, low), min(value + step, high)
    below, above = (
        box_logliks(type(copula)(**copula.params | {name: end}, dim=copula.dim), boxes) for end in ends
    )
    return (above - below) / (ends[1] - ends[0])


def _log_mean_density(copula: Family, boxes: Boxes) -> Array:
    """Divide by every interval's width as it now is, lest a narrow one seem to depend steeply on its ends."""
    widths = boxes.levels[boxes.high] - np.where(boxes.low == OPEN, 0, boxes.levels[boxes.low])
    return (
        box_logliks(copula, boxes) + boxes.log_volumes - np.log(np.where(boxes.exact, 1, widths)).sum(axis=0)
    )


def _slopes_at_ends(copula: Family, sample: Sample, j: int, centre: Array) -> tuple[Array, ...]:
    """Return a column's estimated ends, the slope of the log-likelihood in each, and each one's box."""
    boxes, parts = sample.boxes, []
    is_estimated = boxes.levels[boxes.high[j]] < 1 - 0.25 / sample.n
    for side, step, ends, movable in (
        ("high", _step(boxes), boxes.high[j], is_estimated),
        ("low", -_step(boxes), boxes.low[j], boxes.bounded[j]),
    ):
        owners = np.flatnonzero(movable)
        if len(owners):
            moved = expit(logit(boxes.levels) + step)
            rises = _log_mean_density(copula, boxes.moved(j, side, moved)) - centre
            parts.append(
                (boxes.levels[ends[owners]], rises[owners] / (moved - boxes.levels)[ends[owners]], owners)
            )
    return tuple(np.concatenate(part) for part in zip(*parts, strict=True))


def _sums_from(keys: Array, pulls: Array, starts: Array) -> Array:
    """Return, for each start, the sum of the pulls whose key is no smaller."""
    order = np.argsort(keys)
    sums = np.cumsum(np.vstack([pulls[order], np.zeros(pulls.shape[1])])[::-1], axis=0)[::-1]
    return sums[np.searchsorted(keys[order], starts)]


def _through_ranks(sample: Sample, j: int, levels: Array, pulls: Array) -> Array:
    """Return each row's effect on the scores: it raises every level from its own up by 1 / n."""
    return _sums_from(levels, pulls, sample.u[j]) / sample.n


def _through_kaplan_meier(sample: Sample, j: int, levels: Array, pulls: Array) -> Array:
    """Return each row's effect on the scores: its martingale scales the survival curve from then on."""
    n, sign = sample.n, 1 if j in sample.flip else -1
    survival = ((levels if sign > 0 else 1 - levels) * (n + 1) - 0.5) / n
    _, step, leaving = np.unique(sample.times[j], return_inverse=True, return_counts=True)
    at_risk, events = np.cumsum(leaving[::-1])[::-1], np.bincount(step, sample.events[j])
    before = np.cumprod(np.append(1, 1 - events / at_risk))[:-1]
    later = (
        _sums_from(-survival, pulls * survival[:, None], 0.1 / n - before)
        / np.maximum(at_risk - events, 1)[:, None]
    )
    expected = np.cumsum(later * (events / at_risk)[:, None], axis=0)
    return sign * (expected[step] - later[step] * sample.events[j, :, None])
