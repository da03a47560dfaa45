"""Lifetimes as studies record them, from a survival copula with unit exponential margins."""

import numpy as np

import npgen

CENSORING = 0.3 / 0.7  # the rate of a time that cuts 30% of the lifetimes short


def in_clusters(rng, frailty, count=150, largest=120):
    """Return the arguments of `clusters`. The frailty gives its own draws and their Laplace transform."""
    draw, psi = frailty
    labels = np.repeat(np.arange(count), rng.integers(1, largest + 1, count))
    times = -np.log(psi(rng.exponential(size=len(labels)) / draw(rng, count)[labels]))
    limits = rng.exponential(1 / CENSORING, len(labels))
    return np.minimum(times, limits), labels, times <= limits


def _stable(rng, size):
    return 1 / (2 * rng.standard_normal(size) ** 2)


FRAILTIES = {
    "Clayton 2": (lambda rng, size: rng.gamma(0.5, size=size), lambda x: (1 + x) ** -0.5),
    "Gumbel 2": (_stable, lambda x: np.exp(-np.sqrt(x))),
    "Two-point": (lambda rng, size: rng.choice([1, 12], size), lambda x: (np.exp(-x) + np.exp(-12 * x)) / 2),
}


def between_visits(rng, truth, n=500):
    """Each row has four visits of its own. About 30% of the lifetimes outlast them."""
    times = -np.log(truth.rvs(n, rng))
    visits = np.c_[np.zeros(n), rng.uniform(0.1, 0.52, (n, 4)).cumsum(axis=1), np.full(n, np.inf)]
    passed = (times[..., None] > visits[:, None]).sum(axis=-1)
    rows = np.arange(n)[:, None]
    return npgen.lifetimes(visits[rows, passed - 1], upper=visits[rows, passed])


def after_entry(rng, truth, n=1500, shared=False):
    """About half of the rows end before an entry, and are never seen. A row's entries may be one age."""
    times = -np.log(truth.rvs(4 * n, rng))
    if shared:
        entry = rng.exponential(0.75, (len(times), 1)).repeat(truth.dim, axis=1)
    else:
        entry = rng.exponential(0.6, times.shape)
    seen = np.flatnonzero((times > entry).all(axis=1))[:n]
    limits = entry[seen] + rng.exponential(1 / CENSORING, (n, truth.dim))
    return npgen.lifetimes(np.minimum(times[seen], limits), times[seen] <= limits, entry=entry[seen])
