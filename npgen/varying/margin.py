"""A column whose level and spread follow the covariate: z = m(x) + s(x) e, where e has its own margin."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._errors import InputError
from ..margins.empirical import margin_of
from ..numerics.arrays import Array, interior, legendre
from ..sample.columns import Column, GappedColumn, RankedColumn, UniformColumn
from ..sample.design import unlinked
from ..series.signs import serial_dependence_of, standardized
from .regression import Regression, level_and_spread, with_constant
from .scale import SCORE, Scale, scales_of
from .shrinkage import CLEAR, Shrunk, constants, curve, either, shrink

OWN_LAWS = "own distributions"  # in place of a scale, for groups that share no shape
_IMPUTATIONS = 4  # rounds that take the draws inside intervals from the normal margin to the column's own
_SHAPE_DEGREE = 5  # of the polynomials in the residual in which a scale's misfit is sought
_PLACE_DEGREE = 4  # and of those in the covariate; higher degrees would add only noise
# In that misfit, a chi-squared of 20 degrees: values and logs extrapolate better than scores.
_LEAD_OF_UNITS = 5
_FAR_APART = 2  # times their spread, in normal scores: two groups' values then hardly mingle
_MOST_STRAYS = 10  # rows that the curves may expect beyond a bin's extremes; fewer may be chance
_DECIMALS = 8  # of an interval's levels. They seed later draws, which the curves' rounding must not reach
_SAME_RESIDUAL = 1e-9  # one that is worked out again, as from a saved fit, may differ by rounding
_BLUR = 0.003  # of a saved residual, in spreads; it moves an answer by far less than its standard error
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
    strays: bool = False  # whether the curves put many rows where the data have none


@dataclass(frozen=True, eq=False)
class MovingMargin:
    """A column, the covariate's terms in its rows, and its curves."""

    own: Column
    terms: Array
    curves: Curves
    saved_scores: Array | None = None  # `scores`, if the rows' terms were not saved

    @cached_property
    def adjusted(self) -> Column:
        """Each row's level, or its interval of levels, under the distribution at its own covariate."""
        if not self.curves.scale:
            return self.own
        ends = self._levels(self.ends)
        low, high = np.where(ends[0] < ends[1], ends.round(_DECIMALS), ends)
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
        level, spread = level_and_spread(with_constant(terms), self.curves.coefficients)
        return self._with_gaps(self._scale.column_at(level + spread * self.scores, self._scale.column))

    def unlinked(self) -> "MovingMargin":
        """Return the same margin, with nothing left that ties a value to its row or to its covariate."""
        if self.saved_scores is not None:
            return self
        column = unlinked(self.own)
        if not self.curves.scale:
            return MovingMargin(column, np.empty(0), self.curves)
        # Exact residuals would match each value to its covariate, through the curves. The seed is not saved.
        rng = np.random.default_rng(self._residuals.view(np.uint64))
        noise = rng.uniform(-_BLUR, _BLUR, len(self._residuals))
        scores = (self.scores + noise)[np.lexsort([self.scores, self.own.present.events])]
        curves = self.curves._replace(residuals=np.sort(self._residuals + noise))
        return MovingMargin(column, np.empty(0), curves, scores)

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
    def ends(self) -> Array:
        """Of each value's e."""
        design = with_constant(self.terms[self.own.has_value])
        level, spread = level_and_spread(design, self.curves.coefficients)
        return (np.array([self._scale.low, self._scale.high]) - level) / spread

    @property
    def scores(self) -> Array:
        """Each value's e or, if it is censored, its limit's."""
        if self.saved_scores is not None:
            return self.saved_scores
        column = self._scale.column
        return np.where(column.events, self._residuals, self.ends[1 if column.hides_below else 0])

    @property
    def _residuals(self) -> Array:
        assert self.curves.residuals is not None
        return self.curves.residuals

    def _levels(self, e: Array) -> Array:
        return _levels(e, np.sort(self._residuals))

    def _with_gaps(self, margin: Column) -> Column:
        return margin if self.own.present is self.own else GappedColumn.of(margin, self.own.has_value)


