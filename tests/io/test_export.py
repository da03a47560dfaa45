"""A copula in statsmodels, against that library's own families."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.distributions.copula.api import ClaytonCopula, CopulaDistribution, GumbelCopula

import npgen


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(npgen.Clayton(2), ClaytonCopula(2)), (npgen.Gumbel(1.5, 3), GumbelCopula(1.5, k_dim=3))],
)
def test_a_joint_law_agrees_with_the_same_family_of_statsmodels(ours, theirs):
    margins = [stats.norm(1, 2), stats.gamma(3), stats.t(5)][: ours.dim]
    joint = CopulaDistribution(npgen.to_statsmodels(ours), margins)
    reference = CopulaDistribution(theirs, margins)
    rows = joint.rvs(2000, None, None, 0)
    assert_array_equal(rows, joint.rvs(2000, None, None, 0))
    assert stats.kendalltau(*rows.T[:2]).statistic == pytest.approx(ours.tau, abs=0.04)
    assert_allclose(joint.cdf(rows), reference.cdf(rows))
    assert_allclose(joint.logpdf(rows), reference.logpdf(rows))
    assert_allclose(joint.pdf(rows[0]), reference.pdf(rows[:1])[0])


def test_a_flipped_fit_is_handed_over_in_the_datas_orientation():
    fit = npgen.fit(npgen.Clayton(2).rvs(500, 0) * [1, -1], flip=[1])
    draws = npgen.to_statsmodels(fit).rvs(2000, random_state=np.random.default_rng(0))
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(-0.5, abs=0.06)


def test_other_parameters_and_other_objects_are_refused():
    with pytest.raises(npgen.InputError, match="parameters are fixed"):
        npgen.to_statsmodels(npgen.Clayton(2)).cdf([0.5, 0.5], args=(3,))
    with pytest.raises(npgen.InputError, match="a copula or a fit"):
        npgen.to_statsmodels("clayton")
