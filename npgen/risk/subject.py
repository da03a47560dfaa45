"""What a question is asked of: a fit, a vine or a bare copula, with margins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._errors import InputError
from .._numerics import Array
from .._types import Label
from ..copulas.base import ArchimedeanCopula
from ..data.sample import Sample
from ..data.tables import label, positions
from ..estimators.result import origin, require_fit
from ..margins.base import Margin
from ..margins.supplied import SuppliedMargin
from ..vine.result import Vine, VineCopula, sample_of
from .reflected import Reflected

_LAWS: WeakKeyDictionary[Any, Reflected] = WeakKeyDictionary()  # under flip, K takes a second to integrate
_UNSAVED = "this fit was saved without its sample"


@dataclass(frozen=True)
class Subject:
    """A law in the user's orientation. ``n`` is the size of the sample behind it, if there is one."""

    columns: tuple[Label, ...]
    margins: list[Margin]
    law: Any  # Reflected or VineCopula
    n: int | None
    sample: Sample | None

    @property
    def is_vine(self) -> bool:
        """Whether it has no one generator."""
        return isinstance(self.law, VineCopula)

    def pair(self, chosen: tuple[int, int]) -> "Subject":
        """Return the subject of two of the columns."""
        law = (
            self.law
            if chosen == tuple(range(len(self.columns)))
            else Reflected(self.law.copula.margin(2), self.law.reverse[list(chosen)])
        )
        return Subject(
            tuple(self.columns[j] for j in chosen), [self.margins[j] for j in chosen], law, self.n, None
        )


def subject(model: Any, margins: Any, caller: str, *, vines: bool = False) -> Subject:
    """Validate what the user passed as a fit and its margins."""
    margins = as_mapping(margins)
    if isinstance(model, ArchimedeanCopula):
        if margins is None:
            raise InputError(f"{caller} needs the result of npgen.fit, or margins= to go with a bare copula")
        names = isinstance(margins, Mapping) and len(margins) == model.dim and tuple(map(label, margins))
        columns: tuple[Label, ...] = tuple(f"x{j + 1}" for j in range(model.dim))
        if names and set(names) not in (set(columns), set(range(model.dim))):
            columns = names
        return Subject(
            columns,
            resolve_margins(margins, columns, None, "a bare copula has no data"),
            oriented(model, caller),
            None,
            None,
        )
    law, sample = (
        (model.copula, sample_of(model))
        if vines and isinstance(model, Vine)
        else (oriented(model, caller), origin(model).sample)
    )
    return Subject(
        model.columns, resolve_margins(margins, model.columns, sample, _UNSAVED), law, model.n, sample
    )


def oriented(model: Any, caller: str) -> Reflected:
    """Return the law of the pseudo-observations in the user's own orientation."""
    if isinstance(model, ArchimedeanCopula):
        return Reflected(model, np.zeros(model.dim, dtype=bool))
    fit = require_fit(model, caller)
    return _LAWS.setdefault(fit, Reflected(fit.copula, np.array([name in fit.flip for name in fit.columns])))


def as_mapping(value: Any) -> Any:
    """Return a pandas Series as a dict, and anything else as it is."""
    return dict(value) if hasattr(value, "iloc") and value.ndim == 1 else value


def extrapolation(n: int | None, chances: Array | float) -> list[str]:
    """Return a warning if a sample of n rows would hold less than one of the rarest event."""
    rarest = float(np.min(chances, initial=1))
    if n is None or n * rarest >= 1:
        return []
    return [
        f"this answer is mostly extrapolation: {n:,} rows would hold {n * rarest:.2g} such events. Judge it "
        "by its interval, from npgen.bootstrap(fit).interval(function)"
    ]


def resolve_margins(
    supplied: Any, columns: tuple[Label, ...], sample: Sample | None, lack: str
) -> list[Margin]:
    """Return each column's law: the one supplied, or the sample's. ``lack`` says why it may have none."""
    laws: list[Any] = [None] * len(columns)
    if isinstance(supplied, Mapping):
        for j, law in zip(positions("margins", list(supplied), columns), supplied.values(), strict=True):
            laws[j] = law
    elif isinstance(supplied, list | tuple) and len(supplied) == len(columns):
        laws = list(supplied)
    elif supplied is not None:
        raise InputError(
            f"margins must be a list of {len(columns)} SciPy distributions, or a dict of them by column"
        )
    margins: list[Margin] = []
    for j, (name, law) in enumerate(zip(columns, laws, strict=True)):
        if law is not None:
            margins.append(SuppliedMargin(name, law))
        elif sample is None:
            raise InputError(f"{lack}, so column {name!r} needs a law in margins=")
        else:
            margins.append(sample.margins[j])
    return margins
