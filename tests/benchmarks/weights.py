"""Sampling weights: the bias and the coverage on stratified samples, and the time."""

from functools import partial

import numpy as np

import npgen

from ..truths import TwoPoint, stratified
from .common import median_times, table

TRUTHS = {"Gumbel 2": npgen.Gumbel(2), "Clayton 2": npgen.Clayton(2), "Two-point": TwoPoint()}
STRATA = {
    "First column high": lambda u: u[:, 0] > 0.8,
    "Both high": lambda u: u.min(axis=1) > 0.7,
    "Either low": lambda u: u.min(axis=1) < 0.15,
}


def one_sample(rng, truth, stratum):
    u, weights = stratified(truth, 1000, rng, is_chosen=STRATA[stratum])
    fit = npgen.fit(u, weights=weights)
    error = fit.copula.tau - truth.tau
    t = np.linspace(0.05, 0.95, 19)
    low, high = fit.band("K", t, simultaneous=True)
    kendall = truth.kendall.cdf(t)
    is_covered = abs(error) < 1.96 * fit.stderr["tau"]
    return (
        error,
        npgen.fit(u).copula.tau - truth.tau,
        is_covered,
        ((low <= kendall) & (kendall <= high)).all(),
    )


def bootstrap_covers(rng, truth, stratum):
    u, weights = stratified(truth, 1000, rng, is_chosen=STRATA[stratum])
    low, high = npgen.bootstrap(npgen.fit(u, weights=weights), n_resamples=39, rng=rng).interval("tau")
    return low <= truth.tau <= high


def accuracy(runner):
    for (name, truth), stratum in zip(TRUTHS.items(), STRATA, strict=True):
        bias, unweighted, *covered = runner.repeat(name, 200, one_sample, truth, stratum).mean(axis=0)
        covered.append(runner.repeat(name, 100, bootstrap_covers, truth, stratum).mean())
        mark = runner.check(f"weights, {name}", abs(bias) <= 0.015 and min(covered) >= 0.9)
        yield name, stratum, f"{bias:+.3f}{mark}", f"{unweighted:+.3f}", *(f"{each:.0%}" for each in covered)


def times(runner):
    for n, dim in ((2000, 2), (2000, 4), (200_000, 2), (200_000, 4)):
        samples = [stratified(npgen.Gumbel(2, dim), n, np.random.default_rng(seed)) for seed in range(9)]
        cells = []
        for model in ("auto", "geds", "radial-spline", "gumbel"):
            # The weights make the rows Archimedean, so the fit without them gets rows that are.
            ours, theirs = median_times(
                [partial(npgen.fit, u, model, weights=weights) for u, weights in samples],
                [partial(npgen.fit, npgen.Gumbel(2, dim).rvs(n, seed), model) for seed in range(9)],
            )
            cells.append(
                f"{ours / theirs:.2f}{runner.check(f'weights, {model}, {n}, {dim}', ours < 2 * theirs)}"
            )
        yield n, dim, *cells


def main(runner):
    header = ["Truth", "Five times too often", "Bias", "Unweighted", "By stderr", "Band of K", "Bootstrap"]
    table("The default fit's tau on 1,000 stratified rows, and coverage", header, accuracy(runner))
    header = ["n", "d", "Default", "GeD", "Radial spline", "Gumbel"]
    table("Time with weights, over the time without", header, times(runner))
