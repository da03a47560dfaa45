"""The README's figures: the default and GeD by name, beside pyvinecopulib's default and its TLL."""

from functools import partial

import numpy as np

import npgen

from ..truths import OWN, STANDARD, TAILS, TIES, TwoPoint
from . import pairs, peers
from .common import median_times, table
from .speed import families
from .tails import corner_errors
from .ties import FAMILIES, exceedance_errors

MODELS = ["npgen's default", "GeD by name", "pyvinecopulib's default", "Its TLL"]
FITS = [
    npgen.fit,
    partial(npgen.fit, model="geds"),
    peers.default_pair,
    partial(peers.pair, families=["tll"]),
]


def densities(data):
    ours, theirs = (fit(data) for fit in FITS[:2]), (fit(data) for fit in FITS[2:])
    return [*(fit.copula.pdf for fit in ours), *(pair.pdf for pair in theirs)]


def cdfs(data):
    return [*(fit(data).copula.cdf for fit in FITS[:2]), *(peers.cdf(fit(data)) for fit in FITS[2:])]


def held_out(*name):
    train, test = pairs.halves(*name)
    return [np.log(pdf(test)).mean() for pdf in densities(train)]


def losses(rng, truth):
    data, fresh = truth.rvs(500, rng), truth.rvs(5000, rng)
    # A few of the peer's densities are no number, and are left out.
    return [np.nanmean(truth.logpdf(fresh) - np.log(pdf(fresh))) for pdf in densities(data)]


def rows(runner):
    def mean(label, runs, task, cases):
        return np.mean(
            [runner.repeat(f"{label} {i}", runs, task, *case) for i, case in enumerate(cases)], (0, 1)
        )

    scores = np.array(runner.each(held_out, pairs.listed("fresh_pairs.csv")))
    leads = scores - scores[:, [2]]
    yield "Real pairs: held-out log-density, less pyvinecopulib's", *(f"{x:+.3f}" for x in leads.mean(axis=0))
    yield "Its standard error", *(f"{x:.3f}" for x in leads.std(axis=0) / np.sqrt(len(leads)))
    yield "Pairs ahead of pyvinecopulib", *(f"{x:.0%}" for x in (leads > 0).mean(axis=0))
    truths = [(build(2),) for build in (STANDARD | OWN).values()]
    yield "Loss, n = 500", *(f"{x:.3f}" for x in mean("loss", 15, losses, truths))
    truths = [(build(2), 500, cdfs) for build in TAILS.values()]
    yield "Corners, n = 500", *(f"{x:.2f}" for x in np.exp(mean("corners", 30, corner_errors, truths)))
    truths = [
        (truth, kind, cdfs)
        for truth in (*(each.from_tau(0.5) for each in FAMILIES), TwoPoint())
        for kind in TIES
    ]
    yield "Ties, n = 2,000", *(f"{x:.2f}" for x in np.exp(mean("ties", 3, exceedance_errors, truths)))
    for n in (100, 2000):
        samples = families(n, 2, 5, np.random.default_rng(runner.seed))
        calls = [[partial(fit, data) for data in samples] for fit in FITS]
        yield f"Time, n = {n:,}", *(f"{np.divide(*median_times(each, calls[2])):.3f}" for each in calls)


def main(runner):
    table("Pairs", ["", *MODELS], rows(runner))
