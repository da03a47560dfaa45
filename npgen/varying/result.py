"""A fit that varies with a covariate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._display import Rows, as_html, as_text
from .._errors import InputError, warn
from .._types import Data, Label
from ..copulas.flipped import flipped
from ..estimation.estimate import Estimate
from ..estimation.fitted import Fitted, Redraw
from ..fitting.result import Fit
from ..fitting.summary import data_rows
from ..fitting.vine import view
from ..numerics.arrays import Array
from ..sample.names import positions as column_places
from ..sample.sample import Sample
from ..sample.tables import as_table, named_columns
from .by import split_covariate
from .covariate import Covariate
from .dependence import Dependence
from .margin import OWN_LAWS, Curves, MovingMargin, moving_margin
from .rate import Rate, Storms
from .spline import VaryingSpline

if TYPE_CHECKING:
    import pandas as pd

_EXACT_TAUS = 65  # for more values, tau is interpolated between this many, as each costs a copula
_OVERWHELMING = 100  # a log Bayes factor beyond which the figure says nothing more
_SHOWN_TAUS = 17  # values of the covariate among which a summary seeks the extremes


@dataclass(frozen=True, eq=False)
class Parts:
    """How a varying fit is made. Users do not see it."""

    pooled: Fitted  # has the recipe, the orientation, the warnings and the sample as it was given
    covariate: Covariate
    positions: Array | None  # of the rows; None if the fit was saved without them
    curves: tuple[Curves, ...]
    dependence: Dependence
    chooses_flip: bool
    is_serial: bool  # whether the rows are serially dependent, once the covariate is allowed for
    index: Any = None  # of the user's table, if it has one
    storms: Storms | None = None
    rate: Rate | None = None
    unlinked: tuple[MovingMargin, ...] | None = None  # the margins, if the fit was saved without its rows
    # Inside a bootstrap, what estimates them anew at any x.
    redraw_of: Callable[[Fitted], Redraw] | None = None

    @cached_property
    def margins(self) -> list[MovingMargin]:
        """Each column with its curves."""
        if self.unlinked:
            return list(self.unlinked)
        sample = self.pooled.require_sample("a level of a margin")
        assert self.positions is not None
        terms = self.covariate.terms(self.positions)
        return [
            moving_margin(own, terms, each) for own, each in zip(sample.columns, self.curves, strict=True)
        ]

    @cached_property
    def adjusted(self) -> Sample:
        """The rows' levels under their own margins."""
        sample = self.pooled.require_sample("a row's level")
        return replace(sample, columns=tuple(margin.adjusted for margin in self.margins))

    @cached_property
    def anomalies(self) -> Sample:
        """The rows with the covariate taken out, as points."""
        return replace(self.adjusted, columns=tuple(margin.anomalies for margin in self.margins))

    def at(self, x: Any, position: Array, warnings: list[str]) -> Fitted:
        """Return the steady fit at a value of the covariate, which has this position."""
        where = f"{self.covariate.name} = {self.covariate.label(x)}"
        fit = self.pooled.with_estimate(self.estimate(float(position)))
        fit = replace(fit, warnings=(*self.pooled.warnings, *warnings), at=where)
        if self.rate:
            fit = replace(fit, interval=float(self.rate.intervals(self.rate.covariate.positions(x)[0])))
        if fit.sample is None and not self.unlinked:
            return fit
        columns = tuple(margin.at(self.covariate.terms(position)) for margin in self.margins)
        if fit.sample is None:
            return replace(fit, unlinked=columns)
        moved = replace(fit.sample, columns=columns)
        fit = replace(fit, sample=moved, identified=moved.identified, shares=moved.shares)
        return replace(fit, redraw=self.redraw_of(fit)) if self.redraw_of else fit

    def estimate(self, position: float) -> Estimate:
        """Return the copula at one position of the covariate."""
        if isinstance(self.dependence, Estimate):
            return self.dependence
        return self.dependence.estimate(self.covariate.terms(np.asarray(position)))


