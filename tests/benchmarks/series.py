"""Intervals for rows with memory, the screen along the rows, and whether splines overfit a series."""

from unittest.mock import patch

import numpy as np
from scipy import stats

import npgen
from npgen.fitting.table import parse_recipe
from npgen.geds.least_squares import Points
from npgen.models.tilted.likelihood import TiltLikelihood
from npgen.numerics.scoring import Slopes
from npgen.sample.validation import prepare
from npgen.series.sequence import sequence_of, sequence_warning

from ..made_series import GUMBEL, MEMORIES, REGIMES, autocorrelated, autoregression, switching
from ..truths import OWN, TIES, TwoPoint
from .common import table

RUNS = {"gumbel": 100, "geds": 30, "tilted-spline": 20}
SPLINES = "geds", "radial-spline", "tilted-spline"
LIMITS = 0.9, 0.87, 0.8
SLACK = 0.07  # of one cell
MARGIN = stats.gumbel_r()
LEVELS = 0.95, 0.9995  # a record of 5,000 rows would pass the second in both columns once


def both_above(level, margins):
    event = dict.fromkeys(range(2), (MARGIN.ppf(level), None))
    return lambda fit: npgen.probability(fit, event, margins=margins)


def true_values(memory):
    laws = REGIMES if memory == "Regimes" else [GUMBEL]
    chances = [np.mean([both_above(level, [MARGIN] * 2)(law) for law in laws]) for level in LEVELS]
    long_record = switching(np.random.default_rng(0), 2_000_000)
    return [stats.kendalltau(*long_record.T).statistic if memory == "Regimes" else GUMBEL.tau, *chances]


def covers(rng, memory, n, model, exact):
    data = MARGIN.ppf(MEMORIES[memory](rng, n))
    boot = npgen.bootstrap(npgen.fit(data, model), n_resamples=39, rng=rng)
    questions = "tau", both_above(LEVELS[0], None), both_above(LEVELS[1], npgen.fit_margins(data))
    intervals = [boot.interval(question) for question in questions]
    covered = [low <= value <= high for (low, high), value in zip(intervals, exact, strict=True)]
    return *covered, intervals[0].high - intervals[0].low, intervals[1].high / max(intervals[1].low, 1e-9)


def coverage(runner):
    cells = []
    for model, runs in RUNS.items():
        for memory in MEMORIES:
            exact = true_values(memory)
            for n in (1000, 5000):
                label = f"{model}, {memory}, {n}"
                outcomes = runner.repeat(label, runs, covers, memory, n, model, exact)
                cells.append(outcomes[:, :3].mean(axis=0))
                shown = [
                    f"{share:.0%}{runner.check(label, share >= limit - SLACK)}"
                    for share, limit in zip(cells[-1], LIMITS, strict=True)
                ]
                width, factor = np.median(outcomes[:, 3:], axis=0)
                yield model, memory, f"{n:,}", shown[0], f"{width:.2f}", shown[1], f"{factor:.3g}", shown[2]
    means = [
        f"{share:.0%}{runner.check('mean coverage', share >= limit)}"
        for share, limit in zip(np.mean(cells, axis=0), LIMITS, strict=True)
    ]
    yield "Mean", "", "", means[0], "", means[1], "", means[2]


def alarms(rng, n):
    """Tell whether "auto" takes blocks, and whether the screen warns, on independent rows of any kind."""
    tie = [np.array, *TIES.values()][rng.integers(len(TIES) + 1)]
    data = tie(npgen.Gumbel(rng.uniform(1, 3), rng.choice([2, 2, 3, 6])).rvs(n, rng))
    sequence = sequence_of(prepare(data))
    return sequence.is_serially_dependent, bool(sequence_warning(sequence))


def false_alarms(runner):
    for n in (50, 200, 1000, 5000):
        blocks, warned = runner.repeat(f"alarms {n}", 3000, alarms, n).mean(axis=0)
        marks = (
            runner.check(f"blocks, n = {n}", blocks <= 0.02),
            runner.check(f"alarms, n = {n}", warned < 0.01),
        )
        yield f"{n:,}", f"{blocks:.2%}{marks[0]}", f"{warned:.2%}{marks[1]}"


