"""A fitted vine."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from math import asin, inf, log, pi, sqrt
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from .._checks import numbers, random_generator, whole
from .._errors import InputError
from .._numerics import Array, interior
from .._types import Label, Rng
from ..copulas.base import MAX_DRAWS
from ..data.sample import Sample
from ..estimators.result import Fit

if TYPE_CHECKING:
    import pandas as pd

    from .engine import Engine, Pair

_WORK = 2**22  # numbers in the array that pyvinecopulib draws with, which has dim^2 for each row


class VineCopula:
    """The copula of a vine, in the order and the orientation of the user's columns."""

    def __init__(self, engine: "Engine") -> None:
        self._engine, self.dim = engine, engine.d

    def logpdf(self, u: ArrayLike) -> Array:
        """Return the log-density at points of shape (..., dim). Within 1e-10 of a face it is constant."""
        points = numbers("u", u, 0, 1)
        if points.shape[-1:] != (self.dim,):
            raise InputError(f"u must have shape (..., {self.dim}), not {points.shape}")
        rows = points.reshape(-1, self.dim)
        return np.reshape(self._engine.logpdf(rows) if len(rows) else [], points.shape[:-1])[()]

    def pdf(self, u: ArrayLike) -> Array:
        """Return the density at points of shape (..., dim)."""
        return np.exp(self.logpdf(u))

    def rvs(self, size: int, rng: Rng = None) -> Array:
        """Return draws of shape (size, dim)."""
        return draw_given(
            self, random_generator(rng).random((whole("size", size, 0, MAX_DRAWS), self.dim)), []
        )


def draw_given(copula: VineCopula, u: Array, held: list[int]) -> Array:
    """Turn independent uniforms into draws that keep the values in the held columns."""
    engine, first, step = copula._engine, [j + 1 for j in held] or None, _WORK // copula.dim**2
    draws = interior(u)
    for part in (draws[start : start + step] for start in range(0, len(u), step)):
        levels = part.copy()
        if len(held) > 1:
            try:
                levels[:, held] = engine.rosenblatt(part, conditioning_set=first)[:, held]
            except (ValueError, RuntimeError) as error:
                raise InputError(
                    "a vine can hold several columns at single values only if its first trees join them to "
                    "each other; give all but one as narrow intervals"
                ) from error
        free = np.setdiff1d(range(copula.dim), held)
        part[:, free] = engine.inverse_rosenblatt(levels, conditioning_set=first)[:, free]
    return draws


@dataclass(frozen=True, eq=False, repr=False)
class Vine:
    """The result of `fit_vine`.

    Attributes
    ----------
    copula : VineCopula
        With ``logpdf``, ``pdf`` and ``rvs``.
    columns, n, dropped, warnings
        As on a `Fit`.
    loglik, df : float
        The pseudo-log-likelihood, and the sum of the edges' effective numbers of parameters.
    """

    copula: VineCopula
    columns: tuple[Label, ...]
    n: int
    dropped: int
    warnings: tuple[str, ...]
    loglik: float
    df: float
    _sample: Sample | None

    @property
    def aic(self) -> float:
        """2 df - 2 loglik."""
        return 2 * self.df - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The criterion df log n - 2 loglik."""
        return self.df * log(self.n) - 2 * self.loglik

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
        return "\n".join(
            [
                f"Vine copula of {len(self.columns)} columns and {self.n} rows; tail coefficients are "
                "extrapolated",
                table.to_string(float_format="{:z.3f}".format, index_names=False),
                f"log-likelihood {self.loglik:.2f} (df {self.df:.3g}), AIC {self.aic:.2f}, BIC "
                f"{self.bic:.2f}",
                *(fill(f"warning: {message}", 100, subsequent_indent="  ") for message in self.warnings),
            ]
        )

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Vine: n={self.n}, dim={len(self.columns)}, {len(self.pairs)} edges>"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.summary())}</pre>"


def engine_of(vine: Vine) -> "Engine":
    """Return what runs a vine."""
    return vine.copula._engine


def sample_of(vine: Vine) -> Sample | None:
    """Return a vine's sample, unless it was saved without it."""
    return vine._sample


def edges(vine: Vine) -> Iterator[tuple[tuple[Label, ...], tuple[Label, ...], "Pair"]]:
    """Yield each edge's two columns, in its model's order, those that it is given, and its pair."""
    engine = engine_of(vine)
    for t, tree in enumerate(engine.trees):
        for e, pair in enumerate(tree):
            first, *given, second = (
                int(j) - 1 for j in (engine.matrix[-1 - e, e], *engine.matrix[: t + 1, e])
            )
            names = (vine.columns[first], vine.columns[second])
            yield names[::-1] if pair.swapped else names, tuple(vine.columns[j] for j in sorted(given)), pair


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
