"""A copula with some of its columns reversed."""

from collections.abc import Sequence

import numpy as np

from .._numerics import Array, interior
from ..data.boxes import Boxes
from ..data.orientation import Orientation
from .base import Accuracy, Copula


class Flipped(Copula):
    """The law of U: for V from the copula, U_j is 1 - V_j in the flipped columns and V_j in the rest."""

    def __init__(self, copula: Copula, orientation: Orientation) -> None:
        self._copula = copula
        self._orientation = orientation
        self._is_exact = copula._is_exact
        self.has_density = copula.has_density
        self.dim = copula.dim

    def _turned(self, u: Array) -> Array:
        return interior(self._orientation.turned(u))

    def _logpdf(self, u: Array) -> Array:
        return self._copula._logpdf(self._turned(u))

    def _rosenblatt(self, u: Array) -> Array:
        return self._orientation.turned(self._copula._rosenblatt(self._turned(u)))

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        return self._turned(self._copula._complete(self._turned(u), held))

    def _invert(self, levels: Array) -> Array:
        return self._turned(self._copula._invert(self._turned(levels)))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._turned(self._copula._rvs(size, rng))

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        return self._copula._log_masses(boxes.flipped(self._orientation.mask), accuracy)

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        mask = self._orientation.mask
        return np.where(mask[:, None], -1, 1) * self._copula._draw_in(
            boxes.flipped(mask), which, rng, accuracy
        )

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        changes = self._orientation.mask[list(columns)]
        return oriented(self._copula._of_columns(columns), Orientation(len(columns)).toggled(changes))

    def __repr__(self) -> str:
        return f"<Copula: {self._copula!r}, flipped in the columns at {list(self._orientation.flipped)}>"


def oriented(copula: Copula, orientation: Orientation) -> Copula:
    """Return a model of flipped data in the user's own orientation."""
    return Flipped(copula, orientation) if orientation.flipped else copula
