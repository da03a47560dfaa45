"""The one way in which a user's names find their columns."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import MOST_NAMES, InputError, listed
from .._types import Label


def label(key: Any) -> Label:
    """Return a column's label as fits keep it: a whole number, or else text."""
    if isinstance(key, tuple):
        key = tuple(part.item() if isinstance(part, np.generic) else part for part in key)
    return int(key) if isinstance(key, Integral) else str(key)


def matches(keys: Sequence[Any], columns: Sequence[Label]) -> list[int | None]:
    """Return the position of the column that each key names, or None.

    An exact name wins. Failing that, text matches in any letter case, if just one free column does.
    """
    found = [_exactly(key, columns) for key in keys]
    for i, key in enumerate(keys):
        if found[i] is None and isinstance(key, str):
            alike = [j for j, name in enumerate(columns) if str(name).casefold() == key.casefold()]
            if len(alike) == 1 and alike[0] not in found:
                found[i] = alike[0]
    return found


def positions(name: str, wanted: Any, columns: Sequence[Label]) -> tuple[int, ...]:
    """Return the positions of columns given by name or, failing that, by position."""
    if wanted is None:
        return ()
    is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    keys = [wanted] if is_one or (isinstance(wanted, tuple) and label(wanted) in columns) else wanted
    found: list[int] = []
    for key in keys:
        (position,) = matches([key], columns)
        if position is None:
            is_place = isinstance(key, Integral) and not isinstance(key, bool)
            if not (is_place and -len(columns) <= int(key) < len(columns)):
                known = listed(_nearest_first(key, columns))
                raise InputError(f"{name} names {key!r}, which is not among the columns [{known}]")
            position = int(key) % len(columns)
        if position in found:
            raise InputError(f"{name} names column {columns[position]!r} twice")
        found.append(position)
    return tuple(found)


def _nearest_first(key: Any, columns: Sequence[Label]) -> Sequence[Label]:
    """Put first, among more columns than a message shows, those that the user may have meant."""
    if len(columns) <= MOST_NAMES:
        return columns
    return sorted(columns, key=lambda name: -SequenceMatcher(None, str(key), str(name)).ratio())


def suffix_owners(names: Sequence[Label], suffix: str, columns: Sequence[Label]) -> list[int | None]:
    """Return the column that each name is made from by this suffix, as "zinc_detected" is from "zinc"."""
    stems = [
        name[: -len(suffix)] if str(name).casefold().endswith(suffix) else None for name in map(str, names)
    ]
    return [None if stem is None else matches([stem], columns)[0] for stem in stems]


def owners(names: Sequence[Label], columns: Sequence[Label], by_difference: bool = False) -> list[int | None]:
    """Return the column that each name of flags or remarks belongs to, or None if that is unclear.

    A name belongs to the column whose words it holds most of, in their own letter case if it can. So
    "r_lead" finds "lead". With ``by_difference`` the words that all columns share do not count, and
    "status2" finds "time2".
    """
    found: list[int | None] = [None] * len(names)
    for is_exact in (True, False):
        keys = [_words(column, is_exact) for column in columns]
        if by_difference:
            keys = [words - set.intersection(*keys) for words in keys]
        for i, name in enumerate(names):
            sizes = [len(key) if key <= _words(name, is_exact) else 0 for key in keys]
            if found[i] is None and max(sizes, default=0) and sizes.count(max(sizes)) == 1:
                found[i] = sizes.index(max(sizes))
    return found


def _exactly(key: Any, columns: Sequence[Label]) -> int | None:
    """1 and 1.0 are the same label."""
    if isinstance(key, bool):
        return None
    is_whole = isinstance(key, Integral) or (isinstance(key, float | np.floating) and key % 1 == 0)
    spellings = [label(key), int(key), str(float(key))] if is_whole else [label(key)]
    return next((columns.index(spelling) for spelling in spellings if spelling in columns), None)


def _words(name: Label, keeps_case: bool) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return set(re.findall(r"[^\W\d_]+|\d+", spaced if keeps_case else spaced.casefold()))
