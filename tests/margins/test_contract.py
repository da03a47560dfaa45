"""What holds of every fitted law, on every kind of column."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen

N = 1500
TRUTHS = {
    "genextreme": stats.genextreme(-0.1, 20, 4),
    "gumbel_r": stats.gumbel_r(20, 4),
    "genpareto": stats.genpareto(0.2, 1, 2),
    "gamma": stats.gamma(3, 0, 2),
    "pearson3": stats.pearson3(0.8, 20, 4),
    "log-pearson3": stats.pearson3(0.3, 1, 0.2),
    "lognorm": stats.lognorm(0.6, 0, 5),
    "weibull_min": stats.weibull_min(1.6, 0, 5),
    "expon": stats.expon(1, 3),
    "norm": stats.norm(20, 4),
    "logistic": stats.logistic(20, 2),  # stands for the laws that have no L-moments here
    "pareto-tail": stats.lognorm(0.6, 0, 5),
}
KINDS = [
    "exact",
    "rounded",
    "dry",
    "floored",
    "capped",
    "censored",
    "undetected",
    "gapped",
    "rounded floored",
    "rounded undetected",
    "capped censored",
]
DRY = 0.4
pytestmark = [pytest.mark.parametrize("kind", KINDS), pytest.mark.parametrize("law", TRUTHS)]


def true_quantiles(law, u):
    return 10 ** TRUTHS[law].ppf(u) if law == "log-pearson3" else TRUTHS[law].ppf(u)


@cache
def population(law):
    return true_quantiles(law, (np.arange(200_000) + 0.5) / 200_000)


def step_of(law, kind):
    return np.ptp(true_quantiles(law, [0.25, 0.75])) / 4 if "rounded" in kind else 0


def case(law, kind):
    """Return the fitted margin, and 200,000 values that were recorded in the same way but not censored."""
    rng = np.random.default_rng(0)
    step = step_of(law, kind)
    options = {}

    def latent(x):
        x = x * (rng.random(len(x)) > DRY) if "dry" in kind else x
        x = np.maximum(x, true_quantiles(law, 0.3)) if "floored" in kind else x
        return np.minimum(x, true_quantiles(law, 0.85)) if "capped" in kind else x

    def recorded(x):
        return step * np.round(x / step) if step else x

    x = latent(true_quantiles(law, rng.permutation((np.arange(N) + rng.random(N)) / N)))
    values = recorded(x)
    if "censored" in kind:
        limits = true_quantiles(law, rng.uniform(0.3, 1, N))
        options = {"observed": x <= limits}
        values = np.where(x <= limits, values, limits)
    if "undetected" in kind:
        limits = true_quantiles(law, rng.choice([0.2, 0.5], N))
        options = {"detected": x >= limits}
        values = np.where(x >= limits, values, limits)
    if "gapped" in kind:
        options = {"missing": "use"}
        values = np.where(rng.random(N) < 0.1, np.nan, values)
    return npgen.fit_margins(values, law, **options)["x1"], recorded(latent(population(law)))


def check_the_density_is_the_slope_of_the_cdf(margin, law, kind):
    """Each range's integral of the density is its chance. A Pareto tail's body is smoothed, so less exact."""
    step = step_of(law, kind)
    ends = margin.ppf([0.45, 0.6, 0.8] if "capped" in kind else [0.45, 0.6, 0.8, 0.96, 0.99, 0.9999])
    x = np.linspace(ends[:-1], ends[1:], 2001) + step / 2
    integrals = np.trapezoid(np.exp(margin.logpdf(x)), x, axis=0)
    assert_allclose(integrals, np.diff(margin.cdf(ends)), rtol=0.1 if law == "pareto-tail" else 1e-3)


def check_quantiles_invert_the_cdf(margin, law, kind):
    """The quantile is the least value whose cdf reaches u, which allows for atoms."""
    u = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.9, 0.99, 1 - 1e-6])
    x = margin.ppf(u)
    assert (margin.cdf(x) >= u - 1e-9).all()
    assert (margin.cdf(x - max(step_of(law, kind), 1e-9)) <= u + 1e-9).all()
    assert_allclose(margin.isf(1 - u), x, rtol=1e-6)
    assert_allclose(margin.cdf(x) + margin.sf(x), 1)


def check_it_recovers_its_own_law(margin, recorded, law, kind):
    x = np.quantile(recorded, [0.45, 0.6, 0.8, 0.95, 0.99], method="lower")
    rare = 0.6 if "censored" in kind else 0.2  # few rows are followed so far
    for value, tolerance in zip(x, [0.06, 0.08, 0.12, rare, rare], strict=True):
        assert margin.sf(value) == pytest.approx(np.mean(recorded > value), rel=tolerance)
    if law == "pareto-tail":
        return
    *shapes, location, scale = TRUTHS[law].args
    fitted = list(margin.params.values())
    assert_allclose(fitted[: len(shapes)], shapes, rtol=0.25, atol=0.1 if law != "log-pearson3" else 0.2)
    hidden = 0.5 if "undetected" in kind else 0.25  # no row shows the lower end
    assert_allclose(fitted[len(shapes) :][:2], [location, scale], atol=hidden * scale)


def test_the_contract(law, kind):
    margin, recorded = case(law, kind)
    check_the_density_is_the_slope_of_the_cdf(margin, law, kind)
    check_quantiles_invert_the_cdf(margin, law, kind)
    check_it_recovers_its_own_law(margin, recorded, law, kind)
    if law not in ("genextreme", "gumbel_r", "pearson3", "norm", "logistic"):
        assert margin.ppf(0) >= 0
