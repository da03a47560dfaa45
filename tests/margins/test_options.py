"""Laws that stay positive, fixed parameters, and the warnings of `fit_margins`."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main

G = npgen.Gumbel(2)
FOX = npgen.datasets.load("fox")
POSITIVE = ["gamma", "lognorm", "weibull_min", "genpareto", "expon", "fisk"]


@pytest.mark.parametrize("law", POSITIVE)
def test_undetected_values_are_not_negative(law):
    x = stats.lognorm(0.4).rvs(300, 0)
    assert npgen.fit_margins(np.maximum(x, 1), law, detected=x >= 1)["x1"].params["loc"] >= 0


@pytest.mark.parametrize("law", POSITIVE)
@pytest.mark.parametrize("name", ["claims", "fox"])
def test_real_columns_stay_positive(law, name):
    margins = npgen.fit_margins(npgen.datasets.load(name).iloc[:, :2], law)
    assert min(margin.params["loc"] for margin in margins.values()) >= 0


@pytest.mark.parametrize("law", ["gamma", "pareto-tail"])
def test_a_single_zero_is_a_floor(law):
    assert npgen.fit_margins(np.append(stats.gamma(2).rvs(99, 0), 0), law)["x1"].ppf(1e-9) == 0


def test_a_law_with_no_lower_end_warns_of_a_negative_answer():
    fit = npgen.fit(FOX, "gumbel")
    margins = npgen.fit_margins(FOX, "norm")
    for answer in (
        lambda: margins["berlin"].ppf(0.001),
        lambda: npgen.simulate(fit, 2000, margins=margins, rng=0),
        lambda: npgen.design_event(fit, 1e4, kind="or", margins=margins, below=list(FOX)),
    ):
        with pytest.warns(npgen.FitWarning, match="norm gives 'berlin' negative values") as record:
            answer()
        assert {warning.filename for warning in record} == {__file__}
    with warnings.catch_warnings(action="error"):
        npgen.design_event(fit, 20, margins=margins)
        npgen.fit_margins(FOX - 5, "norm")["berlin"].ppf(0.001)


@pytest.mark.parametrize(
    ("law", "fixed", "scipys"),
    [
        ("lognorm", {"loc": 0}, {"floc": 0}),
        ("gamma", {"loc": -1}, {"floc": -1}),
        ("weibull_min", {"loc": 0, "c": 2}, {"floc": 0, "fc": 2}),
        ("genextreme", {"c": 0.1}, {"fc": 0.1}),
        ("norm", {"scale": 2}, {"fscale": 2}),
        ("logistic", {"loc": 4}, {"floc": 4}),
    ],
)
def test_a_fixed_parameter_gives_scipys_fit(law, fixed, scipys):
    params = npgen.fit_margins(FOX, law, fixed={"berlin": fixed})["berlin"].params
    assert {name: params[name] for name in fixed} == fixed
    assert_allclose(list(params.values()), getattr(stats, law).fit(FOX.berlin, **scipys), rtol=3e-3)


def test_a_plain_parameter_goes_to_every_law_that_has_it():
    margins = npgen.fit_margins(FOX, {"berlin": "gamma"}, fixed={"loc": 0.5, "upper_threshold": 15})
    assert margins["berlin"].params["loc"] == 0.5
    assert margins["wrightstown"].params["upper_threshold"] == 15
    assert "with loc fixed" in " ".join(margins.summary().split())


def test_pareto_tails_take_fixed_thresholds_and_shapes():
    x = stats.t(4).rvs(4000, 0)
    margin = npgen.fit_margins(x, fixed={"lower_threshold": -1, "upper_threshold": 1.5, "upper_shape": 0})[
        "x1"
    ]
    assert_allclose(margin.cdf([-1, 1.5]), [np.mean(x <= -1), np.mean(x <= 1.5)], atol=5e-4)
    assert margin.params["upper_scale"] == pytest.approx(np.mean(x[x > 1.5] - 1.5), rel=2e-3)
    assert margin.params["lower_shape"] == pytest.approx(stats.genpareto.fit(-x[x < -1], floc=1)[0], abs=0.02)


def test_resamples_keep_what_is_fixed():
    boot = npgen.bootstrap(npgen.fit(FOX, "gumbel"), n_resamples=19, rng=0)

    def chance_below_one(margins):
        return boot.interval(lambda f: npgen.probability(f, {"berlin": (None, 1)}, margins=margins))

    assert chance_below_one(npgen.fit_margins(FOX, "gamma", fixed={"loc": 1})) == (0, 0)
    assert chance_below_one(npgen.fit_margins(FOX, "gamma")).high > 0


@pytest.mark.parametrize(
    ("law", "fixed", "error", "message"),
    [
        ("gamma", {"c": 1}, npgen.InputError, "'c' cannot be fixed.*gamma has a, loc, scale"),
        ("gamma", {"oshkosh": {"loc": 0}}, npgen.InputError, "fixed names 'oshkosh'"),
        ("gamma", {"scale": 0}, npgen.InputError, "must be positive"),
        ("gamma", {"loc": "0"}, npgen.InputError, "one finite number"),
        ("gamma", [0], npgen.InputError, "fixed must map"),
        ("gamma", {"loc": 2}, npgen.FitError, "'berlin'.*'loc': 2.0} fixed gives every value a chance"),
        (
            "pareto-tail",
            {"upper_threshold": 7},
            npgen.InputError,
            "'berlin': upper_threshold must lie between",
        ),
        (
            "pareto-tail",
            {"upper_threshold": 6.2, "lower_threshold": 6.3},
            npgen.InputError,
            "must lie|is above",
        ),
    ],
)
def test_what_cannot_be_fixed(law, fixed, error, message):
    with pytest.raises(error, match=message):
        npgen.fit_margins(FOX, law, fixed=fixed)


def test_the_command_line_fixes_parameters(capsys):
    command = "risk --dataset fox --model gumbel --distribution gamma --probability berlin>6 --resamples 0"
    assert main([*command.split(), "--fix", "loc=0", "--fix", "Berlin:a=5", "--json"]) == 0
    laws = json.loads(capsys.readouterr().out)["margins"]
    expected = npgen.fit_margins(FOX, "gamma", fixed={"loc": 0, "berlin": {"a": 5}})
    assert {name: law["params"] for name, law in laws.items()} == {k: m.params for k, m in expected.items()}
    assert main([*command.split(), "--fix", "loc"]) == 2
    assert "--fix needs PARAMETER=VALUE" in capsys.readouterr().err


def test_simulate_has_the_flag_that_it_points_to(capsys):
    command = ["simulate", "--dataset", "retinopathy", "--model", "clayton", "-n", "200", "--json"]
    assert main(command) == 2
    assert "give it a distribution in --distribution" in capsys.readouterr().err
    assert main([*command, "--distribution", "weibull_min", "--fix", "loc=0"]) == 0
    months = json.loads(capsys.readouterr().out)["treated"]
    assert min(months) > 0
    assert max(months) > npgen.datasets.load("retinopathy").treated.max()


def test_low_outliers_that_steer_the_upper_tail_are_named_and_the_remedy_works():
    peaks = 10 ** stats.norm(3.5, 0.25).rvs(50, 0)
    with warnings.catch_warnings(action="error"):
        clean = npgen.fit_margins(peaks, "log-pearson3")["x1"].isf(0.002)
    peaks[np.argsort(peaks)[:2]] = 60, 100
    with pytest.warns(npgen.FitWarning, match="2 low outliers in 'x1', up to 100, steer its upper tail"):
        assert npgen.fit_margins(peaks, "log-pearson3")["x1"].isf(0.002) < 0.75 * clean
    limit = np.sort(peaks)[2]
    mended = npgen.fit_margins(np.maximum(peaks, limit), "log-pearson3", detected=peaks >= limit)["x1"]
    assert mended.isf(0.002) == pytest.approx(clean, rel=0.15)


def test_largest_values_that_contradict_a_tail_raise_its_threshold():
    x = stats.norm(2.3, 0.35).ppf(G.rvs(12_000, 0))
    x[[10, 500, 7000], 0] = 7.4, 6.5, 5.5
    with warnings.catch_warnings(action="error"):
        assert 12_000 * npgen.fit_margins(x)["x1"].sf(5.5) > 0.3
    message = r"largest values of 'x1' contradict the upper tail.*fixed=\{'upper_threshold'"
    with pytest.warns(npgen.FitWarning, match=message):
        npgen.fit_margins(x, fixed={"upper_threshold": 3})


def test_drift_is_warned_of_unless_the_rows_are_sorted():
    table = pd.DataFrame(stats.norm().ppf(G.rvs(200, 0)), columns=["a", "b"])
    trending = table.assign(b=table.b + np.arange(200) / 80)
    for data in (trending, trending.b, trending.assign(a=table.a.mask(table.index > 20))):
        with pytest.warns(npgen.FitWarning, match="drift in 'b'"):
            npgen.fit_margins(data, "norm", missing="use")
    with warnings.catch_warnings(action="error"):
        npgen.fit_margins(table.sort_values("a"), "norm")


def test_the_summary_gives_the_sign_of_the_gevs_shape():
    margins = npgen.fit_margins(stats.pareto(3).rvs(500, 0), "genextreme")
    assert margins["x1"].params["c"] < 0
    assert "c < 0 is a heavy upper tail" in margins.summary()
    assert "sign of c" not in npgen.fit_margins(FOX, "gamma").summary()
