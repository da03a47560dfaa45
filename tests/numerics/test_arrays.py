"""Sums in logs against mpmath, and running quantiles against a naive count."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from npgen.numerics.arrays import log1mexp, log_running_sum, running_quantile


@pytest.mark.parametrize("spread", [1, 600, 5000])  # the last two underflow as plain floats
@pytest.mark.parametrize("shift", [-3000, 0, 3000])
def test_a_running_sum_keeps_its_smallest_terms(spread, shift):
    terms = shift - spread * np.linspace(-2, 1, 200) ** 2
    sums = np.cumsum([mpmath.exp(term) for term in terms])
    assert_allclose(log_running_sum(terms), [float(mpmath.log(each)) for each in sums], rtol=1e-13)


def test_a_running_sum_of_zeros_is_zero():
    assert log_running_sum(np.array([-np.inf, -np.inf, 0])).tolist() == [-np.inf, -np.inf, 0]
    assert log_running_sum(np.full(3, -np.inf)).tolist() == [-np.inf] * 3


@pytest.mark.parametrize("log_x", [-2000, -41, -39, -10, -0.01, 0.01, 3, 6])
def test_log1mexp_keeps_its_relative_accuracy(log_x):
    with mpmath.workdps(300):
        exact = mpmath.log(-mpmath.expm1(-mpmath.exp(log_x)))
    assert_allclose(log1mexp(np.array([log_x])), float(exact), rtol=1e-13)


def test_a_running_quantile_is_that_of_each_window_however_short_the_array():
    rng = np.random.default_rng(0)
    for n in range(2, 30):
        values = rng.normal(size=n)
        there_and_back = np.concatenate([values, values[-2:0:-1]])
        windows = [there_and_back.take(range(i - 10, i + 11), mode="wrap") for i in range(n)]
        for share in (0.1, 0.5):
            assert np.allclose(running_quantile(values, share, 10), np.quantile(windows, share, axis=1))
