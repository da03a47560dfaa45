"""Doubts about a table with missing values."""

from itertools import combinations

import numpy as np
from scipy.special import ndtri

from .._errors import InputError
from .sample import MIN_ROWS, Sample

_FALSE_ALARMS = 0.005  # for a whole table
_LEAST_SHIFT = 0.1  # in a column's mean rank, as a share, between rows with and without another's gap
_NEARLY_PERFECT = 0.8  # a rough tau, above which the exact one is worth counting


def gap_doubts(sample: Sample) -> list[str]:
    """Refuse a table whose columns hardly meet, and return warnings about its pattern of gaps."""
    pairs = list(combinations(range(sample.dim), 2))
    if sample.overlaps[np.triu_indices(sample.dim, 1)].max() < MIN_ROWS:
        raise InputError(
            f"no two of {list(sample.names)} are seen together in {MIN_ROWS} rows, so nothing shows "
            "their dependence"
        )
    apart = []
    for i, j in pairs:
        names = f"{sample.names[i]!r} and {sample.names[j]!r}"
        if sample.overlaps[i, j] < MIN_ROWS:
            apart.append(names)
        elif abs(sample.rough_taus[i, j]) > _NEARLY_PERFECT and np.isclose(
            abs(sample.tau(i, j)), 1, 0, 1e-12
        ):
            raise InputError(f"columns {names} are in perfect dependence where both are seen; leave one out")
    doubts = _related_gaps(sample)
    if apart:
        doubts.append(
            f"{'; '.join(apart)} are seen together in under {MIN_ROWS} rows, so their dependence is only "
            "inferred from other pairs"
        )
    return doubts


def _related_gaps(sample: Sample) -> list[str]:
    """Compare each column's ranks with and without a gap in each other column (Mann and Whitney)."""
    seen = sample.has_value
    mean = np.mean(sample.u, axis=1, where=seen, keepdims=True)
    centred = (sample.u - mean) * seen
    counts = seen.sum(axis=1, keepdims=True)
    together = sample.overlaps
    alone = counts - sample.overlaps
    weights = counts / np.maximum(together * alone, 1)
    shifts = np.where(together * alone > 0, (centred @ ~seen.T) * weights, 0)
    errors = np.sqrt((centred**2).sum(axis=1, keepdims=True) / counts * weights)
    by_chance = -ndtri(_FALSE_ALARMS / (2 * sample.dim * (sample.dim - 1))) * errors
    excess = np.abs(shifts) - np.maximum(by_chance, _LEAST_SHIFT)
    i, j = np.unravel_index(excess.argmax(), excess.shape)
    if excess[i, j] <= 0:
        return []
    side = "high" if (shifts[i, j] > 0) != sample.orientation.mask[i] else "low"
    return [
        f"the gaps in {sample.names[j]!r} go with {side} values of {sample.names[i]!r}. Gaps are taken "
        f"as unrelated to the values, so the margin of {sample.names[j]!r} and the dependence may be biased"
    ]
