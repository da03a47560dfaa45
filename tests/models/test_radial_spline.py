import numpy as np
import pytest
from numpy.testing import assert_allclose

import npgen
from npgen.estimation.estimate import Estimate
from npgen.estimation.family_scoring import FamilyScoring, leader
from npgen.estimation.likelihood import loglik
from npgen.models.radial import p_spline
from npgen.models.radial.average import averaged
from npgen.models.radial.copula import RadialCopula
from npgen.models.radial.likelihood import (
    RadialLikelihood,
    radial_likelihood,
)
from npgen.models.radial.p_spline import Grid, spline_of_scores
from npgen.models.radial.starts import Candidates, likeliest
from npgen.numerics.scoring import Optimum
from npgen.sample.validation import prepare

from ..truths import TIES, PartStable, TwoGammas, TwoPoint, bounded, censored_sample, corners, negative


def loss(truth, n, **options):
    fresh = truth.rvs(4000, 1)
    fit = npgen.fit(truth.rvs(n, 0), "radial-spline", **options)
    return np.mean(truth.logpdf(fresh) - fit.copula.logpdf(fresh))


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("dim", [2, 4, 5])
def test_likelihood_and_analytic_scores(dim, censored, tied):
    rng = np.random.default_rng(0)
    truth = npgen.Gumbel(2, dim)
    times, observed = censored_sample(rng, truth, 60, 0.4)
    sample = prepare(
        np.ceil(4 * times) if tied else times,
        observed=observed if censored else None,
        flip=None if censored else range(dim),
    )
    grid = Grid(truth)
    coefficients = rng.normal(0, 0.5, 8)
    r = grid.nodes(2000)
    model = RadialLikelihood(
        sample.boxes, r, grid.log_density(r), spline_of_scores(grid.score(r), 2.5, np.eye(8))
    )
    copula = RadialCopula(r, model.offset + model.basis @ coefficients, dim)
    assert model(coefficients).loglik == pytest.approx(loglik(copula, sample), abs=0.02)
    numeric = [
        (model(coefficients + h).loglik - model(coefficients - h).loglik) / 2e-6 for h in 1e-6 * np.eye(8)
    ]
    # Five wide intervals go to quadrature, whose scores come from a regression: to 1/300 of the largest.
    tolerance = np.abs(numeric).max() / 300 if tied and dim == 5 else 2e-3
    assert_allclose(model(coefficients).slopes().gradient, numeric, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("truth", "most"),
    [
        (npgen.Frank(5), 0.003),
        (TwoPoint(4), 0.012),
        (bounded(2), 0.02),
        (negative(4), 0.01),
        (npgen.Clayton(5, 20), 0.1),
        (npgen.Gumbel(1.5, 50), 0.1),
    ],
)
def test_accuracy(truth, most):
    assert loss(truth, 2000) < most


@pytest.mark.parametrize(
    "start", ["geds", "Frank", "joe", "amh", "independence", "power-gamma", npgen.Gumbel]
)
def test_every_start_reaches_the_truth(start):
    assert loss(TwoPoint(), 2000, start=start) < 0.015


def test_a_heavy_penalty_gives_the_start_back_and_a_light_one_adds_freedom(acme):
    stiff, loose = (npgen.fit(acme, "radial-spline", start="gumbel", penalty=p) for p in (1e9, 0.01))
    family = npgen.fit(acme, "gumbel")
    assert (stiff.copula.tau, stiff.loglik, stiff.df) == pytest.approx(
        (family.copula.tau, family.loglik, 1), abs=2e-3
    )
    assert loose.df > 5
    assert loose.loglik > stiff.loglik + 2


@pytest.mark.parametrize("censored", [False, True])
def test_ties_do_not_become_spikes(censored):
    times, observed = censored_sample(np.random.default_rng(0), npgen.Frank(5), 600, 0.2)
    fit = npgen.fit(np.ceil(2 * times), "radial-spline", observed=observed if censored else None)
    assert fit.df < 6
    assert not any("converge" in message for message in fit.warnings)


