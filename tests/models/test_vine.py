import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr

import npgen
from npgen.cli import main
from npgen.inference.resampling import Resampler

from ..truths import TIES, Tawn, TwoPoint, chain, chain_logpdf, elliptical, with_limits


@pytest.fixture(scope="module")
def data():
    u = chain(700, np.random.default_rng(0))
    return pd.DataFrame({"c": u[:, 2], "a": u[:, 0], "d": 1 - u[:, 3], "b": u[:, 1]})


@pytest.fixture(scope="module")
def vine(data):
    return npgen.fit_vine(data)


def test_it_finds_generators_in_no_family_in_any_order_and_orientation(vine, data):
    first = vine.pairs.query("tree == 1")
    assert {"".join(sorted(pair)) for pair in first["columns"]} == {"ab", "bc", "cd"}
    assert set(first.model) == {"radial-spline"}
    assert_allclose(
        first.tau,
        [stats.kendalltau(*data[list(pair)].T.values).statistic for pair in first["columns"]],
        atol=0.03,
    )
    u = chain(4000, np.random.default_rng(1))
    assert np.mean(chain_logpdf(u) - vine.copula.logpdf(np.c_[u[:, 2], u[:, 0], 1 - u[:, 3], u[:, 1]])) < 0.09
    assert vine.loglik == pytest.approx(vine.copula.logpdf(data.rank() / 701).sum())
    assert (vine.aic, vine.bic) == pytest.approx(
        (2 * vine.df - 2 * vine.loglik, np.log(700) * vine.df - 2 * vine.loglik)
    )
    assert [set(fit.columns) for fit in vine.fits.values()][:3] == [set(pair) for pair in first["columns"]]


def test_draws_have_uniform_margins_and_the_datas_taus(vine, data):
    draws = vine.copula.rvs(5000, 0)
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in draws.T)
    assert_allclose(stats.spearmanr(draws).statistic, stats.spearmanr(data).statistic, atol=0.07)


def test_the_density_integrates_to_one():
    copula = npgen.fit_vine(npgen.Joe(1.5, 3).rvs(400, 0) * [1, -1, 1]).copula
    assert copula.pdf(stats.qmc.Sobol(3, rng=0).random_base2(17)).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("tie", [np.array, TIES["70% zeros"]])
@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_a_pair_is_the_radial_spline(signs, tie):
    data = tie(npgen.Joe(3).rvs(600, 0)) * signs
    vine = npgen.fit_vine(data)
    fit = npgen.fit(data, "radial-spline", flip=vine.pairs.flip.iloc[0])
    u = np.random.default_rng(0).random((50, 2))
    assert_allclose(
        vine.copula.logpdf(u),
        fit.copula.logpdf(np.where(np.isin(fit.columns, fit.flip), 1 - u, u)),
        atol=1e-9,
    )
    assert (vine.loglik, vine.df) == pytest.approx((fit.loglik, fit.df), rel=1e-12)


def test_elliptical_and_independent_pairs_compete():
    rng = np.random.default_rng(0)
    pairs = npgen.fit_vine(np.c_[elliptical([0.6], 3, 1500, rng), rng.random(1500)]).pairs
    assert pairs.model["x1, x2"] == "student"
    assert pairs.upper_tail["x1, x2"] == pytest.approx(2 * stats.t.cdf(-1, 4), abs=0.06)
    assert "independence" in set(pairs.model)


def test_ties_are_intervals_in_every_tree():
    u = ndtr(elliptical([0.7, 0.7, 0.2], None, 1200, np.random.default_rng(0)))
    vine = npgen.fit_vine(np.c_[u[:, 0], np.maximum(u[:, 1], 0.5), np.ceil(4 * u[:, 2])])
    partial = (0.2 - 0.49) / 0.51
    assert_allclose(vine.pairs.tau, 2 / np.pi * np.arcsin([0.7, 0.7, partial]), atol=0.05)


