"""Warm, single-threaded medians, each as a ratio to a yardstick timed in the same run."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pyvinecopulib as pv
import rcopula
from scipy.stats import kendalltau

import npgen

from .common import table

# Linux's high-water mark; getrusage would also count the parent's memory.
_PEAK = """
import re, numpy as np, npgen
{}
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**20)
"""


def median_time(work, inputs):
    """Time the work on several samples, after warming up on each of the small ones."""
    for data in inputs if len(inputs[0]) < 10_000 else inputs[:1]:
        work(data)
    times = []
    for data in inputs:
        start = time.perf_counter()
        work(data)
        times.append(time.perf_counter() - start)
    return np.median(times)


def peak_gigabytes(code):
    return float(
        subprocess.run([sys.executable, "-c", _PEAK.format(code)], capture_output=True, check=True).stdout
    )


def vine_fit(family, inputs):
    controls = pv.FitControlsBicop(
        family_set=[getattr(pv.families, family)], allow_rotations=False, num_threads=1
    )
    return median_time(lambda u: pv.Bicop.from_data(u, controls), [pv.to_pseudo_obs(x) for x in inputs])


def main(runner):
    rng = np.random.default_rng(runner.seed)

    def mixed(n, dim, each):
        families = (npgen.Clayton, npgen.Gumbel, npgen.Frank)
        return [family.from_tau(0.5, dim).rvs(n, rng) for family in families for _ in range(each)]

    def row(work, ours, yardstick, theirs, limit, memory=""):
        ratio = f"{ours / theirs:.3g}{runner.check(work, ours / theirs <= limit)}"
        return work, f"{ours * 1e3:,.0f}", f"{yardstick}: {theirs * 1e3:,.0f}", ratio, limit, memory

    def memory(dim, limit):
        used = peak_gigabytes(f"npgen.fit(npgen.Clayton(2, {dim}).rvs(10**6, 1))")
        return f"{used:.2f} of {limit}{runner.check(f'memory at d = {dim}', used <= limit)}"

    def rows():
        small = mixed(2000, 2, 7)
        tll = vine_fit("tll", small)
        yield row("GeD, n = 2,000, d = 2", median_time(npgen.fit, small), "TLL", tll, 2)
        yield row("GeD, n = 2,000, d = 4", median_time(npgen.fit, mixed(2000, 4, 7)), "TLL", tll, 5)
        radial = partial(npgen.fit, model="radial-spline")
        yield row("Radial spline, n = 2,000, d = 2", median_time(radial, small), "TLL", tll, 10)
        large = mixed(10**5, 2, 1)
        yield row(
            "GeD, n = 100,000, d = 2", median_time(npgen.fit, large), "TLL", vine_fit("tll", large), 0.15
        )
        huge = mixed(10**6, 2, 1)
        tau = median_time(lambda x: kendalltau(*x.T), huge)
        yield row(
            "GeD, n = 1,000,000, d = 2", median_time(npgen.fit, huge), "`kendalltau`", tau, 4, memory(2, 1)
        )
        for dim in (3, 4):
            ours, tenth = (median_time(npgen.fit, mixed(n, dim, 1)) for n in (10**6, 10**5))
            yield row(f"GeD, n = 1,000,000, d = {dim}", ours, "itself at 100,000", tenth, 30, memory(dim, 2))
        for family, limit in [
            (npgen.Gumbel, 1),
            (npgen.Joe, 1),
            (npgen.BB1, 1),
            (npgen.Clayton, 2),
            (npgen.Frank, 2),
        ]:
            data = [family.from_tau(0.5).rvs(10**5, rng) for _ in range(5)]
            ours = median_time(partial(npgen.fit, model=family), data)
            yield row(
                f"`mpl`, {family.__name__}, n = 100,000",
                ours,
                "pyvinecopulib",
                vine_fit(family.name, data),
                limit,
            )
        bb1 = median_time(
            pv.Bicop(pv.families.bb1, parameters=np.array([[0.7], [1.5]])).pdf,
            [np.asfortranarray(x) for x in huge],
        )
        for model in ("geds", "radial-spline"):
            copula = npgen.fit(small[0], model).copula
            for name, work in [
                ("logpdf", copula.logpdf),
                ("cdf", copula.cdf),
                ("rvs", lambda x, c=copula: c.rvs(len(x), rng)),
            ]:
                yield row(
                    f"`{name}` of {model}, 1,000,000 rows", median_time(work, huge), "BB1 `pdf`", bb1, 3
                )
        data = [npgen.Clayton(2).rvs(500, rng) for _ in range(3)]
        ours = median_time(lambda x: npgen.gof(npgen.fit(x, "clayton"), n_resamples=200, rng=1), data)
        theirs = median_time(
            lambda x: rcopula.gof_test(rcopula.ClaytonCopula(), x, n_rep=200, random_state=1), data
        )
        yield row("`gof`, Clayton, n = 500, 200 resamples", ours, "`rcopula.gof_test`", theirs, 0.07)

    table("Speed", ["Work", "ms", "Yardstick, ms", "Ratio", "At most", "Peak GB"], rows())
