"""Copulas in no family, as truths for the tests and the benchmarks."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.spatial.distance import squareform
from scipy.special import logit, logsumexp, perm, poch

import npgen
from npgen.models.radial.copula import RadialCopula
from npgen.numerics.calculus import invert_increasing


class TwoPoint(npgen.Family):
    """psi(x) = (exp(-x) + exp(-12 x)) / 2: a frailty with two values."""

    @staticmethod
    def ranges(dim):
        return {}

    def log_phi(self, t):
        # With y = exp(-x), solve (y + y^12) / 2 = t.
        return np.log(-np.log(invert_increasing(lambda y: (y + y**12) / 2, t)))

    def psi(self, log_x):
        return np.exp(self.log_psi_derivative(log_x, 0))

    def log_psi_derivative(self, log_x, k):
        x = np.exp(log_x)
        return np.logaddexp(-x, k * np.log(12) - 12 * x) - np.log(2)

    def _draw_log_radius(self, size, rng):
        return np.log(rng.standard_gamma(self.dim, size) / rng.choice([1, 12], size))


class Frailty(npgen.Family):
    """A family with no parameters, given by the derivatives of psi and by draws of the log of its frailty."""

    @staticmethod
    def ranges(dim):
        return {}

    def log_phi(self, t):
        # The search runs over 1 / (1 + x^(1/20)), which spans every x that matters within floats.
        return 20 * -logit(invert_increasing(lambda y: self.psi(20 * -logit(y)), t))

    def psi(self, log_x):
        return np.exp(self.log_psi_derivative(log_x, 0))

    def _draw_log_radius(self, size, rng):
        return np.log(rng.standard_gamma(self.dim, size)) - self.log_frailty(size, rng)


class TwoGammas(Frailty):
    """psi(x) = 0.7 (1 + x)^-2.5 + 0.3 (1 + 5x)^-12: lower-tail dependence that the body hardly shows."""

    PARTS = ((0.7, 2.5, 1), (0.3, 12, 5))  # weight, shape and scale

    def log_psi_derivative(self, log_x, k):
        terms = [
            np.log(weight * poch(shape, k) * scale**k) - (shape + k) * np.logaddexp(0, log_x + np.log(scale))
            for weight, shape, scale in self.PARTS
        ]
        return np.logaddexp(*terms)

    def log_frailty(self, size, rng):
        weights, shapes, scales = np.transpose(self.PARTS)
        part = rng.choice(2, size, p=weights)
        return np.log(rng.gamma(shapes[part], scales[part]))


class PartStable(Frailty):
    """psi(x) = 0.7 exp(-x) + 0.3 exp(-sqrt(x)): a constant frailty, and now and then a stable one."""

    def log_psi_derivative(self, log_x, k):
        stable = npgen.Gumbel(2).log_psi_derivative(log_x, k) if k else -np.exp(log_x / 2)
        return np.logaddexp(np.log(0.7) - np.exp(log_x), np.log(0.3) + stable)

    def log_frailty(self, size, rng):
        return np.where(rng.random(size) < 0.7, 0, -np.log(2 * rng.standard_normal(size) ** 2))


class ShiftedGamma(Frailty):
    """psi(x) = exp(-x / 50) / (1 + x): Clayton's lower tail, which fades out beyond the data."""

    def log_psi_derivative(self, log_x, k):
        rest = np.logaddexp(0, log_x)
        terms = [np.log(perm(k, j)) - (k - j) * np.log(50) - (j + 1) * rest for j in range(k + 1)]
        return logsumexp(terms, axis=0) - np.exp(log_x) / 50

    def log_frailty(self, size, rng):
        return np.log(1 / 50 + rng.standard_exponential(size))


def radial(log_density, dim, left=40.0, right=40.0):
    """The copula with this log-density of log R, tabulated far more finely than any fit."""
    r = np.sinh(np.linspace(-np.arcsinh(left * 20), np.arcsinh(right * 20), 30_000)) / 20
    with np.errstate(all="ignore"):
        values = log_density(-r)
    return RadialCopula(r, np.maximum(values, -60 - 2 * np.abs(r)), dim)


def heavy_tailed(dim):
    """R is Pareto with index 0.8: no mean, and no mass below 1."""
    return radial(lambda s: stats.expon.logpdf(s, scale=1 / 0.8), dim)


def multimodal(dim):
    """log R is a mixture of three normal laws."""
    parts = [(0.3, -2.0, 0.4), (0.4, 0.0, 0.3), (0.3, 1.8, 0.4)]
    return radial(
        lambda s: logsumexp([np.log(w) + stats.norm.logpdf(s, m, sd) for w, m, sd in parts], 0), dim
    )


def bounded(dim):
    """R is Beta(0.7, 1.5), so the generator is not strict."""
    return radial(lambda s: stats.beta.logpdf(np.exp(s), 0.7, 1.5) + s, dim)


def negative(dim):
    """log R is normal with standard deviation 1/4, which makes the dependence negative."""
    return radial(lambda s: stats.norm.logpdf(s, scale=0.25), dim)


def elliptical(correlations, df, n, rng):
    """Draw from a Gaussian law or, given df, a Student one. Neither copula is Archimedean."""
    matrix = squareform(correlations) + np.eye(len(squareform(correlations)))
    normal = rng.multivariate_normal(np.zeros(len(matrix)), matrix, n)
    return normal if df is None else normal / np.sqrt(rng.chisquare(df, (n, 1)) / df)


def censored_sample(rng, truth, n, share, common=False):
    """Censor this share of exponential lifetimes, at random or at one cut-off time."""
    lifetimes = -np.log(truth.rvs(n, rng))
    limits = -np.log(share) if common else rng.exponential((1 - share) / share, lifetimes.shape)
    return np.minimum(lifetimes, limits), lifetimes <= limits