class GroupedMargin(MovingMargin):
    """A column in which each group has its own margin. Its e is a row's normal score within its group."""

    def at(self, terms: Array) -> Column:
        """Return the column as it would be if every row were in this group."""
        scale = self._scales[self._group_of(terms)]
        return self._with_gaps(scale.column_at(self.scores, self._scale.column))

    def unlinked(self) -> MovingMargin:
        """Return the same margin, in which a value keeps only its group."""
        column = self.own.present
        order = np.lexsort([self._residuals, column.values, self._groups])
        curves = self.curves._replace(residuals=self._residuals[order])
        return GroupedMargin(column.take(order), self.terms[self.own.has_value][order], curves)

    def uniforms(self, values: Array, terms: Array) -> Array:
        """Return the levels of new values, each within its own group."""
        u = np.full(len(values), np.nan)
        for group, scale in enumerate(self._scales):
            rows = (self._group_of(terms) == group) & ~np.isnan(values)
            u[rows] = np.mean(self._levels(np.array(scale.bounds_of(values[rows]))), axis=0)
        return u

    @cached_property
    def _group_terms(self) -> Array:
        return np.unique(self.terms, axis=0)

    def _group_of(self, terms: Array) -> Array:
        return (terms @ self._group_terms.T).argmax(axis=-1)

    @cached_property
    def _groups(self) -> Array:
        return self._group_of(self.terms[self.own.has_value])

    @cached_property
    def _scales(self) -> list[Scale]:
        column = self._scale.column
        rows = (np.flatnonzero(self._groups == group) for group in range(len(self._group_terms)))
        return [Scale(column.take(each), SCORE) for each in rows]

    @cached_property
    def _scale(self) -> Scale:
        assert isinstance(self.own.present, RankedColumn)
        return Scale(self.own.present, SCORE)

    @cached_property
    def ends(self) -> Array:
        """Of each value's normal score within its group."""
        ends = np.empty((2, len(self._groups)))
        for group, scale in enumerate(self._scales):
            ends[:, self._groups == group] = scale.low, scale.high
        return ends

    def _levels(self, e: Array) -> Array:
        return np.where(np.isinf(e), e > 0, interior(ndtr(e)))


def moving_margin(own: Column, terms: Array, curves: Curves) -> MovingMargin:
    """Return a column with its curves."""
    return (GroupedMargin if curves.scale == OWN_LAWS else MovingMargin)(own, terms, curves)


def fit_curves(
    own: Column,
    terms: Array,
    bins: Array,
    order: Array | None,
    seed: list[int],
    are_groups: bool,
    weight: float,
) -> Curves:
    """Fit a column on each scale, and keep the one that leaves e most alike along the covariate.

    Groups that this does not describe keep their own distributions. If the rows are serially dependent,
    ``order`` is theirs in time.
    """
    column = own.present
    if not isinstance(column, RankedColumn):  # its distribution was given
        return Curves(-np.inf)
    design = with_constant(terms[own.has_value])
    bins = bins[own.has_value]
    if order is not None:
        order = (np.cumsum(own.has_value) - 1)[order[own.has_value[order]]]
    found: list[tuple[float, Curves]] = []
    for scale in scales_of(column):
        regression = Regression(design, scale.low, scale.high, weight)
        fit = _regressed(regression, order, seed)
        _, of_level, _, of_spread = fit.log_factors
        # The normal scores come first, and decide whether it varies, since they have no outliers.
        evidence = found[0][1].evidence if found else either(of_level, of_spread)
        if evidence < CLEAR:
            return Curves(evidence)
        residuals = _imputed(regression, fit.coefficients, seed)
        curves = Curves(evidence, scale.name, fit.coefficients, of_level, of_spread, residuals, fit.converged)
        curves = curves._replace(strays=_has_strays(regression, curves, bins, order))
        found.append((_misfit(residuals, bins) + _LEAD_OF_UNITS * (scale.name == SCORE), curves))
    best = min(found, key=lambda pair: (not pair[1].converged, pair[0]))[1]
    if are_groups and (best.strays or _are_far_apart(best, design)):
        return _with_own_laws(own, terms, best, seed)
    return best


def _has_strays(regression: Regression, curves: Curves, bins: Array, order: Array | None) -> bool:
    """Tell whether the curves expect many of some bin's rows beyond the most extreme one that it has."""
    assert curves.residuals is not None
    ordered = np.sort(curves.residuals)
    level, spread = level_and_spread(regression.design, curves.coefficients)
    rows_to_one = 1 if order is None else serial_dependence_of(standardized(curves.residuals)[order]).time
    for rows in (bins == k for k in np.unique(bins)):
        extremes = np.array([[regression.low[rows].min()], [regression.high[rows].max()]])
        below, not_above = _levels((extremes - level[rows]) / spread[rows], ordered)
        if max(below.sum(), (1 - not_above).sum()) > _MOST_STRAYS * rows_to_one:
            return True
    return False


