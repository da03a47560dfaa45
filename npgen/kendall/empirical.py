"""The empirical Kendall distribution K_n."""

import numpy as np

from .._checks import choice
from .._numerics import Array, frozen
from ..data.sample import Sample
from .censored import CensoredKendall
from .dominance import dominance_counts
from .steps import StepKendall

# W = (count + a) / (n + b)
SCALINGS = {"genest-rivest": (0, -1), "gnz": (0, 1), "dimitrova": (1, 0), "guloksuz": (1, 1)}


class EmpiricalKendall(StepKendall):
    """K_n. ``observations`` holds the W_i, in the order of the data's rows."""

    def __init__(self, counts: Array, dim: int, scaling: str) -> None:
        shift, extra = SCALINGS[scaling]
        n = len(counts)
        frequencies = np.bincount(counts)
        seen = np.flatnonzero(frequencies)
        super().__init__((seen + shift) / (n + extra), np.cumsum(frequencies[seen]) / n, dim)
        self.observations = frozen((counts + shift) / (n + extra))
        self._counts = counts

    def rescaled(self, scaling: str) -> "EmpiricalKendall":
        """Return K_n of the same sample under another paper's scaling."""
        return EmpiricalKendall(self._counts, self.dim, choice("scaling", scaling, SCALINGS))


def kendall_of(sample: Sample, scaling: str = "genest-rivest") -> StepKendall:
    """Return K_n or, under censoring, its Wang-Wells counterpart."""
    if sample.censored:
        assert sample.is_lifetime_pair, "other censored entries are imputed first"
        return CensoredKendall(sample, *SCALINGS[scaling])
    counts = np.empty(sample.n, dtype=np.int64)
    counts[sample.order] = dominance_counts(sample.ranks)
    return EmpiricalKendall(counts, sample.dim, scaling)
