"""A new estimator is one class and one line in the table."""

from typing import get_args

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import npgen
from npgen._types import ModelName
from npgen.cli import main
from npgen.estimation.estimate import Estimate
from npgen.estimation.model import Model
from npgen.fitting.table import BY_ANY_NAME, MODELS


class Blomqvist(Model):
    """Gumbel's copula through the share of rows below both medians, C(1/2, 1/2) = 2^(-2^(1/theta))."""

    name = "blomqvist"
    calls = 0

    def fit(self, sample, *, least=0.26):
        share = max((sample.u < 0.5).all(axis=0).mean(), least)
        theta = 1 / np.log2(-np.log2(share))
        return Estimate(npgen.Gumbel(theta), {"share": share}, 1, parts={"theta": theta})

    def pilots(self, estimate, sample, options):
        self.calls += 1
        return [estimate.copula]

    def rebuild(self, estimate, orientation, identified):
        return npgen.Gumbel(estimate.parts["theta"])


def test_a_registered_model_works_everywhere(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "blomqvist", Blomqvist())
    data = npgen.Gumbel(2).rvs(1000, 0)
    fit = npgen.fit(data, "blomqvist", least=0.3)
    assert fit.copula.tau == pytest.approx(0.5, abs=0.05)
    assert npgen.compare(data, ["clayton", "blomqvist"]).best.model == "blomqvist"
    npgen.save(fit, tmp_path / "fit.json", include_sample=True)
    loaded = npgen.load(tmp_path / "fit.json")
    assert (loaded.copula, loaded.summary()) == (fit.copula, fit.summary())
    low, high = npgen.bootstrap(loaded, n_resamples=39, rng=0).interval("tau")
    assert 0.35 < low < 0.5 < high < 0.65
    assert MODELS["blomqvist"].calls == 1
    with pytest.raises(npgen.InputError, match="are: least"):
        npgen.fit(data, "blomqvist", most=1)


class Normal(npgen.Copula):
    """The Gaussian copula with one correlation, by the three methods that every copula must have."""

    def __init__(self, r, dim):
        self.root = np.linalg.cholesky((1 - r) * np.eye(dim) + r)
        self.dim = dim

    def _logpdf(self, u):
        whitened = np.linalg.solve(self.root, ndtri(u))
        return (ndtri(u) ** 2 - whitened**2).sum(axis=0) / 2 - np.log(np.diag(self.root)).sum()

    def _rosenblatt(self, u):
        return ndtr(np.linalg.solve(self.root[: len(u), : len(u)], ndtri(u)))

    def _complete(self, u, held):
        order = [*held, *(j for j in range(self.dim) if j not in held)]
        z = ndtri(u[order])
        z[: len(held)] = np.linalg.solve(self.root[: len(held), : len(held)], z[: len(held)])
        return ndtr(self.root @ z)[np.argsort(order)]


class Equicorrelated(Model):
    name = "equicorrelated"
    is_parametric = True

    def fit(self, sample, *, shrink_by=0.0):
        r = np.corrcoef(ndtri(sample.u))[np.triu_indices(sample.dim, 1)].mean() * (1 - shrink_by)
        return Estimate(Normal(r, sample.dim), {"r": r}, 1)

    def rebuild(self, estimate, orientation, identified):
        return Normal(estimate.params["r"], orientation.dim)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_model_with_no_generator_works_everywhere(dim, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(MODELS, "equicorrelated", Equicorrelated())
    monkeypatch.chdir(tmp_path)
    data = Normal(0.6, dim).rvs(600, 0).round(3)
    tau = 2 / np.pi * np.arcsin(0.6)
    fit = npgen.fit(data, "equicorrelated")
    assert fit.copula.tau == pytest.approx(2 / np.pi * np.arcsin(fit.params["r"]), abs=0.003)
    assert max(fit.copula.tail_dependence) < 0.03
    assert f"{fit.loglik:.2f}" in fit.summary()
    assert npgen.compare(data, ["clayton", "equicorrelated"]).best.model == "equicorrelated"
    low, high = npgen.bootstrap(fit, n_resamples=39, rng=0).interval("tau")
    assert tau - 0.1 < low < tau < high < tau + 0.1
    assert npgen.gof(fit, n_resamples=19, rng=0).pvalue > 0.05

    np.savetxt("data.csv", data, delimiter=",")
    assert main(["fit", "data.csv", "--model", "clayton"]) == 0
    flags = "--model equicorrelated --shrink-by 0.5 --save fit.json --sample --plot fit.png"
    assert main(["fit", "data.csv", *flags.split()]) == 0
    assert npgen.load("fit.json").params["r"] == pytest.approx(fit.params["r"] / 2)
    assert main(["risk", "fit.json", "--probability", "x1>0.9,x2>0.9", "--resamples", "19"]) == 0


def test_editors_are_offered_every_model():
    assert set(get_args(ModelName)) == set(BY_ANY_NAME)
