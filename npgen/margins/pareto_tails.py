"""The data's own margin, with a generalised Pareto distribution in each tail."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import bdtrc, exprel, softmax

from .._errors import InputError
from ..numerics.arrays import SMALLEST, Array
from ..sample.columns import RankedColumn
from .base import Beyond, Boundary, Margin
from .distributions import Law
from .kernel_density import MOST_KERNELS, NODES, kernel_log_density
from .likelihood import CensoredValues, SupportBounds, likeliest
from .record import Record

_SIDES = ("lower", "upper")
_PARTS = ("threshold", "shape", "scale")
PARAMETERS = tuple(f"{side}_{part}" for side in _SIDES for part in _PARTS)
END = "upper_end"
_TAIL_ROWS = 3  # times sqrt(n) are in a tail; its quantiles hardly depend on this
_MOST_SHARE = 0.3  # of the rows, so that a short record keeps a body
_TAIL_VALUES = 2  # distinct ones at least, for a shape and a scale

_FEWEST_TAIL_ROWS = 12  # to which a contradicted tail is cut; fewer would not tell a shape
_LARGEST = 10  # values at most that are set against the tail together
_UNLIKELY = 0.005  # the chance of so many so far out; a right margin that was fitted to them seldom has less
_UNEVEN = 1.4  # over the root of their number; a right margin that was fitted to them passes it once in 500
_FAR_END = 100  # times the span of the data; a tail in the logs of so far an end is one in the values
_PRESSING = 0.25  # of the largest excess: so near to 100 is no coincidence, if the tail is light too
_LIGHT = 0.75  # of the largest excess of an exponential tail; a shape of about -0.25 has so much

_SHAPE_SPREAD = 0.4  # of a prior about 0; without it a few rows can end the margin just beyond the largest
_SHAPE_ERROR = 0.75  # over the root of a tail's rows: the standard error of its shape, under that prior
_BEYOND_RECORD = 0.1  # rows that a light tail expects beyond where it turns exponential
_ENDLESS = 1e300  # where a tail that is not light turns exponential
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
    the atom, and its scale is 0. The lower tail of positive values is that of their logs, and the upper tail
    of shares is that of the logs of what they lack.
    """

    def __init__(self, record: Record, params: Mapping[str, float]) -> None:
        self.record = record
        self._params = {name: float(params[name]) for name in PARAMETERS}
        self._values, self._levels = _body(record, *_inner_ends(record, params))
        self._depth, self._height = _distances(record, *self._values[[0, -1]])
        rows = len(record.data.values) * np.array([self._levels[0], 1 - self._levels[-1]])
        self._lower, self._upper = (
            Excess(params[f"{side}_shape"], params[f"{side}_scale"], count)
            if params[f"{side}_scale"]
            else NoExcess()
            for side, count in zip(_SIDES, rows, strict=True)
        )

    @property
    def params(self) -> dict[str, float]:
        """Each tail's threshold, and the shape and the scale of its distribution."""
        return self._params | ({END: self.record.end} if self.record.end < np.inf else {})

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
        lower = np.log(self._levels[0]) + self._depth.log_slope(x) + self._lower.logpdf(self._depth(x))
        upper = np.log1p(-self._levels[-1]) + self._height.log_slope(x) + self._upper.logpdf(self._height(x))
        result = np.where(x < low, lower, upper)
        inside = (x >= low) & (x <= high) & ((x > 0) | (self._power == 1))
        if inside.any():
            roots = x[inside] ** self._power
            of_root = np.log(self._power * roots / x[inside]) if self._power < 1 else 0
            result[inside] = self._body_log_density(roots) + of_root
        return result

    def heavier(self, rows: int) -> Margin:
        error = _SHAPE_ERROR / np.sqrt(max(rows * (1 - self._levels[-1]), 1))
        return ParetoTails(self.record, self._params | {"upper_shape": self._params["upper_shape"] + error})

    @cached_property
    def _power(self) -> float:
        """The root of positive values that is least skewed. Kernels would blur their steep rise from 0."""
        record = self.record
        if not self._depth.is_near_its_end or self._values[0] < 0:
            return 1.0
        values = record.empirical.nodes[0]
        values = values[values > record.floor.value]
        skews = scipy.stats.skew((values[:, None] / values[-1]) ** _POWERS)
        return _POWERS[np.abs(skews).argmin()]

    @cached_property
    def _body_log_density(self) -> Callable[[Array], Array]:
        """Of those roots. Kernels stand in the tails too, lest the density sag beside a detection limit."""
        floor = self.record.floor
        cap = self.record.cap
        first = float(self.cdf(np.array(floor.edge)))
        last = float(self.cdf(np.array(cap.edge)))
        count = min(self.record.is_inside.sum(), MOST_KERNELS)
        centres = self.ppf(np.linspace(first, last, count + 2)[1:-1])
        at = self.ppf(np.linspace(max(first, self._levels[0]), min(last, self._levels[-1]), NODES))
        walls = [atom.edge**self._power for atom in (floor, cap) if atom.share]
        is_smooth = ~np.isin(self.record.rounding.recorded(centres), self.record.inner_atoms)
        roots = at**self._power
        smoothed = kernel_log_density(centres[is_smooth] ** self._power, 1.0, roots, walls)
        # Kernels spill over the thresholds, so the body is given its own mass back.
        inner_atoms = np.isin(self.record.data.values, self.record.inner_atoms).mean()
        mass = min(last, self._levels[-1]) - max(first, self._levels[0]) - inner_atoms
        grid = np.union1d(roots, np.linspace(roots[0], roots[-1], NODES))
        logs = smoothed(grid)  # taken as straight between the nodes, as in the gap between two modes
        kept = np.diff(grid) * np.exp(np.maximum(logs[:-1], logs[1:])) @ exprel(-np.abs(np.diff(logs)))
        factor = mass / kept if min(mass, kept) > 0 else (last - first) * is_smooth.mean()
        return lambda x: smoothed(x) + np.log(factor)

    def _upper_sf(self, x: Array) -> Array:
        return (1 - self._levels[-1]) * self._upper.sf(self._height(x))

    def _quantile(self, u: Array, survival: Array) -> Array:
        first, last = self._levels[[0, -1]]
        tails = (
            self._depth.value_at(self._lower.isf(np.minimum(u / first, 1))),
            self._height.value_at(self._upper.isf(np.minimum(survival / (1 - last), 1))),
        )
        return np.select([u < first, u > last], tails, np.interp(u, self._levels, self._values))


