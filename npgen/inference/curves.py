"""The curves by which samples, Kendall distributions and copulas are set side by side."""

import numpy as np

from .._errors import InputError
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.archimedean.discrete import DiscreteCopula
from ..copulas.archimedean.recovery import recover
from ..copulas.base import Copula
from ..fitting import concentration
from ..kendall.base import CountedKendall, KendallDistribution, too_few_steps
from ..kendall.censored import CensoredKendall
from ..kendall.empirical import EmpiricalKendall, kendall_of
from ..models.radial.imputation import impute_all, imputed_kendall
from ..numerics.arrays import Array
from ..sample.sample import Sample

Source = Sample | KendallDistribution | Copula


def as_kendall(source: Source) -> KendallDistribution:
    """Return the K of a sample or a copula. One that has no generator has that of its fixed draws."""
    if isinstance(source, Sample):
        return imputed_kendall(source)
    if isinstance(source, ArchimedeanCopula):
        return source.kendall
    if isinstance(source, Copula):
        return kendall_of(Sample.of_points(source._fixed_draws), "guloksuz")
    return source


def as_copula(source: Source) -> ArchimedeanCopula:
    """Return the copula of a K or, for a sample, the one that has exactly its K_n."""
    if isinstance(source, Copula):
        return source.require_generator("this curve")
    kendall = _telling_k_n(impute_all(source).representative) if isinstance(source, Sample) else source
    if isinstance(kendall, CensoredKendall):
        raise InputError("the raw K of censored data has no generator; use a fit of that data")
    return (
        DiscreteCopula.gnz(kendall.rescaled("gnz"))
        if isinstance(kendall, EmpiricalKendall)
        else recover(kendall)
    )


def _telling_k_n(points: Sample) -> CountedKendall:
    """Return K_n of the columns or, if that cannot tell their generator, of fewer of them."""
    k_n = kendall_of(points)
    if points.dim > 2 and too_few_steps(k_n):
        return _telling_k_n(points.some_columns(max(points.dim // 3, 2)))
    return k_n


def kendall(source: Source, t: Array) -> Array:
    """Return K(t)."""
    return as_kendall(source).cdf(t)


def lambda_function(source: Source, t: Array) -> Array:
    """Return lambda(t)."""
    if source.dim == 2 and not isinstance(source, Copula):
        return t - kendall(source, t)
    return as_copula(source).lambda_function(t)


def log_generator(source: Source, t: Array) -> Array:
    """Return log phi(t), for phi(1/2) = 1."""
    copula = as_copula(source)
    return copula.log_phi(t) - copula.log_phi(np.array([0.5]))


def tail_concentration(source: Source, t: Array) -> Array:
    """Return P(U_2 <= t | U_1 <= t) up to t = 1/2 and P(U_2 > t | U_1 > t) beyond, averaged over pairs."""
    if not isinstance(source, Sample):
        return concentration.of_copula(source if isinstance(source, Copula) else as_copula(source), t)
    return concentration.of_points(impute_all(source), t)
