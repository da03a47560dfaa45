"""The default model on every generator of Nelsen's table, drawn without npgen, and on wide tables."""

import numpy as np
from scipy.stats import kendalltau, rankdata

import npgen
from npgen.models.elliptical.copula import Elliptical

from ..textbook import TRUTHS
from ..truths import k_n_can_tell
from .common import table

RUNS = {200: 10, 1000: 20, 5000: 5}
HELD_AT = 1000  # rows, where the limits apply
GRID = np.stack(np.meshgrid(*[np.arange(1, 20) / 20] * 2), axis=-1).reshape(-1, 2)


def equicorrelated(dim, r, degrees):
    return Elliptical(r + (1 - r) * np.eye(dim), degrees)


WIDE = {  # each truth, and its rows
    "Student, r = 0.35, 5 degrees": (equicorrelated(20, 0.35, 5), 1200),
    "Student, r = 0.3, 6 degrees": (equicorrelated(50, 0.3, 6), 1500),
    "Gaussian, r = 0.35": (equicorrelated(20, 0.35, np.inf), 1200),
    "Gumbel 1.3": (npgen.Gumbel(1.3, 20), 1200),
    "Clayton 0.3": (npgen.Clayton(0.3, 20), 500),
    "Frank 2": (npgen.Frank(2, 15), 300),
}


def wide_scores(rng, truth, n):
    data = truth.rvs(n, rng)
    fresh = truth.rvs(2000, rng)
    if not k_n_can_tell(data):
        return [np.nan, np.nan]
    return [npgen.fit(data, tails=tails).copula.logpdf(fresh).mean() for tails in ("fitted", "spline")]


def wide_tables(runner):
    for name, (truth, n) in WIDE.items():
        scores = runner.repeat(f"wide {name}", 3, wide_scores, truth, n)
        if np.isnan(scores).all():
            yield name, truth.dim, f"{n:,}", "refused", "refused"
            continue
        default, alone = np.nanmean(scores, axis=0)
        mark = runner.check(name, default >= alone - 0.1 * abs(alone))
        yield name, truth.dim, f"{n:,}", f"{default:.2f}{mark}", f"{alone:.2f}"


def clayton_wins(rng):
    return npgen.compare(npgen.Clayton(-0.3).rvs(500, rng)).best.model == "clayton"


def figures(rng, truth, n):
    data = truth.rvs(n, rng)
    fit = npgen.fit(data, "geds")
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


def generators(runner):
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


def main(runner):
    generators(runner)
    table("Wide tables", ["Truth", "d", "n", "Default", '`tails="spline"`'], wide_tables(runner))
    wins = runner.repeat("negative Clayton", 50, clayton_wins).mean()
    print(f"\nClayton -0.3 ranks first in {wins:.0%}{runner.check('negative Clayton', wins >= 0.9)}.")
