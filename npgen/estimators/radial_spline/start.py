"""The copula that the radial spline starts from, and returns to under a heavy penalty."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import polygamma

from ..._errors import FitError
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.radial import RadialCopula
from ...families import FAMILIES, Gumbel, Independence
from ...sample.sample import Sample
from ..likelihood import bic_charge, loglik
from ..parametric.scoring import FamilyScoring, leader

_SIMPLE = ("clayton", "gumbel", "frank", "joe")
_WEAK = 0.1  # a tau below which power-gamma competes; above, it only costs time
_NEGATIVE = -0.05  # a tau below which Frank is the only family that can follow
_POWERS = (0.005, 200)  # of the gamma variable: from nearly singular to nearly comonotone
# If only some rows depend in the upper tail, the far tails are theirs, and stronger than the likelihood's
# compromise. So a stronger Gumbel competes with these.
_WITH_UPPER_TAIL = ("gumbel", "joe", "bb1")
_STRONGER = 1.5  # its tau over the fitted one's; a larger multiple fits the body too badly to win
_TOO_STRONG = 0.6  # a fitted tau that leaves no room for that multiple
_SHORT_OF_TOP = 0.02  # of its distance behind the first; a family that far off needs no exact best member


class Start(NamedTuple):
    """A fitted copula with a positive radial density everywhere."""

    name: str
    copula: ArchimedeanCopula
    df: float
    loglik: float
    warnings: tuple[str, ...] = ()

    def log_evidence(self, n: int) -> float:
        """Return the approximation that BIC gives."""
        return self.loglik - bic_charge(self.df, n)


class Candidates:
    """The starts that suit a sample, each fitted only as far as it has to be."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        names = (*_SIMPLE, "bb1") if sample.rough_tau > _NEGATIVE else ("frank",)
        self._families = {name: FamilyScoring(FAMILIES[name], sample) for name in names}
        self._others = [power_gamma(sample)] if sample.rough_tau < _WEAK else []
        best_family = _start(leader(list(self._families.values())))
        self.first = max([best_family, *self._others], key=self._log_evidence)

    def cautious(self) -> "Candidates":
        """Keep only Frank, whose tails claim the least, if with no clear dependence noise would choose."""
        if self._log_evidence(self.first) < loglik(Independence(self.sample.dim), self.sample):
            self.first = _start(leader([self._families["frank"]]))
            self._families = {}
            self._others = []
        return self

    def simple_rivals(self, lead: float) -> list[Start]:
        """Return the other starts of one parameter whose log evidence is within this of the first one's."""
        families = self.fitted_families(_SIMPLE, lead)
        others = [start for start in self._others if start is not self.first]
        return families + self._within([*others, *self._stronger_gumbel()], lead)

    def fitted_families(self, names: Collection[str], lead: float) -> list[Start]:
        """Return the same of these families."""
        rivals = [fit for name, fit in self._families.items() if name in names and name != self.first.name]
        for rival in rivals:
            while self._may_catch_up(rival, lead):  # its steps are bounded
                rival.advance()
        return self._within([_start(rival) for rival in rivals], lead)

    def _may_catch_up(self, rival: FamilyScoring, lead: float) -> bool:
        behind = self._log_evidence(self.first) - rival.upper_bound
        return behind < lead and rival.predicted_gain > _SHORT_OF_TOP * abs(behind)

    def _stronger_gumbel(self) -> list[Start]:
        if self.first.name not in _WITH_UPPER_TAIL:
            return []
        tau = self._families["gumbel"].copula.tau
        if tau >= _TOO_STRONG:
            return []
        stronger = Gumbel.from_tau(_STRONGER * tau, self.sample.dim)
        return [Start(stronger.name, stronger, 1, loglik(stronger, self.sample))]

    def _within(self, starts: list[Start], lead: float) -> list[Start]:
        least = self._log_evidence(self.first) - lead
        return [start for start in starts if self._log_evidence(start) > least]

    def _log_evidence(self, start: Start) -> float:
        return start.log_evidence(self.sample.n)


def _start(fit: FamilyScoring) -> Start:
    copula = fit.copula
    return Start(copula.name, copula, len(copula.params), fit.loglik)


def power_gamma(sample: Sample) -> Start:
    """Fit R = Gamma(d)^s. It is independence at s = 1, and reaches negative dependence in any d below it."""
    dim = sample.dim
    body = np.log(dim) + np.sqrt(polygamma(1, dim)) * np.linspace(-8, 0, 200)
    upper_tail = np.linspace(np.log(dim), np.log(dim + 12 * np.sqrt(dim) + 40), 200)[1:]
    log_gamma = np.concatenate([body, upper_tail])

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
