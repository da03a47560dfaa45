"""Estimates from tables with missing values, or with values below detection limits."""

from functools import partial

import numpy as np
from scipy import stats

import npgen

from ..truths import TwoPoint, with_gaps, with_limits
from .common import median_times, table

FAMILIES = (npgen.Clayton, npgen.Gumbel, npgen.Frank)
SETTINGS = [
    ("30% missing", with_gaps, 2),
    ("30% missing", with_gaps, 4),
    ("40% below limits", with_limits, 2),
]
MOST_TIME = {"family": 5, "radial-spline": 5, "geds": 15}


def truths(dim):
    return [*(family.from_tau(0.5, dim) for family in FAMILIES), TwoPoint(dim)]


def models(truth):
    """Two-point has no parameter to fit."""
    return [type(truth) if truth.params else None, "radial-spline", "geds"]


def tau_errors(rng, truth, hide):
    data = hide(truth.rvs(500, rng), rng)
    return [
        npgen.fit(model=model, **data).copula.tau - truth.tau if model else np.nan for model in models(truth)
    ]


def covers(rng, truth, hide):
    fit = npgen.fit(model=type(truth), **hide(truth.rvs(500, rng), rng))
    return abs(fit.params["theta"] - truth.theta) <= stats.norm.isf(0.025) * fit.stderr["theta"]


def accuracy(runner):
    for setting, hide, dim in SETTINGS:
        for truth in truths(dim):
            label = [setting, dim, type(truth).__name__]
            errors = runner.repeat(f"tau {label}", 60, tau_errors, truth, hide).mean(axis=0)
            cells = [
                "" if np.isnan(e) else f"{e:+.3f}{runner.check(str(label), abs(e) <= 0.02)}" for e in errors
            ]
            if truth.params:
                share = runner.repeat(f"coverage {label}", 300, covers, truth, hide).mean()
                cells.append(f"{share:.1%}{runner.check(f'coverage {label}', share >= 0.92)}")
            yield *label, *cells, *[""] * (4 - len(cells))


def used_and_dropped(rng, truth, model):
    u = truth.rvs(300, rng)
    data = with_gaps(u, rng)["data"]
    fits = npgen.fit(data, model, missing="use"), npgen.fit(data, model, missing="drop"), npgen.fit(u, model)
    return [fit.copula.tau - truth.tau for fit in fits]


def gains(runner):
    for truth in truths(4):
        name = type(truth).__name__
        model = models(truth)[0] or "radial-spline"
        errors = runner.repeat(f"gain {name}", 200, used_and_dropped, truth, model)
        used, dropped, whole = np.sqrt(np.mean(errors**2, axis=0))
        ratio = f"{used / dropped:.2f}{runner.check(f'gain, {name}', used <= 0.75 * dropped)}"
        yield name, f"{used:.3f}", f"{dropped:.3f}", f"{whole:.3f}", ratio


def times(runner):
    rng = np.random.default_rng(runner.seed)
    for setting, hide, dim in SETTINGS:
        cells = []
        for k, (name, most) in enumerate(MOST_TIME.items()):
            ratios = []
            for truth in truths(dim):
                model = models(truth)[k]
                if model:
                    samples = [truth.rvs(500, rng) for _ in range(5)]
                    hidden = [partial(npgen.fit, model=model, **hide(u, rng)) for u in samples]
                    ours, whole = median_times(hidden, [partial(npgen.fit, u, model) for u in samples])
                    ratios.append(ours / whole)
            cells.append(f"{max(ratios):.1f}{runner.check(f'time, {name}, {setting}', max(ratios) <= most)}")
        yield setting, dim, *cells


def main(runner):
    header = ["Data", "d", "Truth", "True family", "Radial spline", "GeD", "Coverage of theta"]
    table("Mean error in tau, n = 500", header, accuracy(runner))
    header = ["Truth", '`"use"`', '`"drop"`', "Whole table", "Use / drop"]
    table("Root mean square error in tau, n = 300, d = 4, 30% missing", header, gains(runner))
    header = ["Data", "d", "True family", "Radial spline", "GeD"]
    table("Time over that of the whole table, for the slowest truth", header, times(runner))
