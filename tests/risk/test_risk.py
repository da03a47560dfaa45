import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.kendall.empirical import dominance_counts


def flood_fit(dim, flip, model="gumbel"):
    values = stats.gamma.ppf(npgen.Gumbel(2, dim).rvs(500, 0), 3) * [
        -1 if j in flip else 1 for j in range(dim)
    ]
    return npgen.fit(pd.DataFrame(values, columns=list("abcdef")[:dim]), model, flip=flip)


@pytest.mark.parametrize(
    ("dim", "flip", "model"),
    [(2, flip, model) for flip in [(), (1,), (0, 1)] for model in ("gumbel", "geds")]
    + [(3, (), "geds"), (3, (1,), "geds"), (3, (0, 1, 2), "gumbel")],
)
def test_return_periods_agree_with_counts(dim, flip, model):
    fit = flood_fit(dim, flip, model)
    laws = [stats.norm(j, 2) for j in range(dim)]
    draws = npgen.simulate(fit, 150_000, margins=laws, rng=1).to_numpy()
    joint_cdf = dominance_counts(draws.argsort(axis=0).argsort(axis=0).T.copy()) / len(draws)
    for levels in ([0.5, 0.6, 0.4], [0.7, 0.45, 0.8]):
        event = np.array([law.ppf(p) for law, p in zip(laws, levels, strict=False)])
        counted = [
            (draws > event).any(axis=1),
            joint_cdf > (draws <= event).all(axis=1).mean(),
            (draws > event).all(axis=1),
        ]
        periods = [
            npgen.return_period(fit, event, kind=kind, margins=laws, interval=2)
            for kind in ("or", "kendall", "and")
        ]
        assert periods == sorted(periods)
        assert_allclose(2 / np.array(periods), np.mean(counted, axis=1), rtol=0.04, atol=5e-4)


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_rare_events_under_flip_keep_their_digits(dim):
    fit = npgen.fit(npgen.Independence(dim).rvs(50, 0), "independence", margins="uniform", flip=[1])
    for level in (0.5, 0.99, 0.999):
        event = np.full(dim, level)
        assert npgen.return_period(fit, event, kind="and") == pytest.approx((1 - level) ** -dim, rel=1e-6)
        assert npgen.return_period(fit, event) == pytest.approx(
            1 / stats.gamma.cdf(-dim * np.log(level), dim), rel=0.02
        )


def test_many_columns():
    fit = npgen.fit(npgen.Frank(8, 14).rvs(100, 0), "frank", margins="uniform")
    chance = (fit.copula.rvs(100_000, 1) > 0.6).all(axis=1).mean()
    assert npgen.return_period(fit, np.full(14, 0.6), kind="and") == pytest.approx(1 / chance, rel=0.04)


@pytest.mark.parametrize("flip", [(), (1,)])
def test_the_critical_level_has_its_period(flip):
    fit = flood_fit(2, flip)
    laws = [stats.uniform()] * 2
    levels = npgen.critical_level(fit, [10, 100], interval=0.5)
    assert_allclose(
        npgen.return_period(fit, np.column_stack([levels, [1, 1]]), margins=laws, interval=0.5),
        [10, 100],
        rtol=1e-6,
    )


def test_events_by_name_and_beyond_the_data():
    fit = flood_fit(2, ())
    expected = npgen.return_period(fit, [[4, 5], [6, 3]])
    assert_array_equal(
        npgen.return_period(fit, pd.DataFrame({"b": [5, 3], "note": "x", "a": [4, 6]})), expected
    )
    assert (
        npgen.return_period(fit, {"b": 5, "a": 4})
        == npgen.return_period(fit, pd.Series({"b": 5, "a": 4}))
        == expected[0]
    )
    with pytest.warns(npgen.FitWarning, match="'b' is beyond.*margins="):
        assert npgen.return_period(fit, [4, 99], kind="and", margins="empirical") >= 501


