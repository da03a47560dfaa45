"""The 22 generators of Nelsen (2006), table 4.1, with draws and cdfs that owe nothing to npgen."""

from typing import NamedTuple

import numpy as np
from numpy import arcsin, expm1, log, log1p
from scipy.special import expit


def _log_difference(larger, smaller):
    return larger + log(-expm1(smaller - larger))


# By its number: log phi(t, theta), and a weak and a strong theta. Weak means the lower tau.
FAMILIES = {
    1: (lambda t, a: log((t**-a - 1) / a), -0.7, 4),
    2: (lambda t, a: a * log(1 - t), 1.5, 6),
    3: (lambda t, a: log(log((1 - a * (1 - t)) / t)), -0.8, 0.9),
    4: (lambda t, a: a * log(-log(t)), 1.3, 4),
    5: (lambda t, a: log(-log(expm1(-a * t) / expm1(-a))), -5, 12),
    6: (lambda t, a: log(-log1p(-((1 - t) ** a))), 1.5, 5),
    7: (lambda t, a: log(-log(a * t + 1 - a)), 0.4, 0.9),
    8: (lambda t, a: log((1 - t) / (1 + (a - 1) * t)), 2, 10),
    9: (lambda t, a: log(log(1 - a * log(t))), 1, 0.3),
    10: (lambda t, a: log(log(2 * t**-a - 1)), 1, 0.3),
    11: (lambda t, a: log(log(2 - t**a)), 0.5, 0.15),
    12: (lambda t, a: a * log(1 / t - 1), 1.2, 4),
    13: (lambda t, a: log((1 - log(t)) ** a - 1), 0.4, 8),
    14: (lambda t, a: a * log(t ** (-1 / a) - 1), 1.2, 4),
    15: (lambda t, a: a * log(1 - t ** (1 / a)), 1.3, 4),
    16: (lambda t, a: log((a / t + 1) * (1 - t)), 0.02, 5),
    17: (lambda t, a: log(-log(((1 + t) ** -a - 1) / (2.0**-a - 1))), -4, 10),
    18: (lambda t, a: a / (t - 1), 2, 6),
    19: (lambda t, a: _log_difference(a / t, a), 0.5, 4),
    20: (lambda t, a: _log_difference(t**-a, 1), 0.3, 1.5),
    21: (lambda t, a: log(-expm1(log1p(-((1 - t) ** a)) / a)), 1.3, 4),
    22: (lambda t, a: log(arcsin(1 - t**a)), 1, 0.3),
}
WITH_ATOM = (2, 7, 8, 18)
_REACH = 25  # of logit t, in the bisections


class Textbook(NamedTuple):
    number: int
    theta: float

    def log_phi(self, t):
        with np.errstate(all="ignore"):
            return FAMILIES[self.number][0](t, self.theta)

    def kendall(self, t):
        """Return t - phi / phi'. A complex step gives the slope of log phi with no cancellation."""
        step = 1e-30
        with np.errstate(all="ignore"):
            return t - step / self.log_phi(t + 1j * step).imag

    @property
    def atom(self):
        return float(self.kendall(np.array(1e-12))) if self.number in WITH_ATOM else 0.0

    def psi(self, log_x):
        return _bisect(lambda t: self.log_phi(t) > log_x, log_x.shape)

    def cdf(self, u):
        return self.psi(np.logaddexp(self.log_phi(u[..., 0]), self.log_phi(u[..., 1])))

    def rvs(self, size, rng):
        """Draw C(U) from K, and share its phi uniformly between the two columns."""
        levels, shares = np.random.default_rng(rng).random((2, size))
        log_radius = self.log_phi(_bisect(lambda t: self.kendall(t) < levels, size))
        return self.psi(log_radius[:, None] + log(np.c_[shares, 1 - shares]))


TRUTHS = [Textbook(number, theta) for number, (_, *thetas) in FAMILIES.items() for theta in thetas]


def _bisect(is_below_root, shape):
    z = np.zeros(shape)
    for step in _REACH / 2.0 ** np.arange(1, 50):
        z += np.where(is_below_root(expit(z)), step, -step)
    return expit(z)
