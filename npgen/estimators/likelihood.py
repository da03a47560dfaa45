"""The pseudo-likelihood, in which a row is a box: points, ties and censoring alike."""

import numpy as np

from .._numerics import Array, chunks, log_sum
from ..copulas.base import ArchimedeanCopula
from ..copulas.boxes import log_derivatives, log_masses, log_widths
from ..copulas.families.independence import Independence
from ..copulas.internal import log_phi_and_slope, require_density
from ..data.boxes import Boxes
from ..data.sample import Sample


def loglik(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return the log-likelihood of a sample."""
    if isinstance(copula, Independence) and not sample.censored:
        return 0.0  # exactly
    return float((sample.boxes.counts * box_logliks(copula, sample.boxes)).sum())


def box_logliks(copula: ArchimedeanCopula, boxes: Boxes) -> Array:
    """Return the log of each box's mass over its volume: for ties, the mean density in the box."""
    require_density(copula)
    (log_x, log_slopes), result = np.empty((2, len(boxes.levels))), np.empty(len(boxes.counts))
    with np.errstate(divide="ignore"):
        for part in chunks(len(boxes.levels)):
            log_x[part], log_slopes[part] = log_phi_and_slope(copula, boxes.levels[part])
        for part in chunks(len(result)):
            least, slopes = log_x.take(boxes.high[:, part]), log_slopes.take(boxes.high[:, part])
            if boxes.are_points:
                result[part] = copula.log_psi_derivative(log_sum(least), len(least)) + slopes.sum(axis=0)
                continue
            exact, bounded = boxes.exact[:, part], boxes.bounded[:, part]
            masses = _log_masses(copula, exact.sum(axis=0), bounded, least, log_x.take(boxes.low[:, part]))
            result[part] = masses + np.where(exact, slopes, 0).sum(axis=0) - boxes.log_volumes[part]
    return result


def _log_masses(copula: ArchimedeanCopula, exact: Array, bounded: Array, least: Array, most: Array) -> Array:
    start, result = log_sum(least), np.empty(len(exact))
    hard = bounded.any(axis=0)
    if not hard.all():
        result[~hard] = log_derivatives(copula, start[~hard], exact[~hard])
    if hard.any():
        widths = log_widths(least[:, hard], most[:, hard], bounded[:, hard])
        result[hard] = log_masses(copula, exact[hard], start[hard], widths)
    return result
