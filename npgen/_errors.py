"""The errors and the warning that npgen gives, and checks of simple arguments."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_DIM = 50
_quiet = ContextVar("quiet", default=False)


class InputError(ValueError):
    """The data or an argument cannot be used; the message names the cause and the remedy."""


class MissingExtra(InputError, ImportError):
    """An optional dependency is not installed; the message gives the command."""


class FitError(RuntimeError):
    """A numerical method failed on valid input, so there is no result."""


CANNOT_FIT = (ValueError, ArithmeticError, RuntimeError)  # those two, and what a user's family may raise


class FitWarning(UserWarning):
    """There is a result, but with something that the user should know about it."""


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back npgen's warnings in this thread alone; a warnings filter would touch every thread."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(messages: Iterable[str], depth: int = 0) -> None:
    """Issue warnings at the caller of a public function, which is ``depth`` more calls up."""
    for message in () if _quiet.get() else messages:
        warnings.warn(message, FitWarning, stacklevel=3 + depth)


def choice(name: str, value: object, allowed: Iterable[str]) -> Any:
    """Return one of the allowed words, given in any letter case."""
    words = list(allowed)
    if not isinstance(value, str) or value.lower() not in words:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(words)}")
    return value.lower()


def boolean(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return a whole number that lies in its range."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < low or (high is not None and int(value) > high):
        limits = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def unmasked(value: Any) -> Any:
    """Put NaN for what NumPy has masked, which a conversion to an array would lay bare."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float}:
        return [unmasked(item) for item in value]
    return value


def numbers(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> NDArray[Any]:
    """Return floats that lie in a closed range, none of them NaN."""
    try:
        array = np.asarray(unmasked(value), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric: {error}") from None
    if array.size and not (array.min() >= low and array.max() <= high):
        bad = array[~((array >= low) & (array <= high))].flat[0]
        held = "a missing value (nan)" if np.isnan(bad) else bad
        raise InputError(f"{name} must lie in [{low:g}, {high:g}], but holds {held}")
    return array


def number(name: str, value: Any) -> float:
    """Return one finite float."""
    array = numbers(name, value)
    if array.ndim or isinstance(value, str) or not np.isfinite(array):
        raise InputError(f"{name} must be one finite number, not {value!r}")
    return float(array)


def random_generator(rng: Any) -> np.random.Generator:
    """Return the generator that a seed, a generator or None stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed of 0 or more, a NumPy Generator or None, not {rng!r}") from None
