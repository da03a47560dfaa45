"""What each command does and prints."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

from .. import plot
from .._arguments import random_generator, whole
from ..copulas.archimedean.copula import ArchimedeanCopula
from ..copulas.base import MAX_DRAWN
from ..fitting.errors import known_errors
from ..fitting.result import Fit, inside
from ..fitting.vine import Vine
from ..inference.comparison import compare
from ..inference.gof import gof
from ..risk.simulation import simulate
from ..varying.result import Varying
from .inputs import at_value, conditions, data_arguments, fitted, fitted_margins, names
from .outputs import show, write_files, write_rows
from .risk import risk

_TAUS = 13  # values of a covariate at which JSON gives tau
_CHUNK = 2**16  # rows drawn at once; a multiple of a copula's own chunk, so the draws are those of one call


def _fit(args: Namespace) -> None:
    result = fitted(args)
    if isinstance(result, Varying) and args.at is None:
        write_files(args, result, lambda: plot.varying(result))
        show(args, _without_warnings(result.summary()), lambda: _describe_varying(result))
        return
    fit = at_value(args, result)
    write_files(args, result, lambda: plot.diagnostics(fit))
    show(args, _without_warnings(fit.summary()), lambda: _describe(fit))


def _without_warnings(summary: str) -> str:
    """They go to stderr, where they are worded with flags."""
    return re.split(r"\n *warning[: ]", summary)[0]


def _compare(args: Namespace) -> None:
    choices = {
        "criterion": args.criterion,
        "method": args.method,
        "distance": args.distance,
        "yardsticks": not args.no_yardsticks,
    }
    models: Any = names(args.models) or None
    result = compare(
        models=models, n_resamples=args.resamples, n_jobs=args.jobs, **choices, **data_arguments(args)
    )
    best = result.best
    write_files(args, best, lambda: plot.comparison(result).figure)
    tables = {
        name: getattr(result, name).reset_index().to_dict("records") for name in ("table", "yardsticks")
    }
    show(
        args,
        repr(result),
        lambda: {"criterion": result.criterion, "best": best.model, "verdict": result.verdict} | tables,
    )


def _gof(args: Namespace) -> None:
    fit = at_value(args, fitted(args))
    result = gof(fit, statistic=args.statistic, n_resamples=args.resamples, n_jobs=args.jobs, rng=args.seed)
    write_files(args, fit, lambda: plot.diagnostics(fit))
    fields = ("model", "name", "statistic", "pvalue", "n_resamples")
    show(args, str(result), lambda: {name: getattr(result, name) for name in fields} | {"params": fit.params})


def _simulate(args: Namespace) -> None:
    result = fitted(args)
    fit = at_value(args, result)
    given = conditions("given", args.given, fit.columns)
    size = whole("size", args.size, 0, MAX_DRAWN // len(fit.columns))
    margins = fitted_margins(args, fit) or None

    def chunks() -> Iterator[Any]:
        rng = random_generator(args.seed)
        for done in range(0, max(size, 1), _CHUNK):
            yield simulate(fit, min(_CHUNK, size - done), given=given, margins=margins, rng=rng)

    simulate(fit, 1, given=given, margins=margins, rng=0)  # refuses a bad request before anything is written
    write_files(
        args,
        result,
        lambda: plot.data_and_simulation(fit, rng=args.seed),
    )
    write_rows(args, chunks)


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "fit": _fit,
    "compare": _compare,
    "gof": _gof,
    "simulate": _simulate,
    "risk": risk,
}


def _describe(fit: Fit) -> dict[str, Any]:
    copula = fit.copula
    fields = ("model", "method", "columns", "flip", "n", "dropped", "params", "df", "identified", "warnings")
    return {
        **{name: getattr(fit, name) for name in fields},
        **{name: getattr(fit, name) if copula.has_density else None for name in ("loglik", "aic", "bic")},
        **({"chosen": inside(fit).choice} if inside(fit).choice else {}),
        "stderr": known_errors(inside(fit)),
        "dim": copula.dim,
        **{name: None if inside(fit).is_unidentified else value for name, value in _measures(copula).items()},
        **({"pairs": fit.pairs.to_dict("records")} if isinstance(fit, Vine) else {}),
    }


def _measures(copula: Any) -> dict[str, float]:
    return {
        "tau": copula.tau,
        "tau_d": copula.kendall.tau if isinstance(copula, ArchimedeanCopula) else copula.tau,
        "rho": copula.rho,
        "lower_tail": copula.tail_dependence.lower,
        "upper_tail": copula.tail_dependence.upper,
        "lower_upper_tail": copula.opposite_tails.lower_upper,
        "upper_lower_tail": copula.opposite_tails.upper_lower,
    }


def _describe_varying(fit: Varying) -> dict[str, Any]:
    parts = fit._parts
    x = parts.covariate.grid(_TAUS)
    fields = ("model", "by", "columns", "flip", "n", "dropped", "evidence", "varies", "warnings")
    return {
        **{name: getattr(fit, name) for name in fields},
        "margins": {
            str(name): {"varies": bool(curves.scale), "evidence": curves.evidence}
            for name, curves in zip(fit.columns, parts.curves, strict=True)
        },
        "x": [str(value) for value in x] if parts.covariate.is_date else list(x),
        "tau": fit.tau(x),
    }
