"""Goodness of fit by parametric bootstrap, and its statistics. A large one speaks against the copula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import choice
from .._errors import InputError, warn
from .._types import Rng, StatisticName
from ..checks.generator import components
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..estimation.recipe import Recipe
from ..fitting.result import Fit, require_fit
from ..geds import choose_knots
from ..geds.least_squares import Points
from ..kendall.distances import SquaredDistance, cramer_von_mises, distance_from_uniform, kolmogorov
from ..kendall.empirical import kendall_of
from ..kendall.spline import SplineKendall
from ..models.radial.imputation import impute, impute_all
from ..numerics.arrays import Array, frozen, log_sum, rank_uniforms
from ..numerics.calculus import gauss_legendre
from ..sample.sample import Sample
from ..series.sequence import sequence_of
from .curves import as_kendall
from .resampling import HalfSamples, Resampler, resample

_LARGEST_RESAMPLE = 20_000  # for a family; a scaled statistic has reached its limiting distribution by then

_GRID = np.union1d(np.geomspace(1e-4, 1, 100), np.linspace(0, 1, 101))  # on which a departure is kept


class Statistic(NamedTuple):
    """A test's statistic, and the vector of departures whose size it measures. Those shrink to 0 with n."""

    value: Callable[[Any, Sample], float]
    departures: Callable[[Any, Sample], Array]
    is_on_kendall: bool = False
    order: float = 2  # of the vector's norm
    rate: float = 0  # the power of n at which the value shrinks, if it is not scaled already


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
    sample's size. If the rows are serially dependent, the resamples are half-samples of their blocks: the
    misfit of those scatters about the record's as the record's would about 0.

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
    fitted = require_fit(fit, "gof").as_modelled
    sample = fitted.require_own_rows("gof")
    copula = fitted.copula
    name = choice("statistic", statistic, STATISTICS)
    if name not in ON_KENDALL:
        copula.require_generator(f"unlike {', '.join(map(repr, ON_KENDALL))}, the statistic {name!r}")
    result, warnings = bootstrap_test(
        name, STATISTICS[name], fitted.recipe, copula, sample, n_resamples, n_jobs, rng
    )
    if not fitted.recipe.model.is_parametric and copula.archimedean_part is not None and name in ON_KENDALL:
        remedy = "; use check_archimedean" if isinstance(copula, ArchimedeanCopula) else ""
        warnings.append(f"{fitted.model!r} can follow the K_n of any data, so {name!r} says little{remedy}")
    warn(warnings)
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
    if sample.is_weighted:
        raise InputError(
            "this test takes no weights, as its resamples cannot repeat the sampling; use compare"
        )
    observed = _measured(statistic, copula, sample)
    blocks = sequence_of(sample).blocks
    if blocks:
        source: Any = HalfSamples(copula, sample, blocks)
        whole = _departures(statistic, copula, sample)
        measure = partial(_scatter_of_misfit, statistic, recipe, whole)
        scale = observed
    else:
        is_large = recipe.model.is_parametric and sample.n > _LARGEST_RESAMPLE
        like = sample.some_rows(_LARGEST_RESAMPLE) if is_large else sample
        source = Resampler(copula, like, in_units=recipe.model.uses_values)
        measure = partial(_refitted, statistic, recipe)
        scale = (like.n / sample.n) ** statistic.rate
    values, warnings = resample(measure, [source], n_resamples, n_jobs, rng, name)
    null = scale * np.array(values)
    as_large = np.sum(null >= observed * (1 - 1e-12))  # rank statistics can tie
    pvalue = float((1 + as_large) / (1 + len(null)))
    return GofResult(recipe.model.name, name, observed, pvalue, len(null), frozen(null)), warnings


def _refitted(statistic: Statistic, recipe: Recipe, sample: Sample, source: int) -> float:
    return _measured(statistic, recipe.copula(sample), sample)


def _scatter_of_misfit(
    statistic: Statistic, recipe: Recipe, whole: Array, half: Sample, source: int
) -> float:
    """Return the statistic of a half-sample's departures less the record's, over that of the record's."""
    scatter = _departures(statistic, recipe.copula(half), half) - whole
    ratio = np.linalg.norm(scatter, statistic.order) / np.linalg.norm(whole, statistic.order)
    return float(ratio**2 if statistic.order == 2 else ratio)


def _measured(statistic: Statistic, copula: Copula, sample: Sample) -> float:
    return statistic.value(copula, _points(statistic, copula, sample))


def _departures(statistic: Statistic, copula: Copula, sample: Sample) -> Array:
    return statistic.departures(copula, _points(statistic, copula, sample)).ravel()


def _points(statistic: Statistic, copula: Copula, sample: Sample) -> Sample:
    """K_n of a pair of lifetimes allows for censoring. Other statistics need every value imputed."""
    return (impute if statistic.is_on_kendall else impute_all)(sample, copula)


def _kendall_errors(spacing: str, copula: Copula, sample: Sample) -> Array:
    """Return K_n - K where K_n knows it, weighted for a sum of squares in "K" or in "t", or not at all."""
    k_n = kendall_of(sample, _SCALING)
    model = as_kendall(copula).cdf(_GRID)
    weights = {"K": np.abs(np.gradient(model)), "t": np.gradient(_GRID)}.get(spacing, 1)
    return (k_n.cdf(_GRID) - model) * np.sqrt(weights) * (k_n.identified[0] <= _GRID)


def _cvm(copula: Copula, sample: Sample) -> float:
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
    return float(sample.n * np.sum(_radial_components(copula, sample) ** 2) / sample.dim)


def _radial_components(copula: ArchimedeanCopula, sample: Sample) -> Array:
    log_radius, uniforms = decompose(copula, sample)
    of_columns = [components(rank_uniforms(column), log_radius, _DEGREE, _DEGREE) for column in uniforms]
    return np.array(of_columns)[:, :, 1:] / np.sqrt(sample.n)


def _simplex_errors(copula: ArchimedeanCopula, sample: Sample) -> Array:
    shares = np.sort(decompose(copula, sample)[1])
    errors = np.array([np.searchsorted(column, _GRID) for column in shares]) / sample.n - _GRID
    return errors * np.sqrt(np.gradient(_GRID))


def decompose(copula: ArchimedeanCopula, sample: Sample) -> tuple[Array, Array]:
    """Return log R, and (1 - S_j)^(d-1) for each column: under the copula, uniform and independent of R."""
    levels, index = sample.levels
    log_x = copula.log_phi(levels).take(index)
    log_radius = log_sum(log_x)
    return log_radius, (-np.expm1(log_x - log_radius)) ** (sample.dim - 1)


STATISTICS = {
    "cvm": Statistic(_cvm, partial(_kendall_errors, "K"), is_on_kendall=True),
    "sn": Statistic(_sn, partial(_kendall_errors, "t"), is_on_kendall=True, rate=1),
    "ks": Statistic(_ks, partial(_kendall_errors, ""), is_on_kendall=True, order=np.inf, rate=0.5),
    "spline": Statistic(_spline, partial(_kendall_errors, "K"), is_on_kendall=True),
    "simplex": Statistic(_simplex, _simplex_errors),
    "radial": Statistic(_radial, _radial_components),
}
ON_KENDALL = [name for name, statistic in STATISTICS.items() if statistic.is_on_kendall]
