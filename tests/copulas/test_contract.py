"""What every copula, parametric or fitted, must satisfy."""

import pickle
from functools import cache, partial
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

import npgen
from npgen.models.elliptical.copula import Elliptical
from npgen.models.vine.copula import VineCopula

from ..textbook import Textbook
from ..truths import TIES, Tawn, TwoPoint, censored_sample, multimodal


def fitted(model, truth, n=400):
    return lambda: npgen.fit(truth.rvs(n, 7), model).copula


CENSORED = censored_sample(np.random.default_rng(7), npgen.Clayton(2), 400, 0.3, common=True)
SMOOTH = {
    "clayton": lambda: npgen.Clayton(2),
    "clayton-negative": lambda: npgen.Clayton(-0.3),
    "clayton-negative-3": lambda: npgen.Clayton(-0.2, dim=3),
    "gumbel-4": lambda: npgen.Gumbel(1.7, dim=4),
    "frank-3": lambda: npgen.Frank(5, dim=3),
    "frank-negative": lambda: npgen.Frank(-6),
    "joe-3": lambda: npgen.Joe(2, dim=3),
    "amh-3": lambda: npgen.AMH(0.8, dim=3),
    "amh-negative": lambda: npgen.AMH(-1),
    "bb1-3": lambda: npgen.BB1(0.7, 1.5, dim=3),
    "independence-3": lambda: npgen.Independence(dim=3),
    "own-family-3": lambda: TwoPoint(3),
    "recovered-5": lambda: npgen.recover(npgen.Gumbel(2, dim=5).kendall),
    "radial-law-3": lambda: multimodal(3),
    "geds": fitted("geds", npgen.Gumbel(2)),
    "geds-spline-alone-3": lambda: npgen.fit(npgen.Frank(5, 3).rvs(400, 7), tails="spline").copula,
    "geds-short-5": fitted("geds", npgen.Frank(3, 5), 30),
    "geds-tied": lambda: npgen.fit(TIES["70% zeros"](npgen.Gumbel(2).rvs(400, 7)), "geds").copula,
    "geds-censored": lambda: npgen.fit(CENSORED[0], "geds", observed=CENSORED[1]).copula,
    "radial-spline-tied-3": lambda: npgen.fit(np.ceil(5 * TwoPoint(3).rvs(400, 7)), "radial-spline").copula,
    "geds-negative": fitted("geds", npgen.Frank(-4)),
    "geds-3": fitted("geds", npgen.Frank(5, dim=3)),
    "geds-10": fitted("geds", npgen.Clayton(2, dim=10)),
    "radial-spline": fitted("radial-spline", TwoPoint()),
    "radial-spline-negative-3": fitted("radial-spline", npgen.Clayton(-0.3, dim=3)),
    "radial-spline-10": fitted("radial-spline", TwoPoint(10)),
    "margin-of-geds": lambda: build("geds-10").margin(3),
    "margin-of-gnz": lambda: build("gnz-4").margin(2),
}
SMOOTH["from-frailty-3"] = lambda: npgen.from_frailty(stats.lognorm(1), 3)
SMOOTH["from-radial"] = lambda: npgen.from_radial(stats.lognorm(1))
SMOOTH["from-bounded-radius"] = lambda: npgen.from_radial(stats.beta(2, 3))
FORMULAS = {  # the parameters and the number of columns
    "nelsen-9": (0.3, 3),
    "nelsen-10": (0.8, 2),
    "nelsen-11": (0.3, 2),
    "nelsen-12": (1.5, 4),
    "nelsen-13": (3, 3),
    "nelsen-14": (2, 2),
    "nelsen-15": (3.5, 3),
    "nelsen-16": (0.5, 2),
    "nelsen-17": (-3, 2),
    "nelsen-19": (0.02, 2),
    "nelsen-20": (0.4, 3),
    "nelsen-21": (3, 2),
    "nelsen-22": (0.5, 2),
    "bb6": (1.5, 1.5, 3),
    "bb7": (1.5, 1, 2),
    "bb8": (3, 0.7, 3),
    "inverse-gaussian": (4, 10),
}
SMOOTH |= {name: partial(npgen.family(name), *values) for name, values in FORMULAS.items()}
SINGULAR = {
    "nelsen-2": lambda: npgen.family("nelsen-2")(3),
    "nelsen-7": lambda: npgen.family("nelsen-7")(0.6),
    "nelsen-8": lambda: npgen.family("nelsen-8")(4),
    "nelsen-18": lambda: npgen.family("nelsen-18")(2),
    "genest-rivest": fitted("genest-rivest", npgen.Clayton(2), 100),
    "gnz-4": fitted("gnz", npgen.Gumbel(2, dim=4), 100),
    "geds-with-atom": lambda: npgen.fit(Textbook(2, 1.5).rvs(400, np.random.default_rng(7))).copula,
    "clayton-lowest-3": lambda: npgen.Clayton(-0.5, dim=3),
}
NO_GENERATOR = {
    "flipped": lambda: npgen.fit(npgen.Joe(2).rvs(400, 7) * [1, -1], "joe", flip=1).oriented,
    "flipped-geds-3": lambda: npgen.fit(npgen.Gumbel(2, 3).rvs(400, 7) * [-1, 1, -1], flip=[0, 2]).oriented,
    "survival": lambda: npgen.fit(CENSORED[0], "clayton", observed=CENSORED[1]).oriented,
    "gaussian-3": lambda: Elliptical(np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])),
    "student": lambda: Elliptical(np.array([[1, 0.6], [0.6, 1]]), 4),
    "tilted": lambda: npgen.fit(Tawn().rvs(600, 7), "tilted-spline", flip=()).copula,
    "tilted-flipped": lambda: npgen.fit(Tawn().rvs(600, 7) * [-1, 1], "tilted-spline").oriented,
    "vine-2": lambda: npgen.fit_vine(npgen.Joe(2).rvs(400, 0) * [1, -1]).copula,
    "vine-3": lambda: npgen.fit_vine(npgen.Joe(1.5, 3).rvs(400, 0) * [1, -1, 1]).oriented,
}
T = np.linspace(0.02, 0.98, 25)


