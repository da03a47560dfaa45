"""Fit margins and a copula that follow a covariate."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError, warn
from .._types import Codes, Columns, Data, Method, Missing, ModelName, Observed, Rng, Scale, Ties
from ..checks.generator import unequal_pairs
from ..checks.table import table_warnings
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..estimation.estimate import Estimate
from ..estimation.fitted import make_fit
from ..estimation.recipe import Recipe
from ..families.family import Family
from ..fitting.table import parse_recipe
from ..models.radial.starts import with_atom_warning
from ..numerics.arrays import Array
from ..sample.dates import as_dates, days_of
from ..sample.design import Design
from ..sample.sample import Sample, is_auto
from ..sample.validation import prepare, storm_interval
from ..series.recorded import RecordedTime
from ..series.sequence import sequence_of, sequence_warning
from .by import covariate_of, split_covariate
from .covariate import Covariate
from .dependence import fit_dependence
from .margin import fit_curves, moving_margin
from .rate import Storms, along_time, fit_rate
from .result import Parts, Varying
from .spline import VaryingSpline

FEWEST_ROWS = 40  # so that each half of a bootstrap still fills its bins


def fit_varying(
    data: Data,
    by: Any,
    model: ModelName | type[Family] = "radial-spline",
    *,
    cycle: float | str | None = None,
    method: Method | None = None,
    margins: Scale = "ranks",
    flip: Columns = None,
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
    rng: Rng = 0,
    **options: Any,
) -> Varying:
    """Fit margins and a generator that vary with a time, a season, an age or a group.

    Each column is z = m(x) + s(x) e on the scale of its values, their logs or their normal scores, where e
    has a distribution of its own. The copula is that of the e. All the curves are penalised splines, and stay
    flat unless the data ask for more.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation, as in `fit`, with at least 40 rows. It may hold the covariate too. If it
        comes from `peaks`, and the covariate is its dates, the rate of storms varies too.
    by : column, or array_like
        The name of a column or of the index, or one value for each row. It holds numbers, dates, or the
        labels of groups. Numbers that stand for groups must be a pandas Categorical.
    model : str or Family subclass
        "radial-spline" varies in strength and in shape, and a family in its parameters. Groups share one
        shape. Any other model of `fit` is fitted once, to the rows as adjusted for the margins.
    cycle : float, "year", "week" or "day", optional
        The length after which the covariate comes round, in its own units. For dates those are days.
    flip : column or sequence of columns, optional
        Those to reverse. By default the fit chooses; ``()`` reverses none.
    method, margins, missing, missing_values, observed, detected, survival, ties, rng, **options
        As in `fit`.

    Returns
    -------
    Varying
        Its ``at(x)`` is an ordinary fit, and its ``tau(x)`` is Kendall's tau.

    See Also
    --------
    bootstrap : Intervals for any function of the result.
    npgen.plot.varying : Draw tau, the tails and the margins along the covariate.

    References
    ----------
    - Eilers and Marx (1996), Statistical Science 11: the penalised splines.
    - Lambert (2014), arXiv:1311.3888: a Bayesian spline generator with a covariate; this estimator is npgen's
      own.

    Examples
    --------
    >>> import npgen
    >>> weather = npgen.datasets.load("seattle")[["temp_max", "temp_min"]]
    >>> seasons = npgen.fit_varying(weather, "date", "frank", cycle="year")
    >>> winter, summer = seasons.tau(["2016-01-01", "2016-07-01"])
    >>> bool(winter > summer)
    True
    """
    recipe = parse_recipe(model, method, **options)
    recipe = replace(recipe, method=recipe.method or next(iter(recipe.model.methods), None))
    if isinstance(data, Design):
        raise InputError("a fit that varies takes neither clusters nor the result of npgen.lifetimes")
    of_storms = getattr(data, "attrs", {}) if hasattr(data, "iloc") else {}
    rest, name, values = split_covariate(data, by)
    sample = prepare(rest, margins, flip, missing, observed, survival, ties, rng, detected, missing_values)
    sample = replace(sample, interval=storm_interval(data, sample))
    if sample.n < FEWEST_ROWS:
        raise InputError(f"the data has {sample.n} rows; a fit that varies needs at least {FEWEST_ROWS}")
    covariate, positions = covariate_of(name, values.iloc[sample.places], cycle)
    if covariate.is_date and sample.days is None:
        sample = replace(sample, days=days_of(as_dates(values.iloc[sample.places])))
    chooses_flip = is_auto(flip, sample.names) or (flip is None and not sample.orientation.is_survival)
    parts = _fit_positions(recipe, sample, chooses_flip, covariate, positions)
    parts = replace(parts, index=rest.index if hasattr(rest, "iloc") else None)
    if "recorded" in of_storms:
        parts = _with_rate(parts, of_storms, values)
    result = Varying(parts)
    warn(result.warnings)
    return result


def _with_rate(parts: Parts, attrs: dict[str, Any], values: Any) -> Parts:
    """Let the rate of storms follow the covariate too, or say why it cannot."""
    recorded = RecordedTime.from_text(attrs["recorded"])
    days = days_of(as_dates(values.dropna())) if parts.covariate.is_date else None
    if days is None:
        reason = "its recorded time is known only along the dates"
    elif not len(days) == len(values) == round(attrs["years"] / attrs["interval"]):
        reason = "these are not all the rows that peaks gave"
    elif days.min() < recorded.starts[0] - 1 or days.max() > recorded.ends[-1] + 1:
        reason = "these dates lie outside the time that was recorded"
    else:
        storms = Storms(days, recorded)
        rate = fit_rate(along_time(parts.covariate, recorded), storms, np.ones(len(days), dtype=bool))
        return replace(parts, storms=storms, rate=rate)
    return _with_warning(
        parts,
        f"the rate of storms cannot follow {parts.covariate.name!r}, since {reason}. A change often shows "
        "mainly in that rate, so periods in years may be wrong",
    )


def _with_warning(parts: Parts, warning: str) -> Parts:
    return replace(parts, pooled=replace(parts.pooled, warnings=(*parts.pooled.warnings, warning)))


def _fit_positions(
    recipe: Recipe,
    sample: Sample,
    chooses_flip: bool,
    covariate: Covariate,
    positions: Array,
    weight: float = 1.0,
) -> Parts:
    """Fit a validated sample, whose rows have these positions of the covariate and count this much."""
    terms = covariate.terms(positions)
    bins = covariate.bins(positions)
    order = sequence_of(sample).order if sequence_of(sample).is_serially_dependent else None
    curves = tuple(
        fit_curves(own, terms, bins, order, [sample.seed, j], bool(covariate.categories), weight)
        for j, own in enumerate(sample.columns)
    )
    moving = [moving_margin(own, terms, each) for own, each in zip(sample.columns, curves, strict=True)]
    adjusted = replace(sample, columns=tuple(margin.adjusted for margin in moving))
    rows = sequence_of(replace(sample, columns=tuple(margin.anomalies for margin in moving)))
    is_serially_dependent = bool(
        rows.cycles or rows.dependent_columns("level") or rows.dependent_columns("spread")
    )
    worth = weight / (rows.joint_autocorrelation_time if is_serially_dependent else 1)
    adjusted, dependence = fit_dependence(recipe, adjusted, chooses_flip, covariate, bins, terms, worth)

    estimate = dependence if isinstance(dependence, Estimate) else dependence.estimate(terms[0])
    if isinstance(dependence, VaryingSpline):
        estimate = with_atom_warning(estimate, adjusted)
    stalled = [
        f"the curves of {name!r}"
        for name, each in zip(sample.names, curves, strict=True)
        if not each.converged
    ]
    if not (isinstance(dependence, Estimate) or dependence.converged):
        stalled.append("the dependence")
    warnings = [
        *table_warnings(sample, along_the_rows=sequence_warning(rows, beside=covariate.name)),
        *(unequal_pairs(adjusted) if isinstance(estimate.copula, ArchimedeanCopula) else []),
        *(f"the search for {what} did not converge; its best point so far is used" for what in stalled),
        *(
            f"the shape of {name!r} changes along {covariate.name!r} more than its level and spread can "
            "follow, so its tails reach values that the rows there do not; take stretches as groups, or fit "
            "them apart"
            for name, each in zip(sample.names, curves, strict=True)
            if each.strays
        ),
    ]
    pooled = make_fit(recipe, estimate, replace(sample, orientation=adjusted.orientation), warnings)
    return Parts(pooled, covariate, positions, curves, dependence, chooses_flip, is_serially_dependent)


def refit_to_rows(fit: Varying, rows: Sample) -> Varying:
    """Fit the same model, along the same covariate, to some of a fit's own rows.

    They count as much as all the rows did. Smoothed more, their curves would lean away from the truth.
    """
    parts = fit._parts
    assert parts.positions is not None
    whole = parts.pooled.require_sample("bootstrap")
    positions = parts.positions[np.searchsorted(whole.places, rows.places)]
    weight = whole.n / rows.n
    refitted = _fit_positions(
        parts.pooled.recipe, rows, parts.chooses_flip, parts.covariate, positions, weight
    )
    rate = None
    if parts.rate and parts.storms:
        # A storm that was dropped for a gap still counts, and goes with the next row that was not.
        days = parts.storms.days
        fitted = np.sort(days[whole.places])
        next_rows = fitted[np.minimum(np.searchsorted(fitted, days), whole.n - 1)]
        rate = fit_rate(parts.rate.covariate, parts.storms, np.isin(next_rows, days[rows.places]))
    return Varying(replace(refitted, index=parts.index, rate=rate))
