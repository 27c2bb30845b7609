"""From lines to cells."""

import csv
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import limits
from quantab.datafiles.arrays import as_numpy, kept, matches
from quantab.datafiles.cells import tidy
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column
from quantab.errors import QuantabError

MOST_COLUMNS = 20_000
_NO_DELIMITER = "\x1f"
_BATCH = 2**9  # rows that are Python objects at once
_LONE_QUOTES = "if it is a ditto mark or stands for inches, give --no-quotes"


def split_line(line: str, delimiter: str | None) -> list[str]:
    line = tidy(line) if delimiter == " " else line
    reader = csv.reader(
        [line[: 10**5]], delimiter=delimiter or _NO_DELIMITER, skipinitialspace=True
    )
    return [tidy(cell) for cell in next(reader)]


def split_lines(
    lines: pa.Array, delimiter: str | None, dialect: Dialect
) -> tuple[pa.ListArray, np.ndarray]:
    """The rows of cells, and the line that each begins on: a quoted cell may have several lines."""
    mark = delimiter or _NO_DELIMITER
    if mark == " ":
        lines = pc.utf8_trim_whitespace(pc.replace_substring(lines, "\t", " "))
    code = rf"\x{{{ord(mark):x}}}"
    simple = rf'(?:[^"{code}]*| *"[^"{code}]{"+" if mark == " " else "*"}" *)'
    if dialect.quotes and (has_quotes := matches(lines, '"')).any():
        if not matches(quoted := kept(lines, has_quotes), rf"^{simple}(?:{code}{simple})*$").all():
            return _split_quoted(lines, mark, dialect)
        # They hold no delimiter, and so change nothing.
        lines = pc.replace_with_mask(lines, has_quotes, pc.replace_substring(quoted, '"', ""))
    rows = pc.utf8_split_whitespace(lines) if mark == " " else pc.split_pattern(lines, mark)
    limits.check_size(len(rows.values))
    return rows, np.arange(len(lines))


def _split_quoted(lines: pa.Array, mark: str, dialect: Dialect) -> tuple[pa.ListArray, np.ndarray]:
    marks = as_numpy(pc.count_substring(lines, mark))
    limits.check_size(marks.sum() * (mark != " "))
    ended = pc.binary_join_element_wise(lines, "", "\n")
    batches = (as_numpy(ended[at : at + _BATCH]) for at in range(0, len(lines), _BATCH))
    text = chain(chain.from_iterable(batches), ["\n"])
    reader, parts = csv.reader(text, delimiter=mark, skipinitialspace=True), []
    try:
        while batch := list(islice(reader, _BATCH)):
            parts.append(pa.array(batch, pa.list_(pa.string())))
    except csv.Error as error:
        raise QuantabError(
            f"above row {reader.line_num}, a quotation mark is never closed: {_LONE_QUOTES}"
        ) from error
    rows = pa.concat_arrays(parts)
    heights = np.ones(len(rows), int)
    if len(rows) <= len(lines):
        heights += as_numpy(pc.count_substring(pc.binary_join(rows, ""), "\n"))
    starts = np.cumsum(heights) - heights
    if len(rows[-1]):  # the empty line that was added
        raise QuantabError(
            f"row {starts[-1] + 1}: a quotation mark is never closed; {_LONE_QUOTES}"
        )
    if heights.max() > 1:
        is_a_row = matches(lines, r"\d")
        is_a_row &= (marks == np.bincount(marks[is_a_row], minlength=1).argmax()) | (mark == " ")
        if (swallows := np.add.reduceat(is_a_row.astype(int), starts[:-1]) > 1).any():
            what = f"a quotation mark in row {starts[swallows.argmax()] + 1} joins rows of data"
            dialect.doubt(what, _LONE_QUOTES, "it opens a cell of several lines")
    return rows[:-1], starts[:-1]


def as_columns(rows: pa.ListArray, width: int) -> list[Column]:
    if width > MOST_COLUMNS:
        raise QuantabError(f"it has more than {MOST_COLUMNS:,} columns")
    limits.check_size(width * len(rows))
    offsets = as_numpy(rows.offsets)
    lengths = np.diff(offsets)
    places = (pa.array(offsets[:-1] + i, mask=lengths <= i) for i in range(width))
    return [Column.of_text(rows.values.take(each)) for each in places]
