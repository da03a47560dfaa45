"""Size and power of the goodness-of-fit tests, and the coverage of mpl's intervals."""

import numpy as np

import npgen
from npgen.inference.gof import STATISTICS

from .common import rejects, table

FAMILIES = (npgen.Clayton, npgen.Gumbel, npgen.Frank)


def rejections(rng, truths, model, names, levels=0):
    truth = truths[rng.integers(len(truths))]
    data = truth.rvs(100, rng)
    fit = npgen.fit(np.ceil(data * levels) if levels else data, model or type(truth))
    return rejects(fit, [STATISTICS[name].value for name in names], rng)


def covers(rng, truth, n):
    fit = npgen.fit(truth.rvs(n, rng), type(truth))
    return abs(fit.params["theta"] - truth.theta) < 1.96 * fit.stderr["theta"]


def large_sample(rng, truth):
    """Return the cvm statistic of a sample ten times as large as gof's resamples."""
    fit = npgen.fit(truth.rvs(200_000, rng), type(truth))
    return STATISTICS["cvm"].value(fit.copula, fit._fitted.sample)


def size_at_large_n(runner):
    """Every sample has nearly the same fit, so one set of resamples serves them all."""
    truth = npgen.Clayton(2)
    test = npgen.gof(
        npgen.fit(truth.rvs(200_000, runner.seed), "clayton"), n_jobs=runner.jobs, rng=runner.seed
    )
    rate = np.mean(
        runner.repeat("large", 300, large_sample, truth) > np.quantile(test.null_distribution, 0.95)
    )
    print(
        "\nAt n = 200,000, `cvm` rejects a true family in "
        f"{rate:.1%}{runner.check('size at large n', 0.03 <= rate <= 0.07)} of runs."
    )


def main(runner):
    def size():
        for dim, levels in [(2, 0), (3, 0), (2, 10), (3, 10)]:
            truths = [family.from_tau(0.5, dim) for family in FAMILIES]
            names = ["cvm"] if levels else list(STATISTICS)
            label = f"d = {dim}" + (f", rounded to {levels} values" if levels else "")
            rates = runner.repeat(label, 1000, rejections, truths, None, names, levels).mean(axis=0)
            cells = [f"{rate:.1%}{runner.check(f'size, {label}', 0.03 <= rate <= 0.07)}" for rate in rates]
            yield label, *cells, *[""] * (len(STATISTICS) - len(cells))

    def power():
        for dim in (2, 3):
            for truth, model in zip(FAMILIES, FAMILIES[1:] + FAMILIES[:1], strict=True):
                label = f"{model.__name__} on {truth.__name__} data, d = {dim}"
                rates = runner.repeat(
                    label, 500, rejections, [truth.from_tau(0.5, dim)], model, list(STATISTICS)
                )
                yield label, *(f"{rate:.0%}" for rate in rates.mean(axis=0))

    def coverage():
        for n, dim in [(100, 2), (100, 3), (500, 2)]:
            cells = []
            for family in (*FAMILIES, npgen.Joe):
                label = f"coverage of {family.name}, n = {n}, d = {dim}"
                rate = runner.repeat(label, 4000, covers, family.from_tau(0.5, dim), n).mean()
                cells.append(f"{rate:.1%}{runner.check(label, 0.92 <= rate <= 0.98)}")
            yield f"n = {n}, d = {dim}", *cells

    table(
        "Coverage of theta within 1.96 `mpl` standard errors",
        ["Sample", "Clayton", "Gumbel", "Frank", "Joe"],
        coverage(),
    )
    table("Rejections of a true family at 5%", ["Sample", *STATISTICS], size())
    table("Rejections of a wrong family at 5%", ["Test", *STATISTICS], power())
    size_at_large_n(runner)
