"""The empirical distribution of a column."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._errors import LAWS, Argument, InputError, Message
from .._types import Label
from ..numerics.arrays import SMALLEST, Array, evenly_spaced
from ..sample.censored import LeftCensoredColumn, RightCensoredColumn
from ..sample.columns import Column, RankedColumn, computed_once
from ..sample.design import CurveColumn
from .base import Boundary, Margin
from .kernel_density import MOST_KERNELS, NODES, kernel_log_density

EMPIRICAL = "empirical"
_DISCRETE = 0.5  # a column in which more of the distinct values repeat has no values between them
_ATOM_ROWS = 5  # so many at an end of the data are a floor or a cap, not a coincidence
_KOLMOGOROV = 1.75  # over sqrt(n): a right distribution passes this distance once in 200 samples
_PLAIN = 0.04  # a smaller distance between two cdfs changes few answers
_UNLIKELY = 1e-3  # the number of rows that a distribution expects as far out as one that was seen
_COMPARED = 200  # values at which a distribution is set against the data


class EmpiricalMargin(Margin):
    """The margin that puts the k-th smallest of n values at k / (n + 1), and joins them by straight lines.

    A tie is an atom, and a large one at an end of the data ends the distribution. Counts and ratings keep to
    the values that the data holds, and other whole numbers are rounded up to whole ones.
    """

    def __init__(self, column: RankedColumn) -> None:
        self.name = column.name
        self.column = column

    @cached_property
    def is_discrete(self) -> bool:
        return bool(np.mean(self._counts > 1) > _DISCRETE)

    @property
    def known_levels(self) -> tuple[float, float]:
        return self.nodes[1][0], self.nodes[1][-1]

    @property
    def edges(self) -> list[Boundary]:
        values = np.unique(self.nodes[0])
        is_wide = self._counts >= self.column.wide_tie
        atoms = np.union1d(values[is_wide], self._end_atoms)
        ends = np.setdiff1d(values[[0, -1]], atoms)
        return [
            *(Boundary.of_atom(value, value) for value in atoms),
            *(Boundary(value, "the end of its data's range") for value in ends),
        ]

    def cdf(self, x: Array) -> Array:
        values, levels = self.nodes
        if self.is_discrete:
            below = levels[np.maximum(np.searchsorted(values, x, "right") - 1, 0)]
        else:
            below = np.interp(x, values, levels)
        has_floor, has_cap = self.has_end_atoms
        has_cap &= levels[-1] > 1 - 2 / len(self.column.values)  # censoring may hide more beyond it
        has_floor &= not self.column.hidden_by_censoring(False)[0]
        return np.select([has_cap & (x >= values[-1]), has_floor & (x < values[0])], [1, 0], below)

    def ppf(self, u: Array) -> Array:
        values, levels = self.nodes
        if self.is_discrete:
            return values[np.minimum(np.searchsorted(levels, u), len(values) - 1)]
        return np.ceil(self.between(u)) if self.is_whole else self.between(u)

    def between(self, u: Array) -> Array:
        values, levels = self.nodes
        return np.interp(u, levels, values)

    def logpdf(self, x: Array) -> Array:
        lowest, highest = self.nodes[0][[0, -1]]
        return np.where((x < lowest) | (x > highest), -np.inf, self._log_density(np.clip(x, lowest, highest)))

    def rounded_down(self, x: Array) -> Array:
        return np.floor(x) if self.is_whole else x

    def span(self, x: Array) -> tuple[Array, Array]:
        values, levels = self.nodes
        first = np.searchsorted(values, x, "left")
        last = np.searchsorted(values, x, "right") - 1
        below = levels[np.minimum(first - self.is_discrete, len(levels) - 1)]
        if self.is_whole and not self.is_discrete:
            below = np.interp(x - 1, values, levels)
        below = np.where(first, below, self.column.hidden_by_censoring(False)[0])
        ends = np.where(last > first, [below, self.cdf(x)], np.interp(x, values, levels))
        return ends, 1 - ends

    def redrawn(
        self, u: Array, rng: np.random.Generator, column: Array, share: float = 1.0
    ) -> "EmpiricalMargin":
        return empirical_margin(replace(self.column, values=self.ppf(u), observed=None))

    def on_record(self, record: RankedColumn) -> Margin:
        return margin_of(record)

    def on_rows(self, rows_of: Callable[[Array], Array]) -> Margin:
        return margin_of(self.column.take(rows_of(self.column.values)))

    def disagreement(self, law: Margin) -> list[str]:
        """Return a warning if another distribution for this column plainly disagrees with it."""
        if isinstance(self.column, CurveColumn) and self.column.after is not None:
            return self._disagreement_with_visits(law, self.column)
        values, levels = self.nodes
        gaps = np.flatnonzero(np.diff(values) > 0)  # a distribution may cross the data's cdf anywhere in one
        if not len(gaps):
            return []
        gaps = gaps[np.unique(np.linspace(0, len(gaps) - 1, _COMPARED).astype(int))]
        below = law.cdf(values[gaps])
        above = law.cdf(np.nextafter(values[gaps + 1], -np.inf))
        distances = np.maximum(below - levels[gaps + 1], levels[gaps] - above)
        worst = distances.argmax()
        is_unlikely = len(self.column.values) * np.array([above[0], law.sf(values[gaps[-1]])]) < _UNLIKELY
        if distances[worst] > max(_KOLMOGOROV / np.sqrt(len(values)), _PLAIN):
            at = gaps[worst]
            sign = f"it has {below[worst]:.0%} up to {values[at]:g}, and they have {levels[at]:.0%}"
        elif is_unlikely.any():
            sign = f"it gives {values[0 if is_unlikely[0] else -1]:g}, which they hold, next to no chance"
        else:
            return []
        return [self._disagrees(sign)]

    def _disagreement_with_visits(self, law: Margin, column: CurveColumn) -> list[str]:
        """Spread each row over its interval as the margin would. If that is right, they then follow it."""
        low, high = (law.unrounded.cdf(np.asarray(ends)) for ends in (column.after, column.upper))
        levels = np.linspace(0, 1, _COMPARED)[1:-1]
        spread = np.array(
            [np.clip((u - low) / np.maximum(high - low, SMALLEST), 0, 1).mean() for u in levels]
        )
        worst = np.abs(spread - levels).argmax()
        if abs(spread - levels)[worst] <= max(_KOLMOGOROV / np.sqrt(len(low)), _PLAIN):
            return []
        return [self._disagrees(f"its {levels[worst]:.0%} quantile has {spread[worst]:.0%} of them below it")]

    def _disagrees(self, sign: str) -> str:
        return f"the margin of {self.name!r} disagrees with the data: {sign}. Ignore this if it is meant"

    def warnings_at(self, x: Array) -> list[str]:
        lowest, highest = self.nodes[0][[0, -1]]
        if not ((x < lowest).any() or (x > highest).any()):
            return []
        return [
            Message(
                f"a value of {self.name!r} is beyond the data's range, {lowest:g} to {highest:g}, "
                "and was taken as the nearer end of it",
                remedy=["leave out ", LAWS, " to extrapolate"],
            )
        ]

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """The observed values in order, and the level of each."""
        n = len(self.column.values)
        return self.column.values[self.column.ranking.order], np.arange(1, n + 1) / (n + 1)

    @cached_property
    def _counts(self) -> Array:
        return np.unique(self.nodes[0], return_counts=True)[1]

    @cached_property
    def is_whole(self) -> bool:
        return not (self.nodes[0] % 1).any()

    @cached_property
    def _log_density(self) -> Callable[[Array], Array]:
        """Kernels at the quantiles that lie in neither a floor nor a cap."""
        levels = self.nodes[1]
        quantiles = self.between(np.linspace(levels[0], levels[-1], min(len(levels), MOST_KERNELS)))
        centres = quantiles[~np.isin(quantiles, self._end_atoms)]
        if len(np.unique(centres)) < 2:
            raise InputError(
                Message(
                    f"{self.name!r} has too few distinct observed values for a density",
                    remedy=["give it a distribution in ", LAWS],
                )
            )
        shown = 1 - sum(self.column.hidden_by_censoring(False))
        mass = shown * len(centres) / len(quantiles)
        return kernel_log_density(centres, mass, self.between(np.linspace(0, 1, NODES)))

    @property
    def has_end_atoms(self) -> Array:
        """Whether many rows have the lowest value, and whether many have the highest."""
        return self._counts[[0, -1]] >= _ATOM_ROWS

    @property
    def _end_atoms(self) -> Array:
        return self.nodes[0][[0, -1]][self.has_end_atoms]


class _CensoredMargin(EmpiricalMargin):
    """The same under censoring on one side, where Kaplan and Meier's curve stands for k / n."""

    def redrawn(
        self, u: Array, rng: np.random.Generator, column: Array, share: float = 1.0
    ) -> EmpiricalMargin:
        n = len(self.column.values)
        return empirical_margin(self.column.take(evenly_spaced(n, len(u) / n)).resampled(u, rng))


