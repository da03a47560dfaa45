"""Laws that vary with a covariate x in [0, 1], with margins that move in level and in spread."""

from functools import cache

import numpy as np
from scipy import stats

import npgen

STEPS = 40  # of x, each with one copula
CENTRES = (np.arange(STEPS) + 0.5) / STEPS


def swapping(x, dim):
    """BB1 with a tau of 1/2: Clayton at x = 0, and Gumbel at x = 1."""
    delta = 1 + x
    return npgen.BB1(4 / delta - 2, delta, dim)


TRUTHS = {
    "Steady": lambda x, dim: npgen.Gumbel(2, dim),
    "Rising tau": lambda x, dim: npgen.Clayton.from_tau(0.15 + 0.55 * x, dim),
    "A wave": lambda x, dim: npgen.Frank.from_tau(0.45 + 0.25 * np.sin(2 * np.pi * x), dim),
    "Tails swap": swapping,
    "Parts move apart": lambda x, dim: npgen.from_frailty({1: 0.5, 4 * 8**x: 0.5}, dim),
    "A part grows": lambda x, dim: npgen.from_frailty({1: 0.85 - 0.6 * x, 15: 0.15 + 0.6 * x}, dim),
}
OTHERS = {
    "Steady Clayton": lambda x, dim: npgen.Clayton(1, dim),
    "Steady two-point": lambda x, dim: npgen.from_frailty({1: 0.5, 12: 0.5}, dim),
    "Independence": lambda x, dim: npgen.Independence(dim),
    "Tau from 0.3 to 0.5": lambda x, dim: npgen.Gumbel.from_tau(0.3 + 0.2 * x, dim),
    "Tau crosses 0": lambda x, dim: npgen.Frank.from_tau(x - 0.5, dim),
}


@cache
def copulas(name, dim=2):
    return [(TRUTHS | OTHERS)[name](x, dim) for x in CENTRES]


def moving_margins(u, x):
    """Return normal columns and lognormal ones in turn, and their x."""
    z = stats.norm.ppf(u)
    x = x[:, None]
    normal = 10 + 3 * x + (1 + 0.8 * x) * z
    lognormal = np.exp(0.6 * np.sin(3 * x) + 0.5 * (1 - 0.4 * x) * z)
    return np.where(np.arange(u.shape[1]) % 2, lognormal, normal)


def draw(name, n, rng, dim=2):
    """Return uniforms and their x, in no order."""
    x = rng.random(n)
    steps = (x * STEPS).astype(int)
    u = np.empty((n, dim))
    for k, copula in enumerate(copulas(name, dim)):
        u[steps == k] = copula.rvs(int(np.sum(steps == k)), rng)
    return u, x


def record(name, n, rng, dim=2):
    u, x = draw(name, n, rng, dim)
    return moving_margins(u, x), x


def loss(name, copula_at, rng, dim=2):
    """Return the true minus the fitted log-density of fresh uniforms, in nats a row."""
    losses = []
    for x, truth in list(zip(CENTRES, copulas(name, dim), strict=True))[1::2]:
        fresh = truth.rvs(400, rng)
        losses.append(np.mean(truth.logpdf(fresh) - copula_at(x).logpdf(fresh)))
    return np.mean(losses)
