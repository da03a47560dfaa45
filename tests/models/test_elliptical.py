"""The Gaussian and Student models."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.estimation.likelihood import loglik
from npgen.models.elliptical.copula import Elliptical

from ..truths import censored_sample, with_gaps, with_limits

R = np.array([[1, 0.8, -0.3], [0.8, 1, -0.5], [-0.3, -0.5, 1]])
SEEN = {
    "exact": lambda truth, rng: {"data": truth.rvs(3000, rng)},
    "dry": lambda truth, rng: {"data": np.maximum(truth.rvs(3000, rng), 0.6)},
    "ratings": lambda truth, rng: {"data": np.ceil(5 * truth.rvs(3000, rng))},
    "gaps": lambda truth, rng: with_gaps(truth.rvs(3000, rng), rng),
    "limits": lambda truth, rng: with_limits(truth.rvs(3000, rng), rng),
    "censored": lambda truth, rng: dict(
        zip(["data", "observed"], censored_sample(rng, truth, 3000, 0.4, False), strict=True)
    ),
}


@pytest.mark.parametrize("kind", SEEN)
@pytest.mark.parametrize(("model", "degrees"), [("gaussian", np.inf), ("student", 4)])
def test_it_recovers_its_parameters_from_every_kind_of_column(model, degrees, kind):
    fit = npgen.fit(model=model, **SEEN[kind](Elliptical(R, degrees), np.random.default_rng(0)))
    assert_allclose(fit.params["correlations"], R, atol=0.06)
    assert 1 / fit.copula.degrees == pytest.approx(1 / degrees, abs=0.08)
    assert not any("generator" in warning for warning in fit.warnings)


def test_the_likelihood_of_binary_rows_is_scipys():
    x = Elliptical(R).rvs(2000, 0) > 0.5
    fit = npgen.fit(x, "gaussian")
    counts = npgen.fit(x, "independence")._fitted.sample.boxes
    law = stats.multivariate_normal(cov=fit.params["correlations"], seed=0)
    low, high = stats.norm.ppf(counts.ends).swapaxes(1, 2)
    masses = [law.cdf(top, lower_limit=bottom) for bottom, top in zip(low, high, strict=True)]
    assert fit.loglik == pytest.approx(counts.counts @ (np.log(masses) - counts.log_volumes), abs=3)


def test_the_simulated_likelihood_of_any_density_is_near_the_formula():
    class OnlyADensity(npgen.Copula):
        _logpdf, _rosenblatt, _complete = (
            getattr(npgen.Gumbel(2, 3), name) for name in ("_logpdf", "_rosenblatt", "_complete")
        )
        dim = 3

    fit = npgen.fit(np.maximum(npgen.Gumbel(2, 3).rvs(3000, 0), 0.5), "independence")
    assert loglik(OnlyADensity(), fit._fitted.sample) == pytest.approx(
        loglik(npgen.Gumbel(2, 3), fit._fitted.sample), abs=8
    )


@pytest.mark.parametrize(("r", "z"), [(0.5, 1), (0.95, 6), (-0.6, 3), (0.3, -2)])
def test_a_gaussian_pairs_corner_keeps_its_digits(r, z):
    with mp.workdps(30):
        exact = mp.quad(
            lambda x: mp.npdf(x) * mp.ncdf((r * x - z) / mp.sqrt(1 - r**2)), mp.linspace(z, z + 14, 29)
        )
    pair = Elliptical(np.array([[1, r], [r, 1]]))
    chance = npgen.probability(pair, {0: (z, None), 1: (z, None)}, margins=[stats.norm()] * 2)
    assert chance == pytest.approx(float(exact), rel=1e-6, abs=0)


def test_students_chances_and_tails():
    truth = Elliptical(R, 4)
    law = stats.t(4)
    for event in ({0: (None, -2), 1: (None, -1)}, {0: (None, -2), 1: (None, -1), 2: (None, 0.5)}):
        dim = len(event)
        exact = stats.multivariate_t(shape=R[:dim, :dim], df=4).cdf(
            [-2, -1, 0.5][:dim], random_state=0, maxpts=10**5
        )
        assert npgen.probability(truth, event, margins=[law] * 3) == pytest.approx(exact, rel=0.02)
    pair = Elliptical(R[:2, :2], 4)
    assert pair.tail_dependence.lower == pytest.approx(pair.cdf([1e-12, 1e-12]) / 1e-12, rel=1e-3)
    assert_allclose(npgen.Copula.tail_dependence.func(truth), truth.tail_dependence, atol=0.02)


@pytest.mark.parametrize("degrees", [2.01, 3, 5, 50])
def test_students_inverse_rosenblatt_takes_a_face_of_the_cube(degrees):
    copula = Elliptical(0.5 + 0.5 * np.eye(3), degrees)
    assert copula.inverse_rosenblatt([0, 0.5, 0.5]) == pytest.approx([0, 0, 0], abs=1e-200)
    corners = copula.inverse_rosenblatt([[0, 0, 0], [1, 1, 1]])
    assert corners == pytest.approx(np.array([[0, 0, 0], [1, 1, 1]]), abs=1e-9)
    # Given an extreme first column, the second is as extreme with a chance of half the tail coefficient.
    _, level, _ = copula.rosenblatt([1e-250, 1e-250, 0.5])
    assert 2 * level == pytest.approx(copula.tail_dependence.lower, rel=1e-4)


@pytest.mark.parametrize("model", ["gaussian", "student"])
@pytest.mark.parametrize(("dim", "rate"), [(8, 0.1), (10, 0.1), (10, 0.03)])
def test_rare_events_in_many_columns_keep_their_correlation(model, dim, rate):
    rng = np.random.default_rng(0)
    latent = (rng.normal(size=(1500, 1)) + 2 * rng.normal(size=(1500, dim))) / np.sqrt(5)
    fit = npgen.fit(latent < stats.norm.ppf(rate), model)
    assert model == "student" or fit.copula.tau == pytest.approx(2 / np.pi * np.arcsin(0.2), abs=0.05)
    counts = [(fit.copula.rvs(20_000, 0) > 1 - rate).sum(axis=1), (latent < stats.norm.ppf(rate)).sum(axis=1)]
    assert counts[0].var() == pytest.approx(counts[1].var(), rel=0.25)
