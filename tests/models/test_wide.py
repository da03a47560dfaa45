import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import npgen

from ..truths import TwoPoint

FAMILIES = [npgen.Clayton(1, 1000), npgen.Gumbel(1.5, 1000), npgen.Frank(3, 1000), npgen.Joe(2, 1000)]
FAMILIES += [npgen.AMH(0.8, 1000), npgen.BB1(0.5, 1.3, 1000)]
X = np.geomspace(0.01, 30, 25)


def laplace(frailty, x):
    values, masses = np.transpose(list(frailty.items()))
    return np.exp(-np.outer(x, values)) @ masses


def sectors(n, dim, degrees, seed):
    sector = np.arange(dim) % 4
    correlations = np.where(np.eye(dim), 1, 0.2 + 0.4 * (sector[:, None] == sector))
    return stats.t(degrees).cdf(
        stats.multivariate_t(shape=correlations, df=degrees).rvs(n, seed)
    ), correlations


@pytest.mark.parametrize("truth", FAMILIES, ids=repr)
def test_a_family_has_a_thousand_columns(truth):
    u = truth.rvs(1500, 0)
    assert stats.kendalltau(u[:, 0], u[:, -1]).statistic == pytest.approx(truth.tau, abs=0.05)
    assert np.mean(u.max(axis=1) <= 0.9995) == pytest.approx(truth.cdf(np.full(1000, 0.9995)), abs=0.04)
    assert npgen.fit(u[:300, :200], truth.name).copula.tau == pytest.approx(truth.tau, abs=0.05)


@pytest.mark.parametrize("name", ["frank", "amh", "joe", "gumbel"])
def test_the_highest_derivative_is_a_sum_over_the_frailty(name):
    """Gumbel's is a Taylor series instead. Neither uses the recurrences."""
    k, x = 400, mpmath.mpf(150)
    terms = {
        "frank": lambda v: (1 - mpmath.exp(-3)) ** v / (3 * v) * v**k * mpmath.exp(-v * x),
        "amh": lambda v: 0.2 * mpmath.mpf(0.8) ** (v - 1) * v**k * mpmath.exp(-v * x),
        "joe": lambda v: abs(mpmath.binomial(0.5, v)) * v**k * mpmath.exp(-v * x),
        "gumbel": lambda v: (-1) ** v * mpmath.ff(v / 1.5, k) * x ** (v / 1.5 - k) / mpmath.factorial(v),
    }
    with mpmath.workdps(400):
        expected = float(mpmath.log(mpmath.fsum(terms[name](mpmath.mpf(v)) for v in range(1, 900))))
    copula = next(each for each in FAMILIES if each.name == name)
    assert copula.log_psi_derivative(np.log([150.0]), k) == pytest.approx([expected], rel=1e-9)


def test_a_gamma_frailty_in_many_columns_is_claytons():
    copula, clayton = npgen.from_frailty(stats.gamma(1), 400), npgen.Clayton(1, 400)
    u = clayton.rvs(20, 0)
    assert copula.logpdf(u) == pytest.approx(clayton.logpdf(u), abs=0.02)
    assert copula.cdf(u) == pytest.approx(clayton.cdf(u), rel=1e-3)
    assert copula.kendall.cdf([0.001, 0.01]) == pytest.approx(clayton.kendall.cdf([0.001, 0.01]), rel=1e-3)
    assert copula.tail_dependence == pytest.approx((0.5, 0), abs=0.005)
    margins = [stats.uniform()] * 400
    event = {0: (0.2, 0.6), 1: (0.5, None), 2: (None, 0.3)}
    chances = [npgen.probability(each, event, given={3: 0.1}, margins=margins) for each in (copula, clayton)]
    assert chances[0] == pytest.approx(chances[1], rel=1e-3)
    drawn = npgen.simulate(copula, 3000, given={3: 0.1, 0: (0.2, 0.6)}, margins=margins, rng=0)
    expected = npgen.probability(clayton, {9: (None, 0.3)}, given={3: 0.1, 0: (0.2, 0.6)}, margins=margins)
    assert np.mean(drawn.iloc[:, 4:] <= 0.3) == pytest.approx(expected, abs=0.02)


@given(st.dictionaries(st.floats(0.05, 50), st.floats(0.1, 1), min_size=1, max_size=4))
def test_a_frailty_comes_back_on_the_scale_of_the_generator(frailty):
    copula = npgen.from_frailty(frailty, 3)
    assert len(copula.frailty()) == len(frailty)
    assert laplace(copula.frailty(), X) == pytest.approx(copula.inverse_generator(X), abs=1e-4)
    assert copula.with_dim(70).margin(3).cdf([0.3, 0.6, 0.8]) == pytest.approx(
        copula.cdf([0.3, 0.6, 0.8]), abs=1e-4
    )


