"""Coefficients in the derivatives of psi. Their recurrences add positive numbers only."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..numerics.arrays import SMALLEST, Array, log_polynomial

Factors = Callable[[int, Array], tuple[Array, Array | float]]  # of the same power and of the next, in a row


class Triangle:
    """The logs of coefficients in which each row follows from the last. Rows are made when first needed."""

    def __init__(self, first: float, factors: Factors) -> None:
        self._rows = [np.log([first])]
        self._factors = factors

    def __getitem__(self, k: int) -> Array:
        rows = self._rows[:]  # another thread may extend them too
        while len(rows) < k:
            with np.errstate(divide="ignore"):
                same, following = map(np.log, self._factors(len(rows), np.arange(1, len(rows) + 1)))
            rows.append(
                np.logaddexp(np.append(rows[-1] + same, -np.inf), np.append(-np.inf, rows[-1] + following))
            )
        self._rows = rows
        return rows[k - 1]


@lru_cache(maxsize=16)
def log_power_coefficients(theta: float) -> Triangle:
    """Return each k's log a_j, where |d^k/dx^k f(y)| = x^-k sum_j a_j y^j |f^(j)(y)| for y = x^(1/theta)."""
    return Triangle(1 / theta, lambda k, j: (k - j + j * (theta - 1) / theta, 1 / theta))


@lru_cache(maxsize=16)
def log_joe_coefficients(theta: float) -> Triangle:
    """Return each k's log b_j, where Joe's |psi^(k)(x)| = (1 - e^-x)^(1/theta) sum_j b_j (e^x - 1)^-j."""
    return Triangle(1 / theta, lambda k, j: (j, j - 1 + (theta - 1) / theta))


_EULERIAN = Triangle(1, lambda n, j: (j, n + 1 - j))
_MOST_EULERIAN = 150  # beyond this row, the numbers themselves overflow


def log_eulerian(n: int, z: Array) -> Array:
    """Return log sum_j A_j z^j for z >= 0, where sum_i i^n z^i = z sum_j A_j z^j / (1 - z)^(n + 1)."""
    if n <= _MOST_EULERIAN:
        return np.log(np.polyval(np.exp(_EULERIAN[n]), z))
    log_z = np.log(np.maximum(z, SMALLEST))
    return log_polynomial(_EULERIAN[n], log_z) - log_z
