"""A distribution fitted to a column, which describes its values as they are recorded."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit

from .._arguments import numbers, random_generator, whole
from .._errors import CANNOT_FIT, LAWS, FitError, InputError, Message, warn
from .._types import Rng
from ..numerics.arrays import Array, evenly_spaced, interior
from ..sample.columns import RankedColumn
from ..sample.design import CurveColumn
from . import pareto_tails
from .atoms import WithAtoms
from .base import Margin, Observation, chance_between
from .distributions import Law, LogLaw, has_lower_end, parameter_names
from .empirical import EmpiricalMargin
from .named import LOG_PEARSON, family_of, fit_named
from .outliers import with_outliers
from .pareto_tails import END
from .record import Record, Rounding, VisitRecord, WholeNumbers
from .visits import smoothed_visits

PARETO_TAIL = "pareto-tail"
_FEWEST_VALUES = 5  # distinct and observed, for a distribution of three parameters
_TOP_OF_SCALE = 10  # of a rating; whole numbers that go further are more often counts
_ROWS_AT_TOP = {5: 1, 7: 3, 10: 3}  # of the usual scales; with fewer, a count may have ended there by chance
_MOST_SNAP = 1e-4  # of the range; single precision that moves a value further has lost the data anyway
_LOGITS = np.sinh(np.linspace(-3.9, 3.9, 20_001))  # out to 2e-11; they hold an atom's part of a mean to 1e-4
_BACK = 100  # nodes, or about one logit, over which a tail's power is read
_SLOWEST_FALL = 1e-4  # of a mean's terms; a slower one cannot be told from none


def law_name(name: Any) -> str:
    """Return the name of a distribution that can be fitted."""
    word = name.lower() if isinstance(name, str) else ""
    if word in (PARETO_TAIL, LOG_PEARSON) or isinstance(
        getattr(scipy.stats, word, None), scipy.stats.rv_continuous
    ):
        return word
    raise InputError(
        f"unknown distribution {name!r}; choose {PARETO_TAIL!r}, 'log-pearson3' "
        "or the name of a continuous distribution of "
        "scipy.stats, such as 'genextreme' or 'lomax'"
    )


def parameters_of(law: str) -> list[str]:
    """Return the names of the parameters that can be fixed."""
    return [*pareto_tails.PARAMETERS, END] if law == PARETO_TAIL else parameter_names(family_of(law))


class WholeScale(EmpiricalMargin):
    """A flag, or a rating that reaches the top of its scale, which no later row can pass."""

    has_end_atoms = np.array([True, True])

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """No chance is kept for a new record, which would swell that of a rare top value."""
        values = np.sort(self.column.values)
        return values, np.arange(1, len(values) + 1) / len(values)


class FittedMargin(Margin):
    """The fitted margin of one column. The methods below are named as a frozen SciPy margin's are.

    On a rounded column, ``cdf``, ``sf``, ``ppf``, ``isf``, ``rvs`` and ``mean`` are those of the recorded
    values, while ``pdf``, ``logpdf`` and ``params`` are those of the values before rounding.

    The distribution's name is in ``law``, and its estimates are in ``params``, by SciPy's names. An atom adds
    ``floor`` and ``floor_mass``, or ``cap`` and ``cap_mass``.
    """

    def __init__(
        self,
        data: RankedColumn,
        law: str,
        fixed: Mapping[str, float],
        like: Margin | None = None,
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        self.name = data.name
        self.law = law
        self.fixed = dict(fixed)
        self._is_resample = like is not None
        self.record = _record_of(data, law, self.fixed, like, saved)
        self._latent = self._estimated(like, saved)
        self.has_tails = not isinstance(self._latent, EmpiricalMargin)
        self._rounding = self.record.rounding if self.has_tails else Rounding()
        if (
            law == PARETO_TAIL
            and self.has_tails
            and not self._rounding.step
            and self.record.empirical.is_whole
        ):
            self._rounding = WholeNumbers()

    def _estimated(self, like: Margin | None, saved: Mapping[str, Any] | None) -> Margin:
        """Return the distribution of the values before rounding."""
        if saved:
            return _rebuilt(self.law, self.record, saved)
        if self.law == PARETO_TAIL and not self.fixed and is_rating(self.record):
            data = self.record.data
            top = data.values.max()
            reaches_top = np.sum(data.values == top) >= _ROWS_AT_TOP.get(top, np.inf)
            is_whole_scale = reaches_top or len(np.unique(data.values)) == 2
            return WholeScale(data) if is_whole_scale and not data.is_censored else self.record.empirical
        return _fit(self.law, self.record, self.fixed, like)

    @property
    def params(self) -> dict[str, float]:
        """The estimates by name."""
        return self._latent.params

    @property
    def is_discrete(self) -> bool:
        return self._latent.is_discrete

    @property
    def is_whole(self) -> bool:
        is_rounded = type(self._rounding) is not Rounding or not self.has_tails
        return is_rounded and self.record.empirical.is_whole

    @property
    def unrounded(self) -> Margin:
        return self._latent

    def cdf(self, x: ArrayLike) -> Array:
        """Return P(X <= x)."""
        return self._latent.cdf(self._rounding.latent_bound(numbers("x", x)))[()]

    def sf(self, x: ArrayLike) -> Array:
        """Return P(X > x)."""
        return self._latent.sf(self._rounding.latent_bound(numbers("x", x)))[()]

    def ppf(self, u: ArrayLike) -> Array:
        """Return the quantiles."""
        return self._recorded(self._latent.ppf(numbers("u", u, 0, 1)))

    def isf(self, rest: ArrayLike) -> Array:
        """Return the values that are passed with these chances."""
        return self._recorded(self._latent.isf(numbers("rest", rest, 0, 1)))

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log-density between the atoms. A rating has none, and is warned of."""
        if self.is_discrete:
            warn([f"{self.name!r} has a few values and no density; their chances are the steps of cdf"])
            return np.full(numbers("x", x).shape, -np.inf)[()]
        return self._latent.logpdf(numbers("x", x))[()]

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density between the atoms, whose own chances are the steps of ``cdf``."""
        return np.exp(self.logpdf(x))

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Rng = None, *, rng: Rng = None
    ) -> Array:
        """Return random draws.

        Parameters
        ----------
        size : int or tuple of int, optional
            Their shape. By default there is one.
        random_state, rng : int, numpy.random.Generator or None
            A seed or a generator, under SciPy's name or under npgen's.
        """
        if random_state is not None and rng is not None:
            raise InputError("random_state and rng are the same argument; give one of them")
        lengths = () if size is None else np.ravel(size).tolist()
        shape = tuple(whole("size", length, 0) for length in lengths)
        return self.ppf(interior(random_generator(random_state if rng is None else rng).random(shape)))

    def mean(self) -> float:
        """Return the mean, atoms included. It is infinite if one tail is too heavy to have a mean."""
        values = self._latent.quantile(_LOGITS)
        median = values[len(values) // 2]  # is taken off, lest a large offset swamp the spread
        weights = expit(_LOGITS) * expit(-_LOGITS)
        terms = (values - median) * weights
        lower, upper = (_rest_of_tail(*terms[ends]) for ends in ([_BACK, 0], [-1 - _BACK, -1]))
        far_mean = self._latent.mean_beyond(values[-1])
        if far_mean is not None:
            upper = expit(-_LOGITS[-1]) * (far_mean - median)
        if np.isinf([lower, upper]).all():
            raise InputError(f"{self!r} has no mean, since both of its tails are too heavy")
        recorded = (self._rounding.recorded(values) - median) * weights
        return float(median + lower + np.trapezoid(recorded, _LOGITS) + upper)

    def between(self, u: Array) -> Array:
        return self._latent.between(u)

    def rounded_down(self, x: Array) -> Array:
        return np.floor(x) if self.is_whole else x

    def span(self, x: Array) -> tuple[Array, Array]:
        if not self._rounding.step:
            return self._latent.span(x)
        ends = np.array(self._rounding.cell(x))
        return self._latent.cdf(ends), self._latent.sf(ends)

    def seen(self, x: Array) -> Observation:
        """A repeated value is an atom only if it is rounded, is a floor or a cap, or repeats very often."""
        record = self.record
        x = _snapped(x, record.empirical.nodes[0])
        levels, survivals = self.span(x) if self._rounding.step else Margin.span(self._latent, x)
        log_size = np.log(chance_between(levels, survivals))
        is_atom = (
            np.isin(x, record.atoms) | self.is_discrete | (bool(self._rounding.step) & (log_size > -np.inf))
        )
        levels, survivals = (np.where(is_atom, ends, ends.mean(axis=0)) for ends in (levels, survivals))
        if not self.is_discrete:
            log_size[~is_atom] = self._latent.logpdf(x[~is_atom])
        if self.law != PARETO_TAIL:
            return Observation(log_size, levels, survivals)
        if self._rounding.step and record.has_sparse_steps:  # the rows of one step are mostly chance
            is_smoothed = ~np.isin(x, record.atoms)
            log_size[is_smoothed] = self._latent.logpdf(x[is_smoothed]) + np.log(self._rounding.step)
        elif self._rounding.step:  # a step that no row fell on has no mass, and is not left to the density
            log_size[~is_atom] = -np.inf
        return with_outliers(Observation(log_size, levels, survivals), x, record)

    def warnings_at(self, x: Array) -> list[str]:
        if isinstance(self._latent, EmpiricalMargin):
            self._require_within_record(x, ~self._latent.has_end_atoms)
            return []
        warnings = self._latent.warnings_at(x)
        if self.record.is_nonnegative and (x < 0).any() and self.cdf(x[x < 0].max()) > 0:
            warnings.append(
                f"{self.law} gives {self.name!r} negative values, though its data have none; "
                "a distribution with a "
                "lower end, such as 'gamma', 'lognorm' or 'weibull_min', stays positive"
            )
        return warnings

    def redrawn(self, u: Array, rng: np.random.Generator, column: Array, share: float = 1.0) -> Margin:
        """A record's tails and its tau err together, so rows that it shares with the fit keep their u.

        A record that lacks its largest values gives a light tail and little spread around it. So every other
        resample is drawn from a heavier tail, unless the tail is fixed.
        """
        if not self.has_tails:
            return self.on_record(self.record.empirical.redrawn(u, rng, column, share).column)
        data = replace(self.record.data, name=self.name)
        if len(u) > len(data.values) or not np.isin(column, data.values).all():
            u = u[:0]
        if share < 1:
            data = data.take(evenly_spaced(len(data.values), share))
        n = len(data.values)
        u = u[: len(data.values)]
        is_heavier = rng.random() < 0.5 and not {"c", "upper_shape"} & set(self.fixed)
        source = self._latent.heavier(len(self.record.data.values)) if is_heavier else self._latent
        shown = data.showing(source.ppf(np.append(u, interior(rng.random(n - len(u))))), rng)
        values = np.where(shown.events, self._rounding.recorded(shown.values), shown.values)
        return self.on_record(replace(shown, values=values))

    def on_record(self, record: RankedColumn) -> Margin:
        return type(self)(record, self.law, self.fixed, self._latent)

    def on_rows(self, rows_of: Callable[[Array], Array]) -> Margin:
        data = replace(self.record.data, name=self.name)
        return self.on_record(data.take(rows_of(data.values)))

    @property
    def _parts(self) -> dict[str, Any]:
        """What settles the distribution besides its data, as a file holds it."""
        latent = self._latent
        return (
            {"params": latent.law.params, "are_masses": latent.are_masses}
            if isinstance(latent, WithAtoms)
            else {}
        )

    def __repr__(self) -> str:
        return f"{self.law}({', '.join(f'{name}={value:.4g}' for name, value in self.params.items())})"

    def _require_within_record(self, x: Array, is_open: Array) -> None:
        """Refuse a value beyond an open end. A resample's question has been put to the data already."""
        values = self.record.data.values
        is_beyond = np.array([(x < values.min()).any(), (x > values.max()).any()])
        if not self._is_resample and (is_beyond & is_open).any():
            problem = (
                f"{self.name!r} has too few distinct values to tell its chances beyond their range, "
                f"{values.min():g} to {values.max():g}"
            )
            of_counts = f" or, for a count, fit its margin with {END} fixed at inf"
            raise InputError(Message(problem, remedy=["give it a distribution in ", LAWS, of_counts]))

    def _recorded(self, latent: Array) -> Array:
        values = self._rounding.recorded(latent)
        warn(self.warnings_at(np.asarray(values)), depth=1)
        return values[()]


