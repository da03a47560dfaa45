"""The trees of a vine and their edges, from rows that are points or boxes.

A deep edge joins two columns given the values of others. If those values are known only as intervals,
they are drawn inside them, and the edge is fitted given the draws: stochastic EM. A Gaussian copula
settles the trees and makes the first draws nearly right, so that a few rounds are enough.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._parallel import run
from ..._types import Label
from ...copulas.importance import Pool
from ...estimation.fitted import Fitted
from ...estimation.likelihood import bic_charge
from ...numerics.arrays import Array
from ...sample.columns import UniformColumn
from ...sample.sample import Orientation, Sample
from ..elliptical.model import fit_gaussian, latent_gaussian
from .edges import Edge, best_edge
from .engine import TRIM, Engine, Pair
from .sweep import Sweep

_NARROW = 5e-5  # the width that it takes for a point
_ROUNDS = 4  # of imputing and fitting, at most; each costs all the deep edges
_SETTLED = 0.2  # the change in every tau that ends them; the next is about a sixth of it, and mostly noise
_NEGLIGIBLE = 0.01  # in log-density a row
_LIGHT = 0.02  # the mean width of a column's intervals, below which its draws hardly depend on the edges


def fit_trees(sample: Sample, depth: int, n_jobs: int) -> Engine:
    """Return the vine of a sample in which no column is flipped, with so many trees."""
    engine = (
        _of_points(sample, depth, n_jobs) if sample.boxes.are_points else _of_boxes(sample, depth, n_jobs)
    )
    for first, second, given, pair in engine.edges():
        if given and isinstance(pair.model, Fitted):
            names = sample.names[first], sample.names[second]
            pair.model = _renamed(pair.model, names[::-1] if pair.swapped else names)
    return engine


def trees_that_pay(sample: Sample) -> tuple[int, float]:
    """Return the number of trees beyond which those of a Gaussian vine would add next to nothing.

    With it comes what that vine would gain a row over a full matrix of correlations, by its fewer parameters.
    """
    u = sample.u
    if not sample.boxes.are_points:
        gaussian, pool = latent_gaussian(sample)
        u = pool.draws(gaussian.logpdf(pool.u.T), sample.box_of_row, np.random.default_rng(sample.seed))
    trees = Engine.select_by(partial(_gaussian_level, sample), u.T, sample.dim - 1, sample.weights).trees
    correlations = [np.array([pair.copula.correlations[0, 1] for pair in tree]) for tree in trees]
    logliks = [-sample.size / 2 * np.log1p(-(each**2)) for each in correlations]
    gains = [np.maximum(each - bic_charge(1, sample.size), 0).sum() / sample.size for each in logliks]
    depth = max(int((np.cumsum(gains[::-1]) > _NEGLIGIBLE).sum()), 1)
    return depth, sum(np.sum(1 - each) for each in logliks[depth:]) / sample.size


def _gaussian_level(sample: Sample, tree: int, level: list[Array]) -> list[Pair]:
    return [Pair(fit_gaussian(Pool.of_points(u.T, sample.weights))) for u in level]


def _of_points(sample: Sample, depth: int, n_jobs: int) -> Engine:
    """Each tree joins the pairs that are most dependent, given the edges of those before."""

    def fit_level(tree: int, level: list[Array]) -> list[Pair]:
        if tree:
            samples = [_deep_sample(u.T, u.T, sample, slice(None)) for u in level]
            return [Pair(edge) for edge in _fitted(samples, tree, n_jobs)]
        ends = [[int((sample.u == column).all(axis=1).argmax()) for column in u.T] for u in level]
        return _first_tree(sample, ends, n_jobs)

    return Engine.select_by(fit_level, sample.u.T, depth, sample.weights)


def _of_boxes(sample: Sample, depth: int, n_jobs: int) -> Engine:
    gaussian, pool = latent_gaussian(sample)
    rng = np.random.default_rng(sample.seed)
    latent = pool.draws(gaussian.logpdf(pool.u.T), sample.box_of_row, rng)
    engine = Engine.select_by(partial(_gaussian_level, sample), latent.T, depth, sample.weights)
    ends = [[first, second] for first, second, given, _ in engine.edges() if not given]
    engine = engine.with_tree(0, _first_tree(sample, ends, n_jobs))
    if len(engine.trees) == 1:
        return engine
    mean_widths = sample.boxes.widths @ sample.boxes.counts / sample.size
    is_light = all(mean_widths[j] < _LIGHT for _, _, given, _ in engine.edges() for j in given)
    for _ in range(1 if is_light else _ROUNDS):
        before = _taus(engine)
        latent = pool.draws(engine.logpdf(pool.u.T), sample.box_of_row, rng)
        for tree in range(1, len(engine.trees)):
            edges = _fitted(_given_draws(sample, engine, tree, latent), tree, n_jobs)
            engine = engine.with_tree(tree, [Pair(edge) for edge in edges])
        if np.abs(_taus(engine) - before).max() < _SETTLED:
            break
    return engine


def _first_tree(sample: Sample, ends: list[list[int]], n_jobs: int) -> list[Pair]:
    """Fit each pair of the user's own columns, in the user's order."""
    orientation = Orientation(2, has_flags=sample.orientation.has_flags)
    samples = [
        replace(
            sample, columns=tuple(sample.columns[j] for j in sorted(pair)), orientation=orientation, dropped=0
        )
        for pair in ends
    ]
    return [Pair(edge, i > j) for edge, (i, j) in zip(_fitted(samples, 0, n_jobs), ends, strict=True)]


def _given_draws(sample: Sample, engine: Engine, tree: int, latent: Array) -> list[Sample]:
    """Return each edge's two columns as intervals of their conditional cdfs, given the others' draws."""
    sweep = Sweep.of(engine)
    samples = []
    low, high = sample.boxes.take(sample.box_of_row).ends
    for first, second, given, _ in engine.edges():
        if len(given) == tree:
            rows = sample.has_value[first] & sample.has_value[second]
            bottoms, tops = (
                np.array([sweep.cdf_given(j, given, ends[j, rows], latent[:, rows]) for j in (first, second)])
                for ends in (low, high)
            )
            samples.append(_deep_sample(bottoms, tops, sample, rows))
    return samples


def _deep_sample(bottoms: Array, tops: Array, whole: Sample, rows: Array | slice) -> Sample:
    """Return the sample of two conditional cdfs, each known in these rows to lie between these ends."""
    margins = []
    for j, (low, high) in enumerate(np.clip([bottoms, tops], TRIM, 1 - TRIM).swapaxes(0, 1)):
        half_widths = np.where(high - low > _NARROW, (high - low) / 2, 0)
        margins.append(
            UniformColumn(j, high - half_widths, half_widths=half_widths if half_widths.any() else None)
        )
    return Sample.of(margins, whole.seed).with_weights(whole.weights[rows] if whole.is_weighted else None)


def _fitted(samples: list[Sample], tree: int, n_jobs: int) -> list[Edge]:
    return run(best_edge, samples, n_jobs, f"tree {tree + 1}")


def _taus(engine: Engine) -> Array:
    return np.array([pair.copula._rough_tau_and_rho[0] for _, _, given, pair in engine.edges() if given])


def _renamed(edge: Fitted, names: tuple[Label, ...]) -> Fitted:
    sample = edge.require_sample("a change of names")
    columns = tuple(replace(column, name=name) for column, name in zip(sample.columns, names, strict=True))
    return replace(edge, columns=names, sample=replace(sample, columns=columns))
