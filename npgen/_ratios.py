"""Which of the numbers that a user's function returns are chances or periods.

An interval treats those on a log scale. Nothing in the numbers themselves tells: a tau of 0.1 looks like a
chance, and a temperature in kelvins like a period.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from .numerics.arrays import Array

Value = TypeVar("Value")
_answers: ContextVar[list[Any] | None] = ContextVar("answers", default=None)


def as_ratio(answer: Value) -> Value:
    """Return a chance or a period, and tell anyone who is watching that it is one."""
    answers = _answers.get()
    if answers is not None:
        answers.extend(np.ravel(np.asarray(answer)))
    return answer


def with_ratios(function: Callable[[], Array]) -> tuple[Array, Array]:
    """Return a function's values, and which are chances or periods. What is made of such ones counts too."""
    answers: list[Any] = []
    token = _answers.set(answers)
    try:
        values = function()
    finally:
        _answers.reset(token)
    is_ratio = np.isin(values, answers)
    return values, is_ratio if is_ratio.any() else np.full(values.shape, bool(answers))
