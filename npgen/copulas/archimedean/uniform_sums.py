"""A quadrature rule for E f(T), where T is a sum of independent uniforms on [0, w_j] and f may fall steeply.

Tilting by exp(-rate * T) keeps the terms independent, so T's cumulants have closed forms and give a
three-point Gauss rule. One rate suits one slope of log f. Several rates, combined as in multiple
importance sampling (Veach and Guibas 1995), suits them all. Every weight is positive, and the work is
linear in the number of terms.
"""

import numpy as np

from ...numerics.arrays import Array, log_exprel, log_sum

_STEP = 1.5  # between neighbouring rates, in standard deviations of T; it leaves errors of 1% at worst
_FINER = 2  # times as many rates in a fine rule, which cuts those errors tenfold and needs no rounds
_BEYOND = 3  # deviations, by which its rates pass the slopes of log f, as the last ones' nodes weigh too much
_FLAT = 0.2  # with a smaller slope, in those units, the untilted rule alone is good to 1e-6
_ROUNDS = 2  # of fitting the rates' shares to f; they cut the worst error tenfold, and more do little
_SIZES = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1024])  # few, to fill batches
NEIGHBOURS = 16  # rates that a node is weighed against; the next would change its weight by 1e-5
LOG_STEEPEST = 340  # of the rates, whose squares must stay within floats
_LEAST_TILT = 0.02  # below this the cumulants' formulas cancel, and their series take over


def rates_needed(widths: Array, steepest: Array) -> Array:
    """Return how many rates each box needs. Widths have shape (terms, boxes), and sum to at most 1."""
    height = _geometry(widths, steepest)[2]
    needed = np.where(height < _FLAT, 1, 1 + np.ceil(height / _STEP))
    return _SIZES[np.minimum(np.searchsorted(_SIZES, needed), len(_SIZES) - 1)]


def _geometry(widths: Array, steepest: Array) -> tuple[Array, Array, Array]:
    """Return the scales of the rates, which are evenly spaced at first and then geometric."""
    spread = np.sqrt(np.maximum((widths**2).sum(axis=0), 1e-300) / 12)
    root = np.sqrt(np.maximum((widths > 0).sum(axis=0), 1))
    return root / spread, root, root * np.arcsinh(steepest * spread / root)


