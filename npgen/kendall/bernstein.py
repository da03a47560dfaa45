"""The Bernstein polynomial of K_n (Susam 2020)."""

import numpy as np

from .._checks import whole
from .spline import SplineKendall
from .steps import StepKendall

MAX_DEGREE = 500  # a higher one follows K_n's steps, and is slow


class BernsteinKendall(SplineKendall):
    """The Bernstein polynomial of a step function: a B-spline without interior knots."""

    def __init__(self, steps: StepKendall, degree: int) -> None:
        self.degree = whole("degree", degree, 1, MAX_DEGREE)
        super().__init__([], steps.cdf(np.arange(degree + 1) / degree), degree + 1, steps.dim)
        self.identified = steps.identified
