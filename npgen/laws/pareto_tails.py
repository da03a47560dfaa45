"""The data's own margin, with a generalised Pareto law in each tail."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import scipy
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from .._errors import InputError
from ..numerics.arrays import SMALLEST, Array
from .base import Boundary, Margin
from .distributions import Law
from .kernel_density import MOST_KERNELS, NODES, kernel_log_density
from .likelihood import CensoredValues, SupportBounds, likeliest
from .record import Record

_SIDES = ("lower", "upper")
_PARTS = ("threshold", "shape", "scale")
PARAMETERS = tuple(f"{side}_{part}" for side in _SIDES for part in _PARTS)
_TAIL_ROWS = 3  # times sqrt(n) are in a tail; its quantiles hardly depend on this
_MOST_SHARE = 0.3  # of the rows, so that a short record keeps a body
_TAIL_VALUES = 2  # distinct ones at least, for a shape and a scale

_SHAPE_SPREAD = 0.4  # of a prior about 0; without it a few rows can end the law just beyond the largest
_BEYOND_RECORD = 0.1  # rows that a light tail expects beyond where it turns exponential
_POWERS = (1.0, 1 / 2, 1 / 3, 1 / 5, 1 / 20)  # the last is all but the log
_GRID = 60  # values of the tail's one free parameter, which are averaged by their likelihood
_COARSE = 0.2  # the weight of one value at which the grid is too coarse to give a mean
_SLIGHT = 1e-4  # a weight that a finer grid may leave out
_REFINEMENTS = 6  # each makes the grid some ten times finer
_EM_STEPS = 30  # for the scale of rounded excesses; each cuts its error at least by half
_WIDEST = 700.0  # in scales; a wider interval is open, and its exponential would overflow


class ParetoTails(Margin):
    """Between two thresholds the k-th smallest of n values lies at k / (n + 1).

    A rounded value's rows are spread over its interval. An end with an atom has no tail: its threshold is
    the atom, and its scale is 0. The lower tail of positive values is that of their logs.
    """

    def __init__(self, record: Record, params: Mapping[str, float]) -> None:
        self._record = record
        self._params = {name: float(params[name]) for name in PARAMETERS}
        self._is_positive = record.is_nonnegative
        self._values, self._levels = _body(record, *_inner_ends(record, params))
        rows = len(record.data.values) * np.array([self._levels[0], 1 - self._levels[-1]])
        self._lower, self._upper = (
            Excess(params[f"{side}_shape"], params[f"{side}_scale"], count)
            if params[f"{side}_scale"]
            else NoExcess()
            for side, count in zip(_SIDES, rows, strict=True)
        )

    @property
    def params(self) -> dict[str, float]:
        """Each tail's threshold, and the shape and the scale of its law."""
        return dict(self._params)

    @property
    def edges(self) -> list[Boundary]:
        return [
            Boundary(value, f"the threshold of its {side} tail")
            for side, value in zip(_SIDES, self._values[[0, -1]], strict=True)
        ]

    def cdf(self, x: Array) -> Array:
        in_lower_tail = self._levels[0] * self._lower.sf(self._depth(x))
        in_upper_tail = 1 - self._upper_sf(x)
        in_body = np.interp(x, self._values, self._levels)
        return np.select([x < self._values[0], x > self._values[-1]], [in_lower_tail, in_upper_tail], in_body)

    def sf(self, x: Array) -> Array:
        return np.where(x > self._values[-1], self._upper_sf(x), 1 - self.cdf(x))

    def ppf(self, u: Array) -> Array:
        return self._quantile(u, 1 - u)

    def isf(self, survival: Array) -> Array:
        return self._quantile(1 - survival, survival)

    def logpdf(self, x: Array) -> Array:
        """In the body this is the slope of the cdf, smoothed over neighbouring rows."""
        low, high = self._values[[0, -1]]
        x = np.asarray(x)
        slope = np.where(x > 0, x, 1) if self._is_positive else 1
        lower = np.log(self._levels[0]) - np.log(slope) + self._lower.logpdf(self._depth(x))
        result = np.where(x < low, lower, np.log1p(-self._levels[-1]) + self._upper.logpdf(x - high))
        inside = (x >= low) & (x <= high) & ((x > 0) | (self._power == 1))
        if inside.any():
            roots = x[inside] ** self._power
            of_root = np.log(self._power * roots / x[inside]) if self._power < 1 else 0
            result[inside] = self._body_log_density(roots) + of_root
        return result

    @cached_property
    def _power(self) -> float:
        """The root of positive values that is least skewed. Kernels would blur their steep rise from 0."""
        record = self._record
        if not self._is_positive or self._values[0] < 0:
            return 1.0
        values = record.empirical.nodes[0]
        values = values[values > record.floor.value]
        return min(_POWERS, key=lambda power: abs(scipy.stats.skew(values**power)))

    @cached_property
    def _body_log_density(self) -> CubicSpline:
        """Of those roots. Kernels stand in the tails too, lest the density sag beside a detection limit."""
        floor = self._record.floor
        cap = self._record.cap
        first = float(self.cdf(np.array(floor.edge)))
        last = float(self.cdf(np.array(cap.edge)))
        count = min(self._record.is_inside.sum(), MOST_KERNELS)
        centres = self.ppf(np.linspace(first, last, count + 2)[1:-1])
        at = self.ppf(np.linspace(max(first, self._levels[0]), min(last, self._levels[-1]), NODES))
        walls = [atom.edge**self._power for atom in (floor, cap) if atom.share]
        is_smooth = ~np.isin(self._record.rounding.recorded(centres), self._record.inner_atoms)
        return kernel_log_density(
            centres[is_smooth] ** self._power, (last - first) * is_smooth.mean(), at**self._power, walls
        )

    def _upper_sf(self, x: Array) -> Array:
        return (1 - self._levels[-1]) * self._upper.sf(x - self._values[-1])

    def _depth(self, x: Array) -> Array:
        return _depth(x, self._values[0], self._is_positive)

    def _quantile(self, u: Array, survival: Array) -> Array:
        low, high = self._values[[0, -1]]
        first, last = self._levels[[0, -1]]
        depth = self._lower.isf(np.minimum(u / first, 1))
        tails = (
            low * np.exp(-depth) if self._is_positive else low - depth,
            high + self._upper.isf(np.minimum(survival / (1 - last), 1)),
        )
        return np.select([u < first, u > last], tails, np.interp(u, self._levels, self._values))


