"""What all workbooks share: the choice of a sheet, and its cells from calamine as a grid."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from quantab.datafiles import limits
from quantab.datafiles.grid import Column, Grid, Merged
from quantab.errors import QuantabError, log

Advance = Callable[[int], object]

PROTECTED = "it is protected by a password: save a copy with none"
# By their codes in xls and xlsb.
ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}

_BATCH_CELLS = 2**17
_LONGEST_FORMULA_SHOWN = 20


class Sheet(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def hidden(self) -> bool: ...


AnySheet = TypeVar("AnySheet", bound=Sheet)


@dataclass
class Survey:
    """What calamine does not tell of a sheet, or tells too late. Rows and columns count from 1.

    Calamine gives an error cell, and a formula with no result, as empty. It knows nothing of hidden
    rows. And it lays out the whole rectangle of a sheet, so that must be measured first.

    Attributes:
        height, width: Of the rectangle from A1 that holds every value.
        text_size: The bytes of text, with every repeat of a string.
        numbers: How many numbers calamine must find, at the least.
        formulas: The rows with a formula.
        unread: The text that stands in place of calamine's, by column and then row.
    """

    name: str = ""
    hidden: bool = False
    height: int = 0
    width: int = 0
    text_size: int = 0
    numbers: int = 0
    hidden_rows: set[int] = field(default_factory=set)
    formulas: set[int] = field(default_factory=set)
    unread: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        if row > self.height or column > self.width:
            self.height, self.width = max(self.height, row), max(self.width, column)
            self.check_size()

    def overrule(self, row: int, column: int, text: str) -> None:
        self.unread.setdefault(column, {})[row] = text

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        """From 0, with both ends included, as Excel's files give them."""
        self.merged.append(Merged(range(top + 1, bottom + 2), range(left, right + 1)))

    def check_size(self) -> None:
        limits.check_unpacked(self.text_size)
        if self.height * self.width > limits.MOST_SHEET_CELLS:
            raise QuantabError(
                f"a sheet reaches row {self.height:,} and column {self.width:,}, which makes "
                f"more than {limits.MOST_SHEET_CELLS:,} cells: clear any stray cell, "
                "or save only the rows and columns that you need"
            )


def uncalculated(formula: str) -> str:
    return f"={formula[:_LONGEST_FORMULA_SHOWN]} (a formula never calculated)"


def chosen(
    sheets: Sequence[AnySheet], wanted: str | None, is_used: Callable[[AnySheet], bool]
) -> AnySheet:
    if wanted is not None:
        for sheet in sheets:
            if sheet.name.casefold() == wanted.casefold():
                if not is_used(sheet):
                    raise QuantabError(f"the sheet {sheet.name!r} is empty")
                return sheet
    if not (used := list(filter(is_used, sheets))):
        raise QuantabError("it is empty")
    shown = [sheet for sheet in used if not sheet.hidden] or used
    if wanted is not None or len(shown) > 1:
        listed = (f"{each.name!r} (hidden)" if each.hidden else repr(each.name) for each in used)
        raise QuantabError(f"choose a sheet with --sheet: {', '.join(listed)}")
    if len(used) > 1:
        log.warning("read the sheet %r, as the others are hidden; see --sheet", shown[0].name)
    return shown[0]


def parsed(data: bytes, name: str) -> CalamineSheet:
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        return book.get_sheet_by_name(name)


def one_of_all(data: bytes, surveys: Sequence[Survey], wanted: str | None) -> Grid:
    """For the formats of which calamine lays out every sheet, as soon as it opens the file."""
    limits.check_unpacked(sum(each.text_size for each in surveys))
    if sum(each.height * each.width for each in surveys) > limits.MOST_SHEET_CELLS:
        raise QuantabError(
            f"its sheets have more than {limits.MOST_SHEET_CELLS:,} cells in all: "
            "save only the sheet that you need"
        )
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        for survey, sheet in zip(surveys, book.sheets_metadata, strict=True):
            survey.name, survey.hidden = sheet.name, sheet.visible != SheetVisibleEnum.Visible
        survey = chosen(surveys, wanted, lambda each: each.height > 0)
        cells = book.get_sheet_by_name(survey.name)
    return as_grid(cells, survey)


def as_grid(cells: CalamineSheet, survey: Survey, advance: Advance = lambda _: None) -> Grid:
    rows, positions = range(1, survey.height + 1), range(survey.width)
    merged = [
        Merged(
            rows[each.rows.start - 1 : each.rows.stop - 1],
            positions[each.columns.start : each.columns.stop],
        )
        for each in survey.merged
    ]
    return Grid(
        _columns(cells, survey, advance),
        np.arange(1, survey.height + 1),
        hidden=frozenset(row for row in survey.hidden_rows if row <= survey.height),
        merged=[each for each in merged if each.rows and each.columns],
        formulas=frozenset(survey.formulas),
    )


def _columns(cells: CalamineSheet, survey: Survey, advance: Advance) -> list[Column]:
    """A few rows at a time, so that the cells are never all Python objects at once."""
    rows = cells.iter_rows() if cells.start else iter(())  # from row 1, but not from column A
    left = cells.start[1] if cells.start else 0
    if cells.end and (cells.end[0] >= survey.height or cells.end[1] >= survey.width):
        raise ValueError("the scan missed some cells")
    pieces: list[list[Column]] = [[] for _ in range(survey.width)]
    step = max(_BATCH_CELLS // max(survey.width, 1), 64)
    awaited, text_size = survey.numbers, 0
    for top in range(1, survey.height + 1, step):
        numbers = range(top, min(top + step, survey.height + 1))
        found = dict(enumerate(zip(*islice(rows, step), strict=True), left))
        for position, column in enumerate(pieces):
            values = list(found.get(position, ()))
            if awaited > 0:
                awaited -= sum(not isinstance(value, str | bool) for value in values)
            values += [""] * (len(numbers) - len(values))
            if unread := survey.unread.get(position + 1):
                values = [unread.get(*pair) for pair in zip(numbers, values, strict=True)]
            column.append(piece := _piece(values))
            text_size += pc.sum(pc.binary_length(piece.text)).as_py()
        limits.check_unpacked(text_size)  # no survey of an xls measures its strings
        advance(len(numbers))
    if awaited > 0:
        raise QuantabError(f"{awaited:,} of its numbers cannot be read: save it as xlsx or CSV")
    return [_joined(column) for column in pieces]


def _piece(values: list[object]) -> Column:
    kinds = set(map(type, values))
    if kinds == {float}:
        return Column.of_numbers(pa.array(values, pa.float64()))
    if kinds == {str}:
        return Column.of_text(pa.array(values, pa.string()))
    return Column.of_values(values)


def _joined(pieces: list[Column]) -> Column:
    text = pa.concat_arrays([piece.text for piece in pieces])
    stored = pa.concat_arrays([piece.stored for piece in pieces])
    pieces.clear()
    return Column(text, stored)
