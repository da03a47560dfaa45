"""From the density of r = -log R to the copula.

Passing that density through first-order lags of rates d - 1, ..., 1 gives the densities dK_k/dr of
every margin's Kendall distribution, down to that of t itself. Any positive density makes a valid
copula. Between nodes each density is exponential, so the lags are exact sums of positive terms.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ...copulas.archimedean.tabulated import TabulatedCopula
from ...numerics.arrays import Array, frozen, log_exprel, log_running_sum

_SLOWEST_DECAY = 1e-9  # keeps the integral finite where a density does not fall at the grid's end


class Integral(NamedTuple):
    """The running integral of a piecewise exponential function, in logs."""

    logs: Array  # up to each node
    pieces: Array  # before the first node, then of each cell
    rises: Array  # of the function's log, across each cell

    def derivative(self, changes: Array) -> Array:
        """Return the change in ``logs`` for each row of changes in the function's log."""
        share = np.exp(self.pieces - self.logs)
        later = self._later()
        sources = changes * (share * later)
        sources[:, 1:] += changes[:, :-1] * (share * (1 - later))[1:]
        bands = np.array([share - 1, np.ones(len(share))])
        return dtbtrs(bands, sources.T, uplo="U", trans="T", diag="U", overwrite_b=True)[0].T

    def total_derivative(self, changes: Array) -> Array:
        """Return the last column of that."""
        share = np.exp(self.pieces - self.logs[-1])
        later = self._later()
        return changes @ (share * later) + changes[:, :-1] @ (share * (1 - later))[1:]

    def _later(self) -> Array:
        """Return how much of each piece goes with the node at its end, and not the one before."""
        return np.concatenate([[1], centre(self.rises)])


def centre(rise: Array) -> Array:
    """Return the mean of the density on (0, 1) that is proportional to exp(rise * x)."""
    size = np.maximum(np.abs(rise), 1e-4)
    return 0.5 + rise / size * (-1 / np.expm1(-size) - 1 / size - 0.5)


def integrate(r: Array, log_values: Array) -> Integral:
    """Integrate from minus infinity, continuing the first cell's exponential to the left."""
    rises = log_values[1:] - log_values[:-1]
    widths = r[1:] - r[:-1]
    head = log_values[0] - np.log(max(rises[0] / widths[0], _SLOWEST_DECAY))
    pieces = np.concatenate([[head], log_values[:-1] + np.log(widths) + log_exprel(rises)])
    return Integral(log_running_sum(pieces), pieces, rises)


def logit_cdf(r: Array, log_density: Array) -> tuple[Array, float]:
    """Return the logit of a density's running integral, and the log of its total."""
    below = integrate(r, log_density).logs
    above = integrate(-r[::-1], log_density[::-1]).logs[::-1]
    return below - above, float(np.logaddexp(below[0], above[0]))


def lag(r: Array, log_density: Array, rate: int) -> tuple[Array, Integral]:
    """Return log dK_rate/dr from log dK_(rate+1)/dr, with the integral that made it."""
    integral = integrate(r, log_density + rate * r)
    return np.log(rate) + integral.logs - rate * r, integral


class RadialCopula(TabulatedCopula):
    """The copula for which -log R has this log-density, up to a constant, at the nodes r."""

    def __init__(self, r: Array, log_density: Array, dim: int) -> None:
        self.nodes = frozen(r)
        self.log_density = frozen(log_density)
        y, log_total = logit_cdf(r, log_density)
        log_densities = [log_density - log_total]
        for rate in range(dim - 1, 0, -1):
            log_densities.append(lag(r, log_densities[-1], rate)[0])
        z, log_total = logit_cdf(r, log_densities[-1])
        log_densities[-1] = log_densities[-1] - log_total
        super().__init__(z, r, y, np.array(log_densities[::-1]))

    @property
    def _parts(self) -> dict[str, Array]:
        """What a saved file holds of it."""
        return {"nodes": self.nodes, "log_density": self.log_density}


def radial_copula_of(parts: dict[str, Array], dim: int) -> RadialCopula:
    """Return the copula that has these saved parts."""
    return RadialCopula(parts["nodes"], parts["log_density"], dim)
