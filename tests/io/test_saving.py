import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import npgen
from npgen.fitting.table import MODELS

from ..truths import TwoPoint

SAVED = Path(__file__).parents[1] / "data" / "saved-v1"
LATER = [
    pytest.param(folder / row.file, row, id=f"{folder.name}/{row.file}")
    for folder in (SAVED.with_name(f"saved-v{version}") for version in (2, 3, 4, 6))
    for row in pd.read_csv(folder / "expected.csv").itertuples()
]


def assert_same(first, second):
    assert first.summary() == second.summary()
    assert_array_equal(first.copula.rvs(20, 0), second.copula.rvs(20, 0))
    if first.model == "tilted-spline":
        tests = [npgen.bootstrap(fit, n_resamples=2, rng=0).interval("tau") for fit in (first, second)]
    else:
        tests = [npgen.gof(fit, n_resamples=2, rng=0).null_distribution for fit in (first, second)]
    assert_array_equal(*tests)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_comes_back(model, pima, tmp_path):
    fit = npgen.fit(pima * [1, -1], model, flip="bp", rng=5)
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    for copy in (npgen.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_same(fit, copy)
        assert_array_equal(npgen.simulate(copy, 5, rng=0), npgen.simulate(fit, 5, rng=0))


def test_options_and_censoring_come_back(retinopathy, eustocks, tmp_path):
    for fit in (
        npgen.fit(**retinopathy),
        npgen.fit(eustocks, knots=np.array([0.2, 0.5]), order=np.int64(4)),
        npgen.fit(eustocks[:200], "radial-spline", start=npgen.Joe, penalty=2),
        npgen.fit(
            pd.DataFrame(npgen.Joe(2).rvs(50, 0)), "joe", method="bernstein", degree=9, margins="uniform"
        ),
    ):
        npgen.save(fit, tmp_path / "fit.json", include_sample=True)
        assert_same(fit, npgen.load(tmp_path / "fit.json"))


@pytest.mark.parametrize(
    "row", list(pd.read_csv(SAVED / "expected.csv").itertuples()), ids=lambda row: row.file
)
def test_files_of_format_version_1_still_open(row):
    fit = npgen.load(SAVED / row.file)
    assert_allclose(
        [fit.n, fit.copula.tau, fit.copula.rvs(3, 0).sum()], [row.n, row.tau, row.draws], rtol=1e-6
    )
    assert fit.model in fit.summary()


def test_the_sample_can_be_left_out(acme, tmp_path):
    fit = npgen.fit(acme, "frank")
    path = tmp_path / "fit.json"
    npgen.save(fit, path, include_sample=True)
    assert "-0.061134" in path.read_text()
    npgen.save(fit, path, include_sample=False)
    assert "-0.061134" not in path.read_text()
    copy = npgen.load(path)
    assert copy.summary() == fit.summary()
    assert len(npgen.simulate(copy, 3, margins=[stats.norm()] * 2)) == 3
    assert len(npgen.plot.diagnostics(copy).axes) == 6
    for attempt in (npgen.gof, npgen.bootstrap, lambda fit: npgen.simulate(fit, 3)):
        with pytest.raises(npgen.InputError, match="saved without"):
            attempt(copy)


def test_an_own_family_is_saved_by_name_only(acme, tmp_path):
    npgen.save(npgen.fit(acme, TwoPoint), tmp_path / "fit.json", include_sample=True)
    assert npgen.load(tmp_path / "fit.json", families=[TwoPoint]).copula == TwoPoint()
    with pytest.raises(npgen.InputError, match=r"'twopoint'.*families="):
        npgen.load(tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace('"theta": 1.3', '"theta": 2.3'), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"fit": None}), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "newer npgen"),
        (lambda text: '{"a": 1}', "not a saved"),
        (lambda text: "[" * 100_000, "not a saved"),
        (lambda text: "a,b\n1,2", "not a saved"),
    ],
)
def test_a_bad_file_gets_a_clear_error(spoil, message, acme, tmp_path):
    path = tmp_path / "fit.json"
    npgen.save(npgen.fit(acme, "clayton"), path, include_sample=True)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(npgen.InputError, match=message):
        npgen.load(path)


