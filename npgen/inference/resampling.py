"""The parametric bootstrap: samples from a copula that share the data's ties and censoring."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._checks import whole
from .._errors import FitError, InputError
from .._parallel import MAX_TASKS, Failure, run, seeds
from ..copulas.base import ArchimedeanCopula
from ..data.sample import Sample
from .censoring import Censoring

Result = TypeVar("Result")

_MOST_FAILURES = 0.1


class Resampler:
    """Draws samples from a copula that look like a given sample in every other way."""

    def __init__(self, copula: ArchimedeanCopula, sample: Sample) -> None:
        self.copula, self._n = copula, sample.n
        self._like = replace(sample, values=np.empty((0, sample.dim)), observed=None)
        self._censoring = Censoring(sample) if sample.censored else None
        ordered: Any = [] if sample.censored or sample.uniform else np.sort(sample.u)
        self._tied = {j: column for j, column in enumerate(ordered) if (np.diff(column) == 0).any()}

    def __call__(self, seed: int) -> Sample:
        """Return the resample with this seed."""
        rng, like = np.random.default_rng(seed), self._like
        values = self.copula.rvs(self._n, rng)
        if self._censoring is not None:
            survival = np.where(np.isin(np.arange(like.dim), like.flip), values, 1 - values)
            times, observed = self._censoring.apply(survival, rng)
            return replace(like, values=times, observed=observed, seed=seed)
        for j, column in self._tied.items():
            values[np.argsort(values[:, j]), j] = column
        return replace(like, values=values, flip=(), seed=seed)


def resample(
    measure: Callable[[Sample, ArchimedeanCopula], Result],
    resamplers: Sequence[Resampler],
    n_resamples: int,
    n_jobs: int,
    rng: Any,
    label: str,
) -> tuple[list[Result], list[str]]:
    """Return each ``measure(resample, its source)``, and a warning if a few failed. Sources take turns."""
    tasks = list(enumerate(seeds(rng, whole("n_resamples", n_resamples, 1, MAX_TASKS))))
    return successes(run(partial(attempt, partial(_measured, measure, resamplers)), tasks, n_jobs, label))


def attempt(task: Callable[[Any], Result], item: Any) -> Result | Failure:
    """Return a task's result, or why there is none."""
    try:
        return task(item)
    except (FitError, InputError) as error:
        return Failure(str(error))


def successes(outcomes: list[Result | Failure]) -> tuple[list[Result], list[str]]:
    """Return the results, with a warning if a few resamples failed. If many did, raise an error."""
    results = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    errors = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if not errors:
        return results, []
    message = (
        f"{len(errors)} of {len(outcomes)} resamples could not be fitted; the first said: {errors[0].message}"
    )
    if len(errors) > _MOST_FAILURES * len(outcomes):
        raise FitError(message)
    return results, [message]


def _measured(
    measure: Callable[[Sample, ArchimedeanCopula], Result],
    resamplers: Sequence[Resampler],
    task: tuple[int, int],
) -> Result:
    turn, seed = task
    resampler = resamplers[turn % len(resamplers)]
    return measure(resampler(seed), resampler.copula)
