"""From flags to the data, or to a saved fit."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import datasets
from .._errors import InputError, Message, listed, warn
from ..fitting.fit import fit
from ..fitting.result import inside
from ..io.files import as_path
from ..io.reading.table import read_by_line
from ..io.saving import load
from ..margins.empirical import EMPIRICAL
from ..margins.fitting import FittedMargins, fit_laws
from ..models.vine.model import VineModel
from ..sample.dates import DateParser, NoDate, TimeAxis, days_of
from ..sample.design import Design
from ..sample.flags import DETECTED, flag_owners, own_flags
from ..sample.names import matches, positions
from ..sample.tables import as_table
from ..series.storms import peaks
from ..survival.clusters import clusters
from ..survival.lifetimes import lifetimes
from ..varying.by import split_covariate
from ..varying.fitting import fit_varying
from ..varying.result import Varying
from .arguments import model_options

_NUMBER = r"\s*[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
_READING = ("time", "dayfirst", "missing_values", "delimiter", "decimal", "encoding", "header", "sheet")
_CALENDAR_UNITS = {"year": "datetime64[Y]", "month": "datetime64[M]"}
_SHAPING = (
    "dataset",
    "columns",
    "flip",
    "observed",
    "upper",
    "entry",
    "cluster",
    "drop_missing",
    "missing",
    "margins",
    "ties",
    "weights",
    "no_survival",
    "by",
    "cycle",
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
    columns = names(args.columns)
    observed = names(args.observed)
    by = getattr(args, "by", None)
    block = _block_column(args)
    of_block = f"--block {block} needs the rows' dates from --time, or such a column: it"
    ends = [*names(args.upper), *names(args.entry)]
    if args.weights:
        _refuse(args, ("upper", "entry", "cluster", "by", "peaks"), "a fit with --weights")
    named = {
        "by": by,
        "--cluster": args.cluster,
        "--weights": args.weights,
        of_block if str(block).lower() in _CALENDAR_UNITS else "--block": block,
    }
    labelling = {argument: name for argument, name in named.items() if name is not None}
    if args.dataset:
        _refuse(args, ("upper", "entry", "cluster"), "a bundled data set")
        table = datasets.load(args.dataset)
        names_its_dates = days_of(table.index) is not None and names(args.time) == [table.index.name]
        _refuse(
            args,
            tuple(flag for flag in _reading_flags(args) if flag != "time" or not names_its_dates),
            "a bundled data set",
        )
        flagged = [name for name in table if f"{name}_observed" in table]
        if flagged and not observed:
            columns = columns or flagged
            observed = [f"{name}_observed" for name in columns]
        for name in labelling.values() if columns else ():
            if matches([name], columns) == [None] and matches([name], list(table)) != [None]:
                columns = [*columns, name]
        rest = [name for j, name in enumerate(table) if j not in matches(observed, list(table))]
        table = table.iloc[:, list(positions("--columns", [*(columns or rest), *observed], list(table)))]
    else:
        options = {name: getattr(args, name) for name in _READING}
        options |= {"time": names(args.time), "missing_values": _codes(args)}
        options["as_written"] = [name for name in (args.cluster, block) if name not in (None, by)]
        table, warnings = read_by_line(args.file, columns, [*ends, *observed], labels=labelling, **options)
        if not args.time:
            table.index = [f"on line {line}" for line in table.index]
        warn(warnings)
    how = {
        "missing": "drop" if args.drop_missing else args.missing or "raise",
        "margins": args.margins or "ranks",
        "survival": not args.no_survival,
        "ties": args.ties or "interval",
        "rng": args.seed,
    }
    if ends or args.cluster:
        design = _design(args, table.dropna() if how["missing"] == "drop" else table)
        return how | {
            "data": design,
            "flip": _flip(names(args.flip), [column.name for column in design.copula_columns]),
        }
    covariate = {}
    if block is not None:
        (j,) = positions("--block", block, list(table))
        args.block_labels = table.iloc[:, j]
        table = table if matches([by], list(table)) == [j] else table.drop(columns=table.columns[j])
    if args.weights:
        (j,) = positions("--weights", args.weights, list(table))
        how["weights"] = table.pop(table.columns[j])
    if by is not None:
        is_time = matches([by], names(args.time)) != [None] and matches([by], list(table)) == [None]
        table, name, values = split_covariate(table, table.index.rename(by) if is_time else by)
        covariate = {"by": values.set_axis(table.index).rename(name), "cycle": args.cycle}
    detected = own_flags(as_table(table), DETECTED)
    labels = [name for name in table if name not in detected]
    if observed and flag_owners(labels[-len(observed) :], labels[: -len(observed)], "observed") is None:
        raise InputError(
            f"--observed must name one column for each of [{listed(labels[: -len(observed)])}], in that order"
        )
    return (
        {
            "data": table,
            "flip": _flip(names(args.flip), labels),
            "observed": labels[-len(observed) :] if observed else None,
            "detected": detected or None,
        }
        | how
        | covariate
    )


def _codes(args: Namespace) -> list[str] | None:
    words = names(args.missing_values)
    return [] if words == ["none"] else words or None


def _design(args: Namespace, table: Any) -> Design:
    """Return the clusters or the lifetimes that the flags describe."""
    for flag in ("by", "peaks"):
        if getattr(args, flag, None):
            raise InputError(f"--{flag} does not apply to clusters, visits or a late entry")
    observed = names(args.observed)
    if not args.cluster:
        return lifetimes(
            table, observed or None, upper=names(args.upper) or None, entry=names(args.entry) or None
        )
    _refuse(args, ("upper", "entry"), "clusters")
    labels, *flags = (
        table.columns[j] for j in positions("--cluster", [args.cluster, *observed], list(table))
    )
    values = [name for name in table if name not in (labels, *flags)]
    if len(values) != 1 or len(flags) > 1:
        raise InputError(
            f"--cluster needs one column of values, not [{listed(values)}]; choose it with --columns"
        )
    return clusters(table[values[0]], table[labels], table[flags[0]] if flags else None)


def fitted(args: Namespace, data: dict[str, Any] | None = None) -> Any:
    """Return the fit that the flags ask for: to their data, or to these `data_arguments`."""
    if is_saved_fit(args.file):
        _refuse(args, (*_SHAPING, "model", "method", *_reading_flags(args), *model_options()), "a saved fit")
        result = load(args.file)
        if isinstance(result, FittedMargins):
            raise InputError(f"{args.file} holds fitted margins, and {args.command} needs a fit")
        return result
    if args.by is None:
        _refuse(args, ("cycle", "at"), "a fit without --by")
    model = args.model or (args.default_model and ("radial-spline" if args.by else args.default_model))
    if model is None:
        raise InputError(f"{args.command} needs --model, such as --model clayton, or a saved fit")
    options = {name: getattr(args, name) for name in model_options() if getattr(args, name) is not None}
    if model.lower() == "vine":
        model = VineModel(args.jobs)
    fitter: Any = fit if args.by is None else fit_varying
    return fitter(model=model, method=args.method, **(data or data_arguments(args)), **options)


def at_value(args: Namespace, result: Any) -> Any:
    """Return a fit that varies at the value of ``--at``, and any other as it is."""
    if not isinstance(result, Varying):
        _refuse(args, ("at",), "a fit that does not vary")
        return result
    if args.at is None:
        raise InputError(
            f"this fit varies with {result.by!r}, so {args.command} needs --at with one value of it"
        )
    return result.at(value_of_at(args, result))


def value_of_at(args: Namespace, result: Varying) -> Any:
    """Return ``--at`` as a value of a fit's covariate. A date is read as those of a file are."""
    covariate = result._parts.covariate
    if covariate.categories:
        return {str(group): group for group in covariate.categories}.get(args.at, args.at)
    if not covariate.is_date:
        return float(args.at) if re.fullmatch(_NUMBER, args.at) else args.at
    parser = DateParser(args.dayfirst)
    try:
        (date,) = parser([args.at])
    except NoDate as error:
        raise InputError(
            Message(f"{result.by!r} holds dates, and --at {args.at!r} ", error.problem)
        ) from None
    if date.tz is None and covariate.time == TimeAxis("UTC", by_clock=True):
        warn([f"the record is in UTC, and so --at {args.at!r} is too; add an offset for another zone"])
    warn(parser.warnings)
    return date


