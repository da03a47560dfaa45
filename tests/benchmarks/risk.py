"""Fitted margins, and how often 95% intervals for risk answers cover the truth."""

from functools import partial
from math import log

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit

import npgen
from npgen.risk.subject import subject

from ..truths import TAILS, corners
from .common import median_times, table

RUNS = 20
RESAMPLES = 39
GUMBEL = npgen.Gumbel(2)
HEAVY = stats.genextreme(-0.15, 100, 30)
BOUNDED = stats.genextreme(0.15, 100, 30)
SETTINGS = [  # model, margins, their true law, n, period, runs, resamples and the least coverage
    ("gumbel", "genextreme", HEAVY, 40, 85, 300, 79, 0.87),
    ("gumbel", "genextreme", BOUNDED, 40, 85, 300, 79, 0.87),
    ("gumbel", "genextreme", HEAVY, 100, 170, 300, 79, 0.87),
    ("gumbel", "genextreme", HEAVY, 40, 16, 300, 79, 0.87),
    ("gumbel", "empirical", HEAVY, 200, 30, 300, 79, 0.9),
    ("gumbel", "pareto-tail", HEAVY, 1000, 2000, 300, 79, 0.87),
    ("radial-spline", "genextreme", HEAVY, 100, 170, 100, 39, 0.87),
    ("tilted-spline", "genextreme", HEAVY, 100, 170, 100, 39, 0.87),
]
NAMED = {
    "genextreme": stats.genextreme(-0.1, 100, 30),
    "gumbel_r": stats.gumbel_r(100, 30),
    "genpareto": stats.genpareto(0.1, 100, 200),
    "gamma": stats.gamma(2, 0, 50),
    "pearson3": stats.pearson3(1, 100, 30),
    "log-pearson3": stats.pearson3(0.3, 2, 0.2),
    "lognorm": stats.lognorm(0.6, 0, 100),
    "weibull_min": stats.weibull_min(1.5, 0, 100),
    "expon": stats.expon(0, 100),
    "norm": stats.norm(100, 20),
}
TAILED = {
    "Normal": stats.norm(),
    "Exponential": stats.expon(),
    "Lognormal (0.6)": stats.lognorm(0.6),
    "Student 4": stats.t(4),
    "Pareto (0.25)": stats.genpareto(0.25),
}
RECORDED = {
    "Normal": stats.norm(30, 3),
    "Lognormal (0.6)": stats.lognorm(0.6),
    "Gamma (2)": stats.gamma(2),
    "GEV (-0.1)": stats.genextreme(-0.1, 20, 4),
}
PLAIN = {"GEV": HEAVY, "Gamma": stats.gamma(3, 0, 20), "Lognormal": stats.lognorm(0.6, 0, 100)}
KINDS = ("Exact", "Rounded", "Floored", "Undetected")
RARE = 1 / 500


def rare_corners(fit):
    return corners(fit.copula.cdf)[::2]


def interval(rng, truth, n, model):
    boot = npgen.bootstrap(npgen.fit(truth.rvs(n, rng), model), n_resamples=RESAMPLES, rng=rng)
    low, high = boot.interval(rare_corners)
    exact = corners(truth.cdf)[::2]
    return (low <= exact) & (exact <= high), high / np.maximum(low, 1e-15)


def corner_intervals(runner):
    def rows():
        for model in ("radial-spline", "geds"):
            for name in ("Gumbel 2", "Frank 5", "Two gammas"):
                for n in (100, 500):
                    results = runner.repeat(f"risk {name} {n}", RUNS, interval, TAILS[name](2), n, model)
                    rates = results[:, 0].mean(axis=0)
                    widths = np.median(results[:, 1], axis=0)
                    cells = [
                        f"{rate:.0%}{runner.check(f'{model} on {name}, n = {n}', rate >= 0.88)}"
                        for rate in rates
                    ]
                    yield model, name, n, cells[0], f"{widths[0]:.1f}", cells[1], f"{widths[1]:.1f}"

    header = ["Model", "Truth", "n", "P(U, V <= 0.01)", "High / low", "P(U, V > 0.99)", "High / low"]
    table("Coverage of 95% intervals, and their median widths", header, rows())


def kendall_design_event(fit, period, margins):
    """`design_event` of a Gumbel pair by a grid along its level curve, at a tenth of the cost."""
    asked = subject(fit, margins, "")
    theta = asked.copula.theta
    radius = asked.copula.generator(brentq(lambda t: 1 - t + t * log(t) / theta - 1 / period, 0.5, 1))
    u = asked.copula.inverse_generator(radius * expit(np.outer([1, -1], np.linspace(-6, 6, 301))))
    x = np.array([margin.between(column) for margin, column in zip(asked.margins, u, strict=True)])
    heights = asked.copula.logpdf(u.T)
    for margin, values, levels in zip(asked.margins, x, u, strict=True):
        heights += np.where(np.abs(margin.cdf(values) - levels) < 1e-9, margin.logpdf(values), -np.inf)
    return x[:, heights.argmax()]


