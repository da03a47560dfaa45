"""A pair whose K has an atom at 0, against the closed forms of Nelsen's table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kendalltau

import npgen
from npgen.checks.generator import atom_in
from npgen.cli import main
from npgen.kendall.empirical import kendall_of
from npgen.sample.validation import prepare

from ..textbook import Textbook

TRUTH = Textbook(2, 1.5)  # phi = (1 - t)^1.5, and K = (2 + t) / 3
T = np.linspace(0, 0.95, 20)


def rows(truth=TRUTH, n=1000, seed=0):
    return truth.rvs(n, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def fit():
    return npgen.fit(rows())


class Line:
    def __init__(self, dim=2):
        self.dim = dim

    def cdf(self, t):
        return (2 + np.asarray(t)) / 3


def test_recover_gives_the_generator_of_a_k_with_an_atom():
    copula = npgen.recover(Line())
    assert_allclose(copula.generator(T), (2 * (1 - T)) ** 1.5, rtol=1e-6)
    assert copula.tau == pytest.approx(-1 / 3)
    assert not copula.has_density
    u, v = copula.rvs(5000, 0).T
    assert np.isclose((1 - u) ** 1.5 + (1 - v) ** 1.5, 1, atol=1e-5).mean() == pytest.approx(2 / 3, abs=0.02)


def test_an_atom_in_three_columns_is_refused():
    with pytest.raises(npgen.InputError, match="only for a pair"):
        npgen.recover(Line(3))


@pytest.mark.parametrize("truth", [TRUTH, Textbook(2, 6), Textbook(7, 0.4), Textbook(8, 2), Textbook(18, 2)])
def test_the_default_finds_the_atom_and_the_samples_tau(truth):
    data = rows(truth)
    fit = npgen.fit(data)
    assert fit.copula.kendall.cdf(0) == pytest.approx(truth.atom, abs=0.05)
    assert fit.copula.tau == pytest.approx(kendalltau(*data.T).statistic, abs=0.02)
    assert fit.warnings == ()


@pytest.mark.filterwarnings("ignore::npgen.FitWarning")
@pytest.mark.parametrize("truth", [Textbook(1, -0.7), Textbook(15, 1.3), Textbook(19, 4), Textbook(20, 1.5)])
def test_a_steep_generator_gets_neither_an_atom_nor_a_false_alarm(truth):
    fit = npgen.fit(rows(truth))
    assert fit.copula.has_density
    assert not any("no generator" in warning for warning in fit.warnings)


def test_the_three_steps_find_it_too(fit):
    copula = npgen.recover(npgen.fit_spline(npgen.empirical_kendall(rows())))
    assert copula.tau == pytest.approx(fit.copula.tau)


def test_the_summary_gives_the_share_and_a_likelihood_is_refused(fit):
    assert f"K(0) = {fit.copula.kendall.cdf(0):.3f}" in fit.summary()
    with pytest.raises(npgen.InputError, match="no density"):
        _ = fit.aic


@pytest.mark.parametrize("start", [None, "frank"])
def test_the_radial_spline_names_the_model_that_can_have_one(start):
    with pytest.warns(npgen.FitWarning, match="cannot have an atom; the GeD spline"):
        radial = npgen.fit(rows(n=300), "radial-spline", start=start)
    assert len(radial.warnings) == 1


def test_compare_ranks_it_first():
    comparison = npgen.compare(rows(n=300), ["clayton", "geds"])
    assert comparison.best.model == "geds"
    assert "atom at 0" in comparison.verdict


def test_its_intervals_hold_the_truth(fit):
    boot = npgen.bootstrap(fit, n_resamples=39, rng=0)
    low, high = boot.interval("tau")
    assert -0.45 < low < -1 / 3 < high < -0.2
    low, high = boot.interval(lambda each: each.copula.kendall.cdf(0))
    assert 0.58 < low < 2 / 3 < high < 0.75


def test_a_flip_is_chosen_that_shows_the_atom():
    assert npgen.fit(rows(Textbook(2, 6), 400) * [-1, 1], flip="auto").flip == ("x1",)


def test_probabilities_count_the_rows_on_the_curve(fit):
    chance = npgen.probability(fit, {"x1": (None, 0.5), "x2": (None, 0.6)})
    assert chance == pytest.approx(TRUTH.cdf(np.array([[0.5, 0.6]]))[0], abs=0.02)


def test_it_is_saved_and_opened_whole(fit, tmp_path):
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    same = npgen.load(tmp_path / "fit.json")
    assert same.summary() == fit.summary()
    assert_allclose(same.copula.generator(T), fit.copula.generator(T), rtol=0)


def test_the_command_line_reports_it(tmp_path, capsys):
    np.savetxt(tmp_path / "pair.csv", rows(n=300), delimiter=",", header="u,v", comments="")
    assert main(["fit", str(tmp_path / "pair.csv")]) == 0
    assert "lies on the curve" in capsys.readouterr().out


def test_its_k_is_drawn_from_the_atom_upwards(fit):
    curves = [line.get_xydata() for line in npgen.plot.kendall(fit).lines]
    assert any(np.allclose(xy[1:, 1], (2 + xy[1:, 0]) / 3, atol=0.04) and len(xy) > 50 for xy in curves)
    assert len(npgen.plot.diagnostics(fit).axes) >= 4


@pytest.mark.parametrize("curve", ["kendall", "lambda"])
def test_the_band_at_0_is_the_atoms_interval(fit, curve):
    low, high = np.abs(npgen.bootstrap(fit, n_resamples=39, rng=0).band(curve, 0))
    assert 0.04 < abs(high - low) < 0.09  # a share of 1,000 rows has 0.058
    assert min(low, high) < 2 / 3 < max(low, high)


def test_rounding_that_blurs_the_curve_is_warned_of():
    with pytest.warns(npgen.FitWarning, match="its share is too low"):
        npgen.fit(rows().round(4))


@pytest.mark.parametrize("name", ["fitted", "clayton"])
def test_kendall_periods_of_the_other_corner_where_k_reaches_1_early(fit, name):
    copula = fit.copula if name == "fitted" else npgen.Clayton(-0.8)
    draws = copula.rvs(200_000, 0)
    levels = 1 - draws.sum(axis=1) + copula.cdf(draws)
    for period in (3, 10, 100):
        level = npgen.critical_level(copula, period, below=[0, 1])
        assert 1 / np.mean(levels > level) == pytest.approx(period, rel=0.1)


def test_a_spline_that_varies_says_that_it_cannot_have_one():
    with pytest.warns(npgen.FitWarning, match="cannot have an atom"):
        npgen.fit_varying(rows(Textbook(2, 6), 400), np.random.default_rng(1).random(400))


@pytest.mark.parametrize("flip", [None, [1]])
def test_the_shortcut_past_k_n_misses_no_atom(flip):
    # At these sizes the atom is on the edge of showing.
    tables = [rows(n=n, seed=n) * [1, -1 if flip else 1] for n in range(30, 300, 10)]
    samples = [prepare(table, flip=flip) for table in tables]
    shown = [kendall_of(sample).shown_atom for sample in samples]
    assert 0 < np.count_nonzero(shown) < len(shown)
    assert [atom_in(sample) for sample in samples] == shown
