from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen import AMH, BB1, ArchimedeanCopula, Clayton, Frank, Gumbel, Independence, Joe
from npgen.families import FAMILIES

DATA = Path(__file__).parents[1] / "data"

# phi and psi as the textbooks give them, for mpmath.
TEXTBOOK = {
    Clayton: (lambda t, a: t**-a - 1, lambda x, a: (1 + x) ** (-1 / a)),
    Gumbel: (lambda t, a: (-mp.log(t)) ** a, lambda x, a: mp.exp(-(x ** (1 / a)))),
    Frank: (
        lambda t, a: -mp.log(mp.expm1(-a * t) / mp.expm1(-a)),
        lambda x, a: -mp.log1p(mp.expm1(-a) * mp.exp(-x)) / a,
    ),
    Joe: (lambda t, a: -mp.log1p(-((1 - t) ** a)), lambda x, a: 1 - (-mp.expm1(-x)) ** (1 / a)),
    AMH: (lambda t, a: mp.log((1 - a * (1 - t)) / t), lambda x, a: (1 - a) / (mp.exp(x) - a)),
    BB1: (lambda t, a, b: (t**-a - 1) ** b, lambda x, a, b: (1 + x ** (1 / b)) ** (-1 / a)),
}


def difference(function, x, step, order, params):
    """A central difference of any order; the working precision absorbs its cancellation."""
    values = [function(x + (i - order / 2) * step, *params) for i in range(order + 1)]
    return mp.difference(values, order) / step**order


@pytest.mark.parametrize("file", ["r-copula.csv", "hard-cases.csv"])
def test_reference_values(file):
    for row in pd.read_csv(DATA / file).itertuples():
        copula = FAMILIES[row.family](row.theta, dim=row.dim)
        u = np.array(row.u.split(), dtype=float)
        assert copula.cdf(u) == pytest.approx(row.cdf, rel=1e-9, abs=0)
        assert copula.logpdf(u) == pytest.approx(row.logpdf, rel=0, abs=1e-9)
        if file == "r-copula.csv":
            ours = copula.kendall.cdf(row.t), copula.tau, *copula.tail_dependence
            assert_allclose(
                ours, [row.kendall_cdf, row.tau, row.lower_tail, row.upper_tail], rtol=0, atol=1e-9
            )


@pytest.mark.parametrize("dim", [2, 7, 50])
@pytest.mark.parametrize(
    ("family", "tau"),
    [(f, tau) for f in TEXTBOOK for tau in (1e-8, 0.3, 0.99) if f is not AMH or tau < 1 / 3],
)
def test_against_mpmath(family, tau, dim):
    copula = family.from_tau(tau, dim)
    phi, psi = TEXTBOOK[family]
    rng = np.random.default_rng(dim)
    points = [rng.random(dim), np.full(dim, 1 - 1e-12), np.append(rng.random(dim - 2), [1e-12, 1 - 1e-12])]
    with mp.workdps(250 + 25 * dim):
        params = [mp.mpf(value) for value in copula.params.values()]
        for u in points:
            with mp.workdps(250):
                x = sum(phi(mp.mpf(t), *params) for t in u)
            derivative = difference(psi, x, x * 1e-11, dim, params)
            with mp.workdps(250):
                slopes = [difference(phi, mp.mpf(t), mp.mpf("1e-30"), 1, params) for t in u]
            assert copula.cdf(u) == pytest.approx(float(psi(x, *params)), rel=1e-9, abs=0)
            assert copula.logpdf(u) == pytest.approx(
                float(mp.log(derivative * mp.fprod(slopes))), rel=1e-12, abs=1e-9
            )


class Plain(npgen.Family):
    """Clayton as a user might write it, with a power that overflows near 0."""

    @staticmethod
    def ranges(dim):
        return {"theta": (0.01, 20)}

    def log_phi(self, t):
        return np.log(t**-self.theta - 1)

    def psi(self, log_x):
        return (1 + np.exp(log_x)) ** (-1 / self.theta)

    def log_psi_derivative(self, log_x, k):
        return np.log(1 / self.theta + np.arange(k)).sum() - (1 / self.theta + k) * np.log1p(np.exp(log_x))


def test_a_plainly_written_family_works():
    plain = Plain(4, dim=3)
    exact = Clayton(4, dim=3)
    data = plain.rvs(300, 0)
    assert_allclose([plain.tau, *plain.tail_dependence], [exact.tau, *exact.tail_dependence], atol=1e-6)
    assert_allclose(plain.inverse_rosenblatt(exact.rosenblatt(data)), data, atol=1e-9)
    assert (plain.cdf([0, 0.5, 1]), plain.lambda_function(0)) == (0, 0)
    comparison = npgen.compare(data, [Plain, Clayton], n_resamples=9)
    assert comparison.table.cv["plain"] == pytest.approx(comparison.table.cv["clayton"])
    assert comparison.table.pvalue["plain"] > 0.1


