"""A column whose level and spread follow the covariate: z = m(x) + s(x) e, where e has its own law."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...laws.empirical import margin_of
from ...numerics.arrays import Array, interior, legendre
from ...sample.columns import Column, GappedColumn, RankedColumn, UniformColumn
from ...series.signs import memory_of, standardized
from .regression import Regression, level_and_spread, with_constant
from .scale import SCORE, Scale, scales_of
from .shrinkage import Shrunk, constants, curve, either, shrink

_CLEAR = 1.5  # a log Bayes factor; with a lower one, steady columns would move on noise
_IMPUTATIONS = 4  # rounds that take the draws inside intervals from the normal law to the column's own
_SHAPE_DEGREE = 5  # of the polynomials in the residual in which a scale's misfit is sought
_PLACE_DEGREE = 4  # and of those in the covariate; higher degrees would add only noise
# In that misfit, a chi-squared of 20 degrees: values and logs extrapolate better than scores.
_LEAD_OF_UNITS = 5
_NEARLY_WHOLE = 0.8  # a row that is worth more than this counts in full


class Curves(NamedTuple):
    """What a saved fit keeps of a margin. A steady one has no scale, coefficients or residuals."""

    evidence: float
    scale: str = ""
    coefficients: Array = np.empty(0)
    of_level: float = 0.0  # its log Bayes factor
    of_spread: float = 0.0
    residuals: Array | None = None  # each value's e, drawn if the value is an interval
    converged: bool = True


@dataclass(frozen=True, eq=False)
class MovingMargin:
    """A column, the covariate's terms in its rows, and its curves."""

    own: Column
    terms: Array
    curves: Curves

    @cached_property
    def adjusted(self) -> Column:
        """Each row's level, or its interval of levels, under the law at its own covariate."""
        if not self.curves.scale:
            return self.own
        low, high = self._levels(self._ends)
        half_widths = (high - low) / 2 if (low < high).any() else None
        return self._with_gaps(UniformColumn(self.own.name, (low + high) / 2, half_widths=half_widths))

    @property
    def anomalies(self) -> Column:
        """Each row's e. The middle of a wide interval would move with the covariate, and a draw does not."""
        return (
            self._with_gaps(RankedColumn(self.own.name, self._residuals)) if self.curves.scale else self.own
        )

    def at(self, terms: Array) -> Column:
        """Return the column as it would be if every row had these terms."""
        if not self.curves.scale:
            return self.own
        column = self._scale.column
        limits = self._ends[1] if column.hides_below else self._ends[0]
        level, spread = level_and_spread(with_constant(terms), self.curves.coefficients)
        e = np.where(column.events, self._residuals, limits)
        return self._with_gaps(self._scale.column_at(level + spread * e))

    def uniforms(self, values: Array, terms: Array) -> Array:
        """Return the levels of new values. A tie has its middle, and a gap stays one."""
        column = self.own.present
        u = np.full(len(values), np.nan)
        if isinstance(column, UniformColumn):
            return np.asarray(margin_of(column).cdf(values))
        has_value = ~np.isnan(values)
        bounds = np.array(self._scale.bounds_of(values[has_value]))
        if self.curves.scale:
            level, spread = level_and_spread(with_constant(terms[has_value]), self.curves.coefficients)
            u[has_value] = np.mean(self._levels((bounds - level) / spread), axis=0)
        else:
            u[has_value] = interior(ndtr(bounds).mean(axis=0))
        return u

    @cached_property
    def _scale(self) -> Scale:
        assert isinstance(self.own.present, RankedColumn)
        return Scale(self.own.present, self.curves.scale or SCORE)

    @cached_property
    def _ends(self) -> Array:
        """Of each value's e."""
        design = with_constant(self.terms[self.own.has_value])
        level, spread = level_and_spread(design, self.curves.coefficients)
        return (np.array([self._scale.low, self._scale.high]) - level) / spread

    @property
    def _residuals(self) -> Array:
        assert self.curves.residuals is not None
        return self.curves.residuals

    def _levels(self, e: Array) -> Array:
        return _levels(e, np.sort(self._residuals))

    def _with_gaps(self, margin: Column) -> Column:
        return margin if self.own.present is self.own else GappedColumn.of(margin, self.own.has_value)


