"""Confidence intervals and bands, from draws of the fit or from halves of the rows' blocks."""

from __future__ import annotations

from typing import overload

from .._arguments import number, whole
from .._errors import InputError, warn
from .._parallel import MAX_TASKS
from .._types import Block, Rng
from ..models.result import Fit, require_fit
from ..models.varying.result import Varying
from .fit_bootstrap import Bootstrap, bootstrap_fit, pilots_of
from .halves import Halves, blocks_for
from .varying_bootstrap import VaryingBootstrap, bootstrap_varying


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
        The number of resamples. A 95% interval needs at least 39.
    level : float
        The confidence level, between 0 and 1.
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.
    block : "auto", int, array_like or None
        A number of neighbouring rows; a label for each row of the data, such as its year or its site; or
        None for independent rows. "auto" takes blocks if the rows have memory, and warns that it does.
        Neighbours are those in time if the data's index holds dates.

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
    - Shao and Wu (1989), Annals of Statistics 17: halves of a sample.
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
    result: Bootstrap | VaryingBootstrap
    if isinstance(fit, Varying):
        result, warnings = bootstrap_varying(fit, n_resamples, level, n_jobs, rng, block)
    else:
        sample = require_fit(fit, "bootstrap")._require_sample("bootstrap")
        blocks, of_blocks = blocks_for(block, sample, fit.dropped)
        sources = pilots_of(fit) if blocks is None else [Halves(fit.copula, sample, blocks)]
        result, failures = bootstrap_fit(fit, sources, n_resamples, level, n_jobs, rng)
        warnings = [*fit._borrowed_rows(), *of_blocks, *failures]
    if (result.n_resamples + 1) * (1 - level) < 1 - 1e-9:
        warnings.append(
            f"{result.n_resamples} resamples are too few for the level {level}, so the intervals are too "
            "narrow"
        )
    warn(warnings)
    return result
