"""A file's cells, column by column: what every format becomes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles.arrays import as_numpy


@dataclass(frozen=True)
class Column:
    """Two arrays of one length. A cell is in one or the other, and an empty cell is in neither."""

    text: pa.Array  # trimmed strings; "" if the cell is empty or is stored as a number
    stored: pa.Array  # float64, null unless the file stored a number; NaN is a missing value

    @classmethod
    def of_text(cls, text: pa.Array) -> "Column":
        trimmed = pc.utf8_trim_whitespace(text.fill_null(""))
        return cls(trimmed, pa.nulls(len(text), pa.float64()))

    def is_filled(self) -> np.ndarray:
        return as_numpy(pc.or_(pc.not_equal(self.text, ""), self.stored.is_valid()))

    def take(self, positions: np.ndarray) -> "Column":
        """A view and no copy, where the positions are consecutive."""
        if len(positions) and (np.diff(positions) == 1).all():
            part = slice(int(positions[0]), int(positions[-1]) + 1)
            return Column(self.text[part], self.stored[part])
        return Column(self.text.take(positions), self.stored.take(positions))


@dataclass(frozen=True)
class Grid:
    """Every cell of a file, titles and footnotes too: a reader does not look for the table.

    Attributes:
        rows: Each row's number as an editor or a spreadsheet shows it, from 1.
        header: The columns' names, if the format gives them for certain. Every row is then data.
        hidden: The numbers of the rows that a workbook hides.
        merged: The rows' numbers and the columns' positions of each range of merged cells.
        has_false_blanks: Whether some empty cells may be errors, or parts of merged cells.
        is_weighted: Whether the file says that a variable weights its rows.
        delimiter: What parts the cells of a text file.
        lines: Each row of a text file as it was written.
        widths: How many cells each of those has, with any empty ones at its end.
        comments: True for each of those that is a comment. Its cells are empty.
    """

    columns: Sequence[Column]
    rows: np.ndarray
    header: Sequence[str] | None = None
    hidden: Sequence[int] = ()
    merged: Sequence[tuple[range, range]] = ()
    has_false_blanks: bool = False
    is_weighted: bool = False
    delimiter: str | None = None
    lines: pa.Array | None = None
    widths: np.ndarray | None = None
    comments: np.ndarray | None = None
