"""The P-spline fit from one start: the start's log-density of -log R, plus a penalised spline."""

from math import lgamma
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import expit, log_expit, logit, ndtri, ndtri_exp, softmax

from ..._errors import Argument, FitError, Message
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...estimation.estimate import Estimate
from ...estimation.likelihood import bic_charge
from ...numerics.arrays import SMALLEST, Array, distinct, log_sum
from ...numerics.scoring import WEIGHTS, Optimum, WeightSearch, fit_path, log_posterior, roughness
from ...sample.boxes import Boxes
from ...sample.columns import computed_once
from ...sample.sample import Sample
from .copula import RadialCopula, integrate, logit_cdf
from .likelihood import crowding, radial_likelihood

_SEARCH_NODES = 300  # they give the likelihood to 1e-3 a row, which is all that the search needs
_FINAL_NODES = 3000  # they give the result's to 1e-5, and are used once
_ROUGH_NODES = 1000  # they give 1e-4, which is far inside any interval
_FEW_VALUES = 500  # a fit to fewer errs by a hundred times that, and those nodes save a seventh of its time
_WIDE_TABLE = 20  # columns, for each of which the search needs its nodes again
_LONG_TABLE = 20_000  # rows, from which the nodes' errors would outweigh the data's
_MANY_ROWS = 50_000  # with fewer, bins would merge too few to pay
_BIN = 0.04  # of one normal score's spread given the other; it adds 1e-4 to that variance
# The many rows of a bin or a tie cross the nodes together, which ripples the likelihood along a shift of r,
# where it is otherwise flat. Undamped steps would chase the ripples.
_DAMPING = 0.01
_DAMPED_CROWD = 100  # rows in the mean box; with fewer, damping would only blunt a sharp generator
_FEWEST_COEFFICIENTS = 16  # fewer could not follow two modes
_MOST_COEFFICIENTS = 40  # the penalty does the smoothing; more only cost time

_T = expit(2 * np.sinh(np.linspace(-6.5, np.arcsinh(12.5), 700)))  # from 1e-289 to 1 - 1e-11
_BODY = 5  # in logits: half of the nodes lie this near the middle, where the data are
_TAIL_SHARE = 0.03  # keeps a few nodes for the far tails, where the log-density is nearly straight

# A copula does not see the scale of R, so r may shift from where the medians agree, by these spreads. A
# longer shift moves rows beyond the spline's reach, and then predicts worse than its evidence says.
_SHIFTS = (0, 0.5, -0.5)
_LEAST_GAIN = 5  # in log-likelihood, for a shift to be taken
_SPREAD_LEVELS = np.array([0.16, 0.5, 0.84])  # the levels that give a distribution's median and spread


class Start(NamedTuple):
    """A fitted copula with a positive radial density everywhere."""

    name: str
    copula: ArchimedeanCopula
    df: float
    loglik: float
    warnings: tuple[str, ...] = ()

    def log_evidence(self, n: float) -> float:
        """Return the approximation that BIC gives."""
        return self.loglik - bic_charge(self.df, n)


class RadialLaw(NamedTuple):
    """The log-density of r = -log R at some nodes, up to a constant."""

    r: Array
    log_density: Array

    def cdf(self) -> Array:
        """Return the chance below each node."""
        logs = integrate(self.r, self.log_density).logs
        return np.exp(logs - logs[-1])


