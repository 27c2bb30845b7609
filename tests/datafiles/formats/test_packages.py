"""Stata, SAS and SPSS. ReadStat writes what pandas reads, so that neither checks itself."""

import datetime
import pickle
import pkgutil
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from grids import cells_of

from quantab import QuantabError
from quantab.datafiles import sources
from quantab.datafiles.dialect import Condition, Dialect
from quantab.datafiles.formats import packages

FILES = Path(__file__).parents[2] / "fixtures" / "files"
IRIS = (FILES / "iris.sas7bdat").read_bytes()
KINDS = {
    "dta": (pyreadstat.write_dta, packages.read_stata, {}),
    "old dta": (pyreadstat.write_dta, packages.read_stata, {"version": 10}),
    "sav": (pyreadstat.write_sav, packages.read_spss, {}),
    "zsav": (pyreadstat.write_sav, packages.read_spss, {"compress": True}),
    "xpt": (pyreadstat.write_xport, packages.read_transport, {"file_format_version": 5}),
}


@pytest.fixture
def in_this_process(monkeypatch):
    """A reader's own process takes most of a second to start. Other tests here go through it."""

    def read_here(reader, what, data, dialect):
        return pickle.loads(pickle.dumps(pkgutil.resolve_name(reader)(data, dialect)))

    monkeypatch.setattr(sources, "read_apart", read_here)


def saved(kind, columns, **options):
    write, _, more = KINDS[kind]
    write(pd.DataFrame(columns), "saved", **more, **options)
    return Path("saved").read_bytes()


def read(kind, data, **dialect):
    return cells_of(KINDS[kind][1](data, Dialect(**dialect)))


@pytest.mark.parametrize("kind", KINDS)
def test_numbers_and_text_come_back(kind, read_column, in_this_process):
    y = [0.0, -1.1, np.nan, 1e-30, 123456789.125]
    found = read_column(saved(kind, {"y": y, "g": ["Köln", "b", "c", "", "e"]}), "y")
    assert found.values == [0, -1.1, 1e-30, 123456789.125]
    assert found.file.labels(1) == ["Köln", "b", "c", None, "e"]
    assert [(each.kind, each.rows) for each in found.account.left_out] == [("missing cell", (3,))]


@pytest.mark.parametrize("name", ["iris.dta", "iris.sav", "iris.sas7bdat"])
def test_fishers_means(name, read_column):
    where = (Condition("species", "setosa"),)
    values = read_column((FILES / name).read_bytes(), "1", where=where).values
    assert (len(values), np.mean(values)) == (50, pytest.approx(5.006, abs=1e-12))


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_labels_stand_for_their_codes(kind):
    labels, codes = {0: "None", 1: "a", 3: "10", 4: "4", 9: "refused"}, [0, 1, 3, 4, 5, 9]
    data = saved(kind, {"q": np.array(codes, np.int32)}, variable_value_labels={"q": labels})
    assert read(kind, data, codes=True) == [codes]
    assert read(kind, data) == [["None [code 0]", "a", "10 [code 3]", 4, 5, "refused"]]
    assert read(kind, data, missing=("9",))[0][-1] == 9  # which --missing then leaves out


def test_codes_that_share_a_label_stay_apart():
    shared = {"columns": {"q": np.int32([1, 2])}, "variable_value_labels": {"q": {1: "a", 2: "a"}}}
    assert read("sav", saved("sav", **shared)) == [["a [code 1]", "a [code 2]"]]
    with pytest.raises(QuantabError, match="--codes"):
        read("dta", saved("dta", **shared))


def test_a_labelled_code_is_never_data_unasked(cli, in_this_process):
    ages = [31.0, 45, 27, 38, 52, 99]
    Path("d").write_bytes(
        saved("sav", {"age": ages}, variable_value_labels={"age": {99: "refused"}})
    )
    done = cli("test robust-t d")
    assert done.status == 2 and "'refused' is not a finite number" in done.err
    assert '"n": 5' in cli("test robust-t d --json --missing refused").out
    assert '"n": 6' in cli("test robust-t d --json --codes").out


def test_declared_missing_values_are_left_out(read_column):
    columns = {"y": [1.0, -9, 2, 97, 98.5, 3], "g": list("abxaba")}
    data = saved("sav", columns, missing_ranges={"y": [-9, {"lo": 97, "hi": 99}], "g": ["x"]})
    found = read_column(data, "y")
    assert found.values == [1, 2, 3] and found.file.labels(1)[1:3] == ["b", None]
    data = saved("dta", {"y": [1.0, "a", 2.0]}, missing_user_values={"y": ["a"]})
    assert read_column(data).values == [1, 2]


