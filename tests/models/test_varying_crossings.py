"""A fit that varies, where it meets storms, groups, zones, limits and far years."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import npgen
from npgen.cli import main


def rising(rise, seed=0):
    days = pd.date_range("1960-01-01", "2019-12-31", name="date")
    values = stats.expon.ppf(npgen.Gumbel(1.5).rvs(len(days), seed))
    return pd.DataFrame(values, days, ["a", "b"]).add(np.linspace(0, rise, len(days)), axis=0)


def test_the_period_of_a_storm_follows_its_rate(tmp_path, capsys):
    record = rising(2)
    fit = npgen.fit_varying(npgen.peaks(record, "a"), "date", "gumbel")
    periods = {
        day: npgen.return_period(fit.at(day), {"a": 8}, kind="and", interval=fit.interval(day))
        for day in ("1961-01-01", "2019-01-01")
    }
    exact = np.exp(8 - 2 * np.array([1, 59]) / 60) / 365.25
    assert np.log(list(periods.values())) == pytest.approx(np.log(exact), abs=0.6)  # two standard errors
    assert "rate of storms" in fit.summary()
    assert len(npgen.plot.varying(fit).axes) == 6
    low, high = npgen.bootstrap(fit, n_resamples=19, rng=0).interval(lambda f: f.interval("2019-01-01"))
    assert low < fit.interval("2019-01-01") < high < 2 * low

    record.to_csv(tmp_path / "data.csv")
    flags = (
        "--time date --peaks a --by date --model gumbel --at 2019-01-01 --event a=8 --kind and --resamples 0"
    )
    assert main(["risk", str(tmp_path / "data.csv"), *flags.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["answers"][0]["value"] == pytest.approx(periods["2019-01-01"])


def test_a_hole_in_the_record_is_no_calm():
    record = rising(0)
    storms = npgen.peaks(record[(record.index.year < 1975) | (record.index.year > 2000)], "a")
    fit = npgen.fit_varying(storms, "date", "gumbel")
    assert fit.interval(["1965-01-01", "1988-01-01"]) == pytest.approx(storms.attrs["interval"], rel=1e-3)


def test_a_rate_that_cannot_be_known_is_refused():
    storms = npgen.peaks(rising(2), "a")
    for rows, by in ((storms.iloc[::2], "date"), (storms, storms.index.year)):
        with pytest.warns(npgen.FitWarning, match="rate of storms cannot follow"):
            fit = npgen.fit_varying(rows, by, "gumbel")
        with pytest.raises(npgen.InputError, match="no rate of storms"):
            fit.interval("2000-01-01")


@pytest.mark.parametrize("size", [30, 500])
@pytest.mark.parametrize(
    ("first", "second", "between"),
    [
        (stats.poisson(1).ppf, stats.poisson(30).ppf, 10),
        (lambda u: stats.norm(5).ppf(u).round(), lambda u: stats.norm(50, 10).ppf(u).round(), 12),
        (stats.pareto(3).ppf, stats.pareto(1, scale=1000).ppf, 500),
    ],
    ids=["counts", "rounded", "heavy"],
)
def test_no_group_gets_the_values_of_another(first, second, between, size):
    u = npgen.Frank(4).rvs(2 * size, 0)
    is_first = np.arange(2 * size) < size
    rows = pd.DataFrame({"x": np.where(is_first, first(u[:, 0]), second(u[:, 0])), "y": u[:, 1]})
    fit = npgen.fit_varying(rows, np.where(is_first, "low", "high"), "frank")
    least = 1.01 / (2 * size + 1)  # the data's own margin gives nothing less
    assert npgen.probability(fit.at("low"), {"x": (between, None)}, margins="empirical") < least
    assert npgen.probability(fit.at("high"), {"x": (None, between)}, margins="empirical") < least
    assert fit.tau("low") == pytest.approx(npgen.Frank(4).tau, abs=1.2 / size**0.5)


def test_a_number_that_parts_such_groups_gets_a_warning():
    rng = np.random.default_rng(0)
    step = np.arange(1000) // 500
    with pytest.warns(npgen.FitWarning, match="shape of 'x1' changes"):
        npgen.fit_varying(np.c_[rng.poisson(1 + 29 * step), rng.random(1000)], step, "frank")


def cycling(index):
    wave = np.cos(2 * np.pi * np.arange(len(index)) / 24)
    return pd.DataFrame(stats.norm.ppf(npgen.Frank(4).rvs(len(index), 0)) + wave[:, None], index, ["a", "b"])


def chance(fit, x):
    return npgen.probability(fit.at(x), {"a": (0.5, None), "b": (0.5, None)})


def test_one_instant_has_one_answer(tmp_path):
    rows = cycling(pd.date_range("2020-01-01 00:00+10:00", periods=600, freq="h", name="time"))
    fit = npgen.fit_varying(rows, "time", "frank", cycle="day")
    in_utc = npgen.fit_varying(rows.tz_convert("UTC"), "time", "frank", cycle="day")
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    expected = chance(fit, "2020-01-01 15:00")
    for each in (fit, in_utc, npgen.load(tmp_path / "fit.json")):
        for x in ("2020-01-01 15:00+10:00", pd.Timestamp("2020-01-01 05:00Z")):
            assert chance(each, x) == pytest.approx(expected, rel=1e-3)
    with pytest.warns(npgen.FitWarning, match="have no time zone"):
        npgen.fit_varying(rows.tz_localize(None), "time", "frank", cycle="day").at("2020-01-01 15:00+10:00")


def test_a_date_on_the_command_line_is_read_as_those_of_a_file(capsys):
    command = [
        "fit",
        "--dataset",
        "seattle",
        "--columns",
        "temp_max,wind",
        "--by",
        "date",
        "--cycle",
        "year",
        "--model",
        "frank",
        "--at",
    ]
    outputs = []
    for words in (["01/07/2015", "--dayfirst"], ["2015-07-01"]):
        assert main([*command, *words]) == 0
        outputs.append(capsys.readouterr())
    assert outputs[0].out == outputs[1].out
    assert "".join(outputs[0]).count("along the rows") == 1
    assert main([*command, "01/07/2015"]) == 2
    assert "--dayfirst" in capsys.readouterr().err


def test_a_column_of_labels_gives_the_blocks(tmp_path, capsys):
    rows = cycling(range(240)).assign(Site=[f"site {i // 20}" for i in range(240)])
    rows.to_csv(tmp_path / "data.csv", index=False)
    flags = "--model frank --probability a>0,b>0 --resamples 39 --block Site --seed 1 --json"
    assert main(["risk", str(tmp_path / "data.csv"), *flags.split()]) == 0
    (answer,) = json.loads(capsys.readouterr().out)["answers"]
    boot = npgen.bootstrap(
        npgen.fit(rows[["a", "b"]], "frank", rng=1), n_resamples=39, block=rows.Site, rng=1
    )
    expected = boot.interval(lambda fit: npgen.probability(fit, {"a": (0, None), "b": (0, None)}))
    assert (answer["low"], answer["high"]) == pytest.approx(expected)


def test_a_positive_number_is_not_taken_for_a_size():
    fit = npgen.fit_varying(npgen.Frank(0.9).rvs(400, 2), np.arange(400), "frank")
    boot = npgen.bootstrap(fit, n_resamples=39, rng=0)
    shifted = boot.interval(lambda f: f.tau(200) - 5)
    assert boot.interval(lambda f: f.tau(200)) == pytest.approx(np.add(shifted, 5))
    both = boot.interval(
        lambda f: [f.tau(200), npgen.probability(f.at(200), {"x1": (0.97, None), "x2": (0.97, None)})]
    )
    assert both.high[0] == pytest.approx(shifted.high + 5)
    assert both.low[1] > 0


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(200) * 3 + 7,
        pd.date_range("2020-01-01", periods=200, tz="Europe/London", name="day"),
        pd.period_range("2000-01", periods=200, freq="M"),
        pd.MultiIndex.from_product([["x", "y"], range(100)], names=["site", None]),
    ],
    ids=["numbers", "dates", "periods", "two levels"],
)
def test_the_uniforms_keep_the_index_of_the_frame(index, tmp_path):
    rows = cycling(index)
    rows.iloc[5, 0] = np.nan
    fit = npgen.fit_varying(rows, np.arange(200), "frank", missing="drop")
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    for each in (fit, npgen.load(tmp_path / "fit.json")):
        pd.testing.assert_index_equal(each.uniforms().index, rows.dropna().index, exact=False)


@pytest.mark.skipif(pd.__version__.startswith("2."), reason="it reads dates in nanoseconds")
@pytest.mark.parametrize("year", [1600, 2300])
@pytest.mark.parametrize("cycle", [None, "year"])
def test_far_years(year, cycle):
    days = pd.Index(np.datetime64(f"{year}-01-01", "s") + np.arange(400).astype("timedelta64[D]"), name="day")
    fit = npgen.fit_varying(cycling(days), "day", "frank", cycle=cycle)
    assert (str(year) in fit.summary()) == (cycle is None)
    assert fit.at(f"{year}-06-01").copula.tau == pytest.approx(
        stats.kendalltau(*cycling(days).T.to_numpy())[0], abs=0.05
    )
    npgen.plot.varying(fit).canvas.draw()


@pytest.mark.parametrize("x", [0.05, 0.5, 0.95])
def test_a_limit_stays_where_it_is(x):
    places = np.linspace(0, 1, 1500)
    values = np.exp(stats.norm.ppf(npgen.Frank(4).rvs(1500, 0)) + 2 * places[:, None] - 0.5)
    fit = npgen.fit_varying(np.maximum(values, 1), places, "frank", detected=values >= 1)
    assert npgen.probability(fit.at(x), {"x1": (1, None)}) == pytest.approx(
        stats.norm.cdf(2 * x - 0.5), abs=0.05
    )
    fit = npgen.fit_varying(np.minimum(values, 3), places, "frank", observed=values < 3, survival=False)
    exact = stats.norm.cdf(np.log(2.999) - 2 * x + 0.5)
    assert npgen.probability(fit.at(x), {"x1": (None, 2.999)}) == pytest.approx(exact, abs=0.05)


def test_the_plot_of_a_long_record_keeps_its_outermost_rows():
    rows = rising(1)
    drawn = (
        npgen.plot.varying(npgen.fit_varying(rows, "date", "gaussian")).axes[-1].collections[0].get_offsets()
    )
    assert len(drawn) < len(rows) / 2
    assert drawn[:, 1].max() == rows.b.max()


def test_the_rate_does_not_follow_the_timetable_of_the_gauge():
    rows = rising(0).set_axis(pd.date_range("1980", periods=21915, freq="12h", name="date"))
    storms = npgen.peaks(rows, "a")
    fit = npgen.fit_varying(storms, "date", "frank", cycle="day")
    assert fit.interval(["2000-01-01 00:00", "2000-01-01 12:00"]) == pytest.approx(
        storms.attrs["interval"], rel=0.15
    )


def test_a_group_with_one_value_keeps_it_and_one_with_none_is_refused():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": np.r_[np.ones(100), 2 + rng.gamma(2, 10, 100)], "y": rng.random(200)})
    groups = ["dry"] * 100 + ["wet"] * 100
    fit = npgen.fit_varying(rows, groups, "frank")
    assert npgen.probability(fit.at("dry"), {"x": (1, None)}) == 0
    npgen.plot.varying(fit)
    with pytest.raises(npgen.InputError, match="too few observed values"):
        npgen.fit_varying(rows.assign(x_detected=1 * (rows.x > 1)), groups, "frank")
