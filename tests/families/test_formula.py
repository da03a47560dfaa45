"""A family from its formula alone, against the closed forms, and wherever it meets the rest of npgen."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given, strategies as st
from numpy import exp, log
from numpy.testing import assert_allclose

import npgen

from ..textbook import Textbook
from ..truths import censored_sample

AS_PRINTED = {
    npgen.Clayton: npgen.family(lambda t, theta: (t**-theta - 1) / theta, theta=(-1, 50)),
    npgen.Gumbel: npgen.family(lambda t, theta: (-log(t)) ** theta, theta=(1, 50)),
    npgen.Frank: npgen.family(
        lambda t, theta: -log((exp(-theta * t) - 1) / (exp(-theta) - 1)), theta=(-100, 100)
    ),
    npgen.Joe: npgen.family(lambda t, theta: -log(1 - (1 - t) ** theta), theta=(1, 50)),
    npgen.AMH: npgen.family(lambda t, theta: log((1 - theta * (1 - t)) / t), theta=(-1, 1)),
    npgen.BB1: npgen.family(lambda t, theta, delta: (t**-theta - 1) ** delta, theta=(0, 20), delta=(1, 20)),
}
MyGumbel = AS_PRINTED[npgen.Gumbel]
DATA = npgen.Gumbel(2).rvs(300, 1)


@given(
    st.sampled_from([npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe, npgen.BB1]),
    st.floats(0.001, 0.95),
    st.integers(2, 10),
)
def test_the_density_is_that_of_the_closed_form(closed, tau, dim):
    exact = closed.from_tau(tau, dim)
    mine = AS_PRINTED[closed](dim=dim, **exact.params)
    anywhere = np.random.default_rng(0).random((50, dim))
    u = np.vstack([exact.rvs(200, 0), anywhere, anywhere * 1e-20, 1 - anywhere * 1e-6])
    assert_allclose(mine.logpdf(u), exact.logpdf(u), rtol=0, atol=1e-5)
    assert_allclose(mine.cdf(u), exact.cdf(u), rtol=1e-6)
    assert mine.tau == pytest.approx(tau, abs=1e-8)


@pytest.mark.parametrize("exact", [npgen.Clayton(-0.6), npgen.Frank(-18), npgen.AMH(-1), npgen.Gumbel(1, 10)])
def test_negative_dependence_and_the_ends_of_the_ranges(exact):
    mine = AS_PRINTED[type(exact)](exact.theta, exact.dim)
    u = np.random.default_rng(0).random((500, exact.dim))
    assert_allclose(mine.logpdf(u), exact.logpdf(u), atol=1e-6)
    assert mine.generator(0) == pytest.approx(exact.generator(0))


def test_the_density_in_the_corner_of_the_floats():
    assert AS_PRINTED[npgen.Frank](5, 10).logpdf(np.zeros(10)) == pytest.approx(
        npgen.Frank(5, 10).logpdf(np.zeros(10)), abs=1e-4
    )


@pytest.mark.parametrize("method", ["mpl", "itau", "cvm", "bernstein", "simplex"])
def test_every_method_agrees_with_the_closed_form(method):
    exact = npgen.fit(DATA, "gumbel", method=method)
    assert npgen.fit(DATA, MyGumbel, method=method).params == pytest.approx(exact.params, abs=1e-4)


CENSORED, FLAGS = censored_sample(np.random.default_rng(0), npgen.Gumbel(2), 300, 0.3)


@pytest.mark.parametrize(
    "arguments",
    [{"data": DATA}, {"data": np.ceil(5 * DATA)}, {"data": CENSORED, "observed": FLAGS}],
    ids=["plain", "tied", "censored"],
)
@pytest.mark.parametrize("closed", [npgen.Gumbel, npgen.Frank])
def test_estimates_and_standard_errors(closed, arguments):
    mine, exact = (npgen.fit(model=model, **arguments) for model in (AS_PRINTED[closed], closed))
    assert mine.params == pytest.approx(exact.params, rel=1e-4)
    assert mine.stderr == pytest.approx(exact.stderr, rel=1e-3)


def test_two_parameters_in_four_columns():
    data = npgen.BB1(0.7, 1.5, 4).rvs(300, 0)
    mine, exact = (npgen.fit(data, model) for model in (AS_PRINTED[npgen.BB1], "bb1"))
    assert mine.params == pytest.approx(exact.params, rel=1e-4)
    assert mine.stderr == pytest.approx(exact.stderr, rel=1e-3)


def test_it_is_compared_tested_studied_and_a_start_in_other_processes():
    comparison = npgen.compare(DATA, [MyGumbel, "gumbel"], n_jobs=2)
    assert comparison.table.cv["formula"] == pytest.approx(comparison.table.cv["gumbel"], abs=1e-6)
    assert type(comparison.fits["formula"].copula) is MyGumbel
    assert npgen.gof(comparison.fits["formula"], n_resamples=19, rng=1, n_jobs=2).pvalue > 0.05
    table = npgen.study(MyGumbel(2), [MyGumbel], n=200, replications=8, rng=1)
    assert table["mean"].iloc[0] == pytest.approx(2, abs=0.2)
    mine, exact = (npgen.fit(DATA, "radial-spline", start=start) for start in (MyGumbel, "gumbel"))
    assert mine.loglik == pytest.approx(exact.loglik, abs=1e-3)


def test_it_is_saved_by_name_and_another_formula_is_refused(tmp_path):
    fit = npgen.fit(DATA, MyGumbel)
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    assert npgen.load(tmp_path / "fit.json", families=[MyGumbel]).copula == fit.copula
    with pytest.raises(npgen.InputError, match="pass its class"):
        npgen.load(tmp_path / "fit.json")
    with pytest.raises(npgen.InputError, match="another family of the same name"):
        npgen.load(tmp_path / "fit.json", families=[AS_PRINTED[npgen.Joe]])


@pytest.mark.parametrize(
    ("phi", "reason"),
    [
        (lambda t: t - 1, "is negative"),
        (lambda t: t, "increases"),
        (lambda t: 1 - t**2, "not convex"),
        (lambda t: 1 / t, r"phi\(1\) is not 0"),
        (lambda t: log(t - 2), "no number"),
        (lambda t: 1.0, "whatever t is"),
        (lambda t: scipy.special.gammaln(t), "the function gammaln"),
        (lambda t: np.maximum(1 - t, 0), "the function maximum"),
        (lambda t: np.where(True, 1 - t, 0), "the function where"),
        (lambda t: -math.log(t), "math, log"),
        (lambda t: scipy.stats.expon.isf(t), "expon, isf"),
        (lambda t, theta: t, "one argument for each range"),
        ("__import__('os')", "unknown family"),
        (None, "must be a function"),
    ],
)
def test_what_is_no_generator_is_refused_with_the_reason(phi, reason):
    with pytest.raises(npgen.InputError, match=reason):
        npgen.family(phi)


@pytest.mark.parametrize(
    ("ranges", "reason"),
    [({"tau": (1, 2)}, "cannot be called tau"), ({"a": (2, 1)}, "low < high"), ({"a": 2}, "range")],
)
def test_bad_ranges_are_refused(ranges, reason):
    with pytest.raises(npgen.InputError, match=reason):
        npgen.family(lambda t, **_: 1 - t, **ranges)


def test_more_than_ten_columns_are_refused():
    with pytest.raises(npgen.InputError, match="up to 10 columns, not 11"):
        npgen.fit(npgen.Gumbel(2, 11).rvs(50, 0), MyGumbel)


def test_a_member_is_refused_in_more_columns_than_it_serves():
    nine = npgen.family("nelsen-9")
    edge = (3 - 5**0.5) / 2
    assert nine(edge - 1e-3, dim=3).has_density
    with pytest.raises(npgen.InputError, match="serves 2 columns at most"):
        nine(edge + 1e-3, dim=3)
    with pytest.raises(npgen.InputError, match="jumps where psi reaches 0"):
        npgen.family("nelsen-2")(2, dim=3)


@pytest.mark.parametrize("method", ["mpl", "itau", "cvm"])
def test_a_search_keeps_to_the_valid_members_and_says_so(method):
    fit = npgen.fit(npgen.Clayton(-0.45, 3).rvs(500, 0), "nelsen-9", method=method)
    assert fit.params["theta"] == pytest.approx((3 - 5**0.5) / 2, abs=1e-3)
    assert fit.at_edge
    assert "at the edge of its valid values" in fit.warnings[0]


@pytest.mark.parametrize("rounding", [np.array, lambda u: np.round(u, 3)])
def test_a_family_with_an_atom_is_fitted_by_a_distance(rounding):
    data = rounding(Textbook(2, 4).rvs(1000, 0))
    fit = npgen.fit(data, "nelsen-2")
    assert fit.method == "cvm"
    assert "fitted by the distance in K" in fit.warnings[0]
    assert fit.params["theta"] == pytest.approx(4, abs=0.4)
    assert fit.copula.kendall.cdf(0) == pytest.approx(1 / fit.params["theta"])
    with pytest.raises(npgen.InputError, match="no likelihood; use method='cvm'"):
        npgen.fit(data, "nelsen-2", method="mpl")


def test_an_atom_that_ties_hide_is_refused():
    with pytest.raises(npgen.InputError, match=r"hide K below t = 0\.[34]"):
        npgen.fit(np.maximum(Textbook(2, 3).rvs(1000, 0), 0.4), "nelsen-2")


def test_a_standard_error_that_rests_on_a_few_rows_is_refused():
    fit = npgen.fit(npgen.family("nelsen-20")(2).rvs(400, 1), "nelsen-20")
    with pytest.raises(npgen.FitError, match="a few rows decide"):
        fit.stderr  # noqa: B018
