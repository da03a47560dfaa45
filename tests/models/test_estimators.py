"""The families' estimators and the step-function estimators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.estimation.family_search import minimise
from npgen.models.parametric.model import METHODS

THREE = ("gumbel", "clayton", "frank")


@pytest.mark.parametrize(
    ("name", "options", "expected", "tolerance"),
    [
        ("acme", {"method": "itau"}, [1.574733, 1.149466, 3.696968], 1e-5),
        ("acme", {}, [1.551513, 1.351961, 3.797849], 1e-5),
        ("pima", {"method": "itau"}, [1.225872, 0.451743, 1.705576], 1e-5),
        ("pima", {}, [1.160769, 0.340027, 1.651738], 1e-5),
        ("acme", {"method": "bernstein", "degree": 10}, [1.8002, 1.4479, 4.4438], 2e-4),
        ("acme", {"method": "bernstein", "degree": 20}, [1.6823, 1.2430, 3.9244], 2e-4),
        ("acme", {"method": "bernstein"}, [1.6712, 1.2273, 3.8654], 2e-4),
    ],
)
def test_the_estimates_on_susams_data(name, options, expected, tolerance):
    data = npgen.datasets.load(name)
    assert_allclose(
        [npgen.fit(data, model, ties="midrank", **options).params["theta"] for model in THREE],
        expected,
        atol=tolerance,
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "truth",
    [
        npgen.Clayton(2, 3),
        npgen.Clayton(-0.3),
        npgen.Gumbel(3),
        npgen.Frank(-8),
        npgen.Joe(2, 4),
        npgen.AMH(0.6),
    ],
    ids=repr,
)
def test_every_method_is_consistent(truth, method):
    options = {"degree": 300} if method == "bernstein" else {}  # its bias falls as 1 / degree
    assert npgen.fit(truth.rvs(3000, 0), type(truth), method=method, **options).copula.tau == pytest.approx(
        truth.tau, abs=0.03
    )


@pytest.mark.parametrize("method", ["mpl", "cvm", "bernstein", "simplex"])
def test_two_parameters(method):
    params = npgen.fit(npgen.BB1(0.7, 1.5).rvs(20_000, 0), "bb1", method=method).params
    assert params == pytest.approx({"theta": 0.7, "delta": 1.5}, abs=0.15)


def test_theta_has_no_cap():
    for truth in (npgen.Clayton(500), npgen.Frank(2000), npgen.Gumbel(300)):
        assert npgen.fit(truth.rvs(500, 0), type(truth), margins="uniform").params == pytest.approx(
            truth.params, rel=0.15
        )


def test_the_likelihood_and_its_criteria(acme):
    fit = npgen.fit(acme, "frank")
    loglik = fit.copula.logpdf(stats.rankdata(acme, axis=0) / 61).sum()
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx((loglik, 2 - 2 * loglik, np.log(60) - 2 * loglik))


@pytest.mark.parametrize("margins", ["ranks", "uniform"])
def test_the_standard_error_is_the_spread_of_the_estimates(margins):
    fits = [npgen.fit(npgen.Clayton(3, 3).rvs(400, seed), "clayton", margins=margins) for seed in range(200)]
    spread = np.std([fit.params["theta"] for fit in fits])
    assert np.mean([fit.stderr["theta"] for fit in fits]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["gumbel", "joe"])
def test_an_edge_is_flagged_and_suggests_flip(model, method):
    with pytest.warns(npgen.FitWarning, match=r"edge of its range \[1, inf\).*flip"):
        fit = npgen.fit(npgen.Frank(-5).rvs(200, 0), model, method=method)
    assert (fit.at_edge, fit.params) == (True, {"theta": 1})
    with pytest.raises(npgen.InputError, match="bootstrap"):
        _ = fit.stderr


def test_itau_cannot_settle_two_parameters(acme):
    with pytest.raises(npgen.InputError, match="one parameter"):
        npgen.fit(acme, "bb1", method="itau")


@pytest.mark.parametrize(
    "truth", [npgen.Frank(-3), npgen.Gumbel(2, 3), npgen.Clayton(1, 10), npgen.Clayton(60, 4)], ids=repr
)
def test_gnz_reproduces_k_n(truth):
    data = truth.rvs(300, 0)
    copula = npgen.fit(data, "gnz").copula
    k = npgen.empirical_kendall(data, scaling="gnz")
    assert_allclose(copula.kendall.cdf(k.points), k.heights)
    # Williamson's transform of the radial atoms, computed naively, must land on the W_i.
    ratios = np.exp(np.minimum(copula._log_radii[:, None] - copula._log_radii, 0))
    assert_allclose((1 - ratios) ** (truth.dim - 1) @ k.masses, k.points, atol=1e-11)
    assert np.abs(copula.cdf(copula.rvs(200, 1))[:, None] - k.points).min(axis=1).max() < 1e-9


def test_gnz_agrees_with_genest_rivest(pima, eustocks):
    t = np.linspace(0, 1, 41)
    first = npgen.fit(pima, "gnz")
    second = npgen.fit(pima, "genest-rivest")
    assert_allclose(first.copula.generator(t), second.copula.generator(t), rtol=1e-9)
    assert "singular" in first.summary()
    with pytest.raises(npgen.InputError, match="no density"):
        _ = second.aic
    with pytest.raises(npgen.InputError, match="gnz"):
        npgen.fit(eustocks, "genest-rivest")


@pytest.mark.parametrize(
    ("shape", "tolerance"),
    [
        (np.square, 3e-6),
        (lambda x: np.exp(3 * x) - 3 * x, 3e-6),
        (np.abs, 3e-4),
        (lambda x: np.abs(x) + x / 2, 3e-4),
    ],
    ids=["parabola", "skewed", "kink", "lopsided kink"],
)
@pytest.mark.parametrize("start", [1.5, 1.99, 2.0, 2.04, 9.0])
def test_the_search_finds_a_known_minimum_whether_smooth_or_not(shape, tolerance, start):
    found = minimise(lambda copula: float(shape(copula.theta - 2)), npgen.Gumbel(start))
    assert found.converged
    assert found.copula.theta == pytest.approx(2, abs=tolerance)
