import json

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from hypothesis import given, strategies as st
from scipy import stats

import npgen
from npgen.cli import main
from npgen.sklearn import CopulaDensity

from ..truths import stratified

TRUTH = npgen.Gumbel(2)
GAMMA = stats.gamma(3)
MODELS = ["auto", "geds", "radial-spline", "tilted-spline", "gumbel", "gaussian", "student", "vine"]


def both_high(u):
    return u.min(axis=1) > 0.7


@pytest.fixture(scope="module")
def sample():
    u, weights = stratified(TRUTH, 2500, np.random.default_rng(1), is_chosen=both_high)
    return GAMMA.ppf(u), weights


def as_seen(kind, x):
    rng = np.random.default_rng(2)
    limits = rng.uniform(2, 12, x.shape)
    return {
        "plain": (x, {}),
        "counts": (np.floor(x), {}),
        "gaps": (np.where(rng.random(x.shape) < [0, 0.2], np.nan, x), {"missing": "use"}),
        "censored": (np.minimum(x, limits), {"observed": x <= limits, "survival": False}),
        "limits": (np.maximum(x, 1.2), {"detected": x >= 1.2}),
    }[kind]


@pytest.mark.parametrize("kind", ["plain", "counts", "gaps", "censored", "limits"])
@pytest.mark.parametrize("model", MODELS)
def test_weights_undo_the_sampling(sample, model, kind):
    x, weights = sample
    data, how = as_seen(kind, x)
    fit = npgen.fit(data, model, weights=weights, **how)
    assert fit.copula.tau == pytest.approx(0.5, abs=0.035)
    edge = 5 - 1e-9 if kind == "counts" else 5
    chance = 1 - 2 * GAMMA.cdf(5) + TRUTH.cdf([GAMMA.cdf(5)] * 2)
    found = npgen.probability(fit, {"x1": (edge, None), "x2": (edge, None)})
    assert found == pytest.approx(chance, rel=0.25 if model in ("gaussian", "student") else 0.15)


def test_without_them_that_sample_misleads(sample):
    assert npgen.probability(npgen.fit(sample[0]), {"x1": (5, None), "x2": (5, None)}) > 0.18  # for 0.079


@pytest.mark.parametrize(
    ("n", "dim", "tolerance"), [(60, 2, 1e-9), (300, 4, 1e-9), (4000, 2, 0.004), (4000, 3, 0.004)]
)
def test_k_n_is_the_naive_weighted_count(n, dim, tolerance):
    rng = np.random.default_rng(n)
    x = npgen.Clayton(1, dim).rvs(n, rng)
    weights = rng.lognormal(size=n) * (1 + 3 * x[:, 0])
    w = np.array([weights[(x < row).all(axis=1)].sum() for row in x]) / (weights.sum() - weights)
    t = np.linspace(0.01, 0.99, 50)
    expected = [weights[w <= each].sum() / weights.sum() for each in t]
    assert npgen.empirical_kendall(x, weights=weights).cdf(t) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("name", ["clayton", "gumbel", "frank"])
def test_a_family_agrees_with_pyvinecopulib(name):
    u, weights = stratified(npgen.family(name)(2.5), 1000, np.random.default_rng(0))
    peer = pv.Bicop(getattr(pv.BicopFamily, name))
    peer.fit(np.asfortranarray(u), pv.FitControlsBicop(weights=weights))
    theta = npgen.fit(u, name, margins="uniform", weights=weights).params["theta"]
    assert theta == pytest.approx(peer.parameters.item(), rel=1e-3)


def test_inverted_tau_is_the_weighted_one():
    x, weights = TRUTH.rvs(80, 1), np.random.default_rng(0).uniform(1, 5, 80)
    signs = np.sign(x[:, None] - x).prod(axis=2)
    tau = weights @ signs @ weights / (weights.sum() ** 2 - weights @ weights)
    assert npgen.fit(x, "gumbel", method="itau", weights=weights).copula.tau == pytest.approx(tau)


