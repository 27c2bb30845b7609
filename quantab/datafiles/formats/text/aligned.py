"""Columns that are lined up with spaces, where a gap or a space in a label shifts the words."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles.arrays import matches, steps
from quantab.datafiles.formats.text.splitting import as_columns
from quantab.datafiles.grid import Column

_WIDEST = 1000  # characters


def header_names(line: str, words: list[str], width: int) -> list[str] | None:
    """The names, if the line has one for each column."""
    if len(words) == width + 1 and words[0].endswith(":"):  # "Data:  y  x"
        return words[1:]
    phrases = re.split(r"\s\s+|\t", line.strip())
    return next((names for names in (words, phrases) if len(names) == width), None)


def cut(lines: pa.Array, widths: set[int]) -> list[Column] | None:
    """The columns, if their places on the page give one of these numbers of them."""
    if matches(lines, '["\t]').any():
        return None
    return _at_wide_gaps(lines, widths) or _at_gutters(lines, widths)


def _at_wide_gaps(lines: pa.Array, widths: set[int]) -> list[Column] | None:
    parts = [pc.split_pattern_regex(pc.utf8_trim_whitespace(part), "  +") for part in steps(lines)]
    rows = pa.concat_arrays(parts)
    found = pc.unique(pc.list_value_length(rows)).to_pylist()
    if len(found) > 1 or found[0] not in widths or matches(rows.values, r"^[-\d.]+ [-\d.]+$").any():
        return None
    return as_columns(rows)


def _at_gutters(lines: pa.Array, widths: set[int]) -> list[Column] | None:
    length = pc.max(pc.utf8_length(lines)).as_py()
    if length > _WIDEST:
        return None
    inked = np.zeros(length, bool)
    for part in steps(lines):
        codes = np.array(part.to_pylist(), f"U{length}").view(np.uint32).reshape(-1, length)
        inked |= (codes > ord(" ")).any(axis=0)
    page = "".join(" x"[each] for each in inked.tolist())
    for pattern in ("x+", "x+(?: x+)*"):
        spans = [found.span() for found in re.finditer(pattern, page)]
        if len(spans) in widths:
            cells = [pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, *s)) for s in spans]
            if not any(matches(each, r"^[-\d.,]+ +[-\d.,]+$").any() for each in cells):
                return [Column.of_text(each) for each in cells]
    return None
