"""The vine as a model."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arguments import whole
from ..._errors import Message, without_remedy
from ...copulas.flipped import flipped, unflipped
from ...sample.sample import Orientation, Sample
from ..base import Estimate, Model, Stored
from ..result import Fit, StoredFit, rebuilt, stored_fit
from .edges import df_of
from .result import Vine, VineCopula, edge_label, engine_of, labelled_edges

if TYPE_CHECKING:
    from .engine import Engine


class VineModel(Model):
    """A regular vine. It is built in the user's orientation, and each edge chooses its own flips."""

    name = "vine"
    in_prose = "The vine"
    is_flip_free = True
    result = Vine

    def __init__(self, n_jobs: int = 1) -> None:
        self._n_jobs = n_jobs

    def fit(self, sample: Sample, *, truncate: int | None = None) -> Estimate:
        from .trees import fit_trees

        depth = sample.dim - 1 if truncate is None else whole("truncate", truncate, 1)
        engine = fit_trees(sample.toggled(sample.orientation.mask), depth, self._n_jobs)
        warnings = [
            Message(
                f"edge {edge_label(names, given)}: ", without_remedy(warning)
            )  # which names other options
            for names, given, pair in labelled_edges(engine, sample.names)
            if isinstance(pair.model, Fit)
            for warning in pair.model.warnings
        ]
        return replace(_estimate(engine, sample.orientation), warnings=tuple(warnings))

    def store(self, estimate: Estimate) -> dict[str, Any]:
        engine = engine_of(estimate.copula)
        _, flips = unflipped(estimate.copula)
        trees = [
            [
                (stored_fit(pair.model) if isinstance(pair.model, Fit) else pair.model, pair.swapped)
                for pair in tree
            ]
            for tree in engine.trees
        ]
        return {"matrix": np.array(engine.matrix), "trees": trees, "flipped": flips}

    def rebuild(self, stored: Stored) -> Estimate:
        from .engine import Engine, Pair

        trees = [
            [Pair(rebuilt(edge) if isinstance(edge, StoredFit) else edge, swapped) for edge, swapped in tree]
            for tree in stored.parts["trees"]
        ]
        orientation = Orientation(stored.dim, tuple(stored.parts["flipped"]))
        return _estimate(Engine.of(trees, stored.parts["matrix"]), orientation)


def _estimate(engine: "Engine", orientation: Orientation) -> Estimate:
    df = sum(df_of(pair.model) for _, _, _, pair in engine.edges())
    return Estimate(flipped(VineCopula(engine), orientation.mask), {}, df)
