"""The resamples of a fit, and the intervals and bands that are read from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from .._arguments import choice, numbers
from .._errors import FitError, InputError, warn
from .._parallel import Failure
from .._types import Rng
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..families.family import Family
from ..models.base import Estimate
from ..models.recipe import Recipe
from ..models.result import Fit
from ..numerics.arrays import SMALLEST, Array, interior
from ..sample.sample import Sample
from ..series.sequence import sequence_of
from . import curves
from .halves import Halves, stretched
from .intervals import (
    Interval,
    answers,
    as_replicates,
    half_width,
    interval_of,
    on_resamples,
    percentile_interval,
    value_of,
)
from .measures import CURVES, LOGITS, RANGES, extremes, measures, quantities, quantity
from .resampling import Resampler, attempt, resample

Source = Resampler | Halves
OfFit = Callable[[Fit], Any]

_FEWEST_DRAWS = 50  # rows; a fitted margin needs so many, however little the record is worth
_DRAWS_OUTSIDE = 10  # of an interval from draws, which only widens one from halves; more cost a fit each
_ROUNDING = 1e-9  # by which a resample at the edge of a family's range may pass it


class Replicate(NamedTuple):
    """A resample's compact estimate, and the source and the seed that drew it."""

    estimate: Estimate
    source: int
    seed: int
    measures: dict[str, Any]  # empty if they cost much, and so wait until they are asked for


