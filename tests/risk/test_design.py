import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize.elementwise import find_root

import npgen

from ..truths import multimodal

KINDS = ["kendall", "or", "and"]
LAWS = [stats.gumbel_r(10, 3), stats.lognorm(0.5), stats.norm(0, 100)]


def log_density(fit, x):
    x = np.atleast_2d(x).T
    u = np.array(
        [
            law.sf(c) if name in fit.flip else law.cdf(c)
            for law, c, name in zip(LAWS, x, fit.columns, strict=False)
        ]
    )
    return fit.copula.logpdf(u.T) + sum(law.logpdf(c) for law, c in zip(LAWS, x, strict=False))


def search(fit, period, kind):
    """Events on the curve: a grid of all columns but the last, with that one solved for."""
    dim = len(fit.columns)
    scores = np.linspace(-4, 4.5, 1500 if dim == 2 else 45)
    grid = [g.ravel() for g in np.meshgrid(*(law.ppf(stats.norm.cdf(scores)) for law in LAWS[: dim - 1]))]

    def excess(last, *others):
        return 1 / npgen.return_period(fit, np.c_[*others, last], kind=kind, margins=LAWS[:dim]) - 1 / period

    found = find_root(
        excess,
        LAWS[dim - 1].ppf([1e-5, 1 - 1e-3 if kind == "and" else 1 - 1e-6]),
        args=grid,
        tolerances={"fatol": 1e-10},
    )
    return np.c_[*grid, found.x][found.success]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("truth", "model", "flip"),
    [
        (npgen.Gumbel(2), "gumbel", ()),
        (npgen.Frank(-4), "frank", ()),
        (npgen.Clayton(2), "clayton", (0, 1)),
        (multimodal(2), "radial-spline", ()),
        (npgen.Joe(2, 3), "joe", ()),
    ],
    ids=["gumbel", "two modes", "flipped", "spline", "three columns"],
)
def test_it_has_its_period_and_no_event_of_the_curve_is_likelier(truth, model, flip, kind):
    fit = npgen.fit(truth.rvs(600, 0), model, flip=flip)
    period = 30
    event = npgen.design_event(fit, period / 2, kind=kind, interval=0.5, margins=LAWS[: truth.dim])
    assert npgen.return_period(fit, event, kind=kind, margins=LAWS[: truth.dim]) == pytest.approx(
        period, rel=1e-6
    )
    assert log_density(fit, event)[0] > log_density(fit, search(fit, period, kind)).max() - 1e-6


