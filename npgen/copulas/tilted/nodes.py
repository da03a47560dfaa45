"""The a(u) and b(v) that give a tilted copula uniform margins.

Each row of nodes holds one column at a score, and the other at its conditional quantiles under the start.
So the nodes follow the mass, however strong the dependence. The start is symmetric, so the same nodes
serve for holding the other column: arrays with a first axis of 2 have one side for each.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_softmax, softmax

from ..._errors import FitError
from ..._numerics import Array
from ..tabulated.copula import TabulatedCopula
from .splines import Axis, log_score_density, score, unscore
from .start import conditional_log_phi, polar_scores

HELD_REACH = 6.0  # of the held column's score: u = 1e-14
_LEVEL_REACH = 6.7  # of the conditional level's score: 1e-20, since a tilt can raise such a chance to 1e-9
_TOLERANCE = 1e-6  # in the log of a margin's density
_MAX_STEPS = 40
_BACKTRACKS = 2.0 ** np.arange(12)


class Balance(NamedTuple):
    """The coefficients of a and b, with each row's conditional law and the slopes of its log-total."""

    coefficients: Array
    shares: Array
    jacobian: Array


class Nodes:
    """A quadrature rule under the start, with this many rows and this many levels in each."""

    def __init__(self, start: TabulatedCopula, rows: int, levels: int) -> None:
        self.held = Axis(HELD_REACH, rows)
        self.level = Axis(_LEVEL_REACH, levels)
        log_x = start._log_phi_of_logit(unscore(self.held.nodes))[:, None]
        log_y = conditional_log_phi(start, log_x, unscore(self.level.nodes))
        self.other = score(start._logit_psi(log_y))
        self.w, self.s = polar_scores(start, log_x, log_y)
        self.row_weights = softmax(log_score_density(self.held.nodes))
        self.log_weights = log_softmax(log_score_density(self.level.nodes))

    @cached_property
    def held_basis(self) -> Array:
        """The B-splines of a or b at the rows."""
        return self.held.basis(self.held.nodes).toarray()

    @cached_property
    def other_basis(self) -> csr_array:
        """The same at the other column of every node."""
        return self.held.basis(self.other)

    def log_ratios(self, tilt: Array, coefficients: Array) -> Array:
        """Return log(c / c0) at the nodes, given f there."""
        of_other = (self.other_basis @ coefficients[::-1].T).T.reshape(tilt.shape)
        return tilt + (coefficients @ self.held_basis.T)[..., None] + of_other

    def balance(self, tilt: Array, guess: Array) -> Balance:
        """Make every row's total 1, by Newton's method; Sinkhorn's scaling crawls under strong dependence."""
        errors, shares = self._errors(tilt, guess)
        for _ in range(_MAX_STEPS):
            jacobian = self._jacobian(shares)
            step = solve_balanced(jacobian, errors.reshape(-1, 1)).reshape(guess.shape)
            if _misfit(errors) < _TOLERANCE:
                return Balance(guess - step, shares, jacobian)
            for length in 1 / _BACKTRACKS:
                trial = self._errors(tilt, guess - length * step)
                if _misfit(trial[0]) < _misfit(errors):
                    break
            else:
                break
            guess = guess - length * step
            (errors, shares) = trial
        raise FitError("its margins could not be made uniform")

    def _errors(self, tilt: Array, coefficients: Array) -> tuple[Array, Array]:
        terms = self.log_ratios(tilt, coefficients) + self.log_weights
        top = terms.max(axis=2, keepdims=True)
        terms = np.exp(terms - top)
        totals = terms.sum(axis=2, keepdims=True)
        return (top + np.log(totals))[..., 0], terms / totals

    def _jacobian(self, shares: Array) -> Array:
        rows = self.held.size
        basis = self.other_basis
        cells = np.repeat(np.arange(rows) * rows, 4 * self.level.size) + basis.indices
        first, second = (
            np.bincount(cells, np.repeat(side, 4) * basis.data, rows * rows).reshape(rows, rows)
            for side in shares
        )
        return np.block([[self.held_basis, first], [second, self.held_basis]])


def solve_balanced(jacobian: Array, errors: Array) -> Array:
    """Return the changes in a and b that explain each column of errors.

    A constant can pass from a to b, so one coefficient is held. Its place goes to a difference between
    the two sides' totals, which is the rule's own error and which no a and b could remove.
    """
    system = jacobian.copy()
    held = len(jacobian) // 4
    system[:, held] = np.repeat([1, -1], len(jacobian) // 2)
    changes = np.linalg.solve(system, errors)
    changes[held] = 0
    return changes


def _misfit(errors: Array) -> float:
    balanced = errors * [[1], [-1]]
    return float(balanced.std())
