"""Design events: among those with one return period, the most likely, or a sample of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri, softmax

from .._arguments import choice, number, random_generator, whole
from .._errors import LAWS, Call, InputError, Message, warn
from .._types import Columns, Kind, Margins, Rng
from ..copulas.base import Copula
from ..copulas.level_sets import FARTHEST_DIRECTION
from ..fitting.result import Fit
from ..margins.base import Margin
from ..numerics.arrays import Array, interior, log_sum
from .counting import of_points, sample_to_count
from .layer import Layer
from .periods import KINDS, chance_of, chances_beyond
from .subject import Subject, below_mask, extrapolation, interval_of, subject

if TYPE_CHECKING:
    import pandas as pd

# Of the first directions: from a sharp ridge to the far ends of the layer.
_SPREADS = np.array([0.003, 0.02, 0.1, 0.4, 1.2, 4])
_CLOUD = 600  # first directions, for each column; fewer could step over a narrow peak
_PEAKS = 6  # of the cloud that are searched, since the highest point need not be on the highest peak
_ROUNDS = 9  # of random trials about each peak; they place a pair's event to about six digits
_TRIALS = 24  # in a round, for each column; more would allow fewer rounds, at about the same cost
_SHRINK = 0.25  # of the trials' radius after a round; a smaller share could lose the peak
_MOVES = 40  # of each draw by Metropolis' rule, after which it has forgotten the cloud
_SAME_CHANCE = 0.1  # a smaller share is far within the error of any rare chance
_MAX_SIZE = 100_000  # of an ensemble, which bounds its time

_AT_AN_END = 12  # in a direction: a column whose share is under e^-12 lies at the end of its range
_AT_AN_EDGE = 0.005  # in normal scores; the search ends far nearer than this to an edge that draws it
_BESIDE_AN_ATOM = 0.25  # the same, where smoothing can set the peak a little way in
_DISTANT = 0.75  # in normal scores; at the 99% level, that is a factor of about ten in a column's chance
_NEARLY_AS_LIKELY = 0.7  # of the highest density; samples of some hundreds put two such peaks in either order
_SIZE = Call("size=", "npgen.design_event(..., size=) in Python")


def design_event(
    fit: Fit | Copula,
    period: float,
    *,
    kind: Kind = "kendall",
    interval: float | None = None,
    margins: Margins = None,
    below: Columns = None,
    size: int | None = None,
    rng: Rng = None,
) -> pd.DataFrame:
    """Return the most likely event that has a given return period, or an ensemble of such events.

    The most likely event is the highest peak of the joint density. It comes with a warning if it lies on
    the edge of an atom, a threshold or a range, or if a distant event is nearly as likely.

    Parameters
    ----------
    fit : Fit, or a copula with ``margins``
        A fit, which brings its data's own margins; or a bare copula, which needs them all in ``margins``.
    period : float
        Longer than ``interval``.
    kind, interval, below
        As in `return_period`.
    margins : optional
        As in `return_period`, and continuous. Within the data, the density is a kernel estimate.
    size : int, optional
        Draw this many events from the distribution of a row, given that it has this period.
    rng : int, numpy.random.Generator or None
        For the ensemble. The most likely event does not depend on it.

    Returns
    -------
    pandas.DataFrame
        In the data's own units: one row, or ``size`` of them. They are not rounded as the data may be.

    See Also
    --------
    return_period : The period of a given event.
    fit_margins : Margins of a named family.
    npgen.plot.return_periods : Draw the curve that the event lies on.

    References
    ----------
    - Salvadori, De Michele and Durante (2011), Hydrology and Earth System Sciences 15.

    Examples
    --------
    >>> import npgen
    >>> from scipy.stats import norm
    >>> npgen.design_event(npgen.Independence(), 100, kind="and", margins=[norm(), norm()]).round(4).values
    array([[1.2816, 1.2816]])
    """
    import pandas as pd

    asked = subject(fit, margins, "design_event").with_below(below)
    chance = float(chance_of(number("period", period), interval_of(fit, interval)))
    layer = layer_of(asked, kind, chance)
    if size is None:
        events, warnings = most_likely(layer)
    else:
        events = _ensemble(layer, whole("size", size, 1, _MAX_SIZE), random_generator(rng))
        warnings = []
    for margin, values in zip(asked.margins, events.T, strict=True):
        warnings += margin.warnings_at(values) + _rounding_warnings(margin, values)
    against = extrapolation(fit, chance)
    if sample_to_count(fit, asked):
        # The layer's chance is that of unrounded values.
        recorded, _ = chances_beyond(asked, events[:1], kind.lower())
        against = of_points(fit, asked, events[:1], recorded, kind.lower(), below_mask(below, asked.columns))
    warn([*asked.warnings, *warnings, *against])
    return pd.DataFrame(events, columns=list(asked.columns))


def layer_of(asked: Subject, kind: str, chance: float) -> Layer:
    """Return the events with this chance of being exceeded, if they have a density to be judged by."""
    asked.copula.require_density()
    for margin in asked.margins:
        if margin.is_discrete:
            raise InputError(
                Message(
                    f"a design event needs a density, and the margin of {margin.name!r} is discrete",
                    remedy=["give it a continuous distribution in ", LAWS],
                )
            )
    return Layer(asked, choice("kind", kind, KINDS), chance)


def most_likely(layer: Layer) -> tuple[Array, list[str]]:
    """Return the highest peak of the density as one row, and any warnings about it."""
    rng = np.random.default_rng(0)
    cloud = _cloud(layer.dim, _CLOUD * layer.dim, rng)[0]
    heights = _require_some(layer.log_density(cloud))
    chosen, radii = _peaks(cloud, heights)
    peaks = cloud[chosen]
    heights = heights[chosen]
    every = np.arange(len(chosen))
    for _ in range(_ROUNDS):
        trials = _bounded(peaks + radii[:, None] * rng.uniform(-1, 1, (_TRIALS * layer.dim, *peaks.shape)))
        values = layer.log_density(trials.reshape(-1, layer.dim)).reshape(trials.shape[:2])
        best = values.argmax(axis=0)
        rose = values[best, every] > heights
        steps = np.ptp(trials[best, every] - peaks, axis=1)
        peaks[rose] = trials[best, every][rose]
        heights[rose] = values[best, every][rose]
        radii = np.maximum(_SHRINK * radii, 2 * steps * rose)
    if layer.dim > 2:  # random trials are slow to close in there
        peaks = np.vstack([peaks, *(_polished(layer, peak) for peak in peaks)])
        heights = layer.log_density(peaks)
    order = np.argsort(-heights)
    return chosen_peak(layer, peaks[order], heights[order])


def _rounding_warnings(margin: Margin, values: Array) -> list[str]:
    """Return a warning if `return_period`, which counts recorded values, would judge these otherwise."""
    recorded = margin.sf(values)
    unrounded = margin.unrounded.sf(values)
    if np.allclose(recorded, unrounded, rtol=_SAME_CHANCE, atol=0):
        return []
    return [
        f"{margin.name!r} is recorded in coarse steps. A design event is its value before rounding, so "
        "return_period, which counts recorded values, gives it another period"
    ]


def _cloud(dim: int, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return directions of every spread, and the log of the density that they were drawn from."""
    directions = rng.standard_normal((size, dim)) * np.resize(_SPREADS, size)[:, None]
    squares = dim * directions.var(axis=1)
    spreads = _SPREADS[:, None]
    log_densities = -squares / (2 * spreads**2) - (dim - 1) * np.log(spreads)
    return _bounded(directions), log_sum(log_densities)