def fit_tails(record: Record, fixed: Mapping[str, float]) -> ParetoTails:
    """Choose the thresholds, and fit the excesses beyond each."""
    params = dict.fromkeys(PARAMETERS, 0.0)
    params["lower_threshold"], params["upper_threshold"] = _thresholds(record, fixed)
    low, high = _inner_ends(record, params)
    rows = record.intervals
    laws = {}
    if not record.floor.share:
        is_positive = record.is_nonnegative
        below = rows.take((rows.high <= low) & (rows.low < low))
        depths = CensoredValues(_depth(below.high, low, is_positive), _depth(below.low, low, is_positive))
        # With a positive shape in the logs, the density would be infinite at 0.
        laws["lower"] = fit_excesses(depths, _of_side(fixed, "lower"), is_light=is_positive)
    if not record.cap.share:
        above = rows.take((rows.low >= high) & (rows.high > high))
        laws["upper"] = fit_excesses(
            CensoredValues(above.low - high, above.high - high), _of_side(fixed, "upper")
        )
    for side, law in laws.items():
        params |= {f"{side}_shape": law.params["c"], f"{side}_scale": law.params["scale"]}
    return ParetoTails(record, params)


def _inner_ends(record: Record, params: Mapping[str, float]) -> tuple[float, float]:
    """Return the latent values at which the tails begin."""
    low = record.rounding.cell(np.array(params["lower_threshold"]))[0]
    high = record.rounding.cell(np.array(params["upper_threshold"]))[1]
    return float(low), float(high)


def _depth(x: Array, threshold: float, in_logs: bool) -> Array:
    """Return how far values lie below the lower threshold."""
    if not in_logs:
        return threshold - x
    return np.where(x > 0, np.log(max(threshold, SMALLEST)) - np.log(np.maximum(x, SMALLEST)), np.inf)


