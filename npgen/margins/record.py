"""A column as a margin is fitted to it: its rounding, floor and cap, and what each value stands for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ..numerics.arrays import Array, running_quantile
from ..sample.columns import RankedColumn
from ..sample.design import CurveColumn, start_of
from .base import Margin
from .empirical import EmpiricalMargin, empirical_margin
from .likelihood import CensoredValues

_FINE = 0.02  # of the interquartile range; a finer step moves a chance of 1 in 500 by under 5%
_MANY_TIES = 0.01  # the share of tied pairs of rows at which any step matters
_CREDIBLE_TIES = 30  # and their least number, since a few come by chance
_ONE_STEP = 1.75  # times the least gap; hundredths of an inch, written in mm, are 0.2 or 0.3 apart
_JITTER = 0.25  # of a step, by which such a change of units may move a gap
_NEAR = 3  # steps; a wider gap is a whole number of them, to within the jitter, too often by chance
_NOISE = 1e-6  # of a step or of the range, which is the arithmetic of floats

_FEW_VALUES = 15  # distinct ones; a rating has no more
_ATOM_ROWS = 3  # at an end of exact values; two may be a coincidence
_ATOM_RATIO = 2.5  # times the rows at any of the next values; a lower ratio comes by chance
_NEIGHBOURS = 5  # how many of those values are looked at
_FULL_STEP = 20  # rows, whose count is good to a fifth; with fewer, the neighbours tell more
_SPIKE = 10  # times the rows at a typical value near it
_MISSED_ROWS = 5  # that a tail would put beyond the end of rounded values; none comes once in 150 records


class Rounding:
    """How latent values become recorded ones. In this base class they stay as they are."""

    step = 0.0

    def recorded(self, latent: Array) -> Array:
        """Return what these latent values would be recorded as."""
        return latent

    def latent_bound(self, x: Array) -> Array:
        """Return the latent values up to which the recorded value is at most x."""
        return x

    def cell(self, x: Array) -> tuple[Array, Array]:
        """Return the ends of the interval that each recorded value stands for."""
        return x, x


class WholeNumbers(Rounding):
    """Whole numbers whose steps are too fine to matter for a fit. A value is rounded up to the next."""

    def recorded(self, latent: Array) -> Array:
        return np.ceil(latent) + 0.0

    def latent_bound(self, x: Array) -> Array:
        return np.floor(x)


class Steps(Rounding):
    """A value k stands for (k - step / 2, k + step / 2].

    Positions count steps from the lowest value. They are read off the column's own values, so a record
    that was rounded again after a change of units keeps them.
    """

    def __init__(self, values: Array, positions: Array) -> None:
        self._values = values
        self._positions = positions
        self.step = float(np.ptp(values) / positions[-1])
        off_step = np.abs(np.diff(values) / self.step - np.diff(positions))
        self._slack = float(np.quantile(off_step, 0.9, method="lower")) + _NOISE

    def recorded(self, latent: Array) -> Array:
        positions = np.ceil(self._position(latent) - 0.5)
        values = self._value(positions)
        digits = 9 - int(np.floor(np.log10(self.step)))  # so that three steps of 0.1 make 0.3
        values = np.where(np.isin(positions, self._positions), values, np.round(values, digits) + 0.0)
        return np.where(latent >= 0, np.maximum(values, 0), values) if self._values[0] >= 0 else values

    def latent_bound(self, x: Array) -> Array:
        return self._value(np.floor(self._position(x) + self._slack) + 0.5)

    def cell(self, x: Array) -> tuple[Array, Array]:
        """A value between two steps cannot have been recorded, so it is a latent one, and exact."""
        position = self._position(x)
        nearest = np.rint(position)
        is_recorded = np.abs(position - nearest) <= self._slack
        low = np.where(is_recorded, self._value(nearest - 0.5), x)
        high = np.where(is_recorded, self._value(nearest + 0.5), x)
        return low, high

    def _position(self, x: Array) -> Array:
        inside = np.clip(x, self._values[0], self._values[-1])
        return np.interp(inside, self._values, self._positions) + (x - inside) / self.step

    def _value(self, position: Array) -> Array:
        inside = np.clip(position, 0, self._positions[-1])
        return np.interp(inside, self._positions, self._values) + (position - inside) * self.step


def find_rounding(values: Array) -> Rounding:
    """Return the steps that these values show, unless they are too fine to matter."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == len(values):
        return Rounding()
    distinct = distinct[np.append(True, np.diff(distinct) > _NOISE**2 * np.abs(distinct).max())]
    gaps = np.diff(distinct)
    inner_gaps = gaps[1:-1]  # a floor or a cap need not lie on a step
    if len(inner_gaps) < 2:
        return Rounding()
    step = inner_gaps[inner_gaps < _ONE_STEP * inner_gaps.min()].mean()
    lengths = inner_gaps / step
    near = lengths[lengths < _NEAR + 0.5]
    if 2 * len(near) < len(lengths) or np.abs(near - np.rint(near)).max() > _JITTER:
        return Rounding()
    inner_values = values[(values > distinct[0]) & (values < distinct[-1])]
    if step < _FINE * scipy.stats.iqr(inner_values) and not _has_many_ties(counts[1:-1]):
        return Rounding()
    positions = np.append(0, np.cumsum(np.maximum(np.rint(gaps / step), 1)))
    return Steps(distinct, positions)


