"""Penalised scoring on a Gaussian linear model, where every answer has a closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag

from npgen.numerics.scoring import (
    WEIGHTS,
    Choices,
    Progress,
    Quadratic,
    Scoring,
    Slopes,
    WeightSearch,
    fit_path,
    roughness,
    smooth_part,
)

SIZE = 8
PENALTY = roughness(SIZE, 1.0)
RNG = np.random.default_rng(0)
X = RNG.standard_normal((60, SIZE))
Y = X @ np.sin(np.arange(SIZE)) + RNG.standard_normal(60)


class Linear:
    """The likelihood of Y = X b + noise. It counts its calls, and can misstate its gradient by a factor."""

    def __init__(self, of_gradient=1):
        self.of_gradient = of_gradient
        self.calls = 0

    def __call__(self, coefficients):
        self.calls += 1
        residuals = Y - X @ coefficients
        slopes = Slopes(self.of_gradient * X.T @ residuals, X.T @ X)
        loglik = stats.norm.logpdf(residuals).sum()
        return SimpleNamespace(coefficients=coefficients, loglik=loglik, slopes=lambda: slopes)


def ridge(penalty):
    """Return the maximum, the trace of the hat matrix, and the log-density of Y with b integrated out."""
    smoother = np.linalg.solve(X.T @ X + penalty, X.T)
    covariance = np.eye(len(Y)) + X @ np.linalg.solve(penalty, X.T)
    return smoother @ Y, np.trace(X @ smoother), stats.multivariate_normal(cov=covariance).logpdf(Y)


def search(likelihood):
    return WeightSearch(likelihood, PENALTY, WEIGHTS, np.zeros(SIZE))


def assert_exact(path):
    for optimum in path:
        maximum, df, log_evidence = ridge(optimum.weight * PENALTY)
        assert optimum.converged
        assert_allclose(optimum.coefficients, maximum, atol=0.03)  # a step that gains little is not taken
        assert (optimum.df(), optimum.log_evidence) == pytest.approx((df, log_evidence), abs=0.02)


@pytest.mark.parametrize("sizes", [[8], [5, 3], [3, 3, 2]], ids=str)
def test_a_quadratic_from_any_point_is_exact_under_every_choice(sizes):
    penalties = [roughness(size, 1.0) for size in sizes]
    choices = Choices([smooth_part(penalty, WEIGHTS[j::5]) for j, penalty in enumerate(penalties)])
    quadratic = Quadratic(Linear()(np.linspace(-2, 3, SIZE)))
    maxima, log_evidences = quadratic.maxima(choices)
    for choice, weights in enumerate(choices.weights):
        maximum, df, log_evidence = ridge(block_diag(*map(np.multiply, weights, penalties)))
        assert_allclose(maxima[choice], maximum, atol=1e-9)
        assert quadratic.df(choices, choice) == pytest.approx(df)
        assert log_evidences[choice] == pytest.approx(log_evidence)


@pytest.mark.parametrize("sizes", [[8], [5, 3]], ids=str)
def test_a_few_steps_reach_the_likeliest_weights(sizes):
    likelihood = Linear()
    choices = Choices([smooth_part(roughness(size, 1.0), WEIGHTS) for size in sizes])
    scoring = Scoring(likelihood, choices, Quadratic(likelihood(np.zeros(SIZE)))).run()
    log_posterior = choices.log_priors + [ridge(penalty)[2] for penalty in choices.penalty(slice(None))]
    assert scoring.progress is Progress.CONVERGED
    assert log_posterior[scoring.choice] > log_posterior.max() - 0.5
    assert likelihood.calls <= 5


def test_a_search_and_a_whole_path_give_the_same_exact_optima():
    searched = search(Linear()).completed()
    whole = fit_path(Linear(), PENALTY, WEIGHTS, to_the_end=True)
    assert_exact(searched + whole)
    assert [optimum.weight for optimum in whole] == list(WEIGHTS)
    likeliest = max(WEIGHTS, key=lambda weight: ridge(weight * PENALTY)[2])
    assert likeliest in [optimum.weight for optimum in searched]


def test_scores_that_point_downhill_stall_at_the_start():
    stalled = search(Linear(of_gradient=-1)).run()
    assert stalled.progress is Progress.STALLED
    for optimum in stalled.completed():
        assert not optimum.converged
        assert not optimum.coefficients.any()


def test_steps_that_never_arrive_are_cut_short_and_not_begun_again():
    likelihood = Linear()
    far_away = np.full(SIZE, 1000.0)  # a step moves a coefficient by 3 at most
    (reached,) = WeightSearch(likelihood, PENALTY, WEIGHTS, far_away).completed()
    assert not reached.converged
    assert (reached.coefficients < 900).all()
    assert likelihood.calls < 70