def risk_interval(rng, model, margins, law, n, period, resamples):
    """Return, for the period and each column of the design event: too low, too high, and high / low."""
    event = [law.isf(brentq(lambda p: 2 * p - 1 + GUMBEL.cdf([1 - p] * 2) - 1 / period, 1e-6, 0.5))] * 2
    data = law.ppf(GUMBEL.rvs(n, rng))
    fit = npgen.fit(data, model)

    def answers(fit, margins):
        design = kendall_design_event(fit, period, margins) if model == "gumbel" else []
        return [npgen.return_period(fit, event, kind="and", margins=margins), *design]

    boot = npgen.bootstrap(fit, n_resamples=resamples, rng=rng)
    low, high = boot.interval(partial(answers, margins=margins))
    truth = answers(GUMBEL, [law] * 2)
    return high < truth, low > truth, high / np.minimum(low, 1e300)


def coverage(runner):
    fit = npgen.fit(HEAVY.ppf(GUMBEL.rvs(100, runner.seed)), "gumbel")
    quick = kendall_design_event(fit, 85, margins="genextreme")
    full = npgen.design_event(fit, 85, margins="genextreme")
    np.testing.assert_allclose(quick, full.iloc[0], rtol=0.005)
    for model, margins, law, n, period, runs, resamples, least in SETTINGS:
        label = [
            model,
            f"`{margins}`",
            "Heavy" if law is HEAVY else "Bounded",
            n,
            period,
        ]
        results = runner.repeat(str(label), runs, risk_interval, model, margins, law, n, period, resamples)
        cells = []
        for part in (results[..., :1], results[..., 1:])[: results.shape[2]]:
            under, over = part[:, :2].mean(axis=(0, 2))
            mark = runner.check(str(label), 1 - under - over >= least)
            cells += [
                f"{1 - under - over:.1%}{mark}",
                f"{under:.1%}, {over:.1%}",
                f"{np.median(part[:, 2]):.3g}",
            ]
        yield *label, *cells, *[""] * (6 - len(cells))


def quantile_error(rng, name, law, n, rest):
    """Return the factor of error, and whether the true law and the fitted one were warned of."""
    power = (lambda x: 10**x) if name == "log-pearson3" else np.asarray
    x = power(law.ppf(GUMBEL.rvs(n, rng)))
    margins = npgen.fit_margins(x, name)
    fit = npgen.fit(x, "independence")
    laws = margins if name == "log-pearson3" else [law] * 2
    factor = np.exp(abs(np.log(margins["x1"].isf(rest) / power(law.isf(rest)))))
    return factor, *(bool(subject(fit, each, "").warnings) for each in (laws, margins))


def quantiles(runner):
    cases = [(name, name, law, 30, 0.01, 1.35) for name, law in NAMED.items()]
    for label, name, law, n, rest, most in cases + [
        (f"pareto-tail, {k}", "pareto-tail", law, 500, 0.001, 1.25) for k, law in TAILED.items()
    ]:
        factors, *warned = runner.repeat(f"quantile {label}", 200, quantile_error, name, law, n, rest).T
        typical = np.median(factors)
        alarms = np.mean(warned, axis=1)
        yield (
            label,
            n,
            f"{typical:.2f}{runner.check(label, typical <= most)}",
            f"{factors.max():.2f}",
            f"{alarms[0]:.1%}, {alarms[1]:.1%}{runner.check(f'warnings, {label}', alarms.max() <= 0.02)}",
        )


def dry_days(rng):
    fit = npgen.fit(stats.gamma(2).ppf(np.clip((GUMBEL.rvs(3000, rng) - 0.6) / 0.4, 0, 1)), "gumbel")
    level = 0.6 + 0.4 * stats.gamma(2).cdf(3)
    answers = [
        npgen.probability(fit, {0: (3, None), 1: (3, None)}, margins=name)
        for name in ("gamma", "pareto-tail")
    ]
    return np.abs(np.array(answers) / (1 - 2 * level + GUMBEL.cdf([level] * 2)) - 1)


def as_recorded(kind, law, x):
    """Return the values as such a column shows them, their flags, and their step."""
    median = law.median()
    step = np.ptp(law.ppf([0.25, 0.75])) / 4
    if kind == "Rounded":
        return step * np.round(x / step), None, step
    floored = x if kind == "Exact" else np.maximum(x, median)
    return floored, x >= median if kind == "Undetected" else None, 0


