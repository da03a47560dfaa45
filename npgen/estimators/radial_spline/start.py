"""The copula that the radial spline starts from, and returns to under a heavy penalty."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import polygamma

from ..._errors import FitError
from ...copulas.base import ArchimedeanCopula
from ...copulas.families import FAMILIES, Independence
from ...copulas.internal import is_strict
from ...copulas.tabulated.radial import RadialCopula
from ...data.sample import Sample
from ..likelihood import loglik
from ..parametric.search import most_likely

_CANDIDATES = ("clayton", "gumbel", "frank", "joe", "bb1")
_WEAK, _NEGATIVE = 0.1, -0.05  # taus below which power-gamma competes, and most families no longer can
_ROUGHLY = 1e-3  # the tolerance of a candidate's parameters; the spline takes up the rest
_POWERS = (0.005, 200)  # of the gamma variable: from nearly singular to nearly comonotone


class Start(NamedTuple):
    """A fitted copula with a positive radial density everywhere."""

    name: str
    copula: ArchimedeanCopula
    df: float
    loglik: float
    doubts: tuple[str, ...] = ()

    def merit(self, n: int) -> float:
        """Return BIC as a log-evidence."""
        return self.loglik - self.df * np.log(n) / 2


def candidates(sample: Sample) -> list[Start]:
    """Return the starts that suit a sample, the best by BIC first."""
    starts = [power_gamma(sample)] if sample.rough_tau < _WEAK else []
    for name in _CANDIDATES if sample.rough_tau > _NEGATIVE else ("frank",):
        member = most_likely(FAMILIES[name], sample, _ROUGHLY).copula
        if is_strict(member):
            starts.append(Start(name, member, len(member.params), loglik(member, sample)))
    starts.sort(key=lambda start: -start.merit(sample.n))
    if starts[0].merit(sample.n) < loglik(Independence(sample.dim), sample):
        # With no clear dependence, the choice would be by noise. Frank's tails claim the least.
        return [start for start in starts if start.name == "frank"]
    return starts


def power_gamma(sample: Sample) -> Start:
    """Fit R = Gamma(d)^s. It is independence at s = 1, and reaches negative dependence in any d below it."""
    dim = sample.dim
    body = np.log(dim) + np.sqrt(polygamma(1, dim)) * np.linspace(-8, 0, 200)
    log_gamma = np.concatenate(
        [body, np.linspace(np.log(dim), np.log(dim + 12 * np.sqrt(dim) + 40), 200)[1:]]
    )

    def copula(log_power: float) -> RadialCopula:
        power = np.exp(log_power)
        r = -power * log_gamma[::-1]
        r = np.concatenate([r, r[-1] + np.geomspace(r[-1] - r[-2], 35 * max(power, 1), 120)])
        return RadialCopula(r, -dim * r / power - np.exp(-r / power), dim)

    found = minimize_scalar(
        lambda log_power: -loglik(copula(log_power), sample),
        bounds=np.log(_POWERS),
        options={"xatol": 0.01, "maxiter": 100},
    )
    if not found.success:
        raise FitError("the search for the radial spline's start did not converge")
    return Start("power-gamma", copula(found.x), 1, -found.fun)
