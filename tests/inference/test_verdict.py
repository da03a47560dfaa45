"""Standard errors of the gaps, yardsticks and the verdict."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

import npgen
from npgen.inference.folds import Folds
from npgen.inference.verdict import verdict
from npgen.models.elliptical.copula import Elliptical
from npgen.sample.validation import prepare

from ..truths import TIES, elliptical, multimodal


def test_cv_se_is_that_of_the_paired_rows(acme):
    table = npgen.compare(acme, ["clayton", "frank"], folds=60, yardsticks=False).table
    u = stats.rankdata(acme, axis=0) / 61
    rows = [
        [npgen.fit(np.delete(u, i, axis=0), model).copula.logpdf(u[i]) for i in range(60)]
        for model in table.index
    ]
    assert_allclose(table.cv_se, [0, stats.sem(np.subtract(*rows))], rtol=1e-5)


def test_the_student_copula_is_scipys_and_its_fit_is_consistent():
    u = stats.t.cdf(elliptical([0.8, 0.3, 0.5], 4, 5000, np.random.default_rng(0)), 4)
    fit = npgen.fit(u, "student", margins="uniform").copula
    assert_allclose(fit.correlations[np.triu_indices(3, 1)], [0.8, 0.3, 0.5], atol=0.03)
    assert fit.degrees == pytest.approx(4, abs=0.5)
    x = stats.t.ppf(u, 4)
    exact = stats.multivariate_t(shape=fit.correlations, df=4).logpdf(x) - stats.t.logpdf(x, 4).sum(axis=1)
    assert_allclose(Elliptical(fit.correlations, 4).logpdf(u), exact, atol=1e-5)


def test_whether_a_family_will_do():
    models = ["radial-spline", "gumbel", "frank"]
    said = npgen.compare(npgen.Gumbel(2).rvs(500, 0), models).verdict
    assert said.startswith("A named family will do: gumbel")
    assert said.endswith("No reference model does clearly better.")
    assert npgen.compare(multimodal(2).rvs(500, 0), models).verdict.startswith("No named family will do")


@pytest.mark.parametrize(("signs", "flip"), [((-1, -1), ["x1", "x2"]), ((1, -1), ["x2"]), ((-1, 1), ["x1"])])
def test_the_flip_that_fits_is_named_and_never_best(signs, flip):
    data = npgen.Joe(2.5).rvs(1000, 0) * signs
    result = npgen.compare(data, ["joe", "frank"])
    assert (result.best.flip, list(result.table.index)) == ((), ["frank", "joe"])
    assert f"try npgen.fit(data, 'joe', flip={flip})" in result.verdict
    assert result.yardsticks.cv[f"joe, flip={flip}"] == pytest.approx(
        npgen.fit(data, "joe", flip=flip).loglik / 1000, abs=0.01
    )


def test_the_elliptical_yardsticks_take_ties_and_censoring(retinopathy):
    rain = TIES["70% zeros"](ndtr(elliptical([0.7], None, 1000, np.random.default_rng(0))))
    for result in (npgen.compare(rain, ["gumbel"]), npgen.compare(models="clayton", **retinopathy)):
        assert result.yardsticks.cv["gaussian"] == pytest.approx(result.table.cv.iloc[0], abs=0.02)


@pytest.mark.parametrize("models", [["geds", "bb1"], ["geds", "bb1", "student"]])
def test_the_verdict_opens_with_the_winner_and_its_call(eustocks, models):
    result = npgen.compare(eustocks[:800], models)
    first, rest = result.verdict.split(". ", 1)
    assert first.startswith("The Student copula wins")
    assert first.endswith("try npgen.fit(data, 'student')")
    assert rest.startswith("Among those generators")
    assert ("student" in result.yardsticks.index) != ("student" in models)


def test_yardsticks_change_no_row_and_can_be_left_out(acme):
    both = npgen.compare(acme, ["clayton", "joe"], yardsticks=True)
    alone = npgen.compare(acme, ["clayton", "joe"], yardsticks=False)
    assert both.table.equals(alone.table)
    assert (len(both.yardsticks), alone.yardsticks.shape) == (4, (0, 2))
    assert "no verdict" in npgen.compare(acme, "joe", criterion="aic", folds=0).verdict


def test_a_lead_is_written_with_the_digits_that_show_its_two_errors():
    noise = np.tile([1, -1], 50) * 0.00152 * np.sqrt(99)
    gap = Folds.of(prepare(npgen.Frank(2).rvs(100, 0)), 5).gap
    said = verdict({"frank": np.zeros(100)}, {"geds": 0.0033 + noise}, [], {"geds": "the call"}, gap)
    assert "by 0.0033 a row (standard error 0.0015)" in said


def test_settings_and_functions_compete_under_their_labels(acme, tmp_path):
    models = {
        "cubic": {"order": 4},
        "plain": "clayton",
        "mine": lambda x: npgen.fit(x, "clayton").copula,
        "mirrored": {"model": "gumbel", "flip": [0, 1]},
        "steps": npgen.empirical_kendall,
        "broken": lambda x: 1 / 0,
        "a number": lambda x: 0.5,
    }
    result = npgen.compare(acme, models, yardsticks=False)
    table = result.table
    assert set(table.index) == set(models)
    assert table.cv["mine"] == pytest.approx(table.cv["plain"], rel=1e-6)
    assert table.loglik["mirrored"] == npgen.fit(acme, "gumbel", flip=[0, 1]).loglik
    assert result.fits["cubic"].params["order"] == 4
    for label, note in [
        ("steps", "no density"),
        ("broken", "ZeroDivisionError"),
        ("a number", "must return"),
    ]:
        assert note in table.note[label]
    assert "this comparison's fits[" in result.verdict
    assert npgen.bootstrap(result.fits["mine"], n_resamples=19, rng=0).interval("tau").low > 0.1
    with pytest.raises(npgen.InputError, match="holds no code"):
        npgen.save(result.fits["mine"], tmp_path / "fit.json", include_sample=True)


def test_a_function_is_not_handed_censored_values(retinopathy):
    result = npgen.compare(models={"mine": npgen.fit, "frank": "frank"}, yardsticks=False, **retinopathy)
    assert "censored ones for exact" in result.table.note["mine"]


@pytest.mark.parametrize("model", ["clayton", "geds", "gaussian"])
@pytest.mark.parametrize("columns", [slice(2), slice(3)])
def test_a_compared_fit_has_the_warnings_that_fit_gives(model, columns):
    data = npgen.datasets.load("penguins").iloc[:, columns]
    warnings = npgen.compare(data, [model], folds=2, yardsticks=False).best.warnings
    assert warnings == npgen.fit(data, model).warnings
    assert any(" generator " in warning for warning in warnings) == (model != "gaussian")
