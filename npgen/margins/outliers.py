"""A margin that rules out no new row."""

import numpy as np
import scipy

from ..numerics.arrays import Array
from .base import Observation
from .record import Record


def with_outliers(seen: Observation, x: Array, record: Record) -> Observation:
    """Mix a margin with Cauchy's distribution, which gets the weight of one more row. Rain is not negative.

    The levels are the mixture's too, so that a value further out is further out for the copula as well.
    """
    values = record.data.values
    share = 1 / (len(values) + 1)
    span = np.ptp(values)
    outliers = scipy.stats.cauchy(np.median(values), span * np.std(values / span))
    start = 0.0 if record.floor.value == 0 else -np.inf
    kept = outliers.sf(start)
    ends = np.maximum(record.rounding.cell(x), start)
    below = (outliers.cdf(ends) - outliers.cdf(start)) / kept
    above = outliers.sf(ends) / kept
    log_size = np.where(x < start, -np.inf, outliers.logpdf(x) + np.log((record.rounding.step or 1) / kept))
    is_bare_atom = (ends[0] == ends[1]) & (seen.levels[0] < seen.levels[1])  # to which a density adds nothing
    return Observation(
        np.logaddexp(
            np.log1p(-share) + seen.log_size, np.where(is_bare_atom, -np.inf, np.log(share) + log_size)
        ),
        (1 - share) * seen.levels + share * below,
        (1 - share) * seen.survivals + share * above,
    )
