"""The mass that a copula gives to boxes.

On the scale x = phi(u), let k entries be exact, let the lowest x of all entries sum to s, and let m
entries have intervals of widths w_j. Apart from the factors |phi'| of the exact entries, the mass is

    sum over the 2^m corners of +- |psi^(k)(s + corner)|  =  prod w_j * E |psi^(k+m)(s + T)|,

with T a sum of uniforms on [0, w_j]. An interval that reaches u = 0 only adds to s. The first form is
exact, and serves a few wide intervals. The second cannot cancel, and serves narrow or many ones. But it needs
a smooth integrand. Under negative dependence psi^(k+m) may rise to a ridge, and then drop to nothing.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, log_sum
from .uniform_sums import LOG_STEEPEST, NEIGHBOURS, UniformSumRule, rates_needed

LogDerivatives = Callable[[Array, Array], Array]  # log |psi^(k)(x)| from log x, with one k a box

_MOST_CORNERED = 4  # wide intervals in a box of one row; with more, quadrature is cheaper than their corners
FEW = 8  # intervals, whose corners cost so little that a hint of a ridge is reason enough
_MOST_CORNERS = 12  # intervals, where quadrature will not do; the corners of more are too many
_CROWD = 8, 0.002  # rows, and their share of all, whose box is worth a fine rule
_WIDE = 0.45  # the fall of log |psi^(k+m)| across an interval at which its two corners no longer cancel
_BEND = 0.1  # in log |psi^(k+m)| across a box; with less, quadrature keeps its accuracy
_PROBE = 0.05  # the step in log x that measures a slope
_BATCH = 2**18  # numbers in the largest array of a quadrature or a sum over corners


def log_widths(log_x_min: Array, log_x_max: Array, bounded: Array | bool) -> Array:
    """Return the log-widths of the bounded intervals from the logs of their ends; else minus infinity."""
    log_ratio = np.minimum(log_x_min - log_x_max, -1e-16)  # two levels can round to one x
    return np.where(bounded, log_x_max + np.log(-np.expm1(log_ratio)), -np.inf)


class Batch(NamedTuple):
    """The masses of some boxes, and the terms that they were summed from."""

    members: Array
    log_masses: Array
    log_x: Array  # of each term, with the boxes on the last axis
    orders: Array
    shares: Array  # of each term in its box's mass; those of far corners are negative
    integrated: Array  # True for an interval whose width is a factor of the mass
    term_means: Callable[[Array], Array]  # a weighted sum over the terms of each interval's part of T


class PhiBoxes:
    """Boxes on the scale of phi.

    Parameters
    ----------
    log_f : callable
    exact, log_start : ndarray of shape (boxes,)
        k and log s.
    log_widths : ndarray of shape (dim, boxes)
        Minus infinity for an entry that has no bounded interval.
    has_frailty : bool
        Whether psi is known to be a Laplace transform, which spares the search for ridges.
    """

    def __init__(
        self,
        log_f: LogDerivatives,
        exact: Array,
        log_start: Array,
        log_widths: Array,
        has_frailty: bool = False,
    ) -> None:
        self.log_f = log_f
        self.exact = exact
        self.log_start = log_start
        self.log_widths = log_widths
        self.has_frailty = has_frailty
        self.orders = exact + np.isfinite(log_widths).sum(axis=0)
        self.log_unit = log_sum(log_widths)

    @cached_property
    def widths(self) -> Array:
        """In units of their sum."""
        return np.exp(self.log_widths - self.log_unit)

    @cached_property
    def _log_slope(self) -> Array:
        here, further = self.log_f(np.array([self.log_start, self.log_start + _PROBE]), self.orders)
        with np.errstate(invalid="ignore"):
            power = np.where(np.isfinite(here), np.abs(here - further) / _PROBE, 0)
        # However flat f is at s, it may bend within a distance of s. The caps keep the rates within floats.
        return np.log(np.clip(power, 1, 1e4)) - self.log_start

    def take(self, chosen: Array) -> "PhiBoxes":
        """Return some of the boxes."""
        log_widths = self.log_widths[:, chosen]
        return PhiBoxes(self.log_f, self.exact[chosen], self.log_start[chosen], log_widths, self.has_frailty)

    def over_corners(self) -> tuple[Array, Array]:
        """Return the log-masses, and each one's share of its largest term: 0 with too many intervals."""
        count = self.orders - self.exact
        log_masses = np.full(len(count), np.nan)
        shares = np.zeros(len(count))
        for how_many in np.unique(count[count <= _MOST_CORNERS]).tolist():
            for members in _batches(np.flatnonzero(count == how_many), 2**how_many):
                batch, shares[members] = self._by_corners(members, np.isfinite(self.log_widths[:, members]))
                log_masses[members] = np.fmax(batch.log_masses, -np.inf)  # a sum that is lost may be negative
        return log_masses, shares

    def log_masses(self, least_share: float, counts: Array) -> Array:
        """Return the log-masses that `integrate` finds."""
        result = np.empty(len(self.exact))
        for batch in self.integrate(least_share, counts):
            result[batch.members] = batch.log_masses
        return result

    def integrate(self, least_share: float, counts: Array) -> Iterator[Batch]:
        """Yield every box once; each needs a bounded interval, and holds so many rows.

        A sum over corners counts if it keeps this share of its largest term.
        """
        wide = self._cornered(counts)
        is_summed = np.zeros(len(self.exact), dtype=bool)
        for members in self._alike(wide):
            batch, shares = self._by_corners(members, wide[:, members])
            is_sound = shares > least_share
            is_summed[members] = is_sound
            if is_sound.all():
                yield batch
            elif is_sound.any():
                yield self._by_corners(members[is_sound], wide[:, members[is_sound]])[0]
        is_crowded = (counts >= max(_CROWD[0], _CROWD[1] * counts.sum())) & (self.orders - self.exact > FEW)
        plain, crowded = (np.flatnonzero(~is_summed & chosen) for chosen in (~is_crowded, is_crowded))
        for members, rule in chain(self.rules(plain), self.rules(crowded, is_fine=True)):
            log_x = self.log_x(members, rule.nodes)
            log_terms = rule.log_terms(self.log_f(log_x, self.orders[members]))
            log_mean = log_sum(log_terms.reshape(-1, len(members)))
            inside = np.isfinite(self.log_widths[:, members])
            log_masses = log_mean + np.where(inside, self.log_widths[:, members], 0).sum(axis=0)
            shares = np.exp(log_terms - np.maximum(log_mean, -1e300))
            yield Batch(members, log_masses, log_x, self.orders[members], shares, inside, rule.term_means)

    def _cornered(self, counts: Array) -> Array:
        """Mark the intervals whose corners are summed: a few wide ones, or all of a box with a ridge."""
        wide = self.log_widths + self._log_slope > np.log(_WIDE)
        # The rows of a box share its error, which a fit would bend to. They share its cost too.
        wide &= wide.sum(axis=0) <= np.minimum(_MOST_CORNERED + np.log2(np.maximum(counts, 1)), _MOST_CORNERS)
        if self.has_frailty:
            return wide
        return np.where(self._has_ridge(wide), np.isfinite(self.log_widths), wide)

    def _has_ridge(self, wide: Array) -> Array:
        """Tell where psi^(k) falls ever faster, as no frailty's does, and the corners are not too many."""
        log_x = np.logaddexp(self.log_start, self.log_unit + np.log([0.5, 1])[:, None])
        with np.errstate(divide="ignore"):
            here, middle, far = self.log_f(np.vstack([self.log_start, log_x]), self.exact)
        steady_fall = np.exp(np.minimum(self._log_slope + self.log_unit, LOG_STEEPEST))
        count = self.orders - self.exact
        is_bent = (count <= FEW) & ~wide.any(axis=0) & (here + far < 2 * middle - _BEND)
        return is_bent | (count <= _MOST_CORNERS) & (far < here - steady_fall - _BEND)

    def _alike(self, wide: Array) -> Iterator[Array]:
        """Yield batches of boxes that have as many wide intervals, and all or none of which have others."""
        count = wide.sum(axis=0)
        has_narrow = self.exact + count < self.orders
        for how_many, with_narrow in product(range(1, count.max() + 1), (False, True)):
            members = np.flatnonzero((count == how_many) & (has_narrow == with_narrow))
            yield from _batches(members, 2**how_many)

    def rules(self, chosen: Array, is_fine: bool = False) -> Iterator[tuple[Array, UniformSumRule]]:
        """Yield the chosen boxes in batches, each with its rule."""
        steepest = np.exp(np.minimum(self._log_slope + self.log_unit, LOG_STEEPEST))
        needed = rates_needed(self.widths[:, chosen], steepest[chosen])
        for n_rates in np.unique(needed).tolist():
            numbers = n_rates * (3 * min(n_rates, NEIGHBOURS) + len(self.widths))
            for members in _batches(chosen[needed == n_rates], numbers):
                yield members, UniformSumRule(self.widths[:, members], steepest[members], n_rates, is_fine)

    def log_x(self, members: Array, t: Array) -> Array:
        """Return log(s + T), for T in units of the sum of the widths."""
        return np.logaddexp(self.log_start[members], self.log_unit[members] + np.log(t))

    def _by_corners(self, members: Array, wide: Array) -> tuple[Batch, Array]:
        """Sum over the corners of the wide intervals, and integrate over the narrow ones at each corner.

        All these boxes have as many wide intervals, and either all or none have narrow ones.
        """
        log_widths = self.log_widths[:, members]
        count = int(wide[:, 0].sum())
        narrow = np.isfinite(log_widths) & ~wide
        columns = np.nonzero(wide.T)[1].reshape(len(members), count).T
        log_x = self.log_start[None, members]
        signs = np.ones((1, 1))
        for log_width in np.take_along_axis(log_widths, columns, axis=0):
            log_x = np.vstack([log_x, np.logaddexp(log_x, log_width)])
            signs = np.vstack([signs, -signs])
        orders = self.orders[members] - count
        rule = None
        if narrow.any():
            log_narrow = np.where(narrow, log_widths, -np.inf)
            log_unit = log_sum(log_narrow)
            rule = UniformSumRule(np.exp(log_narrow - log_unit), np.zeros(len(members)), 1)
            log_x = np.logaddexp(log_x, log_unit + np.log(rule.nodes))
            log_values = rule.log_terms(self.log_f(log_x, orders))
        else:
            log_x = log_x[None]
            log_values = self.log_f(log_x, orders)
        log_largest = log_values[:, 0].max(axis=0)
        with np.errstate(all="ignore"):  # where the sum is lost, which the caller sees by its share
            terms = signs * np.exp(log_values - log_largest)
            share = terms.sum(axis=(0, 1))
            log_masses = log_largest + np.log(share) + np.where(narrow, log_widths, 0).sum(axis=0)
            shares = terms / share

        def term_means(weights: Array) -> Array:
            is_far = np.arange(2**count) >> np.arange(count)[:, None] & 1
            means = np.zeros(wide.shape)
            np.put_along_axis(means, columns, is_far @ weights.sum(axis=0), axis=0)
            means *= self.widths[:, members]
            if rule is not None:
                of_narrow = rule.term_means(weights.sum(axis=1, keepdims=True))
                means += np.exp(log_unit - self.log_unit[members]) * of_narrow
            return means

        return Batch(members, log_masses, log_x, orders, shares, narrow, term_means), share


def _batches(members: Array, numbers_each: int) -> list[Array]:
    size = _BATCH // numbers_each + 1
    return [members[first : first + size] for first in range(0, len(members), size)]
