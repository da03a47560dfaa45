"""Coefficients in the derivatives of psi. Their recurrences add positive numbers only."""

from functools import cache, lru_cache

import numpy as np

from ..numerics.arrays import Array


@lru_cache(maxsize=256)
def log_power_coefficients(theta: float, k: int) -> Array:
    """Return log a_j, where |d^k/dx^k f(y)| = x^-k sum_j a_j y^j |f^(j)(y)| for y = x^(1/theta)."""
    if k == 1:
        return np.array([-np.log(theta)])
    before = log_power_coefficients(theta, k - 1)
    j = np.arange(1, k)
    with np.errstate(divide="ignore"):
        return _merge(before + np.log(k - 1 - j + j * (theta - 1) / theta), before - np.log(theta))


@lru_cache(maxsize=256)
def log_joe_coefficients(theta: float, k: int) -> Array:
    """Return log b_j, where Joe's |psi^(k)(x)| = (1 - e^-x)^(1/theta) sum_j b_j (e^x - 1)^-j."""
    if k == 1:
        return np.array([-np.log(theta)])
    before = log_joe_coefficients(theta, k - 1)
    j = np.arange(1, k)
    with np.errstate(divide="ignore"):
        return _merge(before + np.log(j), before + np.log(j - 1 + (theta - 1) / theta))


@cache
def eulerian(n: int) -> Array:
    """Return the Eulerian numbers A_j, where sum_i i^n z^i = z sum_j A_j z^j / (1 - z)^(n + 1)."""
    if n <= 1:
        return np.ones(1)
    before = eulerian(n - 1)
    j = np.arange(n)
    return (j + 1) * np.append(before, 0) + (n - j) * np.append(0, before)


def _merge(same_power: Array, next_power: Array) -> Array:
    return np.logaddexp(np.append(same_power, -np.inf), np.append(-np.inf, next_power))
