"""The paper's three steps, as a user takes them, and the parts of the second."""

import cvxpy
import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint, minimize

import npgen
from npgen.geds import knots
from npgen.geds.least_squares import Points, SplineProblem

from ..truths import k_n_can_tell


@pytest.mark.parametrize("dim", [2, 4])
@pytest.mark.parametrize("scaling", ["guloksuz", "genest-rivest", "gnz"])
@pytest.mark.parametrize(
    "options", [{}, {"order": 3, "knots": 2, "refine": True}, {"select": "ratio"}, {"knots": [0.2, 0.6]}]
)
def test_the_three_steps_are_the_fit_without_fitted_tails(dim, scaling, options):
    data = npgen.Frank(4, dim).rvs(300, 0)
    copula = npgen.recover(npgen.fit_spline(npgen.empirical_kendall(data, scaling=scaling), **options))
    fit = npgen.fit(data, tails="spline", **options)
    assert_array_equal(copula.kendall.coefficients, fit.params["coefficients"])
    assert_array_equal(copula.logpdf(data), fit.copula.logpdf(data))


@pytest.mark.parametrize("scaling", ["guloksuz", "dimitrova"])
def test_the_steps_find_a_known_generator(scaling):
    k_n = npgen.empirical_kendall(npgen.Clayton(1).rvs(20_000, 0), scaling=scaling)
    t = np.linspace(0.05, 0.95, 19)
    assert_allclose(npgen.recover(npgen.fit_spline(k_n)).generator(t), 1 / t - 1, rtol=0.05)


@given(
    st.integers(10, 200), st.integers(2, 6), st.sampled_from(["guloksuz", "dimitrova"]), st.integers(0, 999)
)
def test_every_spline_meets_the_constraints(n, dim, scaling, seed):
    data = npgen.Gumbel(1.3, dim).rvs(n, seed)
    assume(k_n_can_tell(data))
    spline = npgen.fit_spline(npgen.empirical_kendall(data, scaling=scaling))
    assert (spline.coefficients[0], spline.coefficients[-1]) == (0, 1)
    assert (np.diff(spline.coefficients) > 0).all()
    assert (spline.coefficients > spline.greville)[1:-1].all()


def test_ties_and_censoring_come_through_k_n(retinopathy):
    rounded = npgen.Gumbel(2).rvs(2000, 0).round(1)
    assert npgen.fit_spline(npgen.empirical_kendall(rounded)).tau == pytest.approx(0.5, abs=0.03)
    k_n = npgen.empirical_kendall(**retinopathy)
    with pytest.warns(npgen.FitWarning, match="unidentified below"):
        spline = npgen.fit_spline(k_n)
    assert spline.identified == k_n.identified
    assert spline.cdf(0.8) == pytest.approx(k_n.cdf(0.8), abs=0.02)


def test_only_a_sample_s_k_n_is_taken(acme):
    for other in (acme, npgen.Clayton(2).kendall, npgen.bernstein_kendall(acme), npgen.Clayton(-1).kendall):
        with pytest.raises(npgen.InputError, match="needs the result of"):
            npgen.fit_spline(other)


def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch):
    solve = cvxpy.Problem.solve

    def spoiled(problem, **options):
        solve(problem, **options)
        (free,) = problem.variables()
        free.value = np.full(free.shape, 0.6)

    monkeypatch.setattr(cvxpy.Problem, "solve", spoiled)
    k_n = npgen.empirical_kendall(npgen.Clayton(1, dim=4).rvs(100, 3))
    with pytest.raises(npgen.FitError, match="failed its check"):
        npgen.fit_spline(k_n, order=3, knots=[0.1, 0.3, 0.6])


def test_least_squares_with_and_without_constraints():
    points = Points.of(npgen.empirical_kendall(npgen.Clayton(1, dim=4).rvs(100, 3)))
    problem = SplineProblem(points, np.array([0.1, 0.3, 0.6]), 3)
    design = BSpline.design_matrix(points.x, [0, 0, 0, 0.1, 0.3, 0.6, 1, 1, 1], 2).toarray()
    root = np.sqrt(points.masses)
    free = np.linalg.lstsq(design[:, 1:-1] * root[:, None], (points.y - design[:, -1]) * root)[0]
    assert_allclose(problem.unconstrained[1:-1], free, atol=1e-7)
    assert free[-1] > 1

    rises, lowest = np.split(problem.limits, [problem.size + 1])
    constraint = LinearConstraint(np.diff(np.eye(6), axis=0), rises)
    bounds = [(0, 0), *((low, 1) for low in lowest), (1, 1)]
    other = minimize(
        problem.rss, np.linspace(0, 1, 6), method="SLSQP", bounds=bounds, constraints=constraint, tol=1e-15
    )
    assert_allclose(problem.solve().coefficients, other.x, atol=1e-5)
    assert_allclose(problem.screened, other.x, atol=1e-5)


def test_stage_a_finds_a_corner_and_the_ratio_rule_stops():
    x = np.linspace(0.005, 0.995, 199)
    y = np.interp(x, [0, 0.3, 1], [0, 0.7, 1])
    path, sums = knots.stage_a(Points(x, y, np.diff(y, prepend=0), 1000), 6)
    assert np.abs(path[-1] - 0.3).min() < 0.02
    assert sums[-1] < sums[0] / 1000
    assert knots.ratio_stop([10, 5, 2, 1.9, 1.85, 1]) == 2
