"""The result of a bootstrap: the fits of its resamples, and the intervals that are read from them.

One mechanism serves a steady fit and one that varies. They differ in what a resample's fit is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import choice, numbers
from .._errors import InputError, quietly, warn
from .._parallel import Failure, run
from .._types import Rng
from ..copulas.flipped import unflipped
from ..estimation.fitted import Fitted, Redraw
from ..estimation.recipe import Recipe
from ..fitting.result import Fit, inside
from ..fitting.vine import view
from ..numerics.arrays import Array
from ..numerics.intervals import (
    ConfidenceInterval,
    half_width,
    interval_of,
    open_end_warnings,
    percentile_interval,
    spanning,
    symmetric_interval,
    too_few_warnings,
)
from ..sample.sample import Sample
from ..series.blocks import Blocks
from ..series.sequence import sequence_of
from ..varying.fitting import refit_to_rows
from ..varying.result import Varying
from .quantities import CURVES, OPPOSITE_TAILS, NamedErrors, quantities, quantities_and_curves
from .resampling import HalfSamples, Resample, Resampler, attempt, resample, successes

Source = Resampler | HalfSamples
OfFit = Callable[[Any], Any]

_FEWEST_DRAWS = 50  # rows; a fitted margin needs so many, however little the record is worth
_DRAWS_OUTSIDE = 4  # of an interval from draws, which only widens one from half-samples; more cost a fit each
_HALVES_A_DRAW = 5  # if there are many
_MOST_UNANSWERED = 0.5  # of the resamples, in which a condition may lie beyond a margin that is fitted anew


class Replicate(NamedTuple):
    """What is kept of one resample: which source drew it and by what seed, and what was fitted to it."""

    source: int
    seed: int
    fitted: Any  # a compact `Estimate`, or a `Varying`
    named: dict[str, Any]  # its quantities and curves; empty if they cost much, and so wait to be asked for


class Answer(NamedTuple):
    """A function's value on one resample, and whether it estimated a margin anew."""

    value: Array
    has_redrawn: bool


@dataclass(frozen=True)
class _RefittedGenerator:
    """A resample's generator beside another model. It is fitted only if a function asks for it."""

    recipe: Recipe
    resample: Resample

    @cached_property
    def copula(self) -> Any:
        return self.recipe.copula(self.resample.sample)


