"""A smooth density for values that are known only by their quantiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from scipy.interpolate import CubicSpline

from .._numerics import Array, log_sum

MOST_KERNELS = 2000  # quantiles stand in for more rows, at no visible cost in accuracy
NODES = 400  # of the table of their sum, both evenly spaced and at quantiles


def kernel_log_density(centres: Array, mass: float, at: Array, walls: Sequence[float] = ()) -> CubicSpline:
    """Sum Gaussian kernels that are widened where the centres are sparse (Abramson 1982).

    They share ``mass``, and are mirrored at any ``walls``, so that none of it is lost there. The sum is
    tabulated over the range of ``at``, which are quantiles.
    """
    spread = min(centres.std(), scipy.stats.iqr(centres) / 1.34) or centres.std()
    width = 0.9 * spread * len(centres) ** -0.2  # Silverman's rule

    def log_mixture(x: Array, widths: Any) -> Array:
        images = [centres, *(2 * wall - centres for wall in walls)]
        log_heights = -np.log(widths * np.sqrt(2 * np.pi))
        sums = [log_sum(log_heights - ((x - image[:, None]) / widths) ** 2 / 2) for image in images]
        return log_sum(np.array(sums)) + np.log(mass / len(centres))

    pilot = log_mixture(centres, width)
    widths = width * np.exp((pilot.mean() - pilot) / 2)
    nodes = np.union1d(np.linspace(at[0], max(at[-1], at[0] + width), NODES), at)
    nodes = nodes[np.append(True, np.diff(nodes) > 1e-3 * width)]
    return CubicSpline(nodes, log_mixture(nodes, widths[:, None]))
