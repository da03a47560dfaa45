"""The default's choice, the density in the data's units, counts of events, and chances on a wide table."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

import npgen
from npgen.models.elliptical.copula import Elliptical

from ..made_series import with_serial_dependence
from ..truths import Tawn, TwoPoint, multimodal
from . import peers
from .common import median_times, seconds, table
from .pairs import LISTS, halves, listed
from .real import FOLDS, MOST_ROWS, untied

CANDIDATES = ("radial-spline", "gaussian", "student", "vine", "tilted-spline")
NOT_TABLES = ("areds", "couples", "cuzn", "insemination")  # of lifetimes or limits
SECTORS = Elliptical(np.kron(np.eye(4), np.full((5, 5), 0.3)) + 0.3 + 0.4 * np.eye(20), 5)


def archimedean(dim):
    return [
        *(npgen.Clayton(theta, dim) for theta in (0.5, 2)),
        *(npgen.Gumbel(theta, dim) for theta in (1.3, 3)),
        npgen.Frank(4, dim),
        npgen.Joe(2, dim),
        npgen.BB1(0.7, 1.5, dim),
        TwoPoint(dim),
        multimodal(dim),
        npgen.Frank(-4) if dim == 2 else npgen.Independence(dim),
    ]


def held_out(train, test):
    """Return the default's mean log-density, and then each candidate's."""
    models = CANDIDATES[:4] if train.shape[1] > 2 else (*CANDIDATES[1:3], CANDIDATES[4])
    fits = [npgen.fit(train), *(npgen.fit(train, model, flip="auto") for model in models)]
    return [fit.oriented.logpdf(test).mean() for fit in fits]


def real_pairs(runner):
    for kind, file in LISTS.items():
        scores = np.array(runner.each(held_out, [halves(*name) for name in listed(file)]))
        behind = scores[:, 1:].mean(axis=0).max() - scores[:, 0].mean()
        hindsight = np.mean(scores[:, 1:].max(axis=1) - scores[:, 0])
        mark = runner.check(f"default on {kind} pairs", behind <= 0.005)
        yield f"{len(scores)} {kind} pairs", f"{behind:.4f}{mark}", f"{hindsight:.4f}"


def real_tables(runner):
    rng = np.random.default_rng(runner.seed)
    for path in sorted(Path(runner.folder).glob("*.csv")):
        if path.stem not in NOT_TABLES:
            rows = npgen.read_table(path).dropna().to_numpy()
            u = untied(rng.permutation(rows)[:MOST_ROWS], rng)
            folds = [np.arange(len(u)) % FOLDS == fold for fold in range(FOLDS)]
            chosen, *others = np.mean(runner.each(held_out, [(u[~held], u[held]) for held in folds]), axis=0)
            behind = max(others) - chosen
            yield (
                path.stem,
                u.shape[1],
                f"{chosen:.3f}",
                f"{behind:.3f}{runner.check(path.stem, behind <= 0.03)}",
            )


def leaves_the_generator(rng, dim, n, correlation):
    """A flip that the data do not need counts too."""
    truth = rng.choice(archimedean(dim))
    rows = with_serial_dependence(truth, n, correlation, rng) if correlation else truth.rvs(n, rng)
    return not isinstance(npgen.fit(rows).copula, npgen.ArchimedeanCopula)


def false_departures(runner):
    for correlation, sizes, limit in [
        (0, (40, 200, 1000, 5000), 0.05),
        (0.5, (200, 1000), 0.1),
        (0.9, (200, 1000), 0.1),
    ]:
        for n in sizes:
            cases = [(dim, n, correlation) for dim in (2, 3, 6)]
            rates = [
                runner.repeat(f"leaves {case}", 40, leaves_the_generator, *case).mean() for case in cases
            ]
            mark = runner.check(f"leaves, {correlation}, n = {n}", np.mean(rates) <= limit)
            yield correlation, n, *(f"{rate:.0%}" for rate in rates), f"{np.mean(rates):.1%}{mark}"


def loss_on_independence(rng, n, dim):
    return -npgen.fit(rng.random((n, dim))).copula.logpdf(rng.random((2000, dim))).mean()


def independent_columns(runner):
    for shape in [(40, 30), (60, 50), (100, 10), (200, 30), (1000, 50)]:
        loss = runner.repeat(f"independent {shape}", 20, loss_on_independence, *shape).mean()
        yield *shape, f"{loss:.3f}{runner.check(f'independent {shape}', loss <= 0.03)}"


def times(runner):
    def row(label, tables, peer, limit):
        ours, theirs = ([partial(fit, x) for x in tables] for fit in (npgen.fit, peer))
        ratio = np.divide(*median_times(ours, theirs))
        return label, f"{ratio:.2f}{runner.check(label, ratio <= limit)}"

    rng = np.random.default_rng(runner.seed)
    geds = partial(npgen.fit, model="geds")
    pairs = [truth.rvs(2000, rng) for truth in (*archimedean(2), Tawn())]
    yield row("A pair of 2,000 rows, over pyvinecopulib's default", pairs, peers.default_pair, 0.3)
    for dim, n in [(3, 200), (4, 2000), (10, 1000), (20, 5000)]:
        tables = [truth.rvs(n, rng) for truth in archimedean(dim)[1:8:2]]
        yield row(f"{n:,} rows of {dim} columns, over GeD", tables, geds, 3)
    for dim in (2, 3):
        tables = [npgen.Gumbel(2, dim).rvs(10**6, rng) for _ in range(3)]
        yield row(f"A million rows of {dim} columns, over GeD", tables, geds, 2)
    tables = [SECTORS.rvs(1000, rng) for _ in range(3)]
    yield row(
        "1,000 rows of 20 columns in sectors, over five trees",
        tables,
        partial(npgen.fit_vine, truncate=5),
        0.25,
    )
    for truth in (npgen.Gumbel(2, 5), npgen.Clayton(2, 5), SECTORS.margin(5)):
        tables = [truth.rvs(2000, rng) for _ in range(3)]
        tied, untied = ([partial(npgen.fit_vine, np.maximum(x, floor)) for x in tables] for floor in (0.7, 0))
        ratio = np.divide(*median_times(tied, untied))
        yield (
            f"A vine of {truth!r} with 70% zeros, over untied",
            f"{ratio:.2f}{runner.check('zeros', ratio <= 4)}",
        )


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
    table(
        "Held-out log-density a row, behind", ["", "The best model", "Each pair's best"], real_pairs(runner)
    )
    if runner.folder:
        table("Held-out log-density a row", ["Table", "d", "Default", "Behind the best"], real_tables(runner))
    header = ["Autocorrelation", "n", "d = 2", "d = 3", "d = 6", "Mean"]
    table("Archimedean samples on which the default leaves the generator", header, false_departures(runner))
    table("Loss on independent columns", ["n", "d", "Loss"], independent_columns(runner))
    table("Time of the default", ["", "Ratio"], times(runner))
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
        ["SerialDependence", "n", "Rate"],
        ((*key, f"{rate:.2%}{runner.check('count', rate < 0.01)}") for key, rate in rates.items()),
    )
    table(
        "Five of twenty columns in their lowest tenth",
        ["Columns", "Student's error", "Over SciPy's time", "Vine, over its fit"],
        wide_chances(runner),
    )
