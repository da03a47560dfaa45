"""Archimedean copulas from the distribution of a frailty, or of the radius."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from math import lgamma, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import MAX_DIM, MAX_TABULATED_DIM, numbers, whole
from ..._errors import InputError
from ..._types import Distribution
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.archimedean.discrete import DiscreteCopula
from ...copulas.archimedean.frailty import LOG_STEP, FrailtyCopula
from ...copulas.base import TailDependence
from ...kendall.base import StepKendall
from ...margins.supplied import SuppliedMargin
from ...numerics.arrays import Array
from ...numerics.calculus import halvings
from .copula import RadialCopula, integrate

_STEP = 0.01  # in log R, over sqrt(dim); densities are then good to 1e-4
_REACH = 200  # in logs, on each side of a distribution's median
_IGNORED = 1e-40  # the chance in each tail of a frailty that is left out
_TABULATED = 1e-20  # the same for R, which goes on beyond as a power
_LAST_ATOM = 1e-14  # the chance that may lie beyond the last value of a discrete distribution
_MOST_ATOMS = 2000  # of such a distribution; each costs a pass over the nodes
_MOST_VALUES = 1_000_000  # of a frailty, whose near values are lumped into that many
_NODES = 4000  # of a radial distribution, both at quantiles and evenly in log R
_MOST_NODES = 50_000  # after refinement; a distribution that needs more has thousands of jumps
_HALVINGS = 30  # take a cell down to the least width
_MISPLACED = 1e-6  # a chance that a cell or a tail may get wrong, unseen in any figure
_MOST_MISPLACED = 1e-3  # the same over all the cells; more would show in tau
_EDGE = 1e-7  # in log R; nearer than this to an end of the support, floats do not resolve the density
_SHEER = 1e-3  # the share of that last cell over which the density jumps to its level
_FINE_PANELS = 2000  # of the rule for tau, which a jump of K then moves by under 2e-4
_LEAST_POWER = 1e-3  # of a tail that the nodes follow to its end; it stands for a tau of 0.998
_OUTSIDE = np.geomspace(1e-9, 40, 1500)  # nodes beyond an end of R's support, in logs
_PROBES = 461  # quantiles along a tail, a tenth of a logit apart
_SETTLED = 0.005  # a change in a tail coefficient over the outer half of the table
_STILL_GROWING = 1.25  # a tail's power over that stretch; a lognormal's grows by 1.4, and has no bound
_DROP = 60  # of the log-density there, which then stands for none
_DECAY = 50  # and its further fall for each unit of log R
_FEWEST_CELLS = 200  # of a narrow frailty, whose spread coarser cells would add to
_TOO_WIDE = f"this distribution spreads over more than e^{2 * _REACH} to one, which is too far to tabulate"


def from_frailty(law: Distribution | Mapping[float, float], dim: int = 2) -> ArchimedeanCopula:
    r"""Return the copula whose psi is the Laplace transform of a positive distribution.

    .. math:: \psi(x) = E \, e^{-xV}

    It is tabulated from the distribution of its radius, R = Gamma(dim) / V. Its tail coefficients are refused
    if the distribution's tails show no limit within that table.

    Parameters
    ----------
    law : SciPy distribution, or mapping of value to weight
        Of the frailty V. Its scale does not matter.
    dim : int
        The number of columns, from 2 to 1,000.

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
    if dim > MAX_TABULATED_DIM:
        return from_frailty(law).with_dim(dim)
    step = _STEP / sqrt(dim)
    # The nodes of -log Gamma(dim), out to where its density is e^-100.
    shifts = step * np.arange(-np.log(120 + 3 * dim) // step, 100 / dim // step)
    atoms = _atoms(law, _MOST_VALUES)
    if atoms is None:
        r, density = _convolved(_continuous(law), shifts, step, dim)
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
    table = _Table(r[is_kept], np.log(np.maximum(density[is_kept], _IGNORED))).continued()
    if is_kept[0]:
        table = table.mirrored().continued().mirrored()
    return _OfFrailty(table, dim, atoms or _continuous(law))


def from_radial(law: Distribution | Mapping[float, float], dim: int = 2) -> ArchimedeanCopula:
    r"""Return the Archimedean copula whose radius has a given distribution.

    The radius is R = phi(U_1) + ... + phi(U_d). Every Archimedean copula has one, and

    .. math:: \psi(x) = E \, \max(1 - x/R, \, 0)^{d-1}.

    Parameters
    ----------
    law : SciPy distribution, or mapping of value to weight
        Of R, which is positive. Its scale does not matter. A discrete distribution gives a singular copula.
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
    dim = whole("dim", dim, 2, MAX_TABULATED_DIM)
    atoms = _atoms(law, _MOST_ATOMS)
    if atoms is not None:
        radii, weights = (part[::-1] for part in atoms)
        levels = np.maximum(1 - radii[:, None] / radii, 0) ** (dim - 1) @ weights
        return DiscreteCopula.gnz(StepKendall(levels, np.append(np.cumsum(weights)[:-1], 1), dim))
    radial = _continuous(law)
    with np.errstate(divide="ignore"):
        log_least, log_largest = np.log(np.maximum(radial.ppf(np.array([0.0, 1.0])), 0))
    inner = _refined(radial, _nodes(radial, -log_largest, -log_least))
    lower, upper = np.exp(-inner.r[[-1, 0]])
    table = inner.ended(-log_least, float(radial.cdf(lower))) if np.isfinite(log_least) else inner.continued()
    if np.isfinite(log_largest):
        table = table.mirrored().ended(log_largest, float(radial.sf(upper))).mirrored()
    elif radial.sf(upper) > _MISPLACED:
        table = table.mirrored().continued().mirrored()
    return _OfRadius(table, dim, radial, log_largest)


class _OfLaw(RadialCopula):
    """Its tail coefficients are limits, which the powers in the tails of its distribution give.

    ``law`` is any continuous one, with 1 if it is the frailty's and -1 if it is the radius's.
    """

    def __init__(self, table: _Table, dim: int, law: tuple[SuppliedMargin, int] | None) -> None:
        self._powers = law and [_powers(law[0], law[1] * side) for side in (-1, 1)]
        super().__init__(*table, dim)

    @property
    def tail_dependence(self) -> TailDependence:
        if not self._powers:
            return super().tail_dependence
        lower, upper = self._powers
        return TailDependence(
            _limit("lower", lower, 2.0**-lower), _limit("upper", upper, 2 - 2 ** np.minimum(upper, 1))
        )


def _powers(law: SuppliedMargin, side: int) -> Array:
    """Return the power at which the lower or upper tail falls, half-way out and near the table's end."""
    logits = side * np.linspace(0, -np.log(_TABULATED), _PROBES)
    logs = _log_quantiles(law, logits)
    # Beyond this, the quantiles have left the table, lost their digits, or met the end of the support.
    last = np.append((side * np.diff(logs) > 0) & (np.abs(logs[1:] - logs[0]) < _REACH - 1), False).argmin()
    inner, outer = (np.rint(last * np.array(shares)).astype(int) for shares in ((0.3, 0.7), (0.5, 0.9)))
    with np.errstate(all="ignore"):
        return np.nan_to_num((logits[outer] - logits[inner]) / (logs[outer] - logs[inner]), nan=np.inf)


def _limit(name: str, powers: Array, coefficients: Array) -> float:
    if powers[1] > _STILL_GROWING * powers[0]:
        return 0.0
    if np.ptp(coefficients) < _SETTLED:
        return float(coefficients[1])
    raise InputError(
        f"the {name} tail coefficient has not reached its limit as far out as the distribution "
        "can be followed, where "
        f"it is {coefficients[1]:.3f}"
    )


class _OfFrailty(_OfLaw):
    """It knows its frailty, as a continuous distribution or as values and their masses."""

    def __init__(self, table: _Table, dim: int, frailty: SuppliedMargin | tuple[Array, Array]) -> None:
        self._frailty = frailty
        super().__init__(table, dim, None if isinstance(frailty, tuple) else (frailty, 1))

    @cached_property
    def _as_frailty(self) -> FrailtyCopula:
        tails = partial(getattr, self, "tail_dependence")
        if isinstance(self._frailty, tuple):
            return FrailtyCopula(np.log(self._frailty[0]), self._frailty[1], self.dim, tails)
        first, last = _log_quantiles(self._frailty, np.log(_LAST_ATOM) * np.array([1, -1]))
        edges = np.linspace(first, last, max(int((last - first) / LOG_STEP), _FEWEST_CELLS))
        masses = self._frailty.chances(np.exp(edges))
        if masses.sum() < 1 - _MOST_MISPLACED:
            raise InputError(_TOO_WIDE)
        middles = (edges[1:] + edges[:-1]) / 2
        return FrailtyCopula(middles[masses > 0], masses[masses > 0] / masses.sum(), self.dim, tails)


class _OfRadius(_OfLaw):
    """Its R may be bounded, and is then at most phi(0). A pole of its distribution is almost a jump of K."""

    _panels = _FINE_PANELS

    def __init__(self, table: _Table, dim: int, radial: SuppliedMargin, log_largest: float) -> None:
        self._log_phi_at_zero = log_largest
        super().__init__(table, dim, (radial, -1))
        self.kendall._panels = self._panels


class _Table(NamedTuple):
    """The log-density of r = -log R at some nodes. Its methods work on the last end, where R is least."""

    r: Array
    log_density: Array

    def mirrored(self) -> _Table:
        return _Table(-self.r[::-1], self.log_density[::-1])

    def continued(self) -> _Table:
        """Go on as a power of R. The margins' densities reach further that way than a light tail."""
        slope = min((self.log_density[-1] - self.log_density[-2]) / (self.r[-1] - self.r[-2]), 0)
        distances = _OUTSIDE / np.clip(-slope, _LEAST_POWER, 1)
        return self.followed_by(self.r[-1] + distances, self.log_density[-1] + slope * distances)

    def ended(self, end: float, chance: float) -> _Table:
        """Spread the chance that is left up to the end of the support, where the density may be infinite."""
        width = end - self.r[-1]
        level = np.log(max(chance, _IGNORED) / width)
        none = min(self.log_density.max(), 0) - _DROP - _DECAY * _OUTSIDE
        last_cell = self.followed_by(self.r[-1] + width * np.array([_SHEER, 1]), np.full(2, level))
        return last_cell.followed_by(end + _OUTSIDE, none)

    def followed_by(self, r: Array, log_density: Array) -> _Table:
        return _Table(np.append(self.r, r), np.append(self.log_density, log_density))


def _nodes(radial: SuppliedMargin, first: float, last: float) -> Array:
    """Return values of -log R between these ends of its support, both at quantiles and evenly spaced."""
    deepest = np.arcsinh(-np.log(_TABULATED))
    at_quantiles = -_log_quantiles(radial, np.sinh(np.linspace(deepest, -deepest, _NODES)))
    r = np.union1d(at_quantiles, np.linspace(at_quantiles[0], at_quantiles[-1], _NODES))
    r = r[(r > first + _EDGE) & (r < last - _EDGE) & np.append(True, np.diff(r) > _OUTSIDE[0])]
    if len(r) < 2:
        raise InputError("this distribution is too narrow to tabulate; give its one value as {value: 1}")
    return r


def _refined(radial: SuppliedMargin, r: Array) -> _Table:
    """Tabulate the density. Halve each cell that does not hold the chance that it should, as at a jump."""

    def misplaced(table: _Table) -> Array:
        return np.abs(np.exp(integrate(*table).pieces[1:]) - radial.chances(np.exp(-table.r[::-1]))[::-1])

    def rough_middles(table: _Table) -> Array:
        is_rough = (misplaced(table) > _MISPLACED) & (np.diff(table.r) > 2 * _OUTSIDE[0])
        return (table.r[1:] + table.r[:-1])[is_rough] / 2

    *_, table = halvings(partial(_tabulated, radial), r, rough_middles, _HALVINGS, _MOST_NODES)
    errors = misplaced(table)
    if errors.sum() > _MOST_MISPLACED:
        raise InputError(
            f"the density of this distribution misses {errors.sum():.2g} of its chance near "
            f"{np.exp(-table.r[errors.argmax()]):.6g}, as at an atom or a pole, so it cannot be tabulated"
        )
    return table


def _tabulated(radial: SuppliedMargin, r: Array) -> _Table:
    """A gap in the support gets a density that stands for none. A pole, or a tail that underflows, is cut."""
    with np.errstate(all="ignore"):
        log_density = radial.logpdf(np.exp(-r)) - r
    finite = np.flatnonzero(np.isfinite(log_density))
    is_gap = (log_density == -np.inf) & (r > r[finite[0]]) & (r < r[finite[-1]])
    log_density[is_gap] = min(log_density[finite].max(), 0) - _DROP
    is_kept = np.isfinite(log_density)
    return _Table(r[is_kept], log_density[is_kept])


def _atoms(law: Any, most: int) -> tuple[Array, Array] | None:
    """Return a discrete distribution's values in order, and their chances; or None for a continuous one."""
    if isinstance(law, Mapping):
        values = numbers("the distribution's values", list(law))
        weights = numbers("the distribution's weights", list(law.values()), 0)
    else:
        supplied = SuppliedMargin("law", law)
        if not supplied.is_discrete:
            return None
        values, weights = _lumped(supplied, most)
    values = values[weights > 0]
    weights = weights[weights > 0]
    if not len(values) or values.min() <= 0 or not np.isfinite([values, weights]).all():
        raise InputError(
            "the distribution must have positive, finite values with positive weights, and none at 0"
        )
    order = np.argsort(values)
    return values[order], weights[order] / weights.sum()


def _lumped(law: SuppliedMargin, most: int) -> tuple[Array, Array]:
    """Return values and their chances. On a long lattice, values within 1% of each other count as one."""
    values = law.values_up_to(_LAST_ATOM, most)
    stops = np.arange(1, len(values) + 1)
    if len(values) > _MOST_ATOMS + 1 and np.allclose(np.diff(values), 1):
        stops = np.unique(np.geomspace(1, len(values), _MOST_ATOMS).round().astype(int))
    firsts = values[np.append(0, stops[:-1])]
    lasts = values[stops - 1]
    return (firsts + lasts) / 2, law.chances(np.append(values[0] - 1, lasts))


def _continuous(law: Any) -> SuppliedMargin:
    supplied = SuppliedMargin("law", law)
    if supplied.cdf(np.array(0.0)) > 0:
        raise InputError(
            f"the distribution must be of positive values, and {supplied.cdf(np.array(0.0)):.3g} of it is not"
        )
    return supplied


def _log_quantiles(law: SuppliedMargin, logits: Array) -> Array:
    middle = np.log(law.ppf(np.array(0.5)))
    with np.errstate(all="ignore"):
        return np.clip(np.log(law.quantile(logits)), middle - _REACH, middle + _REACH)


def _convolved(frailty: SuppliedMargin, shifts: Array, step: float, dim: int) -> tuple[Array, Array]:
    """Return nodes of -log R = log V - log Gamma(dim), and its density there."""
    ends = _log_quantiles(frailty, np.log(_IGNORED) * np.array([1, -1]))
    edges = np.arange(ends[0] - step, ends[1] + 2 * step, step)
    density = np.convolve(frailty.chances(np.exp(edges)), np.exp(_log_density_of_shift(shifts, dim)))
    r = edges[0] + step / 2 + shifts[0] + step * np.arange(len(density))
    # Near an end at which the frailty was cut short, the sum lacks terms. There the table goes on as a power.
    is_cut = np.isclose(np.abs(ends - np.log(frailty.ppf(np.array(0.5)))), _REACH)
    inwards = np.linspace(0, shifts[-1], 3)
    is_whole = np.ones(len(r), dtype=bool)
    if is_cut[0]:
        _require_power(frailty.cdf(np.exp(ends[0] + inwards)))
        is_whole &= r > ends[0] + shifts[-1]
    if is_cut[1]:
        _require_power(frailty.sf(np.exp(ends[1] - inwards)))
        is_whole &= r < ends[1] + shifts[0]
    return r[is_whole], density[is_whole]


def _require_power(tails: Array) -> None:
    """Take the chances beyond three points that are evenly spaced in logs, the outermost first."""
    if tails[0] > _MISPLACED and tails[0] * abs(np.diff(np.log(tails), 2)[0]) > _MISPLACED:
        raise InputError(_TOO_WIDE)


def _log_density_of_shift(shift: Array, dim: int) -> Array:
    """Return the log-density of -log Gamma(dim)."""
    return -dim * shift - np.exp(np.minimum(-shift, 700)) - lgamma(dim)
