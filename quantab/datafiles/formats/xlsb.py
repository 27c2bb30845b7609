"""A sheet of a binary workbook as a grid. The records are those of [MS-XLSB]."""

import io
from collections.abc import Iterator, Sequence
from struct import unpack_from
from zipfile import ZipFile

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.sheets import ERRORS, Survey, as_grid, chosen, parsed
from quantab.datafiles.formats.xlsx import Sheet, worksheet_parts
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

_ROW, _SHARED_CELL, _SHARED_STRING, _SHEET, _MERGED = 0, 7, 19, 156, 176
_CELLS, _FORMULAS, _NUMBERS, _ERRORS = {*range(2, 12), 62}, range(8, 12), (2, 5, 9), (3, 11)
_SHORT_CELLS = range(13, 19)  # with no column of their own; calamine passes over them


def read(data: bytes, dialect: Dialect) -> Grid:
    with ZipFile(io.BytesIO(data)) as archive:
        parts = {part.casefold(): part for part in archive.namelist()}
        book = parts["xl/workbook.bin"]
        sheets = list(_sheets(archive, book, worksheet_parts(archive, parts, "workbook.bin")))
        sheet = chosen(sheets, dialect.sheet, lambda each: _is_used(archive, each.part))
        strings, styles = parts.get("xl/sharedstrings.bin"), parts.get("xl/styles.bin")
        used = filter(None, (book, sheet.part, strings, styles))
        limits.check_unpacked(sum(archive.getinfo(part).file_size for part in used))
        records = _records(archive, strings) if strings else ()
        sizes = [unpack_from("<I", body, 1)[0] for kind, body in records if kind == _SHARED_STRING]
        survey = _survey(_records(archive, sheet.part), sizes)
    return as_grid(parsed(data, sheet.name), survey)


def _records(archive: ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    limits.check_unpacked(archive.getinfo(part).file_size)
    data, at = archive.read(part), 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        if at + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, and the position after them."""
    number = 0
    for shift in range(0, 28, 7):
        number, at = number | (data[at] & 0x7F) << shift, at + 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _string(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(unpack_from("<i", body, at)[0], 0)
    return body[at + 4 : end].decode("utf-16-le"), end


def _sheets(archive: ZipFile, book: str, parts: dict[str, str]) -> Iterator[Sheet]:
    for kind, body in _records(archive, book):
        if kind == _SHEET:
            link, at = _string(body, 8)
            if link in parts:
                yield Sheet(_string(body, at)[0], parts[link], hidden=body[0] != 0)


def _is_used(archive: ZipFile, part: str) -> bool:
    if archive.getinfo(part).file_size > limits.MOST_UNPACKED_BYTES:
        return True  # too large to search
    return any(kind in _CELLS for kind, _ in _records(archive, part))


def _survey(records: Iterator[tuple[int, bytes]], string_sizes: Sequence[int]) -> Survey:
    survey, row = Survey(), 0
    for kind, body in records:
        if kind == _ROW:
            row = unpack_from("<I", body)[0] + 1
            if body[11] & 0x10:
                survey.hidden_rows.add(row)
        elif kind in _CELLS:
            survey.reach(row, column := unpack_from("<I", body)[0] + 1)
            survey.numbers += kind in _NUMBERS
            if kind in _FORMULAS:
                survey.formulas.add(row)
            if kind in _ERRORS:
                survey.overrule(row, column, ERRORS.get(body[8], "#ERROR!"))
            elif kind == _SHARED_CELL:
                survey.text_size += string_sizes[unpack_from("<I", body, 8)[0]]
        elif kind in _SHORT_CELLS:
            raise QuantabError("its cells are in a short form that is not read: save it as xlsx")
        elif kind == _MERGED:
            survey.merge(*unpack_from("<4I", body))
    survey.check_size()
    return survey