def test_truncation_jobs_and_row_order(vine, data):
    short = npgen.fit_vine(data[::-1], truncate=1, n_jobs=2)
    pd.testing.assert_frame_equal(short.pairs.sort_index(), vine.pairs[:3].sort_index())
    assert npgen.simulate(short, 5, given={"a": 0.3}, rng=0).shape == (5, 4)


@pytest.mark.parametrize("given", [{"a": (0.8, None)}, {"a": (0.6, None), "d": (None, 0.5)}, {"b": 0.7}])
def test_conditions_and_chances_match_filtered_draws(vine, given):
    plain = npgen.simulate(vine, 100_000, rng=0)
    for name, part in given.items():
        low, high = part if isinstance(part, tuple) else (part - 0.015, part + 0.015)
        plain = plain[plain[name].between(low or 0, high or 1)]
    assert stats.ks_2samp(npgen.simulate(vine, 2000, given=given, rng=1).c, plain.c).pvalue > 1e-3
    assert npgen.probability(vine, {"c": (0.6, None)}, given=given) == pytest.approx(
        (plain.c > 0.6).mean(), abs=0.025
    )


def test_what_simulation_cannot_do_is_said(vine):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((200, 1)) + 0.15 * rng.standard_normal((200, 3))
    near_copies = npgen.fit_vine(data, truncate=1)
    assert "x1, x2" not in near_copies.pairs.index  # an edge would have a formula
    apart = {0: 2, 1: -2}
    with pytest.warns(npgen.FitWarning, match="cannot resolve this event: .* draws were worth"):
        npgen.probability(near_copies, {2: (0, None)}, given=apart)
    with pytest.warns(npgen.FitWarning, match="only by resampling.*may be off by"):
        npgen.simulate(near_copies, 100, given=apart, rng=0)
    with pytest.warns(npgen.FitWarning, match="below 1e-09 as 0"):
        npgen.probability(vine, {"a": (7, None), "b": (7, None)}, margins=[stats.norm()] * 4)


@pytest.mark.parametrize("include_sample", [True, False])
def test_it_comes_back_and_plots(vine, include_sample, tmp_path):
    npgen.save(vine, tmp_path / "vine.json", include_sample=include_sample)
    for copy in (npgen.load(tmp_path / "vine.json"), pickle.loads(pickle.dumps(vine))):
        assert copy.summary() == vine.summary()
        assert_array_equal(copy.copula.rvs(5, 0), vine.copula.rvs(5, 0))
    figure = npgen.plot.diagnostics(npgen.load(tmp_path / "vine.json"))
    first_tree = vine.pairs[vine.pairs.tree == 1]
    assert [ax.get_title() for ax in figure.axes[:3]] == [
        f"{edge.model}, tau = {edge.tau:.2f}" for edge in first_tree.itertuples()
    ]
    for ax, tau in zip(figure.axes[3:6], first_tree.tau, strict=True):
        t, heights = ax.lines[-1].get_data()
        assert 1 + 4 * np.trapezoid(heights, t) == pytest.approx(tau, abs=0.02)
    assert {text.get_text() for text in figure.axes[-1].texts} == set(map(str, vine.columns))


def test_censored_lifetimes():
    truth = npgen.Clayton(2, 3)
    rng = np.random.default_rng(0)
    times = -np.log(truth.rvs(1000, rng))
    limits = rng.exponential(2, (1000, 3))
    arguments = {"data": np.minimum(times, limits), "observed": times <= limits}
    vine = npgen.fit_vine(**arguments, survival=True)
    plain = npgen.fit_vine(**arguments, survival=False)
    assert_allclose(vine.pairs.tau, [0.5, 0.5, 0.25], atol=0.06)
    assert vine.copula.cdf([0.2, 0.2, 0.2]) == pytest.approx(truth.cdf([0.2, 0.2, 0.2]), abs=0.015)
    assert_array_equal(vine.oriented.rvs(5, 0), plain.copula.rvs(5, 0))
    assert vine.loglik == pytest.approx(npgen.fit(model="clayton", **arguments).loglik, abs=15)


