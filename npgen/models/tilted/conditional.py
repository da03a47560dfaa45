"""One column of a tilted copula given the other, and from that the mass of a box and draws inside one."""

from functools import cache, cached_property

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit, softmax

from ..._errors import NO_MASS, InputError
from ...copulas.archimedean.tabulated import TabulatedCopula
from ...numerics.arrays import Array, interior, log_exprel, log_spread
from .nodes import Nodes, conditional_log_phi, conditional_logit, held_axis, level_axis
from .splines import Spline, score, unscore

ROUGH_RULE = 41  # nodes in a panel: for 1e-6 in the body of a smooth copula
_RULE_ERROR = 1e-4  # allowed in a mass by that rule; the tables themselves are little better
_MOST_REFINEMENT = 32  # which bounds the time; it resolves a ridge as narrow as 0.003 of a panel
_PROBED_LEVELS = np.linspace(0.05, 0.95, 19)  # with fewer, a rule's errors might all be small by chance
_DEEPEST = 30  # in logits: how near to the ends of a panel its rule reaches
_EVALUATIONS = 2**16  # at once


class Conditional:
    """The cdf of one column given the other, as a shift in the logit of the start's. All go by logits."""

    def __init__(self, start: TabulatedCopula, nodes: Nodes, log_ratios: Array) -> None:
        self._start = start
        shifts = _logit_cdfs(log_ratios + nodes.log_weights) - _logit_cdfs(nodes.log_weights[None])
        self._shift = Spline.through(shifts, held_axis(len(nodes.held)), level_axis(len(nodes.levels)))
        self._most_shift = np.abs(shifts).max() + 1
        self._medians = nodes.held, nodes.other[:, len(nodes.levels) // 2]

    def cdf(self, held: Array, other: Array) -> Array:
        """Return the logit of the cdf."""
        level = conditional_logit(self._start, held, other)
        return level + self._shift(score(held), score(level))

    def quantile(self, held: Array, level: Array) -> Array:
        """Invert `cdf`, to about 1e-5."""
        found = find_root(
            lambda x, goal, at: x + self._shift(at, score(x)) - goal,
            (level - 2 * self._most_shift, level + 2 * self._most_shift),
            args=(level, score(held)),
            tolerances={"xatol": 1e-6, "fatol": 1e-6},
            maxiter=100,
        )
        log_y = conditional_log_phi(self._start, self._start._log_phi_of_logit(held), found.x)
        return self._start._logit_psi(log_y)

    def log_masses(self, logits: Array, size: int) -> Array:
        """Integrate over the held column, which comes first, by at least this many nodes on each panel."""
        result = np.empty(logits.shape[2])
        is_point = logits[0, 0] == logits[1, 0]
        if is_point.any():
            result[is_point] = _between(*self._cdfs(logits[0, 0, is_point], logits[:, 1, is_point]))
        if not is_point.all():
            result[~is_point] = self._integrals(logits[..., ~is_point], _refined(size, self._refinement))
        with np.errstate(divide="ignore"):
            return np.log(result)

    def draw(self, logits: Array, which: Array, size: int, rng: np.random.Generator) -> Array:
        """Return the logits of a draw from each of the boxes that ``which`` names."""
        held = logits[0, 0, which]
        for i in np.unique(which[held < logits[1, 0, which]]):
            (terms,), (places,) = self._terms(logits[..., [i]], size)
            if not terms.any():
                raise InputError(NO_MASS)
            passed = (np.cumsum(terms) - terms / 2) / terms.sum()
            is_drawn = which == i
            has_mass = terms > 0
            held[is_drawn] = np.interp(rng.random(is_drawn.sum()), passed[has_mass], places[has_mass])
        low, high = self._cdfs(held, logits[:, 1, which])
        share = interior(rng.random(len(which)))
        below = (1 - share) * expit(low) + share * expit(high)
        above = (1 - share) * expit(-low) + share * expit(-high)
        other = self.quantile(held, np.log(interior(below)) - np.log(interior(above)))
        return np.array([held, np.clip(other, *logits[:, 1, which])])

    @cached_property
    def _refinement(self) -> int:
        """How many times the nodes a rule needs, as a start with several ridges puts steps inside a panel.

        The test is the other column's margin, whose integrals cross every ridge.
        """
        boxes = np.full((2, 2, len(_PROBED_LEVELS)), -np.inf)
        boxes[1, 0] = np.inf
        boxes[1, 1] = logit(_PROBED_LEVELS)
        refinement = 1
        masses = self._integrals(boxes, ROUGH_RULE)
        while refinement < _MOST_REFINEMENT:
            finer = self._integrals(boxes, _refined(ROUGH_RULE, 2 * refinement))
            if np.abs(finer - masses).max() < _RULE_ERROR:
                break
            refinement *= 2
            masses = finer
        return refinement

    def _integrals(self, logits: Array, size: int) -> Array:
        """Return the masses of boxes in which the held column has an interval."""
        parts = np.array_split(logits, logits.shape[2] * size // _EVALUATIONS + 1, axis=2)
        return np.concatenate([self._terms(part, size)[0].sum(axis=1) for part in parts])

    def _cdfs(self, held: Array, ends: Array) -> Array:
        """Return the logits of the cdf at both ends of an interval. An open end needs no table."""
        result = np.empty((2, *held.shape))
        for side, end in zip(result, ends, strict=True):
            closed = np.isfinite(end.ravel())
            side[:] = end
            if closed.any():
                side[closed] = self.cdf(held[closed], end[closed])
        return result

    def _terms(self, logits: Array, size: int) -> tuple[Array, Array]:
        """Return the terms of each box's mass, and the held column's logit at each.

        The integrand steps where the other column's median crosses an end of its interval. Panels are
        cut there, and each has a rule that is dense at both of its ends.
        """
        crossings = unscore(np.interp(score(logits[:, 1]), *self._medians))
        steps = np.where(np.isinf(logits[:, 1]), -np.inf, crossings)
        edges = np.sort([*logits[:, 0], *np.clip(steps, *logits[:, 0])], axis=0).T
        low = edges[:, :-1]
        high = edges[:, 1:]
        widths = _between(low, high)
        box, panel = np.nonzero(widths > 0)
        width = widths[box, panel, None]
        z, weights = _panel_rule(size)
        held = np.log(expit(low[box, panel, None]) + width * expit(z))
        held -= np.log(expit(-high[box, panel, None]) + width * expit(-z))
        terms, places = np.zeros((2, len(edges), 3, size))
        terms[box, panel] = width * weights * _between(*self._cdfs(held, logits[:, 1, box, None]))
        places[box, panel] = held
        return terms.reshape(len(edges), 3 * size), places.reshape(len(edges), 3 * size)


def _between(low: Array, high: Array) -> Array:
    """Return the chance between two logits."""
    side = np.where(low > 0, -1.0, 1.0)  # chances are counted from the nearer end, which keeps their digits
    return np.maximum(side * (expit(side * high) - expit(side * low)), 0)


def _refined(size: int, refinement: int) -> int:
    """Return the size of the rule whose steps are so many times shorter."""
    return (size - 1) * refinement + 1


@cache
def _panel_rule(size: int) -> tuple[Array, Array]:
    """Return the logits and the weights of the tanh-sinh rule on (0, 1)."""
    t = np.linspace(-1, 1, size) * np.arcsinh(_DEEPEST / 2)
    logits = 2 * np.sinh(t)
    return logits, softmax(log_spread(logits) + np.log(np.cosh(t)))


def _logit_cdfs(log_densities: Array) -> Array:
    """Integrate along each row: exponentially in each cell, with a correction for its curvature."""
    rises = np.diff(log_densities)
    cells = log_densities[:, :-1] + log_exprel(rises) - np.gradient(rises, axis=1) / 12
    cells = np.hstack([log_densities[:, :1], cells, log_densities[:, -1:]])  # about what lies beyond
    below = np.logaddexp.accumulate(cells[:, :-1], axis=1)
    return below - np.logaddexp.accumulate(cells[:, :0:-1], axis=1)[:, ::-1]
