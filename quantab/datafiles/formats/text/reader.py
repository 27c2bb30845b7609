"""A CSV, a TSV, aligned columns or a plain list as a grid."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from charset_normalizer import from_bytes

from quantab.datafiles import limits
from quantab.datafiles.arrays import as_numpy, matches, with_line
from quantab.datafiles.cells import tidy
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.text.delimiters import find_delimiter, named_delimiter
from quantab.datafiles.formats.text.splitting import (
    MOST_COLUMNS,
    as_columns,
    split_line,
    split_lines,
)
from quantab.datafiles.grid import Column, Grid
from quantab.datafiles.rows import TOP, is_data, is_units
from quantab.errors import QuantabError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_COMMENT = r"^\s*(#|//|%(\s|%|$))"
# A sheet's error, a column's name, or a label such as "% fat" before its value.
_NO_COMMENT = r'(?i)^\s*#(n/a|[a-z/0]+[!?]|#+\s*$|##+[,;\t])|^#[,;]"?\pL|^% \pL+[,;\t]-?\d'


def decoded(data: bytes, encoding: str | None) -> str:
    try:
        if encoding:
            return data.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise QuantabError(f"it is not {encoding!r} text: try another --encoding") from error
    # Of the readings that are possible, the library's favourite is not always the plainest.
    readings = from_bytes(data, threshold=np.inf, cp_isolation=_ENCODINGS)
    ranks = {"utf_8": 0, "cp1252": 1}
    text = min(readings, key=lambda r: ("\0" in str(r), ranks.get(r.encoding, 2)), default=None)
    if text is None or "\0" in str(text):
        raise QuantabError(
            "it is not text, a workbook, or a Parquet, Stata, SAS or SPSS file; or else it needs "
            "--encoding"
        )
    return str(text)


def read_text(data: bytes, dialect: Dialect) -> Grid:
    lines, name = _lines(decoded(data, dialect.encoding)), dialect.delimiter
    if (hint := tidy(lines[0].as_py()[:20]).strip('"')).lower().startswith("sep="):  # Excel's
        name, lines = name or hint[4:5] or "\t", with_line(lines, 0, "")
    if name is None and matches(lines[:TOP], r"^\s*\d+\. \|[^|]*\|\s*$").any():  # Stata's frame
        lines = pc.replace_substring_regex(lines, r"^\s*(?:\d+\.)?\s*\|([^|]*)\|\s*$", r"\1")
    comments = _comments(lines)
    filled = np.flatnonzero(matches(lines, r"\S") & ~comments)
    if name is None:
        chosen = dialect.rows or range(len(lines) + 1)
        first, last = np.searchsorted(filled + 1, [chosen.start, chosen.stop])
        sample = lines.take(filled[max(first - 1, 0) : last][:TOP]).to_pylist()
        delimiter = find_delimiter(sample, dialect)
    else:
        delimiter = named_delimiter(name)
    if len(filled) and dialect.rows is None:
        _doubt_headings(lines, np.flatnonzero(comments), filled, dialect)
    if len(filled) and dialect.header is not False:
        lines = _uncomment_header(lines, comments, int(filled[0]), delimiter)
    live = pc.replace_with_mask(lines, comments, pa.scalar("")) if comments.any() else lines
    rows, starts = split_lines(live, delimiter, dialect)
    if len(filled) == 1 and len(rows.values) > MOST_COLUMNS:  # a list on one line
        listed = rows[int(filled[0])].values
        return Grid([Column.of_text(listed)], np.full(len(listed), filled[0] + 1))
    widths = as_numpy(pc.list_value_length(rows))
    # Each word of a preamble must not add a column to every row of a long file.
    is_long = delimiter == " " and len(filled) > 2 * TOP
    width = min(widths.max(), widths[filled[TOP] :].max() + 1) if is_long else widths.max()
    return Grid(
        as_columns(rows, int(width)),
        starts + 1,
        delimiter=delimiter,
        lines=lines if len(starts) == len(lines) else lines.take(starts),
        widths=widths,
        comments=comments[starts],
    )


def _lines(text: str) -> pa.Array:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    limits.check_size(text.count("\n"))
    whole = pa.array([text.rstrip("\n").encode(errors="replace")], pa.string())
    return pc.split_pattern(whole, "\n").values


def _comments(lines: pa.Array) -> np.ndarray:
    """A # also begins a label such as #1, if most rows do, or if none begins with a number."""
    comments = matches(lines, _COMMENT)
    if comments.any():
        comments &= ~matches(lines, _NO_COMMENT)
        labelled = comments & matches(lines, r"^\s*#\w+[,;|\s].*\d")
        if labelled.sum() > (matches(lines, r"\S") & ~comments).sum():
            comments &= ~labelled
        elif not matches(lines, r'^\s*"?[-+.]?\d').any():
            comments &= ~(labelled & matches(lines, r"^\s*#\d.*[,;|\t]"))
    return comments


def _doubt_headings(
    lines: pa.Array, comments: np.ndarray, filled: np.ndarray, dialect: Dialect
) -> None:
    """A comment among the data heads another block, if it is like the one over the first."""
    if filled[0] - 1 in comments and is_data(re.split(r"[\s,;]+", lines[filled[0]].as_py()[:99])):
        heading = lines[filled[0] - 1].as_py().split()
        for at in comments[(filled[0] < comments) & (comments < filled[-1])][:TOP].tolist():
            if len(words := lines[at].as_py().split()) == len(heading) and not is_data(words[:2]):
                what = f"row {at + 1}, {' '.join(words)[:40]!r}, may head another table"
                dialect.doubt(what, "choose the rows of data with --rows", "it is only a remark")


def _uncomment_header(
    lines: pa.Array, comments: np.ndarray, first: int, delimiter: str | None
) -> pa.Array:
    """NumPy writes the names as the last comment. Clears its mark in `comments`."""
    data = split_line(lines[first].as_py(), delimiter)
    if not (is_data(data[:100]) or is_units(data[:100])):
        return lines
    for at in np.flatnonzero(comments[:first])[:-4:-1].tolist():
        line = re.sub(r"^\s*(#+|//|%+) ?", "", whole := lines[at].as_py())
        names = split_line(line, delimiter)
        if len(names) != len(data) and delimiter:
            names = line.split() if delimiter != " " else re.split(r", *|\s\s+", line.strip())
        if len(names) == len(data) and not is_data(names) and not (at and is_units(names)):
            comments[at] = False
            if delimiter != " " and whole.lstrip().startswith("%"):  # as in "% elongation"
                names[0] = f"% {names[0]}".strip()
            quoted = ('"' + name.replace('"', '""') + '"' for name in names)
            return with_line(lines, at, (delimiter or "").join(quoted))
    return lines
