"""What the notebooks share: the number of runs, and tables that set our figures beside printed ones."""

import os
import warnings

import numpy as np
import pandas as pd

import npgen

FAMILIES = {
    family.name: family for family in (npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.AMH, npgen.Joe)
}

warnings.simplefilter("ignore", npgen.FitWarning)  # a fit shows its own; `studies` counts the failures
pd.set_option("display.max_rows", 100, "display.max_columns", 30, "display.width", 200)


def runs(usual):
    """The number of replications. Set NPGEN_RUNS for a quick look."""
    return int(os.environ.get("NPGEN_RUNS", usual))


def studies(printed, keys, study):
    """Call study(*values, rng) for each setting of the keys, and stack the tables."""
    settings = list(printed[keys].drop_duplicates().itertuples(index=False))
    tables = [study(*values, seed).assign(**values._asdict()) for seed, values in enumerate(settings)]
    table = pd.concat(tables, ignore_index=True)
    print(f"{len(settings)} settings, {table.runs.max():,} runs each, {table.failures.sum()} failures")
    return table


def beside(table, printed, ours, their_runs, digits, scale=1):
    """Write 'printed | ours ± error'. A star marks a gap of over three errors, the paper's own included."""
    value, error = scale * table[ours], scale * table[f"{ours}_se"]
    if ours == "rate":  # near 0 or 1, one sample's rate gives too small an error
        pooled = (table[printed] / scale + table.rate) / 2
        spread = scale * np.sqrt(pooled * (1 - pooled) * (1 / table.runs + 1 / their_runs))
    else:
        spread = error * np.sqrt(1 + table.runs / their_runs)
    apart = (value - table[printed]).abs() > 3 * spread
    print(f"{ours}: {apart.sum()} of {len(apart)} figures disagree")
    cells = zip(table[printed], value, error, apart, strict=True)
    return [f"{p:.{digits}f} | {v:.{digits}f} ± {e:.{digits}f}{' *' * star}" for p, v, e, star in cells]