def test_independent_normals_meet_on_the_diagonal():
    event = npgen.design_event(npgen.Independence(5), 100, kind="or", margins=[stats.Normal()] * 5)
    assert_allclose(event, stats.norm.ppf(0.99**0.2), atol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_an_ensemble_is_like_the_draws_that_have_that_period(kind):
    copula = npgen.Gumbel(2)
    how = {"kind": kind, "margins": LAWS[:2]}
    events = npgen.design_event(copula, 10, size=1500, rng=0, **how)
    plain = npgen.simulate(copula, 200_000, margins=LAWS[:2], rng=1)
    assert_allclose(npgen.return_period(copula, events, **how), 10, rtol=1e-6)
    near = plain[np.abs(npgen.return_period(copula, plain, **how) - 10) < 0.3]
    assert stats.ks_2samp(events.x1, near.x1).statistic < 0.07
    assert events.x1.nunique() > 1490


@pytest.mark.parametrize("name", ["fox", "claims"])
def test_empirical_margins_serve_within_the_data(name):
    fit = npgen.fit(npgen.datasets.load(name).iloc[:, :2], "gumbel")
    for size in (None, 50):
        events = npgen.design_event(fit, 10, size=size, rng=0, margins="empirical")
        assert_allclose(npgen.return_period(fit, events, margins="empirical"), 10, rtol=1e-6)
    with pytest.raises(npgen.InputError, match="margins= that reach further"):
        npgen.design_event(fit, 1e5, margins="empirical")


def test_a_density_with_no_peak_is_said():
    with pytest.warns(npgen.FitWarning, match="no peak"):
        npgen.design_event(npgen.Frank(1), 10, kind="and", margins=[stats.gamma(0.3)] * 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": 20}, "shorter than the interval"),
        ({"interval": 10}, "no finite event"),
        ({"margins": [stats.poisson(3), stats.norm()]}, "needs a density"),
        ({"margins": None}, "margins="),
        ({"kind": "xor"}, "unknown kind"),
        ({"size": 0}, "size must"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(npgen.InputError, match=message):
        npgen.design_event(npgen.Gumbel(2), 10, **{"margins": LAWS[:2]} | options)


def test_a_detection_limit_does_not_send_the_event_to_zero():
    x = stats.lognorm(0.5).ppf(npgen.Gumbel(2).rvs(1500, 1))
    fit = npgen.fit(np.maximum(x, 1.1), "gumbel", detected=x >= 1.1)
    with warnings.catch_warnings(action="error"):
        assert_allclose(npgen.design_event(fit, 50, kind="and", margins="pareto-tail"), 2.5, rtol=0.05)


def test_the_event_of_the_claims_is_no_loss_of_nothing():
    claims = npgen.datasets.load("claims")
    fit = npgen.fit(claims, "gumbel", observed=list(claims)[2:], survival=False)
    event = npgen.design_event(fit, 100, kind="and", margins="pareto-tail")
    assert event.min(axis=None) > claims.loss.quantile(0.05)


def test_a_peak_is_preferred_to_a_density_that_is_infinite_at_zero():
    margins = [stats.gamma(0.8)] * 2
    with pytest.warns(npgen.FitWarning, match="higher still towards the edge of the range"):
        event = npgen.design_event(npgen.Gumbel(1.5), 50, kind="and", margins=margins)
    assert event.x1[0] == pytest.approx(event.x2[0], rel=1e-3)


@pytest.mark.parametrize("margins", ["pareto-tail", "weibull_min"])
@pytest.mark.parametrize("digits", [2, 12])
def test_an_event_on_the_edge_of_the_dry_days_is_named(margins, digits):
    u = npgen.Frank(1).rvs(3000, 0)
    rain = stats.gamma(0.7).ppf(np.maximum(u[:, 0] - 0.6, 0) / 0.4).round(digits)
    fit = npgen.fit({"rain": rain, "level": stats.lognorm(0.5).ppf(u[:, 1])}, "frank")
    message = "in 'rain' this design event lies at the edge of its atom at 0.*size= gives an ensemble"
    with pytest.warns(npgen.FitWarning, match=message):
        npgen.design_event(fit, 100, kind="and", margins=margins)


def test_an_event_on_a_threshold_is_named():
    x = stats.norm().ppf(npgen.Gumbel(2).rvs(2000, 0))
    fit = npgen.fit(x, "gumbel")
    level = npgen.design_event(fit, 20, margins="pareto-tail").x1[0]
    spiked = npgen.fit_margins(x, fixed={"x1": {"upper_threshold": level + 0.02, "upper_scale": 0.1}})
    with pytest.warns(npgen.FitWarning, match="'x1' this design event lies at the threshold of its upper"):
        event = npgen.design_event(fit, 20, margins=spiked)
    assert event.x1[0] == pytest.approx(level + 0.02, abs=1e-3)


def test_a_distant_rival_is_named():
    with pytest.warns(npgen.FitWarning, match="distant rival.*100% as likely.*ensemble"):
        npgen.design_event(npgen.Independence(), 100, kind="and", margins=[stats.lognorm(1)] * 2)


def test_a_rounded_record_has_the_event_of_the_unrounded_one():
    x = stats.norm(30, 3).ppf(npgen.Gumbel(2).rvs(3000, 1))
    exact = npgen.design_event(npgen.fit(x, "gumbel"), 100, margins="norm")
    with pytest.warns(npgen.FitWarning, match="its value before rounding"):
        rounded = npgen.design_event(npgen.fit(x.round(), "gumbel"), 100, margins="norm")
    assert_allclose(rounded, exact, atol=0.1)


def test_one_observed_event_gives_no_density():
    u = npgen.Gumbel(2).rvs(50, 0)
    observed = np.c_[u[:, 0] == np.sort(u[:, 0])[-1], np.ones(50, dtype=bool)]
    with pytest.raises(npgen.InputError, match="'x1' has too few distinct observed values"):
        npgen.design_event(npgen.fit(u, "gumbel", observed=observed, survival=False), 5, kind="and")
