import csv
import datetime
import gzip
import re
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal
from openpyxl.chart import BarChart

import npgen
from npgen.io.reading.cells import read_sheet
from npgen.io.reading.numerals import parse
from npgen.io.reading.totals import totals_in

VALUES = [[1234.5, -0.25], [2000, 7], [3.125, 1e-3], [15, 8.5]]
CLEAN = "débit,rain\n1234.5,-0.25\n2000,7\n3.125,0.001\n15,8.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_column(heading, cells, text=CLEAN):
    return "".join(
        f"{cell},{line}\n" for cell, line in zip([heading, *cells], text.splitlines(), strict=True)
    )


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2000", '"2,000"'),
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("2000", "2.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1 234").replace("2000", "2\u202f000"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "signs and units": CLEAN.replace("-0.25", "\u22120.25").replace("2000", "$2000").replace("0.001", "0.1%"),
    "accounting minus": CLEAN.replace("-0.25", "(0.25)"),
    "excel hint": "sep=;\n" + EUROPEAN,
    "title": "Floods, by year, 1990\n\n" + CLEAN,
    "padded title": "Floods;\n;\n" + EUROPEAN,
    "preamble": "Station,1042\nRiver,Thames\n" + CLEAN,
    "comments": "# made in 2020, by hand\n# more, text\n" + CLEAN.replace("15,", "# aside\n15,"),
    "commented header": "# " + CLEAN.replace(",", " "),
    "units": CLEAN.replace("rain\n", "rain\n(m3/s),[mm]\n"),
    "dashes for units": CLEAN.replace("rain\n", "rain\n-,-\n"),
    "underlined header": CLEAN.replace("rain\n", "rain\n-----,----\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters on the data": CLEAN.replace("\n", ",\n").replace("rain,", "rain"),
    "footer": CLEAN + "\nSource: the river authority\n",
    "total": with_column("place", "abcd") + "Total,3252.625,15.251\n",
    "bars in labels": with_column("name", ["A|US", "B|US", "C|DE", "D|DE"]),
    "a firm named Total": with_column("firm", ["BP", "Total", "Eni", "Shell"]),
    "statistics above a total": with_column("place", "abcd") + "Mean,813.2,3.8\nYear,3252.625,15.251\n",
    "pandas index": with_column("", range(4)),
    "filtered index": with_column("Unnamed: 0", [3, 1, 9, 4]),
    "r row names": with_column("", ['"1"', '"2"', '"3"', '"4"'])[1:].replace(",", " "),
    "iso dates": with_column("when", [f"2020-01-0{i}" for i in range(1, 5)]),
    "dotted dates": with_column("when", [f"0{i}.01.2020" for i in range(1, 5)]),
    "compact dates": with_column("when", [20200103, 20200110, 20200117, 20200124]),
    "years": with_column("Year", [1990, 1992, 1993, 1997]),
    "text": with_column("place", ['"Ely, UK"', "York", "Bath", "Hull"]),
}


@pytest.mark.parametrize("kind", SAME)
def test_files_as_people_save_them(kind, read):
    table = read(SAME[kind])
    assert list(table) == ["débit", "rain"]
    assert_array_equal(table, VALUES)


@pytest.mark.parametrize("kind", ["comments", "units", "total", "pandas index", "years", "text", "iso dates"])
def test_what_is_assumed_or_set_aside_is_said(kind, read):
    with pytest.warns(npgen.FitWarning, match="set aside"):
        read(SAME[kind])


def test_no_header(read):
    with pytest.warns(npgen.FitWarning, match="no header"):
        assert_array_equal(read(CLEAN.partition("\n")[2]), VALUES)
    assert list(read(CLEAN.replace("débit,rain", "2019,2020"), header=True)) == ["2019", "2020"]


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "NULL", "-", ".", "#N/A", "None", "?"])
def test_missing_values(word, read):
    for cell, place in [("1234.5", 0), ("2000", 2), ("8.5", 7)]:
        assert np.flatnonzero(read(CLEAN.replace(cell, word)).isna()).tolist() == [place]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2000", "lots"), "line 3, column 'débit': 'lots'"),
        (CLEAN.replace("1234.5", "lots"), "line 2, column 'débit': 'lots'"),
        (CLEAN.replace("8.5", "lots"), "line 5, column 'rain': 'lots'"),
        (CLEAN.replace("15,8.5", "lots,8.5"), "line 5, column 'débit': 'lots'"),
        (CLEAN.replace("2000,7", "débit,rain"), "line 3"),
        (CLEAN.replace("2000", "~5"), "line 3"),
        (CLEAN.replace("3.125", "3,125"), "line 4 has 3 cells"),
        (CLEAN.replace("2000,7", "2000"), "line 3 has 1 cells"),
        (CLEAN.replace("2000", '"2000'), "line 3 opens a quotation"),
        (EUROPEAN.replace("3,125", "3.12"), "line 4"),
        ("a;b\n1.234;2\n987;3\n5.100;9\n", "line 2.*'1.234'.*decimal="),
        ("a\tb\n1,234\t2\n987\t3\n5,100\t9\n", "line 2.*'1,234'.*decimal="),
        (CLEAN.replace("rain", "débit"), "two columns are named"),
        (CLEAN.replace("rain", "2020"), "header=1"),
        ("a,b\n1,5,2,25\n3,5,4,75\n5,5,6,25\n", "2 names, but the rows have 4"),
        ("peak flow  rain\n1.5 2.5\n3.5 4.5\n", "3 names, but the rows have 2"),
        ("", "empty"),
        ("a,b\n", "no numbers"),
        (bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0 and more", "save it as xlsx"),
        (b"PK\x03\x04 and more", "not a readable xlsx"),
    ],
)
def test_what_cannot_be_read_names_its_cause(content, message, read):
    with pytest.raises(npgen.InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    ambiguous = "a;b\n1.234;2\n987;3\n5.100;9\n"
    assert read(ambiguous, decimal=",").a.tolist() == [1234, 987, 5100]
    assert read(ambiguous, decimal=".").a.tolist() == [1.234, 987, 5.1]
    assert list(read(CLEAN.replace("débit", "průtok").encode("cp1250"), encoding="cp1250")) == [
        "průtok",
        "rain",
    ]
    assert read(SAME["years"], columns=["RAIN", "year"]).iloc[0].tolist() == [-0.25, 1990]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    path = tmp_path / "table.xlsx"
    for row in [
        ["Floods"],
        [],
        [None, "date", "débit", "rain"],
        *([None, datetime.date(2020, 1, 1), *r] for r in VALUES),
    ]:
        book.active.append(row)
    book.create_sheet("notes").append(["by hand"])
    book.save(path)
    assert_array_equal(npgen.read_table(path), VALUES)
    book.copy_worksheet(book.active)["C5"] = "lots"
    book.save(path)
    assert_array_equal(npgen.read_table(path, sheet="Sheet"), VALUES)
    with pytest.raises(npgen.InputError, match="sheet="):
        npgen.read_table(path)
    with pytest.raises(npgen.InputError, match="line 5, column 'débit'"):
        npgen.read_table(path, sheet=2)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([",.3f", "e", ".17g"]))
