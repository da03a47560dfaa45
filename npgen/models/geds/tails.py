"""Fitted tails for the GeD spline.

A polynomial K implies dependence in both tails, whatever the data say. So where K_n is too thin to tell,
logit K fades from the spline into that of a fit by likelihood, which can have tail dependence or none.
That cuts the loss in density by a fifth, and the error in rare corners from a factor of 3 to a quarter.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import newton
from scipy.special import expit, logit

from ..._errors import FitError
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.archimedean.recovery import recover
from ...kendall.base import ODE_TOLERANCES, KendallDistribution
from ...kendall.spline import SplineKendall
from ...kendall.table import TabulatedKendall, as_map, tabulate
from ...numerics.arrays import SMALLEST, Array, frozen, rises, some_pairs
from ...sample.sample import Sample

_THIN = 4  # times sqrt(n) rows at each end are in the fade; fewer leave the polynomial's bias in the corners
_MOST_THIN = 0.3  # of the rows at each end, so that a short record keeps a body
_FADE = 1.5  # its length in logits; a shorter one puts a bump in the density
_FIRST_STEPS = 8  # below so many times 1 / n, K_n has too few steps to have a shape
_LEAST_SLOPE = 0.3  # of the lesser of the two slopes, so that the fade leaves no gap in the density
_LEAST_EXCESS = 1e-6  # of logit K over logit t, lest the generator leave the range of floats
_MOST_DIP = 3  # Fritsch and Carlson's bound on a slope, in heights over a cell's width
_TAU_TOLERANCE = 1e-3  # finer would cost a step for a digit that no summary shows
_TOLERATED_SHARE = 0.1  # of tau's standard error, which near a tau of 1 asks for finer all the same
_TAU_PER_SHIFT = -0.5  # about what a shift of logit K does to tau; it gives the secant's first step
_TAU_STEPS = 6  # each solves the generator's ODE, and two nearly always do
_MOST_SHIFT = 3.0  # of logit K; a tau that needs more is beyond what the body can give
_SHORT = 400  # rows; K_n biases tau by about 3 / n, which beyond this is lost in a moderate tau's error
_LOST = 8  # times 1 / n; a standard error that hides that bias, as a strong tau's does only in more rows


def recover_with_tails(
    spline: SplineKendall, sample: Sample, points: Sample, tails: ArchimedeanCopula
) -> ArchimedeanCopula:
    """Add the tails to a spline that was fitted to a sample's imputed points, and recover the generator."""
    first_known = points.identified[0] if points.censored else 0
    blend = TailBlend(spline, sample, first_known, tails)
    copula = recover(blend.kendall())
    error = (1 - copula.tau) / sqrt(points.size)  # about the standard error of tau
    if points.censored or (points.n > _SHORT and error > _LOST / points.size):
        return copula
    return blend.matched(copula, _sample_tau(points), min(_TAU_TOLERANCE, _TOLERATED_SHARE * error))


class SplineWithTails(TabulatedKendall, SplineKendall):
    """A K that follows a spline between the two values of t in ``body``, and has that spline's attributes."""

    _ode_tolerances = ODE_TOLERANCES

    def __init__(self, spline: SplineKendall, z: Array, y: Array, body: Array) -> None:
        SplineKendall.__init__(self, spline.knots, spline.coefficients, spline.order, spline.dim)
        self.identified = spline.identified
        self.logits = frozen([z, y])
        self.body = frozen(body)
        TabulatedKendall.__init__(self, as_map(np.array([z, y, _slopes(z, y)])), spline.dim)

    _mean = KendallDistribution._mean  # noqa: SLF001, since the spline's closed form lacks the tails


