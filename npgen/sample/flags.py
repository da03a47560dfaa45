"""Match censoring flags to the data, by the labels of their columns and rows where both have them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arguments import numbers
from .._errors import InputError, listed
from .._types import Label
from ..numerics.arrays import Array
from .names import matches, owners, positions, suffix_owners
from .tables import Table, as_table, row_places

DETECTED = "_detected"
OBSERVED = "_observed"  # each ends the name of a column's flags
FLAG_VALUES = 3  # distinct ones at most, in flags that were scaled, ranked or differenced with their table
_CENSORED = re.compile(
    r"censor|(un|not.?|non.?)(observed|detected)|(?<![a-z])(cens|cnsr|lost|alive|nondetect\w*|below)(?![a-z])",
    re.IGNORECASE,
)
_NEGATED = re.compile(r"(un|not.?|non.?)cens", re.IGNORECASE)


class Flags(NamedTuple):
    """Each in the data's shape, with 0 where an entry is censored; or None if there are none."""

    observed: Array | None
    detected: Array | None


def split_flags(table: Table, observed: Any, detected: Any) -> tuple[Table, Flags]:
    """Return the data without any flags of its own but with the warnings, and its flags in its order."""
    if observed is None:
        require_fitting_names(own_flags(table, "_censored"), "observed")
    if observed is None and own_flags(table, OBSERVED):
        observed = own_flags(table, OBSERVED)
        table = _noting(table, f"[{listed(observed)}] were taken as flags of censoring, as with observed=")
    if detected is None or _are_names(detected, table):
        named = [] if detected is None else list(detected)
        taken = [table.columns[j] for j in matches(named, table.columns) if j is not None]
        taken += list(observed) if _are_names(observed, table) else []
        unnamed = [name for name in own_flags(table, DETECTED) if name not in taken]
        if unnamed:
            detected = [*named, *unnamed]
            table = _noting(
                table,
                f"[{listed(unnamed)}] were taken as flags that are 0 at detection limits; rename any that is "
                "data",
            )
    elif own_flags(table, DETECTED):
        own = own_flags(table, DETECTED)
        raise InputError(
            f"the data has the flags [{listed(own)}], and detected= gives others; leave one set out"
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
        if _only_one_is_numbered(table.rows, flags.rows):
            unlike = f"{name} and the data have unlike kinds of index"
            table = _noting(table, f"{unlike}, so their rows were matched by position")
        require_fitting_names(flags.columns, name)
        values = in_order_of(table, flags, name)
        _require_booleans(flags, name)
        matched[name] = _by_column(table, flags._replace(values=values), name)
    return table, Flags(matched.get("observed"), matched.get("detected"))


def in_order_of(table: Table, other: Table, name: str) -> Array:
    """Return another table's values in the order of this one's rows, if both have labels to match."""
    are_labelled = not isinstance(table.rows, range) and not isinstance(other.rows, range)
    if are_labelled and not _only_one_is_numbered(table.rows, other.rows):
        return other.values[row_places(table.rows, other.rows, name)]
    return other.values


def require_fitting_names(names: Sequence[Any], kind: str) -> None:
    """Refuse flags whose names say that they are 1 where a value is censored."""
    opposite = [name for name in names if _CENSORED.search(str(name)) and not _NEGATED.search(str(name))]
    if opposite:
        raise InputError(
            f"{kind}= takes 1 for a value that was {kind}, but the names {listed(opposite)} say the "
            f"opposite; take 1 minus them if they are 1 where it was not, and rename them to end in '_{kind}'"
        )


def without_named(table: Table, given: Any, name: str) -> tuple[Table, Any]:
    """Take out of a table the columns that an argument names, and return them in place of their names."""
    if not (isinstance(given, list | tuple) and given and all(isinstance(key, str) for key in given)):
        return table, given
    chosen = positions(name, list(given), table.columns)
    return _part(table, [j for j in range(len(table.columns)) if j not in chosen]), _part(table, chosen)


def beside(table: Table, given: Any, name: str) -> Array:
    """Return numbers in a table's shape, from one for all, or one for each row, column or entry."""
    shape = table.values.shape
    if not isinstance(given, Table):
        if (np.ndim(given) == 0 and not isinstance(given, Mapping)) or np.shape(given) == shape[1:] != shape[
            :1
        ]:
            return np.broadcast_to(numbers(name, given), shape)
        given = as_table(given, name)
    values = in_order_of(table, given, name)
    if len(values) != shape[0] or values.shape[1] not in (1, shape[1]):
        raise InputError(f"{name} has shape {values.shape}; it must have that of the times, {shape}")
    if values.shape[1] == 1:
        return np.broadcast_to(values, shape)
    return _by_column(table, given._replace(values=values), name)


def own_flags(table: Table, suffix: str) -> list[str]:
    """Return the columns that are named and filled as the flags of another, such as "zinc_detected"."""
    flags = []
    spoiled = []
    columns = zip(
        table.columns, table.values.T, suffix_owners(table.columns, suffix, table.columns), strict=True
    )
    for name, column, owner in columns:
        if owner is not None:
            values = np.unique(column[~np.isnan(column)])
            if np.isin(values, (0, 1)).all():
                flags.append(str(name))
            elif len(values) <= FLAG_VALUES:
                spoiled.append(name)
    if spoiled:
        raise InputError(
            f"[{listed(spoiled)}] look like flags, but hold other values than 0 and 1, as when "
            "a whole table is scaled; change only the columns of values, or rename any of these that is data"
        )
    return flags


def _noting(table: Table, warning: str) -> Table:
    return table._replace(warnings=(*table.warnings, warning))


def _require_booleans(flags: Table, name: str) -> None:
    bad = (flags.values != 0) & (flags.values != 1) & ~np.isnan(flags.values)
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"column {flags.columns[j]!r}, row {flags.rows[i]} of {name}: {flags.values[i, j]:g} is "
            "neither a boolean, 0 nor 1"
        )