def _bounded(directions: Array) -> Array:
    directions = np.maximum(directions - directions.max(axis=-1, keepdims=True), -FARTHEST_DIRECTION)
    return directions - directions.mean(axis=-1, keepdims=True)


def _peaks(cloud: Array, heights: Array) -> tuple[Array, Array]:
    """Return the highest points that are higher than their neighbours, and how far those neighbours lie."""
    from scipy.spatial import KDTree

    distances, near = KDTree(cloud).query(cloud, 4 * cloud.shape[1])
    tops = np.flatnonzero((heights >= heights[near].max(axis=1)) & (heights > -np.inf))
    tops = tops[np.argsort(-heights[tops])[:_PEAKS]]
    return tops, distances[tops, -1]


def _polished(layer: Layer, start: Array) -> Array:
    """Return the direction of the peak near this one, by a quasi-Newton search."""
    step = layer.resolution.step * np.eye(layer.dim)

    def depth(direction: Array) -> tuple[float, Array]:
        values = layer.log_density(_bounded(np.vstack([direction, direction + step, direction - step])))
        if not np.isfinite(values).all():
            return 1e10, 0 * direction
        return -values[0], (values[1 + layer.dim :] - values[1 : 1 + layer.dim]) / (2 * step.max())

    options = {"maxfun": 60, "ftol": 1e-10, "gtol": layer.resolution.step}
    return _bounded(minimize(depth, start, jac=True, method="L-BFGS-B", options=options).x)


