"""How often 95% intervals for the chance of a rare corner cover it, and how wide they are."""

import numpy as np

import npgen

from ..truths import TAILS, corners
from .common import table

RUNS, RESAMPLES = 30, 39


def rare_corners(fit):
    return corners(fit.copula.cdf)[::2]


def interval(rng, truth, n, model):
    boot = npgen.bootstrap(npgen.fit(truth.rvs(n, rng), model), n_resamples=RESAMPLES, rng=rng)
    (low, high), exact = boot.interval(rare_corners), corners(truth.cdf)[::2]
    return (low <= exact) & (exact <= high), high / np.maximum(low, 1e-15)


def main(runner):
    def rows():
        for model in ("radial-spline", "geds"):
            for name in ("Gumbel 2", "Frank 5", "Two gammas"):
                for n in (100, 500):
                    results = runner.repeat(f"risk {name} {n}", RUNS, interval, TAILS[name](2), n, model)
                    rates, widths = results[:, 0].mean(axis=0), np.median(results[:, 1], axis=0)
                    cells = [
                        f"{rate:.0%}{runner.check(f'{model} on {name}, n = {n}', rate >= 0.88)}"
                        for rate in rates
                    ]
                    yield model, name, n, cells[0], f"{widths[0]:.1f}", cells[1], f"{widths[1]:.1f}"

    header = ["Model", "Truth", "n", "P(U, V <= 0.01)", "High / low", "P(U, V > 0.99)", "High / low"]
    table("Coverage of 95% intervals, and their median widths", header, rows())
