"""Draws from a copula, given that they lie in boxes.

With k entries known and the sum of x = phi(u) at s, the next entry passes x with the chance
|psi^(k)(s + x) / psi^(k)(s)|, which a table inverts. An interval that reaches u = 0 only adds to s
until its turn comes. That serves one bounded interval too; any others are drawn first, by rejection.
"""

import numpy as np
from scipy.special import expit

from ..._errors import NO_MASS, FitError, InputError
from ...numerics.arrays import Array, chunks, interior, log_sum, softplus
from ...sample.boxes import Boxes
from ..base import Accuracy
from .generator import LogGenerator
from .intervals import PhiBoxes, log_widths
from .masses import sides
from .uniform_sums import LOG_STEEPEST, UniformSumRule

_T = expit(2 * np.sinh(np.linspace(np.arcsinh(18), -6.5, 6000)))  # a conditional cdf is then good to 1e-5
_DEEP_STEP = 0.02  # in log(1 - u), of the nodes that continue those to a box nearer to 1
_FLAT = 1e-9  # a smaller change of a log-derivative across an interval is lost in its rounding
_DEFENCE = 0.2  # of proposals come evenly from all n_rates, which bounds the ratio of densities
_MARGIN = 0.1  # on the log of the largest ratio that the probes find, for a larger one between them
_PROBES = np.linspace(0, 1, 8)[:, None, None]  # between two n_rates
_MAX_TRIES = 2000  # of one draw; a usable proposal is accepted within ten
# The quadrature comes this near to a box's corner; a peak any nearer is cut level.
_NEAREST = np.exp(-LOG_STEEPEST)


def draw_in_boxes(
    generator: LogGenerator, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy
) -> Array:
    """Return the logits of draws, of shape (dim, len(which)), each from the box that ``which`` names."""
    dim = len(boxes.high)
    if accuracy is Accuracy.LIKELIHOOD:
        boxes = boxes.trimmed
        log_levels = generator.log_phi(boxes.inner_levels)
        log_x_min = log_levels[boxes.high]
        log_w = log_widths(log_x_min, log_levels[boxes.low], boxes.bounded)
    else:
        log_x_min, log_w, _ = sides(generator, boxes)
    is_widest = boxes.bounded & (np.arange(dim)[:, None] == log_w.argmax(axis=0))
    together = boxes.bounded & ~is_widest
    known = (boxes.exact | together).sum(axis=0)
    log_x = log_x_min.take(which, axis=1)
    with np.errstate(divide="ignore"):
        several = np.flatnonzero(together.any(axis=0))
        if several.size:
            log_other_widths = np.where(together, log_w, -np.inf)
            every = PhiBoxes(
                generator._log_derivatives, boxes.exact.sum(axis=0), log_sum(log_x_min), log_other_widths
            )
            intervals = every.take(several)
            rows = np.flatnonzero(together.any(axis=0)[which])
            log_offsets = _draw_together(
                intervals, log_w.max(axis=0)[several], np.searchsorted(several, which[rows]), rng
            )
            log_x[:, rows] = np.logaddexp(log_x[:, rows], log_offsets)
        turns = np.argsort(np.select([boxes.exact | together, is_widest], [0, 1], 2), axis=0, kind="stable")
        log_total = log_sum(log_x)
        grid = _grid(generator, log_x_min.min())
        for k in range(known.min(), dim):
            rows = np.flatnonzero(known[which] <= k)
            box = which[rows]
            column = turns[k, box]
            log_offsets = _next_log_offsets(
                generator, k, grid, log_total[rows], log_w[column, box], rng.random(len(rows))
            )
            log_x[column, rows] = _log_add(log_x[column, rows], log_offsets)
            log_total[rows] = _log_add(log_total[rows], log_offsets)
        parts = (generator._logit_psi(log_x[:, part]) for part in chunks(len(which)))
        draws = np.hstack([np.empty((dim, 0)), *parts])
    return np.clip(draws, *boxes.end_logits.take(which, axis=2))  # rounding must not leave the box


def next_log_phi(generator: LogGenerator, log_given: Array, k: int, levels: Array) -> Array:
    """Return log phi of one more coordinate's quantiles, given k whose phi's sum to exp(log_given)."""
    with np.errstate(divide="ignore"):
        return _next_log_offsets(
            generator, k, _grid(generator, np.inf), log_given, np.full(len(levels), -np.inf), levels
        )


def _log_add(first: Array, second: Array) -> Array:
    return log_sum(np.array([first, second]))  # several times faster than np.logaddexp


def _grid(generator: LogGenerator, log_x_min: float) -> Array:
    """Return nodes in log x that reach down to this one."""
    with np.errstate(all="ignore"):  # a user's formula may overflow far out
        log_x = generator.log_phi(_T)
    log_x = np.unique(log_x[np.isfinite(log_x)])
    near, power = generator._power_law
    if log_x_min >= log_x[0]:
        return log_x
    return np.append(np.arange(log_x_min, near, _DEEP_STEP * power), log_x[log_x >= near])


