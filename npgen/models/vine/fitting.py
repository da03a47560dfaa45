"""Fit a vine."""

from __future__ import annotations

from ..._errors import warn
from ..._types import Codes, Data, Missing, Observed, Rng, Scale
from ...sample.validation import prepare
from ..fitting import fit_sample, parse_recipe
from .model import VineModel
from .result import Vine


def fit_vine(
    data: Data,
    *,
    truncate: int | None = None,
    margins: Scale = "ranks",
    missing: Missing = "raise",
    missing_values: Codes = None,
    n_jobs: int = 1,
    rng: Rng = 0,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
) -> Vine:
    """Fit a regular vine, in which each pair has a copula of its own.

    The trees join the most dependent pairs first. Each edge chooses by AIC among the radial spline in its
    better orientation, its tilt, independence, and the Gaussian and Student copulas. Tied, censored and
    missing values are intervals. This is ``fit(data, "vine")``, with ``n_jobs`` besides.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation, as in `fit`.
    truncate : int, optional
        The number of trees to fit; deeper pairs are independent.
    margins, missing, missing_values, rng, observed, detected, survival
        As in `fit`. With ``observed``, ``copula`` is by default that of the survival functions, while
        ``oriented`` and ``pairs`` keep the data's own orientation.
    n_jobs : int
        The number of processes; it does not change the result.

    Returns
    -------
    Vine
        A `Fit` that also has ``pairs`` and ``fits``.

    See Also
    --------
    fit : One generator for all the columns.
    compare : Set "vine" against other models.

    References
    ----------
    - Aas, Czado, Frigessi and Bakken (2009), Insurance: Mathematics and Economics 44: pair-copula
      constructions.
    - Dissmann, Brechmann, Czado and Kurowicka (2013), Computational Statistics & Data Analysis 59: the choice
      of the trees.

    Examples
    --------
    >>> import npgen
    >>> npgen.fit_vine(npgen.datasets.load("eustocks")[:300]).pairs.tree.tolist()
    [1, 1, 1, 2, 2, 3]
    """
    sample = prepare(
        data,
        margins,
        missing=missing,
        observed=observed,
        survival=survival,
        rng=rng,
        detected=detected,
        missing_values=missing_values,
    )
    vine = fit_sample(parse_recipe(VineModel(n_jobs), truncate=truncate), sample, ())
    assert isinstance(vine, Vine)
    warn(vine.warnings)
    return vine
