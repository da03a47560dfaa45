"""From flags to the data, or to a saved fit."""

from argparse import Namespace
from typing import Any

from .. import datasets
from .._errors import InputError, warn
from ..data.files import as_path
from ..data.reading.table import match_names, read_by_line
from ..estimators.fitting import fit
from ..estimators.result import Fit
from ..storage import load
from .arguments import MODEL_OPTIONS

_READING = ("delimiter", "decimal", "encoding", "header", "sheet")
_SHAPING = (
    "dataset",
    "columns",
    "flip",
    "observed",
    "drop_missing",
    "margins",
    "ties",
    "no_survival",
    "model",
    "method",
)


def names(words: list[str] | None) -> list[str]:
    """Return the names in a flag's words, which commas may separate."""
    return [name.strip() for word in words or () for name in word.split(",") if name.strip()]


def data_arguments(args: Namespace) -> dict[str, Any]:
    """Return the data, and the arguments that describe it, for `fit` or `compare`."""
    if (args.file is None) == (args.dataset is None):
        raise InputError("give either a FILE or --dataset NAME")
    if is_saved_fit(args.file):
        raise InputError(f"{args.command} needs a table of data, and {args.file} is JSON")
    columns, observed = names(args.columns), names(args.observed)
    if args.dataset:
        _refuse(args, _READING, "a bundled data set")
        table = datasets.load(args.dataset)
        flagged = [name for name in table if f"{name}_observed" in table]
        if flagged and not observed:
            columns = columns or flagged
            observed = [f"{name}_observed" for name in columns]
        rest = [name for name in table if str(name).casefold() not in map(str.casefold, observed)]
        table = table.iloc[:, match_names([*(columns or rest), *observed], list(table))]
    else:
        table, notices = read_by_line(
            args.file, columns, observed, **{name: getattr(args, name) for name in _READING}
        )
        table.index = [f"on line {line}" for line in table.index]
        warn(notices)
    labels = list(table)
    if observed and 2 * len(observed) != len(labels):
        raise InputError(
            f"--observed must name one column for each of {labels[: -len(observed)]}, in that order"
        )
    return {
        "data": table,
        "flip": [labels[j] for j in match_names(names(args.flip), labels)],
        "observed": labels[-len(observed) :] if observed else None,
        "missing": "drop" if args.drop_missing else "raise",
        "margins": args.margins or "ranks",
        "survival": not args.no_survival,
        "ties": args.ties or "interval",
        "rng": args.seed,
    }


def fitted(args: Namespace) -> Fit:
    """Return the fit that the flags ask for."""
    if is_saved_fit(args.file):
        _refuse(args, (*_SHAPING, *_READING, *MODEL_OPTIONS), "a saved fit")
        return load(args.file)
    model = args.model or args.default_model
    if model is None:
        raise InputError(f"{args.command} needs --model, such as --model clayton, or a saved fit")
    options = {name: getattr(args, name) for name in MODEL_OPTIONS if getattr(args, name) is not None}
    return fit(model=model, method=args.method, **data_arguments(args), **options)


def is_saved_fit(path: str | None) -> bool:
    """Tell a saved fit from a table, by its name or its first byte."""
    if path is None or path.lower().endswith(".json"):
        return path is not None
    try:
        if not as_path(path).is_file():  # a pipe can be read only once
            return False
        with open(as_path(path), "rb") as file:
            return file.read(1) == b"{"
    except OSError:  # the reader will report it
        return False


def _refuse(args: Namespace, flags: tuple[str, ...], what: str) -> None:
    for flag in flags:
        if getattr(args, flag) is not None and getattr(args, flag) is not False:
            raise InputError(f"--{flag.replace('_', '-')} does not apply to {what}")