class Answer(NamedTuple):
    """A function's value on one resample, and whether it estimated a margin anew."""

    value: Array
    has_redrawn: bool


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`. Pass it to a plot to draw the fit with its band.

    Attributes
    ----------
    fit : Fit
        The fit that was resampled.
    level : float
        The confidence level of its intervals and bands.
    n_resamples : int
        The number of resamples that could be fitted.
    """

    fit: Fit
    level: float
    n_resamples: int
    _resamplers: Sequence[Source]
    _refits: Sequence[Replicate]
    _n_jobs: int = 1
    _drawn: list["Bootstrap"] = field(default_factory=list)  # the result of `_draws`, once it is made

    def interval(self, name: str | OfFit, *, n_jobs: int = 1) -> Interval:
        """Return the confidence interval of a quantity.

        A name and a function get different kinds of interval, so ``interval("tau")`` is not quite
        ``interval(lambda fit: fit.copula.tau)``. For a name, it is the estimate plus or minus a quantile of
        the resamples' absolute errors, which allows for the estimator's bias; prefer it where there is one.
        For a function, it is the percentile interval of the resamples' own values. That is as skewed as they
        are and stays in range, as a return period or a small chance needs.

        Parameters
        ----------
        name : str or callable
            "tau", "rho", "lower_tail", "upper_tail", or a family's parameter such as "theta". Or a function
            of a fit, such as ``lambda fit: npgen.return_period(fit, event)``, which may return an array.
            Risk answers estimate the data's own margins, and any fitted ones, anew in each resample; SciPy
            distributions stay fixed.
        n_jobs : int
            The number of processes that run a function, or -1 for one a core. It does not change the result.
            A run of over two seconds shows a progress bar in a notebook or a terminal.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval, in the shape of the quantity.

        See Also
        --------
        replicates : The values that a function's interval is read from.

        Examples
        --------
        >>> import npgen
        >>> boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("fox"), "gumbel"), n_resamples=39, rng=1)
        >>> low, high = boot.interval(lambda fit: npgen.return_period(fit, [5, 15], kind="or"))
        >>> low < float(npgen.return_period(boot.fit, [5, 15], kind="or")) < high
        True
        """
        if not callable(name):
            return self._symmetric_interval(name)
        ends, warnings = self._percentile_interval(name, n_jobs)
        if self._halves:
            ends, warnings = self._widened_by_draws(ends, warnings, name, n_jobs)
        warn(warnings)
        return interval_of(*ends)

    def replicates(self, function: OfFit, *, n_jobs: int = 1) -> Array:
        """Return a function's value on each resample, from which `interval` reads its ends.

        To set the fits of two records against each other, give their bootstraps different ``rng``, and take
        the quantiles of the difference of their replicates.

        Parameters
        ----------
        function : callable
            A function of a fit, as in `interval`.
        n_jobs : int
            The number of processes, or -1 for one a core. It does not change the result.

        Returns
        -------
        ndarray
            One row a resample. One that has no answer, of which there is a warning, holds NaN.

        Examples
        --------
        >>> import npgen
        >>> boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("acme"), "frank"), n_resamples=19, rng=1)
        >>> boot.replicates(lambda fit: fit.copula.tail_dependence).shape
        (19, 2)
        """
        if not callable(function):
            raise InputError(
                f"replicates needs a function of a fit, such as lambda f: f.copula.tau, not {function!r}"
            )
        outcomes, _ = self._outcomes(function, n_jobs)
        return as_replicates(outcomes)

    def band(self, name: str, t: ArrayLike, *, simultaneous: bool = False) -> Interval:
        """Return the confidence band of a curve.

        Parameters
        ----------
        name : {"kendall", "lambda", "generator"}
            The curve. "K" also stands for "kendall".
        t : array_like
            The points at which the band is wanted, in [0, 1].
        simultaneous : bool
            Cover the curve at all these t at once, not at each in turn.

        Returns
        -------
        low, high : ndarray
            The edges of the band, in the shape of ``t``.

        Examples
        --------
        >>> import npgen
        >>> boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("acme"), "frank"), n_resamples=19, rng=1)
        >>> low, high = boot.band("kendall", 0.5)
        >>> bool(low < boot.fit.copula.kendall.cdf(0.5) < high)
        True
        """
        name = choice("curve", "kendall" if name in ("K", "k") else name, CURVES)
        if self.fit._sole_edge is not self.fit:
            return self._of_sole_edge.band(name, t, simultaneous=simultaneous)
        points = numbers("t", t, 0, 1)
        copula = self.fit.copula._require_archimedean_part("a band")
        if copula is not self.fit.copula:
            warn(["this is the band of fit.copula.start, the generator that the model tilts"])
        widths = self._half_widths(name, points, simultaneous)
        if name == "generator":
            return _generator_band(copula, points, widths)
        centre = CURVES[name](copula, points)
        lowest, highest = (points, 1) if name == "kendall" else (points - 1, 0)
        return Interval(np.maximum(centre - widths, lowest), np.minimum(centre + widths, highest))

    def __repr__(self) -> str:
        lines = [
            f"{self.level:.4g} confidence intervals for {self.fit.model}, from {self.n_resamples} resamples"
        ]
        if self._halves:
            lines[0] += f", each a half of {self._halves.blocks.count} blocks of rows"
        for name, value in quantities(self.fit.copula).items():
            low, high = self.interval(name)
            lines.append(f"  {name:<11}{value:8.4f}  ({low:.4f}, {high:.4f})")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    @property
    def _halves(self) -> Halves | None:
        return self._resamplers[0] if isinstance(self._resamplers[0], Halves) else None

    @property
    def _stretch(self) -> float:
        return self._halves.stretch(self.level) if self._halves else 1.0

    @property
    def _seed(self) -> int:
        """That of any further resamples."""
        return self._refits[0].seed

    # Quantities and curves that have names. Their true values under each source are known.

    def _symmetric_interval(self, name: str) -> Interval:
        estimates = quantities(self.fit.copula)
        name = name if name in estimates else choice("quantity", name, estimates)
        width = self._stretch * half_width(np.abs(self._errors[name]), self.level)
        lowest, highest = self._range_of(name)
        low = max(estimates[name] - width, lowest)
        high = min(estimates[name] + width, highest)
        return Interval(float(low), float(high))

    def _range_of(self, name: str) -> tuple[float, float]:
        """Return a quantity's range in the model: an extreme member that no resample passes bounds it."""
        copula = self.fit.copula
        ranges = RANGES | (copula.ranges(copula.dim) if isinstance(copula, Family) else {})
        lowest, highest = ranges[name]
        estimate = quantities(copula)[name]
        resampled = self._measures[name]
        for extreme in extremes(copula):
            with np.errstate(all="ignore"):  # a user's formula may be 0 / 0 at the very end
                value = quantity(extreme, name)
            if resampled.min() >= value - _ROUNDING:
                lowest = max(lowest, min(value, estimate))
            elif resampled.max() <= value + _ROUNDING:
                highest = min(highest, max(value, estimate))
        return lowest, highest

    def _half_widths(self, name: str, points: Array, simultaneous: bool) -> Array:
        logits = logit(interior(points.ravel()))
        errors = np.abs([np.interp(logits, LOGITS, row) for row in self._errors[name]])
        widths = half_width(errors, self.level)
        if simultaneous:
            largest_ratios = (errors / np.maximum(widths, SMALLEST)).max(axis=1, initial=0)
            widths = widths * half_width(largest_ratios, self.level)
        is_inside = (points > 0) & (points < 1)
        return np.where(is_inside, self._stretch * widths.reshape(points.shape), 0)

    @cached_property
    def _measures(self) -> dict[str, Array]:
        """Those of each resample."""
        rows = [
            refit.measures or quantities(self.fit._with_estimate(refit.estimate).copula)
            for refit in self._refits
        ]
        return _stacked(rows)

    @cached_property
    def _errors(self) -> dict[str, Array]:
        """The measures of each resample, less those of the copula that it was drawn from."""
        of_sources = [measures(source.copula) or quantities(source.copula) for source in self._resamplers]
        truths = _stacked([of_sources[refit.source] for refit in self._refits])
        return {name: values - truths[name] for name, values in self._measures.items()}

    @cached_property
    def _of_sole_edge(self) -> "Bootstrap":
        """A vine's resamples may choose other kinds of edge, so its generator's band needs its own."""
        edge = self.fit._sole_edge
        if self._halves is None:
            return self._again(edge, pilots_of(edge))
        halves = Halves(edge.copula, edge._require_sample("a band"), self._halves.blocks)
        return self._again(edge, [halves])

    def _again(self, fit: Fit, sources: Sequence[Source]) -> "Bootstrap":
        result, warnings = bootstrap_fit(fit, sources, self.n_resamples, self.level, self._n_jobs, self._seed)
        warn(warnings, depth=3)
        return result

    # Functions of a fit.

    def _outcomes(self, function: OfFit, n_jobs: int) -> tuple[list[Array | Failure], bool]:
        """Return the function's value on each resample, and whether it estimated a margin anew."""
        outcomes = on_resamples(partial(_answer, function, self.fit, self._resamplers), self._refits, n_jobs)
        has_redrawn = any(outcome.has_redrawn for outcome in outcomes if isinstance(outcome, Answer))
        return [
            outcome.value if isinstance(outcome, Answer) else outcome for outcome in outcomes
        ], has_redrawn

    def _pilot_values(self, function: OfFit) -> list[Array]:
        """Return the function's value under each copula that the resamples were drawn from, if it has one."""
        estimate = self.fit._estimate
        pilots = [self.fit._with_estimate(replace(estimate, copula=each.copula)) for each in self._resamplers]
        outcomes = [attempt(partial(value_of, function), pilot) for pilot in pilots]
        return [outcome for outcome in outcomes if not isinstance(outcome, Failure)]

    def _percentile_interval(self, function: OfFit, n_jobs: int) -> tuple[Array, list[str]]:
        estimate = value_of(function, self.fit)
        outcomes, has_redrawn = self._outcomes(function, n_jobs)
        replicates, warnings = answers(outcomes)
        ends = percentile_interval(
            replicates, self._pilot_values(function), estimate, self.level, corrects_bias=has_redrawn
        )
        warnings += _open_end_warnings(ends, replicates)
        return stretched(ends, estimate, self._stretch) if self._halves else ends, warnings

    def _widened_by_draws(
        self, ends: Array, warnings: list[str], function: OfFit, n_jobs: int
    ) -> tuple[Array, list[str]]:
        """Widen an interval from halves to hold the one from draws of the fit."""
        try:
            drawn, warnings_of_draws = self._draws(n_jobs)._percentile_interval(function, n_jobs)  # noqa: SLF001
        except FitError as error:
            lack = "this interval comes from halves alone, so it is too narrow for an event beyond the record"
            return ends, [*warnings, f"{lack}. Among draws of the fit, {error}"]
        both = np.array([np.minimum(ends[0], drawn[0]), np.maximum(ends[1], drawn[1])])
        return both, warnings or warnings_of_draws

    def _draws(self, n_jobs: int) -> "Bootstrap":
        """Return draws of the fit, with as many rows as the record is worth. They are made once."""
        if not self._drawn:
            sample = self.fit._require_sample("bootstrap")
            rows = max(round(sequence_of(sample).effective_rows), min(_FEWEST_DRAWS, sample.n))
            count = min(self.n_resamples, round(_DRAWS_OUTSIDE / (1 - self.level)) - 1)
            n_jobs = self._n_jobs if n_jobs == 1 else n_jobs
            drawn, warnings = bootstrap_fit(
                self.fit, pilots_of(self.fit, rows), count, self.level, n_jobs, self._seed, measured=False
            )
            warn(warnings, depth=2)
            self._drawn.append(drawn)
        return self._drawn[0]


def pilots_of(fit: Fit, rows: int | None = None) -> list[Resampler]:
    """Return what draws independent rows from each of a fit's pilots."""
    sample = fit._require_sample("bootstrap")
    return [Resampler(pilot, sample, rows) for pilot in fit._recipe.pilots(fit._estimate, sample)]


def bootstrap_fit(
    fit: Fit,
    sources: Sequence[Source],
    n_resamples: int,
    level: float,
    n_jobs: int,
    rng: Rng,
    measured: bool = True,
) -> tuple[Bootstrap, list[str]]:
    """Refit the resamples, and return the result with its warnings. Unless ``measured``, it has no bands."""
    refit = partial(_refit, fit._recipe, measured)
    refits, warnings = resample(refit, sources, n_resamples, n_jobs, rng, "bootstrap")
    return Bootstrap(fit, level, len(refits), sources, refits, n_jobs), warnings


def _refit(recipe: Recipe, measured: bool, sample: Sample, source: int) -> Replicate:
    estimate = recipe(sample)
    return Replicate(
        recipe.model.compact(estimate), source, sample.seed, measures(estimate.copula) if measured else {}
    )


def _answer(function: OfFit, fit: Fit, sources: Sequence[Source], refit: Replicate) -> Answer:
    rows = sources[refit.source](refit.seed)
    value = value_of(function, fit._with_estimate(refit.estimate, rows.margins))
    return Answer(value, rows.has_redrawn)


def _open_end_warnings(ends: Array, replicates: list[Array]) -> list[str]:
    if not np.isinf(ends).any():
        return []
    side = "upper" if np.isinf(ends[1]).any() else "lower"
    count = np.isinf(replicates).sum(axis=0).max()
    return [
        f"the interval has no {side} end: the answer is infinite in {count} of {len(replicates)} "
        "resamples, as when a margin that is fitted anew stops short of the event"
    ]


def _generator_band(copula: ArchimedeanCopula, points: Array, log_widths: Array) -> Interval:
    """Return a band that is symmetric in log phi."""
    log_phi = curves.log_generator(copula, interior(points.ravel())).reshape(points.shape)
    phi = copula.generator(points)
    with np.errstate(over="ignore"):
        low = np.where(log_widths > 0, np.exp(log_phi - log_widths), phi)
        high = np.where(log_widths > 0, np.exp(log_phi + log_widths), phi)
    return Interval(low[()], high[()])


def _stacked(rows: Sequence[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
