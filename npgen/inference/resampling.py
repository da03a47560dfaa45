"""Resamples: draws from a copula that share the data's ties and censoring, or half-samples of its blocks.

Rows that depend on each other take half-samples, since blocks drawn with replacement would repeat rows, which
every model would take for ties.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .._arguments import whole
from .._errors import FitError, InputError
from .._parallel import MAX_TASKS, Failure, run, seeds
from ..copulas.base import Copula
from ..margins.base import Margin
from ..margins.empirical import margin_of
from ..numerics.arrays import Array, evenly_spaced
from ..numerics.intervals import student_stretch
from ..sample.censored import common_follow_up
from ..sample.columns import Column, GappedColumn
from ..sample.sample import MIN_ROWS, Sample
from ..sample.validation import check_column
from ..series.blocks import Blocks

Result = TypeVar("Result")

_MOST_FAILURES = 0.1  # of the resamples; with more, the rest are no fair sample
# Clusters, visits and late entry estimate their margins with a bias, which their half-samples share. Without
# this factor, 95% intervals of tau cover as little as 85%.
_DESIGN_STRETCH = 1.35

LEAST_BLOCKS = 4  # fewer have at most three different half-samples


class Resample(ABC):
    """A sample that a resampler made, and that can estimate any margin anew."""

    @property
    @abstractmethod
    def sample(self) -> Sample:
        """The rows that the copula is fitted to."""

    @abstractmethod
    def _estimated(self, laws: list[Margin]) -> list[Margin]:
        """Return each column's margin as these rows estimate it, or the margin itself if it is known."""

    has_redrawn = False  # whether any margin was estimated anew

    def margins(self, laws: list[Margin]) -> list[Margin]:
        """Return each distribution as this resample estimates it. One that is known stays as it is."""
        redrawn = self._estimated(laws)
        self.has_redrawn |= any(new is not old for new, old in zip(redrawn, laws, strict=True))
        return redrawn


class Resampler:
    """Draws samples from a copula that look like a given sample in every other way. They may be smaller.

    Only their ranks are like the sample's, unless they are to be ``in_units``, by its empirical margins.
    """

    def __init__(
        self, copula: Copula, sample: Sample, rows: int | None = None, in_units: bool = False
    ) -> None:
        if sample.design:
            raise InputError(
                "clusters, visits and late entry cannot be drawn anew, as this test needs; use compare"
            )
        self.in_units = in_units
        self.copula = copula
        self.share = 1.0 if rows is None else rows / sample.n
        self.like = sample.of_records.subset(evenly_spaced(sample.n, self.share))  # in canonical order
        self.follow_up = common_follow_up(self.like.columns)

    def __call__(self, seed: int) -> Resample:
        """Return the resample with this seed. Its rows are drawn when first needed."""
        return _Drawn(self, seed)


class _Drawn(Resample):
    """Draws from the copula. The same uniforms make the sample and go through any fitted margins."""

    def __init__(self, source: Resampler, seed: int) -> None:
        self._source = source
        self._seed = seed

    @cached_property
    def sample(self) -> Sample:
        like = self._source.like
        follow_up = self._source.follow_up
        u, rng = self._draws()
        pairs: list[tuple[Any, Array]] = list(zip(like.columns, u, strict=True))
        if self._source.in_units:
            columns = [_in_units(column, levels) for column, levels in pairs]
        elif follow_up is None:
            columns = [column.resampled(levels, rng) for column, levels in pairs]
        else:
            limits = follow_up.draw_limits(rng)
            columns = [column.censored_at(limits, levels) for column, levels in pairs]
        return replace(like, columns=tuple(columns), seed=self._seed)

    def _estimated(self, laws: list[Margin]) -> list[Margin]:
        u, rng = self._draws()
        return [
            law.redrawn(column[own.has_value], rng, own.present.values, self._source.share)
            for law, column, own in zip(laws, u, self._source.like.columns, strict=True)
        ]

    def _draws(self) -> tuple[Array, np.random.Generator]:
        """Return the uniforms, and the generator for all else. Kept, they would fill memory."""
        rng = np.random.default_rng(self._seed)
        like = self._source.like
        return like.orientation.turned(self._source.copula.rvs(like.n, rng).T), rng