@pytest.mark.parametrize(
    "copula",
    [*(each.margin(2) for each in FAMILIES), npgen.Independence(), TwoPoint(), npgen.family("bb7")(2, 1)],
    ids=repr,
)
def test_any_generator_that_has_a_frailty_gives_it(copula):
    assert laplace(copula.frailty(), X) == pytest.approx(copula.inverse_generator(X), abs=1e-3)
    wide = copula.with_dim(120)
    assert (wide.dim, wide.tau) == (120, pytest.approx(copula.tau, abs=2e-3))


def test_claytons_frailty_is_gamma():
    values, masses = np.transpose(list(npgen.Clayton(2).frailty().items()))
    assert np.cumsum(masses) == pytest.approx(stats.gamma(0.5, scale=3).cdf(values), abs=0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda: npgen.Clayton(-0.2),
        lambda: npgen.Frank(-0.01),
        lambda: npgen.from_radial(stats.lognorm(0.2), 3),
        lambda: npgen.fit(npgen.Frank(-3).rvs(500, 0), "geds").copula,
    ],
)
def test_a_generator_with_no_frailty_is_refused(make):
    with pytest.raises(npgen.InputError, match="no frailty"):
        make().frailty()
    with pytest.raises(npgen.InputError):
        make().with_dim(100)


