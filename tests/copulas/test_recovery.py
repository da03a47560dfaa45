from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import npgen
from npgen.models.radial.copula import RadialCopula

T = np.linspace(0.01, 0.99, 99)
# The printed fits of Dimitrova, Kaishev and Penev (2008), with tau_d and lambda at 1/4, 1/2 and 3/4.
PAPER = {
    2: (
        [0.2727, 0.4538, 0.6925],
        [0, 0.2744, 0.6306, 0.8257, 0.9999, 1],
        0.3128,
        [-0.2024, -0.2564, -0.1851],
    ),
    3: (
        [0.2084, 0.3564, 0.5827],
        [0, 0.3155, 0.6663, 0.8888, 0.9999, 1],
        0.3199,
        [-0.1965, -0.2603, -0.1822],
    ),
    4: (
        [0.1598, 0.290, 0.4193, 0.5558],
        [0, 0.3351, 0.698, 0.8652, 0.9559, 0.9999, 1],
        0.2869,
        [-0.2015, -0.2640, -0.1876],
    ),
}


def own(cdf, dim=2):
    """A user's K, with nothing but a cdf."""
    return type(
        "Own", (npgen.KendallDistribution,), {"dim": dim, "cdf": lambda self, t: cdf(np.asarray(t))}
    )()


@pytest.mark.parametrize("dim", PAPER)
def test_the_papers_fits(dim):
    knots, coefficients, tau, lambdas = PAPER[dim]
    kendall = npgen.SplineKendall(knots, coefficients, dim=dim)
    assert kendall.tau == pytest.approx(tau, abs=1e-4)
    assert_allclose(npgen.recover(kendall).lambda_function([0.25, 0.5, 0.75]), lambdas, atol=3e-4)


@pytest.mark.parametrize("dim", [3, 4])
def test_equations_13_and_14(dim):
    kendall = npgen.SplineKendall(*PAPER[dim][:2], dim=dim)
    h = 1e-3
    below, eta, above = (t - npgen.recover(kendall).lambda_function(t) for t in (T - h, T, T + h))
    first = (above - below) / (2 * h)
    second = (above - 2 * eta + below) / h**2
    gap = T - eta
    expected = eta - gap * first / 2 + (dim == 4) * (gap**2 * second - gap * first * (1 + first)) / 6
    assert_allclose(kendall.cdf(T), expected, atol=2e-5)


@pytest.mark.parametrize("dim", [2, 3, 4, 10, 50])
@pytest.mark.parametrize("family", [npgen.Clayton, npgen.Gumbel, npgen.Frank])
def test_families_come_back(family, dim):
    for tau in (0.1, 0.5, 0.9):
        truth = family.from_tau(tau, dim)
        copula = npgen.recover(truth.kendall)
        u = truth.rvs(50, 0)
        assert_allclose(copula.lambda_function(T), truth.lambda_function(T), rtol=0, atol=1e-6)
        assert_allclose(copula.logpdf(u), truth.logpdf(u), atol=1e-3)
        assert_allclose(copula.tail_dependence, truth.tail_dependence, atol=1e-4)


@pytest.mark.parametrize(
    "truth",
    [
        npgen.Clayton(2),
        npgen.Clayton(0.3, 10),
        npgen.Gumbel(3, 4),
        npgen.Frank(30, 3),
        npgen.Joe(4, 5),
        npgen.Frank(-20),
        npgen.Clayton(-0.7),
        npgen.Clayton(-0.2, 4),
        npgen.Independence(20),
        npgen.Clayton(300, 3),
        npgen.AMH(0.9, 3),
    ],
    ids=repr,
)
def test_a_cdf_alone_is_enough(truth):
    for kendall in (
        truth.kendall,
        own(truth.kendall.cdf, truth.dim),
        SimpleNamespace(dim=truth.dim, cdf=truth.kendall.cdf),
    ):
        assert_allclose(npgen.recover(kendall).lambda_function(T), truth.lambda_function(T), atol=1e-6)


