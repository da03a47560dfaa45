"""Warm, single-threaded medians, each as a ratio to a yardstick timed in the same run."""

from functools import partial
from time import perf_counter

import numpy as np
import pyvinecopulib as pv
import rcopula
from scipy.stats import genextreme, kendalltau

import npgen

from ..truths import TIES, Tawn, TwoGammas, TwoPoint, elliptical
from . import peers
from .common import median_times, peak_gigabytes, seconds, table


def on(inputs, work, *args, **options):
    return [partial(work, data, *args, **options) for data in inputs]


def vine_fits(inputs, family):
    # With its preselection, pyvinecopulib skips a family that looks wrong, and returns independence.
    controls = peers.controls([family], allow_rotations=False, preselect_families=False)
    return on([pv.to_pseudo_obs(x) for x in inputs], pv.Bicop.from_data, controls)


def families(n, dim, each, rng):
    members = [family.from_tau(0.5, dim) for family in (npgen.Clayton, npgen.Gumbel, npgen.Frank)]
    return [member.rvs(n, rng) for member in members for _ in range(each)]


def no_family(n, dim, each, rng):
    return [build(dim).rvs(n, rng) for build in (TwoPoint, TwoGammas) for _ in range(each)]


def splines(rng):
    """Yield rows: the work, its calls, the yardstick, its calls, and the limit."""
    for truths, draw in [("families", families), ("no family", no_family)]:
        small = draw(2000, 2, 10, rng)
        four = draw(2000, 4, 10, rng)
        tll = vine_fits(small, "tll")
        for work, ours, limit in [
            ("GeD, d = 2", on(small, npgen.fit, "geds"), 4),
            ("GeD, d = 4", on(four, npgen.fit, "geds"), 6),
            ('`tails="spline"`, d = 2', on(small, npgen.fit, tails="spline"), 1),
            ('`tails="spline"`, d = 4', on(four, npgen.fit, tails="spline"), 2),
            ("Radial spline, d = 2", on(small, npgen.fit, "radial-spline"), 3),
        ]:
            yield f"{work}, {truths}", ours, "TLL", tll, limit
        best = on(small[::3], peers.pair, "parametric")
        yield f"GeD, d = 2, {truths}", on(small[::3], npgen.fit, "geds"), "Best family", best, 1
        yield f"Tilted spline, {truths}", on(small[::3], npgen.fit, "tilted-spline"), "Best family", best, 0.4
    short = families(100, 2, 10, rng)
    yield "GeD, n = 100", on(short, npgen.fit, "geds"), "TLL", vine_fits(short, "tll"), 20
    lopsided = [Tawn().rvs(2000, rng) for _ in range(5)]
    best = on(lopsided, peers.pair, "parametric")
    yield "Tilted spline, Tawn", on(lopsided, npgen.fit, "tilted-spline"), "Best family", best, 0.4


def large_samples(rng):
    large = families(10**5, 2, 1, rng)
    yield "GeD, n = 100,000", on(large, npgen.fit, "geds"), "TLL", vine_fits(large, "tll"), 0.15
    for truths, huge in [
        ("families", families(10**6, 2, 1, rng)),
        ("no family", no_family(10**6, 2, 2, rng)),
    ]:
        taus = on(huge, lambda x: kendalltau(*x.T))
        for name, model, limit in [
            ("GeD", "geds", 3),
            ("Radial spline", "radial-spline", 8),
            ("Tilted spline", "tilted-spline", 15),
        ]:
            yield f"{name}, n = 1,000,000, {truths}", on(huge, npgen.fit, model), "`kendalltau`", taus, limit
    for dim in (3, 4):
        ours, tenth = (on(families(n, dim, 1, rng), npgen.fit, "geds") for n in (10**6, 10**5))
        yield f"GeD, n = 1,000,000, d = {dim}", ours, "Itself at 100,000", tenth, 30


def named_families(rng):
    mixtures = [TwoGammas().rvs(10**5, rng) for _ in range(5)]
    for name, limit in [("Gumbel", 1), ("Joe", 1), ("BB1", 1), ("Clayton", 2), ("Frank", 2)]:
        own = [getattr(npgen, name).from_tau(0.5).rvs(10**5, rng) for _ in range(5)]
        for truth, data in [("its own data", own), ("Two gammas", mixtures)]:
            theirs = vine_fits(data, name.lower())
            yield f"{name}, n = 100,000, {truth}", on(data, npgen.fit, name), "pyvinecopulib", theirs, limit
    rain = [TIES["70% zeros"](npgen.Gumbel(2).rvs(10**5, rng)) for _ in range(3)]
    controls = peers.controls(["gumbel"], allow_rotations=False)
    theirs = [
        partial(pv.Bicop.from_data, u, controls, var_types=types)
        for u, types in map(peers.discrete_input, rain)
    ]
    yield "Gumbel, n = 100,000, 70% zeros", on(rain, npgen.fit, "gumbel"), "pyvinecopulib", theirs, 1


def tables(rng):
    six = [npgen.BB1(0.5, 1.4, 6).rvs(1000, rng), elliptical(np.linspace(0.3, 0.6, 15), 5, 1000, rng)]
    theirs = on([pv.to_pseudo_obs(x) for x in six], peers.vine, "parametric")
    yield "`fit_vine`, n = 1,000, d = 6", on(six, npgen.fit_vine), "Parametric vine", theirs, 0.6
    stocks = [npgen.datasets.load("eustocks")] * 3
    theirs = on([pv.to_pseudo_obs(x.to_numpy()) for x in stocks], peers.vine, "parametric")
    yield "`compare`, `eustocks`", on(stocks, npgen.compare), "Parametric vine", theirs, 0.5