class Distance(NamedTuple):
    """How far values lie beyond a threshold: downwards if ``sign`` is -1, and upwards if it is 1.

    If they have an end, it is in the log of their distance from that, so that no quantile passes it.
    """

    threshold: float
    sign: int
    end: float
    span: float  # of the data

    def __call__(self, x: Array) -> Array:
        if np.isinf(self.end):
            return self.sign * (x - self.threshold)
        with np.errstate(divide="ignore", over="ignore"):
            used = np.minimum(self.sign * (x - self.threshold) / self._room, 1)
            left = np.maximum(self.sign * (self.end - x) / self._room, 0)
            return np.where(used < 0.5, -np.log1p(-used), -np.log(left))

    def log_slope(self, x: Array) -> Array:
        """Return the log of its absolute derivative."""
        left = self.sign * (self.end - x)
        return -np.log(np.where((left > 0) & np.isfinite(left), left, 1))

    def value_at(self, distance: Array) -> Array:
        """Invert it."""
        if np.isinf(self.end):
            return self.threshold + self.sign * distance
        near = self.threshold - self.sign * self._room * np.expm1(-distance)
        return np.where(distance < 1, near, self.end - self.sign * self._room * np.exp(-distance))

    @property
    def is_near_its_end(self) -> bool:
        """Whether the end is near enough to shape the tail."""
        return self._room < _FAR_END * self.span

    @property
    def _room(self) -> float:
        return max(self.sign * (self.end - self.threshold), SMALLEST)


