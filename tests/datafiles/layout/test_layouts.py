"""The table is found among whatever else a file holds, and a doubt stops the reading."""

import csv
import io
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quantab.datafiles.account import Account, LeftOut
from quantab.errors import QuantabError

FILES = Path(__file__).parents[2] / "fixtures" / "files"
EXPECTED = list(csv.DictReader((FILES / "expected.csv").read_text().splitlines()))
Y = [10.2, 9.8, 10.5, 10.1, 9.6, 10.9]
FRAME = pd.DataFrame({"x": [5, 3, 8, 1, 9, 4], "y": Y})


def rows(pattern, values=Y):
    return "".join(
        pattern.format(y=y, i=i, c=str(y).replace(".", ",")) + "\n" for i, y in enumerate(values, 1)
    )


def savetxt(**options):
    file = io.StringIO()
    np.savetxt(file, FRAME, **options)
    return file.getvalue()


REMEDIES = {
    "missing_999.csv": {"missing": ("-999.0",)},
    "foot_unlabelled_sum.csv": {"rows": range(2, 8)},
    "thousands_euro_tab.tsv": {"decimal": "comma"},
    "year_headers.csv": {"header": True},
    "ditto_marks.csv": {"quotes": False},
    "inch_quote.csv": {"quotes": False},
    "hidden_row.xlsx": {"skip_hidden": True},
    "metadata_above_bare.csv": {"rows": range(4, 99)},
}


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_the_collected_files(read_column, case):
    content, name = (FILES / case["file"]).read_bytes(), case["options"][9:] or None
    if remedy := REMEDIES.get(case["file"], {}):
        with pytest.raises(QuantabError, match="--"):
            read_column(content, name)
    found = read_column(content, name, **remedy)
    assert len(found.values) == int(case["n"])
    assert np.median(found.values) == pytest.approx(float(case["median"]))


CERTIFIED = """Reference data sets
Dataset Name:  Bars (Bars.dat)

File Format:   ASCII
               Certified Values  (lines 31 to 46)
               Data              (lines 61 to 66)

Reference:     Journal of Bars, 12, 1969, pp. 67-113.
Data:          1 Response Variable (y)
               1 Predictor Variable (x)
               6 Observations
Model:         y = B0 + B1*x + e

     Parameter          Estimate             Deviation
        B0        -0.262323073774029     0.232818234301152
        B1         1.00211681802045      0.429796848199937E-03
     R-Squared    0.999993745883712

Regression   1   4255954.13232369   4255954.13232369   5436385.54079785
Residual    34   26.6173985294224   0.782864662630069

"""
PROSE = """This is the file BARS.DAT     3/87
Strength of 6 bars, lots 1, 2 and 3
June 12, 1985
Number of observations             = 6
Number of variables per line image = 2
   1. Response variable = strength
   2. Factor 1 = bar (6 levels)
To read it:
   SKIP 25
   READ BARS.DAT Y X

"""