@dataclass(frozen=True, eq=False, repr=False)
class Varying:
    """The result of `fit_varying`.

    See Also
    --------
    fit_varying : Make one.
    npgen.plot.varying : Draw it.

    Examples
    --------
    >>> import npgen
    >>> weather = npgen.datasets.load("seattle")[["temp_max", "temp_min"]]
    >>> npgen.fit_varying(weather, "date", "frank", cycle="year").at("2016-07-15").model
    'frank'
    """

    _parts: Parts
    _not_a_fit = "; pass its at(x)"  # the remedy from whatever needs a `Fit`

    @property
    def columns(self) -> tuple[Label, ...]:
        """The names of the columns, without the covariate."""
        return self._parts.pooled.columns

    @property
    def n(self) -> int:
        """The number of rows that were used."""
        return self._parts.pooled.n

    @property
    def dropped(self) -> int:
        """The number of rows that were left out for missing values."""
        return self._parts.pooled.dropped

    @property
    def warnings(self) -> tuple[str, ...]:
        """What `fit_varying` warned of."""
        return self._parts.pooled.warnings

    @property
    def model(self) -> str:
        """The model's name."""
        return self._parts.pooled.model

    @property
    def flip(self) -> tuple[Label, ...]:
        """The names of the columns that were reversed."""
        return self._parts.pooled.flip

    @property
    def by(self) -> Label:
        """The covariate's name."""
        return self._parts.covariate.name

    @property
    def evidence(self) -> float | None:
        """The log Bayes factor that the dependence varies, or None for a model that is held steady."""
        dependence = self._parts.dependence
        return None if isinstance(dependence, Estimate) else dependence.evidence

    @property
    def varies(self) -> bool:
        """Whether the evidence is positive, as a steady dependence's is in about one sample in twenty."""
        return self.evidence is not None and self.evidence > 0

    def at(self, x: Any) -> Fit:
        """Return the copula and the record as they would be at one value of the covariate.

        Each value of the record keeps its level, and takes the margin at x. So every risk answer, fitted
        margin and plot works on the result. For an interval, bootstrap the varying fit, and call this inside
        the function.

        Parameters
        ----------
        x : number, date or label
            Beyond the covariate's range, the fit is that at the nearer end, with a warning.

        Returns
        -------
        Fit
            With the copula at x, and with the whole record moved to the margins at x.
        """
        if np.ndim(x):
            raise InputError(f"at takes one value of {self.by!r}, not {np.size(x)}; tau takes several")
        position, warnings = self._parts.covariate.positions(x)
        warn(warnings)
        return view(self._parts.at(x, position, warnings))

    def tau(self, x: Any) -> Array:
        """Return Kendall's tau in the user's orientation, as the mean over the pairs of columns.

        Parameters
        ----------
        x : array_like
            Values of the covariate.

        Returns
        -------
        ndarray
            In the shape of ``x``.
        """
        positions, warnings = self._parts.covariate.positions(x)
        warn(warnings)
        distinct, places = np.unique(positions, return_inverse=True)
        if len(distinct) <= _EXACT_TAUS:
            return self._taus(distinct)[places].reshape(positions.shape)[()]
        nodes = np.linspace(distinct[0], distinct[-1], _EXACT_TAUS)
        return CubicSpline(nodes, self._taus(nodes))(positions)

    def interval(self, x: Any) -> Array:
        """Return the mean time between storms in years, on which the periods of ``at(x)`` count.

        The fit must be of the rows that `peaks` gave, along their dates.

        Parameters
        ----------
        x : array_like
            Dates.

        Returns
        -------
        ndarray
            In the shape of ``x``.
        """
        rate = self._parts.rate
        if rate is None:
            raise InputError(
                "this fit has no rate of storms; that needs the whole result of npgen.peaks, with its attrs, "
                "and its dates as the covariate"
            )
        positions, warnings = rate.covariate.positions(x)
        warn(warnings)
        return rate.intervals(positions)[()]

    def uniforms(self, table: Data | None = None) -> pd.DataFrame:
        """Return each row's levels under the margins at its own covariate.

        A tied or censored value gets the middle of its interval, and a gap stays one.

        Parameters
        ----------
        table : DataFrame, optional
            With the fit's columns, and the covariate as a column or as the index. Its values are taken as
            observed. By default, the rows that were fitted.

        Returns
        -------
        pandas.DataFrame
            In the user's orientation, and with the table's own index.
        """
        import pandas as pd

        parts = self._parts
        columns = list(self.columns)
        if table is None:
            sample = parts.adjusted
            u = [
                np.where(column.has_value, np.mean(column.bounds(False), axis=0), np.nan)
                for column in sample.columns
            ]
            index = sample.places if parts.index is None else parts.index[sample.places]
            return pd.DataFrame(np.transpose(u), index, columns)
        rest, _, x = split_covariate(table, self.by)
        named = named_columns(rest) or []
        chosen = column_places("the fit", columns, [name for name, _ in named])
        values = as_table(dict(named[j] for j in chosen), "table")
        positions, warnings = parts.covariate.positions(x)
        warn(warnings)
        terms = parts.covariate.terms(positions)
        u = [
            margin.uniforms(column, terms)
            for margin, column in zip(parts.margins, values.values.T, strict=True)
        ]
        return pd.DataFrame(np.transpose(u), values.rows, columns)

    def summary(self) -> str:
        """Return, as text, whether each margin and the dependence vary, with the evidence."""
        return as_text(self._title(), self._rows())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Varying: {self.model}, by={self.by!r}, n={self.n}, dim={len(self.columns)}>"

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._rows())

    def _taus(self, positions: Array) -> Array:
        mask = self._parts.pooled.orientation.mask
        return np.array([flipped(self._parts.estimate(position).copula, mask).tau for position in positions])

    def _title(self) -> str:
        return f"Varying copula, model {self.model}"

    def _rows(self) -> Rows:
        parts = self._parts
        rows = [*data_rows(parts.pooled), ("covariate", parts.covariate.describe())]
        rows += [
            (f"margin of {name}", _margin_in_words(each))
            for name, each in zip(self.columns, parts.curves, strict=True)
        ]
        rows += [("dependence", self._dependence_in_words()), ("pairwise tau", self._tau_in_words())]
        if parts.rate:
            rows.append(("rate of storms", _rate_in_words(parts.rate)))
        if isinstance(parts.dependence, VaryingSpline):
            rows.append(("start", parts.dependence.start.family.name))
        rows.append(
            (
                "evidence",
                "is a log Bayes factor against no change: above 0 it favours a change, and above 3 strongly",
            )
        )
        return rows + [("warning", message) for message in self.warnings]

    def _dependence_in_words(self) -> str:
        dependence = self._parts.dependence
        if isinstance(dependence, Estimate):
            return f"held steady: {self.model!r} is fitted once, to the rows as adjusted for the margins"
        figures = f"evidence {_figure(dependence.evidence)}"
        if isinstance(dependence, VaryingSpline) and np.isfinite(dependence.of_shape):
            figures += (
                f"; of strength {_figure(dependence.start.evidence)}, of shape {_figure(dependence.of_shape)}"
            )
        return f"{'varies' if self.varies else 'no sign of a change'} ({figures})"

    def _tau_in_words(self) -> str:
        covariate = self._parts.covariate
        grid = covariate.grid(_SHOWN_TAUS)
        if isinstance(self._parts.dependence, Estimate):
            return f"{self._taus(np.zeros(1))[0]:.3f}"
        taus = self._taus(covariate.positions(grid)[0])
        labels = [covariate.short_label(x) for x in grid]
        if covariate.categories:
            return ", ".join(f"{label} {tau:.3f}" for label, tau in zip(labels, taus, strict=True))
        least = taus.argmin()
        most = taus.argmax()
        return f"from {taus[least]:.3f} at {labels[least]} to {taus[most]:.3f} at {labels[most]}"


