"""The rows in bins of the covariate. Each bin has one copula, and a likelihood is the sum over them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.scoring import Likelihood, Slopes
from ..sample.boxes import Boxes
from ..sample.sample import Sample


class Bin(NamedTuple):
    """Some rows, and the mean of their covariate's terms."""

    boxes: Boxes
    terms: Array


def bins_of(sample: Sample, bin_of_row: Array, terms: Array, worth: float) -> list[Bin]:
    """Return bins in which a row counts as ``worth`` independent ones. Arrays are in the user's order."""
    bins = []
    for k in range(bin_of_row.max() + 1):
        places, counts = np.unique(sample.box_of_row[bin_of_row[sample.order] == k], return_counts=True)
        boxes = replace(sample.boxes.take(places), counts=worth * counts)
        bins.append(Bin(boxes, terms[bin_of_row == k].mean(axis=0)))
    return bins


class SumOverBins:
    """A likelihood in which each bin's own coefficients are its design matrix times those of the whole."""

    def __init__(self, likelihoods: Sequence[Likelihood], designs: Sequence[Array]) -> None:
        self.likelihoods = likelihoods
        self.designs = designs

    def __call__(self, coefficients: Array) -> "SumOfBins":
        """Return the likelihood at these coefficients."""
        return SumOfBins(self, coefficients)


class SumOfBins:
    """That likelihood at one point."""

    def __init__(self, model: SumOverBins, coefficients: Array) -> None:
        self.coefficients = coefficients
        self._designs = model.designs
        pairs = zip(model.likelihoods, model.designs, strict=True)
        self._points = [likelihood(design @ coefficients) for likelihood, design in pairs]
        self.loglik = float(sum(point.loglik for point in self._points))

    def slopes(self) -> Slopes:
        """Return the derivatives, by the chain rule."""
        size = len(self.coefficients)
        gradient = np.zeros(size)
        information = np.zeros((size, size))
        for point, design in zip(self._points, self._designs, strict=True):
            own = point.slopes()
            gradient += own.gradient @ design
            information += design.T @ own.information @ design
        return Slopes(gradient, information)