def _are_far_apart(curves: Curves, design: Array) -> bool:
    """Normal scores close the gap between two such groups, so the tail of one would reach into the other."""
    level, spread = level_and_spread(np.unique(design, axis=0), curves.coefficients)
    distances = np.abs(level - level[:, None]) / ((spread + spread[:, None]) / 2)
    return curves.scale == SCORE and bool(distances.max() > _FAR_APART)


def _with_own_laws(own: Column, terms: Array, curves: Curves, seed: list[int]) -> Curves:
    """Return curves that leave each group its own distribution."""
    for group in np.unique(terms, axis=0):
        rows = own.has_value & (terms == group).all(axis=1)
        if len(np.unique(own.values[rows & own.events])) < 2 - own.events[rows].all():
            raise InputError(
                f"the groups differ so much in {own.name!r} that each needs a distribution of its own, "
                "and one has "
                "too few observed values for that; leave it out"
            )
    curves = curves._replace(scale=OWN_LAWS, converged=True, strays=False)
    ends = GroupedMargin(own, terms, curves).ends
    low, high = ndtr(ends)
    shares = _shares(ends, seed)
    return curves._replace(residuals=ndtri(interior(low + shares * (high - low))))


def _regressed(regression: Regression, order: Array | None, seed: list[int]) -> Shrunk:
    """Fit, and if heavy tails or serial dependence make the rows worth less than they seem, fit again."""
    size = regression.design.shape[1] - 1
    parts = [constants(1), curve(size), constants(1), curve(size)]
    fit = shrink(regression, parts)
    e = standardized(_imputed(regression, fit.coefficients, seed))
    worth = 2 / max(np.mean(e**4) - 1, 2)  # the variance of a normal e^2, over that of this one
    if order is not None:
        worth /= max(serial_dependence_of(track[order]).time for track in (e, standardized(np.abs(e))))
    if worth > _NEARLY_WHOLE:
        return fit
    return shrink(
        Regression(regression.design, regression.low, regression.high, worth * regression.worth),
        parts,
        fit.coefficients,
    )


def _imputed(regression: Regression, coefficients: Array, seed: list[int]) -> Array:
    """Return each e, drawn inside its interval from the distribution of all of them: stochastic EM."""
    point = regression(coefficients)
    low = point.low
    high = point.high
    e = high.copy()
    rows = np.flatnonzero(low < high)
    if not len(rows):
        return e
    ends = np.array([low[rows], high[rows]])
    shares = _shares(ends, seed)
    first, last = ndtr(ends)
    e[rows] = np.clip(ndtri(interior(first + shares * (last - first))), *ends)
    # Where an interval is open, the others tell nothing of the margin inside it, so its draw stays normal.
    is_closed = np.isfinite(ends).all(axis=0)
    for _ in range(_IMPUTATIONS):
        ordered = np.sort(e)
        first, last = _levels(ends, ordered)
        drawn = np.interp(first + shares * (last - first), np.arange(1, len(e) + 1) / (len(e) + 1), ordered)
        e[rows] = np.where(is_closed, np.clip(drawn, *ends), e[rows])
    return e


def _shares(ends: Array, seed: list[int]) -> Array:
    """Return how far through each interval its draw lies, whatever the rows' order or the column's sign."""
    count = ends.shape[1]
    shares = np.empty(count)
    is_mirrored = np.tanh(ends).sum() < 0
    order = np.lexsort((-ends[::-1] if is_mirrored else ends).round(6))
    shares[order] = (np.random.default_rng(seed).permutation(count) + 0.5) / count
    return 1 - shares if is_mirrored else shares


def _levels(e: Array, ordered: Array) -> Array:
    """Return the cdf that puts the k-th of n residuals at k / (n + 1), and is flat just beyond them."""
    n = len(ordered)
    nearest = np.clip(e, ordered[0], ordered[-1])
    e = np.where(np.abs(e - nearest) < _SAME_RESIDUAL, nearest, e)
    inside = np.interp(e, ordered, np.arange(1, n + 1), left=0.5, right=n + 0.5) / (n + 1)
    return np.where(np.isinf(e), e > 0, inside)


def _misfit(residuals: Array, bins: Array) -> float:
    """Return Neyman's smooth statistic against the residuals' being independent of the covariate."""
    levels = _levels(residuals, np.sort(residuals))
    of_shape = legendre(levels, _SHAPE_DEGREE)[:, 1:]
    places = legendre((bins + 0.5) / (bins.max() + 1), _PLACE_DEGREE)[:, 1:]
    directions, sizes, _ = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)
    return float(np.sum((of_shape.T @ directions[:, sizes > 1e-6 * sizes[0]]) ** 2))