ORDINARY = {
    "R, tabs": (FRAME.set_axis(list("abcdef")).to_csv(sep="\t", index_label=False, quoting=2), "y"),
    "R, write.csv": ('"","y"\n' + rows('"{i}",{y}'), None),
    "R, write.csv2": ('"";"y"\n' + rows('"{i}";{c}'), None),
    "R, commas": ('"y"\n' + rows('"{i}",{y}'), "y"),
    "R, decimal commas": ('"x" "y"\n' + rows('"{i}" 3,5 {c}'), "y"),
    "NumPy": (savetxt(), "2"),
    "NumPy, names": (savetxt(header="run 7\nx,y", delimiter=",", footer="end"), "y"),
    "NumPy, names with commas": (savetxt(header="x, y"), "y"),
    "Markdown": ("| id | y |\n|---|--:|\n" + rows("| S{i} | {y} |"), None),
    "fenced": ("```csv\ny\n" + rows("{y}") + "```\n", None),
    "Minitab": ("C1-T\tC2\nbar\ty\n" + rows("S{i}\t{y}") + "S7\t*\n", None),
    "SPSS": ("\ufeffid;y\r\n" + rows("{i};{c}") + "7; \n", "y"),
    "Excel": ("Trial 7,,\n,,\n,id,y\n" + rows(",S{i},{y}") + ",,\n,,\n", None),
    "certified": (CERTIFIED + "Data:   y    x\n" + rows("   {y}   {i}"), "y"),
    "certified, by number": (CERTIFIED + "Data:   y    x\n\n" + rows("   {y}   {i}"), "1"),
    "certified, one column": (CERTIFIED + "Data: Y\n---------\n" + rows("  {y}"), None),
    "prose": (PROSE + "  Y    X\n-----------\n" + rows("{y:5} {i:3}"), "y"),
    "prose, one column": (PROSE + "  Y\n-----------\n" + rows("{y:5}"), None),
    "prose, no names": (PROSE + "-----------\n" + rows("{y:5} {i:3}"), "1"),
    "prose, long names": (PROSE + "Bar strength Bar\n-----------\n" + rows("{y:5} {i:3}"), "1"),
    "instrument": (
        "[Setup]\nModel,XR 200\nGain,4\n\n[Data]\ntime,y,state\ns,mV,\n" + rows("{i},{y},ok"),
        "2",
    ),
    "logger": ('"TOA5","site",1000\n"TIME","y"\n"TS","degC"\n' + rows('"2020-01-0{i}",{y}'), "y"),
    "units under spaces": ("t y\n(s) (mm)\n" + rows("{i} {y}"), "y"),
    "labels with spaces": ("site  y\n" + rows("Site {i} north  {y}"), "y"),
    "labels with a hash": ("id,y\n" + rows("#{i},{y}"), "y"),
    "a hash as a name": ("#,y\n" + rows("{i},{y}"), "y"),
    "a cell of two lines": ("y,note\n" + rows("{y},a").replace("8,a", '8,"b\nc"'), None),
    "inches": ("y,note\n" + rows('{y},{i}" pipe'), "y"),
    "ending in delimiters": ("id\ty\n" + rows("{i}\t{y}\t"), "y"),
    "a footnote": ("id,y\n" + rows("S{i},{y}") + "\nSource: book 7, page 3\n", None),
    "a footnote as wide": ("id x y\n" + rows("S{i} 2.5 {y}") + "\nSource: book 7\n", "y"),
    "South Dakota": ("state,y\n" + rows("S{i},{y}").replace("S6", "SD"), None),
    "in groups": (rows("A,{y}", Y[:2]) + "\n" + rows("B,{y}", Y[2:]), None),
    "no values at first": ("id,x,y\nS0,,\nS0,NA,\n" + rows("S{i},1.5,{y}"), "3"),
    "a title and no header": ("My results\n" + rows("S{i},{y}") + "S7,\n", "2"),
    "pandas, printed": (FRAME.to_string(), "y"),
    "doses": ("rat,0,10\n" + rows("R{i},{y},1.5"), "0"),
    "doses with units": ("5mg,10mg\n" + rows("1.5,{y}"), "2"),
    "a count first": ("id,y\n" + rows("S{i},{y}") + "n,6\nMean,10.18\n", None),
    "a total under a rule": ("id y\n" + rows("{i} {y}") + "-----\nTotal 61.1\n", "y"),
    "a declared code": ("# missing = -9999\ny\n" + rows("{y}") + "-9999.0\n", None),
    "notes over a header": ("Lot,4471\n\nid,y\n" + rows("S{i},{y}"), None),
    "a label with a hash": ("id,y\n" + rows("S{i},{y}").replace("S3", "#3 oil"), "y"),
    "a starred footnote": ("id  y\n" + rows("S{i}  {y}") + "* measured twice\n", "y"),
    "dates": ("day,y\n" + rows("0{i}.03.2020,{y}"), None),
}


