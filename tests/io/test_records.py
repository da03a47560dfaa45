"""Records as agencies and laboratories write them."""

import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import npgen
from npgen.cli import main

RECORDS = Path(__file__).parents[1] / "data" / "records"


def text_of(name):
    return (RECORDS / name).read_text(encoding="utf-8")


def test_a_buoys_file():
    with pytest.warns(npgen.FitWarning, match=r"'YY' \(dates\), 'MM' \(dates\).*'mm' \(dates\)"):
        table = npgen.read_table(RECORDS / "buoy.txt")
    expected = np.genfromtxt(RECORDS / "buoy.txt", usecols=(5, 6))
    assert_frame_equal(table, pd.DataFrame(expected, columns=["WSPD", "WVHT"]))
    assert (len(table), table.isna().sum().sum()) == (40, 2)
    with pytest.raises(npgen.InputError, match=r"'WVHT' holds 99 in 2 of its rows.*missing_values=\[99\]"):
        npgen.read_table(RECORDS / "buoy-coded.txt")
    as_data = npgen.read_table(RECORDS / "buoy-coded.txt", missing_values=[])
    assert as_data.WVHT.max() == 99
    assert npgen.fit(as_data, "frank").n == 40
    assert_frame_equal(npgen.read_table(RECORDS / "buoy-coded.txt", missing_values=99), table)


def test_no_break_spaces_between_the_columns(read):
    assert_frame_equal(
        read(text_of("buoy.txt").replace(" ", "\u00a0")), npgen.read_table(RECORDS / "buoy.txt")
    )


def test_a_buoy_with_idle_sensors_and_a_gap_in_its_first_row(read):
    rows = "2021 03 01 00 50 MM MM MM\n2021 03 01 01 50 7.1 MM 1.25\n2021 03 01 02 50 8.5 MM MM\n"
    table = read("#YY MM DD hh mm WSPD VIS WVHT\n#yr mo dy hr mn m/s nmi m\n" + rows)
    assert table.fillna(0).to_dict("list") == {"WSPD": [0, 7.1, 8.5], "WVHT": [0, 1.25, 0]}


def test_a_buoys_older_file_has_one_header_and_short_years(read):
    content = "YY MM DD hh WSPD WVHT\n96 01 01 00 7.5 1.25\n96 01 01 01 8.5 1.5\n96 01 01 02 6.5 1.0\n"
    assert list(read(content)) == ["WSPD", "WVHT"]
    assert read(content, time=["YY", "MM", "DD", "hh"]).index[1] == pd.Timestamp("1996-01-01 01:00")


def test_headings_that_only_look_like_times_or_units_are_data(read):
    assert list(read("mm,hr,T\n3,17,2.5\n1,12,1.5\n7,19,3.5\n")) == ["mm", "hr", "T"]
    assert list(read("year,month,day,mm\n2020,1,1,3\n2020,1,2,0\n2020,1,3,7\n")) == ["mm"]


def test_annual_peaks():
    table = npgen.read_table(RECORDS / "peaks.rdb")
    expected = pd.read_csv(RECORDS / "peaks.rdb", sep="\t", skiprows=[0, 1, 3])[["peak_va", "gage_ht"]]
    assert_frame_equal(table, expected.astype(float))
    assert len(table) == 40


def test_peaks_that_were_edited_in_a_spreadsheet(read):
    lines = text_of("peaks.rdb").splitlines()[2:]
    lines[0] = lines[0].replace("_", " ").title()
    table = read("".join(f"{line}\tseen\n" for line in lines))
    assert (list(table), len(table)) == (["Peak Va", "Gage Ht"], 40)


PEAKS = (
    "# a gauge\n"
    "agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\tyear_last_pk\n"
    "5s\t15s\t10d\t6s\t8s\t33s\t8s\t27s\t4s\n"
    "USGS\t00000001\t1913-03-00\t\t91000\t7,Bd\t24.5\t\t1850\n"
    "USGS\t00000001\t1940-04-01\t\t5100\n"
    "USGS\t00000001\t1941-04-06\t21:30\t200\t4,6\t3.25\t2\n"
    "USGS\t00000001\t1942-03-10\t\t2260\t6\t9.5\n"
)


def test_peaks_with_short_rows_and_codes(read):
    with pytest.warns(npgen.FitWarning) as record:
        table = read(PEAKS, time=["peak_dt", "peak_tm"])
    assert list(table) == ["peak_va", "peak_va_detected", "gage_ht"]
    assert table.peak_va.tolist() == [91000, 5100, 200, 2260]
    assert table.peak_va_detected.tolist() == [1, 1, 0, 1]
    assert table.index[[0, 2]].tolist() == [pd.Timestamp("1913-03-01"), pd.Timestamp("1941-04-06 21:30")]
    said = " ".join(str(warning.message) for warning in record)
    assert "lines [4] have code 7" in said
    assert "day of 00" in said


def test_daily_values_with_ice_and_qualifiers(read):
    head = "agency_cd\tsite_no\tdatetime\t1_00060\t1_00060_cd\t2_00065\t2_00065_cd\n"
    head += "5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
    rows = ["Ice\tP\t1.5\tA", "12\tA:e\t1.25\tA", "5\tA:<\t1.0\tA"]
    with pytest.warns(npgen.FitWarning, match="Ice in '1_00060'"):
        table = read(head + "".join(f"USGS\t01\t2020-01-0{i}\t{row}\n" for i, row in enumerate(rows, 1)))
    assert table.fillna(0).values.tolist() == [[0, 1, 1.5], [12, 1, 1.25], [5, 0, 1]]


