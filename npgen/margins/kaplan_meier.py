"""The product-limit estimate of a survival curve (Kaplan and Meier 1958)."""

import numpy as np
import scipy

from ..numerics.arrays import Array


class KaplanMeier:
    """The curve of right-censored times.

    Attributes
    ----------
    steps, at_risk, events : ndarray
        The distinct times, the rows that last until each, and the events there.
    survival : ndarray
        Before the first step, and after each.
    step_of_row : ndarray
    """

    def __init__(self, times: Array, observed: Array) -> None:
        self.steps, self.step_of_row, leaving = np.unique(times, return_inverse=True, return_counts=True)
        self.at_risk = np.cumsum(leaving[::-1])[::-1]
        self.events = np.bincount(self.step_of_row, observed).astype(int)
        curve = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(times, ~observed)).sf
        self.survival = np.append(1.0, curve.probabilities)

    def at_events(self) -> tuple[Array, Array]:
        """Return ``steps`` and ``survival`` at the times of events only, which are where the curve falls."""
        falls = self.events > 0
        return self.steps[falls], self.survival[np.append(True, falls)]
