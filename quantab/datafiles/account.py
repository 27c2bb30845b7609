"""What was read from a file, and what was not."""

from dataclasses import dataclass

MOST_ROWS_LISTED = 20


@dataclass(frozen=True)
class LeftOut:
    """One kind of thing that was not used."""

    kind: str  # a noun in the singular, which takes an "s", such as "title row"
    count: int
    rows: tuple[int, ...]  # the first few that hold one


@dataclass(frozen=True)
class Account:
    """The titles of the columns read, the first and last row of data, and what was left out."""

    columns: tuple[str, ...]
    header_row: int | None
    first_row: int
    last_row: int
    left_out: tuple[LeftOut, ...]
