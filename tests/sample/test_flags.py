"""Flags of detection stay with their columns."""

import json

import numpy as np
import pandas as pd
import pytest

import npgen
from npgen.cli import main

from ..truths import with_limits

RNG = np.random.default_rng(0)
LAB = with_limits(npgen.Clayton(2).rvs(1000, RNG), RNG)
THETA = npgen.fit(model="clayton", **LAB).params["theta"]


def lab(names=("zinc", "lead"), suffix="_detected"):
    values = pd.DataFrame(LAB["data"], columns=list(names))
    return values.join(pd.DataFrame(LAB["detected"] * 1, columns=[f"{name}{suffix}" for name in names]))


def theta(data, **options):
    return npgen.fit(data, "clayton", **options).params["theta"]


@pytest.mark.parametrize("spelling", [{1: 1, 0: 0}, {1: "TRUE", 0: "FALSE"}])
def test_a_chosen_column_brings_its_flags(spelling, tmp_path, capsys):
    table = lab().assign(tin=LAB["data"][::-1, 0], tin_detected=1)
    for name in ("zinc_detected", "lead_detected"):
        table[name] = table[name].map(spelling)
    table.to_csv(tmp_path / "flags.csv", index=False)
    command = ["fit", str(tmp_path / "flags.csv"), "--model", "clayton", "--json"]
    assert main([*command, "--columns", "Zinc,lead"]) == 0
    assert json.loads(capsys.readouterr().out)["params"]["theta"] == pytest.approx(THETA)
    assert theta(npgen.read_table(tmp_path / "flags.csv", columns=["lead", "zinc"])) == pytest.approx(THETA)
    assert pytest.approx(2, abs=0.25) == THETA


def test_flags_that_are_words_come_unasked(tmp_path):
    lab().astype({"zinc_detected": bool, "lead_detected": bool}).to_csv(tmp_path / "flags.csv", index=False)
    assert theta(npgen.read_table(tmp_path / "flags.csv")) == pytest.approx(THETA)


def test_chosen_columns_bring_their_flags_of_censoring(tmp_path):
    lab(suffix="_observed").to_csv(tmp_path / "flags.csv", index=False)
    assert list(npgen.read_table(tmp_path / "flags.csv", columns=["zinc"])) == ["zinc", "zinc_observed"]


@pytest.mark.parametrize("change", [lambda t: 1000 * t, np.log1p, lambda t: t.rank(), lambda t: -t])
@pytest.mark.parametrize("call", [npgen.fit, npgen.fit_margins])
def test_flags_that_were_changed_with_their_table_are_refused(change, call):
    with pytest.raises(npgen.InputError, match=r"\['zinc_detected', 'lead_detected'\] look like flags"):
        call(change(lab()))


def test_a_count_of_what_was_detected_is_data():
    table = pd.DataFrame(np.ceil(50 * npgen.Clayton(2).rvs(100, 0)), columns=["cases", "cases_detected"])
    assert npgen.fit(table, "clayton").columns == ("cases", "cases_detected")


def test_flags_that_are_not_named_are_still_flags():
    with pytest.warns(npgen.FitWarning, match=r"\['lead_detected'\] were taken as flags"):
        assert theta(lab(), detected=["zinc_detected"]) == THETA
    with pytest.raises(npgen.InputError, match="has the flags"):
        theta(lab(), detected=lab().iloc[:, 2:])


@pytest.mark.parametrize(
    "names", [("Co", "CO"), (2019, 2020), ("2019", "2020"), ("lead", "lead_total"), (1, 2)]
)
@pytest.mark.parametrize("suffix", ["_detected", " flag", ""])
def test_flags_in_reverse_order_find_their_exact_names(names, suffix):
    values = pd.DataFrame(LAB["data"], columns=list(names))
    flags = pd.DataFrame(LAB["detected"], columns=[f"{name}{suffix}" for name in names]).iloc[:, ::-1]
    assert theta(values, detected=flags) == THETA
    if suffix:
        assert theta(values.join(flags), detected=list(flags)) == THETA
    if suffix == "_detected":
        assert theta(values.join(flags)) == THETA


def test_a_name_matches_in_any_letter_case_unless_that_is_ambiguous():
    table = pd.DataFrame(npgen.Frank(3, 3).rvs(50, 0), columns=["Co", "CO", "Zinc"])
    assert npgen.fit(table, "frank", flip=["CO", "zinc"]).flip == ("CO", "Zinc")
    with pytest.raises(npgen.InputError, match="flip names 'co'"):
        npgen.fit(table, "frank", flip="co")