def test_detection_limits():
    truth = npgen.Clayton(2, 3)
    rng = np.random.default_rng(0)
    vine = npgen.fit_vine(**with_limits(truth.rvs(1000, rng), rng))
    assert_allclose(vine.pairs.tau, [0.5, 0.5, 0.25], atol=0.06)
    assert "not detected" in vine.summary()


@pytest.mark.parametrize("partial", [0, 0.4])
@pytest.mark.parametrize(("tie", "dry"), [(lambda u: np.maximum(u - 0.7, 0), 0.7), (np.round, 0.5)])
def test_a_wide_tie_is_not_counted_twice(tie, dry, partial):
    r = 0.64 + 0.36 * partial
    x = tie(ndtr(elliptical([0.8, r, 0.8], None, 6000, np.random.default_rng(0))))
    both = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(stats.norm.isf([dry, dry]))
    chance = npgen.probability(npgen.fit_vine(x), {2: (0, None)}, given={0: (0, None)})
    assert chance == pytest.approx(np.mean(x[x[:, 0] > 0, 2] > 0), abs=0.015)
    assert chance == pytest.approx(both / (1 - dry), abs=0.025)


def test_a_vine_of_two_columns_answers_as_its_edge():
    vine = npgen.fit_vine(npgen.Joe(3).rvs(300, 0) * [-1, 1])
    (edge,) = vine.fits.values()
    for answer in (
        lambda fit: npgen.return_period(fit, [-0.2, 0.7]),
        lambda fit: npgen.critical_level(fit, 10),
        lambda fit: npgen.design_event(fit, 5, kind="and"),
        lambda fit: npgen.probability(fit, {0: (-0.3, None)}, given={1: 0.5}),
        lambda fit: npgen.gof(fit, statistic="radial", n_resamples=9, rng=0).statistic,
        lambda fit: npgen.plot.generator(fit).lines[0].get_ydata(),
        lambda fit: npgen.plot.departure(fit).images[0].get_array(),
    ):
        assert_allclose(answer(vine), answer(edge), rtol=1e-9)
    assert (vine.copula.tau, vine.copula.rho) == (-edge.copula.tau, -edge.copula.rho)
    low, high = npgen.bootstrap(vine, n_resamples=19, rng=0).band("lambda", 0.5)
    assert low < edge.copula.lambda_function(0.5) < high


def test_the_bootstrap_of_a_vine(data):
    vine = npgen.fit_vine(data.iloc[:150, :3], truncate=1)
    boots = [npgen.bootstrap(vine, n_resamples=19, n_jobs=jobs, rng=0) for jobs in (1, 2)]
    taus = [boot.replicates(lambda fit: fit.pairs.tau) for boot in boots]
    assert_array_equal(*taus)
    assert taus[0].shape == (19, 2)
    low, high = boots[0].interval(lambda fit: npgen.probability(fit, {"a": (0.5, None), "c": (0.5, None)}))
    assert high - 0.25 < low < (data[:150][["a", "c"]] > 0.5).all(axis=1).mean() < high


def test_a_failed_check_points_to_the_default():
    result = npgen.check_archimedean(
        elliptical([0.8, 0.3, 0.3], None, 300, np.random.default_rng(0)), n_resamples=19, rng=0
    )
    assert "no model named" in str(result)
    assert "no model named" not in str(npgen.check_archimedean(TwoPoint().rvs(100, 0), n_resamples=19, rng=0))


