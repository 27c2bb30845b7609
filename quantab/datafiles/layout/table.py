"""Finds the table in a grid, and accounts for every row that is not in it."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import numbers
from quantab.datafiles.arrays import as_numpy, mapped, matches, steps
from quantab.datafiles.cells import key, label
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid
from quantab.datafiles.layout import notices
from quantab.datafiles.layout.body import find_body
from quantab.datafiles.layout.fitting import Fitting
from quantab.datafiles.layout.foot import FOOT, find_summaries, is_footnote
from quantab.datafiles.layout.head import Head, find_head, has_names, wanted_names
from quantab.datafiles.rows import RULE, TOP, Row, Shape, form, is_data, is_like, rows_at
from quantab.errors import QuantabError, log

_DECLARED_CODE = (
    r"(?i)\bmissing(?:[ _](?:values?|data|code))*\W*?(?: is| are|[:= ])\s*(-?9[\d.]*\d)\b"
)


class Table:
    """
    Attributes:
        names: The header's, or none.
        columns: The cells of the rows of data, trimmed.
        rows: The numbers of those rows.
        left_out: The numbers of the other rows, by kind.
        doubts: The rows of data that may be summaries, and of what kind.
        declared_codes: The codes that the lines above the table give for a missing value.
    """

    def __init__(self, grid: Grid, dialect: Dialect, wanted: Sequence[str]) -> None:
        self._grid, self._spaced = grid, grid.delimiter == " "
        self.names = [label(name) for name in grid.header or ()]
        self.header_row: int | None = None
        self.left_out: dict[str, np.ndarray] = {}
        self.declared_codes: tuple[str, ...] = ()
        self.doubts: list[tuple[Row, str]] = []
        self._lengths = _lengths(grid)
        self._used = self._lengths > 0
        self._blank = ~self._used
        if grid.comments is not None:
            self._blank &= ~grid.comments
            self.left_out["comment row"] = grid.rows[grid.comments]
        if not self._used.any():
            raise QuantabError("it is empty")

        header = None if grid.header is not None else self._take_head(dialect, wanted)
        if dialect.rows is not None:
            chosen = (grid.rows >= dialect.rows.start) & (grid.rows < dialect.rows.stop)
            self._leave("unselected row", ~chosen)
        if not self._used.any():
            raise QuantabError(
                "it has no rows of numbers" + " in --rows" * (dialect.rows is not None)
            )

        used = np.flatnonzero(self._used)
        inside = slice(used[0], used[-1])
        self.left_out["blank row"] = grid.rows[inside][self._blank[inside]]
        self.rows, lengths = grid.rows[used], self._lengths[used]
        self.columns = [_trimmed(column.take(used)) for column in grid.columns[: lengths.max()]]
        if grid.lines is not None and grid.delimiter:
            line = grid.lines[header.at].as_py() if header else ""
            lines = grid.lines.take(used)
            marks = grid.delimiter, dialect.decimal
            fit = Fitting(self.names, self.columns, self.rows, lengths, lines, line, *marks)
            fit.fit(wanted)
            shifted = self._spaced and fit.columns is not self.columns
            self.names, self.columns = fit.names, fit.columns
            if shifted and dialect.rows is None:
                self._leave_shifted_summaries(used)
        if header and self.names:
            self.header_row = header.number
        elif header:
            self.left_out["title row"] = np.append(self.left_out["title row"], header.number)
        empty = Column.of_text(pa.repeat("", len(self.rows)))
        self.columns += [empty] * (len(self.names) - len(self.columns))

    def _take_head(self, dialect: Dialect, wanted: Sequence[str]) -> Row | None:
        """Leaves out all that is not data, and returns the header."""
        grid = self._grid
        if dialect.rows is None:
            self._leave_hidden_rows()
        else:
            self._leave("unselected row", grid.rows >= dialect.rows.stop)
        if not self._used.any():
            return None
        top = self._rows(
            np.flatnonzero(self._used)[: max(20, min(TOP, 10**5 // len(grid.columns)))]
        )
        names = wanted_names(wanted)
        head = find_head(top, dialect, names, self._spaced)
        if dialect.rows is not None:
            self._defer_to_rows(head, dialect, names)
        self._read_declared_codes(top, head)
        if head.header:
            self.names = [label(cell) for cell in head.header.cells]
            self._used[head.header.at] = False
        self._leave("units row", [row.at for row in head.units])
        rules = matches(grid.columns[0].text if grid.lines is None else grid.lines, RULE)
        self._leave("rule", rules if grid.lines is not None else rules & (self._lengths == 1))
        self._leave("title row", slice(head.start))
        if head.header:
            self._leave_repeats(head, head.header, top)
        for notice in head.notices:
            log.warning("%s", notice)
        if dialect.rows is None and self._used.any():
            self._leave("summary row", [])  # the account lists them in this order
            self._leave_footnotes(head.shape)
            self._leave_summaries(head.shape)
            self._notice_data_left_out(head, dialect, names)
        return head.header

    def _defer_to_rows(self, head: Head, dialect: Dialect, names: set[str]) -> None:
        """The rows given are data, but for a header at their top."""
        assert dialect.rows is not None
        start = int(np.searchsorted(self._grid.rows, dialect.rows.start))
        used = np.flatnonzero(self._used)
        index = int(np.searchsorted(used, start))
        head.notices = [notice for notice in head.notices if "--rows" not in notice]
        if head.header and head.header.at > start:
            head.header, head.units = None, []
            head.notices = []
        if dialect.header is not False:
            for row in self._rows(used[max(index - 1, 0) : index + 1]):
                opens = row.after_gap or not head.header
                wide = len(row.cells) >= head.shape.width
                if not is_data(row.cells) and (has_names(row, names) or (opens and wide)):
                    head.header = row
        if head.header and head.header.at >= start:
            head.start = head.header.at + 1
        else:
            head.start = min(head.start, start)

    def _read_declared_codes(self, top: list[Row], head: Head) -> None:
        lines = self._grid.lines
        above = [row.text for row in top if row.at < head.start]
        if lines is not None:
            above += lines[: min(head.start, TOP)].to_pylist()
        found = (re.search(_DECLARED_CODE, line[:300]) for line in above)
        self.declared_codes = tuple({each[1] for each in found if each})

    def _leave_hidden_rows(self) -> None:
        hidden = np.isin(self._grid.rows, list(self._grid.hidden))
        if len(rows := self._leave("hidden row", hidden)):
            log.warning(
                "%d hidden row(s), from row %d, are left out; to use them, give --rows",
                len(rows),
                rows[0],
            )

    def _leave_repeats(self, head: Head, header: Row, top: list[Row]) -> None:
        """Files that were joined, or printed in pages, have the header more than once."""
        same = self._used.copy()
        if is_data(header.cells):
            return
        for column in self._grid.columns[: len(header.cells)]:
            if same.any():
                same &= as_numpy(pc.equal(column.text, column.text[header.at]))
        if not same.any():
            return
        # The first page's titles and units come again with the header, but for their digits.
        titles = {form(row.text) for row in top if row.at < header.at and not is_like(row, top[-1])}
        units = {row.text for row in head.units}
        used = np.flatnonzero(self._used)
        repeats = np.flatnonzero(same[used])[:, None]
        near = used[np.unique((repeats - np.arange(1, len(titles) + 2)).clip(0))]
        pages = [r.at for r in self._rows(near) if form(r.text) in titles or r.line[:1] == "\f"]
        near = used[np.unique((repeats + np.arange(len(units) + 1)).clip(0, len(used) - 1))]
        log.warning(
            "row %d repeats the header, and the rows on both sides of it are read as one table; "
            "choose the rows with --rows",
            self._leave("repeated header", same)[0],
        )
        self._leave("title row", pages)
        self._leave("units row", [row.at for row in self._rows(near) if row.text in units])

    def _leave_footnotes(self, shape: Shape) -> None:
        rows, notes = self._rows(np.flatnonzero(self._used)[-FOOT:]), []
        while len(rows) > 1 and is_footnote(rows, shape, self._spaced):
            notes.append(rows.pop())
        self._leave("footnote", [row.at for row in notes])
        if notes and 0 in shape.numeric and not notes[-1].after_gap:
            notices.about(notes[-1], "is left out as a footnote")

    def _leave_summaries(self, shape: Shape) -> None:
        """No row that looks like a summary is kept, or left out, without a notice."""
        used = np.flatnonzero(self._used).astype(np.int32)
        columns: dict[int, np.ndarray] = {}
        for i in shape.numeric[:10]:
            columns[i] = numbers.roughly(_trimmed(self._grid.columns[i].take(used)))
        # Numbers that count the rows are labels: the next of them may well equal a statistic.
        if len(columns) > 1 and 0 in columns and (np.diff(columns[0][:4]) == 1).all():
            del columns[0]

        def above(row: Row) -> dict[int, np.ndarray]:
            parts = {i: x[: np.searchsorted(used, row.at)] for i, x in columns.items()}
            return {i: x[np.isfinite(x)] for i, x in parts.items()}

        tail, formulas = self._rows(used[-FOOT:]), self._grid.formulas
        plain = 8 if len(used) < 10**4 else 2  # each costs a pass over the columns
        with np.errstate(all="ignore"):
            if len(used) > FOOT:  # a first subtotal
                first = find_summaries(self._rows(used[:FOOT]), shape, above, formulas, 0)
                self.doubts += [(row, name) for row, name, _ in first if row.at < tail[0].at + 3]
            for row, name, sure in find_summaries(tail, shape, above, formulas, plain):
                if sure:
                    rest = [each for each in tail if each.at >= row.at]
                    self._leave("summary row", [each.at for each in rest if is_data(each.cells)])
                    self._leave("footnote", [each.at for each in rest])
                    notices.about(
                        row, "looks like a summary, so it and any rows below it are left out"
                    )
                    break
                self.doubts.append((row, name))

    def _leave_shifted_summaries(self, used: np.ndarray) -> None:
        """Until the columns were cut by their places, a label of two words or none hid them."""
        self._grid, self._blank = Grid(self.columns, self.rows), self._blank[used[1:] - 1]
        self._used = np.ones(len(used), bool)
        self._leave_summaries(find_body(self._rows(np.arange(len(used))[:FOOT]), False).shape)
        left = np.flatnonzero(self._used)
        self.columns, self.rows = [column.take(left) for column in self.columns], self.rows[left]

    def _notice_data_left_out(self, head: Head, dialect: Dialect, names: set[str]) -> None:
        models = self._rows(np.flatnonzero(self._used)[:10])
        suspects = [
            (row, kind)
            for kind in ("title row", "units row", "footnote")
            for row in self._rows(np.searchsorted(self._grid.rows, self.left_out[kind][-TOP:]))
        ]
        is_named = names & set(map(key, self.names))
        if head.header and not (dialect.header or is_named):
            suspects.append((head.header, "header"))
        notices.data_left_out(suspects, models, head.notices)

    def _rows(self, positions: np.ndarray) -> list[Row]:
        return rows_at(self._grid, positions, self._blank)

    def _leave(self, kind: str, which: np.ndarray | slice | list[int]) -> np.ndarray:
        """Returns the numbers of the rows that this leaves out."""
        mask = np.zeros_like(self._used)
        mask[which] = True
        rows = self._grid.rows[mask & self._used]
        self._used &= ~mask
        earlier = self.left_out.get(kind, rows[:0])
        self.left_out[kind] = np.sort(np.concatenate([earlier, rows]))
        return np.asarray(rows)


def _trimmed(column: Column) -> Column:
    if all(part.equals(pc.utf8_trim_whitespace(part)) for part in steps(column.text)):
        return column
    return Column(pc.utf8_trim_whitespace(column.text), column.stored)


def _lengths(grid: Grid) -> np.ndarray:
    """Of each row, up to its last cell that is not empty."""
    if grid.header is not None:
        return np.full(len(grid.rows), len(grid.columns), np.int32)
    lengths = np.zeros(len(grid.rows), np.int32)
    for length, column in enumerate(grid.columns, 1):
        written = mapped(lambda text: pc.binary_length(pc.utf8_trim_whitespace(text)), column.text)
        lengths[(written > 0) | as_numpy(column.stored.is_valid())] = length
    return lengths
