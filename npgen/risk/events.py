"""Events and conditions, as boxes on the uniform scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import number, numbers
from .._errors import InputError
from .._numerics import Array
from ..copulas.base import Accuracy, Copula
from ..copulas.internal import is_exact, log_masses
from ..copulas.simulation import unresolved
from ..data.boxes import Boxes
from ..data.tables import aligned, find, named_columns, positions
from ..margins.base import Margin
from ..margins.supplied import SuppliedMargin
from .subject import Subject, as_mapping


class Region(NamedTuple):
    """An event or a condition: one box, the values of the columns that it holds, and any warnings."""

    box: Boxes
    values: dict[int, float]
    doubts: list[str]


def as_region(subject: Subject, name: str, parts: Any) -> Region:
    """Validate an ``event`` or a ``given``, in which a plain number holds a column."""
    parts, dim = as_mapping({} if parts is None else parts), len(subject.columns)
    if not isinstance(parts, Mapping):
        raise InputError(
            f"{name} must map columns to values or intervals, as in {name}={subject.columns[0]!r}: (0.0, "
            "None)}}"
        )
    levels, rests = np.repeat([[0.0], [1.0]], dim, axis=1), np.repeat([[1.0], [0.0]], dim, axis=1)
    values, doubts = {}, []
    for j, part in zip(positions(name, list(parts), subject.columns), parts.values(), strict=True):
        margin = subject.margins[j]
        if isinstance(part, tuple | list) or np.ndim(part):
            ends = _interval(part, f"the interval of {margin.name!r} in {name}")
            closed = np.isfinite(ends)
            levels[closed, j], rests[closed, j] = margin.cdf(ends[closed]), margin.sf(ends[closed])
            doubts.extend(margin.doubts(ends[closed]))
        elif name == "given":
            values[j] = number(f"the given value of {margin.name!r}", part)
            levels[:, j], rests[:, j] = _held(margin, values[j])
            doubts.extend(margin.doubts(np.array(values[j])))
        else:
            raise InputError(
                f"the event needs an interval (low, high) for {margin.name!r}, such as ({part!r}, None) for "
                "above it"
            )
    box = Boxes.of(levels[..., None], rests[..., None])
    for j in np.flatnonzero(box.widths <= 0).tolist():
        if name == "given" and j not in values:
            problem = f"the condition on {subject.columns[j]!r} has no chance under its margin."
            raise InputError(" ".join([problem, *doubts]))
    return Region(box, values, doubts)


def event_masses(
    copula: Copula, boxes: Boxes, doubts: list[str], accuracy: Accuracy = Accuracy.RELATIVE
) -> Array:
    """Return the log-masses of events, and add to the doubts if simulation could not resolve one."""
    logs = log_masses(copula, boxes, accuracy)
    if not is_exact(copula):
        doubts += unresolved(boxes, np.exp(logs))
    return logs


def _interval(part: Any, name: str) -> Array:
    if len(part) != 2:
        raise InputError(f"{name} must be (low, high), with None for an open end, not {part!r}")
    ends = numbers(
        name,
        [open_end if end is None else end for end, open_end in zip(part, (-np.inf, np.inf), strict=True)],
    )
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"{name} is empty or reversed: it means low < x <= high, and is {tuple(part)!r}")
    return ends


def _held(margin: Margin, value: float) -> tuple[Array, Array]:
    levels, rests = margin.span(value)
    if not (levels[1] > 0 and rests[0] > 0):
        raise InputError(f"the given value {value:g} of {margin.name!r} lies outside the range of its margin")
    if (
        levels[0] == levels[1]
        and rests[0] == rests[1]
        and isinstance(margin, SuppliedMargin)
        and margin.is_discrete
    ):
        raise InputError(f"the given value {value:g} of {margin.name!r} has no chance under its margin")
    return levels, rests


def as_points(subject: Subject, events: Any, *, partial: bool = False) -> Array:
    """Return events that are points as an array of shape (..., dim), matched by name if they have names.

    With ``partial``, named events may leave columns out, which then hold NaN.
    """
    columns, dim = subject.columns, len(subject.columns)
    if isinstance(events, list | tuple) and events and all(hasattr(event, "keys") for event in events):
        return np.array([as_points(subject, event, partial=partial) for event in events])
    named = named_columns(as_mapping(events))
    if named is None:
        points = numbers("events", events)
        if points.shape[-1:] != (dim,):
            raise InputError(f"events must have shape (..., {dim}), not {points.shape}")
        return points
    known = [(key, cells) for key, cells in named if find(key, columns) is not None]
    named = known if len(known) >= dim else named
    keys = [key for key, _ in named]
    places = positions("events", keys, columns)
    if len(places) < (1 if partial else dim):
        raise InputError(
            f"events must give every column of {list(columns)}, not only {keys}; a return period of kind "
            "'and' or 'or' can take some of them"
        )
    values = dict(zip(places, (numbers("events", cells) for cells in aligned(named)[0]), strict=True))
    if len({column.shape for column in values.values()} - {()}) > 1:
        raise InputError("the columns of events differ in length")
    return np.stack(np.broadcast_arrays(*(values.get(j, np.nan) for j in range(dim))), axis=-1)
