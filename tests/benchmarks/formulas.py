"""Families from a formula beside their closed forms, and the comparison of the whole catalogue."""

from functools import partial

import numpy as np

import npgen

from ..families.test_formula import AS_PRINTED
from ..textbook import Textbook
from ..truths import TwoPoint
from .common import median_times, table

CLOSED = (npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe, npgen.BB1)
TIMED = [npgen.Gumbel(2), npgen.Frank(-4), npgen.Clayton(2, 4), npgen.Frank(3, 10), npgen.Joe(2, 10)]
JUDGED = {
    "clayton": npgen.Clayton(2),
    "gumbel": npgen.Gumbel(1.5),
    "frank": npgen.Frank(3),
    "nelsen-13": Textbook(13, 8),
    "bb8": npgen.family("bb8")(4, 0.8),
    "Two-point": TwoPoint(),
}


def density_error(rng, closed, dim):
    exact = closed.from_tau(rng.uniform(0.01, 0.9), dim)
    u = np.vstack([exact.rvs(1000, rng), rng.random((1000, dim))])
    return np.abs(AS_PRINTED[closed](dim=dim, **exact.params).logpdf(u) - exact.logpdf(u)).max()


def beside_closed_forms(runner):
    rng = np.random.default_rng(runner.seed)
    for dim in (2, 4, 10):
        error = max(
            runner.repeat(f"{closed} {dim}", 20, density_error, closed, dim).max() for closed in CLOSED
        )
        cells = [f"{error:.0e}{runner.check(f'density at d = {dim}', error <= 1e-5)}"]
        for closed in CLOSED:
            samples = [closed.from_tau(rng.uniform(0.2, 0.7), dim).rvs(2000, rng) for _ in range(9)]
            calls = (
                [partial(npgen.fit, x, model) for x in samples] for model in (AS_PRINTED[closed], closed)
            )
            ratio = np.divide(*median_times(*calls))
            cells.append(f"{ratio:.1f}{runner.check(f'{closed.name} at d = {dim}', ratio <= 6)}")
        yield dim, *cells


def time_of_all(runner):
    rng = np.random.default_rng(runner.seed)
    for truth in TIMED:
        samples = [truth.rvs(1000, rng) for _ in range(3)]
        calls = ([partial(npgen.compare, x, models) for x in samples] for models in ("all", None))
        ratio = np.divide(*median_times(*calls))
        yield truth, f"{ratio:.1f}{runner.check(f'all on {truth}', ratio <= 15)}"


def judged(rng, name, truth):
    comparison = npgen.compare(truth.rvs(500, rng), "all", yardsticks=False)
    first = next(fit.model for fit in comparison.fits.values() if isinstance(fit.copula, npgen.Family))
    return first == name, f"will do: {name} does" in comparison.verdict, "No named" in comparison.verdict


def main(runner):
    header = ["d", "Error in the log-density", *(closed.__name__ for closed in CLOSED)]
    table(
        "A formula beside its closed form, and the ratio of their times", header, beside_closed_forms(runner)
    )
    table("All families over the default's time, n = 1,000", ["Truth", "Ratio"], time_of_all(runner))
    shares = {
        name: runner.repeat(f"all {name}", 20, judged, name, truth).mean(axis=0)
        for name, truth in JUDGED.items()
    }
    table(
        "The verdict on all families, n = 500",
        ["Truth", "Has the best cv of the families", "Is named", "No family will do"],
        ((name, *(f"{share:.0%}" for share in row)) for name, row in shares.items()),
    )
