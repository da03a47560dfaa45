"""The radial spline of a wide table: fitted to some columns of each row, and widened by its frailty.

Given its frailty, a row's entries are independent. Fifty of them tell its log to 0.14, so more would add
little, and the rows stay as independent as they were.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arguments import MAX_TABULATED_DIM
from ..._errors import InputError
from ...copulas.archimedean.frailty import nearest_frailty
from ...estimation.estimate import Estimate
from ...sample.columns import UniformColumn, computed_once
from ...sample.sample import Sample


@computed_once
def narrowed(sample: Sample) -> Sample:
    """Return the levels of some entries of each row, chosen at random. A narrow sample stays as it is."""
    if not sample.is_wide:
        return sample
    if sample.has_entry:
        raise InputError(f"a spline allows for a late entry in up to {MAX_TABULATED_DIM} columns")
    keys = (
        np.random.default_rng(sample.seed).random((sample.dim, sample.n)) - sample.has_value
    )  # gaps go last
    chosen = np.argpartition(keys, MAX_TABULATED_DIM, axis=0)[:MAX_TABULATED_DIM]
    boxes = sample.boxes
    low, high = (boxes.levels[places[chosen, sample.box_of_row]] for places in (boxes.low, boxes.high))
    columns = (
        UniformColumn(j, (bottom + top) / 2, half_widths=None if boxes.are_points else (top - bottom) / 2)
        for j, (bottom, top) in enumerate(zip(low, high, strict=True))
    )
    narrow = replace(Sample.of(columns, sample.seed), is_resample=sample.is_resample)
    return narrow.with_weights(sample.weights if sample.is_weighted else None)


def widened(estimate: Estimate, dim: int) -> Estimate:
    """Return an estimate of those columns as one of all. Only a frailty serves so many."""
    if estimate.copula.dim == dim:
        return estimate
    copula: Any = nearest_frailty(estimate.copula)[0].with_dim(dim)
    ranges = {name: part for name, part in estimate.parts.items() if name == "tail_ranges"}
    return replace(estimate, copula=copula, parts=copula._parts | ranges, least_loglik=-np.inf)