def rare_chance_error(rng, kind, name, law):
    """Return the relative errors in the chances, near 1 in 500, that one column and both pass a level."""
    values, detected, step = as_recorded(kind, law, law.ppf(GUMBEL.rvs(4000, rng)))
    fit = npgen.fit(values, "gumbel", detected=detected)
    margins = npgen.fit_margins(values, name, detected=detected)
    joint = brentq(lambda p: 2 * p - 1 + GUMBEL.cdf([1 - p] * 2) - RARE, 1e-6, 0.5)
    errors = []
    for rest, columns in [(RARE, [0]), (joint, [0, 1])]:
        level = step * np.floor(law.isf(rest) / step) if step else law.isf(rest)
        truth = npgen.probability(GUMBEL, dict.fromkeys(columns, (level + step / 2, None)), margins=[law] * 2)
        errors.append(
            npgen.probability(fit, dict.fromkeys(columns, (level, None)), margins=margins) / truth - 1
        )
    return np.abs(errors)


def recorded_columns(runner):
    for label, law in RECORDED.items():
        for name in (law.dist.name, "pareto-tail"):
            cells = []
            for kind in KINDS:
                case = f"{kind} {label} by {name}"
                one, both = np.median(runner.repeat(case, 200, rare_chance_error, kind, name, law), axis=0)
                cells.append(f"{one:.0%}, {both:.0%}{runner.check(case, max(one, both) <= 0.25)}")
            yield label, f"`{name}`", *cells


def fitted_margins(runner):
    table(
        "Quantiles", ["Law", "n", "Typical factor", "Worst", "Warned of: true law, fitted"], quantiles(runner)
    )
    title = "Median error in a chance of 1 in 500, of one column and of both, at n = 4,000"
    table(title, ["Truth", "Law", *KINDS], recorded_columns(runner))
    errors = runner.repeat("dry days", 50, dry_days)
    mark = runner.check("dry days", errors.mean(axis=0).max() <= 0.15)
    print(
        "\nDry days, mean error by gamma and pareto-tail: {:.1%} and {:.1%}".format(*errors.mean(axis=0))
        + mark
    )
    fit = npgen.fit(HEAVY.ppf(GUMBEL.rvs(40, runner.seed)), "gumbel")

    def work(margins):
        boot = npgen.bootstrap(fit, n_resamples=199, rng=0)
        boot.interval(lambda f: npgen.return_period(f, [250, 250], kind="and", margins=margins))

    named, fixed = median_times(*([partial(work, margins)] * 3 for margins in ("genextreme", [HEAVY] * 2)))
    mark = runner.check("time", named <= 2 * fixed)
    print(f"A bootstrap's time, named over fixed margins: {named / fixed:.2f}{mark}")
    sides = ["Too low, too high", "High / low"]
    header = ["Model", "Margins", "Tail", "n", "Period", '"And" period', *sides, "Design event", *sides]
    table("Coverage with the margins estimated anew", header, coverage(runner))


def plain_answers(fit, event, margins=None):
    """Return the event's Kendall and "or" periods, and each column of the design event of 100 rows."""
    periods = [npgen.return_period(fit, event, kind=kind, margins=margins) for kind in ("kendall", "or")]
    return np.array([*periods, *npgen.design_event(fit, 100, margins=margins).iloc[0]])


def plain_call(rng, law, n, resamples):
    """Return those over the truth, whether their intervals cover it, and the moves from empirical chances."""
    event = npgen.design_event(GUMBEL, 100, margins=[law] * 2).iloc[0]
    truth = plain_answers(GUMBEL, event, [law] * 2)
    fit = npgen.fit(law.ppf(GUMBEL.rvs(n, rng)))
    if resamples:
        boot = npgen.bootstrap(fit, n_resamples=resamples, rng=rng)
        low, high = boot.interval(partial(plain_answers, event=event))
        return (low <= truth) & (truth <= high)
    boxes = [dict.fromkeys((0, 1), (law.ppf(level), None)) for level in (0.2, 0.5, 0.8, 0.9)]
    new, old = (
        np.array([npgen.probability(fit, box, margins=how) for box in boxes]) for how in (None, "empirical")
    )
    return plain_answers(fit, event) / truth, np.abs(new - old) / np.sqrt(old * (1 - old) / n)


def plain_calls(runner):
    for n in (40, 200):
        for name, law in PLAIN.items():
            ratios, moves = runner.repeat(f"plain {name} {n}", 100, plain_call, law, n, 0).swapaxes(0, 1)
            covered = runner.repeat(f"plain intervals {name} {n}", 100, plain_call, law, n, RESAMPLES).mean(
                axis=0
            )
            errors = np.abs(np.log(np.median(ratios, axis=0)))
            is_met = errors[:2].max() < log(1.5) and errors[2:].max() < log(1.1) and covered.min() >= 0.9
            figures = [", ".join(f"{x:.2f}" for x in row) for row in (np.median(ratios, axis=0), covered)]
            yield (
                name,
                n,
                *figures,
                f"{np.median(moves):.2f}, {np.mean(moves > 1):.0%}{runner.check(f'{name}, {n}', is_met)}",
            )


def main(runner):
    header = ["Margins", "n", "Median over the truth", "Coverage", "Move in standard errors; share over 1"]
    table('Plain calls: Kendall and "or" periods, and the design event', header, plain_calls(runner))
    fitted_margins(runner)
    corner_intervals(runner)
