"""Families and splines in one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from textwrap import fill
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from .._arguments import boolean, choice, whole
from .._errors import InputError, warn
from .._parallel import MAX_TASKS, run
from .._types import (
    Codes,
    Columns,
    Criterion,
    Data,
    Distance,
    Method,
    Missing,
    ModelName,
    Observed,
    Rng,
    Scale,
    Ties,
    Weights,
)
from ..checks.generator import atom_in, unequal_pairs
from ..checks.table import table_warnings
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..estimation.fitted import Fitted
from ..estimation.recipe import orientations
from ..families import FAMILIES
from ..families.catalogue import ALL_FAMILIES
from ..families.family import Family, any_member
from ..families.formula import MOST_COLUMNS
from ..fitting.result import Fit, inside
from ..fitting.table import BY_ANY_NAME, find_model, parse_recipe
from ..fitting.vine import view
from ..models.geds.model import Geds
from ..models.parametric.model import METHODS, Parametric
from ..models.tilted.model import TiltedSpline
from ..numerics.arrays import Array
from ..sample.sample import Sample, is_auto
from ..sample.validation import prepare
from .comparison_row import DISTANCES, Entry, fit_and_row, has_atom
from .comparison_table import as_latex, as_words, table_of
from .folds import Folds
from .own_estimator import OwnEstimator
from .verdict import (
    NO_VERDICT,
    Reference,
    call_of,
    chosen_from_many,
    in_prose,
    measure,
    tilted,
    verdict,
)

if TYPE_CHECKING:
    import pandas as pd

CRITERIA = get_args(Criterion)
REFERENCES = "Reference models, on the same folds"
_SPLINES = ("geds", "radial-spline")
DEFAULT_MODELS = (*_SPLINES, *FAMILIES)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    table : pandas.DataFrame
        One row a model, best first. If the data show an atom, the models that have one have only ``md``,
        but rank above every density. A score that was asked for but is missing has its reason in ``note``.
        ``cv_se`` is the standard error of a model's gap in ``cv`` to the first row. Each parameter of the
        families has a column, such as ``theta``, and one for its standard error, ``theta_se``.
    fits : dict of str to Fit
        The models that could be fitted, best first.
    criterion : str
        The score that ranks the models.
    yardsticks : pandas.DataFrame
        The ``cv`` and ``cv_se`` of models outside the table: the Gaussian and Student copulas, the best
        family with its columns flipped and, for a pair, the tilted spline.
        One that is in the table is not repeated.
    verdict : str
        The winner, with the call that fits it, and whether a named family or any generator will do.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    criterion: str
    yardsticks: pd.DataFrame
    verdict: str

    @property
    def best(self) -> Fit:
        """The fit that ranks first."""
        first = self.fits.get(self.table.index[0])
        if np.isnan(self.table[self.criterion].iloc[0]) and not _follows_atom(inside(first)):
            raise InputError(f"no model has a {self.criterion} score, so none is best; see the table's notes")
        return self.fits[self.table.index[0]]

    def to_latex(self) -> str:
        """Return the table for a paper, which needs the LaTeX package booktabs.

        It has the parameters with their standard errors in brackets, tau, the tail coefficients, the
        likelihood, and the criterion.
        """
        return as_latex(self.table, self.criterion)

    def __repr__(self) -> str:
        text = as_words(self.table).to_string(index_names=False)
        groups = self.table.groupby("note", sort=False).groups.items()
        warnings = [
            fill(f"{', '.join(names)}: {text}", 100, subsequent_indent="  ") for text, names in groups if text
        ]
        parts = [fill(self.verdict, 100), "", title(self.criterion), text]
        if len(self.yardsticks):
            parts += ["", REFERENCES, as_words(self.yardsticks).to_string(index_names=False)]
        return "\n".join([*parts, *([""] if warnings else []), *warnings])

    def _repr_html_(self) -> str:
        tables = [
            (title(self.criterion), as_words(self.table).assign(note=self.table["note"])),
            (REFERENCES, as_words(self.yardsticks)),
        ]
        return f"<p>{escape(self.verdict)}</p>" + "".join(
            f"<p><b>{escape(heading)}</b></p>{table.to_html(escape=True)}"
            for heading, table in tables
            if len(table)
        )


def title(criterion: str) -> str:
    """Return the heading of a comparison."""
    return f"Models ranked by {criterion} ({'higher' if criterion == 'cv' else 'lower'} is better)"


def compare(
    data: Data,
    models: Iterable[ModelName | type[Family]] | ModelName | Literal["all"] | Mapping[str, Any] | None = None,
    *,
    criterion: Criterion = "cv",
    n_resamples: int = 0,
    n_jobs: int = 1,
    rng: Rng = 0,
    method: Method | None = None,
    folds: int = 5,
    distance: Distance = "l2",
    yardsticks: bool = True,
    margins: Scale = "ranks",
    flip: Columns = None,
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
    weights: Weights = None,
) -> Comparison:
    """Fit several models and rank them.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation, as in `fit`.
    models : sequence of models, or mapping of label to estimator, optional
        Any that `fit` takes; by default both splines and the seven usual families. With "all", every family
        that `family` can name competes, if it is a copula in so many columns. As in `study`, an estimator may
        also be a dict of a model, its method, its options and its flip; or a function of an (n, dim) array
        that returns a fit, a copula or a K. The labels then index the table.
    criterion : {"cv", "aic", "bic", "md", "ric"}
        The held-out log-density a row, an information criterion, Guloksuz's distance to K_n, or
        Qu's radial distance. The last two charge nothing for flexibility, and so favour splines.
        They see tied values as drawn under the radial spline.
    n_resamples : int
        If positive, each family gets the p-value of `gof` from this many resamples.
    n_jobs : int
        The number of processes, or -1 for one a core. It does not change the result.
    rng : int or numpy.random.Generator
        Breaks ties, and draws the folds and the resamples.
    method : str, optional
        How the families are estimated, as in `fit`.
    folds : int
        Of the cross-validation; 0 skips it. If the rows are serially dependent, neighbours stay in one fold,
        and the standard errors come from blocks.
    distance : {"l2", "kolmogorov", "hellinger"}
        The variant of "ric".
    yardsticks : bool
        Also score the Gaussian and Student copulas, the best flipped family and a pair's tilted spline.
    margins, flip, missing, missing_values, observed, detected, survival, ties, weights
        As in `fit`. With ``flip="auto"`` each model chooses its own orientation.

    Returns
    -------
    Comparison
        Its ``verdict`` names the winner in words, its ``table`` has the scores, and ``best`` is a fit.

    See Also
    --------
    gof : Test whether one model could have made the data.
    study : Compare estimators on simulated samples.
    npgen.plot.comparison : Chart the result.

    References
    ----------
    - Topçu Gülöksüz (2016), AKU Journal of Science and Engineering 16: the criterion "md".
    - Qu, Zhou and Shen (2010), Insurance: Mathematics and Economics: the criterion "ric".

    Examples
    --------
    >>> import npgen
    >>> npgen.compare(npgen.datasets.load("acme"), ["clayton", "gumbel", "frank"]).best.model
    'clayton'
    """
    import pandas as pd

    criterion = choice("criterion", criterion, CRITERIA)
    distance = choice("distance", distance, DISTANCES)
    method = method if method is None else choice("method", method, METHODS)
    sample = prepare(
        data, margins, flip, missing, observed, survival, ties, rng, detected, missing_values, weights
    )
    listed, not_tried = _listed(models, sample.dim)
    entries = _entries(listed, method)
    if criterion == "cv" or folds != 0:
        whole("folds", folds, 2, sample.n)
    if is_auto(flip, sample.names):
        sample = orientations(sample)[0]
    resamples = whole("n_resamples", n_resamples, 0, MAX_TASKS)
    split = Folds.of(sample, folds) if folds else None
    yardsticks = boolean("yardsticks", yardsticks)
    task = partial(fit_and_row, sample, flip, split, distance, resamples)
    fits, rows = zip(*run(task, list(entries.values()), n_jobs, "compare"), strict=True)

    table = table_of(dict(zip(entries, rows, strict=True)))
    table = table.sort_values(criterion, ascending=criterion != "cv", kind="stable")
    by_name = {name: fit for name, fit in zip(entries, fits, strict=True) if fit is not None}
    if criterion != "md":
        table = _with_atoms_first(table, by_name)
    ranked = {name: by_name[name] for name in table.index if name in by_name}

    held_out = {name: row["rows"] for name, row in zip(entries, rows, strict=True) if "rows" in row}
    recipes = [entry.recipe for entry in entries.values()]
    families = [recipe for recipe in recipes if isinstance(recipe.model, Parametric)] or [
        parse_recipe(name) for name in FAMILIES
    ]
    others, left_out = (
        measure(split, families, in_table={type(ranked[name].recipe.model) for name in held_out})
        if split and yardsticks
        else ([], [])
    )
    first = next((held_out[name] for name in table.index if name in held_out), np.full(sample.n, np.nan))

    def error(rows: Array | None) -> float:
        return np.nan if split is None or rows is None else split.gap(rows, first)[1]

    table["cv_se"] = [error(held_out.get(name)) for name in table.index]
    outside = pd.DataFrame(
        [(np.sort(other.scores).mean(), error(other.scores)) for other in others],
        pd.Index([other.label for other in others], name="model"),
        ["cv", "cv_se"],
        dtype=float,
    )
    said = _on_an_atom(ranked, sample) or _verdict(held_out, ranked, others, split) + _unjudged(table, ranked)
    warn(
        next(iter(ranked.values())).warnings if ranked else [*table_warnings(sample), *unequal_pairs(sample)]
    )
    shown = {name: view(fit) for name, fit in ranked.items()}
    return Comparison(table, shown, criterion, outside, " ".join([said, *not_tried, *left_out]))


def _follows_atom(fit: Fitted | None) -> bool:
    """Return whether a fit has an atom that its rows show too."""
    if fit is None or not has_atom(fit):
        return False
    return not isinstance(fit.copula, Family) or atom_in(fit.require_sample("compare")) > 0


def _with_atoms_first(table: pd.DataFrame, fits: dict[str, Fitted]) -> pd.DataFrame:
    """No other criterion can judge those, so they are ranked by their distance to K_n."""
    first = [name for name in table.sort_values("md", kind="stable").index if _follows_atom(fits.get(name))]
    return table.loc[[*first, *table.index.drop(first)]]


def _on_an_atom(fits: dict[str, Fitted], sample: Sample) -> str:
    """Return the verdict on a pair that has an atom, which the held-out densities cannot judge."""
    with_atom = {name: fit for name, fit in fits.items() if _follows_atom(fit)}
    found = next((fit.require_sample("compare") for fit in with_atom.values()), sample)
    atom = atom_in(found)
    if not atom:
        return ""
    said = (
        f"No model with a density will do: {atom:.0%} of the rows lie on a curve, where K has an atom at 0, "
        "so cv, aic, bic and ric mislead. The GeD spline can have such an atom; try "
        f"{call_of(Geds.name, found)}."
    )
    families = [name for name, fit in with_atom.items() if isinstance(fit.copula, Family)]
    if families:
        said += f" Of the families that have one, {families[0]} ranks first; test it with npgen.gof."
    return said


def _unjudged(table: pd.DataFrame, fits: dict[str, Fitted]) -> str:
    """Speak up for a family that has no cv score, if it is nearer to K_n than any other."""
    families = [name for name, fit in fits.items() if isinstance(fit.copula, Family)]
    nearest = min(families, key=table["md"].get, default=None)
    if nearest is None or fits[nearest].copula.has_density:
        return ""
    return (
        f" But {nearest} has an atom, so cv cannot judge it, and of the families it is nearest to K_n; test "
        "it with npgen.gof."
    )


def _verdict(
    held_out: dict[str, Array], fits: dict[str, Fitted], others: list[Reference], folds: Folds | None
) -> str:
    """Sort the table's models into families, splines and those with no one generator, and judge them."""
    if folds is None:
        return NO_VERDICT
    named: dict[str, Array] = {}
    splines: dict[str, Array] = {}
    calls = {}
    others = list(others)
    for name, rows in held_out.items():
        fit = fits[name]
        sample = fit.require_sample("compare")
        is_named = name in BY_ANY_NAME and BY_ANY_NAME[name].argument == fit.recipe.model.argument
        is_plain = is_named and not fit.recipe.options
        call = call_of(name, sample) if is_plain else f"this comparison's fits[{name!r}]"
        if isinstance(fit.copula, ArchimedeanCopula):
            (named if fit.recipe.model.is_parametric else splines)[name] = rows
            calls[name] = call
        elif name == fit.model and isinstance(fit.recipe.model, TiltedSpline):
            others.append(tilted(folds, fit.recipe.seen(sample).orientation, rows))
        else:
            words = in_prose(fit.recipe.model) if name == fit.model else ""
            others.append(Reference(name, words or name, rows, call))
    of_many = ""
    if len(named) > len(FAMILIES):
        named, of_many = chosen_from_many(named, splines, folds)
    return verdict(named, splines, others, calls, folds.gap) + of_many


