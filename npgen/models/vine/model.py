"""The vine as a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arguments import whole
from ..._errors import Message, without_remedy
from ...copulas.base import Copula
from ...copulas.flipped import flipped
from ...estimation.estimate import Estimate
from ...estimation.fitted import Fitted
from ...estimation.likelihood import loglik_of_independence
from ...estimation.model import Model
from ...sample.sample import Orientation, Sample
from ..elliptical.copula import Elliptical
from .copula import VineCopula, edge_label, labelled_edges
from .edges import Edge, df_of


class VineModel(Model):
    """A regular vine. It is built in the user's orientation, and each edge chooses its own flips."""

    name = "vine"
    in_prose = "the vine"
    is_flip_free = True
    takes_clusters = False

    def __init__(self, n_jobs: int = 1) -> None:
        self._n_jobs = n_jobs

    def fit(self, sample: Sample, *, truncate: int | None = None) -> Estimate:
        from .trees import fit_trees

        depth = sample.dim - 1 if truncate is None else whole("truncate", truncate, 1)
        engine = fit_trees(sample.toggled(sample.orientation.mask), depth, self._n_jobs)
        warnings = [
            # A pair's remedy names options that a vine lacks.
            Message(f"edge {edge_label(names, given)}: ", without_remedy(warning))
            for names, given, pair in labelled_edges(engine, sample.names)
            if isinstance(pair.model, Fitted)
            for warning in pair.model.warnings
        ]
        df = sum(df_of(pair.model) for _, _, _, pair in engine.edges())
        trees = [[_saved(pair.model) | {"swapped": pair.swapped} for pair in tree] for tree in engine.trees]
        parts = {"matrix": np.array(engine.matrix), "trees": trees}
        copula = flipped(VineCopula(engine), sample.orientation.mask)
        least = loglik_of_independence(sample)  # which every edge could have chosen
        return Estimate(copula, {}, df, tuple(warnings), parts=parts, least_loglik=least)

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        from .engine import Engine, Pair

        trees = [
            [Pair(_edge_of(saved), saved["swapped"]) for saved in tree] for tree in estimate.parts["trees"]
        ]
        return flipped(VineCopula(Engine.of(trees, estimate.parts["matrix"])), orientation.mask)

    def sole_part(self, estimate: Estimate) -> Fitted | None:
        edges = [saved for tree in estimate.parts["trees"] for saved in tree]
        return edges[0]["fit"].rebuilt() if estimate.copula.dim == 2 and "fit" in edges[0] else None

    def compact(self, estimate: Estimate) -> Estimate:
        trees = [
            [saved | {"fit": _compact(saved["fit"])} if "fit" in saved else saved for saved in tree]
            for tree in estimate.parts["trees"]
        ]
        return replace(estimate, copula=None, parts=estimate.parts | {"trees": trees})


def _saved(edge: Edge) -> dict[str, Any]:
    """Return an edge as a saved file holds it. Its degrees are text, since they may be infinite."""
    if isinstance(edge, Fitted):
        return {"fit": edge}
    return {} if edge is None else {"correlations": edge.correlations, "degrees": repr(float(edge.degrees))}


def _edge_of(saved: dict[str, Any]) -> Edge:
    if "fit" in saved:
        return saved["fit"].rebuilt()
    return Elliptical(saved["correlations"], float(saved["degrees"])) if "degrees" in saved else None


def _compact(edge: Fitted) -> Fitted:
    return replace(edge, estimate=edge.recipe.model.compact(edge.estimate), sample=None)
