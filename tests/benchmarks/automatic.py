"""The model "auto", the density in the data's units, counts of events, and chances on a wide table."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

import npgen
from npgen.models.elliptical import Elliptical

from ..truths import TwoPoint
from .common import median_times, seconds, table
from .real import FOLDS, MOST_ROWS, untied

CANDIDATES = ("radial-spline", "gaussian", "student", "vine", "tilted-spline")
ARCHIMEDEAN = [
    npgen.Clayton(1, 3),
    npgen.Gumbel(1.5, 4),
    npgen.Frank(4, 6),
    npgen.BB1(0.7, 1.5, 3),
    TwoPoint(4),
]
NOT_TABLES = ("areds", "couples", "cuzn", "insemination")  # of lifetimes or limits
SECTORS = Elliptical(np.kron(np.eye(4), np.full((5, 5), 0.3)) + 0.3 + 0.4 * np.eye(20), 5)


def held_out(u, fold):
    is_held = np.arange(len(u)) % FOLDS == fold
    models = ("auto", *(CANDIDATES[:4] if u.shape[1] > 2 else (*CANDIDATES[1:3], CANDIDATES[4])))
    fits = [npgen.fit(u[~is_held], model, flip="auto") for model in models]
    return [fit.oriented.logpdf(u[is_held]).sum() / len(u) for fit in fits]


def real_tables(runner):
    rng = np.random.default_rng(runner.seed)
    losses = []
    for path in sorted(Path(runner.folder).glob("*.csv")):
        if path.stem not in NOT_TABLES:
            rows = npgen.read_table(path).dropna().to_numpy()
            u = untied(rng.permutation(rows)[:MOST_ROWS], rng)
            chosen, *others = np.sum(runner.each(held_out, [(u, fold) for fold in range(FOLDS)]), axis=0)
            losses.append(max(others) - chosen)
            yield path.stem, u.shape[1], f"{chosen:.3f}", f"{losses[-1]:.3f}"
    yield (
        "Mean",
        "",
        "",
        f"{np.mean(losses):.3f}{runner.check('auto on real tables', np.mean(losses) <= 0.02)}",
    )


def picks_a_generator(rng, truth, n):
    return npgen.fit(truth.rvs(n, rng), "auto").model == "radial-spline"


def loss_on_gammas(rng, shape, dim):
    truth = npgen.Gumbel(2, dim)
    law = stats.gamma(shape)
    fit = npgen.fit(law.ppf(truth.rvs(2000, rng)), "auto")
    u = truth.rvs(20_000, rng)
    return np.mean(truth.logpdf(u) + law.logpdf(law.ppf(u)).sum(axis=1) - npgen.logpdf(fit, law.ppf(u)))


def false_alarms(rng, memory, n):
    """The rows are a Gaussian copula whose columns both remember, and the model is that copula."""
    shocks = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], n + 200)
    rows = pd.DataFrame(signal.lfilter([1], [1, -memory], shocks, axis=0)[200:])
    fit = npgen.fit(rows, "gaussian")
    alarms = []
    for level in (0.5, 0.9, 0.97, 0.99):
        for margins in (None, "pareto-tail", "norm"):
            with warnings.catch_warnings(record=True, action="always") as record:
                npgen.return_period(fit, rows.quantile(level), kind="and", margins=margins)
            alarms.append(any("contradict this" in str(each.message) for each in record))
    return np.mean(alarms)


def wide_chances(runner):
    rows = SECTORS.rvs(1000, runner.seed)
    student = npgen.fit(rows, "student")
    vine = npgen.fit_vine(rows, truncate=2)
    of_fit = seconds(partial(npgen.fit_vine, rows, truncate=2))
    degrees = student.params["degrees"]
    for name, columns in {"One sector": [0, 1, 2, 3, 4], "All sectors": [0, 5, 10, 15, 16]}.items():
        lowest_tenth = {j: (None, np.sort(rows[:, j])[99]) for j in columns}
        ask = partial(npgen.probability, event=lowest_tenth)
        law = stats.multivariate_t(shape=student.params["correlations"][np.ix_(columns, columns)], df=degrees)
        theirs = partial(law.cdf, np.full(5, stats.t.ppf(100 / 1001, degrees)))
        error = abs(ask(student) / theirs(maxpts=10**6) - 1)
        # SciPy gets as few points as keep its own error within npgen's bound of 0.4%.
        spreads = {
            points: stats.variation([theirs(maxpts=points) for _ in range(20)])
            for points in (1000, 2000, 5000, 20_000)
        }
        points = next(points for points, spread in spreads.items() if spread <= 0.004)
        ratio = np.divide(*median_times([partial(ask, student)] * 21, [partial(theirs, maxpts=points)] * 21))
        of_vine = seconds(partial(ask, vine)) / of_fit
        yield (
            name,
            f"{error:.2%}",
            f"{ratio:.1f}{runner.check(f'Student, {name}', ratio <= 3)}",
            f"{of_vine:.2f}{runner.check(f'vine, {name}', of_vine <= 1)}",
        )


def main(runner):
    if runner.folder:
        table("Held-out log-density a row", ["Table", "d", "auto", "Behind the best"], real_tables(runner))
    for n in (200, 1000):
        share = np.mean(
            [runner.repeat(f"auto {truth} {n}", 20, picks_a_generator, truth, n) for truth in ARCHIMEDEAN]
        )
        print(
            f"\nOne generator is chosen at n = {n} in {share:.0%}{runner.check('a generator', share >= 0.9)}."
        )
    losses = {
        (shape, dim): runner.repeat(f"gamma {shape} {dim}", 6, loss_on_gammas, shape, dim).mean()
        for shape in (0.5, 2)
        for dim in (2, 5)
    }
    table(
        "Loss on gamma margins",
        ["Shape", "d", "Loss"],
        ((*key, f"{loss:.3f}{runner.check('gamma', loss <= 0.03)}") for key, loss in losses.items()),
    )
    rates = {
        (memory, n): runner.repeat(f"count {memory} {n}", 200, false_alarms, memory, n).mean()
        for memory in (0, 0.6, 0.9)
        for n in (300, 3000)
    }
    table(
        "False alarms of the count",
        ["Memory", "n", "Rate"],
        ((*key, f"{rate:.2%}{runner.check('count', rate < 0.01)}") for key, rate in rates.items()),
    )
    table(
        "Five of twenty columns in their lowest tenth",
        ["Columns", "Student's error", "Over SciPy's time", "Vine, over its fit"],
        wide_chances(runner),
    )
