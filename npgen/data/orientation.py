"""Which columns a model sees reversed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Label
from ..numerics.arrays import Array


@dataclass(frozen=True)
class Orientation:
    """The places of the flipped columns, among ``dim``."""

    dim: int
    flipped: tuple[int, ...] = ()
    has_flags: bool = False  # the data came with observed=

    @property
    def mask(self) -> Array:
        """True for each flipped column."""
        return np.array([j in self.flipped for j in range(self.dim)])

    @property
    def is_survival(self) -> bool:
        """Whether the model is the copula of the survival functions of lifetimes."""
        return self.has_flags and len(self.flipped) == self.dim

    def names(self, columns: Sequence[Label]) -> tuple[Label, ...]:
        """Return the names of the flipped columns."""
        return tuple(columns[j] for j in self.flipped)

    def turned(self, u: Array) -> Array:
        """Carry points of the first columns, of shape (k, n), between the user's scale and the model's."""
        return np.where(self.mask[: len(u), None], 1 - u, u) if self.flipped else u

    def toggled(self, changes: Array) -> "Orientation":
        """Return the orientation in which the marked columns run the other way."""
        return replace(self, flipped=tuple(np.flatnonzero(self.mask != changes).tolist()))


def is_auto(flip: object, columns: Sequence[Label]) -> bool:
    """Tell whether ``flip`` leaves the choice to the fit, and does not name a column."""
    return isinstance(flip, str) and flip.lower() == "auto" and flip not in columns
