"""xls, xlsb and ods: files that LibreOffice and Excel wrote, and others built record by record."""

import io
import zipfile
from pathlib import Path
from struct import pack

import pytest
from grids import cells_of

from quantab import QuantabError
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats import workbooks

FILES = Path(__file__).parents[2] / "fixtures" / "files"


def with_parts(name, parts):
    with (
        zipfile.ZipFile(FILES / name) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part, content in ({part: old.read(part) for part in old.namelist()} | parts).items():
            new.writestr(part, content)
    return out.getvalue()


def ods_of(*tables):
    head = zipfile.ZipFile(FILES / "ten.ods").read("content.xml").decode().split("<table:table ")[0]
    body = "".join(
        f'<table:table table:name="S{i}">{t}</table:table>' for i, t in enumerate(tables)
    )
    tail = "</office:spreadsheet></office:body></office:document-content>"
    return with_parts("ten.ods", {"content.xml": head + body + tail})


ONE = 'office:value-type="float" office:value="1"'


def row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


def cell(attributes="", inside="", times=1, tag="table:table-cell"):
    return f'<{tag} table:number-columns-repeated="{times}" {attributes}>{inside}</{tag}>'


def biff(kind, body=b""):
    return pack("<HH", kind, len(body)) + body


def substream(kind, *records):
    return biff(0x809, pack("<HH12x", 0x600, kind)) + b"".join(records) + biff(0xA)


def number(row, column, value):
    return biff(0x203, pack("<HHHd", row, column, 0, value))


def xls_of(*records, name="Workbook"):
    """One sheet, in a compound file of a table, a directory and eight sectors."""

    def book(start):
        return substream(5, biff(0x85, pack("<IBBBB1s", start, 0, 0, 1, 0, b"S")))

    def entry(name, kind, child, first, size):
        label = f"{name}\0".encode("utf-16-le")
        return pack("<64sHBB3i36xiQ", label, len(label), kind, 1, -1, -1, child, first, size)

    stream = book(len(book(0))) + substream(0x10, *records)
    magic = bytes.fromhex("d0cf11e0a1b11ae1")
    header = pack("<8s16x5H10x9i", magic, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    table = pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry(name, 2, -1, 2, 4096)
    sectors = [header.ljust(512, b"\xff"), table.ljust(512, b"\xff"), directory.ljust(512, b"\0")]
    return b"".join([*sectors, stream.ljust(4096, b"\0")])


def brt(kind, body=b""):
    code = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return code + bytes([len(body)]) + body


def brt_row(index, hidden=False):
    return brt(0, pack("<IIHBB5x", index, 0, 300, 0, 0x10 * hidden))


def brt_number(column, value):
    return brt(5, pack("<IId", column, 0, value))


def xlsb_of(*records, after=b""):
    cells = brt(145) + b"".join(records) + brt(146)
    sheet = brt(129) + brt(148, bytes(16)) + cells + after + brt(130)
    return with_parts("any_sheets.xlsb", {"xl/worksheets/sheet1.bin": sheet})


@pytest.mark.parametrize("name", ["features.xls", "features.ods"])
def test_what_libreoffice_wrote(name):
    data = (FILES / name).read_bytes()
    with pytest.raises(QuantabError, match="it has hidden rows"):
        workbooks.read(data, Dialect())
    grid = workbooks.read(data, Dialect(as_is=True))
    assert cells_of(grid) == [
        ["site", "Köln", "", "Łódź", "Łódź", "", "", "x"],
        ["wear", 10.52, 34.91, 2, 2, "", "", -0.5],
        ["day", "2020-01-02", "2020-01-03", "03:04:00", 2, "", "", ""],
        ["ratio", 5.26, "#DIV/0!", "#N/A", 2, "", "", 0.25],
        ["note", 1 if name.endswith("ods") else "True", "", "ab", "", "", "", "7"],
    ]
    assert grid.has_false_blanks or grid.merged == [(range(2, 4), range(1))]
    old = workbooks.read(data, Dialect(sheet="old", as_is=True))
    assert cells_of(old)[2] == ["", "", "", 5, 6, 7]


def test_an_xlsb_that_excel_wrote(read_column):
    data = (FILES / "base.xlsb").read_bytes()
    found = [column[1] for column in cells_of(workbooks.read(data, Dialect(sheet="Sheet1")))]
    assert found[:7] == ["String", 1, 1.1, "True", "False", "2010-10-10", "2010-10-10 10:10:10"]
    assert read_column((FILES / "any_sheets.xlsb").read_bytes(), "2").values == [2, 4, 6]


def test_errors_hidden_rows_and_merged_cells_of_an_xlsb():
    data = xlsb_of(
        *(brt_row(1), brt_number(1, 2.5), brt(3, pack("<IIB", 2, 0, 7))),
        *(brt_row(3, hidden=True), brt_number(1, 4)),
        after=brt(177, pack("<I", 1)) + brt(176, pack("<4I", 1, 2, 1, 1)) + brt(178),
    )
    with pytest.raises(QuantabError, match="it has hidden rows"):
        workbooks.read(data, Dialect())
    grid = workbooks.read(data, Dialect(as_is=True))
    assert cells_of(grid)[1:] == [["", 2.5, "", 4], ["", "#DIV/0!", "", ""]]
    assert grid.merged == [(range(2, 4), range(1, 2))]


def test_the_numbers_that_a_chart_keeps_are_not_the_sheets(read_column):
    chart = substream(0x20, number(0, 0, 77), number(1, 0, 88))
    assert read_column(xls_of(number(0, 0, 1.5), number(1, 0, 2.5), chart)).values == [1.5, 2.5]


def test_an_error_in_an_xls_is_no_missing_value(read_column):
    data = xls_of(number(0, 0, 1), number(1, 0, 2), biff(0x205, pack("<3HBB", 2, 0, 0, 36, 1)))
    with pytest.raises(QuantabError, match="#NUM!"):
        read_column(data)


def test_repeats_in_an_ods_keep_their_places():
    rest = cell(times=16_000)
    data = ods_of(
        row(rest, times=2)
        + row(cell(times=2), cell(ONE, times=2), rest, times=2)
        + row(rest, times=3)
        + row(cell(ONE), rest)
        + row(rest, times=1_048_000)
    )
    repeated = ["", "", 1, 1, "", "", "", ""]
    assert cells_of(workbooks.read(data, Dialect())) == [
        [""] * 7 + [1],
        [""] * 8,
        repeated,
        repeated,
    ]


ERROR = 'table:formula="of:=1/0" office:value-type="float" office:value="0"'


@pytest.mark.parametrize(
    "odd", ['<table:table-cell table:formula="of:=1+1"/>', cell(ERROR, "<text:p>#DIV/0!</text:p>")]
)
def test_a_cell_of_an_ods_that_calamine_would_misread_is_doubted(read_column, odd):
    with pytest.raises(QuantabError, match="save it as xlsx"):
        read_column(ods_of(row(cell(ONE), odd) + row(cell(ONE, times=2), times=3)), "2")


REFUSED = {
    "repeats": (ods_of(row(cell(ONE, times=10**6), times=10**6)), "too large|stray cell"),
    "locked": ((FILES / "password.xls").read_bytes(), "password"),
    "locked ods": ((FILES / "password.ods").read_bytes(), "password"),
    "stray xls": (xls_of(number(0, 0, 1), number(65535, 255, 1)), "row 65,536 and column 256"),
}


@pytest.mark.parametrize(("data", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals_name_the_cause(read_column, data, cause):
    with pytest.raises(QuantabError, match=cause):
        read_column(data)
