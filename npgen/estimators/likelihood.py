"""The pseudo-likelihood, in which a row is a box: points, ties and censoring alike."""

import numpy as np

from ..copulas.base import Accuracy, Copula
from ..copulas.internal import log_masses, require_density
from ..families.independence import Independence
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.sample import Sample


def loglik(copula: Copula, sample: Sample) -> float:
    """Return the log-likelihood of a sample."""
    if isinstance(copula, Independence) and not sample.censored:
        return 0.0  # exactly
    return float((sample.boxes.counts * box_logliks(copula, sample.boxes)).sum())


def box_logliks(copula: Copula, boxes: Boxes) -> Array:
    """Return the log of each box's mass over its volume: for ties, the mean density in the box."""
    require_density(copula)
    return log_masses(copula, boxes, Accuracy.LIKELIHOOD) - boxes.log_volumes


def bic_charge(df: float, n: int) -> float:
    """Return what Schwarz's criterion takes off a log-likelihood to approximate its log evidence."""
    return df * np.log(n) / 2