def test_a_failed_save_leaves_the_old_file(acme, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(npgen.InputError, match="No space"):
        npgen.save(npgen.fit(acme, "frank"), tmp_path / "fit.json", include_sample=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_of_version_1_refits_on_midranks():
    fit = npgen.load(SAVED / "clayton-censored.json")
    assert all(column.midrank for column in fit._fitted.sample.columns)
    # As intervals, its few ties would move theta by 9e-7.
    assert fit._fitted.recipe(fit._fitted.sample).params == pytest.approx(
        fit._fitted.estimate.params, abs=5e-7
    )


@pytest.mark.parametrize(("path", "row"), LATER)
def test_files_of_later_format_versions_still_open(path, row):
    fit = npgen.load(path)
    figures = [fit.n, fit.loglik, fit.copula.logpdf([0.3] * len(fit.columns)), fit.copula.rvs(3, 0).sum()]
    assert_allclose(figures, [row.n, row.loglik, row.logpdf, row.draws], rtol=1e-6)
    assert "log-likelihood" in fit.summary()


def test_a_geds_file_of_version_1_keeps_its_tails_when_refitted_and_saved_again(tmp_path):
    npgen.save(npgen.load(SAVED / "geds.json"), tmp_path / "again.json", include_sample=True)
    fit = npgen.load(tmp_path / "again.json")
    assert type(fit._fitted.estimate.copula.kendall) is npgen.SplineKendall
    assert fit._fitted.recipe(fit._fitted.sample).copula.tail_dependence == pytest.approx(
        fit._fitted.estimate.copula.tail_dependence, abs=1e-6
    )


def test_a_varying_fit_of_version_4_opens_with_its_values():
    fit = npgen.load(SAVED.with_name("saved-v4") / "varying.json")
    assert fit.tau(["2016-01-15", "2016-07-15"]) == pytest.approx([0.179924, -0.428143], abs=1e-5)
    dry_and_warm = {"precipitation": (None, 0), "temp_max": (25, None)}
    assert npgen.probability(fit.at("2016-07-15"), dry_and_warm, margins="empirical") == pytest.approx(
        0.550019, abs=1e-5
    )


def test_storms_of_version_5_open_with_their_rate_and_their_dates():
    fit = npgen.load(SAVED.with_name("saved-v5") / "storms.json")
    assert fit.tau("2016-11-15") == pytest.approx(0.345586, abs=1e-5)
    assert fit.interval(["2016-11-15", "2016-07-15"]) == pytest.approx([0.056338, 0.056338], abs=1e-5)
    assert fit.uniforms().index[0] == pd.Timestamp("2012-01-04", tz="America/Los_Angeles")


def test_margins_of_version_5_open_with_their_levels():
    margins = npgen.load(SAVED.with_name("saved-v5") / "margins.json")
    assert [law.isf(0.001) for law in margins.values()] == pytest.approx([9.470618, 24.818589], abs=1e-5)


@pytest.mark.parametrize(
    ("design", "chance"), [("clusters", 0.464623), ("visits", 0.389371), ("entry", 0.391939)]
)
def test_lifetimes_of_version_5_open_with_their_answers(design, chance):
    fit = npgen.load(SAVED.with_name("saved-v5") / f"{design}.json")
    assert fit._fitted.sample.design.kind == design
    assert npgen.probability(fit, {0: (1, None), 1: (1, None)}, margins="empirical") == pytest.approx(
        chance, abs=1e-6
    )


def test_a_varying_fit_of_version_6_answers_from_its_margins():
    fit = npgen.load(SAVED.with_name("saved-v6") / "varying-margins.json")
    assert npgen.probability(fit.at(0.5), {0: (12, None)}) == pytest.approx(0.314359, abs=1e-5)


def test_without_its_rows_a_vine_keeps_the_margins_of_its_first_edges(tmp_path):
    vine = npgen.fit_vine(npgen.Clayton(3, dim=3).rvs(200, rng=1))
    npgen.save(vine, tmp_path / "vine.json")
    loaded = npgen.load(tmp_path / "vine.json")
    assert len(vine.fits) == 3
    for label, edge in vine.fits.items():
        event = {0: (0.5, None), 1: (None, 0.7)}
        assert npgen.probability(loaded.fits[label], event) == pytest.approx(npgen.probability(edge, event))
    boot = npgen.bootstrap(vine, n_resamples=2, level=0.3, rng=1)
    taus = boot.replicates(lambda fit: npgen.save(fit, tmp_path / "one.json") or fit.copula.tau)
    assert npgen.load(tmp_path / "one.json").copula.tau == pytest.approx(taus[-1])


def test_without_its_rows_a_varying_fit_has_no_uniforms_of_its_own(tmp_path):
    weather = npgen.datasets.load("seattle")[["temp_max", "temp_min"]]
    npgen.save(npgen.fit_varying(weather, "date", "frank", cycle="year"), tmp_path / "fit.json")
    with pytest.raises(npgen.InputError, match="needs the rows"):
        npgen.load(tmp_path / "fit.json").uniforms()
