"""Plain calls that are right, or are refused for their cause."""

import json

import numpy as np
import pandas as pd
import pytest

import npgen


def test_illness_that_death_censors_is_refused():
    illness, death = -np.log(npgen.Clayton(2).rvs(500, 0)).T
    flags = np.c_[illness <= death, np.ones(500)]
    for call in (npgen.fit, npgen.compare):
        with pytest.raises(npgen.InputError, match="censoring is dependent"):
            call(np.c_[np.minimum(illness, death), death], observed=flags)


def test_flags_whose_names_say_the_opposite_are_refused():
    rows = pd.DataFrame(npgen.Clayton(2).rvs(100, 0), columns=["a", "b"])
    flags = (rows > 0.2).astype(int)
    with pytest.raises(npgen.InputError, match="'a_censored', 'b_censored' say the opposite"):
        npgen.fit(rows, "clayton", observed=flags.add_suffix("_censored"))
    with pytest.raises(npgen.InputError, match="say the opposite"):
        npgen.clusters(rows.a, np.arange(100) // 2, flags.a.rename("censored"))
    fit = npgen.fit(rows, "clayton", observed=flags.add_suffix("_uncensored"))
    assert fit.params == npgen.fit(rows, "clayton", observed=flags.to_numpy()).params


def test_a_range_whose_end_is_no_copula_has_an_interval():
    truth = npgen.family("nelsen-13")(4, dim=3)
    low, high = npgen.bootstrap(npgen.fit(truth.rvs(100, 0), "nelsen-13"), n_resamples=39, rng=0).interval(
        "tau"
    )
    assert low < truth.tau < high


def test_labels_stay_text_in_plots_and_in_latex():
    labels = {"[A] <1": "clayton", "*B|C>": "frank"}
    result = npgen.compare(npgen.Clayton(2).rvs(100, 0), labels, yardsticks=False)
    assert {label.get_text() for label in npgen.plot.comparison(result).get_yticklabels()} == set(labels)
    assert r"{[}A] \textless{}1 &" in result.to_latex()
    assert r"{*}B\textbar{}C\textgreater{} &" in result.to_latex()
    table = npgen.study(npgen.Clayton(2), {"_mine": "clayton"}, n=30, replications=2, rng=0)
    assert npgen.plot.study(table).axes[0].get_legend().get_texts()[0].get_text().strip() == "_mine"


def test_too_many_draws_are_refused_at_once():
    with pytest.raises(npgen.InputError, match="size"):
        npgen.Clayton(2, dim=50).rvs(10**8)


def test_a_file_that_is_no_fit_is_not_parsed(tmp_path, monkeypatch):
    (tmp_path / "other.json").write_text(json.dumps([{}] * 1000))
    monkeypatch.setattr(json, "loads", lambda content: pytest.fail("it was parsed"))
    with pytest.raises(npgen.InputError, match="not a saved npgen fit"):
        npgen.load(tmp_path / "other.json")