def _reading_flags(args: Namespace) -> tuple[str, ...]:
    """Return the flags that only a file takes. The order of day and month serves ``--at`` too."""
    return tuple(flag for flag in _READING if flag != "dayfirst" or getattr(args, "at", None) is None)


def storm_arguments(args: Namespace) -> dict[str, Any] | None:
    """Return `data_arguments` with one row a storm, if the flags ask for storms."""
    if args.peaks is None:
        _refuse(args, ("quantile", "gap"), "a run without --peaks")
        return None
    _refuse(args, ("interval",), "storms, whose interval comes from their dates")
    if is_saved_fit(args.file):
        _refuse(args, ("peaks",), "a saved fit")
    data = data_arguments(args)
    table = data["data"]
    (j,) = positions("--peaks", args.peaks, list(table))
    options = {name: getattr(args, name) for name in ("quantile", "gap") if getattr(args, name) is not None}
    if data["missing"] == "drop":  # before the storms are picked, so that their interval stays true
        table = table.mask(table.isna().any(axis=1), axis=0)
    flags: dict[str, Any] = {name: data[name] or [] for name in ("observed", "detected")}
    storms = peaks(table, table.columns[j], **flags, **options)
    if _block_column(args):
        args.block_labels = args.block_labels.loc[storms.index]
    return data | {"data": storms} | ({"by": data["by"].loc[storms.index]} if "by" in data else {})


