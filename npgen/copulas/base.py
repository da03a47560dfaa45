"""What every copula can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from .._arguments import numbers, random_generator, whole
from .._errors import NO_MASS, FitError, InputError, warn
from .._types import Rng
from ..kendall.base import KendallDistribution
from ..numerics.arrays import Array, chunks, interior
from ..sample.boxes import Boxes
from . import simulation
from .importance import Pool
from .integrated_kendall import MAX_KENDALL_DIM, IntegratedKendall
from .simulated_cdf import SimulatedCdf, SimulatedKendall

if TYPE_CHECKING:
    import pandas as pd

MAX_DRAWN = 200_000_000  # values in one call, which take 1.6 GB; a larger size is likelier a slip
_FIXED_DRAWS = 13  # as a power of 2; so many even draws give tau and rho to about 0.002
_CROWD = 128  # a new row's box gets the points of so many rows, which give its mass to about 1%
_POOLED_BOXES = 128  # at once, which bounds the memory
_TAIL = 1e-6  # the level at which a tail coefficient is simulated; the usual limits are within 0.05 there
_NEAR_FACES = (1e-150, 1 - 2.0**-40)  # from which a density that has a positive limit is level
_STILL_FALLING = 1e-3  # in log-density, from there to the last float; less may be rounding


class Accuracy(Enum):
    """How well a box's mass is wanted, from the cheapest to the dearest. Simulation gives what it can."""

    ABSOLUTE = auto()  # to 1e-12, which says nothing of a tiny mass
    ROUGH = auto()  # and a tiny one to 1% of itself, which will do for a search or a picture
    RELATIVE = auto()  # to 1e-6 of itself, however small
    LIKELIHOOD = auto()  # for rows of data: 1e-6 up to four intervals and 1% beyond, in work linear in them


class TailDependence(NamedTuple):
    """The limits of P(U_2 <= t | U_1 <= t) at 0 and of P(U_2 > t | U_1 > t) at 1."""

    lower: float
    upper: float


class OppositeTails(NamedTuple):
    """The limits at 0 of P(U_2 > 1 - t | U_1 <= t) and of P(U_2 <= t | U_1 > 1 - t)."""

    lower_upper: float
    upper_lower: float


class NearbyGenerator(NamedTuple):
    """The generator that a copula shows though it has none itself, and what must be said of that."""

    estimate: Any  # whose ``copula`` has it
    remark: str