@pytest.mark.parametrize(("content", "name"), ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_layout_needs_no_option(read_column, content, name):
    assert read_column(content, name).values == Y


TABLE, FIRST_SIX = "id,y\n" + rows("S{i},{y}"), {"rows": range(2, 8)}
DOUBTFUL = {
    "pandas, no names": (FRAME.set_axis([0, 1], axis=1).to_csv(), "3", {"header": True}),
    "a mean with no label": (TABLE + ",10.18\n", "y", FIRST_SIX),
    "a foreign SD": (TABLE + "Odchylenie,0.47\n", "y", FIRST_SIX),
    "a trend": ("t,y\n" + rows("{i},{y}") + "Trend,0.3\n", "y", FIRST_SIX),
    "a table below": (TABLE + "\nYearly means\nS7,3.5\nS8,4.5\n", "y", FIRST_SIX),
    "a table above": ("lot,z\nS1,3.5\nS2,4.5\n\n" + TABLE, "2", {"rows": range(6, 99)}),
    "a title like a row": ("Trial 7\n\n" + rows("ok {y}"), "2", {"rows": range(3, 99)}),
    "joined": (TABLE.replace("S4", "id,y\nS4"), "y", {"as_is": True}),
    "a code": (TABLE + "S7,9999\n", "y", {"missing": ("9999",)}),
}


@pytest.mark.parametrize(("content", "name", "remedy"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubtful_layout_is_read_once_an_option_settles_it(read_column, content, name, remedy):
    with pytest.raises(QuantabError, match=f"--{next(iter(remedy)).replace('_', '-')}"):
        read_column(content, name)
    assert read_column(content, name, **remedy).values == Y


@pytest.mark.parametrize("far", [1e9, -4000.0, 2019.0, -999.0, 61.1])
@pytest.mark.parametrize("place", [0, 3, 6])
@pytest.mark.parametrize(("header", "pattern"), [("", "{y}"), ("id,y\n", "S{i},{y}")])
def test_an_outlier_is_data(read_column, far, place, header, pattern):
    values = [*Y[:place], far, *Y[place:]]
    may_be_no_data = far == -999 or (far, place) == (61.1, 6)
    assert read_column(header + rows(pattern, values), as_is=may_be_no_data).values == values


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("a b c\n1 2.5 3\n2 4\n3 10.5 6\n4 1 2\n", "b", "row 3 has 2 cell.*--rows"),
        ("a,b\n" + rows("{i},{c}"), "b", "row 2 has 3 cells"),
        ("a,b\n5,7\n6,8\n1,100,200\n", "b", "row 4 has 3 cells"),
        ("id,y\nS0,lost\n" + rows("S{i},{y}"), None, "row 2 of y: 'lost'.*--missing"),
        ("id,y\n" + rows("S{i},{y}").replace("9.8", "lost"), None, "row 3 of y: 'lost'"),
        ("id,y\n" + rows("S{i},{y}") + "S7,not seen at all\n", None, "row 8 of y"),
    ],
)
def test_a_refusal_names_the_row(read_column, content, name, cause):
    with pytest.raises(QuantabError, match=cause):
        read_column(content, name)


TWO_TABLES = "id,y\n" + rows("S{i},{y}") + "\nid,z\na,1\nb,2\nMean,1.5\n"


@pytest.mark.parametrize(
    ("content", "dialect", "title", "values"),
    [
        (TWO_TABLES, {"rows": range(2, 8)}, "y", Y),
        (TWO_TABLES, {"rows": range(1, 8)}, "y", Y),
        (TWO_TABLES, {"rows": range(4, 6)}, "y", Y[2:4]),
        (TWO_TABLES, {"rows": range(9, 12)}, "z", [1, 2]),
        (TWO_TABLES, {"rows": range(10, 13)}, "z", [1, 2, 1.5]),
        ("2019\n" + rows("{y}"), {"header": True}, "2019", Y),
        ("site,2019\n" + rows("S{i},{y}"), {"header": False}, "column 2", [2019, *Y]),
        ("y\nlost\n-999.0\n" + rows("{y}"), {"missing": ("Lost", "-999")}, "y", Y),
    ],
)
def test_an_option_settles_it(read_column, content, dialect, title, values):
    found = read_column(content, **dialect)
    assert (found.account.columns, found.values) == ((title,), values)


def test_the_account_has_every_line(read_column):
    text = "Trial\n# by hand\nid,y\n,mm\na,1.5\n\nb,NA\nc,2.5\nd,5\nMean,3\nSource: book 7\n"
    kinds = {"missing cell": 7, "comment row": 2, "units row": 4, "title row": 1}
    kinds |= {"summary row": 10, "footnote": 11, "blank row": 6}
    left_out = tuple(LeftOut(kind, 1, (row,)) for kind, row in kinds.items())
    assert read_column(text).account == Account(("y",), 3, 5, 9, left_out)


@pytest.mark.parametrize("name", ["Max", "N", "min", "SD", "Average"])
def test_a_name_that_may_be_a_label_needs_more_to_be_a_summary(read_column, name):
    assert read_column(f"who,y\nAnn,1\nBo,4\nCy,2\nDi,4\n{name},4\n", as_is=True).values == [
        1,
        4,
        2,
        4,
        4,
    ]


def test_a_ditto_mark_repeats_the_label(read_column):
    found = read_column((FILES / "ditto_marks.csv").read_text(), "y", quotes=False)
    assert found.file.labels(0) == list("AAABBB")


@pytest.mark.parametrize("pattern", ["{i},{y}", '"a, {i}",{y}', "{i} {y}"])
def test_a_file_longer_than_one_step(read_column, pattern):
    values = (np.arange(70_000) / 4).tolist()
    header = re.sub(r".*(.){y}", r"id\1y\n", pattern)
    assert read_column(header + rows(pattern, values), "y").values == values


def test_a_very_long_line_is_a_list(read_column):
    values = (np.arange(30_000) / 4).tolist()
    assert read_column(", ".join(map(str, values))).values == values


@pytest.mark.parametrize(
    ("content", "doubtful"),
    [
        ("Yield trial\n1377,2\n1402,5\n1390,3\n1411,1\n", True),
        ("Results\n1,25\n2,31\n3,28\n4,22\n5,27\n", True),
        ("Gewicht (g)\n" + rows("{c}"), False),
        ("Net weight\n10,2\n10\n9,8\n10,4\n", False),
    ],
)
def test_a_comma_that_may_part_two_cells_is_doubted(read_column, content, doubtful):
    with pytest.raises(QuantabError, match="--delimiter") if doubtful else nullcontext():
        read_column(content)
    assert len(read_column(content, decimal="comma").values) == content.count("\n") - 1


@pytest.mark.parametrize("foot", ["Mean conc,10.18", "Arithmetic mean,10.18", "Batch total,61.1"])
def test_a_longer_name_marks_a_summary_if_its_number_bears_it_out(read_column, foot):
    table = "id,y\n" + rows("s{i},{y}")
    found = read_column(table + foot, "y")
    assert list(found.values) == Y
    assert list(read_column(table + foot.split(",")[0] + ",9.9", "y", as_is=True).values) == [
        *Y,
        9.9,
    ]


@pytest.mark.parametrize(
    "foot", ["Arithmetic mean,10.18\nRSD (%),4.6", "x-bar,10.18\ns,0.47", "Geomean,10.17"]
)
def test_a_laboratory_s_summaries_are_left_out(read_column, foot):
    found = read_column("id,y\n" + rows("s{i},{y}") + foot, "y")
    assert list(found.values) == Y


@pytest.mark.parametrize("running", [1, 3])
def test_suspensions_at_the_last_failure_are_no_summaries(read_column, running):
    text = "y,status\n" + rows("{y},F") + "10.9,S\n" * running
    assert read_column(text, "y").values == Y + [10.9] * running
