"""The Kendall distribution of a copula that has no generator."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, log_expit, logit

from .._arguments import numbers
from ..kendall.base import KendallDistribution, on_unit_interval
from ..numerics.arrays import SMALLEST, Array, interior
from ..numerics.calculus import halvings, invert_increasing
from .level_sets import LevelCurves, pair_shares, spread_directions
from .simulation import Complete

MAX_KENDALL_DIM = 6  # each further column multiplies the work of a flipped cdf
_THRESHOLD_ERROR = 1e-6  # in logits; the errors of the sampling are a thousand times that
_NODES = 2 * np.sinh(np.linspace(-3, 2.6, 50))  # the logits of t at which 1 - K is first integrated
_PAIR_ERROR = 1e-3  # allowed between nodes, as a share of 1 - K; the integrals are little better
_SAMPLED_ERROR = 1e-2  # the same for more columns
_HALVINGS = 12  # of a cell, which place a cluster's jump in K to 1e-5 in t
_MOST_HALVED = 16  # cells in a round; a singular copula's integrals are rough, and would have all halved
_LOG_NEGLIGIBLE = np.log(1e-10)  # a smaller chance is left unchecked, as rounding would halve every cell
_LOWEST_LOGIT = -40  # where 1 - K is 1 in floats
_BEYOND = 30  # in logits: how far a power law continues the last two nodes, which is past every float
_LOG_NOTHING = -600  # a chance that is smaller stands for 0
_CURVE_TOLERANCE = 5e-3  # it leaves an error near 1e-4 in 1 - K, as the interpolation between nodes does
_LAST_TOLERANCE = 1e-5  # the same where K ends early, as the curve then only grazes the support
_ARCS = 400  # of a pair's level curve; with half as many, extrapolation gives the integral to about 1e-5
_SOBOL_POINTS = 11  # as a power of 2, for more columns; they give the chance to about 1%

OfPoints = Callable[[Array], Array]


class IntegratedKendall(KendallDistribution):
    """1 - K, integrated at some values of t and interpolated between them.

    The rules draw nothing, so the answer is fixed. Each value is integrated when it is first needed.
    """

    def __init__(self, dim: int, cdf: OfPoints, rosenblatt: OfPoints, complete: Complete) -> None:
        self._joint_cdf = cdf
        self._rosenblatt = rosenblatt
        self._complete = complete
        self._known_log_sf: dict[float, float] = {}  # by the logit of t
        self._allowed_error = _PAIR_ERROR if dim == 2 else _SAMPLED_ERROR
        self.dim = dim

    def cdf(self, t: ArrayLike) -> Array:
        return 1 - self.sf(t)

    def sf(self, t: ArrayLike) -> Array:
        def chance(levels: Array) -> Array:
            log_sf = self._interpolated_log_sf(logit(levels))
            is_last = self._is_in_last_cells(logit(levels))
            if is_last.any():
                log_sf[is_last] = self._integrated_log_sf(levels[is_last], _LAST_TOLERANCE)
            return np.where(log_sf > _LOG_NOTHING, np.exp(log_sf), 0)

        return on_unit_interval(chance, t, 1, 0)

    def ppf(self, p: ArrayLike) -> Array:
        chances = numbers("p", p, 0, 1)
        if chances.size == 1 and 0 < chances.item() < 1:
            quantile = self._quantile_from_few_nodes(chances.item())
            if quantile is not None:
                return np.full(chances.shape, quantile)[()]
        return super().ppf(chances)

    def _quantile_from_few_nodes(self, p: float) -> float | None:
        """Return the quantile from the four nodes that shape its cell, or None if they will not do."""
        goal = np.log1p(-p)
        log_bounds = log_expit(-_NODES)  # 1 - K(t) is at most 1 - t
        self._log_sf(_NODES[[min(np.searchsorted(_NODES, logit(p)), len(_NODES) - 1)]])
        for _ in _NODES:  # each turn adds a node
            is_known = np.isin(_NODES, list(self._known_log_sf))
            known = np.append(0, -self._log_sf(_NODES[is_known]))
            guess = np.interp(-goal, known, np.append(0, -log_bounds[is_known]))
            cell = int(np.searchsorted(-log_bounds, guess))
            if not 2 <= cell <= len(_NODES) - 2:
                break
            around = _NODES[cell - 2 : cell + 2]
            middle = (around[1] + around[2]) / 2
            *log_sf, at_middle = self._log_sf(np.append(around, middle))
            if log_sf[-1] <= _LOG_NOTHING:
                break
            if log_sf[1] > goal >= log_sf[2]:
                table = PchipInterpolator(around, log_sf)
                roots = table.solve(goal, extrapolate=False)
                is_met = len(roots) and abs(table(middle) - at_middle) <= self._allowed_error
                return float(expit(roots[0])) if is_met else None
        return None

    def _is_in_last_cells(self, logits: Array) -> Array:
        """Where the upper corner has no mass, K reaches 1 early, and no interpolation can find that end."""
        ended = np.flatnonzero(self._table(_NODES) <= _LOG_NOTHING)
        if not len(ended):
            return np.zeros(len(logits), dtype=bool)
        return (logits > _NODES[max(ended[0] - 2, 0)]) & (logits < _NODES[ended[0]])

    def _interpolated_log_sf(self, logits: Array) -> Array:
        log_sf = self._table(_NODES)
        slope = (log_sf[-1] - log_sf[-2]) / (_NODES[-1] - _NODES[-2])
        outer_logits = [_LOWEST_LOGIT, _NODES[0], _NODES[-1], _NODES[-1] + _BEYOND]
        outer_log_sf = [0, log_sf[0], log_sf[-1], log_sf[-1] + _BEYOND * slope]
        inner = self._table(logits, extrapolate=False)
        return np.where(np.isnan(inner), np.interp(logits, outer_logits, outer_log_sf), inner)

    @cached_property
    def _table(self) -> PchipInterpolator:
        """Each cell is halved until the table meets the integral at its middle, since K may nearly jump."""
        *_, table = halvings(self._through, _NODES, self._missed_middles, _HALVINGS, np.inf)
        return table

    def _through(self, logits: Array) -> PchipInterpolator:
        return PchipInterpolator(logits, np.minimum.accumulate(self._log_sf(logits)))

    def _missed_middles(self, table: PchipInterpolator) -> Array:
        """Return the middles of the cells in which a table is furthest out."""
        log_sf = table(table.x)
        starts = log_sf[:-1]
        ends = log_sf[1:]
        falls = starts - ends > self._allowed_error  # else no value between its ends can be out
        is_checked = falls & (starts > _LOG_NEGLIGIBLE) & (ends > _LOG_NOTHING)
        middles = ((table.x[:-1] + table.x[1:]) / 2)[is_checked]
        errors = np.abs(self._log_sf(middles) - table(middles))
        worst = np.argsort(-errors, kind="stable")[:_MOST_HALVED]
        return middles[worst[errors[worst] > self._allowed_error]]

    def _log_sf(self, logits: Array) -> Array:
        new = [z for z in logits.tolist() if z not in self._known_log_sf]
        if new:
            self._known_log_sf.update(zip(new, self._integrated_log_sf(expit(new)), strict=True))
        return np.array([self._known_log_sf[z] for z in logits.tolist()])

    def _integrated_log_sf(self, levels: Array, tolerance: float = _CURVE_TOLERANCE) -> Array:
        with np.errstate(divide="ignore"):  # part of the cube may have no mass
            sf = (
                self._along_level_curves(levels, tolerance)
                if self.dim == 2
                else self._column_by_column(levels)
            )
            return np.log(np.maximum(sf, SMALLEST))

    def _along_level_curves(self, levels: Array, tolerance: float) -> Array:
        """Return 1 - K(t) of a pair: the integral of P(V > v | U = u) du along the curve C(u, v) = t."""
        curves = LevelCurves(lambda depths: np.log(self._joint_cdf(np.exp(-depths))), levels, tolerance)
        directions = spread_directions(_ARCS + 1)
        depths = np.exp(curves.log_reaches(directions)) * pair_shares(directions)[:, None]
        u = interior(np.exp(-depths))
        beyond = self._chance_beyond(u.reshape(2, -1)).reshape(u.shape[1:])
        fine, coarse = (np.trapezoid(beyond[:, ::step], -u[0, :, ::step]) for step in (1, 2))
        spans = u[0, :, 0] - u[0, :, -1]
        return (1 - levels) * np.clip((4 * fine - coarse) / 3 / spans, 0, 1)  # Richardson's extrapolation

    def _column_by_column(self, levels: Array) -> Array:
        """Return the chance that each column passes what it must, given those before, for the cdf to reach t.

        Each column is drawn beyond its threshold, weighted by the chance of that (Genz 1992), so the
        relative error is the same however rare the event.
        """

        def cdf_of_first(x: Array, *before: Array) -> Array:
            return self._joint_cdf(np.vstack([*before, x, np.ones((self.dim - len(before) - 1, len(x)))]))

        sobol = scipy.stats.qmc.Sobol(self.dim - 1, rng=0).random_base2(_SOBOL_POINTS).T
        points = np.tile(sobol, len(levels))
        goals = np.repeat(levels, sobol.shape[1])
        weights = 1 - goals
        drawn = interior(1 - weights * points[:1])
        for j in range(1, self.dim):
            threshold = invert_increasing(cdf_of_first, goals, *drawn, tolerance=_THRESHOLD_ERROR)
            beyond = self._chance_beyond(np.vstack([drawn, threshold]))
            weights = weights * beyond
            if j < self.dim - 1:
                drawn = np.vstack([drawn, interior(1 - beyond * points[j])])
                live = weights > 0
                drawn[:, live] = self._complete(drawn[:, live], range(j))
        return weights.reshape(len(levels), -1).mean(axis=1)

    def _chance_beyond(self, u: Array) -> Array:
        """Return the chance that the last of these columns is higher, given the others."""
        return np.fmax(1 - self._rosenblatt(u)[-1], 0)  # NaN has no mass
