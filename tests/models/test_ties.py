"""Dry days, counts, ratings and capped losses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.inference.resampling import Resampler
from npgen.models.radial.imputation import impute
from npgen.sample.validation import prepare

from ..truths import TIES, censored_sample

RAIN = TIES["70% zeros"](npgen.Gumbel(2).rvs(3000, rng=1))
CLAIMS = {
    "data": npgen.datasets.load("claims"),
    "observed": ["loss_observed", "expense_observed"],
    "survival": False,
}


def test_dry_days_choose_the_right_family_and_period():
    best = npgen.compare(RAIN, ["clayton", "gumbel", "frank", "joe"]).best
    assert (best.model, best.warnings) == ("gumbel", ())
    assert best.copula.tau == pytest.approx(0.5, abs=0.02)
    assert npgen.return_period(best, [0.29, 0.29], kind="and") == pytest.approx(170, rel=0.15)


def test_midranks_are_the_released_treatment_and_say_that_they_mislead():
    with pytest.warns(npgen.FitWarning, match="heavy ties in 'x1', 'x2'.*too strong or too weak"):
        fit = npgen.fit(RAIN, "clayton", ties="midrank")
    assert fit.copula.tau == pytest.approx(0.73, abs=0.01)
    assert fit.loglik == pytest.approx(fit.copula.logpdf(stats.rankdata(RAIN, axis=0) / 3001).sum())


@pytest.mark.parametrize("kind", TIES)
@pytest.mark.parametrize(
    "options",
    [{"model": m} for m in ("frank", "radial-spline", "geds", "gnz")]
    + [{"model": "frank", "method": m} for m in ("itau", "cvm", "simplex")],
    ids=str,
)
def test_every_estimator_finds_tau(kind, options):
    data = TIES[kind](npgen.Frank.from_tau(0.5).rvs(2000, 0))
    assert npgen.fit(data, **options).copula.tau == pytest.approx(
        0.5, abs=0.04 if options == {"model": "frank"} else 0.08
    )


def test_a_two_by_two_table_has_its_closed_form_likelihood():
    data = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [400, 100, 100, 400], axis=0)
    fit = npgen.fit(data, "clayton")
    assert fit.copula.cdf([0.5, 0.5]) == pytest.approx(0.4, abs=1e-6)
    assert fit.loglik == pytest.approx(800 * np.log(1.6) + 200 * np.log(0.4), abs=1e-4)
    assert npgen.fit(data, "independence").loglik == 0


def test_the_likelihood_tends_to_the_untied_one():
    data = stats.norm.ppf(npgen.Gumbel(2, 3).rvs(500, 0))
    gaps = [
        abs(npgen.fit(data.round(k), "gumbel").loglik - npgen.fit(data, "gumbel").loglik) for k in (0, 2, 4)
    ]
    assert gaps[0] > 100 * gaps[1] > 100 * gaps[2]
    assert gaps[2] < 0.02


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gumbel"])
def test_untied_data_do_not_depend_on_the_option(model, acme):
    assert npgen.fit(acme, model).summary() == npgen.fit(acme, model, ties="midrank").summary()


def test_drawn_ties_ignore_the_order_of_rows_and_follow_the_seed():
    data = RAIN[:400]
    first, shuffled, other = (
        npgen.fit(x, "geds", rng=seed).copula.tau for x, seed in [(data, 0), (data[::-1], 0), (data, 1)]
    )
    assert first == shuffled != other


@pytest.mark.parametrize("scheme", ["zeros", "ratings", "censored", "capped"])
def test_the_standard_error_is_the_spread_of_the_estimates(scheme):
    def fit(seed):
        truth = npgen.Gumbel(2.5)
        u = truth.rvs(300, seed)
        if scheme == "censored":
            times, observed = censored_sample(np.random.default_rng(seed), truth, 300, 0.3)
            return npgen.fit(times, "gumbel", observed=observed)
        if scheme == "capped":
            return npgen.fit(np.minimum(u, [0.8, 1]), "gumbel", observed=u < [0.8, 1], survival=False)
        return npgen.fit(TIES["70% zeros" if scheme == "zeros" else "Five ratings"](u), "gumbel")

    fits = list(map(fit, range(120)))
    thetas = [fit.params["theta"] for fit in fits]
    assert np.mean(thetas) == pytest.approx(2.5, abs=0.1)
    assert np.mean([fit.stderr["theta"] for fit in fits]) == pytest.approx(np.std(thetas), rel=0.2)


def test_the_two_formulas_for_the_margins_effect_agree_when_almost_nothing_is_censored():
    data = np.ceil(8 * npgen.Clayton(3).rvs(500, 0))
    observed = np.ones(data.shape, dtype=bool)
    observed[data[:, 0].argmax(), 0] = False
    censored = npgen.fit(data, "clayton", observed=observed, survival=False)
    assert censored.stderr == pytest.approx(npgen.fit(data, "clayton").stderr, rel=0.02)


def test_capped_losses():
    result = npgen.compare(models=["clayton", "frank", "joe", "gumbel"], **CLAIMS)
    assert list(result.table.index) == ["gumbel", "joe", "frank", "clayton"]
    assert (result.best.params["theta"], result.best.flip) == (pytest.approx(1.44, abs=0.005), ())
    assert "survival copula" not in result.best.summary()
    assert npgen.fit(**CLAIMS).copula.tau == pytest.approx(result.best.copula.tau, abs=0.02)
    both = (CLAIMS["data"].loss > 95_000) & (CLAIMS["data"].expense > 20_000)
    assert npgen.return_period(result.best, [95_000, 20_000], kind="and") == pytest.approx(
        1 / both.mean(), rel=0.15
    )
    resample = Resampler(result.best.copula, result.best._fitted.sample)(0).sample
    assert result.best._fitted.recipe(resample).copula.tau == pytest.approx(result.best.copula.tau, abs=0.04)


def test_flipping_every_column_by_hand_is_the_survival_copula(retinopathy):
    by_hand = npgen.fit(model="clayton", survival=False, flip=[0, 1], **retinopathy)
    assert by_hand.params == npgen.fit(model="clayton", **retinopathy).params


def test_what_a_wide_tie_hides_is_said_and_shown():
    with pytest.warns(npgen.FitWarning, match="hide the generator below t = 0.70.*guesses"):
        fit = npgen.fit(RAIN, "geds")
    assert fit.identified == npgen.empirical_kendall(RAIN).identified == pytest.approx((0.7, 1), abs=0.01)
    assert "a guess" in fit.summary()
    assert "a guess" not in npgen.fit(RAIN, "gumbel").summary()
    assert_allclose(npgen.fit(-RAIN, "frank").identified, (0, 0.3), atol=0.01)
    assert npgen.fit(TIES["Binary"](npgen.Joe(2, 3).rvs(200, 0)), "joe").identified == (0, 1)
    kendall, _, _, scatter, *_ = npgen.plot.diagnostics(fit).axes
    t, heights = kendall.lines[0].get_data()
    assert_array_equal(np.ma.getmaskarray(heights), t < fit.identified[0])
    observed = next(points for points in scatter.collections if points.get_label() == "observed")
    assert len(observed.get_offsets()) == (RAIN > 0).all(axis=1).sum()


def test_tests_and_intervals_see_through_ties():
    right = npgen.fit(RAIN[:1500], "gumbel")
    wrong = npgen.fit(RAIN[:1500], "clayton")
    for statistic in ("cvm", "radial"):
        assert npgen.gof(right, statistic=statistic, n_resamples=19, rng=0).pvalue > 0.05
        assert npgen.gof(wrong, statistic=statistic, n_resamples=19, rng=0).pvalue == 0.05
    low, high = npgen.bootstrap(right, n_resamples=99, rng=0).interval("theta")
    assert high - low == pytest.approx(2 * 1.96 * right.stderr["theta"], rel=0.3)
    for criterion in ("md", "ric"):
        assert (
            npgen.compare(RAIN, ["clayton", "gumbel", "frank"], criterion=criterion, folds=0).best.model
            == "gumbel"
        )


@pytest.mark.parametrize("flip", [(), (0,)])
def test_a_given_tie_stands_for_all_of_it(flip):
    fit = npgen.fit(RAIN, "frank", flip=flip)
    plain = npgen.simulate(fit, 100_000, rng=0)
    given = npgen.simulate(fit, 100_000, given={"x1": 0}, rng=1)
    assert (given.x2 > 0).mean() == pytest.approx((plain.x2[plain.x1 == 0] > 0).mean(), abs=0.005)


def test_simulated_ratings_are_ratings():
    stars = np.ceil(10 * npgen.Gumbel(2).rvs(300, 0)) / 2
    fit = npgen.fit(stars, "gumbel")
    for given in (None, {"x1": 2.5}):
        assert set(npgen.simulate(fit, 20_000, given=given, rng=0).x2) == set(stars[:, 1])


def test_one_seed_draws_the_ties_of_different_samples_independently():
    u = [TIES["70% zeros"](npgen.Independence().rvs(200, seed)) for seed in range(2)]
    first, second = (impute(prepare(x), npgen.Independence()).values[prepare(x).order[:60], 0] for x in u)
    assert abs(stats.spearmanr(first, second).statistic) < 0.4


@pytest.mark.parametrize("model", ["gumbel", "radial-spline", "geds"])
def test_a_tie_in_the_corner_of_a_very_strong_upper_tail_can_be_drawn(model):
    data = npgen.Gumbel(60).rvs(400, 0).round(2)
    assert npgen.fit(data, model).copula.tau == pytest.approx(1 - 1 / 60, abs=0.02)
