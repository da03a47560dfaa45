"""Real tables, a vine in no family, and the verdict. ``--folder`` adds a folder of CSV files."""

from pathlib import Path

import numpy as np
from scipy.stats import rankdata

import npgen

from ..truths import chain, chain_logpdf, multimodal
from . import peers
from .common import table

BUNDLED = ("acme", "claims", "eustocks", "fox", "pima")
MOST_ROWS = 2000
FOLDS = 5
MODELS = ["One generator", "Student", "`fit_vine`", "Parametric vine", "TLL vine"]


def ranks(data):
    return rankdata(data, axis=0) / (len(data) + 1)


def untied(rows, rng):
    """Break ties at random, once, so that every model is scored on the same points."""
    return ranks(
        np.column_stack([np.lexsort((rng.random(len(rows)), column)).argsort() for column in rows.T])
    )


def vine_logpdfs(data, fresh):
    theirs = [
        np.log(peers.vine(ranks(data), families).pdf(np.asfortranarray(fresh)))
        for families in ("parametric", ["tll"])
    ]
    return [npgen.fit_vine(data).copula.logpdf(fresh), *theirs]


def held_out(u, fold):
    held = np.arange(len(u)) % FOLDS == fold
    single = npgen.fit(u[~held], "radial-spline").copula, npgen.fit(u[~held], "student").copula
    return np.sum(
        [*(copula.logpdf(u[held]) for copula in single), *vine_logpdfs(u[~held], u[held])], axis=1
    ) / len(u)


def losses(rng):
    fresh = chain(3000, rng)
    return np.mean(chain_logpdf(fresh) - vine_logpdfs(chain(1000, rng), fresh), axis=1)


def a_family_will_do(rng, truths):
    data = truths[rng.integers(len(truths))].rvs(500, rng)
    return npgen.compare(data, yardsticks=False).verdict.startswith("A named family will do")


def main(runner):
    tables = {name: npgen.datasets.load(name).filter(regex="^(?!.*_observed)") for name in BUNDLED}
    if runner.folder:
        tables |= {path.stem: npgen.read_table(path) for path in sorted(Path(runner.folder).glob("*.csv"))}

    def scores():
        wide = []
        for name, data in tables.items():
            rng = np.random.default_rng(runner.seed)
            u = untied(rng.permutation(data.dropna().to_numpy())[:MOST_ROWS], rng)
            each = np.sum(runner.each(held_out, [(u, fold) for fold in range(FOLDS)]), axis=0)
            wide += [each] * (u.shape[1] > 2)
            yield name, *u.shape, *(f"{x:.3f}" for x in each)
        ours, parametric, tll = np.transpose(wide)[2:]
        met = ours.mean() >= parametric.mean() + 0.02 and np.mean(ours > tll) >= 0.9
        yield (
            f"Mean of the {len(wide)} with d > 2{runner.check('real tables', met)}",
            "",
            "",
            *(f"{x:.3f}" for x in np.mean(wide, axis=0)),
        )

    def verdicts():
        families = [
            family.from_tau(0.5)
            for family in (npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe, npgen.BB1)
        ]
        for name, truths, runs, right in [
            ("A family", families, 60, True),
            ("Multimodal", [multimodal(2)], 20, False),
        ]:
            rate = np.mean(runner.repeat(f"verdict {name}", runs, a_family_will_do, truths) == right)
            yield name, runs, f"{rate:.0%}{runner.check(f'verdict on {name}', rate >= 0.9)}"

    table("Held-out log-density a row", ["Data", "n", "d", *MODELS], scores())
    ours, *theirs = runner.repeat("chain", 6, losses).mean(axis=0)
    mark = runner.check("vine in no family", ours <= min(theirs) / 2)
    table(
        "Loss on a vine in no family, n = 1,000, d = 4",
        MODELS[2:],
        [[f"{ours:.3f}{mark}", *(f"{x:.3f}" for x in theirs)]],
    )
    table("Right verdicts at n = 500", ["Truth", "Samples", "Right"], verdicts())
