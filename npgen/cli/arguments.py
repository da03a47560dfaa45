"""The commands' flags. No model is loaded until --help and --version have had their turn."""

import argparse
import ast
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn, get_args

from .._errors import InputError
from .._types import Criterion, Distance, Kind, Method, Missing, ModelName, StatisticName, Tails, Ties
from .._version import __version__
from ..datasets import NAMES

_LIST: dict = {"action": "extend", "nargs": "+", "metavar": "A,B"}
_LISTS = ("columns", "flip", "observed", "upper", "entry", "models", "below", "time", "missing_values")
_REPEATED: dict = {"action": "append", "default": []}
_CONDITION = "COLUMN=VALUE, 'COLUMN>LOW', 'COLUMN<=HIGH' or 'LOW<COLUMN<=HIGH'"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -999,-99.9 is a value, not a flag

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def model_options() -> list[str]:
    """Return the options of every model."""
    from ..fitting.table import MODELS

    return list(dict.fromkeys(name for model in MODELS.values() for name in model.options))


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags of ``npgen``."""
    _parser().parse_known_args(argv)
    args = _parser(model_options()).parse_args(argv)
    for flag in _LISTS:  # a list just before FILE swallows it
        words = getattr(args, flag, None) or []
        if args.file is None and args.dataset is None and len(words) > 1 and os.path.exists(words[-1]):
            args.file = words.pop()
    return args


def _parser(options: Sequence[str] = ()) -> argparse.ArgumentParser:
    top = _Parser(
        prog="npgen", description="Estimate an Archimedean copula from a table, without assuming a family."
    )
    top.add_argument("--version", action="version", version=f"npgen {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    fit = _command(commands, "fit", "fit one model and print its summary")
    _model_flags(fit, "auto", options)

    compare = _command(commands, "compare", "rank families and splines")
    compare.add_argument(
        "--models",
        **_LIST,
        help="the models that compete, or all (default: both splines and the usual families)",
    )
    compare.add_argument(
        "--method", type=str.lower, choices=get_args(Method), help="for the families (default: mpl)"
    )
    compare.add_argument(
        "--criterion", type=str.lower, choices=get_args(Criterion), default="cv", help="(default: cv)"
    )
    compare.add_argument(
        "--distance", type=str.lower, choices=get_args(Distance), default="l2", help="the variant of ric"
    )
    compare.add_argument("--resamples", type=int, default=0, metavar="N", help="for p-values (default: none)")
    compare.add_argument("--no-yardsticks", action="store_true", help="score nothing outside the table")

    gof = _command(commands, "gof", "test whether a model could have made the data")
    _model_flags(gof, None, options)
    gof.add_argument(
        "--statistic", type=str.lower, choices=get_args(StatisticName), default="cvm", help="(default: cvm)"
    )
    gof.add_argument("--resamples", type=int, default=999, metavar="N", help="(default: 999)")

    simulate = _command(commands, "simulate", "write new rows, in the data's units")
    _model_flags(simulate, "auto", options)
    simulate.add_argument(
        "-n", "--size", type=int, default=1000, metavar="N", help="rows to draw (default: 1000)"
    )
    simulate.add_argument("--given", **_REPEATED, metavar="CONDITION", help=f"{_CONDITION}; repeatable")
    _margin_flags(simulate)
    simulate.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the rows here in place of stdout: .csv, .tsv, .xlsx or .json",
    )

    risk = _command(commands, "risk", "give return periods, chances and design events, with intervals")
    _model_flags(risk, "auto", options)
    _risk_flags(risk)
    return top


def _risk_flags(command: argparse.ArgumentParser) -> None:
    risk = command.add_argument_group("questions, each repeatable")
    risk.add_argument("--event", **_REPEATED, metavar="A=1,B=2", help="the return period of an event")
    risk.add_argument("--probability", **_REPEATED, metavar="'A>1,B>2'", help="the chance of a box")
    risk.add_argument("--given", **_REPEATED, metavar="CONDITION", help=f"for --probability: {_CONDITION}")
    risk.add_argument(
        "--period", **_REPEATED, type=float, metavar="T", help="the design event of this period"
    )
    how = command.add_argument_group("how to answer")
    how.add_argument(
        "--kind", type=str.lower, choices=get_args(Kind), default="kendall", help="(default: kendall)"
    )
    how.add_argument(
        "--interval",
        type=float,
        metavar="T",
        help="the time between rows (default: 1, or the storms' own in years)",
    )
    how.add_argument("--below", **_LIST, help="the columns whose small values are the danger")
    _margin_flags(how)
    how.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        help="for the intervals; 0 for none (default: 159)",
    )
    how.add_argument(
        "--level", type=float, default=0.95, metavar="X", help="of the intervals (default: 0.95)"
    )
    how.add_argument(
        "--block",
        default="auto",
        metavar="N",
        help="rows to resample together: a number, year, month, a column of labels, none or auto (default)",
    )
    storms = command.add_argument_group("storms, from a record with dates")
    storms.add_argument("--peaks", metavar="COLUMN", help="fit one row for each storm of this column")
    storms.add_argument("--quantile", type=float, metavar="X", help="their threshold (default: 0.98)")
    storms.add_argument("--gap", metavar="TIME", help="the longest pause inside a storm (default: 3D)")


def _margin_flags(command: Any) -> None:
    command.add_argument(
        "--distribution",
        **_REPEATED,
        metavar="[COLUMN=]NAME",
        help="the margin of one column or of all: empirical, pareto-tail, log-pearson3, or a name in SciPy",
    )
    command.add_argument(
        "--fix",
        **_REPEATED,
        metavar="[COLUMN:]PARAMETER=VALUE",
        help="hold a parameter of those margins, as in loc=0 or level:upper_threshold=4.5",
    )


def _command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
    )
    data = command.add_argument_group("data")
    saved = "" if name == "compare" else ", or a saved fit"
    data.add_argument("file", nargs="?", metavar="FILE", help=f"a CSV, TSV, text or xlsx file{saved}")
    data.add_argument("--dataset", type=str.lower, choices=NAMES, help="a bundled data set, in place of FILE")
    data.add_argument(
        "--columns", **_LIST, help="the columns to use, in any letter case (default: all numeric)"
    )
    data.add_argument(
        "--time", **_LIST, help="the column of dates, or those of the year, month, day and hour"
    )
    data.add_argument("--missing-values", **_LIST, help="codes for a gap, such as -9999,M; or none")
    data.add_argument("--flip", **_LIST, help="the columns to reverse; or auto, or none")
    data.add_argument("--observed", **_LIST, help="for each column, the one that is 0 where it is censored")
    data.add_argument(
        "--upper", **_LIST, help="for each column, the one with the visit by which it had ended"
    )
    data.add_argument("--entry", **_LIST, help="for each column, the one with the age from which it was seen")
    data.add_argument("--cluster", metavar="COLUMN", help="the labels of clusters, for one column of values")
    data.add_argument(
        "--no-survival",
        action="store_true",
        help="with --observed: the copula of the cdfs, as for capped losses",
    )
    data.add_argument("--weights", metavar="COLUMN", help="the column of sampling weights")
    data.add_argument(
        "--ties",
        type=str.lower,
        choices=get_args(Ties),
        help="what a tied value stands for (default: interval)",
    )
    gaps = data.add_mutually_exclusive_group()
    gaps.add_argument(
        "--missing",
        type=str.lower,
        choices=get_args(Missing),
        help="what becomes of rows with a missing value (default: raise)",
    )
    gaps.add_argument("--drop-missing", action="store_true", help="the same as --missing drop")
    data.add_argument(
        "--margins", choices=("ranks", "uniform"), help="uniform takes values in (0, 1) as they are"
    )
    reading = command.add_argument_group("reading a file that is ambiguous")
    reading.add_argument(
        "--delimiter",
        type=lambda text: {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text),
        metavar="CHAR",
        help="a character, tab or space",
    )
    reading.add_argument("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    reading.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is in February"
    )
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    reading.add_argument("--header", type=int, metavar="LINE", help="the header's line, or 0 for none")
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    output = command.add_argument_group("running and output")
    output.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for ties, folds and draws (default: 0)"
    )
    output.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes to share the work; -1 for all cores"
    )
    output.add_argument("--plot", metavar="FILE", help="write a picture: PNG, PDF or SVG")
    output.add_argument("--save", metavar="FILE", help="save the (best) fit as JSON, with its margins")
    output.add_argument(
        "--sample", action=argparse.BooleanOptionalAction, help="save the rows too; or not even the margins"
    )
    output.add_argument("--json", action="store_true", help="print the result as JSON")
    return command


def _model_flags(command: argparse.ArgumentParser, default: str | None, options: Sequence[str]) -> None:
    model = command.add_argument_group("model")
    usual = f"default: {default}" if default else "required unless FILE is a saved fit"
    names = ", ".join(name for name in get_args(ModelName) if not name.startswith("nelsen-"))
    model.add_argument("--model", metavar="NAME", help=f"{names}, nelsen-1 to nelsen-22 ({usual})")
    model.add_argument(
        "--method", type=str.lower, choices=get_args(Method), help="for a family (default: mpl)"
    )
    model.add_argument("--order", type=int, metavar="N", help="geds: the spline's order")
    model.add_argument("--knots", type=int, metavar="N", help="geds: the number of knots")
    model.add_argument("--max-knots", type=int, metavar="N", help="geds: the most knots to try")
    model.add_argument("--select", choices=("aic", "bic", "ratio"), help="geds: how the knots are counted")
    model.add_argument("--refine", action="store_true", default=None, help="geds: optimise the knots")
    model.add_argument(
        "--tails", type=str.lower, choices=get_args(Tails), help="geds: spline fits no separate tails"
    )
    model.add_argument("--start", metavar="NAME", help="radial-spline: a family, power-gamma or geds")
    model.add_argument("--penalty", type=float, metavar="X", help="radial-spline: the weight of the penalty")
    model.add_argument("--truncate", type=int, metavar="N", help="vine: the number of trees")
    model.add_argument("--degree", type=int, metavar="N", help="bernstein: the polynomial's degree")
    for name in options:
        with suppress(argparse.ArgumentError):  # it has its flag above
            model.add_argument(
                f"--{name.replace('_', '-')}", type=_literal, metavar="VALUE", help="of another model"
            )
    covariate = command.add_argument_group("a fit that varies")
    covariate.add_argument(
        "--by", metavar="COLUMN", help="the covariate: numbers, groups, or the dates of --time"
    )
    covariate.add_argument(
        "--cycle", type=_literal, metavar="LENGTH", help="its cycle: a length, year, week or day"
    )
    covariate.add_argument("--at", metavar="VALUE", help="the value of the covariate at which to answer")
    command.set_defaults(default_model=default)


def _literal(text: str) -> Any:
    """Return the number or the truth value that a word spells, or else the word."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
