"""Finds the table in a grid, and accounts for every row that is not in it."""

from collections.abc import Iterator, Sequence
from shlex import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles.arrays import as_numpy, matches
from quantab.datafiles.cells import is_number, is_word, key, label
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid
from quantab.datafiles.layout.body import find_body
from quantab.datafiles.layout.fitting import fit_delimited, fit_spaced
from quantab.datafiles.layout.foot import FOOT, TOTALS, Summaries, is_footnote
from quantab.datafiles.layout.head import Head, find_head, has_names, wanted_names
from quantab.datafiles.rows import RULE, TOP, Row, form, is_data, is_like, rows_at
from quantab.errors import QuantabError

_CHOOSE = "choose the rows of data with --rows"


class Table:
    """The rows of data in a grid.

    Attributes:
        names: The header's, or none.
        columns: The cells of the rows of data.
        rows: The numbers of those rows.
        left_out: The numbers of the other rows, by kind.
        notes: The lines above the table.
    """

    def __init__(self, grid: Grid, dialect: Dialect, wanted: Sequence[str]) -> None:
        self._grid, self._dialect, self._wanted = grid, dialect, wanted_names(wanted)
        self.names = [label(name) for name in grid.header or ()]
        self.left_out: dict[str, np.ndarray] = {}
        self.notes: list[str] = []
        lengths = np.zeros(len(grid.rows), np.int32)
        for length, column in enumerate(grid.columns, 1):
            lengths[column.is_filled() | (grid.header is not None)] = length
        self._used, blank = lengths > 0, lengths == 0
        if grid.comments is not None:
            blank &= ~grid.comments
            self.left_out["comment row"] = grid.rows[grid.comments]
        if not self._used.any():
            raise QuantabError("it is empty")
        self._after_gap = np.append(False, blank[:-1])
        self._leave_unchosen_rows()
        header = self._take_head(lengths) if grid.header is None and self._used.any() else None
        if dialect.rows is not None:
            self._leave("unselected row", grid.rows < dialect.rows.start)
        if not len(used := np.flatnonzero(self._used)):
            among = " in --rows" * (dialect.rows is not None)
            raise QuantabError(f"it has no rows of numbers{among}")
        inside = slice(used[0], used[-1])
        self.left_out["blank row"] = grid.rows[inside][blank[inside]]
        self.rows, self._after_gap = grid.rows[used], self._after_gap[used]
        self.columns = [column.take(used) for column in grid.columns[: lengths[used].max()]]
        if grid.delimiter == " " and list(wanted) == ["all"] and "all" not in map(key, self.names):
            self.names = []
        elif grid.delimiter == " ":
            self.names, self.columns = fit_spaced(grid, header, used, self.columns)
        elif grid.delimiter and header:
            self.names = fit_delimited(grid, header, used, self.columns, self._wanted, dialect)
        self.header_row = header.number if header and self.names else None
        if header and not self.names:
            self.left_out["title row"] = np.append(self.left_out["title row"], header.number)
        empty = Column.of_text(pa.repeat("", len(self.rows)))
        self.columns += [empty] * (len(self.names) - len(self.columns))

    def doubt_summaries(self, chosen: np.ndarray) -> None:
        """Stops at any of the chosen rows that may be a summary, or may begin another table."""
        if self._grid.header is not None or self._dialect.rows is not None or self._dialect.as_is:
            return
        for index, column in enumerate(self.columns[:3]):
            totals = matches(column.text, TOTALS)
            if 0 < len(at := np.flatnonzero(totals & chosen)) < chosen.sum() / 2:
                word, name = column.text[int(at[0])].as_py(), [*self.names[index:], ""][0]
                condition = quote(f"{name or index + 1}!={word}")
                remedy = f"to leave such rows out, give --where {condition}"
                self._dialect.doubt(f"row {self.rows[at[0]]} is labelled {word!r}", remedy)
            chosen = chosen & ~totals
        for row, why in self._suspects():
            if chosen[row.at]:
                self._dialect.doubt(f"{row.shown} {why}", _CHOOSE)

    def _suspects(self) -> Iterator[tuple[Row, str]]:
        grid, every = Grid(self.columns, self.rows), np.arange(len(self.rows))
        gaps = np.flatnonzero(self._after_gap[1:])[:TOP]
        pairs = (rows_at(grid, gaps + step, self._after_gap) for step in (0, 1))
        for above, row in zip(*pairs, strict=True):
            is_heading = is_word(row.cell(0)) and not is_data(row.cells)
            is_heading &= form(row.cell(0)) != form(above.cell(0))
            is_heading |= is_word(row.cell(0)) and [row.cell(0)] == self.names[:1]
            if is_heading or (is_word(above.cell(0)) and is_number(row.cell(0))):
                yield row, "may head another table"
        first = rows_at(grid, every[:FOOT], self._after_gap)
        summaries = Summaries(grid, every, find_body(first, False).shape)
        yield from summaries.suspects(rows_at(grid, every[-FOOT:], self._after_gap), True)
        yield from summaries.suspects(first, False) if len(every) > FOOT else ()

    def _leave_unchosen_rows(self) -> None:
        grid, dialect = self._grid, self._dialect
        hidden = np.isin(grid.rows, grid.hidden) & self._used
        if dialect.skip_hidden:
            self._leave("hidden row", hidden)
        elif hidden.any() and dialect.rows is None:
            what = f"{hidden.sum():,} row(s) are hidden, from row {grid.rows[hidden][0]}"
            dialect.doubt(what, "to leave them out, give --skip-hidden", "they are data")
        if dialect.rows is not None:
            self._leave("unselected row", grid.rows >= dialect.rows.stop)

    def _take_head(self, lengths: np.ndarray) -> Row | None:
        """Leaves out all that is not data, and returns the header."""
        grid, dialect, spaced = self._grid, self._dialect, self._grid.delimiter == " "
        height = max(20, min(TOP, 10**5 // len(grid.columns)))
        top = self._rows(np.flatnonzero(self._used)[:height])
        head = find_head(top, dialect, self._wanted, spaced)
        if dialect.rows is not None:
            self._defer_to_rows(head, dialect.rows)
        titles = [row for row in top if row.at < (head.header.at if head.header else head.start)]
        self.notes = [row.text for row in titles]
        if grid.lines is not None:
            self.notes = grid.lines[: min(head.start, TOP)].to_pylist()
        if head.header:
            self.names = [label(cell) for cell in head.header.cells]
            self._used[head.header.at] = False
        self._leave("units row", [row.at for row in head.units])
        rules = matches(grid.columns[0].text if grid.lines is None else grid.lines, RULE)
        self._leave("rule", rules if grid.lines is not None else rules & (lengths == 1))
        self._leave("title row", slice(head.start))
        if head.header and not is_data(head.header.cells):
            self._leave_repeats(head, head.header)
        if dialect.rows is None and len(used := np.flatnonzero(self._used)):
            self._doubt_titles(titles, head, first := self._rows(used[:10]))
            rows, notes = self._rows(used[-FOOT:]), []
            while len(rows) > 1 and is_footnote(rows[-1], first[: len(rows) - 1], head.shape):
                notes.append(rows.pop())
            closing = Summaries(grid, used, head.shape).closing(rows)
            self._leave("summary row", [row.at for row in closing if is_data(row.cells)])
            self._leave("footnote", [row.at for row in closing + notes])
        return head.header

    def _defer_to_rows(self, head: Head, rows: range) -> None:
        """The rows given are data, but for a header at their top."""
        start, used = int(np.searchsorted(self._grid.rows, rows.start)), np.flatnonzero(self._used)
        index = int(np.searchsorted(used, start))
        if head.header and head.header.at > start:
            head.header, head.units = None, []
        for row in self._rows(used[max(index - 1, 0) : index + 1]):
            opens = (row.after_gap or not head.header) and len(row.cells) >= head.shape.width
            may_head = self._dialect.header is not False and not is_data(row.cells)
            if may_head and (opens or has_names(row, self._wanted)):
                head.header = row
        is_inside = head.header and head.header.at >= start
        head.start = head.header.at + 1 if head.header and is_inside else min(head.start, start)

    def _leave_repeats(self, head: Head, header: Row) -> None:
        """Files that were joined repeat the header, and any units under it."""
        for row in (header, *head.units):
            same = self._used.copy()
            for column in self._grid.columns[: len(row.cells)]:
                if same.any():
                    same &= as_numpy(pc.equal(column.text, column.text[row.at]))
            if same.any() and self._dialect.rows is None:
                what = f"row {self._grid.rows[same][0]} repeats the header"
                self._dialect.doubt(what, _CHOOSE, "the rows on both sides are one table")
            self._leave("repeated header", same)

    def _doubt_titles(self, titles: list[Row], head: Head, data: list[Row]) -> None:
        """Rows of numbers above a header are mostly notes on the run, but may be another table."""
        is_named = head.header and has_names(head.header, self._wanted)
        heads = [] if is_named or self._dialect.header else [*filter(None, [head.header])]
        rows = titles + [row for row in heads + head.units if any(map(is_number, row.cells))]
        like = [row for row in rows if any(is_like(row, each) for each in data)]
        forms = {(form(row.cell(0)), form(row.cells[-1]).lstrip("-")) for row in data}
        are_twins = all(
            (form(row.cell(0)), form(row.cells[-1]).lstrip("-")) in forms for row in like
        )
        is_rival = any(has_names(row, self._wanted) for row in titles) or not head.header
        if like and ((are_twins and not is_named) or is_rival or like[-1] not in titles):
            what = f"{like[0].shown} has numbers as the data do, but stands above the table"
            self._dialect.doubt(what, _CHOOSE, "it is no data")

    def _rows(self, positions: np.ndarray) -> list[Row]:
        return rows_at(self._grid, positions, self._after_gap)

    def _leave(self, kind: str, which: np.ndarray | slice | list[int]) -> None:
        mask = np.zeros_like(self._used)
        mask[which] = True
        rows = self._grid.rows[mask & self._used]
        self._used &= ~mask
        self.left_out[kind] = np.union1d(self.left_out.get(kind, rows[:0]), rows)
