"""The Kendall distribution of a copula that has no generator."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, logit

from .._errors import InputError
from .._messages import Argument, Message
from .._numerics import Array, interior, invert_increasing, unit_rule
from ..kendall.base import KendallDistribution, on_unit_interval
from .simulation import Complete

MAX_KENDALL_DIM = 6
_Z = 2 * np.sinh(np.linspace(-3, 2.6, 50))  # the logits of t at which it is integrated
_PANELS = 8  # of the rule for a pair, which is then good to 1e-4

OfPoints = Callable[[Array], Array]


class IntegratedKendall(KendallDistribution):
    """The chance that every column passes what it must, given those before, for the cdf to reach t.

    Each column is drawn beyond its threshold, weighted by the chance of that (Genz 1992), so the
    relative error is the same however rare the event. The points are fixed, and so is the answer.
    """

    def __init__(self, dim: int, cdf: OfPoints, rosenblatt: OfPoints, complete: Complete) -> None:
        if dim > MAX_KENDALL_DIM:
            raise InputError(
                Message(
                    f"under flip the Kendall return period is limited to {MAX_KENDALL_DIM} columns, unless ",
                    Argument("below"),
                    " names just the flipped ones; use kind='and' or 'or'",
                )
            )

        def reach(x: Array, *before: Array) -> Array:
            return cdf(np.vstack([*before, x, np.ones((dim - len(before) - 1, len(x)))]))

        if dim == 2:
            (line, shares) = unit_rule(_PANELS)
            points = line[None]
        else:
            points = scipy.stats.qmc.Sobol(dim - 1, rng=0).random_base2(11).T
            shares = np.full(points.shape[1], 1 / points.shape[1])
        levels = np.repeat(expit(_Z), points.shape[1])
        points = np.tile(points, len(_Z))
        weights = 1 - levels
        drawn = interior(1 - weights * points[:1])
        for j in range(1, dim):
            threshold = invert_increasing(reach, levels, *drawn)
            beyond = np.fmax(1 - rosenblatt(np.vstack([drawn, threshold]))[-1], 0)  # NaN has no mass
            weights = weights * beyond
            if j < dim - 1:
                drawn = np.vstack([drawn, interior(1 - beyond * points[j])])
                live = weights > 0
                drawn[:, live] = complete(drawn[:, live], range(j))
        logs = np.log(np.maximum(np.minimum.accumulate(weights.reshape(len(_Z), -1) @ shares), 1e-300))
        power_law = logs[-1] + 30 * (logs[-1] - logs[-2]) / (_Z[-1] - _Z[-2])
        self._inner = PchipInterpolator(_Z, logs)
        self._outer = [-40, _Z[0], _Z[-1], _Z[-1] + 30], [0, logs[0], logs[-1], power_law]
        self.dim = dim

    def cdf(self, t: ArrayLike) -> Array:
        return 1 - self.sf(t)

    def sf(self, t: ArrayLike) -> Array:
        def chance(x: Array) -> Array:
            inner = self._inner(logit(x), extrapolate=False)
            logs = np.where(np.isnan(inner), np.interp(logit(x), *self._outer), inner)
            return np.where(logs > -600, np.exp(logs), 0)

        return on_unit_interval(chance, t, 1, 0)
