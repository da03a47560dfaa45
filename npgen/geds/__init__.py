"""The geometrically designed (GeD) spline estimate of K, of Dimitrova, Kaishev and Penev (2008).

The estimate is a spline of order m, with B-splines N_i and coefficients a_1, ..., a_p:

    K(t) = a_1 N_1(t) + ... + a_p N_p(t).

It is fitted to the empirical Kendall distribution K_n by least squares, subject to

    0 = a_1 < a_2 < ... < a_p = 1,          (9)
    a_i > g_i  for i = 2, ..., p - 1,       (10)

as the paper numbers them. The Greville abscissae g_i are the coefficients of the line K(t) = t. So (9) makes
K an increasing cdf on [0, 1], and (10) keeps it above t, and that is all that a generator needs. Beyond
the paper, a_1 is positive for a pair whose K_n shows an atom at 0.

1. The knots are chosen (`choose_knots` here, and `knots.py`). Stage A adds them one at a time to a linear
   spline, where its residuals are largest. Stage B averages m - 1 neighbours, to get those of order m.
2. The coefficients are solved for under (9) and (10) (`least_squares.py`).
3. The generator follows from K by an ODE (`copulas/recovery.py`).

This folder knows K_n and nothing else. docs/methods.md lists where it departs from the paper.
"""

from __future__ import annotations

from numbers import Integral
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import boolean, choice, whole
from .._errors import InputError, warn
from .._types import Selection
from ..kendall.base import CountedKendall, KendallDistribution, censoring_warnings, too_few_steps
from ..kendall.spline import SplineKendall, interior_knots, moving_average
from ..numerics.arrays import Array
from .knots import free_knots, ratio_stop, stage_a
from .least_squares import Points, SplineProblem, information_criteria

MAX_KNOTS = 100  # more than the few hundred points of K_n can hold apart
_USUAL_KNOTS = 16  # the most to try, until 2 n^(1/4) is more; AIC hardly ever takes them all


def fit_spline(
    k_n: KendallDistribution,
    order: int | None = None,
    knots: int | ArrayLike | None = None,
    max_knots: int | None = None,
    select: Selection = "aic",
    refine: bool = False,
) -> SplineKendall:
    r"""Fit a geometrically designed (GeD) spline to an empirical Kendall distribution.

    The spline has adaptive knots, and its coefficients minimise the squared distance from K_n subject to

    .. math:: 0 = a_1 < a_2 < \cdots < a_p = 1, \qquad a_i > g_i \quad (1 < i < p),

    where the g_i are the Greville abscissae. So it increases and lies above t, and has a generator.

    This is the second of three steps. On untied rows, ``recover(fit_spline(empirical_kendall(data)))`` is
    the copula of ``fit(data, tails="spline")``.

    Parameters
    ----------
    k_n : KendallDistribution
        The result of `empirical_kendall`. The scalings "genest-rivest" and "gnz" put a step at t = 0, which
        no spline can follow, so their steps are moved to where "guloksuz" has them.
    order : int, optional
        The degree plus one, from 2 to 6. By default 3 and 4 compete.
    knots : int or sequence of float, optional
        The number of interior knots, or their positions. By default they are chosen.
    max_knots : int, optional
        The most knots to try. By default 16, or 2 n^(1/4) if that is more.
    select : {"aic", "bic", "ratio"}
        The rule that chooses the number of knots.
    refine : bool
        Move the knots to a local least-squares optimum.

    Returns
    -------
    SplineKendall
        With its ``knots``, ``coefficients`` and ``tau``. A polynomial K has dependence in both tails,
        whatever the data; the default of `fit` has tails that are fitted.

    See Also
    --------
    empirical_kendall : The step before.
    recover : The step after, which gives the generator and its copula.
    fit : All three steps at once, with a summary, tests and intervals.

    References
    ----------
    - Dimitrova, Kaishev and Penev (2008), Computational Statistics & Data Analysis 52.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.Clayton(2).rvs(2000, rng=1)
    >>> spline = npgen.fit_spline(npgen.empirical_kendall(data))
    >>> round(npgen.recover(spline).tau, 1)
    0.5
    """
    if not isinstance(k_n, CountedKendall):
        raise InputError(
            f"fit_spline needs the result of npgen.empirical_kendall, not a {type(k_n).__name__}"
        )
    if too_few_steps(k_n):
        raise InputError(f"{too_few_steps(k_n)}; npgen.fit estimates it by likelihood")
    warnings = censoring_warnings(k_n)
    problem = choose_knots(Points.of(k_n), order, knots, max_knots, select)
    if boolean("refine", refine):
        problem, stalled = free_knots(problem)
        warnings += stalled
    spline = problem.solve()
    spline.identified = k_n.identified
    warn(warnings)
    return spline


