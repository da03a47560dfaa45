"""A copula with some of its columns reversed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, warn
from ..numerics.arrays import Array, interior, some_pairs
from ..sample.boxes import Boxes
from ..sample.sample import Orientation
from .base import Accuracy, Copula, OppositeTails, TailDependence
from .simulation import Proposals


class Flipped(Copula):
    """The copula of U: for V from the copula, U_j is 1 - V_j in the flipped columns and V_j in the rest."""

    def __init__(self, copula: Copula, orientation: Orientation) -> None:
        self._copula = copula
        self._orientation = orientation
        self._is_exact = copula._is_exact
        self._no_generator = (
            "a flipped copula has none; pass the fit" if self._is_flipped_generator else copula._no_generator
        )
        self._title = copula._title
        self.has_density = copula.has_density
        self.dim = copula.dim

    @cached_property
    def tau(self) -> float:
        """Kendall's tau, averaged over the pairs of columns."""
        return self._mean_sign * self._copula.tau if self._has_common_pairs else super().tau

    @cached_property
    def rho(self) -> float:
        """Spearman's rho, averaged likewise."""
        return self._mean_sign * self._copula.rho if self._has_common_pairs else super().rho

    @cached_property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, averaged likewise."""
        if not self._has_common_pairs:
            return super().tail_dependence
        return TailDependence(*np.diag(self._corners).tolist())

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """Those of the other two corners, likewise."""
        if not self._has_common_pairs:
            return super().opposite_tails
        return OppositeTails(*np.diag(self._corners[:, ::-1]).tolist())

    @property
    def start(self) -> Copula:
        """The copula that a tilted spline tilts, with the same flips."""
        return oriented(getattr(self._copula, "start"), self._orientation)  # noqa: B009

    def with_dim(self, dim: int) -> Copula:
        if not self._is_flipped_generator:
            return super().with_dim(dim)
        if not self._orientation.mask.all():
            raise InputError("only some of these columns are flipped, so they are not exchangeable")
        wider = self._copula.with_dim(dim)
        return flipped(wider, np.ones(wider.dim, dtype=bool))

    @property
    def _corners(self) -> Array:
        """The tail coefficients, with 0 for the low end of a column and 1 for its high end."""
        lower, upper = self._copula.tail_dependence
        lower_upper, upper_lower = self._copula.opposite_tails
        corners = np.array([[lower, lower_upper], [upper_lower, upper]])
        return self._orientation.mean_of_pairs(corners)

    @property
    def _has_common_pairs(self) -> bool:
        """Whether its pairs are all alike or flipped alike, so that their mean follows from the copula's."""
        return self.archimedean_part is not None or self.dim == 2 or bool(self._orientation.mask.all())

    @property
    def _mean_sign(self) -> float:
        return float(self._orientation.mean_of_pairs(np.array([[1, -1], [-1, 1]]))[0, 0])

    @property
    def _rough_tau_and_rho(self) -> tuple[float, float]:
        if not self._has_common_pairs:
            return super()._rough_tau_and_rho
        tau, rho = self._copula._rough_tau_and_rho
        return self._mean_sign * tau, self._mean_sign * rho

    @property
    def _has_formula(self) -> bool:  # type: ignore[override]
        return self._copula._has_formula

    @property
    def archimedean_part(self) -> Any:
        return self._copula.archimedean_part

    @property
    def _is_flipped_generator(self) -> bool:
        return self.archimedean_part is self._copula

    def _shown_generator(self, purpose: str) -> Any:
        if self._nearby_generator or not self._is_flipped_generator:
            return super()._shown_generator(purpose)
        places = list(self._orientation.flipped)
        warn([f"this is the generator of the copula with the columns at {places} flipped back"], depth=1)
        return self._copula

    def _pairs(self) -> list[Copula]:
        if self.dim == 2 or self.archimedean_part is None:
            return super()._pairs()
        (pair,) = self._copula._pairs()
        mask = self._orientation.mask
        return [flipped(pair, mask[list(columns)]) for columns in some_pairs(self.dim)]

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

    def log_box_masses(
        self, boxes: Boxes, accuracy: Accuracy = Accuracy.RELATIVE, warnings: list[str] | None = None
    ) -> Array:
        """A copula that answers by simulation keeps its own proposals."""
        return self._copula.log_box_masses(boxes.flipped(self._orientation.mask), accuracy, warnings)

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
