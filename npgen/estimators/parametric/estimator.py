"""Fit a family by any of the five methods."""

from itertools import combinations
from typing import Any, get_args

import numpy as np

from ..._errors import Argument, InputError, Message
from ..._types import Method
from ...families.family import Family, describe_range, first_guess, nearest_tau
from ...sample.sample import Sample
from ..estimate import Estimate
from ..model import Model, Stored
from ..reference import Reference
from . import criteria
from .search import FARTHEST, BestMember, minimise, most_likely

METHODS = get_args(Method)
_DEGREE = 30  # of the Bernstein polynomial: the highest, and least biased, in Susam's study
_REACHED = 0.75  # the share of the sample's tau below which a fit is said to fall short
_NOISE = 1.8  # over sqrt(n): a shortfall that chance can explain
_AT_EDGE = 1e-6  # the search's own tolerance


class Parametric(Model):
    """A family, fitted by any of the methods that `npgen.fit` describes."""

    methods = METHODS
    is_parametric = True

    def __init__(self, family: type[Family]) -> None:
        self.family = family
        self.name = family.name

    @property
    def argument(self) -> type[Family]:
        return self.family

    def fit(
        self, sample: Sample, reference: Reference, method: str = "mpl", *, degree: int | None = None
    ) -> Estimate:
        if degree is not None and method != "bernstein":
            raise InputError(
                Message("degree is an option of ", Argument("method", "bernstein"), f", not of {method!r}")
            )
        if not self.family.ranges(sample.dim):
            return Estimate(self.family(dim=sample.dim), {}, 0)
        if method == "mpl":
            return _estimate(most_likely(self.family, sample), sample)

        def on_points(points: Sample) -> Estimate:
            return _estimate(self._search(points, method, _DEGREE if degree is None else degree), sample)

        needs_every_value = method in ("itau", "simplex")
        return reference.with_imputation(
            on_points, lambda: most_likely(self.family, sample).copula, needs_every_value
        )

    def rebuild(self, stored: Stored) -> Estimate:
        return Estimate(self.family(dim=stored.dim, **stored.params), stored.params, stored.df)

    def _search(self, sample: Sample, method: str, degree: int) -> BestMember:
        if method == "itau":
            return BestMember(_invert_tau(sample, self.family))
        if method == "bernstein":
            criterion = criteria.bernstein(sample, degree)
        else:
            criterion = criteria.cvm(sample) if method == "cvm" else criteria.simplex(sample)
        return minimise(criterion, first_guess(self.family, sample.rough_tau, sample.dim))


def _estimate(found: BestMember, sample: Sample) -> Estimate:
    copula = found.copula
    edges = _edge_warnings(found, sample)
    stalled = () if found.converged else (f"the search for {type(copula).__name__} did not converge",)
    warnings = (edges or _out_of_reach(copula, sample)) + stalled
    return Estimate(copula, copula.params, len(copula.params), warnings, at_edge=bool(edges))


def _invert_tau(sample: Sample, family: type[Family]) -> Family:
    if len(family.ranges(sample.dim)) > 1:
        raise InputError(
            Message(
                Argument("method", "itau"),
                f" can settle one parameter, but {family.__name__} has more; use 'mpl'",
            )
        )
    tau = float(np.mean([sample.tau(i, j) for i, j in combinations(range(sample.dim), 2)]))
    if np.isnan(tau):
        raise InputError("a column is constant, so it has no tau")
    return nearest_tau(family, tau, sample.dim)


def _out_of_reach(copula: Family, sample: Sample) -> tuple[str, ...]:
    """Warn if a fit stops well short of a negative tau, as Clayton's must to give each row a density."""
    tau = sample.rough_tau
    if tau >= 0 or copula.tau < _REACHED * tau or copula.tau - tau < _NOISE / np.sqrt(sample.n):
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
        if min(value - low, high - value) < _AT_EDGE or abs(value) >= FARTHEST:
            warnings.append(Message(f"{start} its range {describe_range(low, high)}", remedy=remedy))
        elif found.on_cliff:
            warnings.append(Message(f"{start} the values that give every row a density", remedy=remedy))
    return tuple(warnings)
