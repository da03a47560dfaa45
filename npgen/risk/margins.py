"""The margins of a question: fitted, supplied, or the data's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import Any

from .._display import Rows, as_html, as_text
from .._errors import InputError, quietly, warn
from .._types import Data, Label, Missing, Observed
from ..data.names import label, positions
from ..data.sample import Sample
from ..data.validation import prepare_margins
from ..margins.base import Margin
from ..margins.empirical import EmpiricalMargin, margin_of
from ..margins.fitted import PARETO_TAIL, FittedMargin, fixed_in, law_name, record_of
from ..margins.misfit import tail_doubts
from ..margins.supplied import SuppliedMargin
from ..sample.columns import Column, RankedColumn, computed_once
from .fixed import fixed_by_column

_PERIODS = (2, 10, 100, 1000)  # rows, for the return levels of a summary
_GEV_SIGN = "as in SciPy and Hosking, c < 0 is a heavy upper tail; the shape xi of Coles and of R is -c"


class FittedMargins(Mapping[Label, FittedMargin]):
    """The result of `fit_margins`: a read-only mapping from each column to its law.

    A law has ``cdf(x)``, ``sf(x)``, ``ppf(u)``, ``isf(rest)`` and ``logpdf(x)``, as a SciPy distribution
    does. Its name is in ``law``, and its estimates are in ``params``.
    """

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
            with quietly():
                levels = ", ".join(f"1 in {period:,}: {margin.isf(1 / period):.4g}" for period in _PERIODS)
            rows += [(str(name), _description(margin)), ("", levels)]
        if any(margin.law == "genextreme" for margin in self.values()):
            rows.append(("sign of c", _GEV_SIGN))
        return rows


def _description(margin: FittedMargin) -> str:
    record = record_of(margin)
    text = f"{margin!r}, from {len(record.data.values):,} values"
    if record.rounding.step:
        text += f" in steps of {record.rounding.step:.3g}"
    if fixed_in(margin):
        text += f", with {' and '.join(fixed_in(margin))} fixed"
    return text


def fit_margins(
    data: Data,
    law: str | Mapping[Any, str] = PARETO_TAIL,
    *,
    fixed: Mapping[Any, float | Mapping[str, float]] | None = None,
    observed: Observed = None,
    detected: Observed = None,
    missing: Missing = "raise",
) -> FittedMargins:
    """Fit a law to each column, for the ``margins=`` of any risk answer.

    Rounded, censored and undetected values are taken as the intervals that they stand for. A crowded end
    of a column is a mass of its own, as dry days are, or else the law cut off; the data decide which.
    If no value is negative, a law that has a lower end gets ``loc >= 0``.

    Parameters
    ----------
    data : array_like or DataFrame
        One column or more.
    law : str, or mapping of column to str
        "pareto-tail" is the data's own margin with a generalised Pareto law in each tail; columns that a
        mapping leaves out get it too. "genextreme", "gumbel_r", "genpareto", "gamma", "pearson3",
        "log-pearson3", "lognorm", "weibull_min", "expon" and "norm" go by L-moments. Any other continuous
        law of ``scipy.stats`` goes by likelihood, and so does a column that is censored, cut off or
        coarsely rounded, or that has a fixed parameter.
    fixed : mapping, optional
        Parameters to hold, by their names in ``params``: ``{"loc": 0}`` for every law that has one, or
        by column, as in ``{"level": {"upper_threshold": 4.5}}``. Resamples hold them too.
    observed, detected, missing
        As in `fit`.

    Returns
    -------
    mapping of column to law
        Read-only, with ``summary()``. A law has ``cdf``, ``sf``, ``ppf``, ``isf``, ``logpdf`` and ``params``.

    See Also
    --------
    npgen.plot.margins : Draw each law against its data.
    return_period : One of the answers that take the result.

    References
    ----------
    - Hosking (1990), Journal of the Royal Statistical Society: L-moments.
    - Zhang and Stephens (2009), Technometrics 51: the estimate of a Pareto tail.
    - Coles (2001), An Introduction to Statistical Modeling of Extreme Values: the laws of extremes.

    Examples
    --------
    >>> import npgen
    >>> margins = npgen.fit_margins(npgen.datasets.load("fox"), "genextreme")
    >>> round(float(margins["berlin"].isf(0.01)), 1)
    8.1
    >>> npgen.fit_margins(npgen.datasets.load("fox"), "gamma", fixed={"loc": 0})["berlin"].params["loc"]
    0.0
    """
    columns, notices = prepare_margins(data, missing, observed, detected)
    names = [PARETO_TAIL if isinstance(law, Mapping) else law] * len(columns)
    if isinstance(law, Mapping):
        for j, name in zip(positions("law", list(law), [c.name for c in columns]), law.values(), strict=True):
            names[j] = name
    margins = fit_laws(columns, names, fixed)
    for column in columns:
        notices += doubts_about(margins[column.name], column)
    warn(notices)
    return margins


def fit_laws(columns: Sequence[Column], laws: Sequence[Any], fixed: Any = None) -> FittedMargins:
    """Fit each law, which is given by name, to its column."""
    names = {column.name: law_name(law) for column, law in zip(columns, laws, strict=True)}
    held = fixed_by_column(fixed, names)
    margins = []
    for column in columns:
        law = names[column.name]
        if not isinstance(column, RankedColumn):
            raise InputError(
                f"{column.name!r} was fitted with margins='uniform', so there are no data to fit {law} to"
            )
        margins.append(FittedMargin(column, law, held[column.name]))
    return FittedMargins(margins)


def doubts_about(law: Margin, column: Column) -> list[str]:
    """Return the warnings about a law for this column."""
    own = margin_of(column)
    if law is own:
        return []
    disagreement = own.disagreement(law) if isinstance(own, EmpiricalMargin) else []
    return disagreement + (tail_doubts(law) if isinstance(law, FittedMargin) else [])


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
            own = sample.columns[j].present
            margins.append(margin_of(own) if law is None else _fitted_once(own, law))
    return margins


def _fitted_once(column: Column, law: str) -> Margin:
    laws = _named_laws(column)
    if law not in laws:
        laws[law] = fit_laws([column], [law])[column.name]
    return laws[law]


@computed_once
def _named_laws(column: Column) -> dict[str, Margin]:
    """The laws that questions have named for a column. They are kept, as each resample asks again."""
    return {}
