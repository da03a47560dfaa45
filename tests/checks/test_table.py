"""Data that is not a sample gets a warning, and clean data in any order gets none."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import npgen
from npgen.checks.table import table_warnings
from npgen.sample.validation import prepare

from ..truths import TIES

CLEAN = pd.DataFrame(npgen.Gumbel(2).rvs(100, 0), columns=["a", "b"])
ORDERS = {
    "as drawn": lambda x: np.arange(len(x)),
    "by one column": lambda x: np.argsort(x[:, 0], kind="stable"),
    "by all, downwards": lambda x: np.lexsort(-x.T),
    "by the sum": lambda x: np.argsort(x.sum(axis=1)),
    "by the largest": lambda x: np.argsort(x.max(axis=1)),
}
KINDS = TIES | {
    "continuous": np.array,
    "rounded": lambda u: stats.norm.ppf(u).round(1),
    "ranks": lambda u: stats.rankdata(u, axis=0),
}


def warnings_of(data):
    return " ".join(table_warnings(prepare(data)))


@pytest.mark.parametrize("n", [150, 1000])
def test_random_walks(n):
    walks = np.random.default_rng(0).normal(size=(20, n, 2)).cumsum(axis=1)
    assert all("serial dependence in" in warnings_of(walk) for walk in walks)
    with pytest.warns(npgen.FitWarning, match="serial dependence in 'x[12]'.*returns"):
        npgen.fit(walks[0], "frank")


def test_only_the_dependent_column_is_named(eustocks):
    assert "serial dependence in 'DAX', 'SMI', 'CAC', 'FTSE'" in warnings_of(np.exp(eustocks.cumsum()))
    assert "serial dependence in 'SMI';" in warnings_of(
        eustocks.assign(SMI=signal.lfilter([1], [1, -0.5], eustocks.SMI))
    )


@pytest.mark.parametrize("name", npgen.datasets.NAMES)
def test_the_bundled_sets_are_samples_unless_they_are_series(name):
    data = npgen.datasets.load(name).filter(regex="^(?!.*_observed)")
    assert bool(warnings_of(data)) == (name in ("eustocks", "seattle"))


@pytest.mark.parametrize("order", ORDERS)
def test_clean_samples_are_left_alone(order):
    rng = np.random.default_rng(0)
    alarms = []
    for tie in [*KINDS.values()] * 40:
        truth = rng.choice([npgen.Clayton, npgen.Gumbel, npgen.Frank]).from_tau(
            rng.uniform(0, 0.8), int(rng.choice([2, 3, 6]))
        )
        data = tie(truth.rvs(int(rng.choice([60, 300, 1500])), rng))
        alarms.append(bool(warnings_of(pd.DataFrame(data[ORDERS[order](data)]))))
    assert np.mean(alarms) <= 0.02


@pytest.mark.parametrize(
    ("column", "role"),
    [
        ({"Year": np.arange(100) // 2 + 1950}, "dates"),
        ({"when": pd.date_range("2020", periods=100).strftime("%Y%m%d").astype(int)}, "dates"),
        ({"n": np.arange(100)}, "a row index"),
        ({"id": np.arange(100) * 7 % 101}, "a row index"),
    ],
)
def test_a_column_that_labels_the_rows(column, role):
    sign = f"column {next(iter(column))!r} looks like {role}"
    if column.keys() & {"Year", "id"}:  # the name settles it
        with pytest.raises(npgen.InputError, match=sign):
            warnings_of(CLEAN.assign(**column))
    else:
        assert sign in warnings_of(CLEAN.assign(**column))


@pytest.mark.parametrize("weights", [5, np.arange(100) % 3 + 1, np.where(np.arange(100) < 20, 4, 1)])
@pytest.mark.parametrize("digits", [2, 9])
def test_rows_repeated_as_weights(weights, digits):
    data = CLEAN.round(digits).loc[CLEAN.index.repeat(weights)]
    for rows in (data, data.sample(frac=1, random_state=0)):
        assert "rows repeat another in every column" in warnings_of(rows)
        assert "serial" not in warnings_of(rows)


def test_clayton_short_of_a_negative_tau_advises_a_flip():
    with pytest.warns(npgen.FitWarning, match=r"Clayton reaches a tau of only.*flip=\['x2'\]"):
        npgen.fit(npgen.Frank(-4).rvs(500, 0), "clayton")
    within_reach = [npgen.fit(npgen.Clayton(-0.3).rvs(200, seed), "clayton") for seed in range(30)]
    assert not any("flip" in warning for fit in within_reach for warning in fit.warnings)


def test_a_trend_is_named():
    noise = np.random.default_rng(0).normal(size=(200, 2))
    trend = np.linspace(0, 4, 200)[:, None]
    assert "drift in 'x1', 'x2'" in warnings_of(noise + trend)
    assert "drift in 'x2'," in warnings_of(noise + (trend - 2) ** 2 * [0, 1])
    assert "drift in 'x1'," in warnings_of(noise + (trend > 2) * [2, 0])


def test_several_groups_are_no_drift_but_the_summary_has_them():
    assert "runs with levels of their own" in npgen.fit(npgen.datasets.load("penguins"), "frank").summary()


@pytest.mark.parametrize("n", [100, 5000])
def test_a_dependence_that_changes_is_named(n):
    data = np.vstack([npgen.Gumbel.from_tau(tau).rvs(n, seed) for seed, tau in enumerate([0.1, 0.75])])
    assert re.search(r"'x1' and 'x2', from a tau of 0.[01]\d to 0.7", warnings_of(data))


def test_false_alarms_of_drift_are_rare():
    rng = np.random.default_rng(0)
    samples = (
        tie(npgen.Gumbel(rng.uniform(1, 3), rng.integers(2, 6)).rvs(rng.integers(30, 300), rng))
        for tie in [*KINDS.values()] * 200
    )
    assert np.mean(["along the rows" in warnings_of(data) for data in samples]) < 0.01
