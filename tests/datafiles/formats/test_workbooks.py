import datetime
import io
import zipfile

import openpyxl
import pytest
from grids import cells_of
from hypothesis import given
from hypothesis import strategies as st

from quantab import QuantabError
from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats import sheets, xlsx, xlsx_scan
from quantab.datafiles.grid import Merged

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def read_workbook(data, sheet):
    return xlsx.read(data, Dialect(sheet=sheet))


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
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheets, "_BATCH_CELLS", 1)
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


def test_a_formula_gives_its_result_or_else_itself():
    cells = "<c><f>1+1</f><v>2</v></c><c><f>1-1</f><v>0</v></c><c><f>A1</f></c>"
    cells += (
        '<c t="str"><f>""</f><v></v></c><c t="e"><f>1/0</f><v>#DIV/0!</v></c><c><f>B1</f><v/></c>'
    )
    footer = "<headerFooter><oddFooter>7</oddFooter></headerFooter>"
    data = of_xml(f"<row><c><v>5</v></c></row><row>{cells}</row>", after=footer)
    never = "={} (a formula never calculated)".format
    assert [each[1] for each in columns(data)] == [2, 0, never("A1"), "", "#DIV/0!", never("B1")]
    assert read_workbook(data, None).formulas == {2}


def test_zeros_that_stand_in_for_results_are_not_data():
    (found,) = columns(of_xml("<row><c><f>1+1</f><v>0</v></c></row>" * 2))
    assert ["never calculated" in cell for cell in found] == [True, True]


def test_tags_may_have_a_prefix():
    cells = '<x:row hidden="1"><x:c><x:v>1</x:v></x:c><x:c t="e"><x:v>#NUM!</x:v></x:c></x:row>'
    sheet = f'<x:worksheet xmlns:x="{MAIN}"><x:sheetData>{cells}</x:sheetData></x:worksheet>'
    data = with_parts({"xl/worksheets/sheet1.xml": sheet})
    assert columns(data) == [[1], ["#NUM!"]] and read_workbook(data, None).hidden == {1}


def test_hidden_rows_and_merged_cells_are_told():
    book = book_of(["a", 1], [None, 2], ["b", 3])
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("A3:A9")
    book.active.row_dimensions[2].hidden = True
    grid = read_workbook(saved(book), None)
    assert grid.hidden == {2}
    assert set(grid.merged) == {Merged(range(1, 3), range(1)), Merged(range(3, 4), range(1))}


def test_a_hidden_sheet_is_read_only_on_request(caplog):
    book = book_of([1])
    book.create_sheet("blank")
    book.create_sheet("old").append([2])
    book["old"].sheet_state = "hidden"
    assert columns(saved(book)) == [[1]] and "hidden" in caplog.text
    assert columns(saved(book), "OLD") == [[2]]
    with pytest.raises(QuantabError, match=r"'Sheet', 'old' \(hidden\)"):
        columns(saved(book), "new")
    with pytest.raises(QuantabError, match="'blank' is empty"):
        columns(saved(book), "blank")


def test_a_far_cell_that_is_only_formatted_does_not_count():
    rows = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576" s="0"/></row>'
    assert columns(of_xml(rows)) == [[1]]


def numbered(*cells, hidden=0):
    """A row for each cell, as Excel writes them."""
    return "".join(
        f'<row r="{row}" hidden="{row == hidden:d}"><c r="{cell.format(row)}</c></row>'
        for row, cell in enumerate(cells, 1)
    )


@pytest.mark.parametrize("chunk", [16, 300, 10**6])
def test_nothing_is_lost_among_plain_rows(chunk, monkeypatch):
    monkeypatch.setattr(xlsx_scan, "_CHUNK_BYTES", chunk)
    cells = ['A{}"><v>1</v>'] * 90
    cells[20], cells[40] = 'A{}" t="e"><v>#NUM!</v>', 'C{}" t="s"><v>0</v>'
    data = of_xml(numbered(*cells, hidden=61), ["note"])
    first, _, third = columns(data)
    assert (first.count(1), first[20], third[40]) == (88, "#NUM!", "note")
    assert read_workbook(data, None).hidden == {61}


STRAY = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
REFUSED = {
    "stray cell": (of_xml(STRAY), "row 1,048,576 and column 16,384"),
    "long sheet": (of_xml("<row><c><v>1</v></c></row>" * 50_000), "unpacks to more than 1 MB"),
    "repeated string": (
        of_xml('<row><c t="s"><v>0</v></c></row>' * 101, ["x" * 10_000]),
        "unpacks to more than 1 MB",
    ),
    "repeated in plain rows": (
        of_xml(numbered(*['A{}" t="s"><v>0</v>'] * 101), ["x" * 10_000]),
        "unpacks to more than 1 MB",
    ),
    "lost string": (of_xml('<row><c t="s"><v>3</v></c></row>'), "not a readable xlsx"),
    "broken XML": (of_xml("<row><c><v>1</v></row>"), "not a readable xlsx"),
}


@pytest.mark.parametrize(("data", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals_come_before_the_sheet_is_laid_out(data, cause, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10**6)
    monkeypatch.setattr(xlsx, "parsed", lambda *_: pytest.fail("it was laid out"))
    with pytest.raises(QuantabError, match=cause):
        read_workbook(data, None)


def test_only_a_long_read_shows_progress(capsys, monkeypatch):
    columns(saved(book_of([1])))
    assert not capsys.readouterr().err
    monkeypatch.setattr(limits, "_QUIET_SECONDS", 0)
    columns(saved(book_of([1])))
    out, err = capsys.readouterr()
    assert "reading the sheet" in err and not out