def test_formatted_numbers_are_parsed(value, style):
    text = format(value, style)
    assert (
        parse(text, ".")
        == parse(text.translate(str.maketrans(",.", ".,")), ",")
        == float(text.replace(",", ""))
    )


def workbook(path, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in [["débit", "rain"], *rows]:
        book.active.append(row)
    change(book)
    book.save(path)
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as source:
        parts = {name: re.sub(old, new, source.read(name)) for name in source.namelist()}
    with zipfile.ZipFile(path, "w") as target:
        for name, content in parts.items():
            target.writestr(name, content)


def test_formulas_need_their_results(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [*VALUES, ["=1+2", "=1+2"]])
    for result in (rb"<v/>", rb"<v>0</v>"):
        rewrite(path, rb"<v ?/>|<v></v>", result)
        with pytest.raises(
            npgen.InputError, match=r"line 6, column 'débit'.*never calculated.*save it again"
        ):
            npgen.read_table(path)
    rewrite(path, rb"<v>0</v>", rb"<v>3</v>")
    assert_array_equal(npgen.read_table(path), [*VALUES, [3, 3]])
    path = workbook(path, [[*row, "=1+2"] for row in VALUES], lambda book: book.active.cell(1, 3, "sum"))
    assert_array_equal(npgen.read_table(path, columns=["débit", "rain"]), VALUES)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_never_chosen(state, tmp_path):
    def hide_a_table(book):
        old = book.create_sheet("old", 0)
        old.sheet_state = state
        book.active = 1
        for row in [["x", "y"], *np.eye(5, 2).tolist()]:
            old.append(row)

    assert_array_equal(npgen.read_table(workbook(tmp_path / "a.xlsx", VALUES, hide_a_table)), VALUES)
    with pytest.raises(npgen.InputError, match=r"no visible sheet.*'old'"):
        npgen.read_table(workbook(tmp_path / "a.xlsx", [], hide_a_table))
    assert list(npgen.read_table(tmp_path / "a.xlsx", sheet="old")) == ["x", "y"]


def test_a_far_styled_cell_adds_no_cells(tmp_path):
    def style(book):
        book.active["XFD2"].number_format = book.active["A1000000"].number_format = "0.0"

    sheet = read_sheet(workbook(tmp_path / "a.xlsx", VALUES, style).read_bytes(), None, None, None)
    assert [row.cells for row in sheet.rows[1:]] == VALUES


def test_long_numbers_as_headings_and_a_workbook_of_charts(tmp_path):
    def only_a_chart(book):
        book.create_chartsheet().add_chart(BarChart())
        book.remove(book["Sheet"])

    path = workbook(tmp_path / "a.xlsx", [[1234567, 1234568], *VALUES])
    assert list(npgen.read_table(path, header=2)) == ["1234567", "1234568"]
    with pytest.raises(npgen.InputError, match="only charts"):
        npgen.read_table(workbook(path, [], only_a_chart))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "note", ["see\n#2 gauge", "ends a line\n", '\n\n# a ""b"", c;\n', "x, y; z\n" * 20_000], ids=range(4)
)
def test_quoted_cells_of_many_lines(note, delimiter, read):
    rows = zip(CLEAN.replace(",", delimiter).splitlines(), [note, "a", note, "b", note], strict=True)
    table = read("".join(f'{line}{delimiter}"{cell}"\n' for line, cell in rows))
    assert list(table) == ["débit", "rain"]
    assert_array_equal(table, VALUES)


