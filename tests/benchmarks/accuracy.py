"""Loss (true minus fitted log-density, in nats a row, on 5,000 fresh rows) and the error in lambda."""

from unittest.mock import patch

import numpy as np
import pyvinecopulib as pv

import npgen

from ..truths import OWN, STANDARD, TAILS
from . import peers
from .common import both_splines, table

RUNS = 30
FAMILIES = ("clayton", "gumbel", "frank", "joe", "amh", "bb1")
T = np.linspace(0.02, 0.98, 49)
# The losses of the prototypes that set the targets, at n = 2,000: GeD, then the radial spline.
PROTOTYPES = {
    "Clayton 0.86": {2: (0.0024, 0.0002), 4: (0.0075, 0.0009), 10: (0.013, 0.0056)},
    "Frank 2.92": {2: (0.0048, 0.0007), 4: (0.0062, 0.0003)},
    "Gumbel 2": {2: (0.0048, 0.0009), 4: (0.0068, 0.0017)},
    "Clayton 5": {2: (0.0051, 0.0010), 4: (0.023, 0.0060), 10: (0.031, 0.016)},
    "Frank 15": {2: (0.0071, 0.0007), 4: (0.013, 0.0011)},
    "BB1 (0.7, 1.5)": {2: (0.0044, 0.0063), 4: (0.0065, 0.010)},
    "Two-point": {2: (0.0062, 0.0036), 4: (0.012, 0.0086), 10: (0.22, 0.029)},
}
MOST_IN_TEN_COLUMNS = 0.035  # GeD's loss on Two-point
SHARP = {
    "Two-point": STANDARD["Two-point"],
    "Two gammas": TAILS["Two gammas"],
    "Rare part": lambda dim: npgen.from_frailty({1: 0.9, 60: 0.1}, dim),
}


def errors(rng, truth, n, models):
    """Return each model's loss, then the lambda errors of GeD and of t - K_n (at d = 2)."""
    data = truth.rvs(n, rng)
    fresh = truth.rvs(5000, rng)
    best = truth.logpdf(fresh).mean()
    fits = {fit.model: fit.copula for fit in both_splines(data)}
    fits |= {model: npgen.fit(data, model).copula for model in models if model in FAMILIES}
    scores = {model: copula.logpdf(fresh).mean() for model, copula in fits.items()}
    if "tll" in models:
        controls = pv.FitControlsBicop(family_set=[pv.families.tll])
        scores["tll"] = np.log(pv.Bicop.from_data(pv.to_pseudo_obs(data), controls).pdf(fresh)).mean()
    curves = (
        [fits["geds"].lambda_function(T), T - npgen.empirical_kendall(data).cdf(T)] if "tll" in models else []
    )
    return [best - scores[model] for model in models] + [
        np.abs(c - truth.lambda_function(T)).mean() for c in curves
    ]


def four_losses(rng, truth):
    data = truth.rvs(500, rng)
    fresh = truth.rvs(5000, rng)
    ours = [fit.copula.logpdf(fresh) for fit in both_splines(data)]
    theirs = [np.log(peers.pair(data, families).pdf(fresh)) for families in ("parametric", ["tll"])]
    return np.mean(truth.logpdf(fresh) - [*ours, *theirs], axis=1)


def beside_pyvinecopulib(runner):
    each = {
        name: runner.repeat(f"peers {name}", 6, four_losses, build(2)).mean(axis=0)
        for name, build in (STANDARD | OWN).items()
    }
    families = [name for name in STANDARD if name != "Two-point"]
    groups = {"Six families": families, "Five in no family": each.keys() - families, "All": each}
    table(
        "Loss beside pyvinecopulib, n = 500, d = 2",
        ["Truths", "GeD", "Radial spline", "Best family", "TLL"],
        (
            [label, *(f"{x:.4f}" for x in np.mean([each[name] for name in names], axis=0))]
            for label, names in groups.items()
        ),
    )


def without_and_with_rivals(rng, truth):
    data = truth.rvs(2000, rng)
    fresh = truth.rvs(5000, rng)
    with patch("npgen.models.geds.model.with_refined_knots", lambda best, *_: best):
        without = npgen.fit(data, "geds")
    return [
        np.mean(truth.logpdf(fresh) - fit.copula.logpdf(fresh)) for fit in (without, npgen.fit(data, "geds"))
    ]


def refined_knots(runner):
    families = {name: build for name, build in STANDARD.items() if name not in SHARP}
    for label, truths, limit in [("Six families", families, 1.05), ("Seven in no family", OWN | SHARP, 0.85)]:
        losses = [
            runner.repeat(f"rivals {name}", RUNS, without_and_with_rivals, build(4))
            for name, build in truths.items()
        ]
        without, refined = np.mean(losses, axis=(0, 1))
        mark = runner.check(f"refined knots, {label}", refined <= limit * without)
        yield label, f"{without:.4f}", f"{refined:.4f}", f"{refined / without:.2f}{mark}"


