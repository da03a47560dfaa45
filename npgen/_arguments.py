"""Checks of simple arguments."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Argument, InputError, Message

MAX_DIM = 1000  # columns; a matrix of their correlations still takes under a second
MAX_TABULATED_DIM = 50  # for a generator that is held as a table, whose work grows as the square of it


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
        raise InputError(Message(_named(name), f" must be a whole number {limits}, not {value!r}"))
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
        raise InputError(
            Message(_named("rng"), f" must be a seed of 0 or more, a NumPy Generator or None, not {rng!r}")
        ) from None


def _named(name: str) -> Argument | str:
    return Argument(name, suffix="") if name.isidentifier() else name
