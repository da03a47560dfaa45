"""The likelihood by which every model is judged."""

from dataclasses import replace

import numpy as np

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Accuracy, Copula
from ..copulas.flipped import unflipped
from ..families.independence import Independence
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.sample import Sample
from .estimate import Estimate

# Half-widths in standard errors of a rank, and their weights. The errors of two columns mostly cancel across
# an edge, but the widest must still reach the rows that they have moved furthest.
_RANK_ERRORS = {0.15: 0.45, 0.6: 0.5, 4.0: 0.05}


def loglik(copula: Copula, sample: Sample) -> float:
    """Return the log-likelihood of a sample."""
    if isinstance(copula, Independence) and not (sample.censored or sample.has_entry):
        return 0.0  # exactly
    return float((sample.boxes.counts * box_logliks(copula, sample.boxes)).sum())


def loglik_of_independence(sample: Sample) -> float:
    """Return that of independence, which is 0 unless entries are censored."""
    return loglik(Independence(sample.dim), sample) if sample.censored or sample.has_entry else 0.0


def loglik_less_df(estimate: Estimate, sample: Sample) -> float:
    """Return minus half of Akaike's criterion."""
    return loglik(estimate.copula, sample) - estimate.df


def box_logliks(copula: Copula, boxes: Boxes) -> Array:
    """Return the log of each box's mass over its volume: for ties, the mean density in the box."""
    copula.require_density()
    logliks = copula.log_box_masses(boxes, Accuracy.LIKELIHOOD) - boxes.log_volumes
    return logliks - copula.log_box_masses(boxes.given, Accuracy.LIKELIHOOD) if boxes.given else logliks


def row_logliks(copula: Copula, sample: Sample) -> Array:
    """Return `box_logliks` or, if ranks have moved some row over the edge of a support, the blurred ones."""
    logliks = box_logliks(copula, sample.boxes)
    is_lost = has_edge(copula) and np.isneginf(logliks).any()
    return blurred_logliks(copula, sample.boxes, sample.size) if is_lost else logliks


def has_edge(copula: Copula) -> bool:
    """Tell whether a copula gives part of the cube no mass."""
    plain = unflipped(copula)[0]
    return isinstance(plain, ArchimedeanCopula) and not plain.is_strict


def blurred_logliks(copula: Copula, boxes: Boxes, n: float) -> Array:
    """Return the log of the mean density within the error of each row's ranks among n."""
    low, high = boxes.ends
    is_seen = (high > low) & (boxes.log_volumes < 0) | boxes.exact
    terms = []
    for errors, weight in _RANK_ERRORS.items():
        lower = np.maximum(low - errors * np.sqrt(low * (1 - low) / n), 0)
        upper = np.minimum(high + errors * np.sqrt(high * (1 - high) / n), 1)
        wider = replace(Boxes.between(lower, upper, boxes.counts, is_seen), given=boxes.given)
        terms.append(np.log(weight) + box_logliks(copula, wider))
    return np.logaddexp.reduce(terms)


def bic_charge(df: float, n: float) -> float:
    """Return what Schwarz's criterion takes off a log-likelihood to approximate its log evidence."""
    return df * np.log(n) / 2