def main(runner):
    header = ["Truths", "Stage A's knots", "With refined rivals", "Ratio"]
    table("GeD's loss, n = 2,000, d = 4", header, refined_knots(runner))

    def mean(name, dim, n, *models):
        return runner.repeat(f"{name} {dim} {n}", RUNS, errors, (STANDARD | OWN)[name](dim), n, models).mean(
            axis=0
        )

    sizes = (100, 500, 2000)
    pairs = {
        (name, n): mean(name, 2, n, "geds", "radial-spline", "tll") for name in STANDARD | OWN for n in sizes
    }

    def against_prototypes():
        for name, by_dim in PROTOTYPES.items():
            for dim, (old_geds, old_radial) in by_dim.items():
                geds, radial, *_ = (
                    pairs[name, 2000] if dim == 2 else mean(name, dim, 2000, "geds", "radial-spline")
                )
                limits = (
                    min(1.25 * old_geds, MOST_IN_TEN_COLUMNS if name == "Two-point" else np.inf),
                    min(1.25 * old_radial + 0.0005, geds if name.startswith("BB1") else np.inf),
                )
                marks = [
                    runner.check(f"{name}, d = {dim}", x <= most)
                    for x, most in zip((geds, radial), limits, strict=True)
                ]
                yield (
                    name,
                    dim,
                    f"{geds:.4f}{marks[0]}",
                    f"{limits[0]:.4f}",
                    f"{radial:.4f}{marks[1]}",
                    f"{limits[1]:.4f}",
                )
        geds, radial = mean("Clayton 5", 20, 2000, "geds", "radial-spline")
        yield (
            "Clayton 5",
            20,
            f"{geds:.4f}",
            "",
            f"{radial:.4f}{runner.check('d = 20', radial <= 0.1)}",
            "0.1000",
        )

    def against_tll():
        for name in STANDARD | OWN:
            cells = []
            for n in sizes:
                geds, radial, tll = pairs[name, n][:3]
                met = (n == 100 or radial < tll) and (n < 2000 or name in OWN or geds < tll)
                cells.append(
                    f"{geds:.4f} / {radial:.4f} / {tll:.4f}{runner.check(f'TLL, {name}, n = {n}', met)}"
                )
            yield name, *cells
        means = [np.mean([pairs[name, n][:3] for name in STANDARD | OWN], axis=0) for n in sizes]
        yield (
            "Mean",
            *(
                "{:.4f} / {:.4f} / {:.4f}".format(*m) + runner.check("mean against TLL", m[1] < m[2])
                for m in means
            ),
        )

    def against_families():
        for name in OWN:
            geds, radial, *families = mean(name, 4, 2000, "geds", "radial-spline", *FAMILIES)
            mark = runner.check(f"{name} against the families", radial <= min(families) / 2)
            yield (
                name,
                f"{geds:.4f}",
                f"{radial:.4f}{mark}",
                f"{min(families):.4f} ({FAMILIES[np.argmin(families)]})",
            )

    def lambda_errors():
        for n in sizes:
            geds, raw = np.mean([pairs[name, n][3:] for name in STANDARD], axis=0)
            yield f"{n:,}", f"{geds:.4f}{runner.check(f'lambda, n = {n}', geds < raw)}", f"{raw:.4f}"

    def stocks():
        cv = npgen.compare(npgen.datasets.load("eustocks")).table.cv
        lead = min(cv["geds"], cv["radial-spline"]) - cv[["clayton", "gumbel", "frank"]].max()
        runner.check("eustocks", lead >= 0.08 and cv["radial-spline"] >= cv["bb1"] - 0.005)
        return list(cv.index[:-1]), [[f"{score:.4f}" for score in cv.iloc[:-1]]]

    table(
        "Loss at n = 2,000",
        ["Truth", "d", "GeD", "At most", "Radial spline", "At most"],
        against_prototypes(),
    )
    table(
        "Loss at d = 2: GeD / radial spline / TLL", ["Truth", *(f"n = {n:,}" for n in sizes)], against_tll()
    )
    table(
        "Loss in no family, n = 2,000, d = 4",
        ["Truth", "GeD", "Radial spline", "Best family"],
        against_families(),
    )
    table("Lambda error at d = 2", ["n", "GeD", "t - K_n(t)"], lambda_errors())
    table("Held-out log-density a row on `eustocks`", *stocks())
    beside_pyvinecopulib(runner)
