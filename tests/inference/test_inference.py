import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.inference.gof import STATISTICS
from npgen.inference.replicates import sources_of
from npgen.inference.resampling import Resampler, resample

from ..truths import TwoPoint, elliptical

THREE = ["clayton", "gumbel", "frank"]


def student_loglik(data):
    """By SciPy alone, with the correlations from Kendall's tau and the best of some degrees of freedom."""
    u = stats.rankdata(data, axis=0) / (len(data) + 1)
    shape = np.sin(np.pi / 2 * data.corr("kendall"))
    scores = {df: stats.t.ppf(u, df) for df in range(4, 12)}
    return max(
        stats.multivariate_t(shape=shape, df=df).logpdf(x).sum() - stats.t.logpdf(x, df).sum()
        for df, x in scores.items()
    )


def test_the_default_comparison_of_the_stock_indices(eustocks):
    result = npgen.compare(eustocks)
    table = result.table
    assert (
        " ".join(table.columns) == "tau lower_tail upper_tail loglik df aic bic cv md ric pvalue cv_se "
        "theta theta_se delta delta_se note"
    )
    assert set(table.index) == {"geds", "radial-spline", *THREE, "joe", "amh", "bb1", "independence"}
    assert table.cv.is_monotonic_decreasing
    assert table.cv[["geds", "radial-spline"]].min() > (table.cv + 2 * table.cv_se)[THREE].max()
    assert table.cv["radial-spline"] > table.cv["bb1"] - 2 * table.cv_se["radial-spline"]
    assert result.best is result.fits[table.index[0]]
    assert "edge" in table.note["amh"]
    # Held out, a score is the in-sample one less about one nat a parameter, of which Student has seven.
    assert result.yardsticks.cv["student"] == pytest.approx((student_loglik(eustocks) - 7) / 1859, abs=0.005)
    assert repr(result).startswith("The Student copula wins")
    assert "a named family will do: bb1" in result.verdict


@pytest.mark.parametrize(
    "options",
    [{"criterion": name} for name in ("cv", "aic", "bic", "md", "ric")]
    + [{"criterion": "ric", "distance": name, "method": "simplex"} for name in ("kolmogorov", "hellinger")],
)
def test_every_criterion_finds_the_true_family(options):
    for truth in (npgen.Clayton(2, 3), npgen.Gumbel(2, 3), npgen.Frank(6, 3)):
        assert npgen.compare(truth.rvs(600, 0), THREE, **options).best.model == truth.name


def test_scores_equal_their_definitions(acme):
    row = npgen.compare(acme, "gumbel", folds=60).table.iloc[0]
    copula = npgen.fit(acme, "gumbel").copula
    u = stats.rankdata(acme, axis=0) / 61
    w = npgen.empirical_kendall(acme, scaling="guloksuz").observations
    held_out = [npgen.fit(np.delete(u, i, axis=0), "gumbel").copula.logpdf(u[i]) for i in range(60)]
    radii = np.sort(copula.generator(u).sum(axis=1))
    assert row.cv == pytest.approx(np.mean(held_out))
    assert row.md == pytest.approx(np.mean((stats.rankdata(w, "max") / 61 - copula.kendall.cdf(w)) ** 2))
    assert row.ric == pytest.approx(np.sum((np.arange(1, 61) / 60 - copula.radial_cdf(radii)) ** 2))


def test_a_new_candidate_changes_no_other_row(pima):
    few, many = (
        npgen.compare(pima, models, n_resamples=9).table
        for models in (["frank", "geds"], ["joe", "gnz", "geds", "frank"])
    )
    pd.testing.assert_frame_equal(
        many.loc[few.index].drop(columns="cv_se"), few.drop(columns="cv_se"), check_exact=True
    )
    assert 0 < few.pvalue["frank"] <= 1
    assert many.index[-1] == "gnz"
    assert "no density" in many.note["gnz"]


def test_a_model_that_cannot_fit_keeps_its_row(eustocks):
    result = npgen.compare(eustocks[:100], ["genest-rivest", "frank"])
    assert list(result.fits) == ["frank"]
    assert "needs two columns" in result.table.note["genest-rivest"]
    assert "needs two columns" in repr(result)
    with pytest.raises(npgen.InputError, match="none is best"):
        _ = npgen.compare(eustocks[:100], "gnz").best


@pytest.mark.parametrize(
    "options",
    [{"models": []}, {"models": ["frank", "Frank"]}, {"criterion": "waic"}, {"folds": 0}, {"n_jobs": 0}],
)
def test_bad_comparisons(options, acme):
    with pytest.raises(npgen.InputError, match=next(iter(options))):
        npgen.compare(acme, **options)


def test_gof_on_acme(acme):
    """Table 8 of Susam (2020) has p-values of 0.63 for Clayton and 0.017 for Gumbel, by a like test."""
    assert npgen.gof(npgen.fit(acme, "clayton"), n_resamples=299, rng=0).pvalue > 0.2
    assert npgen.gof(npgen.fit(acme, "gumbel"), n_resamples=299, rng=0).pvalue < 0.1


