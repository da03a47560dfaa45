"""A fitted model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from math import log
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import choice, number, numbers
from .._display import Rows, as_html, as_text
from .._errors import Call, FitError, InputError, Message, warn
from .._types import Label
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula, NearbyGenerator
from ..copulas.flipped import flipped, unflipped
from ..families.family import Family
from ..kendall.base import MUCH_UNKNOWN
from ..kendall.spline import SplineKendall
from ..laws.base import Margin
from ..numerics.arrays import Array
from ..numerics.intervals import ConfidenceInterval, interval_of
from ..sample.columns import Column
from ..sample.sample import Orientation, Sample, Shares, flips_in_words
from ..series.sequence import sequence_of
from .base import Estimate, has_edge, loglik, row_logliks
from .concentration import of_copula, shown_tails
from .parametric.standard_errors import standard_errors
from .recipe import Recipe
from .scatter import Scatter

_SHOWN = 0.0005  # the least figure that three decimals show
_SPANNED = 0.01  # the least range that two decimals show

Redraw = Callable[[list[Margin]], list[Margin]]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit`. Its costlier figures are computed when first read.

    In a notebook it shows itself as a table.

    Attributes
    ----------
    columns : tuple
        The names of the columns. Those of an array are "x1", "x2" and so on. A label that is no whole number
        is kept as text, and is found by either form.
    n, dropped : int
        The number of rows that were used, and that were left out for missing values.
    warnings : tuple of str
        What `fit` warned of.
    identified : tuple of float
        The range of t on which the data identify K: (0, 1) except under censoring or wide ties.

    See Also
    --------
    fit : Make one.
    probability : Ask it a question in the data's units.
    save : Keep it in a file.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> fit = npgen.fit(data, "clayton")
    >>> fit.n, fit.columns, round(fit.copula.tau, 2)
    (60, ('market', 'acme'), 0.4)
    """

    columns: tuple[Label, ...]
    n: int
    dropped: int
    warnings: tuple[str, ...]
    identified: tuple[float, float]
    # The rest is for npgen alone.
    _recipe: Recipe
    _estimate: Estimate
    _orientation: Orientation
    _shares: Shares
    _sample: Sample | None  # None if it was saved without it
    _saved: dict[str, Any] = field(default_factory=dict)  # figures from a file, which may lack the sample
    _unlinked: tuple[Column, ...] | None = None  # from such a file, each column's values in sorted order
    _interval: float | None = 1.0  # that of its sample
    _at: str = ""  # if it is a varying fit at one value of its covariate, that value
    _choice: str = ""  # if the model "auto" chose it, why
    _generator: Fit | None = None  # if that chose a model with no generator, the fit of one to the same rows
    _refitted_generator: Any = None  # inside a bootstrap, what has that generator for the same resample
    _redraw: Redraw | None = None  # inside a bootstrap, what estimates the margins from the same resample

    @cached_property
    def copula(self) -> Any:
        """The `Copula` of the data, with the flips that were asked for and no others.

        With ``observed=``, it is by default that of the survival functions.
        """
        copula = self._estimate.copula
        if self._generator:
            remark = (
                f"this is the generator of {self._generator._recipe.model.in_prose}, but no one generator "
                f"describes the data, and the fit's answers come from {self._recipe.model.in_prose}"
            )
            estimate = self._refitted_generator or self._generator._estimate
            return copula._showing(NearbyGenerator(estimate, remark))
        if self._recipe.turn and isinstance(unflipped(copula)[0], ArchimedeanCopula):
            remark = f"this is the generator of the data with {self._turn_in_words}"
            return copula._showing(NearbyGenerator(self._recipe.turned(self._estimate), remark))
        return copula

    @cached_property
    def oriented(self) -> Copula:
        """The copula in the user's own orientation, whatever was flipped."""
        return flipped(self.copula, self._orientation.mask)

    @property
    def flip(self) -> tuple[Label, ...]:
        """The names of the columns that were reversed on request, and so are reversed in ``copula``."""
        return self._orientation.names(self.columns)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates by name."""
        return self._estimate.params

    @property
    def df(self) -> float:
        """The number of parameters: GeD's free coefficients and knots, or a P-spline's effective number."""
        return self._estimate.df

    @property
    def at_edge(self) -> bool:
        """Whether a family's estimate lies at the edge of its range."""
        return self._estimate.at_edge

    @property
    def unconstrained(self) -> SplineKendall | None:
        """If the generator is GeD's, the least-squares spline before the shape constraints."""
        fit = self._of_generator
        return fit._recipe.model.unconstrained(fit._estimate)

    @property
    def model(self) -> str:
        """The model's name."""
        return self._recipe.model.name

    @property
    def method(self) -> str | None:
        """How a family's parameters were estimated."""
        return self._recipe.method

    @cached_property
    def loglik(self) -> float:
        """The pseudo-log-likelihood. A singular model has none, and raises `InputError`."""
        self.copula._require_density()
        if "loglik" in self._saved:
            return self._saved["loglik"]
        sample = self._require_sample("the likelihood")
        total = loglik(self.copula, sample)
        return total if total > -np.inf else float(sample.boxes.counts @ row_logliks(self.copula, sample))

    @property
    def aic(self) -> float:
        """2 df - 2 loglik."""
        return 2 * self.df - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The criterion df log n - 2 loglik."""
        return self.df * log(self.n) - 2 * self.loglik

    @cached_property
    def stderr(self) -> dict[str, float]:
        """The standard errors of a family's parameters under "mpl", and of any other model's tau.

        They allow for ranks, ties, gaps, censoring and any memory.
        """
        if self._saved.get("stderr"):
            return self._saved["stderr"]
        obstacle = self._obstacle_to_stderr()
        if obstacle:
            raise InputError(f"there is no formula for the standard error {obstacle}; use npgen.bootstrap")
        if self._is_unidentified:
            raise InputError("these data do not identify tau, so it has no standard error")
        if isinstance(self.copula, Family):
            sample = self._require_sample("a standard error") if self.params else None
            return standard_errors(self.copula, sample) if sample else {}
        fit = self._of_generator
        return {"tau": fit._scatter.error_of_tau(fit._orientation.mask != self._orientation.mask)}

    def band(
        self, name: str, t: ArrayLike, level: float = 0.95, simultaneous: bool = False
    ) -> ConfidenceInterval:
        """Return the confidence band of K or of lambda at once, with no refits.

        It is as wide as K_n scatters among random halves of the rows, so it assumes no family. It allows for
        ties, gaps, censoring, memory and clusters.

        Parameters
        ----------
        name : {"kendall", "lambda"}
            The curve. "K" also stands for "kendall".
        t : array_like
            The points at which the band is wanted, in [0, 1].
        level : float
            The confidence level, between 0 and 1.
        simultaneous : bool
            Cover the curve at all these t at once, not at each in turn.

        Returns
        -------
        low, high : ndarray
            The edges of the band, in the shape of ``t``. Where the data do not identify the curve, they are
            the bounds that its shape sets.

        See Also
        --------
        bootstrap : Bands of phi too, and intervals of any answer.

        References
        ----------
        - Shao and Wu (1989), Annals of Statistics 17: halves of a sample.

        Examples
        --------
        >>> import npgen
        >>> fit = npgen.fit(npgen.Gumbel(2).rvs(500, rng=1))
        >>> low, high = fit.band("lambda", 0.5)
        >>> bool(low < npgen.Gumbel(2).lambda_function(0.5) < high)
        True
        """
        is_lambda = choice("curve", "kendall" if name == "K" else name, ("kendall", "lambda")) == "lambda"
        points = numbers("t", t, 0, 1)
        if not 0 < number("level", level) < 1:
            raise InputError(f"level must lie strictly between 0 and 1, such as 0.95, not {level!r}")
        if self._obstacle_to_scatter:
            raise InputError(
                f"there is no formula for the band {self._obstacle_to_scatter}; use npgen.bootstrap"
            )
        fit = self._of_generator
        copula = fit.copula._require_archimedean_part("a band")
        if self.copula._nearby_generator:
            warn([self.copula._nearby_generator.remark])
        if copula is not fit.copula:
            warn(["this is the band of fit.copula.start, the generator that the model tilts"])
        ends = fit._scatter.band(copula.margin(2) if is_lambda else copula, points, level, simultaneous)
        return interval_of(*(points - ends[::-1] if is_lambda else ends))

    def summary(self) -> str:
        """Return the fit as text."""
        return as_text(self._title(), self._rows())

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        tau = "" if self._is_unidentified else f", tau={self.copula.tau:.4f}"
        return f"<Fit: {self.model}, n={self.n}, dim={self.copula.dim}{tau}>"

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._rows())

    @property
    def _sole_edge(self) -> Fit:
        """The spline that is the whole of a vine of two columns, or else the fit itself."""
        return self

    @property
    def _as_modelled(self) -> Fit:
        """The same fit in the orientation that its model sees, as if those flips had been asked for."""
        if not self._recipe.turn:
            return self._sole_edge
        return self._toggled(self._recipe.mask(len(self.columns)), None)

    @property
    def _of_generator(self) -> Fit:
        """The fit whose generator the plots and bands show, in the orientation of that generator."""
        return self._generator or self._as_modelled

    def _toggled(self, changes: Array, sample: Sample | None) -> Fit:
        """Return the same fit as one of the data with the marked columns reversed: this sample, if given."""
        turn = Orientation(len(changes), self._recipe.turn).toggled(changes).flipped
        return replace(
            self,
            _recipe=replace(self._recipe, turn=turn),
            _estimate=replace(self._estimate, copula=flipped(self._estimate.copula, changes)),
            _orientation=self._orientation.toggled(changes),
            _sample=sample or (self._sample and self._sample.toggled(changes)),
            _saved={name: figure for name, figure in self._saved.items() if name != "tails"},
        )

    @property
    def _turn_in_words(self) -> str:
        return flips_in_words(self.columns, self._recipe.mask(len(self.columns)))

    @cached_property
    def _scatter(self) -> Scatter:
        return Scatter(self._require_sample("a standard error or a band"), self.copula._archimedean_part)

    @property
    def _obstacle_to_scatter(self) -> str:
        if self._at:
            return "of a fit that varies"
        return "after a late entry" if self._sample is not None and self._sample.has_entry else ""

    @cached_property
    def _known_stderr(self) -> dict[str, float] | None:
        """The standard errors, if there are any. `stderr` gives the reason if there are none."""
        try:
            return self.stderr or None
        except (InputError, FitError):
            return None

    @property
    def _data_tails(self) -> list[Any]:
        if self._sample is None:
            return self._saved.get("tails", [])
        return [] if self._sample.design else shown_tails(self._sample)

    def _require_sample(self, purpose: str) -> Sample:
        if self._sample is None:
            problem = f"{purpose} needs the rows of the sample, but this fit was saved without them"
            raise InputError(
                Message(
                    problem,
                    remedy=["fit the data again, and save it with ", Call("include_sample=True", "--sample")],
                )
            )
        return self._sample

    def _with_estimate(self, estimate: Estimate, redraw: Redraw | None = None) -> Fit:
        """Return the fit with another estimate, such as a resample's, but with the same sample."""
        of_rows: dict[str, Any] = {
            name: self._saved[name] for name in ("effective_rows", "pooled") if name in self._saved
        }
        return replace(self, _estimate=estimate, _saved=of_rows, _redraw=redraw)._rebuilt()

    def _rebuilt(self) -> Fit:
        """Return the fit with its copula, if its estimate is compact."""
        if self._estimate.copula is not None:
            return self
        return replace(
            self, _estimate=self._recipe.rebuild(self._estimate, self._orientation, self.identified)
        )

    def _require_own_rows(self, purpose: str) -> Sample:
        """Return the sample, for a figure that takes its rows as drawn from this fit."""
        if self._at:
            raise InputError(
                f"this is a varying fit at {self._at}, whose rows were moved there from the whole record, so "
                f"{purpose} would count on rows that it does not have; bootstrap the varying fit instead"
            )
        return self._require_sample(purpose)

    @property
    def _records(self) -> tuple[Column, ...] | None:
        """The columns that its margins are estimated from, unless it was saved without them."""
        return tuple(column.record for column in self._sample.columns) if self._sample else self._unlinked

    @property
    def _effective_rows(self) -> float:
        """The independent rows that would tell as much of the tails."""
        return (
            sequence_of(self._sample).effective_rows
            if self._sample
            else self._saved.get("effective_rows", self.n)
        )

    @property
    def _is_pooled(self) -> bool:
        """Whether its columns are the members of clusters, which share one margin."""
        return self._sample.groups is not None if self._sample else self._saved.get("pooled", False)

    @property
    def _is_unidentified(self) -> bool:
        """Whether the data show so little of a spline's K that its tau, rho and tails are arbitrary."""
        first, last = self.identified
        is_spline = self.copula._archimedean_part is not None and not self._recipe.model.is_parametric
        return is_spline and last - first < MUCH_UNKNOWN

    def _obstacle_to_stderr(self) -> str:
        if self._at or not isinstance(self.copula, Family):
            return self._obstacle_to_scatter
        if self._sample is not None and self._sample.design:
            return "of clusters, visits or a late entry"
        if self.method != "mpl":
            return f"of {self.method or self.model!r}"
        if self.at_edge:
            return "at the edge of the range"
        if self._sample and has_edge(self.copula) and loglik(self.copula, self._sample) == -np.inf:
            return "where ranks blur the edge of the support"
        return ""

    def _title(self) -> str:
        return f"{self.copula._title}, model {self.model}" + (f" by {self.method}" if self.method else "")

    def _rows(self) -> Rows:
        return [
            *self._data_rows(),
            *self._order_rows(),
            *self._choice_rows(),
            *self._model_rows(),
            *self._goodness_rows(),
            *(("warning", message) for message in self.warnings),
        ]

    def _data_rows(self) -> Rows:
        first, last = self.identified
        shares = self._shares
        rows = [
            ("columns", ", ".join(map(str, self.columns))),
            ("rows", f"{self.n}" + (f" ({self.dropped} more dropped)" if self.dropped else "")),
            *self._unseen_rows(),
        ]
        if self._interval not in (1, None):
            rows.append(("storms", f"one every {self._interval:.3g} years, so return periods are in years"))
        if self._sample is not None and self._sample.design:
            rows.append(("design", self._sample.design._in_words()))
        if self.flip and not self._orientation.is_survival:
            rows.append(("flipped", ", ".join(map(str, self.flip))))
        if shares.tied and not (self._sample and self._sample.design):
            rows.append(("tied", f"{100 * shares.tied:.3g}% of entries, taken as intervals"))
        if shares.censored is not None or (first, last) != (0, 1):
            where = f"for t from {first:.3f} to {last:.3g}" if first < last else f"only at t = {first:.3f}"
            rows.append(("K identified", where))
        return rows

    def _choice_rows(self) -> Rows:
        rows = [("chosen", self._choice)] if self._choice else []
        if self._recipe.turn:
            inside = f"{self._turn_in_words}; tau, rho and the tails are for the data as given"
            rows.append(("inside the model", inside))
        if self._generator:
            model = self._generator._recipe.model
            rows.append(("generator", f"that of {model.in_prose}; no other answer rests on it"))
        return rows

    def _unseen_rows(self) -> Rows:
        _, censored, undetected, missing = self._shares
        rows = []
        if censored is not None:
            remark = "; this is the survival copula" if self._orientation.is_survival else ""
            rows.append(("censored", f"{censored:.0%} of entries{remark}"))
        if undetected:
            rows.append(("not detected", f"{100 * undetected:.3g}% of entries, taken as below their limits"))
        if missing:
            rows.append(("missing", f"{100 * missing:.3g}% of entries, taken as unrelated to the values"))
        return rows

    def _order_rows(self) -> Rows:
        if self._at:
            return [("as at", f"{self._at}; the rows take its margins, and keep their own dependence")]
        sequence = self._sample and sequence_of(self._sample)
        if sequence and sequence.blocks:
            count = sequence.blocks.count
            return [("memory", f"about {sequence.memory:,.0f} rows; errors come from {count} blocks")]
        if sequence and sequence.is_grouped:
            return [("groups", "the rows come in runs with levels of their own, which the fit pools")]
        return []

    def _model_rows(self) -> Rows:
        copula = self.copula
        rows = []
        errors = self._known_stderr or {}
        sample = self._sample and self._recipe.seen(self._sample)
        for name, text in self._recipe.model.describe(self._recipe.turned(self._estimate), sample):
            rows.append((name, text + (f" (standard error {errors[name]:.3g})" if name in errors else "")))
        if self._is_unidentified:
            return [*rows, ("tau, rho, tails", "not identified; only chances at the data's own levels are")]
        hidden = "" if self._recipe.model.is_parametric else hidden_range(self.identified)
        remark = f" (standard error {errors['tau']:.2g})" if "tau" in errors else ""
        remark += f" (a guess: K is hidden {hidden})" if hidden else ""
        is_archimedean = isinstance(copula, ArchimedeanCopula)
        if copula.dim > 2 and not is_archimedean and np.ptp(copula._pair_taus) > _SHOWN:
            taus = copula._pair_taus
            remark += f", from {taus.min():z.3f} to {taus.max():z.3f}; this and the figures below are means"
        rows.append(("pairwise tau", f"{copula.tau:z.4f}{remark}"))
        if copula.dim > 2 and is_archimedean:
            rows.append((f"tau_{copula.dim}", f"{copula.kendall.tau:z.4f}"))
        rows.append(("Spearman's rho", f"{copula.rho:z.4f}"))
        return [*rows, ("tail dependence", f"{self._tails_in_words()} (extrapolated)")]

    def _tails_in_words(self) -> str:
        """Give each coefficient, with the range that the likely bases span if it is a mean over them."""
        copula = self.copula
        lower, upper = copula.tail_dependence
        lower_upper, upper_lower = copula.opposite_tails
        corners = np.array([[lower, lower_upper], [upper_lower, upper]])
        flips = list(combinations(self._recipe.mask(copula.dim).tolist(), 2))
        ends = [corners]
        for of_bases in self._estimate.parts.get("tail_ranges", []):
            ends.append(
                np.mean([np.flip(np.diag(of_bases), tuple(np.flatnonzero(pair))) for pair in flips], axis=0)
            )
        lowest, highest = np.min(ends, axis=0), np.max(ends, axis=0)
        names = {"lower": (0, 0), "upper": (1, 1)}
        if max(highest[0, 1], highest[1, 0]) >= _SHOWN:
            names |= {"lower-upper": (0, 1), "upper-lower": (1, 0)}
        return ", ".join(
            f"{name} {corners[at]:.3f}"
            + (
                f" (bases {lowest[at]:.2f} to {highest[at]:.2f})"
                if highest[at] - lowest[at] > _SPANNED
                else ""
            )
            for name, at in names.items()
        )

    def _goodness_rows(self) -> Rows:
        if self._at:  # these would set the copula against rows that are not its own
            return []
        copula = self.copula
        rows = []
        for side, shown in zip(("lowest", "highest"), self._data_tails, strict=False):
            if shown:
                share, data = shown
                model = of_copula(copula, np.array([share if side == "lowest" else 1 - share]))[0]
                rows.append(
                    (f"{side} {100 * share:g}%", f"tail concentration: model {model:.3f}, data {data:.3f}")
                )
        if copula.has_density:
            rows.append(("log-likelihood", f"{self.loglik:.2f} (df {self.df:.3g})"))
            rows.append(("AIC, BIC", f"{self.aic:.2f}, {self.bic:.2f}"))
        else:
            rows.append(("density", "none: the copula is singular"))
        return rows