def _listed(models: Any, dim: int) -> tuple[Any, list[str]]:
    """Spell out the default and "all", and say which families that leaves out."""
    words = models if isinstance(models, list | tuple) else [models]
    if not (len(words) == 1 and isinstance(words[0], str) and words[0].lower() == "all"):
        return DEFAULT_MODELS if models is None else models, []
    valid = [name for name, family in ALL_FAMILIES.items() if _has_a_member(family, dim)]
    others = ", ".join(name for name in ALL_FAMILIES if name not in valid)
    reason = "no copulas" if dim <= MOST_COLUMNS else "formulas, which cannot be used"
    return [*_SPLINES, *valid], [
        f"These are left out, as {reason} in {dim} columns: {others}."
    ] if others else []


def _has_a_member(family: type[Family], dim: int) -> bool:
    try:
        any_member(family, dim)
    except InputError:
        return False
    return True


def _entries(models: Any, method: str | None) -> dict[str, Entry]:
    """Return what competes, by its label."""
    if isinstance(models, Mapping):
        entries = [(str(label), _entry(str(label), item, method)) for label, item in models.items()]
    else:
        listed = list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
        found = [_entry(getattr(item, "__name__", ""), item, method) for item in listed]
        entries = [(entry.recipe.model.name, entry) for entry in found]
    labels = [label for label, _ in entries]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"models must name at least one model, and each only once, not {labels}")
    return dict(entries)


def _entry(label: str, item: Any, method: str | None) -> Entry:
    if callable(item) and not isinstance(item, type):
        return Entry(parse_recipe(OwnEstimator(label, item)))
    settings = {"model": "auto", **item} if isinstance(item, Mapping) else {"model": item}
    flip = settings.pop("flip", None)
    if find_model(settings["model"]).methods:
        settings.setdefault("method", method)
    return Entry(parse_recipe(**settings), flip)
