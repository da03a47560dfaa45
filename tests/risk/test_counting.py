"""Answers are set against the fit's own rows."""

import warnings

import numpy as np
import pytest
from scipy import stats

import npgen
from npgen.cli import main
from npgen.models.elliptical.copula import Elliptical

ROWS = npgen.Clayton(4).rvs(2000, 0)
BOTH_LOW = {"x1": (None, 0.03), "x2": (None, 0.03)}


def said(ask):
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always")
        ask()
    return [str(each.message) for each in record]


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: npgen.probability(fit, BOTH_LOW),
        lambda fit: npgen.probability(fit, {"x1": (None, 0.03)}, given={"x2": (None, 0.03)}),
        lambda fit: npgen.probability(fit, {"x1": (0.97, None), "x2": (0.97, None)}, margins="pareto-tail"),
        lambda fit: npgen.return_period(fit, [[0.5, 0.5], [0.03, 0.03]], kind="and", below=[0, 1]),
        lambda fit: npgen.return_period(fit, [0.1, 0.1], kind="or", below=[0, 1]),
        lambda fit: npgen.return_period(fit, [0.96, 0.96], kind="kendall"),
        lambda fit: npgen.design_event(fit, 50, kind="and"),
    ],
    ids=["box", "given", "too few", "below", "or", "kendall", "design"],
)
def test_a_wrong_model_is_contradicted_and_the_right_one_is_not(ask):
    wrong = npgen.fit(ROWS, "joe")
    (warning,) = (text for text in said(lambda: ask(wrong)) if "contradict this" in text)
    assert "name no model" in warning
    right = npgen.fit(ROWS, "clayton")
    assert not [text for text in said(lambda: ask(right)) if "contradict this" in text]


def test_the_count_takes_the_place_of_what_the_model_would_hold():
    fit = npgen.fit(ROWS, "independence")
    (warning,) = said(lambda: npgen.probability(fit, {"x1": (None, 0.01), "x2": (None, 0.01)}))
    assert f"{(ROWS <= 0.01).all(axis=1).sum()} of 2,000 hold the event" in warning


def test_censored_rows_and_a_scenario_contradict_nothing():
    capped = npgen.fit(np.minimum(ROWS, 0.7), "clayton", observed=ROWS < 0.7, survival=False)
    high = {"x1": (0.8, None), "x2": (0.8, None)}
    assert said(lambda: npgen.probability(capped, high, margins=[stats.uniform()] * 2)) == []
    fit = npgen.fit(ROWS, "clayton")
    assert "contradict" not in " ".join(
        said(lambda: npgen.probability(fit, high, margins=[stats.norm(1)] * 2))
    )


def test_messages_on_a_wide_table_are_short(tmp_path, capsys):
    walks = Elliptical(0.5 + 0.5 * np.eye(17)).rvs(300, 0).cumsum(axis=0) - 0.5 * np.arange(300)[:, None]
    np.savetxt(
        tmp_path / "data.csv", walks, delimiter=",", header=",".join(f"c{j}" for j in range(17)), comments=""
    )
    for flags in ("--event c1=0,c2=0 --resamples 0", "--event c1=0,c99=0"):
        main(["risk", str(tmp_path / "data.csv"), "--model", "gaussian", "--kind", "and", *flags.split()])
        lines = capsys.readouterr().err.splitlines()
        assert len(set(lines)) == len(lines) > 0
        assert all(
            len(line.split()) <= 50 and line.count("'c") <= 6 and "storm" not in line for line in lines
        )