def _rest_of_tail(earlier: float, last: float) -> float:
    """Return what lies beyond the last term of a mean. Under a power law, the terms fall exponentially."""
    if last == 0 or earlier / last <= 0:
        return 0.0
    rate = np.log(earlier / last) / (_LOGITS[_BACK] - _LOGITS[0]) if np.isfinite(last) else 0
    return last / rate if rate > _SLOWEST_FALL else np.sign(last) * np.inf


def _snapped(x: Array, ordered: Array) -> Array:
    """Return the data's own value for one that has only been through single precision."""
    nearest = ordered[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, x)]
    slack = np.minimum(np.finfo(np.float32).eps * np.abs(nearest), _MOST_SNAP * np.ptp(ordered))
    return np.where(np.abs(x - nearest) <= slack, nearest, x)


def _record_of(
    data: RankedColumn,
    law: str,
    fixed: Mapping[str, float],
    like: Margin | None,
    saved: Mapping[str, Any] | None,
) -> Record:
    if law != PARETO_TAIL:
        has_visits = isinstance(data, CurveColumn) and data.after is not None
        return (VisitRecord if has_visits else Record)(
            data, law == LOG_PEARSON or has_lower_end(family_of(law))
        )
    if saved:
        return Record(data, True, saved["params"].get(END, np.inf))
    end = like.params.get(END, np.inf) if like else fixed.get(END) or pareto_tails.upper_end(data)
    if data.values.max() > end:
        raise InputError(f"{data.name!r} reaches {data.values.max():g}, so {END} cannot be {end:g}")
    return Record(smoothed_visits(data), True, end)