def _of_side(fixed: Mapping[str, float], side: str) -> dict[str, float]:
    """Return what is fixed in one tail, by SciPy's names."""
    names = {f"{side}_shape": "c", f"{side}_scale": "scale"}
    return {names[name]: value for name, value in fixed.items() if name in names}


def _thresholds(record: Record, fixed: Mapping[str, float]) -> tuple[float, float]:
    """Return the outermost values of the body, which takes the whole of their ties."""
    values = record.empirical.nodes[0]
    distinct = np.unique(values)
    inside = values[(values > record.floor.value) & (values < record.cap.value)]
    count = int(min(_TAIL_ROWS * np.sqrt(len(inside)), _MOST_SHARE * len(inside)))
    lowest = record.floor.value if record.floor.share else distinct[_TAIL_VALUES]
    highest = record.cap.value if record.cap.share else distinct[-1 - _TAIL_VALUES]
    for name, value in fixed.items():
        side, _, part = name.partition("_")
        atom = record.floor if side == "lower" else record.cap
        if atom.share:
            raise InputError(f"{name} cannot be fixed, as the column ends in an atom at {atom.value:g}")
        if part == "threshold" and not lowest <= value <= highest:
            raise InputError(
                f"{name} must lie between {lowest:g} and {highest:g}, to leave each tail "
                f"{_TAIL_VALUES} distinct values, not at {value:g}"
            )
    low = lowest if record.floor.share else np.clip(inside[count], lowest, highest)
    high = highest if record.cap.share else np.clip(inside[-1 - count], lowest, highest)
    low = fixed.get("lower_threshold", min(low, fixed.get("upper_threshold", high)))
    high = fixed.get("upper_threshold", max(high, low))
    if low > high:
        raise InputError(f"lower_threshold, {low:g}, is above upper_threshold, {high:g}")
    return low, high


def _body(record: Record, low: float, high: float) -> tuple[Array, Array]:
    """Return the corners of the latent cdf from one threshold to the other."""
    values, levels = record.empirical.nodes
    if record.rounding.step:
        ends_a_tie = np.append(np.diff(values) > 0, True)
        tops = levels[ends_a_tie]
        bottoms = np.append(levels[0] / 2, tops[:-1])
        values = np.ravel(record.rounding.cell(values[ends_a_tie]), order="F")
        levels = np.ravel([bottoms, tops], order="F")
        values = np.maximum.accumulate(values)  # two values that differ by float noise share an interval
    is_body = (values >= low) & (values <= high)
    thresholds = np.setdiff1d([low, high], values)  # a fixed one need not be a value
    corners = np.append(values[is_body], thresholds)
    heights = np.append(levels[is_body], np.interp(thresholds, values, levels))
    order = np.lexsort([heights, corners])
    return corners[order], heights[order]


class Excess(Margin):
    """The generalised Pareto law of a tail of so many rows, but with no end.

    A negative shape would end it, and a later row may always pass that end. So beyond a level that is far
    outside the record, the hazard stays as it is.
    """

    def __init__(self, shape: float, scale: float, rows: float) -> None:
        self._law = Law(scipy.stats.genpareto, shape, 0, scale)
        self._far_chance = min(_BEYOND_RECORD / rows, 1) if shape < 0 else 0.0
        self._far = float(self._law.isf(np.array(self._far_chance)))
        self._far_scale = scale * self._far_chance**-shape if shape < 0 else 1.0

    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)

    def sf(self, x: Array) -> Array:
        return self._law.sf(np.minimum(x, self._far)) * np.exp(-self._beyond(x))

    def ppf(self, u: Array) -> Array:
        return self.isf(1 - u)

    def isf(self, survival: Array) -> Array:
        within = np.maximum(survival, self._far_chance)
        with np.errstate(divide="ignore", invalid="ignore"):
            further = np.where(survival < within, self._far_scale * np.log(within / survival), 0)
        return self._law.isf(within) + further

    def logpdf(self, x: Array) -> Array:
        return self._law.logpdf(np.minimum(x, self._far)) - self._beyond(x)

    def _beyond(self, x: Array) -> Array:
        return np.maximum(x - self._far, 0) / self._far_scale if self._far_chance else np.zeros(np.shape(x))