def _has_many_ties(counts: Array) -> bool:
    tied_pairs = counts @ (counts - 1) / 2
    all_pairs = counts.sum() ** 2 / 2
    return bool(tied_pairs > max(_MANY_TIES * all_pairs, _CREDIBLE_TIES))


class Atom(NamedTuple):
    """An end of a column at which many rows lie."""

    value: float
    edge: float  # the latent value beyond which a row is recorded there
    share: float  # of the rows, allowing for censoring


NO_FLOOR = Atom(-np.inf, -np.inf, 0.0)
NO_CAP = Atom(np.inf, np.inf, 0.0)


@dataclass(frozen=True, eq=False)
class Record:
    """A column, and how it was recorded."""

    data: RankedColumn
    needs_positive: bool = False  # the distribution has no density at 0, so even a single 0 is a floor
    end: float = np.inf  # that the values cannot pass, as shares cannot pass 1; a single one there is a cap

    @property
    def empirical(self) -> EmpiricalMargin:
        """The column's own distribution."""
        return empirical_margin(self.data)

    @cached_property
    def rounding(self) -> Rounding:
        """The steps of the observed values."""
        return find_rounding(self.empirical.nodes[0])

    @property
    def is_coarse(self) -> bool:
        """Whether its values repeat as a matter of course."""
        return bool(self.rounding.step) or self.empirical.is_discrete

    @property
    def has_few_values(self) -> bool:
        """Whether it repeats a few values, as a rating does."""
        return self.empirical.is_discrete and len(self._tally[0]) <= _FEW_VALUES

    @cached_property
    def is_nonnegative(self) -> bool:
        """Whether no value is negative, or known to be so."""
        return bool((self.data.values >= 0).all() and (self.data.values[self._is_left_censored] > 0).all())

    @cached_property
    def floor(self) -> Atom:
        """The lowest value, if it is crowded or a repeated 0, and no row is known to lie below it."""
        values, counts = self._tally
        lowest = values[0]
        is_zero = lowest == 0 and (counts[0] > 1 or self.needs_positive)
        edge = self.rounding.cell(lowest)[1]
        is_passed = (self.data.values[self._is_left_censored] <= edge).any() or start_of(self.data) > 0
        if is_passed or not (is_zero or self._is_crowded(counts)):
            return NO_FLOOR
        return Atom(float(lowest), float(edge), self._share_up_to(counts[0]))

    @cached_property
    def cap(self) -> Atom:
        """The highest value, if it is crowded and no row is known to lie above it."""
        values, counts = self._tally
        highest = values[-1]
        edge = min(self.rounding.cell(highest)[0], np.nextafter(highest, -np.inf))
        is_passed = (self.data.values[self._is_right_censored] > edge).any()
        if is_passed or not (highest == self.end or self._is_crowded(counts[::-1])):
            return NO_CAP
        return Atom(float(highest), float(edge), 1 - self._share_up_to(counts[:-1].sum()))

    @cached_property
    def inner_atoms(self) -> Array:
        """Values that very many rows share in an otherwise fine column, as the 0 of a day with no trade."""
        values, counts = self._tally
        is_inner = (values > self.floor.value) & (values < self.cap.value)
        is_fine = not self.is_coarse or self.has_sparse_steps
        typical = running_quantile(counts, 0.5, _NEIGHBOURS)
        return values[is_inner & (counts >= np.maximum(self.data.wide_tie, _SPIKE * typical)) & is_fine]

    @property
    def atoms(self) -> Array:
        """Those, with any floor and cap."""
        return np.append(self.inner_atoms, [self.floor.value, self.cap.value])

    @property
    def has_sparse_steps(self) -> bool:
        """Whether a typical row shares its value with too few others to tell that value's chance."""
        _, counts = self._tally
        inner = np.sort(counts[1:-1])
        return len(inner) > 2 and bool(np.median(np.repeat(inner[:-1], inner[:-1])) < _FULL_STEP)

    @cached_property
    def is_inside(self) -> Array:
        """True for the rows that lie in neither atom."""
        return (self.data.values > self.floor.value) & (self.data.values < self.cap.value)

    @cached_property
    def intervals(self) -> CensoredValues:
        """The latent values that each row stands for. A limit is taken as it is written."""
        values = self.data.values
        events = self.data.events
        low, high = (np.where(events, end, values) for end in self.rounding.cell(values))
        at_floor = events & (values == self.floor.value)
        at_cap = events & (values == self.cap.value)
        low[at_cap] = self.cap.edge
        low[at_floor | self._is_left_censored] = -np.inf
        high[at_cap | self._is_right_censored] = np.inf
        rows = CensoredValues(low, high)
        return self._with_outer_steps_pooled(rows) if self.rounding.step else rows

    @cached_property
    def start(self) -> float:
        """The latent value that a row had to pass to be seen."""
        start = start_of(self.data)
        return min(start, self.intervals.low.min())  # the first step may begin before it

    def log_likelihood(self, law: Margin) -> float:
        """Return that of the intervals, given that they pass the start."""
        log_chance_of_start = np.log(law.sf(np.array(self.start))) if self.start > -np.inf else 0
        return float(self.intervals.log_likelihood(law) - len(self.data.values) * log_chance_of_start)

    def _with_outer_steps_pooled(self, rows: CensoredValues) -> CensoredValues:
        """Pool an outermost step that holds a limit with all that lies beyond it.

        Its rows may have been rounded before they were set against the limit, or after. Pooled, they are
        right either way.
        """
        values = self._tally[0]
        first_top = self.rounding.cell(values[0])[1]
        last_bottom = self.rounding.cell(values[-1])[0]
        low = rows.low.copy()
        high = rows.high.copy()
        in_first = (rows.high <= first_top) & (rows.high > first_top - self.rounding.step)
        if (in_first & self._is_left_censored).any():
            low[in_first] = -np.inf
            high[in_first] = first_top
        in_last = (rows.low >= last_bottom) & (rows.low < last_bottom + self.rounding.step)
        if (in_last & self._is_right_censored).any():
            low[in_last] = last_bottom
            high[in_last] = np.inf
        return CensoredValues(low, high)

    @property
    def _is_left_censored(self) -> Array:
        return ~self.data.events & self.data.hides_below

    @property
    def _is_right_censored(self) -> Array:
        return ~self.data.events & (not self.data.hides_below)

    @cached_property
    def _tally(self) -> tuple[Array, Array]:
        return np.unique(self.empirical.nodes[0], return_counts=True)

    def _share_up_to(self, count: int) -> float:
        """Return Kaplan and Meier's cdf after so many of the observed values."""
        n = len(self.data.values)
        if not self.data.is_censored or not count:
            return float(count / n)
        return float(self.empirical.nodes[1][count - 1] * (n + 1) / n)

    def _is_crowded(self, counts: Array) -> bool:
        """Tell whether the first of these counts, which run inwards, is more than a thin tail would hold."""
        if len(counts) == 1:
            return False
        if not self.is_coarse:
            return counts[0] >= max(_ATOM_ROWS, _ATOM_RATIO * counts[1 : 1 + _NEIGHBOURS].max())
        # Counts that fall towards the end are taken to fall twice as fast beyond it, as light tails do.
        fall = min(counts[0] / counts[1], 1)
        return counts[0] * fall**2 >= _MISSED_ROWS


class VisitRecord(Record):
    """Values that are known to lie between visits, which a margin with a formula is fitted to as they are."""

    data: CurveColumn
    rounding = Rounding()
    floor = NO_FLOOR
    cap = NO_CAP

    @cached_property
    def intervals(self) -> CensoredValues:
        """The visits before and after each value."""
        assert self.data.after is not None
        assert self.data.upper is not None
        is_first = (self.data.after == 0) & (self.data.upper > 0) & self.is_nonnegative
        return CensoredValues(np.where(is_first, -np.inf, self.data.after), self.data.upper)
