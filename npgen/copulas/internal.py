"""What the rest of npgen may ask of a copula beyond its public members.

These are functions, not methods, so that users neither see them nor come to depend on them. Like
`log_phi`, they work on the copula's own scale of phi and do not check their arguments.
"""

import numpy as np

from .._numerics import Array
from .base import ArchimedeanCopula


def log_phi_and_slope(copula: ArchimedeanCopula, t: Array) -> tuple[Array, Array]:
    """Return log phi(t) and log |phi'(t)|."""
    return copula._log_phi_and_slope(t)


def log_derivative(copula: ArchimedeanCopula, log_x: Array, k: int) -> Array:
    """Return log |psi^(k)(x)|, for k = 0 too."""
    return copula.log_psi_derivative(log_x, k) if k else np.log(copula.psi(log_x))


def log_scale(copula: ArchimedeanCopula) -> float:
    """Return log phi(1/2)."""
    return copula._log_scale


def is_strict(copula: ArchimedeanCopula) -> bool:
    """Tell whether phi(0) is infinite. If not, part of the cube has no mass."""
    return copula._log_phi_at_zero == np.inf


def rounding(copula: ArchimedeanCopula) -> float:
    """Return the relative error to expect in psi and its derivatives."""
    return copula._rounding


def radial_cdf(copula: ArchimedeanCopula, log_x: Array) -> Array:
    """Return P(R <= x)."""
    return copula._radial_cdf(log_x)


def conditional_cdf(copula: ArchimedeanCopula, u: Array, log_given: Array, k: int) -> Array:
    """Return the cdf at u given k coordinates, whose phi's sum to exp(log_given)."""
    return copula._conditional_cdf(u, log_given, k)


def require_density(copula: ArchimedeanCopula) -> None:
    """Refuse a singular copula."""
    copula._require_density()