@cache
def build(name):
    return (SMOOTH | SINGULAR | NO_GENERATOR)[name]()


@cache
def many_draws(copula):
    return copula.rvs(20_000, 1)


@pytest.fixture(params=[*SMOOTH, *SINGULAR])
def copula(request):
    return build(request.param)


@pytest.fixture(params=[*SMOOTH, *SINGULAR, *NO_GENERATOR])
def any_copula(request):
    return build(request.param)


@pytest.fixture(params=[*SMOOTH, *NO_GENERATOR])
def any_smooth(request):
    return build(request.param)


@pytest.fixture(params=SMOOTH)
def smooth(request):
    return build(request.param)


def test_generator_is_scaled_convex_and_inverted(copula):
    phi = copula.generator(T)
    assert copula.generator(0.5) == pytest.approx(1)
    assert copula.generator(1) == 0
    assert (np.diff(phi) < 0).all()
    assert (np.diff(phi, 2) > -1e-9).all()
    assert_allclose(copula.inverse_generator(phi), T, atol=1e-10)
    assert_array_equal(copula.inverse_generator([0, np.inf]), [1, 0])


def test_lambda_is_phi_over_its_slope(smooth):
    slope = (smooth.generator(T + 1e-6) - smooth.generator(T - 1e-6)) / 2e-6
    assert_allclose(smooth.lambda_function(T), smooth.generator(T) / slope, atol=2e-5)


def test_faces_of_the_cube(any_copula):
    u = np.ones((len(T), any_copula.dim))
    u[:, -1] = T
    assert_allclose(any_copula.cdf(u), T, rtol=1e-15)
    assert any_copula.cdf(np.ones(any_copula.dim)) == 1
    corners = np.random.default_rng(0).choice([0, 0.3, 1], (50, any_copula.dim))
    corners = corners if any_copula._is_exact else corners[(corners == 0).any(axis=1)]
    assert (any_copula.cdf(corners)[(corners == 0).any(axis=1)] == 0).all()
    assert not any_copula.has_density or not np.isnan(any_copula.pdf(corners)).any()


def test_draws_have_the_stated_margins_and_cdf(any_copula):
    assert isinstance(any_copula, npgen.Copula)
    draws = many_draws(any_copula)
    assert 0 < draws.min() < draws.max() < 1
    assert all(stats.kstest(column, "uniform", method="asymp").pvalue > 1e-4 for column in draws.T)
    points = np.random.default_rng(2).uniform(0.3, 1, (8, any_copula.dim))
    assert_allclose(any_copula.cdf(points), [(draws <= u).all(axis=1).mean() for u in points], atol=0.012)


def test_draws_have_the_stated_tau_and_rho(copula):
    first, *_, last = many_draws(copula).T
    assert stats.kendalltau(first, last).statistic == pytest.approx(copula.tau, abs=0.015)
    assert stats.spearmanr(first, last).statistic == pytest.approx(copula.rho, abs=0.022)
    with pytest.raises(npgen.InputError, match="dim must"):
        copula.margin(copula.dim + 1)


