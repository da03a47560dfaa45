"""Missing values and detection limits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.inference.resampling import Resampler

from ..truths import with_gaps, with_limits

CLAYTON = npgen.Clayton(2)
LOGNORMAL = stats.lognorm(1)
BOTH = pytest.mark.parametrize("hide", [with_gaps, with_limits])


def hidden(hide, n=400, truth=CLAYTON, seed=0):
    rng = np.random.default_rng(seed)
    return hide(truth.rvs(n, rng), rng)


def naive_loglik(theta, u, is_exact):
    """Differentiate Clayton's cdf in the exact entries of each row. A gap is a u of 1."""
    total = 0
    for row, exact in zip(u, is_exact, strict=True):
        k = exact.sum()
        total += np.log1p(theta * np.arange(k)).sum() - (theta + 1) * np.log(row[exact]).sum()
        total -= (1 / theta + k) * np.log(np.sum(row**-theta - 1) + 1)
    return total


@pytest.mark.parametrize("dim", [2, 4])
def test_the_likelihood_of_gaps_is_that_of_the_columns_present(dim):
    data = pd.DataFrame(hidden(with_gaps, 200, npgen.Clayton(2, dim))["data"])
    fit = npgen.fit(data, "clayton", missing="use")
    u = (data.rank() / (data.count() + 1)).fillna(1).values
    theta = fit.params["theta"]
    assert fit.loglik == pytest.approx(naive_loglik(theta, u, u < 1), rel=1e-6)
    assert fit.loglik > max(naive_loglik(theta * factor, u, u < 1) for factor in (0.99, 1.01))


def test_the_likelihood_of_limits_is_the_cdf_at_them():
    arguments = hidden(with_limits, 200)
    x, detected = arguments.values()
    u = np.empty(x.shape)
    for j, (column, seen) in enumerate(zip(x.T, detected.T, strict=True)):
        factors = 1 - 1 / (column <= column[seen, None]).sum(axis=1)  # Kaplan and Meier's, from the top down
        for i, value in enumerate(column):
            around = factors[column[seen] > value].prod() + factors[column[seen] >= value].prod()
            u[i, j] = (200 * around + 1) / (2 * 201)
    fit = npgen.fit(model="clayton", **arguments)
    assert fit.loglik == pytest.approx(naive_loglik(fit.params["theta"], u, detected), rel=1e-6)


def test_limits_that_differ_from_row_to_row():
    x = LOGNORMAL.ppf(CLAYTON.rvs(1500, rng=1))
    limits = np.random.default_rng(1).choice([0.3, 0.7, 1.5], x.shape)
    fit = npgen.fit(np.maximum(x, limits), "clayton", detected=x >= limits)
    assert fit.params["theta"] == pytest.approx(2, abs=0.25)
    assert fit.flip == ()
    assert f"{np.mean(x < limits):.1%} of entries, taken as below their limits" in fit.summary()


def test_limits_mirror_right_censoring():
    x, detected = hidden(with_limits).values()
    below = npgen.fit(x, "clayton", detected=detected)
    above = npgen.fit(-x, "clayton", observed=detected)
    assert (below.params, below.stderr) == (pytest.approx(above.params), pytest.approx(above.stderr))
    assert npgen.fit(x, "gumbel", detected=detected, flip=[0, 1]).params == pytest.approx(
        npgen.fit(-x, "gumbel", observed=detected, survival=False).params
    )


@pytest.mark.parametrize("survival", [True, False])
@pytest.mark.parametrize("model", ["frank", "geds"])
def test_one_column_from_below_and_one_from_above_with_gaps(model, survival):
    rng = np.random.default_rng(0)
    a, b = npgen.Frank.from_tau(0.5).rvs(1000, rng).T
    low = rng.choice([0.1, 0.4], 1000)
    high = rng.choice([0.6, 0.95], 1000)
    data = pd.DataFrame(
        {"a": np.maximum(a, low), "a_detected": a > low, "b": np.minimum(b, high), "b_observed": b < high}
    )
    data.loc[::7, "b"] = np.nan
    fit = npgen.fit(
        data, model, observed=["b_observed"], detected=["a_detected"], missing="use", survival=survival
    )
    assert fit.copula.tau == pytest.approx(0.5, abs=0.05)


