"""Many columns: a portfolio's tail from a few of them, and the growth of time and memory."""

from functools import partial

import numpy as np
from scipy import stats

import npgen

from .common import median_times, peak_gigabytes, table

NAMES = 200
FRAILTIES = {
    "Two-point": {1: 0.5, 12: 0.5},
    "Lognormal": stats.lognorm(1),
    "Inverse Gaussian": stats.invgauss(2),
}


def worst_count(copula):
    """Return the 99% quantile of the number of names below their 5% level, from the frailty."""
    values, masses = np.transpose(list(copula.frailty().items()))
    counts = np.arange(NAMES + 1)[:, None]
    return np.argmax(
        stats.binom.cdf(counts, NAMES, np.exp(-values * copula.generator(0.05))) @ masses >= 0.99
    )


def count_error(rng, frailty, dim):
    truth = npgen.from_frailty(frailty, dim)
    try:
        return (
            worst_count(npgen.fit(truth.rvs(1000, rng), "geds" if dim == 2 else "auto").copula)
            / worst_count(truth)
            - 1
        )
    except npgen.InputError:
        return np.nan


def portfolios(runner):
    for dim in (10, 2):
        errors = np.array(
            [runner.repeat(f"{name} {dim}", 30, count_error, each, dim) for name, each in FRAILTIES.items()]
        )
        means = np.nanmean(np.abs(errors), axis=1)
        mark = runner.check("a portfolio's tail", dim == 2 or means.mean() <= 0.15)
        yield dim, *(f"{each:.0%}" for each in (*means, np.isnan(errors).mean())), f"{means.mean():.0%}{mark}"


def growth(runner):
    for model in ("radial-spline", "auto"):
        wide, narrow = median_times(
            *(
                [partial(npgen.fit, npgen.Gumbel(1.5, dim).rvs(2000, seed), model) for seed in range(3)]
                for dim in (1000, 100)
            )
        )
        peak = peak_gigabytes(f"npgen.fit(npgen.Gumbel(1.5, 1000).rvs(2000, 0), {model!r}).summary()")
        is_met = peak <= 2 and (model == "auto" or wide <= 12 * narrow)
        yield (
            model,
            f"{wide / narrow:.1f}",
            f"{wide:.1f}",
            f"{peak:.2f}{runner.check(f'wide {model}', is_met)}",
        )


def draws(runner):
    data = npgen.Gumbel(1.5, 500).rvs(300, 0)
    copulas = {
        **{
            family.name: family.from_tau(0.3, 500)
            for family in (npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe, npgen.AMH, npgen.BB1)
        },
        "lognormal frailty": npgen.from_frailty(stats.lognorm(1), 500),
        **{model: npgen.fit(data, model).copula for model in ("radial-spline", "gaussian", "student")},
    }
    exponentials = partial(np.random.default_rng(0).standard_exponential, (100_000, 500))
    for name, copula in copulas.items():
        ours, theirs = median_times([partial(copula.rvs, 100_000, 0)], [exponentials])
        yield name, f"{ours / theirs:.1f}{runner.check(f'draws of {name}', ours <= 15 * theirs)}"


def main(runner):
    header = ["Columns", *FRAILTIES, "No frailty", "Mean"]
    table("Error in the 99% quantile of the defaults among 200 names", header, portfolios(runner))
    header = ["Model", "Time of 1,000 columns over 100", "Seconds", "GB"]
    table("Fits of 2,000 rows", header, growth(runner))
    table("100,000 draws of 500 columns", ["Copula", "Over standard exponentials"], draws(runner))