def _by_column(table: Table, flags: Table, name: str) -> Array:
    """Return flags in the data's shape."""
    found: list[int] | None = None
    if len(flags.values) == len(table.rows):
        if table.named and flags.named:
            found = flag_owners(flags.columns, table.columns, name)
        elif len(flags.columns) == len(table.columns):
            found = list(range(len(table.columns)))
    if found is None:
        raise InputError(
            f"{name} has shape {flags.values.shape}; it must have the data's shape, {table.values.shape}"
        )
    result = np.ones(table.values.shape)
    result[:, found] = flags.values
    return result


def flag_owners(flags: Sequence[Label], columns: Sequence[Label], kind: str) -> list[int] | None:
    """Return the column that each flag belongs to. Some columns may go without, if the rest are named."""
    by_name = matches(flags, columns)
    by_suffix = suffix_owners(flags, f"_{kind}", columns)
    found: list[Any] = [j if k is None else k for j, k in zip(by_name, by_suffix, strict=True)]
    if None not in found and len(set(found)) == len(found):
        return found
    if len(flags) == len(columns):
        return np.argsort(_flag_of_each(tuple(columns), tuple(flags))).tolist()
    return None


def flag_columns(table: Table, observed: Any, detected: Any) -> tuple[list[int], dict[int, int]]:
    """Return which of a table's columns are flags of censoring, and which of detection with their owners.

    They are those that the arguments name, and those that a suffix marks.
    """
    columns = table.columns
    given = {
        "observed": positions("observed", observed, columns),
        "detected": positions("detected", detected, columns),
    }
    found = {}
    for kind, named in given.items():
        owned = suffix_owners(columns, f"_{kind}", columns)
        found[kind] = [*named, *(j for j, k in enumerate(owned) if k is not None and j not in named)]
        _require_booleans(_part(table, named), kind)
    data = [j for j in range(len(columns)) if j not in (*found["observed"], *found["detected"])]
    limited = flag_owners([columns[j] for j in found["detected"]], [columns[j] for j in data], "detected")
    if limited is None:
        raise InputError("detected must name one flag for each column, or flags that end in '_detected'")
    return found["observed"], {j: data[k] for j, k in zip(found["detected"], limited, strict=True)}


def _are_names(observed: Any, table: Table) -> bool:
    is_flat = isinstance(observed, list | tuple) or getattr(observed, "ndim", 0) == 1
    if not is_flat or not 0 < len(observed) <= len(table.columns):
        return False
    return all(
        isinstance(key, str) or (table.named and matches([key], table.columns) != [None]) for key in observed
    )


def _part(table: Table, chosen: Sequence[int]) -> Table:
    return table._replace(
        values=np.asfortranarray(table.values[:, list(chosen)]),
        columns=tuple(table.columns[j] for j in chosen),
    )


def _only_one_is_numbered(first: Any, second: Any) -> bool:
    """Tell whether one index is pandas' default, which labels nothing, and the other dates or names."""
    if isinstance(first, range) or isinstance(second, range):
        return False
    plain = [
        index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))) for index in (first, second)
    ]
    return any(plain) and {first.dtype.kind, second.dtype.kind} - set("iuf") != set()


def _flag_of_each(columns: tuple[Label, ...], flags: tuple[Label, ...]) -> list[int]:
    """Return the place of each column's flag, by the words of their names. Unrelated names go by position."""
    in_order = list(range(len(flags)))
    # Small whole numbers are pandas' default labels, which need not count as the flags' names do.
    is_numbered = set(columns) == set(in_order)
    if is_numbered or any(isinstance(name, int) for name in flags):
        return in_order
    for by_difference in (False, True):
        found = owners(flags, columns, by_difference)
        if set(found) == set(in_order):
            return [found.index(j) for j in in_order]
    for j, owner in enumerate(owners(flags, columns)):
        if owner is not None and owner != j:
            raise InputError(
                f"the flags {flags[j]!r} seem to be those of {columns[owner]!r}, but stand in the place of "
                f"{columns[j]!r}; name each as its column, or pass .to_numpy() to match them by position"
            )
    return in_order
