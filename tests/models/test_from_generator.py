"""A generator taken away as a spline or a table, and brought back."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import brentq
from scipy.special import expit, logit

import npgen

from ..truths import TwoPoint

POINTS = np.random.default_rng(0).random((300, 10)) ** 0.4


def fox():
    return npgen.fit(npgen.datasets.load("fox")).copula


@pytest.mark.parametrize("make", [fox, lambda: npgen.fit(TwoPoint().rvs(1000, 0), "geds").copula])
def test_the_spline_and_the_table_give_the_cdf_with_no_help(make):
    copula = make()
    spline = copula.to_spline()
    table = copula.to_frame()
    assert len(spline.c) <= 40
    for u in [*POINTS[:20, :2], [0.05, 0.05], [0.001, 0.001], [0.999, 0.9999]]:
        goal = np.logaddexp(*spline(logit(u)))
        by_spline = expit(brentq(lambda z, goal=goal: spline(z) - goal, -50, 50))
        by_table = np.interp(np.interp(u, table.t, table.phi).sum(), table.phi[::-1], table.t[::-1])
        assert by_spline == pytest.approx(copula.cdf(u), abs=2e-4)
        assert by_table == pytest.approx(copula.cdf(u), abs=1e-3)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from([npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe]),
    st.floats(0.05, 0.85),
    st.sampled_from([2, 3, 6, 10]),
)
def test_every_form_comes_back(family, tau, dim):
    truth = family.from_tau(tau, dim)
    for phi in (truth.to_spline(), truth.to_frame(), truth.generator):
        copula = npgen.from_generator(phi, dim)
        assert copula.cdf(POINTS[:, :dim]) == pytest.approx(truth.cdf(POINTS[:, :dim]), abs=2e-4)
        assert copula.tail_dependence.upper == pytest.approx(truth.tail_dependence.upper, abs=0.02)


def test_a_formula_is_exact_and_any_function_will_do():
    assert npgen.from_generator(lambda t: t**-2 - 1, 4).tau == pytest.approx(0.5, abs=1e-9)
    assert npgen.from_generator(lambda t: -math.log(t), 3).tau == pytest.approx(0, abs=1e-4)
    assert npgen.from_generator(npgen.Clayton(-0.6).to_spline()).tau == pytest.approx(-0.6 / 1.4, abs=1e-4)
    assert npgen.from_generator(npgen.Clayton(-0.5).generator, 3).tau == pytest.approx(-1 / 3, abs=1e-3)


def test_a_generator_with_kinks_is_taken():
    steps = npgen.fit(npgen.datasets.load("fox"), "gnz").copula
    copula = npgen.from_generator(steps.to_frame())
    assert copula.cdf(POINTS[:, :2]) == pytest.approx(steps.cdf(POINTS[:, :2]), abs=0.005)


@pytest.mark.parametrize(
    ("phi", "dim", "reason"),
    [
        (lambda t: 1 - t**2, 2, "not convex"),
        (lambda t: np.interp(t, [0, 0.5, 1], [1, 0.8, 0]), 2, "not convex near t = 0.(49|5)"),
        (lambda t: 2 - t, 2, r"phi\(1\)"),
        (lambda t: np.interp(t, [0, 0.5, 1], [1, 2, 0]), 2, "increases"),
        (npgen.Frank(-3).to_spline(), 3, "no generator in 3 columns"),
        (npgen.Clayton(-0.4).to_frame(), 4, "no generator in 4 columns"),
        ({"t": [0.2, 0.5], "phi": [2, 1]}, 2, "needs 5 rows"),
        ("clayton", 2, "must be a function"),
    ],
)
def test_what_is_no_generator_is_refused(phi, dim, reason):
    with pytest.raises(npgen.InputError, match=reason):
        npgen.from_generator(phi, dim)


def test_an_estimator_may_return_phi():
    estimators = {"function": lambda x: lambda t: 1 / t - 1, "table": lambda x: npgen.Clayton(1).to_frame()}
    table = npgen.study(npgen.Clayton(2), estimators, n=50, replications=2, scores="generator", rng=0)
    t = np.linspace(0.01, 0.99, 99)
    error = np.mean(np.log((1 / t - 1) / ((t**-2 - 1) / 3)) ** 2)
    assert table.query("quantity == 'generator'")["mean"].tolist() == pytest.approx([error] * 2, rel=1e-3)
    rows = npgen.compare(npgen.Clayton(1).rvs(100, 0), estimators, yardsticks=False)
    assert rows.best.copula.tau == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize("form", ["%.6f", "%.10f", "%.4g", "%.6g"])
@pytest.mark.parametrize("truth", [npgen.Clayton(2), npgen.Gumbel(3), npgen.Frank(-4)], ids=repr)
def test_a_table_may_be_rounded(truth, form):
    copula = npgen.from_generator(truth.to_frame().map(lambda value: float(form % value)))
    assert copula.cdf(POINTS[:, :2]) == pytest.approx(truth.cdf(POINTS[:, :2]), abs=1e-3)
    assert copula.tail_dependence.upper == pytest.approx(truth.tail_dependence.upper, abs=0.05)


@pytest.mark.parametrize("truth", [npgen.Clayton(2), npgen.Gumbel(3)], ids=repr)
def test_a_printed_table_keeps_its_tail(truth):
    t = np.arange(1, 101) / 100
    copula = npgen.from_generator({"t": t, "phi": truth.generator(t).round(3)})
    assert copula.tau == pytest.approx(truth.tau, abs=0.01)
    assert copula.tail_dependence.upper == pytest.approx(truth.tail_dependence.upper, abs=0.15)
