"""Correlations of many columns from few rows.

The sample's eigenvectors are kept. Its eigenvalues are too far apart, so each is replaced by the variance of
held-out rows along the eigenvector of that rank, smoothed to be in order (Abadir, Distaso and Žikeš 2014).
"""

from math import inf

import numpy as np
from scipy.optimize import isotonic_regression

from ...numerics.arrays import Array
from .copula import Elliptical, log_of_distances

_FOLDS = 5  # more cost an eigendecomposition each, and change little
_NO_VARIANCE = 1e-9  # of the largest; such an eigenvector is arbitrary
_LEAST_VARIANCE = 1e-6  # of the mean, for columns that copy each other
_REWEIGHTINGS = 2  # for Student's copula; in many columns a row's distance hardly depends on the correlations


def shrunk(x: Array, weights: Array, degrees: float) -> tuple[Elliptical, float]:
    """Return the copula of these quantiles, of shape (n, dim), and its effective number of parameters.

    That number is what its log-likelihood would lose on new rows, as in Akaike's criterion.
    """
    dim = x.shape[1]
    distances = (x**2).sum(axis=1)
    for _ in range(1 if degrees == inf else _REWEIGHTINGS):
        rows = weights if degrees == inf else weights * (degrees + dim) / (degrees + distances)
        scaled = x / np.sqrt(rows @ x**2 / weights.sum())
        variances, axes = np.linalg.eigh((scaled.T * rows) @ scaled / weights.sum())
        held_out = _held_out_variances(scaled, rows)
        in_sample = ((scaled @ axes) ** 2) @ (1 / held_out)
        distances = in_sample / np.mean(variances / held_out)
    losses = log_of_distances(in_sample, dim, degrees) - log_of_distances(distances, dim, degrees)
    scatter = (axes * held_out) @ axes.T
    scale = np.sqrt(np.diag(scatter))
    correlations = scatter / np.outer(scale, scale)
    # The mean correlation needs no shrinking, and a sum of the columns would seem too safe if it had any.
    mean = np.mean((axes * variances) @ axes.T) / variances.mean()
    lost = max((mean - correlations.mean()) / (1 - correlations.mean()), 0)
    df = max(float(weights @ losses), 0) + len(np.unique(held_out))
    return Elliptical(lost + (1 - lost) * correlations, degrees), df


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
