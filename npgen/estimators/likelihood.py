"""The pseudo-likelihood of a sample, censored or not."""

import numpy as np

from .._numerics import Array, chunks, log_sum
from ..copulas.base import ArchimedeanCopula
from ..copulas.families.independence import Independence
from ..copulas.internal import log_derivative, log_phi_and_slope, require_density
from ..data.sample import Sample


def row_logliks(copula: ArchimedeanCopula, sample: Sample) -> Array:
    """Return each row's log-likelihood, in canonical order.

    A row with k observed entries gives log |psi^(k)(sum phi(u_j))|, plus log |phi'(u_j)| for each of them.
    """
    require_density(copula)
    if isinstance(copula, Independence) and not sample.censored:
        return np.zeros(sample.n)  # exactly
    levels, index = sample.levels
    log_x, log_slopes, result = np.empty(len(levels)), np.empty(len(levels)), np.empty(sample.n)
    with np.errstate(divide="ignore"):
        for part in chunks(len(levels)):
            log_x[part], log_slopes[part] = log_phi_and_slope(copula, levels[part])
        for part in chunks(sample.n):
            total, slopes = log_sum(log_x.take(index[:, part])), log_slopes.take(index[:, part])
            if not sample.censored:
                result[part] = copula.log_psi_derivative(total, sample.dim) + slopes.sum(axis=0)
                continue
            events = sample.events[:, part]
            seen, values = events.sum(axis=0), np.where(events, slopes, 0).sum(axis=0)
            for k in np.unique(seen):
                values[seen == k] += log_derivative(copula, total[seen == k], int(k))
            result[part] = values
    return result
