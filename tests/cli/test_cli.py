import io
import json
import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import npgen
from npgen.cli import main
from npgen.cli.outputs import write_rows


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, acme):
    """Run a command in a folder that holds acme.csv, and return its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    acme.to_csv("acme.csv", sep=";", decimal=",")

    def run(command):
        return main(command.split()), *capsys.readouterr()

    return run


def test_fit_prints_and_plots(run, tmp_path):
    status, out, _ = run("fit --dataset eustocks --plot fit.png")
    assert status == 0
    assert "pairwise tau     0.44" in out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_results_go_to_stdout_and_notices_to_stderr(run):
    _, out, err = run("fit acme.csv --model Clayton --json")
    assert json.loads(out)["params"]["theta"] == pytest.approx(1.351961, abs=1e-5)
    assert err == "npgen: notice: set aside 'month' (dates)\n"


def test_columns_flip_and_missing(run, acme):
    acme.assign(acme=-acme.acme.mask(acme.acme > 0.2)).to_csv("gaps.csv")
    err = run("fit gaps.csv")[2]
    assert f"line {(acme.acme > 0.2).argmax() + 2}:" in err
    assert "--drop-missing" in err
    assert "--flip acme" in run("fit gaps.csv --drop-missing --model gumbel")[2]
    result = json.loads(run("fit gaps.csv --drop-missing --columns ACME,Market --flip Acme --json")[1])
    assert (result["columns"], result["flip"], result["dropped"]) == (
        ["acme", "market"],
        ["acme"],
        (acme.acme > 0.2).sum(),
    )
    assert result["tau"] > 0.25


def test_lists_take_commas_or_spaces_before_or_after_the_file(run):
    expected = run("fit acme.csv --columns acme,market")
    assert run("fit --columns acme,market acme.csv") == run("fit --columns acme market acme.csv") == expected


def test_compare_and_gof(run):
    result = json.loads(
        run(
            "compare acme.csv --models gnz,frank,clayton --resamples 9 --json --plot c.svg "
            "--save best.json --sample"
        )[1]
    )
    assert (result["best"], result["table"][2]["cv"]) == ("clayton", None)
    assert "ranked by aic" in run("compare acme.csv --models frank --criterion aic")[1]
    assert (
        run("gof best.json --resamples 19 --seed 3")[1]
        == run("gof acme.csv --model clayton --resamples 19 --seed 3 --jobs 2")[1]
        != ""
    )


def test_simulate_keeps_names_as_text(run, acme):
    acme.set_axis(["=cmd()", "plain"], axis=1).to_csv("formula.csv")
    draws = pd.read_csv(io.StringIO(run("simulate formula.csv -n 7 --given PLAIN=0.1")[1]))
    assert list(draws) == ["'=cmd()", "plain"]
    assert draws.plain.tolist() == [0.1] * 7
    assert run("simulate acme.csv -n 3 -o out.csv")[1] == ""
    assert pd.read_csv("out.csv").shape == (3, 2)


def test_censored_data(run, retinopathy):
    retinopathy["data"].astype({"treated_observed": bool}).to_csv("eyes.csv")
    for source in ("eyes.csv --observed Treated_Observed,untreated_observed", "--dataset retinopathy"):
        assert json.loads(run(f"fit {source} --model clayton --json")[1])["params"]["theta"] == pytest.approx(
            0.956, abs=1e-3
        )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("fit", "FILE or --dataset"),
        ("fit nowhere.csv", "cannot read"),
        ("fit nowhere.json", "cannot read"),
        ("fit .", "cannot read"),
        ("fit --dataset iris", "invalid choice"),
        ("fit acme.csv --columns market,nothing", "'nothing', which is not among the columns"),
        ("fit acme.csv --model gauss", "unknown model"),
        ("fit acme.csv --seed -1", "--seed must"),
        ("fit acme.csv --save ./acme.csv", "would overwrite the input"),
        ("simulate acme.csv -o acme.csv", "would overwrite the input"),
        ("fit acme.csv --plot a.png --save a.png", "would overwrite"),
        ("fit acme.csv --plot a.doc", "must end in"),
        ("fit acme.csv --plot nowhere/a.png", "no such folder"),
        ("fit --dataset acme --observed acme,market", "--observed must"),
        ("risk acme.csv", "needs --event"),
        ("risk acme.csv --model frank --probability market>=0", "COLUMN>LOW"),
        ("risk acme.csv --model frank --period 5 --distribution wobbly", "scipy.stats"),
        ("fit acme.csv --model vine --knots 3", "unknown option 'knots'"),
        ("gof acme.csv", "needs --model"),
        ("gof acme.csv --model frank --resamples 0", "--resamples must"),
        ("compare acme.csv --jobs 0", "--jobs must"),
        ("simulate acme.csv --given market", "COLUMN=VALUE"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(command, message, run, tmp_path):
    before = (tmp_path / "acme.csv").read_bytes()
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (tmp_path / "acme.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("flag", "expected"),
    [("--help", "simulate"), ("risk --help", "--period"), ("--version", npgen.__version__)],
)
def test_starting_loads_no_heavy_library(flag, expected):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "npgen", *flag.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert expected in done.stdout
    assert "numpy" in loaded
    assert "scipy" not in loaded
    assert not loaded & {"cvxpy", "matplotlib", "pandas"}


def test_ties_and_capped_losses(run):
    def theta(command):
        return json.loads(run(f"fit {command} --model gumbel --json")[1])["params"]["theta"]

    assert theta("--dataset claims --no-survival") == pytest.approx(1.44, abs=0.005)
    assert (
        theta("--dataset pima --ties midrank") == pytest.approx(1.160769, abs=1e-5) != theta("--dataset pima")
    )


@pytest.mark.parametrize(
    ("suffix", "reader", "n"),
    [  # 66,000 rows are more than one chunk
        ("json", pd.read_json, 66_000),
        ("tsv", pd.read_table, 66_000),
        ("csv", pd.read_csv, 66_000),
        ("xlsx", pd.read_excel, 100),
    ],
)
def test_rows_are_written_as_their_name_says(run, acme, suffix, reader, n):
    acme.set_axis(["=cmd()", "plain"], axis=1).to_csv("formula.csv")
    expected = npgen.simulate(npgen.fit(npgen.read_table("formula.csv"), "frank"), n, rng=0)
    assert run(f"simulate formula.csv --model frank -n {n} -o out.{suffix}")[0] == 0
    assert_allclose(reader(f"out.{suffix}"), expected, atol=1e-9)


def test_a_workbook_holds_every_chunk_under_one_header_that_is_no_formula(tmp_path):
    rows = pd.DataFrame({"=cmd()": [0.5, 1.5, 2.5], "plain": [3.5, 4.5, 5.5]})
    write_rows(Namespace(output=str(tmp_path / "out.xlsx"), json=False), lambda: iter([rows[:2], rows[2:]]))
    pd.testing.assert_frame_equal(pd.read_excel(tmp_path / "out.xlsx"), rows)


def test_rows_that_a_format_cannot_hold_are_refused(run):
    assert "can be written as" in run("simulate acme.csv -o out.parquet")[2]
    assert "a sheet holds" in run("simulate acme.csv -n 2000000 -o out.xlsx")[2]


def launch(arguments, folder, **streams):
    command = [sys.executable, "-m", "npgen", *f"{arguments} --dataset acme --model frank".split()]
    return subprocess.run(
        command, cwd=folder, env=os.environ | {"MPLBACKEND": "module://not.there"}, **streams
    )


def test_files_are_written_with_a_foreign_backend_and_no_reader(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    assert launch("fit --save a.json --plot a.png", tmp_path, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_full_disk_is_one_line(tmp_path):
    with open(os.devnull) as unwritable:
        done = launch("simulate", tmp_path, stdout=unwritable, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot write the output" in done.stderr


@pytest.mark.parametrize(("error", "status", "lines"), [("KeyboardInterrupt", 130, 0), ("MemoryError", 1, 1)])
def test_an_early_interrupt_or_too_little_memory_gives_no_traceback(error, status, lines, tmp_path):
    (tmp_path / "numpy.py").write_text(f"raise {error}")
    done = launch("fit", tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (status, lines)


def test_risk_of_storms_speaks_in_years(run):
    series = npgen.datasets.load("seattle")[["precipitation", "wind"]]
    series.to_csv("weather.csv")
    storms = npgen.peaks(series, on="wind", quantile=0.9, gap="2D")
    expected = npgen.return_period(npgen.fit(storms, "frank"), [20, 7], interval=storms.attrs["interval"])
    asked = "--model frank --event precipitation=20,wind=7 --peaks WIND --quantile 0.9 --gap 2D --resamples"
    result = json.loads(run(f"risk weather.csv --time date {asked} 0 --json")[1])
    assert result["answers"][0]["value"] == pytest.approx(expected)
    assert result["storms"]["count"] == len(storms)
    status, out, err = run(f"risk weather.csv --time date {asked} 19 --block year --plot storms.png")
    assert (status, "in years" in out, "4 blocks" in err) == (0, True, True)
    for flags, cause in [
        (f"{asked} 0", "need a date for every row, and this record's index has none; use --time"),
        (f"--time date {asked} 0 --interval 2", "--interval does not apply"),
        ("--event wind=7 --kind or --model frank --gap 2D", "without --peaks"),
        ("--event wind=7 --kind or --model frank --block month", "needs the rows' dates"),
    ]:
        assert cause in run(f"risk weather.csv {flags}")[2]


def test_risk(run):
    questions = "--event berlin=6,wrightstown=20 --probability wrightstown>20 --given 5<berlin<=7 --period 20"
    command = f"risk --dataset fox --model gumbel --distribution genextreme --kind and {questions}"
    answers = json.loads(run(f"{command} --resamples 39 --json --plot risk.png")[1])["answers"]
    fox = npgen.datasets.load("fox")
    fit = npgen.fit(fox, "gumbel")
    laws = npgen.fit_margins(fox, "genextreme")
    expected = [
        npgen.return_period(fit, [6, 20], kind="and", margins=laws),
        npgen.probability(fit, {1: (20, None)}, given={0: (5, 7)}, margins=laws),
        *npgen.design_event(fit, 20, kind="and", margins=laws).iloc[0],
    ]
    assert_allclose([row["value"] for row in answers], expected, rtol=1e-3)
    assert all(row["low"] < row["value"] < row["high"] for row in answers)
    assert "P(wrightstown>20 | 5<berlin<=7)" in run(f"{command} --resamples 0")[1]


@pytest.mark.parametrize("name", ["a\r=1+1", "a;=1+1", "a\t=1+1", 'a"b'])
def test_a_name_that_a_spreadsheet_could_split_is_quoted(name, run):
    npgen.save(npgen.fit(npgen.datasets.load("acme").set_axis([name, "b"], axis=1), "frank"), "fit.json")
    run("simulate fit.json -n 2 -o rows.csv")
    assert Path("rows.csv").read_bytes().startswith(b'"a')
    assert list(pd.read_csv("rows.csv")) == [name, "b"]