class UniformSumRule:
    """The rule for a batch of boxes, given the steepest slope of log f in each.

    Attributes
    ----------
    rates, log_masses : ndarray of shape (rates, boxes)
        Each exponential tilt, and log E exp(-rate * T).
    nodes : ndarray of shape (3, rates, boxes)
    """

    def __init__(self, widths: Array, steepest: Array, n_rates: int, is_fine: bool = False) -> None:
        self._is_fine = is_fine
        if n_rates == 1:
            self.rates = np.zeros((1, widths.shape[1]))
            self.log_masses = self.rates
            self._means, variances, points, weights = _untilted(widths[:, None])
            unit: Array | float = 1.0
        else:
            scale, root, height = _geometry(widths, steepest)
            heights = np.linspace(0, 1, n_rates)[:, None] * height
            if is_fine:
                more = int(2 * _BEYOND / _STEP)
                heights = np.linspace(-_BEYOND, height + _BEYOND, _FINER * (n_rates + more))
            self.rates = scale * np.sinh(heights / root)
            tilts = widths[:, None] * self.rates
            unit = 1 / (1 + np.abs(self.rates))  # the unit keeps powers in range
            means, variances, *higher = _cumulants(tilts, widths[:, None] / unit)
            spread = np.sqrt(variances.sum(axis=0))
            standardised = [k.sum(axis=0) / spread**order for order, k in enumerate(higher, 3)]
            points, weights = _gauss_rule(*standardised)
            self._means = means * unit
            self.log_masses = log_exprel(-tilts).sum(axis=0)
        self._variances = variances
        self._proposal_weights = np.log(weights)
        self._offsets = points * np.sqrt(variances.sum(axis=0)) * unit
        self.nodes = self._means.sum(axis=0) + self._offsets

    def log_terms(self, log_values: Array) -> Array:
        """Return the logs of the terms that sum to E f(T), given log f at the nodes."""
        log_weighted = self._proposal_weights + log_values
        if len(self.rates) == 1:
            return log_weighted
        # A node hardly feels rates far from its own, so many rates cost no more each.
        places = np.arange(len(self.rates))
        count = NEIGHBOURS * (_FINER + 1 if self._is_fine else 1)
        near = np.clip(places - count // 2, 0, max(len(places) - count, 0)) + places[:count, None]
        log_ratios = -self.rates[near][:, None] * self.nodes - self.log_masses[near][:, None]
        log_terms = log_weighted - log_sum(log_ratios)
        # The nearer the mixture of the tilted distributions is to f, the less is left to integrate.
        for _ in range(0 if self._is_fine else _ROUNDS):
            log_shares = np.maximum(log_sum(log_terms), -1e300)
            log_mixture = log_sum(log_ratios + log_shares[near][:, None])
            log_terms = log_weighted + (log_shares - log_mixture)
        return log_terms

    def log_ratios(self, t: Array, box: Array) -> Array:
        """Return the log-density of T under each rate, relative to no tilt, along a new first axis."""
        shape = (len(self.rates), *[1] * (t.ndim - 1), -1)
        return -self.rates[:, box].reshape(shape) * t - self.log_masses[:, box].reshape(shape)

    def term_means(self, weights: Array) -> Array:
        """Return the weighted sum over the nodes of E[each uniform | T], by linear regression on T."""
        centres = np.einsum("jrb,rb->jb", self._means, weights.sum(axis=0))
        shares = self._variances / self._variances.sum(axis=0)
        return centres + np.einsum("jrb,rb->jb", shares, (weights * self._offsets).sum(axis=0))


def _untilted(widths: Array) -> tuple[Array, ...]:
    """Return the means, the variances and the Gauss rule with no tilt, where symmetry makes them cheap."""
    variances = widths * widths / 12
    kurtosis = 3 - 1.2 * (variances * variances).sum(axis=0) / variances.sum(axis=0) ** 2
    reach = np.sqrt(kurtosis)
    outer = 0.5 / kurtosis
    return (
        widths / 2,
        variances,
        np.array([-reach, 0 * reach, reach]),
        np.array([outer, 1 - 2 * outer, outer]),
    )


def _cumulants(tilts: Array, widths: Array) -> list[Array]:
    """Return the first five cumulants of the density on [0, width] that falls by exp(-tilt) across it."""
    y = np.maximum(np.abs(tilts), _LEAST_TILT)
    scale = widths / y
    odd = tilts / y
    y = np.minimum(y, 700)
    p = y / np.expm1(y)
    q = p * (y + p)
    third = y + 2 * p
    from_peak = scale * (1 - p)
    mean = np.select([odd == 1, odd == -1], [from_peak, widths - from_peak], widths * (1 / 2 - tilts / 12))
    square = scale * scale
    return [
        mean,
        square * (1 - q),
        square * scale * odd * (2 - q * third),
        square * square * (6 - q * (y * y + 6 * q)),
        square * square * scale * odd * (24 - q * third * (y * y + 12 * q)),
    ]


def _gauss_rule(skew: Array, fourth: Array, fifth: Array) -> tuple[Array, Array]:
    """Return the three-point Gauss rule of a standardised distribution, from its cumulants."""
    m4 = fourth + 3
    m5 = fifth + 10 * skew
    norm = m4 - skew * skew - 1
    centre = (m5 - skew * (2 * m4 - skew * skew)) / norm
    # The points are the roots of (x - centre) (x^2 - skew x - 1) - norm x, by Viete's formula.
    shift = (skew + centre) / 3
    linear = skew * centre - 1 - norm
    radius = np.sqrt(shift * shift - linear / 3)
    cosine = (shift * (shift * shift - linear / 2) - centre / 2) / (radius * radius * radius)
    angles = (np.arccos(cosine) + 2 * np.pi * np.arange(3)[:, None, None]) / 3
    x = shift + 2 * radius * np.cos(angles)
    return x, 1 / (1 + x * x + (x * x - skew * x - 1) ** 2 / norm)
