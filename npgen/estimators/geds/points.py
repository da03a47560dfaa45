"""The points of K_n that the spline is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._errors import Argument, InputError, Message
from ...kendall.base import StepKendall
from ...numerics.arrays import Array
from ...sample.sample import Sample

_BINS = 200  # along each axis; finer detail than this changes no knot that matters
_MANY_LOWEST = 0.2  # of the rows; with more on K_n's first step, the likelihood does clearly better
MUCH_UNKNOWN = 0.1  # of the range of t; a guess over more than this shows in tau
_SPREAD_FLOOR = 1.5  # the least margin over the mean of K - t; every family has 2 or more
_HARMONIC_FLOOR = 0.01  # or else over the harmonic number of d - 1; more would cap the dependence
_WIDEST_MARGIN = 0.5  # leaves the coefficients room below 1
_CHORD_SHARE = 0.9  # nearer to 1 would bind where K is merely noisy
_FEW = 5  # rows; it keeps a ratio to a tiny count from being all noise
# For each row. The mean residual is a quarter of an error in tau, whose variance is near 0.27 / n.
_MEAN_PRECISION = 60


@dataclass(frozen=True)
class Points:
    """K_n equals ``y`` at ``x``, having risen by ``masses``. It is as precise as one from ``n`` rows."""

    x: Array
    y: Array
    masses: Array
    n: int
    dim: int = 2
    first_known: float = 0.0

    @classmethod
    def of(cls, kendall: StepKendall, sample: Sample) -> "Points":
        """Thin K_n to a bounded number of points, most densely at the ends, where it is identified."""
        first_known = kendall.identified[0]
        known = kendall.points >= first_known
        x = kendall.points[known]
        y = kendall.heights[known]
        if not len(x):
            raise InputError(
                Message(
                    "censoring leaves K unidentified everywhere",
                    remedy=["use a family with ", Argument("method", "mpl")],
                )
            )
        bins = _BINS * max(1, (sample.n / 2000) ** (1 / 3))
        cell = np.floor(bins * (_arcsine(x) + _arcsine(y)))
        keep = np.append(np.diff(cell) > 0, True)
        keep[0] = True
        complete = max(int(sample.events.all(axis=0).sum()), 2)
        return cls(x[keep], y[keep], np.diff(y[keep], prepend=0.0), complete, sample.dim, first_known)

    @cached_property
    def weights(self) -> Array:
        """The weights of least squares, dK_n. Mass from the unidentified range gets none."""
        if self.first_known == 0 or len(self.x) == 1:
            return self.masses
        return np.append(self.masses[1], self.masses[1:])

    @cached_property
    def angles(self) -> Array:
        """The x of each point, on a scale that stretches the ends."""
        return _arcsine(self.x)

    @cached_property
    def noise(self) -> Array:
        """Roughly the standard error of y, up to a factor."""
        middle = self.y - self.masses / 2
        return np.sqrt(middle * (1 - middle) + _FEW / self.n)

    def deviances(self, residuals: Array) -> Array:
        """Return the misfit that AIC and BIC penalise, for each row of residuals.

        It is -2 times the multinomial log-likelihood of the counts between the points, plus two errors
        that the counts barely see: the relative one in K - t, on which the generator depends, and the
        mean one, which is the error in tau.
        """
        chances = np.maximum(np.diff(self.y - residuals, prepend=0), 1e-300)
        relative = residuals / (np.abs(self.y - residuals / 2 - self.x) + _FEW / self.n)
        unseen = relative**2 @ self.weights + _MEAN_PRECISION * (residuals @ self.weights) ** 2
        return self.n * (unseen - 2 * np.log(chances) @ self.masses)

    def least_coefficients(self, abscissae: Array) -> Array:
        """Return the Greville abscissae plus the margin that makes K(t) > t strict."""
        margin, chord_end, chord = self._margins
        return abscissae * (1 + np.maximum(margin * (1 - abscissae), chord * (abscissae < chord_end)))

    @cached_property
    def _margins(self) -> tuple[float, float, float]:
        # K - t scales with 1 - tau, and so does the margin, lest it cap the dependence. Its floor keeps
        # phi within the range of floats; every family stays above twice the spread.
        spread = max(float(self.masses @ (self.y - self.x)), 1 / self.n)
        floor = min(_SPREAD_FLOOR * spread, _HARMONIC_FLOOR * np.sum(1 / np.arange(1, self.dim)))
        margin = min(max(2 * spread / np.sqrt(self.n), floor), _WIDEST_MARGIN)
        # K'(0) sets the whole lower tail, and a few rows could push it to 1. Hold it near the chord
        # over the lowest 2 sqrt(n) rows, which a concave K exceeds anyway.
        i = min(np.searchsorted(self.y, 2 / np.sqrt(self.n)), len(self.x) - 1)
        return margin, self.x[i], _CHORD_SHARE * (self.y[i] / self.x[i] - 1)


def _arcsine(t: Array) -> Array:
    return np.arcsin(np.sqrt(t)) * 2 / np.pi


def uninformative(kendall: StepKendall) -> tuple[str, ...]:
    """Return a warning if K_n leaves much of the generator to guesswork."""
    first_known = kendall.identified[0]
    lowest = kendall.heights[0]
    if first_known > MUCH_UNKNOWN:
        reason = f"censoring leaves K unidentified below t = {first_known:.2f}, so the fit there is a guess"
    elif first_known == 0 and lowest > _MANY_LOWEST:
        reason = f"{lowest:.0%} of the rows dominate no other, so K_n says little about the generator"
    else:
        return ()
    return (f"{reason}; the model 'radial-spline' makes more of such data",)
