"""Where two inputs carry labels, they are matched by label or refused."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import npgen

EYES = npgen.datasets.load("retinopathy")
TIMES = EYES.iloc[:, :2]
FLAGS = EYES.iloc[:, 2:]
DATA = pd.DataFrame(npgen.Gumbel(2).rvs(200, 0) * [10, 100], columns=["a", "b"])
TABLES = {
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "arrow": lambda frame: pa.table(frame.to_dict("list")),
    "dict": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_records(index=False),
    "series": dict,
}


def theta(data, observed):
    return npgen.fit(data, "clayton", observed=observed).params["theta"]


@pytest.mark.parametrize(
    ("data", "observed"),
    [
        (TIMES.sort_values("treated"), FLAGS),
        (TIMES, FLAGS.sample(frac=1, random_state=0)),
        (TIMES, FLAGS.iloc[:, ::-1]),
        (TIMES, FLAGS.set_axis(TIMES.columns, axis=1).iloc[:, ::-1]),
        (
            TIMES.set_axis(["time1", "time2"], axis=1),
            FLAGS.set_axis(["status1", "status2"], axis=1).iloc[:, ::-1],
        ),
        (TIMES.set_axis(["t1", "t2"], axis=1), FLAGS.set_axis(["column_0", "column_1"], axis=1)),
        (TIMES.set_axis([f"id{i}" for i in TIMES.index]), pd.DataFrame(FLAGS.to_numpy())),
        (EYES, list(FLAGS)[::-1]),
        (EYES, FLAGS.columns),
        *((make(TIMES), make(FLAGS.iloc[:, ::-1])) for make in TABLES.values()),
        *((make(EYES), list(FLAGS)) for make in TABLES.values()),
    ],
)
def test_flags_find_their_rows_and_columns(data, observed):
    assert theta(data, observed) == pytest.approx(0.956, abs=1e-3)


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (FLAGS.set_axis(FLAGS.index + 1), "has no row 0"),
        (FLAGS.set_axis(FLAGS.index // 2), "repeat labels"),
        (FLAGS.set_axis(["untreated_observed", "other"], axis=1), "seem to be those of 'untreated'"),
    ],
)
def test_labels_that_disagree_are_refused(observed, message):
    with pytest.raises(npgen.InputError, match=message):
        theta(TIMES, observed)


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_with_names_behaves_alike(kind):
    fit = npgen.fit(TABLES[kind](DATA), "gumbel")
    assert (fit.columns, fit.params) == (("a", "b"), npgen.fit(DATA, "gumbel").params)
    assert_array_equal(
        npgen.return_period(fit, TABLES[kind](DATA[["b", "a"]])), npgen.return_period(fit, DATA.to_numpy())
    )
    with pytest.raises(npgen.InputError, match="events names 'c'"):
        npgen.return_period(fit, TABLES[kind](DATA.rename(columns={"b": "c"})))


def test_series_and_rows_of_events_are_matched_by_label():
    fit = npgen.fit(DATA, "gumbel")
    expected = npgen.return_period(fit, DATA)
    assert_array_equal(npgen.return_period(fit, {"a": DATA.a, "b": DATA.b.sort_values()}), expected)
    assert_array_equal(npgen.return_period(fit, [DATA.iloc[0], DATA.iloc[1, ::-1]]), expected[:2])


@pytest.mark.parametrize(
    "columns",
    [[0.5, 2.0], pd.MultiIndex.from_tuples([("flow", 1), ("flow", 2)]), pd.date_range("2020", periods=2)],
)
def test_any_label_goes_on_working(columns, tmp_path):
    data = DATA.set_axis(columns, axis=1)
    npgen.save(npgen.fit(data, "frank", flip=data.columns[1]), tmp_path / "fit.json", include_sample=True)
    fit = npgen.load(tmp_path / "fit.json")
    plain = npgen.fit(DATA, "frank", flip="b")
    assert_array_equal(
        npgen.return_period(fit, data.iloc[:, ::-1], kind="and"), npgen.return_period(plain, DATA, kind="and")
    )
    assert_array_equal(
        npgen.simulate(fit, 3, given={data.columns[1]: 50}, rng=0),
        npgen.simulate(plain, 3, given={"b": 50}, rng=0),
    )


MASKED = np.ma.array([5.0, 50.0], mask=[False, True])


@pytest.mark.parametrize(
    "event",
    [
        MASKED,
        [MASKED],
        [5, np.ma.masked],
        [5, None],
        {"a": [5, 5], "b": MASKED},
        pl.DataFrame({"a": [5, 5], "b": [5, None]}),
    ],
)
def test_a_missing_event_is_refused(event):
    with pytest.raises(npgen.InputError, match="missing value"):
        npgen.return_period(npgen.fit(DATA, "gumbel"), event)


@pytest.mark.parametrize("row", [MASKED, [5, pd.NA], [5, np.ma.masked], [5, pd.NaT]])
def test_missing_data_in_any_form_is_missing(row):
    assert npgen.fit([*DATA.to_numpy().tolist(), row], "gumbel", missing="drop").dropped == 1


def test_uniform_margins_refuse_other_units():
    fit = npgen.fit(DATA / [10, 100], "gumbel", margins="uniform")
    for attempt in (
        lambda: npgen.return_period(fit, [180, 30]),
        lambda: npgen.simulate(fit, 1, given={"a": 180}),
    ):
        with pytest.raises(npgen.InputError, match=r"'a' was fitted with margins='uniform'.*180"):
            attempt()


def test_a_whole_number_finds_its_float_label():
    data = pd.DataFrame(npgen.Frank(3, 4).rvs(50, 0), columns=[0.25, 0.5, 1, 2])
    assert npgen.fit(data, "frank", flip=1).flip == ("1.0",)


@pytest.mark.parametrize("sizes", [(100, 200), (200, 100)])
def test_series_of_unequal_length_lose_no_rows_in_silence(sizes):
    u = npgen.Frank(3).rvs(200, 0)
    with pytest.raises(npgen.InputError, match="column 'b'"):
        npgen.fit({name: pd.Series(x[:n]) for name, x, n in zip("ab", u.T, sizes, strict=True)}, "frank")


def test_an_ordered_categorical_keeps_its_order():
    u = npgen.Frank(8).rvs(200, 0)
    grades = pd.Categorical(6 - np.ceil(5 * u[:, 1]), categories=[5, 4, 3, 2, 1], ordered=True)
    with pytest.warns(npgen.FitWarning, match="'grade' is ordered by its categories"):
        fit = npgen.fit(pd.DataFrame({"x": u[:, 0], "grade": grades}), "frank")
    assert fit.params == npgen.fit(np.c_[u[:, 0], np.ceil(5 * u[:, 1])], "frank").params


def test_the_widest_integers_of_polars():
    import polars as pl

    data = np.ceil(1000 * npgen.Frank(3).rvs(50, 0)).astype(int)
    assert (
        npgen.fit(pl.DataFrame(data, schema={"a": pl.Int128, "b": pl.Int64}), "frank").params
        == npgen.fit(data, "frank").params
    )
