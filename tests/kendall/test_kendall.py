import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import npgen
from npgen.kendall import distances
from npgen.kendall.empirical import dominance_counts


def naive_counts(rows, chosen=slice(None)):
    return np.array([(rows < row).all(axis=1).sum() for row in rows[chosen]])


@given(st.integers(1, 1500), st.integers(2, 6), st.sampled_from([3, 50, 10**6]), st.integers(0, 99))
def test_counts_equal_a_naive_count(n, dim, values, seed):
    rows = np.random.default_rng(seed).integers(values, size=(n, dim))
    assert_array_equal(dominance_counts(rows.T.copy()), naive_counts(rows))


@pytest.mark.parametrize(("n", "dim"), [(30_000, 2), (30_000, 3), (30_000, 4), (40_000, 5), (9000, 12)])
def test_counts_of_large_samples(n, dim):
    data = npgen.Clayton(3, dim).rvs(n, 0)
    counts = npgen.empirical_kendall(data).observations * (n - 1)
    assert_allclose(counts[::150], naive_counts(data, slice(None, None, 150)), atol=1e-6)


def test_tau_is_the_sample_tau_and_scalings_differ_as_stated():
    data = npgen.Frank(4).rvs(80, 0)
    counts = naive_counts(data)
    k = npgen.empirical_kendall(data)
    assert k.tau == pytest.approx(stats.kendalltau(*data.T).statistic)
    assert_allclose(k.cdf([0.1, 0.5]), [(counts / 79 <= t).mean() for t in (0.1, 0.5)])
    assert k.ppf(0.5) == np.sort(counts)[39] / 79
    for scaling, expected in [
        ("gnz", counts / 81),
        ("dimitrova", (counts + 1) / 80),
        ("guloksuz", (counts + 1) / 81),
    ]:
        assert_allclose(npgen.empirical_kendall(data, scaling=scaling).observations, expected)
    with pytest.raises(npgen.InputError, match="no density"):
        k.pdf(0.5)


def test_bernstein_equals_its_binomial_sum(acme):
    t = np.linspace(0, 1, 7)
    k = np.arange(21)
    expected = npgen.empirical_kendall(acme).cdf(k / 20) @ stats.binom.pmf(k[:, None], 20, t)
    assert_allclose(npgen.bernstein_kendall(acme, degree=20).cdf(t), expected, atol=1e-13)


def test_distances_equal_plain_integrals(acme):
    steps = npgen.empirical_kendall(acme)
    k = npgen.Gumbel(1.5).kendall
    t = (np.arange(400_000) + 0.5) / 400_000
    errors = steps.cdf(t) - k.cdf(t)
    assert distances.SquaredDistance(steps)(k) == pytest.approx(np.mean(errors**2), rel=1e-3)
    assert distances.cramer_von_mises(steps, k) == pytest.approx(np.mean(errors**2 * k.pdf(t)), rel=1e-3)
    assert distances.kolmogorov(steps, k) == pytest.approx(np.abs(errors).max(), abs=1e-4)
    u = np.random.default_rng(0).random(30)
    assert distances.distance_from_uniform(u) == pytest.approx(stats.cramervonmises(u, "uniform").statistic)


def test_a_failed_root_search_is_a_fit_error():
    class Broken(npgen.KendallDistribution):
        dim = 2

        def cdf(self, t):
            return np.full(np.shape(t), np.nan)

    with pytest.raises(npgen.FitError, match="root search"):
        Broken().ppf(0.3)


def test_formula_17_is_the_integral():
    k = npgen.SplineKendall([0.3], [0, 0.5, 0.8, 0.95, 1], order=4, dim=5)
    assert k.tau == pytest.approx((32 * integrate.quad(k.sf, 0, 1)[0] - 1) / 15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5], [0, 1]), "need 4 coefficients"),
        (([0.6, 0.5], [0] * 5), "increases"),
        (([], [0, np.nan, 1]), "nan"),
    ],
)
def test_a_malformed_spline_is_refused(arguments, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.SplineKendall(*arguments)


@pytest.mark.parametrize("n", [1025, 2048, 3001])
def test_untied_pairs_equal_a_naive_count(n):
    ranks = npgen.Frank(-3).rvs(n, n).argsort(axis=0).argsort(axis=0)
    assert (dominance_counts(ranks.T.copy()) == (ranks[:, None] > ranks).all(axis=2).sum(axis=1)).all()