def test_weights_are_asked_for(cli, in_this_process):
    data = saved("sav", {"w": [1.0, 2, 1, 3, 1], "y": [3.1, 4.2, 5.4, 4.8, 6.5]})
    Path("d").write_bytes(data[:76] + struct.pack("<i", 1) + data[80:])
    assert "weights its cases" in cli("test m d --column y").err
    done = cli("test m d --column y --count w --json")
    assert '"n": 8' in done.out and not done.err


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_dates_and_times_are_text(kind):
    columns = {
        "day": [datetime.date(1959, 12, 30)],
        "moment": [datetime.datetime(2020, 1, 2, 3, 4, 5)],
        "clock": [datetime.time(3, 4, 5)],
    }
    day, moment, clock = read(kind, saved(kind, columns))
    assert (day, moment) == (["1959-12-30"], ["2020-01-02 03:04:05"])
    assert clock[0].endswith("03:04:05")
    if kind != "sav":
        assert read(kind, saved(kind, columns), codes=True)[0] == [-2]


def test_statas_periods_and_floats():
    frame = pd.DataFrame(dict.fromkeys("mqy", pd.to_datetime(["2020-11-01"])))
    frame["f"], frame["n"] = np.float32(10.52), np.float32(123456792)
    frame.to_stata("d", write_index=False, convert_dates={"m": "tm", "q": "tq", "y": "ty"})
    found = read("dta", Path("d").read_bytes())
    assert found == [["2020-11-01"], ["2020-10-01"], [2020], [10.52], [123456792]]


@pytest.mark.parametrize("kind", ["old dta", "xpt"])
def test_text_of_no_declared_encoding(kind):
    data = saved(kind, {"g": ["QQQ"]}).replace(b"QQQ", "мир".encode("cp1251"))
    assert read(kind, data, encoding="cp1251") == [["мир"]]
    assert read(kind, data) == [["ìèð"]]
    with pytest.raises(QuantabError, match="is not 'utf-8' text"):
        read(kind, data, encoding="utf-8")


def test_text_that_belies_its_encoding():
    data = saved("sav", {"g": ["QQQ"]}).replace(b"QQQ", "мир".encode("cp1251"))
    assert read("sav", data, encoding="cp1251") == [["мир"]]
    with pytest.raises(QuantabError, match="try --encoding"):
        read("sav", data)
    data = saved("dta", {"g": ["QQQ"]}).replace(b"QQQ", b"\xe9t\xe9")
    assert read("dta", data) == [["été"]]


def test_a_sas_file_declares_its_encoding():
    data = bytearray(IRIS.replace(b"setosa", "ирисик".encode("cp1251")))
    data[70] = 61  # SAS's number for Windows-1251
    assert cells_of(packages.read_sas(bytes(data), Dialect()))[4][0] == "ирисик"


@pytest.mark.parametrize("rows", range(1, 12))
def test_no_row_of_a_transport_file_is_taken_for_padding(rows):
    columns = {"y": np.arange(rows) + 0.5, "note": ["x" * 16, *[""] * (rows - 1)]}
    assert read("xpt", saved("xpt", columns)) == [list(each) for each in columns.values()]


def test_a_transport_file_of_two_data_sets_is_refused():
    data = saved("xpt", {"y": [1.0]})
    with pytest.raises(QuantabError, match="2 data sets"):
        read("xpt", data + data[240:])


def test_deleted_rows_are_not_read_as_data():
    data = bytearray(IRIS)
    data[2**16 + 16] |= 0x80  # the type of the first page
    with pytest.raises(QuantabError, match="marked as deleted"):
        packages.read_sas(bytes(data), Dialect())


def sav_declaring(rows):
    """It has 50, and gives the number twice."""
    data = saved("sav", {"y": np.arange(50.0)})
    data = data.replace(struct.pack("<2q", 1, 50), struct.pack("<2q", 1, rows))
    return data[:80] + struct.pack("<i", rows) + data[84:]


def test_a_header_that_declares_too_much_is_refused():
    huge = 10**9
    for reader, data in {
        packages.read_spss: sav_declaring(huge),
        packages.read_sas: IRIS.replace(struct.pack("<2i", 40, 150), struct.pack("<2i", 40, huge)),
    }.items():
        with pytest.raises(QuantabError, match="more than 15,000,000 cells"):
            reader(data, Dialect())


def test_rows_that_are_not_declared_are_read():
    assert read("sav", sav_declaring(-1)) == [list(range(50))]


def test_spss_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(QuantabError, match=r"pyreadstat is not installed.*\[spss\]"):
        read("sav", (FILES / "ten.sav").read_bytes())