def is_rating(record: Record) -> bool:
    """Tell a column of a few values with no thin tail to extend. Counts begin at 0, and scales do not."""
    values = np.unique(record.data.values)
    is_closed = record.floor.share and record.cap.share
    is_scale = record.empirical.is_whole and values[0] != 0 and np.abs(values).max() <= _TOP_OF_SCALE
    needed = _FEWEST_VALUES if record.rounding.step else _FEWEST_VALUES + 1
    return record.has_few_values and bool(is_closed or is_scale or len(values) < needed)


def _rebuilt(law: str, record: Record, saved: Mapping[str, Any]) -> WithAtoms:
    params = saved["params"]
    inner: Margin
    if law == PARETO_TAIL:
        inner = pareto_tails.ParetoTails(record, params)
    else:
        kind = LogLaw if law == LOG_PEARSON else Law
        inner = kind(family_of(law), *(params[name] for name in parameters_of(law)))
    return WithAtoms(inner, record.floor, record.cap, tuple(saved["are_masses"]))


def _fit(law: str, record: Record, fixed: Mapping[str, float], like: Margin | None) -> WithAtoms:
    data = record.data
    failure = f"{law} cannot be fitted to {data.name!r}"
    # The chance of an atom among rounded values tells of the distribution, as that of any other value does.
    is_counted = data.events & (record.is_inside | bool(record.rounding.step))
    count = len(np.unique(data.values[is_counted]))
    if count < _FEWEST_VALUES:
        raise InputError(
            f"{failure}: it needs {_FEWEST_VALUES} distinct observed values besides any atom, not {count}"
        )
    try:
        if law == PARETO_TAIL:
            return WithAtoms(pareto_tails.fit_tails(record, fixed), record.floor, record.cap, (True, True))
        return fit_named(law, record, fixed, like if isinstance(like, WithAtoms) else None)
    except CANNOT_FIT as error:
        raise (InputError if isinstance(error, InputError) else FitError)(f"{failure}: {error}") from None
