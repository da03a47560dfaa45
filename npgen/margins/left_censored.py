"""A left-censored column, as detection limits make one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._errors import LAWS, InputError, Message
from ..numerics.arrays import Array
from .censored import CensoredMargin, FlaggedMargin
from .ranked import RankedMargin


@dataclass(frozen=True, eq=False)
class LeftCensoredMargin(FlaggedMargin):
    """Where ``observed`` is False, the truth lies below the value. Negated, that is right-censoring."""

    hides_below = True

    @cached_property
    def _mirror(self) -> CensoredMargin:
        return CensoredMargin(self.name, -self.values, self.observed, self.midrank)

    def _from_mirror(self, mirror: RankedMargin) -> Self:
        return replace(self, values=-mirror.values, observed=mirror.observed, midrank=mirror.midrank)

    def points(self, flipped: bool) -> Array:
        return self._mirror.points(not flipped)

    def bounds(self, flipped: bool) -> tuple[Array, Array]:
        return self._mirror.bounds(not flipped)

    def hidden_by_censoring(self, flipped: bool) -> tuple[float, float]:
        return self._mirror.hidden_by_censoring(not flipped)

    def influence(self, flipped: bool, levels: Array, slopes: Array) -> Array:
        return self._mirror.influence(not flipped, levels, slopes)

    def resampled(self, u: Array, rng: np.random.Generator) -> Self:
        return self._from_mirror(self._mirror.resampled(1 - u, rng))

    def showing(self, values: Array, rng: np.random.Generator) -> Self:
        return self._from_mirror(self._mirror.showing(-values, rng))

    def untied(self, breaks: Array) -> Self:
        return self._from_mirror(self._mirror.untied(-breaks))

    def cdf(self, x: Array) -> Array:
        self._require_shown(x < self.values.min())
        return super().cdf(x)

    def ppf(self, u: Array) -> Array:
        self._require_shown(u < self.hidden_by_censoring(False)[0])
        return super().ppf(u)

    def span(self, x: Array) -> tuple[Array, Array]:
        self._require_shown(x < self.values.min())
        return super().span(x)

    def doubts(self, x: Array) -> list[str]:
        return super().doubts(np.maximum(x, self.nodes[0][0]) if self.hidden_by_censoring(False)[0] else x)

    def _require_shown(self, is_beyond: Array) -> None:
        if self.hidden_by_censoring(False)[0] and is_beyond.any():
            raise InputError(
                Message(
                    f"detection limits hide the tail of {self.name!r} below {self.values.min():g}, so "
                    "the data's own margin answers only above that",
                    remedy=["give it a law in ", LAWS, ", such as 'lognorm'"],
                )
            )

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        n = len(self.values)
        negated, above = self._mirror.nodes
        levels = n / (n + 1) - np.append(0, above[:-1])
        return -negated[::-1], levels[::-1]