def test_ditto_marks_that_swallow_a_row_are_noticed(read):
    with pytest.raises(npgen.InputError, match="stray quote"):
        read(CLEAN.replace("\n", ",x\n").replace("7,x", '7,"').replace("0.001,x", '0.001,"'))


def test_memory_follows_the_size_of_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~data.csv").write_text(CLEAN, encoding="utf-8")
    with open("vast.csv", "wb") as file:
        file.truncate(2**30 + 1)
    assert_array_equal(npgen.read_table("~data.csv"), VALUES)
    tracemalloc.start()
    npgen.read_table("~data.csv")
    with pytest.raises(npgen.InputError, match="larger than the limit"):
        npgen.read_table("vast.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22


def test_a_nul_after_a_word_is_padding_and_any_other_is_placed(tmp_path):
    path = tmp_path / "padded.csv"
    rows = "".join(f"site,{i}.5,{i % 3}.25\n" for i in range(12))
    path.write_text("name,a,b\n" + rows.replace("site", "site\0\0", 2))
    assert npgen.read_table(path).shape == (12, 2)
    path.write_text("name,a,b\n" + rows.replace("3.5", "3.5\0"))
    with pytest.raises(npgen.InputError, match="line 5 holds the control character"):
        npgen.read_table(path)


PLOTS = pd.DataFrame(
    np.random.default_rng(0).gamma(5, 4, (24, 2)).round(1), [f"plot {i}" for i in range(24)], ["a", "b"]
)


def summed(rows, name):
    return rows.sum().round(1).to_frame(name).T


@pytest.mark.parametrize(
    "parts",
    [
        [summed(PLOTS, "Yhteensä"), PLOTS],
        [PLOTS, summed(PLOTS, "")],
        [PLOTS[:9], summed(PLOTS[:9], "north"), PLOTS[9:], summed(PLOTS[9:], "south"), summed(PLOTS, "all")],
        [summed(PLOTS, "all"), summed(PLOTS[:9], "north"), PLOTS[:9], summed(PLOTS[9:], "south"), PLOTS[9:]],
        [summed(PLOTS, "all"), PLOTS[:9], summed(PLOTS[:9], "north"), PLOTS[9:], summed(PLOTS[9:], "south")],
        [PLOTS, summed(PLOTS, "as if rounded later") + 0.1],
        [PLOTS, PLOTS.agg(["mean"]).set_axis(["Mittel"])],
        [PLOTS, PLOTS.describe()],
        [PLOTS, PLOTS.agg(["mean", "std"]).set_axis(["Mean", "SD"]), PLOTS.max().to_frame("95% CI").T + 7],
        [PLOTS, PLOTS.agg(["std"]).set_axis(["Écart-type"])],
        [PLOTS, PLOTS.agg(["mean", "var", "skew"]).set_axis(["Mean", "Varianz", "Schiefe"])],
        [PLOTS, PLOTS.agg(["mean", "sum"]).set_axis(["Moyenne", "Somme"])],
        [PLOTS, PLOTS.agg(["count", "sum", "max", "median", "std"]).set_axis(list("vwxyz"))],
        [PLOTS[:9], summed(PLOTS[:9], "a"), PLOTS[9:], summed(PLOTS[9:], "b"), summed(PLOTS, "c") / 24],
    ],
)
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_a_total_is_known_by_its_sums(parts, style, read):
    with pytest.warns(npgen.FitWarning, match="total"):
        assert_array_equal(read(pd.concat(parts).round(1).to_csv(**style)), PLOTS)


@pytest.mark.parametrize("labels", [["ND", "SD"], ["Partial", "Total"], ["Good", "Average"], ["min", "max"]])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_category_is_no_statistic(labels, is_sorted, read):
    rng = np.random.default_rng(0)
    kinds = np.repeat(labels, 150) if is_sorted else np.append(rng.choice(labels, 299), labels[1])
    table = pd.DataFrame(rng.lognormal(3, 1, (300, 2)).round(1), pd.Index(kinds, name="kind"), ["a", "b"])
    assert_array_equal(read(table.to_csv()), table)


def test_rows_after_a_mean_are_refused_as_unclear(read):
    parts = [PLOTS[:-3], PLOTS[:-3].agg(["mean"]).round(1), PLOTS[-3:]]
    with pytest.raises(npgen.InputError, match="not clear whether line 26 is data"):
        read(pd.concat(parts).to_csv())


@pytest.mark.parametrize(("decimals", "step"), [(0, 1), (1, 1), (3, 1), (0, 0.25)])
def test_no_row_of_data_passes_for_a_total(decimals, step):
    rng = np.random.default_rng(0)
    for draw in (
        rng.normal,
        rng.lognormal,
        lambda **size: 9 * rng.pareto(1, **size) * (rng.random(**size) < 0.3),
    ):
        tables = [draw(size=(rng.choice([10, 100, 2000]), rng.choice([1, 2, 4]))) for _ in range(200)]
        assert not any(
            totals_in(step * table.round(decimals), np.zeros(len(table), bool)).any() for table in tables
        )


@pytest.mark.parametrize("cells", [["1.6%", "1.3", "2.5%", "0"], ["1.6", "1.8%", "2.5", "1.1"]])
def test_a_cell_that_differs_in_its_percent_sign_is_refused(cells, read):
    with pytest.raises(npgen.InputError, match=f"line 3, column 'fund': '{cells[1]}'"):
        read(with_column("fund", cells))


def test_a_hash_begins_a_label_or_switches_a_row_off(read):
    assert_array_equal(read(with_column("plot", ["#101", "#2 Oil", "B7", "#104"])), VALUES)
    assert_array_equal(read(CLEAN + "#17,2.5\n"), VALUES)


@pytest.mark.parametrize("index", ["Date", None])
def test_two_levels_of_columns_are_joined(index, read):
    columns = pd.MultiIndex.from_product([["Close", "Volume"], ["A", "B"]], names=["Price", "Ticker"])
    table = pd.DataFrame(np.c_[PLOTS, PLOTS[::-1]], pd.date_range("2024", periods=24, name=index), columns)
    found = read(table.to_csv())
    assert list(found) == ["Close A", "Close B", "Volume A", "Volume B"]
    assert_array_equal(found, table)


def test_two_tables_are_refused_until_a_header_chooses(read):
    content = f"Monthly\n{CLEAN}\nYearly\na,b,c\n1.5,2,3\n7.5,5,6\n"
    with pytest.raises(npgen.InputError, match=r"two tables, on lines 2 to 6, 9 to 11.*header=2"):
        read(content)
    assert_array_equal(read(content, header=2), VALUES)
    assert read(content, header=9).a.tolist() == [1.5, 7.5]


def test_too_many_rows_are_refused_and_no_limit_of_python_is_changed(read):
    limit = csv.field_size_limit()
    with pytest.raises(npgen.InputError, match="limit of 5,000,000 rows"):
        read(gzip.compress(b"1,2\n" * 6_000_000, 1))
    read(with_column("note", ["x" * 2 * limit] * 4))
    assert csv.field_size_limit() == limit


def test_decimal_commas_in_every_cell_between_spaces(read):
    assert read("a b\n1,5 2,5\n3,1 4,7\n2,2 9,1\n").b.tolist() == [2.5, 4.7, 9.1]


def test_a_code_needs_no_percent_sign(read):
    assert (
        read(with_column("fund", ["1.5%", "2%", "-9999", "1%"]), missing_values=-9999).fund.isna().sum() == 1
    )


def test_a_second_table_whose_header_is_years(read):
    table = "site,2020,2021\nA,1.5,2.5\nB,3.1,4.7\nC,2.2,9.1\n"
    assert read(f"{table}\n{table}", header=1).shape == (3, 2)
