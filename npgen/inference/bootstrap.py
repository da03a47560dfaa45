"""Confidence intervals and bands, from draws of the fit or from half-samples of the rows' blocks."""

from __future__ import annotations

from numbers import Number
from typing import Any, overload

import numpy as np

from .._arguments import choice, number, whole
from .._errors import Argument, InputError, Message, warn
from .._parallel import MAX_TASKS
from .._types import Block, Rng
from ..checks.table import require_unbiased_entry
from ..fitting.result import Fit, require_fit
from ..numerics.arrays import Array
from ..numerics.intervals import too_few_warnings
from ..sample.sample import Sample
from ..series.blocks import Blocks
from ..series.sequence import FEWEST_BLOCKS, sequence_of
from ..varying.result import Varying
from .replicates import Bootstrap, Source, VaryingBootstrap, bootstrap_of, sources_of
from .resampling import LEAST_BLOCKS

_AUTOCORRELATION_TIMES_A_BLOCK = 3  # a shorter block leaves out over a sixth of the variance


@overload
def bootstrap(
    fit: Fit,
    *,
    n_resamples: int = 159,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> Bootstrap: ...


@overload
def bootstrap(
    fit: Varying,
    *,
    n_resamples: int = 159,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> VaryingBootstrap: ...


def bootstrap(
    fit: Fit | Varying,
    *,
    n_resamples: int = 159,
    level: float = 0.95,
    n_jobs: int = 1,
    rng: Rng = None,
    block: Block = "auto",
) -> Bootstrap | VaryingBootstrap:
    """Measure the uncertainty of a fit by fitting samples drawn from it, or half-samples of a series.

    An interval is the estimate plus or minus a quantile of the resamples' absolute errors, within
    the quantity's range, so it allows for bias as well as variance. A spline is resampled from a
    less smoothed copy of itself, which lets the errors show its smoothing bias, with each shape
    of tail that the data cannot rule out. Knots, start and penalty are chosen anew in each resample.

    Weighted rows take half-samples. Dependent rows are kept together in blocks, and each resample is a random
    half-sample of the blocks. The half-samples scatter about the whole record's estimate as that does about
    the truth. They hold only observed rows, so they understate the uncertainty of events beyond the record.
    The interval of a function therefore also spans one from samples of the effective size, drawn from the
    fit.

    Parameters
    ----------
    fit : Fit or Varying
        Of any model. A vine chooses its trees and its edges anew too. A fit that varies is always resampled
        by half-samples, of its single rows if they are independent, and all its curves are fitted anew.
    n_resamples : int
        The number of resamples. A 95% interval needs at least 39, and fewer get a warning.
    level : float
        The confidence level, between 0 and 1.
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.
    block : "auto", int, array_like or None
        A number of neighbouring rows; a label for each row of the data, such as its year or its site; or
        None for independent rows. "auto" takes blocks if the rows are serially dependent, and warns that it
        does. Neighbours are those in time if the data's index holds dates.

    Returns
    -------
    Bootstrap
        It has ``interval``, ``replicates`` and ``band``. A varying fit gets a `VaryingBootstrap`.

    See Also
    --------
    Fit.stderr : The standard errors of a family, with no resampling.
    gof : Test the model that the intervals assume.

    References
    ----------
    - Efron and Tibshirani (1993), An Introduction to the Bootstrap.
    - Shao and Wu (1989), Annals of Statistics 17: half-samples.
    - Politis and White (2004), Econometric Reviews 23: the length of a block.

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
    if isinstance(fit, Varying):
        sources, warnings = _half_samples_of_varying(fit, block, level)
    else:
        fitted = require_fit(fit, "bootstrap")
        sample = fitted.require_own_rows("bootstrap")
        require_unbiased_entry(sample)
        blocks, warnings = _blocks_for(block, sample, fit.dropped)
        sources = sources_of(fitted, blocks, level)
    result, failures = bootstrap_of(fit, sources, n_resamples, level, n_jobs, rng)
    warn([*warnings, *failures, *too_few_warnings(result.n_resamples, level)])
    return result


def _half_samples_of_varying(fit: Varying, block: Block, level: float) -> tuple[list[Source], list[str]]:
    """Blocks are sought in the rows with the covariate taken out. With none, each row is its own."""
    parts = fit._parts
    sample = parts.pooled.require_sample("bootstrap")
    is_auto = isinstance(block, str) and block.lower() == "auto"
    blocks, warnings = _blocks_for(
        None if is_auto and not parts.is_serial else block, parts.anomalies, fit.dropped
    )
    return sources_of(parts.pooled, blocks or Blocks(np.argsort(sample.order)), level), warnings


def _blocks_for(block: Any, sample: Sample, dropped: int) -> tuple[Blocks | None, list[str]]:
    """Return the blocks that ``block=`` asks for, if any, and what the user should know of them."""
    if sample.design:
        if not (block is None or (isinstance(block, str) and block.lower() == "auto")):
            raise InputError(
                "the resamples of clusters and lifetimes keep their own units whole; leave out block="
            )
        return Blocks(np.argsort(sample.order) if sample.groups is None else sample.groups), []
    of_rows = Blocks(np.argsort(sample.order)) if sample.is_weighted else None  # draws would have no weights
    if block is None:
        return of_rows, []
    sequence = sequence_of(sample)
    warnings: list[str] = []
    if isinstance(block, str):
        choice("block", block, ("auto",))
        blocks = sequence.blocks
        if blocks is None:
            return of_rows, []
        warnings.append(
            Message(
                f"the rows are serially dependent, so each resample is a half-sample of "
                f"{blocks.count} blocks of about "
                f"{sample.n / blocks.count:,.0f} rows",
                remedy=[Argument("block"), " sets other blocks"],
            )
        )
    elif isinstance(block, Number):
        length = whole("block", block, 1, sample.n)
        blocks = Blocks.along(sequence.order, 2 * max(sample.n // (2 * length), 1))
    else:
        blocks = Blocks(_group_numbers(block, sample, dropped))
    if blocks.count < LEAST_BLOCKS:
        raise InputError(
            f"{blocks.count} blocks are too few for an interval: it needs {LEAST_BLOCKS}, and "
            f"{FEWEST_BLOCKS} to be trusted; use shorter blocks, or a longer record"
        )
    if blocks.effective_count < FEWEST_BLOCKS - 0.5:
        warnings.append(
            f"{blocks.count} blocks, worth {blocks.effective_count:.0f} of one size, are too few for a sure "
            f"interval, which needs {FEWEST_BLOCKS}; its width is largely chance"
        )
    needed = _AUTOCORRELATION_TIMES_A_BLOCK * sequence.autocorrelation_time
    if blocks.order is not None and sequence.is_serially_dependent and sample.n / blocks.count < needed:
        is_short = sample.n < FEWEST_BLOCKS * needed
        warnings.append(
            f"the serial dependence needs blocks of {needed:,.0f} rows, and these are shorter, "
            "so the intervals "
            "may be too narrow" + ("; the record holds too few blocks of that length" if is_short else "")
        )
    return blocks, warnings


def _group_numbers(labels: Any, sample: Sample, dropped: int) -> Array:
    import pandas as pd

    if np.ndim(labels) != 1 or len(labels) not in (sample.n, sample.n + dropped):
        raise InputError(
            f"block must be 'auto', None, a number of rows, or one label for each of the "
            f"{sample.n + dropped} rows of the data; these labels have the shape {np.shape(labels)}"
        )
    labels = np.asarray(labels, dtype=object)
    if len(labels) > sample.n and sample.kept_rows is None:
        raise InputError(f"this fit does not record which rows it dropped, so label only its {sample.n} rows")
    numbers = pd.factorize(labels[sample.places] if len(labels) > sample.n else labels)[0]
    if (numbers < 0).any():
        raise InputError(f"block has no label for row {sample.places[numbers.argmin()]}")
    return numbers