def test_a_fit_to_clusters_simulates_a_whole_one():
    truth = npgen.from_frailty(stats.lognorm(1), 200)
    fit = npgen.fit(npgen.clusters(truth.rvs(150, 1)[:, :20].ravel(), np.arange(3000) // 20), "radial-spline")
    counts = [(each.rvs(4000, 0) < 0.2).sum(axis=1) for each in (fit.copula.with_dim(200), truth)]
    assert np.quantile(counts[0], [0.5, 0.9]) == pytest.approx(np.quantile(counts[1], [0.5, 0.9]), rel=0.2)


def test_more_columns_keep_a_flip_of_all_and_refuse_one_of_some():
    u = npgen.Clayton(2, 4).rvs(1000, 0)
    assert npgen.fit(-u).copula.with_dim(100).tail_dependence == pytest.approx((0, 0.707), abs=0.1)
    with pytest.raises(npgen.InputError, match="only some of these columns"):
        npgen.fit(u * [1, 1, 1, -1]).copula.with_dim(100)


@pytest.mark.parametrize(("n", "dim"), [(25, 30), (60, 300), (400, 100)])
@pytest.mark.parametrize("frailty", [{1: 1}, {1: 0.5, 1.5: 0.5}, stats.gamma(1)])
def test_the_default_finds_the_generator_of_a_wide_table(frailty, n, dim):
    truth = npgen.from_frailty(frailty, dim)
    u = truth.rvs(n, 1)
    fit = npgen.fit(u)
    own = np.mean([stats.kendalltau(*u[:, [j, j - k]].T).statistic for j in range(dim) for k in (1, 2, 3)])
    assert fit.copula.tau == pytest.approx(own, abs=0.3 / np.sqrt(n) * (0.5 + 2 * truth.tau))
    assert fit.copula.generator(0.5) == pytest.approx(1)
    assert truth.tau < 0.1 or fit.model in ("geds", "radial-spline")


@pytest.mark.parametrize(("n", "dim"), [(70, 30), (80, 200), (600, 60)])
def test_columns_that_are_not_alike_get_shrunk_correlations(n, dim):
    u, correlations = sectors(n, dim, 5, 1)
    fit = npgen.fit(u)
    assert fit.model == "student"
    assert fit.params["degrees"] == pytest.approx(5, rel=4 / np.sqrt(n))
    found, plain = fit.params["correlations"], np.corrcoef(stats.norm.ppf(u).T)
    assert np.linalg.norm(found - correlations) < np.linalg.norm(plain - correlations)
    assert found.mean() == pytest.approx(plain.mean(), abs=0.03)
    fresh = stats.t(5).ppf(sectors(1000, dim, 5, 2)[0])
    best = stats.multivariate_t(shape=correlations, df=5).logpdf(fresh) - stats.t(5).logpdf(fresh).sum(axis=1)
    assert fit.copula.logpdf(stats.t(5).cdf(fresh)).mean() > 0.85 * best.mean()
    drawn = fit.copula.rvs(4000, 0)
    assert stats.kstest(drawn[:, -1], "uniform").pvalue > 0.001
    assert stats.kendalltau(drawn[:, 0], drawn[:, 4]).statistic == pytest.approx(
        fit.copula.of_columns((0, 4)).tau, abs=0.03
    )


def test_one_reversed_column_among_many_is_found():
    fit = npgen.fit(npgen.Clayton(1, 80).rvs(200, 0) * np.where(np.arange(80) == 7, -1, 1))
    assert np.corrcoef(fit.copula.rvs(2000, 0)[:, 6:9].T)[0, 1:] == pytest.approx([-0.48, 0.48], abs=0.1)


@pytest.mark.parametrize("kind", ["ratings", "gaps", "censored", "weights"])
def test_a_wide_table_may_have_ties_gaps_censoring_or_weights(kind):
    rng = np.random.default_rng(0)
    u = npgen.Clayton(1, 70).rvs(150, rng)
    limits = rng.uniform(0.5, 1.5, u.shape)
    data, how = {
        "ratings": (np.ceil(5 * u), {}),
        "gaps": (np.where(rng.random(u.shape) < 0.2, np.nan, u), {"missing": "use"}),
        "censored": (np.minimum(u, limits), {"observed": u <= limits, "survival": False}),
        "weights": (u, {"weights": rng.uniform(1, 1.5, 150)}),
    }[kind]
    fit = npgen.fit(data, **how)
    assert fit.copula.tau == pytest.approx(npgen.fit(u).copula.tau, abs=0.03)
    assert "standard error" in fit.summary()


def test_what_a_wide_table_cannot_have_is_refused():
    u, _ = sectors(200, 60, 5, 0)
    with pytest.raises(npgen.InputError, match="no one generator describes these 60 columns"):
        npgen.fit(np.ceil(5 * u))
    for model in ("geds", "vine", "gnz"):
        with pytest.raises(npgen.InputError, match=r"50 columns|60 columns"):
            npgen.fit(u, model)
    assert npgen.fit(u.round(3)).model == "student"


def test_a_table_that_looks_transposed_is_refused():
    rng = np.random.default_rng(0)
    for table in (rng.random((500, 12)), rng.random((300, 20)) + np.arange(20), rng.random((5000, 30))):
        with pytest.raises(npgen.InputError, match="probably transposed"):
            npgen.fit(table.T)


@pytest.mark.parametrize("model", ["radial-spline", "student", "gumbel"])
def test_a_wide_fit_is_saved_and_resampled(model, tmp_path):
    u = npgen.Gumbel(1.5, 60).rvs(100, 0)
    fit = npgen.fit(u, model)
    npgen.save(fit, tmp_path / "fit.json")
    assert npgen.load(tmp_path / "fit.json").copula.logpdf(u) == pytest.approx(fit.copula.logpdf(u))
    low, high = npgen.bootstrap(fit, n_resamples=9, level=0.8, rng=0).interval("tau")
    assert 0.03 < high - low < 0.25


@pytest.mark.parametrize(("n", "dim"), [(100, 120), (40, 30)])
def test_a_familys_standard_error_is_the_spread_of_its_estimates(n, dim):
    fits = [npgen.fit(npgen.Gumbel(1.5, dim).rvs(n, seed), "gumbel") for seed in range(30)]
    spread = np.std([fit.params["theta"] for fit in fits])
    assert np.mean([fit.stderr["theta"] for fit in fits[:4]]) == pytest.approx(spread, rel=0.4)


def test_a_short_gaussian_table_gets_no_heavy_tails():
    rng = np.random.default_rng(0)
    assert (
        npgen.fit(rng.normal(size=(25, 1)) + 2 * rng.normal(size=(25, 200)), "student").params["degrees"] > 20
    )


def test_a_wide_tables_own_lambda_comes_from_fewer_columns():
    truth = npgen.Clayton(0.5, 200)
    data = truth.rvs(300, 1)
    (line,) = [each for each in npgen.plot.lambda_function(data).lines if each.get_label() == "data"]
    assert np.interp([0.1, 0.3], *line.get_data()) == pytest.approx(
        truth.lambda_function([0.1, 0.3]), abs=0.04
    )


def test_a_very_strong_family_has_its_frailty():
    assert laplace(npgen.Clayton(23).frailty(), X) == pytest.approx(
        npgen.Clayton(23).inverse_generator(X), abs=1e-3
    )


def test_exchangeable_gaussian_columns_widen_as_such():
    rng = np.random.default_rng(0)
    fit = npgen.fit(0.55 * rng.normal(size=(2000, 1)) + np.sqrt(1 - 0.55**2) * rng.normal(size=(2000, 10)))
    defaults = (fit.copula.with_dim(500).rvs(10_000, 0) < 0.02).mean(axis=1)
    vasicek = stats.norm.cdf((stats.norm.ppf(0.02) + 0.55 * stats.norm.ppf(0.99)) / np.sqrt(1 - 0.55**2))
    assert np.quantile(defaults, 0.99) == pytest.approx(vasicek, rel=0.12)
