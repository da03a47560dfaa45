"""Run independent tasks through joblib, with progress where someone is watching."""

import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from ._arguments import random_generator
from ._errors import Argument, InputError, Message

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_TASKS = 1_000_000  # a larger number is likelier a slip
_BATCHES = 100  # enough for a smooth progress bar, and few enough to send cheaply
_PATIENCE = 2  # seconds before progress is shown
_nested = ContextVar("nested", default=False)


class Failure(NamedTuple):
    """What went wrong in a task, as text: an exception itself may not survive the way back from a worker."""

    message: str


def seeds(rng: Any, count: int) -> list[int]:
    """Give each task its own seed, so that results do not depend on who runs it."""
    return random_generator(rng).integers(2**63, size=count).tolist()


def run(task: Callable[[Item], Result], items: Sequence[Item], n_jobs: int, label: str) -> list[Result]:
    """Return ``task(item)`` for each item, in order."""
    from joblib import Parallel, delayed, wrap_non_picklable_objects
    from joblib.parallel import get_active_backend
    from tqdm import tqdm

    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(
            Message(
                Argument("n_jobs", suffix=""),
                f" must be a number of processes, or -1 for one a core, not {n_jobs!r}",
            )
        )
    if _nested.get():  # the outer run already has the workers and the progress bar
        return _run_batch(task, items)
    streams = n_jobs == 1 or get_active_backend()[0].supports_return_generator
    if not streams:  # the multiprocessing backend, which cannot pickle a lambda either
        task = wrap_non_picklable_objects(task, keep_wrapper=False)
    size = len(items) // _BATCHES + 1
    batches = (delayed(_run_batch)(task, items[i : i + size]) for i in range(0, len(items), size))
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    workers = Parallel(n_jobs, "sequential" if n_jobs == 1 else None, "generator" if streams else "list")
    results: list[Result] = []
    with tqdm(total=len(items), desc=label, delay=_PATIENCE, leave=False, disable=not watched) as progress:
        for batch in workers(batches):
            results += batch
            progress.update(len(batch))
    return results


def _run_batch(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    token = _nested.set(True)
    try:
        return [task(item) for item in items]
    finally:
        _nested.reset(token)
