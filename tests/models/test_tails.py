"""Rare joint events, and tau on short records."""

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad

import npgen
from npgen.models.geds.tails import SplineWithTails

from ..truths import TAILS, corners, k_n_can_tell


@pytest.mark.parametrize("model", ["geds", "radial-spline"])
@pytest.mark.parametrize("name", ["Independence", "Clayton 2", "Gumbel 2", "Frank 5"])
def test_rare_corners(name, model):
    truth = TAILS[name](2)
    fitted = [corners(npgen.fit(truth.rvs(500, rng=seed), model).copula.cdf) for seed in range(7)]
    assert_allclose(np.median(fitted, axis=0), corners(truth.cdf), rtol=0.4)


def test_the_papers_estimator_is_still_there_with_its_polynomial_tails():
    data = npgen.Independence().rvs(500, rng=1)
    paper = npgen.fit(data, tails="spline")
    default = npgen.fit(data, "geds")
    # phi(C(u, u)) = 2 phi(u), and log phi has the slope 1 / (t - K(t)).
    corner = paper.copula.cdf([0.001, 0.001])
    spline = paper.copula.kendall.spline
    assert quad(lambda t: 1 / (spline(t) - t), corner, 0.001)[0] == pytest.approx(np.log(2), rel=1e-5)
    assert corner > 10 * 0.001**2 > default.copula.cdf([0.001, 0.001])
    assert list(default.params) == ["knots", "coefficients", "order"]
    assert_array_equal(default.params["coefficients"], paper.copula.kendall.coefficients)
    assert_array_equal(default.unconstrained.coefficients, paper.unconstrained.coefficients)
    with pytest.raises(npgen.InputError, match="unknown tails"):
        npgen.fit(data, tails="fat")


def test_the_start_is_chosen_after_the_spline_is_fitted():
    data = TAILS["Two gammas"](3).rvs(1000, 0)
    assert npgen.compare(data, ["clayton", "frank"], criterion="bic", folds=0).best.model == "frank"
    assert npgen.fit(data, "radial-spline").params["start"] == "clayton"


@given(st.integers(20, 600), st.integers(2, 5), st.floats(0, 0.7), st.integers(0, 999))
def test_k_stays_near_the_spline_and_valid(n, dim, tau, seed):
    data = npgen.Clayton.from_tau(tau, dim).rvs(n, seed)
    assume(k_n_can_tell(data))
    k = npgen.fit(data, "geds").copula.kendall
    t = np.linspace(0, 1, 2001)[1:-1]
    assert np.abs(k.cdf(t) - k.spline(t))[t > 8 / n].max() < n**-0.5
    assert (k.cdf(t) > t).all()
    assert (k.pdf(t) > 0).all()


@pytest.mark.parametrize("truth", [npgen.Gumbel(2), npgen.Frank(-8), npgen.Frank(3, 5)], ids=repr)
def test_tau_on_a_short_record_is_the_unbiased_one(truth):
    data = truth.rvs(30, 0)
    taus = [stats.kendalltau(data[:, i], data[:, j]).statistic for i in range(truth.dim) for j in range(i)]
    assert npgen.fit(data, "geds").copula.tau == pytest.approx(np.mean(taus), abs=0.002)


def test_the_fox_river():
    fox = npgen.datasets.load("fox")
    assert npgen.fit(fox, "geds").copula.tau == pytest.approx(
        stats.kendalltau(*fox.T.values).statistic, abs=0.01
    )


def test_the_summary_sets_the_extrapolation_beside_what_the_data_show():
    data = npgen.Clayton(2).rvs(1000, 0)
    fit = npgen.fit(data, "frank")
    lowest = stats.rankdata(data, axis=0) <= 50
    model = fit.copula.cdf([0.05, 0.05]) / 0.05
    counted = lowest.all(axis=1).sum() / 50
    assert "upper 0.000 (extrapolated)" in fit.summary()
    assert f"lowest 5%        tail concentration: model {model:.3f}, data {counted:.3f}" in fit.summary()
    assert "lowest" not in npgen.fit(np.maximum(data, 0.7), "frank").summary()


def test_the_spline_plot_shows_the_tails(acme):
    lower, upper = npgen.plot.spline(npgen.fit(acme, "geds")).patches
    assert 0 == lower.get_x() < lower.get_width() < upper.get_x() < 1
    assert not npgen.plot.spline(npgen.fit(acme, tails="spline")).patches


def test_k_stays_above_t_where_it_leaves_it_at_a_kink():
    z = np.linspace(-10, 10, 301)
    y = z + 5e-7 + np.clip(z + 4, 0, 1)
    spline = npgen.SplineKendall([], [0, 0.9, 1])
    t = np.linspace(0.001, 0.999, 2000)
    assert (npgen.recover(SplineWithTails(spline, z, y, np.array([0.3, 0.7]))).kendall.cdf(t) > t).all()


@pytest.mark.parametrize("model", ["geds", "radial-spline"])
def test_tails_that_the_data_rule_out_do_not_widen_an_interval(model):
    truth = npgen.Frank(5)
    boot = npgen.bootstrap(npgen.fit(truth.rvs(500, 6), model), n_resamples=39, rng=0)
    low, high = boot.interval(lambda fit: fit.copula.cdf([0.01, 0.01]))
    assert low < truth.cdf([0.01, 0.01]) < high < 2.5 * low


@pytest.mark.filterwarnings("ignore::npgen.FitWarning")
def test_on_a_wide_table_with_no_generator_the_tails_cost_little():
    student = stats.multivariate_t(shape=0.35 + 0.65 * np.eye(20), df=5, seed=0)
    data, fresh = stats.t(5).cdf(student.rvs((2, 1200)))
    default, alone = (
        npgen.fit(data, tails=tails).copula.logpdf(fresh).mean() for tails in ("fitted", "spline")
    )
    assert default > 0.9 * alone > 1


def test_a_fit_that_is_worse_than_independence_says_so():
    data = npgen.Independence(5).rvs(300, 3)
    with pytest.warns(npgen.FitWarning) as caught:
        fit = npgen.fit(data, tails="spline")
    assert fit.loglik < -3
    assert any("worse than independence" in str(each.message) for each in caught)


def test_a_fitted_density_keeps_a_positive_limit_on_a_face():
    copula = npgen.fit(npgen.Frank(5).rvs(1000, rng=1), "geds").copula
    assert copula.pdf([0, 0.5]) == pytest.approx(copula.pdf([1e-10, 0.5]), rel=0.05)
