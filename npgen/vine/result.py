"""A fitted vine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from math import asin, inf, pi, sqrt
from textwrap import fill
from typing import TYPE_CHECKING, Any

from scipy.special import stdtr

from .._numerics import Array
from .._types import Label
from ..copulas.base import Copula
from ..copulas.simulation import Proposals
from ..estimators.result import Fit, Fitted
from .sweep import WORK, Sweep

if TYPE_CHECKING:
    import pandas as pd

    from .engine import Engine, Pair


class VineCopula(Copula):
    """The copula of a vine, in the order and the orientation of the user's columns.

    Its cdf is simulated, its density is constant within 1e-10 of a face, and `rosenblatt` takes the
    columns in the order of the trees.
    """

    _no_generator = (
        "a vine has one for each pair; pass one of vine.fits, or use probability, simulate and the periods "
        "of kind 'and' and 'or', which take the whole vine"
    )

    def __init__(self, engine: "Engine") -> None:
        self._engine = engine
        self.dim = engine.d

    def _logpdf(self, u: Array) -> Array:
        return self._engine.logpdf(u.T) if u.size else u[0]

    def _rosenblatt(self, u: Array) -> Array:
        return self._engine.rosenblatt(u.T).T if u.size else u

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        assert not held, "`_propose` holds columns"
        draws, step = u.T.copy(), WORK // self.dim**2
        for start in range(0, len(draws), step):
            draws[start : start + step] = self._engine.inverse_rosenblatt(draws[start : start + step])
        return draws.T

    def _propose(self, low: Array, high: Array, levels: Array) -> Proposals:
        engine = self._engine
        laws = [(first, second, given, pair.law) for first, second, given, pair in engine.edges()]
        return Sweep(laws, [j - 1 for j in engine.order[::-1]], len(engine.trees)).propose(low, high, levels)


@dataclass(frozen=True, eq=False, repr=False)
class Vine(Fitted):
    """The result of `fit_vine`.

    Attributes
    ----------
    copula : Copula
    columns, n, dropped, warnings
        As on a `Fit`.
    loglik, df : float
        The pseudo-log-likelihood, and the sum of the edges' effective numbers of parameters.
    """

    copula: VineCopula
    loglik: float
    df: float

    @property
    def oriented(self) -> Copula:
        """The same as ``copula``."""
        return self.copula

    @cached_property
    def pairs(self) -> "pd.DataFrame":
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
        missing = self._sample.shares.missing if self._sample else 0
        gaps = (
            f"{100 * missing:.3g}% of entries are missing, so each edge has the rows with all of its columns"
        )
        return "\n".join(
            [
                f"Vine copula of {len(self.columns)} columns and {self.n} rows; tail coefficients are "
                "extrapolated",
                *([gaps] if missing else []),
                table.to_string(float_format="{:z.3f}".format, index_names=False),
                f"log-likelihood {self.loglik:.2f} (df {self.df:.3g}), AIC {self.aic:.2f}, BIC "
                f"{self.bic:.2f}",
                *(fill(f"warning: {message}", 100, subsequent_indent="  ") for message in self.warnings),
            ]
        )

    def __repr__(self) -> str:
        return f"<Vine: n={self.n}, dim={len(self.columns)}, {len(self.pairs)} edges>"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"


def engine_of(vine: Vine) -> "Engine":
    """Return what runs a vine."""
    return vine.copula._engine


def edges(vine: Vine) -> Iterator[tuple[tuple[Label, ...], tuple[Label, ...], "Pair"]]:
    """Yield each edge's two columns, in its model's order, those that it is given, and its pair."""
    for first, second, given, pair in engine_of(vine).edges():
        names = (vine.columns[first], vine.columns[second])
        yield names[::-1] if pair.swapped else names, tuple(vine.columns[j] for j in given), pair


def edge_label(names: tuple[Label, ...], given: tuple[Label, ...]) -> str:
    """Return an edge's name, such as "a, b | c"."""
    return " | ".join(", ".join(map(str, part)) for part in (names, given) if part)


def _figures(pair: "Pair") -> dict[str, Any]:
    model, tau = pair.model, 0.0
    tails: tuple[float, ...] = (0.0, 0.0)
    flip = model.flip if isinstance(model, Fit) else ()
    if isinstance(model, Fit):
        name, is_turned = model.model, len(flip) == 1
        tau = -model.copula.tau if is_turned else model.copula.tau
        tails = tails if is_turned else model.copula.tail_dependence[:: -1 if flip else 1]
    elif model is None:
        name = "independence"
    else:
        rho, degrees = model.correlations[0, 1], model.degrees
        name, tau = "gaussian" if degrees == inf else "student", 2 / pi * asin(rho)
        if degrees < inf:
            tails = (2 * stdtr(degrees + 1, -sqrt((degrees + 1) * (1 - rho) / (1 + rho))),) * 2
    return {"model": name, "flip": flip, "tau": tau, "lower_tail": tails[0], "upper_tail": tails[1]}
