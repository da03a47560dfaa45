"""Fit a family by any of the five methods."""

from itertools import combinations

import numpy as np

from ..._errors import InputError
from ...copulas.families.family import Family, describe_range, first_guess, nearest_tau
from ...data.sample import Sample
from ..estimate import Estimate
from . import criteria
from .search import FARTHEST, Optimum, minimise

METHODS = ("mpl", "itau", "cvm", "bernstein", "simplex")


def fit_family(
    sample: Sample, family: type[Family], method: str = "mpl", *, degree: int | None = None
) -> Estimate:
    """Estimate a family's parameters. `npgen.fit` describes the methods."""
    if degree is not None and method != "bernstein":
        raise InputError(f"degree is an option of method='bernstein', not of {method!r}")
    if sample.censored and method in ("itau", "simplex"):
        raise InputError(f"method={method!r} does not support censoring; use 'mpl' or, for pairs, 'cvm'")
    ranges = family.ranges(sample.dim)
    if not ranges:
        return Estimate(family(dim=sample.dim), {}, 0)
    if method == "itau":
        found = Optimum(_invert_tau(sample, family))
    else:
        if method == "bernstein":
            criterion = criteria.bernstein(sample, 30 if degree is None else degree)
        else:
            criterion = {"mpl": criteria.mpl, "cvm": criteria.cvm, "simplex": criteria.simplex}[method](
                sample
            )
        found = minimise(criterion, first_guess(family, sample.rough_tau, sample.dim))
    edges = _edge_doubts(found, sample)
    doubts = edges if found.converged else (*edges, f"the search for {family.__name__} did not converge")
    return Estimate(found.copula, found.copula.params, len(ranges), doubts, at_edge=bool(edges))


def _invert_tau(sample: Sample, family: type[Family]) -> Family:
    if len(family.ranges(sample.dim)) > 1:
        raise InputError(f"method='itau' can settle one parameter, but {family.__name__} has more; use 'mpl'")
    tau = float(np.mean([sample.tau(i, j) for i, j in combinations(range(sample.dim), 2)]))
    if np.isnan(tau):
        raise InputError("a column is constant, so it has no tau")
    return nearest_tau(family, tau, sample.dim)


def _edge_doubts(found: Optimum, sample: Sample) -> tuple[str, ...]:
    copula, doubts = found.copula, []
    advice = ""
    if sample.rough_tau < 0 and sample.observed is None:
        advice = f"; the dependence is negative, so reverse a column, as in flip=[{sample.columns[-1]!r}]"
    for name, (low, high) in copula.ranges(copula.dim).items():
        value = copula.params[name]
        start = f"{type(copula).__name__}'s {name} = {value:.6g} is at the edge of"
        if min(value - low, high - value) < 1e-6 or abs(value) >= FARTHEST:
            doubts.append(f"{start} its range {describe_range(low, high)}{advice}")
        elif found.on_cliff:
            doubts.append(f"{start} the values that give every row a density{advice}")
    return tuple(doubts)
