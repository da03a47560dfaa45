"""What a researcher uses to judge estimators, against values that are known."""

import numpy as np
import pytest
from scipy import stats

import npgen
from npgen.series.blocks import Blocks


def test_a_study_scores_a_flipped_fit_in_the_truths_orientation():
    flipped = {"model": "gumbel", "flip": [0]}
    table = npgen.study(npgen.Frank(-5), {"flipped": flipped}, n=[300], replications=4, rng=0)
    assert table["mean"].iloc[0] == pytest.approx(npgen.Frank(-5).tau, abs=0.08)


def test_an_estimator_of_ones_own_is_bootstrapped_in_the_datas_units():
    data = stats.norm(100, 15).ppf(npgen.Frank(5).rvs(400, 0))
    mine = {"mine": lambda rows: npgen.Frank(rows[:, 0].mean() / 20)}
    boot = npgen.bootstrap(npgen.compare(data, mine, criterion="md", folds=0).best, n_resamples=99, rng=0)
    means = 20 * boot.replicates(lambda fit: fit.copula.params["theta"])
    assert means.mean() == pytest.approx(data[:, 0].mean(), abs=0.3)
    assert means.std() == pytest.approx(15 / 20, rel=0.25)


def test_allowing_for_memory_never_shrinks_an_error():
    values = np.tile([1.0, -1.0], 200)  # whose blocks all have the same mean
    assert Blocks.along(np.arange(400), 10).variance_of_mean(values) == pytest.approx(1 / 399)


@pytest.mark.filterwarnings("ignore::npgen.FitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_negative_clayton_wins_on_its_own_data(seed):
    comparison = npgen.compare(npgen.Clayton(-0.3).rvs(500, rng=seed), ["clayton", "frank", "radial-spline"])
    assert comparison.best.model == "clayton"
    assert "A named family will do: clayton" in comparison.verdict
