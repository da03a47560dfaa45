"""A covariate: a number, a date, a cycle or a category, and the curves along it."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from .._arguments import numbers
from .._errors import InputError, without_remedy
from ..numerics.arrays import Array
from ..sample.dates import NoDate, TimeAxis, as_dates, as_series

_SPLINES = 14  # along the ranks; the penalty does the smoothing, and these can follow three waves
_SLOPE = 0.02  # of the penalty, beside the curvature's: a straight line is cheap, but not free
_HARMONICS = 6  # of a cycle; they follow a season of two months, and the penalty smooths
_MOST_BINS = 16  # of the covariate; more would cost tables and show no more
_FEWEST_BINS = 4  # fewer could not show a curve
_ROWS_A_BIN = 30  # each bin has one copula, and costs one table
_HOLE = 1 / 12  # of a cycle; further than this from every row, a phase was not seen
_NO_ZONE = TimeAxis()


@dataclass(frozen=True, eq=False)
class Covariate:
    """Maps a covariate's values to *positions*: ranks in [0, 1], phases in [0, 1), or groups' numbers.

    Attributes
    ----------
    name : str or int
    is_date : bool
    knots, levels : ndarray
        Some of the values that were seen, and their positions. For a cycle, both are phases.
    cycle : float
        Its length, or 0 if there is none.
    categories : tuple
    time : TimeAxis
        How any dates are counted in days.
    origin : float
        The phase at which the bins of a cycle begin.
    """

    name: Any
    is_date: bool
    knots: Array
    levels: Array
    cycle: float = 0.0
    categories: tuple[Any, ...] = ()
    time: TimeAxis = _NO_ZONE
    origin: float = 0.0

    def positions(self, x: Any) -> tuple[Array, list[str]]:
        """Return the positions of some values, and a warning if any lies beyond those that were seen."""
        if self.categories:
            return self._group_numbers(x), []
        values, warnings = self._as_numbers(x)
        positions = self.positions_of(values)
        if self.cycle:
            distances = np.abs((positions[..., None] - self.levels + 0.5) % 1 - 0.5).min(axis=-1)
            if (distances > _HOLE).any():
                warnings.append(
                    f"the data have no row near this part of the cycle of {self.name!r}, so the fit is a "
                    "guess"
                )
        elif ((values < self.knots[0]) | (values > self.knots[-1])).any():
            first, last = self.in_units(self.knots[[0, -1]])
            warnings.append(
                f"{self.name!r} runs from {first} to {last} in the data; beyond that, the fit holds the "
                "values at the nearer end"
            )
        return positions, warnings

    def positions_of(self, values: Array) -> Array:
        """Return the positions of numbers, which for dates are days."""
        return (
            values / self.cycle % 1 if self.cycle else np.asarray(np.interp(values, self.knots, self.levels))
        )

    def as_numbers(self, x: Any) -> Array:
        """Return values as floats."""
        return self._as_numbers(x)[0]

    def _as_numbers(self, x: Any) -> tuple[Array, list[str]]:
        if not self.is_date:
            return numbers(f"a value of {self.name!r}", x, -np.finfo(float).max, np.finfo(float).max), []
        cells = as_series(x).array if hasattr(x, "to_numpy") and np.ndim(x) == 1 else np.ravel(x)
        try:
            dates = as_dates(cells)
        except NoDate as error:
            raise InputError(
                f"{self.name!r} holds dates, so give dates such as '2020-07-01', not "
                f"{str(cells[error.place])!r}, which {without_remedy(error.problem)}"
            ) from None
        warnings = []
        if dates.tz is not None and not self.time.zone:
            warnings.append(f"the dates of {self.name!r} have no time zone, so that of this value is ignored")
        return self.time.days(dates).reshape(np.shape(x)), warnings

    def in_units(self, values: Array) -> Any:
        """Return numbers as the user would write them."""
        return self.time.dates(values) if self.is_date else values

    def grid(self, count: int) -> Any:
        """Return values that span the covariate: its groups, one cycle, or its range by even ranks."""
        if self.categories:
            return list(self.categories)
        if self.cycle:
            return self.in_units(self.cycle * np.linspace(0, 1, count))
        values = np.interp(np.linspace(self.levels[0], self.levels[-1], count), self.levels, self.knots)
        margin = 2e-5 * self.is_date  # of a day, so that whole seconds stay inside the range
        return self.in_units(np.clip(values, self.knots[0] + margin, self.knots[-1] - margin))

    def terms(self, positions: Array) -> Array:
        """Return curves with the smoothest first, scaled so that like coefficients make a likely curve.

        With independent coefficients of variance v, the curve has the prior of a P-spline, and the mean
        square v. Groups get contrasts, which shrink them together.
        """
        if self.categories:
            return self._contrasts[positions.astype(int)]
        if not self.cycle:
            return _rank_curves()(positions)
        orders = np.repeat(np.arange(1, _HARMONICS + 1), 2)
        shifts = np.tile([0, np.pi / 2], _HARMONICS)
        return np.cos(2 * np.pi * positions[..., None] * orders - shifts) / orders**2

    def bins(self, positions: Array) -> Array:
        """Return each row's bin, numbered from 0. Bins have about equal numbers of rows."""
        if self.cycle and self.is_date:
            positions = (positions - self.origin).round(9) % 1
        if not self.categories:
            count = int(np.clip(len(positions) // _ROWS_A_BIN, _FEWEST_BINS, _MOST_BINS))
            if len(np.unique(positions)) > count:
                positions = np.searchsorted(np.quantile(positions, np.arange(1, count) / count), positions)
        return np.unique(positions, return_inverse=True)[1]

    def describe(self) -> str:
        """Return what kind of covariate this is."""
        if self.categories:
            return f"{self.name}, in {len(self.categories)} groups"
        if self.cycle:
            days = " day" if self.cycle == 1 else " days"
            unit = days if self.is_date else ""
            clock = f", by the clock of {self.time.zone}" if self.time.zone and self.time.by_clock else ""
            return f"{self.name}, in a cycle of {self.cycle:.5g}{unit}{clock}"
        return "{}, from {} to {}".format(self.name, *map(self.label, self.in_units(self.knots[[0, -1]])))

    def label(self, x: Any, digits: int = 6) -> str:
        """Return one value in a few characters."""
        return f"{x:.{digits}g}" if isinstance(x, float) else str(x).removesuffix(" 00:00:00")

    def short_label(self, x: Any) -> str:
        """Return a value of the grid in a few characters."""
        return x.strftime(self.date_format) if self.is_date else self.label(x, 4)

    def values_at(self, positions: Array) -> Any:
        """Return where on a plot's axis these positions lie."""
        if self.categories:
            return positions
        return self.in_units(
            self.cycle * positions if self.cycle else np.interp(positions, self.levels, self.knots)
        )

    @property
    def date_format(self) -> str:
        """How to write a date. In a cycle, that is only its part that comes round."""
        if not self.cycle:
            return "%Y-%m-%d"
        if self.cycle <= 1:
            return "%H:%M"
        return "%a" if self.cycle == 7 else "%d %b"

    @cached_property
    def _contrasts(self) -> Array:
        count = len(self.categories)
        return np.linalg.eigh(np.eye(count) - 1 / count)[1][:, 1:]

    def _group_numbers(self, x: Any) -> Array:
        labels = np.asarray(x, dtype=object)
        places = {category: k for k, category in enumerate(self.categories)}
        try:
            return np.array([places[plain(label)] for label in labels.flat], float).reshape(labels.shape)
        except (KeyError, TypeError) as error:
            raise InputError(
                f"{self.name!r} has the groups {list(self.categories)}, and not {error}"
            ) from None


def plain(label: Any) -> Any:
    """Return a group's label as a saved fit can hold it."""
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, str | int | float) else str(label)


@cache
def _rank_curves() -> BSpline:
    """Return the eigenvectors of a P-spline's penalty, each over the root of its eigenvalue."""
    identity = np.eye(_SPLINES)
    first = np.diff(identity, 1, axis=0)
    second = np.diff(identity, 2, axis=0)
    roughnesses, directions = np.linalg.eigh(second.T @ second + _SLOPE * first.T @ first)
    # The sign of an eigenvector is arbitrary, and saved coefficients depend on it.
    coefficients = directions[:, 1:] * np.sign(directions[0, 1:]) / np.sqrt(roughnesses[1:])
    knots = np.arange(-3, _SPLINES + 1) / (_SPLINES - 3)
    values = BSpline(knots, coefficients, 3)(np.linspace(0, 1, 201))
    return BSpline(knots, (coefficients - values.mean(axis=0)) / np.sqrt(values.var(axis=0).sum()), 3)
