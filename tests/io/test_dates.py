"""The index that `read_table` makes of dates."""

import datetime
import warnings

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import npgen
from npgen.cli import main

DAYS = pd.DatetimeIndex(["2024-01-02", "2024-01-31", "2024-02-01", "2024-12-05"])
HOURS = DAYS + pd.to_timedelta([0, 9, 13, 23], "h") + pd.Timedelta("30min")


def dated(cells, header="when"):
    return f"{header},a,b\n" + "".join(f"{cell},{i * i}.5,{9 - i}.25\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%Y/%m/%d", '"%B %d, %Y"']
)
def test_every_way_to_write_a_date(form, read):
    with warnings.catch_warnings(action="error"):
        table = read(dated(DAYS.strftime(form)), time="When")
    assert (table.index.tolist(), table.index.name, list(table)) == (DAYS.tolist(), "when", ["a", "b"])
    assert list(read(dated(DAYS.strftime(form)))) == ["a", "b"]


@pytest.mark.parametrize(
    ("form", "header"),
    [
        ("%Y-%m-%dT%H:%M:%S", "when"),
        ("%d.%m.%Y %H:%M", "when"),
        ("%m/%d/%Y %I:%M %p", "when"),
        ("%d %m %Y %I:%M %p", "when"),
        ("%Y%m%d%H%M", "when"),
        ("%d/%m/%Y,%H:%M", "date,time"),
        ("%Y%m%d,%H%M", "date,time"),
        ("%Y,%m,%d,%H,%M", "p,q,r,s,t"),
        ("%d,%m,%Y,%H,%M", "day,month,year,hour,minute"),
    ],
)
def test_times_of_day_in_one_column_or_several(form, header, read):
    assert read(dated(HOURS.strftime(form), header), time=header.split(",")).index.tolist() == HOURS.tolist()


@given(st.lists(st.dates(datetime.date(1800, 1, 1), datetime.date(2200, 1, 1)), min_size=3), st.booleans())
def test_dates_are_right_or_refused_as_ambiguous(tmp_path_factory, days, dayfirst):
    path = tmp_path_factory.mktemp("dates") / "table.csv"
    path.write_text(
        dated(f"{d.day}/{d.month}/{d.year}" if dayfirst else f"{d.month}/{d.day}/{d.year}" for d in days)
    )
    assert npgen.read_table(path, time="when", dayfirst=dayfirst).index.date.tolist() == days
    if any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        assert npgen.read_table(path, time="when").index.date.tolist() == days
    else:
        with pytest.raises(npgen.InputError, match="dayfirst=True or dayfirst=False"):
            npgen.read_table(path, time="when")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1990", "1991", "1995"], "1995-01-01"),
        (["2001-02", "2002-03", "2012-13"], "2012-01-01"),
        (["2001-02", "2002-03", "2003-04"], "2003-01-01"),
        (["1990-01", "1990-02", "1990-03"], "1990-03-01"),
        (["2024-01-01 22:00", "2024-01-01 23:00", "2024-01-01 24:00"], "2024-01-02"),
        (["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], "2024-03-31 01:00Z"),
        (["30-Jan-58", "31-Jan-58", "01-Feb-58"], "1958-02-01"),
        (["30/12/99", "31/12/99", "01/01/00"], "2000-01-01"),
    ],
)
def test_coarse_short_and_zoned_dates(cells, expected, read):
    assert read(dated(cells), time="when").index[-1] == pd.Timestamp(expected)


def test_dayfirst_leaves_iso_dates_alone(read):
    assert read(dated(DAYS.strftime("%Y-%m-%d")), time="when", dayfirst=True).index.tolist() == DAYS.tolist()


def test_a_workbooks_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["stamp", "day", "clock", "compact", "a", "b"])
    for i, hour in enumerate(HOURS.to_pydatetime()):
        book.active.append([hour, hour.date(), hour.time(), int(f"{hour:%Y%m%d}"), i * i + 0.5, 2.5 - i])
    book.save(tmp_path / "a.xlsx")
    for time, expected in [("stamp", HOURS), (["day", "clock"], HOURS), ("day", DAYS), ("compact", DAYS)]:
        assert npgen.read_table(tmp_path / "a.xlsx", time=time).index.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (
            ["13/01/2024", "01/14/2024", "15/01/2024"],
            {},
            "line 3.*'01/14/2024' is not a date with the day first",
        ),
        (["01/01/2024", "13/01/2024", "15/01/2024"], {"dayfirst": False}, "line 3.*with the month first"),
        (["2024-02-28", "2024-02-30", "2024-03-01"], {}, "line 3.*'2024-02-30' is not a date"),
        (["2024-01-28", "2024-13-01", "2024-03-01"], {}, "line 3.*is not a date"),
        (["2024-02-28", "", "2024-03-01"], {}, "line 3.*is not a date"),
        (["2023Q3", "2023Q4", "2024Q1"], {}, "line 2.*is not a date"),
        (["24/01/30", "24/01/31", "24/02/01"], {}, "year first"),
        (["31 Jan", "1 Feb", "2 Feb"], {}, "line 2.*with a year"),
        (["45322", "45323", "45324"], {}, "line 2.*is not a date"),
        (["2024-01-01 10:00 EST"] * 3, {}, "time zone"),
        (["2024-01-01"] * 3, {"time": "day"}, "time names 'day'"),
        (["2024-01-01"] * 3, {"time": None, "dayfirst": True}, "name their column too"),
        (["2024"] * 3, {"time": ["when", "a"]}, "line 2, column 'a': '0.5' is no month"),
    ],
)
def test_what_is_no_date_is_refused(cells, options, message, read):
    with pytest.raises(npgen.InputError, match=message):
        read(dated(cells), **{"time": "when"} | options)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1, 1, 2], "dates repeat in 1 of the rows, first on line 4"),
        ([0, 2, 1, 3], "line 4 goes back"),
        ([3, 2, 1, 0], "run backwards"),
    ],
)
def test_dates_that_repeat_or_are_out_of_order_are_said(order, message, read):
    with pytest.warns(npgen.FitWarning, match=message):
        assert (
            read(dated(DAYS[order].strftime("%Y-%m-%d")), time="when").index.tolist() == DAYS[order].tolist()
        )


def test_the_command_line_asks_for_its_flag(tmp_path, capsys):
    rows = npgen.Gumbel(2).rvs(12, 0)
    (tmp_path / "a.csv").write_text(
        "when,a,b\n" + "".join(f"1/{i + 1}/2024,{a},{b}\n" for i, (a, b) in enumerate(rows))
    )
    command = ["fit", str(tmp_path / "a.csv"), "--model", "gumbel", "--time", "when"]
    assert main(command) == 2
    assert "pass --dayfirst or --no-dayfirst" in capsys.readouterr().err
    assert main([*command, "--dayfirst"]) == main([*command, "--no-dayfirst"]) == 0
