"""The copula of one edge, and how it is chosen."""

from math import inf

import numpy as np

from ..._errors import Argument, FitError, InputError, Message, message_of, without_remedy
from ...checks.generator import departure_statistic
from ...copulas.base import Copula
from ...copulas.importance import Pool
from ...estimation.fitted import Fitted, make_fit
from ...estimation.likelihood import loglik, loglik_of_independence
from ...estimation.recipe import Recipe
from ...numerics.arrays import Array
from ...sample.sample import MIN_ROWS, Sample
from ..elliptical.copula import Elliptical
from ..elliptical.model import fit_student, latent_gaussian
from ..radial.model import RadialSpline
from ..tilted.likelihood import is_wide
from ..tilted.model import TiltedSpline

Edge = Fitted | Elliptical | None  # None is independence

_SPLINE = Recipe(RadialSpline())
_TILTED = TiltedSpline()
_LEAST_GAIN = 1  # in log-likelihood less df: a tilt that gains less only slows the vine's draws
_COSTLY = 200  # rows in wide boxes, from which a tilt is tried only if a quick screen sees a departure
_NO_DEPARTURE = 26  # of that screen; on so many rows, a tilt that it misses gains under 0.01 a row
_CHOICES = 1  # more df for a spline, which has had its pick of rotations and starts


def best_edge(sample: Sample) -> Edge:
    """Return the model of a pair that has the best AIC."""
    if sample.overlaps[0, 1] < MIN_ROWS:
        raise InputError(
            Message(
                f"an edge of the vine has {sample.overlaps[0, 1]:.0f} rows with both of its columns, and "
                f"needs {MIN_ROWS}",
                remedy=["stop at an earlier tree with ", Argument("truncate"), ", or leave a column out"],
            )
        )
    turned, radial = _radial_spline(sample)
    rivals, points = _elliptical_rivals(sample, radial.oriented)
    spline = _tilted_if_it_pays(turned, radial, turned.orientation.turned(points))
    independent = loglik_of_independence(sample)
    logliks_less_df: list[tuple[float, Edge]] = [
        (independent, None),
        (spline.loglik - spline.df - _CHOICES, spline),
    ]
    for rival in rivals:
        logliks_less_df.append((loglik(rival, sample) - df_of(rival), rival))
    return max(logliks_less_df, key=lambda entry: entry[0])[1]


def df_of(edge: Edge) -> float:
    """Return an edge's effective number of parameters."""
    if isinstance(edge, Elliptical):
        return 1.0 + (edge.degrees < inf)
    return 0.0 if edge is None else edge.df


def _radial_spline(sample: Sample) -> tuple[Sample, Fitted]:
    """Fit the radial spline in its better orientation."""
    try:
        turned, estimate = _SPLINE.oriented(sample, "auto")
    except FitError as error:
        problem = without_remedy(message_of(error))  # a vine lacks the options that it names
        raise FitError(Message("no spline could be fitted to an edge of the vine: ", problem)) from None
    return turned, make_fit(_SPLINE, estimate, turned)


def _tilted_if_it_pays(turned: Sample, radial: Fitted, points: Array) -> Fitted:
    is_costly = is_wide(turned).sum() > _COSTLY and not turned.is_weighted  # the screen takes no weights
    if is_costly and departure_statistic(Sample.of_points(points)) < _NO_DEPARTURE:
        return radial
    score, finish = _TILTED.trial(turned)
    if score < radial.loglik - radial.df + _LEAST_GAIN:
        return radial
    return min(radial, make_fit(Recipe(_TILTED), finish(), turned), key=lambda fit: fit.aic)


def _elliptical_rivals(sample: Sample, spline: Copula) -> tuple[list[Elliptical], Array]:
    """Return those two, and the rows that have both columns, with any intervals drawn under the spline.

    For speed, Student's pair is fitted to those points.
    """
    points = sample.u
    is_whole = sample.has_value.all(axis=0)
    try:
        gaussian, pool = latent_gaussian(sample)
        if not pool.are_points:
            whole_rows = sample.box_of_row[is_whole]
            points = pool.draws(spline.logpdf(pool.u.T), whole_rows, np.random.default_rng(sample.seed))
        return [gaussian, fit_student(Pool.of_points(points, sample.weights[is_whole]), gaussian)], points
    except (FitError, np.linalg.LinAlgError):  # one column nearly copies the other, as only a spline can
        return [], points
