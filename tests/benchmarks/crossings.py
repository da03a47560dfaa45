"""Every cell of the crossings, or with --scale a seeded share of them."""

from collections import Counter
from itertools import groupby

import numpy as np

from ..crossings import CELLS, faults
from .common import table


def run_cells(cells, seed):
    return [(cell, *faults(cell, seed)) for cell in cells]


def main(runner):
    rng = np.random.default_rng(runner.seed)
    fits = [
        list(cells) for _, cells in groupby(CELLS, key=lambda cell: cell[:3]) if rng.random() < runner.scale
    ]
    results = [
        each for part in runner.each(run_cells, [(cells, runner.seed) for cells in fits]) for each in part
    ]
    failed = [(cell, wrong) for cell, wrong, _ in results if wrong]
    counts = Counter(cell.change for cell, _ in failed)
    print(
        f"\n{len(results)} cells, with {sum(count for *_, count in results)} answers that were not refused."
    )
    print(f"{len(failed)} cells differ{runner.check('crossings', not failed)}: {dict(counts)}")
    table("Those cells", ["Cell", "Answers before and after"], failed)