def _in_units(column: Column, u: Array) -> Column:
    """Return a column of an uncensored one's quantiles at u, with the same gaps."""
    drawn = replace(column.present, values=margin_of(column).ppf(u[column.has_value]))
    return drawn if column.present is column else GappedColumn.of(drawn, column.has_value)


class HalfSamples:
    """Draws a little under half of a sample's blocks.

    A share f of them scatters about the whole sample's estimate with (1 - f) / f times that estimate's own
    variance. So a smaller share widens every interval alike, on whatever scale its quantity is written. It is
    chosen to widen them as Student's t does, for a variance that is known from so many blocks.
    """

    def __init__(self, copula: Copula, sample: Sample, blocks: Blocks, level: float = 0.95) -> None:
        self.copula = copula
        self.whole = sample
        self.blocks = blocks
        stretch = student_stretch(blocks.effective_count, level) * (_DESIGN_STRETCH if sample.design else 1)
        self.share = max(1 / (1 + stretch**2), min(2 * MIN_ROWS / sample.n, 0.5))

    def __call__(self, seed: int) -> Resample:
        """Return the half-sample with this seed."""
        return _HalfSample(self, seed)


class _HalfSample(Resample):
    def __init__(self, source: HalfSamples, seed: int) -> None:
        self._whole = source.whole
        self._blocks = source.blocks
        self._share = source.share
        self._seed = seed

    @cached_property
    def sample(self) -> Sample:
        if self._whole.design:
            design = self._whole.design.take(self._kept)
            return replace(self._whole, columns=design.copula_columns, design=design, seed=self._seed)
        half = self._whole.subset(np.flatnonzero(self._kept[self._whole.order]))
        for column in (each.present for each in half.columns):
            if len(column.values) < MIN_ROWS:
                raise InputError(
                    f"a half-sample of the blocks has only {len(column.values)} values of {column.name!r}"
                )
            check_column(column)
        return replace(half, seed=self._seed)

    def _estimated(self, laws: list[Margin]) -> list[Margin]:
        if self._whole.design or self._whole.is_weighted:
            return [law.on_record(own.record) for law, own in zip(laws, self.sample.columns, strict=True)]
        pairs = zip(laws, self._whole.columns, strict=True)
        return [law.on_rows(partial(self._rows_of, own)) for law, own in pairs]

    def _rows_of(self, own: Column, values: Array) -> Array:
        """Return this half's rows of a margin's record. One that is not the fit's column is halved apart."""
        if np.array_equal(values, own.present.values):
            return self._kept[own.has_value]
        count = max(self._blocks.count * len(values) // self._whole.n, LEAST_BLOCKS)
        return Blocks.along(np.arange(len(values)), count).some(
            self._share, np.random.default_rng(self._seed)
        )

    @cached_property
    def _kept(self) -> Array:
        return self._blocks.some(self._share, np.random.default_rng(self._seed))


def resample(
    measure: Callable[[Sample, int], Result],
    resamplers: Sequence[Callable[[int], Resample]],
    n_resamples: int,
    n_jobs: int,
    rng: Any,
    label: str,
) -> tuple[list[Result], list[str]]:
    """Return each ``measure(resample, source)``, and a warning if a few failed. The sources take turns."""
    tasks = list(enumerate(seeds(rng, whole("n_resamples", n_resamples, 1, MAX_TASKS))))
    return successes(run(partial(attempt, partial(_measured, measure, resamplers)), tasks, n_jobs, label))


def attempt(task: Callable[[Any], Result], item: Any) -> Result | Failure:
    """Return a task's result, or why there is none."""
    try:
        return task(item)
    except (FitError, InputError) as error:
        return Failure(str(error))


def successes(
    outcomes: list[Result | Failure], problem: str = "could not be fitted", most: float = _MOST_FAILURES
) -> tuple[list[Result], list[str]]:
    """Return the results, with a warning if a few resamples failed. If many did, raise an error."""
    results = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    errors = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if not errors:
        return results, []
    message = f"{len(errors)} of {len(outcomes)} resamples {problem}; the first said: {errors[0].message}"
    if len(errors) > most * len(outcomes):
        raise FitError(message)
    return results, [message]


def _measured(
    measure: Callable[[Sample, int], Result],
    resamplers: Sequence[Callable[[int], Resample]],
    task: tuple[int, int],
) -> Result:
    turn, seed = task
    source = turn % len(resamplers)
    return measure(resamplers[source](seed).sample, source)
