"""A fitted vine."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from html import escape
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import InputError
from ..._types import Label
from ...copulas.base import Accuracy, Copula, OppositeTails, TailDependence
from ...copulas.flipped import unflipped
from ...copulas.simulation import Proposals
from ...kendall.base import KendallDistribution
from ...numerics.arrays import Array
from ...sample.boxes import Boxes
from ..result import Fit
from .sweep import WORK, Sweep

if TYPE_CHECKING:
    import pandas as pd

    from .engine import Engine, Pair


_TAILS = ("lower_tail", "upper_tail", "lower_upper_tail", "upper_lower_tail")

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
                return pair.copula._marginal((0, 1) if first == columns[0] else (1, 0))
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


class Vine(Fit):
    """The fit of the model "vine", and the result of `fit_vine`: a `Fit` that also shows its edges.

    Its ``df`` is the sum of the edges' effective numbers of parameters. If rows are intervals, its
    ``loglik`` is simulated.

    See Also
    --------
    fit_vine : Make one.
    Fit : Its other members.

    Examples
    --------
    >>> import npgen
    >>> vine = npgen.fit(npgen.datasets.load("acme"), "vine")
    >>> isinstance(vine, npgen.Vine), list(vine.pairs.index)
    (True, ['market, acme'])
    """

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row an edge. Its tau and tail coefficients are in the user's orientation, whatever its flip."""
        import pandas as pd

        rows = [
            {"tree": len(given) + 1, "columns": names, "given": given} | _figures(pair)
            for names, given, pair in edges(self)
        ]
        labels = [edge_label(names, given) for names, given, _ in edges(self)]
        return pd.DataFrame(rows, pd.Index(labels, name="edge"))

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The Archimedean edges as ordinary fits, under their labels in ``pairs``."""
        return {
            edge_label(names, given): pair.model
            for names, given, pair in edges(self)
            if isinstance(pair.model, Fit)
        }

    def summary(self) -> str:
        """Return the vine as text."""
        table = self.pairs.drop(columns=["columns", "given"]).assign(
            flip=[", ".join(map(str, flip)) for flip in self.pairs.flip]
        )
        if table[list(_TAILS[2:])].round(3).eq(0).all(axis=None):
            table = table.drop(columns=list(_TAILS[2:]))
        figures, *warnings = re.split(r"\n(?=  warning )", super().summary())
        edges_text = table.to_string(float_format="{:z.3f}".format, index_names=False)
        return "\n".join([figures, edges_text, *warnings])

    def __repr__(self) -> str:
        return f"<Vine: n={self.n}, dim={len(self.columns)}, {len(self.pairs)} edges>"

    @property
    def _sole_edge(self) -> Fit:
        return next(iter(self.fits.values()), self) if len(self.columns) == 2 else self

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"


def engine_of(copula: Copula) -> Engine:
    """Return what runs a vine's copula, in the user's orientation."""
    vine, _ = unflipped(copula)
    assert isinstance(vine, VineCopula)
    return vine._engine


def edges(vine: Vine) -> Iterator[Labelled]:
    """Yield each edge's two columns, in its model's order, those that it is given, and its pair."""
    return labelled_edges(engine_of(vine.copula), vine.columns)


def labelled_edges(engine: Engine, columns: Sequence[Label]) -> Iterator[Labelled]:
    """Yield the same for an engine whose columns have these names."""
    for first, second, given, pair in engine.edges():
        names = (columns[first], columns[second])
        yield names[::-1] if pair.swapped else names, tuple(columns[j] for j in given), pair


def edge_label(names: tuple[Label, ...], given: tuple[Label, ...]) -> str:
    """Return an edge's name, such as "a, b | c"."""
    return " | ".join(", ".join(map(str, part)) for part in (names, given) if part)


def _figures(pair: Pair) -> dict[str, Any]:
    model = pair.model
    if isinstance(model, Fit):
        name = model.model
        flip = model.flip
    elif model is None:
        name = "independence"
        flip = ()
    else:
        name = "gaussian" if model.degrees == inf else "student"
        flip = ()
    own = pair.flip().copula if pair.swapped else pair.copula
    tails = zip(_TAILS, (*own.tail_dependence, *own.opposite_tails), strict=True)
    return {"model": name, "flip": flip, "tau": own.tau, **dict(tails)}
