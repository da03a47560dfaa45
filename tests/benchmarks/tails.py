"""Rare joint events, and tau on short records."""

from itertools import combinations

import numpy as np
from scipy.stats import kendalltau

import npgen

from ..truths import LATER_TAILS, OWN, STANDARD, TAILS, corners, k_n_can_tell
from . import peers
from .common import both_splines, table

RUNS = 30
MODELS = ["GeD", '`tails="spline"`', "Radial spline", "Best family", "TLL"]
LIMITS = {(100, 2): (2.6, 2.27), (500, 2): (1.6, 1.37), (2000, 2): (1.4, 1.25), (500, 4): (1.35, 1.21)}


def our_cdfs(data):
    geds, radial = both_splines(data)
    return [fit.copula.margin(2).cdf for fit in (geds, npgen.fit(data, tails="spline"), radial)]


def corner_errors(rng, truth, n, fitted_cdfs):
    """Return each model's mean |log(estimate / truth)| over the four corners of a pair."""
    cdfs = fitted_cdfs(truth.rvs(n, rng))
    # A cdf resolves no upper corner below its rounding.
    estimates = np.maximum([corners(cdf) for cdf in cdfs], 1e-15)
    return np.abs(np.log(estimates / corners(truth.margin(2).cdf))).mean(axis=1)


def tau_error(rng, truth, n):
    """Return GeD's error less that of the sample tau, which has no bias and nearly all of the noise."""
    data = truth.rvs(n, rng)
    taus = [kendalltau(*pair).statistic for pair in combinations(data.T, 2)]
    is_taken = max(np.abs(taus)) < 1 - 1e-9 and k_n_can_tell(data)
    return npgen.fit(data, "geds").copula.tau - np.mean(taus) if is_taken else np.nan


def losses(rng, truth):
    data = truth.rvs(500, rng)
    fresh = truth.rvs(3000, rng)
    best = truth.logpdf(fresh).mean()
    return [best - npgen.fit(data, tails=tails).copula.logpdf(fresh).mean() for tails in ("fitted", "spline")]


def main(runner):
    def errors(truths, n, dim):
        def mean(name, runs, cdfs):
            return runner.repeat(
                f"tails {name} {n} {dim}", runs, corner_errors, truths[name](dim), n, cdfs
            ).mean(axis=0)

        theirs = RUNS if n < 2000 else RUNS // 5  # their search is slow
        return np.array(
            [[*mean(name, RUNS, our_cdfs), *mean(name, theirs, peers.best_and_tll)] for name in truths]
        )

    def row(label, errors, geds=np.inf, radial=np.inf):
        limits = (geds, np.inf, radial, np.inf, np.inf)
        return label, *(
            f"{x:.2f}{runner.check(label, x <= most)}" for x, most in zip(np.exp(errors), limits, strict=True)
        )

    def factors():
        middle = errors(TAILS, 500, 2)
        yield from (row(name, each, 3.0, 2.6) for name, each in zip(TAILS, middle, strict=True))
        for (n, dim), limits in LIMITS.items():
            each = middle if (n, dim) == (500, 2) else errors(TAILS, n, dim)
            yield row(f"All eight, n = {n:,}, d = {dim}", each.mean(axis=0), *limits)
        yield from map(row, LATER_TAILS, errors(LATER_TAILS, 500, 2))

    def biases():
        cases = [(npgen.Frank, tau, 2) for tau in (-0.6, -0.3, 0)] + [
            (npgen.Gumbel, 0.5, 2),
            (npgen.Clayton, 0.8, 2),
        ]
        for family, tau, dim in [
            *cases,
            (npgen.Frank, 0, 5),
            (npgen.Clayton, 0.3, 5),
            (npgen.Gumbel, 0.8, 5),
        ]:
            cells = []
            truth = family.from_tau(tau, dim)
            for n, most in [(30, 0.025), (60, 0.015)]:
                errors = runner.repeat(f"tau {truth} {n}", 30 if dim == 2 else 10, tau_error, truth, n)
                if np.isnan(errors).all():
                    cells.append("refused")
                    continue
                bias = np.nanmean(errors)
                cells.append(f"{bias:+.3f}{runner.check(f'tau of {truth}, n = {n}', abs(bias) <= most)}")
            yield family.__name__, tau, dim, *cells

    def gains():
        for dim in (2, 4):
            each = [
                runner.repeat(f"loss {name} {dim}", 8, losses, build(dim))
                for name, build in (STANDARD | OWN).items()
            ]
            fitted, spline = np.vstack(each).mean(axis=0)
            yield (
                dim,
                f"{fitted:.4f}{runner.check(f'loss at d = {dim}', fitted <= 0.75 * spline)}",
                f"{spline:.4f}",
            )

    table("GeD's mean loss at n = 500, over the eleven truths", ["d", *MODELS[:2]], gains())
    table("Corner factor", ["Truth, at n = 500 and d = 2 unless stated", *MODELS], factors())
    table("Bias of GeD's tau", ["Family", "tau", "d", "n = 30", "n = 60"], biases())