def test_known_values():
    assert Frank(1e-5).tau == pytest.approx(1e-5 / 9, rel=1e-9)
    assert Joe(2).tau == pytest.approx(2 - np.pi**2 / 6, rel=1e-14)
    assert Frank(10).inverse_rosenblatt([0.9, 0.5])[1] == pytest.approx(0.868686, abs=1e-6)
    assert Clayton(1).rho == pytest.approx(4 * np.pi**2 - 39, abs=1e-8)
    assert Clayton(-1).rho == pytest.approx(-1, abs=1e-4)
    assert Clayton(-0.5).generator(0) == pytest.approx(1 / (1 - np.sqrt(0.5)))
    assert Independence(50).kendall.sf(0.5) == pytest.approx(stats.gamma.cdf(np.log(2), 50), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "copula",
    [Clayton(3), Clayton(-0.4), Gumbel(3), Frank(0.9), Frank(-12), Joe(2.5), AMH(0.4), AMH(-0.9), BB1(1, 2)],
)
def test_closed_forms_equal_the_derived_ones(copula):
    t = np.linspace(0.01, 0.99, 9)
    assert copula.tau == pytest.approx(ArchimedeanCopula.tau.func(copula), abs=1e-10)
    assert_allclose(copula.tail_dependence, ArchimedeanCopula.tail_dependence.fget(copula), atol=1e-6)
    assert_allclose(copula._log_phi_and_slope(t), ArchimedeanCopula._log_phi_and_slope(copula, t), atol=1e-12)
    assert_allclose(copula._log_terms(t, [1, 2]), ArchimedeanCopula._log_terms(copula, t, [1, 2]), atol=1e-12)


@pytest.mark.parametrize(
    "copula",
    [Frank(98), Joe(20), Gumbel(50), Clayton(100), Clayton(-0.5), Frank(-98), Frank(2000), BB1(30, 30)],
)
def test_draws_under_extreme_dependence(copula):
    draws = copula.rvs(20_000, 0)
    assert 0 < draws.min() < draws.max() < 1
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in draws.T)
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(
        copula.tau, abs=0.02 * (1 - abs(copula.tau)) + 1e-4
    )


@pytest.mark.parametrize(
    "copula", [Clayton(0, 3), Frank(0, 3), Gumbel(1, 3), Joe(1, 3), AMH(0, 3), BB1(0, 1, 3), Frank(1e-300, 3)]
)
def test_families_pass_through_independence(copula):
    u = copula.rvs(500, 0)
    assert_allclose(copula.cdf(u), u.prod(axis=1), rtol=1e-12)
    assert_allclose(copula.logpdf(u), 0, atol=1e-12)
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3


@given(st.sampled_from([Clayton, Gumbel, Frank, Joe, BB1]), st.floats(0, 0.9999))
def test_from_tau_inverts_tau(family, tau):
    assert family.from_tau(tau, dim=3).tau == pytest.approx(tau, abs=1e-12)


@given(
    st.sampled_from([Clayton, Gumbel, Frank, Joe, BB1]),
    st.floats(0, 0.9999),
    st.lists(st.floats(0, 1), min_size=2, max_size=6),
)
def test_the_cdf_obeys_its_bounds_and_nothing_is_nan(family, tau, u):
    copula = family.from_tau(tau, len(u))
    assert np.prod(u) * (1 - 1e-9) - 1e-299 <= copula.cdf(u) <= min(u)
    assert copula.logpdf(u) < np.inf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Clayton(-0.6, dim=3), r"\[-0.5, inf\) at dim=3"),
        (lambda: Frank(-1, dim=3), r"\[0, inf\) at dim=3"),
        (lambda: AMH(1), r"\[-1, 1\)"),
        (lambda: Gumbel(0.5), r"\[1, inf\)"),
        (lambda: Gumbel(np.nan), r"\[1, inf\)"),
        (lambda: Joe("2"), "must be a number"),
        (lambda: BB1(1), "theta, delta"),
        (lambda: Clayton(1, dim=1001), "from 2 to 1,?000"),
        (lambda: AMH.from_tau(0.5), "between -0.1817 and 0.3333"),
        (lambda: Gumbel.from_tau(-0.1), "between 0 and 1"),
        (lambda: Frank.from_tau(1), "cannot be 1"),
        (lambda: Independence.from_tau(0.2), "cannot be 0.2"),
    ],
)
def test_a_parameter_out_of_range_states_the_range(make, message):
    with pytest.raises(npgen.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("copula", "point", "density"),
    [
        (npgen.Gumbel(1.2), [0, 0.5], 0),
        (npgen.Gumbel(1.2), [0.5, 1], 0),
        (npgen.Clayton(0.001), [0, 0.5], 0),
        (npgen.Clayton(2), [1, 0.5], 3 * 0.5**2),
        (npgen.Joe(2), [0, 0.5], 2 * 0.5),
        (npgen.Frank(3), [0, 0], 3 / -np.expm1(-3)),
    ],
)
def test_the_density_on_a_face_is_its_limit(copula, point, density):
    assert copula.pdf(point) == pytest.approx(density, abs=1e-9)


@pytest.mark.parametrize(("theta", "rho"), [(-1, -1), (-0.5, -7 / 15)])
def test_rho_where_the_support_has_an_edge(theta, rho):
    assert npgen.Clayton(theta).rho == pytest.approx(rho, abs=1e-9)
