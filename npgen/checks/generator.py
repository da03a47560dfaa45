"""Signs that no one generator describes the data.

In three columns or more, a generator gives every pair the same tau. And under any generator, the shares
phi(u_j) / R are uniform on the simplex and independent of the radius R = phi(u_1) + ... + phi(u_d) (McNeil
and Nešlehová 2009). Three checks rest on the components of Neyman's smooth test of that. They stay apart
since they take phi from different places, and so answer different questions:

- The screen of a named generator's pair takes it from K_n. Its limit is fixed, as it must cost little.
- `check_archimedean` takes it from a spline, and has a bootstrap's p-value: does any generator fit?
- `gof`'s statistic "radial" takes it from the user's model: does this generator fit?
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.special import expit

from .._errors import NO_MODEL, Call, Message
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.archimedean.discrete import DiscreteCopula
from ..copulas.base import Copula
from ..kendall.empirical import EmpiricalKendall, kendall_of, may_have_atom
from ..numerics.arrays import Array, legendre, rank_uniforms
from ..sample.columns import computed_once
from ..sample.sample import MIN_ROWS, Sample
from ..series.sequence import sequence_of

_ROWS = 1000  # they show a departure of 0.02 nats a row; a smaller one is not worth a warning
_LIMIT = 32  # an Archimedean sample passes it less than once in a hundred
_SHARE_DEGREE = 4  # of the components: enough for a lopsided or a bounded shape
_RADIUS_DEGREE = 3  # higher ones would add more noise to the sum than signal
_FIRST_STEPS = 3  # rows below a row, up to which it is left out; more would cost a short record its power
_LEAST_GAP = 4  # of K_n over t, in rows; a wider one would blind the screen under strong dependence
_UNEQUAL = 0.15  # the smallest spread of taus that matters in practice


def generator_warnings(sample: Sample, complete: Callable[..., Sample], copula: Copula) -> list[str]:
    """Return a warning if data that were fitted by one generator plainly have none.

    ``complete(sample, copula)`` puts points in place of intervals, under that copula or else under a spline.
    """
    if not isinstance(copula, ArchimedeanCopula) or sample.has_entry:
        return []
    if sample.dim > 2:
        return unequal_pairs(sample, [NO_MODEL])
    if sample.groups is not None:  # no other model takes them
        return []
    rows = _screened_rows(sample.representative)
    limit = _LIMIT * max(sequence_of(sample).joint_autocorrelation_time * rows.n / sample.n, 1)
    if departure_statistic(complete(rows, copula)) <= limit:
        return []
    # Ties that were imputed under a wrong family can make up a departure.
    if not rows.boxes.are_points and departure_statistic(complete(rows)) <= limit:
        return []
    problem = "no generator describes this pair as it stands: its shape is lopsided, mirrored or bounded"
    return [Message(problem, remedy=[NO_MODEL])]


def _screened_rows(sample: Sample) -> Sample:
    return sample if sample.n <= _ROWS else _some_rows(sample)


@computed_once
def _some_rows(sample: Sample) -> Sample:
    return sample.some_rows(_ROWS)


@computed_once
def departure_statistic(points: Sample) -> float:
    """Return the sum of a pair's squared components. Phi is K_n's own, so no misfit of a model shows.

    Where the ranks cannot resolve phi, their errors pass for a departure. So those rows are left out: the
    ones on K_n's first steps, where phi may end, and the ones where K_n is so near t that phi leaps.
    """
    k_n = kendall_of(points, "gnz")
    assert isinstance(k_n, EmpiricalKendall)
    generator = DiscreteCopula.genest_rivest(k_n)
    ((shares, log_radii),) = shares_and_radii(generator, points)
    t = generator.psi(log_radii)
    is_resolved = (k_n.counts[points.order] > _FIRST_STEPS) & (points.n * (k_n.cdf(t) - t) > _LEAST_GAP)
    if not is_resolved.any():
        return 0.0
    found = components(shares[is_resolved], log_radii[is_resolved], _SHARE_DEGREE, _RADIUS_DEGREE)
    return float(np.sum(found**2))


def unequal_pairs(sample: Sample, remedy: Sequence[Call] = ()) -> list[str]:
    """Return a warning if the pairs of columns differ too much for one generator."""
    if sample.dim == 2 or sample.groups is not None:
        return []
    rough = sample.rough_taus
    first, second = np.triu_indices(sample.dim, 1)
    met = sample.overlaps[first, second] >= MIN_ROWS
    first = first[met]
    second = second[met]
    taus = rough[first, second]
    # About the largest error among so many taus; censoring leaves fewer informative rows.
    rows = min(sample.events.sum(axis=1).min(), sample.overlaps[first, second].min())
    rows *= sample.size / sample.n * sample.rank_variances.min()  # weights and ties leave less to tell
    rows /= sequence_of(sample).joint_autocorrelation_time
    noise = (np.sqrt(2 * np.log(len(taus))) + 1) * 2 / 3 / np.sqrt(rows)
    opposite = taus.min() < -noise and taus.max() > noise
    unequal = np.ptp(taus) > max(_UNEQUAL, 2 * noise)
    if sample.censored:  # censoring shrinks a pair's rank correlation, but keeps its sign
        unequal = np.ptp(taus) > max(_UNEQUAL, 2 * noise) + np.ptp(sample.events.mean(axis=1)) * taus.max()
    if not (opposite or unequal):
        return []
    ends = [(first[k], second[k]) for k in (taus.argmin(), taus.argmax())]
    low, high = (f"{sample.tau(i, j):.2f} ({sample.names[i]!r}, {sample.names[j]!r})" for i, j in ends)
    message = f"pairwise taus run from {low} to {high}; one generator gives every pair the same tau"
    return [Message(f"{message} and cannot describe them", remedy=remedy)]


def aligning_signs(taus: Array) -> Array:
    """Return -1 for the smaller group of columns that move against the rest."""
    signs = np.where(np.linalg.eigh(taus)[1][:, -1] < 0, -1, 1)
    return signs * (np.sign(signs.sum()) or signs[0])


def components(shares: Array, log_radii: Array, share_degree: int, radius_degree: int) -> Array:
    """Return the sum over the rows of L_j(share) L_k(rank of the radius) / sqrt(n), for Legendre's L.

    The rows are j = 1, 2, ..., and the columns k = 0, 1, .... With the true phi, each is nearly standard
    normal. The first column shows shares that are not uniform, and the others a dependence on the radius.
    """
    of_share = legendre(shares, share_degree)[:, 1:]
    of_radius = legendre(rank_uniforms(log_radii), radius_degree)
    return of_share.T @ of_radius / np.sqrt(len(shares))


def shares_and_radii(copula: ArchimedeanCopula, points: Sample) -> Iterator[tuple[Array, Array]]:
    """Yield phi(u) / (phi(u) + phi(v)), and the log of that sum, for each pair of columns."""
    log_phi = copula.log_phi(np.arange(1, points.n + 1) / (points.n + 1)).take(points.ranks)
    for log_x, log_y in combinations(log_phi, 2):
        yield expit(log_x - log_y), np.logaddexp(log_x, log_y)


def atom_in(sample: Sample) -> float:
    """Return the share of a pair's rows that plainly lie on the curve C = 0. Ties cannot show any."""
    if sample.dim > 2 or sample.has_entry:
        return 0.0
    rows = sample.thinned.whole_rows
    if rows.n < MIN_ROWS or not rows.boxes.are_points:
        return 0.0
    return kendall_of(rows).shown_atom if may_have_atom(rows) else 0.0