@dataclass(frozen=True, eq=False, repr=False)
class _Resampled(ABC):
    fit: Any
    level: float
    n_resamples: int
    _sources: Sequence[Source]
    _kept: Sequence[Replicate]
    _n_jobs: int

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
        >>> boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("acme"), "frank"), n_resamples=39, rng=1)
        >>> boot.replicates(lambda fit: fit.copula.tail_dependence).shape
        (39, 2)
        """
        answers, warnings = self._answers(function, n_jobs)
        warn(warnings)
        shape = next(answer.value.shape for answer in answers if answer)
        return np.array([answer.value if answer else np.full(shape, np.nan) for answer in answers])

    @staticmethod
    @abstractmethod
    def _fit_of(fit: Any, replicate: Replicate, resample: Resample) -> Any:
        """Return a resample's fit, as a user's function gets it."""

    def _pilot_values(self, function: OfFit) -> list[Array]:
        """Return the function's value under each copula that the resamples were drawn from, if it has one."""
        return []

    @property
    def _half_samples(self) -> HalfSamples | None:
        return self._sources[0] if isinstance(self._sources[0], HalfSamples) else None

    def _answers(self, function: OfFit, n_jobs: int) -> tuple[list[Answer | None], list[str]]:
        """Return the function's answer on each resample, with a warning if some have none."""
        if not callable(function):
            raise InputError(
                f"replicates needs a function of a fit, such as lambda f: f.copula.tau, not {function!r}"
            )
        task = partial(_answer, function, partial(self._fit_of, self.fit), self._sources)
        outcomes = run(partial(attempt, task), self._kept, n_jobs, "interval")
        _, warnings = successes(outcomes, "have no answer", _MOST_UNANSWERED)
        return [None if isinstance(outcome, Failure) else outcome for outcome in outcomes], warnings

    def _percentile_ends(self, function: OfFit, estimate: Array, n_jobs: int) -> tuple[Array, list[str]]:
        answers, warnings = self._answers(function, n_jobs)
        values = [answer.value for answer in answers if answer]
        has_redrawn = any(answer.has_redrawn for answer in answers if answer)
        pilot_values = self._pilot_values(function)
        ends = percentile_interval(values, pilot_values, estimate, self.level, corrects_bias=has_redrawn)
        return ends, warnings + open_end_warnings(ends, values)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(_Resampled):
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
    _drawn: list["Bootstrap"] = field(default_factory=list)  # the result of `_draws`, once it is made

    def interval(self, name: str | OfFit, *, n_jobs: int = 1) -> ConfidenceInterval:
        """Return the confidence interval of a quantity.

        A name and a function get different kinds of interval, so ``interval("tau")`` is not quite
        ``interval(lambda fit: fit.copula.tau)``. For a name, it is the estimate plus or minus a quantile of
        the resamples' absolute errors, which allows for the estimator's bias; prefer it where there is one.
        For a function, it is the percentile interval of the resamples' own values. That is as skewed as they
        are and stays in range, as a return period or a small chance needs.

        Parameters
        ----------
        name : str or callable
            "tau", "rho", "lower_tail", "upper_tail", for a pair "lower_upper_tail" and "upper_lower_tail",
            or a family's parameter such as "theta". Or a function of a fit, such as
            ``lambda fit: npgen.return_period(fit, event)``, which may return an array.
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
            known = quantities(self.fit.copula)
            return self._named_errors.interval(name if name in known else choice("quantity", name, known))
        with quietly() as said:
            estimate = numbers("the function's result", name(self.fit))
        nearby = self.fit.copula._nearby_generator
        warn(said & {nearby.remark} if nearby else ())
        ends, warnings = self._percentile_ends(name, estimate, n_jobs)
        if self._half_samples and not self._half_samples.whole.design:
            drawn, of_draws = self._draws(n_jobs)._percentile_ends(name, estimate, n_jobs)  # noqa: SLF001
            ends = spanning(ends, drawn)
            warnings = warnings or of_draws
        warn([*warnings, *too_few_warnings(self.n_resamples, self.level)])
        return interval_of(*ends)

    def band(self, name: str, t: ArrayLike, *, simultaneous: bool = False) -> ConfidenceInterval:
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
        >>> boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("acme"), "frank"), n_resamples=39, rng=1)
        >>> low, high = boot.band("kendall", 0.5)
        >>> bool(low < boot.fit.copula.kendall.cdf(0.5) < high)
        True
        """
        name = choice("curve", "kendall" if name == "K" else name, CURVES)
        points = numbers("t", t, 0, 1)
        copula = self.fit.copula
        if copula._nearby_generator:
            warn([copula._nearby_generator.remark])
        if self._fitted.generator or self._fitted.sole_edge is not self._fitted:
            return self._of_generator.band(name, t, simultaneous=simultaneous)
        if copula.require_archimedean_part("a band") is not unflipped(copula)[0]:
            warn([self._fitted.remark_on_start])
        return self._named_errors.band(name, points, simultaneous)

    def __repr__(self) -> str:
        lines = [
            f"{self.level:.4g} confidence intervals for {self.fit.model}, from {self.n_resamples} resamples"
        ]
        if self._half_samples:
            lines[0] += f", each a half-sample of {self._half_samples.blocks.count} blocks of rows"
        for name, value in quantities(self.fit.copula).items():
            if name not in OPPOSITE_TAILS or round(value, 4):
                low, high = self.interval(name)
                lines.append(f"  {name:<10} {value:8.4f}  ({low:.4f}, {high:.4f})")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    @property
    def _fitted(self) -> Fitted:
        return inside(self.fit)

    @staticmethod
    def _fit_of(fit: Fit, replicate: Replicate, resample: Resample) -> Fit:
        whole = inside(fit)
        if whole.generator:
            whole = replace(whole, refitted_generator=_RefittedGenerator(whole.generator.recipe, resample))
        return view(whole.with_estimate(replicate.fitted, resample.margins))

    def _pilot_values(self, function: OfFit) -> list[Array]:
        estimates = [replace(self._fitted.estimate, copula=source.copula) for source in self._sources]
        outcomes = [
            attempt(partial(_value_of, function), view(self._fitted.with_estimate(each)))
            for each in estimates
        ]
        return [outcome for outcome in outcomes if not isinstance(outcome, Failure)]

    @cached_property
    def _named_errors(self) -> NamedErrors:
        values = [
            each.named or quantities(self._fitted.with_estimate(each.fitted).copula) for each in self._kept
        ]
        copulas = [source.copula for source in self._sources]
        of_sources = [quantities_and_curves(copula) or quantities(copula) for copula in copulas]
        truths = [of_sources[each.source] for each in self._kept]
        return NamedErrors(self.fit.copula, values, truths, self.level)

    @cached_property
    def _of_generator(self) -> "Bootstrap":
        """A generator that is not the fit's own model needs resamples of its own for its band."""
        edge = self._fitted.of_generator
        sources = sources_of(edge, self._half_samples.blocks if self._half_samples else None, self.level)
        seed = self._kept[0].seed
        result, warnings = bootstrap_of(view(edge), sources, self.n_resamples, self.level, self._n_jobs, seed)
        warn(warnings, depth=2)
        return result

    def _draws(self, n_jobs: int) -> "Bootstrap":
        """Return draws of the fit, with as many rows as the record is worth. They are made once."""
        if not self._drawn:
            sample = self._fitted.require_sample("bootstrap")
            needed = round(_DRAWS_OUTSIDE / (1 - self.level)) - 1
            count = min(self.n_resamples, max(needed, self.n_resamples // _HALVES_A_DRAW))
            n_jobs = self._n_jobs if n_jobs == 1 else n_jobs
            sources = sources_of(self._fitted, None, self.level, _rows_to_draw(sample))
            seed = self._kept[0].seed
            drawn, warnings = bootstrap_of(
                self.fit, sources, count, self.level, n_jobs, seed, has_bands=False
            )
            warn(warnings, depth=1)
            self._drawn.append(drawn)
        return self._drawn[0]


@dataclass(frozen=True, eq=False, repr=False)
class VaryingBootstrap(_Resampled):
    """The result of `bootstrap` on a fit that varies. Pass it to `plot.varying` to draw tau's band.

    Attributes
    ----------
    fit : Varying
        The fit that was resampled.
    level : float
        The confidence level of its intervals and bands.
    n_resamples : int
        The number of resamples that could be fitted.
    """

    fit: Varying

    def interval(self, function: Callable[[Varying], Any], *, n_jobs: int = 1) -> ConfidenceInterval:
        """Return the confidence interval of a function of the varying fit.

        Parameters
        ----------
        function : callable
            Such as ``lambda fit: npgen.return_period(fit.at(x), event, margins="pareto-tail")``. It may
            return an array. Margins that are given by name are estimated anew in each resample.
        n_jobs : int
            The number of processes, or -1 for one a core. It does not change the result.

        Returns
        -------
        low, high : float or ndarray
            The percentile interval, widened to hold a second one in which only the margins' tails are
            drawn anew.
        """
        if not callable(function):
            raise InputError(
                f"a fit that varies has no one {function!r}; pass a function, such as lambda fit: fit.tau(x)"
            )
        estimate = _value_of(function, self.fit)
        ends, warnings = self._percentile_ends(function, estimate, n_jobs)
        warn([*warnings, *too_few_warnings(self.n_resamples, self.level)])
        return interval_of(*spanning(ends, self._interval_of_tails(function, estimate, n_jobs)))

    def _interval_of_tails(self, function: OfFit, estimate: Array, n_jobs: int) -> Array:
        """Half-samples hold only observed rows, so they understate the uncertainty beyond the record."""
        task = partial(attempt, partial(_with_new_tails, function, self.fit))
        outcomes = run(task, [each.seed for each in self._kept], n_jobs, "interval")
        values, _ = successes(outcomes, "have no answer", _MOST_UNANSWERED)
        return percentile_interval(values, [], estimate, self.level, corrects_bias=True)

    def band(self, name: str, x: Any) -> ConfidenceInterval:
        """Return the pointwise confidence band of tau.

        Parameters
        ----------
        name : {"tau"}
            The curve.
        x : array_like
            Values of the covariate.

        Returns
        -------
        low, high : ndarray
            The edges of the band, in the shape of ``x``.
        """
        choice("curve", name, ("tau",))
        estimate = self.fit.tau(x)
        errors = np.abs(self.replicates(lambda fit: fit.tau(x)) - estimate)
        return symmetric_interval(estimate, half_width(errors, self.level), -1, 1)

    def __repr__(self) -> str:
        return f"<Bootstrap of {self.fit!r}: level {self.level:.4g}, {self.n_resamples} resamples>"

    @staticmethod
    def _fit_of(fit: Varying, replicate: Replicate, resample: Resample) -> Varying:
        return replicate.fitted


def sources_of(fit: Fitted, blocks: Blocks | None, level: float, rows: int | None = None) -> list[Source]:
    """Return what makes a fit's resamples: half-samples of these blocks, or else draws from its pilots."""
    sample = fit.require_sample("bootstrap")
    if blocks is not None:
        return [HalfSamples(fit.copula, sample, blocks, level)]
    pilots = fit.recipe.pilots(fit.estimate, sample)
    sample = replace(sample, is_resample=True)
    return [Resampler(pilot, sample, rows, fit.recipe.model.uses_values) for pilot in pilots]


def bootstrap_of(
    fit: Fit | Varying,
    sources: Sequence[Source],
    n_resamples: int,
    level: float,
    n_jobs: int,
    rng: Rng,
    has_bands: bool = True,
) -> tuple[Any, list[str]]:
    """Fit the resamples, and return the result with its warnings."""
    kind: Any = Bootstrap if isinstance(fit, Fit) else VaryingBootstrap
    refit = (
        partial(_refit, inside(fit).recipe, has_bands)
        if isinstance(fit, Fit)
        else partial(_refit_varying, fit)
    )
    kept, warnings = resample(refit, sources, n_resamples, n_jobs, rng, "bootstrap")
    return kind(fit, level, len(kept), sources, kept, n_jobs), warnings


def _refit(recipe: Recipe, has_bands: bool, sample: Sample, source: int) -> Replicate:
    estimate = recipe(sample)
    named = quantities_and_curves(estimate.copula) if has_bands else {}
    return Replicate(source, sample.seed, recipe.model.compact(estimate), named)


def _refit_varying(fit: Varying, half: Sample, source: int) -> Replicate:
    return Replicate(source, half.seed, refit_to_rows(fit, half), {})


def _with_new_tails(function: OfFit, fit: Varying, seed: int) -> Array:
    """Return a function of a varying fit whose margins, at any x, are estimated from draws of their own."""

    def redraw_of(steady: Fitted) -> Redraw:
        sample = steady.require_sample("bootstrap")
        rows = _rows_to_draw(fit._parts.anomalies)
        return Resampler(steady.copula, sample, rows)(seed).margins

    return _value_of(function, Varying(replace(fit._parts, redraw_of=redraw_of)))


def _rows_to_draw(sample: Sample) -> int:
    rows = sequence_of(sample).effective_rows * (sample.size / sample.n)
    return max(round(rows), min(_FEWEST_DRAWS, sample.n))


def _answer(
    function: OfFit, fit_of: Callable[[Replicate, Resample], Any], sources: Sequence[Source], kept: Replicate
) -> Answer:
    resample = sources[kept.source](kept.seed)
    value = _value_of(function, fit_of(kept, resample))
    return Answer(value, resample.has_redrawn)


def _value_of(function: OfFit, fit: Any) -> Array:
    """Return a user's function of a fit, as numbers. Its warnings are held back."""
    with quietly():
        return numbers("the function's result", function(fit))
