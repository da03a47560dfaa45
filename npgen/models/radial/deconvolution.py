"""The distribution of R from values of a generator, which cannot be differentiated d times.

Phi(U_1) is R times a Beta(1, d - 1) variable, so that distribution is found by deconvolution (Richardson
1972).
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...numerics.arrays import SMALLEST, Array, log_spread
from .copula import RadialCopula

_SOUND = (1e-30, 1 - 1e-7)  # the t between which the ends of those points have no effect
_LEAST_SLOPE = 1e-9  # of the logit of the distribution of log R, so that every row has a density
_FADE, _FADING_CELLS = 0.1, 8  # by which an atom's weight falls off, slowly enough for the nodes to follow
_MOMENTUM = 0.95  # of the last step; it saves all but a twentieth of the rounds
_SETTLING = 5  # the momentum fades in the last fifth of the rounds, since on rounded values it overshoots
_LONGEST_STEP = 0.05  # in the log of a weight; a longer one can overshoot for good


def deconvolved(t: Array, r: Array, dim: int, rounds: int, finer: int) -> RadialCopula:
    """Return the copula under which -log phi(U_1) has about the cdf t at the points r.

    Its table has ``finer`` nodes to each of those.
    """
    masses = np.diff(t, prepend=0, append=1)
    widths = np.gradient(r)
    # R is uniform within a cell about each node, so its chances are differences of an integral.
    kernel = np.zeros((len(r) + 1, len(r)))
    for offset in (np.arange(4) + 0.5) / 4 - 0.5:
        gaps = np.maximum(r[:, None] - (r + offset * widths), SMALLEST)
        with np.errstate(divide="ignore"):
            log_below = (dim - 1) * np.log(-np.expm1(-gaps))
        lower = np.diff(np.exp(log_below), axis=0, prepend=0, append=1)
        upper = -np.diff(-np.expm1(log_below), axis=0, prepend=1, append=0)
        kernel += np.where(np.vstack([gaps, gaps[-1]]) < np.log(dim), lower, upper) / 4
    logs = np.log(np.gradient(t))
    step = np.zeros(len(r))
    for turn in range(rounds):
        ratios = masses / np.maximum(kernel @ np.exp(logs + step), SMALLEST)
        correction = np.log(np.maximum(ratios @ kernel, SMALLEST))
        logs = np.maximum(logs + step + correction, np.log(SMALLEST))
        momentum = _MOMENTUM * min(_SETTLING * (1 - turn / rounds), 1)
        step = np.clip(momentum * (step + correction), -_LONGEST_STEP, _LONGEST_STEP)
    return _of_law(t, r, np.exp(logs), dim, finer)


def _of_law(t: Array, r: Array, weights: Array, dim: int, finer: int) -> RadialCopula:
    """Return the copula of a smooth density that keeps each cell's weight.

    The ends, where the deconvolution rings, are cut off. Beyond them it goes on with the powers of phi.
    """
    if t[1] > _SOUND[0]:  # phi levels off, and the first weights may be an atom that must not be cut off
        fading = _FADE ** np.arange(_FADING_CELLS, 0, -1)
        r = np.append(r[0] - (r[1] - r[0]) * np.arange(_FADING_CELLS, 0, -1), r)
        t = np.concatenate([t[1] * _FADE * fading, [t[1] * _FADE], t[1:]])
        weights = np.append(weights[0] * fading, weights)
    logits = np.log(np.cumsum(weights)[:-1]) - np.log(np.cumsum(weights[::-1])[-2::-1])
    cdf = PchipInterpolator((r[:-1] + r[1:]) / 2, logits)
    is_sound = (t > max(_SOUND[0], t[0])) & (t < min(_SOUND[1], t[-1]))
    t, r = t[is_sound], r[is_sound]
    nodes = np.interp(np.arange(finer * (len(r) - 1) + 1) / finer, np.arange(len(r)), r)
    slopes = np.maximum(cdf(nodes, 1), _LEAST_SLOPE)
    log_density = np.log(slopes) + log_spread(cdf(nodes))
    ends = log_density[[0, -1]] + np.log([t[0] / t[1], (1 - t[-1]) / (1 - t[-2])])
    nodes = np.r_[2 * r[0] - r[1], nodes, 2 * r[-1] - r[-2]]
    return RadialCopula(nodes, np.r_[ends[0], log_density, ends[1]], dim)
