"""The copula that the radial spline starts from, and returns to under a heavy penalty."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import polygamma

from ..._errors import FitError, choice
from ...copulas.base import ArchimedeanCopula
from ...copulas.families import FAMILIES
from ...copulas.families.family import Family
from ...copulas.internal import is_strict
from ...copulas.tabulated.radial import RadialCopula
from ...data.sample import Sample
from ..geds.estimator import Geds
from ..likelihood import row_logliks
from ..parametric.estimator import Parametric

_CANDIDATES = ("clayton", "gumbel", "frank", "joe", "bb1")
_WEAK, _NEGATIVE = 0.1, -0.05  # taus below which power-gamma competes, and most families no longer can
_POWERS = (0.005, 200)  # of the gamma variable: from nearly singular to nearly comonotone


class Start(NamedTuple):
    """A fitted copula with a positive radial density everywhere."""

    name: str
    copula: ArchimedeanCopula
    df: float
    doubts: tuple[str, ...] = ()


def choose_start(sample: Sample, start: Any) -> Start:
    """Return the start that was asked for, or else the candidate with the best BIC."""
    if start is not None:
        return _named(sample, start)
    starts = [_power_gamma(sample)] if sample.rough_tau < _WEAK else []
    for name in _CANDIDATES if sample.rough_tau > _NEGATIVE else ("frank",):
        estimate = Parametric(FAMILIES[name]).fit(sample)
        if is_strict(estimate.copula):
            starts.append(Start(name, estimate.copula, estimate.df))
    return min(starts, key=lambda s: s.df * np.log(sample.n) - 2 * row_logliks(s.copula, sample).sum())


def _named(sample: Sample, start: Any) -> Start:
    if not (isinstance(start, type) and issubclass(start, Family)):
        name = choice("start", start, [*FAMILIES, "geds", "power-gamma"])
        if name == "power-gamma":
            return _power_gamma(sample)
        if name == "geds":
            estimate = Geds().fit(sample, select="bic")
            return Start(name, estimate.copula, estimate.df)
        start = FAMILIES[name]
    estimate = Parametric(start).fit(sample)
    if not is_strict(estimate.copula):
        doubt = (
            f"{estimate.copula!r} gives part of the cube no density, which no spline could restore, "
            "so the start is 'power-gamma' instead"
        )
        return _power_gamma(sample)._replace(doubts=(doubt,))
    return Start(start.name, estimate.copula, estimate.df)


def _power_gamma(sample: Sample) -> Start:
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
        lambda log_power: -row_logliks(copula(log_power), sample).sum(),
        bounds=np.log(_POWERS),
        options={"xatol": 0.01, "maxiter": 100},
    )
    if not found.success:
        raise FitError("the search for the radial spline's start did not converge")
    return Start("power-gamma", copula(found.x), 1)
