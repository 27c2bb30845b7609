"""Quotation marks that a line leaves open: a cell of several lines, a ditto mark, or inches."""

import re

import numpy as np
import pyarrow as pa

from quantab.datafiles.arrays import counts, replaced
from quantab.datafiles.formats.text.splitting import NO_DELIMITER, quoted
from quantab.errors import QuantabError, log


def close_quotes(
    lines: pa.Array, rows: np.ndarray, delimiter: str | None
) -> tuple[pa.Array, np.ndarray]:
    """The lines with each record on one, and which of them to keep."""
    keep = np.ones(len(lines), bool)
    odd = np.flatnonzero(counts(lines, '"') % 2)
    if not len(odd):
        return lines, keep
    mark = delimiter or NO_DELIMITER
    escaped = re.escape(mark)
    closed_cell = rf'(?> *"(?:[^"]|"")*+"[^{escaped}]*|(?! *")[^{escaped}]*)'
    left_open = re.compile(rf'(?:{closed_cell}{escaped})*+ *"(?:[^"]|"")*+$')
    marks = counts(lines, mark)
    usual = np.bincount(marks[marks > 0], minlength=1).argmax()
    new, literal = {}, []
    for order, at in enumerate(odd.tolist()):
        line = lines[at].as_py()
        if not keep[at] or not left_open.match(line):
            continue
        end = int(odd[order + 1]) if order + 1 < len(odd) else None
        cells = line.split(None if mark == " " else mark)
        each_is_a_row = usual and end is not None and (marks[at : end + 1] == usual).all()
        is_ditto = '"' in map(str.strip, cells) and marks[at] == usual
        if each_is_a_row or is_ditto or mark == " ":
            new[at] = quoted(cells, delimiter)
            literal.append(rows[at])
        elif end is None:
            raise QuantabError(f"row {rows[at]}: a quotation mark is never closed")
        else:
            new[at] = " ".join(lines[at : end + 1].to_pylist())
            keep[at + 1 : end + 1] = False
            if usual and (marks[at + 1 : end] == usual).any():
                log.warning("rows %d to %d are quoted, so are read as one", rows[at], rows[end])
    if literal:
        log.warning(
            "row %d has a lone quotation mark, which is read as text and not as the start of a "
            "cell of several lines",
            literal[0],
        )
    return replaced(lines, new), keep
