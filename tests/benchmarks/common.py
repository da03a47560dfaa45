"""Seeded parallel runs, Markdown tables and a record of missed targets."""

import warnings
import zlib

import numpy as np
from joblib import Parallel, delayed

import npgen
from npgen.estimators.result import origin
from npgen.inference.resampling import Resampler


class Runner:
    def __init__(self, jobs, scale, seed):
        self.jobs, self.scale, self.seed, self.misses = jobs, scale, seed, []

    def repeat(self, label, runs, task, *args):
        """Return an array of task(rng, *args), with seeds that depend on the label."""
        seeds = [[self.seed, zlib.crc32(label.encode()), i] for i in range(max(round(runs * self.scale), 2))]
        batches = Parallel(self.jobs)(delayed(_quietly)(task, seeds[k::8], args) for k in range(8))
        return np.array([result for batch in batches for result in batch])

    def check(self, label, met):
        """Record a target, and return the mark for its table cell."""
        if not met:
            self.misses.append(label)
        return "" if met else " (missed)"


def _quietly(task, seeds, args):
    with warnings.catch_warnings(action="ignore", category=npgen.FitWarning):
        return [task(np.random.default_rng(seed), *args) for seed in seeds]


def rejects(fit, statistics, rng):
    """Tell which statistics reject at 5%: the test of `gof`, with 19 resamples that all of them share."""
    resampler = Resampler(fit.copula, origin(fit).sample)
    samples = [resampler(seed) for seed in rng.integers(2**63, size=19).tolist()]
    pairs = [
        (fit.copula, origin(fit).sample),
        *((origin(fit).recipe(sample).copula, sample) for sample in samples),
    ]
    values = np.array([[statistic(*pair) for statistic in statistics] for pair in pairs])
    return values[0] > values[1:].max(axis=0)


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