def choose_knots(
    points: Points,
    order: int | None = None,
    knots: Any = None,
    max_knots: int | None = None,
    select: str = "aic",
) -> SplineProblem:
    """Return the best of the stage B splines along stage A's path."""
    select = choice("select", select, get_args(Selection))
    orders = (3, 4) if order is None else (whole("order", order, 2, 6),)
    most = most_knots(points, max_knots)
    if knots is None:
        candidates = _along_path(points, orders, most, select)
    elif isinstance(knots, Integral):
        candidates = _with_count(points, orders, whole("knots", knots, 0, MAX_KNOTS))
    else:
        candidates = [SplineProblem(points, _given_knots(points, knots), m) for m in orders]
    candidates = [candidate for candidate in candidates if candidate.size]
    if not candidates:
        raise InputError("a spline of order 2 needs at least one knot; allow more knots or raise the order")
    # One free coefficient is hardly an estimate: a parabola cannot have a tau below 1/3.
    candidates = [candidate for candidate in candidates if candidate.size > 1] or candidates
    if select == "ratio":
        return min(candidates, key=lambda candidate: candidate.rss(candidate.screened))
    penalty = 2 if select == "aic" else np.log(points.n)
    return candidates[information_criteria(candidates, penalty).argmin()]


def most_knots(points: Points, max_knots: int | None) -> int:
    """Return the most knots to try."""
    if max_knots is None:
        return max(_USUAL_KNOTS, int(2 * points.n**0.25))
    return whole("max_knots", max_knots, 0, MAX_KNOTS)


def _along_path(points: Points, orders: tuple[int, ...], most: int, select: str) -> list[SplineProblem]:
    path, sums = stage_a(points, most + max(orders) - 2)
    stop = ratio_stop(sums)
    candidates = []
    for m in orders:
        usable = path[min(m - 2, len(path) - 1) : most + m - 1]  # stage B leaves m - 2 fewer knots
        if select == "ratio":
            usable = [min(usable, key=lambda linear: abs(len(linear) - max(stop, 1)))]
        candidates += [SplineProblem(points, moving_average(linear, m - 1), m) for linear in usable]
    return candidates


def _with_count(points: Points, orders: tuple[int, ...], count: int) -> list[SplineProblem]:
    path, _ = stage_a(points, count + max(orders) - 2)
    linear = {m: path[min(count + m - 2, len(path) - 1)] for m in orders}
    averaged = {m: moving_average(knots, m - 1) for m, knots in linear.items()}
    if all(len(knots) < count for knots in averaged.values()):
        raise InputError(f"this sample's K_n has room for {len(averaged[orders[0]])} knots, not {count}")
    return [SplineProblem(points, knots, m) for m, knots in averaged.items() if len(knots) == count]


def _given_knots(points: Points, knots: Any) -> Array:
    positions = interior_knots(knots)
    if len(positions) > min(MAX_KNOTS, len(points.x)) or (positions <= points.first_known).any():
        raise InputError(
            f"this sample supports at most {min(MAX_KNOTS, len(points.x))} knots, "
            f"above t = {points.first_known:.3g}"
        )
    return positions