def with_gaps(u, rng):
    """Return the arguments of `fit` for these rows, with 30% of the entries missing."""
    return {"data": np.where(rng.random(u.shape) < 0.3, np.nan, u), "missing": "use"}


def with_limits(u, rng):
    """The same, with 40% of the entries below one of three detection limits."""
    limits = rng.choice([0.15, 0.4, 0.65], u.shape)
    return {"data": np.maximum(u, limits), "detected": u >= limits}


OWN = {"Heavy-tailed": heavy_tailed, "Multimodal": multimodal, "Bounded": bounded, "Negative": negative}
STANDARD = {
    "Clayton 0.86": lambda dim: npgen.Clayton(0.86, dim),
    "Frank 2.92": lambda dim: npgen.Frank(2.92, dim),
    "Gumbel 2": lambda dim: npgen.Gumbel(2, dim),
    "Clayton 5": lambda dim: npgen.Clayton(5, dim),
    "Frank 15": lambda dim: npgen.Frank(15, dim),
    "BB1 (0.7, 1.5)": lambda dim: npgen.BB1(0.7, 1.5, dim),
    "Two-point": TwoPoint,
}

# Ways to tie the draws from a copula.
TIES = {
    "70% zeros": lambda u: np.maximum(u - 0.7, 0),
    "Poisson(0.7)": lambda u: stats.poisson.ppf(u, 0.7),
    "Five ratings": lambda u: np.ceil(5 * u),
    "Binary": lambda u: np.column_stack([u[:, 0] > 0.5, u[:, 1:]]),
}
TAILS = {
    "Independence": npgen.Independence,
    "Clayton 2": lambda dim: npgen.Clayton(2, dim),
    "Gumbel 2": lambda dim: npgen.Gumbel(2, dim),
    "Frank 5": lambda dim: npgen.Frank(5, dim),
    "Joe 2": lambda dim: npgen.Joe(2, dim),
    "BB1 (0.7, 1.5)": lambda dim: npgen.BB1(0.7, 1.5, dim),
    "Two-point": TwoPoint,
    "Two gammas": TwoGammas,
}
LATER_TAILS = {"Part stable": PartStable, "Shifted gamma": ShiftedGamma}  # no design was tried on these


def corners(cdf):
    """P(U, V <= p) and P(U, V > 1 - p) for p = 0.01 and 0.001, from the cdf of a pair."""
    p = np.array([0.01, 0.001])
    return np.concatenate([cdf(np.column_stack([p, p])), 2 * p - 1 + cdf(np.column_stack([1 - p, 1 - p]))])


def chain(n, rng):
    """Draw four columns from a vine whose first tree joins neighbours by generators in no family."""
    u = rng.random((n, 4))
    for j, copula in enumerate(_links()):
        u[:, j : j + 2] = copula.inverse_rosenblatt(u[:, j : j + 2])
    return u


def chain_logpdf(u):
    return sum(copula.logpdf(u[:, j : j + 2]) for j, copula in enumerate(_links()))


@cache
def _links():
    return multimodal(2), npgen.recover(TwoPoint().kendall), npgen.recover(TwoGammas().kendall)


class Tawn:
    """Khoudraji's device on Gumbel's copula: C(u, v) = u^(1 - a) v^(1 - b) G(u^a, v^b), which is lopsided."""

    def __init__(self, a=0.5, b=0.9, theta=3):
        self.powers = np.array([a, b])
        self.theta = theta

    def rvs(self, n, rng):
        rng = np.random.default_rng(rng)
        return np.maximum(
            npgen.Gumbel(self.theta).rvs(n, rng) ** (1 / self.powers),
            rng.random((n, 2)) ** (1 / (1 - self.powers)),
        )

    def cdf(self, u):
        return np.prod(u ** (1 - self.powers), axis=-1) * npgen.Gumbel(self.theta).cdf(u**self.powers)

    def logpdf(self, u):
        # With x = -log u, C = exp(-l(x)) and c = C (l_1 l_2 - l_12) / (u v).
        x = -np.log(u)
        norm = ((self.powers * x) ** self.theta).sum(axis=1, keepdims=True) ** (1 / self.theta)
        slopes = self.powers * (self.powers * x / norm) ** (self.theta - 1)
        mixed = (self.theta - 1) * slopes.prod(axis=1) / norm[:, 0]
        return np.log(self.cdf(u) * ((1 - self.powers + slopes).prod(axis=1) + mixed)) + x.sum(axis=1)


def margin_errors(copula, scores, points=6001):
    """Return each margin's density less 1 at these normal scores, by the trapezoidal rule on the density."""
    z = np.linspace(-7, 7, points)
    grid = stats.norm.cdf(np.stack(np.meshgrid(scores, z, indexing="ij"), axis=-1))
    return np.array([np.trapezoid(copula.pdf(u) * stats.norm.pdf(z), z) - 1 for u in (grid, grid[..., ::-1])])


def k_n_can_tell(data):
    """Tell whether at least half of the rows lie above some other row in every column."""
    return (data[:, None] > data).all(axis=2).any(axis=1).mean() >= 0.5


def stratified(truth, n, rng, often=5.0, is_chosen=lambda u: u[:, 0] > 0.8):
    """Return about n rows, among which the chosen ones come so many times too often, and their weights."""
    pilot = np.where(is_chosen(truth.rvs(2000, 0)), often, 1.0)
    u = truth.rvs(int(n * pilot.max() / pilot.mean()), rng)
    chances = np.where(is_chosen(u), often, 1.0) / pilot.max()
    is_kept = rng.random(len(u)) < chances
    return u[is_kept], 1 / chances[is_kept]
