"""Rows of text whose cells do not pair off with the header's names."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles.arrays import matches
from quantab.datafiles.cells import is_word, key, label
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid
from quantab.datafiles.rows import TOP, Row, counts_up
from quantab.errors import QuantabError

_WIDEST, _BATCH = 1000, 2**14  # characters in a line, and lines


def fit_delimited(
    grid: Grid,
    header: Row,
    used: np.ndarray,
    columns: list[Column],
    wanted: Collection[str],
    dialect: Dialect,
) -> list[str]:
    """The columns' names; or none, if the header proves to be a title."""
    assert grid.lines is not None and grid.widths is not None
    names, named, widths = list(map(label, header.cells)), grid.widths[header.at], grid.widths[used]
    if (widths == named + 1).all():  # R writes no name over the rows' names
        first = columns[0].text[:TOP].to_pylist()
        if len(columns) <= named:  # the last column is empty, or each row ends in a delimiter
            are_names = (
                counts_up(first) and key(names[0]) in wanted and key(names[-1]) not in wanted
            )
        else:
            are_quoted = all(matches(grid.lines.take(np.append(header.at, used[:TOP])), '^"'))
            are_names = are_quoted or (grid.delimiter not in (",", ";") and _name_rows(columns[0]))
        if are_names:
            return ["", *names]
    if named == 1 < len(columns) and widths.min() > 1 and (len(columns) > 2 or " " in names[0]):
        return []
    wide = widths > named
    if len(columns) > named:
        wide = np.any([column.is_filled() for column in columns[named:]], axis=0)
        raise QuantabError(
            f"row {grid.rows[used[wide]][0]} has {widths[wide][0]} cells, but the header has "
            f"{named}: quote any cell that holds the delimiter, or see --rows"
        )
    # Empty cells at the end of a row can hide that 10,52 or 1,230 has made it too wide.
    if grid.delimiter == "," and wide.any() and dialect.decimal != "point":
        lines = grid.lines.take(used)
        is_habit = wide.all() and matches(lines, r'"|(^|,)-?\d+\.\d+,').any()
        if not is_habit and len(at := used[wide & matches(lines, r"(^|,)-?\d+,\d[\d.]*,")]):
            what = f"row {grid.rows[at[0]]} is wider than the header, as if a number had a comma"
            dialect.doubt(what, "put such numbers in quotation marks", "each comma parts two cells")
    return names


def fit_spaced(
    grid: Grid, header: Row | None, used: np.ndarray, columns: list[Column]
) -> tuple[list[str], list[Column]]:
    """The names and the columns, where a gap or a space in a label may have shifted the words."""
    assert grid.lines is not None and grid.widths is not None
    words, widths = list(map(label, header.cells)) if header else [], grid.widths[used]
    phrases = re.split(r"\s\s+|\t", header.line.strip()) if header else []
    choices = [words, phrases, words[1:] if words and words[0].endswith(":") else []]
    is_ragged = widths.min() < widths.max()
    # Remarks such as "Provisional" may follow some rows, with no name above them.
    if (
        len(words) == widths.min() == len(columns) - 1
        and not matches(columns[-1].text, r"\d").any()
    ):
        choices = [[*words, ""]] if is_ragged else choices
    if is_ragged or (header and len(columns) not in map(len, choices)):
        lines, counts = grid.lines.take(used), {len(names) for names in choices} - {0, 1}
        cut = _cut_at_gutters(lines, counts) or (
            is_ragged and _cut_at_gutters(lines, {len(columns)})
        )
        if is_ragged and not cut:
            odd = (widths != (usual := np.bincount(widths).argmax())).argmax()
            raise QuantabError(
                f"row {grid.rows[used[odd]]} has {widths[odd]} cell(s) where others have {usual}, "
                "and the columns are not lined up: write NA in any gaps, or give --rows, "
                "--delimiter or, for one list, --column all"
            )
        columns = cut or columns
    choices += [["", *words]] if words and _name_rows(columns[0]) else []
    return next((names for names in choices if len(names) == len(columns)), []), columns


def _name_rows(column: Column) -> bool:
    cells = column.text[:TOP].to_pylist()
    return len(set(cells)) == len(cells) and (counts_up(cells) or all(map(is_word, cells)))


def _cut_at_gutters(lines: pa.Array, counts: set[int]) -> list[Column]:
    """The columns, if their places on the page give one of these numbers of them."""
    length = pc.max(pc.utf8_length(lines)).as_py()
    if not counts or length > _WIDEST or matches(lines, '["\t]').any():
        return []
    inked = np.zeros(length, bool)
    for at in range(0, len(lines), _BATCH):
        part = np.array(lines[at : at + _BATCH].to_pylist(), f"U{length}")
        inked |= (part.view(np.uint32).reshape(-1, length) > ord(" ")).any(axis=0)
    page = "".join(" x"[each] for each in inked.tolist())
    for pattern in ("x+", "x+(?: x+)*"):
        if len(spans := [found.span() for found in re.finditer(pattern, page)]) in counts:
            cells = [Column.of_text(pc.utf8_slice_codeunits(lines, *span)) for span in spans]
            if not any(matches(each.text, r"^[-\d.,]+ +[-\d.,]+$").any() for each in cells):
                return cells
    return []
