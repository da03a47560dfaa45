"""The default fit: its choice, its orientation and its generator."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.cli import main
from npgen.models.elliptical.copula import Elliptical

from ..made_series import with_serial_dependence
from ..truths import Tawn, censored_sample, chain

PENGUINS = npgen.datasets.load("penguins")
T = np.array([0.1, 0.5, 0.9])
TABLES = {
    "geds": lambda: npgen.Gumbel(2, 4).rvs(600, 1) * [1, 1, 1, -1],
    "tilted-spline": lambda: Tawn().rvs(600, 0) * [1, -1],
    "student": lambda: Elliptical(np.array([[1, 0.3], [0.3, 1]]), 3).rvs(1500, 0),
    "vine": lambda: chain(500, np.random.default_rng(0)),
}


def taus(rows):
    return pd.DataFrame(rows).corr("kendall").to_numpy()


def legends(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module", params=TABLES)
def case(request):
    data = TABLES[request.param]()
    return request.param, data, npgen.fit(data)


def test_it_chooses_the_truth_and_describes_the_data_as_given(case):
    model, data, fit = case
    assert (fit.model, fit.flip) == (model, ())
    assert "AIC" in fit.summary().partition("chosen")[2].partition("pairwise tau")[0]
    assert_allclose(taus(fit.copula.rvs(4000, 0)), taus(data), atol=0.05)
    assert fit.copula.tau == pytest.approx(taus(data)[np.triu_indices(data.shape[1], 1)].mean(), abs=0.03)
    assert fit.loglik == pytest.approx(fit.copula.logpdf(stats.rankdata(data, axis=0) / (fit.n + 1)).sum())


def test_the_generator_is_that_of_ged_and_says_so(case):
    model, data, fit = case
    geds = npgen.fit(data, "geds", flip=3 if model == "geds" else None)
    remark = "'x4' flipped" if model == "geds" else "answers come from"
    for name in ("generator", "inverse_generator", "lambda_function", "to_frame"):
        with pytest.warns(npgen.FitWarning, match=remark):
            assert_array_equal(getattr(fit.copula, name)(T), getattr(geds.copula, name)(T))
    label = "flip=['x4']" if model == "geds" else "the fit's model is"
    for ax in npgen.plot.diagnostics(fit).axes[:3]:
        assert any("GeD spline" in text and label in text for text in legends(ax))
    t, drawn = npgen.plot.lambda_function(data, fit).lines[1].get_data()
    assert_allclose(drawn, geds.copula.lambda_function(t))
    assert_allclose(npgen.plot.lambda_function(fit.copula).lines[0].get_ydata(), drawn)
    assert label in npgen.plot.spline(fit).get_title()


def test_bands_and_intervals_refit_the_generator(case):
    _, _, fit = case
    boot = npgen.bootstrap(fit, n_resamples=5, rng=0)
    with pytest.warns(npgen.FitWarning, match="this is the generator of"):
        band = boot.band("lambda", T)
    with pytest.warns(npgen.FitWarning, match="this is the generator of"):
        interval = boot.interval(lambda each: each.copula.lambda_function(T))
    for low, high in (band, interval):
        assert (low <= fit.copula.lambda_function(T)).all()
        assert (fit.copula.lambda_function(T) <= high).all()
        assert ((high - low > 1e-4) & (high - low < 0.15)).all()
    low, high = boot.interval("tau")
    assert low <= fit.copula.tau <= high < low + 0.2


@pytest.mark.parametrize("include_sample", [True, False])
def test_it_comes_back_with_its_generator(case, include_sample, tmp_path):
    _, _, fit = case
    npgen.save(fit, tmp_path / "fit.json", include_sample=include_sample)
    for copy in (npgen.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.summary() == fit.summary()
        assert_allclose(copy.copula.generator(T), fit.copula.generator(T))
        assert_array_equal(copy.copula.rvs(5, 0), fit.copula.rvs(5, 0))


def test_kendall_periods_and_design_events_match_a_count(case):
    _, _, fit = case
    dim = fit.copula.dim
    laws = [stats.norm()] * dim
    event = npgen.design_event(fit, 20, margins=laws)
    assert npgen.return_period(fit, event, margins=laws) == pytest.approx(20, rel=0.01)
    draws = fit.copula.rvs(40_000, 0)
    level = (draws <= stats.norm.cdf(event.to_numpy())).all(axis=1).mean()
    assert npgen.empirical_kendall(draws).sf(level) == pytest.approx(1 / 20, rel=0.12)
    assert len(npgen.plot.return_periods(fit, [5], columns=(0, dim - 1)).collections) == 2


def test_real_tables_keep_their_pairs_and_their_tails():
    drawn = npgen.simulate(npgen.fit(PENGUINS), 5000, rng=1)
    assert_allclose(drawn.corr("spearman"), PENGUINS.corr("spearman"), atol=0.06)
    pair = PENGUINS[["bill_depth", "flipper_length"]]
    for model in ("auto", "tilted-spline"):
        assert npgen.fit(pair, model).copula.tau == pytest.approx(-0.28, abs=0.02)
        lower, upper = npgen.fit(npgen.datasets.load("claims").iloc[:, :2], model).copula.tail_dependence
        assert upper > 0.3 > 0.15 > lower


@pytest.mark.parametrize(
    ("rows", "tau"),
    [
        (lambda rng: rng.normal(size=(1000, 50)), 0),
        (lambda rng: rng.dirichlet(np.ones(5), 300), -1 / 7),
        (lambda rng: rng.random((40, 30)), 0),
    ],
)
def test_the_radial_spline_stands_in_where_k_n_cannot_tell(rows, tau):
    data = rows(np.random.default_rng(0))
    fit = npgen.fit(data)
    assert (fit.model, fit.copula.tau) == ("radial-spline", pytest.approx(tau, abs=0.005))
    assert "stands in for GeD" in " ".join(fit.summary().split())
    with pytest.raises(npgen.InputError, match="cannot tell the generator"):
        npgen.fit(data, "geds")


def test_flips_that_were_asked_for_keep_their_meaning():
    data = npgen.Gumbel(2.5).rvs(400, 0) * [1, -1]
    for flip in (1, "auto"):
        fit = npgen.fit(data, flip=flip)
        assert (fit.model, fit.flip) == ("geds", ("x2",))
        assert fit.copula.tau == pytest.approx(-fit.oriented.tau) == pytest.approx(0.6, abs=0.05)
    assert "flipped" not in npgen.fit(data, flip=()).summary()
    times, flags = censored_sample(np.random.default_rng(0), npgen.Clayton(2, 3), 300, 0.3)
    lifetimes = npgen.fit(times, observed=flags)
    assert (lifetimes.model, len(lifetimes.flip)) == ("geds", 3)
    assert lifetimes.copula.tail_dependence.lower > 0.5


def test_an_option_of_ged_names_it():
    assert npgen.fit(TABLES["student"](), order=3).model == "geds"


def test_an_atom_is_kept_and_a_turned_one_is_followed():
    u, level, share = np.random.default_rng(1).random((3, 500))
    rows = np.column_stack([u, np.where(level < 0.6, 1 - u, 1 - share * u)])
    assert npgen.fit(rows).copula.kendall.cdf(0) == pytest.approx(0.6, abs=0.06)
    assert npgen.fit(rows * [1, -1]).copula.tau == pytest.approx(-taus(rows)[0, 1], abs=0.05)


def test_an_atom_does_not_excuse_a_generator_that_misses_the_rest():
    first, extra, level = np.random.default_rng(0).exponential(size=(3, 800))
    rows = np.column_stack([first, -first + 3 * extra * (level > 1) * (first > 0.7)])
    u = stats.rankdata(rows, axis=0)[:100] / 801
    empirical = (rows <= rows[:100, None]).all(axis=2).mean(axis=1)
    assert_allclose(npgen.fit(rows).copula.cdf(u), empirical, atol=0.045)


def test_serial_dependence_does_not_pass_for_a_departure():
    series = [with_serial_dependence(npgen.Gumbel(2), 1000, 0.9, seed) for seed in range(10)]
    assert [npgen.fit(each).model for each in series].count("geds") >= 9


def test_a_vine_is_tried_where_no_correlation_shows_the_need():
    rows = np.random.default_rng(0).normal(size=(400, 3))
    rows[:, 1] += 2 * rows[:, 0] ** 2
    assert npgen.fit(rows).model == "vine"


def test_a_short_wide_table_keeps_its_two_groups():
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(40, 2))[:, np.arange(30) % 2] + 0.3 * rng.normal(size=(40, 30))
    correlations = np.corrcoef(npgen.fit(rows).copula.rvs(2000, 0).T)
    assert correlations[::2, ::2].mean() > 0.75
    assert abs(correlations[::2, 1::2].mean()) < 0.3


def test_a_square_table_is_fitted_though_its_correlations_are_singular():
    assert abs(npgen.fit(np.random.default_rng(0).normal(size=(10, 10))).copula.tau) < 0.1


def test_a_study_scores_the_lambda_of_any_choice():
    table = npgen.study(
        npgen.Frank(-6), {"tilt": "tilted-spline"}, n=300, replications=2, scores="lambda", rng=1
    )
    assert table["mean"].iloc[-1] < 1e-3


def test_a_wide_vine_stops_where_its_trees_add_nothing():
    markov = 0.7 ** np.abs(np.subtract.outer(range(12), range(12)))
    fit = npgen.fit(Elliptical(markov).rvs(400, 0))
    assert fit.pairs.tree.max() <= 3


@settings(max_examples=10)
@given(st.lists(st.sampled_from([1, -1]), min_size=2, max_size=4), st.integers(0, 999))
def test_the_signs_of_the_columns_only_turn_the_fit(signs, seed):
    data = npgen.Clayton(3, len(signs)).rvs(300, seed)
    drawn = npgen.fit(data * signs).copula.rvs(3000, 0)
    assert_allclose(taus(drawn) * np.outer(signs, signs), taus(data), atol=0.1)


def test_all_four_corners_of_a_pair_are_given():
    fit = npgen.fit(npgen.Clayton(2).rvs(2000, 0) * [1, -1])
    assert (*fit.copula.tail_dependence, *fit.copula.opposite_tails) == pytest.approx(
        (0, 0, 2**-0.5, 0), abs=0.05
    )
    assert npgen.bootstrap(fit, n_resamples=5, rng=0).interval("lower_upper_tail").low > 0.5
    assert "lower-upper 0.7" in fit.summary()
    assert "lower-upper" not in npgen.fit(npgen.Clayton(2).rvs(200, 0)).summary()
    student = Elliptical(np.array([[1, -0.5], [-0.5, 1]]), 3)
    assert student.opposite_tails.lower_upper == pytest.approx(
        1 - student.cdf([1e-7, 1 - 1e-7]) / 1e-7, abs=0.01
    )
    assert npgen.Clayton(-1).opposite_tails == pytest.approx((1, 1))


def test_it_is_compared_resampled_and_run_by_command(acme, capsys):
    comparison = npgen.compare(acme, ["auto", "frank"], yardsticks=False)
    assert comparison.fits["auto"].model == npgen.fit(acme).model
    assert main(["fit", "--dataset", "penguins", "--columns", "bill_length,body_mass"]) == 0
    assert "beats one generator" in capsys.readouterr().out
    with pytest.raises(npgen.InputError, match="name the model that it chose"):
        npgen.fit_varying(acme, np.arange(60), "auto")