def test_a_start_with_bounded_support_is_replaced_aloud():
    with pytest.warns(npgen.FitWarning, match="power-gamma"):
        npgen.fit(npgen.Clayton(-0.3).rvs(200, 0), "radial-spline", start="clayton")


def test_an_optimiser_that_does_not_finish_says_so(monkeypatch):
    monkeypatch.setattr("npgen.numerics.scoring._MAX_STEPS", 3)  # whether it stalls later depends on rounding
    rng = np.random.default_rng(0)
    u = rng.random(500)
    mostly_on_a_line = np.c_[u, np.where(rng.random(500) < 0.95, 1 - u, rng.random(500))]
    with pytest.warns(npgen.FitWarning, match="did not converge; try another start= or a larger penalty="):
        npgen.fit(mostly_on_a_line, "radial-spline")


def test_a_search_that_stalls_at_its_start_gives_no_estimate():
    sample = prepare(TwoPoint().rvs(1000, 0))
    spline = p_spline.PSpline(sample, Candidates(sample).first).begin()
    unmoved = np.zeros_like(spline.path[0].coefficients)
    spline.path = [Optimum(1.0, unmoved, df=float, log_evidence=0, converged=False)]
    with pytest.raises(npgen.FitError, match="could not move from its start"):
        spline.estimate()


@pytest.mark.parametrize(("tie", "n"), [(np.array, 140_000), (TIES["70% zeros"], 330_000)])
def test_chunks_change_nothing(tie, n):
    boxes = prepare(tie(npgen.Frank(2).rvs(n, 0))).boxes
    grid = Grid(npgen.Frank(2))
    r = grid.nodes(300)
    arguments = boxes, r, grid.log_density(r), spline_of_scores(grid.score(r), 4, np.eye(8)), 0.01
    coefficients = 0.1 * np.sin(np.arange(8))
    chunked, whole = (kind(*arguments)(coefficients) for kind in (radial_likelihood, RadialLikelihood))
    assert chunked.loglik == pytest.approx(whole.loglik, rel=1e-7)
    for slopes, expected in zip(chunked.slopes(), whole.slopes(), strict=True):
        assert_allclose(slopes, expected, rtol=1e-7, atol=1e-7)


def test_bins_change_little():
    data = TwoPoint().rvs(50_001, 0)  # the fewest rows that are binned
    binned, plain = (npgen.fit(rows, "radial-spline") for rows in (data, data[:-1]))
    assert binned.loglik == pytest.approx(loglik(plain.copula, prepare(data)), abs=1)


def test_bins_keep_ties_as_intervals():
    truth = TwoPoint()
    data = TIES["70% zeros"](truth.rvs(50_001, 0))
    fit = npgen.fit(data, "radial-spline")
    assert fit.loglik == pytest.approx(loglik(truth, prepare(data)), abs=3)  # of about 1,700


@pytest.mark.parametrize("seed", [0, 4])
def test_a_large_survey_converges_near_its_truth(seed):
    truth = TwoPoint()
    fresh = truth.rvs(20_000, 9)
    fit = npgen.fit(TIES["Five ratings"](truth.rvs(20_000, seed)), "radial-spline")
    assert not any("converge" in message for message in fit.warnings)
    assert np.mean(truth.logpdf(fresh) - fit.copula.logpdf(fresh)) < 0.003


@pytest.mark.parametrize("model", ["geds", "radial-spline"])
def test_a_large_sample_is_searched_on_a_part_and_fitted_on_all(model):
    truth = TwoPoint()
    fresh = truth.rvs(20_000, 1)
    fit = npgen.fit(truth.rvs(60_000, 0), model)
    assert np.mean(truth.logpdf(fresh) - fit.copula.logpdf(fresh)) < 8e-4


@pytest.mark.parametrize("family", [npgen.Clayton, npgen.Gumbel, npgen.Frank, npgen.Joe, npgen.BB1])
def test_scoring_ends_at_the_maximum(family):
    data = npgen.Gumbel(2, 3).rvs(500, 0)
    assert leader([FamilyScoring(family, prepare(data))]).loglik == pytest.approx(
        npgen.fit(data, family).loglik, abs=0.1
    )


def steps_to_the_end(search):
    steps = 0
    while not search.is_done:
        search.advance()
        steps += 1
    return steps


