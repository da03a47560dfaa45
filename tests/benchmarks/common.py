"""Seeded parallel runs, Markdown tables and a record of missed targets."""

import subprocess
import sys
import time
import warnings
import zlib

import numpy as np
from joblib import Parallel, delayed

import npgen
from npgen.estimation.fitted import make_fit
from npgen.fitting.table import parse_recipe
from npgen.inference.resampling import Resampler
from npgen.models.radial.imputation import impute
from npgen.sample.validation import prepare

IMPORTS = 2  # seconds that a first call may spend on them
QUICK = 0.2  # seconds, under which every call is made once before it is timed
# Linux's high-water mark; getrusage would also count the parent's memory.
PEAK = """
import re, numpy as np, npgen
{}
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**20)
"""


class Runner:
    def __init__(self, jobs, scale, seed, folder, release=None):
        self.jobs = jobs
        self.scale = scale
        self.seed = seed
        self.folder = folder
        self.release = release
        self.misses = []

    def repeat(self, label, runs, task, *args):
        """Return an array of task(rng, *args), with seeds that depend on the label."""
        seeds = [[self.seed, zlib.crc32(label.encode()), i] for i in range(max(round(runs * self.scale), 2))]
        return np.array(self.each(task, [(np.random.default_rng(seed), *args) for seed in seeds]))

    def each(self, task, cases):
        """Return task(*case) for each case."""
        return Parallel(self.jobs)(delayed(_quietly)(task, case) for case in cases)

    def check(self, label, met):
        """Record a target, and return the mark for its table cell."""
        if not met:
            self.misses.append(label)
        return "" if met else " (missed)"


def _quietly(task, arguments):
    with warnings.catch_warnings(action="ignore", category=npgen.FitWarning):
        return task(*arguments)


def both_splines(data):
    """Return the default GeD and radial-spline fits, which share their work."""
    sample = prepare(data)
    return [
        make_fit(recipe, recipe(sample), sample) for recipe in map(parse_recipe, ("geds", "radial-spline"))
    ]


def rejects(fit, statistics, rng):
    """Tell which statistics reject at 5%: the test of `gof`, with 19 resamples that all of them share."""
    resampler = Resampler(fit.copula, fit._fitted.sample)
    samples = [resampler(seed).sample for seed in rng.integers(2**63, size=19).tolist()]
    pairs = [
        (fit.copula, fit._fitted.sample),
        *((fit._fitted.recipe(sample).copula, sample) for sample in samples),
    ]
    pairs = [(copula, impute(sample, copula)) for copula, sample in pairs]
    values = np.array([[statistic(*pair) for statistic in statistics] for pair in pairs])
    return values[0] > values[1:].max(axis=0)


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def median_times(ours, theirs):
    """Time two lists of calls in turn, so that a change in the machine's pace touches both alike."""
    for calls in (ours, theirs):
        warm(calls)
    return np.median([(seconds(a), seconds(b)) for a, b in zip(ours, theirs, strict=True)], axis=0)


def warm(calls):
    """Make one call, for the imports. Make every quick one, as cvxpy compiles for each number of knots."""
    is_quick = seconds(calls[0]) < IMPORTS + QUICK and seconds(calls[0]) < QUICK
    for call in calls[1:] if is_quick else ():
        call()


def peak_gigabytes(code):
    """Return the most memory that a new process takes to run some code."""
    script = PEAK.format(code)
    return float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
