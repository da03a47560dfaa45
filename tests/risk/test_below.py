"""Columns whose small values are the danger."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import npgen
from npgen.cli import main

LAWS = {"flow": stats.lognorm(0.8), "heat": stats.norm(30, 3)}
U = npgen.Gumbel(2).rvs(400, 0)
DROUGHTS = pd.DataFrame({"flow": LAWS["flow"].isf(U[:, 0]), "heat": LAWS["heat"].ppf(U[:, 1])})
KINDS = ["kendall", "or", "and"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("margins", ["empirical", "norm"])
def test_it_is_the_answer_for_the_negated_column(kind, margins):
    fit = npgen.fit(DROUGHTS, "gumbel", flip="flow")
    negated = npgen.fit(DROUGHTS * [-1, 1], "gumbel")
    how = {"kind": kind, "margins": margins}
    period = npgen.return_period(fit, [0.4, 34], below=["flow"], **how)
    assert period == pytest.approx(npgen.return_period(negated, [-0.4, 34], **how), rel=1e-6)
    event = npgen.design_event(fit, 20, below="flow", **how)
    assert_allclose(event * [-1, 1], npgen.design_event(negated, 20, **how), rtol=1e-3)
    assert npgen.critical_level(fit, 20, below=0) == pytest.approx(npgen.critical_level(negated, 20))


@pytest.mark.parametrize("below", [["flow"], ["flow", "heat"]])
def test_periods_agree_with_counts_whatever_was_flipped(below):
    copula = npgen.Clayton(2)
    signs = np.where(np.isin(list(LAWS), below), -1, 1)
    rows = npgen.simulate(copula, 100_000, margins=LAWS, rng=0)
    event = np.array([0.6, 29])
    passes = signs * rows > signs * event
    for kind, share in {"and": passes.all(axis=1).mean(), "or": passes.any(axis=1).mean()}.items():
        period = npgen.return_period(copula, event, kind=kind, margins=LAWS, below=below)
        assert 1 / period == pytest.approx(share, rel=0.05)
    ensemble = npgen.design_event(copula, 10, margins=LAWS, below=below, size=20, rng=0)
    assert_allclose(npgen.return_period(copula, ensemble, margins=LAWS, below=below), 10, rtol=1e-3)


@pytest.mark.parametrize("law", ["pareto-tail", "lognorm", "gamma", "weibull_min", "log-pearson3"])
def test_the_hundred_year_low_flow_is_positive(law):
    for first in range(0, 400, 100):
        fit = npgen.fit(DROUGHTS[first : first + 40], "gumbel", flip="flow")
        event = npgen.design_event(fit, 100, kind="or", margins={"flow": law, "heat": "norm"}, below="flow")
        assert 0 < event.flow[0] < DROUGHTS.flow.quantile(0.2)


def test_a_river_that_runs_dry_passes_an_event_at_zero():
    table = DROUGHTS.assign(flow=np.maximum(DROUGHTS.flow - 0.4, 0))
    fit = npgen.fit(table, "gumbel", flip="flow")
    period = npgen.return_period(fit, {"flow": 0}, kind="and", margins="pareto-tail", below="flow")
    assert 1 / period == pytest.approx(np.mean(table.flow == 0))


def test_a_vine_answers_too():
    table = DROUGHTS.assign(wind=stats.norm().rvs(400, 1) + DROUGHTS.heat)
    vine = npgen.fit_vine(table)
    event = {"flow": 0.4, "heat": 33}
    chance = npgen.probability(vine, {"flow": (None, 0.4), "heat": (33, None)})
    assert 1 / npgen.return_period(vine, event, kind="and", below="flow") == pytest.approx(chance, rel=0.03)


def test_an_unknown_column_is_refused():
    with pytest.raises(npgen.InputError, match="below names 'rain'"):
        npgen.return_period(npgen.Gumbel(2), [1, 30], margins=LAWS, below="rain")


@pytest.mark.parametrize("kind", KINDS)
def test_the_plots_follow(kind):
    fit = npgen.fit(DROUGHTS, "gumbel", flip="flow")
    how = {"kind": kind, "margins": LAWS, "below": "flow"}
    ax = npgen.plot.return_periods(fit, [20], design=True, **how)
    assert_allclose(
        npgen.return_period(fit, ax.collections[-1].get_paths()[0].vertices, **how), 20, rtol=0.02
    )
    assert_allclose(ax.collections[-2].get_offsets(), npgen.design_event(fit, 20, **how))
    assert ax.get_xlim()[0] < DROUGHTS.flow.min() < DROUGHTS.flow.max() < ax.get_xlim()[1]
    margins = npgen.fit_margins(DROUGHTS, "lognorm")
    law, data = npgen.plot.margins(margins, below="flow").axes[0].lines
    assert_allclose(law.get_ydata(), margins["flow"].ppf(1 / law.get_xdata()))
    assert data.get_xydata()[0] == pytest.approx([401, DROUGHTS.flow.min()])


def test_the_command_line(tmp_path, capsys):
    DROUGHTS.to_csv(tmp_path / "droughts.csv", index=False)
    flags = "--model gumbel --flip flow --below Flow --event flow=0.4,heat=34 --resamples 0 --json"
    assert main(["risk", str(tmp_path / "droughts.csv"), *flags.split()]) == 0
    expected = npgen.return_period(npgen.fit(DROUGHTS, "gumbel", flip="flow"), [0.4, 34], below="flow")
    assert json.loads(capsys.readouterr().out)["answers"][0]["value"] == pytest.approx(expected)
