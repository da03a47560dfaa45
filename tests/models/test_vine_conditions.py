"""Any columns of a vine can be given."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import npgen
from npgen.models.elliptical.copula import Elliptical
from npgen.models.vine.copula import VineCopula
from npgen.models.vine.engine import Engine, Pair

N = stats.norm()


@pytest.fixture(scope="module")
def gaussian():
    """A vine of 11 columns with only Gaussian edges, and the correlations that its density implies."""
    rng = np.random.default_rng(0)
    data = rng.standard_normal((300, 3)) @ rng.uniform(-1, 1, (3, 11)) + 0.8 * rng.standard_normal((300, 11))

    def gaussian_pairs(tree, edges):
        return [Pair(Elliptical(np.corrcoef(N.ppf(u).T))) for u in edges]

    vine = VineCopula(Engine.select_by(gaussian_pairs, stats.rankdata(data, axis=0) / 301, 10, np.ones(300)))
    axes = np.eye(11)
    depth = vine.logpdf(N.cdf(0 * axes[0])) - vine.logpdf(N.cdf(axes[:, None] + axes))
    precision = axes + depth - (np.diag(depth)[:, None] + np.diag(depth)) / 4
    return vine, np.linalg.inv(precision)


@pytest.mark.parametrize(
    "held", [[0, 5], [1, 4, 9], [0, 1, 2, 3, 5, 6, 7, 9, 10], [1, 2, 3, 4, 5, 6, 8, 9, 10]]
)
def test_draws_and_chances_match_the_gaussian_closed_form(gaussian, held):
    vine, matrix = gaussian
    free = np.setdiff1d(range(11), held)
    values = (np.linalg.cholesky(matrix) @ np.linspace(-1, 1.5, 11))[held]
    slopes = matrix[np.ix_(free, held)] @ np.linalg.inv(matrix[np.ix_(held, held)])
    mean = slopes @ values
    spread = np.sqrt(np.diag(matrix[np.ix_(free, free)] - slopes @ matrix[np.ix_(held, free)]))
    how = {"given": dict(zip(held, values, strict=True)), "margins": [N] * 11}
    draws = npgen.simulate(vine, 1500, rng=0, **how).to_numpy()[:, free]
    assert min(stats.kstest(column, "norm").pvalue for column in ((draws - mean) / spread).T) > 1e-3
    assert npgen.probability(vine, {int(free[0]): (mean[0] + spread[0], None)}, **how) == pytest.approx(
        N.sf(1), rel=0.03
    )


@pytest.mark.parametrize("truncate", [None, 1])
def test_every_pair_of_stocks_can_be_held_even_at_a_tie(eustocks, truncate):
    vine = npgen.fit_vine(eustocks[:600], truncate=truncate)
    plain = npgen.simulate(vine, 100_000, rng=0)
    for first, second in combinations(eustocks, 2):
        other = next(name for name in eustocks if name not in (first, second))
        near = plain[other][(plain[first] == 0) & ((plain[second] - 0.003).abs() < 0.001)]
        draws = npgen.simulate(vine, 1000, given={first: 0, second: 0.003}, rng=0)
        assert stats.ks_2samp(draws[other], near).pvalue > 1e-4
    both = npgen.probability(vine, {"DAX": (0, None)}, given={"SMI": 0, "CAC": 0})
    assert both == pytest.approx((plain.DAX[(plain.SMI == 0) & (plain.CAC == 0)] > 0).mean(), abs=0.08)


def test_a_column_that_nearly_copies_another():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((500, 2))
    vine = npgen.fit_vine(np.c_[x, x[:, 0] + 1e-3 * rng.standard_normal(500)])
    assert vine.pairs.tau["x1, x3"] > 0.99


def test_ten_rows_join_the_most_dependent_pairs():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((10, 2))
    data = np.c_[x, x + 0.3 * rng.standard_normal((10, 2))]
    assert {"x1, x3", "x2, x4"} <= set(npgen.fit_vine(data).pairs.query("tree == 1").index)


def test_a_vines_advice_can_be_followed(monkeypatch):
    monkeypatch.setattr("npgen.numerics.scoring._MAX_STEPS", 1)
    rng = np.random.default_rng(1)
    u = rng.random(1500)
    near_copies = np.c_[u, u + 1e-4 * rng.standard_normal(1500)]
    with pytest.warns(npgen.FitWarning) as record:
        vine = npgen.fit_vine(near_copies)
        npgen.probability(vine, {0: (np.sort(u)[-2], None), 1: (None, 0.9)})
    said = " ".join(str(warning.message) for warning in record)
    assert "the radial spline's optimiser did not converge" in said
    assert "extrapolation" in said
    assert not [word for word in ("start=", "penalty=") if word in said]
