"""The default model on every generator of Nelsen's table, drawn without npgen."""

import numpy as np
from scipy.stats import kendalltau, rankdata

import npgen

from ..textbook import TRUTHS
from .common import table

RUNS = {200: 10, 1000: 20, 5000: 5}
HELD_AT = 1000  # rows, where the limits apply
GRID = np.stack(np.meshgrid(*[np.arange(1, 20) / 20] * 2), axis=-1).reshape(-1, 2)


def figures(rng, truth, n):
    data = truth.rvs(n, rng)
    fit = npgen.fit(data)
    ranks = rankdata(data, axis=0) / n
    empirical = (ranks <= GRID[:, None]).all(axis=2).mean(axis=1)
    exact = truth.cdf(GRID)
    atom = float(fit.copula.kendall.cdf(0))
    return (
        fit.copula.tau - kendalltau(*data.T).statistic,
        np.mean((fit.copula.cdf(GRID) - exact) ** 2),
        np.mean((empirical - exact) ** 2),
        any("no generator" in warning for warning in fit.warnings),
        atom > 0,
        abs(atom - truth.atom),
    )


def main(runner):
    has_atom = np.array([truth.atom > 0 for truth in TRUTHS])
    rows = []
    for n, runs in RUNS.items():
        results = [runner.repeat(f"textbook {truth} {n}", runs, figures, truth, n) for truth in TRUTHS]
        tau, ours, theirs, alarms, claims, atom_errors = np.moveaxis(results, 2, 0)
        ratios = np.sqrt(ours.mean(axis=1) / theirs.mean(axis=1))
        worst_tau = np.abs(tau).mean(axis=1)
        if n == HELD_AT:
            table(
                f"Each generator, n = {n:,}",
                [
                    "Number",
                    "theta",
                    "Tau, less the sample's",
                    "cdf ratio",
                    "No generator",
                    "Atom",
                    "Its error",
                ],
                (
                    (
                        *truth,
                        f"{tau[i].mean():+.3f}",
                        f"{ratios[i]:.2f}",
                        f"{alarms[i].mean():.0%}",
                        f"{claims[i].mean():.0%}",
                        f"{atom_errors[i].mean():.3f}",
                    )
                    for i, truth in enumerate(TRUTHS)
                ),
            )
        cells = [
            ("tau", worst_tau.max(), "{:.3f}", 0.02),
            ("cdf", ratios.max(), "{:.2f}", 1),
            ("no generator", alarms.mean(), "{:.1%}", 0.02),
            ("false atoms", claims[~has_atom].mean(), "{:.1%}", 0.01),
        ]
        marked = [
            form.format(x) + runner.check(name, n != HELD_AT or x <= most) for name, x, form, most in cells
        ]
        rows.append((f"{n:,}", *marked, f"{claims[has_atom].mean():.0%}"))
    header = ["n", "Tau, worst truth", "cdf ratio, worst truth", "No generator", "False atoms", "Atoms found"]
    table("All 44 truths", header, rows)
