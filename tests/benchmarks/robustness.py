"""Random fits over n = 10 to 5,000, d = 2 to 20 and tau = -0.9 to 0.98. Each must be a true copula."""

import time

import numpy as np

import npgen

from .common import table

T = np.linspace(0.01, 0.99, 25)


def random_sample(rng):
    dim = 2 if rng.random() < 0.4 else int(rng.integers(3, 21))
    n = max(round(10 * 500 ** rng.random()), dim)
    low = -0.9 if dim == 2 else 0.0
    tau = rng.choice([rng.uniform(low, 0.98), low, 0.98], p=[0.8, 0.1, 0.1])
    families = [npgen.Clayton, npgen.Frank, *([npgen.Gumbel, npgen.Joe, npgen.BB1] if tau >= 0 else [])]
    return rng.choice(families).from_tau(tau, dim).rvs(n, rng)


def attempt(rng, model):
    """Return whether the fit was refused, failed, warned or overflows, and its time."""
    data, start = random_sample(rng), time.perf_counter()
    try:
        fit = npgen.fit(data, model)
    except npgen.InputError as error:
        refused = "perfect dependence" in str(error)
        return refused, not refused, False, False, 0
    except npgen.FitError:
        return False, True, False, False, 0
    elapsed, copula = time.perf_counter() - start, fit.copula
    draws = copula.rvs(200, rng)
    figures = [copula.tau, copula.rho, *copula.tail_dependence, fit.loglik]
    figures += [*copula.logpdf(draws), *copula.cdf(draws), *copula.rosenblatt(draws).ravel()]
    with np.errstate(over="ignore"):
        phi = copula.generator(T)
    overflows = np.isinf(phi).any()  # as Clayton's own generator does beyond theta = 180
    back = copula.psi(copula.log_phi(T)) if overflows else copula.inverse_generator(phi)
    sound = np.isfinite(figures).all() and np.abs(back - T).max() < 1e-8
    return False, not sound, any("converge" in message for message in fit.warnings), overflows, elapsed


def main(runner):
    def rows():
        for model in ("geds", "radial-spline"):
            results = runner.repeat("robustness", 1000, attempt, model)
            refused, failed, stalled, overflowed = results[:, :4].sum(axis=0).astype(int)
            mark = runner.check(f"robustness of {model}", failed == 0)
            slowest = f"{results[:, 4].max():.1f}"
            yield model, f"{len(results):,}", refused, f"{failed}{mark}", stalled, overflowed, slowest

    outcomes = ["Refused: identical ranks", "Failed", "Warned: no convergence", "phi(0.01) beyond floats"]
    table("Robustness", ["Model", "Samples", *outcomes, "Slowest, s"], rows())
