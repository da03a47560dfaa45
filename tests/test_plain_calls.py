"""Plain calls that are right, or are refused for their cause."""

import json
import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from scipy import stats

import npgen

from .made_series import autocorrelated
from .studies import after_entry


def test_illness_that_death_censors_is_refused():
    illness, death = -np.log(npgen.Clayton(2).rvs(500, 0)).T
    flags = np.c_[illness <= death, np.ones(500)]
    for call in (npgen.fit, npgen.compare):
        with pytest.raises(npgen.InputError, match="censoring is dependent"):
            call(np.c_[np.minimum(illness, death), death / 12], observed=flags)
    members = np.r_[np.minimum(illness, death), death], np.r_[:500, :500], flags.T.ravel()
    with pytest.raises(npgen.InputError, match="censoring is dependent"):
        npgen.fit(npgen.clusters(*members))


def test_coarse_times_of_close_lifetimes_pass_for_no_dependent_censoring():
    for seed in range(20):
        life = -np.log(npgen.Clayton(15, dim=6).rvs(300, seed))
        end = np.random.default_rng(seed + 20).exponential(2, (300, 1))
        fit = npgen.fit(np.ceil(4 * np.minimum(life, end)), "independence", observed=life < end)
        assert fit.n == 300


def test_flags_whose_names_say_the_opposite_are_refused():
    rows = pd.DataFrame(npgen.Clayton(2).rvs(100, 0), columns=["a", "b"])
    flags = (rows > 0.2).astype(int)
    with pytest.raises(npgen.InputError, match="'a_censored', 'b_censored' say the opposite"):
        npgen.fit(rows, "clayton", observed=flags.add_suffix("_censored"))
    with pytest.raises(npgen.InputError, match="say the opposite"):
        npgen.clusters(rows.a, np.arange(100) // 2, flags.a.rename("censored"))
    with pytest.raises(npgen.InputError, match="say the opposite"):
        npgen.fit(rows.join(flags.add_suffix("_censored")))
    with pytest.raises(npgen.InputError, match="say the opposite"):
        npgen.fit(rows, observed=flags.add_suffix("_not_observed"))
    fit = npgen.fit(rows, "clayton", observed=flags.add_suffix("_uncensored"))
    assert fit.params == npgen.fit(rows, "clayton", observed=flags.to_numpy()).params


def test_a_range_whose_end_is_no_copula_has_an_interval():
    truth = npgen.family("nelsen-13")(4, dim=3)
    low, high = npgen.bootstrap(npgen.fit(truth.rvs(100, 0), "nelsen-13"), n_resamples=39, rng=0).interval(
        "tau"
    )
    assert low < truth.tau < high


def test_labels_stay_text_in_plots_and_in_latex():
    labels = {"[A] <1": "clayton", "*B|C>": "frank"}
    result = npgen.compare(npgen.Clayton(2).rvs(100, 0), labels, yardsticks=False)
    assert {label.get_text() for label in npgen.plot.comparison(result).get_yticklabels()} == set(labels)
    assert r"{[}A] \textless{}1 &" in result.to_latex()
    assert r"{*}B\textbar{}C\textgreater{} &" in result.to_latex()
    table = npgen.study(npgen.Clayton(2), {"_mine": "clayton"}, n=30, replications=2, rng=0)
    assert npgen.plot.study(table).axes[0].get_legend().get_texts()[0].get_text().strip() == "_mine"


def test_too_many_draws_are_refused_at_once():
    with pytest.raises(npgen.InputError, match="size"):
        npgen.Clayton(2, dim=50).rvs(10**8)


def test_a_file_that_is_no_fit_is_not_parsed(tmp_path, monkeypatch):
    (tmp_path / "other.json").write_text(json.dumps([{}] * 1000))
    monkeypatch.setattr(json, "loads", lambda content: pytest.fail("it was parsed"))
    with pytest.raises(npgen.InputError, match="not a saved npgen fit"):
        npgen.load(tmp_path / "other.json")


@pytest.mark.parametrize("statistic", ["cvm", "sn", "ks", "spline", "simplex", "radial"])
def test_a_series_keeps_its_true_family_and_loses_a_wrong_one(statistic):
    def pvalues(truth, runs):
        series = (autocorrelated(np.random.default_rng(seed), 1000, 0.9, truth) for seed in range(runs))
        fits = (npgen.fit(rows, "gumbel") for rows in series)
        return np.array([npgen.gof(fit, statistic=statistic, n_resamples=19, rng=0).pvalue for fit in fits])

    assert np.mean(pvalues(npgen.Gumbel(2), 8) <= 0.05) <= 0.25
    assert np.median(pvalues(npgen.Clayton(3), 3)) <= (0.5 if statistic == "simplex" else 0.05)


def test_a_steady_series_is_not_said_to_vary():
    series = [autocorrelated(np.random.default_rng(seed), 1000, 0.9) for seed in range(8)]
    assert sum(npgen.fit_varying(rows, np.arange(1000), "gumbel").varies for rows in series) <= 1


def test_claytons_negative_theta_is_found_and_wins():
    rows = npgen.Clayton(-0.8).rvs(2000, 1)
    fit = npgen.fit(rows, "clayton")
    assert fit.params["theta"] == pytest.approx(-0.8, abs=0.015)
    assert not fit.warnings
    assert np.isfinite([fit.aic, *npgen.logpdf(fit, rows)]).all()
    assert npgen.compare(rows).verdict.startswith("A named family will do: clayton")


@pytest.mark.parametrize(("tau", "size", "model"), [(-0.41, 6, "auto"), (-0.2, 3, "frank")])
def test_one_large_cluster_does_not_bound_the_tau_of_pairs(tau, size, model):
    pairs = npgen.Frank.from_tau(tau).rvs(400, 0)
    values = np.append(pairs, np.random.default_rng(0).random(size))
    fit = npgen.fit(npgen.clusters(values, np.append(np.arange(800) // 2, [400] * size)), model)
    assert fit.copula.tau == pytest.approx(stats.kendalltau(*pairs.T).statistic, abs=0.03)


def test_gaps_leave_an_atom_as_it_is():
    rows = npgen.family("nelsen-2")(3).rvs(2000, 0)
    whole = npgen.fit(rows)
    rows[np.random.default_rng(0).random(rows.shape) < 0.05] = np.nan
    for model in ("auto", "geds"):
        assert npgen.fit(rows, model, missing="use").copula.kendall.cdf(0) == pytest.approx(1 / 3, abs=0.04)
    with pytest.raises(npgen.InputError, match="singular"):
        whole.copula.rosenblatt([0.5, 0.5])
    with warnings.catch_warnings(action="error", category=npgen.FitWarning):
        assert npgen.return_period(whole, [0.1, 0.1]) == pytest.approx(1.5, abs=0.1)


def test_binary_columns_get_no_tau_and_no_alarm():
    rows = npgen.Gumbel(1.15, dim=30).rvs(200, 0) > 0.9
    fit = npgen.fit(rows, "radial-spline")
    assert "not identified" in fit.summary()
    assert "pairwise tau" not in fit.summary() + repr(fit)
    assert not [warning for warning in npgen.fit(rows, "gumbel").warnings if "taus run" in warning]


@pytest.mark.parametrize(
    ("make", "law", "tails"),
    [
        (npgen.from_frailty, stats.lognorm(3), (0, 0)),
        (npgen.from_frailty, stats.lognorm(15), (0, 0)),
        (npgen.from_radial, stats.lognorm(3), (0, 0)),
        (npgen.from_frailty, stats.gamma(0.5), (2**-0.5, 0)),
        (npgen.from_frailty, stats.gamma(5), (2**-5, 0)),
        (npgen.from_frailty, stats.fisk(0.5), (2**-0.5, 2 - 2**0.5)),
        (npgen.from_frailty, stats.pareto(1), (0, 0)),
        (npgen.from_radial, stats.uniform(), (0, 0)),
        (npgen.from_frailty, stats.levy(), (0, 2 - 2**0.5)),
    ],
)
def test_the_tail_coefficients_of_a_law_are_its_limits(make, law, tails):
    assert make(law).tail_dependence == pytest.approx(tails, abs=0.005)


def test_a_daily_cycle_follows_the_records_own_clock_from_any_source(tmp_path):
    times = pd.date_range("2021-02-15", periods=1500, freq="h", tz="America/Los_Angeles", name="time")
    warmth = 3 * np.cos(2 * np.pi * (times.hour.to_numpy() - 15) / 24)[:, None]
    table = pd.DataFrame(warmth + stats.norm.ppf(npgen.Frank(3).rvs(1500, 0)), times, ["a", "b"])
    table.to_csv(tmp_path / "record.csv")
    arrow = pyarrow.Table.from_pandas(table.reset_index())
    sources = table, npgen.read_table(tmp_path / "record.csv", time="time"), polars.from_arrow(arrow), arrow
    for source in sources:
        afternoon = npgen.fit_varying(source, "time", "frank", cycle="day").at("2021-07-01 15:00")
        assert npgen.probability(afternoon, {"a": (2, None)}) == pytest.approx(stats.norm.cdf(1), abs=0.03)


def test_a_series_interval_is_the_same_however_it_is_asked_for():
    boot = npgen.bootstrap(
        npgen.fit(autocorrelated(np.random.default_rng(0), 500, 0.8), "gumbel"), n_resamples=39, rng=0
    )
    chance = partial(npgen.probability, event={0: (0.9, None), 1: (0.9, None)})
    low, high = boot.interval(lambda fit: [chance(fit), 1 / chance(fit)])
    assert boot.interval(lambda fit: 1 / chance(fit)) == (low[1], high[1])
    assert (low[1], high[1]) == pytest.approx((1 / high[0], 1 / low[0]))


def test_an_interval_is_refused_where_late_entries_bias_the_fit():
    fit = npgen.fit(after_entry(np.random.default_rng(0), npgen.Gumbel(2)), "gumbel")
    with pytest.raises(npgen.InputError, match="entries of its own"):
        npgen.bootstrap(fit)


def test_a_column_of_years_is_refused():
    table = pd.DataFrame(npgen.Gumbel(2).rvs(40, 0), columns=["a", "b"]).assign(year=np.arange(1980, 2020))
    with pytest.raises(npgen.InputError, match="'year' looks like dates"):
        npgen.fit(table)


def test_copies_of_a_few_rows_do_not_roughen_a_spline():
    rows = npgen.Gumbel(2).rvs(10, 1)
    copied = npgen.fit(np.repeat(rows, 20, axis=0), "radial-spline")
    assert copied.copula.tau == pytest.approx(npgen.fit(rows, "radial-spline").copula.tau, abs=1e-6)


def patients(by=None):
    rng = np.random.default_rng(0)
    age = rng.uniform(40, 80, 300)
    times = -np.log(npgen.Clayton(2).rvs(300, rng)) * np.exp(age / 20)[:, None]
    ends = rng.exponential(200, (300, 2))
    index = pd.date_range("1987-06-05", periods=300)
    table = pd.DataFrame(np.minimum(times, ends), index, ["left", "right"])
    if by:
        covariate = age if by == "age" else np.where(age > 60, "old", "young")
        return table, npgen.fit_varying(
            table * (1 + 99 * (age > 60) * (by == "group"))[:, None],
            covariate,
            "clayton",
            observed=times < ends,
        )
    return table, npgen.fit(table, "clayton", observed=times < ends)


@pytest.mark.parametrize(("by", "x"), [(None, None), ("age", 55), ("group", "young")])
def test_a_saved_fit_answers_but_holds_no_row(tmp_path, by, x):
    table, fit = patients(by)
    npgen.save(fit, tmp_path / "fit.json")
    npgen.save(npgen.load(tmp_path / "fit.json"), tmp_path / "again.json")
    loaded = npgen.load(tmp_path / "again.json")
    event = {"left": (10, None), "right": (15, None)}
    chances = [npgen.probability(each.at(x) if by else each, event) for each in (fit, loaded)]
    assert chances[0] == pytest.approx(chances[1], abs=0.002 if by == "age" else 1e-12)
    text = (tmp_path / "fit.json").read_text()
    assert "1987-" not in text
    assert not any(json.dumps(table[name][:2].tolist())[1:-1] in text for name in table)
    assert json.loads(text)["fit"]["sample"] is None
    with pytest.raises(npgen.InputError, match="include_sample=True"):
        npgen.bootstrap(loaded)
    if by:
        npgen.save(loaded.at(x), tmp_path / "at.json")
        assert len(json.loads(text)["fit"]["varying"]["covariate"]["knots"]) <= 32


@pytest.mark.parametrize(("truth", "n"), [(npgen.Frank(38), 450), (npgen.Gumbel(30), 5000)])
def test_a_strong_tau_has_no_bias_beside_its_small_error(truth, n):
    data = truth.rvs(n, 0)
    fit = npgen.fit(data)
    assert abs(fit.copula.tau - stats.kendalltau(*data.T).statistic) < fit.stderr["tau"] / 5


@pytest.mark.parametrize(
    ("dim", "share", "correlation"), [(5, 0.98, 0.3), (8, 0.02, 0.3), (14, 0.98, 0), (14, 0.5, 0)]
)
def test_many_flags_keep_the_chances_of_their_counts(dim, share, correlation):
    truth = stats.multivariate_normal(cov=correlation + (1 - correlation) * np.eye(dim))
    flags = (truth.rvs(1500, 1) < stats.norm.ppf(share)).astype(int)
    fit = npgen.fit(flags, "radial-spline")
    patterns, counts = np.unique(flags, axis=0, return_counts=True)
    if_independent = np.where(patterns, flags.mean(axis=0), 1 - flags.mean(axis=0)).prod(axis=1)
    assert -3 < fit.loglik < counts @ np.log(counts / 1500 / if_independent)  # no model beats the counts
    draws = npgen.simulate(fit, 20_000, rng=1)
    assert np.sum(draws, axis=1).var() == pytest.approx(flags.sum(axis=1).var(), rel=0.2)


def test_rare_amounts_in_many_columns_are_fitted_as_they_are():
    latent = stats.multivariate_normal(cov=0.3 + 0.7 * np.eye(8)).rvs(2000, 1)
    amounts = np.maximum(latent - stats.norm.isf(0.02), 0)
    with warnings.catch_warnings(action="ignore"):
        draws = npgen.simulate(npgen.fit(amounts), 100_000, rng=1)
    assert np.mean((draws > 0).sum(axis=1) > 1) == pytest.approx(np.mean((amounts > 0).sum(axis=1) > 1), 0.2)


def test_a_close_pair_among_many_columns_stays_close():
    correlations = 0.3 + 0.7 * np.eye(120)
    correlations[0, 1] = correlations[1, 0] = 0.98
    data = stats.multivariate_normal(cov=correlations).rvs(150, 1)
    with warnings.catch_warnings(action="error"):
        found = npgen.fit(data).params["correlations"]
    assert found[0, 1] == pytest.approx(0.98, abs=0.01)
    assert np.abs(found - correlations).mean() < 0.05
    with pytest.raises(npgen.InputError, match="no one generator describes"):
        npgen.fit(stats.poisson(3).ppf(stats.norm.cdf(data[:, :60])))


def test_gauges_along_a_river_keep_their_chain_of_correlations():
    correlations = 0.9 ** np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    fit = npgen.fit(stats.multivariate_normal(cov=correlations).rvs(250, 1), "gaussian")
    assert np.abs(fit.params["correlations"] - correlations).max() < 0.15


@pytest.mark.parametrize(("sign", "way"), [(1, "low"), (-1, "high")])
def test_an_elliptical_copula_of_lopsided_sectors_says_which_tail_it_understates(sign, way):
    sectors = np.random.default_rng(1).normal(size=(600, 12)).repeat(5, axis=1)
    returns = stats.norm.ppf(npgen.Clayton(1, dim=60).rvs(600, 1)) + 0.7 * sectors
    with pytest.warns(npgen.FitWarning, match=f"understates the chance of joint {way}s"):
        npgen.fit(sign * returns)


@pytest.mark.parametrize("form", ["to_frame", "to_spline"])
@pytest.mark.parametrize(
    "truth", [npgen.Gumbel(10), npgen.Joe(3), npgen.Clayton(0.3), npgen.Clayton(4), npgen.BB1(0.4, 3)]
)
def test_a_published_generator_comes_back_with_its_tails(truth, form):
    back = npgen.from_generator(getattr(truth, form)())
    assert back.tail_dependence == pytest.approx(truth.tail_dependence, abs=0.02)


def test_a_value_beyond_a_few_counts_is_never_taken_for_the_largest():
    u = npgen.Gumbel(2).rvs(40, 1)
    data = pd.DataFrame({"cars": 1 + stats.poisson(2.5).ppf(u[:, 0]), "cost": u[:, 1] * 900})
    period = partial(npgen.return_period, npgen.fit(data), {"cars": 30}, kind="or")
    for margins in (None, "pareto-tail", npgen.fit_margins(data)):
        with pytest.raises(npgen.InputError, match="upper_end fixed at inf"):
            period(margins=margins)
    assert period(margins=npgen.fit_margins(data, fixed={"cars": {"upper_end": np.inf}})) > 1e4


@pytest.mark.parametrize(
    ("n", "dim", "common", "steps"), [(400, 16, 0, [1.6]), (50, 12, 0.3, [-0.8, -0.25, 0.25, 0.8])]
)
def test_a_close_pair_among_coarse_columns_stays_close(n, dim, common, steps):
    correlations = common + (1 - common) * np.eye(dim)
    correlations[0, 1] = correlations[1, 0] = 0.95
    data = np.digitize(stats.multivariate_normal(cov=correlations).rvs(n, 1), steps)
    drawn = np.corrcoef(npgen.simulate(npgen.fit(data), 20_000, rng=1), rowvar=False)
    assert drawn[0, 1] == pytest.approx(np.corrcoef(data.T)[0, 1], abs=0.1)
    assert np.abs(drawn[0, 2:] - common).max() < 0.15


def test_a_wide_table_may_be_rounded_but_may_hold_no_copy():
    rng = np.random.default_rng(1)
    data = rng.normal(size=(55, 6)).repeat(10, axis=1) + rng.normal(size=(55, 60))
    exact, rounded = (npgen.fit(each, "gaussian").params["correlations"] for each in (data, data.round(1)))
    assert np.abs(rounded - exact).mean() < 0.03  # a quarter of a correlation's error
    with pytest.raises(npgen.InputError, match="'x1' and 'x61' are in perfect dependence"):
        npgen.fit(np.c_[data, -data[:, 0]])


def test_a_rare_flag_keeps_its_share_and_never_passes_one():
    flags = np.zeros((200, 2), dtype=int)
    flags[:2, 0] = flags[1:6, 1] = 1
    fit = npgen.fit(flags)
    assert npgen.probability(fit, {"x1": (1, None)}) == 0
    assert npgen.probability(fit, {"x1": (0.5, 1.5)}) == pytest.approx(2 / 200)


def test_rare_flags_show_no_change_along_independent_rows():
    rng = np.random.default_rng(0)
    fits = [npgen.fit(rng.random((500, 20)) < 0.05, "independence") for _ in range(20)]
    assert not any("a change in" in text for fit in fits for text in fit.warnings)


@pytest.mark.parametrize("step", [30.44, 365.25])
def test_block_maxima_count_rows_and_random_events_ask_for_their_interval(step):
    rng = np.random.default_rng(1)
    blocks = np.datetime64("1950", "M" if step < 365 else "Y") + np.arange(60)
    maxima = blocks.astype("datetime64[D]") + rng.integers(step - 2, size=60)
    events = np.datetime64("1950-01-01") + rng.exponential(step, 60).cumsum().astype(int)
    data = npgen.Gumbel(2).rvs(60, 1)

    def period(dates):
        return npgen.return_period(npgen.fit(pd.DataFrame(data, dates), "gumbel"), [0.8, 0.8])

    assert period(maxima) == period(None)
    with pytest.raises(npgen.InputError, match="uneven dates"):
        period(events)
