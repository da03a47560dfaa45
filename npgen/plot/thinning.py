"""Which rows of a large table a scatter plot draws."""

import numpy as np

from ..numerics.arrays import Array

MOST_POINTS = 5000  # that are drawn at random; more would only blot
_CELLS = 100  # along each axis; a cell is about as large as a marker


def drawn_rows(points: Array, rng: np.random.Generator) -> Array:
    """Return some rows of points of shape (2, n), in random order, that show their bulk and their outline.

    They are a random share, with the extremes of each column and one row of each cell of a fine grid
    that would otherwise look empty.
    """
    order = rng.permutation(points.shape[1])
    if len(order) <= MOST_POINTS:
        return order
    spans = np.ptp(points, axis=1, keepdims=True)
    scaled = (points[:, order] - points.min(axis=1, keepdims=True)) / np.where(spans > 0, spans, 1)
    across, up = np.rint(scaled * _CELLS).astype(int)
    first_in_cell = np.unique(across * (_CELLS + 1) + up, return_index=True)[1]
    extremes = [*scaled.argmin(axis=1), *scaled.argmax(axis=1)]
    return order[np.unique([*range(MOST_POINTS), *first_in_cell, *extremes])]
