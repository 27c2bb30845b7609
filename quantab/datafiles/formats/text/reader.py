"""A CSV, a TSV, aligned columns or a plain list as a grid."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import limits
from quantab.datafiles.arrays import as_numpy, emptied, kept, matches, replaced, steps
from quantab.datafiles.cells import is_number, tidy
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.text.delimiters import find_delimiter, named_delimiter
from quantab.datafiles.formats.text.quotes import close_quotes
from quantab.datafiles.formats.text.splitting import (
    MOST_COLUMNS,
    as_columns,
    quoted,
    split_line,
    split_lines,
)
from quantab.datafiles.grid import Column, Grid
from quantab.datafiles.rows import TOP, is_data, is_units
from quantab.errors import log

_COMMENT = r"^\s*(#|//|% )"
_SPREADSHEET_ERROR = r"(?i)^\s*#(n/a|[a-z/0]+[!?]|#+\s*$)"


def read_text(text: str, dialect: Dialect) -> Grid:
    lines = _lines(text)
    del text
    rows = np.arange(1, len(lines) + 1, dtype=np.int32)
    name = dialect.delimiter
    if (hint := tidy(lines[0].as_py()[:20]).strip('"')).lower().startswith("sep="):  # Excel's
        name, lines = name or hint[4:5] or "\t", replaced(lines, {0: ""})
    if name is None:
        lines = _unboxed(lines)
    filled = matches(lines, r"\S")
    comments = _comments(lines, filled)
    filled &= ~comments
    if dialect.rows is not None:
        filled &= rows < dialect.rows.stop
    top = np.flatnonzero(filled)[:TOP]
    if name is None:
        first = max(int(filled[: dialect.rows.start - 1].sum()) - 1, 0) if dialect.rows else 0
        sample = lines.take(np.flatnonzero(filled)[first : first + TOP]).to_pylist()
        delimiter = find_delimiter(sample, dialect.decimal)
    else:
        delimiter = named_delimiter(name)

    if len(top) and comments.any():
        if dialect.header is not False:
            lines = _uncomment_header(lines, comments, int(top[0]), delimiter)
        _notice_commented_data(lines, comments, top, delimiter)
    live, keep = close_quotes(emptied(lines, comments), rows, delimiter)
    if not keep.all():
        joined = np.flatnonzero(keep[:-1] & ~keep[1:])
        lines = replaced(
            lines, dict(zip(joined.tolist(), live.take(joined).to_pylist(), strict=True))
        )
        lines, live, rows, comments = (
            kept(lines, keep),
            kept(live, keep),
            rows[keep],
            comments[keep],
        )
    elif len(top) == TOP and delimiter == " ":
        live = _prose_as_one_cell(live, top)
    cells = split_lines(live, delimiter)
    if len(top) == 1 and len(listed := cells[int(top[0])].values) > MOST_COLUMNS:
        return Grid([Column.of_text(listed)], np.full(len(listed), rows[top[0]]))
    return Grid(as_columns(cells), rows, delimiter=delimiter, lines=lines, comments=comments)


def _lines(text: str) -> pa.Array:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    text = text.rstrip("\n")
    limits.check_cells(text.count("\n") + 1)
    return pc.split_pattern(pa.array([text.encode(errors="replace")], pa.string()), "\n").values


def _unboxed(lines: pa.Array) -> pa.Array:
    """Stata draws one frame around columns that are lined up, and numbers the rows outside it."""
    top, framed = lines[:TOP], r"^\s*(?:\d+\.)?\s*\|([^|]*)\|\s*$"
    inside = kept(top, matches(top, framed))
    if matches(top, r"^\s*\+-+\+\s*$").any() and matches(inside, r"\|.*\S  +\S.*\|").any():
        return pa.concat_arrays(
            [pc.replace_substring_regex(part, framed, r"\1") for part in steps(lines)]
        )
    return lines


def _comments(lines: pa.Array, filled: np.ndarray) -> np.ndarray:
    """A # is also a column's name, and begins #N/A, and labels such as #1 if most rows do."""
    comments = matches(lines, _COMMENT)
    if comments.any():
        comments &= ~matches(lines, _SPREADSHEET_ERROR) & ~matches(lines, r'^#[,;]"?\pL')
        labelled = comments & matches(lines, r"^\s*#\w+[,;|\s].*\d")
        if labelled.sum() > (filled & ~comments).sum():
            comments &= ~labelled
    return comments


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*(#+|//|%) ?", "", line)


def _uncomment_header(
    lines: pa.Array, comments: np.ndarray, first: int, delimiter: str | None
) -> pa.Array:
    """NumPy writes the names as the last comment. Clears its mark in `comments`."""
    data = split_line(lines[first].as_py(), delimiter)
    if not (is_data(data[:100]) or is_units(data[:100])):
        return lines
    for at in np.flatnonzero(comments[:first])[:-4:-1].tolist():
        line = _uncommented(lines[at].as_py())
        names = split_line(line, delimiter)
        if len(names) != len(data) and delimiter:
            names = line.split() if delimiter != " " else re.split(r", *|\s\s+", line.strip())
        if len(names) == len(data) and not is_data(names) and not (at and is_units(names)):
            comments[at] = False
            if delimiter != " " and lines[at].as_py().lstrip().startswith("%"):  # "% elongation"
                names[0] = f"% {names[0]}"
            return replaced(lines, {at: quoted(names, delimiter)})
    return lines


def _notice_commented_data(
    lines: pa.Array, comments: np.ndarray, top: np.ndarray, delimiter: str | None
) -> None:
    width = len(split_line(lines[int(top[len(top) // 2])].as_py(), delimiter))
    for at in np.flatnonzero(comments)[-TOP:].tolist():
        line = lines[at].as_py()
        cells = split_line(_uncommented(line), delimiter)
        near = at > top[0] or (at + 1 == top[0] and not re.match(r"\W+ ", line))
        if near and len(cells) == width and any(map(is_number, cells)):
            log.warning(
                "row %d, %r, is left out as a comment; to use it, remove its mark",
                at + 1,
                line[:40],
            )
            return


def _prose_as_one_cell(lines: pa.Array, top: np.ndarray) -> pa.Array:
    """Or each word of a preamble would add a column to every row of a long file."""
    words = as_numpy(
        pc.list_value_length(pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines.take(top))))
    )
    wordy = top[words > 2 * np.median(words) + 1].tolist()
    prose = {at: line for at in wordy if not is_data((line := lines[at].as_py()).split()[-1:])}
    return replaced(lines, {at: quoted([line], " ") for at, line in prose.items()})
