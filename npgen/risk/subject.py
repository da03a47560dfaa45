"""What a question is asked of: a copula in the user's orientation, with margins."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import number
from .._errors import Argument, Call, InputError, Message, a_few
from .._types import Label
from ..copulas.base import Copula
from ..copulas.flipped import flipped
from ..estimation.fitted import Fitted
from ..fitting.result import Fit, inside, require_fit
from ..margins.base import Beyond, Margin, Reversed
from ..margins.default import default_margin
from ..margins.empirical import EMPIRICAL, margin_of
from ..margins.fitting import FittedMargins, fit_laws, warnings_about
from ..margins.supplied import SuppliedMargin
from ..numerics.arrays import Array
from ..sample.columns import Column, computed_once
from ..sample.design import start_of
from ..sample.names import label, positions
from ..sample.sample import Orientation


@dataclass(frozen=True)
class Subject:
    """A copula and its margins."""

    copula: Copula
    margins: list[Margin]
    warnings: tuple[str, ...] = ()  # about the margins

    @property
    def columns(self) -> tuple[Label, ...]:
        """The names of the columns."""
        return tuple(margin.name for margin in self.margins)

    def with_below(self, below: Any) -> "Subject":
        """Return the subject whose uniform scales all rise with danger, which lies below in these columns."""
        mask = below_mask(below, self.columns)
        margins = [
            Reversed(margin.name, margin) if is_below else margin
            for margin, is_below in zip(self.margins, mask, strict=True)
        ]
        return Subject(flipped(self.copula, mask), margins, self.warnings)


def below_mask(below: Any, columns: Sequence[Label]) -> Array:
    """Return True for each column that ``below=`` names."""
    return Orientation(len(columns), positions("below", below, columns)).mask


def default_columns(dim: int) -> tuple[Label, ...]:
    """Return the names of a bare copula's columns."""
    return tuple(f"x{j + 1}" for j in range(dim))


def subject(model: Any, margins: Any, caller: str) -> Subject:
    """Validate a fit and its margins. A column with none gets the default."""
    copula = copula_of(model, caller)
    margins = as_mapping(margins)
    model = inside(model)
    if isinstance(model, Fitted):
        owns = model.records
        if isinstance(margins, FittedMargins) and len(margins) == 1 and model.is_pooled:
            margins = [*margins.values()] * copula.dim
        laws = _resolve_margins(margins, model.columns, owns, "this fit was saved without its margins")
        if owns is None:
            return Subject(copula, laws)
        warnings = []
        if model.redraw is None:
            for law, own in zip(laws, owns, strict=True):
                warnings += warnings_about(law, own)
        else:
            laws = model.redraw(laws)
        laws = [Beyond.of(law, start_of(own)) for law, own in zip(laws, owns, strict=True)]
        return Subject(copula, laws, tuple(a_few(warnings)))
    if margins is None:
        raise InputError(f"{caller} needs the result of npgen.fit, or margins= to go with a bare copula")
    names = isinstance(margins, Mapping) and len(margins) == copula.dim and tuple(map(label, margins))
    columns = default_columns(copula.dim)
    if names and set(names) not in (set(columns), set(range(copula.dim))):
        columns = names
    return Subject(copula, _resolve_margins(margins, columns, None, "a bare copula has no data"))


def copula_of(model: Any, caller: str) -> Copula:
    """Return the copula in the user's own orientation."""
    return model if isinstance(model, Copula) else require_fit(model, caller).oriented


def as_mapping(value: Any) -> Any:
    """Return a pandas Series as a dict, and anything else as it is."""
    return dict(value) if hasattr(value, "iloc") and value.ndim == 1 else value


def interval_of(model: Any, interval: float | None) -> float:
    """Return the mean time between rows: as given, or that of a fit's storms, or else 1."""
    if interval is None:
        interval = inside(model).interval if isinstance(model, Fit) else 1.0
    if interval is None:
        problem = (
            "these rows come at uneven dates, or are not all the storms that peaks gave, so the time between "
            "them is unknown"
        )
        remedy = ["give it as ", Argument("interval"), ": in years, or 1 for a period that counts rows"]
        raise InputError(Message(problem, remedy=remedy))
    if number("interval", interval) <= 0:
        raise InputError(f"interval must be positive, not {interval!r}")
    return float(interval)


def extrapolation(model: Any, chances: Array | float) -> list[str]:
    """Return a warning if the model's sample would hold less than one of the rarest event."""
    model = inside(model)
    if not isinstance(model, Fitted) or model.redraw is not None:
        return []
    sample = model.sample
    rows = model.effective_rows
    count = rows * float(np.min(chances, initial=1))
    if count >= 1:
        return []
    worth = f", which are worth {rows:,.0f} independent ones," if rows < model.n else ""
    warning = (
        f"this answer is mostly extrapolation: {model.n:,} rows{worth} would hold {count:.2g} such events"
    )
    if sample is not None:
        return [
            Message(
                f"{warning}. Judge it by its interval, from ",
                Call("npgen.bootstrap(fit).interval(function)", "npgen risk --resamples"),
            )
        ]
    return [warning]


def _resolve_margins(
    supplied: Any, columns: tuple[Label, ...], records: Sequence[Column] | None, lack: str
) -> list[Margin]:
    """Return each column's distribution. ``lack`` says why there may be no record to take one from."""
    laws: list[Any] = [supplied if isinstance(supplied, str) else None] * len(columns)
    if isinstance(supplied, FittedMargins) and set(columns) <= set(supplied):
        laws = [supplied[name] for name in columns]  # they may come from a wider table
    elif isinstance(supplied, Mapping):
        for j, law in zip(positions("margins", list(supplied), columns), supplied.values(), strict=True):
            laws[j] = law
    elif isinstance(supplied, list | tuple) and len(supplied) == len(columns):
        laws = list(supplied)
    elif not isinstance(supplied, str | None):
        raise InputError(
            f"margins must be the result of fit_margins, the name of a distribution, "
            f"a list of {len(columns)} SciPy "
            "distributions or names, or a dict of them by column"
        )
    margins: list[Margin] = []
    for j, (name, law) in enumerate(zip(columns, laws, strict=True)):
        if isinstance(law, Margin):
            margins.append(copy(law))
            margins[-1].name = name
        elif not isinstance(law, str | None):
            margins.append(SuppliedMargin(name, law))
        elif records is None:
            raise InputError(f"{lack}, so column {name!r} needs a distribution of its own in margins=")
        else:
            margins.append(margin_by_name(records[j], law))
    return margins


def margin_by_name(column: Column, law: str | None) -> Margin:
    """Return the default margin of a column, its empirical one, or a distribution that is fitted to it."""
    if law is None:
        return default_margin(column)
    if law.lower() == EMPIRICAL:
        return margin_of(column)
    laws = _named_laws(column)
    if law not in laws:
        laws[law] = fit_laws([column], [law])[column.name]
    return laws[law]


@computed_once
def _named_laws(column: Column) -> dict[str, Margin]:
    """The margins that questions have named for a column. They are kept, as each resample asks again."""
    return {}
