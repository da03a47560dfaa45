"""Dry days, counts, ratings and a binary column, at n = 2,000 and tau = 0.5."""

from functools import partial

import numpy as np
from scipy import stats

import npgen
from npgen.inference.gof import STATISTICS

from ..truths import TIES, TwoPoint
from . import peers
from .common import both_splines, median_times, rejects, table

N = 2000
FOUR = ["clayton", "gumbel", "frank", "joe"]
FAMILIES = (npgen.Clayton, npgen.Gumbel, npgen.Frank)
# For each column, the levels of u that the data can show, up to those that 20 rows exceed.
CONTINUOUS = [0.7, 0.8, 0.9, 0.95, 0.99]
COUNTS = stats.poisson.cdf([0, 1, 2], 0.7)
LEVELS = {
    "70% zeros": (CONTINUOUS, CONTINUOUS),
    "Poisson(0.7)": (COUNTS, COUNTS),
    "Five ratings": ([0.2, 0.4, 0.6, 0.8],) * 2,
    "Binary": ([0.5], [0.1, 0.3, 0.5, *CONTINUOUS]),
}


def true_family(rng, truth, kind):
    fit = npgen.fit(TIES[kind](truth.rvs(N, rng)), type(truth))
    return fit.copula.tau - truth.tau, abs(fit.params["theta"] - truth.theta) < 1.96 * fit.stderr["theta"]


def picks(rng, truth, kind):
    data = TIES[kind](truth.rvs(N, rng))
    theirs = peers.pair(data, FOUR, allow_rotations=False, preselect_families=False).family.name
    return npgen.compare(data, FOUR, yardsticks=False).best.model == truth.name, theirs == truth.name


def our_cdfs(data):
    return [fit.copula.cdf for fit in both_splines(data)]


def exceedance_errors(rng, truth, kind, fitted_cdfs):
    """Return each model's worst |log ratio| in P(U > u, V > v)."""
    data = TIES[kind](truth.rvs(N, rng))
    u = np.stack(np.meshgrid(*LEVELS[kind]), axis=-1).reshape(-1, 2)
    true, *fitted = (1 - u.sum(axis=1) + cdf(u) for cdf in (truth.cdf, *fitted_cdfs(data)))
    return np.abs(np.log(fitted / true)).max(axis=1)


def gof_rejects(rng, truths):
    truth = truths[rng.integers(len(truths))]
    return rejects(
        npgen.fit(TIES["70% zeros"](truth.rvs(N, rng)), type(truth)), [STATISTICS["cvm"].value], rng
    )


def main(runner):
    pairs = [family.from_tau(0.5) for family in FAMILIES]

    def estimates():
        for kind in TIES:
            for dim in (2, 5):
                label = f"{kind}, d = {dim}"
                truths = [family.from_tau(0.5, dim) for family in FAMILIES]
                runs = 100 if dim == 2 else 50
                results = np.array(
                    [runner.repeat(f"{label} {t}", runs, true_family, t, kind) for t in truths]
                )
                covered = results[..., 1].mean()
                errors = [
                    f"{e:+.3f}{runner.check(label, abs(e) <= 0.02)}" for e in results[..., 0].mean(axis=1)
                ]
                yield (
                    kind,
                    dim,
                    *errors,
                    f"{covered:.1%}{runner.check(f'cover, {label}', 0.92 <= covered <= 0.98)}",
                )

    def selection():
        for kind in TIES:
            ours, theirs = np.vstack(
                [runner.repeat(f"pick {kind} {t}", 12, picks, t, kind) for t in pairs]
            ).mean(axis=0)
            yield (
                kind,
                f"{ours:.0%}{runner.check(f'selection, {kind}', ours >= theirs - 0.05)}",
                f"{theirs:.0%}",
            )

    def exceedances():
        means = []
        for kind in TIES:
            errors = [
                [
                    runner.repeat(f"exceed {kind} {t}", runs, exceedance_errors, t, kind, cdfs)
                    for t in (*pairs, TwoPoint())
                ]
                for runs, cdfs in [(8, our_cdfs), (2, peers.best_and_tll)]  # its discrete fits are slow
            ]
            means.append(np.concatenate([np.vstack(each).mean(axis=0) for each in errors]))
            yield kind, *(f"{x:.3f}" for x in np.exp(means[-1]))
        factors = np.exp(np.mean(means, axis=0))
        yield (
            "All",
            *(f"{x:.3f}{runner.check('exceedance', i > 1 or x <= 1.13)}" for i, x in enumerate(factors)),
        )

    def cost():
        u = [family.from_tau(0.5, 20).rvs(N, runner.seed) for family in FAMILIES]
        for model, samples in [*zip(FOUR, zip(u), strict=False), ("geds", u[1:2]), ("radial-spline", u[1:2])]:
            times = median_times(
                *(
                    [partial(npgen.fit, f(x), model) for x in samples]
                    for f in (TIES["Five ratings"], np.array)
                )
            )
            ratio = times[0] / times[1]
            yield (
                model,
                *(f"{t * 1e3:,.0f}" for t in times),
                f"{ratio:.0f}{runner.check(f'cost, {model}', ratio <= 50)}",
            )

    table(
        "The true family: mean error in tau, and coverage of theta within 1.96 standard errors",
        ["Ties", "d", "Clayton", "Gumbel", "Frank", "Coverage"],
        estimates(),
    )
    table(
        "How often the true family is chosen among four", ["Ties", "`compare`", "pyvinecopulib"], selection()
    )
    table(
        "The worst error in a joint exceedance, as a factor",
        ["Ties", "GeD", "Radial spline", "Best family", "TLL"],
        exceedances(),
    )
    table("Twenty columns of ratings", ["Model", "Tied, ms", "Untied, ms", "Ratio"], cost())
    size = runner.repeat("gof with zeros", 400, gof_rejects, pairs).mean()
    mark = runner.check("size with zeros", 0.03 <= size <= 0.07)
    print(f"\n`gof` rejects a true family at 5% in {size:.1%}{mark} of runs with 70% zeros.")
