"""The joint density of new rows, in the data's units."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import InputError, listed, warn
from .._types import Data, Margins
from ..copulas.base import Accuracy, Copula
from ..copulas.importance import normal_scores
from ..estimation.likelihood import blurred_logliks, has_edge
from ..fitting.result import Fit, inside
from ..margins.base import Margin, Observation, chance_between
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.flags import DETECTED, OBSERVED
from ..sample.names import label, matches
from ..sample.tables import as_table, named_columns
from .subject import as_mapping, subject

_FLAT = 0.05  # in normal scores: across a narrower interval, a simulated model's density is taken as level
_NARROWEST = 1e-9  # the same for any other model, whose formula then loses its digits
_NEAR_ONE = 1e-6  # from which only 1 - u has the digits of a level
_RAREST = 1e-300  # a level beyond which a margin's own chances underflow


def logpdf(fit: Fit | Copula, rows: Data, margins: Margins = None) -> Array:
    """Return the joint log-density of some rows, in the data's units.

    It is the copula's log-density plus those of the margins. A count, an atom such as the 0 of a dry day,
    or a value rounded to steps of over 2% of the interquartile range, gives its mass. A missing value is
    integrated out.

    Parameters
    ----------
    fit : Fit, Vine, or a copula with ``margins``
        It must have a density.
    rows : array_like or DataFrame
        Named columns are matched by name. Flags such as "zinc_detected" and "loss_observed" make a value a
        limit, which gives the mass beyond it. Other columns are ignored.
    margins : result of `fit_margins`, name of a distribution, or list or dict of names or SciPy distributions
        By default each is the data's own, with fitted tails. Here that gives a little density to any value
        that the column could hold, however far beyond its data.

    Returns
    -------
    ndarray
        One value a row.

    See Also
    --------
    Copula.logpdf : The copula's part alone, on the uniform scale.
    simulate : Draw rows from the same distribution, given the same margins.

    Examples
    --------
    >>> import npgen
    >>> from scipy.stats import norm
    >>> npgen.logpdf(npgen.Independence(), [[0, 0]], margins=[norm(), norm()]).round(4).tolist()
    [-1.8379]
    """
    asked = subject(fit, margins, "logpdf")
    asked.copula.require_density()
    values, below, above, warnings = _values(rows, asked.columns)
    columns = [_seen(*each) for each in zip(asked.margins, values, below, above, strict=True)]
    of_margins, levels, survivals = (np.stack(part, axis=-2) for part in zip(*columns, strict=True))
    result = of_margins.sum(axis=0)
    has_value = ~np.isnan(values)
    n = fit.n if isinstance(fit, Fit) and margins is None else 0
    patterns, pattern_of = np.unique(has_value, axis=1, return_inverse=True)
    for k, pattern in enumerate(patterns.T):
        chosen = (pattern_of.ravel() == k) & (result > -np.inf)
        if pattern.sum() > 1 and chosen.any():
            result[chosen] += _of_copula(
                asked.copula, pattern, levels[..., chosen], survivals[..., chosen], n
            )
    is_censored = isinstance(fit, Fit) and (inside(fit).shares.censored or inside(fit).shares.undetected)
    is_beyond = has_value & (np.minimum(levels[1], survivals[0]) < _RAREST) & np.isfinite(of_margins)
    far = [name for name, rows_beyond in zip(asked.columns, is_beyond, strict=True) if rows_beyond.any()]
    of_far = (
        f"some values of {listed(far)} are rarer than {_RAREST:g}, and the copula's part takes them as that"
    )
    warn([*asked.warnings, *(warnings if is_censored else []), *[of_far] * bool(far)])
    return result


def _values(rows: Any, columns: tuple) -> tuple[Array, Array, Array, list[str]]:
    """Return the columns' values, whether the truth lies below or above each, and a warning of others."""
    named = named_columns(as_mapping(rows))
    if named is not None:
        keys = [label(key) for key, _ in named]
        found: list[Any] = matches(columns, keys)
    if named is None or (not any(j is not None for j in found) and _are_unnamed(columns, keys)):
        table = as_table(np.atleast_2d(rows) if np.ndim(rows) == 1 else rows, "rows")
        if len(table.columns) != len(columns):
            raise InputError(f"rows must have the fit's {len(columns)} columns, not {len(table.columns)}")
        none = np.zeros(table.values.T.shape, dtype=bool)
        return _finite(table.values.T), none, none, []
    if None in found:
        lacking = [name for name, j in zip(columns, found, strict=True) if j is None]
        raise InputError(f"rows has no column {listed(lacking)}; fill one with NaN to integrate it out")
    flags = [matches([f"{name}{suffix}" for name in columns], keys) for suffix in (DETECTED, OBSERVED)]
    flags = [[None if j in found else j for j in places] for places in flags]  # a fitted column is no flag
    used = [j for j in (*found, *flags[0], *flags[1]) if j is not None]
    cells = {j: named[j][1] if np.ndim(named[j][1]) else [named[j][1]] for j in used}
    table = as_table({keys[j]: cells[j] for j in used}, "rows")
    by_place: dict[Any, Array] = dict(zip(used, table.values.T, strict=True))
    unflagged = np.ones(len(table.rows))
    below, above = (np.array([by_place.get(j, unflagged) == 0 for j in places]) for places in flags)
    others = [key for j, key in enumerate(keys) if j not in used]
    warning = f"{listed(others)} in rows are ignored; a flag counts only if it is named as 'loss_observed' is"
    return _finite(np.array([by_place[j] for j in found])), below, above, [warning] * bool(others)


