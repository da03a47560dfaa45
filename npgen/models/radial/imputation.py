"""Points in place of intervals, for the estimators that count K_n.

This is stochastic imputation: each tied, censored or missing entry is drawn inside its interval, from a
fitted copula given the rest of its row. The first draw is under the radial spline, which needs no points.
"""

from zlib import crc32

import numpy as np

from ..._errors import NOT_AFTER_ENTRY, InputError
from ...checks.generator import atom_in
from ...copulas.archimedean.copula import ArchimedeanCopula
from ...copulas.base import Copula
from ...estimation.likelihood import loglik_less_df
from ...estimation.model import Model
from ...kendall.base import CountedKendall
from ...kendall.empirical import kendall_of
from ...numerics.arrays import Array
from ...sample.columns import RankedColumn, computed_once
from ...sample.sample import Sample
from .starts import radial_fit

_MORE_ROUNDS = 2  # under the estimator's own fit; the first is already consistent, so more only add noise


def needs_imputation(sample: Sample) -> bool:
    """Tell whether any entry must be imputed before K_n can be counted."""
    return sample.tied_share > 0 or sample.has_gaps or (sample.censored and not sample.is_lifetime_pair)


def impute(sample: Sample, copula: Copula | None = None, turn: int = 0) -> Sample:
    """Return a sample whose K_n can be counted. A pair of lifetimes may keep its censoring.

    The draws are under the copula if that has a density everywhere, and else under the radial spline.
    Each ``turn`` has draws of its own.
    """
    if not needs_imputation(sample):
        return sample
    if sample.has_gaps and sample.groups is None and atom_in(sample):  # draws would miss the atom's curve
        return sample.whole_rows
    u = _draws(sample, copula, turn)
    return sample.with_ties_broken(-u) if sample.is_lifetime_pair else sample.at_points(u)


def impute_all(sample: Sample, copula: Copula | None = None, turn: int = 0) -> Sample:
    """Return the same with every censored entry imputed too."""
    return sample if sample.boxes.are_points else sample.at_points(_draws(sample, copula, turn))


def imputation_rounds(sample: Sample) -> int:
    """Return how often to impute and fit. Wide intervals are drawn again under each new fit."""
    return 1 if sample.boxes.are_light else 1 + _MORE_ROUNDS


@computed_once
def first_k_n(sample: Sample) -> CountedKendall:
    """Return K_n under the first imputation, in the scaling that is nearly unbiased."""
    return kendall_of(impute(sample), "guloksuz")


def imputed_kendall(sample: Sample, scaling: str = "genest-rivest") -> CountedKendall:
    """Return K_n, with the ties imputed, and with the range on which it is more than their guess."""
    kendall = kendall_of(impute(sample), scaling)
    kendall.identified = sample.identified
    return kendall


def _draws(sample: Sample, copula: Copula | None, turn: int) -> Array:
    if sample.has_entry:
        raise InputError(NOT_AFTER_ENTRY)
    if isinstance(copula, ArchimedeanCopula) and copula.has_density and copula.is_strict:
        return _draws_under(copula, sample, turn)
    return _draws_under(radial_fit(sample.thinned).copula, sample, turn) if turn else _first_draws(sample)


@computed_once
def _first_draws(sample: Sample) -> Array:
    return _draws_under(radial_fit(sample.thinned).copula, sample, 0)


def _draws_under(copula: Copula, sample: Sample, turn: int) -> Array:
    # The ranks join the seed. With one stream for all data, its quirks would bias every test alike.
    # Levels that are no ranks carry rounding errors, which must not reach it.
    are_ranks = not sample.is_weighted and all(
        isinstance(each.record, RankedColumn) for each in sample.columns
    )
    u = sample.u if are_ranks else sample.u.round(4)
    rng = np.random.default_rng([sample.seed, crc32(u.tobytes()), turn])
    return copula._impute(sample.boxes, sample.box_of_row, rng)


class ImputingModel(Model):
    """A model that needs points. The radial spline imputes them, and judges a fit that has no density."""

    def singular_score(self, sample: Sample) -> float:
        return loglik_less_df(radial_fit(sample), sample)
