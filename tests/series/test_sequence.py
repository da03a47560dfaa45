"""The screen along the rows: what it names, what it leaves alone, and the memory that it measures."""

import re

import numpy as np
import pandas as pd
import pytest

import npgen
from npgen.sample.validation import prepare
from npgen.series.blocks import Blocks
from npgen.series.sequence import sequence_of, sequence_warning
from npgen.series.signs import serial_dependence_of

from ..made_series import GUMBEL, MEMORIES, autocorrelated, autoregression
from ..truths import TIES


def sequence(data, **options):
    return sequence_of(prepare(data, **options))


def warning(data):
    return sequence_warning(sequence(data))


def dated(values):
    return pd.DataFrame(values, pd.date_range("1990", periods=len(values)), ["a", "b"])


def seasonal(years, seed=0):
    noise = np.random.default_rng(seed).normal(size=(365 * years, 2))
    return noise, np.sin(2 * np.pi * np.arange(len(noise)) / 365)[:, None]


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_autocorrelation_time_of_an_autoregression(rho):
    series = autoregression(np.random.default_rng(0), 200_000, rho)[:, 0]
    assert serial_dependence_of(series).time == pytest.approx((1 + rho) / (1 - rho), rel=0.1)
    assert serial_dependence_of(series).reach == pytest.approx(2 * rho / (1 - rho**2), rel=0.25, abs=0.05)


def test_batch_means_give_the_variance_of_an_autoregression_in_any_order():
    rng = np.random.default_rng(0)
    series = autoregression(rng, 100_000, 0.5)
    places = rng.permutation(100_000)
    blocks = Blocks.along(np.argsort(places), 1000)
    assert blocks.variance_of_mean(series[places]) == pytest.approx([3e-5, 3e-5], rel=0.12)


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("tie", [np.array, TIES["70% zeros"], TIES["Five ratings"]])
def test_each_kind_of_memory_is_found(memory, tie):
    found = sequence(tie(MEMORIES[memory](np.random.default_rng(0), 5000)))
    assert found.is_serially_dependent
    assert len(sequence_warning(found)) == 1


@pytest.mark.parametrize("years", [4, 10, 30])
def test_a_cycle_is_named_in_the_level_or_in_the_spread(years):
    noise, wave = seasonal(years)
    (message,) = warning(noise + 3 * wave)
    assert re.search(r"there is a cycle of about 36\d(.\d)? rows in the level of 'x1', 'x2'\.", message)
    assert "cycle of a year in the spread of 'a', 'b'" in warning(dated(noise * (1.5 + wave)))[0]


def test_a_season_is_found_across_holes_and_its_blocks_are_years():
    noise, wave = seasonal(20)
    series = dated(noise + wave)
    assert sequence(series).blocks.count == 20
    holed = series[np.repeat(np.random.default_rng(0).random(73) < 0.7, 100)]
    assert "a cycle of a year" in warning(holed)[0]
    with pytest.warns(npgen.FitWarning, match="a cycle of a year"):
        npgen.fit_margins(series)


def test_stocks_have_clustered_volatility_and_a_change(eustocks):
    (message,) = warning(eustocks)
    assert "clustered volatility in 'DAX'" in message
    assert "a change in the dependence" in message
    assert "peaks" not in message


def test_dates_give_the_order_however_the_rows_are_sorted():
    series = dated(autocorrelated(np.random.default_rng(0), 1000, 0.7))
    by_value = series.sort_values("a")
    assert sequence(by_value).autocorrelation_time == sequence(series).autocorrelation_time > 4
    assert not sequence(by_value.to_numpy()).is_serially_dependent


@pytest.mark.parametrize("groups", [2, 3, 5])
def test_groups_and_trends_are_no_series(groups):
    rng = np.random.default_rng(0)
    n = 1500
    grouped = [
        3 * GUMBEL.rvs(n, rng) + rng.normal(size=(groups, 2))[np.arange(n) * groups // n] for _ in range(20)
    ]
    trending = [GUMBEL.rvs(n, rng) + np.linspace(0, groups, n)[:, None] for _ in range(20)]
    assert sum(sequence(data).is_serially_dependent for data in grouped + trending) <= 1
    assert all("drift in" in warning(data)[0] for data in trending)


def test_a_slow_wander_under_noise_is_memory():
    rng = np.random.default_rng(0)
    assert sequence(0.5 * autoregression(rng, 5000, 0.97) + rng.normal(size=(5000, 2))).is_serially_dependent


def test_gaps_neither_hide_memory_nor_make_it_up():
    rng = np.random.default_rng(0)
    for rho in (0, 0.7):
        data = autocorrelated(rng, 2000, rho)
        data[300:900, 0] = data[1000::3, 1] = np.nan
        assert sequence(data, missing="use").is_serially_dependent == bool(rho)
