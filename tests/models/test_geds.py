import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import npgen
from npgen.geds import choose_knots
from npgen.geds.least_squares import Points
from npgen.models.geds.model import equidistributed_knots, with_refined_knots

from ..truths import TwoPoint, k_n_can_tell


def points_of(data):
    return Points.of(npgen.empirical_kendall(data))


def rss(fit, data):
    k = npgen.empirical_kendall(data, scaling="guloksuz")
    return np.sum((k.cdf(k.observations) - fit.copula.kendall.cdf(k.observations)) ** 2)


def test_bundled_data(eustocks, pima):
    assert npgen.fit(eustocks, "geds").copula.tau == pytest.approx(0.44, abs=0.01)
    assert npgen.fit(pima, "geds").copula.tau == pytest.approx(0.179, abs=0.02)


@pytest.mark.parametrize(
    ("truth", "most"), [(npgen.Gumbel(2), 0.01), (TwoPoint(4), 0.02), (npgen.Clayton(0.86, 10), 0.03)]
)
def test_accuracy(truth, most):
    fresh = truth.rvs(5000, 1)
    assert np.mean(truth.logpdf(fresh) - npgen.fit(truth.rvs(2000, 0), "geds").copula.logpdf(fresh)) < most


def test_too_few_knots_do_not_bias_tau():
    """A parabola, which has no knots, cannot have a tau below 1/3, yet looks much like this K."""
    samples = [npgen.Clayton(0.75).rvs(500, seed) for seed in range(40)]
    assert (
        max(abs(npgen.fit(x, tails="spline").copula.tau - npgen.empirical_kendall(x).tau) for x in samples)
        < 0.025
    )


@given(st.integers(10, 300), st.integers(2, 9), st.floats(0, 0.8), st.integers(0, 999))
def test_every_fit_meets_the_constraints(n, dim, tau, seed):
    data = npgen.Frank.from_tau(tau, dim).rvs(n + 30 * (tau > 0.4), seed)
    assume(k_n_can_tell(data))
    fit = npgen.fit(data, tails="spline")
    k = fit.copula.kendall
    assert (k.coefficients[0], k.coefficients[-1]) == (0, 1)
    assert (np.diff(k.coefficients) > 0).all()
    assert (k.coefficients > k.greville)[1:-1].all()
    assert np.isfinite(fit.loglik)


def test_options():
    data = npgen.Frank(3, dim=3).rvs(500, 0)
    assert npgen.fit(data, order=5).params["order"] == 5
    assert len(npgen.fit(data, knots=4).params["knots"]) == 4
    assert len(npgen.fit(data, order=2, knots=3).params["coefficients"]) == 5
    assert_array_equal(npgen.fit(data, knots=[0.2, 0.5]).params["knots"], [0.2, 0.5])
    assert len(npgen.fit(data, max_knots=1).params["knots"]) <= 1
    assert npgen.fit(data, select="bic").df <= npgen.fit(data, "geds").df
    assert npgen.fit(data, select="ratio").copula.tau == pytest.approx(npgen.Frank(3).tau, abs=0.05)
    assert rss(npgen.fit(data, knots=2, refine=True, tails="spline"), data) < 0.9 * rss(
        npgen.fit(data, knots=2, tails="spline"), data
    )


@pytest.mark.parametrize(
    "options",
    [
        {"order": 1},
        {"knots": -1},
        {"knots": 90},
        {"knots": [0.5, 0.2]},
        {"select": "gcv"},
        {"refine": "no"},
        {"max_knots": 1.5},
        {"order": 2, "knots": 0},
    ],
)
def test_bad_options(options, acme):
    with pytest.raises(npgen.InputError, match=next(iter(options))):
        npgen.fit(acme, **options)


@pytest.mark.parametrize("model", ["geds", "gnz"])
def test_a_k_n_that_cannot_tell_the_generator_is_refused(model):
    data = npgen.Clayton(0.1, dim=15).rvs(300, 0)
    with pytest.raises(npgen.InputError, match=r"cannot tell the generator; name no model"):
        npgen.fit(data, model)
    with pytest.raises(npgen.InputError, match="cannot tell the generator"):
        npgen.fit_spline(npgen.empirical_kendall(data))


@pytest.mark.parametrize("dim", [2, 4, 20])
def test_a_fit_solves_the_ode_nearly_as_well_as_recover(dim):
    data = npgen.Clayton(2, dim).rvs(1000, 0)
    copula = npgen.fit(data, tails="spline").copula
    k = copula.kendall
    exact = npgen.recover(npgen.SplineKendall(k.knots, k.coefficients, k.order, dim))
    t = np.linspace(0.01, 0.99, 99)
    assert_allclose(copula.lambda_function(t), exact.lambda_function(t), rtol=0, atol=2e-6)
    assert_allclose(copula.logpdf(data), exact.logpdf(data), rtol=0, atol=5e-3)


def test_the_summary_says_where_the_spline_holds(eustocks):
    fit = npgen.fit(eustocks, "geds")
    papers = npgen.fit(eustocks, tails="spline")
    said = " ".join(fit.summary().split())
    first, last = map(
        float, re.search(r"for t from (\S+) to (\S+), and fades into the radial", said).groups()
    )
    t = np.linspace(first, last, 9)
    assert_allclose(fit.copula.kendall.cdf(t), npgen.SplineKendall(**fit.params, dim=4).cdf(t), atol=2e-3)
    assert "tails='spline' keeps the spline to both ends" in said
    assert "is this spline throughout" in papers.summary()


def mean_loss(truth, n, **options):
    fresh = truth.rvs(4000, 0)
    with warnings.catch_warnings(action="ignore", category=npgen.FitWarning):
        fits = [npgen.fit(truth.rvs(n, seed), **options) for seed in range(1, 9)]
    return np.mean([truth.logpdf(fresh) - fit.copula.logpdf(fresh) for fit in fits])


def test_the_tails_put_no_bump_in_k_in_many_columns():
    assert mean_loss(npgen.from_frailty({1: 0.5, 12: 0.5}, 10), 2000) < 0.035  # 0.15 if held to the spline


def test_refined_rivals_come_nearer_to_a_sharp_k():
    truth = npgen.from_frailty({1: 0.9, 60: 0.1}, 4)
    divergences = []
    for seed in range(30):
        points = points_of(truth.rvs(2000, seed))
        plain = choose_knots(points)
        masses = np.diff(truth.kendall.cdf(points.x), prepend=0)
        splines = plain, with_refined_knots(plain, truth.kendall, 4, 16)
        fitted = np.diff([each.basis @ each.screened for each in splines], prepend=0)
        divergences.append(np.log(masses / fitted) @ masses)
    before, after = np.mean(divergences, axis=0)
    assert after < 0.85 * before


def test_equidistributed_knots_against_a_closed_form():
    # For K = t^a the integrand is t^(a/3 - 1), so the j-th of three knots is (j / 4)^(3 / a).
    t = np.geomspace(1e-24, 0.9999, 20_000)
    points = Points(t, t**0.75, np.diff(t**0.75, prepend=0), 1000)
    assert_allclose(equidistributed_knots(points, [3])[0], (np.arange(1, 4) / 4) ** 4, rtol=0.01)


def test_select_means_the_same_in_any_letter_case():
    data = npgen.Frank(3, 3).rvs(800, 0)
    assert_array_equal(npgen.fit(data, select="AIC").params["knots"], npgen.fit(data, "geds").params["knots"])