def after_the_fit(rng):
    fits = [npgen.fit(x, model) for x in families(2000, 4, 1, rng) for model in ("geds", "gumbel")]
    ours, theirs = (on(fits, npgen.simulate, 10**5, given=given, rng=0) for given in ({0: 0.9}, None))
    yield "`simulate(given=)`, 100,000 rows, d = 4", ours, "Without `given`", theirs, 3
    huge = families(10**6, 2, 1, rng)
    bb1 = on(map(np.asfortranarray, huge), pv.Bicop(pv.families.bb1, parameters=np.array([[0.7], [1.5]])).pdf)
    for model in ("geds", "radial-spline"):
        copula = npgen.fit(huge[0][:2000], model).copula
        for name, inputs in [("logpdf", huge), ("cdf", huge), ("rvs", map(len, huge))]:
            yield (
                f"`{name}` of {model}, 1,000,000 rows",
                on(inputs, getattr(copula, name)),
                "BB1 `pdf`",
                bb1,
                3,
            )


def tests_of_fit(rng):
    data = [npgen.Clayton(2).rvs(500, rng) for _ in range(5)]
    ours = on(data, lambda x: npgen.gof(npgen.fit(x, "clayton"), n_resamples=200, rng=1))
    theirs = on(data, partial(rcopula.gof_test, rcopula.ClaytonCopula()), n_rep=200, random_state=1)
    yield "`gof`, Clayton, n = 500, 200 resamples", ours, "`rcopula.gof_test`", theirs, 0.07
    ours, theirs = (
        [partial(npgen.gof, npgen.fit(npgen.Clayton(2).rvs(n, rng), "clayton"), rng=0)]
        for n in (500_000, 20_000)
    )
    yield "`gof`, 999 resamples, n = 500,000", ours, "Itself at 20,000", theirs, 2


def design_cases(runner):
    """Yield rows: the record, the arguments of its fit, those of its design event, and the resamples."""
    rng = np.random.default_rng(runner.seed)
    short = genextreme(-0.1).ppf(Tawn().rvs(500, rng))
    long = genextreme(-0.1).ppf(Tawn().rvs(5000, rng))
    daily = npgen.datasets.load("seattle")[["precipitation", "wind"]]
    gev = {"margins": "genextreme"}
    pareto = {"margins": "pareto-tail"}
    yield "Tawn, n = 500", {"data": short}, gev, 39
    yield 'The same, `kind="and"`', {"data": short}, gev | {"kind": "and"}, 39
    yield "The same, `below=` one column", {"data": short}, gev | {"below": [0]}, 39
    yield "The same, rounded", {"data": short.round(1)}, gev, 39
    yield "The same, with a detection limit", {"data": np.maximum(short, 0), "detected": short > 0}, gev, 39
    yield "Tawn, n = 5,000", {"data": long}, pareto, 39
    yield "`seattle`, daily", {"data": daily}, pareto, 39
    yield "`seattle`, daily", {"data": daily}, pareto, max(round(999 * runner.scale), 39)


def design_intervals(runner):
    """Each interval is the first of its bootstrap, so on a series it pays for the draws of the fit too."""
    for record, of_fit, of_event, resamples in design_cases(runner):
        fit = npgen.fit(model="tilted-spline", **of_fit)
        event = partial(npgen.design_event, period=1000, **of_event)
        event(fit)
        start = perf_counter()
        boot = npgen.bootstrap(fit, n_resamples=resamples, rng=1)
        theirs = perf_counter() - start
        ours = seconds(partial(boot.interval, event))
        mark = runner.check(f"design interval, {record}, {resamples}", ours / theirs <= 1.2)
        yield record, f"`{of_event['margins']}`", resamples, f"{ours:.0f}", f"{ours / theirs:.2f}{mark}"


def timed(runner, *groups):
    for group in groups:
        for work, ours, yardstick, theirs, limit in group(np.random.default_rng(runner.seed)):
            ours, theirs = median_times(ours, theirs)
            ratio = f"{ours / theirs:.2g}{runner.check(work, ours / theirs <= limit)}"
            yield work, f"{ours * 1e3:,.0f}", yardstick, ratio, limit


def memory(runner):
    for model, dim, limit in [
        ("geds", 2, 0.5),
        ("radial-spline", 2, 1),
        ("tilted-spline", 2, 1),
        ("geds", 3, 2),
        ("geds", 4, 2),
    ]:
        used = peak_gigabytes(f"npgen.fit(npgen.Clayton(2, {dim}).rvs(10**6, 1), {model!r})")
        yield model, dim, f"{used:.2f}{runner.check(f'memory of {model} at d = {dim}', used <= limit)}", limit


def main(runner):
    groups = splines, large_samples, named_families, tables, after_the_fit, tests_of_fit
    table("Speed", ["Work", "ms", "Reference", "Ratio", "At most"], timed(runner, *groups))
    table(
        "The interval of a tilted spline's design event, over its bootstrap; at most 1.2",
        ["Record", "Margins", "Resamples", "Seconds", "Ratio"],
        design_intervals(runner),
    )
    table("Peak memory at 1,000,000 rows", ["Model", "d", "GB", "At most"], memory(runner))
