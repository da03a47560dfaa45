"""A smooth estimate of a distribution whose values lie between visits.

If the visits differ between subjects, Turnbull's estimate lies in some n^(1/3) lumps, which are no atoms and
show no tail. So a margin with a density starts from a hazard that is constant in as many pieces.
"""

from dataclasses import replace
from math import ceil

import numpy as np
from scipy.optimize import minimize

from ..numerics.arrays import Array
from ..sample.columns import RankedColumn
from ..sample.design import CurveColumn

_LOG_HAZARDS = (-12, 6)  # of a piece, times its width: from as good as none to as good as certain


def smoothed_visits(column: RankedColumn) -> RankedColumn:
    """Return even quantiles of that estimate, censored at the last visit. Any other column stays as it is."""
    if not isinstance(column, CurveColumn) or column.after is None or column.upper is None:
        return column
    after = column.after
    upper = column.upper
    count = ceil(column.events.sum() ** (1 / 3))
    visits = np.unique(upper[(after < upper) & np.isfinite(upper)])
    if len(visits) <= 2 * count:
        return column
    ends = np.concatenate([after, upper])
    ends = ends[np.isfinite(ends)]
    first = ends.min() - np.isinf(after).any() * np.ptp(ends) / count
    knots = np.unique([first, *np.quantile(ends[ends > first], np.arange(1, count + 1) / count)])
    totals = np.append(0, np.cumsum(_hazards(knots, after, upper)))
    depths = -np.log1p(-(np.arange(len(after)) + 0.5) / len(after))
    values = np.interp(depths, totals, knots)
    return replace(column, values=values, observed=depths < totals[-1], after=None, upper=None)


def _hazards(knots: Array, after: Array, upper: Array) -> Array:
    """Return the likeliest cumulative hazard of each piece."""
    survived, ended = (np.clip((x[:, None] - knots[:-1]) / np.diff(knots), 0, 1) for x in (after, upper))
    at_risk = (ended - survived)[np.isfinite(upper)]
    pieces = np.clip(np.searchsorted(knots, after[after == upper]) - 1, 0, len(knots) - 2)
    exact = np.bincount(pieces, minlength=len(knots) - 1)
    at_risk = at_risk[at_risk.any(axis=1)]
    exposure = survived.sum(axis=0)

    def misfit(log_hazards: Array) -> tuple[float, Array]:
        hazards = np.exp(log_hazards)
        within = at_risk @ hazards
        chances = -np.expm1(-within)
        loglik = np.log(chances).sum() + exact @ log_hazards - exposure @ hazards
        return -loglik, -(exact + hazards * ((np.exp(-within) / chances) @ at_risk - exposure))

    start = np.full(len(exposure), -1.0)
    return np.exp(minimize(misfit, start, jac=True, bounds=[_LOG_HAZARDS] * len(start)).x)
