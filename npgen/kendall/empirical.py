"""The empirical Kendall distribution K_n."""

import numpy as np

from .._errors import choice, warn
from .._numerics import Array, frozen
from .._types import Columns, Data, Missing, Observed, Rng, Scale, Scaling
from ..data.sample import Sample
from ..data.screening import doubts
from ..data.validation import prepare
from .censored import CensoredKendall, obstacle_to_kendall
from .dominance import dominance_counts
from .steps import StepKendall

# W = (count + a) / (n + b)
_SCALINGS = {"genest-rivest": (0, -1), "gnz": (0, 1), "dimitrova": (1, 0), "guloksuz": (1, 1)}


class EmpiricalKendall(StepKendall):
    """K_n. ``observations`` holds the W_i, in the order of the data's rows."""

    def __init__(self, counts: Array, dim: int, scaling: str) -> None:
        shift, extra = _SCALINGS[scaling]
        n = len(counts)
        frequencies = np.bincount(counts)
        seen = np.flatnonzero(frequencies)
        super().__init__((seen + shift) / (n + extra), np.cumsum(frequencies[seen]) / n, dim)
        self.observations = frozen((counts + shift) / (n + extra))
        self._counts = counts

    def rescaled(self, scaling: str) -> "EmpiricalKendall":
        """Return K_n of the same sample under another paper's scaling."""
        return EmpiricalKendall(self._counts, self.dim, choice("scaling", scaling, _SCALINGS))


def kendall_of(sample: Sample, scaling: str = "genest-rivest") -> StepKendall:
    """Return K_n or, under censoring, its Wang-Wells counterpart."""
    if sample.censored:
        return CensoredKendall(sample, *_SCALINGS[scaling])
    counts = np.empty(sample.n, dtype=np.int64)
    counts[sample.order] = dominance_counts(sample.ranks)
    return EmpiricalKendall(counts, sample.dim, scaling)


def has_kendall(sample: Sample) -> bool:
    """Tell whether `kendall_of` can estimate K from this sample."""
    return not obstacle_to_kendall(sample)


def empirical_kendall(
    data: Data,
    *,
    scaling: Scaling = "genest-rivest",
    margins: Scale = "ranks",
    flip: Columns = (),
    missing: Missing = "raise",
    observed: Observed = None,
    rng: Rng = 0,
) -> StepKendall:
    """Return the empirical Kendall distribution K_n.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation.
    scaling : {"genest-rivest", "gnz", "dimitrova", "guloksuz"}
        With c the number of rows below a row in every column, its W is c/(n-1), c/(n+1),
        (c+1)/n or (c+1)/(n+1). Under the default, ``tau`` is the sample tau at d = 2.
    margins, flip, missing, observed, rng
        As in `fit`.

    Returns
    -------
    KendallDistribution
        A step function; ``observations`` holds the W_i. For censored pairs it is the estimate of
        Wang and Wells, which has no ``observations`` and holds on the range ``identified`` only.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.empirical_kendall(npgen.Clayton(2).rvs(5000, rng=1)).tau, 1)
    0.5
    """
    scaling = choice("scaling", scaling, _SCALINGS)
    sample, notices, _ = prepare(
        data, margins=margins, flip=flip, missing=missing, observed=observed, rng=rng
    )
    kendall = kendall_of(sample, scaling)
    warn([*notices, *doubts(sample)])
    return kendall
