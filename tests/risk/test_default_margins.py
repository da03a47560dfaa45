"""Answers in the data's units with no options."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main
from npgen.models.elliptical.copula import Elliptical
from npgen.sklearn import CopulaDensity

GUMBEL = npgen.Gumbel(2)
KINDS = {  # from uniforms to a column, and its step if it has no density
    "normal": (stats.norm.ppf, 0),
    "heavy": (stats.lomax(3).ppf, 0),
    "share": (stats.beta(5, 2).ppf, 0),
    "percent": (stats.beta(5, 1.5, 0, 100).ppf, 0),
    "dry days": (lambda u: stats.gamma(2).ppf(np.maximum(u - 0.4, 0) / 0.6), 0),
    "capped": (lambda u: np.minimum(stats.expon.ppf(u), 1.5), 0),
    "count": (stats.poisson(3).ppf, 1),
    "rating": (stats.binom(4, 0.4, 1).ppf, 1),
    "rounded": (lambda u: stats.norm(20, 3).ppf(u).round(), 1),
    "dollars": (lambda u: np.ceil(stats.lognorm(0.5, 0, 1000).ppf(u)), 1),
}


def table(kind, n=300, seed=0):
    u = GUMBEL.rvs(n, seed)
    return np.column_stack([KINDS[kind][0](u[:, 0]), stats.norm.ppf(u[:, 1])])


def test_a_flood_beyond_the_record_is_rarer_and_said_to_be_extrapolation():
    fit = npgen.fit(npgen.datasets.load("fox"))
    with pytest.warns(npgen.FitWarning, match="extrapolation"):
        near, far = npgen.return_period(fit, [[7, 22], [100, 300]])
    assert far > 1e4 * near
    assert np.ptp(npgen.return_period(fit, [[7, 22], [100, 300]], margins="empirical")) == 0
    assert npgen.return_period(fit, npgen.design_event(fit, 100)) == pytest.approx(100)


def test_a_hundred_year_event_from_forty_years():
    law = stats.genextreme(-0.15, 100, 30)
    event = npgen.design_event(GUMBEL, 100, kind="or", margins=[law] * 2)
    fits = [npgen.fit(law.ppf(GUMBEL.rvs(40, seed))) for seed in range(40)]
    assert 100 / 1.5 < np.median([npgen.return_period(fit, event, kind="or") for fit in fits]) < 150


@pytest.mark.parametrize(
    ("kind", "lowest", "highest"),
    [("share", 0, 1), ("percent", 0, 100), ("dry days", 0, np.inf), ("capped", 0, 1.5), ("rating", 1, 5)],
)
def test_draws_keep_a_columns_bounds(kind, lowest, highest):
    drawn = npgen.simulate(npgen.fit(table(kind)), 100_000, rng=0).x1
    assert lowest <= drawn.min() < drawn.max() <= highest


@pytest.mark.parametrize("kind", KINDS)
def test_draws_follow_the_column_and_whole_numbers_are_integers(kind):
    rows = table(kind)
    drawn = npgen.simulate(npgen.fit(rows, "gumbel"), 20_000, rng=0).x1
    assert pd.api.types.is_integer_dtype(drawn) == bool(KINDS[kind][1])
    assert stats.ks_2samp(drawn, rows[:, 0]).statistic < 0.04
    assert (drawn.max() > rows[:, 0].max()) == (kind not in ("capped", "rating"))


@pytest.mark.parametrize("kind", KINDS)
def test_chances_inside_the_record_move_by_less_than_their_standard_error(kind):
    rows = table(kind, n=100)
    fit = npgen.fit(rows, "gumbel")
    for value in np.unique(rows[:, 0])[1:-1:3]:
        share = np.sum(rows[:, 0] <= value) / 101
        assert abs(npgen.probability(fit, {0: (None, value)}) - share) < np.sqrt(share * (1 - share) / 100)


def test_a_tail_that_cannot_be_estimated_is_refused():
    eyes = npgen.fit(npgen.datasets.load("retinopathy"), "clayton")
    assert npgen.probability(eyes, {"untreated": (40, None)}) == pytest.approx(0.54, abs=0.04)
    for question in (
        lambda: npgen.probability(eyes, {"treated": (100, None)}),
        lambda: npgen.simulate(eyes, 100, rng=0),
        lambda: npgen.design_event(eyes, 100),
    ):
        with pytest.raises(npgen.InputError, match="censoring hides the tail"):
            question()
    rare = npgen.fit(stats.poisson(0.3).ppf(GUMBEL.rvs(200, 1)), "gumbel")
    with pytest.raises(npgen.InputError, match="too few distinct values"):
        npgen.probability(rare, {0: (10, None)})


def test_periods_of_storms_are_in_years(tmp_path, capsys):
    weather = npgen.datasets.load("seattle")[["precipitation", "wind"]]
    storms = npgen.peaks(weather, on="precipitation", quantile=0.95)
    fit = npgen.fit(storms, "gumbel")
    in_years = npgen.return_period(fit, [40, 6], interval=1) * 4 / len(storms)
    npgen.save(fit, tmp_path / "fit.json")
    for each in (fit, npgen.load(tmp_path / "fit.json")):
        assert npgen.return_period(each, [40, 6]) == pytest.approx(in_years, rel=0.01)
        assert npgen.return_period(each, npgen.design_event(each, 2)) == pytest.approx(2, rel=0.1)
    assert npgen.plot.return_periods(fit, [1]).get_title().endswith("in years")
    assert (
        main(["risk", str(tmp_path / "fit.json"), "--event", "precipitation=40,wind=6", "--resamples", "0"])
        == 0
    )
    assert f"{npgen.return_period(fit, [40, 6]):.5g}" in capsys.readouterr().out
    with pytest.raises(npgen.InputError, match="not all the storms"):
        npgen.return_period(npgen.fit(storms[storms.wind > 3], "gumbel"), [40, 6])
    rebuilt = pd.DataFrame(storms.to_numpy(), storms.index)
    with pytest.raises(npgen.InputError, match="uneven dates"):
        npgen.return_period(npgen.fit(rebuilt, "gumbel"), [40, 6])
    for step in ("B", "MS"):
        dates = pd.date_range("2000", periods=len(storms), freq=step)
        in_rows = npgen.return_period(npgen.fit(rebuilt.set_axis(dates)), [40, 6])
        assert in_rows == pytest.approx(in_years / storms.attrs["interval"], rel=0.01)
    seasons = npgen.fit_varying(
        npgen.peaks(weather, "precipitation", quantile=0.8), "date", "frank", cycle="year"
    )
    at = seasons.at("2016-07-15")
    ratio = npgen.return_period(at, [20, 4]) / npgen.return_period(at, [20, 4], interval=1)
    assert ratio == pytest.approx(seasons.interval("2016-07-15"))


@settings(max_examples=3)
@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 999))
def test_a_density_integrates_to_one_falls_beyond_the_data_and_follows_the_units(kind, seed):
    rows = table(kind, seed=seed)
    fit = npgen.fit(rows, "gumbel")
    values = rows[:, 0]
    span = np.ptp(values)
    atoms = {"dry days": [0], "capped": [1.5]}.get(kind, [])
    if KINDS[kind][1]:
        first = np.arange(values.min() - 3 * span, values.max() + 3 * span, max(span // 200, 1))
        weights = np.full(len(first), first[1] - first[0])
    else:
        edges = np.union1d(np.linspace(values.min() - 3 * span, values.max() + 3 * span, 500), [*values, 0])
        first = np.append((edges[1:] + edges[:-1]) / 2, atoms)
        weights = np.append(np.diff(edges), np.ones(len(atoms)))
    second = np.linspace(-6, 6, 61)
    grid = np.stack(np.meshgrid(first, second), axis=-1)
    total = 0.2 * np.exp(npgen.logpdf(fit, grid.reshape(-1, 2))).reshape(61, -1).sum(axis=0) @ weights
    assert total == pytest.approx(1, abs=0.04)

    beyond = np.column_stack(
        [values.max() + np.ceil(span) * np.array([1, 3, 10, 100, 1e4, 1e8]), np.zeros(6)]
    )
    assert (np.diff(npgen.logpdf(fit, beyond)) < 0).all()

    if kind not in ("share", "percent", "rating"):  # whose bounds are in their units
        points = np.vstack([rows[:20], beyond[:3]])
        has_density = ~np.isin(points[:, 0], atoms) & (not KINDS[kind][1] or kind == "dollars")
        for scale in (1e-120, 1e120):
            scaled = npgen.logpdf(npgen.fit(rows * scale, "gumbel"), points * scale)
            assert_allclose(scaled + (1 + has_density) * np.log(scale), npgen.logpdf(fit, points), atol=0.02)


def test_a_gross_outlier_is_the_least_usual_whatever_the_offset():
    rows = stats.norm.ppf(Elliptical(np.array([[1, 0.95], [0.95, 1]])).rvs(1000, 0))
    points = np.column_stack([[2, 3, 3.5, 5, 20, 100, 1e6], np.zeros(7)])
    plain, offset = (npgen.logpdf(npgen.fit(rows + shift, "gaussian"), points + shift) for shift in (0, 1e9))
    assert (np.diff(plain) < 0).all()
    assert_allclose(offset, plain, rtol=1e-3)


def test_a_gaussian_fit_with_normal_margins_is_the_multivariate_normal():
    fit = npgen.fit(Elliptical(0.8 + 0.2 * np.eye(3)).rvs(500, 0), "gaussian")
    points = [[7.5, 0, 0], [-30, 0, 1], [30, 28, 29]]
    exact = stats.multivariate_normal(cov=fit.params["correlations"]).logpdf(points)
    assert_allclose(npgen.logpdf(fit, points, [stats.norm()] * 3), exact, rtol=1e-6)


def test_visits_that_differ_by_subject_give_a_smooth_density():
    life = -np.log(npgen.Clayton(2).rvs(1500, 0))
    visits = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.9, (500, 5)), axis=1)
    ends = np.pad(visits, [(0, 0), (1, 1)], constant_values=(0, np.inf))
    passed = (life[:500, :, None] > visits[:, None]).sum(axis=2)
    after, upper = (np.take_along_axis(ends, passed + k, axis=1) for k in (0, 1))
    fit = npgen.fit(npgen.lifetimes(after, upper=upper), "clayton")
    with pytest.warns(npgen.FitWarning, match="disagrees"):
        npgen.logpdf(fit, life[:1], [stats.expon(0, 1.3)] * 2)
    with warnings.catch_warnings(action="error"):
        truth = npgen.logpdf(fit, life[500:], [stats.expon()] * 2).mean()
    assert npgen.logpdf(fit, life[500:]).mean() == pytest.approx(truth, abs=0.06)


def test_an_odd_row_of_counts_has_a_finite_score_under_a_vine():
    truth = Elliptical(np.array([[1, 0.9, 0.5], [0.9, 1, 0.4], [0.5, 0.4, 1]]))
    laws = [stats.poisson(20), stats.poisson(30), stats.poisson(2)]
    fit = npgen.fit(
        np.column_stack([law.ppf(u) for law, u in zip(laws, truth.rvs(500, 0).T, strict=True)]), "vine"
    )
    usual, odd = npgen.logpdf(fit, [[20, 30, 2], [0, 600, 50]])
    assert usual > odd > -np.inf
    chance = npgen.probability(fit, {0: (19, 20), 1: (29, 30), 2: (1, 2)}, margins=laws)
    assert npgen.logpdf(fit, [[20, 30, 2]], laws) == pytest.approx(np.log(chance), abs=0.02)


def test_flags_among_the_columns_are_used_as_flags(retinopathy):
    data = retinopathy["data"]
    named = npgen.fit(model="gaussian", **retinopathy)
    assert npgen.fit(data, "gaussian").copula.tau == named.copula.tau
    assert CopulaDensity("gaussian").fit(data).score(data) == pytest.approx(npgen.logpdf(named, data).mean())


def beside_noise(column, **options):
    return npgen.fit(np.c_[column, np.random.default_rng(9).normal(size=len(column))], "frank", **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_second_mode_gives_no_heavy_tail(seed):
    rng = np.random.default_rng(seed)
    column = rng.normal(10, 1, 500) + 20 * (rng.random(500) < 0.04)
    draws = npgen.simulate(beside_noise(column), 50_000, rng=1).x1
    assert draws.mean() == pytest.approx(column.mean(), rel=0.03)
    assert draws.quantile(0.999) < 1.5 * column.max()


@pytest.mark.parametrize("seed", range(6))
def test_the_masses_of_skewed_whole_numbers_add_up(seed):
    fit = beside_noise(np.round(np.random.default_rng(seed).lognormal(2.3, 1, 400)))
    values = np.arange(-100, 5000.0)
    assert np.exp(npgen.logpdf(fit, np.c_[values, values * np.nan])).sum() == pytest.approx(1, abs=0.015)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nothing_passes_the_top_of_a_skewed_rating():
    fit = beside_noise(1 + np.random.default_rng(0).binomial(4, 0.25, 400))
    assert npgen.probability(fit, {0: (5, None)}) == 0


def test_a_question_beyond_the_end_of_shares_is_told_of_that_end():
    fit = beside_noise(np.random.default_rng(2).beta(3, 6, 50))
    with pytest.warns(UserWarning) as caught:
        npgen.probability(fit, {0: (1, None)})
    assert any("taken to end at 1" in str(each.message) for each in caught)


def test_follow_up_that_ends_at_1_is_no_share():
    times = np.random.default_rng(0).exponential(1, (300, 2))
    fit = npgen.fit(np.minimum(times, 1), "frank", observed=times < 1)
    assert npgen.probability(fit, {0: (0.5, None)}) == pytest.approx(np.mean(times[:, 0] > 0.5), abs=0.02)


def test_a_plot_marks_no_design_event_that_is_refused():
    fit = npgen.fit(npgen.datasets.load("retinopathy"), "clayton")
    with pytest.warns(UserWarning) as caught:
        ax = npgen.plot.return_periods(fit, [10, 100], design=True)
    assert any("design event is not drawn" in str(each.message) for each in caught)
    assert "diamonds" not in ax.get_title()


def test_a_count_that_ends_at_ten_by_chance_is_no_whole_scale():
    x = 1 + np.minimum(stats.poisson(3).ppf(GUMBEL.rvs(150, 0)), 8)
    x[x[:, 0].argmax(), 0] = 10
    with pytest.raises(npgen.InputError, match="beyond their range"):
        npgen.probability(npgen.fit(x, "gumbel"), {0: (10.5, None)})
