"""The log-likelihood that a tilt adds to its start's.

It does not go through `log_box_masses`, since it needs derivatives in the tilt at every step, and leaves the
start's own likelihood out. A narrow tie is imputed by one draw under the start. A wide one has
several, over which c / c0 is averaged.
"""

import numpy as np
import scipy
from scipy.sparse import csr_array
from scipy.special import logit, softmax

from ..._errors import FitError
from ...copulas.archimedean.tabulated import TabulatedCopula
from ...numerics.arrays import Array, chunks, log_sum
from ...numerics.scoring import Slopes
from ...sample.sample import Sample
from .balance import Balancer
from .factor import fading
from .nodes import Nodes, held_axis, polar_scores
from .splines import Axis, score

_ROWS = 35  # of the nodes; each step's time grows with their product with the levels
_LEVELS = 39  # in each row; together they give the likelihood to 1e-3 a row
_TOLERANCE = 0.01  # of the margins, times the rows: about the error that it leaves in the gradient
_NO_ROWS = 1e-5  # a node that expects fewer adds nothing beside the lightest penalty; half of them do
_DRAWS = 12  # in a wide box; with fewer, the tilt is drawn towards none, by their reciprocal
_WIDE = 0.3  # a box's width in scores, over the spread of one column given the other


def is_wide(sample: Sample) -> Array:
    """Mark the rows whose box is so wide that the tilt may vary across it."""
    if sample.boxes.are_points:
        return np.zeros(sample.n, dtype=bool)
    low, high = score(logit(sample.boxes.ends))
    return ((high - low).max(axis=0) > _WIDE * np.cos(np.pi / 2 * sample.rough_tau))[sample.box_of_row]


class TiltLikelihood:
    """A function of the coefficients of f, a tensor spline with this axis for both w and s."""

    def __init__(self, sample: Sample, start: TabulatedCopula, axis: Axis) -> None:
        self.n = sample.size
        self._start = start
        self._axis = axis
        nodes = Nodes.even(start, _ROWS, _LEVELS)
        self.balancer = Balancer(nodes, held_axis(_ROWS))
        self.basis = np.array([self._tensor(nodes.w, side * nodes.s).toarray() for side in (1, -1)])
        points = sample.u
        draws = np.empty((2, 0))
        wide = is_wide(sample)
        self.box_weights = sample.weights[wide]
        weights = sample.weights[~wide]
        if not sample.boxes.are_points:
            rng = np.random.default_rng(sample.seed)
            points = start._impute(sample.boxes, sample.box_of_row[~wide], rng)
            draws = start._impute(sample.boxes, np.repeat(sample.box_of_row[wide], _DRAWS), rng)
        self.draws = self._design(draws)
        self.sums = np.zeros(self.draws.shape[1])
        for part in chunks(points.shape[1]):
            self.sums += weights[part] @ self._design(points[:, part])
        # Where slopes were last taken: f, then a and b, and how those follow f. It starts the next balance.
        size = self.basis.shape[2]
        self.latest = np.zeros(size), np.zeros(2 * _ROWS), np.zeros((2 * _ROWS, size))

    def __call__(self, coefficients: Array) -> "TiltEvaluation":
        """Return the likelihood at these coefficients."""
        return TiltEvaluation(self, coefficients)

    def _tensor(self, w: Array, s: Array) -> csr_array:
        first = self._axis.basis(w)
        second = self._axis.basis(s)
        values = first.data.reshape(-1, 4, 1) * second.data.reshape(-1, 1, 4)
        values *= fading(w, self._axis.reach).reshape(-1, 1, 1)
        columns = first.indices.reshape(-1, 4, 1) * second.shape[1] + second.indices.reshape(-1, 1, 4)
        shape = w.size, first.shape[1] * second.shape[1]
        return csr_array((values.ravel(), columns.ravel(), 16 * np.arange(w.size + 1)), shape)

    def _design(self, u: Array) -> csr_array:
        """Return the B-splines of f, a and b, one row a point."""
        tilt = self._tensor(*polar_scores(self._start, *self._start.log_phi(u)))
        return scipy.sparse.hstack([tilt, *map(self.balancer.axis.basis, score(logit(u)))], format="csr")


class TiltEvaluation:
    """The log-likelihood at one point, which is minus infinity if the margins cannot be made uniform."""

    def __init__(self, model: TiltLikelihood, coefficients: Array) -> None:
        self._model = model
        self.coefficients = coefficients
        before, margins, response = model.latest
        guess = margins + response @ (coefficients - before) if coefficients.any() else 0 * margins
        try:
            tilt = (model.basis @ coefficients).reshape(2, _ROWS, _LEVELS)
            self.balance = model.balancer(tilt, guess.reshape(2, _ROWS), _TOLERANCE / model.n)
        except FitError:
            self.loglik = -np.inf
            return
        every = np.append(coefficients, self.balance.coefficients)
        self._in_boxes = (model.draws @ every).reshape(-1, _DRAWS)
        self.loglik = float(
            model.sums @ every + model.box_weights @ (log_sum(self._in_boxes.T) - np.log(_DRAWS))
        )

    def slopes(self) -> Slopes:
        """Return the derivatives in the coefficients of f, with a and b following them."""
        if self.loglik == -np.inf:
            raise FitError("its margins could not be made uniform")
        model = self._model
        balancer = model.balancer
        margins, shares = self.balance
        size = len(self.coefficients)
        means = shares.reshape(2 * _ROWS, 1, _LEVELS) @ model.basis.reshape(2 * _ROWS, _LEVELS, size)
        response = -balancer.jacobian(shares).solve(means[:, 0])
        model.latest = self.coefficients, margins.ravel(), response
        chain = np.vstack([np.eye(size), response])
        expected_rows = (model.n * balancer.nodes.row_weights[:, None] * shares[0]).ravel()
        nodes = np.flatnonzero(expected_rows > _NO_ROWS)
        scores = model.basis[0, nodes]
        scores += (balancer.held_basis @ response[:_ROWS])[nodes // _LEVELS]
        scores += balancer.other_basis[nodes] @ response[_ROWS:]
        scores *= np.sqrt(expected_rows[nodes, None])
        gradient = model.sums @ chain
        information = scores.T @ scores
        if not self._in_boxes.size:
            return Slopes(gradient, information)
        # A wide box tells only its mean score, so that replaces what its points would have told.
        roots = np.sqrt(softmax(self._in_boxes, axis=1))
        scales = np.sqrt(model.box_weights)
        inside = model.draws @ chain
        inside *= (roots * scales[:, None]).reshape(-1, 1)
        of_boxes = (roots[:, None] @ inside.reshape(-1, _DRAWS, size))[:, 0]
        values, vectors = np.linalg.eigh(information - inside.T @ inside)
        of_points = (vectors * np.maximum(values, 0)) @ vectors.T
        return Slopes(gradient + scales @ of_boxes, of_points + of_boxes.T @ of_boxes)