@pytest.mark.parametrize(
    "header", ["r_lead,lead,r_zinc,zinc", "Lead remark,lead,ZINC_qual,zinc", "R01049,P01049,R01090,P01090"]
)
def test_remarks_in_columns_of_their_own(header, read):
    content = text_of("remarks.csv").replace("r_lead,lead,r_zinc,zinc", header)
    table = read(content)
    inline = npgen.read_table(RECORDS / "remarks-inline.csv")
    np.testing.assert_array_equal(table, inline)
    assert npgen.fit(table, "clayton").params == npgen.fit(inline, "clayton").params
    np.testing.assert_array_equal(read(content, columns=list(table)[2]), inline.iloc[:, 2:])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "r_lead,lead,r_zinc",
            "remark,lead,note",
            r"'remark' holds remarks.*unclear which of \['lead', 'zinc'\]",
        ),
        ("r_lead,", "lead or zinc,", "unclear"),
        (",2.31,,", ",2.31,>,", "line 3, column 'zinc'.*censored from above"),
        (",2.31,,1.98", ",2.31,ND,", "line 3, column 'zinc'.*gives no detection limit"),
    ],
)
def test_remarks_that_cannot_be_read(old, new, message, read):
    with pytest.raises(npgen.InputError, match=message):
        read(text_of("remarks.csv").replace(old, new, 1))


def test_a_state_is_no_remark(read):
    assert list(read("state,a,b\nND,1.5,2\nSD,2.5,1\nND,0.5,7\n")) == ["a", "b"]


def test_rain_with_traces_and_a_code():
    with pytest.warns(npgen.FitWarning, match="a trace was read as 0 in 2 of the rows of 'north'"):
        table = npgen.read_table(RECORDS / "rain.csv", time="day", missing_values=[-9999])
    assert table.isna().sum().tolist() == [0, 2]
    assert table.north["2021-03-15"] == 0
    assert table.index.equals(pd.date_range("2021-03-01", periods=40))


def test_a_first_row_of_traces_is_no_header(read):
    table = read("day,a,b\n2021-03-01,T,T\n2021-03-02,1.5,T\n2021-03-03,2.5,0.5\n2021-03-04,1,2\n")
    assert table.to_dict("list") == {"a": [0, 1.5, 2.5, 1], "b": [0, 0, 0.5, 2]}


def test_missing_values_may_be_words_and_have_any_spelling(read):
    content = "a;b\nM;M\n1,5;-99,90\n-99,9;2,5\n3,5;4,5\n"
    assert read(content, missing_values=["M", "-99.9"]).isna().sum().tolist() == [2, 2]
    with pytest.raises(npgen.InputError, match="missing_values must be numbers or words"):
        read(content, missing_values={"a": -99.9})


@pytest.mark.parametrize(
    ("law", "code"),
    [
        (stats.gamma(2), 99.0),
        (stats.gamma(2), -99.9),
        (stats.norm(10, 8), -99.9),
        (stats.norm(10, 8), -999),
        (stats.norm(0, 25), -99.99),
        (stats.lognorm(1, scale=5000), -9999),
        (stats.uniform(0, 360), 999),
        (stats.norm(1013, 8), 9999),
        (stats.randint(1, 6), 99),
        (stats.norm(), 1e20),
    ],
)
@pytest.mark.parametrize("count", [1, 150])
def test_a_code_is_named_wherever_data_come_in(law, code, count):
    x = law.ppf(npgen.Gumbel(2).rvs(200, 0)).astype(np.float32)
    x[:count, 1] = code
    for call in (partial(npgen.fit, model="gumbel"), npgen.fit_margins):
        with pytest.raises(npgen.InputError, match=re.escape(f"holds {code:g} in {count} of its rows")):
            call(x)
    assert npgen.fit(x, "gumbel", missing_values=[]).n == 200
    assert npgen.fit(x, "gumbel", missing_values=code, missing="drop").n == 200 - count


def test_several_codes_in_one_column():
    with pytest.raises(npgen.InputError, match=re.escape("missing_values=[99.9, 99, -999]")):
        npgen.fit_margins(np.append(stats.gamma(2).rvs(100, 0), [99, 99.9, -999]))


@pytest.mark.parametrize("seed", range(10))
def test_caps_and_scores_are_no_codes(seed):
    u = npgen.Gumbel(2).rvs(300, seed)
    losses = np.minimum(stats.lognorm(1.6, scale=30_000).ppf(u[:, 0]), 999_999)
    scores = np.minimum(stats.norm(65, 9).ppf(u[:, 1]).round(), 98)
    scores[u[:, 1].argmax()] = 99
    assert npgen.fit(np.c_[losses, scores], "gumbel").warnings == ()


def test_the_command_line_names_its_flags(capsys):
    command = ["fit", "--model", "gumbel", "--json"]
    assert main([*command, str(RECORDS / "rain.csv")]) == 2
    assert "--missing-values -9999 if it is one, or --missing-values none" in capsys.readouterr().err
    assert main([*command, str(RECORDS / "rain.csv"), "--missing-values", "none"]) == 0
    capsys.readouterr()
    flags = ["--missing", "drop", "--time", "day", "--missing-values", "-9999,-99.9"]
    assert main([*command, *flags, str(RECORDS / "rain.csv")]) == 0
    assert json.loads(capsys.readouterr().out)["dropped"] == 2
    assert main([*command, str(RECORDS / "buoy.txt"), "--time", "YY,MM,DD,hh,mm"]) == 2
    assert "row 2021-03-01 15:50:00" in capsys.readouterr().err