def _distances(record: Record, low: float, high: float) -> tuple[Distance, Distance]:
    span = float(np.ptp(record.data.values))
    return Distance(low, -1, 0 if record.is_nonnegative else -np.inf, span), Distance(
        high, 1, record.end, span
    )


def upper_end(column: RankedColumn) -> float:
    """Return 1 for shares, 100 for percentages that press against it, and else infinity."""
    values = np.sort(column.values)
    is_followed_up = column.is_censored and not column.hides_below  # and so may pass any end
    if values[0] < 0 or values[-1] > 100 or is_followed_up:
        return np.inf
    if values[-1] <= 1:
        return 1.0
    excesses = values[-_tail_rows(len(values)) :] - values[-_tail_rows(len(values)) - 1]
    if_exponential = excesses.mean() * np.sum(1 / np.arange(1, len(excesses) + 1))  # their mean largest
    is_pressing = 100 - values[-1] < _PRESSING * excesses[-1] and excesses[-1] < _LIGHT * if_exponential
    return 100.0 if is_pressing else np.inf


def fit_tails(record: Record, fixed: Mapping[str, float]) -> ParetoTails:
    """Choose the thresholds, and fit the excesses beyond each.

    If the largest values contradict the upper tail, as hurricanes do among tides, it gets half its rows.
    """
    rows = upper_rows = _tail_rows(record.is_inside[record.data.events].sum())
    fixed = {name: value for name, value in fixed.items() if name != END}
    is_free = not any(name.startswith("upper") for name in fixed)
    while True:
        tails = _fit_beyond(record, *_thresholds(record, fixed, rows, upper_rows), fixed)
        upper_rows //= 2
        if (
            not is_free
            or upper_rows < _FEWEST_TAIL_ROWS
            or record.cap.share
            or not (contradicted(tails, record) or _is_uneven(tails, record))
        ):
            return tails


def _is_uneven(tails: ParetoTails, record: Record) -> bool:
    """Tell by Kolmogorov's test whether the excesses follow no such margin, as those of two modes do not."""
    threshold = tails.edges[1].value
    rows = record.intervals.take(record.intervals.low >= threshold)
    steps = np.arange(len(rows.low) + 1) / len(rows.low)
    low, high = (
        np.sort(1 - tails.sf(ends) / tails.sf(np.array(threshold))) for ends in (rows.low, rows.high)
    )
    return bool(max((low - steps[:-1]).max(), (steps[1:] - high).max()) > _UNEVEN / np.sqrt(len(low)))


def _tail_rows(n: int) -> int:
    return max(int(min(_TAIL_ROWS * np.sqrt(n), _MOST_SHARE * n)), 1)


def _fit_beyond(record: Record, lower: float, upper: float, fixed: Mapping[str, float]) -> ParetoTails:
    params = dict.fromkeys(PARAMETERS, 0.0) | {"lower_threshold": lower, "upper_threshold": upper}
    low, high = _inner_ends(record, params)
    depth, height = _distances(record, low, high)
    rows = record.intervals
    laws = {}
    if not record.floor.share:
        below = rows.take((rows.high <= low) & (rows.low < low))
        depths = CensoredValues(depth(below.high), depth(below.low))
        # With a positive shape in the logs, the density would be infinite at 0.
        laws["lower"] = fit_excesses(depths, _of_side(fixed, "lower"), depth.is_near_its_end)
    if not record.cap.share:
        above = rows.take((rows.low >= high) & (rows.high > high))
        heights = CensoredValues(height(above.low), height(above.high))
        laws["upper"] = fit_excesses(heights, _of_side(fixed, "upper"))
    for side, law in laws.items():
        params |= {f"{side}_shape": law.params["c"], f"{side}_scale": law.params["scale"]}
    return ParetoTails(record, params)


