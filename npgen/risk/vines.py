"""Conditions and chances under a vine, by simulation.

The columns that are held, or else the rarest interval, are drawn exactly. Other intervals filter the draws.
"""

import numpy as np

from .._errors import InputError
from .._numerics import Array
from ..vine.result import VineCopula, draw_given
from .events import Box

_BATCH = 50_000
_MOST_BATCHES = 10  # for a chance; half a million draws take some seconds
_ENOUGH_HITS, _FEW_HITS = 10_000, 100  # for errors of 1% and of 10%
_LEAST_YIELD = 1e-3  # of the draws must meet a condition, which bounds the work for each row


def draws(copula: VineCopula, box: Box, size: int, rng: np.random.Generator) -> Array:
    """Return draws of shape (dim, size) from a box."""
    kept, tried, batch = [np.empty((0, copula.dim))], 0, size
    while (count := sum(map(len, kept))) < size:
        if tried >= _BATCH and count < _LEAST_YIELD * tried:
            raise InputError(
                "under this vine the conditions hardly ever hold together; widen or drop one of them"
            )
        kept.append(_hits(copula, box, batch, rng)[0])
        tried, batch = tried + batch, min(2 * batch, _BATCH)
    return np.vstack(kept)[:size].T


def chance(copula: VineCopula, box: Box) -> tuple[float, list[str]]:
    """Return the chance of a box given its points, from fixed draws, with a warning if they are too few."""
    rng, hits, tried = np.random.default_rng(0), 0, 0
    while hits < _ENOUGH_HITS and tried < _MOST_BATCHES * _BATCH:
        found, weight = _hits(copula, box, _BATCH, rng)
        hits, tried = hits + len(found), tried + _BATCH
    doubt = f"a vine answers by simulation, which cannot resolve this event: {hits} of {tried:,} draws met it"
    return weight * hits / tried, [doubt] * (hits < _FEW_HITS)


def _hits(copula: VineCopula, box: Box, size: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Return the draws that fall in the box, and the chance of the part that they were drawn from."""
    (low, high), held, weight = box.levels, np.flatnonzero(box.is_point).tolist(), 1.0
    if not held and box.widths.min() < 1:
        held, weight = [int(box.widths.argmin())], float(box.widths.min())
    u = rng.random((size, copula.dim))
    u[:, held] = high[held] - u[:, held] * box.widths[held]
    u = draw_given(copula, u, held)
    inside = (u > low) & (u <= high)
    inside[:, held] = True
    return u[inside.all(axis=1)], weight
