"""Resamples of rows that depend on each other: random halves of their blocks.

Blocks drawn with replacement would repeat rows, which every model would take for ties.
"""

from dataclasses import replace
from functools import cached_property, partial
from numbers import Number
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

from .._arguments import choice, whole
from .._errors import Argument, InputError, Message
from ..copulas.base import Copula
from ..laws.base import Margin
from ..numerics.arrays import Array
from ..sample.columns import Column
from ..sample.sample import MIN_ROWS, Sample
from ..sample.validation import check_column
from ..series.blocks import Blocks
from ..series.sequence import FEWEST_BLOCKS, sequence_of
from .resampling import Resample

_LEAST_BLOCKS = 4  # fewer have at most three different halves
_MEMORIES_A_BLOCK = 3  # a shorter block leaves out over a sixth of the variance


class Halves:
    """Draws halves of a sample. They scatter about its fitted copula."""

    def __init__(self, copula: Copula, sample: Sample, blocks: Blocks) -> None:
        self.copula = copula
        self.whole = sample
        self.blocks = blocks

    def __call__(self, seed: int) -> Resample:
        """Return the half with this seed."""
        return _Half(self, seed)

    def stretch(self, level: float) -> float:
        """Return Student's quantile over the normal one, since the spread is known from few blocks."""
        upper = (1 + level) / 2
        return float(stdtrit(max(self.blocks.effective_count - 1, 1), upper) / ndtri(upper))


class _Half(Resample):
    def __init__(self, source: Halves, seed: int) -> None:
        self._whole = source.whole
        self._blocks = source.blocks
        self._seed = seed

    @cached_property
    def sample(self) -> Sample:
        half = self._whole.subset(np.flatnonzero(self._kept[self._whole.order]))
        for column in (each.present for each in half.columns):
            if len(column.values) < MIN_ROWS:
                raise InputError(
                    f"a half of the blocks has only {len(column.values)} values of {column.name!r}"
                )
            check_column(column)
        return replace(half, seed=self._seed)

    def _estimated(self, laws: list[Margin]) -> list[Margin]:
        pairs = zip(laws, self._whole.columns, strict=True)
        return [law.on_rows(partial(self._rows_of, own)) for law, own in pairs]

    def _rows_of(self, own: Column, values: Array) -> Array:
        """Return this half's rows of a law's record. One that is not the fit's column is halved apart."""
        if np.array_equal(values, own.present.values):
            return self._kept[own.has_value]
        count = max(self._blocks.count * len(values) // self._whole.n, _LEAST_BLOCKS)
        return Blocks.along(np.arange(len(values)), count).half(np.random.default_rng(self._seed))

    @cached_property
    def _kept(self) -> Array:
        return self._blocks.half(np.random.default_rng(self._seed))


def blocks_for(block: Any, sample: Sample, dropped: int) -> tuple[Blocks | None, list[str]]:
    """Return the blocks that ``block=`` asks for, if any, and what the user should know of them."""
    if block is None:
        return None, []
    sequence = sequence_of(sample)
    warnings: list[str] = []
    if isinstance(block, str):
        choice("block", block, ("auto",))
        blocks = sequence.blocks
        if blocks is None:
            return None, []
        warnings.append(
            Message(
                f"the rows have memory, so each resample is a half of {blocks.count} blocks of about "
                f"{sample.n / blocks.count:,.0f} rows",
                remedy=[Argument("block"), " sets other blocks"],
            )
        )
    elif isinstance(block, Number):
        length = whole("block", block, 1, sample.n)
        blocks = Blocks.along(sequence.order, 2 * max(sample.n // (2 * length), 1))
    else:
        blocks = Blocks(_group_numbers(block, sample, dropped))
    if blocks.count < _LEAST_BLOCKS:
        raise InputError(
            f"{blocks.count} blocks are too few for an interval: it needs {_LEAST_BLOCKS}, and "
            f"{FEWEST_BLOCKS} to be trusted; use shorter blocks, or a longer record"
        )
    if blocks.effective_count < FEWEST_BLOCKS - 0.5:
        warnings.append(
            f"{blocks.count} blocks, worth {blocks.effective_count:.0f} of one size, are too few for a sure "
            f"interval, which needs {FEWEST_BLOCKS}; its width is largely chance"
        )
    needed = _MEMORIES_A_BLOCK * sequence.memory
    if blocks.order is not None and sequence.has_memory and sample.n / blocks.count < needed:
        is_short = sample.n < FEWEST_BLOCKS * needed
        warnings.append(
            f"the rows' memory needs blocks of {needed:,.0f} rows, and these are shorter, so the intervals "
            "may be too narrow" + ("; the record holds too few blocks of that length" if is_short else "")
        )
    return blocks, warnings


def _group_numbers(labels: Any, sample: Sample, dropped: int) -> Array:
    import pandas as pd

    if np.ndim(labels) != 1 or len(labels) not in (sample.n, sample.n + dropped):
        raise InputError(
            f"block must be 'auto', None, a number of rows, or one label for each of the "
            f"{sample.n + dropped} rows of the data; these labels have the shape {np.shape(labels)}"
        )
    labels = np.asarray(labels, dtype=object)
    if len(labels) > sample.n and sample.kept_rows is None:
        raise InputError(f"this fit does not record which rows it dropped, so label only its {sample.n} rows")
    numbers = pd.factorize(labels[sample.places] if len(labels) > sample.n else labels)[0]
    if (numbers < 0).any():
        raise InputError(f"block has no label for row {sample.places[numbers.argmin()]}")
    return numbers


def stretched(ends: Array, estimate: Array, stretch: float) -> Array:
    """Move an interval's ends away from the estimate, on a scale that keeps a chance or a size in range."""
    with np.errstate(all="ignore"):
        plain = estimate + stretch * (ends - estimate)
        as_size = estimate * (ends / estimate) ** stretch
        as_chance = expit(logit(estimate) + stretch * (logit(ends) - logit(estimate)))
    is_size = (ends[0] >= 0) & (estimate > 0)
    is_chance = is_size & (ends[1] <= 1) & (estimate < 1)
    moved = np.select([is_chance, is_size], [as_chance, as_size], plain)
    return np.where(np.isfinite(estimate), moved, ends)