def _next_log_offsets(
    generator: LogGenerator, k: int, grid: Array, log_total: Array, log_w: Array, levels: Array
) -> Array:
    """Return the log of what one more entry adds to each sum, within its log-width if that is finite."""
    if not len(log_total):
        return log_total
    # The table is in the distance from the least total, which resolves the smallest additions.
    log_base = log_total.min()
    with np.errstate(all="ignore"):
        log_x = np.logaddexp(log_base, grid)
        depths = -generator.log_psi_derivative(log_x, k) if k else softplus(-generator._logit_psi(log_x))
    usable = np.isfinite(depths)
    if not usable.any() or not np.isfinite(generator._log_derivative(log_total.max(keepdims=True), k)).all():
        raise InputError(NO_MASS)
    grid = grid[usable]
    depths = np.maximum.accumulate(depths[usable])
    log_start = np.maximum(log_total + np.log(-np.expm1(log_base - log_total)), grid[0])
    depth = np.interp(log_start, grid, depths)
    bounded = np.isfinite(log_w)
    reach = np.full(len(log_total), np.inf)
    reach[bounded] = np.interp(_log_add(log_start[bounded], log_w[bounded]), grid, depths, right=np.inf)
    drawn_depth = depth - np.log1p((1 - interior(levels)) * np.expm1(depth - reach))
    log_end = np.interp(drawn_depth, depths, grid)
    log_offsets = log_end + np.log(-np.expm1(np.minimum(log_start - log_end, -1e-16)))
    is_flat = reach - depth < _FLAT * (np.abs(depth) + (k > 0))
    return np.where(is_flat, log_w + np.log1p(-levels), log_offsets)


def _draw_together(intervals: PhiBoxes, log_widest: Array, which: Array, rng: np.random.Generator) -> Array:
    """Return the log of each entry's distance from its lowest x, with the widest interval left to come."""
    offsets = np.empty((len(intervals.widths), len(which)))
    for members, rule in intervals.rules(np.arange(len(intervals.exact))):
        proposal = _Proposal(intervals, log_widest, members, rule)
        rows = np.flatnonzero(np.isin(which, members))
        for part in chunks(len(rows)):
            waiting = rows[part]
            for _ in range(_MAX_TRIES):
                trial, accepted = proposal.attempt(np.searchsorted(members, which[waiting]), rng)
                offsets[:, waiting[accepted]] = trial[:, accepted]
                waiting = waiting[~accepted]
                if not len(waiting):
                    break
            else:
                raise FitError("the copula's density varies too sharply inside a box to draw from it")
    return np.log(offsets) + intervals.log_unit[which]


class _Proposal:
    """A mixture of a rule's tilted distributions, with a bound on each box's density over its own."""

    def __init__(self, intervals: PhiBoxes, log_widest: Array, members: Array, rule: UniformSumRule) -> None:
        self._intervals = intervals
        self._log_widest = log_widest
        self._members = members
        self._rule = rule
        every = np.arange(len(members))
        log_masses = log_sum(rule.log_terms(self._log_density(rule.nodes, every)))
        if not np.isfinite(log_masses.max(axis=0)).all():
            raise InputError(NO_MASS)
        self._shares = (1 - _DEFENCE) * np.exp(log_masses - log_sum(log_masses)) + _DEFENCE / len(log_masses)
        marks = np.vstack([np.ones(len(members)), rule.nodes.mean(axis=0), np.zeros(len(members))])
        probes = (marks[:-1] + _PROBES * np.diff(marks, axis=0)).reshape(-1, len(members))
        self._log_bound = self._log_ratio(np.maximum(probes, 0), every).max(axis=0) + _MARGIN

    def attempt(self, box: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return a proposal for each of these boxes, and whether it is accepted."""
        chosen = (np.cumsum(self._shares, axis=0)[:-1, box] < rng.random(len(box))).sum(axis=0)
        widths = self._intervals.widths[:, self._members[box]]
        tilts = np.maximum(widths * self._rule.rates[chosen, box], 1e-30)
        trial = widths * np.log1p(rng.random(widths.shape) * np.expm1(-tilts)) / -tilts
        log_ratios = self._log_ratio(trial.sum(axis=0), box)
        # A peak that the probes missed raises the bound, as in empirical supremum rejection sampling.
        np.maximum.at(self._log_bound, box, log_ratios)
        return trial, log_ratios - self._log_bound[box] > -rng.standard_exponential(len(box))

    def _log_density(self, t: Array, box: Array) -> Array:
        members = self._members[box]
        log_x = self._intervals.log_x(members, np.maximum(t, _NEAREST))
        ends = np.array([log_x, np.logaddexp(log_x, self._log_widest[members])])
        near, far = self._intervals.log_f(ends, self._intervals.orders[members])
        return near + np.log(-np.expm1(np.minimum(far - np.maximum(near, -1e300), -1e-15)))

    def _log_ratio(self, t: Array, box: Array) -> Array:
        shares = np.log(self._shares[:, box]).reshape(-1, *[1] * (t.ndim - 1), len(box))
        return self._log_density(t, box) - log_sum(shares + self._rule.log_ratios(t, box))