@given(st.integers(0, 1000), st.sampled_from([1e-200, 0.37, 1e250]), st.sampled_from(["gumbel", "geds"]))
def test_neither_the_scale_nor_the_order_matters(seed, scale, model):
    rng = np.random.default_rng(seed)
    x, weights, order = TRUTH.rvs(80, rng), rng.uniform(1, 4, 80), rng.permutation(80)
    first = npgen.fit(x, model, weights=weights)
    second = npgen.fit(x[order], model, weights=scale * weights[order])
    assert second.copula.tau == pytest.approx(first.copula.tau, abs=1e-5)


@pytest.mark.parametrize("model", ["auto", "gumbel", "gnz"])
def test_equal_weights_change_nothing_and_0_drops_a_row(acme, model):
    spoiled = pd.concat([acme, acme[:2] * [np.nan, -9999]], ignore_index=True)
    fit = npgen.fit(spoiled, model, weights=[3] * len(acme) + [0, 0])
    assert (fit.copula.tau, fit.n, fit.dropped) == (npgen.fit(acme, model).copula.tau, len(acme), 2)


def test_weights_are_matched_by_label_or_named(acme):
    weights = pd.Series(np.linspace(1, 3, len(acme)), acme.index)
    expected = npgen.fit(acme, "frank", weights=weights.to_numpy()).params
    assert npgen.fit(acme, "frank", weights=weights[::-1]).params == expected
    assert npgen.fit(acme.assign(w=weights), "frank", weights="w").params == expected


