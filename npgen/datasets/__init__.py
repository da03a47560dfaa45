"""Small real data sets, exported from R and Python packages. `credit` gives the source of each."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._arguments import choice

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["NAMES", "credit", "load"]

Name = Literal["acme", "claims", "eustocks", "fox", "penguins", "pima", "retinopathy", "seattle"]

_CREDITS = {
    "acme": "Monthly excess returns of the market and of Acme Cleveland, 1986-1990. "
    "From R's boot::acme (licence: Unlimited); Simonoff and Tsai 1994.",
    "claims": "Liability losses and their expenses in dollars; 34 losses are capped at the policy limit. "
    "From R's evd::lossalae (GPL-3); Frees and Valdez 1998.",
    "eustocks": "Daily log-returns of the DAX, SMI, CAC and FTSE, 1991-1998. "
    "From R's datasets::EuStockMarkets (part of R); Erste Bank AG.",
    "fox": "Annual maximum floods of the Fox River at two gauges, 1918-1950, in 1,000 cubic feet a second. "
    "From R's evd::fox (GPL-3); Gumbel and Mustafi 1967.",
    "penguins": "Bill length and depth and flipper length in mm, and body mass in g, of three species. "
    "From R's palmerpenguins::penguins (CC0); Gorman and Palmer Station LTER; Horst, Hill and Gorman 2020.",
    "pima": "Body mass index and diastolic blood pressure. "
    "From R's MASS::Pima.tr (GPL-2 or GPL-3); US NIDDK.",
    "retinopathy": "Months to loss of sight in the treated and the untreated eye, right-censored. "
    "From R's survival::diabetic (LGPL-2 or later); Huster, Brookmeyer and Self 1989.",
    "seattle": "Daily rain in mm, highest and lowest temperature in Celsius, and wind in m/s at Seattle, "
    "2012-2015. From Python's vega_datasets (MIT); NOAA (public domain).",
}
NAMES = tuple(_CREDITS)


def load(name: Name) -> pd.DataFrame:
    """Return a bundled data set, ready to fit.

    Parameters
    ----------
    name : {"acme", "claims", "eustocks", "fox", "penguins", "pima", "retinopathy", "seattle"}
        "claims" and "retinopathy" have two columns of values and two of flags; name the flags in
        ``observed=``, with ``survival=False`` for "claims". "seattle" has dates as its index.

    Returns
    -------
    pandas.DataFrame
        With its credit in ``.attrs["credit"]``.

    See Also
    --------
    credit : What a set holds, and its source.
    npgen.read_table : Read a file of your own.

    Examples
    --------
    >>> import npgen
    >>> npgen.datasets.load("eustocks").shape
    (1859, 4)
    """
    import pandas as pd

    name = choice("data set", name, NAMES)
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file, index_col="month" if name == "acme" else None)
    if name == "seattle":
        table = table.set_index(pd.to_datetime(table.pop("date")))
    if name == "eustocks":
        table = pd.DataFrame(np.diff(np.log(table.to_numpy()), axis=0), columns=table.columns)
    table.attrs["credit"] = credit(name)
    return table


def credit(name: Name) -> str:
    """Return what a bundled data set holds, its source and its licence.

    Parameters
    ----------
    name : str
        One of `NAMES`.

    Returns
    -------
    str
        Two sentences.

    See Also
    --------
    load : The data.

    Examples
    --------
    >>> import npgen
    >>> npgen.datasets.credit("pima").split(".")[0]
    'Body mass index and diastolic blood pressure'
    """
    return _CREDITS[choice("data set", name, NAMES)]
