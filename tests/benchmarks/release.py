"""Times as ratios to those of the commit --release, which git checks out. The two take turns."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from .common import median_times, table

ROOT = Path(__file__).parents[2]
TURNS = 5
LONG = 30  # seconds, after which no more turns are taken
SLOWEST = 1.3  # that any work may be
WORKER = """
import sys, time, warnings, numpy as np, npgen
warnings.simplefilter("ignore")
usual = lambda d: [f.from_tau(0.5, d) for f in (npgen.Clayton, npgen.Gumbel, npgen.Frank)]
mixtures = lambda d: [npgen.from_frailty({1: 0.5, k: 0.5}, dim=d) for k in (12, 40)]
def draws(truths, n, each=1):
    return [truth.rvs(n, [%d, i]) for truth in truths for i in range(each)]
def count(made):
    inputs[:] = made
    return len(inputs)
def timed(call, i):
    start = time.process_time()
    call(inputs[i])
    return time.process_time() - start
inputs = []
for line in sys.stdin:
    print(eval(line), flush=True)
"""


def cases():
    """Yield the work, its inputs, the call for each input x, and the limit."""
    floods = "[npgen.datasets.load('fox')]"
    event = "lambda fit: npgen.design_event(fit, 100, margins='genextreme')"
    call = f"npgen.bootstrap(npgen.fit(x), rng=1).interval({event})"
    yield "A design event's default interval", floods, call, 1 / 3
    for truths in ("usual", "mixtures"):
        for dim, options in [
            (2, "'geds'"),
            (4, "'geds'"),
            (2, "tails='spline'"),
            (4, "tails='spline'"),
            (2, "'radial-spline'"),
            (2, "'tilted-spline'"),
        ]:
            inputs = f"draws({truths}({dim}), 2000, 5)"
            yield f"{options}, d = {dim}, {truths}", inputs, f"npgen.fit(x, {options})", SLOWEST
    for model in ("geds", "radial-spline", "tilted-spline"):
        yield f"{model}, n = 1,000,000", "draws(usual(2)[1:2], 10**6)", f"npgen.fit(x, {model!r})", SLOWEST
    yield "geds, n = 100,000", "draws(usual(2), 10**5)", "npgen.fit(x, 'geds')", SLOWEST
    yield "geds, n = 100,000, d = 4", "draws(usual(4), 10**5)", "npgen.fit(x, 'geds')", SLOWEST
    for model in ("geds", "radial-spline", "tilted-spline", "gumbel", "bb7", "gaussian", "student", "gnz"):
        yield f"{model}, n = 100", "draws(usual(2), 100, 5)", f"npgen.fit(x, {model!r})", SLOWEST
    for model in ("gaussian", "student", "gumbel", "frank", "gnz"):
        yield f"{model}, d = 6", "draws(usual(6), 2000)", f"npgen.fit(x, {model!r})", SLOWEST
    for name in ("Clayton", "Gumbel", "Frank", "Joe", "BB1"):
        inputs = f"draws([npgen.{name}.from_tau(0.5), mixtures(2)[0]], 10**5, 2)"
        yield f"{name}, n = 100,000", inputs, f"npgen.fit(x, {name!r})", SLOWEST
    dry = "[np.maximum(x, 0.7) for x in draws(usual(2)[1:2], 10**5, 2)]"
    yield "Gumbel, 70% zeros", dry, "npgen.fit(x, 'gumbel')", SLOWEST
    yield "`fit_vine`, d = 6", "draws(usual(6)[:1], 1000)", "npgen.fit_vine(x)", SLOWEST
    yield "`compare`, `eustocks`", "[npgen.datasets.load('eustocks')]", "npgen.compare(x)", SLOWEST
    fits = "[npgen.fit(x, 'geds') for x in draws(usual(4), 2000)]"
    yield "`simulate(given=)`", fits, "npgen.simulate(x, 10**5, given={0: 0.9}, rng=0)", SLOWEST
    copulas = "[npgen.fit(x, 'geds').copula for x in draws(usual(2)[:1], 2000)]"
    yield "`rvs`, `cdf` and `logpdf`", copulas, "(u := x.rvs(10**6, 0), x.cdf(u), x.logpdf(u))", SLOWEST
    fits = "[npgen.fit(x, 'clayton') for x in draws(usual(2)[:1], 500, 2)]"
    yield "`gof`, Clayton", fits, "npgen.gof(x, n_resamples=200, rng=1)", SLOWEST


def worker(folder, seed):
    command = [sys.executable, "-c", WORKER % seed]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def ask(process, line):
    print(line, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def total_times(processes, inputs, call):
    """Return each process's time over all the inputs. A machine's pace drifts, so the turns are short."""
    count, _ = (int(ask(process, f"count({inputs})")) for process in processes)
    lines = [f"timed(lambda x: {call}, {i})" for i in range(count)]
    times = []
    while len(times) < TURNS and np.sum(times) < LONG:
        times.append([[ask(process, line) for process in processes] for line in lines])
    return np.min(times, axis=0).sum(axis=0)


def beside(runner, folder, cases):
    with worker(ROOT, runner.seed) as ours, worker(folder, runner.seed) as theirs:
        for work, inputs, call, limit in cases:
            now, before = total_times([ours, theirs], inputs, call)
            yield (
                work,
                f"{now:.2f}",
                f"{now / before:.2f}{runner.check(work, now / before <= limit)}",
                f"{limit:.2f}",
            )


def run(*words, folder=ROOT):
    """Return a call of Python as a user makes it, without the benchmarks' limit of one thread."""
    env = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    return partial(
        subprocess.run, [sys.executable, *words], cwd=folder, env=env, capture_output=True, check=True
    )


def commands(runner, folder):
    for flag in ("--version", "--help"):
        now, numpy = median_times([run("-m", "npgen", flag)] * 15, [run("-c", "import numpy")] * 15)
        yield (
            f"`npgen {flag}`",
            "Importing NumPy",
            f"{now / numpy:.2f}{runner.check(flag, now <= 2 * numpy)}",
            2,
        )


def main(runner):
    if runner.release is None:
        print("\nThe benchmark release needs --release, with the commit to compare with.")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", ROOT, folder], check=True)
        subprocess.run(["git", "checkout", "-q", runner.release], cwd=folder, check=True)
        table(
            f"Beside {runner.release}",
            ["Work", "Seconds", "Ratio", "At most"],
            beside(runner, folder, cases()),
        )
        table("Commands", ["Work", "Reference", "Ratio", "At most"], commands(runner, folder))
