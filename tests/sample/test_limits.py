"""Files with detection limits."""

import json

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import npgen
from npgen.cli import main

from ..truths import with_limits

ROWS = [["lead", "zinc"], ["<0.3", "< 10"], [1.5, 12], [2.5, None], [0.7, 30], [3.5, 20], ["\u22640.5", None]]
EXPECTED = [
    [0.3, 1.5, 2.5, 0.7, 3.5, 0.5],
    [0, 1, 1, 1, 1, 0],
    [10, 12, np.nan, 30, 20, np.nan],
    [0, 1, 1, 1, 1, 1],
]


def written(folder, rows, form=","):
    path = folder / ("lab.xlsx" if form == "xlsx" else "lab.csv")
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        text = "\n".join(form.join("" if cell is None else str(cell) for cell in row) for row in rows)
        path.write_text(text.replace(".", ",") if form == ";" else text, encoding="utf-8")
    return path


@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx"])
def test_a_limit_becomes_a_value_and_a_flag(tmp_path, form):
    with pytest.warns(npgen.FitWarning, match="read as detection limits") as record:
        table = npgen.read_table(written(tmp_path, ROWS, form))
    assert len(record) == 1
    assert list(table) == ["lead", "lead_detected", "zinc", "zinc_detected"]
    assert_array_equal(table.T, EXPECTED)


def formatted(folder, value, form):
    path = written(folder, ROWS, "xlsx")
    book = openpyxl.load_workbook(path)
    book.active["A3"].value = value
    book.active["A3"].number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("value", "form", "expected"),
    [
        (1.5, '"<"0.0', [1.5, 0]),
        (1.5, r"\<\ 0.0", [1.5, 0]),
        (1.5, '[Red]"<"0.00', [1.5, 0]),
        (1.5, '_("<"0.00_)', [1.5, 0]),
        (1.5, '"< "General', [1.5, 0]),
        (1.5, '0.0" ND"', [1.5, 0]),
        (1.125, '"<"0.000', [1.125, 0]),
        (-0.3, '0.00;"<"0.00', [0.3, 0]),
        (-0.3, '[<0]"<"0.00;0.00', [0.3, 0]),
        (0.3, '0.00;"<"0.00', [0.3, 1]),
        (0.12, '[<0.3]"<0.3";0.00', [0.3, 0]),
        (0.12, r"[<0.3]\<0.3;0.00", [0.3, 0]),
        (0.12, '[<0.125]"<0.125";0.00', [0.125, 0]),
        (0, '0.0;-0.0;"<0.1"', [0.1, 0]),
        (0.5, '[<0.3]"<0.3";0.00', [0.5, 1]),
        (0.5, "[<1]0.00;0.0", [0.5, 1]),
        (-2, "0.0;[Red](0.0)", [-2, 1]),
        (0, '_(* #,##0_);_(* (#,##0);_(* "-"??_);_(@_)', [0, 1]),
        (1.5, '0.0" mg/L";;', [1.5, 1]),
    ],
)
def test_a_workbooks_cell_is_read_as_it_shows(tmp_path, value, form, expected):
    table = npgen.read_table(formatted(tmp_path, value, form))
    assert table.loc[1, ["lead", "lead_detected"]].tolist() == expected


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ('">"0.0', "censored from above"),
        ('[>1]">1";0.0', "censored from above"),
        ('[<2]"ND";0.0', "gives no detection limit"),
        ('0.0" (<5)"', "not a number"),
    ],
)
def test_other_bounds_in_a_number_format_are_refused(tmp_path, form, message):
    with pytest.raises(npgen.InputError, match=f"line 3, column 'lead'.*{message}"):
        npgen.read_table(formatted(tmp_path, 1.5, form))


@pytest.mark.parametrize("place", [1, 3, len(ROWS)])
@pytest.mark.parametrize(
    ("cell", "remedy"), [("ND", "write the limit in its place"), ("<LOD", "'<0.3'"), (">6", "observed=")]
)
def test_other_bounds_get_their_remedy(tmp_path, cell, remedy, place):
    with pytest.raises(npgen.InputError, match=f"line {place + 1}, column 'lead': '{cell}' .*{remedy}"):
        npgen.read_table(written(tmp_path, [*ROWS[:place], [cell, cell], *ROWS[place:]]))


def test_names_and_categories_are_no_limits(tmp_path):
    rows = [[0.5 * k, 0.3 * k * k, "<5" if k % 3 else "5+"] for k in range(1, 9)]
    assert list(npgen.read_table(written(tmp_path, [["<5", ">65", "age"], *rows]))) == ["<5", ">65"]


def test_the_flags_are_used_unasked(tmp_path, capsys):
    rng = np.random.default_rng(0)
    arguments = with_limits(npgen.Clayton(2).rvs(300, rng), rng)
    cells = np.char.add(np.where(arguments["detected"], "", "<"), arguments["data"].astype(str))
    path = written(tmp_path, [["lead", "zinc"], *cells])
    expected = npgen.fit(model="clayton", **arguments).params
    with pytest.warns(npgen.FitWarning, match="taken as flags"):
        assert npgen.fit(npgen.read_table(path), "clayton").params == pytest.approx(expected)
    assert (
        main(["fit", str(path), "--model", "clayton", "--missing", "use", "--columns", "zinc,lead", "--json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["params"] == pytest.approx(expected)
