"""Warm, single-threaded medians, each as a ratio to a yardstick timed in the same run."""

import subprocess
import sys
from functools import partial

import numpy as np
import pyvinecopulib as pv
import rcopula
from scipy.stats import kendalltau

import npgen

from .common import median_times, table

# Linux's high-water mark; getrusage would also count the parent's memory.
_PEAK = """
import re, numpy as np, npgen
{}
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**20)
"""


def on(inputs, work, *args, **options):
    return [partial(work, data, *args, **options) for data in inputs]


def peak_gigabytes(code):
    return float(
        subprocess.run([sys.executable, "-c", _PEAK.format(code)], capture_output=True, check=True).stdout
    )


def vine_fits(inputs, family):
    controls = pv.FitControlsBicop(
        family_set=[getattr(pv.families, family)], allow_rotations=False, num_threads=1
    )
    return on([pv.to_pseudo_obs(x) for x in inputs], pv.Bicop.from_data, controls)


def main(runner):
    rng = np.random.default_rng(runner.seed)

    def mixed(n, dim, each):
        families = (npgen.Clayton, npgen.Gumbel, npgen.Frank)
        return [family.from_tau(0.5, dim).rvs(n, rng) for family in families for _ in range(each)]

    def row(work, ours, yardstick, theirs, limit, memory=""):
        ours, theirs = median_times(ours, theirs)
        ratio = f"{ours / theirs:.3g}{runner.check(work, ours / theirs <= limit)}"
        return work, f"{ours * 1e3:,.0f}", f"{yardstick}: {theirs * 1e3:,.0f}", ratio, limit, memory

    def memory(dim, limit):
        used = peak_gigabytes(f"npgen.fit(npgen.Clayton(2, {dim}).rvs(10**6, 1))")
        return f"{used:.2f} of {limit}{runner.check(f'memory at d = {dim}', used <= limit)}"

    def rows():
        small, large, huge = mixed(2000, 2, 7), mixed(10**5, 2, 1), mixed(10**6, 2, 2)
        tll = vine_fits(small, "tll")
        yield row("GeD, n = 2,000, d = 2", on(small, npgen.fit), "TLL", tll, 2)
        yield row("GeD, n = 2,000, d = 4", on(mixed(2000, 4, 7), npgen.fit), "TLL", tll, 5)
        yield row("Radial spline, n = 2,000, d = 2", on(small, npgen.fit, "radial-spline"), "TLL", tll, 10)
        yield row("GeD, n = 100,000, d = 2", on(large, npgen.fit), "TLL", vine_fits(large, "tll"), 0.15)
        taus = on(huge, lambda x: kendalltau(*x.T))
        yield row("GeD, n = 1,000,000, d = 2", on(huge, npgen.fit), "`kendalltau`", taus, 4, memory(2, 1))
        for dim in (3, 4):
            ours, tenth = (on(mixed(n, dim, 1), npgen.fit) for n in (10**6, 10**5))
            yield row(f"GeD, n = 1,000,000, d = {dim}", ours, "itself at 100,000", tenth, 30, memory(dim, 2))
        for name, limit in [("Gumbel", 1), ("Joe", 1), ("BB1", 1), ("Clayton", 2), ("Frank", 2)]:
            data = [getattr(npgen, name).from_tau(0.5).rvs(10**5, rng) for _ in range(5)]
            theirs = vine_fits(data, name.lower())
            yield row(
                f"`mpl`, {name}, n = 100,000", on(data, npgen.fit, name), "pyvinecopulib", theirs, limit
            )
        bb1 = on(
            map(np.asfortranarray, huge), pv.Bicop(pv.families.bb1, parameters=np.array([[0.7], [1.5]])).pdf
        )
        for model in ("geds", "radial-spline"):
            copula = npgen.fit(small[0], model).copula
            for name, inputs in [("logpdf", huge), ("cdf", huge), ("rvs", map(len, huge))]:
                ours = on(inputs, getattr(copula, name))
                yield row(f"`{name}` of {model}, 1,000,000 rows", ours, "BB1 `pdf`", bb1, 3)
        data = [npgen.Clayton(2).rvs(500, rng) for _ in range(5)]
        ours = on(data, lambda x: npgen.gof(npgen.fit(x, "clayton"), n_resamples=200, rng=1))
        theirs = on(data, partial(rcopula.gof_test, rcopula.ClaytonCopula()), n_rep=200, random_state=1)
        yield row("`gof`, Clayton, n = 500, 200 resamples", ours, "`rcopula.gof_test`", theirs, 0.07)

    table("Speed", ["Work", "ms", "Yardstick, ms", "Ratio", "At most", "Peak GB"], rows())
