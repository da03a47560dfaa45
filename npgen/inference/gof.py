"""Goodness of fit by parametric bootstrap, and its statistics. A large one speaks against the copula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arguments import choice
from .._errors import warn
from .._types import Rng, StatisticName
from ..checks.generator import components
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..geds import choose_knots
from ..geds.least_squares import Points
from ..kendall.distances import SquaredDistance, cramer_von_mises, distance_from_uniform, kolmogorov
from ..kendall.empirical import kendall_of
from ..kendall.spline import SplineKendall
from ..models.imputation import impute, impute_all
from ..models.recipe import Recipe
from ..models.result import Fit, require_fit
from ..numerics.arrays import Array, frozen, log_sum, rank_uniforms
from ..numerics.calculus import gauss_legendre
from ..sample.sample import Sample
from ..series.sequence import sequence_of
from .curves import as_kendall
from .resampling import Resampler, resample

_LARGEST_RESAMPLE = 20_000  # for a family; a scaled statistic has reached its limiting law by then

Statistic = Callable[[Any, Sample], float]

_DEGREE = 2  # of the smooth components; a wrong family shows in the low ones, and more add noise
_SCALING = "guloksuz"  # (c + 1) / (n + 1), as in Wang and Emura: K_n is then nearly unbiased for K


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
    fit = require_fit(fit, "gof")._as_modelled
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
    source = Resampler(copula, like, in_units=recipe.model.uses_values)
    values, warnings = resample(measure, [source], n_resamples, n_jobs, rng, name)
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


def cvm(copula: Copula, sample: Sample) -> float:
    """Return n times the integral of (K_n - K)^2 dK."""
    return sample.n * cramer_von_mises(kendall_of(sample, _SCALING), as_kendall(copula))


def _sn(copula: Copula, sample: Sample) -> float:
    """Return Wang and Emura's S_n, the integral of (K_n - K)^2 dt."""
    return SquaredDistance(kendall_of(sample, _SCALING))(as_kendall(copula))


def _ks(copula: Copula, sample: Sample) -> float:
    """Return Wang and Emura's T_n, the largest value of |K_n - K|."""
    return kolmogorov(kendall_of(sample, _SCALING), as_kendall(copula))


def _spline(copula: Copula, sample: Sample) -> float:
    """Return n times the integral of (the GeD K - K)^2, against the GeD K."""
    points = Points.of(kendall_of(sample, _SCALING))
    best = choose_knots(points)
    smooth = SplineKendall(best.knots, best.screened, best.order, sample.dim)
    t, weights = gauss_legendre([points.first_known, *best.knots, 1], 12)
    errors = smooth.cdf(t) - as_kendall(copula).cdf(t)
    return sample.n * float((weights * smooth.pdf(t)) @ errors**2)


def _simplex(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return the distance of (1 - S_j)^(d-1) from uniform, averaged over the columns."""
    return float(np.mean([distance_from_uniform(column) for column in decompose(copula, sample)[1]]))


def _radial(copula: ArchimedeanCopula, sample: Sample) -> float:
    """Return a smooth test of the independence of R and each S_j, from polynomials in their ranks."""
    log_radius, uniforms = decompose(copula, sample)
    of_columns = [components(rank_uniforms(column), log_radius, _DEGREE, _DEGREE) for column in uniforms]
    return float(np.sum(np.array(of_columns)[:, :, 1:] ** 2) / sample.dim)


def decompose(copula: ArchimedeanCopula, sample: Sample) -> tuple[Array, Array]:
    """Return log R, and (1 - S_j)^(d-1) for each column: under the copula, uniform and independent of R."""
    levels, index = sample.levels
    log_x = copula.log_phi(levels).take(index)
    log_radius = log_sum(log_x)
    return log_radius, (-np.expm1(log_x - log_radius)) ** (sample.dim - 1)


ON_KENDALL: dict[str, Statistic] = {"cvm": cvm, "sn": _sn, "ks": _ks, "spline": _spline}
RATES = {"sn": 1, "ks": 0.5}  # the powers of n at which these shrink; the others are scaled already
STATISTICS: dict[str, Statistic] = ON_KENDALL | {"simplex": _simplex, "radial": _radial}
