"""Estimates from 500 right-censored rows with tau = 0.5."""

import numpy as np

import npgen

from ..truths import censored_sample
from .common import peak_gigabytes, table

T = np.linspace(0.1, 0.9, 33)


def estimates(rng, truth, share, common):
    times, observed = censored_sample(rng, truth, 500, share, common)
    results = [
        npgen.fit(times, type(truth), observed=observed).params["theta"],
        npgen.fit(-times, type(truth), method="itau").copula.tau,
        npgen.fit(times, "radial-spline", observed=observed).copula.tau,
    ]
    if truth.dim == 2:
        kendall = npgen.empirical_kendall(times, observed=observed)
        known = T[kendall.identified[0] <= T]
        error = np.abs(kendall.cdf(known) - truth.kendall.cdf(known)).mean()
        results += [npgen.fit(times, "geds", observed=observed).copula.tau, error, kendall.identified[0]]
    return results


def main(runner):
    def rows():
        for dim, share, common in [(2, 0.3, False), (2, 0.6, False), (2, 0.3, True), (3, 0.3, False)]:
            for truth in (npgen.Clayton(2, dim), npgen.Frank.from_tau(0.5, dim)):
                name = f"{type(truth).__name__} {truth.theta:.3g}"
                scheme = f"{share:.0%}{', cut-off' if common else ''}"
                means = runner.repeat(f"{name} {dim} {scheme}", 100, estimates, truth, share, common).mean(
                    axis=0
                )
                if (truth, scheme) == (npgen.Clayton(2), "30%"):
                    met = (
                        abs(means[0] - 2) <= 0.1
                        and np.abs(means[2:4] - 0.5).max() <= 0.04
                        and means[4] <= 0.02
                    )
                    scheme += runner.check("censored Clayton", met)
                yield name, dim, scheme, *(f"{x:.3f}" for x in means), *[""] * (6 - len(means))

    header = [
        "Truth",
        "d",
        "Censored",
        "theta",
        "tau if ignored",
        "Radial tau",
        "GeD tau",
        "K error",
        "K known from",
    ]
    table("Means under censoring", header, rows())
    used = peak_gigabytes(
        "x = -np.log(npgen.Clayton(2).rvs(10_000, 1))\n"
        "c = np.random.default_rng(1).exponential(7 / 3, x.shape)\n"
        "for model in ('geds', 'radial-spline', 'clayton'):\n"
        "    npgen.fit(np.minimum(x, c), model, observed=x <= c)"
    )
    print(f"\nPeak memory at n = 10,000, d = 2: {used:.2f} GB{runner.check('censored memory', used < 1)}.")
