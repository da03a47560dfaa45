"""The tilted copula."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ..._errors import FitError
from ...copulas.archimedean.tabulated import TabulatedCopula
from ...copulas.base import Accuracy, Copula, OppositeTails, TailDependence
from ...numerics.arrays import Array, interior
from ...numerics.calculus import invert_increasing
from ...sample.boxes import Boxes
from .conditional import ROUGH_RULE, Conditional
from .factor import RESOLUTIONS, Factor, Resolution, rows_of
from .nodes import Nodes, centred_levels, held_axis, polar_scores
from .splines import score, unscore

_RULES = {Accuracy.RELATIVE: 121}  # nodes in a panel of a box: for 1% at a depth of 1e-9
_DRAWING_RULE = 801  # draws are interpolated between its nodes, so it needs many
_TAU_NODES = (25, 35)  # rows and levels; each node costs a cdf, and they give tau to about 1e-4 as a rule
_FINE_TAU_NODES = (73, 121)  # for a tilt that is sharp, on which those can be out by 0.01 and these by 0.002
_TAU_ERROR = 1e-3  # between the first rule and the rough one, which calls for the fine one
_ROUGH_NODES = (81, 81)  # they give tau and rho to 1e-3 as a rule, with no cdf but their own sums
_TABLE_LEVELS = {81: 121, 201: 171, 641: 371}  # of the conditional cdfs, by the size of a and b
_CHECK_LEVELS = 20  # more than a and b were solved on, so that the check has other nodes
_MARGIN_ERROR = 3e-3  # allowed in a margin's density; a tenth of it would send most fits to finer nodes
_MASS_ERROR = 6e-5  # allowed in the total, which keeps a log-likelihood honest to as much a row
_FAR_OFF = 0.04  # the middle axis leaves a tenth of an error at best, so a larger one goes past it
_CHECKED = 3.2  # the score out to which the margins are held to that: u = 6e-4
_NEGLIGIBLE = 4.8  # the score beyond which lies a mass of 1e-7


class TiltedCopula(Copula):
    """An Archimedean pair whose density is multiplied by a smooth factor, with its margins kept uniform.

    Attributes
    ----------
    start : ArchimedeanCopula
        The copula that it tilts.
    """

    _is_exact = True
    _title = "Tilted copula"
    _no_generator = (
        "a tilted spline has none; use fit.copula.start, the generator that it tilts, or 'radial-spline'"
    )

    def __init__(self, start: TabulatedCopula, factor: Factor) -> None:
        self.start = start
        self._factor = factor
        self.dim = 2

    @cached_property
    def tau(self) -> float:
        """Kendall's tau."""
        tau = self._tau_on(*_TAU_NODES)
        is_settled = abs(tau - self._rough_tau_and_rho[0]) < _TAU_ERROR
        return tau if is_settled else self._tau_on(*_FINE_TAU_NODES)

    def _tau_on(self, rows: int, levels: int) -> float:
        nodes = Nodes.even(self.start, rows, levels)
        logits = unscore(np.array([np.repeat(nodes.held, len(nodes.levels)), nodes.other.ravel()]))
        below = Boxes.below(expit(logits), expit(-logits))
        own = np.exp(self._log_masses(below, Accuracy.ABSOLUTE))
        start = np.exp(self.start._log_masses(below, Accuracy.ABSOLUTE))
        return self.start.tau + 4 * _excess(nodes, self._factor.at(nodes)[0], own, start)

    @cached_property
    def rho(self) -> float:
        """Spearman's rho."""
        nodes = self._nodes
        product = (expit(unscore(nodes.held))[:, None] * expit(unscore(nodes.other))).ravel()
        return self.start.rho + 12 * _excess(nodes, self._at_nodes[0], product, product)

    @property
    def _rough_tau_and_rho(self) -> tuple[float, float]:
        nodes = Nodes.even(self.start, *_ROUGH_NODES)
        own = softmax(self._factor.at(nodes)[0] + nodes.log_weights, axis=1)
        of_start = np.broadcast_to(np.exp(nodes.log_weights), own.shape)
        tau, rho = self.start._rough_tau_and_rho + _tau_and_rho(nodes, own) - _tau_and_rho(nodes, of_start)
        return tau, rho

    @property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, which are the start's, since the tilt fades beyond the data."""
        return self.start.tail_dependence

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """Those of the other two corners, likewise."""
        return self.start.opposite_tails

    def __repr__(self) -> str:
        return f"<Copula: tilted, dim=2, tau={self.tau:.4f}>"

    @property
    def archimedean_part(self) -> TabulatedCopula:
        return self.start

    @cached_property
    def _nodes(self) -> Nodes:
        """Nodes at the rows that a and b were solved on and halfway between, at other levels."""
        rows = self._factor.margins.shape[1]
        return Nodes.even(self.start, 2 * rows - 1, _TABLE_LEVELS[rows])

    @cached_property
    def _at_nodes(self) -> Array:
        """The log of c / c0 on both sides of those nodes."""
        return self._factor.at(self._nodes)

    @cached_property
    def _given(self) -> list[Conditional]:
        """For each column, the distribution of the other given it."""
        return [Conditional(self.start, self._nodes, side) for side in self._at_nodes]

    def _log_ratio(self, logits: Array) -> Array:
        return self._factor(*polar_scores(self.start, *self.start._log_phi_of_logit(logits)), *score(logits))

    def _logpdf(self, u: Array) -> Array:
        return self.start._logpdf(u) + self._log_ratio(logit(interior(u)))

    def _rosenblatt(self, u: Array) -> Array:
        return np.array([u[0], expit(self._given[0].cdf(*logit(u)))])

    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        u = u.copy()
        j = held[0] if held else 0
        if u.size:
            logits = self._given[j].quantile(logit(u[j]), logit(u[1 - j]))
            u[1 - j] = interior(expit(logits))
        return u

    def _invert(self, levels: Array) -> Array:
        second = invert_increasing(lambda v, u: self._rosenblatt(np.array([u, v]))[1], levels[1], levels[0])
        return np.array([levels[0], second])

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        logits = boxes.end_logits
        result = np.empty(len(boxes.counts))
        is_point = boxes.exact.min(axis=0)
        if is_point.any():
            result[is_point] = self.start._log_masses(boxes.take(is_point), accuracy)
            result[is_point] += self._log_ratio(logits[0][:, is_point])
        # Along the narrower side the other's chance is largest. But a cdf that is to be differenced
        # must not change its rule from one point to the next.
        along = boxes.widths.argmin(axis=0) * (accuracy is not Accuracy.ABSOLUTE)
        for j in np.unique(along[~is_point]).tolist():
            chosen = ~is_point & (along == j)
            size = _RULES.get(accuracy, ROUGH_RULE)
            result[chosen] = self._given[j].log_masses(logits[:, [j, 1 - j]][..., chosen], size)
        return result

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        along = boxes.widths.argmin(axis=0)[which]
        draws = np.empty((2, len(which)))
        for j in np.unique(along).tolist():
            order = [j, 1 - j]
            rows = np.flatnonzero(along == j)
            draws[np.ix_(order, rows)] = self._given[j].draw(
                boxes.end_logits[:, order], which[rows], _DRAWING_RULE, rng
            )
        return draws

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        return self if columns == (0, 1) else self._mirrored

    @cached_property
    def _mirrored(self) -> "TiltedCopula":
        return TiltedCopula(self.start, self._factor.mirrored())


