"""The model "auto"."""

import sys

import numpy as np
import pytest

import npgen
from npgen.cli import main
from npgen.models.elliptical import Elliptical

from ..truths import Tawn, censored_sample, chain


@pytest.mark.parametrize(
    ("rows", "model"),
    [
        (lambda: Tawn().rvs(600, 0), "tilted-spline"),
        (lambda: Elliptical(np.array([[1, 0.3], [0.3, 1]]), 3).rvs(600, 0), "student"),
        (lambda: npgen.Clayton(2, 4).rvs(400, 0) * [1, -1, 1, 1], "radial-spline"),
        (lambda: chain(500, np.random.default_rng(0)), "vine"),
    ],
    ids=["lopsided", "student", "one generator", "chain"],
)
def test_it_chooses_the_truth_and_says_why(rows, model, tmp_path):
    fit = npgen.fit(rows(), "auto")
    assert fit.model == model
    assert f"{model} {fit.aic:.1f}" in " ".join(fit.summary().split())
    assert "gaussian" in fit.summary()
    assert fit.loglik == pytest.approx(npgen.fit(rows(), model, flip=fit.flip).loglik)
    npgen.save(fit, tmp_path / "fit.json")
    assert npgen.load(tmp_path / "fit.json").summary() == fit.summary()


def test_lifetimes_keep_their_orientation():
    times, flags = censored_sample(np.random.default_rng(0), npgen.Clayton(2, 3), 300, 0.3)
    fit = npgen.fit(times, "auto", observed=flags)
    assert (fit.model, len(fit.flip)) == ("radial-spline", 3)


def test_without_the_extra_the_vine_is_left_out(monkeypatch):
    for name in ("trees", "engine"):
        monkeypatch.delitem(sys.modules, f"npgen.models.vine.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    assert "vine was left out" in " ".join(npgen.fit(npgen.Joe(2, 3).rvs(100, 0), "auto").summary().split())


def test_a_wide_vine_stops_where_its_trees_add_nothing():
    markov = 0.7 ** np.abs(np.subtract.outer(range(9), range(9)))
    fit = npgen.fit(Elliptical(markov).rvs(400, 0), "auto")
    assert "vine of 1 tree " in " ".join(fit.summary().split())


def test_it_is_compared_resampled_and_run_by_command(acme, capsys):
    comparison = npgen.compare(acme, ["auto", "frank"], yardsticks=False)
    assert comparison.fits["auto"].model == npgen.fit(acme, "auto").model
    low, high = npgen.bootstrap(comparison.fits["auto"], n_resamples=4, rng=0).interval("tau")
    assert low < comparison.table.tau["auto"] < high
    assert main(["fit", "--dataset", "acme", "--model", "auto"]) == 0
    assert "by AIC" in capsys.readouterr().out
    with pytest.raises(npgen.InputError, match="name the model that it chose"):
        npgen.fit_varying(acme, np.arange(60), "auto")