@pytest.mark.parametrize(("bad", "word"), [(-1, "negative"), (np.nan, "missing"), (np.inf, "infinite")])
def test_a_bad_weight_names_its_row(bad, word):
    with pytest.raises(npgen.InputError, match=f"row 7 is {word}"):
        npgen.fit(TRUTH.rvs(30, 0), weights=[1] * 7 + [bad] + [2] * 22)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x, w: npgen.fit(x, "gnz", weights=w), "takes no weights"),
        (lambda x, w: npgen.fit(x, "gumbel", method="simplex", weights=w), "takes no weights"),
        (lambda x, w: npgen.gof(npgen.fit(x, "gumbel", weights=w)), "takes no weights"),
        (lambda x, w: npgen.fit(npgen.clusters(x[:, 0], np.arange(40) // 2), weights=w), "take no weights"),
        (lambda x, w: npgen.fit_varying(x, by=w, weights=w), "weights"),
        (lambda x, w: npgen.fit(x, weights=w[1:]), "each of the 40 rows"),
        (lambda x, w: npgen.fit(x, weights=0 * w), "every weight is zero"),
        (lambda x, w: npgen.fit(x, weights=w**30), "effective sample size is"),
    ],
)
def test_what_cannot_take_weights_says_so(call, words):
    with pytest.raises(npgen.InputError, match=words):
        call(TRUTH.rvs(40, 0), np.linspace(1, 5, 40))


@pytest.mark.parametrize("censors", [False, True])
def test_a_standard_error_is_the_spread_of_the_estimates(censors):
    rng = np.random.default_rng(3)
    fits = []
    for _ in range(120):
        u, weights = stratified(TRUTH, 400, rng, often=8, is_chosen=both_high)
        data, how = as_seen("censored" if censors else "plain", GAMMA.ppf(u))
        fits.append(npgen.fit(data, "gumbel", weights=weights, **how))
    spread = np.std([fit.params["theta"] for fit in fits])
    assert np.mean([fit.stderr["theta"] for fit in fits]) == pytest.approx(spread, rel=0.2)


def test_intervals_allow_for_weights():
    x = GAMMA.ppf(TRUTH.rvs(600, 1))
    weights = np.random.default_rng(0).choice([1, 30], 600, p=[0.85, 0.15])  # worth a fifth of the rows
    plain, weighted = (npgen.fit(x, weights=each) for each in (None, weights))
    assert f"effective sample size {weights.sum() ** 2 / (weights @ weights):.0f}" in weighted.summary()
    assert 1.7 < weighted.stderr["tau"] / plain.stderr["tau"] < 2.9
    assert 1.5 < np.ptp(weighted.band("K", 0.4)) / np.ptp(plain.band("K", 0.4)) < 3.2
    boot = npgen.bootstrap(npgen.fit(x, "gumbel", weights=weights), n_resamples=39, rng=0)
    assert np.ptp(boot.interval("tau")) == pytest.approx(4 * weighted.stderr["tau"], rel=0.4)
    low, high = boot.interval(lambda fit: npgen.return_period(fit, [7, 7], kind="or"))
    assert low < 1 / (1 - TRUTH.cdf([GAMMA.cdf(7)] * 2)) < high < np.inf


@pytest.mark.parametrize("kind", ["plain", "censored", "limits"])
@pytest.mark.parametrize("name", ["gamma", "pareto-tail"])
def test_margins_are_those_of_the_population(sample, name, kind):
    data, how = as_seen(kind, sample[0])
    how.pop("survival", None)
    margin = npgen.fit_margins(data, name, weights=sample[1], **how)["x1"]
    assert margin.ppf([0.3, 0.5, 0.9, 0.98]) == pytest.approx(GAMMA.ppf([0.3, 0.5, 0.9, 0.98]), rel=0.06)


def test_counts_stay_counts(sample):
    drawn = npgen.simulate(npgen.fit(np.floor(sample[0]), "gumbel", weights=sample[1]), 20_000, rng=0)
    assert (drawn % 1 == 0).all(axis=None)
    assert (drawn == 0).mean().tolist() == pytest.approx([GAMMA.cdf(1)] * 2, abs=0.02)


def test_a_heavy_lowest_row_is_no_atom_and_a_real_one_keeps_its_share():
    u = TRUTH.rvs(500, 1)
    assert npgen.fit(u, "geds", weights=np.where(u.sum(axis=1) < 0.1, 10, 1)).copula.has_density
    truth = npgen.from_generator(lambda t: (1 - t) ** 3)
    u, weights = stratified(truth, 2000, np.random.default_rng(0))
    assert npgen.fit(u, weights=weights).copula.kendall.atom == pytest.approx(1 / 3, abs=0.04)


def test_the_default_and_compare_judge_the_population(sample):
    x, weights = sample
    assert npgen.fit(x, weights=weights).model == "geds"
    table = npgen.compare(x, ["gumbel", "clayton", "frank"], weights=weights, yardsticks=False).table
    assert table.index[0] == table.md.idxmin() == table.ric.idxmin() == "gumbel"
    assert table.cv["gumbel"] == pytest.approx(TRUTH.logpdf(TRUTH.rvs(50_000, 0)).mean(), abs=0.04)


@pytest.mark.parametrize("model", ["auto", "vine"])
def test_a_table_with_no_generator(model):
    correlations = np.array([[1, 0.7, 0.2], [0.7, 1, -0.3], [0.2, -0.3, 1]])
    rng = np.random.default_rng(0)
    u = stats.t(5).cdf(stats.multivariate_t(shape=correlations, df=5).rvs(6000, rng))
    chances = np.where(u[:, 0] + u[:, 2] > 1.4, 1, 0.2)
    is_kept = rng.random(6000) < chances
    taus = npgen.fit(u[is_kept], model, weights=1 / chances[is_kept]).copula.pair_taus
    assert taus == pytest.approx(2 / np.pi * np.arcsin([0.7, 0.2, -0.3]), abs=0.045)


@pytest.mark.parametrize("include_sample", [None, True])
@pytest.mark.parametrize("kind", ["plain", "gaps", "limits"])
def test_a_saved_fit_keeps_its_weights(sample, tmp_path, kind, include_sample):
    data, how = as_seen(kind, sample[0][:300])
    fit = npgen.fit(data, weights=sample[1][:300], **how)
    npgen.save(fit, tmp_path / "fit.json", include_sample=include_sample)
    loaded = npgen.load(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    assert npgen.return_period(loaded, [6, 6]) == pytest.approx(npgen.return_period(fit, [6, 6]))


def test_the_command_line_and_scikit_learn(sample, tmp_path, capsys):
    x, weights = (each[:300] for each in sample)
    pd.DataFrame({"a": x[:, 0], "w": weights, "b": x[:, 1]}).to_csv(tmp_path / "x.csv", index=False)
    assert main(["fit", str(tmp_path / "x.csv"), "--model", "gumbel", "--weights", "w", "--json"]) == 0
    theta = npgen.fit(x, "gumbel", weights=weights).params["theta"]
    assert json.loads(capsys.readouterr().out)["params"]["theta"] == pytest.approx(theta)
    density = CopulaDensity("gumbel").fit(x, sample_weight=weights)
    assert density.fit_.params["theta"] == theta
    expected = np.average(density.score_samples(x), weights=weights)
    assert density.score(x, sample_weight=weights) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["plain", "counts", "gaps", "censored"])
def test_the_plots_show_the_population(sample, kind):
    data, how = as_seen(kind, sample[0])
    fit = npgen.fit(data, weights=sample[1], **how)
    (line,) = [
        each for each in npgen.plot.diagnostics(fit).axes[0].lines if each.get_label().startswith("data")
    ]
    t, heights = line.get_data()
    assert np.interp(0.5, t, heights) == pytest.approx(TRUTH.kendall.cdf(0.5), abs=0.03)
    assert "areas by weight" in npgen.plot.sample(fit).get_title()


def test_an_oversampled_rare_stratum_keeps_its_margin():
    u, weights = stratified(TRUTH, 1000, np.random.default_rng(1), 500, lambda u: u[:, 0] > 0.998)
    claims = stats.lognorm(1).ppf(np.maximum(u[:, 0] - 0.998, 0) / 0.002)
    fit = npgen.fit(np.column_stack([claims, u[:, 1]]), "gumbel", weights=weights)
    for size in (0, 5):
        share = np.average(claims > size, weights=weights)
        assert npgen.probability(fit, {0: (size, None)}) == pytest.approx(share, rel=0.15)


def test_a_rare_class_between_others_keeps_its_share():
    u, weights = stratified(TRUTH, 1000, np.random.default_rng(1), 300, lambda u: abs(u[:, 0] - 0.6) < 0.0005)
    classes = np.digitize(u[:, 0], [0.3, 0.5995, 0.6005, 0.8]) + 1
    fit = npgen.fit(np.column_stack([classes, u[:, 1]]), "gumbel", weights=weights)
    assert npgen.probability(fit, {0: (2, 3)}) == pytest.approx(
        np.average(classes == 3, weights=weights), rel=0.1
    )


def test_an_undersampled_tail_gets_no_false_end():
    rng = np.random.default_rng(0)
    chances = []
    for _ in range(40):
        u, weights = stratified(TRUTH, 1000, rng, 0.1)
        chances.append(npgen.fit_margins(stats.lomax(2).ppf(u[:, 0]), weights=weights)["x1"].sf(9))
    assert np.median(chances) == pytest.approx(0.01, rel=0.4)
    assert np.mean(np.less(chances, 1e-4)) < 0.1


def test_weighted_storms_need_their_interval_and_weights_are_no_column():
    storms = npgen.peaks(npgen.datasets.load("seattle")[["precipitation", "wind"]], on="wind", quantile=0.8)
    with pytest.raises(npgen.InputError, match="time between them is unknown"):
        npgen.return_period(npgen.fit(storms, "frank", weights=storms.precipitation > 5), [30, 4])
    table = storms.assign(w=np.linspace(1, 2, len(storms)))
    with pytest.raises(npgen.InputError, match="'w' holds the weights"):
        npgen.fit(table, weights=table.w)
    assert "weights=weights" in npgen.compare(table, ["frank", "gumbel"], weights="w").verdict