def _block_column(args: Namespace) -> str | None:
    """Return the column that ``--block`` names. A year or a month is that of the dates, if there are any."""
    text = getattr(args, "block", "auto")
    is_calendar = text.lower() in _CALENDAR_UNITS and (args.time or args.dataset or is_saved_fit(args.file))
    return None if text.isdecimal() or text.lower() in ("auto", "none") or is_calendar else text


def block_argument(args: Namespace, fit: Any) -> Any:
    """Return what ``--block`` means to `bootstrap`."""
    if _block_column(args):
        if is_saved_fit(args.file):
            raise InputError(f"--block names the column {args.block!r}, and a saved fit holds no labels")
        return args.block_labels
    text = args.block.lower()
    if text not in _CALENDAR_UNITS:
        return {"none": None, "auto": "auto"}[text] if text.isalpha() else int(text)
    days = inside(fit).require_sample("--block").days
    if days is None:
        raise InputError(f"--block {text} needs the rows' dates; name their column with --time")
    return np.floor(days).astype("datetime64[D]").astype(_CALENDAR_UNITS[text])


def fitted_margins(args: Namespace, fit: Any) -> dict[Any, Any]:
    """Return the margins that the flags ask for, by column. Other columns keep the default."""
    records = inside(fit).records
    if args.fix and not args.distribution:
        raise InputError("--fix holds a parameter of a fitted margin, so it needs --distribution")
    if records is None:
        if args.distribution:
            raise InputError("--distribution needs the data, and this fit was saved without it")
        return {}
    laws: dict[int, str] = {}
    for column, _, name in (text.rpartition("=") for text in args.distribution):
        chosen = positions("--distribution", column, fit.columns) if column else range(len(fit.columns))
        laws |= dict.fromkeys(chosen, name)
    empirical = {fit.columns[j]: EMPIRICAL for j, name in laws.items() if name.lower() == EMPIRICAL}
    places = [j for j in sorted(laws) if fit.columns[j] not in empirical]
    columns = [records[j] for j in places]
    fixed = _fixed(args.fix, [column.name for column in columns])
    return empirical | dict(fit_laws(columns, [laws[j] for j in places], fixed))


def _fixed(texts: list[str], columns: Sequence[Any]) -> dict[Any, Any]:
    fixed: dict[Any, Any] = {}
    for text in names(texts):
        found = re.fullmatch(rf"(?:(.+)[:.])?\s*(\w+)\s*=({_NUMBER})", text)
        if found is None:
            raise InputError(f"--fix needs PARAMETER=VALUE or COLUMN:PARAMETER=VALUE, not {text!r}")
        column, name, value = found.groups()
        owner = (
            fixed.setdefault(columns[positions("--fix", column.strip(), columns)[0]], {}) if column else fixed
        )
        owner[name] = float(value)
    return fixed


def conditions(flag: str, texts: list[str], columns: Sequence[Any]) -> dict[Any, Any]:
    """Return the values and intervals that texts such as "a=1", "a>1" and "1<a<=2" give their columns."""
    parts = [_condition(flag, text) for text in texts]
    places = positions(f"--{flag}", [name.strip() for name, _ in parts], columns)
    return {columns[j]: value for j, (_, value) in zip(places, parts, strict=True)}


def _condition(flag: str, text: str) -> tuple[str, Any]:
    if ">=" not in text:  # it would differ from > at a tie, as < would from <=
        found = re.fullmatch(f"(?:({_NUMBER})<)?(.+)<=({_NUMBER})", text)
        if found:
            return found[2], (found[1] and float(found[1]), float(found[3]))
        found = re.fullmatch(f"(.+)([>=])({_NUMBER})", text)
        if found:
            return found[1], float(found[3]) if found[2] == "=" else (float(found[3]), None)
    raise InputError(
        f"--{flag} needs COLUMN=VALUE, 'COLUMN>LOW', 'COLUMN<=HIGH' or 'LOW<COLUMN<=HIGH', not {text!r}"
    )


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
        if getattr(args, flag, None) is not None and getattr(args, flag) is not False:
            raise InputError(f"--{flag.replace('_', '-')} does not apply to {what}")


def _flip(words: list[str], labels: list[Any]) -> Any:
    """Return the columns, or what "auto" and "none" mean unless a column has that name."""
    word = ",".join(words).casefold()
    if word in ("", "auto", "none") and word not in (str(label).casefold() for label in labels):
        return {"": None, "auto": "auto", "none": ()}[word]
    return [labels[j] for j in positions("--flip", words, labels)]