def _rate_in_words(rate: Rate) -> str:
    grid = rate.covariate.grid(_SHOWN_TAUS)
    yearly = 1 / rate.intervals(rate.covariate.positions(grid)[0])
    if not rate.varies:
        return f"steady (evidence {_figure(rate.evidence)}), at {yearly[0]:.3g} a year"
    least, most = (
        f"{yearly[i]:.3g} a year at {rate.covariate.short_label(grid[i])}"
        for i in (yearly.argmin(), yearly.argmax())
    )
    return f"varies (evidence {_figure(rate.evidence)}), from {least} to {most}"


def _margin_in_words(curves: Curves) -> str:
    if curves.scale == OWN_LAWS:
        return f"varies (evidence {_figure(curves.evidence)}), so much that each group keeps its own margin"
    if not curves.scale:
        return "given" if np.isinf(curves.evidence) else f"steady (evidence {_figure(curves.evidence)})"
    return (
        f"varies (evidence {_figure(curves.evidence)}), on the scale of its {curves.scale}: of level "
        f"{_figure(curves.of_level)}, of spread {_figure(curves.of_spread)}"
    )


def _figure(evidence: float) -> str:
    """Laplace's approximation is rough that far from no change."""
    return f"over {_OVERWHELMING}" if evidence > _OVERWHELMING else f"{evidence:.1f}"
