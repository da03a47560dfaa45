"""A new estimator is one class and one line in the table."""

from typing import get_args

import numpy as np
import pytest

import npgen
from npgen._types import ModelName
from npgen.estimators.estimate import Estimate
from npgen.estimators.model import Model
from npgen.estimators.recipe import MODELS


class Blomqvist(Model):
    """Gumbel's copula through the share of rows below both medians, C(1/2, 1/2) = 2^(-2^(1/theta))."""

    name = "blomqvist"
    calls = 0

    def fit(self, sample, reference, *, least=0.26):
        share = max((sample.u < 0.5).all(axis=0).mean(), least)
        return Estimate(npgen.Gumbel(1 / np.log2(-np.log2(share))), {"share": share}, 1)

    def pilots(self, estimate, sample, options):
        self.calls += 1
        return [estimate.copula]

    def store(self, estimate):
        return {"theta": estimate.copula.theta}

    def rebuild(self, stored):
        return Estimate(npgen.Gumbel(stored.parts["theta"]), stored.params, stored.df)


def test_a_registered_model_works_everywhere(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "blomqvist", Blomqvist())
    data = npgen.Gumbel(2).rvs(1000, 0)
    fit = npgen.fit(data, "blomqvist", least=0.3)
    assert fit.copula.tau == pytest.approx(0.5, abs=0.05)
    assert npgen.compare(data, ["clayton", "blomqvist"]).best.model == "blomqvist"
    npgen.save(fit, tmp_path / "fit.json")
    loaded = npgen.load(tmp_path / "fit.json")
    assert (loaded.copula, loaded.summary()) == (fit.copula, fit.summary())
    low, high = npgen.bootstrap(loaded, n_resamples=39, rng=0).interval("tau")
    assert 0.35 < low < 0.5 < high < 0.65
    assert MODELS["blomqvist"].calls == 1
    with pytest.raises(npgen.InputError, match="are: least"):
        npgen.fit(data, "blomqvist", most=1)


def test_editors_are_offered_every_model():
    assert set(get_args(ModelName)) == set(MODELS)