def losses(rng, truth, n):
    """Return each spline's loss: on a series, on it with a scaled likelihood, and on independent rows."""
    data = autocorrelated(rng, n, 0.9, truth)
    independent = truth.rvs(n, rng)
    fresh = truth.rvs(5000, rng)
    copulas = [npgen.fit(data, model, flip=()).copula for model in SPLINES]
    copulas += scaled_fits(prepare(data))
    copulas += [npgen.fit(independent, model, flip=()).copula for model in SPLINES]
    copulas.append(npgen.fit(data, "gumbel").copula)
    return [np.mean(truth.logpdf(fresh) - copula.logpdf(fresh)) for copula in copulas]


def scaled_fits(sample):
    """The radial spline's likelihood takes weights from the boxes. The other two are scaled from outside."""
    share = sequence_of(sample).effective_rows / sample.n
    sample.box_of_row  # noqa: B018 (it needs the whole counts)
    sample.boxes.counts[:] *= share
    deviances = Points.deviances
    tilt_likelihood = TiltLikelihood.__call__

    def scaled_tilt(likelihood, coefficients):
        point = tilt_likelihood(likelihood, coefficients)
        slopes = point.slopes
        point.loglik *= share
        point.slopes = lambda: Slopes(*(share * part for part in slopes()))
        return point

    with (
        patch.object(Points, "deviances", lambda points, residuals: share * deviances(points, residuals)),
        patch.object(TiltLikelihood, "__call__", scaled_tilt),
    ):
        return [parse_recipe(model)(sample).copula for model in SPLINES]


def overfit(runner):
    for name, truth in {
        "Gumbel 2": GUMBEL,
        "Two-point": TwoPoint(),
        "Multimodal": OWN["Multimodal"](2),
    }.items():
        for n in (1000, 5000):
            means = runner.repeat(f"overfit {name} {n}", 20, losses, truth, n).mean(axis=0)
            cells = (" / ".join(f"{loss:.3f}" for loss in each) for each in means[:-1].reshape(3, -1).T)
            yield name, f"{n:,}", *cells, f"{means[-1]:.3f}"


def rejects(rng, test, truth, rho, n):
    data = autocorrelated(rng, n, rho, truth)
    if test == "varies":
        return npgen.fit_varying(data, np.arange(n), "gumbel").varies
    if test == "check_archimedean":
        return npgen.check_archimedean(data, n_resamples=19, rng=rng).pvalue <= 0.05
    return npgen.gof(npgen.fit(data, "gumbel"), statistic=test, n_resamples=39, rng=rng).pvalue <= 0.05


def finds_a_change(rng, rho, n):
    levels = stats.norm.cdf(autoregression(rng, n, rho))
    halves = [
        regime.inverse_rosenblatt(half) for regime, half in zip(REGIMES, np.split(levels, 2), strict=True)
    ]
    return npgen.fit_varying(np.vstack(halves), np.arange(n), "gumbel").varies


def tests(runner):
    mirrored = npgen.fit(npgen.Clayton(2).rvs(5000, 0) * [1, -1], "clayton", flip=[1]).oriented
    wrong = {
        "cvm": npgen.Clayton(2),
        "radial": npgen.Clayton(2),
        "check_archimedean": mirrored,
        "varies": None,
    }
    for test, other in wrong.items():
        for rho, n in [(0.5, 1000), (0.9, 1000), (0.9, 300)]:
            label = f"{test}, {rho}, {n}"
            size = runner.repeat(label, 100, rejects, test, GUMBEL, rho, n).mean()
            task = (rejects, test, other) if other else (finds_a_change,)
            power = runner.repeat(f"{label}, power", 20, *task, rho, n).mean()
            yield test, rho, n, f"{size:.0%}{runner.check(label, size <= 0.1)}", f"{power:.0%}"


def main(runner):
    header = ["Truth", "n", *SPLINES, "Gumbel"]
    table("Loss on scores at 0.9: as fitted / scaled / on independent rows", header, overfit(runner))
    header = [
        "Model",
        "SerialDependence",
        "n",
        "Tau",
        "Width",
        "Both above 95%",
        "High / low",
        "Both above 99.95%",
    ]
    table("Coverage of 95% intervals for a series", header, coverage(runner))
    table(
        "False alarms on independent rows",
        ["n", '`"auto"` takes blocks', "Any warning"],
        false_alarms(runner),
    )
    table("Rejections at 5%", ["Test", "Autocorrelation", "n", "True model", "Wrong model"], tests(runner))
