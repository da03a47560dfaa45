"""Goodness of fit by parametric bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arguments import choice
from .._errors import warn
from .._types import Rng, StatisticName
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..models.imputation import impute, impute_all
from ..models.recipe import Recipe
from ..models.result import Fit, require_fit
from ..numerics.arrays import Array, frozen
from ..sample.sample import Sample
from ..series.sequence import sequence_of
from .resampling import Resampler, resample
from .statistics import ON_KENDALL, RATES, STATISTICS, Statistic

_LARGEST_RESAMPLE = 20_000  # for a family; a scaled statistic has reached its limiting law by then


@dataclass(frozen=True, eq=False, repr=False)
class GofResult:
    """The result of `gof` or `check_archimedean`.

    Attributes
    ----------
    model : str
        The model that was fitted to the data and to each resample.
    name : str
        The name of the statistic.
    statistic, pvalue : float
        A small p-value speaks against the model.
    n_resamples : int
        The number of resamples that could be fitted.
    null_distribution : ndarray
        The statistic of each resample.
    """

    model: str
    name: str
    statistic: float
    pvalue: float
    n_resamples: int
    null_distribution: Array
    _warnings: tuple[str, ...] = ()  # that are shown with it

    def __repr__(self) -> str:
        fields = (
            f"{name}={getattr(self, name)!r}"
            for name in ("model", "name", "statistic", "pvalue", "n_resamples")
        )
        return "\n".join([f"GofResult({', '.join(fields)})", *self._warnings])

    def __str__(self) -> str:
        figures = (
            f"{self.model}: {self.name} = {self.statistic:.4g}, "
            f"p-value = {self.pvalue:.3g} ({self.n_resamples} resamples)"
        )
        return "\n".join([figures, *self._warnings])


def gof(
    fit: Fit, *, statistic: StatisticName = "cvm", n_resamples: int = 999, n_jobs: int = 1, rng: Rng = None
) -> GofResult:
    """Test whether the data could have come from the fitted model.

    Each resample is drawn from the fit, given the data's ties and censoring, and fitted anew. In
    the data and in each resample, the statistic sees tied and censored values as drawn under that
    sample's own fit. A family's resamples have 20,000 rows at most, with their statistics scaled to the
    sample's size.

    Parameters
    ----------
    fit : Fit
        The model to test, with its sample.
    statistic : {"cvm", "sn", "ks", "spline", "simplex", "radial"}
        The distance of K from K_n (squared in dK, squared in dt, or the largest) or from the GeD K;
        the uniformity of the simplex part; or its independence of the radial part. The last two need a
        generator; a model that has none takes its K from some thousands of its own draws.
    n_resamples : int
        The number of samples that are drawn from the fit. The least p-value is 1 / (n_resamples + 1).
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.

    Returns
    -------
    GofResult
        Its ``pvalue`` is small if the model does not fit.

    See Also
    --------
    check_archimedean : Test whether any generator fits.
    compare : Rank models, where this tests one.

    References
    ----------
    - Genest, Quessy and Rémillard (2006), Scandinavian Journal of Statistics 33: the bootstrap, and "cvm".
    - Wang and Emura (2011), TEST 20: "sn", "ks", "simplex" and "radial".

    Examples
    --------
    >>> import npgen
    >>> clayton = npgen.fit(npgen.datasets.load("acme"), "clayton")
    >>> npgen.gof(clayton, n_resamples=99, rng=1).pvalue > 0.2
    True
    """
    fit = require_fit(fit, "gof")._sole_edge
    sample = fit._require_sample("gof")
    copula = fit.copula
    name = choice("statistic", statistic, STATISTICS)
    if name not in ON_KENDALL:
        copula._require_generator(f"unlike {', '.join(map(repr, ON_KENDALL))}, the statistic {name!r}")
    result, warnings = bootstrap_test(
        name, STATISTICS[name], fit._recipe, copula, sample, n_resamples, n_jobs, rng
    )
    if not fit._recipe.model.is_parametric and copula._archimedean_part is not None and name in ON_KENDALL:
        remedy = "; use check_archimedean" if isinstance(copula, ArchimedeanCopula) else ""
        warnings.append(f"{fit.model!r} can follow the K_n of any data, so {name!r} says little{remedy}")
    warn([*warnings, *fit._borrowed_rows()])
    return result


def bootstrap_test(
    name: str,
    statistic: Statistic,
    recipe: Recipe,
    copula: Copula,
    sample: Sample,
    n_resamples: int,
    n_jobs: int,
    rng: Any,
) -> tuple[GofResult, list[str]]:
    """Return the test of a fitted copula by any statistic, and its warnings."""
    observed = _measured(statistic, copula, sample)
    measure = partial(_refitted, statistic, recipe)
    is_large = recipe.model.is_parametric and sample.n > _LARGEST_RESAMPLE
    like = sample.some_rows(_LARGEST_RESAMPLE) if is_large else sample
    values, warnings = resample(measure, [Resampler(copula, like)], n_resamples, n_jobs, rng, name)
    null = np.array(values) * (like.n / sample.n) ** RATES.get(name, 0)
    as_large = np.sum(null >= observed * (1 - 1e-12))  # rank statistics can tie
    pvalue = float((1 + as_large) / (1 + len(null)))
    of_memory = sequence_of(sample).memory_warning("the p-value")
    shown = tuple(f"{warning.capitalize()}." for warning in of_memory)
    result = GofResult(recipe.model.name, name, observed, pvalue, len(null), frozen(null), shown)
    return result, [*warnings, *of_memory]


def _refitted(statistic: Statistic, recipe: Recipe, sample: Sample, source: int) -> float:
    return _measured(statistic, recipe.copula(sample), sample)


def _measured(statistic: Statistic, copula: Copula, sample: Sample) -> float:
    """K_n of a pair of lifetimes allows for censoring. Other statistics need every value imputed."""
    to_points = impute if statistic in ON_KENDALL.values() else impute_all
    return statistic(copula, to_points(sample, copula))
