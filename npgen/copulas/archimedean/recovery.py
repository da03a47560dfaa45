"""From K to the generator, in any dimension.

With K_j the Kendall distribution of j columns and r = -log phi, dK_j/dr = j (K_{j+1} - K_j), from
K_1 = t to the given K_d. The chain is solved for y_j = logit K_j against z = logit t: that keeps
relative accuracy at both ends, where every y_j becomes a straight line.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from math import exp, expm1
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import expit, log_expit

from ..._arguments import MAX_TABULATED_DIM, whole
from ..._errors import FitError, InputError, warn
from ...kendall.base import KendallDistribution, StepKendall
from ...kendall.spline import BernsteinKendall, SplineKendall
from ...kendall.table import tabulate
from ...numerics.arrays import SMALLEST, Array, log_spread
from ...numerics.monotone import MonotoneMap
from .copula import ArchimedeanCopula
from .tabulated import TabulatedCopula

_MAX_EVALUATIONS = 500_000  # a hundred times the usual work
_SOLVER = Lock()  # before SciPy 1.17, LSODA keeps its state where all threads share it
_RESTARTS = (-30, -12)  # in a flat tail the solver's steps grow until they could jump the body of K
_LONGEST_STEP = 0.5  # in logit t, lest it miss a knot


def recover(kendall: KendallDistribution) -> ArchimedeanCopula:
    r"""Return the Archimedean copula that has this Kendall distribution.

    With K_j for the Kendall distribution of j columns, and with r = -log phi(t), it solves

    .. math:: \frac{dK_j}{dr} = j \, (K_{j+1} - K_j), \qquad K_1(t) = t,

    for j from 1 to d - 1, where K_d is the one that is given.

    Parameters
    ----------
    kendall : KendallDistribution
        Continuous and increasing, with K(0) = 0, K(1) = 1 and K(t) > t between. For a pair, K(0) may be
        positive: that share of the copula then lies on the curve C = 0, and it has no density. Any object
        with ``dim`` (up to 50) and a vectorised ``cdf`` will do.

    Returns
    -------
    ArchimedeanCopula
        With its generator as a table.

    Raises
    ------
    InputError
        If K is not valid. The message says where it fails.

    See Also
    --------
    fit_spline : Estimate a K to start from.
    SplineKendall : Write one down.
    from_radial : The same from the distribution of the radius.

    References
    ----------
    - Genest and Rivest (1993), Journal of the American Statistical Association 88: two columns.
    - Dimitrova, Kaishev and Penev (2008), Computational Statistics & Data Analysis 52: more columns.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.recover(npgen.Clayton(2.0, dim=4).kendall).tau, 6)
    0.5
    """
    if isinstance(kendall, StepKendall):
        raise InputError("recover needs a continuous K, not a step function; use fit(data, 'gnz') for K_n")
    if isinstance(kendall, BernsteinKendall):
        warn([f"the Bernstein K has an atom of {kendall.coefficients[0]:.3g} at 0, which was spread out"])
        kendall = SplineKendall([], [0, *kendall.coefficients[1:]], kendall.order, kendall.dim)
    if not (hasattr(kendall, "dim") and hasattr(kendall, "cdf")) or isinstance(kendall, ArchimedeanCopula):
        raise InputError("recover needs a Kendall distribution with dim and cdf, such as copula.kendall")
    kendall = kendall if isinstance(kendall, KendallDistribution) else _Adapter(kendall)
    return RecoveredWithAtom(kendall) if kendall.atom else RecoveredCopula(kendall)


class RecoveredCopula(TabulatedCopula):
    """The tabulated copula of a given K, which it keeps as its own.

    The ODE's tolerance may be looser in the far lower tail, below t = 1e-13.
    """

    def __init__(self, kendall: KendallDistribution) -> None:
        tolerance, far_tolerance = kendall._ode_tolerances
        dim = whole("dim", kendall.dim, 2, MAX_TABULATED_DIM)
        curve = tabulate(kendall, tolerance)
        nodes = curve.x[1:-1]
        z = np.insert(nodes, np.arange(1, len(nodes)), (nodes[:-1] + nodes[1:]) / 2)
        place = curve.locate(z)
        gaps = np.vstack(
            [0 * z, _inner_gaps(curve, z, dim, tolerance, far_tolerance), curve.value(place) - z]
        )
        if not (gaps[1] > 0).all():
            raise FitError(f"the generator's ODE lost its accuracy near t = {expit(z[gaps[1].argmin()]):.3g}")
        log_densities = _log_densities(z, gaps, curve.slope(place), tolerance)
        stretch = np.exp(log_spread(z) - log_densities[0])  # dr/dz, integrated by Simpson's rule
        steps = np.diff(nodes) * (stretch[:-2:2] + 4 * stretch[1::2] + stretch[2::2]) / 6
        half = np.searchsorted(nodes, 0)  # sum outwards, so that r keeps its digits in the middle
        r = np.concatenate([-np.cumsum(steps[:half][::-1])[::-1], [0], np.cumsum(steps[half:])])
        self.kendall = kendall
        self.tolerances = (tolerance, far_tolerance)
        if dim <= 3 and type(kendall) is SplineKendall:
            self.tau = kendall.tau  # exact
        super().__init__(nodes, r, curve.y[1:-1], log_densities[:, ::2])


class RecoveredWithAtom(RecoveredCopula):
    """The same for a pair whose K has an atom at 0. That share lies where C = 0, and phi(0) is finite."""

    has_density = False

    def psi(self, log_x: Array) -> Array:
        return np.where(log_x < self._log_phi_at_zero, super().psi(log_x), 0)

    def log_psi_derivative(self, log_x: Array, k: int) -> Array:
        inside = super().log_psi_derivative(np.minimum(log_x, self._log_phi_at_zero), k)
        return np.where(log_x < self._log_phi_at_zero, inside, -np.inf)

    @cached_property
    def _log_phi_at_zero(self) -> float:  # type: ignore[override]
        return float(self.log_phi(np.array([SMALLEST / 10]))[0])  # the table has long been flat there

    def _draw_log_radius(self, size: int, rng: np.random.Generator) -> Array:
        return np.minimum(super()._draw_log_radius(size, rng), self._log_phi_at_zero)


def _inner_gaps(curve: MonotoneMap, z: Array, dim: int, tolerance: float, far_tolerance: float) -> Array:
    """Solve for y_j - z, for 1 < j < dim. At dim = 2 there is none, and only the quadrature remains."""
    if dim == 2:
        return np.empty((0, len(z)))
    given = _scalar_gap(curve)
    evaluations = 0

    def derivative(at: float, inner: Array) -> list[float]:
        # Plain floats: for a few numbers, each NumPy call would cost more than all of this.
        nonlocal evaluations
        evaluations += 1
        if evaluations > _MAX_EVALUATIONS:
            raise FitError(f"the generator's ODE made no progress near t = {expit(at):.3g}")
        rates = []
        before = 1 + exp(-at if at > -700 else 700)
        gap_before = 0.0
        for j, gap in enumerate([*inner.tolist(), given(at)], 1):
            here = 1 + exp(-at - gap if at + gap > -700 else 700)  # 1 / K_j
            fall = gap_before - gap  # positive in trial steps only
            rates.append(j * before / here * expm1(fall if fall < 1 else 1))
            before = here
            gap_before = gap
        first = rates[0] or -1e-300
        return [rate / first - 1 for rate in rates[1:]]

    start = _power_law_gaps(z[0], z[0] + given(z[0]), dim)
    smallest = (curve.y - curve.x)[1:-1].min()
    pieces = [start[:, None]]
    cuts = np.unique([0, *np.searchsorted(z, _RESTARTS), len(z) - 1])
    for first, last in pairwise(cuts):
        with _SOLVER, np.errstate(all="ignore"):  # in trial steps that the solver rejects
            solution = solve_ivp(
                derivative,
                (z[first], z[last]),
                pieces[-1][:, -1],
                method="LSODA",
                t_eval=z[first + 1 : last + 1],
                rtol=tolerance if z[last] > _RESTARTS[0] + 1 else max(tolerance, far_tolerance),
                atol=max(tolerance * min(smallest, 1) / 10, 1e-15),
                max_step=_LONGEST_STEP if z[last] > 0 else np.inf,
            )
        if not solution.success:
            raise FitError(f"the generator's ODE failed: {solution.message}")
        pieces.append(solution.y)
    return np.hstack(pieces)


def _power_law_gaps(z: float, y: float, dim: int) -> Array:
    """Start where K_{j+1} = K_j (1 + mu/j), with the mu that ends at the given K."""
    log_orders = np.log(np.arange(1, dim))
    log_t = log_expit(z)
    total = log_expit(y) - log_t

    def log_ratios(log_mu: float) -> Array:
        return np.cumsum(np.logaddexp(0, log_mu - log_orders))

    ratios = log_ratios(brentq(lambda log_mu: log_ratios(log_mu)[-1] - total, -60, 720, xtol=1e-14))[:-1]
    return ratios + log_expit(-z) - np.log1p(-np.exp(log_t + ratios))


def _log_densities(z: Array, gaps: Array, slope: Array, tolerance: float) -> Array:
    """Return log dK_j/dr for every j, from the gaps y_j - z and the slope of y_d."""
    y = z + gaps
    steps = np.diff(gaps, axis=0)
    log_orders = np.log(np.arange(1, len(gaps)))[:, None]
    # K_(j+1) - K_j is K_(j+1) (1 - K_j) (1 - exp(y_j - y_(j+1))), in which nothing cancels.
    log_differences = log_expit(y[1:]) + log_expit(-y[:-1]) + np.log(-np.expm1(-np.maximum(steps, 1e-300)))
    log_lower = log_orders + log_differences
    log_last = np.log(slope) + log_spread(y[-1]) - log_spread(z) + log_lower[0]
    log_densities = np.vstack([log_lower, log_last])
    for j in range(len(gaps) - 2, 0, -1):
        # Where K_j has caught up with K_{j+1} to within the solver's error, so has its density.
        caught_up = steps[j] < 10 * tolerance * gaps[j]
        log_densities[j, caught_up] = log_densities[j + 1, caught_up]
    return log_densities


def _scalar_gap(curve: MonotoneMap) -> Callable[[float], float]:
    """Return y - z for one Python float at a time, without NumPy's overhead on every call."""
    edges = curve.x[1:-1].tolist()
    cells = np.column_stack(
        [curve.x[:-1], curve.width, curve.y[:-1], curve.rise, curve.start, curve.bend]
    ).tolist()

    def value(at: float) -> float:
        x, width, y, rise, start, bend = cells[bisect_right(edges, at)]
        s = (at - x) / width
        return (y - x) + s * (rise * (start + (1 - start) * s) / (1 + bend * s * (1 - s)) - width)

    return value


class _Adapter(KendallDistribution):
    """The K interface for any object with ``dim`` and ``cdf``."""

    def __init__(self, source: Any) -> None:
        self.dim = source.dim
        self._source = source

    def cdf(self, t: ArrayLike) -> Array:
        return np.asarray(self._source.cdf(np.asarray(t, dtype=float)))
