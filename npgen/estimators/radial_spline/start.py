"""The copula that the radial spline starts from, and returns to under a heavy penalty."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import polygamma

from ..._errors import FitError
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.families import FAMILIES, Gumbel, Independence
from ...copulas.tabulated.radial import RadialCopula
from ...data.sample import Sample
from ..likelihood import loglik
from ..parametric.climb import Climb, leader

_SIMPLE = ("clayton", "gumbel", "frank", "joe")
_WEAK = 0.1
_NEGATIVE = -0.05  # taus below which power-gamma competes, and most families no longer can
_POWERS = (0.005, 200)  # of the gamma variable: from nearly singular to nearly comonotone
# If only some rows depend in the upper tail, the far tails are theirs, and stronger than the likelihood's
# compromise. So a Gumbel with this multiple of its tau competes too, up to a tau that leaves room for it.
_WITH_UPPER_TAIL = ("gumbel", "joe", "bb1")
_STRONGER = 1.5
_TOO_STRONG = 0.6
_SHORT_OF_TOP = 0.02  # of its distance behind the first; a family that far off has no exact best member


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


class Candidates:
    """The starts that suit a sample, each fitted only as far as it has to be."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        names = (*_SIMPLE, "bb1") if sample.rough_tau > _NEGATIVE else ("frank",)
        self._climbs = {name: Climb(FAMILIES[name], sample) for name in names}
        self._others = [power_gamma(sample)] if sample.rough_tau < _WEAK else []
        self.first = max(
            [_start(leader(list(self._climbs.values()))), *self._others],
            key=lambda start: start.merit(sample.n),
        )

    def cautious(self) -> "Candidates":
        """Keep only Frank, whose tails claim the least, if with no clear dependence noise would choose."""
        if self.first.merit(self.sample.n) < loglik(Independence(self.sample.dim), self.sample):
            self.first = _start(leader([self._climbs["frank"]]))
            self._climbs = {}
            self._others = []
        return self

    def simple_rivals(self, lead: float) -> list[Start]:
        """Return the other starts of one parameter whose merit is within this of the first one's."""
        starts = self.climbed(_SIMPLE, lead)
        others = [start for start in self._others if start is not self.first]
        if self.first.name in _WITH_UPPER_TAIL and (tau := self._climbs["gumbel"].copula.tau) < _TOO_STRONG:
            stronger = Gumbel.from_tau(_STRONGER * tau, self.sample.dim)
            others.append(Start(stronger.name, stronger, 1, loglik(stronger, self.sample)))
        return starts + self._within(others, lead)

    def climbed(self, names: Collection[str], lead: float) -> list[Start]:
        """Return the same of these families."""
        best = self.first.merit(self.sample.n)
        climbs = [climb for name, climb in self._climbs.items() if name in names and name != self.first.name]
        for climb in climbs:
            while (behind := best - climb.upper_bound) < lead and climb.promise > _SHORT_OF_TOP * abs(behind):
                climb.advance()
        return self._within([_start(climb) for climb in climbs], lead)

    def _within(self, starts: list[Start], lead: float) -> list[Start]:
        least = self.first.merit(self.sample.n) - lead
        return [start for start in starts if start.merit(self.sample.n) > least]


def _start(climb: Climb) -> Start:
    copula = climb.copula
    return Start(copula.name, copula, len(copula.params), climb.loglik)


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
