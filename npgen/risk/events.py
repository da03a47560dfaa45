"""Events and conditions, as boxes on the uniform scale."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import number, numbers
from .._errors import InputError
from .._numerics import Array
from ..data.tables import aligned, find, named_columns, positions
from ..margins.base import Margin
from .subject import Subject, as_mapping


class Box(NamedTuple):
    """For each column, u and 1 - u at the low and the high end, each of shape (2, dim).

    Both are kept, since a float holds either one to full accuracy only near 0.
    """

    levels: Array
    rests: Array
    values: dict[int, float]  # of the columns that are held at one
    doubts: list[str]

    @property
    def is_point(self) -> Array:
        """True for a column that is held at a value which is no atom."""
        return np.isin(np.arange(self.levels.shape[1]), list(self.values)) & (self.widths <= 0)

    @property
    def widths(self) -> Array:
        """The chance of each column's own interval."""
        return np.where(self.levels[0] < 0.5, self.levels[1] - self.levels[0], self.rests[0] - self.rests[1])

    def reversed(self, columns: Array) -> "Box":
        """Return the box with 1 - u in place of u in these columns."""
        levels, rests = (
            np.where(columns, self.rests[::-1], self.levels),
            np.where(columns, self.levels[::-1], self.rests),
        )
        return self._replace(levels=levels, rests=rests)

    def within(self, other: "Box") -> "Box":
        """Return the part of this box that lies in the other."""
        levels = np.array(
            [np.maximum(self.levels[0], other.levels[0]), np.minimum(self.levels[1], other.levels[1])]
        )
        rests = np.array(
            [np.minimum(self.rests[0], other.rests[0]), np.maximum(self.rests[1], other.rests[1])]
        )
        return Box(levels, rests, other.values, self.doubts + other.doubts)


def as_box(subject: Subject, name: str, parts: Any) -> Box:
    """Validate an ``event`` or a ``given``, in which a plain number holds a column."""
    parts, dim = as_mapping({} if parts is None else parts), len(subject.columns)
    if not isinstance(parts, Mapping):
        raise InputError(
            f"{name} must map columns to values or intervals, as in {name}={subject.columns[0]!r}: (0.0, "
            "None)}}"
        )
    box = Box(np.repeat([[0.0], [1.0]], dim, axis=1), np.repeat([[1.0], [0.0]], dim, axis=1), {}, [])
    for j, part in zip(positions(name, list(parts), subject.columns), parts.values(), strict=True):
        margin = subject.margins[j]
        if isinstance(part, tuple | list) or np.ndim(part):
            ends = _interval(part, f"the interval of {margin.name!r} in {name}")
            closed = np.isfinite(ends)
            box.levels[closed, j], box.rests[closed, j] = margin.cdf(ends[closed]), margin.sf(ends[closed])
            box.doubts.extend(margin.doubts(ends[closed]))
        elif name == "given":
            box.values[j] = number(f"the given value of {margin.name!r}", part)
            box.levels[:, j], box.rests[:, j] = _held(margin, box.values[j])
            box.doubts.extend(margin.doubts(np.array(box.values[j])))
        else:
            raise InputError(
                f"the event needs an interval (low, high) for {margin.name!r}, such as ({part!r}, None) for "
                "above it"
            )
    empty = (box.widths <= 0) & ~box.is_point
    if name == "given" and empty.any():
        raise InputError(
            " ".join(
                [
                    f"the condition on {subject.columns[empty.argmax()]!r} has no chance under its margin.",
                    *box.doubts,
                ]
            )
        )
    return box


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
    span = np.array(margin.span(value))
    rests = (
        1 - span if span[0] < span[1] or span[0] < 0.5 or margin.is_discrete else margin.sf(np.full(2, value))
    )
    if span[0] == span[1] and not (span[0] > 0 and rests[0] > 0):
        raise InputError(f"the given value {value:g} of {margin.name!r} lies outside the range of its margin")
    return span, rests


def as_points(subject: Subject, events: Any) -> Array:
    """Return events that are points as an array of shape (..., dim), matched by name if they have names."""
    columns, dim = subject.columns, len(subject.columns)
    if isinstance(events, list | tuple) and events and all(hasattr(event, "keys") for event in events):
        return np.array([as_points(subject, event) for event in events])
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
    if len(places) < dim:
        raise InputError(f"events must give every column of {list(columns)}, not only {keys}")
    cells = aligned(named)[0]
    values = [numbers("events", cells[i]) for i in np.argsort(places)]
    if len({column.shape for column in values} - {()}) > 1:
        raise InputError("the columns of events differ in length")
    return np.stack(np.broadcast_arrays(*values), axis=-1)
