"""Fitted margins, the check of any margin against the data, and intervals that include them."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

import npgen
from npgen.cli import main

GUMBEL = npgen.Gumbel(2)
GEV = stats.genextreme(-0.15, 100, 30)
BY_L_MOMENTS = {"genextreme": 3, "genpareto": 3, "gamma": 3, "pearson3": 3, "lognorm": 3, "weibull_min": 3}
BY_L_MOMENTS |= {"gumbel_r": 2, "expon": 2, "norm": 2}
LAWS = [*BY_L_MOMENTS, "log-pearson3", "pareto-tail", "uniform", "halfnorm"]
DRY = stats.gamma(2).ppf(np.clip((GUMBEL.rvs(3000, rng=1) - 0.6) / 0.4, 0, 1))


def fitted(x, law, **options):
    return npgen.fit_margins(x, law, **options)["x1"]


@pytest.mark.parametrize("law", BY_L_MOMENTS)
def test_the_law_has_the_samples_l_moments(law):
    x = stats.expon.ppf(np.linspace(0.01, 0.995, 50))
    count = BY_L_MOMENTS[law]
    x = x if law in ("expon", "genpareto") else stats.gumbel_r.ppf(np.linspace(0.01, 0.98, 50))
    x = x - 5  # so that loc is free
    own = getattr(stats, law)(**fitted(x, law).params)
    shapes = [lambda u: 1, lambda u: 2 * u - 1, lambda u: 6 * u * u - 6 * u + 1]
    moments = [quad(lambda u, f=f: own.ppf(u) * f(u), 0, 1)[0] for f in shapes[:count]]
    assert_allclose(moments, stats.lmoment(x, [1, 2, 3], standardize=False)[:count], rtol=1e-4)


@given(
    st.sampled_from(LAWS),
    st.sampled_from([stats.uniform(1), stats.lognorm(1.2), stats.beta(5, 0.8)]),
    st.integers(10, 60),
    st.integers(0, 999),
)
def test_no_law_gives_one_of_its_own_values_no_chance(law, truth, n, seed):
    x = 1e4 * truth.rvs(n, seed)
    margin = fitted(x, law)
    assert min(margin.cdf(x).min(), margin.sf(x).min()) > 0
    assert np.isfinite(margin.logpdf(x)).all()
    u = np.array([0.01, 0.3, 0.9, 0.99])
    assert_allclose([margin.cdf(margin.ppf(u)), margin.sf(margin.isf(u))], [u, u], atol=1e-6)


@pytest.mark.parametrize("law", ["pareto-tail", "log-pearson3", "gamma"])
def test_the_density_is_the_slope_of_the_cdf_in_both_tails(law):
    margin = fitted(stats.lognorm(0.7).rvs(400, 0), law)
    x = margin.ppf([0.01, 0.05, 0.95, 0.9999])
    assert_allclose(np.exp(margin.logpdf(x)), (margin.sf(x - 1e-6) - margin.sf(x + 1e-6)) / 2e-6, rtol=1e-4)


def test_pareto_tails_keep_the_datas_own_body_and_sign():
    x = np.sort(stats.genpareto(0.3).rvs(5000, 0))
    margin = npgen.fit_margins(x)["x1"]
    assert_allclose(margin.cdf(x[500:4500]), np.arange(501, 4501) / 5001)
    assert margin.params["upper_shape"] == pytest.approx(
        stats.genpareto.fit(x[-212:], floc=x[-213])[0], abs=0.04
    )
    assert 0 < margin.ppf(1e-9) < x[0] < x[-1] < margin.isf(1e-6)
    assert set(npgen.fit_margins(np.ceil(5 * GUMBEL.rvs(200, 0)))["x1"].ppf([1e-9, 0.5, 1 - 1e-9])) == {
        1,
        3,
        5,
    }


@pytest.mark.parametrize(
    "truth", [stats.weibull_max(3, 10), stats.fisk(4, 0, 1e6), stats.t(5)], ids=lambda law: law.dist.name
)
def test_other_laws_are_at_least_as_likely_as_the_truth(truth):
    x = truth.rvs(200, 0)
    assert fitted(x, truth.dist.name).logpdf(x).sum() >= truth.logpdf(x).sum()


def test_a_vast_range_does_not_hide_the_gap_below_the_values():
    truth = stats.invweibull(0.4)
    x = truth.rvs((600, 2), 4)[:, 1]
    assert np.ptp(x) > 1e9 * x.min()
    assert fitted(x, "invweibull").logpdf(x).sum() >= truth.logpdf(x).sum()


@pytest.mark.parametrize("law", ["weibull_min", "pareto-tail", "lognorm"])
def test_a_censored_column(law):
    truth = stats.lognorm(0.5) if law == "lognorm" else stats.weibull_min(1.5)
    rng = np.random.default_rng(0)
    x = truth.rvs(2000, rng)
    limits = rng.uniform(0.5, 2.5, 2000)
    margin = fitted(np.minimum(x, limits), law, observed=x <= limits)
    assert_allclose(margin.isf([0.5, 0.05]), truth.isf([0.5, 0.05]), rtol=0.07)


@pytest.mark.parametrize(("n", "hidden"), [(300, 0.85), (2000, 0.7), (20_000, 0.3), (20_000, 0.85)])
def test_a_study_that_ends_early_gives_no_heavy_tail(n, hidden):
    truth = stats.expon(scale=10)
    x = truth.rvs(n, 1)
    end = truth.isf(hidden)
    with pytest.warns(UserWarning, match="censoring hides the top"):
        margin = fitted(np.minimum(x, end), "pareto-tail", observed=x < end)
    assert abs(margin.params["upper_shape"]) < 0.25
    assert margin.isf(0.01) == pytest.approx(truth.isf(0.01), rel=0.5)


def test_a_high_detection_limit_gives_no_heavy_lower_tail():
    truth = stats.laplace()
    x = truth.rvs(20_000, 0)
    margin = fitted(np.maximum(x, -0.1), "pareto-tail", detected=x > -0.1)
    assert margin.ppf(0.01) == pytest.approx(truth.ppf(0.01), rel=0.3)


def test_a_short_pareto_record_gives_a_sane_design_event():
    fit = npgen.fit(stats.genpareto(0.1, 100, 200).ppf(GUMBEL.rvs(30, rng=0)))
    event = npgen.design_event(fit, 100, kind="or", margins="genpareto")
    assert np.abs(np.log(event / 1381)).max(axis=None) < np.log(1.6)


@pytest.mark.parametrize("law", ["gamma", "weibull_min", "genpareto", "pareto-tail", "log-pearson3"])
def test_dry_days_are_a_mass(law):
    fit = npgen.fit(DRY, "gumbel")
    margins = npgen.fit_margins(DRY, law)
    chance = npgen.probability(fit, {0: (3, None), 1: (3, None)}, margins=margins)
    # A Pareto's density only falls, so it misses the mode that the wet days have.
    assert chance == pytest.approx(0.049, rel=0.2 if law == "genpareto" else 0.15)
    assert margins["x1"].cdf(0) == margins["x1"].params["floor_mass"] == np.mean(DRY[:, 0] == 0)
    assert npgen.simulate(fit, 20_000, margins=margins, rng=0).x1.eq(0).mean() == pytest.approx(0.6, abs=0.02)


def test_a_cap_is_a_mass():
    margin = fitted(np.minimum(stats.gamma(3).rvs(1000, 0), 5), "gamma")
    assert margin.isf(0.05) == 5
    assert margin.sf([5 - 1e-9, 5]) == pytest.approx([stats.gamma(3).sf(5), 0], abs=0.02)


class Rain:
    """60% dry days, and else gamma(2)."""

    def cdf(self, x):
        return np.where(x < 0, 0, 0.6 + 0.4 * stats.gamma(2).cdf(x))

    def ppf(self, u):
        return stats.gamma(2).ppf(np.maximum(u - 0.6, 0) / 0.4)


def test_a_supplied_atom_stands_for_all_of_it():
    answer = npgen.probability(GUMBEL, {1: (0, None)}, given={0: 0}, margins=[Rain()] * 2)
    assert answer == pytest.approx(1 - 0.6 ** (2**0.5 - 1))  # 0.19


def test_a_law_for_the_top_of_the_data_is_warned_of():
    x = stats.expon.ppf(GUMBEL.rvs(1000, 0))
    fit = npgen.fit(pd.DataFrame(x, columns=["a", "b"]), "gumbel")
    with pytest.warns(
        npgen.FitWarning, match="margin of 'b' disagrees with the data: it has 0% up to"
    ) as record:
        npgen.return_period(fit, [4, 4], margins=[stats.expon(), stats.genpareto(0, 3)])
    assert len(record) == 1
    with pytest.warns(npgen.FitWarning, match="margin of 'a' disagrees"):
        npgen.fit_margins(pd.Series(x[:, 0], name="a"), "norm")


@pytest.mark.parametrize(
    ("law", "seen"), [(stats.norm(), lambda x: x.round(1)), (stats.poisson(2), np.array), (Rain(), np.array)]
)
def test_a_right_law_is_not_warned_of(law, seen):
    fit = npgen.fit(seen(law.ppf(GUMBEL.rvs(3000, 0))), "gumbel")
    with warnings.catch_warnings(action="error"):
        assert 0 < npgen.probability(fit, {0: (1, None)}, margins=[law] * 2) < 1


@pytest.mark.parametrize(("margins", "n", "rest"), [("genextreme", 40, 0.02), (None, 200, 0.056)])
def test_intervals_hold_the_period_mostly_and_fixed_margins_seldom(margins, n, rest):
    event = [GEV.isf(rest)] * 2
    covered = []
    truth = npgen.return_period(GUMBEL, event, kind="and", margins=[GEV] * 2)
    for seed in range(12):
        data = GEV.ppf(GUMBEL.rvs(n, seed))
        boot = npgen.bootstrap(npgen.fit(data, "gumbel"), n_resamples=39, rng=seed)
        fixed = [stats.genextreme(**law.params) for law in npgen.fit_margins(data, "genextreme").values()]
        low, high = boot.interval(
            lambda f, fixed=fixed: [
                npgen.return_period(f, event, kind="and", margins=m) for m in (margins, fixed)
            ]
        )
        covered.append((low <= truth) & (truth <= high))
    anew, held = np.sum(covered, axis=0)
    assert anew >= 10 > 7 >= held


def test_a_longer_record_is_resampled_at_its_own_size():
    record = GEV.ppf(GUMBEL.rvs(1600, 0))
    boot = npgen.bootstrap(npgen.fit(record[:100], "gumbel"), n_resamples=99, rng=0)

    def width(margins):
        return np.ptp(boot.interval(lambda f: npgen.probability(f, {0: (110, None)}, margins=margins)))

    assert width(npgen.fit_margins(record)) == pytest.approx(2 * 1.96 * 0.5 / 40, rel=0.35)
    assert width(None) == pytest.approx(2 * 1.96 * 0.5 / 10, rel=0.35)
    assert width([GEV] * 2) == 0


def test_an_interval_with_no_upper_end_says_why():
    boot = npgen.bootstrap(npgen.fit(npgen.datasets.load("fox"), "gumbel"), n_resamples=39, rng=0)
    with pytest.warns(npgen.FitWarning, match="no upper end.*stops short"):
        low, high = boot.interval(lambda f: npgen.return_period(f, [8, 24], kind="and", margins="genextreme"))
    assert 1 < low < high == np.inf


def test_a_column_with_a_censored_top_answers_below_its_limit():
    u = GUMBEL.rvs(2000, 0)
    fit = npgen.fit(np.minimum(u, [0.9, 1]), "gumbel", observed=u < [0.9, 1], survival=False)
    assert npgen.probability(fit, {0: (0.8, None), 1: (0.8, None)}) == pytest.approx(
        (u > 0.8).all(axis=1).mean(), abs=0.01
    )
    assert npgen.probability(fit, {0: (0.9, None)}) == pytest.approx(np.mean(u[:, 0] > 0.9), abs=0.001)
    assert npgen.simulate(fit, 100, given={0: (None, 0.5)}, rng=0).x1.max() <= 0.5
    for attempt in (
        lambda: npgen.probability(fit, {0: (0.95, None)}),
        lambda: npgen.simulate(fit, 100, rng=0),
    ):
        with pytest.raises(npgen.InputError, match=r"hides the tail of 'x1' above 0\.9"):
            attempt()


def test_the_result_is_a_read_only_mapping_that_shows_itself():
    margins = npgen.fit_margins(npgen.datasets.load("fox"), {"berlin": "GenExtreme"})
    assert [(name, margin.law) for name, margin in margins.items()] == [
        ("berlin", "genextreme"),
        ("wrightstown", "pareto-tail"),
    ]
    assert f"1 in 100: {margins['berlin'].isf(0.01):.4g}" in margins.summary()
    with pytest.raises(TypeError):
        margins["berlin"] = None
    law, data = npgen.plot.margins(margins).axes[0].lines
    assert_allclose(law.get_ydata(), margins["berlin"].isf(1 / law.get_xdata()))
    assert data.get_xydata()[0] == pytest.approx([34, 6.9])


@pytest.mark.parametrize(
    ("data", "law", "message"),
    [
        (DRY, "poisson", "unknown distribution 'poisson'"),
        (DRY, {"rain": "gamma"}, "law names 'rain'"),
        (DRY - 1, "log-pearson3", "'x1': it needs positive values"),
        (DRY > 0, "gamma", "5 distinct"),
        (np.where(DRY > 5, np.nan, DRY), "gamma", "missing value"),
    ],
)
def test_bad_requests(data, law, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.fit_margins(data, law)


@pytest.mark.parametrize("law", ["genextreme", "expon", "uniform", "halfnorm", "pearson3", "pareto-tail"])
def test_the_command_line_fits_shows_and_resamples_its_margins(law, capsys):
    command = f"risk --dataset fox --model gumbel --distribution {law} --probability berlin>6 --resamples 39"
    assert main([*command.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["margins"]["berlin"] == {
        "law": law,
        "params": npgen.fit_margins(npgen.datasets.load("fox"), law)["berlin"].params,
    }
    assert result["answers"][0]["high"] > 1.7 * result["answers"][0]["low"]


def test_a_named_law_is_fitted_to_the_record_once_however_many_resamples_ask(monkeypatch):
    fits = []

    class Counted(type(stats.gumbel_r)):
        def fit(self, values):
            fits.append(values)
            return stats.gumbel_r.fit(values)

    monkeypatch.setattr(stats, "counted", Counted(name="counted"), raising=False)
    data = stats.gumbel_r.ppf(npgen.Gumbel(2).rvs(200, rng=0)).round(1)
    boot = npgen.bootstrap(npgen.fit(data, "gumbel"), n_resamples=3, rng=0)

    def periods(margins):
        return boot.replicates(lambda fit: npgen.return_period(fit, [2, 2], kind="and", margins=margins))

    by_name = periods("counted")
    assert len(fits) == 2  # once a column
    assert_allclose(by_name, periods(npgen.fit_margins(data, "counted")))
    assert not np.allclose(periods("norm"), by_name)
