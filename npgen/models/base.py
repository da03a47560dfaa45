"""What a model must supply, what it returns, and the likelihood by which it is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from inspect import Parameter, signature
from typing import Any

import numpy as np

from .._display import Rows, describe
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Accuracy, Copula
from ..copulas.flipped import unflipped
from ..families.independence import Independence
from ..kendall.spline import SplineKendall
from ..numerics.arrays import Array
from ..sample.boxes import Boxes
from ..sample.sample import Orientation, Sample

# Half-widths in standard errors of a rank, and their weights. The errors of two columns mostly cancel across
# an edge, but the widest must still reach the rows that they have moved furthest.
_RANK_ERRORS = {0.15: 0.45, 0.6: 0.5, 4.0: 0.05}


@dataclass(frozen=True)
class Estimate:
    """What a model returns.

    Attributes
    ----------
    copula : Copula
        None in the compact form that a file or a bootstrap holds, until `Model.rebuild` makes it again.
    params : dict
        The estimates that users see.
    df : float
        The effective number of parameters.
    warnings : tuple of str
        `fit` issues them, and resamples keep them quiet.
    at_edge : bool
        Whether a parameter lies at the edge of its range.
    parts : dict
        Whatever settles the copula besides ``params``. Its keys are those of the saved file.
    least_loglik : float
        A log-likelihood that the search has shown it to reach, which saves computing the whole.
    """

    copula: Any
    params: dict[str, Any]
    df: float
    warnings: tuple[str, ...] = ()
    at_edge: bool = False
    parts: dict[str, Any] = field(default_factory=dict)
    least_loglik: float = -np.inf


class Model(ABC):
    """One way to estimate a copula. Everything that depends on the model asks this object.

    Attributes
    ----------
    name : str
    in_prose : str
        What it is called in a sentence, if not by its name.
    in_legend : str
        The same, in a plot.
    methods : tuple of str
        The values of ``method=``, with the usual one first. If there are any, `fit` takes one as well.
    is_parametric : bool
        Whether it has a fixed set of parameters, and so cannot follow just any K_n.
    chooses_flip : bool
        Whether its default is ``flip="auto"``.
    is_flip_free : bool
        Whether it fits every orientation alike, so that ``flip="auto"`` has nothing to choose.
    uses_values : bool
        Whether it may use more of the data than their ranks.
    takes_clusters, takes_entry : bool
        Whether its columns can be exchangeable, and whether it can allow for a late entry.
    result : type or None
        A subclass of `Fit` for its fits, if they show more than others.
    """

    name: str
    in_prose: str = ""
    in_legend: str = ""
    methods: tuple[str, ...] = ()
    is_parametric: bool = False
    chooses_flip: bool = False
    is_flip_free: bool = False
    uses_values: bool = False
    takes_clusters: bool = True
    takes_entry: bool = False
    result: Any = None

    @abstractmethod
    def fit(self, sample: Sample) -> Estimate:
        """Estimate the copula. A subclass's keyword-only arguments are the model's options."""

    @abstractmethod
    def rebuild(
        self, estimate: Estimate, orientation: Orientation, identified: tuple[float, float]
    ) -> Copula:
        """Return the copula of a compact estimate. The other arguments are those of its fit."""

    def default_method(self, dim: int) -> tuple[str | None, tuple[str, ...]]:
        """Return the method that is used if none is asked for, and a warning if it is not the usual one."""
        return next(iter(self.methods), None), ()

    def obstacle(self, sample: Sample) -> str:
        """Return why its fit to these data would be arbitrary, if it would. Resamples are not asked."""
        return ""

    def compact(self, estimate: Estimate) -> Estimate:
        """Return an estimate without its copula, whose tables would fill a bootstrap's memory."""
        return replace(estimate, copula=None)

    def atom(self, estimate: Estimate) -> float:
        """Return the share of the rows that the model has found to lie on the curve C = 0."""
        return 0.0

    def unconstrained(self, estimate: Estimate) -> SplineKendall | None:
        """Return the estimate of K before any shape constraints, if the model has one."""
        return None

    def in_turn(self, orientations: Sequence[Sample]) -> Sequence[Sample]:
        """Return a sample's orientations in the order of their trials."""
        return orientations

    def is_conclusive(self, sample: Sample, score: float) -> bool:
        """Tell whether a trial with this score makes that of the other orientation needless."""
        return False

    def trial(
        self: Any, sample: Sample, *method: str, **options: Any
    ) -> tuple[float | None, Callable[[], Estimate]]:
        """Fit far enough to judge an orientation.

        Return the log-likelihood less df, or None if there is no density, and what finishes the fit.
        """
        estimate = self.fit(sample, *method, **options)
        return loglik_less_df(estimate, sample) if estimate.copula.has_density else None, lambda: estimate

    def describe(self, estimate: Estimate, sample: Sample | None) -> Rows:
        """Return the summary's rows on the parameters."""
        return [(name, describe(value)) for name, value in estimate.params.items()]

    def pilots(self, estimate: Estimate, sample: Sample, options: dict[str, Any]) -> Sequence[Copula]:
        """Return the copulas that the bootstrap resamples from, in equal shares."""
        return [estimate.copula]

    @property
    def argument(self) -> Any:
        """What a user passes as ``model=`` to get this model."""
        return self.name

    @property
    def options(self) -> list[str]:
        """The names of the options."""
        return [
            name for name, p in signature(self.fit).parameters.items() if p.kind is Parameter.KEYWORD_ONLY
        ]