@pytest.mark.parametrize("dim", [2, 3, 6])
@pytest.mark.parametrize(
    "cdf",
    [
        lambda t: np.interp(t, [0, 0.2, 0.5, 1], [0, 0.7, 0.7, 1]),  # flat for a stretch
        lambda t: np.minimum(2 * t, 1),  # reaches 1 early
        lambda t: t + t**2 * (1 - t),  # leaves 0 along the diagonal
        np.sqrt,
        lambda t: t - t * np.log(t),  # NaN at 0
    ],
)
def test_awkward_but_valid_distributions(cdf, dim):
    copula = npgen.recover(own(cdf, dim))
    t = T[4::10] + 0.003
    assert_allclose((copula.cdf(copula.rvs(20_000, 0))[:, None] <= t).mean(axis=0), cdf(t), atol=0.012)
    assert_allclose(t + np.exp(copula._log_terms(t, range(1, dim))).sum(axis=0), cdf(t), atol=1e-5)


@given(st.lists(st.floats(0.05, 0.95), min_size=1, max_size=6), st.integers(2, 8))
def test_any_constrained_spline_gives_a_copula_with_that_k(lifts, dim):
    knots = np.linspace(0, 1, len(lifts) + 1)[1:-1]
    abscissae = npgen.SplineKendall(knots, np.zeros(len(knots) + 3)).greville
    coefficients = np.sort(abscissae + np.array([0, *lifts, 0]) * (1 - abscissae))
    kendall = npgen.SplineKendall(knots, coefficients, dim=dim)
    copula = npgen.recover(kendall)
    assert_allclose(T + np.exp(copula._log_terms(T, range(1, dim))).sum(axis=0), kendall.cdf(T), atol=1e-5)


@pytest.mark.parametrize(
    ("kendall", "message"),
    [
        (own(lambda t: t**2), "is not above t"),
        (own(lambda t: t), "is not above t"),
        (
            own(lambda t: np.interp(t, [0, 0.2, 0.6, 0.7, 1], [0, 0.4, 0.5, 0.9, 1])),
            r"between t = 0.4\d+ and 0.62",
        ),
        (own(lambda t: np.interp(t, [0, 0.2, 0.4, 1], [0, 0.8, 0.7, 1])), r"K\(0.[23]\d+\).*decreased"),
        (own(lambda t: np.where(t < 0.4, 1.2 * t, 0.6 + 0.4 * t)), "jumps at t = 0.4"),
        (own(lambda t: np.where(abs(t - 0.5) < 0.1, np.nan, np.sqrt(t))), "not a number"),
        (own(lambda t: 0.1 + 0.9 * t, 3), r"K\(0\) = 0.1"),
        (own(lambda t: -0.1 + 1.1 * np.sqrt(t)), r"K\(0\) = -0.1"),
        (own(lambda t: 0.9 * np.sqrt(t)), r"K\(1\) = 0.9"),
        (npgen.SplineKendall([], [0, 1.3, 1]), "above 1"),
        (own(np.sqrt, 51), "from 2 to 50"),
        (npgen.Clayton(-1).kendall, "step function"),
        (npgen.Clayton(2), "copula.kendall"),
    ],
)
def test_an_invalid_k_is_refused_with_its_place(kendall, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.recover(kendall)


def test_bernstein_is_recovered_without_its_atom(acme):
    kendall = npgen.bernstein_kendall(acme)
    with pytest.warns(npgen.FitWarning, match="atom"):
        assert npgen.recover(kendall).lambda_function(0.5) == pytest.approx(0.5 - kendall.cdf(0.5), abs=1e-6)


@pytest.mark.parametrize("dim", [2, 10])
def test_a_radial_density_gives_its_family(dim):
    truth = npgen.Clayton(1.0, dim)
    r = np.linspace(-40, 30, 20_000)
    copula = RadialCopula(r, truth.log_psi_derivative(-r, dim) - dim * r, dim)
    u = truth.rvs(50, 0)
    assert_allclose(copula.logpdf(u), truth.logpdf(u), atol=1e-4)