@pytest.mark.parametrize("name", NO_GENERATOR)
def test_tau_and_rho_are_means_over_the_pairs(name):
    pairs = list(combinations(build(name).rvs(20_000, 1).T, 2))
    assert build(name).tau == pytest.approx(
        np.mean([stats.kendalltau(*p).statistic for p in pairs]), abs=0.015
    )
    assert build(name).rho == pytest.approx(
        np.mean([stats.spearmanr(*p).statistic for p in pairs]), abs=0.022
    )


def test_a_box_has_the_mass_and_the_law_of_the_draws_in_it(any_smooth):
    plain = any_smooth.rvs(40_000, 8)
    laws = [stats.uniform()] * any_smooth.dim
    box = {0: (0.4, None), 1: (0.1, 0.7)}
    inside = (plain[:, 0] > 0.4) & (plain[:, 1] > 0.1) & (plain[:, 1] <= 0.7)
    assert npgen.probability(any_smooth, box, margins=laws) == pytest.approx(inside.mean(), abs=0.012)
    draws = npgen.simulate(any_smooth, 2000, given=box, margins=laws, rng=9).to_numpy()
    for measure in (np.sum, np.ptp):
        assert (
            stats.ks_2samp(measure(draws, axis=1), measure(plain[inside], axis=1), method="asymp").pvalue
            > 1e-4
        )


@pytest.mark.parametrize("name", NO_GENERATOR)
def test_the_density_is_that_of_the_draws(name):
    copula = build(name)
    points = stats.qmc.Sobol(copula.dim, rng=0).random_base2(15)
    draws = copula.rvs(40_000, 1)
    low = np.array([0.05, 0.5, 0.2])[: copula.dim]
    high = np.array([0.4, 0.95, 0.9])[: copula.dim]
    mass = copula.pdf(low + points * (high - low)).mean() * np.prod(high - low)
    assert mass == pytest.approx(((draws > low) & (draws < high)).all(axis=1).mean(), abs=0.007)


def test_draws_have_the_stated_radial_law(copula):
    radii = copula.generator(copula.rvs(10_000, 3)).sum(axis=1)
    x = np.quantile(radii, [0.1, 0.5, 0.9]) * 1.0001
    assert_allclose(copula.radial_cdf(x), (radii[:, None] <= x).mean(axis=0), atol=0.018)


def test_draws_have_the_stated_kendall_distribution(smooth):
    assert_allclose(npgen.empirical_kendall(smooth.rvs(10_000, 4)).cdf(T), smooth.kendall.cdf(T), atol=0.025)


def test_kendall_interface(smooth):
    k = smooth.kendall
    t = np.linspace(0.011, 0.4, 9)
    assert k.dim == smooth.dim
    assert_array_equal(k.cdf([-1, 0, 1, 2]), [0, 0, 1, 1])
    assert (k.cdf(T) > T).all()
    assert_allclose(k.cdf(T) + k.sf(T), 1, atol=1e-12)
    assert_allclose(k.cdf(k.ppf(T)), T, atol=1e-9)
    assert_allclose(k.pdf(t), (k.cdf(t + 1e-7) - k.cdf(t - 1e-7)) / 2e-7, rtol=1e-4, atol=1e-7)
    assert smooth.margin(min(smooth.dim, 3)).kendall.tau == pytest.approx(smooth.tau, abs=2e-5)


def test_density_of_a_pair_has_uniform_margins(smooth):
    z = np.linspace(-7, 7, 40_001)
    for u in (0.05, 0.5, 0.9):
        density = smooth.margin(2).pdf(np.column_stack([np.full(len(z), u), ndtr(z)]))
        assert np.trapezoid(density, ndtr(z)) == pytest.approx(1, abs=2e-3)


def test_density_integrates_to_that_of_the_margin(smooth):
    v = ndtr(np.linspace(-7, 7, 20_001))
    for row in smooth.rvs(3, 5):
        density = smooth.pdf(np.column_stack([np.tile(row[:-1], (len(v), 1)), v]))
        expected = 1 if smooth.dim == 2 else smooth.margin(smooth.dim - 1).pdf(row[:-1])
        assert smooth.pdf(row) > 0
        assert np.trapezoid(density, v) == pytest.approx(expected, rel=3e-3)


