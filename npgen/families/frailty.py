"""Log-scale draws for families whose radius is Gamma(d) / V, with psi the Laplace transform of V."""

import numpy as np

from ..numerics.arrays import Array, interior, log_softplus


def log_gamma(shape: float, size: int, rng: np.random.Generator) -> Array:
    """Draw log Gamma(shape), which stays finite for a tiny shape."""
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


def log_stable(alpha: float, size: int, rng: np.random.Generator) -> Array:
    """Draw the log of the variable with Laplace transform exp(-x^alpha), by Kanter's formula."""
    if alpha == 1:
        return np.zeros(size)
    angle = np.pi * interior(rng.random(size))
    tilt = np.log(np.sin((1 - alpha) * angle) / rng.standard_exponential(size))
    return np.log(np.sin(alpha * angle)) + ((1 - alpha) * tilt - np.log(np.sin(angle))) / alpha


def log_geometric(log_odds: Array, rng: np.random.Generator) -> Array:
    """Draw the log of the number of trials up to the first success, given the log-odds of success."""
    log_wait = np.log(rng.standard_exponential(len(log_odds))) - log_softplus(log_odds)
    return np.where(log_wait > 36, log_wait, np.log1p(np.floor(np.exp(np.minimum(log_wait, 36)))))
