"""From a formula for phi to all that a copula needs of it.

A Taylor series of t goes through the formula, and gives phi's derivatives. Those of its inverse follow from

    psi^(k) = (1 / phi') d/dt psi^(k - 1).

Phi is a generator in d columns if they alternate in sign up to k = d. They are kept as curves in
z = logit t. Curve 0 is log phi. Curve k is the log of the term x^k |psi^(k)(x)| / k! at x = phi(t), so
curve 1 is log |lambda|.
"""

from collections.abc import Callable
from functools import partial
from math import factorial

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import expit

from ..numerics.arrays import Array, distinct, log_spread, softplus
from ..numerics.chebyshev import Panels, refinements
from ..numerics.taylor import Series, derivative, product, reciprocal
from .validity import Invalid, wrong_sign

_LAST_FLOAT = 37  # below 1, as a logit
_OUTWARDS = np.array([1, 2, 3, 4.5, 6.5, 9, 13, 19, 27, _LAST_FLOAT])
# They reach far beyond the smallest float, since C(u) may be a product of ten of those.
_EDGES = np.concatenate([-_LAST_FLOAT * 2.0 ** np.arange(8, 0, -1), -_OUTWARDS[::-1], [0], _OUTWARDS])
_BODY = 9  # in logit t. Within it the formula must have its digits; beyond it a power law may stand in
_LOG_VANISHING = np.log(1e-7)  # of lambda: a term that is smaller everywhere is 0 but for rounding
_LOG_NOTHING = -1e3  # stands for such a term
_ROUNDING = 1e-14  # of a derivative that tends to 0 at an end, as at the edge of the valid members
_LEVEL = 1e-12  # a smaller rise of log phi, for each factor of e in t, is rounding
_FAR = 1e6  # in logit t: no float is so near to 0 or 1
_NEWTON_STEPS = 8  # two are usual
_LAST_STEP = 1e-5  # in logit t; the next one would be its square


class GeneratorCurves:
    """The curves of a formula, as far out as they keep their digits, and power laws from there."""

    def __init__(self, phi: Callable[[Series], Series], dim: int) -> None:
        with np.errstate(all="ignore"):  # far out, where the curves are cut
            for panels in refinements(partial(_sample, phi, dim), _EDGES, _LAST_FLOAT):
                _check_signs(panels, dim)
            run = _smooth_run(panels)
            coefficients, breaks = panels.polynomials(run)
        self._curves = [PPoly.construct_fast(coefficients[..., k].copy(), breaks) for k in range(dim + 1)]
        z = panels.nodes[run, 1:].ravel()
        log_phi, log_lambda = panels.values[:2, run, 1:].reshape(2, -1)
        if log_lambda[-1] > 1e-3 - softplus(z[-1]):  # a convex phi that reaches 0 has |lambda| <= 1 - t
            raise Invalid("is no copula: phi(1) is not 0")
        is_level = log_spread(z[0]) - log_lambda[0] < np.log(_LEVEL)
        self.log_level = float(log_phi[0]) if is_level else np.inf
        is_falling = distinct(-log_phi, _LEVEL)
        # Newton's method starts between two nodes. A far one on each straight end serves all that is beyond.
        far = breaks[[0, -1]] + [-_FAR, _FAR]
        z = np.concatenate([far[:1], z[is_falling], far[1:]])
        log_phi = np.concatenate([self(far[:1], 0), log_phi[is_falling], self(far[1:], 0)])
        self._starts = (np.maximum.accumulate(-log_phi), z)
        if is_level:
            self._starts = (-log_phi[1:], z[1:])

    def __call__(self, z: Array, k: int) -> Array:
        """Return the k-th curve."""
        return self._curves[k](z)

    def logit_psi(self, log_x: Array) -> Array:
        """Invert curve 0 by Newton's method. Its slope is -t (1 - t) / |lambda|."""
        falls, nodes = self._starts
        log_x = np.clip(log_x, -falls[-1], -falls[0])
        z = np.interp(-log_x, falls, nodes)
        for _ in range(_NEWTON_STEPS):
            excess = self(z, 0) - log_x
            stretch = np.exp(np.minimum(self(z, 1) - log_spread(z), -np.log(_LEVEL)))
            step = np.clip(excess * stretch, -1, 1)
            z = z + step
            if not ((np.abs(step) > _LAST_STEP) & (np.abs(excess) > _LEVEL)).any():
                break
        return z


def _sample(phi: Callable[[Series], Series], dim: int, z: Array) -> Array:
    """Return the curves, and under them the number of derivatives, from the 0th, whose signs are right."""
    series = phi(Series.of_logit(z, dim))
    whole = series.merged()
    slope = series.coefficients[1]
    log_phi = whole.log_scale + np.log(np.abs(whole.coefficients[0]))
    # The step of the series is t (1 - t), and this is |lambda| in such steps.
    log_steps = (whole.log_scale - series.log_scale) + np.log(np.abs(whole.coefficients[0] / slope))

    inverse_slope = reciprocal(derivative(series.coefficients) / slope)
    psi_derivative = inverse_slope  # over its own first factor, 1 / phi'^k, which has the sign (-1)^k
    factors = [psi_derivative[0]]
    for k in range(2, dim + 1):
        psi_derivative = product(inverse_slope, derivative(psi_derivative))
        factors.append(psi_derivative[0] / factorial(k))
    log_terms = log_spread(z) + np.arange(1, dim + 1)[:, None] * log_steps + np.log(np.abs(factors))

    least = np.where(np.abs(z) > _BODY, -_ROUNDING, 0)
    is_right = np.array([whole.coefficients[0] > 0, slope < 0, *np.greater(factors[1:], least)])
    largest = np.fmax.reduce(log_terms[:, np.abs(z) < _BODY], axis=1)
    vanishes = largest < largest[0] + _LOG_VANISHING
    log_terms[vanishes] = _LOG_NOTHING
    is_right[1:][vanishes] = True
    return np.vstack([log_phi, log_terms, np.logical_and.accumulate(is_right).sum(axis=0)])


def _check_signs(panels: Panels, dim: int) -> None:
    """Refuse a wrong sign wherever the curves are smooth, and so are no rounding."""
    right_signs = np.where(panels.is_smooth, panels.values[-1, :, 0], np.inf)
    order = right_signs.min()
    if order <= dim:
        middles = panels.middles[right_signs == order]
        raise wrong_sign(round(order), expit(min(middles, key=abs)), dim)


def _smooth_run(panels: Panels) -> slice:
    """Return the panels around t = 1/2 that come before the first rough one on each side."""
    rough = np.flatnonzero(~panels.is_smooth)
    distances = np.abs(panels.middles[rough])
    if (distances < _BODY).any():
        nearest = rough[distances.argmin()]
        where = f"near t = {expit(panels.middles[nearest]):.4g}"
        if np.isfinite(panels.values[:, nearest]).all():
            raise Invalid(f"cannot be computed: its derivatives have a kink, or lose their digits, {where}")
        raise Invalid(f"cannot be computed: phi or its derivatives are 0, infinite or no number {where}")
    is_left = panels.middles[rough] < 0
    return slice(rough[is_left].max(initial=-1) + 1, rough[~is_left].min(initial=len(panels.middles)))
