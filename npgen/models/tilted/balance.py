"""The a(u) and b(v) that give a tilted copula uniform margins."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csr_array

from ..._errors import FitError
from ...numerics.arrays import Array
from .nodes import Nodes
from .splines import Axis

NOT_UNIFORM = "its margins could not be made uniform"
_MAX_STEPS = 60  # a tilt that can be balanced needs under ten
_STEP_LENGTHS = 0.5 ** np.arange(12)  # tried in turn; a shorter step would gain nothing
_QUICK_FALL = 0.3  # of the misfit in a step; while it falls so fast, a new Jacobian would not repay its cost


class Balance(NamedTuple):
    """The coefficients of a and b, and each node's share of its row under them."""

    coefficients: Array
    shares: Array


class Jacobian:
    """The slopes of the rows' log-totals in a and b, factorised.

    A constant can pass from a to b, so one coefficient is held. Its place goes to a difference between
    the two sides' totals, which is the rule's own error and which no a and b could remove.
    """

    def __init__(self, own: Array, first_in_b: Array, second_in_a: Array) -> None:
        rows = len(own)
        self._held = rows // 2
        system = np.empty((2 * rows, 2 * rows), order="F")
        system[:rows, :rows] = own
        system[:rows, rows:] = first_in_b
        system[rows:, :rows] = second_in_a
        system[rows:, rows:] = own
        system[:, self._held] = np.repeat([1, -1], rows)
        self._factors, self._pivots, is_singular = dgetrf(system, overwrite_a=True)
        if is_singular:
            raise FitError(NOT_UNIFORM)

    def solve(self, errors: Array) -> Array:
        """Return the changes in a and b that explain these errors, or each column of them."""
        changes = dgetrs(self._factors, self._pivots, errors)[0]
        changes[self._held] = 0
        return changes


class Balancer:
    """Solves for splines a and b on an axis, so that every row of some nodes has a total of 1.

    The rows lie at nodes of the axis. Between two rows that are not neighbours there, the changes in the
    coefficients are interpolated.
    """

    def __init__(self, nodes: Nodes, axis: Axis) -> None:
        self.nodes = nodes
        self.axis = axis
        self.held_basis = axis.basis(nodes.held).toarray()
        self.other_basis = axis.basis(nodes.other)
        self._interpolation = None if len(nodes.held) == axis.size else axis.interpolation(nodes.held)
        self._own_slopes = self._on_rows(self.held_basis)

    def __call__(self, tilt: Array, guess: Array, tolerance: float) -> Balance:
        """Balance f, given at the nodes, to a tolerance in the log of a margin's density.

        This is Newton's method, since Sinkhorn's scaling crawls under strong dependence.
        """
        coefficients = guess
        errors, shares = self._errors(tilt, coefficients)
        jacobian = self.jacobian(shares)
        is_current = True
        for _ in range(_MAX_STEPS):
            step = self._on_axis(jacobian.solve(errors.ravel()).reshape(2, -1))
            misfit = _misfit(errors)
            if misfit < tolerance:
                return Balance(coefficients - step, shares)
            for length in _STEP_LENGTHS if is_current else [1]:
                new_errors, new_shares = self._errors(tilt, coefficients - length * step)
                if _misfit(new_errors) < misfit:
                    coefficients = coefficients - length * step
                    errors = new_errors
                    shares = new_shares
                    break
            else:
                if is_current:
                    break
            is_current = _misfit(errors) > _QUICK_FALL * misfit
            if is_current:
                jacobian = self.jacobian(shares)
        raise FitError(NOT_UNIFORM)

    def jacobian(self, shares: Array) -> Jacobian:
        """Return the slopes of the log-totals of rows with these shares."""
        return Jacobian(self._own_slopes, self._slopes_in_other(shares[0]), self._slopes_in_other(shares[1]))

    def _errors(self, tilt: Array, coefficients: Array) -> tuple[Array, Array]:
        """Return the log of each row's total, and each node's share of it."""
        of_other = np.array([self.other_basis @ side for side in coefficients[::-1]])
        log_terms = tilt + of_other.reshape(tilt.shape) + self.nodes.log_weights
        largest = log_terms.max(axis=2, keepdims=True)
        terms = np.exp(log_terms - largest)
        totals = terms.sum(axis=2, keepdims=True)
        return (largest + np.log(totals))[..., 0] + coefficients @ self.held_basis.T, terms / totals

    def _slopes_in_other(self, shares: Array) -> Array:
        """Return each row's mean of the B-splines of the other column."""
        basis = self.other_basis
        terms = np.repeat(shares, 4) * basis.data
        row_starts = basis.indptr[:: len(self.nodes.levels)]
        # A sparse matrix adds up the entries that share a place.
        return self._on_rows(csr_array((terms, basis.indices, row_starts), self.held_basis.shape).toarray())

    def _on_rows(self, slopes: Array) -> Array:
        return slopes if self._interpolation is None else slopes @ self._interpolation

    def _on_axis(self, changes: Array) -> Array:
        return changes if self._interpolation is None else changes @ self._interpolation.T


def _misfit(errors: Array) -> float:
    """Return the spread of the errors, less the difference between the sides that cannot be removed."""
    return float((errors * [[1], [-1]]).std())