@pytest.mark.parametrize("statistic", STATISTICS)
def test_every_statistic_rejects_the_wrong_family_only(statistic):
    data = npgen.Clayton(3, dim=3).rvs(400, 1)
    right, wrong = (
        npgen.gof(npgen.fit(data, m), statistic=statistic, n_resamples=39, rng=0)
        for m in ("clayton", "gumbel")
    )
    assert wrong.pvalue == 1 / 40
    assert right.pvalue > 0.05


def test_resamples_at_the_edge_are_kept():
    assert npgen.gof(npgen.fit(npgen.Frank(-1).rvs(50, 0), "gumbel"), n_resamples=30, rng=0).n_resamples == 30


def test_gof_of_a_spline_warns_that_k_says_little(acme):
    with pytest.warns(npgen.FitWarning, match="check_archimedean"):
        npgen.gof(npgen.fit(acme), n_resamples=3)


def test_resamples_have_the_ties_of_the_data(pima):
    fit = npgen.fit(pima, "frank")
    assert_array_equal(
        np.sort(Resampler(fit.copula, fit._fitted.sample)(0).sample.u), np.sort(fit._fitted.sample.u)
    )


def test_failed_resamples_are_reported(acme):
    fit = npgen.fit(acme, "frank")
    calls = iter(range(100))

    def measure(sample, source):
        if next(calls) in (0, 21, 22, 23):
            raise npgen.FitError("no luck")
        return sample.n

    values, messages = resample(measure, [Resampler(fit.copula, fit._fitted.sample)], 20, 1, 0, "")
    assert (values, messages) == (
        [60] * 19,
        ["1 of 20 resamples could not be fitted; the first said: no luck"],
    )
    with pytest.raises(npgen.FitError, match="3 of 20"):
        resample(measure, [Resampler(fit.copula, fit._fitted.sample)], 20, 1, 0, "")


def test_check_archimedean():
    rng = np.random.default_rng(0)
    for data in (elliptical([0.8, 0.3, 0.3], None, 300, rng), elliptical([0.5], 1, 1000, rng)):
        assert npgen.check_archimedean(data, n_resamples=19, rng=0).pvalue == 0.05
    assert npgen.check_archimedean(TwoPoint(3).rvs(300, 0), n_resamples=19, rng=0).pvalue > 0.05
    assert (
        npgen.check_archimedean(npgen.Frank(1, 8).rvs(100, 0), n_resamples=3, rng=0).model == "radial-spline"
    )


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gnz", "genest-rivest", "gumbel", "bb1"])
def test_bands_cover_the_truth_and_are_not_vast(model):
    truth = npgen.Gumbel(2)
    t = np.array([0, 0.1, 0.5, 0.9, 1])
    boot = npgen.bootstrap(npgen.fit(truth.rvs(400, 1), model), n_resamples=39, rng=0)
    low, high = boot.interval("tau")
    assert 0.4 < low < 0.5 < high < 0.6
    for name, curve in [
        ("K", truth.kendall.cdf),
        ("lambda", truth.lambda_function),
        ("generator", truth.generator),
    ]:
        pointwise = boot.band(name, t[1:])
        joint = boot.band(name, t[1:], simultaneous=True)
        assert ((joint.low <= curve(t[1:]) + 1e-12) & (curve(t[1:]) <= joint.high + 1e-12)).all()
        assert ((joint.low <= pointwise.low) & (pointwise.high <= joint.high)).all()
    assert np.ptp(boot.band("lambda", t), axis=0).max() < 0.15
    assert_array_equal(boot.band("lambda", 1), [0, 0])
    assert "upper_tail" in repr(boot)


def test_the_bootstrap_agrees_with_the_standard_error():
    fit = npgen.fit(npgen.Frank(5).rvs(1000, 0), "frank")
    boot = npgen.bootstrap(fit, n_resamples=199, level=0.9, rng=0)
    assert np.ptp(boot.interval("theta")) == pytest.approx(2 * 1.645 * fit.stderr["theta"], rel=0.2)
    with pytest.raises(npgen.InputError, match="theta, tau"):
        boot.interval("delta")
    with pytest.raises(npgen.InputError, match="level"):
        npgen.bootstrap(fit, level=95)
    with pytest.warns(npgen.FitWarning, match="too few"):
        npgen.bootstrap(fit, n_resamples=5)


def test_a_study_measures_what_is_known():
    def flaky(data):
        return 1 / int(data[0, 0] > 0.25)

    estimators = {
        "mean": lambda x: {"tau": x[:, 0].mean()},
        "rule": lambda x: "clayton" if x[0, 0] < 0.3 else "other",
        "flaky": flaky,
    }
    with pytest.warns(npgen.FitWarning, match="'flaky' failed.*ZeroDivision"):
        table = npgen.study(npgen.Clayton(2), estimators, n=12, replications=2000, rng=0).set_index(
            ["estimator", "quantity"]
        )
    mean = table.loc["mean", "tau"]
    rule = table.loc["rule", "clayton"]
    assert abs(mean.bias) < 3 * mean.bias_se == pytest.approx(3 / 12 / np.sqrt(2000), rel=0.1)
    assert_allclose([mean.variance, mean.mse], 1 / 144, atol=3 * mean.mse_se)
    assert abs(rule.rate - 0.3) < 3 * rule.rate_se < 0.04
    assert table.loc["flaky", "theta"].failures == pytest.approx(500, abs=60)
    assert table.loc["flaky", "theta"].bias == -1


