"""Fit a family by any of the five methods."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any, get_args

import numpy as np

from ..._arguments import MAX_TABULATED_DIM
from ..._errors import Argument, InputError, Message
from ..._types import Method
from ...copulas.base import Copula
from ...estimation.estimate import Estimate
from ...estimation.family_search import BestMember, minimise, most_likely
from ...families import FAMILIES
from ...families.family import Family, any_member, describe_range, first_guess, nearest_tau
from ...kendall.distances import SquaredDistance, distance_from_uniform
from ...kendall.empirical import kendall_of
from ...kendall.spline import BernsteinKendall
from ...numerics.arrays import some_pairs
from ...numerics.calculus import gauss_legendre
from ...sample.sample import Orientation, Sample
from ..radial.imputation import ImputingModel, imputation_rounds, impute, impute_all, needs_imputation

METHODS = get_args(Method)
_DEGREE = 30  # of the Bernstein polynomial: the highest, and least biased, in Susam's study
_REACHED = 0.75  # the share of the sample's tau below which a fit is said to fall short
_NOISE = 1.8  # over sqrt(n): a shortfall that chance can explain
_AT_EDGE = 1e-6  # the search's own tolerance
_ENDLESS = 1e8  # a search that gets so far is nearing a limit, until rounding stops it
_HIDDEN_ATOM = 0.15  # of the range of t; if more is imputed, the spline's missing atom biases the fit
_SAME_TAU = 1e-6  # far above the rounding of two ways to write one formula

Criterion = Callable[[Family], float]
_BY_DISTANCE = Argument("method", "cvm")


class Parametric(ImputingModel):
    """A family, fitted by any of the methods that `npgen.fit` describes."""

    methods = METHODS
    is_parametric = True
    takes_entry = True
    takes_wide = True

    def __init__(self, family: type[Family]) -> None:
        self.family = family
        self.name = family.name

    @property
    def argument(self) -> type[Family]:
        return self.family

    def default_method(self, dim: int) -> tuple[str, tuple[str, ...]]:
        if any_member(self.family, dim).has_density or not self.family.ranges(dim):
            return "mpl", ()
        return "cvm", (
            Message(self._no_likelihood, ", so it is fitted by the distance in K, ", _BY_DISTANCE),
        )

    def fit(self, sample: Sample, method: str | None = None, *, degree: int | None = None) -> Estimate:
        method = method or self.default_method(sample.dim)[0]
        if degree is not None and method != "bernstein":
            raise InputError(
                Message("degree is an option of ", Argument("method", "bernstein"), f", not of {method!r}")
            )
        if not self.family.ranges(sample.dim):
            return Estimate(self.family(dim=sample.dim), {}, 0)
        if sample.has_entry and method != "mpl":
            raise InputError(f"method={method!r} cannot allow for a late entry, which needs the likelihood")
        if sample.is_wide and method not in ("mpl", "itau"):
            raise InputError(
                f"method={method!r} takes up to {MAX_TABULATED_DIM} columns; use 'mpl' or 'itau'"
            )
        if sample.is_weighted and method == "simplex":
            raise InputError(f"method={method!r} takes no weights; use another")
        has_density = any_member(self.family, sample.dim).has_density
        if method == "mpl" and not has_density:
            raise InputError(Message(self._no_likelihood, remedy=["use ", _BY_DISTANCE]))
        if method == "mpl":
            found = most_likely(self.family, sample)
            return replace(_estimate(found, sample), least_loglik=-sample.size * found.criterion)
        degree = _DEGREE if degree is None else degree
        needs_every_value = method in ("itau", "simplex")
        if not (needs_imputation(sample) or (needs_every_value and sample.censored)):
            return _estimate(self._search(sample, method, degree), sample)
        to_points = impute_all if needs_every_value else impute
        if not has_density and sample.identified[0] > _HIDDEN_ATOM:
            raise InputError(
                f"ties or censoring hide K below t = {sample.identified[0]:.2f}, where {self.name} has its "
                "atom, and it has no likelihood that could allow for that; use a family with a density"
            )
        if not has_density:  # then the radial spline imputes
            return _estimate(self._search(to_points(sample), method, degree), sample)
        found = most_likely(self.family, sample)
        for turn in range(imputation_rounds(sample)):
            found = self._search(to_points(sample, found.copula, turn), method, degree)
        return _estimate(found, sample)

    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        copula = self.family(dim=orientation.dim, **estimate.params)
        if "tau" in estimate.parts and abs(copula.tau - estimate.parts["tau"]) > _SAME_TAU:
            raise InputError(
                f"{copula!r} has a tau of {copula.tau:.6g}, and the fit had {estimate.parts['tau']:.6g}, so "
                "this is another family of the same name"
            )
        return copula

    @property
    def _no_likelihood(self) -> str:
        return f"{self.name} has an atom of K at 0, and so no density and no likelihood"

    def _search(self, sample: Sample, method: str, degree: int) -> BestMember:
        if method == "itau":
            return _invert_tau(sample, self.family)
        if method == "bernstein":
            criterion = _bernstein(sample, degree)
        else:
            criterion = _cvm(sample) if method == "cvm" else _simplex(sample)
        return minimise(criterion, first_guess(self.family, sample.rough_tau, sample.dim))


def _estimate(found: BestMember, sample: Sample) -> Estimate:
    copula = found.copula
    edges = _edge_warnings(found, sample)
    stalled = () if found.converged else (f"the search for {type(copula).__name__} did not converge",)
    warnings = (edges or _out_of_reach(copula, sample)) + stalled
    # A file holds only the name of a user's family, and its tau tells whether the formula is still the same.
    parts = {} if type(copula) in FAMILIES.values() else {"tau": copula.tau}
    return Estimate(copula, copula.params, len(copula.params), warnings, bool(edges), parts)


def _invert_tau(sample: Sample, family: type[Family]) -> BestMember:
    if len(family.ranges(sample.dim)) > 1:
        raise InputError(
            Message(
                Argument("method", "itau"),
                f" can settle one parameter, but {family.__name__} has more; use 'mpl'",
            )
        )
    tau = float(np.mean([sample.tau(i, j) for i, j in some_pairs(sample.dim)]))
    if np.isnan(tau):
        raise InputError("a column is constant, so it has no tau")
    nearest = nearest_tau(family, tau, sample.dim)
    if abs(nearest.tau - tau) < _SAME_TAU:
        return BestMember(nearest)
    return BestMember(
        nearest, refused=dict.fromkeys(nearest.params, f"none reaches the sample's tau of {tau:.3f}")
    )


def _out_of_reach(copula: Family, sample: Sample) -> tuple[str, ...]:
    """Warn if a fit stops well short of a negative tau, as Clayton's must to give each row a density."""
    tau = sample.rough_tau
    if tau >= 0 or copula.tau < _REACHED * tau or copula.tau - tau < _NOISE / np.sqrt(sample.size):
        return ()
    return (
        Message(
            f"{type(copula).__name__} reaches a tau of only {copula.tau:.2f} on this sample, whose own is "
            f"about {tau:.2f}",
            remedy=_flip_remedy(sample),
        ),
    )


