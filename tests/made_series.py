"""Series whose rows have memory, and whose law over a long record is known."""

import numpy as np
from scipy import signal, stats

import npgen

GUMBEL = npgen.Gumbel(2)
REGIMES = npgen.Gumbel.from_tau(0.3), npgen.Gumbel.from_tau(0.7)


def autoregression(rng, n, rho, dim=2):
    """Return independent columns of standard normal values, each with this autocorrelation."""
    shocks = rng.normal(size=(n, dim))
    shocks[1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks, axis=0)


def autocorrelated(rng, n, rho, truth=GUMBEL):
    return truth.inverse_rosenblatt(stats.norm.cdf(autoregression(rng, n, rho, truth.dim)))


def volatile(rng, n):
    """The distance of each Rosenblatt score from 1/2 has memory, and its side has none."""
    distances = stats.norm.cdf(autoregression(rng, n, 0.9)) / 2
    return GUMBEL.inverse_rosenblatt(0.5 + rng.choice([-1, 1], (n, 2)) * distances)


def switching(rng, n):
    """Tau is 0.3 or 0.7, in spells of 50 rows on average."""
    is_strong = (rng.integers(2) + np.cumsum(rng.random(n) < 1 / 50)) % 2 == 1
    weak, strong = (regime.rvs(n, rng) for regime in REGIMES)
    return np.where(is_strong[:, None], strong, weak)


MEMORIES = {
    "Scores at 0.5": lambda rng, n: autocorrelated(rng, n, 0.5),
    "Scores at 0.9": lambda rng, n: autocorrelated(rng, n, 0.9),
    "Volatility": volatile,
    "Regimes": switching,
}


def with_serial_dependence(copula, n, correlation, rng):
    """Return rows with exactly this copula, whose Rosenblatt transforms are autoregressive normal scores."""
    shocks = np.random.default_rng(rng).normal(size=(n + 200, copula.dim))
    scores = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks, axis=0)[200:]
    return copula.inverse_rosenblatt(stats.norm.cdf(scores))
