"""Storms from a dated series, against a loop over its rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

import npgen

from ..made_series import autoregression


def record(n=3653, seed=0, step="D"):
    values = autoregression(np.random.default_rng(seed), n, 0.6)
    return pd.DataFrame(values, pd.date_range("2000", periods=n, freq=step), ["level", "rain"])


def by_a_loop(series, quantile, gap):
    spans = []
    for date in series.index[series.level > series.level.quantile(quantile)]:
        if spans and date - spans[-1][1] <= pd.Timedelta(gap):
            spans[-1][1] = date
        else:
            spans.append([date, date])
    storms = [series.loc[first:last] for first, last in spans]
    return pd.DataFrame([storm.max() for storm in storms], [storm.level.idxmax() for storm in storms])


@given(st.integers(0, 99), st.sampled_from([0.9, 0.98]), st.sampled_from(["1D", "3D", "100h"]), st.booleans())
def test_storms_are_those_of_a_loop(seed, quantile, gap, is_rounded):
    series = record(seed=seed).round(1 if is_rounded else 9).sample(frac=0.9, random_state=seed)
    series.iloc[::7, 0] = np.nan
    storms = npgen.peaks(series, "level", quantile=quantile, gap=gap)
    expected = by_a_loop(series.sort_index(), quantile, gap)
    assert_array_equal(storms, expected)
    assert list(storms.index) == list(expected.index)


def test_only_recorded_time_counts():
    whole = record()
    absent = whole.drop(whole.loc["2002":"2004"].index)
    blank = whole.assign(level=absent.level)
    for series, years in [(whole, 10), (absent, 7), (blank, 7)]:
        storms = npgen.peaks(series, on="level")
        assert storms.attrs["interval"] * len(storms) == pytest.approx(years, abs=0.01)


def test_a_gauge_that_changes_its_rate_and_other_kinds_of_dates():
    daily = record(366)
    hourly = record(2 * 8760, 1, "h").shift(freq="366D")
    for series, years in [
        (pd.concat([daily, hourly]), 3),
        (record().tz_localize("UTC").tz_convert("Europe/Rome"), 10),
        (record(1200, step="MS").to_period(), 100),
    ]:
        assert npgen.peaks(series.level, quantile=0.9).attrs["years"] == pytest.approx(years, abs=0.01)


def test_a_period_in_years_is_the_one_that_the_record_shows():
    series = record(36525)
    storms = npgen.peaks(series, on="level")
    fit = npgen.fit(storms, "frank")
    period = npgen.return_period(fit, {"level": 3}, kind="or", interval=storms.attrs["interval"])
    assert period == pytest.approx(100 / (storms.level > 3).sum(), rel=0.05)


def test_flags_follow_their_values():
    series = record().assign(
        rain_detected=lambda table: table.rain < 0.5, level_observed=lambda table: table.level < 3
    )
    storms = npgen.peaks(series, on="level")
    assert_array_equal(storms.rain_detected, storms.rain < 0.5)
    assert_array_equal(storms.level_observed, storms.level < 3)


def test_a_code_or_a_missing_partner_is_named():
    series = record()
    with pytest.raises(npgen.InputError, match="9999"):
        npgen.peaks(series.assign(level=series.level.mask(np.arange(len(series)) % 300 == 0, 9999)), "level")
    with pytest.warns(
        npgen.FitWarning, match="'rain' has no value in .* storms; fit them with missing='use'"
    ):
        npgen.peaks(series.assign(rain=series.rain["2003":]), "level")


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        (record().reset_index(drop=True), {}, "need a date"),
        (record().to_numpy(), {}, "need a date"),
        (record(100), {}, "storms above .* a fit needs"),
        (record().clip(upper=1), {}, "has 0 storms"),
        (record().iloc[[0, *range(3000)]], {}, "several rows"),
        (record().assign(level=np.nan), {}, "no value"),
        (record().assign(rain=np.inf), {}, "infinite"),
        (record(), {"on": None}, "which of"),
        (record(), {"on": "tide"}, "not among"),
        (record(), {"quantile": 98}, "between 0 and 1"),
        *((record(), {"gap": gap}, "with its unit") for gap in (3, "3", "1.5", "soon", "-1D")),
    ],
)
def test_refusals(series, options, cause):
    with pytest.raises(npgen.InputError, match=cause):
        npgen.peaks(series, **{"on": "level"} | options)
