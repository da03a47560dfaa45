"""Archimedean copulas from the law of a frailty, or of the radius."""

from __future__ import annotations

from collections.abc import Mapping
from math import lgamma, sqrt
from typing import Any

import numpy as np

from ..._arguments import MAX_DIM, numbers, whole
from ..._errors import InputError
from ..._types import Distribution
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.discrete import DiscreteCopula
from ...kendall.base import StepKendall
from ...laws.supplied import SuppliedMargin
from ...numerics.arrays import Array
from .copula import RadialCopula

_STEP = 0.01  # in log R, over sqrt(dim); densities are then good to 1e-4
_REACH = 200  # in logs, on each side of a law's median
_IGNORED = 1e-40  # the chance in each tail of a frailty that is left out
_TABULATED = 1e-20  # the same for R, which goes on beyond as a power
_LAST_ATOM = 1e-14  # the chance that may lie beyond the last value of a discrete law
_MOST_ATOMS = 2000  # of such a law; each costs a pass over the nodes
_NODES = 4000  # of a radial law, both at quantiles and evenly in log R
_OUTSIDE = np.geomspace(1e-9, 40, 1500)  # nodes beyond an end of R's support, in logs
_DROP = 60  # of the log-density there, which then stands for none
_DECAY = 50  # and its further fall for each unit of log R