class _RightCensoredMargin(_CensoredMargin):
    column: RightCensoredColumn

    def cdf(self, x: Array) -> Array:
        self._require_shown(x > self.column.curve.steps[-1])
        return super().cdf(x)

    def ppf(self, u: Array) -> Array:
        self._require_shown(u > self.known_levels[1])
        return super().ppf(u)

    def span(self, x: Array) -> tuple[Array, Array]:
        self._require_shown(x > self.column.curve.steps[-1])
        return super().span(x)

    def warnings_at(self, x: Array) -> list[str]:
        return super().warnings_at(np.minimum(x, self.nodes[0][-1]) if self.column.curve.survival[-1] else x)

    def _require_shown(self, is_beyond: Array) -> None:
        if self.column.curve.survival[-1] > 0 and is_beyond.any():
            raise InputError(
                Message(
                    f"censoring hides the tail of {self.name!r} above {self.column.curve.steps[-1]:g}, so "
                    "its chances are known only below that",
                    remedy=["give it a distribution in ", LAWS, ", such as 'weibull_min'"],
                )
            )

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        n = len(self.column.values)
        curve = self.column.curve
        events = curve.events.astype(int)
        shares = np.repeat(curve.survival[:-1] / curve.at_risk, events)
        return np.repeat(curve.steps, events), np.cumsum(shares) * n / (n + 1)


