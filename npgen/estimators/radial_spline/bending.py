"""The spline that bends one start towards a sample."""

from math import comb

import numpy as np
from scipy.special import ndtri, softmax

from ..._errors import FitError
from ..._messages import Argument, Message
from ..._numerics import Array, log_sum
from ...copulas.tabulated.radial import RadialCopula
from ...data.boxes import Boxes
from ...data.sample import Sample
from ..estimate import Estimate
from ..smoothing import WEIGHTS, Ascent, Guess, Optimum, posterior, roughness, walk
from .grid import Grid, spline
from .imitation import RadialLaw, imitation
from .likelihood import crowding, radial_likelihood
from .start import Start

_SEARCH_NODES = 300
_FINAL_NODES = 3000  # the search needs the likelihood to 1e-3 a row; the result, to 1e-5
_MANY_ROWS = 50_000  # with fewer, bins would merge too few to pay
_BIN = 0.04  # of one normal score's spread given the other; it adds 1e-4 to that variance
# The many rows of a bin or a tie cross the nodes together, which ripples the likelihood along a shift of r,
# where it is otherwise flat. Undamped steps would chase the ripples. With fewer rows in the mean box than
# this, the ripples are slight, and damping would only blunt a sharp generator.
_DAMPING = 0.01
_DAMPED_CROWD = 100
_FEWEST_COEFFICIENTS = 16
_MOST_COEFFICIENTS = 40  # the penalty does the smoothing; more only cost time
# The log-prior of a start, for each nat a row by which it fits better unbent. Evidence mostly judges the
# body, so near-ties go to the start that needs least bending; a stronger lean would overrule real tails.
_LEAN = 8
_FEW_PAIRS = 6  # with more, the errors of the ranks add ever more noise to the evidence, and the lean grows


class Bending:
    """A start's log-density of -log R, plus a spline in its normal score. A search fills in ``path``."""

    def __init__(self, sample: Sample, start: Start) -> None:
        self.sample = sample
        self.start = start
        self._grid = Grid(start.copula)
        self._reach = -ndtri(1 / (sample.n + 1))
        size = int(np.clip(2 * sample.n ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS))
        self._penalty = roughness(size, 2 * self._reach / (size - 3))
        is_binned = sample.dim == 2 and sample.n > _MANY_ROWS
        boxes = _binned(sample) if is_binned else sample.boxes
        r = self._grid.nodes(_SEARCH_NODES * (1 + sample.dim // 20 + (sample.n > 20_000) + crowding(boxes)))
        self._unbent, self._basis = RadialLaw(r, self._grid.log_density(r)), self._spline(r, np.eye(size))
        damping = _DAMPING if is_binned or boxes.counts.mean() > _DAMPED_CROWD else 0
        self._likelihood = radial_likelihood(boxes, *self._unbent, self._basis, damping)
        self.path: list[Optimum] = []

    def walk(self, penalty: float | None) -> "Bending":
        """Fit under every weight in turn, down to this one or else past the likeliest."""
        weights = WEIGHTS if penalty is None else np.append(WEIGHTS[penalty < WEIGHTS], penalty)
        path = walk(self._likelihood, self._penalty, weights, to_the_end=penalty is not None)
        self.path = path if penalty is None else path[-1:]
        return self

    def begin(self, like: "Bending | None" = None) -> "Bending":
        """Start on the shortest way to the likeliest weights: unbent, or bent like another fit."""
        guess = None
        if like is not None:
            penalty = like.penalty * self._penalty
            coefficients = imitation(like.law, like.sample.n, self._unbent, self._basis, penalty)
            guess = Guess(like.penalty, coefficients)
        self._ascent = Ascent(self._likelihood, self._penalty, WEIGHTS, guess)
        self.path = self._ascent.path
        return self

    def advance(self) -> None:
        """Take one step on that way."""
        self._ascent.advance()
        self.path = self._ascent.path

    def finished(self) -> "Bending":
        """Take the remaining steps."""
        self.path = self._ascent.completed()
        return self

    @property
    def is_done(self) -> bool:
        """Whether no step is left."""
        return self._ascent.is_done

    @property
    def promise(self) -> float:
        """How much of the merit is still to be climbed."""
        return self._ascent.promise

    @property
    def merit(self) -> float:
        """The log of the marginal likelihood over the weights, with a charge and a prior for the start."""
        n = self.sample.n
        lean = _LEAN * max(comb(self.sample.dim, 2) / _FEW_PAIRS, 1)
        prior = lean * self.start.loglik / n - self.start.df * np.log(n) / 2
        return float(log_sum(posterior(self.path)) + prior)

    @property
    def upper_bound(self) -> float:
        """The most merit that it may yet reach: if the climb is twice what is promised."""
        return self.merit + self.promise

    @property
    def law(self) -> RadialLaw:
        """The radial law under the likeliest weight."""
        coefficients = self.path[posterior(self.path).argmax()].coefficients
        return RadialLaw(self._unbent.r, self._unbent.log_density + self._basis @ coefficients)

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
                Message(
                    f"the radial spline could not move from its start, {start.name!r}",
                    remedy=["try another ", Argument("start")],
                )
            )
        stalled = Message(
            "the radial spline's optimiser did not converge",
            remedy=["try another ", Argument("start"), " or a larger ", Argument("penalty")],
        )
        coefficients = shares @ [optimum.coefficients for optimum in path]
        r = self._grid.nodes(_FINAL_NODES)
        return Estimate(
            RadialCopula(r, self._grid.log_density(r) + self._spline(r, coefficients), self.sample.dim),
            {"start": start.name, "penalty": self.penalty, "coefficients": coefficients},
            float(start.df + shares @ [optimum.df for optimum in path]),
            start.doubts if converged else (*start.doubts, stalled),
        )

    def _spline(self, r: Array, coefficients: Array) -> Array:
        return spline(self._grid.score(r), self._reach, coefficients)


def _binned(sample: Sample) -> Boxes:
    """Merge a large sample of pairs into some tens of thousands of points."""
    return sample.boxes.binned(_BIN * max(np.cos(np.pi / 2 * sample.rough_tau), 1e-3))
