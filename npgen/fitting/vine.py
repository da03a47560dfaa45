"""A vine as users see it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from html import escape
from math import inf
from typing import TYPE_CHECKING, Any

from ..copulas.flipped import unflipped
from ..estimation.fitted import Fitted
from ..models.vine.copula import Labelled, VineCopula, edge_label, engine_of, labelled_edges
from .result import Fit

if TYPE_CHECKING:
    import pandas as pd

    from ..models.vine.engine import Pair

_TAILS = ("lower_tail", "upper_tail", "lower_upper_tail", "upper_lower_tail")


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
            edge_label(names, given): Fit(pair.model)
            for names, given, pair in edges(self)
            if isinstance(pair.model, Fitted)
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

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"


def view(fit: Fitted) -> Fit:
    """Return a fit as users get it."""
    return (Vine if isinstance(unflipped(fit.copula)[0], VineCopula) else Fit)(fit)


def edges(vine: Vine) -> Iterator[Labelled]:
    """Yield each edge's two columns, in its model's order, those that it is given, and its pair."""
    return labelled_edges(engine_of(vine.copula), vine.columns)


def _figures(pair: Pair) -> dict[str, Any]:
    model = pair.model
    if isinstance(model, Fitted):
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