def _ensemble(layer: Layer, size: int, rng: np.random.Generator) -> Array:
    """Resample a cloud by its weights, then move each draw by differences of other resampled points."""
    cloud, log_proposal = _cloud(layer.dim, max(4 * _CLOUD * layer.dim, size), rng)
    weights = _require_some(layer.log_weight(cloud))
    shares = softmax(weights - log_proposal)
    chosen = rng.choice(len(cloud), size, p=shares)
    draws = cloud[chosen]
    weights = weights[chosen]
    for move in range(_MOVES):
        first, second = cloud[rng.choice(len(cloud), (2, size), p=shares)]
        jitter = _SPREADS[move % len(_SPREADS)] * rng.standard_normal(draws.shape) / layer.dim
        trials = draws + (first - second) / np.sqrt(layer.dim) + jitter
        values = np.where(
            np.ptp(trials, axis=1) < FARTHEST_DIRECTION, layer.log_weight(_bounded(trials)), -np.inf
        )
        accepted = values - weights > -rng.standard_exponential(size)
        draws[accepted] = trials[accepted]
        weights[accepted] = values[accepted]
    return layer.events(layer.levels(draws))


def _require_some(heights: Array) -> Array:
    if not (heights > -np.inf).any():
        raise InputError(
            Message(
                "no event of this period has any density within the margins",
                remedy=["give ", LAWS, " that reach further"],
            )
        )
    return heights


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
        warnings = [
            "the density has no peak among these events: it rises towards the edge of the range of "
            f"{end_column!r}, where this one lies"
        ]
    else:
        warnings = _edges(layer, scores[top])
        is_distant = np.abs(scores - scores[top]).max(axis=1) > _DISTANT
        rivals = np.flatnonzero(~is_end & is_distant & (heights > heights[top] + np.log(_NEARLY_AS_LIKELY)))
        if len(rivals):
            values = ", ".join(f"{value:.4g}" for value in events[rivals[0]])
            share = np.exp(heights[rivals[0]] - heights[top])
            warnings.append(
                f"this design event has a distant rival at ({values}), which is {share:.0%} as likely"
            )
        if is_end[0]:
            warnings.append(
                "this design event is the density's highest peak, but the density rises higher still towards "
                f"the edge of the range of {end_column!r}"
            )
    remedy = [_SIZE, " gives an ensemble of the events that have this period"]
    warning = Message("; ".join(warnings), ". One event says little here", remedy=remedy)
    return events[[top]], [warning] if warnings else []


def _edges(layer: Layer, scores: Array) -> list[str]:
    """Name each edge of a margin that an event with these normal scores lies on."""
    warnings = []
    for name, margin, score in zip(layer.columns, layer.margins, scores, strict=True):
        for edge in margin.edges:
            sides = margin.cdf(np.array([np.nextafter(edge.value, -np.inf), edge.value]))
            distance = np.abs(ndtri(interior(sides)) - score).min()
            if distance < (_BESIDE_AN_ATOM if edge.is_atom else _AT_AN_EDGE):
                warnings.append(f"in {name!r} this design event lies at {edge.words}")
                break
    return warnings