def make_fit(recipe: Recipe, estimate: Estimate, sample: Sample, of_data: Sequence[str] = ()) -> Fit:
    """Return the fit that users see. Its warnings are those of the data, and then the model's own."""
    return (recipe.model.result or Fit)(
        columns=sample.names,
        n=sample.n,
        dropped=sample.dropped,
        warnings=(*of_data, *model_warnings(recipe, estimate, sample)),
        identified=sample.identified,
        _recipe=recipe,
        _estimate=estimate,
        _orientation=sample.orientation,
        _shares=sample.shares,
        _sample=sample,
        _interval=sample.interval,
    )


def model_warnings(recipe: Recipe, estimate: Estimate, sample: Sample) -> list[str]:
    """Return what is to be said of this model, and not of the data alone."""
    are_imputed = sample.tied_share or sample.shares.undetected
    is_spline = estimate.copula._archimedean_part is not None and not recipe.model.is_parametric
    hidden = hidden_range(sample.identified)
    if not (is_spline and are_imputed and hidden):
        return list(estimate.warnings)
    cause = "ties and censoring" if sample.censored else "wide ties"
    cause = "detection limits" if sample.shares.undetected else cause
    guess = f"{cause} hide the generator {hidden}, so this model's tau and its tail there are guesses"
    return [guess, *estimate.warnings]


def hidden_range(identified: tuple[float, float]) -> str:
    """Describe the part of (0, 1) that is not identified, if it is enough to show in tau."""
    first, last = identified
    parts = [f"below t = {first:.2f}"] * (first > 0) + [f"above t = {last:.2f}"] * (last < 1)
    return " and ".join(parts) if last - first < 1 - MUCH_UNKNOWN else ""


def require_fit(value: Any, caller: str) -> Fit:
    """Return a fit, or say that one was expected."""
    if not isinstance(value, Fit):
        remedy = getattr(value, "_not_a_fit", "")
        raise InputError(f"{caller} needs the result of npgen.fit, not a {type(value).__name__}{remedy}")
    return value
