"""Where the rows of data begin, under whatever stands above them."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

from quantab.datafiles.cells import is_missing, is_word
from quantab.datafiles.rows import Row, Shape, form, is_data, is_like, is_rule, is_units


class Body(NamedTuple):
    start: int  # an index into the top rows
    shape: Shape  # of its usual row


def find_body(top: list[Row], spaced: bool) -> Body:
    """Starts from the longest run of like rows of numbers, and climbs while the rows fit."""
    shapes = [Shape.of(row) for row in top]
    tally = Counter(shape for shape in reversed(shapes) if shape.numeric)
    if not tally:
        return Body(min(1, len(top)), shapes[0])
    # Split at its spaces, prose has numbers too, but they are a small part of it.
    usual = max(tally, key=lambda s: tally[s] * (len(s.numeric) / s.width if spaced else 1))
    runs = [
        list(run) for like, run in groupby(range(len(top)), lambda i: shapes[i] == usual) if like
    ]
    start = max(runs, key=len)[0]

    def is_usual(index: int) -> bool:
        return index >= 0 and shapes[index] == usual

    def has_data_above(index: int) -> bool:
        """With no blank row between, so that this is a spoilt row and no header."""
        while index and not top[index].after_gap and not is_rule(top[index - 1]):
            index -= 1
            if is_usual(index):
                return True
            if spaced and shapes[index].width != usual.width:
                break
        return False

    def lacks_values(index: int) -> bool:
        """A label with NA or nothing beside it, which is no title."""
        row = top[index]
        cells = [row.cell(i) for i in usual.numeric]
        if not all(map(is_missing, cells)) or (spaced and len(row.cells) != usual.width):
            return False
        under_header = index > 0 and not row.after_gap and shapes[index - 1].width >= usual.width
        numbered = form(row.cell(0)) == form(top[index + 1].cell(0)) == "a9"  # S0 over S1
        return any(cell != "" for cell in cells) or under_header or numbered or is_usual(index - 1)

    while start:
        row = top[start - 1]
        if is_rule(row):
            fits = start > 2 and all(is_like(top[start - i], top[start]) for i in (2, 3))
        elif is_data(row.cells) and not is_units(row.cells):
            has_words = any(is_word(row.cell(i)) for i in usual.numeric)
            fits = not has_words or len(row.cells) == usual.width or has_data_above(start - 1)
            fits |= spaced and not is_word(row.cells[-1]) and is_usual(start - 2)
            fits |= start > 1 and not row.after_gap and is_like(row, top[start])
        else:
            fits = has_data_above(start - 1) or lacks_values(start - 1)
        if not fits:
            break
        start -= 1
    return Body(start, usual)
