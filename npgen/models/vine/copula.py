"""The copula of a vine, and its edges by name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._errors import InputError
from ..._types import Label
from ...copulas.base import Accuracy, Copula, OppositeTails, TailDependence
from ...copulas.flipped import unflipped
from ...copulas.simulation import Proposals
from ...kendall.base import KendallDistribution
from ...numerics.arrays import Array
from ...sample.boxes import Boxes
from .sweep import WORK, Sweep

if TYPE_CHECKING:
    from .engine import Engine, Pair


Labelled = tuple[tuple[Label, ...], tuple[Label, ...], "Pair"]


class VineCopula(Copula):
    """The copula of a vine, in the order and the orientation of the user's columns.

    Above two columns its cdf is simulated. Its density is constant within 1e-10 of a face, and
    `rosenblatt` takes the columns in the order of the trees.
    """

    _title = "Vine copula"
    _no_generator = "a vine has one for each pair; pass one of vine.fits"

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._is_exact = engine.d == 2
        self.dim = engine.d

    @cached_property
    def tau(self) -> float:
        """Kendall's tau, averaged over the pairs of columns. Above two columns it is simulated."""
        return self._sole_copula.tau if self._is_exact else super().tau

    @cached_property
    def rho(self) -> float:
        """Spearman's rho, likewise."""
        return self._sole_copula.rho if self._is_exact else super().rho

    @cached_property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, likewise."""
        return self._sole_copula.tail_dependence if self._is_exact else super().tail_dependence

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """Those of the other two corners, likewise."""
        return self._sole_copula.opposite_tails if self._is_exact else super().opposite_tails

    @cached_property
    def kendall(self) -> KendallDistribution:
        """The distribution of C(U), likewise."""
        return self._sole_copula.kendall if self._is_exact else super().kendall

    def __repr__(self) -> str:
        return f"<Copula: vine, dim={self.dim}>"

    @cached_property
    def _sole_copula(self) -> Copula:
        return self._of_columns((0, 1))

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        for first, second, given, pair in self._engine.edges():
            if not given and {first, second} == set(columns):
                return pair.copula.of_columns((0, 1) if first == columns[0] else (1, 0))
        raise InputError(
            "a vine has a formula only for the pairs of its first tree, which vine.pairs lists; choose one "
            "of those, or fit these columns alone"
        )

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        if self._is_exact:
            return self._sole_copula._log_masses(boxes, accuracy)
        return super()._log_masses(boxes, accuracy)

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        if self._is_exact:
            return self._sole_copula._draw_in(boxes, which, rng, accuracy)
        return super()._draw_in(boxes, which, rng, accuracy)

    def _logpdf(self, u: Array) -> Array:
        return self._engine.logpdf(u.T) if u.size else u[0]

    def _rosenblatt(self, u: Array) -> Array:
        return self._engine.rosenblatt(u.T).T if u.size else u

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        assert not held, "`_propose` holds columns"
        draws = u.T.copy()
        step = WORK // self.dim**2
        for start in range(0, len(draws), step):
            draws[start : start + step] = self._engine.inverse_rosenblatt(draws[start : start + step])
        return draws.T

    def _propose(self, low: Array, high: Array, levels: Array) -> Proposals:
        return self._sweep.propose(low, high, levels)

    def _proposal_weights(self, low: Array, high: Array, levels: Array) -> Array:
        return self._sweep.log_weights(low, high, levels)

    @property
    def _sweep(self) -> Sweep:
        return Sweep.of(self._engine)


def engine_of(copula: Copula) -> Engine:
    """Return what runs a vine's copula, in the user's orientation."""
    vine, _ = unflipped(copula)
    assert isinstance(vine, VineCopula)
    return vine._engine


def labelled_edges(engine: Engine, columns: Sequence[Label]) -> Iterator[Labelled]:
    """Yield the same for an engine whose columns have these names."""
    for first, second, given, pair in engine.edges():
        names = (columns[first], columns[second])
        yield names[::-1] if pair.swapped else names, tuple(columns[j] for j in given), pair


def edge_label(names: tuple[Label, ...], given: tuple[Label, ...]) -> str:
    """Return an edge's name, such as "a, b | c"."""
    return " | ".join(", ".join(map(str, part)) for part in (names, given) if part)
