"""Storms where they meet holes, clocks and flags."""

import numpy as np
import pandas as pd
import pytest

import npgen
from npgen.cli import main


def record(index, seed=0):
    return pd.DataFrame(npgen.Gumbel(2).rvs(len(index), seed), index, ["a", "b"])


@pytest.mark.parametrize("lost", [0, 0.3])
def test_a_column_with_a_slower_rhythm_is_recorded_all_the_time(lost):
    rows = record(pd.date_range("2020-01-01", periods=6 * 24 * 730, freq="10min"))
    is_kept = (rows.index.minute == 40) & (np.random.default_rng(0).random(len(rows)) >= lost)
    rows["a"] = rows.a.where(is_kept)
    assert npgen.peaks(rows, "a", gap="1D").attrs["years"] == pytest.approx(2 * (1 - lost), rel=0.02)


def test_values_that_are_missing_at_random_are_not_recorded():
    rows = record(pd.date_range("2000-01-01", periods=7305))
    rows["a"] = rows.a.where(np.random.default_rng(0).random(len(rows)) < 0.4)
    with pytest.warns(npgen.FitWarning, match="unrecorded for 60%"):
        assert npgen.peaks(rows, "a").attrs["years"] == pytest.approx(8, rel=0.03)


def test_business_days_get_a_warning_with_the_factor():
    with pytest.warns(npgen.FitWarning, match=r"unrecorded for 29%.*divide the interval by 0\.71"):
        npgen.peaks(record(pd.bdate_range("2000-01-03", periods=3000)), "a")


@pytest.mark.parametrize("zone", ["Europe/London", "UTC"])
def test_a_day_of_25_hours_splits_no_storm(zone):
    days = pd.date_range("2000-01-01", "2019-12-31", tz="Europe/London")
    is_long = np.append(np.diff(days) > pd.Timedelta("24h"), False)
    level = pd.Series(1.0 * (is_long | np.roll(is_long, 1)), days.tz_convert(zone))
    assert len(npgen.peaks(level, quantile=0.9, gap="1D")) == 20


def flagged():
    rows = record(pd.date_range("2000-01-01", periods=2000, name="day"))
    return rows.clip(upper=0.99).assign(a_observed=1 * (rows.a < 0.99), b_observed=1 * (rows.b < 0.99))


def test_flags_mean_the_same_under_any_name():
    expected = npgen.peaks(flagged(), "a", quantile=0.8).to_numpy()
    renamed = flagged().rename(columns={"a_observed": "ok", "b_observed": "fine"})
    assert (npgen.peaks(renamed, "a", quantile=0.8, observed=["ok", "fine"]).to_numpy() == expected).all()
    with pytest.warns(npgen.FitWarning, match="taken as flags of censoring"):
        assert (npgen.peaks(renamed, "a", quantile=0.8).to_numpy() == expected).all()
    assert npgen.peaks(renamed, "a", quantile=0.8, observed=[]).ok.sum() > expected[:, 2].sum()


def test_the_command_line_passes_its_flags_to_the_storms(tmp_path, capsys):
    outputs = []
    for names in (["a_observed", "b_observed"], ["s1", "s2"]):
        flagged().set_axis(["a", "b", *names], axis=1).to_csv(tmp_path / "data.csv")
        flags = (
            "--time day --peaks a --quantile 0.8 --model gumbel --event a=0.95,b=0.9 --kind and --resamples 0"
        )
        assert main(["risk", str(tmp_path / "data.csv"), "--observed", ",".join(names), *flags.split()]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1]


def test_spot_readings_are_no_record_of_storms():
    rows = record(pd.date_range("1980-01-01", "2019-12-31"))
    rows["a"] = rows.a.mask((rows.index.year // 20 == 100) & (rows.index.day != 1))
    assert npgen.peaks(rows, "a").attrs["years"] == pytest.approx(20.7, abs=0.1)
