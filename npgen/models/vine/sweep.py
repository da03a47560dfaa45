"""Draws from a vine inside boxes, one column after another (Geweke, Hajivassiliou and Keane).

Each column is drawn within its interval given those before, and weighted by the chance of that, or by
the density at its point. The order brings the bounded columns as early as the trees allow; if nothing
random comes before the last of them, every weight is the same.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...copulas.simulation import Proposals
from ...numerics.arrays import Array, interior

WORK = 2**22  # numbers held at once, of which a row has dim^2
_FIRST_TRIED = 3  # of the most tightly bounded columns, as the start of an order


Known = dict[tuple[int, frozenset[int]], Array]  # conditional cdfs, by column and by what is given


class Link(NamedTuple):
    """An edge, as one of its two columns sees it. ``side`` is that column's place in the pair."""

    partner: int
    law: Any
    side: int


class Sweep:
    """A vine's edges, each under a column and the set that it is given."""

    def __init__(
        self, edges: Iterable[tuple[int, int, Sequence[int], Any]], order: Sequence[int], depth: int
    ) -> None:
        self._own_order = list(order)
        self._depth = depth
        self._links: dict[tuple[int, frozenset[int]], list[Link]] = defaultdict(list)
        self._makers: dict[tuple[int, frozenset[int]], Link] = {}  # of each conditional cdf
        for first, second, given, law in edges:
            for column, link in [(first, Link(second, law, 0)), (second, Link(first, law, 1))]:
                self._links[column, frozenset(given)].append(link)
                self._makers[column, frozenset([*given, link.partner])] = link

    @classmethod
    def of(cls, engine: Any) -> "Sweep":
        """Return the sweep of a vine's engine."""
        laws = [(first, second, given, pair.law) for first, second, given, pair in engine.edges()]
        return cls(laws, [j - 1 for j in engine.order[::-1]], len(engine.trees))

    def cdf_given(self, column: int, given: Sequence[int], u: Array, rows: Array) -> Array:
        """Return a column's cdf at u, given the values that some others have in these rows."""
        known = {(j, frozenset[int]()): rows[j] for j in given} | {(column, frozenset[int]()): interior(u)}
        return np.where((u > 0) & (u < 1), self._cdf(column, frozenset(given), known), u)

    def propose(self, low: Array, high: Array, levels: Array) -> Proposals:
        """Return what `Copula._propose` does."""
        widths = (high - low).max(axis=1)
        order = self._order(widths)
        u = np.empty(low.shape)
        log_weights = np.empty(low.shape[1])
        step = WORK // len(low) ** 2
        for part in (slice(first, first + step) for first in range(0, low.shape[1], step)):
            u[:, part], log_weights[part] = self._run(
                order, widths, low[:, part], high[:, part], levels[:, part]
            )
        last = np.flatnonzero(widths[order] < 1).max(initial=0)
        return Proposals(u, log_weights, are_exact=not widths[order[:last]].any())

    def log_weights(self, low: Array, high: Array, levels: Array) -> Array:
        """Return the weights alone, which need no column after the last bounded one."""
        widths = (high - low).max(axis=1)
        order = self._order(widths)
        order = order[: np.flatnonzero(widths[order] < 1).max() + 1]
        turns = np.zeros(len(low), dtype=int)
        turns[order] = np.arange(len(order))  # the first levels are the most even
        return self._run(order, widths, low, high, levels[turns])[1]

    def _run(
        self, order: list[int], widths: Array, low: Array, high: Array, levels: Array
    ) -> tuple[Array, Array]:
        known: Known = {}
        log_weights = np.zeros(low.shape[1])
        for place, j in enumerate(order):
            chain = [
                (link, self._cdf(link.partner, given, known))
                for link, given in self._chain(j, set(order[:place])) or ()
            ]
            bottom = low[j]
            top = high[j]
            with np.errstate(divide="ignore"):
                for link, other in chain if widths[j] < 1 else ():
                    if not widths[j]:
                        log_weights += np.log(link.law.pdf(_paired(link, top, other)))
                    elif low[j].any():
                        bottom = np.where(low[j] > 0, _through(link, bottom, other), 0)
                    top = np.where(high[j] < 1, _through(link, top, other), 1)
                u = high[j]
                if widths[j]:
                    log_weights += np.log(np.maximum(top - bottom, 0))
                    u = bottom + levels[j] * (top - bottom)
                    for link, other in reversed(chain):
                        u = _through(link, u, other, inverse=True)
            known[j, frozenset()] = interior(np.clip(u, low[j], high[j]))
        return np.array([known[j, frozenset()] for j in sorted(order)]), log_weights

    def _cdf(self, column: int, given: frozenset[int], known: Known) -> Array:
        if (column, given) not in known:
            link = self._makers[column, given]
            rest = given - {link.partner}
            own = self._cdf(column, rest, known)
            other = self._cdf(link.partner, rest, known)
            known[column, given] = _through(link, own, other)
        return known[column, given]

    def _chain(self, column: int, before: set[int]) -> list[tuple[Link, frozenset[int]]] | None:
        """Return the edges, one a tree, that make a column's cdf given those before, if there are such."""
        chain = []
        given = frozenset[int]()
        for _ in range(min(len(before), self._depth)):
            links = [link for link in self._links.get((column, given), ()) if link.partner in before]
            if len(links) != 1:
                return None
            chain.append((links[0], given))
            given |= {links[0].partner}
        return chain

    def _order(self, widths: Array) -> list[int]:
        """Return the order with the fewest free columns ahead of bounded ones."""
        tightest = np.argsort(widths, kind="stable").tolist()
        orders = [
            *filter(None, (self._greedy(first, tightest, widths) for first in tightest[:_FIRST_TRIED])),
            self._own_order,
        ]
        return min(orders, key=lambda order: np.cumsum(widths[order]) @ (1 - widths[order]))

    def _greedy(self, first: int, tightest: list[int], widths: Array) -> list[int]:
        """Add the tightest column that can come next, or else a free one that lets most of them follow."""
        order = [first]

        def ready(before: set[int]) -> list[int]:
            return [j for j in tightest if j not in before and self._chain(j, before) is not None]

        while len(order) < len(widths):
            options = ready(set(order))
            if not options:
                return []
            if widths[options[0]] == 1:
                options.sort(key=lambda j: -(1 - widths[ready({*order, j})]).sum())
            order.append(options[0])
        return order


def _paired(link: Link, own: Array, other: Array) -> Array:
    return np.column_stack([other, own] if link.side else [own, other])


def _through(link: Link, own: Array, other: Array, inverse: bool = False) -> Array:
    """Return a column's cdf given its partner too, or invert that."""
    return link.law.hfunc(_paired(link, own, other), 1 - link.side, inverse)
