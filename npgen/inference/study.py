"""Monte Carlo studies of estimators and selection rules, and the scores of an estimate against the truth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import choice, number, whole
from .._errors import InputError, quietly, warn
from .._parallel import MAX_TASKS, Failure, run, seeds
from .._types import Rng
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import Copula
from ..families.family import Family
from ..fitting.fit import fit
from ..fitting.result import Fit
from ..fitting.table import parse_recipe
from ..kendall.base import KendallDistribution
from ..models.radial.from_generator import from_generator, is_generator
from ..numerics.arrays import Array
from ..numerics.calculus import gauss_legendre
from ..sample.boxes import Boxes
from ..sample.sample import MIN_ROWS, Sample
from ..sample.validation import MAX_ROWS
from . import curves
from .comparison import Comparison

if TYPE_CHECKING:
    import pandas as pd

Estimator = Callable[[Array], Any]
Outcome = dict[str, float] | str | Failure

_MEASURES = ("mean", "bias", "variance", "mse", "rate")
_FIGURES = [measure + suffix for measure in _MEASURES for suffix in ("", "_se")]
_COLUMNS = ("estimator", "n", "quantity", "truth", *_FIGURES, "runs", "failures")

Estimated = Copula | KendallDistribution
Score = Callable[[Estimated, "Truth"], float]

_FRESH_ROWS = 5000  # the error that they add to a loss is well under its spread between samples
_T, _WEIGHTS = gauss_legendre(np.sin(np.linspace(0, np.pi / 2, 101)) ** 2, 4)
_CORNERS = np.array([0.01, 0.001])  # levels just within and well beyond what a usual sample shows
_LEAST_CHANCE = 1e-15  # so that a corner that an estimate leaves empty has a large error, not an infinite one


class Truth:
    """The true copula in one replication, with the fresh draws that all of its estimators share."""

    def __init__(self, copula: Copula, seed: int) -> None:
        self.copula = copula
        self._seed = seed

    @cached_property
    def draws(self) -> Array:
        """Rows that no estimator has seen."""
        return self.copula.rvs(_FRESH_ROWS, np.random.default_rng([self._seed, 1]))

    @cached_property
    def log_densities(self) -> Array:
        """The true log-density of those rows."""
        return self.copula.logpdf(self.draws)


def study(
    truth: Copula,
    estimators: Any,
    *,
    n: int | Iterable[int],
    replications: int,
    scores: Any = None,
    n_jobs: int = 1,
    rng: Rng = None,
) -> pd.DataFrame:
    """Run estimators or selection rules over the same simulated samples.

    Parameters
    ----------
    truth : Copula
        The copula that the samples are drawn from.
    estimators : mapping of label to estimator, or sequence of models
        An estimator is a model, a dict of arguments for `fit`, or a function of an (n, dim) array.
        A function may return a `Fit`, a `Copula` or a `KendallDistribution`; phi, as `from_generator` takes
        it; a dict of named numbers; one number,
        which estimates the truth's first parameter (or tau if it has none); or, as a selection
        rule, a `Comparison` or a name.
    n : int or sequence of int
        The sample sizes.
    replications : int
        The number of samples of each size.
    scores : sequence of str or callable, or mapping of labels to them, optional
        For each estimate that is a fit, a copula or a K. "loss" is the mean of log(c / estimated c), in
        nats a row, over fresh draws that all estimators share. "kendall" and "lambda" are integrated squared
        errors. "generator" is the mean squared error in log phi from t = 0.01 to 0.99, with phi(1/2) = 1.
        "corners" is the mean of ``|log(estimated / true chance)|`` that the first two columns both
        lie in their lowest or highest 1% or 0.1%. A function gets the estimated copula or K, and the truth.
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None
        A seed or a generator for the random draws. With None, each run differs.

    Returns
    -------
    pandas.DataFrame
        A row for each estimator, n and quantity. A number has its ``truth``, ``mean``, ``bias``,
        ``variance`` and ``mse``; a selected name has its ``rate``. Each has its Monte Carlo error in
        the column that adds ``_se``. They rest on the ``runs`` that succeeded; ``failures`` counts the rest.
        A score is a quantity of that name, with its ``mean``.

    See Also
    --------
    from_frailty : A truth that is in no family.
    npgen.plot.study : Plot the scores against n.
    compare : Set estimators against each other on real data.

    Examples
    --------
    >>> import npgen
    >>> table = npgen.study(npgen.Clayton(2), ["clayton", "frank"], n=50, replications=20, rng=1)
    >>> table[["estimator", "quantity"]].values.tolist()
    [['clayton', 'theta'], ['clayton', 'tau'], ['frank', 'tau']]
    """
    import pandas as pd

    if not isinstance(truth, Copula):
        raise InputError(f"truth must be a copula, such as npgen.Clayton(2), not {truth!r}")
    rules = _parse(estimators)
    measures = _parse_scores(scores)
    clash = set(measures) & {"tau", "rho", *getattr(truth, "params", ())}
    if clash:
        raise InputError(f"a score cannot be named {min(clash)!r}, which is a quantity of the truth")
    sizes = [whole("n", size, MIN_ROWS, MAX_ROWS) for size in (n if isinstance(n, Iterable) else [n])]
    count = whole("replications", replications, 2, MAX_TASKS)
    tasks = list(zip(np.repeat(sizes, count).tolist(), seeds(rng, count * len(sizes)), strict=True))
    results = run(partial(_replicate, truth, list(rules.values()), measures), tasks, n_jobs, "study")

    rows = []
    failed = []
    for i, label in enumerate(rules):
        for k, size in enumerate(sizes):
            runs = [result[i] for result in results[k * count : (k + 1) * count]]
            groups = [("none", "", [outcome for outcome, _ in runs])]
            for name in measures:
                scored = [own[name] for _, own in runs if name in own]
                if scored:
                    groups.append((name, f" on the score {name!r}", scored))
            for if_all_fail, where, outcomes in groups:
                errors = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
                good = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
                shared = {"estimator": label, "n": size, "runs": len(good), "failures": len(errors)}
                rows += [shared | row for row in _summarise(good, truth) or [{"quantity": if_all_fail}]]
                if errors:
                    failed.append(
                        f"{label!r} failed{where} in {len(errors)} of {count} runs at n={size}: "
                        f"{errors[0].message}"
                    )
    warn(failed)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _parse(estimators: Any) -> dict[Any, Estimator]:
    if not isinstance(estimators, Mapping):
        listed = estimators if isinstance(estimators, list | tuple) else [estimators]
        estimators = {getattr(item, "name", getattr(item, "__name__", str(item))): item for item in listed}
        if len(estimators) < len(listed):
            raise InputError("two estimators have the same name; pass a dict of labels and estimators")
    if not estimators:
        raise InputError("estimators is empty")
    rules: dict[Any, Estimator] = {}
    for label, item in estimators.items():
        if callable(item) and not isinstance(item, type):
            rules[label] = item
        else:
            arguments = {"model": "auto", **item} if isinstance(item, Mapping) else {"model": item}
            parse_recipe(
                **{k: v for k, v in arguments.items() if k not in (fit.__kwdefaults__ or {}) or k == "method"}
            )
            rules[label] = partial(fit, **arguments)
    return rules


def _replicate(
    truth: Copula, rules: list[Estimator], scores: dict[str, Score], task: tuple[int, int]
) -> list[tuple[Outcome, dict[str, Outcome]]]:
    """Return each rule's outcome on one sample, and those of its scores."""
    data = truth.rvs(*task)
    shared = Truth(truth, task[1])

    def score(name: str, estimate: Any) -> Outcome:
        return {name: scores[name](estimate, shared)}

    outcomes = []
    with quietly():
        for rule in rules:
            result = _tried(rule, data.copy())
            result = _tried(from_generator, result, truth.dim) if is_generator(result) else result
            outcome = result if isinstance(result, Failure) else _tried(_read, result, truth)
            estimate = result.oriented if isinstance(result, Fit) else result
            can_score = isinstance(estimate, Copula | KendallDistribution) and not isinstance(
                outcome, Failure
            )
            outcomes.append((outcome, {name: _tried(score, name, estimate) for name in scores if can_score}))
    return outcomes


