"""A fitted law's density, draws and mean, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import npgen


def fitted(values, law, **options):
    return npgen.fit_margins({"x": values}, law, **options)["x"]


@pytest.mark.parametrize(
    "truth",
    [
        stats.gamma(0.5),
        stats.norm(-3),
        stats.genextreme(-0.6),
        stats.lognorm(2),
        stats.lomax(1.2),
        stats.t(3),
    ],
)
def test_the_density_and_the_mean_are_those_of_its_parameters(truth):
    margin = fitted(truth.rvs(3000, random_state=1), truth.dist.name)
    same = truth.dist(**margin.params)
    assert margin.pdf([0.5, 2]) == pytest.approx(same.pdf([0.5, 2]))
    assert margin.mean() == pytest.approx(same.mean(), rel=1e-5, abs=1e-7)


def test_a_tail_that_is_too_heavy_has_no_finite_mean():
    assert fitted(stats.lomax(0.7).rvs(2000, random_state=1), "lomax").mean() == np.inf
    with pytest.raises(npgen.InputError, match="no mean"):
        fitted(stats.cauchy.rvs(size=500, random_state=1), "cauchy").mean()


@pytest.mark.parametrize("law", ["gamma", "pareto-tail"])
def test_draws_and_the_mean_keep_the_dry_days(law):
    rng = np.random.default_rng(0)
    rain = rng.gamma(2, size=4000) * (rng.random(4000) < 0.4)
    margin = fitted(rain, law)
    draws = margin.rvs((100, 500), rng=1)
    assert draws.shape == (100, 500)
    assert (draws == 0).mean() == pytest.approx(0.6, abs=0.02)
    assert [draws.mean(), margin.mean()] == pytest.approx([rain.mean()] * 2, rel=0.03)
    assert margin.rvs(random_state=1) == draws[0, 0]
