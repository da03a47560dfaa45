"""All that touches pyvinecopulib, which is optional."""

from math import inf
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._errors import MissingExtra
from .._numerics import Array, interior
from ..copulas.base import Accuracy, Copula
from ..copulas.elliptical import Elliptical
from ..copulas.internal import complete, log_masses, of_columns
from ..data.boxes import Boxes
from ..estimators.result import Fit

try:
    import pyvinecopulib as pv
    from pyvinecopulib.core import BicopBase, VinecopBase
except ImportError as error:
    raise MissingExtra(
        'a vine needs pyvinecopulib 1.0 or later: pip install "pyvinecopulib>=1.0", '
        'or pip install ".[vine]" in a clone of npgen'
    ) from error


class Own:
    """One of npgen's pairs, with the methods that a `Pair` needs."""

    def __init__(self, copula: Copula) -> None:
        self._copula, self.pdf = copula, copula.pdf

    def cdf(self, u: Array) -> Array:
        """Return the cdf."""
        return np.exp(log_masses(self._copula, Boxes.below(u.T, 1 - u.T), Accuracy.ABSOLUTE))

    def hfunc(self, u: Array, given: int, inverse: bool) -> Array:
        """Return the cdf of the other column given this one, or its quantile."""
        order = (given, 1 - given)
        copula, u = of_columns(self._copula, order), interior(u[:, order])
        return complete(copula, u.T, [0])[1] if inverse else copula.rosenblatt(u)[:, 1]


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
        self.pdf, self.cdf = self.bicop.pdf, self.bicop.cdf

    def hfunc(self, u: Array, given: int, inverse: bool) -> Array:
        """Return the cdf of the other column given this one, or its quantile."""
        return getattr(self.bicop, f"{'hinv' if inverse else 'hfunc'}{given + 1}")(u)


class Pair(BicopBase):
    """An edge as pyvinecopulib needs it. If ``swapped``, it meets the model's columns in reverse."""

    def __init__(self, model: Fit | Elliptical | None, swapped: bool = False) -> None:
        self.model, self.swapped = model, swapped

    @property
    def _law(self) -> Own | Named:
        if not isinstance(self.model, Fit):
            return Named(self.model)
        return Own(of_columns(self.model.oriented, (1, 0) if self.swapped else (0, 1)))

    def _pdf_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.pdf(u)

    def _cdf_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.cdf(u)

    def _hfunc1_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.hfunc(u, 0, inverse=False)

    def _hfunc2_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.hfunc(u, 1, inverse=False)

    def _hinv1_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.hfunc(u, 0, inverse=True)

    def _hinv2_raw(self, u: Array, *, x: Any = None) -> Array:
        return self._law.hfunc(u, 1, inverse=True)

    def _flip_raw(self) -> "Pair":
        return Pair(self.model, not self.swapped)


class Engine(VinecopBase):
    """A vine of such pairs, one list a tree."""

    def __init__(self, pairs: Any, structure: Any, var_types: Any = None) -> None:
        self.trees = pairs
        self._bind_vine(structure, var_types=var_types)

    @classmethod
    def select_by(cls, fit_level: Any, u: Array, types: list[str], depth: int) -> "Engine":
        """Select the trees by |tau|, with ``fit_level(tree, edges' data, edges' types)`` to fit each."""
        controls: Any = SimpleNamespace(to_dict=lambda: {"trunc_lvl": depth})
        return cls.from_data(u, controls, var_types=types, fit_level=fit_level, fit_edge=fit_level)

    @classmethod
    def of(cls, pairs: list[list[Pair]], matrix: Any) -> "Engine":
        """Return the continuous vine with this R-vine matrix."""
        structure = pv.RVineStructure.from_matrix(np.asfortranarray(matrix, dtype=np.uint64))
        return cls([[Pair(pair.model, pair.swapped) for pair in tree] for tree in pairs], structure)

    def get_pair_copula(self, tree: int, edge: int) -> Pair:
        """Return an edge's pair."""
        return self.trees[tree][edge]

    def __reduce__(self) -> Any:
        return Engine.of, (self.trees, np.array(self.matrix))