def _tried(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:  # a user's rule may fail in any way; it is counted and reported
        return Failure(repr(error))


def _read(result: Any, truth: Copula) -> Outcome:
    if isinstance(result, Comparison):
        return result.best.model
    if isinstance(result, str):
        return result
    if isinstance(result, Fit):
        same_family = isinstance(truth, Family) and type(result.oriented) is type(truth)
        result = (result.params if same_family else {}) | {"tau": result.oriented.tau}
    elif isinstance(result, Copula | KendallDistribution):
        if result.dim != truth.dim:
            raise ValueError(f"the estimate has {result.dim} columns, and the truth has {truth.dim}")
        is_pairwise = isinstance(result, Copula) or result.dim <= 3  # above, a K's tau is that of all columns
        same_family = isinstance(truth, Family) and type(result) is type(truth)
        params = getattr(result, "params", {}) if same_family else {}
        result = params | {"tau": (result if is_pairwise else _as_copula(result)).tau}
    elif isinstance(result, Real):
        result = {next(iter(getattr(truth, "params", {})), "tau"): result}
    values = {name: float(value) for name, value in dict(result).items()}
    if not np.isfinite(list(values.values())).all():
        raise ValueError(f"an estimate is not finite: {values}")
    return values


def _summarise(outcomes: list[dict[str, float] | str], truth: Copula) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    chosen = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    if chosen and isinstance(truth, Family):
        chosen.setdefault(truth.name, 0)
    for name, times in sorted(chosen.items()):
        rate = times / len(outcomes)
        rows.append({"quantity": name, "rate": rate, "rate_se": np.sqrt(rate * (1 - rate) / len(outcomes))})
    estimates = [outcome for outcome in outcomes if isinstance(outcome, dict)]
    for name in dict.fromkeys(name for estimate in estimates for name in estimate):
        values = np.array([estimate[name] for estimate in estimates if name in estimate])
        if np.isinf(values).any():  # a loss, where an estimate gives some draws no density
            rows.append({"quantity": name, "mean": np.inf, "mean_se": np.inf})
            continue
        terms = {
            "mean": values,
            "variance": (values - values.mean()) ** 2 * len(values) / max(len(values) - 1, 1),
        }
        row: dict[str, Any] = {"quantity": name}
        if name in ("tau", "rho", *getattr(truth, "params", ())):
            row["truth"] = getattr(truth, name)
            terms |= {"bias": values - row["truth"], "mse": (values - row["truth"]) ** 2}
        for measure, term in terms.items():
            row[measure] = term.mean()
            row[f"{measure}_se"] = term.std(ddof=1) / np.sqrt(len(term)) if len(term) > 1 else np.inf
        rows.append(row)
    return rows


def _as_copula(estimate: Estimated) -> Copula:
    """Return a copula itself, or the Archimedean one that has this K."""
    return estimate if isinstance(estimate, Copula) else curves.as_copula(estimate)


def _loss(estimate: Estimated, truth: Truth) -> float:
    """Return the mean of log(c / estimated c) over fresh draws from c, in nats a row."""
    return float(np.mean(truth.log_densities - _as_copula(estimate).logpdf(truth.draws)))


def _kendall(estimate: Estimated, truth: Truth) -> float:
    """Return the integral of the squared error in K."""
    return float(_WEIGHTS @ (curves.kendall(estimate, _T) - curves.kendall(truth.copula, _T)) ** 2)


def _lambda_function(estimate: Estimated, truth: Truth) -> float:
    """Return the integral of the squared error in lambda. With no generator, it is that of the copula's K."""

    def curve(source: Estimated) -> Array:
        if isinstance(source, Copula) and not isinstance(source, ArchimedeanCopula):
            return curves.lambda_function(Sample.of_points(source._fixed_draws), _T)
        return curves.lambda_function(source, _T)

    errors = curve(estimate) - curve(truth.copula)
    return float(_WEIGHTS @ errors**2)


def _generator(estimate: Estimated, truth: Truth) -> float:
    """Return the mean squared error in log phi, which has no bound at the ends."""
    t = np.linspace(0.01, 0.99, 99)
    return float(np.mean((curves.log_generator(estimate, t) - curves.log_generator(truth.copula, t)) ** 2))


def _corners(estimate: Estimated, truth: Truth) -> float:
    """Return the mean of |log(estimated / true chance)| over four corners of the first two columns."""
    low = np.zeros((truth.copula.dim, 4))
    high = np.ones((truth.copula.dim, 4))
    high[:2, :2] = _CORNERS
    low[:2, 2:] = 1 - _CORNERS
    boxes = Boxes.of([low, high], [1 - low, 1 - high])
    logs = [copula.log_box_masses(boxes) for copula in (_as_copula(estimate), truth.copula)]
    return float(np.abs(np.subtract(*np.maximum(logs, np.log(_LEAST_CHANCE)))).mean())


_NAMED_SCORES: dict[str, Score] = {
    "loss": _loss,
    "kendall": _kendall,
    "lambda": _lambda_function,
    "generator": _generator,
    "corners": _corners,
}


def _parse_scores(scores: Any) -> dict[str, Score]:
    """Return the scores that a user asked for, by their labels."""
    if not isinstance(scores, Mapping):
        if scores is None:
            return {}
        listed = scores if isinstance(scores, list | tuple) else [scores]
        scores = {getattr(score, "__name__", str(score).lower()): score for score in listed}
        if len(scores) < len(listed):
            raise InputError("two scores have the same name; pass a dict of labels and scores")
    return {
        str(label): _OwnScore(score)
        if callable(score)
        else _NAMED_SCORES[choice("score", score, _NAMED_SCORES)]
        for label, score in scores.items()
    }


class _OwnScore:
    def __init__(self, function: Callable[[Estimated, Copula], float]) -> None:
        self._function = function

    def __call__(self, estimate: Estimated, truth: Truth) -> float:
        return number("a score", self._function(estimate, truth.copula))