class NoExcess(Margin):
    """The tail beyond an atom: every excess is 0."""

    def cdf(self, x: Array) -> Array:
        return np.where(x < 0, 0.0, 1.0)

    def ppf(self, u: Array) -> Array:
        return np.zeros(np.shape(u))

    def logpdf(self, x: Array) -> Array:
        return np.full(np.shape(x), -np.inf)


def fit_excesses(excesses: CensoredValues, fixed: Mapping[str, float], is_light: bool = False) -> Law:
    """Fit the law by a mean over its profile likelihood (Zhang and Stephens 2009).

    Unlike the maximum, that always exists, and its support always reaches beyond the largest excess.
    The mean is of rate = shape / scale. With ``is_light`` the shape is at most 0. Once the shape or the
    scale is fixed the likelihood is well behaved, and its maximum is taken.
    """
    rate = _mean_rate(excesses)
    rate = min(rate, 0.0) if is_light else rate
    (scale,), _ = _profile(excesses, np.array([rate]))
    law = Law(scipy.stats.genpareto, rate * scale, 0, scale)
    if not fixed:
        return law
    exponential = Law(scipy.stats.genpareto, 0, 0, scale)
    bounds = SupportBounds.around(excesses)._replace(low=0.0)
    return likeliest([law, exponential], excesses.log_likelihood, bounds, {"loc": 0.0, **fixed})


def _mean_rate(excesses: CensoredValues) -> float:
    """Average over quantiles of Zhang and Stephens's prior, and again over closer ones while a few dominate.

    That prior takes its unit from the values seen. If most are censored, it is far wider than the law allows.
    """
    typical = excesses.typical
    quartile = np.quantile(typical[typical > 0], 0.25)
    first, last = 0.0, 1.0
    for _ in range(_REFINEMENTS):
        edges = np.linspace(first, last, _GRID + 1)
        levels = (edges[:-1] + edges[1:]) / 2
        rates = (levels**-0.5 - 1) / (3 * quartile) - 1 / typical.max()
        scales, logliks = _profile(excesses, rates)
        weights = softmax(logliks - (rates * scales / _SHAPE_SPREAD) ** 2 / 2)
        if weights.max() < _COARSE:
            break
        kept = np.flatnonzero(weights > _SLIGHT)
        first = edges[max(kept[0] - 1, 0)]
        last = edges[min(kept[-1] + 2, _GRID)]
    return float(weights @ rates)


def _profile(excesses: CensoredValues, rates: Array) -> tuple[Array, Array]:
    """Return the likeliest scale at each rate, and its log-likelihood.

    At a given rate, y = log(1 + rate x) / rate is exponential with that scale as its mean. Exact and
    censored values give it in closed form, and rounded ones by the EM algorithm.
    """
    distinct, counts = excesses.tally
    is_exact = distinct.is_exact
    is_rounded = ~is_exact & ~distinct.is_censored
    starts = _as_exponential(distinct.low, rates)
    widths = _as_exponential(distinct.high[is_rounded], rates) - starts[:, is_rounded]
    observed = counts[is_exact | is_rounded].sum()
    exposure = starts @ counts
    scales = exposure / observed
    for _ in range(_EM_STEPS if is_rounded.any() else 0):
        spans = np.minimum(widths / scales[:, None], _WIDEST)
        overshoots = 1 - spans / np.expm1(spans)  # the mean of y past its interval's start, in scales
        scales = (exposure + scales * (overshoots @ counts[is_rounded])) / observed
    log_hazards = -np.log(scales[:, None]) - rates[:, None] * starts[:, is_exact]
    log_shares = np.log(-np.expm1(-widths / scales[:, None]))
    return scales, log_hazards @ counts[is_exact] + log_shares @ counts[is_rounded] - exposure / scales


def _as_exponential(x: Array, rates: Array) -> Array:
    """Return log(1 + rate x) / rate, one row a rate. Beyond the end of the law it is infinite."""
    rates = rates[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rates == 0, x, np.log1p(np.maximum(rates * x, -1)) / rates)
