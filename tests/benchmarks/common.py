"""Seeded parallel runs, Markdown tables and a record of missed targets."""

import warnings
import zlib

import numpy as np
from joblib import Parallel, delayed

import npgen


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


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
