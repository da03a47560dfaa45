"""Design events: among those with one return period, the most likely, or a sample of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from .._arguments import choice, number, random_generator, whole
from .._errors import LAWS, InputError, Message, warn
from .._types import Columns, Kind, Margins, Rng
from ..copulas.base import Copula
from ..copulas.internal import require_density, require_exact
from ..copulas.level_sets import FARTHEST_DIRECTION
from ..estimators.result import Fit
from ..margins.base import Margin
from ..numerics.arrays import Array, log_sum
from .layer import Layer
from .peaks import chosen_peak
from .periods import KINDS, chance_of
from .subject import Subject, extrapolation, subject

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


def design_event(
    fit: Fit | Copula,
    period: float,
    *,
    kind: Kind = "kendall",
    interval: float = 1.0,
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
        As in `return_period`, and continuous. The data's own take a kernel estimate as their density.
    size : int, optional
        Draw this many events from the law of a row, given that it has this period.
    rng : int, numpy.random.Generator or None
        For the ensemble. The most likely event does not depend on it.

    Returns
    -------
    pandas.DataFrame
        In the data's own units: one row, or ``size`` of them. They are not rounded as the data may be.

    See Also
    --------
    return_period : The period of a given event.
    fit_margins : Margins that reach beyond the record.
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
    chance = float(chance_of(number("period", period), interval))
    layer = layer_of(asked, kind, chance)
    if size is None:
        events, doubts = most_likely(layer)
    else:
        events = _ensemble(layer, whole("size", size, 1, _MAX_SIZE), random_generator(rng))
        doubts = []
    for margin, values in zip(asked.margins, events.T, strict=True):
        doubts += margin.doubts(values) + _rounding_doubts(margin, values)
    warn([*asked.doubts, *doubts, *extrapolation(fit, chance)])
    return pd.DataFrame(events, columns=list(asked.columns))


def layer_of(asked: Subject, kind: str, chance: float) -> Layer:
    """Return the events with this chance of being exceeded, if they have a density to be judged by."""
    require_exact(asked.copula, "a design event")
    require_density(asked.copula)
    for margin in asked.margins:
        if margin.is_discrete:
            raise InputError(
                Message(
                    f"a design event needs a density, and the margin of {margin.name!r} is discrete",
                    remedy=["give it a continuous law in ", LAWS],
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


def _rounding_doubts(margin: Margin, values: Array) -> list[str]:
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
    step = 1e-4 * np.eye(layer.dim)

    def depth(direction: Array) -> tuple[float, Array]:
        values = layer.log_density(_bounded(np.vstack([direction, direction + step, direction - step])))
        if not np.isfinite(values).all():
            return 1e10, 0 * direction
        return -values[0], (values[1 + layer.dim :] - values[1 : 1 + layer.dim]) / (2 * step.max())

    options = {"maxfun": 60, "ftol": 1e-10, "gtol": 1e-4}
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
                remedy=["empirical ones end with the data, so pass ", LAWS, " to extrapolate"],
            )
        )
    return heights
