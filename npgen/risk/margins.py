"""The margins of a question: fitted, supplied, or the data's own."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from typing import Any

from .._errors import InputError, warn
from .._types import Data, Label, Missing, Observed
from ..data.sample import Sample
from ..data.tables import label, positions
from ..data.validation import prepare_margins
from ..estimators.display import Rows, as_html, as_text
from ..margins.base import Margin
from ..margins.fitted import PARETO_TAIL, FittedMargin, data_of, law_name
from ..margins.observed import ObservedMargin
from ..margins.ranked import RankedMargin
from ..margins.supplied import SuppliedMargin

_PERIODS = (2, 10, 100, 1000)  # rows, for the return levels of a summary


class FittedMargins(Mapping[Label, FittedMargin]):
    """The result of `fit_margins`: each column's law, with cdf, sf, ppf, isf, logpdf and params."""

    def __init__(self, margins: Iterable[FittedMargin]) -> None:
        self._margins = {margin.name: margin for margin in margins}

    def __getitem__(self, key: Any) -> FittedMargin:
        return self._margins[label(key)]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._margins)

    def __len__(self) -> int:
        return len(self._margins)

    def summary(self) -> str:
        """Return each law, and the levels that it exceeds once in so many rows."""
        return as_text("Margins", self._rows())

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html("Margins", self._rows())

    def _rows(self) -> Rows:
        rows = []
        for name, margin in self.items():
            levels = ", ".join(f"1 in {period:,}: {margin.isf(1 / period):.4g}" for period in _PERIODS)
            rows += [(str(name), f"{margin!r}, from {len(data_of(margin).values):,} values"), ("", levels)]
        return rows


def fit_margins(
    data: Data,
    law: str | Mapping[Any, str] = PARETO_TAIL,
    *,
    observed: Observed = None,
    detected: Observed = None,
    missing: Missing = "raise",
) -> FittedMargins:
    """Fit a law to each column, for the ``margins=`` of any risk answer.

    An atom at an end of a column, such as dry days, is split off and fitted as a mass.

    Parameters
    ----------
    data : array_like or DataFrame
        One column or more.
    law : str, or mapping of column to str
        "pareto-tail" is the data's own margin with a generalised Pareto law in each tail; columns that a
        mapping leaves out get it too. "genextreme", "gumbel_r", "genpareto", "gamma", "pearson3",
        "log-pearson3", "lognorm", "weibull_min", "expon" and "norm" go by L-moments. Any other continuous
        law of ``scipy.stats``, and a censored column, goes by likelihood.
    observed, detected, missing
        As in `fit`.

    Returns
    -------
    mapping of column to law
        Read-only, with ``summary()``. A law has ``cdf``, ``sf``, ``ppf``, ``isf``, ``logpdf`` and ``params``.

    Examples
    --------
    >>> import npgen
    >>> margins = npgen.fit_margins(npgen.datasets.load("fox"), "genextreme")
    >>> round(float(margins["berlin"].isf(0.01)), 1)
    8.1
    """
    columns, notices = prepare_margins(data, missing, observed, detected)
    names = [PARETO_TAIL if isinstance(law, Mapping) else law] * len(columns)
    if isinstance(law, Mapping):
        for j, name in zip(positions("law", list(law), [c.name for c in columns]), law.values(), strict=True):
            names[j] = name
    margins = FittedMargins(map(_fitted, columns, names))
    warn([*notices, *(doubt for column in columns for doubt in column.disagreement(margins[column.name]))])
    return margins


def resolve_margins(
    supplied: Any, columns: tuple[Label, ...], sample: Sample | None, lack: str
) -> list[Margin]:
    """Return each column's law. ``lack`` says why there may be no sample to take one from."""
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
            f"margins must be the result of fit_margins, the name of a law, a list of {len(columns)} SciPy "
            "distributions or names, or a dict of them by column"
        )
    margins: list[Margin] = []
    for j, (name, law) in enumerate(zip(columns, laws, strict=True)):
        if isinstance(law, FittedMargin):
            margins.append(copy(law))
            margins[-1].name = name
        elif not isinstance(law, str | None):
            margins.append(SuppliedMargin(name, law))
        elif sample is None:
            raise InputError(f"{lack}, so column {name!r} needs a law of its own in margins=")
        else:
            own = sample.margins[j].present
            margins.append(own if law is None else _fitted(own, law))
    return margins


def _fitted(column: ObservedMargin, law: Any) -> FittedMargin:
    if not isinstance(column, RankedMargin):
        raise InputError(
            f"{column.name!r} was fitted with margins='uniform', so there are no data to fit {law} to"
        )
    return FittedMargin(column, law_name(law))
