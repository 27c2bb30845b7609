"""From lines to cells."""

import csv
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from quantab.datafiles import limits
from quantab.datafiles.arrays import as_numpy, steps
from quantab.datafiles.cells import tidy
from quantab.datafiles.grid import Column
from quantab.errors import QuantabError

MOST_COLUMNS = 20_000
NO_DELIMITER = "\x1f"


def split_line(line: str, delimiter: str | None) -> list[str]:
    return [tidy(cell) for cell in _fields(line, delimiter or NO_DELIMITER)]


def quoted(cells: Sequence[str], delimiter: str | None) -> str:
    """The line that splits into these cells."""
    return (delimiter or "").join('"' + cell.replace('"', '""') + '"' for cell in cells)


def split_lines(lines: pa.Array, delimiter: str | None) -> pa.ListArray:
    parts, count = [], 0
    with limits.progress("reading", len(lines)) as advance:
        for part in steps(lines):
            delimiters = pc.sum(pc.count_substring(part, delimiter or NO_DELIMITER)).as_py() or 0
            if delimiter != " ":
                limits.check_cells(count + delimiters)
            parts.append(_split(part, delimiter or NO_DELIMITER))
            count += len(parts[-1].values)
            limits.check_cells(count)
            advance(len(part))
    return pa.concat_arrays(parts)


def as_columns(rows: pa.ListArray) -> list[Column]:
    offsets = as_numpy(rows.offsets)
    lengths = np.diff(offsets)
    width = int(lengths.max(initial=0))
    if width > MOST_COLUMNS:
        raise QuantabError(f"it has more than {MOST_COLUMNS:,} columns")
    limits.check_cells(width * len(rows))
    unstored = pa.nulls(len(rows), pa.float64())
    return [
        Column(
            rows.values.take(pa.array(offsets[:-1] + i, mask=lengths <= i)).fill_null(""), unstored
        )
        for i in range(width)
    ]


def _split(lines: pa.Array, delimiter: str) -> pa.ListArray:
    if delimiter == " ":
        lines = pc.utf8_trim_whitespace(lines)
    if not pc.any(pc.match_substring(lines, '"')).as_py():
        if delimiter == " ":
            return pc.utf8_split_whitespace(lines)
        return pc.split_pattern(lines, delimiter)
    if (rows := _split_regular(lines, delimiter)) is not None:
        return rows
    return pa.array([_fields(line, delimiter) for line in lines.to_pylist()], pa.list_(pa.string()))


def _split_regular(lines: pa.Array, delimiter: str) -> pa.ListArray | None:
    """Arrow's reader is quick, but takes only rows of one length with no padding."""
    padding = r"\s\s|\t" if delimiter == " " else rf'(^|\x{{{ord(delimiter):x}}}) +"'
    width = len(_fields(lines[0].as_py(), delimiter))
    if not 0 < width <= MOST_COLUMNS or pc.any(pc.match_substring_regex(lines, padding)).as_py():
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader("\n".join(lines.to_pylist()).encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except ValueError:
        return None
    if len(table) != len(lines):
        return None
    by_column = pa.concat_arrays([chunk for column in table.columns for chunk in column.chunks])
    by_row = by_column.take(np.arange(len(by_column)).reshape(width, -1).T.ravel())
    return pa.ListArray.from_arrays(np.arange(0, len(by_row) + 1, width, dtype=np.int32), by_row)


def _fields(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        line = tidy(line) if delimiter == " " else line
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise QuantabError(f"{line[:40]!r}: {error}") from error
