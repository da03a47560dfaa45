"""The copula of one edge, and how it is chosen."""

from dataclasses import replace

import numpy as np

from .._errors import FitError
from ..copulas.elliptical import Elliptical, fit_gaussian, fit_student
from ..copulas.internal import draw_in
from ..data.orientation import Orientation
from ..data.sample import Sample
from ..estimators.likelihood import loglik
from ..estimators.recipe import Recipe
from ..estimators.result import Fit, make_fit, require_sample

_SPLINE = Recipe.parse("radial-spline")


def best_spline(sample: Sample) -> Fit:
    """Fit the radial spline in the two rotations that make the dependence positive, and keep the better."""
    fits, failure = [], None
    for flip in [(), (0, 1)] if sample.rough_tau >= 0 else [(0,), (1,)]:
        turned = replace(sample, orientation=Orientation(2, flip))
        try:
            estimate = _SPLINE(turned)
        except FitError as error:
            failure = error
        else:
            fits.append(make_fit(_SPLINE, estimate, turned, (), 0, loglik=loglik(estimate.copula, turned)))
    if not fits:
        raise FitError(f"no spline could be fitted to an edge of the vine: {failure}")
    return min(fits, key=lambda fit: fit.aic)


def elliptical_rivals(sample: Sample, spline: Fit) -> list[Elliptical]:
    """Fit the Gaussian and Student pairs, with any intervals drawn under the spline."""
    u = sample.u
    if not sample.boxes.are_points:
        turned, rng = require_sample(spline, "an edge"), np.random.default_rng(sample.seed)
        u = turned.orientation.turned(draw_in(spline.copula, turned.boxes, turned.box_of_row, rng))
    return [fit_gaussian(u.T), fit_student(u.T)]
