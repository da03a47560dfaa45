"""What each command does and prints."""

import io
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from .._errors import InputError
from ..data.files import write_atomically
from ..data.reading.table import match_names
from ..estimators.result import Fit, known_stderr
from ..inference.comparison import compare
from ..inference.gof import gof
from ..risk.simulation import simulate
from ..storage import save
from .inputs import data_arguments, fitted, names

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_outputs(args: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would overwrite another of our files."""
    taken = {"the input": args.file} if args.file else {}
    for flag in ("plot", "save", "output"):
        path = getattr(args, flag, None)
        if path is None:
            continue
        for name, other in taken.items():
            if _same_file(os.path.expanduser(path), os.path.expanduser(other)):
                raise InputError(f"--{flag} {path} would overwrite {name}; choose another name")
        if not os.path.isdir(Path(path).expanduser().parent):
            raise InputError(f"--{flag} {path}: there is no such folder")
        taken[f"the file of --{flag}"] = path
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {args.plot}: the name must end in one of {', '.join(_PICTURES)}")


def _fit(args: Namespace) -> None:
    fit = fitted(args)
    _write_files(args, fit, lambda: plot.diagnostics(fit))
    _print(args, fit.summary(), lambda: _describe(fit))


def _compare(args: Namespace) -> None:
    choices = {"criterion": args.criterion, "method": args.method, "distance": args.distance}
    models: Any = names(args.models) or None
    result = compare(
        models=models, n_resamples=args.resamples, n_jobs=args.jobs, **choices, **data_arguments(args)
    )
    best = result.best
    _write_files(args, best, lambda: plot.comparison(result).figure)
    rows = result.table.reset_index().to_dict("records")
    _print(args, repr(result), lambda: {"criterion": result.criterion, "best": best.model, "table": rows})


def _gof(args: Namespace) -> None:
    fit = fitted(args)
    result = gof(fit, statistic=args.statistic, n_resamples=args.resamples, n_jobs=args.jobs, rng=args.seed)
    _write_files(args, fit, lambda: plot.diagnostics(fit))
    fields = ("model", "name", "statistic", "pvalue", "n_resamples")
    _print(
        args, str(result), lambda: {name: getattr(result, name) for name in fields} | {"params": fit.params}
    )


def _simulate(args: Namespace) -> None:
    fit = fitted(args)
    pairs = [text.rpartition("=") for text in args.given]
    try:
        values = [float(value) for _, _, value in pairs]
    except ValueError:
        raise InputError(f"--given needs COLUMN=VALUE with a number, not {' '.join(args.given)!r}") from None
    held = [fit.columns[j] for j in match_names([name.strip() for name, _, _ in pairs], fit.columns)]
    draws = simulate(fit, args.size, given=dict(zip(held, values, strict=True)), rng=args.seed)
    _write_files(args, fit, lambda: plot.data_and_simulation(fit, rng=args.seed))
    if args.json:
        text = json.dumps(draws.to_dict("list"))
    else:
        text = draws.to_csv(
            index=False, header=[_as_text(name) for name in fit.columns], lineterminator="\n"
        )[:-1]
    if args.output is None:
        _emit(text)
    else:
        write_atomically(args.output, text.encode() + b"\n")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "fit": _fit,
    "compare": _compare,
    "gof": _gof,
    "simulate": _simulate,
}


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _write_files(args: Namespace, fit: Fit, draw: Callable[[], Any]) -> None:
    if args.save is not None:
        save(fit, args.save, include_sample=not args.no_sample)
        print(f"npgen: wrote {args.save}", file=sys.stderr)
    if args.plot is not None:
        import matplotlib.pyplot as plt

        plt.switch_backend("agg")
        figure, picture = draw(), io.BytesIO()
        figure.savefig(picture, format=Path(args.plot).suffix[1:].lower(), dpi=130)
        plt.close(figure)
        write_atomically(args.plot, picture.getvalue())
        print(f"npgen: wrote {args.plot}", file=sys.stderr)


def _describe(fit: Fit) -> dict[str, Any]:
    copula = fit.copula
    fields = ("model", "method", "columns", "flip", "n", "dropped", "params", "df", "identified", "warnings")
    return {
        **{name: getattr(fit, name) for name in fields},
        **{name: getattr(fit, name) if copula.has_density else None for name in ("loglik", "aic", "bic")},
        "stderr": known_stderr(fit),
        "dim": copula.dim,
        "tau": copula.tau,
        "tau_d": copula.kendall.tau,
        "rho": copula.rho,
        "lower_tail": copula.tail_dependence.lower,
        "upper_tail": copula.tail_dependence.upper,
    }


def _print(args: Namespace, text: str, document: Callable[[], dict[str, Any]]) -> None:
    _emit(json.dumps(_plain(document()), indent=2, allow_nan=False) if args.json else text)


def _emit(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a console may lack the letters of a column's name
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _plain(value: Any) -> Any:
    """Return what JSON can hold: lists for arrays, and null for a score that is missing or infinite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text(name: object) -> str:
    """Keep a spreadsheet from running a column's name as a formula."""
    text = str(name)
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")) else text