class Copula(ABC):
    """The joint distribution of uniform columns. Immutable.

    Points have the shape (..., dim), and results the shape (...).

    Attributes
    ----------
    dim : int
        The number of columns.
    has_density : bool
        False for a singular copula, which has no `pdf`.

    See Also
    --------
    ArchimedeanCopula : A copula that has a generator.

    References
    ----------
    - Nelsen (2006), An Introduction to Copulas.

    Examples
    --------
    >>> import npgen
    >>> copula = npgen.Clayton(2)
    >>> copula.rvs(100, rng=1).shape, round(float(copula.cdf([0.5, 0.5])), 4)
    ((100, 2), 0.378)
    """

    dim: int
    has_density: bool = True

    @cached_property
    def tau(self) -> float:
        """Kendall's tau, averaged over the pairs of columns. A copula with no formula simulates it."""
        return float(np.mean(self.pair_taus))

    @cached_property
    def rho(self) -> float:
        """Spearman's rho, averaged and simulated likewise."""
        return float(np.corrcoef(self._fixed_draws)[np.triu_indices(self.dim, 1)].mean())

    @property
    def _rough_tau_and_rho(self) -> tuple[float, float]:
        """Both to about 1e-3, which is enough for a resample, if that is quicker."""
        return self.tau, self.rho

    @cached_property
    def tail_dependence(self) -> TailDependence:
        """The tail coefficients, averaged likewise. With no formula they are simulated at a level of 1e-6."""
        return TailDependence(
            *(simulation.concentration(self._propose, self.dim, t) for t in (_TAIL, 1 - _TAIL))
        )

    @cached_property
    def opposite_tails(self) -> OppositeTails:
        """The coefficients of the other two corners, where one column is low and the other high."""
        found = [pair.opposite_tails for pair in self._pairs() if pair is not self]
        if found:
            return OppositeTails(*np.mean(found, axis=0).tolist())
        return OppositeTails(
            *(simulation.concentration(self._propose, self.dim, t, True) for t in (_TAIL, 1 - _TAIL))
        )

    @property
    def blomqvist_beta(self) -> float:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1, averaged likewise."""
        of_pairs = [pair.cdf([0.5, 0.5]) for pair in self._pairs()]
        chances = of_pairs or [np.mean(u & v) for u, v in combinations(self._fixed_draws <= 0.5, 2)]
        return float(4 * np.mean(chances) - 1)

    @cached_property
    def kendall(self) -> KendallDistribution:
        """The distribution of C(U). A copula with no generator integrates or simulates it."""
        if self._simulated_cdf:
            return SimulatedKendall(self._simulated_cdf)
        return IntegratedKendall(self.dim, self._absolute_cdf, self._rosenblatt, self._complete)

    def cdf(self, u: ArrayLike) -> Array:
        """Return C(u) for points of shape (..., dim) in the unit cube."""
        return self._by_rows(self._cdf, u)

    def logpdf(self, u: ArrayLike) -> Array:
        """Return the log-density at points of shape (..., dim).

        On a face of the cube it is the value at the nearest interior float, or minus infinity where the
        density of a parametric copula falls to 0.
        """
        self.require_density()
        return self._by_rows(self._logpdf_with_faces, u)

    def pdf(self, u: ArrayLike) -> Array:
        """Return the density at points of shape (..., dim)."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(u))

    def rvs(self, size: int, rng: Rng = None) -> Array:
        """Draw from the copula.

        Parameters
        ----------
        size : int
            The number of rows to draw.
        rng : int, numpy.random.Generator or None
            A seed or a generator for the random draws. With None, each run differs.

        Returns
        -------
        ndarray of shape (size, dim)
            Strictly inside (0, 1).
        """
        return self._rvs(whole("size", size, 0, MAX_DRAWN // self.dim), random_generator(rng)).T

    def rosenblatt(self, u: ArrayLike) -> Array:
        """Return the cdf of each coordinate given those before it; draws become independent uniforms.

        A singular copula is refused, since its draws that lie on a curve would all go to one value.
        """
        if not self.has_density:
            raise InputError(
                "this copula is singular, so the Rosenblatt transform of its draws is not uniform"
            )

        def transform(points: Array) -> Array:
            levels = self._rosenblatt(interior(points))
            if np.isnan(levels).any():
                raise InputError(NO_MASS)
            return np.where((points == 0) | (points == 1), points, levels).T

        return self._by_rows(transform, u)

    def inverse_rosenblatt(self, v: ArrayLike) -> Array:
        """Invert `rosenblatt`: independent uniforms become draws from the copula."""

        def transform(levels: Array) -> Array:
            points = self._invert(interior(levels))
            return np.where((levels == 0) | (levels == 1), levels, points).T

        return self._by_rows(transform, v)

    def generator(self, t: ArrayLike, derivative: int = 0) -> Array:
        """Return phi(t), as `ArchimedeanCopula.generator` does.

        A default fit has a generator even if it chose another model or flipped some columns. This call and
        the others on the generator then give that generator, with a warning that says which it is.
        """
        return self._shown_generator("generator").generator(t, derivative)

    def inverse_generator(self, x: ArrayLike, derivative: int = 0) -> Array:
        """Return psi(x), the inverse of `generator`, or a derivative of it."""
        return self._shown_generator("inverse_generator").inverse_generator(x, derivative)

    def lambda_function(self, t: ArrayLike) -> Array:
        """Return phi(t) / phi'(t)."""
        return self._shown_generator("lambda_function").lambda_function(t)

    def radial_cdf(self, x: ArrayLike) -> Array:
        """Return the cdf of phi(U_1) + ... + phi(U_d) under that generator."""
        return self._shown_generator("radial_cdf").radial_cdf(x)

    def to_frame(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """Return the generator as a table, with the columns t, phi, lambda and K."""
        return self._shown_generator("to_frame").to_frame(t)

    def to_spline(self) -> Any:
        """Return the generator as a SciPy spline for log phi against logit t."""
        return self._shown_generator("to_spline").to_spline()

    def frailty(self) -> dict[float, float]:
        """Return the distribution of that generator's frailty, as a mass for each value."""
        return self._shown_generator("frailty").frailty()

    def with_dim(self, dim: int) -> Copula:
        """Return the copula of that generator in another number of columns. Flips of all are kept."""
        return self._shown_generator("with_dim").with_dim(dim)

    def margin(self, dim: int) -> Copula:
        """Return the copula of the first ``dim`` columns."""
        return self.of_columns(tuple(range(whole("dim", dim, 2, self.dim))))

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse every change once ``dim`` is set, which an ``__init__`` therefore does last."""
        if "dim" in vars(self):
            raise AttributeError(f"a copula is immutable; make a new one to change {name}")
        super().__setattr__(name, value)

    # The side that only npgen uses, which checks no arguments. Points have shape (dim, n), and a subclass
    # writes the first three methods.

    _is_exact = False  # whether it has a formula for `_log_masses`, and so needs no simulation
    _has_formula = False  # for its density; a table's errors grow towards the faces, and would hide a limit
    _no_generator = "this copula has none"
    _title = "Copula"  # of a fit's summary
    _nearby_generator: NearbyGenerator | None = None

    def _showing(self, generator: NearbyGenerator) -> Copula:
        """Return the same copula, with this generator to show."""
        twin = copy(self)
        vars(twin)["_nearby_generator"] = generator
        return twin

    def _shown_generator(self, purpose: str) -> Any:
        if self._nearby_generator is None:
            return self.require_generator(purpose)
        warn([self._nearby_generator.remark], depth=1)
        return self._nearby_generator.estimate.copula

    @cached_property
    def pair_taus(self) -> Array:
        """The taus of its unlike pairs of columns."""
        of_pairs = [pair.tau for pair in self._pairs() if pair is not self]
        return np.array(
            of_pairs
            or [scipy.stats.kendalltau(*pair).statistic for pair in combinations(self._fixed_draws, 2)]
        )

    @property
    def archimedean_part(self) -> Any:
        """The Archimedean copula that this one is, or is built on; otherwise None."""
        return None

    @abstractmethod
    def _logpdf(self, u: Array) -> Array:
        """Return the log-density."""

    @abstractmethod
    def _rosenblatt(self, u: Array) -> Array:
        """Transform all the columns, or the first few. NaN means that those before have no mass."""

    @abstractmethod
    def _complete(self, u: Array, held: Sequence[int]) -> Array:
        """Keep the held columns, and take each other one as the level of its quantile, to about 1e-5."""

    def _logpdf_with_faces(self, u: Array) -> Array:
        """A density may fall to 0 so slowly that no float shows it. It is then still falling at the last."""
        result = self._logpdf(u)
        on_a_face = np.flatnonzero(((u == 0) | (u == 1)).any(axis=0))
        if len(on_a_face) and self._has_formula:
            points = u[:, on_a_face]
            further_in = self._logpdf(np.select([points == 0, points == 1], _NEAR_FACES, points))
            result[on_a_face[result[on_a_face] < further_in - _STILL_FALLING]] = -np.inf
        return result

    def _invert(self, levels: Array) -> Array:
        return self._complete(levels, [])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._complete(interior(rng.random((size, self.dim)).T), [])

    def _cdf(self, u: Array) -> Array:
        return np.exp(self.log_box_masses(Boxes.below(u, 1 - u), Accuracy.RELATIVE, []))

    def _log_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        """Return the log of each box's mass, as a density in its points. This one suits rows of data."""
        if boxes.are_points:
            return self._logpdf(boxes.ends[1])
        pool = Pool.of(boxes, self._guide)
        return pool.log_masses(self.logpdf(pool.u.T))

    def _row_masses(self, boxes: Boxes, accuracy: Accuracy) -> Array:
        """Return the same for new rows. With no formula, each gets the same even points, however odd."""
        if self._is_exact:
            return self._log_masses(boxes, accuracy)
        log_masses = np.empty(len(boxes.counts))
        points = np.flatnonzero(boxes.exact.all(axis=0))
        if len(points):
            log_masses[points] = self._log_masses(boxes.take(points), accuracy)
        others = np.flatnonzero(~boxes.exact.all(axis=0))
        for rows in (others[first : first + _POOLED_BOXES] for first in range(0, len(others), _POOLED_BOXES)):
            crowded = replace(boxes.take(rows), counts=np.full(len(rows), _CROWD))
            pool = Pool.of(crowded, self._guide, seed=None)
            log_masses[rows] = pool.log_masses(self.logpdf(pool.u.T))
        return log_masses

    def _draw_in(self, boxes: Boxes, which: Array, rng: np.random.Generator, accuracy: Accuracy) -> Array:
        """Return the logits of a draw from each of the boxes that ``which`` names."""
        return logit(interior(simulation.draws(self._propose, boxes, which, rng, [])))

    def _propose(self, low: Array, high: Array, levels: Array) -> simulation.Proposals:
        """Turn independent uniforms into weighted draws from boxes that bound the same columns.

        Here the points, or else the rarest interval, are drawn exactly, and other intervals filter.
        """
        points = np.flatnonzero((low == high).all(axis=1)).tolist()
        narrowest = int((high - low).max(axis=1).argmin())
        held = points or [narrowest]
        levels[held] = high[held] - levels[held] * (high - low)[held]
        u = self._complete(interior(levels), held)
        weights = ((u > low) & (u <= high)).astype(float)
        weights[held] = np.where(low == high, 1, high - low)[held]
        with np.errstate(divide="ignore"):
            return simulation.Proposals(u, np.log(weights).sum(axis=0), are_exact=False)

    def _proposal_weights(self, low: Array, high: Array, levels: Array) -> Array:
        """Return just the weights of such draws from one box, which may be had with less work."""
        return self._propose(low, high, levels).log_weights

    def _of_columns(self, columns: tuple[int, ...]) -> Copula:
        """Return the copula of these columns, in this order."""
        raise InputError("this model has no formula for the copula of just these columns; fit them alone")

    def _pairs(self) -> list[Copula]:
        """Return the copulas of its unlike pairs of columns, or none if they have no formulas."""
        return [self] if self.dim == 2 and self._is_exact else []

    @cached_property
    def _fixed_draws(self) -> Array:
        """Even draws, which are the same each time."""
        levels = scipy.stats.qmc.Sobol(self.dim, rng=0).random_base2(_FIXED_DRAWS)
        return self._complete(interior(levels.T), [])

    @cached_property
    def _guide(self) -> Array:
        """The correlations of a Gaussian copula that is like this one."""
        return np.corrcoef(ndtri(self._fixed_draws))

    @cached_property
    def _simulated_cdf(self) -> SimulatedCdf | None:
        """What gives the joint cdf at many points, if no formula does so quickly."""
        if self._is_exact and self.dim <= MAX_KENDALL_DIM:
            return None
        return SimulatedCdf(self.dim, self._propose, self._complete)

    def _kendall_levels(self, u: Array) -> Array:
        """Return C(u), as `kendall` has it."""
        return self._simulated_cdf.below(u) if self._simulated_cdf else self.cdf(u.T)

    def _absolute_cdf(self, u: Array) -> Array:
        return np.exp(self._log_masses(Boxes.below(u, 1 - u), Accuracy.ABSOLUTE))

    def log_box_masses(
        self, boxes: Boxes, accuracy: Accuracy = Accuracy.RELATIVE, warnings: list[str] | None = None
    ) -> Array:
        """Return the log of each box's mass, as a density in its points. A simulation may add a warning.

        Every likelihood and chance comes from here. Boxes whose mass is the same under every copula are
        settled at once, and the rest go to `_log_masses`.
        """
        if accuracy is Accuracy.LIKELIHOOD:
            return self._log_masses(boxes, accuracy)
        ends = boxes.ends
        survivals = boxes.end_survivals
        is_on_a_face = (ends[1] == 0) | (survivals[0] == 0)
        is_empty = np.where(boxes.exact, is_on_a_face, boxes.widths <= 0).any(axis=0)
        is_restricted = (ends[0] > 0) | (survivals[1] > 0)
        is_joint = ~is_empty & (is_restricted.sum(axis=0) > 1)
        of_one_column = np.where(boxes.exact, 1, boxes.widths).min(axis=0)
        with np.errstate(divide="ignore"):
            result = np.log(np.where(is_empty, 0, of_one_column))
        joint = boxes if is_joint.all() else boxes.take(is_joint)
        if not self._is_exact:
            result[is_joint] = simulation.log_chances(
                self._proposal_weights, joint, [] if warnings is None else warnings
            )
        elif is_joint.any():
            result[is_joint] = self._log_masses(joint, accuracy)
        return result

    def _impute(self, boxes: Boxes, which: Array, rng: np.random.Generator) -> Array:
        """Return a draw from each of the rows of data that ``which`` names. A point stays as it is."""
        logits = self._draw_in(boxes, which, rng, Accuracy.LIKELIHOOD)
        return interior(np.where(boxes.exact[:, which], boxes.ends[1][:, which], expit(logits)))

    def of_columns(self, columns: tuple[int, ...]) -> Copula:
        """Return the copula of these columns, which may be all of them as they stand."""
        return self if columns == tuple(range(self.dim)) else self._of_columns(columns)

    def require_generator(self, purpose: str) -> Any:
        """Return the copula itself if it is Archimedean, and else refuse it in its own words."""
        raise InputError(f"{purpose} needs one generator, and {self._no_generator}")

    def require_archimedean_part(self, purpose: str) -> Any:
        return self.archimedean_part or self.require_generator(purpose)

    def require_density(self) -> None:
        if not self.has_density:
            raise InputError(
                "this copula is singular, so it has no density, likelihood or AIC; "
                "the model 'radial-spline' always has one"
            )

    def _by_rows(self, function: Callable[[Array], Array], u: ArrayLike) -> Array:
        """Apply a function of a (dim, n) array to validated points of shape (..., dim)."""
        points = numbers("u", u, 0, 1)
        if points.shape[-1:] != (self.dim,):
            raise InputError(f"u must have shape (..., {self.dim}), not {points.shape}")
        rows = points.reshape(-1, self.dim)
        with np.errstate(divide="ignore"):
            parts = [function(rows[part].T.copy()) for part in chunks(max(len(rows), 1))]
        result = np.concatenate(parts)
        if np.isnan(result).any():
            raise FitError(f"{self!r} is not a number at u = {rows[np.argwhere(np.isnan(result))[0, 0]]}")
        return result.reshape(points.shape[:-1] + result.shape[1:])[()]