def test_a_study_takes_models_arguments_and_comparisons():
    estimators = {
        "geds": "geds",
        "itau": {"model": "clayton", "method": "itau"},
        "aic": lambda x: npgen.compare(x, THREE, criterion="aic", folds=0),
    }
    table = npgen.study(npgen.Clayton(2), estimators, n=[50, 200], replications=10, rng=0)
    assert table.failures.sum() == 0
    assert table.query("n == 200").quantity.tolist() == ["tau", "theta", "tau", "clayton"]
    with pytest.raises(npgen.InputError, match="unknown model"):
        npgen.study(npgen.Clayton(2), ["claytn"], n=50, replications=10)


@pytest.mark.parametrize(
    ("model", "truth", "side", "limit"),
    [
        ("gumbel", npgen.Gumbel(1.05), 0, 0),
        ("bb1", npgen.Gumbel(1.05), 0, 0),
        ("amh", npgen.AMH(0.95), 1, 1 / 3),
    ],
)
def test_intervals_keep_to_the_models_range(model, truth, side, limit):
    boot = npgen.bootstrap(npgen.fit(truth.rvs(60, 1), model), n_resamples=39, rng=0)
    assert boot.interval("tau")[side] == pytest.approx(limit, abs=1e-9)
    assert boot.interval("rho").low > -1e-9


@pytest.mark.parametrize(("statistic", "rate"), [("cvm", 0), ("sn", 1), ("ks", 0.5)])
def test_small_resamples_stand_in_for_large_ones(statistic, rate):
    def scaled_median(n, n_resamples):
        fit = npgen.fit(npgen.Clayton(2).rvs(n, 0), "clayton")
        null = npgen.gof(fit, statistic=statistic, n_resamples=n_resamples, rng=0).null_distribution
        return n**rate * np.median(null)

    # Resamples have 20,000 rows at most, so only those of the smaller sample are of its own size.
    assert scaled_median(80_000, 25) == pytest.approx(scaled_median(2400, 60), rel=0.3)


def test_replicates_are_the_values_behind_an_interval(acme):
    boot = npgen.bootstrap(npgen.fit(acme, "clayton"), n_resamples=39, rng=0)
    values = boot.replicates(lambda fit: [fit.params["theta"], fit.copula.tau])
    assert_allclose(values[:, 1], values[:, 0] / (values[:, 0] + 2))
    assert boot.interval(lambda fit: fit.copula.tau) == (values[:, 1].min(), values[:, 1].max())

    def only_strong(fit):
        return npgen.Clayton.from_tau(fit.copula.tau if fit.copula.tau > 0.3 else 2).theta

    with pytest.warns(npgen.FitWarning, match="resamples have no answer"):
        assert_array_equal(np.isnan(boot.replicates(only_strong)), values[:, 1] <= 0.3)


def test_a_subset_knows_its_rows_places(acme):
    sample = npgen.fit(acme, "clayton", flip=0)._fitted.sample
    part = sample.some_rows(40).subset(np.arange(0, 40, 2))
    assert_array_equal(part.values, acme.to_numpy()[part.places])


@pytest.mark.parametrize("varies", [False, True])
def test_an_interval_that_is_only_the_range_says_so(varies, acme):
    fit = npgen.fit_varying(acme, range(60), "frank") if varies else npgen.fit(acme, "frank")

    def tau(each):
        return each.tau(30) if varies else each.copula.tau

    with pytest.warns(npgen.FitWarning, match="38 resamples are too few .* needs 39"):
        boot = npgen.bootstrap(fit, n_resamples=38, rng=0)
    with pytest.warns(npgen.FitWarning, match="too few"):
        boot.interval(tau)
    with warnings.catch_warnings(action="error", category=npgen.FitWarning):
        npgen.bootstrap(fit, n_resamples=39, rng=0).interval(tau)
        npgen.bootstrap(fit, n_resamples=19, level=0.9, rng=0).interval(tau)


@pytest.mark.parametrize("model", ["geds", "radial-spline", "tilted-spline"])
def test_the_shortcuts_of_a_resample_hardly_move_its_fit(model):
    fit = npgen.fit(npgen.Gumbel(2).rvs(500, 0), model, flip=())
    source = sources_of(fit._fitted, None, 0.95)[0]
    for seed in range(4):
        sample = source(seed).sample
        quick, full = (
            fit._fitted.recipe(each).copula for each in (sample, replace(sample, is_resample=False))
        )
        assert quick._rough_tau_and_rho == pytest.approx((full.tau, full.rho), abs=0.003)
        assert quick.cdf([0.01, 0.01]) == pytest.approx(full.cdf([0.01, 0.01]), rel=0.05)
