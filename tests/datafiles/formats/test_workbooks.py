import datetime
import io
import sys
import zipfile

import openpyxl
import pytest
from grids import cells_of
from hypothesis import given
from hypothesis import strategies as st

from quantab import QuantabError
from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats import workbooks

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def read_workbook(data, sheet):
    return workbooks.read(data, Dialect(sheet=sheet))


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def with_parts(parts):
    with (
        zipfile.ZipFile(io.BytesIO(saved(book_of([1])))) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, content in ({name: old.read(name) for name in old.namelist()} | parts).items():
            new.writestr(name, content)
    return out.getvalue()


def of_xml(rows, strings=(), after=""):
    sheet = f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData>{after}</worksheet>'
    shared = "".join(f"<si><t>{text}</t></si>" for text in strings)
    shared = f'<sst xmlns="{MAIN}">{shared}</sst>'
    return with_parts({"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": shared})


def columns(data, sheet=None):
    return cells_of(read_workbook(data, sheet))


VALUES = st.integers(-999, 999).map(lambda n: n / 8) | st.sampled_from(["a", "é 1", "#DIV/0!"])


@given(st.dictionaries(st.tuples(st.integers(1, 150), st.integers(1, 30)), VALUES, min_size=1))
def test_every_cell_comes_back_in_its_place(cells):
    book = book_of()
    for (row, column), value in cells.items():
        book.active.cell(row, column, value)
    found = columns(saved(book))
    assert cells == {
        (row, column): value
        for column, values in enumerate(found, 1)
        for row, value in enumerate(values, 1)
        if value != ""
    }


def test_dates_truth_values_and_errors_are_no_numbers():
    cells = [datetime.date(2020, 1, 2), datetime.time(3, 4), True, "#N/A", "#REF!", 2]
    found = columns(saved(book_of(*([cell] for cell in cells))))
    assert found == [["2020-01-02", "03:04:00", "True", "#N/A", "#REF!", 2]]


NEVER = "=(a formula never calculated)"


def row_of(*cells):
    return "".join(
        ['<row r="1">', *(f'<c r="{chr(65 + i)}1"{c}</c>' for i, c in enumerate(cells)), "</row>"]
    )


def test_a_formula_gives_its_result_or_else_says_that_it_has_none():
    cells = "><f>1+1</f><v>2</v>", "><f>1-1</f><v>0</v>", "><f>A1</f>", ' t="str"><f>""</f><v></v>'
    data = of_xml(row_of(*cells, ' t="e"><f>1/0</f><v>#DIV/0!</v>', "><f>B1</f><v/>"))
    assert [each[0] for each in columns(data)] == [2, 0, NEVER, "", "#DIV/0!", NEVER]


def test_zeros_that_stand_in_for_results_are_not_data():
    assert columns(of_xml(row_of(*["><f>1+1</f><v>0</v>"] * 2))) == [[NEVER], [NEVER]]


def test_tags_may_have_a_prefix():
    cells = (
        '<x:row r="1" hidden="1"><x:c><x:v>1</x:v></x:c><x:c t="e"><x:v>#NUM!</x:v></x:c></x:row>'
    )
    sheet = f'<x:worksheet xmlns:x="{MAIN}"><x:sheetData>{cells}</x:sheetData></x:worksheet>'
    data = with_parts({"xl/worksheets/sheet1.xml": sheet})
    assert columns(data) == [[1], ["#NUM!"]] and read_workbook(data, None).hidden == [1]


def test_hidden_rows_and_merged_cells_are_told():
    book = book_of(["a", 1], [None, 2], ["b", 3])
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("A3:A9")
    book.active.row_dimensions[2].hidden = True
    grid = read_workbook(saved(book), None)
    assert grid.hidden == [2]
    assert set(grid.merged) == {(range(1, 3), range(1)), (range(3, 10), range(1))}


def test_a_hidden_sheet_is_read_only_on_request():
    book = book_of([1])
    book.create_sheet("blank")
    book.create_sheet("old").append([2])
    book["old"].sheet_state = "hidden"
    assert columns(saved(book)) == [[1]]
    assert columns(saved(book), "OLD") == [[2]]
    with pytest.raises(QuantabError, match=r"'Sheet', 'blank', 'old' \(hidden\)"):
        columns(saved(book), "new")
    with pytest.raises(QuantabError, match="'blank' is empty"):
        columns(saved(book), "blank")


def test_a_far_cell_that_is_only_formatted_does_not_count():
    rows = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576" s="0"/></row>'
    assert columns(of_xml(rows)) == [[1]]


def test_a_stray_cell_is_named():
    rows = '<row><c><v>1</v></c></row><row r="1048576"><c r="K1048576"><v>1</v></c></row>'
    with pytest.raises(QuantabError, match="row 1,048,576 and column 11"):
        read_workbook(of_xml(rows), None)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_stray_cell_too_far_to_lay_out_is_refused(read_column):
    rows = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(QuantabError, match="stray cell"):
        read_column(of_xml(rows))


def test_a_long_sheet_is_refused_unread(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10**6)
    monkeypatch.setattr(workbooks, "CalamineWorkbook", None)
    with pytest.raises(QuantabError, match="unpacks to more than 1 MB"):
        read_workbook(of_xml("<row><c><v>1</v></c></row>" * 50_000), None)


def test_a_merged_label_outlives_its_hidden_first_row(read_column):
    book = book_of(["lot", "x"], ["a", 1.5], ["b", 2.5], [None, 9.5], [None, 4.5])
    book.active.merge_cells("A3:A5")
    book.active.row_dimensions[3].hidden = True
    assert read_column(saved(book), "x", skip_hidden=True).file.labels(0) == ["a", "b", "b"]


def test_a_sheet_of_notes_is_passed_over():
    book = book_of(["Read me"], ["The data are on the next sheet"])
    book.create_sheet("data").append([2])
    assert columns(saved(book)) == [[2]]
