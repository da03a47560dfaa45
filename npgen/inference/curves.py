"""The curves by which samples, Kendall distributions and copulas are set side by side."""

import numpy as np

from .._errors import InputError
from .._numerics import Array
from ..copulas.base import ArchimedeanCopula
from ..copulas.internal import log_scale
from ..copulas.tabulated.discrete import DiscreteCopula
from ..copulas.tabulated.recovery import recover
from ..data.sample import Sample
from ..estimators.kendall import sample_kendall
from ..estimators.ties import drawn
from ..kendall.base import KendallDistribution
from ..kendall.censored import CensoredKendall
from ..kendall.empirical import EmpiricalKendall

Source = Sample | KendallDistribution | ArchimedeanCopula


def as_kendall(source: Source) -> KendallDistribution:
    """Return the K of a sample or a copula."""
    if isinstance(source, Sample):
        return sample_kendall(source)
    return source.kendall if isinstance(source, ArchimedeanCopula) else source


def as_copula(source: Source) -> ArchimedeanCopula:
    """Return the copula of a K or, for a sample, the one that has exactly its K_n."""
    if isinstance(source, ArchimedeanCopula):
        return source
    kendall = as_kendall(source)
    if isinstance(kendall, CensoredKendall):
        raise InputError("the raw K of censored data has no generator; use a fit of that data")
    return (
        DiscreteCopula.gnz(kendall.rescaled("gnz"))
        if isinstance(kendall, EmpiricalKendall)
        else recover(kendall)
    )


def kendall(source: Source, t: Array) -> Array:
    """Return K(t)."""
    return as_kendall(source).cdf(t)


def lambda_function(source: Source, t: Array) -> Array:
    """Return lambda(t)."""
    if source.dim == 2 and not isinstance(source, ArchimedeanCopula):
        return t - kendall(source, t)
    return as_copula(source).lambda_function(t)


def log_generator(source: Source, t: Array) -> Array:
    """Return log phi(t), for phi(1/2) = 1."""
    copula = as_copula(source)
    return copula.log_phi(t) - log_scale(copula)


def tail_concentration(source: Source, t: Array) -> Array:
    """Return P(U_2 <= t | U_1 <= t) up to t = 1/2 and P(U_2 > t | U_1 > t) beyond, averaged over pairs."""
    if not isinstance(source, Sample):
        diagonal = as_copula(source).margin(2).cdf(np.column_stack([t, t]))
        return np.where(t <= 0.5, diagonal / t, (1 - 2 * t + diagonal) / (1 - t))
    source = drawn(source)
    if source.censored:
        raise InputError(
            "the empirical tail concentration does not support censoring; use a fit of that data"
        )
    u = np.sort((source.ranks + 0.5) / source.n, axis=0)
    # A row's k-th smallest entry completes k - 1 more pairs below t.
    below = np.array([np.searchsorted(np.sort(entries), t, "right") for entries in u])
    counts = np.where(t <= 0.5, below, (source.n - below)[::-1])
    return 2 * np.arange(source.dim) @ counts / ((source.dim - 1) * np.maximum(counts.sum(axis=0), 1))