class PSpline:
    """A spline in the start's normal score of -log R (Eilers and Marx 1996).

    Either `along_path` fits it at once, or `begin` starts a search whose steps can be taken one by one.

    Attributes
    ----------
    path : list of Optimum
        The fits so far, under some weights of the penalty.
    """

    def __init__(self, sample: Sample, start: Start) -> None:
        self.sample = sample
        self.start = start
        self._grid = Grid(start.copula)
        self._reach = -ndtri(1 / (sample.size + 1))
        size = int(np.clip(2 * sample.size ** (1 / 3), _FEWEST_COEFFICIENTS, _MOST_COEFFICIENTS))
        self._penalty = roughness(size, 2 * self._reach / (size - 3))
        is_binned = sample.dim == 2 and sample.n > _MANY_ROWS
        boxes = _binned(sample) if is_binned else sample.boxes
        refinement = 1 + sample.dim // _WIDE_TABLE + (sample.size > _LONG_TABLE) + crowding(boxes)
        r = self._grid.nodes(_SEARCH_NODES * refinement)
        self._start_law = RadialLaw(r, self._grid.log_density(r))
        self._basis = self._spline(r, np.eye(size))
        damping = _DAMPING if is_binned or boxes.counts.mean() > _DAMPED_CROWD else 0
        self._likelihood = radial_likelihood(boxes, r, self._start_law.log_density, self._basis, damping)
        self.path: list[Optimum] = []

    def along_path(self, penalty: float | None) -> "PSpline":
        """Fit under every weight in turn, down to this one or else past the likeliest."""
        if penalty is None:
            self.path = fit_path(self._likelihood, self._penalty, WEIGHTS, to_the_end=False)
        else:
            weights = np.append(WEIGHTS[penalty < WEIGHTS], penalty)
            self.path = fit_path(self._likelihood, self._penalty, weights, to_the_end=True)[-1:]
        return self

    def begin(self, like: "PSpline | None" = None) -> "PSpline":
        """Begin the search for the likeliest weights: at the start, or near another start's fit."""
        coefficients = np.zeros(len(self._penalty))
        weight = None
        if like is not None:
            weight = like.penalty
            coefficients = imitation(
                like.law, like.sample.size, self._start_law, self._basis, weight * self._penalty
            )
        self._search = WeightSearch(
            self._likelihood,
            self._penalty,
            WEIGHTS,
            coefficients,
            weight,
            is_rough=self.sample.is_resample,
        )
        self.path = self._search.path
        return self

    def advance(self) -> None:
        """Take one scoring step."""
        self._search.advance()
        self.path = self._search.path

    def finished(self) -> "PSpline":
        """Take the remaining steps."""
        self.path = self._search.completed()
        return self

    @property
    def is_done(self) -> bool:
        """Whether no step is left."""
        return self._search.is_done

    @property
    def predicted_gain(self) -> float:
        """How much of the log evidence the steps have yet to attain."""
        return self._search.predicted_gain

    @property
    def log_evidence(self) -> float:
        """The log evidence over all the weights, less BIC's charge for the start."""
        return float(log_sum(log_posterior(self.path)) - bic_charge(self.start.df, self.sample.size))

    @property
    def upper_bound(self) -> float:
        """The most log evidence that it may yet reach: if the steps gain twice what is predicted."""
        return self.log_evidence + self.predicted_gain

    @property
    def law(self) -> RadialLaw:
        """The radial distribution under the likeliest weight."""
        r, log_density = self._start_law
        return RadialLaw(r, log_density + self._basis @ self._likeliest.coefficients)

    @property
    def penalty(self) -> float:
        """The likeliest weight."""
        return float(self._likeliest.weight)

    @property
    def gain(self) -> float:
        """What the spline adds to the start's own log evidence."""
        return max(optimum.log_evidence for optimum in self.path) - self.start.loglik

    def estimate(self) -> Estimate:
        """Return the average of the fits, which is steadier than the likeliest."""
        start = self.start
        shares = softmax(log_posterior(self.path))
        converged = all(optimum.converged for optimum in self.path[shares.argmax() :])  # each starts the next
        has_moved = self.path[-1].coefficients.any()
        if not np.isfinite(shares).all() or not (converged or has_moved):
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
        coefficients = shares @ [optimum.coefficients for optimum in self.path]
        df = start.df + shares @ [optimum.df() for optimum in self.path]
        is_rough = self.sample.is_resample or self.sample.n * self.sample.dim < _FEW_VALUES
        r = self._grid.nodes(_ROUGH_NODES if is_rough else _FINAL_NODES)
        log_density = self._grid.log_density(r) + self._spline(r, coefficients)
        copula = RadialCopula(r, log_density, self.sample.dim)
        return Estimate(
            copula,
            {"start": start.name, "penalty": self.penalty, "coefficients": coefficients},
            float(df),
            start.warnings if converged else (*start.warnings, stalled),
            parts=copula._parts,
            least_loglik=start.loglik if converged else -np.inf,
        )

    @property
    def _likeliest(self) -> Optimum:
        return self.path[log_posterior(self.path).argmax()]

    def _spline(self, r: Array, coefficients: Array) -> Array:
        return spline_of_scores(self._grid.score(r), self._reach, coefficients)


