"""A cheap test of whether any generator describes a pair.

Under a generator, w = K(C(u, v)) and s = phi(u) / (phi(u) + phi(v)) are independent and uniform. The
statistic sums n (mean of L_j(w) L_k(s))^2 over the Legendre polynomials j = 0..3 and k = 1..4.
"""

import numpy as np
from scipy.special import expit

from ..._numerics import legendre, rank_uniforms
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.base import Copula
from ...copulas.tabulated.discrete import DiscreteCopula
from ...data.sample import Sample
from ...kendall.empirical import kendall_of
from ..reference import Reference

_ROWS = 1000  # they show a departure of 0.02 nats a row; a smaller one is not worth a warning
_LIMIT = 32  # an Archimedean sample passes it less than once in a hundred
_W_DEGREE = 3
_S_DEGREE = 4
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
    # Ties that were drawn under a wrong family can make up a departure.
    is_made_up = (
        not reference.sample.boxes.are_points and departure_statistic(reference.completed()) <= _LIMIT
    )
    caveat = sample.sequence.caveat("This screen")
    return () if is_made_up else (f"{_ADVICE}. {caveat}" if caveat else _ADVICE,)


def departure_statistic(points: Sample) -> float:
    """Return the statistic. It takes the generator from K_n itself, so that no misfit of a model shows."""
    n = points.n
    generator = DiscreteCopula.genest_rivest(kendall_of(points, "gnz"))
    log_x, log_y = generator.log_phi(np.arange(1, n + 1) / (n + 1)).take(points.ranks)
    of_w = legendre(rank_uniforms(np.logaddexp(log_x, log_y)), _W_DEGREE)
    of_s = legendre(expit(log_x - log_y), _S_DEGREE)[:, 1:]
    return float(np.sum((of_w.T @ of_s) ** 2) / n)
