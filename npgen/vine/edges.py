"""The copula of one edge, and how it is chosen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._errors import FitError
from .._numerics import Array
from ..copulas.conditional import draw_in_boxes
from ..data.boxes import Boxes
from ..data.sample import Sample
from ..estimators.elliptical import Elliptical, fit_gaussian, fit_student
from ..estimators.likelihood import loglik
from ..estimators.recipe import Recipe
from ..estimators.result import Fit, make_fit

_SPLINE = Recipe.parse("radial-spline")
_EDGE = 1e-9  # pyvinecopulib trims u to 1e-10 from 0 and 1, so an interval that ends nearer reaches them


@dataclass(frozen=True, eq=False)
class Cells(Sample):
    """Intervals on the uniform scale, as a deeper tree has under ties. ``values`` are their middles."""

    half_widths: Array | None = None

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        assert self.half_widths is not None
        reach = self.half_widths[self.order].T
        ends = np.vstack([self.u - reach, self.u + reach])
        ends = np.where(
            np.vstack([reach, reach]) > 0, np.select([ends < _EDGE, ends > 1 - _EDGE], [0, 1], ends), ends
        )
        return np.unique(ends, axis=1, return_inverse=True, return_counts=True)

    @cached_property
    def boxes(self) -> Boxes:
        """The distinct cells."""
        ends, _, counts = self._cells
        return Boxes.between(ends[:2], ends[2:], counts.astype(float), divided=True)

    @cached_property
    def box_of_row(self) -> Array:
        """Each row's cell."""
        return self._cells[1].ravel()


def best_spline(sample: Sample) -> Fit:
    """Fit the radial spline in the two rotations that make the dependence positive, and keep the better."""
    fits, failure = [], None
    for flip in [(), (0, 1)] if sample.rough_tau >= 0 else [(0,), (1,)]:
        turned = replace(sample, flip=flip)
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
    is_flipped = np.array([name in spline.flip for name in sample.columns])
    u = sample.u.T
    if not sample.boxes.are_points:
        turned = replace(sample, flip=tuple(np.flatnonzero(is_flipped).tolist()))
        u = draw_in_boxes(
            spline.copula, turned.boxes, turned.box_of_row, np.random.default_rng(sample.seed)
        ).T
        u = np.where(is_flipped, 1 - u, u)
    return [fit_gaussian(u), fit_student(u)]
