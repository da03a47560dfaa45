"""The Bernstein polynomial of K_n (Susam 2020)."""

import numpy as np

from .._errors import warn, whole
from .._types import Columns, Data, Missing, Observed, Rng, Scale
from ..data.screening import doubts
from ..data.validation import prepare
from .empirical import kendall_of
from .spline import SplineKendall
from .steps import StepKendall

MAX_DEGREE = 500


class BernsteinKendall(SplineKendall):
    """The Bernstein polynomial of a step function: a B-spline without interior knots."""

    def __init__(self, steps: StepKendall, degree: int) -> None:
        self.degree = whole("degree", degree, 1, MAX_DEGREE)
        super().__init__([], steps.cdf(np.arange(degree + 1) / degree), degree + 1, steps.dim)
        self.identified = steps.identified


def bernstein_kendall(
    data: Data,
    degree: int = 30,
    *,
    margins: Scale = "ranks",
    flip: Columns = (),
    missing: Missing = "raise",
    observed: Observed = None,
    rng: Rng = 0,
) -> BernsteinKendall:
    """Return K_n smoothed by a Bernstein polynomial, sum_k K_n(k/m) Binomial(k; m, t).

    Parameters
    ----------
    data : array_like or DataFrame
        One row an observation.
    degree : int
        The degree m, up to 500.
    margins, flip, missing, observed, rng
        As in `fit`.

    Returns
    -------
    KendallDistribution
        Like K_n, it has a small atom at 0.
    """
    sample, notices, _ = prepare(
        data, margins=margins, flip=flip, missing=missing, observed=observed, rng=rng
    )
    kendall = BernsteinKendall(kendall_of(sample), degree)
    warn([*notices, *doubts(sample)])
    return kendall