class _LeftCensoredMargin(_CensoredMargin):
    column: LeftCensoredColumn

    def cdf(self, x: Array) -> Array:
        self._require_shown(x < self.column.values.min())
        return super().cdf(x)

    def ppf(self, u: Array) -> Array:
        self._require_shown(u < self.column.hidden_by_censoring(False)[0])
        return super().ppf(u)

    def span(self, x: Array) -> tuple[Array, Array]:
        self._require_shown(x < self.column.values.min())
        return super().span(x)

    def warnings_at(self, x: Array) -> list[str]:
        return super().warnings_at(
            np.maximum(x, self.nodes[0][0]) if self.column.hidden_by_censoring(False)[0] else x
        )

    def _require_shown(self, is_beyond: Array) -> None:
        if self.column.hidden_by_censoring(False)[0] and is_beyond.any():
            raise InputError(
                Message(
                    f"detection limits hide the tail of {self.name!r} below {self.column.values.min():g}, so "
                    "its chances are known only above that",
                    remedy=["give it a distribution in ", LAWS, ", such as 'lognorm'"],
                )
            )

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        n = len(self.column.values)
        negated, above = empirical_margin(self.column.mirror).nodes
        levels = n / (n + 1) - np.append(0, above[:-1])
        return -negated[::-1], levels[::-1]


class UniformMargin(Margin):
    """The distribution of a column that was given on the uniform scale."""

    def __init__(self, name: Label) -> None:
        self.name = name

    def cdf(self, x: Array) -> Array:
        outside = (x < 0) | (x > 1)
        if np.any(outside):
            raise InputError(
                Message(
                    f"{self.name!r} was fitted with ",
                    Argument("margins", "uniform"),
                    f", so its values lie in [0, 1], not at {x[outside].flat[0]:g}",
                    remedy=["to work in other units, give its distribution in ", LAWS],
                )
            )
        return x

    def ppf(self, u: Array) -> Array:
        return u

    def logpdf(self, x: Array) -> Array:
        return np.zeros(x.shape)


def margin_of(column: Column) -> Margin:
    """Return the data's own distribution of any column."""
    record = column.record
    return empirical_margin(record) if isinstance(record, RankedColumn) else UniformMargin(column.name)


@computed_once
def empirical_margin(column: RankedColumn) -> EmpiricalMargin:
    """Return the distribution of a column that is known by its ranks."""
    if isinstance(column, RightCensoredColumn):
        return _RightCensoredMargin(column)
    return _LeftCensoredMargin(column) if column.hides_below else EmpiricalMargin(column)
