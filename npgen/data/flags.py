"""Match censoring flags to the data, by the labels of their columns and rows where both have them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._numerics import Array
from .._types import Label
from .tables import Table, as_table, find, positions, row_places

DETECTED = "_detected"  # ends the name of a column's flags


class Flags(NamedTuple):
    """Each in the data's shape, with 0 where an entry is censored; or None if there are none."""

    observed: Array | None
    detected: Array | None


def split_flags(table: Table, observed: Any, detected: Any) -> tuple[Table, Flags]:
    """Return the data without any flags of its own but with the notices, and its flags in its order."""
    if detected is None and (detected := detection_flags(table) or None):
        table = _noting(
            table, f"{detected} were taken as flags that are 0 at detection limits; rename any that is data"
        )
    found = {}
    for name, given in {"observed": observed, "detected": detected}.items():
        if given is not None and _are_names(given, table):
            if not table.named:
                raise InputError(f"{name} can name columns only when the data is a DataFrame")
            chosen = positions(name, list(given), table.columns)
            found[name] = _part(table, chosen)
            table = _part(table, [j for j in range(len(table.columns)) if j not in chosen])
        elif given is not None:
            found[name] = as_table(given, name)
    matched = {}
    for name, flags in found.items():
        values = flags.values
        if not isinstance(table.rows, range) and not isinstance(flags.rows, range):
            if _only_one_is_numbered(table.rows, flags.rows):
                unlike = f"{name} and the data have unlike kinds of index"
                table = _noting(table, f"{unlike}, so their rows were matched by position")
            else:
                values = values[row_places(table.rows, flags.rows, name)]
        _require_booleans(flags, name)
        matched[name] = _by_column(table, flags._replace(values=values), name)
    return table, Flags(matched.get("observed"), matched.get("detected"))


def detection_flags(table: Table) -> list[str]:
    """Return the columns that are named and filled as `read_table` makes the flags of another."""
    return [
        name
        for name, column in zip(table.columns, table.values.T, strict=True)
        if isinstance(name, str)
        and name.endswith(DETECTED)
        and name.removesuffix(DETECTED) in table.columns
        and np.isin(column[~np.isnan(column)], (0, 1)).all()
    ]


def _noting(table: Table, notice: str) -> Table:
    return table._replace(notices=(*table.notices, notice))


def _require_booleans(flags: Table, name: str) -> None:
    bad = (flags.values != 0) & (flags.values != 1) & ~np.isnan(flags.values)
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"column {flags.columns[j]!r}, row {flags.rows[i]} of {name}: {flags.values[i, j]:g} is "
            "neither a boolean, 0 nor 1"
        )


def _by_column(table: Table, flags: Table, name: str) -> Array:
    """Return flags in the data's shape. Columns that need none may go without, if the rest are named."""
    values, are_named = flags.values, table.named and flags.named
    if values.shape == table.values.shape:
        return values[:, _flag_of_each(table.columns, flags.columns)] if are_named else values
    if are_named and len(values) == len(table.rows):
        stems = (re.sub(f"_{name}$", "", flag) if isinstance(flag, str) else flag for flag in flags.columns)
        owners: list[Any] = [find(stem, table.columns) for stem in stems]
        if None not in owners and len(set(owners)) == len(owners):
            result = np.ones(table.values.shape)
            result[:, owners] = values
            return result
    raise InputError(f"{name} has shape {values.shape}; it must have the data's shape, {table.values.shape}")


def _are_names(observed: Any, table: Table) -> bool:
    is_flat = isinstance(observed, list | tuple) or getattr(observed, "ndim", 0) == 1
    if not is_flat or not 0 < len(observed) <= len(table.columns):
        return False
    return all(
        isinstance(key, str) or (table.named and find(key, table.columns) is not None) for key in observed
    )


def _part(table: Table, chosen: Sequence[int]) -> Table:
    return table._replace(
        values=np.asfortranarray(table.values[:, list(chosen)]),
        columns=tuple(table.columns[j] for j in chosen),
    )


def _only_one_is_numbered(first: Any, second: Any) -> bool:
    """Tell whether one index is pandas' default, which labels nothing, and the other dates or names."""
    plain = [
        index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))) for index in (first, second)
    ]
    return any(plain) and {first.dtype.kind, second.dtype.kind} - set("iuf") != set()


def _flag_of_each(columns: tuple[Label, ...], flags: tuple[Label, ...]) -> list[int]:
    """Return the place of each column's flag: the one with its name, or with what sets its name apart.

    So "left" finds "left_observed", and "time2" finds "status2". Unrelated names go by position.
    """
    if set(columns) == set(flags):
        return [flags.index(name) for name in columns]
    if any(isinstance(name, int) for name in (*columns, *flags)):
        return list(range(len(flags)))
    names, flag_words = [_words(name) for name in columns], [_words(name) for name in flags]
    for keys in (names, [words - set.intersection(*names) for words in names]):
        owners = [_owner(words, keys) for words in flag_words]
        if set(owners) == set(range(len(columns))):
            return [owners.index(j) for j in range(len(columns))]
    for j, words in enumerate(flag_words):
        if (owner := _owner(words, names)) not in (None, j):
            raise InputError(
                f"the flags {flags[j]!r} seem to be those of {columns[owner or 0]!r}, but stand in the "
                f"place of {columns[j]!r}; name each as its column, or pass .to_numpy() to match them by "
                "position"
            )
    return list(range(len(flags)))


def _words(name: Label) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()))


def _owner(words: set[str], keys: list[set[str]]) -> int | None:
    """Return the column whose words these include most of, if just one has them all here."""
    sizes = [len(key) if key <= words else 0 for key in keys]
    return sizes.index(max(sizes)) if max(sizes) and sizes.count(max(sizes)) == 1 else None
