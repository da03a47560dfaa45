"""``npgen risk``: periods, chances and design events, each with its interval."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import plot
from .._errors import InputError, warn
from ..fitting.result import inside
from ..inference.bootstrap import bootstrap
from ..margins.fitted import FittedMargin
from ..margins.fitting import FittedMargins
from ..risk.design import design_event
from ..risk.periods import return_period
from ..risk.probability import probability
from ..sample.names import positions
from ..varying.result import Varying
from .inputs import (
    at_value,
    block_argument,
    conditions,
    fitted,
    fitted_margins,
    names,
    storm_arguments,
)
from .outputs import show, write_files

_RESAMPLES = 159  # as in `bootstrap`


class _Question(NamedTuple):
    """A function of a fit, with the words for each number that it returns."""

    kind: str
    labels: list[str]
    answer: Callable[[Any], Any]


def risk(args: Namespace) -> None:
    """Answer each question that the flags ask."""
    if not (args.event or args.probability or args.period) or (args.given and not args.probability):
        raise InputError("risk needs --event, --period or --probability, and --given goes with the last")
    if args.below and not (args.event or args.period):
        raise InputError("--below goes with --event or --period; in --probability write 'COLUMN<=VALUE'")
    storms = storm_arguments(args)
    about_storms = storms and {"count": len(storms["data"])} | {
        name: storms["data"].attrs[name] for name in ("interval", "years", "threshold")
    }
    result = fitted(args, storms)
    fit = at_value(args, result)
    follows_rate = args.interval is None and isinstance(result, Varying) and bool(result._parts.rate)
    args.is_in_years = args.interval is None and inside(fit).interval != 1
    block = block_argument(args, fit)
    margins = fitted_margins(args, fit)
    questions = _questions(args, fit.columns, margins)
    values = [np.ravel(question.answer(fit)) for question in questions]
    if args.resamples is None:
        args.resamples = _RESAMPLES if inside(fit).sample else 0
        warn(
            []
            if inside(fit).sample
            else ["there are no intervals, which need a fit that was saved with --sample"]
        )
    boot = None
    if args.resamples:
        boot = bootstrap(
            result, n_resamples=args.resamples, level=args.level, n_jobs=args.jobs, rng=args.seed, block=block
        )
    rows = []
    for k, (question, value) in enumerate(zip(questions, values, strict=True)):
        answer = question.answer if result is fit else partial(_answer_at, args, k)
        ends = [[None] * len(value)] * 2
        if boot:
            ends = [np.ravel(end).tolist() for end in boot.interval(answer, n_jobs=args.jobs)]
        for label, number, low, high in zip(question.labels, value.tolist(), *ends, strict=True):
            rows.append({"kind": question.kind, "question": label, "value": number, "low": low, "high": high})
    write_files(args, result, lambda: _picture(args, fit, margins))
    level = args.level if boot else None
    named = FittedMargins(margin for margin in margins.values() if isinstance(margin, FittedMargin))
    laws = {str(name): {"law": margin.law, "params": margin.params} for name, margin in named.items()}
    text = "\n\n".join([_as_text(rows, level), *([named.summary()] if named else [])])
    described = {"level": level, "answers": rows, "margins": laws}
    if about_storms:
        text = f"{_storms_as_text(args.peaks, about_storms)}\n\n{text}"
        described["storms"] = about_storms
    if follows_rate:
        years = described["interval_at"] = inside(fit).interval
        text += f"\nAt {args.at}, one storm comes every {years:.3g} years; the periods count on that."
    show(args, text, lambda: described)


def _answer_at(args: Namespace, k: int, varying: Any) -> Any:
    """Answer one question of a varying fit, with distributions that are fitted to its own record."""
    fit = at_value(args, varying)
    return _questions(args, fit.columns, fitted_margins(args, fit))[k].answer(fit)


def _storms_as_text(column: str, about: dict[str, Any]) -> str:
    return (
        f"{about['count']:,} storms with {column} above {about['threshold']:.4g} in {about['years']:.4g} "
        f"recorded years, or one every {about['interval']:.3g} years.\n"
        "Periods are in years, and chances are those of one storm."
    )


def _questions(args: Namespace, columns: tuple[Any, ...], margins: dict[Any, Any]) -> list[_Question]:
    how = _period_options(args, columns, margins)
    below = f" ({', '.join(map(str, how['below']))} below)" if how["below"] else ""
    in_years, years = (", in years", " years") if args.is_in_years else ("", "")
    questions = []
    for text in args.event:
        event = conditions("event", text.split(","), columns)
        if any(isinstance(value, tuple) for value in event.values()):
            raise InputError(
                f"--event needs COLUMN=VALUE for its columns; for the chance of {text!r} use --probability"
            )
        questions.append(
            _Question(
                "return_period",
                [f"{args.kind} return period of {text}{below}{in_years}"],
                partial(return_period, events=event, **how),
            )
        )
    given = conditions("given", args.given, columns)
    for text in args.probability:
        label = f"P({text}{' | ' * bool(given)}{', '.join(args.given)})"
        box = conditions("probability", text.split(","), columns)
        questions.append(
            _Question("probability", [label], partial(probability, event=box, given=given, margins=margins))
        )
    for period in args.period:
        labels = [f"design event, {args.kind} period {period:g}{years}{below}: {name}" for name in columns]
        questions.append(_Question("design_event", labels, partial(design_event, period=period, **how)))
    return questions


def _period_options(args: Namespace, columns: tuple[Any, ...], margins: dict[Any, Any]) -> dict[str, Any]:
    below = [columns[j] for j in positions("--below", names(args.below), columns)]
    return {"kind": args.kind, "interval": args.interval, "margins": margins, "below": below}


def _picture(args: Namespace, fit: Any, margins: dict[Any, Any]) -> Any:
    periods = args.period or [period * (args.interval or 1) for period in (2, 5, 20, 100)]
    how = _period_options(args, fit.columns, margins)
    return plot.return_periods(fit, periods, design=bool(args.period), **how).figure


def _as_text(rows: list[dict[str, Any]], level: float | None) -> str:
    width = max(len(row["question"]) for row in rows)
    lines = [
        f"{row['question']:<{width}}  {row['value']:.5g}"
        + (f"  ({row['low']:.5g}, {row['high']:.5g})" if level else "")
        for row in rows
    ]
    return "\n".join(
        [*lines, f"Intervals are at {level:.4g}, with the margins estimated anew in each resample."]
        if level
        else lines
    )
