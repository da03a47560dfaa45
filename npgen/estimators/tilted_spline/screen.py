"""A cheap test of whether any generator describes a pair: the sum of the squared smooth components."""

import numpy as np

from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.base import Copula
from ...copulas.discrete import DiscreteCopula
from ...data.sample import Sample
from ...kendall.empirical import kendall_of
from ..reference import Reference
from ..smooth_test import pair_components

_ROWS = 1000  # they show a departure of 0.02 nats a row; a smaller one is not worth a warning
_LIMIT = 32  # an Archimedean sample passes it less than once in a hundred
_SHARE_DEGREE = 4  # of the components: enough for a lopsided or a bounded shape
_RADIUS_DEGREE = 3  # higher ones would add more noise to the sum than signal
_ADVICE = (
    "no generator describes this pair as it stands: its shape is lopsided, mirrored or bounded. The model "
    "'tilted-spline' can follow that"
)


def screen(sample: Sample, copula: Copula) -> tuple[str, ...]:
    """Return a warning if a pair that was fitted by one generator plainly has none."""
    if sample.dim != 2 or not isinstance(copula, ArchimedeanCopula):
        return ()
    reference = Reference(sample if sample.n <= _ROWS else sample.some_rows(_ROWS))
    if departure_statistic(reference.completed(copula)) <= _LIMIT:
        return ()
    # Ties that were imputed under a wrong family can make up a departure.
    is_made_up = (
        not reference.sample.boxes.are_points and departure_statistic(reference.completed()) <= _LIMIT
    )
    caveat = sample.sequence.caveat("This screen")
    return () if is_made_up else (f"{_ADVICE}. {caveat}" if caveat else _ADVICE,)


def departure_statistic(points: Sample) -> float:
    """Return the statistic. It takes the generator from K_n itself, so that no misfit of a model shows."""
    generator = DiscreteCopula.genest_rivest(kendall_of(points, "gnz"))
    (components,) = pair_components(generator, points, _SHARE_DEGREE, _RADIUS_DEGREE)
    return float(np.sum(components**2))
