"""A test of whether any Archimedean copula fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._errors import warn
from .._types import Codes, Columns, Data, Missing, Observed, Rng, Ties
from ..checks.generator import components, shares_and_radii, unequal_pairs
from ..checks.table import table_warnings
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..fitting.empirical import turned_if_asked
from ..fitting.table import parse_recipe
from ..kendall.base import too_few_steps
from ..models.radial.imputation import first_k_n
from ..numerics.arrays import Array
from ..sample.sample import Sample
from ..sample.validation import prepare
from .gof import GofResult, Statistic, bootstrap_test

_LEVEL = 0.05  # the p-value at which the result names another model
_SHARE_DEGREE = 6  # of the components; the weights leave higher ones no say
_RADIUS_DEGREE = 3  # enough to tell both tails from the body
# The low degrees count most, so the high ones add power against fine shapes at little cost in noise.
_WEIGHTS = 1 / np.outer(np.arange(1, _SHARE_DEGREE + 1), np.arange(1, _RADIUS_DEGREE + 2))


def check_archimedean(
    data: Data,
    *,
    n_resamples: int = 199,
    n_jobs: int = 1,
    rng: Rng = None,
    flip: Columns = (),
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
) -> GofResult:
    """Test whether the data could have come from any Archimedean copula.

    Under any generator, each pair's share phi(u_i) / (phi(u_i) + phi(u_j)) is uniform and independent
    of the sum. The test fits a spline, which leaves K no misfit to show, and looks at those shares.
    The spline is GeD or, where K_n says little, the radial one.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation, as in `fit`.
    n_resamples : int
        The number of samples that are drawn from the fit and fitted anew, for the p-value.
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.
    flip, missing, missing_values, observed, detected, survival, ties
        As in `fit`.

    Returns
    -------
    GofResult
        A small ``pvalue`` says that no generator describes the data.

    See Also
    --------
    gof : Test one model, and not all generators at once.
    compare : See which model predicts best.
    npgen.plot.departure : See where a pair leaves its generator.

    Notes
    -----
    The test is npgen's own. Its statistic is a smooth one in Neyman's sense: a weighted sum of squared
    Legendre moments of each pair's share, alone and against the pair's radius.

    References
    ----------
    - McNeil and Nešlehová (2009), Annals of Statistics 37: the uniform and independent shares.

    Examples
    --------
    >>> import npgen
    >>> npgen.check_archimedean(npgen.datasets.load("eustocks"), n_resamples=19, rng=1).pvalue
    0.05
    """
    sample = prepare(
        data,
        flip=flip,
        missing=missing,
        observed=observed,
        survival=survival,
        ties=ties,
        detected=detected,
        missing_values=missing_values,
    )
    sample = turned_if_asked(sample, flip)
    is_thin = too_few_steps(first_k_n(sample))
    recipe = parse_recipe("radial-spline") if is_thin else parse_recipe("geds", tails="spline")
    copula = recipe.copula(sample)
    result, failures = bootstrap_test(
        "pair shares",
        Statistic(pair_shares, _weighted_components),
        recipe,
        copula,
        sample,
        n_resamples,
        n_jobs,
        rng,
    )
    warn([*table_warnings(sample), *unequal_pairs(sample), *failures])
    if result.pvalue > _LEVEL:
        return result
    verdict = "No one generator describes these data; npgen.fit with no model named chooses what does."
    return replace(result, _warnings=(verdict,))


def pair_shares(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return a smooth test of each pair's share against its radius, with most weight on the low degrees.

    Against a Student copula it has three times the power of a distance to the empirical copula, and more
    than `gof`'s "simplex" and "radial".
    """
    return float(sample.n * np.sum(_weighted_components(copula, sample) ** 2))


def _weighted_components(copula: ArchimedeanCopula, sample: Sample) -> Array:
    of_pairs = [components(*pair, _SHARE_DEGREE, _RADIUS_DEGREE) for pair in shares_and_radii(copula, sample)]
    return np.array(of_pairs) * np.sqrt(_WEIGHTS / (sample.n * len(of_pairs)))