def test_rosenblatt_gives_independent_uniforms_and_inverts(any_smooth):
    draws = many_draws(any_smooth)[:4000]
    v = any_smooth.rosenblatt(draws)
    assert all(stats.kstest(column, "uniform", method="asymp").pvalue > 1e-4 for column in v.T)
    assert np.abs(np.corrcoef(v.T) - np.eye(any_smooth.dim)).max() < 0.06
    is_tabulated = isinstance(any_smooth, VineCopula)  # its edges are inverted through tables
    tolerance = 1e-7 if any_smooth._is_exact and not is_tabulated else 1e-4
    assert_allclose(any_smooth.inverse_rosenblatt(v[:30]), draws[:30], atol=tolerance)


def test_tail_coefficients_are_the_limits(copula):
    pair = copula.margin(2)
    shares = [2 - (1 - pair.cdf([1 - t, 1 - t])) / t for t in (1e-7, 2**-33)]  # a weak tail is slow to show
    assert np.abs(np.subtract(shares, copula.tail_dependence.upper)).min() < 5e-3
    assert copula.tail_dependence.lower == pytest.approx(pair.cdf([1e-280, 1e-280]) / 1e-280, abs=5e-3)


def test_shapes_immutability_and_pickling(any_copula):
    u = np.full((2, 3, any_copula.dim), 0.8 if any_copula._is_exact else 1)
    assert any_copula.cdf(u).shape == (2, 3)
    assert any_copula.cdf(u[:0]).shape == (0, 3)
    assert isinstance(any_copula.cdf(u[0, 0]), float)
    assert any_copula.rvs(0).shape == (0, any_copula.dim)
    assert_array_equal(pickle.loads(pickle.dumps(any_copula)).rvs(5, 1), any_copula.rvs(5, 1))
    with pytest.raises(AttributeError, match="immutable"):
        any_copula.dim = 3


def test_bad_arguments(any_copula):
    for u in (
        np.full(any_copula.dim + 1, 0.5),
        np.full(any_copula.dim, 1.1),
        np.full(any_copula.dim, np.nan),
    ):
        with pytest.raises(npgen.InputError, match="u must"):
            any_copula.cdf(u)
    with pytest.raises(npgen.InputError, match="size must"):
        any_copula.rvs(-1)


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_copula_refuses_a_density(name):
    with pytest.raises(npgen.InputError, match="no density"):
        build(name).pdf(np.full(build(name).dim, 0.5))


def slope(function, x):
    step = 1e-6 * x
    return (function(x + step) - function(x - step)) / (2 * step)


def test_each_derivative_is_the_slope_of_the_one_before(smooth):
    x = smooth.generator(T)
    for order in range(1, min(smooth.dim, 4) + 1):
        before = partial(smooth.inverse_generator, derivative=order - 1)
        expected = slope(before, x)
        rounding = 1e-6 * np.abs(before(x)) / x
        assert (
            np.abs(smooth.inverse_generator(x, derivative=order) - expected)
            < 2e-3 * np.abs(expected) + rounding
        ).all()
    for order in (1, 2):
        before = partial(smooth.generator, derivative=order - 1)
        assert_allclose(smooth.generator(T, derivative=order), slope(before, T), rtol=2e-3, atol=1e-5)


def test_a_derivative_that_may_not_exist_is_refused(copula):
    assert copula.generator(0.3, derivative=1) == pytest.approx(slope(copula.generator, 0.3), rel=1e-3)
    with pytest.raises(npgen.InputError, match="strictly inside"):
        copula.generator([0.5, 1], derivative=1)
    with pytest.raises(npgen.InputError, match="must be positive"):
        copula.inverse_generator(0, derivative=1)
    with pytest.raises(npgen.InputError, match="derivative"):
        copula.inverse_generator(1, derivative=copula.dim + copula.has_density)


def test_the_table_and_blomqvists_beta(copula):
    table = copula.to_frame()
    assert list(table) == ["t", "phi", "lambda", "K"]
    assert_allclose(table["lambda"], table["phi"] / copula.generator(table["t"], derivative=1))
    draws = many_draws(copula)
    assert_allclose(
        table["K"], np.mean(copula.cdf(draws)[:, None] <= table["t"].to_numpy() + 1e-9, axis=0), atol=0.015
    )
    agreement = np.sign((draws[:, 0] - 0.5) * (draws[:, 1] - 0.5)).mean()
    assert copula.blomqvist_beta == pytest.approx(agreement, abs=0.025)


@pytest.mark.parametrize("name", ["flipped", "survival", "tilted-flipped"])
def test_a_flipped_copula_has_the_k_of_its_draws(name):
    copula = build(name)
    levels = copula.cdf(copula.rvs(10_000, 0))
    assert_allclose(copula.kendall.cdf(T), np.mean(levels[:, None] <= T, axis=0), atol=0.02)
    assert copula.kendall.tau == pytest.approx(copula.tau, abs=1e-3)