def from_frailty(law: Distribution | Mapping[float, float], dim: int = 2) -> ArchimedeanCopula:
    r"""Return the copula whose psi is the Laplace transform of a positive law.

    .. math:: \psi(x) = E \, e^{-xV}

    It is tabulated from the law of its radius, R = Gamma(dim) / V.

    Parameters
    ----------
    law : SciPy distribution, or mapping of value to weight
        Of the frailty V. Its scale does not matter.
    dim : int
        The number of columns, from 2 to 50.

    Returns
    -------
    ArchimedeanCopula
        With its generator as a table.

    See Also
    --------
    from_radial : Any Archimedean copula, also with negative dependence.

    References
    ----------
    - Oakes (1989), Journal of the American Statistical Association 84.
    - McNeil and Nešlehová (2009), Annals of Statistics 37: the radius.

    Examples
    --------
    A gamma frailty gives Clayton's copula.

    >>> import npgen
    >>> from scipy.stats import gamma
    >>> round(npgen.from_frailty(gamma(0.5)).tau, 3), round(npgen.from_frailty({1: 0.5, 12: 0.5}).tau, 2)
    (0.5, 0.36)
    """
    dim = whole("dim", dim, 2, MAX_DIM)
    step = _STEP / sqrt(dim)
    # The nodes of -log Gamma(dim), out to where its density is e^-100.
    shifts = step * np.arange(-np.log(120 + 3 * dim) // step, 100 / dim // step)
    atoms = _atoms(law)
    if atoms is None:
        log_values, chances = _cells(_continuous(law), step)
        r = log_values[0] + shifts[0] + step * np.arange(len(log_values) + len(shifts) - 1)
        density = np.convolve(chances, np.exp(_log_density_of_shift(shifts, dim)))
    else:
        log_values = np.log(atoms[0])
        r = np.arange(log_values.min() + shifts[0], log_values.max() + shifts[-1], step)
        terms = (
            weight * np.exp(_log_density_of_shift(r - v, dim))
            for v, weight in zip(log_values, atoms[1], strict=True)
        )
        density = sum(terms, np.zeros(len(r)))
    below = step * np.cumsum(density)
    above = step * np.cumsum(density[::-1])[::-1]
    is_kept = (below > _TABULATED) & (above > _TABULATED)
    return RadialCopula(*_continued(r[is_kept], np.log(np.maximum(density[is_kept], _IGNORED))), dim)


def from_radial(law: Distribution | Mapping[float, float], dim: int = 2) -> ArchimedeanCopula:
    r"""Return the Archimedean copula whose radius has a given law.

    The radius is R = phi(U_1) + ... + phi(U_d). Every Archimedean copula has one, and

    .. math:: \psi(x) = E \, \max(1 - x/R, \, 0)^{d-1}.

    Parameters
    ----------
    law : SciPy distribution, or mapping of value to weight
        Of R, which is positive. Its scale does not matter. A discrete law gives a singular copula.
    dim : int
        The number of columns, from 2 to 50.

    Returns
    -------
    ArchimedeanCopula
        With its generator as a table.

    See Also
    --------
    from_frailty : The copulas that exist in every dimension.

    References
    ----------
    - McNeil and Nešlehová (2009), Annals of Statistics 37.

    Examples
    --------
    A gamma radius whose shape is the dimension gives independence.

    >>> import npgen
    >>> from scipy.stats import gamma
    >>> float(npgen.from_radial(gamma(3), dim=3).cdf([0.5, 0.5, 0.5]).round(4))
    0.125
    """
    dim = whole("dim", dim, 2, MAX_DIM)
    atoms = _atoms(law)
    if atoms is not None:
        radii, weights = (part[::-1] for part in atoms)
        levels = np.maximum(1 - radii[:, None] / radii, 0) ** (dim - 1) @ weights
        return DiscreteCopula.gnz(StepKendall(levels, np.append(np.cumsum(weights)[:-1], 1), dim))
    radial = _continuous(law)
    deepest = np.arcsinh(-np.log(_TABULATED))
    at_quantiles = _log_quantiles(radial, np.sinh(np.linspace(-deepest, deepest, _NODES)))
    r = np.union1d(-at_quantiles, -np.linspace(at_quantiles[0], at_quantiles[-1], _NODES))
    r = r[np.append(True, np.diff(r) > _OUTSIDE[0])]
    with np.errstate(all="ignore"):
        log_density = radial.logpdf(np.exp(-r)) - r
    r = r[np.isfinite(log_density)]
    log_density = log_density[np.isfinite(log_density)]
    lowest, highest = radial.ppf(np.array([0.0, 1.0]))
    outside = np.minimum(log_density.max(), 0) - _DROP - _DECAY * _OUTSIDE
    if np.isfinite(highest):
        r = np.append(r[0] - _OUTSIDE[::-1], r)
        log_density = np.append(outside[::-1], log_density)
    if lowest > 0:
        r = np.append(r, r[-1] + _OUTSIDE)
        log_density = np.append(log_density, outside)
    else:
        r, log_density = _continued(r, log_density)
    return RadialCopula(r, log_density, dim)


def _continued(r: Array, log_density: Array) -> tuple[Array, Array]:
    """Go on towards R = 0 as a power. The margins' densities reach further that way than a light tail."""
    slope = min((log_density[-1] - log_density[-2]) / (r[-1] - r[-2]), 0)
    return np.append(r, r[-1] + _OUTSIDE), np.append(log_density, log_density[-1] + slope * _OUTSIDE)


def _atoms(law: Any) -> tuple[Array, Array] | None:
    """Return a discrete law's values in order, and their chances; or None for a continuous law."""
    if isinstance(law, Mapping):
        values = numbers("the law's values", list(law))
        weights = numbers("the law's weights", list(law.values()), 0)
    else:
        supplied = SuppliedMargin("law", law)
        if not supplied.is_discrete:
            return None
        values = supplied.values_up_to(_LAST_ATOM, _MOST_ATOMS)
        weights = law.pmf(values)
    values = values[weights > 0]
    weights = weights[weights > 0]
    if not len(values) or values.min() <= 0 or not np.isfinite([values, weights]).all():
        raise InputError("the law must have positive, finite values with positive weights, and none at 0")
    order = np.argsort(values)
    return values[order], weights[order] / weights.sum()


def _continuous(law: Any) -> SuppliedMargin:
    supplied = SuppliedMargin("law", law)
    if supplied.cdf(np.array(0.0)) > 0:
        raise InputError(
            f"the law must be of positive values, and {supplied.cdf(np.array(0.0)):.3g} of it is not"
        )
    return supplied


def _log_quantiles(law: SuppliedMargin, logits: Array) -> Array:
    middle = np.log(law.ppf(np.array(0.5)))
    with np.errstate(all="ignore"):
        return np.clip(np.log(law.quantile(logits)), middle - _REACH, middle + _REACH)


def _cells(law: SuppliedMargin, step: float) -> tuple[Array, Array]:
    """Return the middles of equal cells in log V, and their chances."""
    first, last = _log_quantiles(law, np.log(_IGNORED) * np.array([1, -1]))
    edges = np.arange(first - step, last + 2 * step, step)
    with np.errstate(all="ignore"):
        below = law.cdf(np.exp(edges))
        above = law.sf(np.exp(edges))
    chances = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    if not chances.sum() > 1 - _STEP**3:
        raise InputError(
            f"this law spreads over more than e^{2 * _REACH} to one, which is too far to tabulate"
        )
    return edges[:-1] + step / 2, np.maximum(chances, 0)


def _log_density_of_shift(shift: Array, dim: int) -> Array:
    """Return the log-density of -log Gamma(dim)."""
    return -dim * shift - np.exp(np.minimum(-shift, 700)) - lgamma(dim)