def contradicted(law: Margin, record: Record) -> str:
    """Say so if, for some k from 2, a tail makes k rows as high as the k-th largest very unlikely."""
    n = len(record.data.values)
    largest = np.sort(record.intervals.low)[: -_LARGEST - 1 : -1][1:]
    ranks = np.arange(2, len(largest) + 2)
    chances = Beyond.of(law, record.start).sf(largest)
    pvalues = bdtrc(ranks - 1, n, chances)
    worst = pvalues.argmin()
    if pvalues[worst] > _UNLIKELY:
        return ""
    return f"{ranks[worst]} rows reach {largest[worst]:g}, where it expects {n * chances[worst]:.2g}"


def _inner_ends(record: Record, params: Mapping[str, float]) -> tuple[float, float]:
    """Return the latent values at which the tails begin."""
    low = record.rounding.cell(np.array(params["lower_threshold"]))[0]
    high = record.rounding.cell(np.array(params["upper_threshold"]))[1]
    return float(low), float(high)


def _of_side(fixed: Mapping[str, float], side: str) -> dict[str, float]:
    """Return what is fixed in one tail, by SciPy's names."""
    names = {f"{side}_shape": "c", f"{side}_scale": "scale"}
    return {names[name]: value for name, value in fixed.items() if name in names}


def _thresholds(
    record: Record, fixed: Mapping[str, float], lower_rows: int, upper_rows: int
) -> tuple[float, float]:
    """Return the outermost values of the body, which takes the whole of their ties."""
    values = record.empirical.nodes[0]
    distinct = np.unique(values)
    inside = values[(values > record.floor.value) & (values < record.cap.value)]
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
    low = lowest if record.floor.share else np.clip(inside[lower_rows], lowest, highest)
    high = highest if record.cap.share else np.clip(inside[-1 - upper_rows], lowest, highest)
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
    """The generalised Pareto distribution of a tail of so many rows, but with no end.

    A negative shape would end it, and a later row may always pass that end. So beyond a level that is far
    outside the record, the hazard stays as it is.
    """

    def __init__(self, shape: float, scale: float, rows: float) -> None:
        self._shape = shape
        self._scale = scale
        self._far_depth = max(np.log(rows / _BEYOND_RECORD), 0) if shape < 0 else _ENDLESS
        self._far_scale = scale * np.exp(min(shape, 0) * self._far_depth)
        self._far = scale * self._far_depth * exprel(shape * self._far_depth) if shape < 0 else _ENDLESS

    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)

    def sf(self, x: Array) -> Array:
        return np.exp(-self._depth(x))

    def ppf(self, u: Array) -> Array:
        return self.isf(1 - u)

    def isf(self, survival: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            depth = -np.log(survival)
            within = np.minimum(depth, self._far_depth)
            return self._scale * within * exprel(self._shape * within) + self._far_scale * (depth - within)

    def logpdf(self, x: Array) -> Array:
        depth = self._depth(x)
        return -np.log(self._scale) - self._shape * np.minimum(depth, self._far_depth) - depth

    def _depth(self, x: Array) -> Array:
        """Return -log(1 - F). SciPy's checks of its arguments would cost ten times these formulas."""
        with np.errstate(over="ignore"):
            within = np.clip(x, 0, self._far) / self._scale
            depth = np.log1p(self._shape * within) / self._shape if self._shape else within
            return depth + np.maximum(x - self._far, 0) / self._far_scale


class NoExcess(Margin):
    """The tail beyond an atom: every excess is 0."""

    def cdf(self, x: Array) -> Array:
        return np.where(x < 0, 0.0, 1.0)

    def ppf(self, u: Array) -> Array:
        return np.zeros(np.shape(u))

    def logpdf(self, x: Array) -> Array:
        return np.full(np.shape(x), -np.inf)


def fit_excesses(excesses: CensoredValues, fixed: Mapping[str, float], is_light: bool = False) -> Law:
    """Fit the distribution by a mean over its profile likelihood (Zhang and Stephens 2009).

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

    That prior takes its unit from the values seen. If most are censored, it is far wider than the
    distribution allows.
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
    """Return log(1 + rate x) / rate, one row a rate. Beyond the end of the distribution it is infinite."""
    rates = rates[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rates == 0, x, np.log1p(np.maximum(rates * x, -1)) / rates)
