"""The table of a comparison: its columns, and how it is shown as text, as HTML and as LaTeX."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

FORMATS = (  # of the scores' columns, in their order
    dict.fromkeys(["tau", "lower_tail", "upper_tail"], "{:z.3f}".format)
    | dict.fromkeys(["loglik", "df", "aic", "bic"], "{:z.1f}".format)
    | {"cv": "{:z.4f}".format, "md": "{:z.2e}".format}
    | {"ric": "{:z.3f}".format, "pvalue": "{:z.3f}".format, "cv_se": "{:z.4f}".format}
)
_ROUNDING = 1e-12  # a smaller score is 0, and must not print with a sign
_IN_A_PAPER = ("tau", "lower_tail", "upper_tail", "loglik", "df", "pvalue")  # beside the criterion
_HEADINGS = {
    "tau": r"$\tau$",
    "lower_tail": r"$\lambda_L$",
    "upper_tail": r"$\lambda_U$",
    "loglik": r"$\log L$",
    "pvalue": "$p$",
    "theta": r"$\theta$",
    "delta": r"$\delta$",
    "aic": "AIC",
    "bic": "BIC",
    "cv": "CV",
    "cv_se": "SE of gap",
}
_IN_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row, this and a star would be arguments of the line break before it
    "*": "{*}",
}


def table_of(rows: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """Return the scores, then each parameter with its standard error, and then the notes."""
    import pandas as pd

    names = pd.Index(list(rows), name="model")
    scores = pd.DataFrame(list(rows.values()), names, list(FORMATS)).astype(float)
    scores = scores.mask(scores.abs() < _ROUNDING, 0.0)
    parameters = pd.DataFrame([_parameters(row) for row in rows.values()], names, dtype=float)
    return scores.join(parameters).assign(note=[row["note"] for row in rows.values()])


def _parameters(row: dict[str, Any]) -> dict[str, float]:
    columns: dict[str, float] = {}
    for name, (value, error) in row.get("parameters", {}).items():
        column = f"{name}_parameter" if name in FORMATS or name == "note" or name.endswith("_se") else name
        columns |= {column: value, f"{column}_se": error}
    return columns


def as_words(table: pd.DataFrame) -> pd.DataFrame:
    """Return the numbers as text, without the empty columns. A standard error follows its parameter."""
    import pandas as pd

    words = {}
    for column in table.dropna(axis=1, how="all"):
        if column in FORMATS:
            words[column] = [_score(column, value) for value in table[column]]
        elif f"{column}_se" in table:
            words[column] = list(map(_estimate, table[column], table[f"{column}_se"]))
    order = sorted(words, key=lambda column: column in FORMATS)
    return pd.DataFrame(words, table.index, order)


def _score(column: str, value: float) -> str:
    return "-" if np.isnan(value) else FORMATS[column](value)


def _estimate(value: float, error: float) -> str:
    """Write an estimate to the second digit of its standard error."""
    if np.isnan(value):
        return "-"
    if not 0 < error < np.inf:
        return f"{value:z.4g}"
    decimals = max(1 - int(np.floor(np.log10(error))), 0)
    return f"{value:z.{decimals}f} ({error:.{decimals}f})"


def as_latex(table: pd.DataFrame, criterion: str) -> str:
    """Return a tabular with the rules of booktabs."""
    unwanted = set(FORMATS) - {*_IN_A_PAPER, criterion, f"{criterion}_se"}
    words = as_words(table.drop(columns=list(unwanted)))
    heading = ["Model", *(_HEADINGS.get(column, _escaped(column)) for column in words)]
    rows = [[_escaped(name), *map(_in_latex, cells)] for name, *cells in words.itertuples()]
    first, *others = (" & ".join(cells) + r" \\" for cells in [heading, *rows])
    opening = rf"\begin{{tabular}}{{l{'r' * len(words.columns)}}}"
    return "\n".join(
        [opening, r"\toprule", first, r"\midrule", *others, r"\bottomrule", r"\end{tabular}", ""]
    )


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^&%$#_{}<>|[*]", lambda found: _IN_LATEX.get(found[0], "\\" + found[0]), text)


def _in_latex(cell: str) -> str:
    if cell == "-":
        return ""
    with_powers = re.sub(r"e([-+]\d+)", lambda found: rf" \times 10^{{{int(found[1])}}}", cell)
    return "$" + with_powers.replace("inf", r"\infty").replace(" (", r"\ (") + "$"
