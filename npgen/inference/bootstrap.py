"""Confidence intervals and bands, from draws of the fit or from halves of the rows' blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from html import escape
from math import ceil
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit, ndtr, ndtri

from .._checks import choice, number, numbers, whole
from .._errors import FitError, InputError, quietly, warn
from .._numerics import Array, interior
from .._parallel import MAX_TASKS, Failure
from .._types import Block, Rng
from ..copulas.families.family import Family
from ..copulas.tilted.copula import generator_of
from ..data.sample import Sample
from ..estimators.model import Stored
from ..estimators.recipe import Recipe
from ..estimators.result import (
    Fit,
    borrowed_rows,
    origin,
    require_fit,
    require_sample,
    sole_edge,
    with_estimate,
)
from ..varying.result import Varying
from . import curves
from .halves import Halves, blocks_for, stretched
from .intervals import Interval, answers, as_replicates, interval_of, reach_of, value_of
from .measures import CURVES, LOGITS, RANGES, extremes, measures, quantities, quantity
from .resampling import Resampler, attempt, resample
from .varying_bootstrap import VaryingBootstrap, bootstrap_varying

_PILOT_SHARE = 0.025  # of the resamples, so that a 95% interval reaches every pilot
_FEWEST_DRAWS = 50  # rows; a fitted margin needs so many, however little the record is worth
_ROUNDING = 1e-9


class Refit(NamedTuple):
    """A resample's fit, which is far smaller so than as a copula, and the pilot and the seed that drew it."""

    stored: Stored
    source: int
    seed: int
    # Empty for a copula with no generator, whose measures cost more and wait until they are asked for.
    measures: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`. Pass it to a plot to draw the fit with its band.

    Attributes
    ----------
    fit : Fit
    level : float
    n_resamples : int
    """

    fit: Fit
    level: float
    n_resamples: int
    _resamplers: Sequence[Resampler | Halves]
    _refits: Sequence[Refit]
    _n_jobs: int = 1

    def interval(self, name: str | Callable[[Fit], Any]) -> Interval:
        """Return the confidence interval of a quantity.

        Parameters
        ----------
        name : str or callable
            "tau", "rho", "lower_tail", "upper_tail", or a family's parameter such as "theta". Or a function
            of a fit, such as ``lambda fit: npgen.return_period(fit, event)``, which may return an array. Its
            interval is read off the resamples' own values, so it is as skewed as they are and stays in
            range. Risk answers estimate the data's own and any fitted margins anew in each resample;
            SciPy distributions stay fixed.

        Returns
        -------
        low, high : float
        """
        if callable(name):
            interval, doubts = self._spanning_draws(name) if self._halves else self._percentiles(name)
            warn(doubts)
            return interval
        copula = self.fit.copula
        estimates = quantities(copula)
        name = name if name in estimates else choice("quantity", name, estimates)
        lowest, highest = (RANGES | (copula.ranges(copula.dim) if isinstance(copula, Family) else {}))[name]
        lowest, highest = self._narrowed(name, lowest, highest, self._measures[name])
        reach = self._stretch * reach_of(np.abs(self._measures[name] - self._truth[name]), self.level)
        return Interval(
            float(max(estimates[name] - reach, lowest)), float(min(estimates[name] + reach, highest))
        )

    def replicates(self, function: Callable[[Fit], Any]) -> Array:
        """Return a function's value on each resample, from which `interval` reads its ends.

        To set the fits of two records against each other, give their bootstraps different ``rng``, and take
        the quantiles of the difference of their replicates.

        Parameters
        ----------
        function : callable
            Of a fit, as in `interval`.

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
        outcomes, _ = self._outcomes(function)
        return as_replicates(outcomes)

    def band(self, name: str, t: ArrayLike, *, simultaneous: bool = False) -> Interval:
        """Return the confidence band of a curve.

        Parameters
        ----------
        name : {"kendall", "lambda", "generator"}
            "K" also stands for "kendall".
        t : array_like
            In [0, 1].
        simultaneous : bool
            Cover the curve at all these t at once, not at each in turn.

        Returns
        -------
        low, high : ndarray
        """
        name = choice("curve", "kendall" if name in ("K", "k") else name, CURVES)
        if sole_edge(self.fit) is not self.fit:
            return self._of_sole_edge.band(name, t, simultaneous=simultaneous)
        points = numbers("t", t, 0, 1)
        copula = generator_of(self.fit.copula, "a band")
        if copula is not self.fit.copula:
            warn(["this is the band of fit.copula.start, the generator that the model tilts"])
        inside = interior(points.ravel())
        errors = np.abs(
            [np.interp(logit(inside), LOGITS, row) for row in self._measures[name] - self._truth[name]]
        )
        reach = reach_of(errors, self.level)
        if simultaneous:
            reach = reach * reach_of((errors / np.maximum(reach, 1e-300)).max(axis=1, initial=0), self.level)
        reach = np.where((points > 0) & (points < 1), self._stretch * reach.reshape(points.shape), 0)
        if name == "generator":
            with np.errstate(over="ignore"):
                ends = (
                    curves.log_generator(copula, inside).reshape(points.shape) + sign * reach
                    for sign in (-1, 1)
                )
                return Interval(
                    *(np.where(reach > 0, np.exp(end), copula.generator(points))[()] for end in ends)
                )
        centre = CURVES[name](copula, points)
        lowest, highest = (points, 1) if name == "kendall" else (points - 1, 0)
        return Interval(np.maximum(centre - reach, lowest), np.minimum(centre + reach, highest))

    def __repr__(self) -> str:
        lines = [
            f"{self.level:.4g} confidence intervals for {self.fit.model}, from {self.n_resamples} resamples"
        ]
        if self._halves:
            lines[0] += f", each a half of {self._halves.blocks.count} blocks of rows"
        for name, value in quantities(self.fit.copula).items():
            lines.append("  {:<11}{:8.4f}  ({:.4f}, {:.4f})".format(name, value, *self.interval(name)))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    @property
    def _halves(self) -> Halves | None:
        return self._resamplers[0] if isinstance(self._resamplers[0], Halves) else None

    @property
    def _stretch(self) -> float:
        return self._halves.stretch(self.level) if self._halves else 1.0

    @cached_property
    def _drawn(self) -> "Bootstrap":
        """Draws of the fit, with as many rows as the record is worth. They reach where its halves cannot."""
        sample = require_sample(self.fit, "bootstrap")
        rows = max(round(sample.sequence.effective_rows), min(_FEWEST_DRAWS, sample.n))
        return self._again(self.fit, _pilots(self.fit, rows))

    def _again(self, fit: Fit, resamplers: Sequence[Resampler | Halves]) -> "Bootstrap":
        seed = self._refits[0].seed
        result, doubts = _resampled(fit, resamplers, self.n_resamples, self.level, self._n_jobs, seed)
        warn(doubts, depth=3)
        return result

    @cached_property
    def _measures(self) -> dict[str, Array]:
        """Of each resample."""
        model = origin(self.fit).recipe.model
        return _stacked(
            [refit.measures or quantities(model.rebuild(refit.stored).copula) for refit in self._refits]
        )

    @cached_property
    def _truth(self) -> dict[str, Array]:
        """The measures of the copula that each resample was drawn from."""
        of_pilots = [measures(each.copula) or quantities(each.copula) for each in self._resamplers]
        return _stacked([of_pilots[refit.source] for refit in self._refits])

    @cached_property
    def _of_sole_edge(self) -> "Bootstrap":
        """A vine's resamples may choose other kinds of edge, so its generator's band needs its own."""
        edge = sole_edge(self.fit)
        if self._halves is None:
            return self._again(edge, _pilots(edge))
        return self._again(edge, [Halves(edge.copula, require_sample(edge, "a band"), self._halves.blocks)])

    def _outcomes(self, function: Callable[[Fit], Any]) -> tuple[list[Array | Failure], bool]:
        """Return the function's value on each resample, and whether it estimated a margin anew."""
        model = origin(self.fit).recipe.model
        resamples = [self._resamplers[refit.source](refit.seed) for refit in self._refits]

        def of_resample(i: int) -> Array:
            return value_of(
                function, with_estimate(self.fit, model.rebuild(self._refits[i].stored), resamples[i])
            )

        with quietly():
            outcomes = [attempt(of_resample, i) for i in range(len(resamples))]
        return outcomes, any(resample.has_redrawn for resample in resamples)

    def _spanning_draws(self, function: Callable[[Fit], Any]) -> tuple[Interval, list[str]]:
        """Return the interval from halves, widened to hold the one from draws of the fit."""
        halves, doubts = self._percentiles(function)
        try:
            drawn, doubts_of_draws = self._drawn._percentiles(function)  # noqa: SLF001
        except FitError as error:
            lack = "this interval comes from halves alone, so it is too narrow for an event beyond the record"
            return halves, [*doubts, f"{lack}. Among draws of the fit, {error}"]
        ends = np.minimum(halves.low, drawn.low), np.maximum(halves.high, drawn.high)
        return interval_of(*ends), doubts or doubts_of_draws

    def _percentiles(self, function: Callable[[Fit], Any]) -> tuple[Interval, list[str]]:
        made = origin(self.fit)
        with quietly():
            estimate = value_of(function, self.fit)
            outcomes, has_redrawn = self._outcomes(function)
            values, doubts = answers(outcomes)
            # A refit seldom finds a pilot's tails again, so what each pilot itself says has a share too.
            pilots = [
                with_estimate(self.fit, replace(made.estimate, copula=r.copula)) for r in self._resamplers
            ]
            rivals = [attempt(partial(value_of, function), pilot) for pilot in pilots]
        shares = [rival for rival in rivals if not isinstance(rival, Failure)] * ceil(
            _PILOT_SHARE * len(values)
        )
        ordered = np.sort([*values, *shares], axis=0)
        tails = np.full((2, *estimate.shape), (1 - self.level) / 2)
        if has_redrawn:
            tails = np.minimum(tails, _bias_corrected(tails[0], np.array(values), estimate))
        outside = np.maximum(((len(values) + 1) * tails + _ROUNDING).astype(int), 1)
        low, high = np.take_along_axis(ordered, np.array([outside[0] - 1, -outside[1]]), axis=0)
        if np.isinf([low, high]).any():
            side = "upper" if np.isinf(high).any() else "lower"
            count = np.isinf(values).sum(axis=0).max()
            doubts.append(
                f"the interval has no {side} end: the answer is infinite in {count} of {len(values)} "
                "resamples, as when a margin that is fitted anew stops short of the event"
            )
        ends = np.array([np.minimum(low, estimate), np.maximum(high, estimate)])
        if self._halves:
            ends = stretched(ends, estimate, self._stretch)
        return interval_of(*ends), doubts

    def _narrowed(self, name: str, lowest: float, highest: float, resampled: Array) -> tuple[float, float]:
        """Narrow a quantity's range to the model's: an extreme member that no resample passes bounds it."""
        estimate = quantities(self.fit.copula)[name]
        for extreme in extremes(self.fit.copula):
            with np.errstate(all="ignore"):  # a user's formula may be 0 / 0 at the very end
                value = quantity(extreme, name)
            if resampled.min() >= value - _ROUNDING:
                lowest = max(lowest, min(value, estimate))
            elif resampled.max() <= value + _ROUNDING:
                highest = min(highest, max(value, estimate))
        return lowest, highest


@overload
def bootstrap(
    fit: Fit,
    *,
    n_resamples: int = 999,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> Bootstrap: ...


@overload
def bootstrap(
    fit: Varying,
    *,
    n_resamples: int = 999,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> VaryingBootstrap: ...


def bootstrap(
    fit: Fit | Varying,
    *,
    n_resamples: int = 999,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> Bootstrap | VaryingBootstrap:
    """Measure the uncertainty of a fit by fitting samples drawn from it, or halves of a series.

    An interval is the estimate plus or minus a quantile of the resamples' absolute errors, within
    the quantity's range, so it allows for bias as well as variance. A spline is resampled from a
    less smoothed copy of itself, which lets the errors show its smoothing bias, with each shape
    of tail that the data cannot rule out. Knots, start and penalty are chosen anew in each resample.

    Rows that depend on each other are kept together in blocks, and each resample is a random half of the
    blocks. The halves scatter about the whole record's estimate as that does about the truth. They cannot
    show a storm that the record lacks, so the interval of a function also spans the one from draws of the
    fit, with as many rows as the record is worth.

    Parameters
    ----------
    fit : Fit or Varying
        Of any model. A vine chooses its trees and its edges anew too. A fit that varies is always resampled
        by halves, of its single rows if they are independent, and all its curves are fitted anew.
    n_resamples : int
    level : float
        Between 0 and 1.
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
    block : "auto", int, array_like or None
        A number of neighbouring rows; a label for each row of the data, such as its year or its site; or
        None for independent rows. "auto" takes blocks if the rows have memory, and warns that it does.
        Neighbours are those in time if the data's index holds dates.

    Returns
    -------
    Bootstrap

    References
    ----------
    Shao, J. and Wu, C. F. J. (1989). A general theory for jackknife variance estimation. Annals of
    Statistics 17, 1176-1197.

    Examples
    --------
    >>> import npgen
    >>> clayton = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> low, high = npgen.bootstrap(clayton, n_resamples=99, rng=1).interval("theta")
    >>> low < clayton.params["theta"] < high
    True
    """
    if not 0 < number("level", level) < 1:
        raise InputError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}")
    whole("n_resamples", n_resamples, 1, MAX_TASKS)
    result: Bootstrap | VaryingBootstrap
    if isinstance(fit, Varying):
        result, doubts = bootstrap_varying(fit, n_resamples, level, n_jobs, rng, block)
    else:
        sample = require_sample(require_fit(fit, "bootstrap"), "bootstrap")
        blocks, notices = blocks_for(block, sample, fit.dropped)
        resamplers = _pilots(fit) if blocks is None else [Halves(fit.copula, sample, blocks)]
        result, failures = _resampled(fit, resamplers, n_resamples, level, n_jobs, rng)
        doubts = [*borrowed_rows(fit), *notices, *failures]
    if (result.n_resamples + 1) * (1 - level) < 1 - 1e-9:
        doubts.append(
            f"{result.n_resamples} resamples are too few for the level {level}, so the intervals are too "
            "narrow"
        )
    warn(doubts)
    return result


def _pilots(fit: Fit, rows: int | None = None) -> list[Resampler]:
    """Return what draws independent rows from each of a fit's pilots."""
    made = origin(fit)
    sample = require_sample(fit, "bootstrap")
    return [Resampler(pilot, sample, rows) for pilot in made.recipe.pilots(made.estimate, sample)]


def _resampled(
    fit: Fit, resamplers: Sequence[Resampler | Halves], n_resamples: int, level: float, n_jobs: int, rng: Rng
) -> tuple[Bootstrap, list[str]]:
    refit = partial(_refit, origin(fit).recipe)
    refits, doubts = resample(refit, resamplers, n_resamples, n_jobs, rng, "bootstrap")
    return Bootstrap(fit, level, len(refits), resamplers, refits, n_jobs), doubts


def _stacked(rows: Sequence[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _refit(recipe: Recipe, sample: Sample, source: int) -> Refit:
    estimate = recipe(sample)
    return Refit(
        recipe.model.stored(estimate, sample.identified), source, sample.seed, measures(estimate.copula)
    )


def _bias_corrected(tail: Array, values: Array, estimate: Array) -> Array:
    """Return the shares that lie below and above Efron's interval, which allows for a median bias."""
    below = (np.sum(values < estimate, axis=0) + np.sum(values <= estimate, axis=0) + 1) / (
        2 * len(values) + 2
    )
    return ndtr(np.array([ndtri(tail) + 2 * ndtri(below), ndtri(tail) - 2 * ndtri(below)]))
