"""Events and conditions, as boxes on the uniform scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arguments import number, numbers
from .._errors import InputError, Message, a_few, listed
from ..margins.base import Margin
from ..margins.fitted import PARETO_TAIL
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.names import matches, positions
from ..sample.tables import Table, aligned, named_columns
from .subject import Subject, as_mapping

_FARTHEST = np.log(1e8)  # the logit of a level that every model can be given


class Region(NamedTuple):
    """An event or conditions: boxes, the same in the data's units, and any warnings."""

    boxes: Boxes
    limits: Array  # of shape (2, dim, boxes); equal where a column is held at a value
    warnings: list[str]


def as_region(subject: Subject, name: str, parts: Any) -> Region:
    """Validate an ``event`` or a ``given``, in which a plain number holds a column."""
    parts = as_mapping({} if parts is None else parts)
    if not isinstance(parts, Mapping):
        example = {subject.columns[0]: (0.0, None)}
        raise InputError(f"{name} must map columns to values or intervals, as in {name}={example}")
    limits = _open_limits(len(subject.columns), 1)
    for j, part in zip(positions(name, list(parts), subject.columns), parts.values(), strict=True):
        column = subject.columns[j]
        if isinstance(part, tuple | list) or np.ndim(part):
            limits[:, j, 0] = _interval(part, f"the interval of {column!r} in {name}")
        elif name == "given":
            limits[:, j] = number(f"the given value of {column!r}", part)
        else:
            raise InputError(
                f"the event needs an interval (low, high) for {column!r}, such as ({part!r}, None) for "
                "above it"
            )
    region = _region(subject, limits)
    is_empty = (region.boxes.widths <= 0) & (limits[0] < limits[1])
    if name == "given" and is_empty.any():
        problem = f"the condition on {subject.columns[is_empty.argmax()]!r} has no chance under its margin."
        raise InputError(Message(problem, *(Message(" ", warning) for warning in region.warnings)))
    return region


def table_region(subject: Subject, table: Table) -> Region:
    """Return a condition for each row of a table. A missing value leaves its column free."""
    if np.isinf(table.values).any():
        raise InputError("given holds an infinite value; correct it, or make it missing to have it drawn")
    limits = _open_limits(len(subject.columns), len(table.rows))
    for j, values in zip(
        positions("given", list(table.columns), subject.columns), table.values.T, strict=True
    ):
        limits[:, j] = np.where(np.isnan(values), limits[:, j], values)
    within = limits.copy()
    moved = []
    for j, margin in enumerate(subject.margins):
        if getattr(margin, "law", "") == PARETO_TAIL:  # one wild value must not cost the whole table
            is_held = limits[0, j] == limits[1, j]
            ends = margin.quantile(np.array([-_FARTHEST, _FARTHEST]))
            within[:, j, is_held] = np.clip(limits[0, j, is_held], *ends)
            moved += [margin.name] * bool((within[0, j] != limits[0, j]).any())
    boxes, _, warnings = _region(subject, within)
    if moved:
        warnings.append(
            f"some given values of {listed(moved)} are rarer than 1 in 100 million, and count as that"
        )
    return Region(boxes, limits, warnings)


def _open_limits(dim: int, count: int) -> Array:
    return np.array([np.full((dim, count), -np.inf), np.full((dim, count), np.inf)])


def _region(subject: Subject, limits: Array) -> Region:
    levels = (limits > 0).astype(float)
    survivals = (limits < 0).astype(float)
    warnings = []
    for j, margin in enumerate(subject.margins):
        ends = limits[:, j]
        is_held = limits[0, j] == limits[1, j]
        closed = np.isfinite(ends) & ~is_held
        if closed.any():
            cuts = margin.rounded_down(ends[closed])
            levels[:, j][closed] = margin.cdf(cuts)
            survivals[:, j][closed] = margin.sf(cuts)
        if is_held.any():
            levels[:, j, is_held], survivals[:, j, is_held] = _held(margin, ends[0, is_held])
        warnings += margin.warnings_at(ends[np.isfinite(ends)])
    return Region(Boxes.of(levels, survivals), limits, a_few(warnings))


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


def _held(margin: Margin, values: Array) -> tuple[Array, Array]:
    levels, survivals = margin.span(values)
    outside = (levels[1] <= 0) | (survivals[0] <= 0)
    if outside.any():
        raise InputError(
            f"the given value {values[outside][0]:g} of {margin.name!r} lies outside the range of its margin"
        )
    return levels, survivals


def as_points(subject: Subject, events: Any, *, partial: bool = False) -> Array:
    """Return events that are points as an array of shape (..., dim), matched by name if they have names.

    With ``partial``, named events may leave columns out, which then hold NaN.
    """
    columns = subject.columns
    dim = len(columns)
    if isinstance(events, list | tuple) and events and all(hasattr(event, "keys") for event in events):
        return np.array([as_points(subject, event, partial=partial) for event in events])
    named = named_columns(as_mapping(events))
    if named is None:
        points = numbers("events", events)
        if points.shape[-1:] != (dim,):
            raise InputError(f"events must have shape (..., {dim}), not {points.shape}")
        return points
    found = matches([key for key, _ in named], columns)
    known = [column for column, place in zip(named, found, strict=True) if place is not None]
    named = known if len(known) >= dim else named
    keys = [key for key, _ in named]
    places = positions("events", keys, columns)
    if len(places) < (1 if partial else dim):
        raise InputError(
            f"events must give every column of [{listed(columns)}]; a return period of kind "
            "'and' or 'or' can take some of them"
        )
    values = dict(zip(places, (numbers("events", cells) for cells in aligned(named)[0]), strict=True))
    if len({column.shape for column in values.values()} - {()}) > 1:
        raise InputError("the columns of events differ in length")
    return np.stack(np.broadcast_arrays(*(values.get(j, np.nan) for j in range(dim))), axis=-1)