def _are_unnamed(columns: tuple, keys: list) -> bool:
    """Tell whether one side has only the labels of an array or of pandas, which name nothing."""
    return columns == tuple(f"x{j + 1}" for j in range(len(columns))) or keys == list(range(len(keys)))


def _finite(values: Array) -> Array:
    if np.isinf(values).any():
        raise InputError("rows holds an infinite value; correct it, or make it missing")
    return values


def _seen(margin: Margin, values: Array, is_below: Array, is_above: Array) -> Observation:
    """Return what a margin says of values, limits and gaps."""
    log_size = np.zeros(len(values))
    levels = np.array([np.zeros(len(values)), np.ones(len(values))])
    survivals = 1 - levels
    has_value = ~np.isnan(values)
    is_value = has_value & ~is_below & ~is_above
    with np.errstate(divide="ignore"):
        log_size[is_value], levels[:, is_value], survivals[:, is_value] = margin.seen(values[is_value])
        for end, is_limit in enumerate([is_above & has_value, is_below & has_value]):
            if is_limit.any():
                levels[end, is_limit] = margin.unrounded.cdf(values[is_limit])
                survivals[end, is_limit] = margin.unrounded.sf(values[is_limit])
                log_size[is_limit] = np.log(chance_between(levels, survivals)[is_limit])
    return Observation(log_size, levels, survivals)


def _of_copula(copula: Copula, has_value: Array, levels: Array, survivals: Array, n: int) -> Array:
    """Return the log of the copula's mean density in each box. Gaps drop out where a formula allows.

    Margins that were estimated from n rows may move a row over the edge of a support.
    """
    with suppress(InputError):
        copula = copula.of_columns(tuple(np.flatnonzero(has_value).tolist()))
        levels = levels[:, has_value]
        survivals = survivals[:, has_value]
    ends = np.array([levels, survivals])
    middles = np.maximum(ends.mean(axis=1, keepdims=True), _RAREST)
    low, high = normal_scores(Boxes.of(*np.where(ends > 0, np.maximum(ends, _RAREST), 0)))
    with np.errstate(invalid="ignore"):  # both ends may be infinite
        is_interval = high - low > (_NARROWEST if copula._is_exact else _FLAT)
    distinct, place = np.unique(np.where(is_interval, ends, middles), axis=3, return_inverse=True)
    boxes = Boxes.of(*distinct)
    is_plain = np.where(boxes.exact, boxes.end_survivals[0], boxes.widths).min(axis=0) > _NEAR_ONE
    log_masses = np.empty(len(is_plain))
    for chosen, accuracy in ((is_plain, Accuracy.LIKELIHOOD), (~is_plain, Accuracy.ROUGH)):
        if chosen.any():
            log_masses[chosen] = copula._row_masses(boxes.take(chosen), accuracy)
    is_lost = np.isneginf(log_masses)
    if n and has_edge(copula) and is_lost.any():
        log_masses[is_lost] = blurred_logliks(copula, boxes.take(is_lost), n)
    log_volumes = np.log(np.where(boxes.exact, 1, boxes.widths)).sum(axis=0)
    return (log_masses - log_volumes)[place.ravel()]