def test_simulation_is_in_the_users_units_and_orientation(acme):
    data = acme.assign(acme=-acme.acme, count=np.arange(60) % 4)
    draws = npgen.simulate(npgen.fit(data[["market", "acme"]], "frank", flip="acme"), 20_000, rng=0)
    assert list(draws) == ["market", "acme"]
    assert_allclose(draws.median(), data[["market", "acme"]].median(), atol=0.004)
    assert stats.kendalltau(draws.market, draws.acme).statistic == pytest.approx(-0.37, abs=0.02)
    assert set(npgen.simulate(npgen.fit(data, "frank"), 500, rng=0)["count"]) == {0, 1, 2, 3}


@pytest.mark.parametrize("model", ["gumbel", "radial-spline"])
@pytest.mark.parametrize("given", [{"b": -2.0}, {"c": 3.0, "b": -2.0}])
def test_conditional_draws_match_a_slice_of_plain_ones(given, model):
    fit = flood_fit(3, (1,), model)
    draws = npgen.simulate(fit, 3000, given=given, rng=0)
    plain = npgen.simulate(fit, 400_000, rng=1)
    near = plain[(abs(plain[list(given)] - list(given.values())) < 0.08).all(axis=1)]
    assert (draws[list(given)] == list(given.values())).all(axis=None)
    assert stats.ks_2samp(draws.a, near.a).pvalue > 0.001


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda fit: npgen.simulate(fit, 5, given={"z": 1}), "given names 'z'"),
        (lambda fit: npgen.simulate(fit, 5, given={"a": 1, "b": 1}), "none to draw"),
        (lambda fit: npgen.simulate(fit, 5, given={"a": np.nan}), "given value"),
        (
            lambda fit: npgen.simulate(fit, 5, given={"a": -1}, margins={"a": stats.expon()}),
            "outside the range",
        ),
        (lambda fit: npgen.simulate(fit, 5, margins=[stats.norm()]), "list of 2"),
        (lambda fit: npgen.simulate(fit, 5, margins=[stats.norm(), stats.norm(0, -1)]), "margin of 'b'"),
        (lambda fit: npgen.simulate(fit.copula, 5), "result of npgen.fit"),
        (lambda fit: npgen.return_period(fit, [1, 2, 3]), "shape"),
        (lambda fit: npgen.return_period(fit, {"a": 1}), "every column"),
        (lambda fit: npgen.return_period(fit, [1, 2], kind="xor"), "unknown kind"),
        (lambda fit: npgen.return_period(fit, [1, 2], interval=0), "positive"),
        (lambda fit: npgen.critical_level(fit, 0.5), "period"),
    ],
)
def test_bad_requests(attempt, message):
    with pytest.raises(npgen.InputError, match=message):
        attempt(flood_fit(2, ()))


@pytest.mark.parametrize("kind", ["and", "or"])
@pytest.mark.parametrize("flip", [(), (1,)])
def test_periods_of_some_of_the_columns(flip, kind):
    fit = flood_fit(4, flip)
    laws = [stats.uniform()] * 4
    theta = fit.params["theta"]
    b = 0.9
    d = 0.8
    both = np.exp(-(((-np.log(1 - b if flip else b)) ** theta + (-np.log(d)) ** theta) ** (1 / theta)))
    below = d - both if flip else both
    period = npgen.return_period(fit, {"d": d, "b": b}, kind=kind, margins=laws)
    assert 1 / period == pytest.approx(1 - below if kind == "or" else 1 - b - d + below, rel=1e-7)


def test_oriented_is_the_copula_of_the_data_as_given():
    fit = flood_fit(3, (1,))
    u = np.random.default_rng(0).random((5, 3))
    assert_allclose(fit.oriented.logpdf(u), fit.copula.logpdf(np.where([0, 1, 0], 1 - u, u)))
    plain = flood_fit(3, ())
    assert plain.oriented is plain.copula