@computed_once
def _binned(sample: Sample) -> Boxes:
    """Merge a large sample of pairs into some tens of thousands of points."""
    conditional_spread = np.cos(np.pi / 2 * sample.rough_tau)  # of normal scores with this tau
    return sample.boxes.binned(_BIN * max(conditional_spread, 1e-3))


class Grid:
    """Nodes in r = -log R that resolve both the start's radial distribution and its margins."""

    def __init__(self, start: ArchimedeanCopula) -> None:
        self._start = start
        with np.errstate(all="ignore"):
            r = -start.log_phi(_T)
            log_density = self.log_density(r)
        usable = np.isfinite(log_density) & distinct(r, 1e-9)
        self._r = r[usable]
        radial_logits = logit_cdf(self._r, log_density[usable])[0]
        self._positions = _squash(logit(_T[usable])) + _squash(radial_logits)
        self._scores = _normal_scores(radial_logits)

    def nodes(self, count: int) -> Array:
        """Return this many nodes."""
        positions = self._positions
        return np.interp(np.linspace(positions[0], positions[-1], count), positions, self._r)

    def score(self, r: Array) -> Array:
        """Return the normal score of r under the start."""
        return np.interp(r, self._r, self._scores)

    def log_density(self, r: Array) -> Array:
        """Return the start's log-density of -log R."""
        dim = self._start.dim
        return self._start.log_psi_derivative(-r, dim) - dim * r - lgamma(dim)


def _normal_scores(logits: Array) -> Array:
    """Return the standard normal quantiles of the chances with these logits."""
    return -np.sign(logits) * ndtri_exp(log_expit(-np.abs(logits)))


def spline_of_scores(scores: Array, reach: float, coefficients: Array) -> Array:
    """Return a cubic spline in a normal score, constant beyond ``reach``; one for each column."""
    size = len(coefficients)
    knots = reach * (2 * np.arange(-3, size + 1) / (size - 3) - 1)
    return BSpline.construct_fast(knots, coefficients, 3)(np.clip(scores, -reach, reach))


def _squash(logits: Array) -> Array:
    return np.arctan(logits / _BODY) + _TAIL_SHARE * np.arcsinh(logits)


def imitation(fitted: RadialLaw, n: float, start: RadialLaw, basis: Array, penalty: Array) -> Array:
    """Return the coefficients that take a start nearest to a distribution that was fitted to n rows.

    This is penalised least squares in the log-density, weighted by the rows that each node stands for.
    """
    chances = fitted.cdf()
    low, median, high = np.interp(_SPREAD_LEVELS, start.cdf(), start.r)
    aligned = start.r - median + np.interp(0.5, chances, fitted.r)
    attempts = []
    for shift in _SHIFTS:
        r = aligned + shift * (high - low) / 2
        seen = np.clip(np.interp(r, fitted.r, chances), 1 / n, 1 - 1 / n)  # beyond, a fit is only its start
        rows = n * np.gradient(seen) + SMALLEST
        gaps = np.interp(r, fitted.r, fitted.log_density) - start.log_density
        gaps = gaps - rows @ gaps / rows.sum()
        centred = basis - rows @ basis / rows.sum()  # the constant is free
        weighted = centred.T * rows
        coefficients = np.linalg.solve(weighted @ centred + penalty, weighted @ gaps)
        misfit = (rows @ gaps**2 - coefficients @ weighted @ gaps) / 2
        attempts.append((misfit + (_LEAST_GAIN if shift else 0), coefficients))
        if not shift and misfit < _LEAST_GAIN:  # no shift can gain more than that
            break
    return min(attempts, key=lambda attempt: attempt[0])[1]
