"""A sheet of an xlsx workbook as a grid."""

import io
import posixpath
import zlib
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.sheets import Advance, as_grid, chosen, parsed
from quantab.datafiles.formats.xlsx_scan import SheetScan, has_values, string_sizes
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

_MOST_INDEX_BYTES = 20 * 10**6
_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, RuntimeError),  # of the archive
    *(ExpatError, ElementTree.ParseError, CalamineError, LookupError, ValueError, OverflowError),
)


class Sheet(NamedTuple):
    name: str
    part: str  # its path in the archive
    hidden: bool


def read(data: bytes, dialect: Dialect) -> Grid:
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            return _grid(data, archive, dialect.sheet)
    except QuantabError:
        raise
    except _DAMAGE as error:
        raise QuantabError("it is not a readable xlsx workbook") from error


def _grid(data: bytes, archive: ZipFile, wanted: str | None) -> Grid:
    parts = {part.casefold(): part for part in archive.namelist()}
    book = _index(archive, parts["xl/workbook.xml"])
    sheet = chosen(_sheets(archive, parts, book), wanted, lambda each: _is_used(archive, each))
    strings, styles = parts.get("xl/sharedstrings.xml"), parts.get("xl/styles.xml")
    size = sum(archive.getinfo(part).file_size for part in (sheet.part, strings, styles) if part)
    limits.check_unpacked(size)
    awaits_calculation = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    # The scan takes about half of the time.
    with limits.progress("reading the sheet", 2 * size) as advance:
        with archive.open(strings) if strings else io.BytesIO() as stream:
            scan = SheetScan(string_sizes(stream, advance), awaits_calculation)
        with archive.open(sheet.part) as stream:
            scan.read(stream, advance)
        cells = _interruptibly(lambda: parsed(data, sheet.name), advance)
        for (top, left), (bottom, right) in cells.merged_cell_ranges or ():
            scan.merge(top, bottom, left, right)
        return as_grid(cells, scan, lambda rows: advance(size * rows // scan.height))


def _index(archive: ZipFile, part: str) -> ElementTree.Element:
    if archive.getinfo(part).file_size > _MOST_INDEX_BYTES:
        raise QuantabError(
            f"its list of sheets and names is larger than {_MOST_INDEX_BYTES // 10**6} MB"
        )
    return ElementTree.fromstring(archive.read(part))


def worksheet_parts(archive: ZipFile, parts: dict[str, str], book: str) -> dict[str, str]:
    """By the names of the book's links to them, and without the charts."""
    paths = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        for link in _index(archive, parts[f"xl/_rels/{book}.rels"])
        if link.attrib["Type"].endswith("/worksheet")
    }
    return {link: parts.get(path.casefold(), path) for link, path in paths.items()}


def _sheets(archive: ZipFile, parts: dict[str, str], book: ElementTree.Element) -> list[Sheet]:
    paths = worksheet_parts(archive, parts, "workbook.xml")
    return [
        Sheet(each.attrib["name"], paths[link], each.get("state", "visible") != "visible")
        for each in book.iterfind("{*}sheets/{*}sheet")
        for key, link in each.items()
        if key.endswith("}id") and link in paths
    ]


def _is_used(archive: ZipFile, sheet: Sheet) -> bool:
    if archive.getinfo(sheet.part).file_size > limits.MOST_UNPACKED_BYTES:
        return True  # too large to search
    with archive.open(sheet.part) as stream:
        return has_values(stream)


def _interruptibly(parse: Callable[[], CalamineSheet], advance: Advance) -> CalamineSheet:
    """In another thread, since Python answers no signal while its own is inside calamine."""
    outcome: Future[CalamineSheet] = Future()

    def run() -> None:
        try:
            outcome.set_result(parse())
        except BaseException as error:  # a panic in Rust is no Exception
            outcome.set_exception(CalamineError(error))

    Thread(target=run, daemon=True).start()
    while not wait([outcome], timeout=0.2).done:
        advance(0)
    return outcome.result()
