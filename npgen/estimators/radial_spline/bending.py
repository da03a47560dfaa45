"""The spline that bends one start towards a sample."""

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from ..._errors import FitError
from ..._numerics import Array
from ...copulas.tabulated.radial import RadialCopula
from ...data.boxes import Boxes
from ...data.sample import Sample
from ..estimate import Estimate
from ..smoothing import WEIGHTS, Optimum, posterior, roughness, settle, walk
from .grid import Grid, basis
from .likelihood import CHUNK_ENTRIES, ChunkedLikelihood, RadialLikelihood
from .start import Start

_SEARCH_NODES, _FINAL_NODES = 300, 3000  # the search needs the likelihood to 1e-3 a row; the result, to 1e-5
_CROWD, _MOST_REFINEMENT = 30, 9  # rows in a box at which the search needs twice the nodes; and a bound
_MANY_ROWS = 50_000  # with fewer, bins would merge too few to pay
_BIN = 0.04  # of one normal score's spread given the other; it adds 1e-4 to that variance
_FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS = 16, 40  # the penalty does the smoothing; more only cost time


class Bending:
    """A start's log-density of -log R, plus a spline in its normal score. A search fills in ``path``."""

    def __init__(self, sample: Sample, start: Start) -> None:
        self.sample, self.start = sample, start
        self._grid = Grid(start.copula)
        self._reach = -ndtri(1 / (sample.n + 1))
        self._size = int(np.clip(2 * sample.n ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS))
        self._penalty = roughness(self._size, 2 * self._reach / (self._size - 3))
        # The rows of one box share one error of the table, which therefore does not average out.
        boxes = _binned(sample) if sample.dim == 2 and sample.n > _MANY_ROWS else sample.boxes
        crowding = min(np.sqrt(boxes.counts.max() / _CROWD), _MOST_REFINEMENT)
        r = self._grid.nodes(_SEARCH_NODES * (1 + sample.dim // 20 + (sample.n > 20_000) + int(crowding)))
        likelihood = RadialLikelihood if boxes.high.size <= CHUNK_ENTRIES else ChunkedLikelihood
        self._likelihood = likelihood(boxes, r, self._grid.log_density(r), self._basis(r))
        self.path: list[Optimum] = []

    def walk(self, penalty: float | None) -> "Bending":
        """Fit under every weight in turn, down to this one or else past the likeliest."""
        weights = WEIGHTS if penalty is None else np.append(WEIGHTS[penalty < WEIGHTS], penalty)
        path = walk(self._likelihood, self._penalty, weights, to_the_end=penalty is not None)
        self.path = path if penalty is None else path[-1:]
        return self

    def settle(self) -> "Bending":
        """Fit under the likeliest weights, by the shortest way."""
        self.path = settle(self._likelihood, self._penalty, WEIGHTS)
        return self

    def finished(self) -> "Bending":
        """Take the long way if the short one did not get there."""
        return self if self.path[-1].converged else self.walk(None)

    @property
    def evidence(self) -> float:
        """The log of the marginal likelihood over the weights, with BIC's charge for the start."""
        return float(logsumexp(posterior(self.path))) - self.start.df * np.log(self.sample.n) / 2

    @property
    def penalty(self) -> float:
        """The likeliest weight."""
        return float(self.path[posterior(self.path).argmax()].weight)

    @property
    def gain(self) -> float:
        """What bending adds to the start's own evidence."""
        return max(optimum.evidence for optimum in self.path) - self.start.loglik

    def estimate(self) -> Estimate:
        """Return the average of the fits, which is steadier than the likeliest."""
        path, start, shares = self.path, self.start, softmax(posterior(self.path))
        converged = all(optimum.converged for optimum in path[shares.argmax() :])  # each starts the next
        if not np.isfinite(shares).all() or not (converged or path[-1].coefficients.any()):
            raise FitError(
                f"the radial spline could not move from its start, {start.name!r}; try another start="
            )
        stalled = "the radial spline's optimiser did not converge; try another start= or a larger penalty="
        coefficients, r = shares @ [optimum.coefficients for optimum in path], self._grid.nodes(_FINAL_NODES)
        return Estimate(
            RadialCopula(r, self._grid.log_density(r) + self._basis(r) @ coefficients, self.sample.dim),
            {"start": start.name, "penalty": self.penalty, "coefficients": coefficients},
            float(start.df + shares @ [optimum.df for optimum in path]),
            start.doubts if converged else (*start.doubts, stalled),
        )

    def _basis(self, r: Array) -> Array:
        return basis(self._grid.score(r), self._reach, self._size)


def _binned(sample: Sample) -> Boxes:
    """Merge a large sample of pairs into some tens of thousands of points."""
    return sample.boxes.binned(_BIN * max(np.cos(np.pi / 2 * sample.rough_tau), 1e-3))
