import numpy as np
import pytest
from numpy.testing import assert_allclose

import npgen
from npgen.models.base import loglik
from npgen.models.parametric.scoring import FamilyScoring, leader
from npgen.models.radial import likelihood, p_spline
from npgen.models.radial import starts as start
from npgen.models.radial.copula import RadialCopula
from npgen.models.radial.likelihood import RadialLikelihood
from npgen.models.radial.p_spline import Grid, spline_of_scores
from npgen.models.radial.starts import Candidates
from npgen.numerics import scoring as smoothing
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
    # Five wide intervals go to quadrature, whose scores come from a regression: to 1/400 of the largest.
    tolerance = np.abs(numeric).max() / 400 if tied and dim == 5 else 2e-3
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


def test_an_optimiser_that_stalls_says_so(monkeypatch):
    data = TwoPoint().rvs(1000, 0)
    with monkeypatch.context() as patch:
        patch.setattr(smoothing, "_MAX_STEPS", 1)
        with pytest.warns(npgen.FitWarning, match="did not converge"):
            npgen.fit(data, "radial-spline")
    combine = likelihood._combine
    monkeypatch.setattr(likelihood, "_combine", lambda *arguments: -combine(*arguments))
    with pytest.raises(npgen.FitError, match="could not move from its start"):
        npgen.fit(data, "radial-spline")


@pytest.mark.parametrize("tie", [np.array, TIES["70% zeros"]])
def test_chunks_change_nothing_and_bins_little(tie, monkeypatch):
    data = tie(TwoPoint().rvs(3000, 0))

    def loglik():
        return npgen.fit(data, "radial-spline", start="frank").loglik

    def at_one_point():
        """The last scoring step turns on rounding, so chunks are judged at fixed coefficients."""
        sample = prepare(data)
        model = p_spline.PSpline(sample, Candidates(sample).first)
        point = model._likelihood(0.1 * np.sin(np.arange(len(model._penalty))))
        return point.loglik, *point.slopes()

    plain = loglik()
    whole = at_one_point()
    monkeypatch.setattr(likelihood, "CHUNK_ENTRIES", 1000)
    for chunked, expected in zip(at_one_point(), whole, strict=True):
        assert_allclose(chunked, expected, rtol=1e-7, atol=1e-7)
    monkeypatch.setattr(p_spline, "_MANY_ROWS", 0)
    monkeypatch.setattr(p_spline, "_DAMPING", 0)  # on so few rows, it would move the penalty
    assert loglik() == pytest.approx(plain, abs=1)  # a kink of the table can stall the steps so near the top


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


def count_evaluations(monkeypatch):
    calls = []
    evaluate = likelihood.RadialEvaluation.__init__
    monkeypatch.setattr(
        likelihood.RadialEvaluation, "__init__", lambda *arguments: calls.append(evaluate(*arguments))
    )
    return calls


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


def test_a_stronger_gumbel_follows_an_upper_tail_that_only_some_rows_have(monkeypatch):
    truth = PartStable()

    def corner_error():
        fits = [npgen.fit(truth.rvs(2000, seed), "radial-spline") for seed in range(6)]
        return np.abs(np.log([corners(fit.copula.cdf) / corners(truth.cdf) for fit in fits])).mean()

    with_it = corner_error()
    monkeypatch.setattr(start, "_WITH_UPPER_TAIL", ())
    assert with_it < 0.9 * corner_error()


def test_steps_that_creep_after_the_errors_of_the_ranks_are_cut_short(monkeypatch):
    truth = npgen.Clayton.from_tau(0.98, 19)
    calls = count_evaluations(monkeypatch)
    with pytest.warns(npgen.FitWarning, match="did not converge"):
        npgen.fit(truth.rvs(4000, 0), "radial-spline")
    assert len(calls) < 200


def test_the_ripples_of_bins_do_not_hold_up_a_large_fit(monkeypatch):
    data = TwoGammas().rvs(400_000, 0)
    calls = count_evaluations(monkeypatch)
    assert not npgen.fit(data, "radial-spline").warnings
    assert len(calls) < 70


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_a_weight_does_not_go_round_in_circles(seed, monkeypatch):
    data = negative(2).rvs(500, seed)
    calls = count_evaluations(monkeypatch)
    fit = npgen.fit(data, "radial-spline")
    assert len(calls) < 60
    assert fit.loglik > npgen.fit(data, "radial-spline", start=fit.params["start"]).loglik - 3
