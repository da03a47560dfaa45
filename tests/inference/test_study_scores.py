"""Studies of estimators that return copulas and Kendall distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import npgen
from npgen.models.elliptical.copula import Elliptical

TRUTH = npgen.Clayton(2)


def means(estimator, scores, truth=TRUTH):
    table = npgen.study(truth, {"it": estimator}, n=30, replications=4, scores=scores, rng=0)
    return table.set_index("quantity")["mean"]


def test_the_named_scores_of_independence_have_closed_forms():
    found = means(lambda x: npgen.Independence(), ["loss", "kendall", "lambda", "corners"])
    squared = quad(lambda t: (t * np.log(t) + t * (1 - t**2) / 2) ** 2, 0, 1)[0]
    p = np.array([0.01, 0.001])
    corners = (
        np.append((2 / p**2 - 1) ** -0.5, 2 * p - 1 + (2 / (1 - p) ** 2 - 1) ** -0.5) / np.tile(p, 2) ** 2
    )
    assert_allclose(
        found[["kendall", "lambda", "corners"]], [squared, squared, np.log(corners).mean()], rtol=1e-5
    )
    assert found["loss"] == pytest.approx(TRUTH.logpdf(TRUTH.rvs(10**5, 1)).mean(), abs=0.02)
    assert found["tau"] == 0


def test_a_k_is_scored_through_its_copula_and_a_flipped_fit_in_the_datas_orientation():
    truth = npgen.Frank(4, 4)
    found = means(lambda x: truth.kendall, ["loss", "kendall", "lambda"], truth)
    assert_allclose(found, [truth.tau, 0, 0, 0], atol=1e-4)
    plain, flipped = (means({"model": "frank", "flip": flip}, "loss")["loss"] for flip in ((), 0))
    assert flipped == pytest.approx(plain, abs=1e-4)


def test_any_copula_is_a_truth_and_any_function_a_score():
    truth = Elliptical(np.array([[1, 0.5], [0.5, 1]]))
    found = means(lambda x: npgen.Gumbel(2), {"gap": lambda own, true: own.tau - true.tau}, truth)
    assert found["gap"] == pytest.approx(0.5 - 1 / 3)


def test_a_score_that_fails_leaves_the_others_and_scores_change_no_other_row():
    how = {"n": 30, "replications": 3, "rng": 0}
    with pytest.warns(npgen.FitWarning, match="'gnz' failed on the score 'loss' in 3 of 3 runs.*singular"):
        table = npgen.study(TRUTH, ["gnz", "clayton"], scores=["loss", "kendall"], **how)
    assert table.query("estimator == 'gnz'").failures.tolist() == [0, 3, 0]
    plain = npgen.study(TRUTH, ["gnz", "clayton"], **how)
    assert table.query("quantity in ('tau', 'theta')").reset_index(drop=True).equals(plain)
    with pytest.raises(npgen.InputError, match="unknown score 'aic'"):
        npgen.study(TRUTH, "gnz", scores="aic", **how)


@pytest.mark.parametrize(("scores", "quantity", "measure"), [("loss", "loss", "mean"), (None, "tau", "mse")])
def test_the_plot_shows_the_table(scores, quantity, measure):
    table = npgen.study(TRUTH, ["frank", "gumbel"], n=[40, 20], replications=3, scores=scores, rng=0)
    (ax,) = npgen.plot.study(table).axes
    rows = table[(table.quantity == quantity) & (table.estimator == "gumbel")].sort_values("n")
    line, _, (bars,) = ax.containers[1]
    assert_allclose(line.get_xydata(), rows[["n", measure]])
    assert_allclose(np.ptp(bars.get_segments(), axis=1)[:, 1], 4 * rows[f"{measure}_se"])
