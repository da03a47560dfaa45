"""A column that is already on the uniform scale."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._errors import LAWS, Argument, InputError, Message
from ..numerics.arrays import Array, interior
from .observed import ObservedMargin

_EDGE = 1e-9  # pyvinecopulib trims u to 1e-10 from 0 and 1, so an interval that ends nearer reaches them


@dataclass(frozen=True, eq=False)
class UniformMargin(ObservedMargin):
    """Values in (0, 1). With ``half_widths`` they are the middles of intervals, as deep in a tied vine."""

    half_widths: Array | None = None

    @cached_property
    def interval_share(self) -> float:
        return 0.0 if self.half_widths is None else float(np.mean(self.half_widths > 0))

    @property
    def ties_option(self) -> Argument | None:
        return None if self.interval_share else Argument("margins", "uniform")

    def points(self, flipped: bool) -> Array:
        return interior(1 - self.values if flipped else self.values)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        middles = self.points(flipped)
        if self.half_widths is None:
            return middles, middles
        low = middles - self.half_widths
        high = middles + self.half_widths
        is_interval = self.half_widths > 0
        return np.where(is_interval & (low < _EDGE), 0, low), np.where(
            is_interval & (high > 1 - _EDGE), 1, high
        )

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        return np.zeros((len(self.values), slopes.shape[1]))  # no level is estimated

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        if self.half_widths is None:
            return replace(self, values=u)
        # The intervals overlap, so each is ranked by a draw inside it, and goes to the u of that rank.
        inside = self.values + self.half_widths * rng.uniform(-1, 1, len(u))
        seen = self.take(np.argsort(inside)[np.argsort(u).argsort()])
        return replace(seen, values=np.where(seen.half_widths == 0, u, seen.values))

    def cdf(self, x: Array) -> Array:
        outside = (x < 0) | (x > 1)
        if np.any(outside):
            raise InputError(
                Message(
                    f"{self.name!r} was fitted with ",
                    Argument("margins", "uniform"),
                    f", so its values lie in [0, 1], not at {x[outside].flat[0]:g}",
                    remedy=["to work in other units, give its law in ", LAWS],
                )
            )
        return x

    def ppf(self, u: Array) -> Array:
        return u

    def logpdf(self, x: Array) -> Array:
        return np.zeros(x.shape)
