"""Fit a distribution to each column of a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments import number
from .._display import Rows, as_html, as_text
from .._errors import InputError, quietly, warn
from .._types import Codes, Data, Label, Missing, Observed, Weights
from ..checks.table import require_independent_censoring
from ..sample.columns import Column, RankedColumn
from ..sample.design import Design, start_of
from ..sample.names import label, positions
from ..sample.validation import prepare_columns, refuse_beside_design
from ..series.sequence import sequence_of, sequence_warning
from .base import Beyond, Margin
from .default import DefaultMargin
from .empirical import EmpiricalMargin, margin_of
from .fitted import PARETO_TAIL, FittedMargin, law_name, parameters_of
from .misfit import tail_warnings
from .pareto_tails import END

_PERIODS = (2, 10, 100, 1000)  # rows, for the return levels of a summary
_GEV_SIGN = "as in SciPy and Hosking, c < 0 is a heavy upper tail; the shape xi of Coles and of R is -c"


class FittedMargins(Mapping[Label, FittedMargin]):
    """The result of `fit_margins`: a read-only mapping from each column to its distribution.

    A distribution has ``cdf``, ``sf``, ``ppf``, ``isf``, ``pdf``, ``logpdf``, ``rvs`` and ``mean``, as a
    frozen SciPy distribution does. Its name is in ``law``, and its estimates are in ``params``.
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
        """Return each distribution, and the levels that it exceeds once in so many rows."""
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
    record = margin.record
    text = f"{margin!r}, from {len(record.data.values):,} values"
    if record.rounding.step:
        text += f" in steps of {record.rounding.step:.3g}"
    if margin.fixed:
        text += f", with {' and '.join(margin.fixed)} fixed"
    return text


def fit_margins(
    data: Data,
    law: str | Mapping[Any, str] = PARETO_TAIL,
    *,
    fixed: Mapping[Any, float | Mapping[str, float]] | None = None,
    observed: Observed = None,
    detected: Observed = None,
    missing: Missing = "raise",
    missing_values: Codes = None,
    weights: Weights = None,
) -> FittedMargins:
    """Fit a distribution to each column, for the ``margins=`` of any risk answer.

    Rounded, censored and undetected values are taken as the intervals that they stand for. A crowded end
    of a column is a mass of its own, as dry days are, or else the distribution cut off; the data decide
    which. If no value is negative, a distribution that has a lower end gets ``loc >= 0``.

    Parameters
    ----------
    data : array_like or DataFrame
        One column or more; or the result of `lifetimes`; or that of `clusters`, which gets one distribution.
    law : str, or mapping of column to str
        "pareto-tail" is the data's own margin with a generalised Pareto distribution in each tail; columns
        that a mapping leaves out get it too. "genextreme", "gumbel_r", "genpareto", "gamma", "pearson3",
        "log-pearson3", "lognorm", "weibull_min", "expon" and "norm" go by L-moments. Any other continuous
        distribution of ``scipy.stats``, such as "lomax", the actuary's Pareto, goes by likelihood. So does a
        column that is censored, cut off or coarsely rounded, or that has a fixed parameter.
    fixed : mapping, optional
        Parameters to hold, by their names in ``params``: ``{"loc": 0}`` for every distribution that has one,
        or by column, as in ``{"level": {"upper_threshold": 4.5}}``. Resamples hold them too.
    observed, detected, missing, missing_values, weights
        As in `fit`.

    Returns
    -------
    mapping of column to distribution
        Read-only, with ``summary()``. A distribution has ``params``, and the usual methods of a SciPy
        distribution.

    See Also
    --------
    npgen.plot.margins : Draw each distribution against its data.
    return_period : One of the answers that take the result.

    References
    ----------
    - Hosking (1990), Journal of the Royal Statistical Society: L-moments.
    - Zhang and Stephens (2009), Technometrics 51: the estimate of a Pareto tail.
    - Coles (2001), An Introduction to Statistical Modeling of Extreme Values: the distributions of extremes.

    Examples
    --------
    >>> import npgen
    >>> margins = npgen.fit_margins(npgen.datasets.load("fox"), "genextreme")
    >>> round(float(margins["berlin"].isf(0.01)), 1)
    8.1
    >>> npgen.fit_margins(npgen.datasets.load("fox"), "gamma", fixed={"loc": 0})["berlin"].params["loc"]
    0.0
    """
    if isinstance(data, Design):
        refuse_beside_design(observed, detected, weights)
        columns = list(data.records)
        warnings = list(data.warnings)
    else:
        sample = prepare_columns(data, missing, observed, detected, missing_values, weights)
        columns = [column.record for column in sample.columns]
        along_the_rows = sequence_warning(sequence_of(sample), of_margins=True)
        require_independent_censoring(sample)
        warnings = [*sample.warnings, *along_the_rows]
    names = [PARETO_TAIL if isinstance(law, Mapping) else law] * len(columns)
    if isinstance(law, Mapping):
        for j, name in zip(positions("law", list(law), [c.name for c in columns]), law.values(), strict=True):
            names[j] = name
    margins = fit_laws(columns, names, fixed)
    for column in columns:
        warnings += warnings_about(margins[column.name], column)
    warn(warnings)
    return margins


def fit_laws(columns: Sequence[Column], laws: Sequence[Any], fixed: Any = None) -> FittedMargins:
    """Fit each distribution, which is given by name, to its column."""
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


def warnings_about(law: Margin, column: Column) -> list[str]:
    """Return the warnings about a distribution for this column."""
    own = margin_of(column)
    if law is own or isinstance(law, DefaultMargin):  # which warns only of the values that it is asked about
        return []
    disagreement = (
        own.disagreement(Beyond.of(law, start_of(column))) if isinstance(own, EmpiricalMargin) else []
    )
    return disagreement + (tail_warnings(law) if isinstance(law, FittedMargin) else [])


def fixed_by_column(fixed: Any, laws: Mapping[Label, str]) -> dict[Label, dict[str, float]]:
    """Give a plain parameter to every distribution that has it, and a column's own mapping to that column."""
    fixed = {} if fixed is None else fixed
    if not isinstance(fixed, Mapping):
        raise InputError("fixed must map parameters to values, as in {'loc': 0}, or columns to such mappings")
    columns = list(laws)
    shared = {name: value for name, value in fixed.items() if not isinstance(value, Mapping)}
    by_column = {name: value for name, value in fixed.items() if isinstance(value, Mapping)}
    result: dict[Label, dict[str, float]] = {column: {} for column in columns}
    for name, value in shared.items():
        for column in _owners(name, columns, laws):
            result[column][name] = _value(name, value)
    for j, own in zip(positions("fixed", list(by_column), columns), by_column.values(), strict=True):
        for name, value in own.items():
            (column,) = _owners(name, [columns[j]], laws)
            result[column][name] = _value(name, value)
    return result


def _owners(name: str, columns: Sequence[Label], laws: Mapping[Label, str]) -> list[Label]:
    """Return those of the columns whose distribution has this parameter."""
    owners = [column for column in columns if name in parameters_of(laws[column])]
    if not owners:
        distinct = dict.fromkeys(laws[column] for column in columns)
        known = "; ".join(f"{law} has {', '.join(parameters_of(law))}" for law in distinct)
        raise InputError(f"{name!r} cannot be fixed, as it is no parameter of the distribution: {known}")
    return owners


def _value(name: str, value: Any) -> float:
    if name == END and value == np.inf:
        return np.inf
    value = number(f"the fixed {name}", value)
    if name.endswith("scale") and value <= 0:
        raise InputError(f"the fixed {name} must be positive, not {value:g}")
    return value