class Balanced(NamedTuple):
    """A tilted copula, and the mean of log(c / c0) under it, in nats a row."""

    copula: TiltedCopula
    divergence: float


def balanced(start: TabulatedCopula, factor: Factor) -> Balanced:
    """Refine a and b until the margins are uniform between their nodes too, or raise a `FitError`."""
    worst = 0.0
    for resolution in RESOLUTIONS:
        if worst > _FAR_OFF and resolution.size < RESOLUTIONS[-1].size:
            continue
        factor = factor.refined(start, resolution)
        nodes = _nodes_between(start, resolution)
        log_ratios = factor.at(nodes)
        errors = np.exp(log_ratios + nodes.log_weights).sum(axis=2) - 1
        worst = np.abs(errors[:, np.abs(nodes.held) < _CHECKED]).max()
        if worst < _MARGIN_ERROR and np.abs(errors @ nodes.row_weights).max() < _MASS_ERROR:
            divergence = _excess(nodes, log_ratios[0], log_ratios[0], 0 * log_ratios[0])
            return Balanced(TiltedCopula(start, factor), max(divergence, 0))
    raise FitError(f"its margins' densities stay {worst:.2%} from uniform")


def _nodes_between(start: TabulatedCopula, resolution: Resolution) -> Nodes:
    """Return nodes halfway between the rows that a and b were solved on, where their errors are largest."""
    rows = rows_of(held_axis(resolution.size))
    halfway = (rows[1:] + rows[:-1]) / 2
    levels = centred_levels(resolution.levels + _CHECK_LEVELS)
    return Nodes(start, halfway[np.abs(halfway) < _NEGLIGIBLE], levels)


def _excess(nodes: Nodes, log_ratios: Array, own: Array, start: Array) -> float:
    """Return one mean under the tilt less another under the start, so that errors cancel."""
    shares = softmax(log_ratios + nodes.log_weights, axis=1)
    terms = shares * own.reshape(shares.shape) - np.exp(nodes.log_weights) * start.reshape(shares.shape)
    return float(nodes.row_weights @ terms.sum(axis=1))


def _tau_and_rho(nodes: Nodes, shares: Array) -> Array:
    """Return both, if the nodes have these shares of their rows. The errors are alike for near copulas."""
    weights = nodes.row_weights
    passed = np.cumsum(shares, axis=1) - shares / 2
    given = np.array([np.interp(nodes.held, *row, 0, 1) for row in zip(nodes.other, passed, strict=True)])
    strips = weights[:, None] * given
    cdf = np.cumsum(strips, axis=0) - strips / 2
    tau = 2 * np.sum(np.diff(strips) * (cdf[:, 1:] + cdf[:, :-1])) - 1
    rho = 12 * (weights * expit(unscore(nodes.held))) @ (shares * expit(unscore(nodes.other))).sum(axis=1) - 3
    return np.array([tau, rho])
