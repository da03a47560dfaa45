"""Quick tests of a table against a copula. They tell the default whether a vine is worth fitting."""

import numpy as np
from scipy.special import chdtri, ndtri

from ..numerics.arrays import Array, legendre

_DEGREE = 3  # it shows a tau, a U shape and a heavy or one-sided tail; higher ones add mostly noise
_FALSE_ALARMS = 0.01  # of each test, for a whole table; one costs only the time of a vine
_MOST_ROWS = 2000  # for the skewness, whose work is quadratic
_CLIP = 2  # standard deviations; a few rows beyond them would make up all of a third moment and its error


def pairs_misfit(u: Array, draws: Array) -> bool:
    """Tell whether some pair of columns depends otherwise than in a model's draws. Both have shape (dim, n).

    This compares the means of L_a(u_i) L_b(u_j), for Legendre's polynomials L.
    """
    means, _ = _moments(u)
    expected, variances = _moments(draws)
    squares = (means - expected) ** 2 / (variances * (1 / u.shape[1] + 1 / draws.shape[1]))
    is_one_far = squares.max() > chdtri(1, _FALSE_ALARMS / squares.size)
    # The pairs' correlations share their columns, so they are worth fewer independent ones than there are.
    are_many_off = squares[:, 0, 0].mean() > chdtri(len(u), _FALSE_ALARMS) / len(u)
    return bool(is_one_far or are_many_off)


def _moments(u: Array) -> tuple[Array, Array]:
    """Return the means and the variances of those products, for every pair i < j."""
    dim, n = u.shape
    terms = legendre(u, _DEGREE)[..., 1:].transpose(2, 0, 1).reshape(-1, n)
    first, second = np.triu_indices(dim, 1)
    means, squares = (
        (each @ each.T / n).reshape(_DEGREE, dim, _DEGREE, dim)[:, first, :, second]
        for each in (terms, terms**2)
    )
    return means, squares - means**2


def is_skewed(u: Array) -> bool:
    """Tell whether the columns together are skewed, as no elliptical copula is.

    This is Mardia's (1970) skewness of the whitened normal scores, each row scaled to length 1 so that heavy
    tails do not count. If a row is as likely as its negative, the terms have mean 0 and are uncorrelated.
    """
    scores = ndtri(u[:, :: u.shape[1] // _MOST_ROWS + 1])
    whitened = np.linalg.svd(scores, full_matrices=False)[2]
    directions = whitened / np.maximum(np.linalg.norm(whitened, axis=0), np.finfo(float).tiny)
    terms = np.triu(directions.T @ directions, 1) ** 3
    return bool(terms.sum() > -ndtri(_FALSE_ALARMS) * np.linalg.norm(terms))


def common_skew(u: Array) -> float:
    """Return the skewness of the columns' first principal component, in standard errors.

    Unlike `is_skewed`, it needs no more rows than columns. The component rises with most columns.
    """
    left, _, right = np.linalg.svd(ndtri(u[:, :: u.shape[1] // _MOST_ROWS + 1]), full_matrices=False)
    common = right[0] * np.copysign(np.sqrt(right.shape[1]), left[:, 0].sum())
    cubes = np.clip(common, -_CLIP, _CLIP) ** 3
    terms = cubes - common * np.mean(cubes * common)  # ranks fix the mean, so that part is no noise
    return float(terms.sum() / np.linalg.norm(terms))
