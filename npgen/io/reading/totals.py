"""Rows that sum or summarise their neighbours, whatever they are called and wherever they stand."""

from typing import Any

import numpy as np

from ...numerics.arrays import Array

_FEWEST_TERMS = 3  # rows that are not all 0; made-up or cumulative data are often the sum of two
_COINCIDENCE = 1e-4  # the chance of matching so many digits by accident, below which a row is a total
_NEAR = 0.02  # of the sum; a total may count rows that are not shown
_MOST_DECIMALS = 9  # beyond which a column counts as unrounded
_MOST_STEPS = 1e12  # that a sum of floats still resolves
_ROUNDING = 0.6  # of a unit; a little over half, as the terms may have been rounded later
_DENSEST = 2  # interquartile ranges; no likelier are values near the mean than if spread evenly over these
LAST_ROWS = 8  # that may be statistics of a table; pandas describes one by so many
_FIRST_REACH = 512  # rows in which a total is sought at first, which keeps the work linear


def totals_in(values: Array, is_labelled: Array) -> Array:
    """Return True for each row that is a total. The values have NaN for any gap or word.

    A row that is labelled as a total need only be near the sum since the last such row, or of all the others.
    """
    units = np.array([_unit(column) for column in values.T])
    is_total = np.zeros(len(values), dtype=bool)
    places = np.flatnonzero(is_labelled)
    whole = np.nansum(values[~is_labelled], axis=0)
    for start, place in zip(np.append(0, places + 1), places, strict=False):
        sums = [np.nansum(values[start:place], axis=0), whole]
        is_total[place] = (np.isclose(values[place], sums, rtol=_NEAR) & (values[place] != 0)).any()
    if 2 * is_total.sum() <= len(places):  # the label is a category, such as a total loss
        is_total[:] = False
    while True:  # subtotals hide the total above them, so each round finds one level
        rows = np.flatnonzero(~is_total)
        found = _lowest_totals(values[rows], units)
        if not found:
            break
        is_total[rows[found]] = True
    return is_total


def last_statistics(values: Array, is_total: Array, is_named: Array) -> tuple[int, Array]:
    """Return the first of the last rows that is a moment of those above beyond chance, and mark statistics.

    A quantile or a count could be a row of data, so it is one only beside a moment. A row that is named as
    a statistic may match by chance.
    """
    import pandas as pd

    units = np.array([_unit(column) for column in values.T])
    table = pd.DataFrame(np.where(np.isfinite(values), values, np.nan))
    spreads = _DENSEST * table[:_FIRST_REACH].quantile([0.25, 0.75]).diff().to_numpy()[1]
    is_statistic = np.zeros(len(values), dtype=bool)
    for end in range(len(values))[_FEWEST_TERMS + 1 :][-LAST_ROWS:]:
        data, last = table[:end][~is_total[:end]], values[end:]
        count, mean, variance = data.count(), data.mean(), data.var()
        spread, plain_variance = np.sqrt(variance), variance * (count - 1) / count
        moments = [data.sum(), mean, spread, np.sqrt(plain_variance), variance, plain_variance]
        moments += [spread / np.sqrt(count)]
        moments += [data.skew(), data.kurt(), spread / mean, 100 * spread / mean, data.max() - data.min()]
        are_moments = _are_among(last, moments, units)
        if not are_moments.any():  # as in nearly every file, which is spared the sorting for quantiles
            continue
        others = [count, *data.quantile(np.arange(5) / 4).to_numpy()]
        are_statistics = are_moments | _are_among(last, others, units)
        chances = np.where(np.isfinite(last), units / np.fmax(spreads, units), 1).prod(axis=1)
        is_led = np.logical_and.accumulate(are_statistics | is_total[end:])
        # Before rows that may be data, a coincidence would cost a refusal, so it must be rarer still.
        rare = _COINCIDENCE if is_led.all() else _COINCIDENCE / (LAST_ROWS * len(moments))
        is_telling = are_moments & ((chances < rare) | is_named[end:])
        is_subtotal = is_total[end:] & ~is_led.all()  # which data may well follow
        if (is_led & is_telling & ~is_subtotal).any():
            is_statistic[end:] = are_statistics
            return end, is_statistic
    return len(values), is_statistic


def _are_among(rows: Array, statistics: list[Any], units: Array) -> Array:
    """Tell whether the filled cells of each row are those of one statistic."""
    agrees = (np.abs(rows[:, None] - np.array(statistics)) <= _ROUNDING * units) | np.isnan(rows)[:, None]
    return agrees.all(axis=2).any(axis=1) & np.isfinite(rows).any(axis=1)


def _lowest_totals(values: Array, units: Array) -> list[int]:
    """Follow the groups of rows from the top. One row may lie between two, such as a higher total."""
    found = []
    start = 0
    reach = _FIRST_REACH
    while start < len(values):
        for first in (start, start + 1):
            group = _group(values[first : first + reach], units)
            if group:
                found.append(first + group[0])
                start = first + group[1]
                reach = _FIRST_REACH
                break
        else:
            if start + reach >= len(values):
                break
            reach *= 8
    return found


def _group(values: Array, units: Array) -> tuple[int, int] | None:
    """Return the place of the total and the length of the first group, if it begins or ends with its sum."""
    if len(values) <= _FEWEST_TERMS:
        return None
    terms = np.nan_to_num(values, posinf=0, neginf=0)
    ends_with = _are_sums(values[1:], terms[:-1], units)
    begins_with = _are_sums(values[:1], terms[1:], units)
    if not (ends_with | begins_with).any():
        return None
    last = int((ends_with | begins_with).argmax()) + 1
    return last if ends_with[last - 1] else 0, last + 1


def _are_sums(claimed: Array, terms: Array, units: Array) -> Array:
    """Tell, for each number of the first terms, whether most filled cells are their sum but for rounding."""
    counts = np.cumsum(terms.any(axis=1))
    errors = np.abs(claimed - terms.cumsum(axis=0))
    matches = errors <= units * np.sqrt(counts)[:, None]
    with np.errstate(all="ignore"):
        chances = np.where(matches, np.minimum((2 * errors + units) / np.abs(claimed), 1), 1).prod(axis=1)
    # A total of positive values is far above them, which a row of data seldom is.
    chances /= np.maximum(counts, 1) if terms.min() >= 0 else 1 / np.sqrt(np.maximum(counts, 1))
    is_most = 2 * matches.sum(axis=1) > np.isfinite(claimed).sum(axis=1) - (
        np.isfinite(claimed).sum(axis=1) > 2
    )
    return is_most & (counts >= _FEWEST_TERMS) & (chances < _COINCIDENCE)


def _unit(column: Array) -> float:
    """Return the step in which a column is recorded."""
    values = column[np.isfinite(column)][:_FIRST_REACH]
    size = np.abs(values).max(initial=0)
    places = next(
        (k for k in range(_MOST_DECIMALS) if np.array_equal(values.round(k), values)), _MOST_DECIMALS
    )
    if size * 10**places > _MOST_STEPS:
        return size / _MOST_STEPS
    return max(np.gcd.reduce(np.rint(values * 10**places).astype(int)), 1) / 10**places
