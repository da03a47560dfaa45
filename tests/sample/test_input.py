import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import npgen

from ..truths import elliptical

GOOD = npgen.Gumbel(2, dim=3).rvs(60, 0)


def frame(**changes):
    return pd.DataFrame(GOOD, columns=["a", "b", "c"]).assign(**changes)


def with_cell(value):
    return [value if i == 7 else x for i, x in enumerate(GOOD[:, 1])]


def fingerprint(data, model="geds", **options):
    return npgen.fit(data, model, **options).copula.rvs(5, 0)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (frame(b=with_cell(np.nan)), {}, "column 'b', row 7.*missing='drop'"),
        (frame(b=with_cell(None)).astype("Float64"), {}, "column 'b', row 7.*missing"),
        (np.ma.masked_equal(GOOD, GOOD[7, 1]), {}, "column 'x2', row 7.*missing"),
        (frame(b=with_cell(np.inf)), {"missing": "drop"}, "column 'b', row 7.*infinite"),
        (frame(b=with_cell("high")), {}, "column 'b', row 7.*'high' is text"),
        (frame(b=with_cell("high")).values.tolist(), {}, "column 'x2', row 7.*'high' is text"),
        (frame(b=pd.date_range("2020", periods=60)), {}, "column 'b', row 0.*not a real number"),
        (GOOD + 1j, {}, "not a real number"),
        (frame(b=1), {}, "'b' is constant"),
        (frame(c=np.exp(GOOD[:, 0])), {}, "'a' and 'c' are in perfect dependence"),
        (frame(c=-GOOD[:, 0]), {}, "'a' and 'c' are in perfect dependence"),
        (frame().set_axis(["a", "a", "c"], axis=1), {}, "two columns named 'a'"),
        (GOOD[:, 0], {}, "one column"),
        (frame()["a"], {}, "one column"),
        (GOOD[:9], {}, "9 rows; at least 10"),
        (frame(b=[np.nan] * 55 + [1, 2, 3, 4, 5]), {"missing": "drop"}, "5 rows after dropping 55"),
        (GOOD.T, {}, "transposed"),
        ([[1, 2], [3]], {}, "row 1 of data has 1 values"),
        (None, {}, "NoneType"),
        ("data.csv", {}, "read_table"),
        (frame(b=with_cell(1.0)), {"margins": "uniform"}, r"column 'b', row 7.*outside \(0, 1\)"),
        (np.zeros((1002, 1001)), {}, "limit is 1,000"),
        (np.zeros((200_001, 5)), {}, "limit at 5 columns is 200,000"),
        (GOOD, {"model": "gauss"}, "unknown model 'gauss'"),
        (GOOD, {"model": npgen.Clayton(2)}, "family class"),
        (GOOD, {"model": npgen.Family}, "must define"),
        (GOOD, {"knot": 3}, "unknown option 'knot'.*knots"),
        (GOOD, {"method": "mpl"}, "parametric families"),
        (GOOD, {"model": "frank", "method": "ml"}, "unknown method"),
        (GOOD, {"model": "frank", "degree": 9}, "bernstein"),
        (GOOD, {"margins": "normal"}, "unknown margins"),
        (GOOD, {"missing": "fill"}, "unknown missing"),
        (GOOD, {"rng": -1}, "rng must"),
        (frame(), {"flip": "d"}, "flip names 'd'"),
        (frame(), {"flip": ["a", 0]}, "twice"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.fit(data, **options)


def test_every_kind_of_table_gives_the_same_fit():
    ranks = GOOD.argsort(axis=0).argsort(axis=0)
    for data in (
        GOOD.tolist(),
        frame(),
        frame().astype("Float64"),
        frame().astype(object),
        pd.DataFrame(ranks, dtype="Int64"),
        ranks.astype(np.uint8),
    ):
        assert_array_equal(fingerprint(data, "GeDS"), fingerprint(GOOD))
    assert npgen.fit(frame()).columns == ("a", "b", "c")


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gnz", "clayton", "bb1"])
def test_row_order_and_increasing_transforms_change_nothing(model, pima):
    shuffled = pima.sample(frac=1, random_state=0).assign(bp=lambda table: np.log(table.bp))
    assert_array_equal(fingerprint(shuffled, model), fingerprint(pima, model))


def test_flip_reverses_columns_and_leaves_the_data_alone():
    data = frame(b=-GOOD[:, 1])
    before = data.copy()
    for flip in ("b", ["b"], 1, [-2], np.array([1])):
        assert_array_equal(fingerprint(data, flip=flip), fingerprint(GOOD))
    assert_array_equal(
        fingerprint(frame(b=1 - GOOD[:, 1]), "joe", flip="b", margins="uniform").round(6),
        fingerprint(GOOD, "joe", margins="uniform").round(6),
    )
    pd.testing.assert_frame_equal(data, before)


def test_a_fit_keeps_its_own_copy():
    data = np.asfortranarray(GOOD)
    fit = npgen.fit(data, "frank")
    data[:] = 0
    assert_array_equal(npgen.simulate(fit, 5, rng=0), npgen.simulate(npgen.fit(GOOD, "frank"), 5, rng=0))


def test_dropped_rows_are_reported():
    with pytest.warns(npgen.FitWarning, match="dropped 1 of 60 rows"):
        fit = npgen.fit(frame(b=with_cell(np.nan)), missing="drop")
    assert (fit.n, fit.dropped) == (59, 1)
    assert "1 more dropped" in fit.summary()


def test_a_named_generator_warns_of_unequal_pairs(eustocks):
    for data in (elliptical([0.8, 0.3, 0.3], None, 300, np.random.default_rng(0)), eustocks * [1, -1, 1, 1]):
        with pytest.warns(npgen.FitWarning, match="cannot describe them; name no model"):
            npgen.fit(data, "frank")


def test_sound_data_does_not_warn(eustocks, acme):
    shuffled = eustocks.sample(frac=1, random_state=0)
    with warnings.catch_warnings(action="error"):
        for data in (shuffled, acme, *(npgen.Clayton(2, dim).rvs(200, dim) for dim in range(3, 13))):
            assert npgen.fit(data, "frank").warnings == ()


def test_bundled_sets_carry_their_credit():
    assert "Erste Bank" in npgen.datasets.load("EuStocks").attrs["credit"]
    with pytest.raises(npgen.InputError, match="acme, claims, eustocks"):
        npgen.datasets.load("iris")
