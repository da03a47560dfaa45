"""Neyman's smooth test of the structure that every Archimedean copula has.

Under any generator, the shares phi(u_j) / R are uniform on the simplex and independent of the radius
R = phi(u_1) + ... + phi(u_d) (McNeil and Nešlehová 2009). Three checks rest on the components below. They
stay apart since they take phi from different places, and so answer different questions:

- The screen that `fit` runs takes it from K_n, and has a fixed limit, since it must cost next to nothing.
- `check_archimedean` takes it from a spline, and has a bootstrap's p-value: does any generator fit?
- `gof`'s statistic "radial" takes it from the user's model: does this generator fit?
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import expit

from ..copulas.archimedean.copula import ArchimedeanCopula
from ..data.sample import Sample
from ..numerics.arrays import Array, legendre, rank_uniforms


def components(shares: Array, log_radii: Array, share_degree: int, radius_degree: int) -> Array:
    """Return the sum over the rows of L_j(share) L_k(rank of the radius) / sqrt(n), for Legendre's L.

    The rows are j = 1, 2, ..., and the columns k = 0, 1, .... With the true phi, each is nearly standard
    normal. The first column shows shares that are not uniform, and the others a dependence on the radius.
    """
    of_share = legendre(shares, share_degree)[:, 1:]
    of_radius = legendre(rank_uniforms(log_radii), radius_degree)
    return of_share.T @ of_radius / np.sqrt(len(shares))


def pair_components(
    copula: ArchimedeanCopula, points: Sample, share_degree: int, radius_degree: int
) -> Iterator[Array]:
    """Yield the components of each pair of columns, whose share is phi(u) / (phi(u) + phi(v))."""
    log_phi = copula.log_phi(np.arange(1, points.n + 1) / (points.n + 1)).take(points.ranks)
    for log_x, log_y in combinations(log_phi, 2):
        yield components(expit(log_x - log_y), np.logaddexp(log_x, log_y), share_degree, radius_degree)
