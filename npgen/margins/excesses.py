"""The generalised Pareto law of the excesses over a threshold."""

from collections.abc import Mapping

import numpy as np
import scipy
from scipy.special import softmax

from ..numerics.arrays import Array
from .base import Margin
from .intervals import CensoredValues
from .laws import Law
from .likelihood import likeliest
from .room import Room

_SHAPE_SPREAD = 0.4  # of a prior about 0; without it a few rows can end the law just beyond the largest
_GRID = 60  # values of the tail's one free parameter, which are averaged by their likelihood
_EM_STEPS = 30  # for the scale of rounded excesses; each cuts its error at least by half
_WIDEST = 700.0  # in scales; a wider interval is open, and its exponential would overflow


class NoExcess(Margin):
    """The tail beyond an atom: every excess is 0."""

    @property
    def params(self) -> dict[str, float]:
        return {"c": 0.0, "scale": 0.0}

    def cdf(self, x: Array) -> Array:
        return np.where(x < 0, 0.0, 1.0)

    def ppf(self, u: Array) -> Array:
        return np.zeros(np.shape(u))

    def logpdf(self, x: Array) -> Array:
        return np.full(np.shape(x), -np.inf)


def fit_excesses(excesses: CensoredValues, fixed: Mapping[str, float], is_light: bool = False) -> Law:
    """Fit the law by a mean over its profile likelihood (Zhang and Stephens 2009).

    Unlike the maximum, that always exists, and its support always reaches beyond the largest excess.
    The mean is of rate = shape / scale. With ``is_light`` the shape is at most 0. Once the shape or the
    scale is fixed the likelihood is well behaved, and its maximum is taken.
    """
    typical = excesses.typical
    steps = np.sqrt(_GRID / (np.arange(_GRID) + 0.5)) - 1
    rates = steps / (3 * np.quantile(typical[typical > 0], 0.25)) - 1 / typical.max()
    scales, logliks = _profile(excesses, rates)
    rate = softmax(logliks - (rates * scales / _SHAPE_SPREAD) ** 2 / 2) @ rates
    rate = min(rate, 0.0) if is_light else rate
    (scale,), _ = _profile(excesses, np.array([rate]))
    law = Law(scipy.stats.genpareto, rate * scale, 0, scale)
    if not fixed:
        return law
    exponential = Law(scipy.stats.genpareto, 0, 0, scale)
    room = Room.around(excesses)._replace(low=0.0)
    return likeliest([law, exponential], excesses.log_likelihood, room, {"loc": 0.0, **fixed})


def _profile(excesses: CensoredValues, rates: Array) -> tuple[Array, Array]:
    """Return the likeliest scale at each rate, and its log-likelihood.

    At a given rate, y = log(1 + rate x) / rate is exponential with that scale as its mean. Exact and
    censored values give it in closed form, and rounded ones by the EM algorithm.
    """
    distinct, counts = excesses.tally
    is_exact = distinct.is_exact
    is_rounded = ~is_exact & ~distinct.is_censored
    starts = _as_exponential(distinct.low, rates)
    widths = _as_exponential(distinct.high[is_rounded], rates) - starts[:, is_rounded]
    observed = counts[is_exact | is_rounded].sum()
    exposure = starts @ counts
    scales = exposure / observed
    for _ in range(_EM_STEPS if is_rounded.any() else 0):
        spans = np.minimum(widths / scales[:, None], _WIDEST)
        overshoots = 1 - spans / np.expm1(spans)  # the mean of y past its interval's start, in scales
        scales = (exposure + scales * (overshoots @ counts[is_rounded])) / observed
    log_hazards = -np.log(scales[:, None]) - rates[:, None] * starts[:, is_exact]
    log_shares = np.log(-np.expm1(-widths / scales[:, None]))
    return scales, log_hazards @ counts[is_exact] + log_shares @ counts[is_rounded] - exposure / scales


def _as_exponential(x: Array, rates: Array) -> Array:
    """Return log(1 + rate x) / rate, one row a rate. Beyond the end of the law it is infinite."""
    rates = rates[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rates == 0, x, np.log1p(np.maximum(rates * x, -1)) / rates)