def fit_curves(own: Column, terms: Array, bins: Array, order: Array | None, seed: list[int]) -> Curves:
    """Fit a column on each scale, and keep the one that leaves e most alike along the covariate.

    If the rows have memory, ``order`` is theirs in time.
    """
    column = own.present
    if not isinstance(column, RankedColumn):  # its law was given
        return Curves(-np.inf)
    design = with_constant(terms[own.has_value])
    bins = bins[own.has_value]
    if order is not None:
        order = (np.cumsum(own.has_value) - 1)[order[own.has_value[order]]]
    found: list[tuple[float, Curves]] = []
    for scale in scales_of(column):
        regression = Regression(design, scale.low, scale.high)
        fit = _regressed(regression, order, seed)
        _, of_level, _, of_spread = fit.log_factors
        # The normal scores come first, and decide whether it varies, since they have no outliers.
        evidence = found[0][1].evidence if found else either(of_level, of_spread)
        if evidence < _CLEAR:
            return Curves(evidence)
        residuals = _imputed(regression, fit.coefficients, seed)
        curves = Curves(evidence, scale.name, fit.coefficients, of_level, of_spread, residuals, fit.converged)
        found.append((_misfit(residuals, bins) + _LEAD_OF_UNITS * (scale.name == SCORE), curves))
    return min(found, key=lambda pair: (not pair[1].converged, pair[0]))[1]


def _regressed(regression: Regression, order: Array | None, seed: list[int]) -> Shrunk:
    """Fit, and if heavy tails or memory make the rows worth less than they seem, fit again."""
    size = regression.design.shape[1] - 1
    parts = [constants(1), curve(size), constants(1), curve(size)]
    fit = shrink(regression, parts)
    e = standardized(_imputed(regression, fit.coefficients, seed))
    worth = 2 / max(np.mean(e**4) - 1, 2)  # the variance of a normal e^2, over that of this one
    if order is not None:
        worth /= max(memory_of(track[order]).time for track in (e, standardized(np.abs(e))))
    if worth > _NEARLY_WHOLE:
        return fit
    return shrink(
        Regression(regression.design, regression.low, regression.high, worth), parts, fit.coefficients
    )


def _imputed(regression: Regression, coefficients: Array, seed: list[int]) -> Array:
    """Return each e, drawn inside its interval from the law of all of them: stochastic EM."""
    point = regression(coefficients)
    low = point.low
    high = point.high
    e = high.copy()
    rows = np.flatnonzero(low < high)
    if not len(rows):
        return e
    ends = np.array([low[rows], high[rows]])
    shares = (np.random.default_rng(seed).permutation(len(rows)) + 0.5) / len(rows)
    first, last = ndtr(ends)
    e[rows] = np.clip(ndtri(interior(first + shares * (last - first))), *ends)
    # Where an interval is open, the others tell nothing of the law inside it, so its draw stays normal.
    is_closed = np.isfinite(ends).all(axis=0)
    for _ in range(_IMPUTATIONS):
        ordered = np.sort(e)
        first, last = _levels(ends, ordered)
        drawn = np.interp(first + shares * (last - first), np.arange(1, len(e) + 1) / (len(e) + 1), ordered)
        e[rows] = np.where(is_closed, np.clip(drawn, *ends), e[rows])
    return e


def _levels(e: Array, ordered: Array) -> Array:
    """Return the cdf that puts the k-th of n residuals at k / (n + 1), and is flat just beyond them."""
    n = len(ordered)
    inside = np.interp(e, ordered, np.arange(1, n + 1), left=0.5, right=n + 0.5) / (n + 1)
    return np.where(np.isinf(e), e > 0, inside)


def _misfit(residuals: Array, bins: Array) -> float:
    """Return Neyman's smooth statistic against the residuals' being independent of the covariate."""
    levels = _levels(residuals, np.sort(residuals))
    of_shape = legendre(levels, _SHAPE_DEGREE)[:, 1:]
    places = legendre((bins + 0.5) / (bins.max() + 1), _PLACE_DEGREE)[:, 1:]
    directions, sizes, _ = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)
    return float(np.sum((of_shape.T @ directions[:, sizes > 1e-6 * sizes[0]]) ** 2))
