"""Which peak of the density is the design event, and whether to trust it."""

import numpy as np
from scipy.special import ndtri

from .._errors import Call, Message
from ..numerics.arrays import Array, interior
from .layer import Layer

_AT_AN_END = 12  # in a direction: a column whose share is under e^-12 lies at the end of its range
_AT_AN_EDGE = 0.005  # in normal scores; the search ends far nearer than this to an edge that draws it
_BESIDE_AN_ATOM = 0.25  # the same, where smoothing can set the peak a little way in
_DISTANT = 0.75  # in normal scores; at the 99% level, that is a factor of about ten in a column's chance
_NEARLY_AS_LIKELY = 0.7  # of the highest density; samples of some hundreds put two such peaks in either order
_SIZE = Call("size=", "npgen.design_event(..., size=) in Python")


def chosen_peak(layer: Layer, directions: Array, heights: Array) -> tuple[Array, list[str]]:
    """Return the event as one row, and any warning. The peaks come highest first, with their log-densities.

    A density that rises all the way to the end of a range, as one that is infinite at 0 does, has no peak
    there. So that end is the event only if there is no other.
    """
    is_end = np.ptp(directions, axis=1) > _AT_AN_END
    top = int(is_end.argmin())
    levels = layer.levels(directions)
    events = layer.events(levels)
    scores = ndtri(levels)
    end_column = layer.columns[directions[0].argmin()]
    if is_end[top]:
        doubts = [
            "the density has no peak among these events: it rises towards the edge of the range of "
            f"{end_column!r}, where this one lies"
        ]
    else:
        doubts = _edges(layer, scores[top])
        is_distant = np.abs(scores - scores[top]).max(axis=1) > _DISTANT
        rivals = np.flatnonzero(~is_end & is_distant & (heights > heights[top] + np.log(_NEARLY_AS_LIKELY)))
        if len(rivals):
            values = ", ".join(f"{value:.4g}" for value in events[rivals[0]])
            share = np.exp(heights[rivals[0]] - heights[top])
            doubts.append(
                f"this design event has a distant rival at ({values}), which is {share:.0%} as likely"
            )
        if is_end[0]:
            doubts.append(
                "this design event is the density's highest peak, but the density rises higher still towards "
                f"the edge of the range of {end_column!r}"
            )
    remedy = [_SIZE, " gives an ensemble of the events that have this period"]
    warning = Message("; ".join(doubts), ". One event says little here", remedy=remedy)
    return events[[top]], [warning] if doubts else []


def _edges(layer: Layer, scores: Array) -> list[str]:
    """Name each edge of a margin that an event with these normal scores lies on."""
    doubts = []
    for name, margin, score in zip(layer.columns, layer.margins, scores, strict=True):
        for edge in margin.edges:
            sides = margin.cdf(np.array([np.nextafter(edge.value, -np.inf), edge.value]))
            distance = np.abs(ndtri(interior(sides)) - score).min()
            if distance < (_BESIDE_AN_ATOM if edge.is_atom else _AT_AN_EDGE):
                doubts.append(f"in {name!r} this design event lies at {edge.words}")
                break
    return doubts