def loglik(copula: Copula, sample: Sample) -> float:
    """Return the log-likelihood of a sample."""
    if isinstance(copula, Independence) and not (sample.censored or sample.has_entry):
        return 0.0  # exactly
    return float((sample.boxes.counts * box_logliks(copula, sample.boxes)).sum())


def loglik_of_independence(sample: Sample) -> float:
    """Return that of independence, which is 0 unless entries are censored."""
    return loglik(Independence(sample.dim), sample) if sample.censored or sample.has_entry else 0.0


def loglik_less_df(estimate: Estimate, sample: Sample) -> float:
    """Return minus half of Akaike's criterion."""
    return loglik(estimate.copula, sample) - estimate.df


def box_logliks(copula: Copula, boxes: Boxes) -> Array:
    """Return the log of each box's mass over its volume: for ties, the mean density in the box."""
    copula._require_density()
    logliks = copula._box_masses(boxes, Accuracy.LIKELIHOOD) - boxes.log_volumes
    return logliks - copula._box_masses(boxes.given, Accuracy.LIKELIHOOD) if boxes.given else logliks


def row_logliks(copula: Copula, sample: Sample) -> Array:
    """Return `box_logliks` or, if ranks have moved some row over the edge of a support, the blurred ones."""
    logliks = box_logliks(copula, sample.boxes)
    is_lost = has_edge(copula) and np.isneginf(logliks).any()
    return blurred_logliks(copula, sample.boxes, sample.n) if is_lost else logliks


def has_edge(copula: Copula) -> bool:
    """Tell whether a copula gives part of the cube no mass."""
    plain = unflipped(copula)[0]
    return isinstance(plain, ArchimedeanCopula) and not plain._is_strict


def blurred_logliks(copula: Copula, boxes: Boxes, n: int) -> Array:
    """Return the log of the mean density within the error of each row's ranks among n."""
    low, high = boxes.ends
    is_seen = (high > low) & (boxes.log_volumes < 0) | boxes.exact
    terms = []
    for errors, weight in _RANK_ERRORS.items():
        lower = np.maximum(low - errors * np.sqrt(low * (1 - low) / n), 0)
        upper = np.minimum(high + errors * np.sqrt(high * (1 - high) / n), 1)
        wider = replace(Boxes.between(lower, upper, boxes.counts, is_seen), given=boxes.given)
        terms.append(np.log(weight) + box_logliks(copula, wider))
    return np.logaddexp.reduce(terms)


def bic_charge(df: float, n: int) -> float:
    """Return what Schwarz's criterion takes off a log-likelihood to approximate its log evidence."""
    return df * np.log(n) / 2
