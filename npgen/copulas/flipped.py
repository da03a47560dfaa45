"""A copula with some of its columns reversed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..kendall.base import KendallDistribution
from ..numerics.arrays import Array, interior
from ..sample.boxes import Boxes
from ..sample.sample import Orientation
from .base import Accuracy, Copula, TailDependence
from .simulation import Proposals


class Flipped(Copula):
    """The law of U: for V from the copula, U_j is 1 - V_j in the flipped columns and V_j in the rest."""

    def __init__(self, copula: Copula, orientation: Orientation) -> None:
        self._copula = copula
        self._orientation = orientation
        self._is_exact = copula._is_exact
        self._no_generator = "a flipped copula has none; pass the fit, or fit.copula"
        self.has_density = copula.has_density
        self.dim = copula.dim

    @cached_property
    def tau(self) -> float:
        """Kendall's tau, averaged over the pairs of columns."""
        return self._sign * self._copula.tau if self._sign else super().tau

    @cached_property
    def rho(self) -> float:
        """Spearman's rho, averaged likewise."""
        return self._sign * self._copula.rho if self._sign else super().rho

    @cached_property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, averaged likewise."""
        return (
            TailDependence(*self._copula.tail_dependence[::-1])
            if self._is_reversed
            else super().tail_dependence
        )

    @property
    def kendall(self) -> KendallDistribution:
        """The distribution of C(U), by integration."""
        self._require_exact("the Kendall distribution")
        return self._kendall

    @property
    def _is_reversed(self) -> bool:
        return len(self._orientation.flipped) == self.dim

    @property
    def _has_formula(self) -> bool:  # type: ignore[override]
        return self._copula._has_formula

    @property
    def _sign(self) -> int:
        """What the flips do to the tau of every pair, or 0 if that differs between the pairs."""
        if self._is_reversed:
            return 1
        return -1 if self.dim == 2 else 0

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

    def _propose(self, low: Array, high: Array, levels: Array) -> Proposals:
        ends = np.sort([self._orientation.turned(low), self._orientation.turned(high)], axis=0)
        found = self._copula._propose(ends[0], ends[1], levels)
        return found._replace(u=self._turned(found.u))

    def _box_masses(
        self, boxes: Boxes, accuracy: Accuracy = Accuracy.RELATIVE, warnings: list[str] | None = None
    ) -> Array:
        """A copula that answers by simulation keeps its own proposals."""
        return self._copula._box_masses(boxes.flipped(self._orientation.mask), accuracy, warnings)

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        mask = self._orientation.mask
        return np.where(mask[:, None], -1, 1) * self._copula._draw_in(
            boxes.flipped(mask), which, rng, accuracy
        )

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        return flipped(self._copula._of_columns(columns), self._orientation.mask[list(columns)])

    def __repr__(self) -> str:
        return f"<Copula: {self._copula!r}, flipped in the columns at {list(self._orientation.flipped)}>"


def oriented(copula: Copula, orientation: Orientation) -> Copula:
    """Return a model of flipped data in the user's own orientation."""
    return Flipped(copula, orientation) if orientation.flipped else copula


def flipped(copula: Copula, changes: Array) -> Copula:
    """Return the copula with the marked columns running the other way. Two flips of a column cancel."""
    if not changes.any():
        return copula
    if isinstance(copula, Flipped):
        return oriented(copula._copula, copula._orientation.toggled(changes))
    return Flipped(copula, Orientation(copula.dim).toggled(changes))


def unflipped(copula: Copula) -> tuple[Copula, tuple[int, ...]]:
    """Return what `flipped` was given: the copula, and the places of the flipped columns."""
    return (copula._copula, copula._orientation.flipped) if isinstance(copula, Flipped) else (copula, ())