def test_the_command_line(data, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data[:200].to_csv("data.csv", index=False)
    assert (
        main(["fit", "data.csv", "--model", "vine", "--truncate", "1", "--json", "--save", "vine.json"]) == 0
    )
    assert len(json.loads(capsys.readouterr().out)["pairs"]) == 3
    assert main(["simulate", "vine.json", "-n", "4", "--given", "a>0.9"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 5


@pytest.mark.parametrize("columns", ["cadb", "bd"])
def test_and_and_or_periods_match_counts(vine, columns):
    above = npgen.simulate(vine, 200_000, rng=0)[list(columns)] > 0.45
    for kind, counted in [("and", above.all(axis=1)), ("or", above.any(axis=1))]:
        period = npgen.return_period(vine, dict.fromkeys(columns, 0.45), kind=kind)
        assert 1 / period == pytest.approx(counted.mean(), rel=0.03)


def test_a_rare_or_period_keeps_its_digits():
    vine = npgen.fit_vine(npgen.Gumbel(2).rvs(500, 0), margins="uniform")
    (edge,) = vine.fits.values()
    exact = npgen.return_period(edge, [1 - 1e-6] * 2, kind="or")
    assert npgen.return_period(vine, [1 - 1e-6] * 2, kind="or") == pytest.approx(exact, rel=0.02)


def deep_tied_edge(n):
    u = npgen.Joe(3, 3).rvs(n, 0)
    return npgen.fit_vine(np.c_[u[:, 0], np.maximum(u[:, 1], 0.6), np.maximum(u[:, 2], 0.6)])


def test_a_deep_tied_edge_keeps_its_widths_when_saved(tmp_path):
    vine = deep_tied_edge(600)
    npgen.save(vine, tmp_path / "vine.json", include_sample=True)
    edges = [list(copy.fits.values())[-1] for copy in (vine, npgen.load(tmp_path / "vine.json"))]
    assert "|" in list(vine.fits)[-1]
    first, second = (npgen.bootstrap(edge, n_resamples=19, rng=0).interval("tau") for edge in edges)
    assert first == second
    assert np.ptp(first) < 0.25


def test_a_deep_tied_edge_keeps_its_widths_in_subsets_and_resamples():
    edge = list(deep_tied_edge(3000).fits.values())[-1]
    sample = edge._fitted.sample
    recipe = edge._fitted.recipe
    assert recipe(sample.subset(slice(None))).copula.tau == pytest.approx(edge.copula.tau, abs=1e-6)
    taus = [recipe(Resampler(edge.copula, sample)(seed).sample).copula.tau for seed in range(10)]
    assert np.mean(taus) == pytest.approx(edge.copula.tau, abs=0.02)


@pytest.mark.parametrize("tie", [np.array, lambda u: np.round(u, 2)])
def test_a_lopsided_edge_is_tilted(tie, tmp_path):
    def draw(n, seed):
        u = Tawn().rvs(n, seed)
        return np.c_[
            u[:, 1],
            npgen.Frank(4).inverse_rosenblatt(np.c_[u[:, 1], np.random.default_rng(seed + 9).random(n)])[
                :, 1
            ],
            u[:, 0],
        ]

    vine = npgen.fit_vine(tie(draw(1000, 0)))
    fresh = draw(4000, 1)
    assert vine.pairs.model["x1, x3"] == "tilted-spline"
    truth = Tawn().logpdf(fresh[:, [2, 0]]) + npgen.Frank(4).logpdf(fresh[:, :2])
    assert np.mean(truth - vine.copula.logpdf(fresh)) < 0.03
    draws = vine.copula.rvs(20_000, 0)
    for point in ([0.8, 0.6], [0.6, 0.8]):
        assert (draws[:, [2, 0]] < point).all(axis=1).mean() == pytest.approx(
            Tawn().cdf(np.array(point)), abs=0.012
        )
    npgen.save(vine, tmp_path / "vine.json", include_sample=True)
    assert_array_equal(npgen.load(tmp_path / "vine.json").copula.rvs(5, 0), vine.copula.rvs(5, 0))
    panels = np.reshape(npgen.plot.diagnostics(vine).axes[:4], (2, 2))
    pair, of_lambda = panels[:, vine.pairs.index.get_loc("x1, x3")]
    assert pair.get_title() == f"tilted-spline, tau = {vine.pairs.tau['x1, x3']:.2f}"
    of_data, of_model = (line.get_ydata() for line in of_lambda.lines)
    assert_allclose(of_model, of_data, atol=0.04)