@BOTH
@pytest.mark.parametrize(
    "model", ["geds", "radial-spline", "tilted-spline", "gnz", "genest-rivest", "clayton"]
)
def test_every_model_fits_and_comes_back(hide, model, tmp_path):
    fit = npgen.fit(model=model, **hidden(hide))
    assert fit.copula.tau == pytest.approx(0.5, abs=0.07)
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    copy = npgen.load(tmp_path / "fit.json")
    event = {0: (0.7, None), 1: (0.7, None)}
    assert copy.summary() == fit.summary()
    assert npgen.probability(copy, event) == pytest.approx(CLAYTON.cdf([0.7, 0.7]) - 0.4, abs=0.04)
    assert len(npgen.plot.diagnostics(copy).axes) == len(npgen.plot.diagnostics(fit).axes)


@BOTH
def test_comparisons_tests_and_intervals(hide):
    arguments = hidden(hide)
    best = npgen.compare(models=["clayton", "gumbel", "frank"], **arguments).best
    assert best.model == "clayton"
    assert npgen.gof(best, n_resamples=19, rng=1).pvalue > 0.05
    assert npgen.gof(npgen.fit(model="joe", **arguments), n_resamples=19, rng=1).pvalue == 0.05
    assert npgen.check_archimedean(n_resamples=19, rng=1, **arguments).pvalue > 0.05
    assert npgen.empirical_kendall(**arguments).tau == pytest.approx(0.5, abs=0.07)
    boot = npgen.bootstrap(best, n_resamples=299, rng=1)
    assert np.ptp(boot.interval("theta")) == pytest.approx(2 * 1.96 * best.stderr["theta"], rel=0.3)
    for margins in (None, "pareto-tail"):
        low, high = boot.interval(
            lambda fit, margins=margins: npgen.probability(fit, {0: (0.8, None)}, margins=margins)
        )
        assert 0.12 < low < 0.2 < high < 0.3


def test_resamples_keep_the_gaps_and_the_limits():
    fit = npgen.fit(model="clayton", **hidden(with_gaps))
    sample = fit._fitted.sample
    assert (Resampler(fit.copula, sample)(1).sample.overlaps == sample.overlaps).all()
    fit = npgen.fit(model="clayton", **hidden(with_limits))
    resample = Resampler(fit.copula, fit._fitted.sample)(1).sample
    assert resample.shares.undetected == pytest.approx(0.4, abs=0.05)
    assert {*resample.columns[0].values[~resample.columns[0].events]} == {0.15, 0.4, 0.65}


@given(
    st.integers(0, 1000), st.sampled_from([with_gaps, with_limits]), st.sampled_from(["interval", "midrank"])
)
def test_the_order_of_the_rows_does_not_matter(seed, hide, ties):
    arguments = hidden(hide, 60, seed=seed)
    arguments["data"] = arguments["data"].round(2)
    backwards = {name: value if name == "missing" else value[::-1] for name, value in arguments.items()}
    first = npgen.fit(model="radial-spline", ties=ties, **arguments)
    second = npgen.fit(model="radial-spline", ties=ties, **backwards)
    assert first.copula.tau == second.copula.tau


def test_a_lone_value_informs_its_margin():
    data = pd.DataFrame(CLAYTON.rvs(100, 0), columns=["a", "b"])
    data.loc[:49, "b"] = np.nan
    fit = npgen.fit(data, "clayton", missing="use")
    assert (fit.n, fit.dropped) == (100, 0)
    assert "25% of entries" in fit.summary()
    assert npgen.probability(fit, {"a": (None, data.a[0])}, margins="empirical") == pytest.approx(
        data.a.rank()[0] / 101
    )
    margins = npgen.fit_margins(data, "norm", missing="use")
    assert_allclose([margins[name].params["loc"] for name in data], data.mean())


