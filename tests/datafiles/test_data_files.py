"""Files as people save them give the clean file's answer, or a message that names the cause."""

import io
import json
import re
import shutil
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantab
from quantab.datafiles.formats.text.reader import decoded

FILES = Path(__file__).parents[1] / "fixtures" / "files"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
VALUES = [2.5, -0.75, 1250.0, 3.125, 4.0]
POINTS = ["2.5", "-0.75", "1250", "3.125", "4"]
COMMAS = [text.replace(".", ",") for text in POINTS]


def lines(*parts):
    return "\n".join(parts) + "\n"


def table(header, pattern, cells=POINTS):
    return lines(header, *(pattern.format(cell, row=row) for row, cell in enumerate(cells)))


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet(f"s{len(book.worksheets)}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.fixture
def read(cli):
    def run(content, options=""):
        Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli(f"test robust-t data --json {options}")

    return run


CLEAN = table("Mass,site", "{},a")
GOOD = {
    "csv": (CLEAN, ""),
    "other case": (CLEAN, "--column MASS"),
    "by number": (CLEAN, "--column 1"),
    "bom": (CLEAN.encode("utf-8-sig"), "--column mass"),
    "utf-16": (CLEAN.replace("\n", "\r\n").encode("utf-16"), "--column mass"),
    "utf-16 unmarked": (CLEAN.encode("utf-16-be"), "--column mass"),
    "cp1252": (table("Größe,site", "{},é").encode("cp1252"), "--column größe"),
    "cp1251": (table("вес,id", "{},{row}").encode("cp1251"), "--column вес --encoding cp1251"),
    "old mac": (CLEAN.replace("\n", "\r"), ""),
    "tsv": (table("site\tmass", "a b\t{}"), ""),
    "semicolons": (table("site;mass", "a;{}", COMMAS), ""),
    "sep line": ("sep=;\n" + table("site;mass", "a;{}", COMMAS), ""),
    "one column of decimal commas": (table("mass", "{}", COMMAS), ""),
    "the same, told": (lines(*COMMAS), "--decimal comma"),
    "thousands": (lines("mass", *POINTS).replace("1250", '"1,250.0"'), ""),
    "thousands, continental": (table("a;b", "x;{}", COMMAS).replace("1250", "1.250"), ""),
    "title": ("Trial 7, spring\n\n" + CLEAN, "--column mass"),
    "title over one column": (lines("Results of 2020", "mass", *POINTS), ""),
    "comments": (lines("# made by hand", "# mass", *POINTS), ""),
    "no header": (lines(*POINTS), ""),
    "one line": (", ".join(POINTS), ""),
    "wrapped list": ("2.5 -0.75 1250\n3.125 4\n", "--column all"),
    "aligned": (table("  id   mass", "  {row}    {}"), "--column mass"),
    "spaces and blank rows": (table(" Mass , site ", " {} , a \n,\n"), "--column mass"),
    "row numbers": (table(",mass", "{row},{}"), ""),
    "a year as a name": (table("1990,1991", "{row},{}"), "--column 1991"),
    "typeset minus": (CLEAN.replace("-", "\N{MINUS SIGN}"), ""),
    "xlsx": (workbook([["A title"], [], ["site", "mass"], *(["a", v] for v in VALUES)]), ""),
    "xlsx sheet": (workbook([["notes"]], [[v] for v in POINTS]), "--sheet S2"),
    "parquet": (pd.DataFrame({"mass": VALUES}, index=[9, 3, 4, 1, 0]).to_parquet(), ""),
}


@pytest.mark.parametrize(("content", "options"), GOOD.values(), ids=GOOD)
def test_the_clean_files_answer(read, content, options):
    found, expected = json.loads(read(content, options).out), quantab.robust_ttest(VALUES)
    assert (found["statistic"], found["n"], found["missing"]) == (expected.statistic, 5, 0)


BAD = {
    "text": (CLEAN.replace("1250", "lost"), "row 4 of Mass: 'lost' is not a finite number"),
    "text first": (lines("mass", "lost", *POINTS), "row 2 of mass: 'lost'"),
    "censored first": (lines("<0.5", *POINTS), "row 1 of column 1: '<0.5'"),
    "infinity": (CLEAN.replace("1250", "1e999"), "row 4"),
    "mixed marks": (table("a;b", "x;{}", ["1,5", "2.5"]), "row 3 of b: '2.5' .* decimal comma"),
    "commas, no header": (lines(*COMMAS), "one number or two cells"),
    "thousands or not": (table("a;b", "x;{}", ["1,250", "980"]), "thousands separator"),
    "which column": (table("id,mass", "{row},{}"), "one of 'id', 'mass' with --column"),
    "wide row": (CLEAN + "1,2,3\n", "row 7 has 3 cells, but the header has 2"),
    "open quote": (CLEAN.replace("1250,a", '1250,"a'), "row 4: a quotation mark is never closed"),
    "empty": ("\n\n", "it is empty"),
    "header alone": ("mass\n", "no rows of numbers"),
    "binary": (bytes(range(256)), "not text, a workbook, or a Parquet, Stata, SAS or SPSS"),
    "xls": (b"\xd0\xcf\x11\xe0", "not a readable workbook"),
    "cut xlsx": (workbook([[1]])[:200], "not a readable workbook"),
    "two sheets": (workbook([[1]], [[2]]), "--sheet: .*'s1', 's2'"),
    "formula": (workbook([["x"], [1], ["=A2+1"]]), "row 3 of x: .*never calculated"),
    "cut parquet": (
        pd.DataFrame({"x": VALUES}).to_parquet()[:-9],
        "Parquet file: it may be damaged",
    ),
}


@pytest.mark.parametrize(("content", "cause"), BAD.values(), ids=BAD)
def test_or_a_message_that_names_the_cause(read, content, cause):
    done = read(content)
    assert (done.status, done.out) == (2, "")
    assert re.search(f"error: data: .*{cause}", done.err)


def test_missing_cells_are_counted(cli, monkeypatch):
    data = (CLEAN + ",a\n\nNA,b\n").encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert "2 missing cells (rows 7, 9), 1 blank row (row 8)" in cli("test robust-t -").out


def test_names_cannot_steer_the_terminal(cli):
    Path("data").write_text(lines("\x1b[2Jmass", *POINTS))
    for done in (cli("test robust-t data"), cli("test robust-t data --column \x1b[0m")):
        assert "\x1b" not in done.out + done.err and r"\x1b[2Jmass" in done.out + done.err


@given(st.text("äöüßéñµ°²±€½Åø y", min_size=1), st.sampled_from(ENCODINGS))
def test_text_comes_back_in_any_usual_encoding(name, encoding):
    text = table(f"x{name}y", "{}")
    assert decoded(text.encode(encoding), None).lstrip("\ufeff") == text


FAULTS = [
    ("gumbel counts.csv --kind weibull --column hours", "--count count", {"n": 116}),
    ("gumbel status.csv --kind weibull", "--censored status=S", {"pvalue": 0.98}),
    ("gumbel event.csv --kind weibull --censored event", "--censored event=0", {"scale": 972}),
    ("robust-t code_999.csv --mu 500", "--missing=-999", {"pvalue": 0.00124}),
    ("robust-t subtotals.csv", "--where lot!=Total", {"n": 9}),
    ("robust-t two_tables.csv --column growth", "--rows 4..15", {"n": 12}),
    ("robust-t trend_row.txt --column North", "--rows 2..11", {"n": 10}),
    ("block near_label.csv --block field --treatment feed --control none", "--as-is", {"n": 12}),
    ("robust-t declared_code.txt --column ppm", "", {"n": 8}),
    ("robust-t stars.csv --column Jul", "", {"n": 9}),
    ("robust-t closing_comments.csv --column length", "", {"n": 8}),
    ("robust-t trailing_word.txt --column tmax", "", {"n": 9}),
]


@pytest.mark.parametrize(("line", "remedy", "expected"), FAULTS)
def test_a_doubt_stops_the_command_and_names_its_remedy(cli, line, remedy, expected):
    shutil.copy(FILES / line.split()[1], ".")
    if remedy:
        done = cli(f"test {line}")
        assert (done.status, done.out) == (2, "") and re.split("[ =]", remedy)[0] in done.err
        assert "--as-is" in done.err
    found = json.loads(cli(f"test {line} {remedy} --json").out)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.006)


def test_labels_that_stand_once_over_gaps_are_doubted(cli):
    Path("d.csv").write_text("g,y\na,1.1\n,2.3\n,3.2\n,2.8\nb,4.7\n,5.1\n,6.9\n,5.5\n")
    assert "write its label in every row" in cli("test m d.csv --group g").err
