"""The joint density in the data's units, and the estimator for scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import npgen
from npgen.models.elliptical.copula import Elliptical
from npgen.sklearn import CopulaDensity

CORRELATIONS = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])


def test_a_normal_law_with_and_without_gaps():
    rows = np.random.default_rng(0).normal(size=(4, 3))
    expected = stats.multivariate_normal(cov=CORRELATIONS).logpdf(rows)
    rows[1, 1] = rows[2, :2] = rows[3] = np.nan
    expected[1] = stats.multivariate_normal(cov=CORRELATIONS[::2, ::2]).logpdf(rows[1, ::2])
    expected[2:] = stats.norm.logpdf(rows[2, 2]), 0
    assert_allclose(npgen.logpdf(Elliptical(CORRELATIONS), rows, [stats.norm()] * 3), expected)


def test_a_count_gives_its_mass():
    copula = npgen.Clayton(2)
    laws = [stats.poisson(2), stats.poisson(3)]
    (a, b), (c, d) = laws[0].cdf([0, 1]), laws[1].cdf([3, 4])
    mass = copula.cdf([[b, d], [a, c], [a, d], [b, c]]) @ [1, 1, -1, -1]
    assert np.exp(npgen.logpdf(copula, [1, 4], laws)) == pytest.approx([mass])
    assert npgen.logpdf(copula, [1.5, 4], laws) == [-np.inf]


FIRST_COLUMNS = {  # how to make one, and its atoms
    "skewed": (stats.gamma(0.7).ppf, []),
    "dry days": (lambda u: stats.gamma(2).ppf(np.maximum(u - 0.6, 0) / 0.4), [0]),
    "a spike": (lambda u: np.where(np.abs(u - 0.5) < 0.1, 0, stats.norm.ppf(u)), [0]),
    "counts": (stats.poisson(3).ppf, np.arange(40)),
    "finely rounded": (lambda u: stats.norm(100, 15).ppf(u).round(), np.arange(200)),
    "ratings": (lambda u: np.ceil(4 * u), [1, 2, 3, 4]),
}


@pytest.mark.parametrize("kind", FIRST_COLUMNS)
def test_the_default_margins_sum_to_one_and_rule_out_no_new_row(kind):
    make, atoms = FIRST_COLUMNS[kind]
    rows, fresh = (np.c_[make(u[:, 0]), u[:, 1]] for u in (npgen.Frank(5).rvs(n, n) for n in (400, 5000)))
    fit = npgen.fit(rows, "frank")
    assert np.isfinite(npgen.logpdf(fit, fresh)).all()

    def size(x, y):
        return np.exp(npgen.logpdf(fit, np.column_stack(np.broadcast_arrays(x, y)).astype(float)))

    grid = np.sinh(np.linspace(-12, 12, 6000)) / 1e4
    total = size(np.array(atoms), np.nan).sum() + (len(atoms) < 2) * np.trapezoid(size(grid, np.nan), grid)
    assert total == pytest.approx(1, abs=0.03)
    y = np.linspace(1e-4, 1.1, 4000)
    assert np.trapezoid(size(rows[0, 0], y), y) == pytest.approx(size([rows[0, 0]], np.nan)[0], rel=0.04)


@pytest.mark.parametrize("model", ["geds", "student", "vine"])
def test_a_row_far_out_has_a_density_and_can_be_given(model):
    rows = pd.DataFrame(npgen.Gumbel(2, 3).rvs(300, 0), columns=["a", "b", "c"])
    fit = npgen.fit(rows, model)
    far = pd.DataFrame({"c": [1.05, 0.5, 30], "b": [0.5, -1, np.nan], "a": [0.9, 0.5, 1e-9], "note": "text"})
    assert np.isfinite(npgen.logpdf(fit, far)).all()
    assert npgen.simulate(fit, 1, given=pd.DataFrame({"c": [1.01]}), margins="pareto-tail", rng=0).a[0] > 0.5


def test_a_limit_gives_the_mass_beyond_it():
    laws = {"a": stats.norm(), "b": stats.norm()}
    rows = pd.DataFrame({"a": [0.0], "b": [0.0], "a_detected": [0], "b_observed": [0]})
    assert np.exp(npgen.logpdf(npgen.Clayton(2), rows, laws)) == pytest.approx([0.5 - 7**-0.5])


def test_rows_that_do_not_match_are_refused(acme):
    fit = npgen.fit(acme, "frank")
    for rows, cause in [
        (acme[["market"]], "no column 'acme'"),
        ([[1, 2, 3]], "2 columns"),
        ([np.inf, 0], "infinite"),
    ]:
        with pytest.raises(npgen.InputError, match=cause):
            npgen.logpdf(fit, rows)
    with pytest.raises(npgen.InputError, match="no density"):
        npgen.logpdf(npgen.fit(acme, "gnz"), acme)


@pytest.mark.parametrize("law", ["pareto-tail", "log-pearson3", "lomax"])
def test_margins_are_saved_whole(law, tmp_path):
    rows = npgen.datasets.load("seattle")[["precipitation", "wind"]][:300].assign(stars=np.arange(300) % 3)
    margins = npgen.fit_margins(rows, {"precipitation": law, "wind": "gamma"}, fixed={"wind": {"loc": 0}})
    npgen.save(margins, tmp_path / "margins.json")
    copy = npgen.load(tmp_path / "margins.json")
    assert copy.summary() == margins.summary()
    fit = npgen.fit(rows, "gaussian")
    assert_array_equal(npgen.logpdf(fit, rows[:9], copy), npgen.logpdf(fit, rows[:9], margins))
    with pytest.raises(npgen.InputError, match="without their data"):
        npgen.save(margins, tmp_path / "margins.json", include_sample=False)


NO_FREQUENCIES = {"check_sample_weight_equivalence_on_dense_data": "sampling weights are no frequencies"}


@parametrize_with_checks([CopulaDensity("gaussian")], expected_failed_checks=lambda _: NO_FREQUENCIES)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_a_search_in_a_pipeline_finds_the_family():
    rows = pd.DataFrame(stats.gamma(2).ppf(npgen.Clayton(3).rvs(300, 0)), columns=["a", "b"])
    pipeline = make_pipeline(StandardScaler(), CopulaDensity())
    search = GridSearchCV(pipeline, {"copuladensity__model": ["gumbel", "clayton"]}, cv=3).fit(rows)
    assert search.best_params_ == {"copuladensity__model": "clayton"}
    draws = CopulaDensity(margins={"a": "gamma"}).fit(rows).sample(2000, random_state=0)
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(0.6, abs=0.06)


def test_a_binary_row_in_five_columns_has_its_mass_wherever_it_stands():
    correlations = 0.8 + 0.2 * np.eye(5)
    row = np.array([0, 1, 0, 1, 0])
    low, high = np.where(row, [[0], [np.inf]], [[-np.inf], [0]])
    exact = stats.multivariate_normal(cov=correlations).cdf(high, lower_limit=low)
    masses = np.exp(npgen.logpdf(Elliptical(correlations), [row] * 3, [stats.bernoulli(0.5)] * 5))
    assert masses == pytest.approx([exact] * 3, rel=0.02)


def test_a_vine_integrates_a_gap_out():
    fit = npgen.fit(npgen.Gumbel(4, 3).rvs(300, 0), "vine")
    laws = [stats.uniform()] * 3
    grid = np.linspace(0.0005, 0.9995, 1000)
    whole = np.exp(npgen.logpdf(fit, np.c_[0 * grid + 0.3, grid, 0 * grid + 0.4], laws)).mean()
    assert np.exp(npgen.logpdf(fit, [0.3, np.nan, 0.4], laws)) == pytest.approx([whole], rel=0.02)


def test_single_precision_changes_no_score_and_a_wild_value_scores_worst():
    rows = stats.gamma(20, scale=0.05).ppf(npgen.Frank(5).rvs(1000, 0)).round(1)
    fit = npgen.fit(rows, "frank")
    assert_allclose(npgen.logpdf(fit, rows.astype("float32")), npgen.logpdf(fit, rows))
    assert (np.diff(npgen.logpdf(fit, np.c_[[-9, 0, 0.1, 0.5, 1], [np.nan] * 5])) > 0).all()
