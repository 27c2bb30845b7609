"""A sheet of an OpenDocument spreadsheet as a grid.

One element can stand for a million rows, so the sheets are measured before calamine sees them.
"""

import io
import re
from typing import NamedTuple
from zipfile import ZipFile

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.sheets import PROTECTED, Survey, one_of_all, uncalculated
from quantab.datafiles.formats.xlsx_scan import Attributes, xml_parser
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

_CELLS = ("table:table-cell", "table:covered-table-cell")
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_MANIFEST = "META-INF/manifest.xml"


def read(data: bytes, dialect: Dialect) -> Grid:
    with ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(
            sum(archive.getinfo(part).file_size for part in ("content.xml", _MANIFEST))
        )
        manifest = archive.read(_MANIFEST)
        if b"encryption-data" in manifest:
            raise QuantabError(PROTECTED)
        if b"opendocument.spreadsheet" not in archive.read("mimetype")[:100]:
            raise QuantabError("it is an OpenDocument file, but no spreadsheet")
        scan = _Scan()
        with archive.open("content.xml") as stream:
            scan.parser.ParseFile(stream)
    return one_of_all(data, scan.sheets, dialect.sheet)


class _Cell(NamedTuple):
    attributes: Attributes
    covered: bool
    columns: range


class _Scan:
    """Like calamine, it goes by the usual prefixes of the tags."""

    def __init__(self) -> None:
        self.sheets: list[Survey] = []
        self.parser = xml_parser()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters
        self._sheet = Survey()
        self._rows = self._columns = range(1, 1)
        self._row_is_new = self._row_is_hidden = False
        self._cell: _Cell | None = None
        self._text: list[str] = []
        self._spaces = self._depth = 0  # of the tags within the cell
        self._in_paragraph = False

    def _start(self, tag: str, attributes: Attributes) -> None:
        if self._cell:
            if not self._depth:  # a comment or a drawing has paragraphs of its own
                self._in_paragraph = tag == "text:p"
            self._depth += 1
            if tag == "text:s":
                self._spaces += _count(attributes, "text:c")
        elif tag in _CELLS:
            self._columns = _next(self._columns, attributes, "table:number-columns-repeated")
            self._cell = _Cell(attributes, tag != _CELLS[0], self._columns)
            self._text, self._spaces, self._in_paragraph = [], 0, False
        elif tag == "table:table-row":
            self._rows = _next(self._rows, attributes, "table:number-rows-repeated")
            self._columns, self._row_is_new = range(1, 1), True
            self._row_is_hidden = attributes.get("table:visibility", "visible") != "visible"
        elif tag == "table:table":
            self._sheet, self._rows = Survey(), range(1, 1)
            if "table:name" in attributes:  # one with none is the cache of a link
                self.sheets.append(self._sheet)

    def _characters(self, text: str) -> None:
        if self._depth and self._in_paragraph:
            self._text.append(text)

    def _end(self, _: str) -> None:
        if self._depth:
            self._depth -= 1
        elif self._cell:
            self._note_merging(self._cell)
            self._note_value(self._cell, "".join(self._text).strip())
            self._cell = None

    def _note_merging(self, cell: _Cell) -> None:
        height = _count(cell.attributes, "table:number-rows-spanned")
        width = _count(cell.attributes, "table:number-columns-spanned")
        if height * width > 1:
            top, left = self._rows.start - 1, cell.columns.start - 1
            self._sheet.merge(top, top + height - 1, left, left + width - 1)

    def _note_value(self, cell: _Cell, text: str) -> None:
        sheet, rows, get = self._sheet, self._rows, cell.attributes.get
        kind, formula = get("office:value-type"), get("table:formula")
        has_value = kind == "string" or any(key.endswith("value") for key in cell.attributes)
        if not (has_value or formula or text):
            return
        sheet.reach(rows[-1], cell.columns[-1])
        copies = len(rows) * len(cell.columns)
        words = get("office:string-value", text if kind == "string" or not has_value else "")
        sheet.text_size += copies * (len(words.encode()) + len(formula or "") + self._spaces)
        limits.check_unpacked(sheet.text_size)
        if get("office:value") is not None:
            sheet.numbers += copies
        if self._row_is_hidden and self._row_is_new:
            sheet.hidden_rows.update(rows)
        self._row_is_new = False
        if formula:
            sheet.formulas.update(rows)
        if cell.covered:  # a merged cell hides it
            shown = ""
        elif get("calcext:value-type") == "error" or (formula and _ERROR.fullmatch(text)):
            shown = text if _ERROR.fullmatch(text) else "#ERROR!"
        elif text in ("TRUE", "FALSE"):  # LibreOffice may store one as a number
            shown = text.capitalize()
        elif not has_value:
            # LibreOffice writes the result "" as an empty paragraph, with no type.
            shown = text
            if formula and not (text or self._in_paragraph):
                shown = uncalculated(formula.partition("=")[2])
        else:
            return
        for column in cell.columns:
            sheet.unread.setdefault(column, {}).update(dict.fromkeys(rows, shown))


def _next(last: range, attributes: Attributes, repeats: str) -> range:
    return range(last.stop, last.stop + _count(attributes, repeats))


def _count(attributes: Attributes, name: str) -> int:
    if (count := int(attributes.get(name, 1))) < 1:
        raise ValueError(f"{name} is {count}")
    return count
