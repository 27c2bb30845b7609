"""A format is known by its content, and a reader that fails takes nothing else with it."""

import json
import sys
from pathlib import Path

import pytest

from quantab import QuantabError
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.apart import read_apart

FILES = Path(__file__).parents[2] / "fixtures" / "files"


@pytest.mark.parametrize("name", ["ten.dta", "ten.sav", "ten.ods"])
def test_ten_values_under_a_misleading_name(cli, name):
    Path("d.csv").write_bytes((FILES / name).read_bytes())
    Path("pickle.py").write_text("raise SystemExit(1)")  # a user's own module is not imported
    done = cli("test robust-t d.csv --json")
    found = json.loads(done.out)
    assert (found["n"], found["estimate"]) == (10, pytest.approx(21.255))
    assert found["pvalue"] == pytest.approx(0.001306, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["iris.dta", "iris.sav", "iris.sas7bdat", "features.xls", "features.ods", "base.xlsb"]
)
def test_a_file_that_is_cut_short(name, read_column):
    data = (FILES / name).read_bytes()
    with pytest.raises(QuantabError, match="it is not a readable"):
        read_column(data[: len(data) * 2 // 3], "1")


@pytest.mark.parametrize("name", ["PAR1", "$FL2", "rs", "HEADER RECORD"])
def test_text_that_begins_like_a_format_is_text(name, read_column):
    assert read_column(f"{name}\n" + "1.5\n" * 30).values == [1.5] * 30


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"HEADER RECORD*******LIBV8   HEADER", {}, "format is not read"),
        (b"**COMPRESSED** **COMPRESSED**", {}, "format is not read"),
        (b"\x09\x04\x06\0\0\0\x10\0\0\0", {}, "not text, a workbook"),
        (b"1\n2\n", {"codes": True}, "--codes applies only to Stata"),
        (b"<stata_dta>", {"sheet": "a"}, "--sheet applies only to workbooks"),
    ],
)
def test_refusals_name_the_cause(content, options, cause, read_column):
    with pytest.raises(QuantabError, match=cause):
        read_column(content, **options)


@pytest.mark.parametrize(
    "failure",
    [
        "import os; os.abort()",
        pytest.param(
            "bytes(3 * 10**9)",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's"),
        ),
    ],
)
def test_a_crash_or_a_want_of_memory_is_an_error(failure, monkeypatch, tmp_path, capfd):
    Path("failing.py").write_text(f"def read(data, dialect):\n    {failure}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(QuantabError, match="damaged, or takes more than 2 GB"):
        read_apart("failing:read", "file", b"", Dialect())
    assert "Traceback" not in capfd.readouterr().err