class TailBlend:
    """A spline's K, with the tails of another.

    On the nodes of a table in logit t,

        logit K = w (spline + shift) + (1 - w) tail,

    where "spline" and "tail" are the logits of the two, and the weight w is 1 in the body and 0 in the tails.
    The shift is 0, unless it is chosen to match a tau. The result is kept above t, and rising by a fixed
    share of the lesser of the two slopes. So wherever both have a density, it has one too.

    Parameters
    ----------
    spline : SplineKendall
    sample : Sample
        The rows that the spline was fitted to.
    first_known : float
        The t below which censoring hides their K_n.
    tails : ArchimedeanCopula
        The fit that supplies the tails. It has seen ``sample.thinned``.
    """

    def __init__(
        self, spline: SplineKendall, sample: Sample, first_known: float, tails: ArchimedeanCopula
    ) -> None:
        n = round(sample.size)
        share_seen = sample.thinned.n / sample.n
        self._spline = spline
        of_spline = tabulate(spline, ODE_TOLERANCES[0])
        of_tails = tabulate(tails.kendall)
        self._logit_t = of_spline.x[1:-1]
        self._logit_spline = of_spline.y[1:-1]
        logit_tails = of_tails.value(of_tails.locate(self._logit_t))
        self._fades = fades_of(self._logit_t, self._logit_spline, n, first_known)
        self._logit_tails = align_tails(logit_tails, self._logit_spline, self._fades, share_seen)
        excess = np.minimum(self._logit_spline, logit_tails) - self._logit_t
        self._floor = self._logit_t + np.maximum(excess, _LEAST_EXCESS) / 2

    def kendall(self, shift: float = 0.0) -> SplineWithTails:
        """Return K. Each bound on it is increasing and above t, so it stays so too."""
        logit_k = self._logit_tails + self._fades.weights * (self._logit_spline + shift - self._logit_tails)
        logit_k = np.maximum(self._kept_rising(logit_k), self._floor)
        body = expit(self._logit_t[self._fades.body])
        return SplineWithTails(self._spline, self._logit_t, logit_k, body)

    def matched(self, unshifted: ArchimedeanCopula, tau: float, tolerance: float) -> ArchimedeanCopula:
        """Return the copula whose body is shifted to have this tau, or as near to it as can be."""
        tried = {0.0: unshifted}

        def error(shift: float) -> float:
            shift = float(np.clip(shift, -_MOST_SHIFT, _MOST_SHIFT))
            if shift not in tried:
                tried[shift] = recover(self.kendall(shift))
            difference = tried[shift].tau - tau
            return difference if abs(difference) >= tolerance else 0.0

        if error(0.0):
            try:
                newton(error, 0.0, x1=-error(0.0) / _TAU_PER_SHIFT, maxiter=_TAU_STEPS)
            except FitError:
                raise
            except RuntimeError:  # SciPy's, when no shift has this tau
                pass
        return min(tried.values(), key=lambda copula: abs(copula.tau - tau))

    def _kept_rising(self, logit_k: Array) -> Array:
        """Steepen the cells in which the fade has flattened K, and hold the middle in its place."""
        lesser_rises = np.minimum(rises(self._logit_spline), rises(self._logit_tails))
        shortfalls = np.maximum(_LEAST_SLOPE * np.maximum(lesser_rises, 0) - rises(logit_k), 0)
        added = np.append(0, np.cumsum(shortfalls))
        return logit_k + added - added[self._fades.middle]


class Fades(NamedTuple):
    """The spline's weight at each node: a rise out of the lower tail, times a fall into the upper one."""

    rise: Array
    fall: Array

    @property
    def weights(self) -> Array:
        """The weight w."""
        return self.rise * self.fall

    @property
    def middle(self) -> int:
        """The first node at which it is highest."""
        return int(self.weights.argmax())

    @property
    def body(self) -> Array:
        """The first and the last node at which it is so, but for rounding."""
        return np.flatnonzero(self.weights >= self.weights.max() - 1e-9)[[0, -1]]


def fades_of(logit_t: Array, logit_k: Array, n: int, first_known: float) -> Fades:
    """Return weights that are 1 where K_n has many rows on both sides, and fade to 0 beyond."""
    thin_share = min(_THIN / sqrt(n), _MOST_THIN)
    logit_edge = -logit(thin_share)  # the body has -edge < logit K < edge
    end_of_body = expit(np.interp(logit_edge, logit_k, logit_t))
    first_resolved = min(max(_FIRST_STEPS / n, first_known), end_of_body)
    past_first_steps = logit_t - logit(first_resolved)
    rise = _fade(np.minimum(logit_k + logit_edge, past_first_steps))
    fall = _fade(logit_edge - logit_k)
    return Fades(rise, fall)


def align_tails(logit_tails: Array, logit_spline: Array, fades: Fades, share_seen: float) -> Array:
    """Move each tail towards the spline, by their gap in the middle of its fade.

    The less of the sample the tails were fitted to, the more they give only their shape, and not their level.
    """
    gaps = logit_spline - logit_tails
    lower_gap = np.interp(0.5, fades.rise, gaps)
    upper_gap = np.interp(-0.5, -fades.fall, gaps)
    is_lower = np.arange(len(gaps)) < fades.middle
    return logit_tails + (1 - share_seen) * np.where(is_lower, lower_gap, upper_gap)


def _fade(logits: Array) -> Array:
    """Return a smooth step that is 1 from 0 upwards, and has fallen to 0 at the length of a fade below."""
    x = np.clip(logits / _FADE + 1, 0, 1)
    return x * x * (3 - 2 * x)


def _slopes(x: Array, y: Array) -> Array:
    """Return slopes of second order that stay positive: weighted geometric means of the secants."""
    widths = rises(x)
    log_secants = np.log(np.maximum(rises(y) / widths, SMALLEST))
    log_inner = (log_secants[:-1] * widths[1:] + log_secants[1:] * widths[:-1]) / (widths[:-1] + widths[1:])
    slopes = np.exp(np.concatenate([log_secants[:1], log_inner, log_secants[-1:]]))
    # Where K leaves t at a kink, a steeper slope would take it below t before that node, or a flatter after.
    room = _MOST_DIP * (y - x)
    flattest = 1 - room * np.append(1 / widths, np.inf)
    steepest = 1 + room * np.append(np.inf, 1 / widths)
    return np.clip(slopes, flattest, steepest)


def _sample_tau(points: Sample) -> float:
    """Return the mean of the pairs' taus, which is unbiased."""
    weights = points.weights
    dim = points.dim
    if points.n > _SHORT:  # too many for a matrix of all the pairs of rows
        return float(np.mean([points.tau(i, j) for i, j in some_pairs(dim)]))
    signs = sum(np.sign(ranks[:, None] - ranks) for ranks in points.ranks)
    # Over ordered pairs of columns, each with itself too.
    sum_of_taus = weights @ signs**2 @ weights / (points.size * (points.size - 1))
    return float((sum_of_taus - dim) / (dim * (dim - 1)))
