"""The tilted spline as a model, the choice of an orientation, and the screen."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main
from npgen.fitting.table import MODELS
from npgen.models.radial.starts import radial_fit
from npgen.models.tilted.model import Tilting
from npgen.sample.validation import prepare

from ..truths import TIES, Tawn, censored_sample, multimodal

TAWN = Tawn().rvs(800, 0)


@pytest.fixture(scope="module")
def fit():
    return npgen.fit(TAWN, "tilted-spline")


def loss(copula, truth, turn=np.array):
    fresh = truth.rvs(5000, 1)
    return np.mean(truth.logpdf(fresh) - copula.logpdf(turn(fresh)))


def test_the_lopsided_truth_is_its_own_density():
    u = TAWN[:20].clip(0.05, 0.95)
    step = 1e-4
    mixed = (
        sum(a * b * Tawn().cdf(u + step * np.array([a, b])) for a in (-1, 1) for b in (-1, 1))
        / (2 * step) ** 2
    )
    assert_allclose(np.exp(Tawn().logpdf(u)), mixed, rtol=1e-4)


def test_it_follows_what_no_generator_can(fit):
    assert loss(fit.oriented, Tawn()) < loss(npgen.fit(TAWN, "radial-spline").copula, Tawn()) / 3
    assert isinstance(fit.copula.start, npgen.ArchimedeanCopula)
    assert "nats a row from that generator, which is more than noise" in fit.summary()
    assert fit.loglik == pytest.approx(fit.oriented.logpdf(stats.rankdata(TAWN, axis=0) / 801).sum())


def test_it_leaves_a_generator_alone():
    truth = npgen.Clayton(2)
    fit = npgen.fit(truth.rvs(800, 0), "tilted-spline")
    assert loss(fit.oriented, truth) < loss(fit.copula.start, truth) + 0.002
    assert "no more than noise" in fit.summary()


@pytest.mark.parametrize("kind", ["Five ratings", "70% zeros", "censored", "capped"])
def test_ties_and_censoring(kind):
    u = Tawn().rvs(2000, 2)
    times, observed = censored_sample(np.random.default_rng(2), Tawn(), 2000, 0.3)
    arguments = {
        "censored": {"data": times, "observed": observed},
        "capped": {"data": np.minimum(u, 0.9), "observed": u < 0.9, "survival": False},
    }.get(kind) or {"data": TIES[kind](u)}
    tilted = npgen.fit(model="tilted-spline", **arguments)
    plain = npgen.fit(model="radial-spline", **arguments)
    points = np.array([[0.8, 0.6], [0.6, 0.8]] if kind != "70% zeros" else [[0.9, 0.75], [0.75, 0.9]])
    copula = tilted.copula if kind == "censored" else tilted.oriented
    # Under a generator, the difference is 0.
    assert np.diff(copula.cdf(points)) == pytest.approx(np.diff(Tawn().cdf(points)), rel=0.35)
    assert tilted.loglik > plain.loglik + 10


def test_a_tied_likelihood_is_that_of_the_cells():
    data = np.ceil(3 * TAWN)
    fit = npgen.fit(data, "tilted-spline")
    cuts = [
        np.r_[0, (np.unique(column, return_counts=True)[1].cumsum()[:2] + 0.5) / 801, 1] for column in data.T
    ]
    cells = np.diff(np.diff(fit.oriented.cdf(np.stack(np.meshgrid(*cuts, indexing="ij"), axis=-1)), axis=0))
    ratios = cells / np.outer(*map(np.diff, cuts))
    assert fit.loglik == pytest.approx(np.log(ratios[*(data.T - 1).astype(int)]).sum(), abs=0.1)


def test_a_tilt_that_cannot_be_fitted_gives_the_start_and_says_why():
    rng = np.random.default_rng(1)
    u = rng.random(500)
    mostly_on_a_line = np.c_[u, np.where(rng.random(500) < 0.9, 1 - u, rng.random(500))]
    with pytest.warns(npgen.FitWarning, match="no tilt could be fitted, as its margins' densities stay"):
        fit = npgen.fit(mostly_on_a_line, "tilted-spline", flip=())
    assert_allclose(fit.copula.logpdf(TAWN), fit.copula.start.logpdf(TAWN))
    assert_allclose(fit.copula.cdf(TAWN[:20]), fit.copula.start.cdf(TAWN[:20]), atol=1e-4)


def test_a_tilt_of_some_rows_claims_no_gain_from_their_noise():
    samples = [prepare(TIES["Five ratings"](npgen.Gumbel(2).rvs(80_000, seed))) for seed in range(4)]
    gains = [Tilting(sample, radial_fit(sample).copula, 0.004).net_gain for sample in samples]
    assert abs(np.mean(gains)) < 6  # scaled up as they stand, the rows' own gains would give 20


def test_what_needs_one_generator_says_so(fit, eustocks):
    with pytest.raises(npgen.InputError, match="fit_vine"):
        npgen.fit(eustocks, "tilted-spline")
    with pytest.raises(npgen.InputError, match=r"'radial' needs one generator.*copula\.start"):
        npgen.gof(fit, statistic="radial")
    assert npgen.plot.generator(fit).get_legend().get_texts()[0].get_text() == "start of tilted spline"


def test_its_bootstrap(fit):
    boot = npgen.bootstrap(fit, n_resamples=19, rng=0)
    low, high = boot.interval(lambda f: f.oriented.cdf([0.8, 0.6]) - f.oriented.cdf([0.6, 0.8]))
    assert low < Tawn().cdf(np.array([0.8, 0.6])) - Tawn().cdf(np.array([0.6, 0.8])) < high < low + 0.03
    assert (
        boot.interval("tau").low
        < stats.kendalltau(*Tawn().rvs(50_000, 0).T).statistic
        < boot.interval("tau").high
    )
    with pytest.warns(npgen.FitWarning, match=r"copula\.start"):
        boot.band("lambda", 0.5)


def test_the_departure_is_red_where_the_data_are_denser(fit):
    image = npgen.plot.departure(fit).images[0].get_array()
    u = stats.norm.cdf(np.linspace(-3.5, 3.5, 141)[[90, 50]])
    truth = Tawn().logpdf(np.array([u, u[::-1]]))
    assert np.sign(image[50, 90] - image[90, 50]) == np.sign(truth[0] - truth[1])
    assert len(npgen.plot.diagnostics(fit).axes) == 7
    assert npgen.plot.departure(npgen.fit(TAWN, "gumbel")).images


@pytest.mark.parametrize("models", [["gumbel", "radial-spline"], ["gumbel", "tilted-spline"]])
def test_the_verdict_says_when_no_generator_will_do(models):
    result = npgen.compare(TAWN, models)
    assert result.verdict.startswith("No generator will do")
    assert "npgen.fit(data, 'tilted-spline')" in result.verdict
    assert set(result.table.index) == set(models)
    assert ("tilted-spline" in result.yardsticks.index) != ("tilted-spline" in models)


def test_a_mirrored_generator_is_still_a_generator():
    verdict = npgen.compare(-multimodal(2).rvs(600, 0), ["gumbel", "radial-spline"]).verdict
    assert verdict.startswith("No generator will do as the columns stand")
    assert 'flip="auto"' in verdict


@pytest.mark.parametrize("model", ["geds", "radial-spline", "gnz", "frank"])
@pytest.mark.parametrize("tie", [np.array, TIES["Five ratings"]])
def test_the_screen_warns_of_the_pair_and_not_of_a_wrong_family(model, tie):
    lopsided, plain = (
        npgen.fit(tie(x), model).warnings
        for x in (Tawn(0.4, 0.95, 5).rvs(1000, 0), npgen.Clayton(4).rvs(1000, 0))
    )
    assert ["no generator describes" in " ".join(messages) for messages in (lopsided, plain)] == [True, False]


@pytest.mark.parametrize(
    "model",
    sorted(
        {name for name, model in MODELS.items() if not model.is_flip_free}
        - {"gumbel", "joe", "frank", "independence", "amh", "bb1"}
    ),
)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_auto_finds_the_orientation(model, signs):
    # A spline can mirror Clayton, as Joe does.
    truth = npgen.Clayton(3) if model == "clayton" else multimodal(2)
    fit = npgen.fit(truth.rvs(400, 0) * signs, model, flip="auto")
    assert fit.flip == tuple(name for name, sign in zip(fit.columns, signs, strict=True) if sign < 0)


@pytest.mark.parametrize("n", [400, 12_000])
def test_auto_in_more_columns_is_the_fit_with_that_flip(n):
    data = npgen.Gumbel(2, 5).rvs(n, 0) * [-1, 1, -1, -1, 1]
    fit = npgen.fit(data, "gumbel", flip="auto")
    assert fit.summary() == npgen.fit(data, "gumbel", flip=[0, 2, 3]).summary()


def test_auto_elsewhere():
    data = npgen.Clayton(3).rvs(300, 0) * [1, -1]
    fits = npgen.compare(data, ["clayton", "joe"], flip="auto", yardsticks=False).fits
    assert (fits["clayton"].flip, fits["joe"].flip) == (("x2",), ("x1",))
    assert npgen.empirical_kendall(data, flip="auto").tau > 0.5
    assert npgen.fit(pd.DataFrame(-np.abs(data), columns=["auto", "b"]), "frank", flip="auto").flip == (
        "auto",
    )
    assert "flip='auto'" in npgen.fit(data, "gumbel").summary()


def test_the_command_line(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(TAWN * [1, -1], columns=["a", "b"]).to_csv("pair.csv", index=False)
    for flags, flipped in [
        (["--flip", "auto"], 1),
        (["--model", "tilted-spline", "--save", "fit.json", "--sample"], 0),
        (["--model", "tilted-spline", "--flip", "none"], 0),
    ]:
        assert main(["fit", "pair.csv", "--json", *flags]) == 0
        assert len(json.loads(capsys.readouterr().out)["flip"]) == flipped
    assert (
        main(["risk", "fit.json", "--event", "a=0.9,b=-0.5", "--resamples", "0", "--plot", "periods.png"])
        == 0
    )


def test_a_band_names_a_flip_inside_the_model():
    fit = npgen.fit(npgen.Gumbel(2).rvs(150, rng=1) * [1, -1], "tilted-spline")
    with pytest.warns(npgen.FitWarning, match="for the data with 'x.' flipped"):
        fit.band("K", 0.3)
