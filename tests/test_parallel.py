"""The result does not depend on who does the work."""

import os
import pickle
import sys
import time
import warnings

import joblib
import pytest

import npgen
from npgen import _parallel as parallel

DATA = npgen.Gumbel(2, dim=4).rvs(60, 0)
LONG = 0.4  # seconds, which is past the patience that these tests set


class Stubborn(Exception):
    def __init__(self, first, second):  # which pickle cannot call
        super().__init__(first + second)


def flaky(data):
    if data[0, 0] < 0.5:
        raise Stubborn("no", " luck")
    return 1.0


def everything(n_jobs):
    fit = npgen.fit(DATA, "frank")
    same = {"n_jobs": n_jobs, "rng": 1}
    rules = {"geds": {"tails": "spline"}, "flaky": flaky, "lambda": lambda x: x.mean()}
    study = npgen.study(fit.copula, rules, n=30, replications=8, **same)
    assert study.failures[0] == 0 < study.failures[1] < 8
    boot = npgen.bootstrap(fit, n_resamples=8, rng=1)
    above = {name: (0.5, None) for name in fit.columns}
    return [
        *boot.interval(lambda refit: npgen.probability(refit, above), n_jobs=n_jobs),
        *boot.replicates(lambda refit: refit.params["theta"], n_jobs=n_jobs),
        *npgen.gof(fit, n_resamples=12, **same).null_distribution,
        *npgen.bootstrap(npgen.fit(DATA, tails="spline"), n_resamples=8, **same).interval("tau"),
        *npgen.compare(DATA, ["radial-spline", "joe"], folds=2, **same).table.cv,
        *study.mse,
    ]


@pytest.fixture(scope="module")
def serial():
    return everything(1)


@pytest.mark.parametrize(
    ("backend", "n_jobs"), [("loky", 2), ("threading", 4), ("multiprocessing", 2), ("multiprocessing", 1)]
)
def test_every_backend_gives_the_serial_results(backend, n_jobs, serial):
    with joblib.parallel_config(backend=backend):
        assert everything(n_jobs) == serial


def test_a_dask_worker_with_two_threads_gives_the_serial_results(serial):
    from dask.distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, **local)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert everything(-1) == serial
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_threaded_study_is_quiet_and_leaves_warnings_on():
    with (
        warnings.catch_warnings(action="error", category=npgen.FitWarning),
        joblib.parallel_config(backend="threading"),
    ):
        assert not npgen.study(
            npgen.Frank(-5), "gumbel", n=50, replications=200, n_jobs=4, rng=0
        ).failures.any()
        with pytest.raises(npgen.FitWarning):
            npgen.fit(npgen.Frank(-5).rvs(50, 0), "gumbel")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(terminal, capsys, monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", 0.3)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert parallel.run(lambda seconds: time.sleep(seconds) or seconds, [LONG, 0], 1, "working") == [LONG, 0]
    assert ("working" in capsys.readouterr().err) == terminal


def test_an_interval_runs_in_other_processes_and_shows_its_progress(monkeypatch, capsys):
    boot = npgen.bootstrap(npgen.fit(DATA, "frank"), n_resamples=8, rng=1)
    assert os.getpid() not in boot.replicates(lambda _: os.getpid(), n_jobs=2)
    monkeypatch.setattr(parallel, "_PATIENCE", 0.3)
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    boot.interval(lambda fit: time.sleep(LONG / 8) or fit.copula.tau)
    assert "interval:" in capsys.readouterr().err


def test_a_fit_can_be_sent_to_a_worker_after_it_has_integrated_its_k():
    fit = npgen.fit(DATA[:, :2], "clayton", flip=[0, 1])
    level = npgen.critical_level(fit, 50)
    assert npgen.critical_level(pickle.loads(pickle.dumps(fit)), 50) == level