def _flip_remedy(sample: Sample) -> list[Any]:
    if sample.rough_tau >= 0 or sample.orientation.is_survival:
        return []
    flip = list(sample.orientation.toggled(np.arange(sample.dim) == sample.dim - 1).names(sample.names))
    return [
        "the dependence is negative, so reverse a column, as in ",
        Argument("flip", flip),
        " or ",
        Argument("flip", "auto"),
    ]


def _edge_warnings(found: BestMember, sample: Sample) -> tuple[str, ...]:
    copula = found.copula
    warnings = []
    remedy = _flip_remedy(sample)
    for name, (low, high) in copula.ranges(copula.dim).items():
        value = copula.params[name]
        start = f"{type(copula).__name__}'s {name} = {value:.6g} is at the edge of"
        if min(value - low, high - value) < _AT_EDGE or abs(value) >= _ENDLESS:
            warnings.append(Message(f"{start} its range {describe_range(low, high)}", remedy=remedy))
        elif name in found.refused:
            warnings.append(Message(f"{start} its valid values, since {found.refused[name]}", remedy=remedy))
        elif name in found.on_cliff:
            problem = f"{start} the values that give every row a density"
            warnings.append(Message(problem, remedy=remedy))
    return tuple(warnings)


# What the other methods minimise. They need points.


def _cvm(sample: Sample) -> Criterion:
    """Return the integral of (K_n - K)^2 dt."""
    distance = SquaredDistance(kendall_of(sample))
    return lambda copula: sample.size * distance(copula.kendall)


def _bernstein(sample: Sample, degree: int) -> Criterion:
    """Return the integral of (K_n - K)^2 dt with K_n smoothed by a Bernstein polynomial (Susam 2020)."""
    smooth = BernsteinKendall(kendall_of(sample), degree)
    first = smooth.identified[0]
    t, weights = gauss_legendre(first + (1 - first) * np.sin(np.linspace(0, np.pi / 2, 17)) ** 2, 8)
    heights = smooth.cdf(t)
    return lambda copula: sample.size * float(weights @ (heights - copula.kendall.cdf(t)) ** 2)


def _simplex(sample: Sample) -> Criterion:
    """Return the distance of x_i / (x_i + x_j) from uniform, summed over pairs (Qu, Zhou and Shen 2010)."""
    levels, index = sample.levels

    def criterion(copula: Family) -> float:
        pairs = combinations(copula.log_phi(levels).take(index), 2)
        return sum(distance_from_uniform(1 / (1 + np.exp(second - first))) for first, second in pairs)

    return criterion
