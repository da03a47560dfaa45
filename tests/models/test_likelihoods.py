"""The two likelihoods that go round `log_masses`, for their derivatives, give the values that it does."""

import numpy as np
import pytest

import npgen
from npgen.estimation.likelihood import loglik
from npgen.models.radial.copula import RadialCopula
from npgen.models.radial.likelihood import radial_likelihood
from npgen.models.radial.p_spline import Grid, spline_of_scores
from npgen.models.radial.starts import radial_fit
from npgen.models.tilted.model import Tilting
from npgen.sample.validation import prepare

from ..truths import TIES, Tawn

COLUMNS = {"untied": np.array, "zeros": TIES["70% zeros"], "ratings": TIES["Five ratings"]}


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("dim", [2, 4])
def test_the_radial_likelihood(kind, dim):
    sample = prepare(COLUMNS[kind](npgen.Gumbel(2, dim).rvs(300, 0)))
    grid = Grid(npgen.Frank(5, dim))
    r = grid.nodes(3000)
    basis = spline_of_scores(grid.score(r), 3, np.eye(12))
    coefficients = np.sin(np.arange(12))
    own = radial_likelihood(sample.boxes, r, grid.log_density(r), basis)(coefficients).loglik
    copula = RadialCopula(r, grid.log_density(r) + basis @ coefficients, dim)
    assert own == pytest.approx(loglik(copula, sample), abs=0.05)


@pytest.mark.parametrize(("kind", "tolerance"), [("untied", 0.01), ("zeros", 0.25), ("ratings", 0.25)])
def test_the_gain_of_a_tilt(kind, tolerance):
    """A wide tie is averaged over a dozen draws, so its gain is only near the exact one."""
    sample = prepare(COLUMNS[kind](Tawn().rvs(2000, 0)))
    start = radial_fit(sample).copula
    tilting = Tilting(sample, start, 0.004)
    exact = loglik(tilting.balanced().copula, sample) - loglik(start, sample)
    assert exact > 10
    assert tilting.net_gain + tilting.df == pytest.approx(exact, rel=tolerance)
