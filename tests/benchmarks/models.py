"""Vines on wide ties, the intervals of models with no generator, and tests on censored lifetimes."""

from functools import partial

import numpy as np
from scipy import stats

import npgen
from npgen.models.elliptical.copula import Elliptical

from ..truths import censored_sample
from .common import median_times, table


def chain(dim, partial_correlation=0.0, degrees=np.inf):
    """Neighbours have r = 0.8. In three columns, the ends may depend on each other given the middle."""
    correlations = 0.8 ** np.abs(np.subtract.outer(range(dim), range(dim)))
    correlations[[0, 2], [2, 0]] += 0.36 * partial_correlation
    return Elliptical(correlations, degrees)


def dry(u):
    return np.maximum(u - 0.7, 0)


WIDE_TIES = [  # truth, how it is seen, the level of its tie, n
    ("Chain of 3", chain(3), dry, 0.7, 10_000),
    ("Chain of 3", chain(3), np.round, 0.5, 10_000),
    ("Chain of 6", chain(6), dry, 0.7, 5000),
    ("Deep edge 0.35", chain(3, 0.35), dry, 0.7, 10_000),
    ("Deep edge 0.35", chain(3, 0.35), np.round, 0.5, 10_000),
    ("Deep edge -0.5", chain(3, -0.5), dry, 0.7, 10_000),
    ("Clayton 2", npgen.Clayton(2, 3), dry, 0.7, 10_000),
    ("Gumbel 2", npgen.Gumbel(2, 3), dry, 0.7, 10_000),
]
CORNER = dict.fromkeys(range(3), (0.9, None))


def conditional_error(rng, truth, seen, level, n):
    """Return the error in P(one column > 0 | another > 0), for the ends of a chain or the deepest edge."""
    vine = npgen.fit_vine(seen(truth.rvs(n, rng)))
    ends = 0, truth.dim - 1
    if isinstance(truth, npgen.ArchimedeanCopula):
        ends = tuple(map(vine.columns.index, vine.pairs["columns"].iloc[-1]))

    def chance(model, above, **margins):
        return npgen.probability(model, {ends[1]: (above, None)}, given={ends[0]: (above, None)}, **margins)

    return chance(vine, 0) - chance(truth, level, margins=[stats.uniform()] * truth.dim)


def wide_ties(runner):
    for name, truth, seen, level, n in WIDE_TIES:
        label = f"{name}, {'70% dry' if seen is dry else 'binary'}"
        ratio = ""
        errors = runner.repeat(label, 8, conditional_error, truth, seen, level, n)
        if seen is dry:
            draws = [truth.rvs(n, runner.seed + k) for k in range(3)]
            tied, untied = median_times(
                *([partial(npgen.fit_vine, f(u)) for u in draws] for f in (dry, np.array))
            )
            ratio = f"{tied / untied:.1f}{runner.check(f'time, {label}', tied <= 4 * untied)}"
        size = np.abs(errors).mean()
        yield (
            label,
            f"{n:,}",
            f"{errors.mean():+.3f}",
            f"{size:.3f}{runner.check(label, size < 0.015)}",
            ratio,
        )


def covers(rng, model, truth, exact):
    fit = npgen.fit(truth.rvs(500, rng), model)
    low, high = npgen.bootstrap(fit, n_resamples=39, rng=rng).interval(lambda f: npgen.probability(f, CORNER))
    return low <= exact <= high, high / low


def coverage(runner):
    for model, name, truth, runs in [
        ("student", "Student 4", chain(3, 0.35, 4), 200),
        ("vine", "Student 4", chain(3, 0.35, 4), 50),
        ("vine", "Clayton 2", npgen.Clayton(2, 3), 50),
    ]:
        exact = npgen.probability(truth, CORNER, margins=[stats.uniform()] * 3)
        covered, widths = runner.repeat(f"{model} on {name}", runs, covers, model, truth, exact).T
        mark = runner.check(f"{model} on {name}", covered.mean() >= 0.88)
        yield f"`{model}`", name, runs, f"{covered.mean():.0%}{mark}", f"{np.median(widths):.2f}"


def censored_lifetimes(rng, truth):
    """Return the errors in tau by GeD and by gnz, and whether Clayton and any generator are rejected."""
    times, observed = censored_sample(rng, truth, 300, 0.4, False)
    errors = [npgen.fit(times, model, observed=observed).copula.tau - truth.tau for model in ("geds", "gnz")]
    tests = [
        npgen.gof(npgen.fit(times, "clayton", observed=observed), n_resamples=19, rng=rng),
        npgen.check_archimedean(times, observed=observed, n_resamples=19, rng=rng),
    ]
    return *errors, *(test.pvalue <= 0.05 for test in tests)


def censoring(runner):
    for name, truth, runs in [
        ("Clayton 2", npgen.Clayton(2, 3), 100),
        ("Gumbel 2", npgen.Gumbel(2, 3), 40),
        ("Chain of 3", chain(3), 20),
    ]:
        geds, gnz, clayton, generator = runner.repeat(name, runs, censored_lifetimes, truth).mean(axis=0)
        yield name, runs, f"{geds:+.3f}", f"{gnz:+.3f}", f"{clayton:.0%}", f"{generator:.0%}"


def main(runner):
    table(
        "A vine on wide ties",
        ["Truth", "n", "Mean error", "Mean size", "Time over untied"],
        wide_ties(runner),
    )
    table(
        "Coverage of a joint chance", ["Model", "Truth", "Runs", "Coverage", "High / low"], coverage(runner)
    )
    header = [
        "Truth",
        "Runs",
        "GeD's bias",
        "gnz's bias",
        "`gof` rejects Clayton",
        "`check_archimedean` rejects",
    ]
    table("Three lifetimes, 40% censored, n = 300", header, censoring(runner))
