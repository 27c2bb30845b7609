"""What the formats know of a table's entries."""

import re
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]  # the header first


class Heading(str):
    """Of a column that has several labels. A format may set the first ones above the last."""

    labels: Sequence[str]

    def __new__(cls, labels: Sequence[str]) -> "Heading":
        heading = super().__new__(cls, ", ".join(labels))
        heading.labels = labels
        return heading


def is_number(entry: str) -> bool:
    return bool(re.fullmatch(r"-?\d[\d.,e+-]*( \(([\d.e+, -]+|inf)\))?|-", entry))


def aligned(rows: Rows) -> list[list[str]]:
    """Numbers to the right, words to the left."""
    columns = []
    for column in zip(*rows, strict=True):
        pad = str.rjust if any(map(is_number, column[1:])) else str.ljust
        width = max(map(len, column))
        columns.append([pad(entry, width) for entry in column])
    return [list(row) for row in zip(*columns, strict=True)]
