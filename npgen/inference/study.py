"""Monte Carlo studies of estimators and selection rules."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import whole
from .._errors import InputError, quietly, warn
from .._numerics import Array
from .._parallel import MAX_TASKS, Failure, run, seeds
from .._types import Rng
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.families.family import Family
from ..data.sample import MIN_ROWS
from ..data.validation import MAX_ROWS
from ..estimators.fitting import fit
from ..estimators.recipe import Recipe
from ..estimators.result import Fit
from .comparison import Comparison

if TYPE_CHECKING:
    import pandas as pd

Estimator = Callable[[Array], Any]
Outcome = dict[str, float] | str | Failure

_MEASURES = ("mean", "bias", "variance", "mse", "rate")
_FIGURES = [measure + suffix for measure in _MEASURES for suffix in ("", "_se")]
_COLUMNS = ("estimator", "n", "quantity", "truth", *_FIGURES, "runs", "failures")


def study(
    truth: ArchimedeanCopula,
    estimators: Any,
    *,
    n: int | Iterable[int],
    replications: int,
    n_jobs: int = 1,
    rng: Rng = None,
) -> "pd.DataFrame":
    """Run estimators or selection rules over the same simulated samples.

    Parameters
    ----------
    truth : ArchimedeanCopula
    estimators : mapping of label to estimator, or sequence of models
        An estimator is a model, a dict of arguments for `fit`, or a function of an (n, dim) array.
        A function may return a `Fit`; a dict of named numbers; one number, which estimates the
        truth's first parameter (or tau if it has none); or, as a selection rule, a `Comparison` or a name.
    n : int or sequence of int
        The sample sizes.
    replications : int
    n_jobs : int
        The number of processes; it does not change the result.
    rng : int, numpy.random.Generator or None

    Returns
    -------
    pandas.DataFrame
        A row for each estimator, n and quantity. A number has its ``truth``, ``mean``, ``bias``,
        ``variance`` and ``mse``; a selected name has its ``rate``. Each has its Monte Carlo error in
        the column that adds ``_se``. They rest on the ``runs`` that succeeded; ``failures`` counts the rest.

    Examples
    --------
    >>> import npgen
    >>> table = npgen.study(npgen.Clayton(2), ["clayton", "frank"], n=50, replications=20, rng=1)
    >>> table[["estimator", "quantity"]].values.tolist()
    [['clayton', 'theta'], ['clayton', 'tau'], ['frank', 'tau']]
    """
    import pandas as pd

    if not isinstance(truth, ArchimedeanCopula):
        raise InputError(f"truth must be a copula, such as npgen.Clayton(2), not {truth!r}")
    rules = _parse(estimators)
    sizes = [whole("n", size, MIN_ROWS, MAX_ROWS) for size in (n if isinstance(n, Iterable) else [n])]
    count = whole("replications", replications, 2, MAX_TASKS)
    tasks = list(zip(np.repeat(sizes, count).tolist(), seeds(rng, count * len(sizes)), strict=True))
    results = run(partial(_replicate, truth, list(rules.values())), tasks, n_jobs, "study")

    rows, failed = [], []
    for i, label in enumerate(rules):
        for k, size in enumerate(sizes):
            outcomes = [result[i] for result in results[k * count : (k + 1) * count]]
            errors = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
            good = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
            shared = {"estimator": label, "n": size, "runs": len(good), "failures": len(errors)}
            rows += [shared | row for row in _summarise(good, truth) or [{"quantity": "none"}]]
            if errors:
                failed.append(
                    f"{label!r} failed in {len(errors)} of {count} runs at n={size}: {errors[0].message}"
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
            arguments = {"model": "geds", **item} if isinstance(item, Mapping) else {"model": item}
            Recipe.parse(
                **{k: v for k, v in arguments.items() if k not in (fit.__kwdefaults__ or {}) or k == "method"}
            )
            rules[label] = partial(fit, **arguments)
    return rules


def _replicate(truth: ArchimedeanCopula, rules: list[Estimator], task: tuple[int, int]) -> list[Outcome]:
    data = truth.rvs(*task)
    outcomes: list[Outcome] = []
    with quietly():
        for rule in rules:
            try:
                outcomes.append(_read(rule(data.copy()), truth))
            except Exception as error:  # a user's rule may fail in any way; it is counted and reported
                outcomes.append(Failure(repr(error)))
    return outcomes


def _read(result: Any, truth: ArchimedeanCopula) -> Outcome:
    if isinstance(result, Comparison):
        return result.best.model
    if isinstance(result, str):
        return result
    if isinstance(result, Fit):
        same_family = isinstance(truth, Family) and type(result.copula) is type(truth)
        result = (result.params if same_family else {}) | {"tau": result.copula.tau}
    elif isinstance(result, Real):
        result = {next(iter(getattr(truth, "params", {})), "tau"): result}
    values = {name: float(value) for name, value in dict(result).items()}
    if not np.isfinite(list(values.values())).all():
        raise ValueError(f"an estimate is not finite: {values}")
    return values


def _summarise(outcomes: list[dict[str, float] | str], truth: ArchimedeanCopula) -> list[dict[str, Any]]:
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
