"""A sheet of an xlsx, xls, xlsb or ods workbook as a grid."""

import io
from collections.abc import Sequence
from typing import Any
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from quantab.datafiles import limits
from quantab.datafiles.cells import looks_like_data
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats import unseen
from quantab.datafiles.grid import Column, Grid
from quantab.errors import QuantabError


def read(data: bytes, dialect: Dialect) -> Grid:
    archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    parts = archive.infolist() if archive else []
    limits.check_size(unpacked_bytes=max((part.file_size for part in parts), default=0))
    has_merges = not any(part.filename == "content.xml" for part in parts)  # calamine's ods has not
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheet = _chosen(book, dialect.sheet, has_merges)
    found = unseen.search(archive or data, book.sheet_names.index(sheet.name))
    if found.has_unplaced_hidden_rows and dialect.rows is None:
        dialect.doubt(
            "it has hidden rows, which can be told from the others only in an xlsx workbook",
            "delete them, or save it as xlsx",
            "they are data",
        )
    height, width = (np.max([sheet.end or (0, 0), *found.uncalculated], axis=0) + 1).tolist()
    if height * width > limits.MOST_SHEET_CELLS:
        raise QuantabError(
            f"a sheet reaches row {height:,} and column {width:,}, which makes more than "
            f"{limits.MOST_SHEET_CELLS:,} cells: clear any stray cell, or {limits.SAVE_LESS}"
        )
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    if found.uncalculated:
        rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
        for row, column in found.uncalculated:
            rows[row][column] = "=(a formula never calculated)"
    merges = sheet.merged_cell_ranges if has_merges else []
    return Grid(
        list(map(_column, zip(*rows, strict=True))),
        np.arange(1, len(rows) + 1),
        hidden=found.hidden_rows,
        merged=[(range(a[0] + 1, b[0] + 2), range(a[1], b[1] + 1)) for a, b in merges],
        has_false_blanks=found.has_false_blanks,
    )


def _chosen(book: CalamineWorkbook, wanted: str | None, has_merges: bool) -> CalamineSheet:
    """The sheet of that name, or the only one with data. A hidden one is the last resort."""
    every = {
        each.name: each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
    }
    shown = [name for name in every if every[name].visible == SheetVisibleEnum.Visible]
    named = [name for name in every if name.casefold() == (wanted or "").casefold()]
    for names in [shown, list(every)] if wanted is None else [named]:
        sheets = (book.get_sheet_by_name(name, load_merged_cells=has_merges) for name in names)
        used = [sheet for sheet in sheets if sheet.end]
        used = list(filter(_has_numbers, used)) or used
        if len(used) == 1:
            return used[0]
        if used or (wanted is not None and not named):
            listed = (repr(name) + " (hidden)" * (name not in shown) for name in every)
            raise QuantabError(f"choose a sheet with --sheet: {', '.join(listed)}")
    raise QuantabError(f"the sheet {named[0]!r} is empty" if named else "it is empty")


def _has_numbers(sheet: CalamineSheet) -> bool:
    """Unlike a sheet of notes. A large one is taken to have them, unread."""
    cells = (cell for row in sheet.iter_rows() for cell in row)
    return sheet.height * sheet.width > 1000 or any(looks_like_data(str(cell)) for cell in cells)


def _column(values: Sequence[Any]) -> Column:
    """Whatever is no number becomes text: a date, a truth value, or an error such as #DIV/0!."""
    stored = [float(each) if type(each) in (int, float) else None for each in values]
    text = [
        str(getattr(each, "value", each)) if number is None else ""
        for each, number in zip(values, stored, strict=True)
    ]
    return Column(Column.of_text(pa.array(text, pa.string())).text, pa.array(stored, pa.float64()))
