"""The parameters that a user holds fixed in `fit_margins`."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._arguments import number
from .._errors import InputError
from .._types import Label
from ..data.names import positions
from ..margins.fitted import parameters_of


def fixed_by_column(fixed: Any, laws: Mapping[Label, str]) -> dict[Label, dict[str, float]]:
    """Give a plain parameter to every law that has it, and a column's own mapping to that column."""
    fixed = {} if fixed is None else fixed
    if not isinstance(fixed, Mapping):
        raise InputError("fixed must map parameters to values, as in {'loc': 0}, or columns to such mappings")
    columns = list(laws)
    shared = {name: value for name, value in fixed.items() if not isinstance(value, Mapping)}
    by_column = {name: value for name, value in fixed.items() if isinstance(value, Mapping)}
    result: dict[Label, dict[str, float]] = {column: {} for column in columns}
    for name, value in shared.items():
        for column in _owners(name, columns, laws):
            result[column][name] = _value(name, value)
    for j, own in zip(positions("fixed", list(by_column), columns), by_column.values(), strict=True):
        for name, value in own.items():
            (column,) = _owners(name, [columns[j]], laws)
            result[column][name] = _value(name, value)
    return result


def _owners(name: str, columns: Sequence[Label], laws: Mapping[Label, str]) -> list[Label]:
    """Return those of the columns whose law has this parameter."""
    owners = [column for column in columns if name in parameters_of(laws[column])]
    if not owners:
        distinct = dict.fromkeys(laws[column] for column in columns)
        known = "; ".join(f"{law} has {', '.join(parameters_of(law))}" for law in distinct)
        raise InputError(f"{name!r} cannot be fixed, as it is no parameter of the law: {known}")
    return owners


def _value(name: str, value: Any) -> float:
    value = number(f"the fixed {name}", value)
    if name.endswith("scale") and value <= 0:
        raise InputError(f"the fixed {name} must be positive, not {value:g}")
    return value
