"""Standard errors of maximum pseudo-likelihood (Genest, Ghoudi and Rivest 1995)."""

import numpy as np
from scipy.special import expit, logit

from ..._arguments import MAX_TABULATED_DIM
from ..._errors import FitError
from ...copulas.base import Accuracy
from ...estimation.family_search import most_likely
from ...estimation.likelihood import box_logliks
from ...families.family import Family
from ...numerics.arrays import Array
from ...sample.boxes import Boxes
from ...sample.sample import Sample
from ...series.blocks import Blocks
from ...series.sequence import sequence_of

_MOST_COLUMNS = 12  # for the formula, whose own noise grows with the columns, and overstates the error
_SUBSAMPLES = 40  # they give an error to about a tenth
_SUBSAMPLE_ROWS = 300  # at most; more only cost time
_STEP = 1e-5  # of the differences: small against any curvature, and large against rounding
_INTERVAL_STEP = 1e-3  # large against the small jumps where a box changes its quadrature rule
_FEW_ROWS = 0.02  # of all
_MOST_VARIANCE = 0.85  # that those may hold; a lower share would refuse sound errors of small samples


def standard_errors(copula: Family, sample: Sample) -> dict[str, float]:
    """Return the sandwich standard errors, with the term that estimated margins add.

    By the information identity, the derivative of the score in a box's end can be replaced with minus
    the score times that of the log-likelihood, as in Kojadinovic and Yan (2010), so first differences
    are enough. If the rows are serially dependent, their influences are summed over blocks.
    """
    if sample.dim > _MOST_COLUMNS or sample.is_short:
        return _by_subsamples(type(copula), sample)
    boxes = sample.boxes.trimmed
    with np.errstate(invalid="ignore"):
        scores = np.column_stack([_score(copula, name, boxes) for name in copula.params])
        weighted = scores * boxes.counts[:, None]
        influence = scores[sample.box_of_row]
        centre = _log_mean_density(copula, boxes)
        for j, (column, flipped) in enumerate(sample.sides):
            levels, slopes, owners = _slopes_at_ends(copula, sample, j, centre)
            influence -= column.influence(flipped, levels, weighted[owners] * slopes[:, None])[sample.order]
    if not np.isfinite(influence).all():
        raise FitError("the likelihood is not smooth at this estimate; use npgen.bootstrap for its error")
    influence = (influence - np.average(influence, 0, sample.weights)) * sample.weights[:, None]
    spread = influence @ np.linalg.inv(weighted.T @ scores / sample.n)
    if not copula._is_proven and _rests_on_few_rows(spread):
        raise FitError("a few rows decide this standard error, so it cannot be trusted; use npgen.bootstrap")
    blocks = sequence_of(sample).blocks
    if blocks:
        variances = blocks.variance_of_mean(spread[np.argsort(sample.order)])
    else:
        variances = spread.var(axis=0, ddof=1) / sample.n
    return dict(zip(copula.params, np.sqrt(variances).tolist(), strict=True))


def _by_subsamples(family: type[Family], sample: Sample) -> dict[str, float]:
    """Refit a share f of the rows, whose estimates vary (1 - f) / f times as much as that of all."""
    blocks = sequence_of(sample).blocks or Blocks(np.argsort(sample.order))
    share = np.clip(_SUBSAMPLE_ROWS / sample.n, 1 / blocks.count, 0.5)
    fewer = sample.some_columns(MAX_TABULATED_DIM)
    rng = np.random.default_rng(sample.seed)
    fits = [
        most_likely(family, fewer.subset(np.flatnonzero(blocks.some(share, rng)[fewer.order]))).copula.params
        for _ in range(_SUBSAMPLES)
    ]
    scale = np.sqrt(share / (1 - share))
    return {name: float(scale * np.std([each[name] for each in fits], ddof=1)) for name in fits[0]}


def _rests_on_few_rows(spread: Array) -> bool:
    """The formula fails for a density with a sharp ridge, as under total dependence in one tail."""
    squares = np.sort((spread - spread.mean(axis=0)) ** 2, axis=0)
    few = int(_FEW_ROWS * len(squares))
    return bool(few and (squares[-few:].sum(axis=0) > _MOST_VARIANCE * squares.sum(axis=0)).any())


def _step(boxes: Boxes) -> float:
    return _INTERVAL_STEP if boxes.bounded.any() else _STEP


def _score(copula: Family, name: str, boxes: Boxes) -> Array:
    value = copula.params[name]
    low, high = copula.ranges(copula.dim)[name]
    step = _step(boxes) * max(abs(value), 1)
    ends = max(value - step, low), min(value + step, high)
    below, above = (
        box_logliks(type(copula)(**copula.params | {name: end}, dim=copula.dim), boxes) for end in ends
    )
    return (above - below) / (ends[1] - ends[0])


def _log_mean_density(copula: Family, boxes: Boxes) -> Array:
    """Divide by every interval's width as it now is, lest a narrow one seem to depend steeply on its ends."""
    widths = np.where(boxes.exact, 1, boxes.widths)
    return copula.log_box_masses(boxes, Accuracy.LIKELIHOOD) - np.log(widths).sum(axis=0)


def _slopes_at_ends(copula: Family, sample: Sample, j: int, centre: Array) -> tuple[Array, ...]:
    """Return a column's estimated ends, the slope of the log-likelihood in each, and each one's box."""
    boxes = sample.boxes.trimmed
    parts = []
    is_estimated = boxes.levels[boxes.high[j]] < 1 - 0.25 / sample.size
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
