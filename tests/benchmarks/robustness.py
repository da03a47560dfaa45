"""Random fits over n = 10 to 5,000, d = 2 to 20 and tau = -0.9 to 0.98. Each must be a true copula."""

import time

import numpy as np

import npgen
from npgen.estimation.fitted import make_fit
from npgen.fitting.table import parse_recipe
from npgen.sample.validation import prepare

from ..truths import TIES
from .common import table

MODELS = ("radial-spline", "geds")
T = np.linspace(0.01, 0.99, 25)


def random_sample(rng):
    dim = 2 if rng.random() < 0.4 else int(rng.integers(3, 21))
    n = max(round(10 * 500 ** rng.random()), dim)
    low = -0.9 if dim == 2 else 0.0
    tau = rng.choice([rng.uniform(low, 0.98), low, 0.98], p=[0.8, 0.1, 0.1])
    families = [npgen.Clayton, npgen.Frank, *([npgen.Gumbel, npgen.Joe, npgen.BB1] if tau >= 0 else [])]
    return rng.choice(families).from_tau(tau, dim).rvs(n, rng)


def spoiled(rng):
    """Return the arguments of a fit to a smaller sample with ties, censoring or both."""
    data = random_sample(rng)[:400, :5]
    tie = [np.array, lambda u: u.round(2), *TIES.values()][rng.integers(len(TIES) + 2)]
    if rng.random() < 0.5:
        return {"data": tie(data)}
    limits = tie(rng.uniform(0.3, 2, data.shape).clip(max=0.9999))
    survival = data.shape[1] == 2 and rng.random() < 0.5
    return {"data": np.minimum(tie(data), limits), "observed": tie(data) <= limits, "survival": survival}


def attempts(rng, is_spoiled):
    """Return the outcome for each spline. They share a sample, so GeD's time is on top of the other's."""
    try:
        sample = prepare(**spoiled(rng) if is_spoiled else {"data": random_sample(rng)})
    except npgen.InputError:  # a column is constant, all censored, or ranked as another is
        return [(True, False, False, False, 0)] * 2
    return [attempt(rng, sample, parse_recipe(model)) for model in MODELS]


def attempt(rng, sample, recipe):
    """Return whether the fit was refused, failed, warned or overflows, and its time."""
    start = time.perf_counter()
    try:
        fit = make_fit(recipe, recipe(sample), sample)
    except (npgen.InputError, npgen.FitError) as error:
        refused = "unidentified everywhere" in str(error)
        return refused, not refused, False, False, 0
    elapsed = time.perf_counter() - start
    copula = fit.copula
    draws = copula.rvs(200, rng)
    figures = [copula.tau, copula.rho, *copula.tail_dependence]
    figures += [*copula.cdf(draws)]
    if copula.has_density:  # a fit with an atom has none
        figures += [fit.loglik, *copula.logpdf(draws), *copula.rosenblatt(draws).ravel()]
    with np.errstate(over="ignore"):
        phi = copula.generator(T)
    overflows = (np.isinf(phi) | (phi < 1e-300)).any()  # as Clayton's and Gumbel's own do beyond theta = 180
    back = copula.psi(copula.log_phi(T)) if overflows else copula.inverse_generator(phi)
    sound = np.isfinite(figures).all() and np.abs(back - T).max() < 1e-8
    return False, not sound, any("converge" in message for message in fit.warnings), overflows, elapsed


def main(runner):
    def rows():
        for label, runs in [("Plain", 1000), ("Tied or censored", 200)]:
            outcomes = runner.repeat("robustness", runs, attempts, label != "Plain")
            for model, results in zip(MODELS, outcomes.swapaxes(0, 1), strict=True):
                refused, failed, stalled, overflowed = results[:, :4].sum(axis=0).astype(int)
                mark = runner.check(f"robustness of {model}", failed == 0)
                slowest = f"{results[:, 4].max():.1f}"
                yield (
                    label,
                    model,
                    f"{len(results):,}",
                    refused,
                    f"{failed}{mark}",
                    stalled,
                    overflowed,
                    slowest,
                )

    outcomes = ["Refused", "Failed", "Warned: no convergence", "phi beyond floats", "Slowest, s"]
    table("Robustness", ["Samples", "Model", "Count", *outcomes], rows())
