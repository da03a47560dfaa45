"""All that touches pyvinecopulib, which is slow to load and so loads only for a vine."""

from collections.abc import Callable, Iterator
from math import inf
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyvinecopulib as pv
from pyvinecopulib.core import BicopBase, VinecopBase

from ...copulas.base import Copula
from ...estimation.fitted import Fitted
from ...families import Independence
from ...numerics.arrays import Array, interior
from ..elliptical.copula import Elliptical

TRIM = 1e-10  # the least u that pyvinecopulib takes
_UNRANKED = 10  # rows, up to which pyvinecopulib takes every tau as 0; it is then shown each row twice


class Own:
    """One of npgen's pairs, with the methods that a `Pair` needs."""

    def __init__(self, copula: Copula) -> None:
        self._copula = copula
        self.pdf = copula.pdf

    def hfunc(self, u: Array, given: int, inverse: bool) -> Array:
        """Return the cdf of the other column given this one, or its quantile."""
        order = (given, 1 - given)
        copula = self._copula.of_columns(order)
        u = interior(u[:, order])
        return copula._complete(u.T, [0])[1] if inverse else copula.rosenblatt(u)[:, 1]


class Named:
    """A Gaussian, Student or independence pair, with the methods of `Own`."""

    def __init__(self, model: Elliptical | None) -> None:
        parameters = (
            [] if model is None else [model.correlations[0, 1], model.degrees][: 1 + (model.degrees < inf)]
        )
        family = (pv.families.indep, pv.families.gaussian, pv.families.student)[len(parameters)]
        self.bicop = (
            pv.Bicop(family=family, parameters=np.reshape(parameters, (-1, 1))) if parameters else pv.Bicop()
        )
        self.pdf = self.bicop.pdf
        self._model = model

    def hfunc(self, u: Array, given: int, inverse: bool) -> Array:
        """Return the cdf of the other column given this one, or its quantile."""
        if self._model is None:
            return u[:, 1 - given]
        # pyvinecopulib's own is many times slower for Student's pair.
        return np.clip(self._model.conditional(u[:, given], u[:, 1 - given], inverse), TRIM, 1 - TRIM)


class Pair(BicopBase):
    """An edge as pyvinecopulib needs it. If ``swapped``, it meets the model's columns in reverse."""

    def __init__(self, model: Fitted | Elliptical | None, swapped: bool = False) -> None:
        self.model = model
        self.swapped = swapped

    @property
    def law(self) -> Own | Named:
        """Its density and its conditional distributions."""
        return Own(self.copula) if isinstance(self.model, Fitted) else Named(self.model)

    @property
    def copula(self) -> Copula:
        """The same as one of npgen's copulas."""
        if isinstance(self.model, Fitted):
            return self.model.oriented.of_columns((1, 0) if self.swapped else (0, 1))
        return self.model or Independence()

    def _pdf_raw(self, u: Array, *, x: Any = None) -> Array:
        return self.law.pdf(u)

    def _hfunc1_raw(self, u: Array, *, x: Any = None) -> Array:
        return self.law.hfunc(u, 0, inverse=False)

    def _hfunc2_raw(self, u: Array, *, x: Any = None) -> Array:
        return self.law.hfunc(u, 1, inverse=False)

    def _hinv1_raw(self, u: Array, *, x: Any = None) -> Array:
        return self.law.hfunc(u, 0, inverse=True)

    def _hinv2_raw(self, u: Array, *, x: Any = None) -> Array:
        return self.law.hfunc(u, 1, inverse=True)

    def _flip_raw(self) -> "Pair":
        return Pair(self.model, not self.swapped)


class Engine(VinecopBase):
    """A vine of such pairs, one list a tree."""

    def __init__(self, pairs: Any, structure: Any, var_types: Any = None) -> None:
        self.trees = pairs
        self._bind_vine(structure, var_types=var_types)

    @classmethod
    def select_by(
        cls, fit_level: Callable[[int, list[Array]], list[Pair]], u: Array, depth: int, weights: Array
    ) -> "Engine":
        """Select the trees by |tau|, with ``fit_level(tree, each edge's two columns)`` to fit each."""
        copies = 1 if len(u) > _UNRANKED else 2
        options = {"trunc_lvl": depth, "weights": np.tile(weights, copies) if np.ptp(weights) else None}
        controls: Any = SimpleNamespace(to_dict=lambda: options)

        def fit_once(tree: int, level: Array, kinds: Any) -> Any:
            return fit_level(tree, [edge[: len(u)] for edge in level])

        selected = cls.from_data(np.tile(u, (copies, 1)), controls, fit_level=fit_once, fit_edge=fit_once)
        return cls.of(selected.trees, selected.matrix)

    @classmethod
    def of(cls, pairs: list[list[Pair]], matrix: Any) -> "Engine":
        """Return the vine with this R-vine matrix."""
        structure = pv.RVineStructure.from_matrix(np.asfortranarray(matrix, dtype=np.uint64))
        return cls([[Pair(pair.model, pair.swapped) for pair in tree] for tree in pairs], structure)

    def with_tree(self, tree: int, pairs: list[Pair]) -> "Engine":
        """Return the vine with other pairs in one tree."""
        return Engine.of([*self.trees[:tree], pairs, *self.trees[tree + 1 :]], self.matrix)

    def get_pair_copula(self, tree: int, edge: int) -> Pair:
        """Return an edge's pair."""
        return self.trees[tree][edge]

    def edges(self) -> Iterator[tuple[int, int, list[int], Pair]]:
        """Yield each edge's two columns, those that it is given, and its pair."""
        for t, tree in enumerate(self.trees):
            for e, pair in enumerate(tree):
                first, *given, second = (
                    int(j) - 1 for j in (self.matrix[-1 - e, e], *self.matrix[: t + 1, e])
                )
                yield first, second, sorted(given), pair

    def __reduce__(self) -> Any:
        return Engine.of, (self.trees, np.array(self.matrix))
