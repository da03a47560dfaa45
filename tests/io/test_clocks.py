"""Dates with zones, weekdays and spans, and other files that once went wrong in silence."""

import gzip

import pandas as pd
import pytest

import npgen


@pytest.fixture
def read(tmp_path):
    def read(heading, *cells, **options):
        path = tmp_path / "data.csv"
        path.write_text("\n".join([f"{heading};x", *(f"{cell};{i}.5" for i, cell in enumerate(cells))]))
        return npgen.read_table(path, time=heading.split(";"), **options).index

    return read


@pytest.mark.parametrize(
    ("text", "instant"),
    [
        ("2024-01-13 12:00 UTC+01:00", "2024-01-13 11:00"),
        ("13 Jan 2024 12:00 GMT-3", "2024-01-13 15:00"),
        ("Sat, 13 Jan 2024 12:00:00 +0530", "2024-01-13 06:30"),
        ("2024-01-13T12:00:00.5Z", "2024-01-13 12:00:00.5"),
        ("Sat Jan 13 2024 12:00:00 GMT+0100 (CET)", "2024-01-13 11:00"),
        ("Sat Jan 13 15:00:00 GMT+01:00 2024", "2024-01-13 14:00"),
        ("20240113T120000Z", "2024-01-13 12:00"),
        ("1/13/2024 1:00 PM -05:00", "2024-01-13 18:00"),
        ("2024-01-13 00:00-10:00", "2024-01-13 10:00"),
    ],
)
def test_an_offset_gives_the_instant(read, text, instant):
    assert read("when", text, text)[0] == pd.Timestamp(instant, tz="UTC")


def test_offsets_may_change_with_the_season(read):
    assert list(
        read("when", "1/13/2024 1:00 PM -05:00", "7/13/2024 1:00 PM -04:00").tz_convert("UTC").hour
    ) == [18, 17]


@pytest.mark.parametrize("text", ["Mon 05/02/2024", "Monday, 5.2.2024", "00:00 05/02/2024"])
def test_the_day_comes_first_after_a_weekday_or_a_clock(read, text):
    assert read("when", text, text, dayfirst=True)[0] == pd.Timestamp("2024-02-05")
    with pytest.raises(npgen.InputError, match="day or the month first"):
        read("when", text, text)


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("day;hour", ["2024-01-13;09:00-10:00", "2024-01-13;10:00-11:00"], "span of time"),
        ("when", ["2024-01-13 09:00-10:00", "2024-01-14 09:00-10:00"], "span of time"),
        ("when", ["2024-01-13 09:00+01:00", "2024-01-14 09:00"], "has no offset"),
        ("when", ["2024-01-13 09:00 est", "2024-01-14 09:00 est"], "names its time zone"),
        ("when", ["2024-01-13 09:00-09:00", "2024-01-14 09:00-09:00"], "span of time"),
        ("day;hour", ["2024-01-13;18:00-06:00", "2024-01-14;18:00-06:00"], "span of time"),
        ("when", ["Lun 05/02/2024", "Mar 06/02/2024"], "begin it with the date"),
    ],
)
def test_what_is_unclear_is_refused(read, heading, cells, cause):
    with pytest.raises(npgen.InputError, match=cause):
        read(heading, *cells)


def test_a_usgs_file_keeps_its_zone_across_the_autumn_change(tmp_path):
    clocks = [("00:30", "EDT"), ("01:30", "EDT"), ("01:30", "EST"), ("02:30", "EST")]
    rows = [f"USGS\t0164\t2023-11-05 {clock}\t{zone}\t{i}.5\tA" for i, (clock, zone) in enumerate(clocks)]
    header = ["agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd", "5s\t15s\t20d\t6s\t14n\t10s"]
    (tmp_path / "flow.rdb").write_text("\n".join([*header, *rows]))
    index = npgen.read_table(tmp_path / "flow.rdb", time="datetime").index
    assert list(index) == list(pd.date_range("2023-11-05 04:30", periods=4, freq="h", tz="UTC"))


def test_a_gzipped_file(tmp_path):
    packed = gzip.compress(b"a,b\n1.5,2\n3.5,4\n")
    (tmp_path / "data.csv.gz").write_bytes(packed)
    assert npgen.read_table(tmp_path / "data.csv.gz").a.tolist() == [1.5, 3.5]
    (tmp_path / "data.csv.gz").write_bytes(packed[:-9])
    with pytest.raises(npgen.InputError, match="cannot unpack"):
        npgen.read_table(tmp_path / "data.csv.gz")


def test_a_number_with_a_unit_is_no_date(tmp_path):
    (tmp_path / "data.csv").write_text("a,lag\n1.5,5.0 min\n3.5,7.5 min\n")
    with pytest.warns(npgen.FitWarning, match=r"'lag' \(text\)"):
        npgen.read_table(tmp_path / "data.csv")
