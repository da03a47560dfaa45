"""The generator's tails on short records, and its errors with no refits."""

import numpy as np

import npgen
from npgen.models.elliptical.copula import Elliptical

from ..truths import TAILS, PartStable, corners
from .common import seconds, table

PAIRS = {name: make(2) for name, make in TAILS.items() if name != "Independence"} | {
    "Gaussian": Elliptical(np.array([[1, 0.6], [0.6, 1]])),
    "Part stable": PartStable(),
}
LIMITS = {40: (0.05, 2.3), 120: (0.03, np.inf), 500: (1, 1.3)}  # the share too rare, and the typical factor
BANDED = ("Clayton 2", "Gumbel 2", "Frank 5", "Joe 2", "Two-point", "Two gammas")
T = np.linspace(0.01, 0.99, 50)


def log_corners(copula):
    return np.log(corners(copula.cdf)[::2])


def corner_errors(rng, truth, n):
    return log_corners(npgen.fit(truth.rvs(n, rng), "geds").copula) - log_corners(truth)


def rare_corners(runner):
    for n, (most_share, most_factor) in LIMITS.items():
        errors = np.array(
            [runner.repeat(f"corners {name} {n}", 40, corner_errors, PAIRS[name], n) for name in PAIRS]
        )
        share, share_of_eight = (np.mean(part < -np.log(5)) for part in (errors, errors[:-1]))
        factor, factor_of_eight = (np.exp(np.abs(part).mean()) for part in (errors, errors[:-1]))
        mark = runner.check(f"corners, n = {n}", share <= most_share and factor <= most_factor)
        yield n, f"{share:.1%}, {factor:.2f}{mark}", f"{share_of_eight:.1%}, {factor_of_eight:.2f}"


def moves_by_one_row(runner):
    fox = npgen.datasets.load("fox")
    for model in ("geds", "radial-spline", "tilted-spline"):
        whole, *without = (
            log_corners(npgen.fit(rows, model, flip=()).copula) for rows in (fox, *map(fox.drop, fox.index))
        )
        factor = np.exp(np.abs(without - whole).max())
        yield model, f"{factor:.1f}{runner.check(f'fox by {model}', factor <= 4)}"


def covered(rng, truth, n):
    """Return whether tau and each band are covered, and the time of those over that of the fit."""
    data = truth.rvs(n, rng)
    fits = []
    of_fit = seconds(lambda: fits.append(npgen.fit(data, "geds")))
    (fit,) = fits
    of_errors = seconds(lambda: (fit.stderr, fit.band("K", T), fit.band("lambda", T, simultaneous=True)))
    results = [abs(fit.oriented.tau - truth.tau) < 1.96 * fit.stderr["tau"]]
    for name, curve in (("K", truth.kendall.cdf(T)), ("lambda", truth.lambda_function(T))):
        pointwise, whole = (
            (low <= curve) & (curve <= high)
            for low, high in (fit.band(name, T, simultaneous=each) for each in (False, True))
        )
        results += [pointwise.mean(), whole.all()]
    return *results, of_errors / of_fit


def coverage(runner):
    for n in (60, 500, 5000):
        for dim in (2, 4):
            runs = [
                runner.repeat(f"bands {name} {dim} {n}", 25, covered, TAILS[name](dim), n) for name in BANDED
            ]
            *rates, time = np.vstack(runs).mean(axis=0)
            mark = runner.check(f"bands, n = {n}, d = {dim}", min(rates) >= 0.9 and time <= 1)
            yield n, dim, *(f"{rate:.0%}" for rate in rates), f"{time:.2f}{mark}"


def main(runner):
    header = ["n", "Nine truths", "Without Part stable"]
    table(
        "Corners of 1%: the share over 5 times too rare, and the typical factor", header, rare_corners(runner)
    )
    table("The most that one row of `fox` moves such a corner", ["Model", "Factor"], moves_by_one_row(runner))
    header = ["n", "d", "tau", "K", "All of K", "lambda", "All of lambda", "Time over the fit's"]
    table("Coverage with no refits", header, coverage(runner))
