"""The few rows at either end of a grid, as plain lists, and what each looks like."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantab.datafiles.cells import (
    Cell,
    is_missing,
    is_number,
    is_word,
    label,
    looks_like_data,
    tidy,
)
from quantab.datafiles.grid import Grid

TOP = 600  # rows, among which the table must begin
RULE = r"^[\s|+:,;]*(?:[-=_*~─━═]{3}|[-=]{2}\s+[-=]{2})[-=_*~─━═\s|+:,;]*$|^```\w*$"

_MOST_JUDGED = 60  # cells of a row
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\s\d]{1,6}/\S{1,8}|[%°‰].{0,3}|\d+[sdn]|deg ?[CF]?|[CFK]|units?"
    r"|[kMGmµμunc]?(?:m[23²³]?|g|s|[lL]|N|Pa|V|A|W|J|Hz|M|mol|[oO]hm|Ω|bar)"
    r"|pp[mbt]|psi|ksi|lbs?|ft|in|cfs|h|hrs?|min|sec|rpm|dB|TS|RN|hPa|(?:day|hour|year|cycle|count)s?"
)


class Row(NamedTuple):
    at: int  # its position in the grid
    number: int
    cells: list[Cell]  # with no empty ones at the end
    after_gap: bool
    line: str  # as written, if spaces part the cells

    @property
    def text(self) -> str:
        return " ".join(label(cell) for cell in self.cells if cell != "")

    @property
    def shown(self) -> str:
        return f"row {self.number}, {self.text[:40]!r},"

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Shape(NamedTuple):
    width: int
    numeric: tuple[int, ...]

    @classmethod
    def of(cls, row: Row) -> "Shape":
        cells = enumerate(row.cells[:_MOST_JUDGED])
        return cls(len(row.cells), tuple(i for i, cell in cells if looks_like_data(cell)))


def rows_at(grid: Grid, positions: np.ndarray, after_gap: np.ndarray) -> list[Row]:
    columns = [
        [
            tidy(text) if stored is None else stored
            for text, stored in zip(part.text.to_pylist(), part.stored.to_pylist(), strict=True)
        ]
        for part in (column.take(positions) for column in grid.columns)
    ]
    rows = []
    for at, *cells in zip(positions.tolist(), *columns, strict=True):
        while cells and cells[-1] == "":
            cells.pop()
        line = grid.lines[at].as_py() if grid.lines and grid.delimiter == " " else ""
        rows.append(Row(at, int(grid.rows[at]), cells, bool(after_gap[at]), line))
    return rows


def is_like(row: Row, model: Row) -> bool:
    """Whether it has numbers where this row of data has them, by count or by place on the page."""
    cells = [row.cell(i) for i in Shape.of(model).numeric if is_number(model.cell(i))]
    if not row.line or len(row.cells) == len(model.cells):
        return any(map(looks_like_data, cells)) and not any(map(is_word, cells))
    # A label of two words shifts the count, but the last number keeps its place and its form.
    ours, theirs = (
        [w for w in re.finditer(r"\S+", r.line) if is_number(w[0])] for r in (row, model)
    )
    gap = "  " if re.search(r"   \S+\s*$", model.line) else " "  # "day 1" is a name
    return any(
        (a.start() == b.start() or a.end() == b.end())
        and ("." in a[0]) == ("." in b[0])
        and row.line[: min(a.start(), b.start())].endswith(" " if "." in a[0] else gap)
        for a, b in zip(ours[-1:], theirs[-1:], strict=False)
    )


def is_data(cells: Sequence[Cell]) -> bool:
    return any(map(looks_like_data, cells)) or all(map(is_missing, cells))


def is_rule(row: Row) -> bool:
    return bool(re.match(RULE, row.text[:500]))


def is_units(cells: Sequence[Cell]) -> bool:
    filled = [label(cell) for cell in cells if not is_missing(cell)]
    return bool(filled) and all(_UNIT.fullmatch(cell[:40]) for cell in filled)


def counts_up(cells: Sequence[Cell]) -> bool:
    """As row numbers do, from 0 or 1."""
    labels = [label(cell) for cell in cells]
    return any(labels == [str(i + first) for i in range(len(labels))] for first in (0, 1))


def form(cell: Cell) -> str:
    """S1 and S20 have one form, and "site" another."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", label(cell)))
