"""Correlations of many columns from few rows.

The sample's eigenvectors are kept. Its eigenvalues are too far apart, so each is replaced by the variance of
held-out rows along the eigenvector of that rank, smoothed to be in order (Abadir, Distaso and Žikeš 2014).
That would erase a few close pairs among many columns, so one column of each is first regressed on the other.
"""

from math import comb, inf, log

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.special import ndtri

from ...numerics.arrays import Array
from .copula import Elliptical, correlations_of, log_density, log_of_distances

_FOLDS = 5  # more cost an eigendecomposition each, and change little
_NO_VARIANCE = 1e-9  # of the largest; such an eigenvector is arbitrary
_LEAST_VARIANCE = 1e-6  # of the mean, for columns that copy each other
_FALSE_LINKS = 0.01  # the chance that any pair is taken for close; that costs only time
_CLOSEST = 1 - 1e-6  # correlation that leaves a residual; a closer pair are copies
_REWEIGHTINGS = 2  # for Student's copula; in many columns a row's distance hardly depends on the correlations


def shrunk(x: Array, weights: Array, degrees: float) -> tuple[Elliptical, float]:
    """Return the copula of these quantiles, of shape (n, dim), and its effective number of parameters.

    That number is what its log-likelihood would lose on new rows, as in Akaike's criterion.
    """
    own, scatter, df = _scatters(x, weights, degrees)
    is_close = _is_shrunk_too_far(own, scatter, weights.sum())
    if is_close.any():
        # Along a river or a yield curve every column has a close neighbour, though few pass the test.
        forests = _links(own, is_close), _links(own, ~np.eye(len(own), dtype=bool))
        scatter, df = max(
            [(scatter, df), *(_with_links(x, weights, degrees, slopes) for slopes in forests)],
            key=lambda fit: weights @ log_density(x, correlations_of(fit[0]), degrees) - fit[1],
        )
    correlations = correlations_of(scatter)
    # The mean correlation needs no shrinking, and a sum of the columns would seem too safe if it had any.
    lost = max((correlations_of(own).mean() - correlations.mean()) / (1 - correlations.mean()), 0)
    return Elliptical(lost + (1 - lost) * correlations, degrees), df


def _scatters(x: Array, weights: Array, degrees: float) -> tuple[Array, Array, float]:
    """Return the sample's scatter matrix, the same with held-out eigenvalues, and the df of that."""
    dim = x.shape[1]
    distances = (x**2).sum(axis=1)
    for _ in range(1 if degrees == inf else _REWEIGHTINGS):
        rows = weights if degrees == inf else weights * (degrees + dim) / (degrees + distances)
        scale = np.sqrt(rows @ x**2 / weights.sum())
        scaled = x / scale
        own = (scaled.T * rows) @ scaled / weights.sum()
        variances, axes = np.linalg.eigh(own)
        held_out = _held_out_variances(scaled, rows)
        in_sample = ((scaled @ axes) ** 2) @ (1 / held_out)
        distances = in_sample / np.mean(variances / held_out)
    losses = log_of_distances(in_sample, dim, degrees) - log_of_distances(distances, dim, degrees)
    df = max(float(weights @ losses), 0) + len(np.unique(held_out))
    scales = np.outer(scale, scale)
    return own * scales, (axes * held_out) @ axes.T * scales, df


def _with_links(x: Array, weights: Array, degrees: float, slopes: Array) -> tuple[Array, float]:
    """Return the scatter and its df, if what is shrunk is each column's residual after these slopes."""
    to_residuals = np.eye(len(slopes)) - slopes
    _, of_residuals, df = _scatters(x @ to_residuals.T, weights, degrees)
    back = np.linalg.inv(to_residuals)
    return back @ of_residuals @ back.T, df + np.count_nonzero(slopes) * log(len(slopes))  # each was picked


def _is_shrunk_too_far(own: Array, scatter: Array, n: float) -> Array:
    """Mark the pairs that Fisher's test finds closer than the shrunk scatter has them."""
    seen, kept = (np.arctanh(_CLOSEST * correlations_of(each)) for each in (own, scatter))
    return (seen - kept) * np.sign(seen) * np.sqrt(n - 3) > -ndtri(_FALSE_LINKS / comb(len(own), 2))


def _links(own: Array, is_allowed: Array) -> Array:
    """Return the slope of each column on at most one other, along the closest of the allowed pairs."""
    seen = correlations_of(own)
    forest = minimum_spanning_tree(-np.abs(seen) * (is_allowed & (np.abs(seen) < _CLOSEST)))
    slopes = np.zeros_like(own)
    trees = connected_components(forest, directed=False)[1]
    for root in np.unique(trees, return_index=True)[1][np.bincount(trees) > 1]:
        order, parents = breadth_first_order(forest, root, directed=False)
        children = order[1:]
        slopes[children, parents[children]] = seen[children, parents[children]]
    scale = np.sqrt(np.diag(own))
    return slopes * np.outer(scale, 1 / scale)


def _held_out_variances(x: Array, weights: Array) -> Array:
    """Return them in rising order, with a mean of 1."""
    fold_of_row = np.arange(len(x)) % _FOLDS
    sums = np.zeros(x.shape[1])
    for k in range(_FOLDS):
        is_held = fold_of_row == k
        # Ranks sum to a constant, so without centring the other rows would give these away.
        centred = x - np.average(x[~is_held], 0, weights[~is_held])
        training = centred[~is_held]
        variances, axes = np.linalg.eigh((training.T * weights[~is_held]) @ training)
        squares = weights[is_held] @ (centred[is_held] @ axes) ** 2
        is_arbitrary = variances < _NO_VARIANCE * variances[-1]
        sums += np.where(is_arbitrary, squares @ is_arbitrary / max(is_arbitrary.sum(), 1), squares)
    smoothed = np.maximum(isotonic_regression(sums).x, _LEAST_VARIANCE * sums.mean())
    return smoothed / smoothed.mean()
