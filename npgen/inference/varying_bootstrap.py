"""Intervals for a fit that varies, from halves of its rows or of their blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arguments import choice
from .._errors import InputError, warn
from .._parallel import Failure, run, seeds
from ..models.varying.fitting import fit_positions
from ..models.varying.result import Varying
from ..numerics.arrays import Array
from ..series.blocks import Blocks
from .halves import Halves, blocks_for, stretched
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
from .resampling import attempt, successes


@dataclass(frozen=True, eq=False, repr=False)
class VaryingBootstrap:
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
    level: float
    n_resamples: int
    _refits: Sequence[Varying]
    _stretch: float

    def interval(self, function: Callable[[Varying], Any], *, n_jobs: int = 1) -> Interval:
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
            The percentile interval, widened to hold its mirror image about the estimate.
        """
        replicates, warnings = answers(self._outcomes(function, n_jobs))
        warn(warnings)
        estimate = value_of(function, self.fit)
        ends = stretched(percentile_interval(replicates, [], estimate, self.level), estimate, self._stretch)
        # Halves are smoothed more than the whole, so the truth tends to lie on the side that they avoid.
        mirrored = stretched(ends, estimate, -1)
        is_open = np.isinf(ends) | np.isinf(mirrored) | (ends == 0) | (ends == 1)
        both = np.concatenate([ends, np.where(is_open, estimate, mirrored)])
        return interval_of(both.min(axis=0), both.max(axis=0))

    def replicates(self, function: Callable[[Varying], Any], *, n_jobs: int = 1) -> Array:
        """Return a function's value on each resample.

        Parameters
        ----------
        function : callable
            A function of the varying fit, as in `interval`.
        n_jobs : int
            The number of processes, or -1 for one a core. It does not change the result.

        Returns
        -------
        ndarray
            One row a resample. One that has no answer, of which there is a warning, holds NaN.
        """
        return as_replicates(self._outcomes(function, n_jobs))

    def band(self, name: str, x: Any) -> Interval:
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
        width = self._stretch * half_width(errors, self.level)
        return interval_of(np.maximum(estimate - width, -1), np.minimum(estimate + width, 1))

    def __repr__(self) -> str:
        return f"<Bootstrap of {self.fit!r}: level {self.level:.4g}, {self.n_resamples} resamples>"

    def _outcomes(self, function: Callable[[Varying], Any], n_jobs: int) -> list[Array | Failure]:
        if not callable(function):
            raise InputError(
                f"a fit that varies has no one {function!r}; pass a function, such as lambda fit: fit.tau(x)"
            )
        return on_resamples(partial(value_of, function), self._refits, n_jobs)


def bootstrap_varying(
    fit: Varying, n_resamples: int, level: float, n_jobs: int, rng: Any, block: Any
) -> tuple[VaryingBootstrap, list[str]]:
    """Refit the margins and the dependence to each half, and return the result with its warnings."""
    parts = fit._parts
    sample = parts.pooled._require_sample("bootstrap")
    is_auto = isinstance(block, str) and block.lower() == "auto"
    blocks, warnings = blocks_for(
        None if is_auto and not parts.memory else block, parts.anomalies, fit.dropped
    )
    halves = Halves(parts.pooled.copula, sample, blocks or Blocks(np.argsort(sample.order)))
    tasks = seeds(rng, n_resamples)
    refits, failures = successes(
        run(partial(attempt, partial(_refit, fit, halves)), tasks, n_jobs, "bootstrap")
    )
    return VaryingBootstrap(fit, level, len(refits), refits, halves.stretch(level)), warnings + failures


def _refit(fit: Varying, halves: Halves, seed: int) -> Varying:
    parts = fit._parts
    half = halves(seed).sample
    assert parts.positions is not None
    positions = parts.positions[np.searchsorted(halves.whole.places, half.places)]
    return fit_positions(parts.pooled._recipe, half, parts.chooses_flip, parts.covariate, positions)
