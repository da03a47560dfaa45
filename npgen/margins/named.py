"""A distribution of SciPy's, fitted to a record."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import scipy

from .._errors import FitError, InputError
from ..numerics.arrays import Array
from . import l_moments
from .atoms import WithAtoms
from .distributions import Law, LogLaw, has_lower_end, log10
from .likelihood import CensoredValues, SupportBounds, likeliest
from .record import Record

LOG_PEARSON = "log-pearson3"
_NEGLIGIBLE = 0.01  # of a distribution beyond the atoms, which L-moments take no account of
_LEAST_KEPT = 1e-4  # of a truncated distribution; with less, its quantiles would lose their digits
_COARSE = 2  # (step / IQR)^2 sqrt(n), at which rounding biases L-moments by a fifth of their error
_TRIAL_SHAPES = (3.0, 1.0, 0.1)  # most distributions allow one of these, and at the first they have one mode


def family_of(name: str) -> Any:
    """Return SciPy's family for a distribution, or for its logs."""
    return getattr(scipy.stats, name.removeprefix("log-"))


def fit_named(name: str, record: Record, fixed: Mapping[str, float], like: WithAtoms | None) -> WithAtoms:
    """Fit a distribution by L-moments where they serve, and else by the likelihood of the record's intervals.

    Each atom is a mass of its own or the distribution cut off, whichever has the better BIC. A resample reads
    them as the fit that it is ``like`` does, and starts from it, which is many times quicker.
    """
    if name == LOG_PEARSON and not record.is_nonnegative:
        raise InputError(f"it needs positive values, and one is {record.data.values.min():g}")
    readings = _readings(name, record, fixed)
    if like is not None and like.are_masses in readings:
        readings = [like.are_masses]
    problems = [_Problem(name, record, fixed, are_masses) for are_masses in readings]
    by_moments = problems[0].by_l_moments()
    if by_moments is not None and len(problems) == 1:
        return by_moments
    fits = []
    failures = []
    for problem in problems:
        try:
            fits.append(problem.by_likelihood(like))
        except FitError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    charge = np.log(len(record.data.values)) / 2
    best = max(fits, key=lambda fit: record.log_likelihood(fit) - charge * sum(fit.are_masses))
    return by_moments if by_moments is not None and all(best.are_masses) else best


def _readings(name: str, record: Record, fixed: Mapping[str, float]) -> list[tuple[bool, bool]]:
    """Return the ways to take the floor and the cap, each as a mass or not. Masses come first."""
    lowest = 0.0 if name == LOG_PEARSON else _lowest_end(name, record, fixed)
    floors = (True, False) if record.floor.share and record.floor.edge > lowest else (True,)
    caps = (True, False) if record.cap.share else (True,)
    return list(product(floors, caps))


def _lowest_end(name: str, record: Record, fixed: Mapping[str, float]) -> float:
    stays_positive = record.is_nonnegative and has_lower_end(family_of(name)) and "loc" not in fixed
    return 0.0 if stays_positive else -np.inf


class _Problem:
    """A family, a record and one reading of its atoms. Distributions are sought on the family's own scale."""

    def __init__(
        self, name: str, record: Record, fixed: Mapping[str, float], are_masses: tuple[bool, bool]
    ) -> None:
        self._family = family_of(name)
        self.record = record
        self.fixed = fixed
        self._kind = LogLaw if name == LOG_PEARSON else Law
        self._are_masses = are_masses
        values = record.data.values
        in_floor = are_masses[0] & (values <= record.floor.value)
        in_cap = are_masses[1] & (values >= record.cap.value)
        self._rows = record.intervals.take(~in_floor & ~in_cap)  # those that the margin itself describes
        if name == LOG_PEARSON:
            self._rows = CensoredValues(log10(self._rows.low), log10(self._rows.high))
        self._values = self._rows.typical
        self._bounds = SupportBounds.around(self._rows, _lowest_end(name, record, fixed))
        location = fixed.get("loc", np.inf)
        if self._bounds.low < location < self._bounds.smallest:  # an end that is given may lie however near
            self._bounds = self._bounds._replace(low=location)

    def by_l_moments(self) -> WithAtoms | None:
        """Return the fit by L-moments, unless they would misjudge the values."""
        if self._family.name not in l_moments.NAMES or self.fixed or not self._are_nearly_exact():
            return None
        if l_moments.is_too_skewed(self._family.name, self._values):
            return None
        with np.errstate(all="ignore"):
            law = l_moments.by_l_moments(self._family.name, self._values, self._bounds)
            fit = self._as_recorded(law)
        return fit if self._bounds.holds(law) and fit.kept > 1 - _NEGLIGIBLE else None

    def by_likelihood(self, like: WithAtoms | None) -> WithAtoms:
        """Return the likeliest fit."""
        if like is not None:
            with suppress(FitError):  # that distribution may leave one of these values out
                return self._searched_from([Law(self._family, *like.law.params.values())])
        with np.errstate(all="ignore"):
            return self._searched_from(self._starts())

    def _searched_from(self, starts: list[Law]) -> WithAtoms:
        return self._as_recorded(likeliest(starts, self._log_likelihood, self._bounds, self.fixed))

    def _log_likelihood(self, law: Law) -> float:
        fit = self._as_recorded(law)
        return self.record.log_likelihood(fit) if fit.kept > _LEAST_KEPT else -np.inf

    def _as_recorded(self, law: Law) -> WithAtoms:
        floor = self.record.floor
        cap = self.record.cap
        return WithAtoms(self._kind(law.family, *law.args), floor, cap, self._are_masses)

    def _are_nearly_exact(self) -> bool:
        if self._rows.is_censored.any() or self.record.start > -np.inf:
            return False
        step = np.median(self._rows.high - self._rows.low)
        return (
            not step or step**2 * np.sqrt(len(self._values)) <= _COARSE * scipy.stats.iqr(self._values) ** 2
        )

    def _starts(self) -> list[Law]:
        """Return a quick fit that takes every value for exact, and some margins with the right spread."""
        family = self._family
        values = self._values
        starts = [self._spread_over(values, shape) for shape in _TRIAL_SHAPES[: 1 + 2 * family.numargs]]
        if family.name in l_moments.NAMES:
            return [l_moments.by_l_moments(family.name, values, self._bounds), *starts]
        centre = np.median(values)
        spread = values.std()  # SciPy's search needs values of order 1
        with suppress(scipy.stats.FitError):
            *shapes, location, scale = family.fit((values - centre) / spread)
            starts.append(Law(family, *shapes, centre + spread * location, spread * scale))
        return starts

    def _spread_over(self, values: Array, shape: float) -> Law:
        """Return the member of this shape, or of the fixed ones, that has two of the values' quantiles."""
        trial = Law(self._family, *[shape] * self._family.numargs, 0, 1).params | dict(self.fixed)
        shapes = list(trial.values())[:-2]
        levels = [0.25, 0.75] if scipy.stats.iqr(values) else [0.01, 0.99]
        quantiles = np.quantile(values, levels)
        own = self._family.ppf(levels, *shapes)
        scale = np.ptp(quantiles) / np.ptp(own)
        return Law(self._family, *shapes, quantiles[0] - scale * own[0], scale)
