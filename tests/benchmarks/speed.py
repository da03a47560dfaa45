"""Warm, single-threaded medians, each as a ratio to a yardstick timed in the same run."""

import subprocess
import sys
from functools import partial

import numpy as np
import pyvinecopulib as pv
import rcopula
from scipy.stats import kendalltau

import npgen

from ..truths import TIES, TwoGammas, TwoPoint, elliptical
from . import peers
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

    def no_family(n, dim, each):
        return [build(dim).rvs(n, rng) for build in (TwoPoint, TwoGammas) for _ in range(each)]

    def row(work, ours, yardstick, theirs, limit, memory=""):
        ours, theirs = median_times(ours, theirs)
        ratio = f"{ours / theirs:.3g}{runner.check(work, ours / theirs <= limit)}"
        return work, f"{ours * 1e3:,.0f}", f"{yardstick}: {theirs * 1e3:,.0f}", ratio, limit, memory

    def memory(dim, limit, model="geds"):
        used = peak_gigabytes(f"npgen.fit(npgen.Clayton(2, {dim}).rvs(10**6, 1), {model!r})")
        return f"{used:.2f} of {limit}{runner.check(f'memory of {model} at d = {dim}', used <= limit)}"

    def splines():
        for truths, draw, each in [("families", mixed, 5), ("no family", no_family, 4)]:
            small, four, huge = draw(2000, 2, each), draw(2000, 4, each), draw(10**6, 2, 1)
            tll, taus = vine_fits(small, "tll"), on(huge, lambda x: kendalltau(*x.T))
            for work, ours, limit in [
                ("GeD, n = 2,000, d = 2", on(small, npgen.fit), 4),
                ("GeD, n = 2,000, d = 4", on(four, npgen.fit), 6),
                ('`tails="spline"`, d = 2', on(small, npgen.fit, tails="spline"), 1),
                ('`tails="spline"`, d = 4', on(four, npgen.fit, tails="spline"), 2),
                ("Radial spline, n = 2,000, d = 2", on(small, npgen.fit, "radial-spline"), 6),
            ]:
                yield row(f"{work}, {truths}", ours, "TLL", tll, limit)
            best = on(small[::2], peers.pair, "parametric")
            yield row(f"GeD, n = 2,000, d = 2, {truths}", on(small[::2], npgen.fit), "best family", best, 1)
            for name, model, limit, most in [
                ("GeD", "geds", 3, 0.5),
                ("Radial spline", "radial-spline", 15, 1),
            ]:
                used = memory(2, most, model) if draw is mixed else ""
                yield row(
                    f"{name}, n = 1,000,000, {truths}",
                    on(huge, npgen.fit, model),
                    "`kendalltau`",
                    taus,
                    limit,
                    used,
                )

    def newer():
        rain = [TIES["70% zeros"](npgen.Gumbel(2).rvs(10**5, rng)) for _ in range(3)]
        controls = peers.controls(["gumbel"], allow_rotations=False)
        theirs = [
            partial(pv.Bicop.from_data, u, controls, var_types=types)
            for u, types in map(peers.discrete_input, rain)
        ]
        yield row("Gumbel, n = 100,000, 70% zeros", on(rain, npgen.fit, "gumbel"), "pyvinecopulib", theirs, 1)
        tables = [npgen.BB1(0.5, 1.4, 6).rvs(1000, rng), elliptical(np.linspace(0.3, 0.6, 15), 5, 1000, rng)]
        theirs = on([pv.to_pseudo_obs(x) for x in tables], peers.vine, "parametric")
        yield row("`fit_vine`, n = 1,000, d = 6", on(tables, npgen.fit_vine), "parametric vine", theirs, 0.5)
        stocks = [npgen.datasets.load("eustocks")] * 2
        theirs = on([pv.to_pseudo_obs(x.to_numpy()) for x in stocks], peers.vine, "parametric")
        yield row(
            "`compare` with its yardsticks, `eustocks`",
            on(stocks, npgen.compare),
            "parametric vine",
            theirs,
            0.5,
        )
        fits = [npgen.fit(x, model) for x in mixed(2000, 4, 1) for model in ("geds", "gumbel")]
        ours, theirs = (on(fits, npgen.simulate, 10**5, given=given, rng=0) for given in ({0: 0.9}, None))
        yield row("`simulate(given=)`, 100,000 rows, d = 4", ours, "without `given`", theirs, 3)
        ours, theirs = (
            [partial(npgen.gof, npgen.fit(npgen.Clayton(2).rvs(n, rng), "clayton"), rng=0)]
            for n in (500_000, 20_000)
        )
        yield row("`gof`, 999 resamples, n = 500,000", ours, "itself at 20,000", theirs, 2)

    def rows():
        yield from splines()
        yield from newer()
        small, large, huge = mixed(2000, 2, 1), mixed(10**5, 2, 1), mixed(10**6, 2, 1)
        yield row("GeD, n = 100,000, d = 2", on(large, npgen.fit), "TLL", vine_fits(large, "tll"), 0.15)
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
