"""A sheet of an xls workbook as a grid. The records are those of [MS-XLS]."""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.compound import CompoundFile
from quantab.datafiles.formats.sheets import ERRORS, PROTECTED, Survey, one_of_all
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

_BOF, _EOF, _FILE_PASS, _BOUND_SHEET, _ROW, _MERGE_CELLS = 0x809, 0xA, 0x2F, 0x85, 0x208, 0xE5
_NUMBER, _RK, _MUL_RK, _FORMULA, _BOOL_ERR = 0x203, 0x27E, 0xBD, 0x6, 0x205
_LABEL, _LABEL_SST, _R_STRING = 0x204, 0xFD, 0xD6
_CELLS = {_NUMBER, _RK, _MUL_RK, _FORMULA, _BOOL_ERR, _LABEL, _LABEL_SST, _R_STRING}
_CHART = 2


def read(data: bytes, dialect: Dialect) -> Grid:
    stream, surveys = _workbook(CompoundFile(data)), []
    for kind, body in _records(stream, 0):
        if kind == _FILE_PASS:
            raise QuantabError(PROTECTED)
        if kind == _BOUND_SHEET:
            start, _, sheet_kind = unpack_from("<IBB", body)
            surveys.append(Survey() if sheet_kind == _CHART else _survey(stream, start))
    return one_of_all(data, surveys, dialect.sheet)


def _workbook(file: CompoundFile) -> bytes:
    if "EncryptedPackage" in file.streams:  # an xlsx or xlsb file
        raise QuantabError(PROTECTED)
    for name in ("Workbook", "Book", "WORKBOOK", "BOOK"):
        if name in file.streams:
            return file.read(name)
    raise QuantabError("it is an Office file, but no workbook")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of one sheet, without those of the charts on it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _survey(stream: bytes, start: int) -> Survey:
    survey = Survey()
    for kind, body in _records(stream, start):
        if kind in _CELLS:
            _note_cells(survey, kind, body)
        elif kind == _ROW and body[12] & 0x20:
            survey.hidden_rows.add(unpack_from("<H", body)[0] + 1)
        elif kind == _MERGE_CELLS:
            for ends in iter_unpack("<4H", body[2:]):
                survey.merge(*ends)
    return survey


def _note_cells(survey: Survey, kind: int, body: bytes) -> None:
    row, column = (index + 1 for index in unpack_from("<HH", body))
    count = len(body) // 6 - 1 if kind == _MUL_RK else 1
    survey.reach(row, column + count - 1)
    if kind in (_NUMBER, _RK, _MUL_RK):
        survey.numbers += count
    elif kind == _BOOL_ERR and body[7]:
        survey.overrule(row, column, ERRORS.get(body[6], "#ERROR!"))
    elif kind == _FORMULA:
        survey.formulas.add(row)
        if body[12:14] != b"\xff\xff":
            survey.numbers += 1
        elif body[6] == 2:
            survey.overrule(row, column, ERRORS.get(body[8], "#ERROR!"))