@pytest.mark.parametrize("dim", [2, 4])
def test_a_start_that_imitates_a_fit_is_near_its_own_top(dim):
    sample = prepare(TwoPoint(dim).rvs(2000, 0))
    starts = Candidates(sample)
    first = p_spline.PSpline(sample, starts.first).begin().finished()
    (gumbel,) = starts.fitted_families([npgen.Gumbel], np.inf)
    from_its_start = p_spline.PSpline(sample, gumbel).begin(None)
    imitator = p_spline.PSpline(sample, gumbel).begin(first)
    top = p_spline.PSpline(sample, gumbel).along_path(None).log_evidence
    assert abs(imitator.log_evidence - top) < 3
    assert imitator.predicted_gain < from_its_start.predicted_gain / 5


@pytest.mark.parametrize("seed", range(3))
def test_a_rival_with_the_right_tail_overtakes_the_first_start(seed):
    data = TwoGammas(4).rvs(4000, seed)
    assert Candidates(prepare(data)).first.name == "frank"
    assert npgen.fit(data, "radial-spline").params["start"] == "clayton"


@pytest.mark.parametrize("model", ["geds", "radial-spline", "tilted-spline"])
def test_no_one_row_decides_a_rare_corner(model):
    fox = npgen.datasets.load("fox")
    whole, without = (
        corners(npgen.fit(rows, model, flip=()).copula.cdf)[::2] for rows in (fox, fox.drop(fox.index[28]))
    )
    assert np.abs(np.log(without / whole)).max() < np.log(4)


def test_the_mean_of_the_bases_has_the_mean_of_the_roots_of_their_odds():
    bases = [npgen.Clayton(2), npgen.Gumbel(2)]
    estimates = [Estimate(base, {}, 1) for base in bases]
    mean = averaged(estimates, np.log([0.3, 0.7]))
    t = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
    odds = np.array([base.kendall.sf(t) / base.kendall.cdf(t) for base in bases])
    assert mean.copula.kendall.sf(t) / mean.copula.kendall.cdf(t) == pytest.approx(
        ([0.3, 0.7] @ odds**0.5) ** 2, rel=2e-3
    )
    assert mean.parts["tail_ranges"] == pytest.approx(np.array([[0, 0], [2**-0.5, 2 - 2**0.5]]), abs=1e-6)


def test_a_stronger_gumbel_follows_an_upper_tail_that_only_some_rows_have():
    truth = PartStable()

    def corner_error(**options):
        fits = [npgen.fit(truth.rvs(2000, seed), "radial-spline", **options) for seed in range(6)]
        assert {fit.params["start"] for fit in fits} == {"gumbel"}
        return np.abs(np.log([corners(fit.copula.cdf) / corners(truth.cdf) for fit in fits])).mean()

    assert corner_error() < 0.9 * corner_error(start="gumbel")  # which names the likeliest Gumbel


def test_steps_that_creep_after_the_errors_of_the_ranks_are_cut_short():
    truth = npgen.Clayton.from_tau(0.98, 19)
    with pytest.warns(npgen.FitWarning, match="did not converge"):
        fit = npgen.fit(truth.rvs(4000, 0), "radial-spline")
    assert fit.copula.tau == pytest.approx(0.98, abs=0.005)


def test_the_ripples_of_bins_do_not_hold_up_a_large_fit():
    sample = prepare(TwoGammas().rvs(400_000, 0))
    guide = likeliest(sample.thinned)
    search = p_spline.PSpline(sample, guide.start).begin(like=guide)
    assert steps_to_the_end(search) < 15  # undamped, they are over 30
    assert not search.estimate().warnings


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_a_weight_does_not_go_round_in_circles(seed):
    data = negative(2).rvs(500, seed)
    sample = prepare(data)
    assert steps_to_the_end(p_spline.PSpline(sample, Candidates(sample).first).begin()) < 15
    fit = npgen.fit(data, "radial-spline")
    assert not any("converge" in message for message in fit.warnings)
    assert fit.loglik > npgen.fit(data, "radial-spline", start=fit.params["start"]).loglik - 3