@pytest.mark.parametrize("law", ["lognorm", "pareto-tail"])
def test_a_law_sees_below_the_limits(law):
    x, detected = hidden(with_limits, 2000).values()
    margin = npgen.fit_margins(LOGNORMAL.ppf(x), law, detected=detected)["x1"]
    assert_allclose(margin.ppf([0.1, 0.3, 0.5, 0.95]), LOGNORMAL.ppf([0.1, 0.3, 0.5, 0.95]), rtol=0.15)


def test_the_own_margin_answers_only_above_the_lowest_limit():
    fit = npgen.fit(model="clayton", **hidden(with_limits, 2000))
    assert npgen.probability(fit, {0: (None, 0.3)}) == pytest.approx(0.3, abs=0.03)
    for question in (
        lambda: npgen.probability(fit, {0: (None, 0.1)}),
        lambda: npgen.simulate(fit, 100, rng=0),
    ):
        with pytest.raises(npgen.InputError, match=r"hide the tail of 'x1' below 0.15.*margins="):
            question()
    assert npgen.simulate(fit, 2000, margins="pareto-tail", rng=0).x1.lt(0.15).mean() == pytest.approx(
        0.15, abs=0.04
    )


def test_a_vine_conditions_only_on_values_that_are_there():
    rng = np.random.default_rng(0)
    chain = 0.8 ** np.abs(np.subtract.outer(range(3), range(3)))
    data = with_gaps(stats.norm.cdf(rng.multivariate_normal(np.zeros(3), chain, 1500)), rng)
    for values in (data["data"], np.ceil(20 * data["data"])):
        pairs = npgen.fit_vine(values, missing="use").pairs
        assert pairs.given.tolist() == [(), (), ("x2",)]
        assert_allclose(pairs.tau, [0.59, 0.59, 0], atol=0.05)


def test_gaps_that_go_with_another_column_are_named():
    u = CLAYTON.rvs(300, 0)
    u[u[:, 0] > 0.8, 1] = np.nan
    for flip in ((), [0, 1]):
        with pytest.warns(npgen.FitWarning, match="gaps in 'x2' go with high values of 'x1'"):
            npgen.fit(u, "clayton", missing="use", flip=flip)
    fits = (
        npgen.fit(model="independence", **hidden(with_gaps, 100, npgen.Clayton(2, 3), seed))
        for seed in range(300)
    )
    assert np.mean(["gaps in" in " ".join(fit.warnings) for fit in fits]) <= 0.02


def test_columns_that_never_meet_are_named():
    data = pd.DataFrame(npgen.Clayton(2, 3).rvs(400, 0), columns=["a", "b", "c"])
    data.loc[:199, "a"] = data.loc[200:, "b"] = np.nan
    with pytest.warns(npgen.FitWarning, match="'a' and 'b' are seen together in under 10 rows") as record:
        assert npgen.fit(data, "clayton", missing="use").copula.tau == pytest.approx(0.5, abs=0.05)
    assert len(record) == 1
    with pytest.raises(npgen.InputError, match="no two columns are seen together"):
        npgen.fit(data[["a", "b"]], "geds", missing="use")
    with pytest.raises(npgen.InputError, match="truncate="):
        npgen.fit_vine(data, missing="use")
    assert len(npgen.fit_vine(data, missing="use", truncate=1).pairs) == 2


def test_what_cannot_be_used_is_refused():
    data = pd.DataFrame(CLAYTON.rvs(100, 0), columns=["a", "b"])
    cases = {
        "missing='use' to keep such rows, or missing='drop'": {"data": data[data > 0.1]},
        "column 'c' has 0 values": {"data": data.assign(c=np.nan), "missing": "use"},
        "'a' and 'c' are in perfect dependence": {"data": data.assign(c=data.a[:50]), "missing": "use"},
        "'a' is censored both from above and from below": {
            "data": data,
            "observed": data < 0.9,
            "detected": data > 0.1,
        },
        "detected= cannot be combined with margins='uniform'": {
            "data": data,
            "detected": data > 0.1,
            "margins": "uniform",
        },
        "detected has shape": {"data": data, "detected": np.ones((100, 1))},
    }
    for message, arguments in cases.items():
        with pytest.raises(npgen.InputError, match=message):
            npgen.fit(**arguments)
