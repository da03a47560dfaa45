"""K straight from the data, with no model beyond the one that its ties are imputed under."""

from __future__ import annotations

from typing import Any

from .._arguments import choice
from .._errors import warn
from .._types import Codes, Columns, Data, Missing, Observed, Rng, Scale, Scaling, Ties, Weights
from ..checks.generator import unequal_pairs
from ..checks.table import table_warnings
from ..estimation.recipe import Recipe
from ..kendall.base import SCALINGS, StepKendall
from ..kendall.spline import BernsteinKendall
from ..models.radial.imputation import imputed_kendall
from ..models.radial.model import RadialSpline
from ..sample.sample import Sample, is_auto
from ..sample.validation import prepare


def empirical_kendall(
    data: Data,
    *,
    scaling: Scaling = "genest-rivest",
    margins: Scale = "ranks",
    flip: Columns = (),
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
    weights: Weights = None,
    rng: Rng = 0,
) -> StepKendall:
    r"""Return the empirical Kendall distribution K_n.

    Each row gets a value W that estimates its C(U), from the number of rows that lie below it. Then

    .. math:: K_n(t) = \frac{1}{n} \sum_{i=1}^n 1\{W_i \le t\}.

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation.
    scaling : {"genest-rivest", "gnz", "dimitrova", "guloksuz"}
        With c the number of rows below a row in every column, its W is c/(n-1), c/(n+1),
        (c+1)/n or (c+1)/(n+1). Under the default, ``tau`` is the sample tau at d = 2.
    margins, flip, missing, missing_values, observed, detected, survival, ties, weights, rng
        As in `fit`.

    Returns
    -------
    KendallDistribution
        A step function; ``observations`` holds the W_i, unless there are weights. For censored pairs it is
        the estimate of Wang and Wells, which has none either, and holds on the range ``identified`` only.
        Tied values are drawn under the radial spline, so inside a wide tie K_n is that model's guess.

    See Also
    --------
    fit_spline : The next step, which fits a spline to it.
    bernstein_kendall : The same, smoothed by a polynomial.
    npgen.plot.kendall : Draw it beside fits and families.

    References
    ----------
    - Genest and Rivest (1993), Journal of the American Statistical Association 88.
    - Barbe, Genest, Ghoudi and Rémillard (1996), Journal of Multivariate Analysis 58: more than two columns.
    - Wang and Wells (2000), Journal of the American Statistical Association 95: censored pairs.
    - Dabrowska (1988), Annals of Statistics 16: the survival function that they use.

    Examples
    --------
    >>> import npgen
    >>> round(npgen.empirical_kendall(npgen.Clayton(2).rvs(5000, rng=1)).tau, 1)
    0.5
    """
    scaling = choice("scaling", scaling, SCALINGS)
    sample = prepare(
        data, margins, flip, missing, observed, survival, ties, rng, detected, missing_values, weights
    )
    sample = turned_if_asked(sample, flip)
    kendall = imputed_kendall(sample, scaling)
    warn([*table_warnings(sample), *unequal_pairs(sample)])
    return kendall


def bernstein_kendall(
    data: Data,
    degree: int = 30,
    *,
    margins: Scale = "ranks",
    flip: Columns = (),
    missing: Missing = "raise",
    missing_values: Codes = None,
    observed: Observed = None,
    detected: Observed = None,
    survival: bool = True,
    ties: Ties = "interval",
    weights: Weights = None,
    rng: Rng = 0,
) -> BernsteinKendall:
    r"""Return the empirical Kendall distribution, smoothed by a Bernstein polynomial.

    .. math:: K_{n,m}(t) = \sum_{k=0}^m K_n(k/m) \binom{m}{k} t^k (1-t)^{m-k}

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation.
    degree : int
        The degree m, up to 500.
    margins, flip, missing, missing_values, observed, detected, survival, ties, weights, rng
        As in `fit`.

    Returns
    -------
    KendallDistribution
        Like K_n, it has a small atom at 0.

    See Also
    --------
    empirical_kendall : The step function K_n.
    recover : The copula that has this K.

    References
    ----------
    - Susam (2020), Journal of the Iranian Statistical Society 19.

    Examples
    --------
    >>> import npgen
    >>> data = npgen.datasets.load("acme")
    >>> round(float(npgen.bernstein_kendall(data, degree=10).cdf(0.5)), 2)
    0.71
    """
    sample = prepare(
        data, margins, flip, missing, observed, survival, ties, rng, detected, missing_values, weights
    )
    sample = turned_if_asked(sample, flip)
    kendall = BernsteinKendall(imputed_kendall(sample), degree)
    warn([*table_warnings(sample), *unequal_pairs(sample)])
    return kendall


def turned_if_asked(sample: Sample, flip: Any) -> Sample:
    """Return a sample in the radial spline's orientation if ``flip`` is "auto", and else as it is."""
    if not is_auto(flip, sample.names):
        return sample
    turned, _ = Recipe(RadialSpline()).oriented(sample, flip)
    return turned
