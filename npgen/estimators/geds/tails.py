"""Fitted tails for the GeD spline.

A polynomial K implies dependence in both tails, whatever the data say. So where K_n is too thin to tell,
logit K fades from the spline into that of a fit by likelihood, which can have tail dependence or none.
That cuts the loss in density by a fifth, and the error in rare corners from a factor of 3 to a quarter.
"""

from math import sqrt

import numpy as np
from scipy.special import expit, logit

from ..._numerics import Array, frozen
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.tabulated.copula import TabulatedKendall
from ...copulas.tabulated.kendall_table import as_map, tabulate
from ...copulas.tabulated.recovery import RecoveredCopula
from ...kendall.base import KendallDistribution
from ...kendall.spline import SplineKendall

_THIN = 4  # times sqrt(n) rows at each end are in the fade; fewer leave the polynomial's bias in the corners
_MOST_THIN = 0.3  # of the rows at each end, so that a short record keeps a body
_FADE = 1.5  # its length in logits; a shorter one puts a bump in the density
_FIRST_STEPS = 8  # below so many times 1 / n, K_n has too few steps to have a shape
_BAND = 0.9  # over sqrt(n): the furthest from the spline at a node where K_n is resolved
_LEAST_SLOPE = 0.3  # of the lesser of the two slopes, so that the fade leaves no gap in the density
_MOST_DIP = 3  # Fritsch and Carlson's bound on a slope, in heights over a cell's width
ODE_TOLERANCES = 1e-6, 3e-5  # the table's accuracy, and that of its far tail; tighter ones trace its wiggles
_TAU_TOLERANCE = 1e-3
_TAU_STEPS = 6
_MOST_SHIFT = 3.0  # a tenth of the least error in such a tau; and bounds


class SplineWithTails(TabulatedKendall, SplineKendall):
    """A K that follows a spline between the two values of t in ``body``, and has that spline's attributes."""

    def __init__(self, spline: SplineKendall, z: Array, y: Array, body: Array) -> None:
        SplineKendall.__init__(self, spline.knots, spline.coefficients, spline.order, spline.dim)
        self.identified = spline.identified
        self.logits = frozen([z, y])
        self.body = frozen(body)
        TabulatedKendall.__init__(self, as_map(np.array([z, y, _slopes(z, y)])), spline.dim)

    def copula(self) -> RecoveredCopula:
        """Solve the generator's ODE."""
        return RecoveredCopula(self, *ODE_TOLERANCES)

    def _mean(self) -> float:
        return KendallDistribution._mean(self)  # noqa: SLF001 (not the spline's closed form)


class Graft:
    """A spline fitted to n rows, and the tails of a reference that saw this share of them."""

    def __init__(
        self, spline: SplineKendall, n: int, reference: ArchimedeanCopula, seen: float, first_known: float
    ) -> None:
        self._spline = spline
        own = tabulate(spline, ODE_TOLERANCES[0])
        other = tabulate(reference.kendall)
        z, y = self._z, self._own = own.x[1:-1], own.y[1:-1]
        edge = -logit(min(_THIN / sqrt(n), _MOST_THIN))
        resolved = logit(min(max(_FIRST_STEPS / n, first_known), expit(np.interp(edge, y, z))))
        self._bounds = _band(y, _BAND / sqrt(n), _smooth_step((z - resolved) / _FADE + 1))
        lower = _smooth_step(np.minimum(y + edge, z - resolved) / _FADE + 1)
        upper = _smooth_step((edge - y) / _FADE + 1)
        self._weights = lower * upper
        self._middle = int((lower * upper).argmax())
        self._body = expit(z[np.flatnonzero(self._weights >= self._weights.max() - 1e-9)[[0, -1]]])
        tails = other.value(other.locate(z))
        # The less of the sample the reference saw, the more it gives only the tails' shape, not their level.
        gaps = np.interp(0.5, lower, y - tails), np.interp(-0.5, -upper, y - tails)
        self._floor = z + np.maximum(np.minimum(y, tails) - z, 1e-6) / 2
        self._tails = tails + (1 - seen) * np.where(np.arange(len(z)) < self._middle, *gaps)

    def copula(self, tau: float | None = None) -> RecoveredCopula:
        """Return the copula. Given a tau, shift the body of logit K to have it, if the band allows."""
        tried = [(0.0, self._shifted(0.0))]
        for _ in range(0 if tau is None else _TAU_STEPS):
            assert tau is not None
            shift, copula = tried[-1]
            if abs(copula.tau - tau) < _TAU_TOLERANCE:
                break
            # By the secant method; a shift of K(1 - K) takes about half as much off tau.
            slope = -0.5 if len(tried) == 1 else (copula.tau - tried[-2][1].tau) / (shift - tried[-2][0])
            further = float(
                np.clip(shift + (tau - copula.tau) / min(slope, -1e-3), -_MOST_SHIFT, _MOST_SHIFT)
            )
            if further == shift:
                break
            tried.append((further, self._shifted(further)))
        return min(
            (copula for _, copula in tried), key=lambda copula: 0 if tau is None else abs(copula.tau - tau)
        )

    def _shifted(self, shift: float) -> RecoveredCopula:
        """Each bound below is increasing and above t, so K stays so too."""
        y = self._tails + self._weights * (self._own + shift - self._tails)
        least = _LEAST_SLOPE * np.maximum(np.minimum(np.diff(self._own), np.diff(self._tails)), 0)
        extra = np.append(0, np.cumsum(np.maximum(least - np.diff(y), 0)))
        y = np.maximum(y + extra - extra[self._middle], self._floor)
        return SplineWithTails(self._spline, self._z, np.clip(y, *self._bounds), self._body).copula()


def _band(logits: Array, half_width: float, resolution: Array) -> tuple[Array, Array]:
    """Return increasing bounds on logit K around the spline's, which open up as K_n's resolution fades.

    On K_n's first steps the spline is arbitrary, and holding K to it there would put a bump in K.
    """
    with np.errstate(divide="ignore"):
        reach = half_width / resolution
        lowest = np.maximum(expit(logits) - reach, 0)
        highest = np.minimum(expit(logits) + reach, 1)
        return logit(lowest), logit(np.minimum.accumulate(highest[::-1])[::-1])


def _smooth_step(x: Array) -> Array:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def _slopes(x: Array, y: Array) -> Array:
    """Return slopes of second order that stay positive: weighted geometric means of the secants."""
    widths = np.diff(x)
    logs = np.log(np.maximum(np.diff(y) / widths, 1e-300))
    inner = (logs[:-1] * widths[1:] + logs[1:] * widths[:-1]) / (widths[:-1] + widths[1:])
    slopes = np.exp(np.concatenate([logs[:1], inner, logs[-1:]]))
    # Where K leaves t at a kink, a steeper slope would take it below t before that node, or a flatter after.
    room = _MOST_DIP * (y - x)
    return np.clip(slopes, 1 - room * np.append(1 / widths, np.inf), 1 + room * np.append(np.inf, 1 / widths))
